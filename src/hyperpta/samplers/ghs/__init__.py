"""The Guided Hamiltonian Sampler of the paper's appendix."""
