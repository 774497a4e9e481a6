"""Refusing at once what would not fit in memory."""

import os

from hyperpta.errors import InputError


def physical_memory() -> int:
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


def check_fits(entries: float, what: str, advice: str) -> None:
    """Raise ``InputError`` unless so many doubles fit in half of this machine's memory."""
    needed, present = 8 * entries, physical_memory()
    if needed > present / 2:
        raise InputError(
            f"{what} would need {needed / 1e9:,.1f} GB, over half of this machine's {present / 1e9:,.1f} GB; {advice}"
        )
