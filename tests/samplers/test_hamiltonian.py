import numba
import numpy as np
import pytest

from hyperpta.compiled.leapfrog import Metric, transition
from hyperpta.samplers.chains import run_chains
from hyperpta.samplers.checkpoint import Checkpoint
from hyperpta.samplers.ghs.peak import gradient_search, hessian, inverse_root, particle_swarm
from hyperpta.samplers.ghs.walker import HamiltonianWalker, retune
from hyperpta.samplers.run import Options

COVARIANCE = np.array([[1e-4, 0.009, 0], [0.009, 1, 0], [0, 0, 2.0]])
PRECISION = np.linalg.inv(COVARIANCE)


@numba.njit
def gaussian(precision, position, gradient):
    total = 0.0
    for i in range(3):
        gradient[i] = (precision[i] * (position - 1)).sum()
        total += gradient[i] * (position[i] - 1) / 2
    return total


@numba.njit
def move(metric, current, trial, momentum, size, steps, margin):
    return transition(gaussian, PRECISION, metric, current, trial, momentum, size, steps, margin)


def potential(position):
    gradient = np.zeros(3)
    return gaussian(PRECISION, position, gradient), gradient


def test_both_searches_find_the_peak():
    np.testing.assert_allclose(gradient_search(potential, np.zeros(3)), 1, atol=1e-3)
    found = particle_swarm(lambda x: potential(x)[0], np.zeros(3), np.random.default_rng(0))
    np.testing.assert_allclose(found, 1, atol=1e-3)


def test_samples_a_badly_scaled_gaussian():
    scale, root = inverse_root(hessian(potential, np.ones(3), np.full(3, 1e-4)), np.zeros(3))
    np.testing.assert_allclose(np.outer(scale, scale) * (root @ root), COVARIANCE, atol=1e-8)
    metric = Metric(root, scale, np.eye(0))
    walkers = [
        HamiltonianWalker(potential, move, np.copy, np.ones(3), metric, rng)
        for rng in np.random.default_rng(0).spawn(4)
    ]
    drawn = run_chains(
        walkers, lambda _, last: retune(walkers, 3, last), (100, 200), Options(ess=4000), Checkpoint()
    )
    points = (drawn.samples.reshape(-1, 3) - 1) @ np.linalg.cholesky(PRECISION)
    assert drawn.converged
    np.testing.assert_allclose(points.mean(axis=0), 0, atol=0.06)
    np.testing.assert_allclose(np.cov(points.T), np.eye(3), atol=0.08)
    assert sum(w.tally[1] for w in walkers) / sum(w.tally[0] for w in walkers) == pytest.approx(
        0.68, abs=0.06
    )
