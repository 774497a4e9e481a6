"""The command line: a thin layer over the library, which is imported only once the arguments are read."""

import sys
import warnings
from collections.abc import Sequence
from typing import Any

from hyperpta.cli.arguments import build_parser
from hyperpta.errors import HyperptaWarning, InputError

BAD_INPUT, INTERRUPTED, BROKEN_PIPE = 2, 130, 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 if done, 2 for bad input, and 3 if finished but not converged."""
    given = vars(build_parser().parse_args(arguments))
    name = given.pop("command")
    resumable = "; the same command carries on from the last checkpoint" if name in ("fit", "noise") else ""
    with warnings.catch_warnings():
        _show_warnings_plainly()
        try:
            from hyperpta.cli import commands

            return getattr(commands, name.replace("-", "_"))(**given)
        except InputError as error:
            return _fail(f"error: {error}", BAD_INPUT)
        except BrokenPipeError:
            return BROKEN_PIPE
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            return _fail(f"error: {place}{error.strerror or error}", BAD_INPUT)
        except MemoryError:
            return _fail("error: out of memory; use fewer modes, pulsars or threads", BAD_INPUT)
        except KeyboardInterrupt:
            return _fail(f"interrupted{resumable}", INTERRUPTED)


def _fail(message: str, status: int) -> int:
    print(f"hyperpta: {message}", file=sys.stderr)
    return status


def _show_warnings_plainly() -> None:
    """Print each of our warnings once, on one line."""
    show, seen = warnings.showwarning, set()

    def plainly(message: Any, category: type[Warning], *rest: Any) -> None:
        if not issubclass(category, HyperptaWarning):
            show(message, category, *rest)
        elif (line := " ".join(str(message).splitlines())) not in seen:
            seen.add(line)
            print(f"hyperpta: warning: {line}", file=sys.stderr)

    warnings.simplefilter("always", HyperptaWarning)
    warnings.showwarning = plainly  # type: ignore[assignment]
