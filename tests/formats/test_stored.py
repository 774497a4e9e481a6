"""Files written in each released format keep opening, whole. The files in v1/ must never be regenerated."""

from pathlib import Path

import numpy as np
import pytest

import hyperpta

V1 = Path(__file__).parent / "v1"


@pytest.mark.parametrize(
    ("data", "noise", "expected"),
    [
        ("pulsars", None, 240.649398),
        ("reduced.npz", None, 240.649398),
        ("pulsars", V1 / "noise.json", 237.337300),
    ],
)
def test_data(data, noise, expected):
    loaded, model = hyperpta.load(V1 / data, noise=noise), hyperpta.Model(modes=2, red="none")
    assert hyperpta.loglike(loaded, model, [{"gw_log10_A": -14, "gw_gamma": 4}])[0] == pytest.approx(
        expected, abs=1e-5
    )


def test_run():
    result = hyperpta.Result.load(V1 / "run")
    assert result.chain.shape == (80, 2)
    np.testing.assert_allclose(result.chain.mean(), [-13.93695061, 4.88711138])
    assert result.summary["parameters"]["gw_gamma"]["mean"] == pytest.approx(4.88711138)
    assert hyperpta.Model.from_mapping(result.summary["model"]).modes == 2
