"""From whatever the user has to a list of pulsars."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any
from urllib.parse import quote

from hyperpta.data.feather import read_pulsar, write_pulsar
from hyperpta.data.pulsar import Pulsar
from hyperpta.errors import InputError


def load_pulsars(source: Any, *, noise: Any = None, ephemeris: str | Path | None = None) -> list[Pulsar]:
    """Read a folder of feather files, or one such file; or take a list of pulsars."""
    if noise is not None or ephemeris is not None:
        raise NotImplementedError("noise files and ephemerides")
    if not isinstance(source, str | Path):
        return list(source)
    path = Path(source)
    files = sorted(path.glob("[!.]*.feather")) if path.is_dir() else [path]
    if not files:
        raise InputError(f"{path}: holds no feather files")
    return sorted(map(read_pulsar, files), key=lambda pulsar: pulsar.name)


def write_pulsars(pulsars: Iterable[Pulsar], folder: str | Path) -> None:
    """Write ``<name>.feather`` for each pulsar, with characters that don't belong in a file name escaped."""
    for pulsar in pulsars:
        write_pulsar(pulsar, Path(folder) / f"{quote(pulsar.name, safe='+')}.feather")
