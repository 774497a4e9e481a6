"""One transition of Hamiltonian Monte Carlo, for any compiled potential."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from hyperpta.compiled.jit import routine, template
from hyperpta.constants import Array

#: An error in the energy beyond this ends a trajectory, and counts as a divergence.
DIVERGENCE = 1000.0


class Metric(NamedTuple):
    """A move in the sampler's coordinates becomes one in the position through diag(scale) blockdiag(root, 1)."""

    root: Array  #: symmetric, on the leading coordinates
    scale: Array
    scratch: Array  #: (2, coordinates)


class Point(NamedTuple):
    position: Array
    gradient: Array
    energy: Array  #: (1,), the potential


@routine
def _through_root(root: Array, vector: Array, product: Array) -> None:
    for i in range(len(root)):
        product[i] = 0.0
    for j in range(len(root)):
        weight = vector[j]
        for i in range(len(root)):
            product[i] += root[j, i] * weight


@routine
def _kick(metric: Metric, gradient: Array, size: float, momentum: Array) -> None:
    scaled, product = metric.scratch[0], metric.scratch[1]
    for i in range(len(momentum)):
        product[i] = scaled[i] = metric.scale[i] * gradient[i]
    _through_root(metric.root, scaled, product)
    for i in range(len(momentum)):
        momentum[i] -= size * product[i]


@routine
def _drift(metric: Metric, momentum: Array, size: float, position: Array) -> None:
    product = metric.scratch[1]
    for i in range(len(momentum)):
        product[i] = momentum[i]
    _through_root(metric.root, momentum, product)
    for i in range(len(momentum)):
        position[i] += size * metric.scale[i] * product[i]


@routine
def _kinetic(momentum: Array) -> float:
    total = 0.0
    for value in momentum:
        total += value * value
    return total / 2


@routine
def _copy(source: Point, target: Point) -> None:
    target.energy[0] = source.energy[0]
    for i in range(len(source.position)):
        target.position[i], target.gradient[i] = source.position[i], source.gradient[i]


@template
def transition(
    potential: Callable[[Any, Array, Array], float],
    target: Any,
    metric: Metric,
    current: Point,
    trial: Point,
    momentum: Array,
    size: float,
    steps: int,
    margin: float,
) -> tuple[float, int]:
    """Take leapfrog steps, and move ``current`` there if the energy has risen by less than ``margin``.

    Returns that rise, which is infinite after a divergence, and the steps taken.
    """
    start = current.energy[0] + _kinetic(momentum)
    _copy(current, trial)
    _kick(metric, trial.gradient, size / 2, momentum)
    taken, rise = 0, 0.0
    while taken < steps and rise < DIVERGENCE:
        _drift(metric, momentum, size, trial.position)
        trial.energy[0] = potential(target, trial.position, trial.gradient)
        taken += 1
        _kick(metric, trial.gradient, size if taken < steps else size / 2, momentum)
        rise = trial.energy[0] - start
    rise += _kinetic(momentum)
    if not -math.inf < rise < DIVERGENCE:
        rise = math.inf
    if rise < margin:
        _copy(trial, current)
    return rise, taken
