"""Rows that are the steps of one unit, each from a start to a stop."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayescens.data.covariates import Covariates, Steps
from bayescens.reading.cells.column import Column
from bayescens.reading.cells.grid import as_text
from bayescens.reading.options import option
from bayescens.reading.tables.rows import Rows
from bayescens.reading.tables.table import Roles, Table
from bayescens.reading.tables.truncation import Window
from bayescens.support.arguments import Array
from bayescens.support.errors import DataError


def by_unit(
    table: Table, roles: Roles, rows: Rows, window: Window, conditions: Covariates
) -> tuple[Rows, Window, Covariates]:
    """Give one row for each id. It has the unit's last outcome, and its conditions as `Steps`."""
    if table.id is None:
        return _without_ids(table, roles, rows, window, conditions), window, conditions
    ids = np.array([as_text(cell) for cell in table.id.cells], dtype=object)[rows.place]
    table.id.require(
        ids != "", f"each row needs its unit. Fill it in, or use {option('fill_down')}.", rows.place
    )
    unit = pd.factorize(ids)[0]
    order = np.lexsort((rows.ages, window.left, unit))
    rows, unit, conditions = rows.take(order), unit[order], conditions.take(order)
    starts = window.left[order]
    goes_on = np.diff(unit) == 0
    _require_one_history(table.id, roles, rows, starts, goes_on)
    if "entry" not in roles:
        _require_readings(table, table.id, rows, goes_on)
    firsts = np.flatnonzero(np.append(True, ~goes_on))
    lasts = np.flatnonzero(np.append(~goes_on, True))
    spans = [slice(first, last + 1) for first, last in zip(firsts, lasts, strict=True)]
    columns = {
        name: np.array([_history(starts[span], values[span]) for span in spans], dtype=object)
        for name, values in conditions.columns.items()
    }
    stepped = replace(Covariates.of(columns, len(spans)), units=conditions.units)
    table.grid.notes.append(f"the {len(unit)} rows are {len(spans)} units, by {table.id}")
    if conditions and starts[firsts].any():
        table.grid.notes.append("a unit's first conditions held from age 0")
    if "entry" not in roles:  # a failure found at a reading came after the one before
        before = np.append(0, np.where(goes_on, rows.lower[:-1], 0))
        rows = replace(rows, lower=np.maximum(rows.lower, before))
    return rows.take(lasts), Window(starts[firsts], window.right[order][lasts]), stepped


def _require_one_history(
    ids: Column, roles: Roles, rows: Rows, starts: Array, goes_on: Array
) -> None:
    later = rows.place[1:]
    ids.require(
        ~goes_on | np.isinf(rows.upper[:-1]),
        "that unit failed in an earlier row. If it was repaired, give each life its own id.",
        later,
    )
    if count := roles.get("count"):
        rule = "the row before it with that id has another count. Give each its own id."
        count.require(~goes_on | (np.diff(rows.count) == 0), rule, later)
    if start := roles.get("entry"):
        is_at_stop = np.isclose(starts[1:], rows.lower[:-1], rtol=1e-9, atol=0)
        rule = "the unit's step before it has not ended by then. Correct the overlap."
        start.require(~goes_on | is_at_stop | (starts[1:] > rows.lower[:-1]), rule, later)
        rule = "the unit's step before it ends earlier. Add a row for the gap, with its conditions."
        start.require(~goes_on | is_at_stop, rule, later)


def _require_readings(table: Table, ids: Column, rows: Rows, goes_on: Array) -> None:
    """With no starts, a unit's rows are its age at each reading, under the same conditions."""
    rule = (
        "an earlier row has that unit too, under other conditions, and no column says when each "
        f"step starts. Add one, and name it with {option('entry')}."
    )
    ids.require(~goes_on | (np.diff(table.conditions[rows.place]) == 0), rule, rows.place[1:])
    rule = (
        "an earlier row has that unit at the same age. Give each row the unit's whole age so far, "
        "and delete any row that is there twice."
    )
    ids.require(~goes_on | (np.diff(rows.ages) > 0), rule, rows.place[1:])


def _history(starts: Array, values: Array) -> Any:
    # A step of no length is overruled by the next.
    lasts = np.append(np.diff(starts) > 0, True)
    starts, values = starts[lasts], values[lasts]
    changes = np.flatnonzero(values[1:] != values[:-1]) + 1
    if not len(changes):
        return values[0]
    return Steps([0, *starts[changes]], [values[0], *values[changes]])


def _without_ids(
    table: Table, roles: Roles, rows: Rows, window: Window, conditions: Covariates
) -> Rows:
    """Where most late entries go on from the row above, those rows are steps of one unit."""
    if "entry" not in roles:
        return rows
    follows = np.isinf(rows.upper[:-1]) & (window.left[1:] == rows.lower[:-1])
    follows &= np.diff(rows.count) == 0
    changes = follows & (np.diff(conditions.distinct()[1]) != 0)
    if 2 * changes.sum() > np.count_nonzero(window.left) and not table.ignored:
        line = roles["entry"].lines[rows.place[1:][changes][0]]
        raise DataError(
            f"{table.name}, row {line} starts where the row above stops, under other conditions, "
            "as others do. They may be the steps of one unit. Add a column that names each row's "
            f"unit, and give it as {option('id')}."
        )
    follows &= ~changes
    if 2 * follows.sum() <= np.count_nonzero(window.left):
        return rows
    table.grid.notes.append("a survivor goes on in the next row, if that starts at its age")
    return replace(rows, retired=rows.retired | np.append(follows, False))
