"""One Hamiltonian chain, which knows only a potential."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hyperpta.compiled.leapfrog import Metric, Point
from hyperpta.constants import Array
from hyperpta.samplers.ghs.peak import Potential

ACCEPTANCE = 0.68
#: The longest trajectory, in units of the posterior's width. Their mean is a quarter of it.
LONGEST = 8.0
MOST_STEPS = 200


class HamiltonianWalker:
    """Each trajectory draws its step size from U(0, eta) and its count of steps from U(1, n), as the paper does.

    eta is the one scale that is tuned, to 68% acceptance, and n follows from it. ``move`` is the compiled
    ``transition`` with its potential bound, and ``report`` turns a position into what is recorded.
    """

    def __init__(
        self,
        potential: Potential,
        move: Callable[..., tuple[float, int]],
        report: Callable[[Array], Array],
        position: Array,
        metric: Metric,
        rng: np.random.Generator,
    ) -> None:
        self.rng, self._move, self._report = rng, move, report
        self.metric = Metric(metric.root, metric.scale, np.zeros((2, len(position))))
        energy, gradient = potential(position)
        self.current = Point(position.copy(), gradient, np.array([energy]))
        self._trial = Point(*(part.copy() for part in self.current))
        self._momentum = np.zeros(len(position))
        self.log_eta = np.array([math.log(0.1)])
        self.tuning = np.array([True])
        self.gradients = np.zeros(1, dtype=np.int64)
        #: Over the current window: transitions, acceptances, divergences, and the sum of ln eta.
        self.tally = np.zeros(4)
        #: The sums of the position and of its square, likewise.
        self.moments = np.zeros((2, len(position)))
        kept = ("log_eta", "tuning", "gradients", "tally", "moments")
        self.memory: dict[str, Any] = {name: getattr(self, name) for name in kept}
        self.memory |= self.current._asdict() | {"scale": metric.scale}

    def step(self) -> Array:
        eta = math.exp(self.log_eta[0])
        size, length, accept = self.rng.random(3).tolist()
        steps = 1 + int(length * min(LONGEST / eta, MOST_STEPS))
        self.rng.standard_normal(out=self._momentum)
        margin = -math.log1p(-accept)
        rise, taken = self._move(
            self.metric, self.current, self._trial, self._momentum, size * eta, steps, margin
        )
        self.gradients += taken
        self.tally += (1, rise < margin, rise == math.inf, self.log_eta[0])
        if self.tuning[0]:
            self.log_eta += (math.exp(-max(rise, 0.0)) - ACCEPTANCE) / (10 + self.tally[0]) ** 0.6
            self.moments[0] += self.current.position
            self.moments[1] += self.current.position**2
        return self._report(self.current.position)[None]


def retune(walkers: Sequence[HamiltonianWalker], adapted: int, last: bool) -> None:
    """End a window of warm-up.

    The first ``adapted`` scales move from the Hessian's widths to the measured ones: curvature at the peak says
    little about an upper limit. After the last window the metric stays, and all chains share one eta.
    """
    count, _, _, log_etas = np.sum([walker.tally for walker in walkers], axis=0)
    metric = walkers[0].metric
    if not last:
        mean, square = np.sum([walker.moments[:, :adapted] for walker in walkers], axis=0) / count
        norms = np.pad(
            (metric.root**2).sum(axis=1), (0, len(metric.scale) - len(metric.root)), constant_values=1
        )
        measured = np.maximum(square - mean**2, 0.0) / norms[:adapted]
        metric.scale[:adapted] = np.sqrt((count * measured + 20 * metric.scale[:adapted] ** 2) / (count + 20))
    for walker in walkers:
        walker.tally[:], walker.moments[:] = 0.0, 0.0
        if last:
            walker.log_eta[:], walker.tuning[:] = log_etas / count, False
