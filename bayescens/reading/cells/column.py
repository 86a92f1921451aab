"""`Column`: cells under one header, which can say where a bad value stands."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from bayescens.data.cells import BLANKS
from bayescens.data.column_names import words_of
from bayescens.data.units import Unit
from bayescens.reading.cells.grid import BrokenCell, Grid, is_broken
from bayescens.reading.cells.packed import JOINT, PackedCells, joined_text
from bayescens.reading.cells.spellings import looks_like_date, looks_like_time, whole_number
from bayescens.reading.names import multiple_in, name_of, unit_in
from bayescens.support.arguments import Array, shown
from bayescens.support.errors import DataError

# What a column is, is judged from this many cells. All of them are checked when it is read.
_SAMPLE = 1000


def is_blank(cell: Any) -> bool:
    """Tell whether a cell is empty, or says that it has no value."""
    return isinstance(cell, str) and cell.casefold() in BLANKS


@dataclass(frozen=True, eq=False)
class Column:
    """One column's cells. `name` is empty where there is no header."""

    grid: Grid
    name: str
    number: int
    cells: Sequence[Any]
    lines: Any
    subtitle: str = ""
    """The column's cell in a row of units under the header."""

    def __str__(self) -> str:
        return f"column {shown(self.name) if self.name else self.number}"

    @property
    def meaning(self) -> str | None:
        """What the name says that the column holds."""
        return name_of(self.name).meaning

    @property
    def phrase(self) -> str:
        """The name's words in lower case, for comparing."""
        return " ".join(words_of(self.name))

    @property
    def unit(self) -> Unit | None:
        """The unit that the header states."""
        return unit_in(f"({self.subtitle.strip('()[]')})") or unit_in(self.name)

    @property
    def multiple(self) -> int:
        """How many of that unit each of its numbers stands for."""
        return multiple_in(f"{self.name} ({self.subtitle.strip('()[]')})")

    @cached_property
    def levels(self) -> list[Any]:
        """The distinct cells, in order of appearance."""
        return list(dict.fromkeys(self.cells))

    @cached_property
    def sample(self) -> list[Any]:
        """The first cells that hold a value."""
        values = (cell for cell in self.cells if not (is_blank(cell) or is_broken(cell)))
        return [cell for _, cell in zip(range(_SAMPLE), values, strict=False)]

    @cached_property
    def blank(self) -> Array:
        """Which cells have no value."""
        return self.says(BLANKS)

    def says(self, words: frozenset[str]) -> Array:
        """Tell which cells are one of these words, in any case."""
        if isinstance(self.cells, PackedCells):
            runs = (text.casefold().split(JOINT) for text in self.cells.texts)
            return np.fromiter(map(words.__contains__, itertools.chain.from_iterable(runs)), bool)
        return np.array([isinstance(cell, str) and cell.casefold() in words for cell in self.cells])

    def is_among(self, cells: set[Any]) -> Array:
        """Tell which rows hold one of these cells."""
        return np.fromiter(map(cells.__contains__, self.cells), bool)

    @property
    def holds_times(self) -> bool:
        """Whether most values could be ages."""
        return 2 * sum(map(looks_like_time, self.sample)) > len(self.sample)

    @property
    def holds_dates(self) -> bool:
        """Whether most values are days of the calendar."""
        return 2 * sum(map(looks_like_date, self.sample)) > len(self.sample)

    @cached_property
    def counts(self) -> Array | None:
        """The cells as whole numbers, with 0 for a blank, or None if they are not all such."""
        if any(whole_number(cell) is None for cell in self.sample):
            return None
        values = {
            cell: 0.0 if is_blank(cell) or is_broken(cell) else whole_number(cell)
            for cell in self.levels
        }
        if None in values.values():
            return None
        return np.fromiter(map(values.__getitem__, self.cells), float, len(self.cells))

    @property
    def holds_flags(self) -> bool:
        """Whether every value is 0 or 1."""
        return self.counts is not None and bool(self.counts.max() <= 1)

    def at(self, rows: Array) -> Self:
        """Give the column with only these rows."""
        places = rows.tolist()
        cells = list(self.cells)
        lines = [self.lines[j] for j in places]
        return replace(self, cells=[cells[j] for j in places], lines=lines)

    def error(self, row: int, problem: str) -> DataError:
        """Make an error that names the file, the row, the column and the value."""
        cell = self.cells[row]
        place = f"{self.grid.name}, row {self.lines[row]}, {self}"
        if isinstance(cell, BrokenCell):
            return DataError(f"{place}, cell {cell.address}: {cell.problem}")
        value = "the cell is empty" if cell == "" else f"the value is {shown(cell)}"
        return DataError(f"{place}: {value}, but {problem}")

    def require(self, holds: Array, problem: str, rows: Array | None = None) -> None:
        """Raise for the first entry where `holds` is false. `rows` gives each entry's row."""
        if not holds.all():
            first = int(np.argmin(holds))
            raise self.error(first if rows is None else int(rows[first]), problem)

    def first_error(self) -> DataError | None:
        """Make the error for the first cell that holds a spreadsheet's error, if any does."""
        if isinstance(self.cells, PackedCells):
            text = joined_text(self.cells)
            if "#" not in text and "Err:" not in text:
                return None
        for row, cell in enumerate(self.cells):
            if cell.__class__ is not float and cell[:1] in ("#", "E", "=") and is_broken(cell):
                return self.error(row, "that is a spreadsheet's error. Correct it there.")
        return None


def require_separators(columns: Sequence[Column]) -> None:
    """Refuse empty cells between spaces, where nothing shows which cell is the empty one."""
    for column in columns:
        if column.grid.delimiter == " " and "" in column.cells:
            raise column.error(
                column.cells.index(""),
                "spaces cannot show which of a row's cells is empty. Separate the columns by "
                "commas or tabs, or write * in each empty cell.",
            )
