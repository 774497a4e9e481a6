"""Two ways to draw the background, the red noise and the white noise, before any timing model is fitted."""

import numpy as np
from scipy.linalg import blas, lapack

from hyperpta.constants import Array
from hyperpta.errors import InputError
from hyperpta.model.basis import fourier_basis
from hyperpta.model.correlations import matrix_root
from hyperpta.model.kernel import LOW_FREQUENCY, Kernel
from hyperpta.model.spectra import power_law
from hyperpta.simulation.definition import Definition, PowerLaw

#: The Fourier series ends at this many cycles over the array's span.
HIGHEST_MODE = 100
#: TOAs whose rows of a matrix are made at once.
ROWS = 1000


def by_cholesky(
    definition: Definition, times: list[Array], correlation: Array, rng: np.random.Generator
) -> list[Array]:
    """L z, where L L' is the covariance of every TOA with every other. One such matrix is held at a time."""
    toas, sizes = np.concatenate(times), definition.toas
    owners, span = np.repeat(np.arange(len(sizes)), sizes), float(np.ptp(toas))
    background = definition.background and Kernel(*definition.background, span)
    covariance = np.zeros((len(toas), len(toas)))  # only its upper triangle is filled
    ends = np.cumsum(sizes)
    for index, end in enumerate(ends):
        red = definition.red and Kernel(*definition.red[index], span)
        for start in range(end - sizes[index], end, ROWS):
            rows = slice(start, min(start + ROWS, end))
            if background:
                covariance[rows, start:] = background(toas[rows], toas[start:])
                covariance[rows, start:] *= correlation[index, owners[start:]]
            if red:
                covariance[rows, start:end] += red(toas[rows], toas[start:end])
    covariance[np.diag_indices(len(toas))] += np.repeat(definition.errors, sizes) ** 2
    factor, failure = lapack.dpotrf(covariance.T, lower=1, overwrite_a=1, clean=0)
    if failure:
        raise InputError(
            "method: the red processes are so much louder than the white noise that their covariance cannot be "
            "factorised in double precision; `method: fourier` has no such limit"
        )
    return np.split(blas.dtrmv(factor, rng.normal(size=len(toas)), lower=1), ends[:-1])


def by_fourier_series(
    definition: Definition, times: list[Array], correlation: Array, rng: np.random.Generator
) -> list[Array]:
    """Sines and cosines from f_L to ``HIGHEST_MODE``/T, in time and memory linear in the TOAs."""
    start = min(each[0] for each in times)
    frequencies, widths = series_frequencies(max(each[-1] for each in times) - start)

    def deviations(process: PowerLaw) -> Array:
        return np.repeat(np.sqrt(power_law(frequencies, *process) * widths), 2)

    coefficients = np.zeros((len(times), 2 * len(frequencies)))
    if definition.background:
        root = matrix_root(correlation)
        root = (
            root @ (root / np.linalg.norm(root, axis=0)).T
        )  # symmetric, so free of LAPACK's choice of signs
        coefficients += root @ rng.normal(size=coefficients.shape) * deviations(definition.background)
    if definition.red:
        coefficients += rng.normal(size=coefficients.shape) * [deviations(each) for each in definition.red]

    series = [
        error * rng.normal(size=len(each)) for error, each in zip(definition.errors, times, strict=True)
    ]
    together: dict[bytes, list[int]] = {}  # pulsars with the same epochs share one basis
    for index, each in enumerate(times):
        together.setdefault(each.tobytes(), []).append(index)
    for members in together.values():
        toas = times[members[0]] - start
        for first in range(0, len(toas), ROWS):
            signals = coefficients[members] @ fourier_basis(toas[first : first + ROWS], frequencies).T
            for index, signal in zip(members, signals, strict=True):
                series[index][first : first + ROWS] += signal
    return series


def series_frequencies(span: float) -> tuple[Array, Array]:
    """Centres and widths of bins: even in ln f from f_L to 4/T, and 1/(3T) wide from there on."""
    low = np.geomspace(LOW_FREQUENCY, 4 / span, 60, endpoint=False)
    edges = np.append(low, np.arange(12, 3 * HIGHEST_MODE + 1) / (3 * span))
    return np.sqrt(edges[1:] * edges[:-1]), np.diff(edges)
