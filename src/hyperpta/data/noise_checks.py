"""Checks of noise dictionaries: no value is impossible, and no key or backend is passed over in silence."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from hyperpta.data.noise import EQUADS, WHITE_TERMS, unused_keys, white_keys
from hyperpta.data.pulsar import Pulsar
from hyperpta.data.text import listing
from hyperpta.errors import InputError, warn

EFAC_LIMITS = (1e-3, 1e3)
LARGEST_LOG10_SECONDS = -2.0


def check_values(label: str, noise: Mapping[str, Any]) -> None:
    """Refuse white-noise values that are not numbers, or that can't be in the units of their keys."""
    for key, value in noise.items():
        if value is None or not key.endswith(WHITE_TERMS):
            continue
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if math.isnan(number):
            raise InputError(f"{label}: {key} is {value!r}, which is not a number")
        low, high = EFAC_LIMITS
        if key.endswith("efac") and not low <= number <= high:
            raise InputError(f"{label}: {key} is {value!r}, but an EFAC lies between {low:g} and {high:g}")
        if not key.endswith("efac") and number > LARGEST_LOG10_SECONDS:
            raise InputError(f"{label}: {key} is {value!r}, but should be log10 of seconds, such as -6.5")


def report_keys(pulsars: Sequence[Pulsar]) -> None:
    """Warn of keys that match no backend, backends that have no key, and doubtful EQUADs."""
    bare, legacy = [], []
    for pulsar in pulsars:
        keys = white_keys(pulsar)
        if unused := unused_keys(pulsar):
            warn(
                f"{pulsar.name}: these noise keys match no backend or known term, and are not used: "
                f"{listing(unused)}. The backends are {listing(keys, 8)}"
            )
        if any(keys.values()):
            _report_backends(pulsar, keys)
        else:
            bare.append(pulsar.name)
        if any("log10_equad" in terms for terms in keys.values()):
            legacy.append(pulsar.name)
    if bare and len(bare) < len(pulsars):
        warn(f"unlike the others, {listing(bare)} have no white-noise values: their errors are used as given")
    if legacy:
        warn(
            f"{listing(legacy)}: log10_equad is read as log10_tnequad (not scaled by EFAC), as in enterprise "
            "before 3.3; rename it log10_t2equad if it follows tempo2"
        )


def _report_backends(pulsar: Pulsar, keys: Mapping[str, Mapping[str, str]]) -> None:
    equads = {backend: [terms[term] for term in EQUADS if term in terms] for backend, terms in keys.items()}
    if missing := [backend for backend, terms in keys.items() if "efac" not in terms]:
        warn(f"{pulsar.name}: no EFAC is given for the backends {listing(missing)}, so it is 1")
    missing = [backend for backend, own in equads.items() if not own]
    if missing and len(missing) < len(keys):
        warn(f"{pulsar.name}: no EQUAD is given for the backends {listing(missing)}, so it is 0")
    for backend, own in equads.items():
        if "log10_tnequad" in keys[backend] and "log10_equad" in keys[backend]:
            raise InputError(f"{pulsar.label}: {listing(own[-2:])} are two names for one value; keep one")
        if len(own) > 1:
            warn(f"{pulsar.name}: one backend has both kinds of EQUAD, and both are added: {listing(own)}")
