"""A model laid out on an array: its parameters, and what each of them drives."""

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hyperpta.compiled.log_linear import LogLinear
from hyperpta.constants import LN10, Array, Indices
from hyperpta.errors import InputError, suggestion
from hyperpta.model import correlations, spectra
from hyperpta.model.basis import Grid
from hyperpta.model.columns import columns_of, noise_modes
from hyperpta.model.priors import Priors
from hyperpta.model.process import Process
from hyperpta.model.settings import Model

EFAC_RANGE = (0.1, 10.0)


class Layout:
    """Parameters and variances of a model whose count of modes is settled.

    A *point* holds the sampled parameters, in the order of ``priors.names``. ``values(point)`` adds the
    fixed ones, and a *slot* is an index into that longer vector.
    """

    def __init__(
        self, model: Model, names: Sequence[str], positions: Array, grid: Grid, spans: Array
    ) -> None:
        self.model, self.pulsar_names, self.positions = model, tuple(names), positions
        self._ranges: dict[str, tuple[float, float]] = {}
        spectrum = spectra.SPECTRA[model.spectrum] if isinstance(model.spectrum, str) else model.spectrum

        self.common = self._process("gw", spectrum, grid, int(model.modes))
        self.shared_red: Process | None = None
        if model.red == "shared":
            modes = noise_modes(model, names[0])["red_modes"]
            self.shared_red = self._process("red_noise", _for_noise(spectrum), grid, modes)
        #: Frequencies at the start of every pulsar's columns whose variance depends on common parameters.
        self.common_size = max(len(self.common), len(self.shared_red or ()))
        #: Each pulsar's own processes, by kind, with the index of the first of their frequencies.
        self.own = [self._own(name, grid, span) for name, span in zip(names, spans, strict=True)]
        #: Frequencies of each pulsar, over all its blocks.
        self.sizes = np.array([sum(columns_of(model, name).sizes(grid)) for name in names])
        efacs = [self._declare(f"{name}_efac", EFAC_RANGE) for name in names if model.fit_efac]
        self.efac_slots = np.array(efacs, dtype=np.int64)
        #: (N, N) slots of sampled correlations, -1 on the diagonal; None if the matrix is fixed.
        self.correlation_slots = self._correlation_slots()
        self.fixed_correlation = self._fixed_correlation() if self.correlation_slots is None else None
        self._settle_priors()

    def values(self, points: Array) -> Array:
        values = np.broadcast_to(self._fixed, (*points.shape[:-1], len(self._fixed))).copy()
        values[..., self.free_slots] = points
        return values

    def correlation(self, values: Array) -> Array:
        """Gamma, (..., N, N) if it is sampled, and (N, N) if it is fixed."""
        if self.fixed_correlation is not None:
            return self.fixed_correlation
        assert self.correlation_slots is not None
        return np.where(self.correlation_slots < 0, 1.0, values[..., self.correlation_slots])

    def efacs(self, values: Array) -> Array:
        """(..., N)"""
        if self.efac_slots.size:
            return values[..., self.efac_slots]
        return np.ones((*values.shape[:-1], len(self.pulsar_names)))

    @cached_property
    def own_noise(self) -> LogLinear:
        """ln variance of each pulsar's own processes, (N, most frequencies)."""
        table = LogLinear.absent(len(self.sizes), int(self.sizes.max()))
        for index, processes in enumerate(self.own):
            for first, process in processes.values():
                part = process.log_linear()
                assert part is not None
                table.put((index, slice(first, first + len(process))), part)
        return table

    def noise_variances(self, values: Array) -> Array:
        """kappa, (N, most frequencies): all that is not the common process, at one vector of values."""
        variances = self.own_noise.variances(values)
        if self.shared_red is not None:
            variances[:, : len(self.shared_red)] += self.shared_red.variances(values)
        return variances

    @property
    def has_noise(self) -> bool:
        return self.shared_red is not None or any(self.own)

    def _declare(self, name: str, bounds: tuple[float, float]) -> int:
        self._ranges[name] = bounds
        return len(self._ranges) - 1

    def _process(self, prefix: str, spectrum: spectra.Spectrum | None, grid: Grid, modes: int) -> Process:
        widths = grid.widths(modes)
        bins = {f"log10_rho_{k}": spectra.BIN_RANGE for k in range(len(widths))}
        ranges = bins if spectrum is None else spectrum.ranges
        slots = [self._declare(f"{prefix}_{name}", bounds) for name, bounds in ranges.items()]
        return Process(spectrum, np.array(slots, dtype=np.int64), grid.frequencies(modes), widths)

    def _own(self, name: str, grid: Grid, span: float) -> dict[str, tuple[int, Process]]:
        modes = noise_modes(self.model, name)
        array_size, dm_size, _ = columns_of(self.model, name).sizes(grid)
        power_law = _for_noise(spectra.POWER_LAW)
        red_modes = 0 if self.model.red == "shared" else modes["red_modes"]
        kinds = (
            ("red_noise", 0, None if self.model.red == "free" else power_law, grid, red_modes),
            ("dm_gp", array_size, power_law, Grid(span), modes["dm_modes"]),
            ("chrom_gp", array_size + dm_size, power_law, Grid(span), modes["chromatic_modes"]),
        )
        return {
            kind: (first, self._process(f"{name}_{kind}", spectrum, its_grid, count))
            for kind, first, spectrum, its_grid, count in kinds
            if count
        }

    def _correlation_slots(self) -> Indices | None:
        kind, names = self.model.orf_name, self.pulsar_names
        if kind not in correlations.SAMPLED:
            return None
        rows, columns = np.tril_indices(len(names), -1)
        needed = self.model.orf_bins if kind == "binned" else 1
        if len(rows) < needed:
            raise InputError(
                f"orf: {kind!r} needs {needed} or more pairs of pulsars, and there are {len(rows)}"
            )
        if kind == "binned":
            slots = [self._declare(f"gw_orf_bin_{k}", (-1.0, 1.0)) for k in range(needed)]
            return np.array([*slots, -1])[correlations.angle_bins(self.positions, needed)]
        table = np.full((len(names),) * 2, -1)
        for row, column in zip(rows, columns, strict=True):
            slot = self._declare(f"gw_orf_{names[column]}_{names[row]}", (-1.0, 1.0))
            table[row, column] = table[column, row] = slot
        return table

    def _fixed_correlation(self) -> Array:
        orf, size = self.model.orf, len(self.pulsar_names)
        matrix = orf if isinstance(orf, np.ndarray) else correlations.correlation_matrix(orf, self.positions)
        if matrix.shape != (size, size):
            raise InputError(f"orf: the matrix has shape {matrix.shape}, and there are {size} pulsars")
        if not np.isfinite(matrix).all() or not np.allclose(matrix, matrix.T) or (np.diag(matrix) <= 0).any():
            raise InputError("orf: the matrix must be finite and symmetric, with a positive diagonal")
        if (least := np.linalg.eigvalsh(matrix)[0]) < -1e-8:
            raise InputError(
                f"orf: the matrix is not positive semi-definite (it has the eigenvalue {least:.3g})"
            )
        return matrix

    def _settle_priors(self) -> None:
        wanted = dict(self.model.priors)
        if self.model.gamma is not None:
            if "gw_gamma" not in self._ranges:
                raise InputError("gamma: this spectrum has no spectral index to fix")
            wanted["gw_gamma"] = self.model.gamma
        settled: dict[str, tuple[float, float]] = dict(self._ranges)
        for pattern, prior in sorted(wanted.items(), key=lambda item: "*" not in item[0]):
            expression = re.compile(".*".join(map(re.escape, pattern.split("*"))))
            matches = [name for name in settled if expression.fullmatch(name)]
            if not matches:
                raise InputError(f"priors: {pattern!r} matches no parameter; {suggestion(pattern, settled)}")
            settled |= dict.fromkeys(matches, tuple(prior) if isinstance(prior, list) else (prior, prior))
        #: The name of every slot, fixed or sampled.
        self.slot_names = tuple(settled)
        lower, upper = np.array(list(settled.values()), dtype=float).T
        if (lower[self.efac_slots] <= 0).any():
            raise InputError("priors: an EFAC must be positive")
        uniform = self.model.amplitude_prior == "uniform"
        tilt = np.array(
            [LN10 * (uniform and name.startswith(("gw_log10_A", "gw_log10_rho"))) for name in settled]
        )
        self._fixed = lower.copy()
        self.free_slots = free = np.flatnonzero(lower < upper)
        self.priors = Priors(
            tuple(self.slot_names[slot] for slot in free), lower[free], upper[free], tilt[free]
        )


def _for_noise(spectrum: spectra.Spectrum | None) -> spectra.Spectrum | None:
    """The same spectrum, with the wider range of amplitudes that noise is given."""
    if spectrum is None or spectrum.ranges.get("log10_A") != spectra.AMPLITUDE_RANGE:
        return spectrum
    return spectra.Spectrum(spectrum.density, {**spectrum.ranges, "log10_A": spectra.NOISE_AMPLITUDE_RANGE})
