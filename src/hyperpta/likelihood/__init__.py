"""Likelihoods: marginal over the Fourier coefficients, joint with them, and in the time domain."""
