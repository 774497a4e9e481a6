"""The optimal statistic: the correlated power, estimated from pairs of pulsars."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from hyperpta.analysis.runs import Finished, opened, problem_of, spread_points
from hyperpta.constants import Array
from hyperpta.errors import InputError, warn
from hyperpta.inference.prepare import point_vector, prepare
from hyperpta.likelihood.marginal import MarginalLikelihood, absorb
from hyperpta.likelihood.problem import Problem
from hyperpta.model.correlations import PATTERNS, SAMPLED, angle_bins, separations
from hyperpta.model.settings import Model, check_choice, count
from hyperpta.model.spectra import power_law

#: The index of the template for a spectrum that has no amplitude of its own, such as a free one.
TEMPLATE_INDEX = 13 / 3


@dataclass(frozen=True, eq=False)
class OptimalStatistic:
    """Estimates of the squared strain amplitude, one for each set of noise values.

    The errors hold for uncorrelated pulsars, and take the pairs to be independent.
    """

    pattern: str
    #: A row for each set of noise values: ``amplitude_squared``, its ``error`` and their ratio, ``snr``.
    draws: pd.DataFrame
    #: A row for each pair: ``first``, ``second``, ``angle`` in radians, ``correlation`` and ``error``.
    #: The last two are in units of the common process's squared amplitude, averaged over the draws.
    pairs: pd.DataFrame
    #: The pairs' weighted means, in bins that hold equally many: ``angle``, ``correlation`` and ``error``.
    binned: pd.DataFrame
    converged: bool = True  #: false if the draws come from a run that had not converged

    @property
    def amplitude_squared(self) -> float:
        return float(self.draws["amplitude_squared"].mean())

    @property
    def error(self) -> float:
        return float(self.draws["error"].mean())

    @property
    def snr(self) -> float:
        return float(self.draws["snr"].mean())

    def as_mapping(self) -> dict[str, Any]:
        keys = ("pattern", "converged", "amplitude_squared", "error", "snr")
        tables = {key: getattr(self, key).to_dict("list") for key in ("draws", "pairs", "binned")}
        return {key: getattr(self, key) for key in keys} | tables

    def __str__(self) -> str:
        lines = [
            f"Optimal statistic for {self.pattern}: "
            f"A^2 = {self.amplitude_squared:.4g} +- {self.error:.4g}, S/N {self.snr:.2f}"
        ]
        if len(self.draws) > 1:
            spread = self.draws.std()
            lines.append(
                f"These are means over {len(self.draws)} samples of the chain, whose sd is "
                f"{spread['amplitude_squared']:.3g} in A^2 and {spread['snr']:.2f} in S/N"
            )
        return "\n".join(lines + ["The run has NOT CONVERGED"] * (not self.converged))


def optimal_statistic(
    at: Finished | Mapping[str, float],
    *,
    data: Any = None,
    model: Model | None = None,
    pattern: str = "hd",
    bins: int = 10,
    draws: int = 500,
) -> OptimalStatistic:
    """The statistic marginalised over ``draws`` samples of a run (a ``Result`` or its folder), or at fixed noise.

    For fixed noise, ``at`` maps each parameter of ``model`` to its value, and ``data`` must be given.
    """
    check_choice("pattern", pattern, [name for name in PATTERNS if name != "curn"])
    bins, draws = count("bins", bins, 1), count("draws", draws, 1)
    with threadpool_limits(1):
        if not isinstance(at, Mapping):
            (result, _), problem = opened(at), problem_of(at, data, model)
            if problem.model.orf_name != "curn":
                warn(
                    "this run fitted its noise with correlations, which inflates the S/N; use a run with --orf curn"
                )
            statistic = statistic_at(problem, spread_points(result, problem, draws), pattern, bins)
            return replace(statistic, converged=result.converged)
        if data is None:
            raise InputError("data: the optimal statistic at fixed noise needs the data")
        model = model or Model()
        problem = prepare(data, replace(model, orf="curn") if model.orf_name in SAMPLED else model)
        return statistic_at(problem, point_vector(problem.layout, at, "the fixed noise")[None], pattern, bins)


def statistic_at(problem: Problem, points: Array, pattern: str = "hd", bins: int = 10) -> OptimalStatistic:
    """A^2 = sum Gamma rho / sigma^2 over sum Gamma^2 / sigma^2, at each of the points, (draws, parameters)."""
    layout = problem.layout
    names = np.array(layout.pulsar_names)
    if len(names) < 2:
        raise InputError("the optimal statistic needs two or more pulsars")
    lower = np.tril_indices(len(names), -1)
    angles = separations(layout.positions)[lower]
    expected = PATTERNS[pattern](angles)
    likelihood = MarginalLikelihood(problem)
    rows, correlations, errors = [], np.zeros(len(angles)), np.zeros(len(angles))
    for point in points:
        products, weights, level = _pair_products(likelihood, point)
        products, weights = products[lower], np.maximum(weights[lower], np.finfo(float).tiny)
        information = weights @ expected**2
        rows.append((products @ expected / information, information**-0.5))
        correlations += products / weights / level / len(points)
        errors += weights**-0.5 / level / len(points)

    estimates = pd.DataFrame(rows, columns=["amplitude_squared", "error"])
    estimates["snr"] = estimates["amplitude_squared"] / estimates["error"]
    pairs = pd.DataFrame({"first": names[lower[1]], "second": names[lower[0]], "angle": angles})
    pairs["correlation"], pairs["error"] = correlations, errors
    which = angle_bins(layout.positions, min(bins, len(angles)))[lower]
    totals = np.bincount(which, errors**-2)
    means = {key: np.bincount(which, pairs[key] * errors**-2) / totals for key in ("angle", "correlation")}
    return OptimalStatistic(pattern, estimates, pairs, pd.DataFrame(means | {"error": totals**-0.5}))


def _pair_products(likelihood: MarginalLikelihood, point: Array) -> tuple[Array, Array, float]:
    """rho / sigma^2 = X_a' S X_b and 1 / sigma^2 = tr(Z_a S Z_b S), each (N, N), and the common process's A^2.

    X = F'C^-1 r and Z = F'C^-1 F, where a pulsar's covariance C holds its own noise and the common process.
    S is the common spectrum at unit amplitude. For a spectrum with no amplitude it is a power law, and A^2 is
    the amplitude that the same weights would find in the process's own variances.
    """
    layout = likelihood.layout
    values, common = layout.values(point), layout.common
    variances = np.repeat(common.variances(values), 2)
    modes = absorb(likelihood.common_modes(point), np.outer(np.diag(layout.correlation(values)), variances))
    if "gw_log10_A" in layout.slot_names:
        shape = variances / 10.0 ** (2 * values[layout.slot_names.index("gw_log10_A")])
    else:
        shape = np.repeat(power_law(common.frequencies, 0.0, TEMPLATE_INDEX) * common.widths, 2)
    root = np.sqrt(shape)
    projections, grams = modes.projection * root, modes.gram * np.outer(root, root)
    flat = grams.reshape(len(grams), -1)
    by_column = (grams.sum(axis=0) ** 2 - (grams**2).sum(axis=0)).sum(axis=0)
    ratios = variances / shape
    level = ratios[0] if "gw_log10_A" in layout.slot_names else by_column @ ratios / by_column.sum()
    return projections @ projections.T, flat @ flat.T, float(level)
