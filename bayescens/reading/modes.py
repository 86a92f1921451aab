"""A column of failure modes, which may also be what marks the survivors."""

import re
from dataclasses import replace

import numpy as np

from bayescens.data.cells import BLANKS
from bayescens.data.modes import NO_FAILURE, UNKNOWN
from bayescens.reading.cells.column import Column
from bayescens.reading.cells.grid import as_text
from bayescens.reading.cells.packed import joined_text
from bayescens.reading.layouts import status_column
from bayescens.reading.layouts.service_dates import ServiceDates
from bayescens.reading.names import speaks_of_failures
from bayescens.reading.options import option
from bayescens.reading.tables.cause_columns import as_one_column
from bayescens.reading.tables.rows import Rows
from bayescens.reading.tables.status import (
    code_of,
    may_be_no_failure,
    state_of,
    stated_meanings,
    stated_states,
    word_meaning,
)
from bayescens.reading.tables.table import Table
from bayescens.support.arguments import Array
from bayescens.support.notes import Note, warn

# Columns of these meanings show the survivors without any status.
_SHOW_SURVIVORS = ("upper", "survivors", "removed", "at_risk", "examined")
# A word for a survivor that is also a part of a vehicle.
_A_PART = "suspension"


def with_status(table: Table) -> Table:
    """Settle the modes. Where nothing else tells failures from survivors, they give the status."""
    if not table.causes:
        return table
    column = table.mode = as_one_column(table.causes)
    is_named_twice = table.given.get("status") is column
    if not is_named_twice and status_column.candidates(table):
        return table
    dates = ServiceDates(table)
    if table.options.layout in (None, dates.name) and dates.recognises():
        cells = _status_by_dates(table, column, dates.start_and_end()[1])
    elif is_named_twice or not _shows_survivors(table):
        # With a column for each cause, a row that has none of them is a survivor.
        flagged = {code_of(cell): "failed" for cell in column.levels} | {"": "survived"}
        meanings = _meanings(table, column, {} if column in table.causes else flagged)
        cells = [meanings[code_of(cell)] for cell in column.cells]
    else:
        return table
    if set(cells) != {"failed"} or is_named_twice:
        states = stated_states(table.options.codes)
        said = {cell: state_of(cell, states) or "survived" for cell in column.levels}
        pairs = zip(cells, column.cells, strict=True)
        cells = [said[cell] if meaning == "survived" else meaning for meaning, cell in pairs]
        table.given["status"] = replace(column, cells=cells)
        named = {**table.options.columns, "status": table.options.mode[0]}
        table.options = replace(table.options, columns=named)
    table.stated_causes = set(stated_meanings(table.options.codes or {}))
    table.options = replace(table.options, codes=None)
    return table


def _shows_survivors(table: Table) -> bool:
    if table.named(*_SHOW_SURVIVORS) or table.given.keys() & set(_SHOW_SURVIVORS):
        return table.id is None  # a unit's steps have two ends, and need a status all the same
    texts = (joined_text(column.cells) for column in table.candidates("time"))
    is_marked = any(re.search(r"\d ?\+(?!\d)|> ?\d", text) for text in texts)
    return is_marked or table.options.layout == "nevada"


def _status_by_dates(table: Table, column: Column, end: Column) -> list[str]:
    """A unit with no end date is running. One with a date of failure failed, cause or no cause."""
    is_failure_date = speaks_of_failures(end.name)
    usual = dict.fromkeys({*BLANKS, _A_PART} - {"none"}, "failed") if is_failure_date else {}
    meanings = _meanings(table, column.at(np.flatnonzero(~end.blank)), usual)
    codes = {code_of(cell): cell for cell in column.levels}
    for code in codes.keys() - meanings.keys():
        meanings[code] = "survived" if _marks_survivors(code, codes) else "failed"
    stated = stated_meanings(table.options.codes or {})
    cells = []
    for cell, no_end in zip(column.cells, end.blank, strict=True):
        code = code_of(cell)
        if code in BLANKS | {"0"} and (no_end or code in usual):
            cells.append("survived" if no_end else "failed")
        elif no_end and _marks_survivors(code, codes):
            cells.append("survived")
        else:
            cells.append(stated.get(code, meanings[code]))
    return cells


def _meanings(table: Table, column: Column, usual: dict[str, str]) -> dict[str, str]:
    stated = stated_meanings(table.options.codes) if table.options.codes is not None else {}
    stated = usual | stated
    codes = {code_of(cell): cell for cell in column.levels}
    meanings = {
        code: stated.get(code, "survived" if _marks_survivors(code, codes) else "failed")
        for code in codes
    }
    for code, cell in codes.items():
        if code in stated or meanings[code] != "failed":
            continue
        remedy = f'{option("codes")}, as in {{"{code}": "survived"}} or {{"{code}": "failed"}}.'
        is_letter = len(code) == 1 and word_meaning(code) == "survived"
        if code in BLANKS or code == "0" or is_letter or may_be_no_failure(code):
            rule = f"no status says whether that unit failed. Say so with {remedy}"
            raise column.error(column.cells.index(cell), rule)
    return meanings


def _marks_survivors(code: str, others: dict[str, object]) -> bool:
    """A lone S is a suspension beside words, but may be a mode beside other letters."""
    if len(code) == 1:
        return code == "s" and all(len(other) != 1 for other in others.keys() - {code})
    if code == _A_PART:
        return not any(_marks_survivors(other, {}) for other in others.keys() - {code, "s"})
    return word_meaning(code) == "survived" and code not in ("right", "rc")


def labels_of(table: Table, rows: Rows) -> Array | None:
    """Give each row's mode."""
    column = table.mode
    if column is None:
        return None
    codes = {code_of(cell): cell for cell in column.levels}
    statuses = {code for code in codes if len(code) > 1 and _marks_survivors(code, codes)}
    statuses |= set(filter(NO_FAILURE.search, codes))
    statuses = statuses - {_A_PART} - table.stated_causes if column in table.causes else set()
    is_a_status = np.array([code_of(cell) in statuses for cell in column.cells])
    rule = "that row's unit failed. Give its mode, or leave the cell empty, or correct its status."
    column.require(~is_a_status[rows.place] | np.isinf(rows.upper), rule, rows.place)
    labels = [as_text(cell) for cell in column.cells]
    _doubt_empty_causes(column, [labels[j] for j in np.unique(rows.place[np.isfinite(rows.upper)])])
    # Survivors that share a line of the table with failures do not share their mode.
    is_beside = np.isinf(rows.upper) & np.isin(rows.place, rows.place[np.isfinite(rows.upper)])
    return np.where(is_beside, UNKNOWN, np.array(labels, dtype=object)[rows.place])


def _doubt_empty_causes(column: Column, of_failures: list[str]) -> None:
    """Warn if no cause is given, or each just once, as if it stood above a block of rows."""
    named = [label for label in of_failures if label]
    is_mostly_empty = len(of_failures) > max(2 * len(named), 3)
    if is_mostly_empty and len(set(named)) == len(named) and (of_failures[0] or not named):
        warn(
            Note(
                "unknown-causes",
                f"{column.grid.name}: {column} is empty for most failures, whose causes were "
                "taken as unknown.",
                f"If a cause holds for the rows below it, give {option('fill_down')}. If they are "
                'unknown, write "?".',
            )
        )
