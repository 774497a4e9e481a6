"""What is assumed: settings, spectra, correlations, noise and priors. No I/O in the mathematics."""
