"""Progress on standard error."""

import sys

from tqdm import tqdm


def bar(enabled: bool, description: str, total: int | None = None) -> tqdm:
    """A bar that redraws often on a terminal, and seldom in a log."""
    interval = 0.2 if sys.stderr.isatty() else 10.0
    return tqdm(
        total=total, desc=description, disable=not enabled, mininterval=interval, leave=False, delay=1.0
    )
