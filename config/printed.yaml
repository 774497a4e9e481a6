# The numbers printed in Lentati et al. (2013). They are shown beside ours, and no fit reads them.

# [amplitude / 1e-14, its error, gamma, its error]
power_laws:
  open1: {A: [5.1, 0.2, 4.34, 0.10], B: [4.62, 0.19, 4.30, 0.08], C: [4.6, 0.2, 4.32, 0.09], vHL2013: [4.82, 0.18, 4.4, 0.08]}
  open2: {A: [5.2, 0.3, 4.36, 0.12], B: [5.1, 0.3, 4.36, 0.11], C: [5.4, 0.3, 4.29, 0.12], vHL2013: [5.5, 0.3, 4.30, 0.09]}
  open3: {A: [1.08, 0.12, 4.2, 0.2], B: [1.08, 0.12, 4.17, 0.2], C: [1.09, 0.13, 4.13, 0.20], vHL2013: [1.17, 0.13, 4.13, 0.19]}
  closed1: {A: [1.07, 0.05, 4.2, 0.2], B: [1.12, 0.13, 4.36, 0.08], C: [1.07, 0.11, 4.25, 0.19], vHL2013: [1.11, 0.09, 4.31, 0.15]}
  closed2: {A: [5.6, 0.3, 4.40, 0.12], B: [5.6, 0.3, 4.36, 0.08], C: [5.59, 0.28, 4.4, 0.11], vHL2013: [6.32, 0.15, 4.27, 0.05]}
  closed3: {A: [0.32, 0.09, 4.5, 0.4], B: [0.32, 0.09, 4.2, 0.3], C: [0.44, 0.08, 4.0, 0.3], vHL2013: [0.5, 0.16, 4.2, 0.4]}
  sim1: {A: [1.1, 0.2, 4.2, 0.1]}
  sim2: {A: [0.61, 0.07, 4.0, 0.2]}

# [dimension, minutes on 16 cores]
runtimes:
  open1: {A: [702, "35"], B: [9, "10"], C: [2, "< 1"], vHL2013: [2, "145"]}
  open2: {A: [839, "55"], B: [11, "35"], C: [2, "< 1"], vHL2013: [2, "130"]}
  open3: {A: [702, "40"], B: [9, "10"], C: [2, "< 1"], vHL2013: [2, "140"]}
  closed1: {A: [474, "30"], B: [9, "2"], C: [2, "< 1"], vHL2013: [2, "140"]}
  closed2: {A: [1277, "110"], B: [17, "180"], C: [2, "4"], vHL2013: [2, "160"]}
  closed3: {A: [908, "130"], B: [16, "145"], C: [4, "3"], vHL2013: [4, "235"]}
  sim1: {A: [264, ""]}
  sim2: {A: [903, ""]}

# The number of frequencies that each evidence supports. `red` is the table's "(r)".
modes:
  open1: {laplace: 11, bretthorst: 9, sampled: 9, red: false}
  open2: {laplace: 15, bretthorst: 12, sampled: 11, red: false}
  open3: {laplace: 9, bretthorst: 6, sampled: 9, red: false}
  closed1: {laplace: 6, bretthorst: 5, sampled: 6, red: false}
  closed2: {laplace: 17, bretthorst: 13, sampled: 17, red: false}
  closed3: {laplace: 9, bretthorst: 8, sampled: 8, red: true}
  sim1: {laplace: 21}
  sim2: {laplace: 12}

# [from this count, to this count, the gain in ln Z]
evidence_gains: {closed2: [13, 17, 13], open3: [6, 9, 7]}

# [mean over pulsars of log10(white noise / s), its error]
white_noise: {open1: [-6.999, 0.005]}

# Of the 630 posterior means, against each pattern.
chi_square: {open1: {hd: 630, curn: 1061}}

# For Open 1, on 16 cores.
seconds_per_1000: {A: 1.5, C: 47, vH2013: 45}

# The power of each size in the cost of one evaluation.
slopes:
  A: {toas: 0, pulsars: 3, modes: 1}
  C: {toas: 0, pulsars: 3, modes: 3}
  vHL2013: {toas: 3, pulsars: 3}

speed_up: [100, 1000] # of C over vHL2013
memory_gb: 1 # for A, B and C
crossover_modes: 15 # B is faster than A below this count, and slower above
acceptance: 0.68 # of the GHS
