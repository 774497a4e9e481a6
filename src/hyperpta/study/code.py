"""Which of the library's files a job uses, so that Snakemake reruns it when they change."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]


def fingerprint(*modules: str, without: tuple[str, ...] = (), package: Path = PACKAGE) -> str:
    """A hash of the modules' source, and of all that they use."""
    digest = hashlib.sha256()
    for file in sorted(files_used(*modules, without=without, package=package)):
        digest.update(file.relative_to(package).as_posix().encode() + b"\0" + file.read_bytes())
    return digest.hexdigest()[:16]


def files_used(*modules: str, without: tuple[str, ...] = (), package: Path = PACKAGE) -> set[Path]:
    """Every file reached from the modules, whose names leave out the package's, as in ``study.fitting``.

    Imports inside functions count, as do modules and neighbouring data files that are named in a string.
    The search does not enter the modules or subpackages in ``without``.
    """
    excluded = [package / name.replace(".", "/") for name in without]
    waiting = [_file(package, f"{package.name}.{name}") for name in modules]
    if None in waiting:
        raise ModuleNotFoundError(f"{package.name}.{modules[waiting.index(None)]}")
    found: set[Path] = set()
    while waiting:
        file = waiting.pop()
        if file and file not in found and not any(map(file.with_suffix("").is_relative_to, excluded)):
            found.add(file)
            waiting += _references(package, file) if file.suffix == ".py" else []
    return found


@cache
def _references(package: Path, file: Path) -> list[Path | None]:
    return list(_named_files(package, file))


def _named_files(package: Path, file: Path) -> Iterator[Path | None]:
    neighbours = {
        path.name: path for path in file.parent.iterdir() if path.is_file() and path.suffix != ".py"
    }
    for node in ast.walk(ast.parse(file.read_bytes(), str(file))):
        if isinstance(node, ast.Import):
            yield from (_file(package, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                yield _file(package, f"{node.module}.{alias.name}") or _file(package, node.module or "")
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            text = node.value
            if text in neighbours:
                yield neighbours[text]
            elif text.startswith(f"{package.name}.") and " " not in text:
                parts = text.split(".")[1:]
                if parts[-1]:
                    yield _file(package, text.partition(":")[0])
                elif parts[0]:  # the start of an f-string, which may name any module of a subpackage
                    yield from package.joinpath(*parts).glob("*.py")


def _file(package: Path, module: str) -> Path | None:
    first, *rest = module.split(".")
    if first != package.name:
        return None
    stem = package.joinpath(*rest)
    return next((path for path in (stem / "__init__.py", stem.with_suffix(".py")) if path.is_file()), None)
