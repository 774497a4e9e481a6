"""Four Gibbs chains, one in each lane."""

from typing import Any

import numpy as np

from hyperpta.compiled import lanes
from hyperpta.compiled.common import Common, accept, update_common
from hyperpta.compiled.gibbs import (
    Conditioned,
    Coupling,
    Packed,
    Work,
    condition_all,
    update_pulsars,
    whitened_density,
)
from hyperpta.compiled.lanes import LANES
from hyperpta.compiled.log_linear import LOG_ABSENT, LogLinear
from hyperpta.compiled.proposals import Tables, propose
from hyperpta.constants import Array
from hyperpta.likelihood.marginal import CommonModes, absorb
from hyperpta.model.layout import Layout
from hyperpta.samplers.jumps import Jumps

BLOCKS_PER_ROUND = 4


class GibbsWalker:
    """For a fixed correlation matrix that has an inverse."""

    def __init__(
        self, layout: Layout, data: Packed, tables: Tables, rng: np.random.Generator, jumps: Jumps
    ) -> None:
        self.layout, self.data, self.tables, self.rng = layout, data, tables, rng
        self._jumps, self._since_jump = jumps, np.zeros(1, dtype=np.int64)
        count, columns = data.projection.shape
        size = lanes.padded(2 * layout.common_size)
        self.values = lanes.zeros(len(layout.slot_names) + 1)
        self.values[:-1], self.values[-1] = layout.values(self._starting_points()).T, 0.5
        self.pulsars = _conditioned(count, size)
        self.coupling = Coupling(lanes.zeros(count, count), lanes.zeros(count))
        self.coefficients, self.spectra = lanes.zeros(count, size), lanes.zeros(2, size // 2)
        self._common = Common(self.values, self.spectra, self.coefficients, lanes.zeros(1))
        self.tried = Common(*(lanes.zeros(*part.shape[:-1]) for part in self._common))
        self._whitened, self._log_linear = lanes.zeros(count, 2, size), _log_linear(layout, size // 2)
        self._candidates, self._margins = lanes.zeros(len(tables.slots), 2), lanes.zeros(len(tables.slots))
        whole, factors = lanes.zeros(columns, columns + 1), lanes.zeros(2, size, size + 1)
        self._work = Work(whole, factors, lanes.zeros(6, columns), _conditioned(1, size))

        self._own_blocks = int(data.first_block[-1])
        self._common_blocks = np.arange(self._own_blocks, len(tables.slots))
        self._chances = np.full(len(self._common_blocks), 1 / max(len(self._common_blocks), 1))
        self.spectra[:] = self.tried.spectra[:] = np.exp(LOG_ABSENT)
        self.fill_spectra(self.values, self.spectra)
        self.couple()
        condition_all(data, self.values, self.pulsars, self._work)
        self.memory: dict[str, Any] = {
            "values": self.values,
            "coefficients": self.coefficients,
            "spectra": self.spectra,
            "chances": self._chances,
            "since_jump": self._since_jump,
        }
        self.memory |= self.pulsars._asdict() | self.coupling._asdict() | tables._asdict()

    def step(self) -> Array:
        if self._jumps.is_due(self._since_jump):
            self._jump()
        for blocks in self._rounds():
            self._update_pulsars()
            self.update_common(blocks)
        return self.values[self.layout.free_slots].T

    def tune(self, samples: Array) -> None:
        """Give more turns to the common blocks that mixed slowly in samples (chains, draws, parameters)."""
        if len(self._chances) > BLOCKS_PER_ROUND:
            values = self.layout.values(samples)
            parts = np.concatenate([part.mean(axis=1) for part in np.array_split(values, 4, axis=1)])
            slowness = np.append(parts.var(axis=0) / (values.var(axis=(0, 1)) + 1e-30), 0.0) + 1e-3
            chances = self._chances * np.sqrt(slowness[self.tables.slots[self._common_blocks]].max(axis=1))
            chances = np.clip(chances / chances.mean(), 0.4, 5.0)
            self._chances[:] = chances / chances.sum()

    def cost(self) -> float:
        """Nominal seconds of one chain's step."""
        count, size = self.pulsars.linear.shape[:2]
        blocks, rounds = len(self._common_blocks), -(-len(self._common_blocks) // BLOCKS_PER_ROUND)
        own = rounds * self._own_blocks * self.data.projection.shape[1] ** 3
        return 2e-5 + 2e-11 * ((blocks + 1) * count * size**3 + own)

    def _jump(self) -> None:
        slots = self.layout.free_slots
        for chain in range(LANES):
            point = self.values[slots, chain]
            modes, size = self.common_modes(chain, self.spectra), 2 * len(self.layout.common)
            modes = CommonModes(modes.gram[:, :size, :size], modes.projection[:, :size], 0.0)
            if (coefficients := self._jumps.move(point, modes, self.rng)) is not None:
                self.values[slots, chain], self.coefficients[:, :size, chain] = point, coefficients
        self.fill_spectra(self.values, self.spectra)

    def _rounds(self) -> list[list[int]]:
        """The common blocks to update after each pass over the pulsars.

        Bins of a free spectrum trade power with the pulsars' noise, so the two take turns often.
        """
        blocks = self._common_blocks
        if len(blocks) <= BLOCKS_PER_ROUND or not self._own_blocks:
            return [blocks.tolist() * (2 if len(blocks) == 1 else 1)]
        shape = -(-len(blocks) // BLOCKS_PER_ROUND), BLOCKS_PER_ROUND
        return self.rng.choice(blocks, shape, p=self._chances).tolist()

    def _update_pulsars(self) -> None:
        self._propose(0, self._own_blocks)
        self.rng.standard_normal(out=self._whitened)
        update_pulsars(
            self.data,
            self.values,
            self.pulsars,
            self.coupling,
            self.spectra,
            self.coefficients,
            self._candidates,
            self._margins,
            self._whitened,
            self._work,
            self._common.density,
        )

    def update_common(self, blocks: list[int]) -> None:
        """Metropolis steps on the common parameters, with the coefficients held in whitened form."""
        if self._log_linear is None:
            for block in blocks:
                self._update_block(block)
            return
        update_common(
            self._log_linear,
            self.tables,
            np.array(blocks, dtype=np.int64),
            self.rng.random((len(blocks), 1, LANES, 5)),
            self._candidates,
            self._margins,
            self._common,
            self.tried,
            self.pulsars,
            self.coupling,
            self._whitened,
            self._work,
        )

    def _update_block(self, block: int) -> None:
        """The same step, for a spectrum that only Python can evaluate."""
        values, spectra, coefficients, density = self.tried
        values[:], margins = self.trial(block)
        self.fill_spectra(values, spectra)
        whitened_density(
            self.pulsars, self.coupling, spectra, self._whitened, coefficients, self._work, density
        )
        accept(self._common, self.tried, margins)

    def couple(self) -> None:
        """Set each pulsar's conditional prior from the correlation matrix."""
        correlation = self.layout.correlation(self.values.T)
        precision = np.moveaxis(np.linalg.inv(correlation.reshape(-1, *correlation.shape[-2:])), 0, -1)
        self.coupling.spread[:] = 1 / np.einsum("ppc->pc", precision)
        self.coupling.weights[:] = precision * self.coupling.spread[:, None]
        np.einsum("ppc->pc", self.coupling.weights)[:] = 0.0

    def trial(self, block: int) -> tuple[Array, Array]:
        """Values with a proposal for one common block, and its margins."""
        self._propose(block, block + 1)
        values = self.values.copy()
        values[self.tables.slots[block]] = self._candidates[block]
        return values, self._margins[block]

    def fill_spectra(self, values: Array, spectra: Array) -> None:
        for spectrum, process in zip(spectra, (self.layout.common, self.layout.shared_red), strict=True):
            if process is not None:
                spectrum[: len(process)] = process.variances(values.T).T

    def common_modes(self, chain: int, spectra: Array) -> CommonModes:
        """One chain's likelihood of the common coefficients, with all noise marginalised."""
        lower = np.tril(self.pulsars.schur[..., chain])
        modes = CommonModes(
            lower + np.tril(lower, -1).transpose(0, 2, 1), self.pulsars.linear[..., chain], 0.0
        )
        if not self.layout.has_noise:
            return modes
        return absorb(modes, np.repeat(self.pulsars.noise[..., chain] + spectra[1, :, chain], 2, axis=1))

    def _propose(self, first: int, stop: int) -> None:
        uniforms = self.rng.random((stop - first, LANES, 5))
        propose(self.tables, first, stop, self.values, uniforms, self._candidates, self._margins)

    def _starting_points(self) -> Array:
        """Spread over the quieter part of the prior, from where every process can grow into its place."""
        priors = self.layout.priors
        points = priors.lower + priors.width * self.rng.uniform(0.2, 0.6, (LANES, len(priors)))
        neutral = {"_efac": 1.0, "gw_orf_": 0.0}
        for index, name in enumerate(priors.names):
            for mark in filter(name.__contains__, neutral):
                points[:, index] = np.clip(neutral[mark], priors.lower[index], priors.upper[index])
        return points


def _log_linear(layout: Layout, frequencies: int) -> LogLinear | None:
    """The background and the shared red noise, if both have that form."""
    form = LogLinear.absent(2, frequencies)
    for index, process in enumerate((layout.common, layout.shared_red)):
        if process is not None:
            if (part := process.log_linear()) is None:
                return None
            form.put((index, slice(len(process))), part)
    return form


def _conditioned(count: int, size: int) -> Conditioned:
    zeros = lanes.zeros
    return Conditioned(zeros(count, size, size), zeros(count, size), zeros(count), zeros(count, size // 2))
