"""Cells that stand for the one above: ditto marks, merged cells, and empty ones on request."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayescens.data.cells import DITTOS
from bayescens.reading.cells.column import Column
from bayescens.reading.cells.grid import Covered
from bayescens.reading.cells.packed import PackedCells, joined_text
from bayescens.reading.tables.status import code_of

COUNTS = ("count", "failures", "survivors", "removed", "at_risk", "examined", "shipped")
"""A merged cell in such a column counts its units once, for all the rows that it spans."""
_COUNTS_OR_FLAGS = ("failed", "censored", "working")


def written_out(column: Column, fills_down: bool, counts: bool, missing: Sequence[Any]) -> Column:
    """Give the column with those cells filled in, and the user's marks for no value emptied."""
    if not (fills_down or missing or _may_repeat(column)):
        return column
    marks = set(map(code_of, missing))
    dittos = {cell for cell in column.levels if str(cell).casefold() in DITTOS}
    absent = {cell for cell in column.levels if marks and code_of(cell) in marks and cell != ""}
    is_tally = column.meaning in _COUNTS_OR_FLAGS and not column.holds_flags
    is_tally = column.counts is not None and (counts or is_tally or column.meaning in COUNTS)
    cells: list[Any] = []
    for row, cell in enumerate(column.cells):
        if cell in dittos and (not row or cells[-1] == ""):
            raise column.error(row, "no value stands above it to be repeated. Fill it in.")
        is_spanned = isinstance(cell, Covered) and not is_tally
        if row and (cell in dittos or is_spanned or (fills_down and cell == "")):
            cells.append(cells[-1])
        else:
            cells.append("" if cell in absent else cell)
    if cells != list(column.cells) and not absent:
        column.grid.notes.append(f"{column} filled down")
    return replace(column, cells=cells)


def _may_repeat(column: Column) -> bool:
    text = joined_text(column.cells).casefold()
    if any(mark in text for mark in DITTOS):
        return True
    is_packed = isinstance(column.cells, PackedCells)
    return not is_packed and any(isinstance(cell, Covered) for cell in column.cells)


def without_headings(columns: list[Column], filled: list[int]) -> list[Column]:
    """Leave out the rows that hold nothing but a value for the rows below."""
    others = [column for column in columns if column.number not in filled]
    if not filled or not others:
        return columns
    kept = np.flatnonzero(~np.all([column.says(frozenset({""})) for column in others], axis=0))
    if len(kept) in (0, len(columns[0].cells)):
        return columns
    return [column.at(kept) for column in columns]
