"""The posterior and evidence of up to four parameters, from few evaluations of a costly likelihood.

A surrogate of the log-posterior is refined in batches. Each batch is first a test of the surrogate that has not
seen it, and a run has converged only when two tests in a row are passed.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from hyperpta.constants import Array
from hyperpta.errors import InputError, warn
from hyperpta.likelihood.choose import likelihood_of
from hyperpta.likelihood.problem import Problem
from hyperpta.model.kernel import LEAST_GAMMA
from hyperpta.model.priors import Priors
from hyperpta.samplers.checkpoint import Checkpoint, Journal, OutOfTimeError
from hyperpta.samplers.diagnostics import resample
from hyperpta.samplers.pilot import pilot_samples
from hyperpta.samplers.progress import bar
from hyperpta.samplers.run import Options, Run
from hyperpta.samplers.surrogate import Cloud, Frame, Surrogate, spread_out

#: A test is passed if the posterior-weighted rms error of the held-out values is below ``TOLERANCE``, and less
#: than ``EDGE_MASS`` of the posterior lies in the outer part of the region where the surrogate is trusted.
TOLERANCE, EDGE_MASS, EDGE = 0.1, 0.005, 0.75
#: Evaluations for each parameter, after which a run ends unconverged.
MOST_EVALUATIONS = 250
#: New points follow the posterior to this power, so that they reach well into its tails.
TEMPERING = 0.6
#: The share of the old frame in each new one, so that one poor surrogate does not lose the posterior.
INERTIA = 0.4
DRAWS, MOST_DRAWS = 10_000, 2_000_000
#: A second mode matters if a point in it is within this of the peak's log-density.
RIVAL_DEPTH = 6.0


class Coordinates:
    """The parameters, with ln(gamma - 1) for each index whose likelihood ends at gamma = 1.

    The variance has a pole there, which is smooth in the logarithm.
    """

    def __init__(self, priors: Priors, walled: np.ndarray) -> None:
        self.priors, self._walled = priors, walled
        nearest = LEAST_GAMMA + 1e-5 * (priors.upper - LEAST_GAMMA)
        self._lowest = np.where(walled, np.maximum(priors.lower, nearest), priors.lower)
        self.box = self.forward(self._lowest), self.forward(priors.upper)

    def forward(self, points: Array) -> Array:
        """A point beyond the wall is reflected in it."""
        points = np.where(self._walled, LEAST_GAMMA + np.abs(points - LEAST_GAMMA), points)
        points = np.clip(points, self._lowest, self.priors.upper)
        points[..., self._walled] = np.log(points[..., self._walled] - LEAST_GAMMA)
        return points

    def backward(self, positions: Array) -> Array:
        points = positions.copy()
        points[..., self._walled] = LEAST_GAMMA + np.exp(points[..., self._walled])
        return np.clip(points, self._lowest, self.priors.upper)

    def log_prior(self, positions: Array) -> Array:
        return self.priors.log_density(self.backward(positions)) + positions[..., self._walled].sum(axis=-1)


@dataclass(frozen=True, eq=False)
class Refined:
    surrogate: Surrogate
    held_out_error: float  #: the larger of the last two tests'
    edge_mass: float
    converged: bool


def sample(problem: Problem, options: Options, checkpoint: Checkpoint) -> Run:
    priors, rng = problem.layout.priors, np.random.default_rng(options.seed)
    is_index = np.char.endswith(priors.names, "_gamma") & (priors.lower <= LEAST_GAMMA)
    with checkpoint.phase("warmup"):
        likelihood = Journal(likelihood_of(problem), checkpoint)
        coordinates = Coordinates(priors, is_index & (problem.model.likelihood != "fourier"))
        pilot = coordinates.forward(pilot_samples(problem, options.seed, 2000))

    def log_posterior(position: Array) -> float:
        progress.update()
        return likelihood(coordinates.backward(position)) + float(coordinates.log_prior(position))

    def is_late() -> bool:
        try:
            likelihood.stop_if_late(options.max_minutes)
        except OutOfTimeError:
            return True
        return False

    with checkpoint.phase("sampling"), bar(options.progress, "likelihood evaluations") as progress:
        refined = refine(log_posterior, pilot, coordinates.box, rng, is_late)
        cloud = refined.surrogate.cloud(DRAWS, rng)
        rivalled = _has_rival(coordinates, cloud, log_posterior)
        if cloud.size < (wanted := 1.2 * options.ess):
            cloud = refined.surrogate.cloud(min(int(1.5 * DRAWS * wanted / cloud.size), MOST_DRAWS), rng)
    return Run(
        samples=resample(coordinates.backward(cloud.points), cloud.log_weights, rng)[None],
        ess=np.full(len(priors), cloud.size),
        converged=refined.converged and not rivalled and cloud.size >= options.ess,
        evaluations=likelihood.calls,
        dimension=len(priors),
        ln_evidence=cloud.ln_integral,
        ln_evidence_err=float(np.sqrt(refined.held_out_error**2 + refined.edge_mass**2 + 1 / cloud.size)),
        details={"held_out_error": refined.held_out_error, "edge_mass": refined.edge_mass},
    )


def _has_rival(coordinates: Coordinates, cloud: Cloud, log_posterior: Callable[[Array], float]) -> bool:
    """Whether the background and a shared red noise could trade places, in a mode that the surrogate never saw."""
    names = coordinates.priors.names
    twins = [
        name.replace("gw_", "red_noise_") if name.startswith("gw_") else name.replace("red_noise_", "gw_")
        for name in names
    ]
    if set(twins) != set(names):
        return False
    peak = coordinates.backward(cloud.points[cloud.values.argmax()])
    rival = coordinates.forward(peak[[names.index(twin) for twin in twins]])
    distances = np.linalg.norm((cloud.points - rival) / cloud.points.std(axis=0), axis=1)
    if distances.min() < 1 or log_posterior(rival) < cloud.values.max() - RIVAL_DEPTH:
        return False
    warn("the background and the shared red noise fit about as well exchanged; use the nested sampler")
    return True


def refine(
    log_density: Callable[[Array], float],
    pilot: Array,
    box: tuple[Array, Array],
    rng: np.random.Generator,
    is_late: Callable[[], bool] = lambda: False,
) -> Refined:
    """A tested surrogate of a log-density on a box. ``pilot``, (draws, d), need only be roughly right."""
    dimension = pilot.shape[1]

    def evaluate(points: Array) -> Array:
        return np.nan_to_num([log_density(point) for point in points], nan=-np.inf, neginf=-np.inf)

    frame = Frame(pilot.mean(axis=0), np.diag(box[1] - box[0])).moved(pilot, None, 1e-12)
    points = _first_points(pilot, frame, box, rng)
    values = evaluate(points)
    if not np.isfinite(values).any():
        raise InputError("priors: the likelihood is zero at every point that was tried")
    surrogate, cloud = _fit(points, values, frame, box, None, rng)
    errors: list[float] = []
    while True:
        batch = max(4 * dimension, 6, len(points) // 20)
        chosen = surrogate.most_uncertain(cloud.points, TEMPERING * cloud.values, batch)
        exact = evaluate(cloud.points[chosen])
        predicted, found = surrogate.squeezed(cloud.values[chosen]), surrogate.squeezed(exact)
        # A point stands for the mass of the gap that it fills, by the prediction or in truth, whichever is more.
        weights = softmax(np.maximum(predicted, found) + dimension * np.log(cloud.distances[chosen]))
        errors.append(float(np.sqrt(weights @ (found - predicted) ** 2)))

        points, values = np.concatenate([points, cloud.points[chosen]]), np.append(values, exact)
        surrogate, cloud = _fit(points, values, surrogate.frame, box, surrogate, rng)
        edge_mass = float(cloud.weights[cloud.distances > EDGE * surrogate.reach].sum())
        converged = len(errors) > 1 and max(errors[-2:]) < TOLERANCE and edge_mass < EDGE_MASS
        if converged or len(points) >= MOST_EVALUATIONS * dimension or is_late():
            return Refined(surrogate, max(errors[-2:]), edge_mass, converged)


def _first_points(pilot: Array, frame: Frame, box: tuple[Array, Array], rng: np.random.Generator) -> Array:
    """Twice as many as a quadratic has coefficients, from the middle of the pilot out to its edges."""
    dimension = pilot.shape[1]
    candidates = pilot + 0.2 * rng.normal(size=pilot.shape) @ frame.factor.T  # so that none repeats
    candidates = candidates[((candidates > box[0]) & (candidates < box[1])).all(axis=1)]
    white = frame.whiten(candidates)
    scores, count = -(white**2).sum(axis=1) / 5, (dimension + 1) * (dimension + 2)
    return candidates[spread_out(white, scores, np.full(len(white), 10.0), count)]


def _fit(
    points: Array,
    values: Array,
    frame: Frame,
    box: tuple[Array, Array],
    before: Surrogate | None,
    rng: np.random.Generator,
) -> tuple[Surrogate, Cloud]:
    """Fit, and move the frame towards the posterior that the fit gives."""
    surrogate = Surrogate(points, values, frame, box, before)
    cloud = surrogate.cloud(DRAWS // 2, rng)
    surrogate.frame = frame.moved(cloud.points, cloud.weights, INERTIA)
    return surrogate, surrogate.cloud(DRAWS, rng)
