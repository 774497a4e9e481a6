"""Gibbs chains that also sample the correlation in bins of angle."""

from typing import Any

import numpy as np
from scipy.linalg import blas, lapack

from hyperpta.compiled.lanes import LANES
from hyperpta.constants import Array
from hyperpta.errors import InputError
from hyperpta.samplers.gibbs.walker import GibbsWalker

STEPS = 16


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

    def couple(self) -> None:
        if np.linalg.eigvalsh(self.layout.correlation(self.values.T)).min() <= 0:
            raise InputError(
                "priors: the binned correlations nearest to zero give no positive definite matrix"
            )
        super().couple()

    def tune(self, samples: Array) -> None:
        super().tune(samples)
        points = samples.reshape(-1, samples.shape[2])
        covariance = np.cov(points[:, self._bins].T) + 1e-8 * np.eye(len(self._bins))
        self._step[:] = np.linalg.cholesky(covariance) * 2.4 / np.sqrt(len(self._bins))

    def update_common(self, blocks: list[int]) -> None:
        super().update_common(blocks)
        for chain in range(LANES):
            self._update_bins(chain)
        super().couple()

    def _update_bins(self, chain: int) -> None:
        layout, values = self.layout, self.values[:, chain]
        slots, lower, upper = layout.free_slots[self._bins], layout.priors.lower, layout.priors.upper
        gram, projection, _ = self.common_modes(chain, self.spectra)
        deviations = np.repeat(np.sqrt(self.spectra[0, :, chain]), 2)
        strength = np.einsum("pjj->pj", gram) * deviations**2
        order = np.argsort(-np.log1p(strength).sum(axis=1))
        held = np.arange(len(order))[:, None] < (strength > 1).sum(axis=0)
        gram, projection = gram[order] * np.outer(deviations, deviations), projection[order] * deviations
        reorder, held_columns = np.ix_(order, order), held.sum(axis=1)

        def density(factor: Array, unit: Array, scaled: Array) -> float:
            fit = np.vdot(projection - np.matmul(gram, scaled[:, :, None])[:, :, 0] / 2, scaled)
            return fit - np.vdot(unit * held, unit) / 2 - held_columns @ np.log(factor.diagonal())

        scaled = self.coefficients[order, :, chain] / deviations
        factor = lapack.dpotrf(layout.correlation(values)[reorder], lower=1)[0]
        unit = blas.dtrsm(1.0, factor, scaled, lower=1)
        current = density(factor, unit, scaled)
        moves = (
            self.rng.standard_normal((STEPS, len(slots)))
            @ self._step.T
            * self.rng.uniform(0.2, 1, (STEPS, 1))
        )
        for move, margin in zip(moves, self.rng.exponential(size=STEPS), strict=True):
            trial = values.copy()
            trial[slots] += move
            factor, failure = lapack.dpotrf(layout.correlation(trial)[reorder], lower=1)
            if (
                failure
                or (trial[slots] < lower[self._bins]).any()
                or (trial[slots] > upper[self._bins]).any()
            ):
                continue
            trial_unit = np.where(held, blas.dtrsm(1.0, factor, scaled, lower=1), unit)
            trial_scaled = factor @ trial_unit
            proposed = density(factor, trial_unit, trial_scaled)
            if proposed + margin > current:
                values[:], unit, scaled, current = trial, trial_unit, trial_scaled, proposed
        self.coefficients[order, :, chain] = scaled * deviations
