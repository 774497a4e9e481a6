"""The collapsed Gibbs sampler, in which no large matrix appears."""
