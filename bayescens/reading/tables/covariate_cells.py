"""A column that was named as a covariate, with each cell as a bare number or a level."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from bayescens.data.cells import CellError, MarkError, is_missing, meaning_of, unit_in_name
from bayescens.reading.cells.column import Column
from bayescens.reading.cells.grid import as_text
from bayescens.reading.options import option

IF_A_LEVEL = 'If it is the name of a level, give missing=[] (--missing "").'


class Covariate(NamedTuple):
    """What a column holds. Its numbers are still text, since the decimal mark is not known."""

    column: Column
    is_numeric: bool
    unit: str


def understood(name: str, column: Column, missing: Sequence[Any] | None) -> Covariate:
    """Read a column. If the user gave marks for `missing` values, those cells are empty by now."""
    has_marks = missing is None
    if error := column.first_error():
        raise error
    for cell in column.levels:
        if isinstance(cell, str) and (not cell or (has_marks and is_missing(cell))):
            remedy = IF_A_LEVEL
            if not cell and any(missing or ()):
                remedy = f"A mark in {option('missing')} counts as empty."
            elif not cell:
                remedy = f"If it is the same as above, name the column in {option('fill_down')}."
            rule = f"a covariate needs a value in every row. Fill it in. {remedy}"
            raise column.error(column.cells.index(cell), rule)
    texts = {cell: as_text(cell) for cell in column.levels}
    title = f"{name} ({column.subtitle.strip('()[]')})" if column.subtitle else name
    try:
        meaning = meaning_of(title, list(dict.fromkeys(texts.values())), has_marks=has_marks)
    except CellError as unclear:
        row = [texts[cell] for cell in column.cells].index(unclear.cell)
        remedy = f" {IF_A_LEVEL}" if isinstance(unclear, MarkError) else ""
        raise column.error(row, unclear.rule + remedy) from None
    cells = {
        cell: cell if meaning.is_numeric and isinstance(cell, float) else meaning.spellings[text]
        for cell, text in texts.items()
    }
    column = replace(column, cells=[cells[cell] for cell in column.cells])
    stated_below = unit_in_name(title) if column.subtitle else ""
    return Covariate(column, meaning.is_numeric, meaning.unit or stated_below)
