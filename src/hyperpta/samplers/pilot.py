"""A quick look at a posterior, to guide a slower method."""

from hyperpta.compiled.lanes import LANES
from hyperpta.constants import Array
from hyperpta.likelihood.problem import Problem
from hyperpta.samplers.chains import draw_briefly
from hyperpta.samplers.gibbs.sampler import Ensemble

WINDOWS = (25, 25, 80)


def pilot_samples(problem: Problem, seed: int, draws: int = 4000) -> Array:
    """Gibbs draws from the Fourier posterior, (draws, parameters), in time order. Nothing checks convergence."""
    ensemble = Ensemble(problem, LANES, seed)
    samples = draw_briefly(ensemble.walkers, ensemble.adapt, WINDOWS, -(-draws // LANES))
    return samples.transpose(1, 0, 2).reshape(-1, samples.shape[2])[:draws]
