"""A cheap stand-in for a costly log-density in a few dimensions, and its integral."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree
from scipy.special import logsumexp, softmax
from scipy.stats import multivariate_t

from hyperpta.constants import Array
from hyperpta.samplers.diagnostics import weighted_size

#: Values further than this below the highest are squeezed into a range as deep again, so that a cliff, or a
#: value of -inf, does not make the interpolant ring.
DEPTH = 12.0
#: The proposal for integrals is a Student's t with these degrees of freedom, and this much wider than the frame.
FREEDOM, INFLATION = 4, 1.2


@dataclass(frozen=True, eq=False)
class Frame:
    """A mean and a Cholesky factor, in which a distribution has zero mean and unit covariance."""

    mean: Array
    factor: Array

    @classmethod
    def of(cls, points: Array, weights: Array | None = None, before: "Frame | None" = None) -> "Frame":
        """The points' moments. A little of the frame before keeps them from collapsing onto a few points."""
        covariance = np.atleast_2d(np.cov(points.T, aweights=weights, ddof=0))
        if before is not None:
            covariance += 0.02 * before.factor @ before.factor.T
        return cls(np.average(points, axis=0, weights=weights), np.linalg.cholesky(covariance))

    def whiten(self, points: Array) -> Array:
        return (points - self.mean) @ np.linalg.inv(self.factor).T


@dataclass(frozen=True, eq=False)
class Cloud:
    """Importance samples of a surrogate, from ``draws`` proposals. Those of no weight are left out."""

    points: Array
    values: Array  #: the surrogate's log-density
    log_weights: Array
    distances: Array  #: to the nearest exact value, in whitened units
    draws: int

    @property
    def weights(self) -> Array:
        return softmax(self.log_weights)

    @property
    def ln_integral(self) -> float:
        return float(logsumexp(self.log_weights) - np.log(self.draws))

    @property
    def size(self) -> float:
        return weighted_size(self.log_weights)


class Surrogate:
    """A quintic radial-basis interpolant with a quadratic tail, which is exact for a Gaussian.

    It is trusted only inside the box, and within ``reach`` whitened units of an exact value. Elsewhere its
    density is zero.
    """

    def __init__(self, points: Array, values: Array, frame: Frame, box: tuple[Array, Array]) -> None:
        self.frame, self._box, self._top = frame, box, float(values.max())
        self.reach = 1.5 + 0.4 * points.shape[1]
        self._nodes = frame.whiten(points)
        self._tree = KDTree(self._nodes)
        self._interpolant = RBFInterpolator(
            self._nodes, self.squeezed(values) - self._top, kernel="quintic", degree=2, smoothing=1e-9
        )

    def __call__(self, points: Array) -> Array:
        return self._top + self._interpolant(self.frame.whiten(points))

    def squeezed(self, values: Array) -> Array:
        """Exact values, as the interpolant is given them."""
        beyond = self._top - DEPTH - values
        return np.where(beyond > 0, self._top - DEPTH * (1 + np.tanh(beyond / DEPTH)), values)

    def distances(self, points: Array) -> Array:
        return self._tree.query(self.frame.whiten(points))[0]

    def cloud(self, draws: int, rng: np.random.Generator) -> Cloud:
        frame, (lower, upper) = self.frame, self._box
        proposal = multivariate_t(shape=INFLATION**2 * np.eye(len(lower)), df=FREEDOM)
        white = proposal.rvs(draws, random_state=rng).reshape(draws, -1)
        points = frame.mean + white @ frame.factor.T
        distances = self._tree.query(white)[0]
        kept = (distances < self.reach) & ((points >= lower) & (points <= upper)).all(axis=1)
        values = self(points[kept])
        log_proposal = proposal.logpdf(white[kept]) - np.log(np.diag(frame.factor)).sum()
        return Cloud(points[kept], values, values - log_proposal, distances[kept], draws)


def spread_out(white: Array, log_scores: Array, distances: Array, count: int) -> list[int]:
    """Pick points one by one: each has the highest score times squared distance from all that came before."""
    chosen = []
    for _ in range(count):
        chosen.append(int(np.argmax(log_scores + 2 * np.log(distances + 1e-300))))
        distances = np.minimum(distances, np.linalg.norm(white - white[chosen[-1]], axis=1))
    return chosen
