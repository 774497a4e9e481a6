"""Correlation against the angle between pulsars."""

import numpy as np
from matplotlib.axes import Axes

from hyperpta.analysis.correlations import sampled_correlations
from hyperpta.analysis.optimal import OptimalStatistic
from hyperpta.model.correlations import hellings_downs
from hyperpta.plots.style import BLACK, BLUE, GREY
from hyperpta.results.result import Result


def draw_sampled(axis: Axes, result: Result, colour: str = BLUE) -> None:
    """The posterior correlations of a ``binned`` or ``pairs`` run."""
    table = sampled_correlations(result)
    angles = np.degrees(table["angle"])
    errors = [table["q50"] - table["q05"], table["q95"] - table["q50"]]
    if result.summary["model"]["orf"] == "binned":
        spans = np.abs([angles - np.degrees(table[side]) for side in ("angle_low", "angle_high")])
        axis.errorbar(angles, table["q50"], errors, spans, "o", color=colour, label="median and 90% interval")
    else:
        label = "median and 90% interval; the prior pulls these towards zero"
        axis.errorbar(angles, table["q50"], errors, fmt=".", color=colour, ecolor=f"{colour}30", label=label)
    _finish(axis, "Correlation")


def draw_optimal(axis: Axes, statistic: OptimalStatistic, colour: str = BLUE) -> None:
    """The optimal statistic's pairs, in bins of angle."""
    table = statistic.binned
    label = rf"optimal statistic, S/N {statistic.snr:.1f}; 1$\sigma$ errors if uncorrelated"
    axis.errorbar(
        np.degrees(table["angle"]), table["correlation"], table["error"], fmt="o", color=colour, label=label
    )
    _finish(axis, "Cross power / common power")


def _finish(axis: Axes, quantity: str) -> None:
    angles = np.linspace(0, np.pi, 181)
    axis.axhline(0, color=GREY, linestyle=":", linewidth=0.8)
    axis.plot(np.degrees(angles), hellings_downs(angles), color=BLACK, label="Hellings-Downs")
    axis.set(
        xlim=(0, 180), xticks=range(0, 181, 30), xlabel="Angle between pulsars / degrees", ylabel=quantity
    )
    bottom, top = axis.get_ylim()
    axis.set_ylim(top=top + 0.15 * (top - bottom))
    axis.legend(loc="upper center")
