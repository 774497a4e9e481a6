from dataclasses import replace

import numpy as np
import pytest
from builders import small_array

from hyperpta.constants import DAY
from hyperpta.data import checks
from hyperpta.data.load import load_pulsars
from hyperpta.errors import HyperptaWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::hyperpta.errors.HyperptaWarning")


def third_is(value):
    return lambda array: np.insert(array[1:], 2, value, axis=0)


@pytest.mark.parametrize(
    ("field", "change", "message"),
    [
        ("residuals", third_is(np.nan), "TOA 3 has a residual that is NaN"),
        ("toas", third_is(np.inf), "TOA 3 has a time"),
        ("errors", third_is(0.0), "TOA 3 has an error that is not positive"),
        ("design_matrix", third_is(np.nan), "TOA 3 has a row of the design matrix"),
        ("toas", lambda toas: toas / DAY, "in days"),
        ("toas", lambda toas: toas / DAY + 2400000.5, "in days"),
        ("toas", lambda toas: toas * DAY, "check their unit"),
        ("errors", lambda errors: errors * 1e6, "errors seem to be in microseconds"),
        ("errors", lambda errors: errors / 1e6, "errors seem to be in seconds"),
        ("residuals", lambda residuals: residuals * 1e6, "seem to be in microseconds"),
        ("errors", lambda errors: errors[1:], "errors has shape"),
        ("position", lambda position: 2 * position, "not a unit 3-vector"),
        ("design_matrix", lambda _: np.random.default_rng(0).normal(size=(40, 41)), "41 timing parameters"),
    ],
)
def test_impossible_data_is_refused(field, change, message):
    (pulsar,) = small_array(1)
    with pytest.raises(InputError, match=rf"^here\.feather.*{message}"):
        load_pulsars(replace(pulsar, source="here.feather", **{field: change(getattr(pulsar, field))}))


@pytest.mark.parametrize("factor", [1e3, 1e-3])
def test_residuals_that_do_not_suit_their_errors_get_a_warning(factor):
    (pulsar,) = small_array(1)
    with pytest.warns(HyperptaWarning, match="implausible"):
        load_pulsars(replace(pulsar, residuals=pulsar.residuals * factor))


def test_unfitted_signals_repeated_columns_and_another_time_origin_pass():
    (pulsar,) = small_array(1)
    changes = {"residuals": pulsar.residuals + 1e3 * pulsar.design_matrix[:, 0]}
    changes |= {"design_matrix": np.tile(pulsar.design_matrix, 20), "toas": pulsar.toas - pulsar.toas[0]}
    assert len(load_pulsars(replace(pulsar, **changes))) == 1


def neighbours(*names, arcseconds=0.0):
    first, second = small_array(2)
    angle = arcseconds * checks.ARCSECOND
    return [
        replace(first, name=names[0], position=np.array([1.0, 0, 0])),
        replace(second, name=names[1], position=np.array([np.cos(angle), np.sin(angle), 0])),
    ]


@pytest.mark.parametrize("name", ["B1855+09", "J1857+09", "PSR J1857+0943", "j1857+0943"])
def test_one_pulsar_under_two_names(name):
    with pytest.raises(InputError, match="the same pulsar appears twice"):
        load_pulsars(neighbours("J1857+0943", name, arcseconds=3))


def test_a_renamed_copy():
    (pulsar,) = small_array(1)
    with pytest.raises(InputError, match="the same pulsar appears twice"):
        load_pulsars([pulsar, replace(pulsar, name="copy")])


def test_different_pulsars_at_one_position_are_kept_with_a_warning():
    with pytest.warns(HyperptaWarning, match="at one position"):
        assert len(load_pulsars(neighbours("B0021-72G", "J0024-7204I"))) == 2


def test_some_empty_backend_flags_are_reported():
    (pulsar,) = small_array(1)
    with pytest.warns(HyperptaWarning, match="1 TOAs have an empty backend flag"):
        load_pulsars(replace(pulsar, backends=third_is("")(pulsar.backends)))


def test_large_arrays_pass_and_limits_hold(monkeypatch):
    pulsars = small_array(400, log10_A=-15)
    assert len(load_pulsars(pulsars)) == 400
    with pytest.raises(InputError, match="2,400 pulsars, over the limit"):
        load_pulsars(pulsars * 6)
    with pytest.raises(InputError, match="no pulsars"):
        load_pulsars([])
    monkeypatch.setattr(checks, "MAX_TOAS", 39)
    with pytest.raises(InputError, match="40 TOAs, over the limit"):
        load_pulsars(pulsars)
