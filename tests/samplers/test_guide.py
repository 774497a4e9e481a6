import numpy as np
import pytest

from hyperpta.model.priors import Priors
from hyperpta.samplers.guide import Guide


def test_draws_follow_the_stated_density_and_cover_the_prior():
    rng = np.random.default_rng(0)
    arm = np.column_stack([rng.normal(0.7, 0.03, 1000), rng.uniform(0, 1.4, 1000)])
    corner = rng.permutation(np.vstack([arm, arm[:, ::-1] * [0.5, 2]]))
    priors = Priors(("x", "y"), np.zeros(2), np.array([1.0, 2.0]), np.array([0.0, 1.5]))
    guide = Guide(corner, priors, 0)
    cells = (np.indices((1000, 1000)).reshape(2, -1).T + 0.5) / 1000 * priors.upper
    mass = np.exp(guide.log_density(cells)).reshape(10, 100, 10, 100).mean(axis=(1, 3)) * 2 / 100
    drawn = np.histogramdd(guide.sample(rng, 400_000), 10, [(0, 1), (0, 2)])[0] / 400_000
    assert mass.sum() == pytest.approx(1, abs=0.002)
    np.testing.assert_allclose(drawn, mass, atol=0.002)
    assert mass.min() > 0
    assert mass[:5, :5].sum() < 0.05
