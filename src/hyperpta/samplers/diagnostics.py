"""Effective sample sizes and R-hat, for chains (chains, draws, parameters) and for weighted points."""

import numpy as np
from scipy.special import softmax

from hyperpta.constants import Array

#: A run has converged when every parameter's R-hat is below this.
R_HAT_LIMIT = 1.01


def effective_size(samples: Array) -> Array:
    """The bulk effective sample size of Vehtari et al. 2021; 0 for a parameter that never moved."""
    from arviz_stats.base import array_stats

    sizes = array_stats.ess(samples, chain_axis=0, draw_axis=1, method="bulk")
    return np.where(np.ptp(samples, axis=(0, 1)) > 0, np.nan_to_num(sizes), 0.0)


def r_hat(samples: Array) -> Array:
    """The rank-normalised split R-hat of Vehtari et al. 2021; 99 where chains that never moved leave it undefined."""
    from arviz_stats.base import array_stats

    with np.errstate(all="ignore"):
        return np.fmin(array_stats.rhat(samples, chain_axis=0, draw_axis=1, method="rank"), 99.0)


def weighted_size(log_weights: Array) -> float:
    """Kish's effective sample size."""
    return float(1 / (softmax(log_weights) ** 2).sum())


def resample(points: Array, log_weights: Array, rng: np.random.Generator) -> Array:
    """Equally weighted points, in random order, by systematic resampling.

    There are four for each effective sample, so that the resampling adds little noise of its own.
    """
    count = int(4 * weighted_size(log_weights))
    chosen = np.searchsorted(np.cumsum(softmax(log_weights)), (rng.random() + np.arange(count)) / count)
    return points[rng.permutation(np.minimum(chosen, len(points) - 1))]
