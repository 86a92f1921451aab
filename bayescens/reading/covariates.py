"""Columns of stresses and groups."""

import unicodedata
from dataclasses import replace

import numpy as np

from bayescens.data.checks import Array
from bayescens.data.covariates import Covariates
from bayescens.reading.column import Column
from bayescens.reading.grid import as_text
from bayescens.reading.layouts.base import Layout
from bayescens.reading.rows import Rows
from bayescens.reading.spellings import looks_numeric
from bayescens.reading.table import Roles, Table
from bayescens.reading.values import Values


def conditions_in(table: Table, values: Values) -> Covariates:
    """Give the covariates of each of the table's rows."""
    columns = {name: _values(column, values) for name, column in table.covariates.items()}
    return Covariates.of(columns, len(table.columns[0].cells))


def is_numeric(column: Column) -> bool:
    """A column with any number in it is taken as numbers, so that a typo makes no new level."""
    return any(map(looks_numeric, column.levels))


def _values(column: Column, values: Values) -> Array:
    if error := column.first_error():
        raise error
    # "None" can name a level, such as no coating.
    is_level = [
        not blank or cell.casefold() == "none"
        for blank, cell in zip(column.blank, column.cells, strict=True)
    ]
    column.require(np.array(is_level), "a covariate needs a value in every row. Fill it in.")
    if is_numeric(column):
        rule = "other rows hold numbers. Make all its values numbers, or all of them names."
        column.require(np.array([looks_numeric(cell) for cell in column.cells]), rule)
        return values.numbers(column)
    spelled: dict[str, str] = {}
    for cell in column.levels:
        plain = " ".join(unicodedata.normalize("NFKC", cell).casefold().split())
        if (first := spelled.setdefault(plain, cell)) != cell:
            rule = f"another row has {first!r}. Spell each level one way."
            raise column.error(column.cells.index(cell), rule)
    return np.array([as_text(cell) for cell in column.cells], dtype=object)


def rows_by_level(layout: Layout, roles: Roles, values: Values, conditions: Covariates) -> Rows:
    """Make the rows. Where one row follows from the last, each level starts afresh."""
    if not (conditions and layout.chains_rows):
        return layout.rows(roles, values)
    levels, which = conditions.distinct()
    cells = {role: list(column.cells) for role, column in roles.items()}
    parts = []
    for places in (np.flatnonzero(which == j) for j in range(levels.rows)):
        by_name = {
            role: replace(
                column,
                cells=[cells[role][j] for j in places],
                lines=np.asarray(column.lines)[places],
            )
            for role, column in roles.items()
        }
        rows = layout.rows(by_name, values)
        parts.append(replace(rows, place=places[rows.place]))
    return Rows.joined(*parts)
