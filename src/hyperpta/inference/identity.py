"""What makes two runs the same: the data, the settings and the code."""

import hashlib
import json
import platform
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

import hyperpta
from hyperpta.data.pulsar import Pulsar
from hyperpta.likelihood.problem import Problem
from hyperpta.reduction.statistics import Reduced
from hyperpta.samplers.run import Options

#: Options that leave the chain as it is.
_INCIDENTAL = ("threads", "progress", "max_minutes")
#: Subpackages whose code decides the chain.
_NUMERICAL = ("compiled", "likelihood", "model", "noise_run", "reduction", "samplers")


def data_hash(data: Sequence[Pulsar] | Reduced) -> str:
    """A digest of the numbers that were read, whatever the model and wherever the files lie."""
    parts: list[Any] = []
    if isinstance(data, Reduced):
        for each in data.pulsars:
            parts += [each.name, each.position, each.gram, each.projection, each.chi_square, data.grid.span]
    else:
        for pulsar in data:
            parts += [
                value for key, value in vars(pulsar).items() if key not in ("source", "backends", "noise")
            ]
            parts += [pulsar.backends.tolist(), dict(pulsar.noise)]
    return _digest(parts)


def identity_of(settings: dict[str, Any], data: str, options: Options) -> dict[str, str]:
    chosen = {key: value for key, value in asdict(options).items() if key not in _INCIDENTAL}
    return {"data": data, "settings": _digest([settings, chosen]), "code": _code_hash()}


def model_settings(problem: Problem) -> dict[str, Any]:
    """The model, with a user's functions represented by their values."""
    layout = problem.layout
    values = layout.values(layout.priors.sample(np.random.default_rng(0), 3))
    probes = [np.log(layout.common.variances(values)), layout.correlation(values)]
    rounded = [(np.round(probe, 6) + 0.0).tolist() for probe in probes]
    return {"model": problem.model.as_mapping(), "priors": layout.priors.as_mapping(), "probes": rounded}


@cache
def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "numba")}
    return {"hyperpta": hyperpta.__version__, "python": platform.python_version(), **libraries}


@cache
def _code_hash() -> str:
    root = Path(hyperpta.__file__).parent
    sources = sorted(path for folder in _NUMERICAL for path in (root / folder).rglob("*.py"))
    return _digest([versions(), *(path.read_text(encoding="utf-8") for path in sources)])


def _digest(parts: Iterable[Any]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        is_array = isinstance(part, np.ndarray)
        digest.update(part.tobytes() if is_array else json.dumps(part, sort_keys=True, default=str).encode())
    return digest.hexdigest()
