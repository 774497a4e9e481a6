"""One pulsar's likelihood with the timing parameters e and the Fourier coefficients a integrated out.

With X = [M F r], everything follows from the Cholesky factor of X'N^-1 X + diag(0, 1/phi, 0). Functions here
give ln L up to terms that depend only on the diagonal part of N.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from hyperpta.constants import Array

#: Share of each column's weight that is added to it. That outweighs the rounding error of the products, and
#: matters only where the red noise is 10^6 times the white in amplitude.
RIDGE = 1e-12


@dataclass(frozen=True, eq=False)
class Products:
    """X'N^-1 X as a function of ECORR, in a time that does not depend on the number of TOAs.

    It is the scatter of X within epochs, plus m m' / (1/s + j) for each epoch, which has weighted mean m,
    total weight s and ECORR^2 j. No term is subtracted, so a large ECORR loses no precision.
    """

    within: Array  #: (columns, columns)
    means: list[Array]  #: for each backend, (epochs, columns)
    weights: list[Array]  #: for each backend, (epochs,)

    def between(self, backend: int, log10_ecorr: float) -> Array:
        """One backend's term of the products."""
        scaled = self.means[backend] / np.sqrt(1 / self.weights[backend] + 100.0**log10_ecorr)[:, None]
        return scaled.T @ scaled

    def log_determinant(self, backend: int, log10_ecorr: float) -> float:
        """What one backend's ECORR adds to ln |N|."""
        return float(np.log1p(self.weights[backend] * 100.0**log10_ecorr).sum())


def factorise(products: Array, variances: Array) -> Array:
    """The lower Cholesky factor. ``variances`` are phi, of the columns just before the last, which is r."""
    matrix = products.copy()
    diagonal = matrix.ravel()[:: len(matrix) + 1]
    diagonal *= 1 + RIDGE
    diagonal[-1 - len(variances) : -1] += 1 / variances
    diagonal[-1] += 1.0  # a constant in chi-square, so that residuals that are fitted exactly factorise too
    factor, failed = lapack.dpotrf(matrix.T, lower=1, overwrite_a=1)
    if failed:
        raise np.linalg.LinAlgError("the products of the columns are not positive definite")
    return factor


def loglike(products: Array, variances: Array) -> float:
    """-(chi-square + ln |S| + ln |phi|) / 2, where S is the posterior precision of the coefficients."""
    diagonal = factorise(products, variances).diagonal()
    return float(-(diagonal[-1] ** 2 + np.log(variances).sum()) / 2 - np.log(diagonal[:-1]).sum())


def without_timing(products: Array, rank: int) -> Array:
    """The products of [F r] with the first ``rank`` columns integrated out, for cheaper changes of phi."""
    trailing = factorise(products, np.empty(0))[rank:, rank:]
    return trailing @ trailing.T


def draw(products: Array, variances: Array, rng: np.random.Generator) -> Array:
    """(e, a) from their Gaussian posterior."""
    factor = factorise(products, variances)
    whitened = factor[-1, :-1] + rng.standard_normal(len(factor) - 1)
    return lapack.dtrtrs(factor[:-1, :-1], whitened, lower=1, trans=1)[0]
