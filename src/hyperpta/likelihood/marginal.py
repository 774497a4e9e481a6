"""The likelihood with the Fourier coefficients integrated out (methods B and C)."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from hyperpta.constants import LN_2PI, Array
from hyperpta.likelihood.coupled import CoupledIntegral, cholesky, gaussian_integral
from hyperpta.likelihood.problem import Problem
from hyperpta.memory import check_fits
from hyperpta.model.correlations import is_singular, matrix_root

#: A correlation matrix with a larger condition number is left to the plain factorisation.
MOST_CONDITION = 1e3


class CommonModes(NamedTuple):
    """lnL given the common coefficients b, (N, n), is constant + sum_p (d_p'b_p - b_p'B_p b_p / 2)."""

    gram: Array  #: B, (N, n, n)
    projection: Array  #: d, (N, n)
    constant: float


class MarginalLikelihood:
    """lnL = -(dof ln 2 pi + ln|G'NG| + c - d'Sigma^-1 d + ln|Sigma| + ln|Phi|) / 2, with Sigma = B + Phi^-1.

    Columns that are not common are eliminated pulsar by pulsar, which leaves one matrix of
    size 2 n N. An instance owns it, so each thread needs its own.
    """

    def __init__(self, problem: Problem) -> None:
        self.layout = layout = problem.layout
        self._pulsars = pulsars = problem.reduced.pulsars
        self._size = size = 2 * len(layout.common)
        self._gram = np.array([pulsar.gram[:size, :size] for pulsar in pulsars])
        self._projection = np.array([pulsar.projection[:size] for pulsar in pulsars])
        self._chi_square = np.array([pulsar.chi_square for pulsar in pulsars])
        self._freedom = np.array([pulsar.degrees_of_freedom for pulsar in pulsars])
        self._constant = (
            -(self._freedom.sum() * LN_2PI + sum(pulsar.log_determinant for pulsar in pulsars)) / 2
        )
        self._integral: CoupledIntegral | None = None

        fixed = layout.fixed_correlation
        self._evaluate = self._correlated
        self._inverse: Array | None = None
        if fixed is not None:
            self._root = matrix_root(fixed)
            if np.count_nonzero(fixed) == len(fixed):
                self._evaluate = self._uncorrelated
            elif is_singular(fixed):
                self._evaluate = self._singular
            elif not layout.has_noise:
                self._inverse = np.linalg.inv(fixed).astype(float)
                self._log_determinant = np.linalg.slogdet(fixed)[1]

    def __call__(self, point: Array) -> float:
        """lnL at the sampled parameters; -inf where a covariance is not positive definite."""
        try:
            return float(self._evaluate(self.layout.values(point)))
        except np.linalg.LinAlgError:
            return -np.inf

    def common_modes(self, point: Array) -> CommonModes:
        """The likelihood of the common coefficients, with every other process marginalised."""
        values = self.layout.values(point)
        noise = self.layout.noise_variances(values)
        return absorb(
            self._eliminate_own_columns(values, noise), np.repeat(noise, 2, axis=1)[:, : self._size]
        )

    def _check_memory(self, entries: int) -> None:
        what = f"the marginal likelihood of {len(self._pulsars)} pulsars with {self._size // 2} frequencies"
        check_fits(entries, what, "use fewer modes, or the gibbs sampler")

    def _eliminate_own_columns(self, values: Array, noise: Array | None) -> CommonModes:
        gram, projection, constant, size = self._gram, self._projection, self._constant, self._size
        if noise is None and not self.layout.efac_slots.size:
            return CommonModes(gram, projection, constant - self._chi_square.sum() / 2)
        weights = self.layout.efacs(values) ** -2
        gram, projection = gram * weights[:, None, None], projection * weights[:, None]
        constant += (self._freedom @ np.log(weights) - self._chi_square @ weights) / 2
        for index, (pulsar, weight) in enumerate(zip(self._pulsars, weights, strict=True)):
            if noise is None or len(pulsar.projection) == size:
                continue
            variances = np.repeat(noise[index], 2)[size : len(pulsar.projection)]
            factor = cholesky(pulsar.gram[size:, size:] * weight + np.diag(1 / variances))
            sides = np.column_stack([pulsar.gram[size:, :size], pulsar.projection[size:]])
            solved = blas.dtrsm(weight, factor, sides, lower=1)
            products = solved.T @ solved
            gram[index] -= products[:-1, :-1]
            projection[index] -= products[-1, :-1]
            constant += products[-1, -1] / 2 - np.log(np.diag(factor) * np.sqrt(variances)).sum()
        return CommonModes(gram, projection, constant)

    def _uncorrelated(self, values: Array) -> float:
        noise = self.layout.noise_variances(values)
        common = np.outer(np.diag(self.layout.correlation(values)), self.layout.common.variances(values))
        variances = np.repeat(common + noise[:, : self._size // 2], 2, axis=1)
        return absorb(self._eliminate_own_columns(values, noise), variances).constant

    def _singular(self, values: Array) -> float:
        """With Gamma = R R', the coefficients are R w, and w has a diagonal prior."""
        self._check_memory(3 * (self._root.shape[1] * self._size) ** 2)
        modes = self.common_modes(values[self.layout.free_slots])
        gram, projection = in_root_basis(modes, self._root)
        scale = np.repeat(np.sqrt(self.layout.common.variances(values)), 2 * self._root.shape[1])
        matrix = gram * np.outer(scale, scale) + np.eye(len(scale))
        return modes.constant + gaussian_integral(matrix, projection * scale)

    def _correlated(self, values: Array) -> float:
        layout, size = self.layout, self._size
        noise = layout.noise_variances(values) if layout.has_noise else None
        gram, projection, constant = self._eliminate_own_columns(values, noise)
        count, variances = len(gram), layout.common.variances(values)
        if self._inverse is not None:
            precision = self._inverse / variances[:, None, None]
            constant -= count * np.log(variances).sum() + len(variances) * self._log_determinant
        else:
            correlation = layout.correlation(values)
            if layout.fixed_correlation is None:
                cholesky(correlation.copy())
            precision = variances[:, None, None] * correlation
            if noise is not None:
                np.einsum("kpp->kp", precision)[:] += noise[:, : len(variances)].T
            for block in precision:
                factor = cholesky(block)
                constant -= 2 * np.log(np.diag(factor)).sum()
                block[:] = lapack.dpotri(factor, lower=1, overwrite_c=1)[0].T

        if self._integral is None:
            self._check_memory((count * size) ** 2)
            fixed = layout.fixed_correlation
            split = fixed is not None and np.linalg.cond(fixed) < MOST_CONDITION
            self._integral = CoupledIntegral(count, size, bool(split))
        return constant + self._integral(gram, np.repeat(precision, 2, axis=0), projection)


def absorb(modes: CommonModes, variances: Array) -> CommonModes:
    """Marginalise an independent process with variances K, (N, n), on the same columns.

    B becomes (1 + B K)^-1 B: a product, which keeps its accuracy however loud the process is.
    """
    scale = np.sqrt(variances)
    inner = modes.gram * scale[:, :, None] * scale[:, None, :] + np.eye(scale.shape[1])
    sides = np.concatenate([modes.gram, modes.projection[:, :, None]], axis=2) * scale[:, :, None]
    constant = modes.constant
    for matrix, side, projection, deviations in zip(inner, sides, modes.projection, scale, strict=True):
        factor = cholesky(matrix)
        side[:] = lapack.dpotrs(factor, side, lower=1)[0]
        constant += (projection * deviations) @ side[:, -1] / 2 - np.log(np.diag(factor)).sum()
    sides /= scale[:, :, None]
    # Of B_ij and B_ji, the one in the row of the louder column has the smaller rounding error.
    gram = sides[:, :, :-1]
    louder = np.sign(scale[:, :, None] - scale[:, None, :]) / 2 + 0.5
    return CommonModes(louder * gram + (louder * gram).transpose(0, 2, 1), sides[:, :, -1], constant)


def in_root_basis(modes: CommonModes, root: Array) -> tuple[Array, Array]:
    """B and d of the independent amplitudes w, where b = R w, ordered by Fourier column and then by rank."""
    count, size = modes.projection.shape
    rank = root.shape[1]
    pairs = (root[:, :, None] * root[:, None, :]).reshape(count, -1)
    gram = (modes.gram.reshape(count, -1).T @ pairs).reshape(size, size, rank, rank)
    return gram.transpose(0, 2, 1, 3).reshape(size * rank, -1), (modes.projection.T @ root).ravel()
