"""The single-pulsar noise run: each backend's white noise, sampled with the timing model and red noise."""

from hyperpta.noise_run.output import noise_dictionary, run_noise
from hyperpta.noise_run.sampler import fit_noise

__all__ = ["fit_noise", "noise_dictionary", "run_noise"]
