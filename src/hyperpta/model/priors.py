"""Independent priors on a box."""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from hyperpta.constants import Array


@dataclass(frozen=True, eq=False)
class Priors:
    """Density proportional to exp(tilt x) between ``lower`` and ``upper``, for each parameter.

    A tilt of 0 is uniform; ln 10 on a log10 amplitude is uniform in the amplitude. Methods take points
    along the last axis.
    """

    names: tuple[str, ...]
    lower: Array
    upper: Array
    tilt: Array

    def __len__(self) -> int:
        return len(self.names)

    @property
    def width(self) -> Array:
        return self.upper - self.lower

    def log_density(self, x: Array) -> Array:
        terms = self.tilt * (x - self.lower) - np.log(self.width * exprel(self.tilt * self.width))
        return np.where((x >= self.lower) & (x <= self.upper), terms, -np.inf).sum(axis=-1)

    def from_unit(self, cube: Array) -> Array:
        """The inverse of the cumulative distribution."""
        tilted = self.tilt != 0
        rate = np.where(tilted, self.tilt, 1.0)
        offsets = np.log1p(cube * np.expm1(self.tilt * self.width)) / rate
        return np.clip(self.lower + np.where(tilted, offsets, cube * self.width), self.lower, self.upper)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return self.from_unit(rng.random((count, len(self))))

    def as_mapping(self) -> dict[str, dict[str, float | str]]:
        return {
            name: {"low": float(low), "high": float(high), "shape": "uniform in 10^x" if tilt else "uniform"}
            for name, low, high, tilt in zip(self.names, self.lower, self.upper, self.tilt, strict=True)
        }
