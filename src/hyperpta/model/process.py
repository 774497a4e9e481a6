"""A spectrum tied to its frequencies, and to the places of its parameters in a vector."""

from dataclasses import dataclass

import numpy as np

from hyperpta.compiled.log_linear import LOG_ABSENT, LogLinear
from hyperpta.constants import LN10, YEAR, Array, Indices
from hyperpta.model.spectra import Spectrum, power_law


@dataclass(frozen=True, eq=False)
class Process:
    """``spectrum`` is None for a free spectrum, whose parameters are log10 of each bin's rms."""

    spectrum: Spectrum | None
    slots: Indices
    frequencies: Array
    widths: Array

    def __len__(self) -> int:
        return len(self.frequencies)

    def arguments(self, values: Array) -> dict[str, Array]:
        """The spectrum's parameters by name, each with a trailing axis to broadcast over frequency."""
        assert self.spectrum is not None
        return {
            name: values[..., slot, None] for name, slot in zip(self.spectrum.ranges, self.slots, strict=True)
        }

    def variances(self, values: Array) -> Array:
        """phi_k, (..., frequencies), in s^2."""
        if self.spectrum is None:
            return 10.0 ** (2 * values[..., self.slots])
        density = self.spectrum.density(self.frequencies, **self.arguments(values))
        return np.maximum(density * self.widths, np.exp(LOG_ABSENT))

    @property
    def is_power_law(self) -> bool:
        spectrum = self.spectrum
        return (
            spectrum is not None
            and spectrum.density is power_law
            and next(iter(spectrum.ranges)) == "log10_A"
        )

    def log_linear(self) -> LogLinear | None:
        """None unless this is a power law or a free spectrum."""
        ones = np.ones(len(self))
        if self.spectrum is None:
            return LogLinear(0 * ones, np.stack([self.slots] * 2, axis=1), np.outer(ones, [2 * LN10, 0.0]))
        if not self.is_power_law:
            return None
        return LogLinear(
            np.log(power_law(self.frequencies, 0.0, 0.0) * self.widths),
            np.tile(self.slots, (len(self), 1)),
            np.stack([2 * LN10 * ones, -np.log(self.frequencies * YEAR)], axis=1),
        )
