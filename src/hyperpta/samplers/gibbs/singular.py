"""Gibbs chains for a correlation matrix of low rank, such as a monopole or a dipole."""

import numpy as np
from scipy.linalg import solve_triangular

from hyperpta.compiled.lanes import LANES
from hyperpta.constants import Array
from hyperpta.likelihood.marginal import in_root_basis
from hyperpta.model.correlations import matrix_root
from hyperpta.samplers.gibbs.walker import GibbsWalker


class SingularWalker(GibbsWalker):
    """With Gamma = R R', b = R w. The pulsars are updated at fixed b; w is few, and is integrated out exactly."""

    def couple(self) -> None:
        self._root = matrix_root(self.layout.correlation(self.values.T))
        self.coupling.weights[:] = -np.eye(len(self._root))[:, :, None]
        self.coupling.spread[:] = 1e-30

    def update_common(self, blocks: list[int]) -> None:
        forms = [self._form(chain, self.spectra) for chain in range(LANES)]
        states = [self._integrate(form, self.spectra[0, :, chain]) for chain, form in enumerate(forms)]
        spectra = self.tried.spectra
        for block in blocks:
            values, margins = self.trial(block)
            self.fill_spectra(values, spectra)
            for chain in np.flatnonzero(np.isfinite(margins)).tolist():
                try:
                    form = forms[chain] if self.layout.shared_red is None else self._form(chain, spectra)
                    state = self._integrate(form, spectra[0, :, chain])
                except np.linalg.LinAlgError:
                    continue
                if state[0] + margins[chain] > states[chain][0]:
                    states[chain] = state
                    self.values[:, chain], self.spectra[..., chain] = values[:, chain], spectra[..., chain]
        for chain, (_, factor, solved, scale) in enumerate(states):
            amplitudes = scale * solve_triangular(factor.T, solved + self.rng.standard_normal(len(scale)))
            self.coefficients[..., chain] = self._root @ amplitudes.reshape(-1, self._root.shape[1]).T

    def _form(self, chain: int, spectra: Array) -> tuple[Array, Array, float]:
        modes = self.common_modes(chain, spectra)
        return *in_root_basis(modes, self._root), modes.constant

    def _integrate(
        self, form: tuple[Array, Array, float], variances: Array
    ) -> tuple[float, Array, Array, Array]:
        """lnL, and what it takes to draw w."""
        gram, projection, constant = form
        scale = np.repeat(np.sqrt(variances), 2 * self._root.shape[1])
        factor = np.linalg.cholesky(gram * np.outer(scale, scale) + np.eye(len(scale)))
        solved = solve_triangular(factor, projection * scale, lower=True, check_finite=False)
        return constant + solved @ solved / 2 - np.log(np.diag(factor)).sum(), factor, solved, scale
