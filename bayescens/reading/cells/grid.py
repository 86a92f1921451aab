"""`Grid`: the cells of a table, before anything is known of their meaning."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

from bayescens.reading.cells.packed import Run
from bayescens.support.errors import DataError

MOST_ROWS = 5_000_000
MOST_BYTES = 500_000_000
_MERGE_ROWS = "Merge equal rows into one with a count column, or build bc.LifeData from arrays."

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\x1a"))
_SPACES = dict.fromkeys(map(ord, "\xa0\u2007\u2009\u202f\u3000"), " ")
_WIDE = {0xFEE0 + ord(character): character for character in "0123456789.+"}
PLAIN = _INVISIBLE | _SPACES | _WIDE

_ERROR_VALUE = re.compile(r"#(N/A|[A-Z/0_]+[!?])|Err:\d{3}")


class BrokenCell(str):
    """A spreadsheet's cell that holds an error, or a formula with no value."""

    address: str
    problem: str

    def __new__(cls, text: str, address: str, problem: str) -> BrokenCell:
        cell = super().__new__(cls, text)
        cell.address = address
        cell.problem = problem
        return cell


class Covered(str):
    """An empty cell that a merged one above it spans."""


class Line(int):
    """A row's number, in a table that was put together from parts. In text it names its part."""

    part: str

    def __new__(cls, number: int, part: str) -> Line:
        line = super().__new__(cls, number)
        line.part = part
        return line

    def __format__(self, _: str) -> str:
        return f"{int(self)} {self.part}"


def is_broken(cell: Any) -> bool:
    """Tell whether a cell is a spreadsheet's error, also once it was saved as text."""
    return isinstance(cell, str) and (
        isinstance(cell, BrokenCell) or bool(_ERROR_VALUE.fullmatch(cell))
    )


@dataclass
class Grid:
    """The rows that are not empty. A cell is a float, or text without surrounding space."""

    name: str
    rows: list[list[Any]]
    lines: Any
    """The number by which the user knows each row."""
    notes: list[str] = field(default_factory=list)
    """How the source was read."""
    remarks: list[str] = field(default_factory=list)
    """Titles and comments, which may hold a legend."""
    delimiter: str | None = None
    has_header: bool = False
    """Whether the first row is known to be the header."""
    runs: list[Run] = field(default_factory=list)
    """The further rows of a long text file, far below any header."""


def as_cell(value: Any) -> Any:
    """Turn a spreadsheet's or a DataFrame's value into a cell."""
    if isinstance(value, int) and 10**15 <= value < 10**30:
        return str(value)  # it may be a code, of which a float would lose digits
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e308:
        return float(value)
    return "" if value is None or value != value else str(value).translate(PLAIN).strip()


def as_text(cell: Any) -> str:
    """Give a cell as it would be typed."""
    if isinstance(cell, float) and 1e15 <= cell < 1e16:
        return f"{cell:.0f}"
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def too_large(name: str, what: str, remedy: str = _MERGE_ROWS) -> DataError:
    """Make the error for a source past the limits."""
    return DataError(
        f"{name} {what}, but the limits are {MOST_ROWS:,} rows and {MOST_BYTES // 10**6} MB. "
        f"{remedy}"
    )
