"""The samplers, what each can handle, and the automatic choice. A new one takes a line in ``SAMPLERS``."""

from collections.abc import Callable
from pkgutil import resolve_name

import numpy as np

from hyperpta.errors import InputError
from hyperpta.likelihood.problem import Problem
from hyperpta.model.correlations import is_singular
from hyperpta.model.layout import Layout
from hyperpta.samplers.checkpoint import Checkpoint
from hyperpta.samplers.run import Options, Run

Sampler = Callable[[Problem, Options, Checkpoint], Run]


def _gibbs_objection(layout: Layout) -> str | None:
    if layout.model.likelihood != "fourier":
        return "needs the Fourier likelihood"
    return "cannot sample every pair's correlation" if layout.model.orf_name == "pairs" else None


def _ghs_objection(layout: Layout) -> str | None:
    if layout.model.likelihood != "fourier":
        return "needs the Fourier likelihood"
    if layout.common.log_linear() is None:
        return "needs a power law or a free spectrum"
    if layout.model.orf_name == "binned":
        return "cannot sample binned correlations"
    if layout.model.orf_name == "pairs" and not _pairs_are_free(layout):
        return "cannot give the pairs' correlations a prior of their own"
    if layout.fixed_correlation is not None and is_singular(layout.fixed_correlation):
        return "needs a correlation matrix that has an inverse"
    return None


def _pairs_are_free(layout: Layout) -> bool:
    priors, count = layout.priors, len(layout.pulsar_names)
    is_pair = np.char.startswith(priors.names, "gw_orf_")
    return int((is_pair & (priors.lower == -1) & (priors.upper == 1)).sum()) == count * (count - 1) // 2


def _nested_objection(layout: Layout) -> str | None:
    if layout.fixed_correlation is None:
        return "needs fixed correlations"
    return "handles at most 80 parameters" if len(layout.priors) > 80 else None


def _quadrature_objection(layout: Layout) -> str | None:
    return "handles at most 4 parameters" if len(layout.priors) > 4 else _nested_objection(layout)


#: The module of each sampler's ``sample``, and why it could not run a model. ``auto`` takes the first that can;
#: docs/performance.md has the measurements behind this order.
SAMPLERS: dict[str, tuple[str, Callable[[Layout], str | None]]] = {
    "gibbs": ("hyperpta.samplers.gibbs.sampler", _gibbs_objection),
    "ghs": ("hyperpta.samplers.ghs.sampler", _ghs_objection),
    "quadrature": ("hyperpta.samplers.quadrature", _quadrature_objection),
    "nested": ("hyperpta.samplers.nested.sampler", _nested_objection),
}


def choose_sampler(name: str, layout: Layout) -> tuple[str, Sampler]:
    if not len(layout.priors):
        raise InputError("priors: every parameter is fixed, so there is nothing to sample")
    objections = {each: objection(layout) for each, (_, objection) in SAMPLERS.items()}
    able = [each for each, objection in objections.items() if objection is None]
    if not able:
        raise InputError(
            "no sampler can run this model: " + "; ".join(f"{k} {v}" for k, v in objections.items())
        )
    if name == "auto":
        name = able[0]
    if name not in able:
        raise InputError(f"sampler: {name} {objections[name]}; for this model use {' or '.join(able)}")
    return name, resolve_name(f"{SAMPLERS[name][0]}:sample")
