"""No column is passed over if it could change the rows. One that could be a covariate is named."""

import json

import numpy as np

from bayescens.data import units
from bayescens.reading.cells.column import Column
from bayescens.reading.cells.grid import as_text
from bayescens.reading.options import layout_option, option
from bayescens.reading.tables.cause_columns import as_causes, exclusive_flags
from bayescens.reading.tables.rows import Rows
from bayescens.reading.tables.table import Roles, Table
from bayescens.reading.tables.totals import refuse_summaries
from bayescens.reading.unused import Unused
from bayescens.support.arguments import shown
from bayescens.support.errors import DataError
from bayescens.support.notes import Note, warn

_ASIDE = f"set the column aside with {option('ignore')}"
_DOUBTS = {
    "counts": f"counts. If so, name it with {option('count')}, {option('failures')}, "
    f"{option('survivors')} or {option('removed')}",
    "inspections": "the units at risk or inspected. If so, name it with "
    f"{option('count')} and the failures among them with {option('failures')}, and give "
    f"{layout_option('readout')} or {layout_option('inspected-once')}",
    "status": f"a status. If so, name it with {option('status')}, and state its codes with "
    f"{option('codes')}",
    "service": f"who is still in service. If so, name it with {option('in_service')}",
    "exit": f"the days on which working units left. If so, name it with {option('removed')}",
    "truncation": f"truncation. If so, name it with {option('entry')} or "
    f"{option('right_truncation')}",
    "range": f"one end of a range. If so, name both with {option('lower')} and {option('upper')}",
    "list": "the times of other units. If so, name the lists with "
    f"{option('failures')} and {option('survivors')}, and give {layout_option('two-lists')}",
    "levels": "the times at another stress, which the first row gives. If so, give "
    f"{layout_option('column-per-level')}, and a name for the stress with {option('covariates')}",
    "id": f"the names of units that have several rows. If so, name it with {option('id')}",
    "repairs": "the names of units that fail more than once. If so, give each life a row with its "
    "own length",
    "mode": "failure modes, which are otherwise fitted as one. If so, name it with "
    f"{option('mode')}, and fit bc.Modes",
    "group": "a stress or a group, whose unlike units are otherwise pooled. If so, name it with "
    "covariates= and fit a bc.Regression (--by, or --scale)",
}
# The rows are right without such a column.
_LABELS = {"mode", "group"}


def account_for(table: Table, roles: Roles, rows: Rows) -> None:
    """Refuse an unused column that could change the rows, and warn of one that could label them."""
    unused = [column for column in table.free if column not in roles.values()]
    refuse_summaries(unused)
    judged = [Unused(column, table, roles, rows) for column in unused]
    flags = exclusive_flags(unused)
    if flags and judged[0].has_only_failures:
        raise DataError(f"{table.name}: {as_causes(flags)} If they are not, {_ASIDE}.")
    judged = [one for one in judged if one.column not in flags]
    for one in judged:
        _refuse_mixed_units(one.column)
        if one.is_the_missing_status:
            raise DataError(
                f"{table.name}: {one.column} looks like a status, or says something of survivors, "
                f"but its meaning is not known. Name it with {option('status')}, or if it counts "
                f"units with {option('count')}, {option('failures')} or {option('survivors')}, "
                f"or {_ASIDE}."
            )
    doubts = {one.column: found for one in judged if (found := one.doubts())}
    if grave := [column for column, found in doubts.items() if not _LABELS.issuperset(found)]:
        raise DataError(f"{_could_hold(grave[0], doubts[grave[0]])}{_others(grave)}")
    if flags:
        warn(
            Note(
                "unused-column",
                f"{table.name}: {as_causes(flags)}",
                f"To go on without them, {_ASIDE}.",
            )
        )
    for column in unused:
        if error := column.first_error():
            warn(
                Note(
                    "unused-column",
                    f"{error} That column was not used; to say that it is not needed, {_ASIDE}.",
                )
            )
        if column in doubts:
            warn(_could_hold(column, doubts[column]))


def _could_hold(column: Column, doubts: tuple[str, ...]) -> Note:
    values = shown([as_text(cell) for cell in column.levels[:7]])
    could = ". Or it could hold ".join(_DOUBTS[doubt] for doubt in doubts)
    return Note(
        "unused-column",
        f"{column.grid.name}: {column} was not used, but with {values} it could hold {could}.",
        f"To go on without it, {_ASIDE}.",
    )


def _others(columns: list[Column]) -> str:
    """Name all the columns at once, so that a wide table takes one more try and not many."""
    if len(columns) == 1:
        return ""
    names = json.dumps([column.name or column.number for column in columns], ensure_ascii=False)
    return f" Other columns need the same choice: ignore={names} sets them all aside."


def _refuse_mixed_units(column: Column) -> None:
    if len(column.levels) > len(units.SPELLINGS):
        return
    texts = {as_text(cell).casefold() for cell in column.levels}
    is_plain = "unit" in column.phrase or any(len(text) > 1 for text in texts) or "s" not in texts
    if texts <= units.SPELLINGS.keys() and is_plain:
        found = [units.SPELLINGS[cell.casefold()] for cell in column.cells]
        rule = "the first row has another unit. Convert the times to one unit."
        column.require(np.array([unit == found[0] for unit in found]), rule)
