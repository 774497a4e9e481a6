import pytest

from hyperpta.study.calibration.cases import CASES
from hyperpta.study.calibration.ranks import ranks
from hyperpta.study.calibration.verdict import uniformity


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if not case.wrong])
def test_ranks_are_uniform(name):
    (verdict,) = uniformity(ranks(name, range(20))).itertuples()
    assert verdict.uniform
    assert verdict.not_converged == 0


def test_a_wrong_likelihood_is_caught():
    (verdict,) = uniformity(ranks("wrong-on-purpose", range(60))).itertuples()
    assert not verdict.uniform
