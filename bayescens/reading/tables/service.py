"""A column beside the status, which says whether each row's survivors are still in service."""

from dataclasses import replace

import numpy as np

from bayescens.reading.cells.column import Column, is_blank
from bayescens.reading.options import option
from bayescens.reading.tables.rows import Rows
from bayescens.reading.tables.status import NO, REMOVED, RUNNING, YES, code_of, state_of
from bayescens.reading.tables.table import Roles, Table

OPTION = "in_service"
NO_DATE = "no date says when that unit left service. Add it."


def roles(table: Table, used: Roles) -> Roles:
    """Give the column that the user named, or the one whose name or words leave no doubt."""
    if OPTION in table.given:
        return {OPTION: table.given[OPTION]}
    if not used.keys() & {"status", "upper", "end_date"}:
        return {}
    unused = [column for column in table.free if column not in used.values() and column.sample]
    found = table.only(OPTION, [column for column in unused if _tells_service(column)])
    return {OPTION: found} if found else {}


def _tells_service(column: Column) -> bool:
    if len(column.levels) > 20:
        return False
    if _yes_means(column) and {code_of(cell) for cell in column.levels} <= YES | NO | {""}:
        return column.meaning != "removed"  # that may count the units withdrawn at a failure
    return {"running", "removed"} <= {state_of(cell, {}) for cell in column.levels} and all(
        state_of(cell, {}) or is_blank(cell) or code_of(cell) == "failed" for cell in column.levels
    )


def _yes_means(column: Column) -> str | None:
    if REMOVED.search(column.phrase):
        return "removed"
    return "running" if RUNNING.search(column.phrase) else None


def applied(rows: Rows, roles: Roles) -> Rows:
    """Mark the survivors that have left service."""
    if (column := roles.get(OPTION)) is None:
        return rows
    yes = _yes_means(column) or "running"
    no = "running" if yes == "removed" else "removed"
    states = dict.fromkeys(YES, yes) | dict.fromkeys(NO, no)
    if not NO & {code_of(cell) for cell in column.levels} and _yes_means(column):
        states[""] = no  # only the rows to which the name applies are marked
    cells: dict[str | None, set[object]] = {state: set() for state in (yes, no, None)}
    for cell in column.levels:
        cells[state_of(cell, states)].add(cell)
    rule = (
        f"a survivor needs yes or no here, or a word such as running or retired. Correct it, or "
        f"set the column aside with {option('ignore')}."
    )
    is_unclear = column.is_among(cells[None])[rows.place] & np.isinf(rows.upper)
    column.require(~is_unclear, rule, rows.place)
    retired = column.is_among(cells["removed"])[rows.place] & np.isinf(rows.upper)
    if ends := [x for role, x in roles.items() if role.startswith(("end_date", "exit_date"))]:
        is_undated = np.all([end.blank for end in ends], axis=0)[rows.place]
        column.require(~(retired & is_undated), NO_DATE, rows.place)
    return replace(rows, retired=retired)
