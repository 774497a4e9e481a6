"""The plots that every fit writes."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hyperpta.analysis.optimal import statistic_at
from hyperpta.analysis.runs import spread_points
from hyperpta.analysis.signals import signal_table
from hyperpta.analysis.spectrum import is_limit
from hyperpta.errors import warn
from hyperpta.likelihood.problem import Problem
from hyperpta.plots.chains import corner_figure, draw_trace
from hyperpta.plots.correlations import draw_optimal, draw_sampled
from hyperpta.plots.signals import signals_figure
from hyperpta.plots.spectrum import draw_band, draw_violins
from hyperpta.plots.style import BLACK, VERMILION, save_figure, styled
from hyperpta.results.result import Result

MOST_CORNER, MOST_TRACES, WORST_TRACES = 6, 4, 2
BAND_DRAWS, STATISTIC_DRAWS = 2000, 30

#: A figure and its title; None if the run has nothing to show in it.
Plot = tuple[Figure, str] | None


def save_plots(result: Result, folder: str | Path, problem: Problem) -> None:
    """Write a PNG for each of ``PLOTS``. One that cannot be computed gives a warning, and the run is kept."""
    for name, draw in PLOTS.items():
        path = Path(folder) / f"{name}.png"
        path.unlink(missing_ok=True)
        with styled():
            try:
                plot = draw(result, problem)
            except (ValueError, ArithmeticError) as error:
                warn(f"{path}: could not be drawn ({error})")
                continue
            if plot is not None:
                figure, title = plot
                title, colour = (title, BLACK) if result.converged else (f"NOT CONVERGED. {title}", VERMILION)
                figure.suptitle(title, color=colour, fontsize=10, y=1 - 0.1 / figure.get_figheight())
                save_figure(figure, path)


def _single() -> tuple[Figure, Axes]:
    figure = Figure(figsize=(6.5, 4.4))
    return figure, figure.add_axes((0.11, 0.11, 0.86, 0.8))


def _leading_names(result: Result, problem: Problem) -> list[str]:
    """The common process's parameters, and shared noise. For one pulsar, or if there are none, every parameter."""
    pulsars = problem.layout.pulsar_names
    own = ("gw_orf_", *(f"{name}_" for name in pulsars)) if len(pulsars) > 1 else ()
    return [name for name in result.chain if not name.startswith(own)] or list(result.chain)


def _spectrum(result: Result, problem: Problem) -> Plot:
    layout, (figure, axis) = problem.layout, _single()
    if layout.common.spectrum is None and any(name.startswith("gw_log10_rho_") for name in result.chain):
        draw_violins(axis, result)
    else:
        variances = layout.common.variances(layout.values(spread_points(result, problem, BAND_DRAWS)))
        limited = "gw_log10_A" in result.chain and is_limit(result, "gw_log10_A")
        draw_band(axis, layout.common.frequencies, variances, limited)
    return figure, "Spectrum of the common process"


def _corner(result: Result, problem: Problem) -> Plot:
    names = _leading_names(result, problem)
    some = f" of the first {MOST_CORNER} of {len(names)} parameters" if len(names) > MOST_CORNER else ""
    return corner_figure(result, names[:MOST_CORNER]), f"Posterior{some}" + ", 68% and 95%" * (len(names) > 1)


def _traces(result: Result, problem: Problem) -> Plot:
    names, parameters = _leading_names(result, problem)[:MOST_TRACES], result.summary["parameters"]
    names += sorted((name for name in parameters if name not in names), key=lambda n: parameters[n]["ess"])[
        :WORST_TRACES
    ]
    height = 1.1 + 1.1 * len(names)
    figure = Figure(figsize=(7.0, height))
    margins = {"left": 0.1, "right": 0.98, "bottom": 0.5 / height, "top": 1 - 0.6 / height, "hspace": 0.45}
    axes = np.ravel(figure.subplots(len(names), sharex=True, gridspec_kw=margins))
    for axis, name in zip(axes, names, strict=True):
        draw_trace(axis, result, name)
    axes[-1].set_xlabel("Draw")
    return figure, "Traces" + (
        " of the first parameters, and the slowest others" * (len(names) < len(parameters))
    )


def _correlations(result: Result, problem: Problem) -> Plot:
    if len(problem.layout.pulsar_names) < 2:
        return None
    figure, axis = _single()
    if problem.layout.fixed_correlation is None and any(name.startswith("gw_orf_") for name in result.chain):
        draw_sampled(axis, result)
    else:
        draw_optimal(axis, statistic_at(problem, spread_points(result, problem, STATISTIC_DRAWS)))
        if problem.model.orf_name != "curn":
            axis.set_title(
                "Noise fitted with correlations favours them: quote the S/N of a curn run", fontsize=7, pad=2
            )
    return figure, "Correlation between pulsars"


def _signals(result: Result, problem: Problem) -> Plot:
    time_label = "MJD" if problem.reduced.start else "Days from the array's start"
    figure = signals_figure(signal_table(result, problem), time_label)
    return figure, "Reconstructed signals less a quadratic: mean and sd"


PLOTS: dict[str, Callable[[Result, Problem], Plot]] = {
    "spectrum": _spectrum,
    "corner": _corner,
    "traces": _traces,
    "correlations": _correlations,
    "signals": _signals,
}
