"""The cells of a long text file, kept a run at a time as one text.

A cell by itself costs several times its characters, and a million rows have millions of them.
"""

import bisect
import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

JOINT = "\0"
"""No cell holds it, since a file that does is refused as not being text."""


class Run(NamedTuple):
    """Rows that follow each other. They are `columns` if they all have as many cells."""

    size: int
    columns: list[str]
    ragged: list[list[str]]

    @property
    def n_cells(self) -> int:
        """The number of cells."""
        return self.size * len(self.columns) + sum(map(len, self.ragged))

    def column(self, j: int) -> str:
        """Give a column's cells, joined. A row that is too short has an empty one."""
        if j < len(self.columns):
            return self.columns[j]
        return JOINT.join(row[j] if j < len(row) else "" for row in self.ragged or [[]] * self.size)

    def rows_beyond(self, width: int) -> list[list[str]]:
        """Give the rows, unless none can have more than `width` cells."""
        if len(self.columns) <= width:
            return self.ragged
        return list(map(list, zip(*(column.split(JOINT) for column in self.columns), strict=True)))


class PackedCells(Sequence[str]):
    """One column of several runs."""

    def __init__(self, first: list[str], runs: Sequence[Run], j: int) -> None:
        self.texts = [JOINT.join(first), *(run.column(j) for run in runs)]
        self._starts = list(itertools.accumulate([0, len(first), *(run.size for run in runs)]))
        self._open = (0, first)

    def __len__(self) -> int:
        return self._starts[-1]

    def __iter__(self) -> Iterator[str]:
        return itertools.chain.from_iterable(text.split(JOINT) for text in self.texts)

    def __getitem__(self, row: Any) -> Any:
        row = range(len(self))[row]
        number = bisect.bisect_right(self._starts, row) - 1
        if number != self._open[0]:
            self._open = (number, self.texts[number].split(JOINT))
        return self._open[1][row - self._starts[number]]


def joined_text(cells: Sequence[Any]) -> str:
    """Give the cells that are text, joined, so that one search can look through them all."""
    if isinstance(cells, PackedCells):
        return JOINT.join(cells.texts)
    return JOINT.join([cell for cell in cells if not isinstance(cell, float)])
