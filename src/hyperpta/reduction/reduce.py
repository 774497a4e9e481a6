"""The reduction of timing residuals to Fourier statistics, in time and memory linear in the TOAs."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import qr

from hyperpta.data.pulsar import Pulsar
from hyperpta.errors import InputError
from hyperpta.memory import check_fits
from hyperpta.model.basis import Grid
from hyperpta.model.columns import Columns
from hyperpta.model.timing import timing_basis
from hyperpta.model.white import WhiteNoise
from hyperpta.reduction.statistics import Reduced, Statistics, safely_positive


def array_span(pulsars: Sequence[Pulsar]) -> tuple[float, float]:
    """The array's first TOA, and T, the time from there to its last."""
    start = min(float(pulsar.toas.min()) for pulsar in pulsars)
    return start, max(float(pulsar.toas.max()) for pulsar in pulsars) - start


def reduce_pulsar(
    pulsar: Pulsar, columns: Columns, grid: Grid, start: float, add_quadratic: bool
) -> Statistics:
    """Whiten [M F r] and take its QR factor, whose trailing block is [F r] with the timing model projected out.

    With M orthonormal, ln |G'NG| = ln |N| + ln |M'N^-1 M|.
    """
    if (columns.dm_modes or columns.chromatic_modes) and not (pulsar.radio_frequencies > 0).all():
        raise InputError(
            f"{pulsar.source or pulsar.name}: DM and chromatic noise need each TOA's radio frequency"
        )
    white = WhiteNoise.of(pulsar)
    timing = timing_basis(pulsar, add_quadratic)
    rank = timing.shape[1]
    stacked = np.column_stack([timing, columns.basis(pulsar, grid, start), pulsar.residuals])
    _, factor = qr(white.whiten(stacked), mode="raw", overwrite_a=True, check_finite=False)
    products = factor[rank:, rank:].T @ factor[rank:, rank:]
    return Statistics(
        name=pulsar.name,
        position=pulsar.position,
        span=float(np.ptp(pulsar.toas)),
        columns=columns,
        gram=safely_positive(products[:-1, :-1]),
        projection=products[-1, :-1],
        chi_square=float(products[-1, -1]),
        degrees_of_freedom=len(pulsar.toas) - rank,
        log_determinant=float(white.log_determinant + 2 * np.log(np.abs(np.diag(factor)[:rank])).sum()),
    )


def reduce_array(
    pulsars: Sequence[Pulsar],
    columns: Sequence[Columns],
    *,
    oversample: int = 1,
    oversample_below: int | None = None,
    add_quadratic: bool = True,
) -> Reduced:
    start, span = array_span(pulsars)
    grid = Grid(span, oversample, oversample_below)
    pairs = list(zip(pulsars, columns, strict=True))
    widths = [2 * sum(each.sizes(grid)) for each in columns]
    # The samplers pad every pulsar's matrix to the largest, and keep a few copies for each chain.
    needed = 12 * len(widths) * max(widths) ** 2 + 4 * max(
        len(p.toas) * w for p, w in zip(pulsars, widths, strict=True)
    )
    check_fits(needed, f"{len(widths)} pulsars with up to {max(widths):,} Fourier columns", "use fewer modes")
    return Reduced(tuple(reduce_pulsar(*pair, grid, start, add_quadratic) for pair in pairs), grid, start)
