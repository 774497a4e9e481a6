"""Gibbs chains that also sample the correlation in bins of angle."""

from typing import Any

import numpy as np

from hyperpta.compiled import lanes
from hyperpta.compiled.binned import Ordered, State, walk_bins
from hyperpta.compiled.lanes import LANES
from hyperpta.constants import Array, Indices
from hyperpta.errors import InputError
from hyperpta.samplers.gibbs.walker import GibbsWalker

STEPS = 32


class BinnedWalker(GibbsWalker):
    """The prior is uniform over the bins' values that give a positive definite matrix.

    Write b = L w, with L L' = Gamma and the best measured pulsars first. A step on Gamma holds b fixed where the
    data measure it and w fixed where they do not, since either choice alone would pin Gamma down.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        names = self.layout.priors.names
        self._bins = np.array(
            [index for index, name in enumerate(names) if name.startswith("gw_orf_bin_")], int
        )
        self.memory["bin_step"] = self._step = 0.1 * np.eye(len(self._bins))
        count, size, zeros = len(self.coefficients), lanes.padded(2 * len(self.layout.common)), lanes.zeros
        slots = np.zeros((count, count, LANES), dtype=np.int64)
        self._ordered = Ordered(slots, zeros(count, size, size), zeros(count, size), zeros(count, size))
        self._current, self._trial = (
            State(values, zeros(count, size), zeros(count, size), zeros(1))
            for values in (self.values, self.values.copy())
        )
        self._scratch = zeros(lanes.padded(count), lanes.padded(count) + 1), zeros(size)

    def couple(self) -> None:
        if np.linalg.eigvalsh(self.layout.correlation(self.values.T)).min() <= 0:
            raise InputError(
                "priors: the binned correlations nearest to zero give no positive definite matrix"
            )
        super().couple()

    def cost(self) -> float:
        return (
            super().cost() + 2e-4 + STEPS * 4e-10 * len(self.coefficients) ** 2 * self.coefficients.shape[1]
        )

    def tune(self, samples: Array) -> None:
        super().tune(samples)
        points = samples.reshape(-1, samples.shape[2])
        covariance = np.cov(points[:, self._bins].T) + 1e-8 * np.eye(len(self._bins))
        self._step[:] = np.linalg.cholesky(covariance) * 2.4 / np.sqrt(len(self._bins))

    def update_common(self, blocks: list[int]) -> None:
        super().update_common(blocks)
        if len(self._bins):
            self._update_bins()
            super().couple()

    def _update_bins(self) -> None:
        layout, size = self.layout, 2 * len(self.layout.common)
        deviations = np.repeat(np.sqrt(self.spectra[0, : size // 2]), 2, axis=0)
        data, current = self._ordered, self._current
        orders = [self._arrange(chain, deviations[:, chain]) for chain in range(LANES)]
        moves = self._step @ self.rng.standard_normal((STEPS, len(self._bins), LANES))
        moves *= self.rng.uniform(0.2, 1, (STEPS, 1, LANES))
        bounds = np.array([layout.priors.lower[self._bins], layout.priors.upper[self._bins]])
        margins = self.rng.exponential(size=(STEPS, LANES))
        walk_bins(
            data, current, self._trial, layout.free_slots[self._bins], bounds, moves, margins, *self._scratch
        )
        for chain, order in enumerate(orders):
            self.coefficients[order, :size, chain] = current.scaled[:, :size, chain] * deviations[:, chain]

    def _arrange(self, chain: int, deviations: Array) -> Indices:
        """Fill one lane, with the best measured pulsars first, and return their order."""
        data, used = self._ordered, slice(len(deviations))
        gram, projection, _ = self.common_modes(chain, self.spectra)
        gram = gram[:, used, used] * np.outer(deviations, deviations)
        strength = np.einsum("pjj->pj", gram)
        order = np.argsort(-np.log1p(strength).sum(axis=1))
        assert self.layout.correlation_slots is not None
        data.slots[..., chain] = self.layout.correlation_slots[order][:, order]
        data.gram[:, used, used, chain] = gram[order]
        data.projection[:, used, chain] = projection[order, used] * deviations
        data.held[:, used, chain] = np.arange(len(order))[:, None] < (strength > 1).sum(axis=0)
        self._current.scaled[:, used, chain] = self.coefficients[order, used, chain] / deviations
        return order
