"""Noise dictionaries: which key belongs to which pulsar and backend."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from hyperpta.data.pulsar import Pulsar

#: ``log10_equad`` is the name that enterprise gave to ``log10_tnequad`` before version 3.3.
EQUADS = ("log10_t2equad", "log10_tnequad", "log10_equad")
WHITE_TERMS = ("efac", *EQUADS, "log10_ecorr")


def white_key(name: str, backend: str, term: str) -> str:
    """enterprise's name for a white-noise parameter. An empty backend is left out of it."""
    return "_".join(part for part in (name, backend, term) if part)


def white_values(pulsar: Pulsar) -> dict[str, dict[str, float]]:
    """Each backend's stored values, by term."""
    return {
        backend: {term: float(pulsar.noise[key]) for term, key in keys.items()}
        for backend, keys in white_keys(pulsar).items()
    }


def white_keys(pulsar: Pulsar) -> dict[str, dict[str, str]]:
    """For each backend, the key of the dictionary that gives each of its terms.

    A key that names no backend (``<pulsar>_efac``) belongs to the TOAs with an empty flag. Where there are
    none, it serves every backend that has no such key of its own.
    """
    backends = np.unique(pulsar.backends).tolist()
    general = {} if "" in backends else _own_keys(pulsar.noise, pulsar.name, "")
    keys = {}
    for backend in backends:
        own = _own_keys(pulsar.noise, pulsar.name, backend)
        keys[backend] = {term: key for term, key in general.items() if not _replaced(term, own)} | own
    return keys


def _own_keys(noise: Mapping[str, Any], name: str, backend: str) -> dict[str, str]:
    spellings = [("log10_ecorr", white_key(f"{name}_basis_ecorr", backend, "log10_ecorr"))]
    spellings += [(term, white_key(name, backend, term)) for term in WHITE_TERMS]
    return {term: key for term, key in spellings if noise.get(key) is not None}


def _replaced(term: str, terms: Collection[str]) -> bool:
    """Whether one of ``terms`` takes the place of ``term``. An EQUAD replaces one of either convention."""
    return term in terms or (term in EQUADS and any(equad in terms for equad in EQUADS))
