"""The single-pulsar noise run: each backend's white noise, sampled with the timing model and red noise."""
