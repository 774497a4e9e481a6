import numpy as np
import pytest
from arviz_stats.base import array_stats

from hyperpta.samplers.diagnostics import effective_size, r_hat

AXES = {"chain_axis": 0, "draw_axis": 1}


def awkward_chains(chains, draws):
    """Independent, slow, full of repeats, with one chain too wide, and with one chain elsewhere."""
    samples = np.random.default_rng(0).normal(size=(chains, draws, 5))
    samples[..., 1] = samples[..., 1].cumsum(axis=1)
    samples[..., 2] = samples[..., 2].round()
    samples[0, :, 3] *= 5
    samples[0, :, 4] += 3
    return samples


@pytest.mark.parametrize("shape", [(4, 500), (8, 301), (2, 9), (1, 200)])
def test_both_equal_arviz_on_the_raw_draws(shape):
    samples = awkward_chains(*shape)
    sizes, ratios = array_stats.ess(samples, method="bulk", **AXES), array_stats.rhat(samples, **AXES)
    np.testing.assert_allclose(effective_size(samples), sizes, rtol=1e-10)
    np.testing.assert_allclose(r_hat(samples), np.fmin(ratios, 99), rtol=1e-10)


@pytest.mark.parametrize("starts", [[0, 0, 0, 0], [0, 1, 2, 3]])
def test_chains_that_never_moved_have_not_converged(starts):
    samples = np.zeros((4, 100, 1)) + np.reshape(starts, (4, 1, 1))
    assert effective_size(samples) < 10
    assert r_hat(samples) == 99


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("draws", [1, 3])
def test_too_few_draws_have_not_converged(draws):
    samples = awkward_chains(4, draws)
    assert not effective_size(samples).any()
    assert (r_hat(samples) == 99).all()
