"""Columns of stresses and groups."""

from dataclasses import replace

import numpy as np

from bayescens.data.covariates import Covariates
from bayescens.reading.layouts.base import Layout
from bayescens.reading.tables.rows import Rows
from bayescens.reading.tables.table import Roles, Table
from bayescens.reading.tables.values import Values


def conditions_in(table: Table, values: Values) -> Covariates:
    """Give the covariates of each of the table's rows."""
    columns = {
        name: values.numbers(x.column) if x.is_numeric else np.array(x.column.cells, dtype=object)
        for name, x in table.understood.items()
    }
    units = {name: x.unit for name, x in table.understood.items() if x.unit}
    return replace(Covariates.of(columns, len(table.columns[0].cells)), units=units)


def rows_by_level(layout: Layout, roles: Roles, values: Values, conditions: Covariates) -> Rows:
    """Make the rows. Where one row follows from the last, each level starts afresh."""
    if not (conditions and layout.chains_rows):
        return layout.rows(roles, values)
    levels, which = conditions.distinct()
    parts = []
    for places in (np.flatnonzero(which == j) for j in range(levels.rows)):
        by_name = {role: column.at(places) for role, column in roles.items()}
        rows = layout.rows(by_name, values)
        parts.append(replace(rows, place=places[rows.place]))
    return Rows.joined(*parts)
