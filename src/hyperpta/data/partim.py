"""par and tim pairs, read through PINT, which is an optional extra."""

import io
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from hyperpta.constants import DAY, Array
from hyperpta.data import tempo2
from hyperpta.data.pulsar import Pulsar
from hyperpta.data.tempo2 import plain
from hyperpta.data.text import listing, read_text
from hyperpta.errors import InputError, warn

#: The flags that can name a backend, in enterprise's order of preference. ``-fe`` with ``-be`` comes last.
BACKEND_FLAGS = ("group", "g", "sys", "i", "f")
#: PINT's remarks on matters that we deal with, or report in our own words.
HANDLED = re.compile("TCB|T2 binary|UNITS is not|EPHVER|Invalid altitude")
#: A difference from tempo2 is reported when it passes this share of a TOA's error.
NOTICEABLE = 0.1


def find_pairs(files: Sequence[Path]) -> list[tuple[Path, Path]]:
    """Pair each par file with the tim file of the same stem, or else the one that starts with its pulsar."""
    pars, tims = ([file for file in files if file.suffix.lower() == kind] for kind in (".par", ".tim"))
    pairs = []
    for par in pars:
        matches = [tim for tim in tims if tim.stem == par.stem]
        matches = matches or [tim for tim in tims if _first_word(tim) == _first_word(par)]
        if len(matches) != 1:
            found = f"could go with {listing(tim.name for tim in matches)}" if matches else "has no tim file"
            raise InputError(f"{par}: {found}; put one named {par.stem}.tim beside it")
        pairs.append((par, matches[0]))
    alone = sorted(set(tims) - {tim for _, tim in pairs})
    if alone and not pairs:
        raise InputError(f"{alone[0]}: has no par file; put one named {alone[0].stem}.par beside it")
    if alone:
        warn(f"{listing(alone)}: no par file goes with these, so they are used only if another INCLUDEs them")
    return pairs


def read_pairs(pairs: Sequence[tuple[Path, Path]], ephemeris: str | Path | None = None) -> list[Pulsar]:
    """Residuals and design matrices at the par files' values. Each warning comes once, naming its pulsars."""
    if find_spec("pint") is None or find_spec("pint.toa") is None:
        raise InputError(f"{pairs[0][0]}: reading par and tim files needs PINT: pip install pint-pulsar")
    pulsars, concerned = [], defaultdict(list)
    for par, tim in pairs:
        with _quiet_pint() as remarks:
            pulsars.append(_read_pair(par, tim, ephemeris, remarks))
        for remark in dict.fromkeys(remarks):
            concerned[remark].append(pulsars[-1].name)
    for remark, names in concerned.items():
        warn(f"{listing(names, 3)}: {remark}")
    return pulsars


def _read_pair(par: Path, tim: Path, ephemeris: str | Path | None, remarks: list[str]) -> Pulsar:
    from pint.models import get_model
    from pint.residuals import Residuals
    from pint.toa import get_TOAs

    text, arrivals = read_text(par), read_text(tim)
    includes = re.search(r"(?im)^[ \t]*INCLUDE\b", arrivals)  # PINT finds those files from the path
    entries = tempo2.par_entries(text)
    from_tempo2 = tempo2.is_tempo2(entries)
    if from_tempo2:
        assumed = [f"{key} {value}" for key, value in tempo2.DEFAULTS.items() if key not in entries]
        text = "\n".join([text, *assumed])
        remarks.append(
            "written by tempo2 and read by PINT, whose conversion of TCB and of the T2 binary model is "
            "approximate" + (f"; tempo2's defaults are assumed ({', '.join(assumed)})" if assumed else "")
        )
    elif "UNITS" not in entries:
        remarks.append("the par file gives no UNITS, so they are TDB as in PINT; tempo2 would assume TCB")
    tempo2.declare_axis()
    with _blaming(par, "read it as a timing model"):
        model = get_model(io.StringIO(text), allow_tcb=True, allow_T2=True)
    with _ephemeris(par, ephemeris, model.EPHEM.value, remarks) as kernel:
        with _blaming(tim, "read its TOAs and correct their clocks"):
            toas = get_TOAs(tim if includes else io.StringIO(arrivals), model=model, ephem=kernel)
        with _blaming(par, f"apply it to {tim.name}"):
            errors = plain(toas.get_errors(), "s")
            residuals = plain(
                Residuals(toas, model, subtract_mean=True, use_weighted_mean=False).time_resids, "s"
            )
            if from_tempo2:
                residuals += _towards_tempo2(model, toas, errors, remarks)
            times = plain(model.get_barycentric_toas(toas), "day") * DAY
            design_matrix = np.asarray(model.designmatrix(toas)[0], dtype=float)
            position = plain(model.get_psr_coords().icrs.represent_as("unitspherical").to_cartesian().xyz, "")
            frequencies = plain(model.barycentric_radio_freq(toas), "MHz")
    remarks += _doubts(model, toas, residuals)
    order = np.argsort(times, kind="stable")
    return Pulsar(
        name=model.PSR.value or _first_word(par),
        position=position,
        toas=times[order],
        residuals=residuals[order],
        errors=errors[order],
        design_matrix=design_matrix[order],
        radio_frequencies=frequencies[order],
        backends=np.array([_backend(flags) for flags in toas.table["flags"]], dtype=str)[order],
        source=str(par),
    )


def _towards_tempo2(model: Any, toas: Any, errors: Array, remarks: list[str]) -> Array:
    """What to add to PINT's residuals to get tempo2's."""
    changes = {
        "some TOAs are below the horizon; they get tempo2's tropospheric delay, where PINT gives none": (
            -tempo2.troposphere_difference(model, toas)
        ),
        "the ELL1 orbit is taken to first order in eccentricity, as in tempo2; PINT goes to third": (
            tempo2.higher_order_ell1(model, toas)
        ),
    }
    remarks += [remark for remark, change in changes.items() if np.any(np.abs(change) > NOTICEABLE * errors)]
    return np.sum(list(changes.values()), axis=0)


def _doubts(model: Any, toas: Any, residuals: Array) -> list[str]:
    doubts = {
        "SINI is 1, as tempo2 writes it when a fit goes past 1, so the Shapiro delay may be wrong": (
            "SINI" in model.params and model.SINI.value == 1
        ),
        "the par file's noise lines (EFAC, ECORR, red noise, ...) are not used; give a noise dictionary": (
            bool(model.NoiseComponent_list)
        ),
        "the TOAs are wideband, and their DM measurements are not used": toas.is_wideband(),
        "the residuals fill most of a pulse period, so the timing solution may have lost phase": (
            np.ptp(residuals) * model.F0.value > 0.8
        ),
    }
    return [doubt for doubt, applies in doubts.items() if applies]


@contextmanager
def _ephemeris(par: Path, chosen: str | Path | None, asked: str | None, remarks: list[str]) -> Iterator[str]:
    """Make PINT use a file, or else a named ephemeris from its cache or the network, and yield its name."""
    from astropy.coordinates import solar_system_ephemeris
    from pint import solar_system_ephemerides as kernels

    wanted = str(chosen or asked or "")
    if not wanted:
        raise InputError(f"{par}: has no EPHEM line; add one, or give a .bsp file as the ephemeris")
    file = None if re.fullmatch(r"de\d{3}\w?", wanted.lower()) else Path(wanted)
    if chosen and file and not file.is_file():
        raise InputError(f"{file}: no such ephemeris file")
    name = (file.stem if file else wanted).lower()
    if asked and name != asked.lower():
        remarks.append(f"the ephemeris is {name.upper()}, though the par file was fitted with {asked}")
    # PINT takes a name that it has loaded before to be astropy's current ephemeris still.
    kernels.loaded_ephems.clear()
    with solar_system_ephemeris.set("builtin"):
        try:
            if file and chosen:
                solar_system_ephemeris.set(str(file))
                kernels.loaded_ephems[name] = str(file)
            else:
                kernels.load_kernel(name)
        except (OSError, ValueError) as error:
            raise InputError(
                f"{par}: the ephemeris {wanted} can't be loaded or downloaded; give a JPL .bsp file as the "
                "ephemeris (the skyfield-data package holds de421.bsp)"
            ) from error
        try:
            yield name
        finally:
            kernels.loaded_ephems.clear()


@contextmanager
def _quiet_pint() -> Iterator[list[str]]:
    """Collect PINT's warnings in place of its log, and use the Earth-rotation tables that astropy ships."""
    from astropy.utils import iers
    from loguru import logger

    remarks: list[str] = []

    def collect(message: object) -> None:
        if not HANDLED.search(str(message)):
            remarks.append(f"PINT says: {' '.join(str(message).split())}")

    with suppress(ValueError):
        logger.remove(0)  # loguru's default handler, which prints every debugging line
    sink = logger.add(collect, level="WARNING", format="{message}", filter="pint")
    try:
        with (
            iers.conf.set_temp("auto_download", False),
            iers.conf.set_temp("auto_max_age", None),
            warnings.catch_warnings(record=True) as caught,
        ):
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", UserWarning)
            yield remarks
        for warning in caught:
            collect(warning.message)
    finally:
        logger.remove(sink)


@contextmanager
def _blaming(path: Path, task: str) -> Iterator[None]:
    """PINT meets a bad file with almost any type of exception."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:300]
        raise InputError(f"{path}: PINT could not {task} ({type(error).__name__}: {cause})") from error


def _backend(flags: Any) -> str:
    for flag in BACKEND_FLAGS:
        if flags.get(flag):
            return str(flags[flag])
    return f"{flags['fe']}_{flags['be']}" if flags.get("fe") and flags.get("be") else ""


def _first_word(file: Path) -> str:
    return re.split(r"[_.]", file.name)[0]
