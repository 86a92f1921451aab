"""Rows that are the steps of one unit, each from a start to a stop."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayescens.data.checks import Array
from bayescens.data.covariates import Covariates, Steps
from bayescens.data.errors import warn
from bayescens.reading.column import Column
from bayescens.reading.grid import as_text
from bayescens.reading.options import option
from bayescens.reading.rows import Rows
from bayescens.reading.table import Roles, Table
from bayescens.reading.truncation import Window


def by_unit(
    table: Table, roles: Roles, rows: Rows, window: Window, conditions: Covariates
) -> tuple[Rows, Window, Covariates]:
    """Give one row for each id. It has the unit's last outcome, and its conditions as `Steps`."""
    if table.id is None:
        _doubt_steps(table, roles, rows, window, conditions)
        return rows, window, conditions
    ids = np.array([as_text(cell) for cell in table.id.cells], dtype=object)[rows.place]
    table.id.require(
        ids != "", f"each row needs its unit. Fill it in, or use {option('fill_down')}.", rows.place
    )
    unit = pd.factorize(ids)[0]
    order = np.lexsort((rows.lower, window.left, unit))
    rows, unit, conditions = rows.take(order), unit[order], conditions.take(order)
    starts = window.left[order]
    goes_on = np.diff(unit) == 0
    _require_one_history(table.id, roles, rows, starts, goes_on)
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
    return rows.take(lasts), Window(starts[firsts], window.right[order][lasts]), stepped


def _require_one_history(
    ids: Column, roles: Roles, rows: Rows, starts: Array, goes_on: Array
) -> None:
    later = rows.place[1:]
    if "entry" not in roles:
        rule = (
            "an earlier row has that unit too, and no column says when each step starts. Add one, "
            f"and name it with {option('entry')}."
        )
        ids.require(~goes_on, rule, later)
        return
    start = roles["entry"]
    ids.require(
        ~goes_on | np.isinf(rows.upper[:-1]),
        "that unit failed in an earlier row. If it was repaired, give each life its own id.",
        later,
    )
    is_at_stop = np.isclose(starts[1:], rows.lower[:-1], rtol=1e-9, atol=0)
    rule = "the unit's step before it has not ended by then. Correct the overlap."
    start.require(~goes_on | is_at_stop | (starts[1:] > rows.lower[:-1]), rule, later)
    rule = "the unit's step before it ends earlier. Add a row for the gap, with its conditions."
    start.require(~goes_on | is_at_stop, rule, later)
    if count := roles.get("count"):
        rule = "the row before it with that id has another count. Give each its own id."
        count.require(~goes_on | (np.diff(rows.count) == 0), rule, later)


def _history(starts: Array, values: Array) -> Any:
    # A step of no length is overruled by the next.
    lasts = np.append(np.diff(starts) > 0, True)
    starts, values = starts[lasts], values[lasts]
    changes = np.flatnonzero(values[1:] != values[:-1]) + 1
    if not len(changes):
        return values[0]
    return Steps([0, *starts[changes]], [values[0], *values[changes]])


def _doubt_steps(
    table: Table, roles: Roles, rows: Rows, window: Window, conditions: Covariates
) -> None:
    """Warn where most late entries go on from the row above, under other conditions."""
    if "entry" not in roles or not conditions or table.ignored:
        return
    follows = np.isinf(rows.upper[:-1]) & (window.left[1:] == rows.lower[:-1])
    follows &= np.diff(conditions.distinct()[1]) != 0
    if 2 * follows.sum() > np.count_nonzero(window.left):
        line = roles["entry"].lines[rows.place[1:][follows][0]]
        warn(
            f"{table.name}, row {line} starts where the row above stops, as others do. Each row "
            "was taken as a unit that always ran under that row's conditions. If they are the "
            f"steps of one unit, name a column of units with {option('id')}."
        )
