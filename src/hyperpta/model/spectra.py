"""Spectra: the variance of each Fourier coefficient, as a function of a few parameters.

To add one, write its function and put it in ``SPECTRA``.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from hyperpta.constants import YEAR, Array

AMPLITUDE_RANGE = (-18.0, -11.0)
NOISE_AMPLITUDE_RANGE = (-20.0, -11.0)
INDEX_RANGE = (0.0, 7.0)
BIN_RANGE = (-10.0, -4.0)


@dataclass(frozen=True)
class Spectrum:
    """A one-sided power spectral density of the residuals, and the prior range of each of its parameters.

    ``density(f, **parameters)`` takes frequencies in Hz and returns s^2/Hz. It must broadcast: each
    parameter may arrive as a column of values.
    """

    density: Callable[..., Array]
    ranges: Mapping[str, tuple[float, float]]


def power_law(f: Array, log10_A: float | Array, gamma: float | Array) -> Array:
    """A^2 / (12 pi^2) yr^3 (f yr)^-gamma, for a characteristic strain A at 1/yr."""
    return 10.0 ** (2 * log10_A) / (12 * np.pi**2) * YEAR**3 * (f * YEAR) ** -gamma


def broken_power_law(
    f: Array, log10_A: float | Array, gamma: float | Array, log10_fb: float | Array
) -> Array:
    """A power law that turns flat above f_b: enterprise's form, with delta = 0 and kappa = 0.1."""
    kappa = 0.1
    return power_law(f, log10_A, gamma) * (1 + (f / 10.0**log10_fb) ** (1 / kappa)) ** (kappa * gamma)


POWER_LAW = Spectrum(power_law, {"log10_A": AMPLITUDE_RANGE, "gamma": INDEX_RANGE})

#: None stands for the free spectrum, which has a parameter for each bin and no formula.
SPECTRA: dict[str, Spectrum | None] = {
    "powerlaw": POWER_LAW,
    "free": None,
    "broken": Spectrum(broken_power_law, {**POWER_LAW.ranges, "log10_fb": (-9.0, -7.0)}),
}
