# The real files of the first IPTA Mock Data Challenge, at the paper's MultiNest counts of modes:
#   snakemake --cores N --configfile config/mdc1.yaml --config data=PATH
# PATH holds the folders open1 ... closed3, or a folder mdc1 that holds them.
study: mdc1
only: [open1, open2, open3, closed1, closed2, closed3]

datasets:
  open1: {path: open1, modes: 9}
  open2: {path: open2, modes: 11}
  open3: {path: open3, modes: 9}
  closed1: {path: closed1, modes: 6}
  closed2: {path: closed2, modes: 17}
  closed3: {path: closed3, modes: 8}
