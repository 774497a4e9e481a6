"""Which Fourier columns a model gives each pulsar."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hyperpta.constants import REFERENCE_MHZ, Array
from hyperpta.data.pulsar import Pulsar
from hyperpta.model.basis import Grid, fourier_basis
from hyperpta.model.settings import Model

DEFAULT_RED_MODES = 30


@dataclass(frozen=True)
class Columns:
    """Mode counts of one pulsar's three blocks of columns, in their order.

    The first block lies on the array's grid and carries the common process and the red noise. The DM and
    chromatic blocks lie on multiples of one over the pulsar's own span.
    """

    array_modes: int
    dm_modes: int = 0
    chromatic_modes: int = 0
    chromatic_index: float = 4.0

    def sizes(self, grid: Grid) -> tuple[int, int, int]:
        """Frequencies in each block. Each frequency has two columns."""
        return len(grid.widths(self.array_modes)), self.dm_modes, self.chromatic_modes

    def basis(self, pulsar: Pulsar, grid: Grid, start: float) -> Array:
        """F, (TOAs, columns), with phases counted from the time ``start``."""
        times = pulsar.toas - start
        own = Grid(float(np.ptp(times)))
        blocks = [fourier_basis(times, grid.frequencies(self.array_modes))]
        for modes, index in ((self.dm_modes, 2.0), (self.chromatic_modes, self.chromatic_index)):
            if modes:
                scale = (REFERENCE_MHZ / pulsar.radio_frequencies) ** index
                blocks.append(fourier_basis(times, own.frequencies(modes)) * scale[:, None])
        return np.hstack(blocks)


def noise_modes(model: Model, name: str) -> Mapping[str, Any]:
    """One pulsar's values of ``PULSAR_KEYS``, for a model whose count of common modes is settled."""
    red = model.red_modes or (DEFAULT_RED_MODES if model.red == "powerlaw" else int(model.modes))
    own = {
        "red_modes": red,
        "dm_modes": model.dm_modes,
        "chromatic_modes": model.chromatic_modes,
        "chromatic_index": model.chromatic_index,
        **model.pulsars.get(name, {}),
    }
    return own | {"red_modes": {"none": 0, "shared": red}.get(model.red, own["red_modes"])}


def columns_of(model: Model, name: str) -> Columns:
    own = noise_modes(model, name)
    array_modes = max(int(model.modes), own["red_modes"])
    return Columns(array_modes, own["dm_modes"], own["chromatic_modes"], own["chromatic_index"])
