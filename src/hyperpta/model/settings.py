"""The user's description of a model, as given by flags, a YAML file or Python."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields
from fractions import Fraction
from numbers import Integral
from typing import Any

import numpy as np

from hyperpta.constants import Array
from hyperpta.errors import InputError, suggestion
from hyperpta.model.correlations import PATTERNS, SAMPLED
from hyperpta.model.spectra import SPECTRA, Spectrum

MAX_MODES = 500
RED_KINDS = ("powerlaw", "free", "shared", "none")
LIKELIHOODS = ("fourier", "time-domain", "compressed")
AMPLITUDE_PRIORS = ("log-uniform", "uniform")
PULSAR_KEYS = ("red_modes", "dm_modes", "chromatic_modes", "chromatic_index")


@dataclass(frozen=True, kw_only=True)
class Model:
    """A common process, each pulsar's noise, and the priors. ``docs/models.md`` describes every field."""

    spectrum: str | Spectrum = "powerlaw"
    #: A pattern's name, a function of the angle in radians, or a matrix in the order of the pulsars.
    orf: str | Callable[[Array], Array] | Array = "hd"
    orf_bins: int = 7
    modes: int | str = "auto"
    gamma: float | None = None
    red: str = "powerlaw"
    red_modes: int | None = None
    dm_modes: int = 0
    chromatic_modes: int = 0
    chromatic_index: float = 4.0
    #: Take each pulsar's processes, mode counts and dips from its noise dictionary.
    stored_noise: bool = False
    fit_efac: bool = False
    likelihood: str = "fourier"
    oversample: int = 1
    oversample_below: int | None = None
    add_quadratic: bool = True
    amplitude_prior: str = "log-uniform"
    #: Parameter name, or a pattern with ``*``, to a (low, high) range or a fixed value.
    priors: Mapping[str, Any] = field(default_factory=dict)
    #: Pulsar name to its own values of ``PULSAR_KEYS``.
    pulsars: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.spectrum, Spectrum):
            check_choice("spectrum", self.spectrum, SPECTRA)
        check_choice("red", self.red, RED_KINDS)
        check_choice("likelihood", self.likelihood, LIKELIHOODS)
        check_choice("amplitude_prior", self.amplitude_prior, AMPLITUDE_PRIORS)
        for key in ("stored_noise", "fit_efac", "add_quadratic"):
            if not isinstance(getattr(self, key), bool):
                raise InputError(f"{key}: {getattr(self, key)!r} is not true or false")
        clean: dict[str, Any] = {
            "orf": _orf(self.orf),
            "chromatic_index": number("chromatic_index", self.chromatic_index),
            "priors": {str(name): _prior(name, value) for name, value in _items("priors", self.priors)},
            "pulsars": {str(name): _pulsar(name, own) for name, own in _items("pulsars", self.pulsars)},
        }
        least = {"orf_bins": 1, "oversample": 1, "dm_modes": 0, "chromatic_modes": 0}
        least |= {key: 1 for key in ("red_modes", "oversample_below") if getattr(self, key) is not None}
        if self.modes != "auto":
            least["modes"] = 1
        clean |= {key: count(key, getattr(self, key), low, MAX_MODES) for key, low in least.items()}
        if self.gamma is not None:
            clean["gamma"] = None if self.gamma == "free" else number("gamma", self.gamma)
        for key, value in clean.items():
            object.__setattr__(self, key, value)

    @classmethod
    def from_mapping(cls, settings: Mapping[str, Any]) -> "Model":
        """Build a model from a file's content. Keys may be spelt with hyphens, as the flags are."""
        named = {str(key).replace("-", "_"): value for key, value in _items("model", settings)}
        for key in named:
            check_choice("model", key, [entry.name for entry in fields(cls)])
        return cls(**named)

    def as_mapping(self) -> dict[str, Any]:
        """The settings as plain JSON values. A function is recorded by its name alone."""
        settings = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        if isinstance(self.spectrum, Spectrum):
            settings["spectrum"] = _function_label(self.spectrum.density)
        if isinstance(self.orf, np.ndarray):
            settings["orf"] = self.orf.tolist()
        elif callable(self.orf):
            settings["orf"] = _function_label(self.orf)
        return settings

    @property
    def orf_name(self) -> str:
        return self.orf if isinstance(self.orf, str) else "user"


def check_choice(key: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{key}: {value!r} is not known; {suggestion(value, choices)}")


def number(key: str, value: object) -> float:
    """A finite number, which may be written as text or as a fraction such as 13/3."""
    try:
        return float(Fraction(str(value).strip()))
    except (ValueError, ZeroDivisionError, OverflowError):
        raise InputError(f"{key}: {value!r} is not a finite number") from None


def count(key: str, value: object, least: int, most: float = np.inf) -> int:
    whole = value if isinstance(value, Integral) and not isinstance(value, bool) else number(key, value)
    if whole != int(whole) or not least <= int(whole) <= most:
        allowed = f"from {least} to {most}" if np.isfinite(most) else f"of {least} or more"
        raise InputError(f"{key}: {value!r} is not a whole number {allowed}")
    return int(whole)


def _function_label(function: Callable[..., Any]) -> str:
    return f"function {getattr(function, '__name__', type(function).__name__)}"


def _items(key: str, mapping: object) -> list[tuple[Any, Any]]:
    if not isinstance(mapping, Mapping):
        raise InputError(f"{key}: expected keys with values, found {mapping!r}")
    return list(mapping.items())


def _orf(orf: Any) -> Any:
    if isinstance(orf, str):
        check_choice("orf", orf, [*PATTERNS, *SAMPLED])
    elif not callable(orf):
        try:
            return np.array(orf, dtype=float)
        except (ValueError, TypeError):
            raise InputError("orf: expected a name, a function or a square matrix of numbers") from None
    return orf


def _prior(name: str, value: Any) -> float | list[float]:
    key = f"priors: {name}"
    if not isinstance(value, list | tuple):
        return number(key, value)
    bounds = [number(key, bound) for bound in value]
    if len(bounds) != 2 or bounds[0] >= bounds[1]:
        raise InputError(f"{key}: expected [low, high] with low < high, or one fixed value; found {value!r}")
    return bounds


def _pulsar(name: str, own: object) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for key, value in _items(f"pulsars: {name}", own):
        check_choice(f"pulsars: {name}", key, PULSAR_KEYS)
        label = f"pulsars: {name}: {key}"
        settings[key] = (
            number(label, value) if key == "chromatic_index" else count(label, value, 0, MAX_MODES)
        )
    return settings
