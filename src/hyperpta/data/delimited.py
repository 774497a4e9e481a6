"""Delimited text, as people and spreadsheets save it: finding the header, the cells and the numbers."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hyperpta.constants import Array
from hyperpta.data.text import read_text
from hyperpta.errors import InputError

DELIMITERS = (",", ";", "\t", "|", " ")
HEADER_LINES = 200
#: Typeset minus signs and dashes become hyphens, and invisible marks go.
PLAIN = str.maketrans("\u2212\u2010\u2011\u2013", "----", "\ufeff\u200b\u200e\u200f")
CONTROL = re.compile(r"[\x00-\x08\x0a-\x1f]")
DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII)
#: 1,234 may be a thousand and more, or one and a bit.
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Sheet:
    """A table's cells as trimmed text, with the line that each row came from."""

    path: str
    header: list[str]
    rows: list[list[str]]
    lines: list[int]

    def text(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def numbers(self, column: int, decimal_comma: bool) -> Array:
        values = np.empty(len(self.rows))
        for row, cell in enumerate(self.text(column)):
            plain = unicodedata.normalize("NFKC", cell).lower().replace("d", "e")  # Fortran writes 1.5D-06
            if decimal_comma:
                plain = plain.replace(",", ".")
            if not DECIMAL.fullmatch(plain):
                advice = "; write a decimal point and no thousands separator" if "," in cell else ""
                raise self.fault(row, column, f"is not a finite number{advice}")
            values[row] = float(plain)
        return values

    def uses_decimal_comma(self, columns: Sequence[int]) -> bool:
        """Whether these columns hold no point, and a comma that can't be a thousands separator."""
        cells = [cell for column in columns for cell in self.text(column)]
        if any("." in cell for cell in cells):
            return False
        return any("," in cell and not GROUPED.fullmatch(cell) for cell in cells)

    def fault(self, row: int, column: int, cause: str) -> InputError:
        cell = self.rows[row][column]
        return InputError(f"{self.path}, line {self.lines[row]}: {self.header[column]}: {cell!r} {cause}")


def read_sheet(path: str | Path, score: Callable[[list[str]], int]) -> Sheet:
    """Read a table whose header is the line, split at whichever delimiter, with the highest ``score``.

    Lines above the header, blank rows, ``#`` comments and repeats of the header are passed over.
    """
    lines = unicodedata.normalize("NFC", read_text(path)).translate(PLAIN).split("\n")
    candidates = [
        (start, delimiter, _header(line[:10_000], delimiter))
        for start, line in enumerate(lines[:HEADER_LINES])
        for delimiter in DELIMITERS
    ]
    # Of equals, take a line that is no comment, and then the first.
    start, delimiter, header = max(
        candidates, key=lambda found: (score(found[2]), not lines[found[0]].lstrip().startswith("#"))
    )
    sheet = Sheet(str(path), header, [], [])
    if score(header) == 0:
        return sheet
    for line, cells in _rows(path, lines, start + 1, delimiter):
        if not any(cells) or cells[0].startswith("#") or _is_rule(cells) or cells == header:
            continue
        if any(cells[len(header) :]) or any(header[len(cells) :]):
            raise InputError(
                f"{path}, line {line}: has {len(cells)} cells, but the header on line {start + 1} has "
                f"{len(header)}"
            )
        if CONTROL.search("".join(cells)):
            raise InputError(f"{path}, line {line}: a cell holds a line break or another control character")
        sheet.rows.append(cells)
        sheet.lines.append(line)
    return sheet


def _header(line: str, delimiter: str) -> list[str]:
    line = line.lstrip(" ").removeprefix("#")
    if delimiter == " ":
        line = re.sub(r"\s+(?=[(\[])", "", line)  # keep "residual (us)" in one cell
    try:
        return [cell.strip() for cell in next(_reader([line], delimiter), [])]
    except csv.Error:
        return []


def _rows(path: str | Path, lines: list[str], start: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = _reader(["" if line.lstrip().startswith("#") else line for line in lines[start:]], delimiter)
    done = 0
    try:
        for cells in reader:
            yield start + done + 1, [cell.strip() for cell in cells]
            done = reader.line_num
    except csv.Error as error:
        raise InputError(f"{path}, line {start + done + 1}: cannot be split into cells ({error})") from None


def _reader(lines: list[str], delimiter: str) -> Any:
    trimmed = (" ".join(line.split()) if delimiter == " " else line.rstrip(" ") + "\n" for line in lines)
    # Strict, or else an unclosed quote swallows the rows after it.
    return csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True, strict=True)


def _is_rule(cells: list[str]) -> bool:
    """Whether a row is only the underlining or fence of a table pasted from a document."""
    return not "".join(cells).strip("-=:") or cells[0].startswith("```")
