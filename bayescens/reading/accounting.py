"""Every column that was not used is plainly harmless, or is named in a warning or an error."""

import re

import numpy as np

from bayescens.data import units
from bayescens.data.checks import shown
from bayescens.data.column_names import kind_of
from bayescens.data.errors import DataError, warn
from bayescens.reading.cause_columns import as_causes, exclusive_flags
from bayescens.reading.column import Column, is_blank
from bayescens.reading.grid import as_text, is_broken
from bayescens.reading.layouts.status_column import agree
from bayescens.reading.names import name_of, speaks_of_survivors
from bayescens.reading.options import layout_option, option
from bayescens.reading.rows import Rows
from bayescens.reading.status import is_worded, looks_like_status
from bayescens.reading.table import Roles, Table
from bayescens.reading.totals import refuse_summaries
from bayescens.reading.truncation import holds_sides, speaks_of_truncation

_CENSORING = re.compile(r"censor|suspen|surviv|withdr|remov|running|unfail|(not?|n.t) fail", re.I)
_ENTRY = re.compile(r"\b(entry|enter|initial|prior|previous|start|delay|installed)")
_ASIDE = f"set the column aside with {option('ignore')}"
# Fewer rows than this differ from each other, or run 1, 2, 3, too easily by chance.
_FEW_ROWS = 5

_DOUBTS = {
    "counts": f"counts. If so, name it with {option('count')}, {option('failures')}, "
    f"{option('survivors')} or {option('removed')}",
    "inspections": "the units at risk or inspected. If so, name it with "
    f"{option('count')} and the failures among them with {option('failures')}, and give "
    f"{layout_option('readout')} or {layout_option('inspected-once')}",
    "status": f"a status. If so, name it with {option('status')}, and state its codes with "
    f"{option('codes')}",
    "truncation": f"truncation. If so, name it with {option('entry')} or "
    f"{option('right_truncation')}",
    "range": f"one end of a range. If so, name both with {option('lower')} and {option('upper')}",
    "list": "the times of other units. If so, name the lists with "
    f"{option('failures')} and {option('survivors')}, and give {layout_option('two-lists')}",
    "mode": "failure modes, which are then fitted as one. If so, name it with "
    f"{option('mode')}, and fit bc.Modes",
    "levels": "the times at another stress, which the first row gives. If so, give "
    f"{layout_option('column-per-level')}, and a name for the stress with {option('covariates')}",
    "id": "the names of units that have several rows, which are then counted as several units. "
    f"If so, name it with {option('id')}",
    "group": "a stress or a group, whose unlike units are then pooled. If so, name it with "
    "covariates= and fit a bc.Regression (--by, or --scale)",
}
_BY_MEANING = {
    "status": ("status",),
    "state": ("status", "group"),
    "failed": ("counts", "status"),
    "censored": ("counts", "status"),
    "working": ("counts", "status"),
    "failures": ("counts",),
    "survivors": ("counts",),
    "removed": ("counts",),
    "count": ("counts",),
    "shipped": ("counts",),
    "at_risk": ("inspections",),
    "examined": ("inspections",),
    "lower": ("range", "truncation"),
    "upper": ("range",),
    "inspection": ("range",),
    "entry": ("truncation",),
    "right_truncation": ("truncation",),
}


def account_for(table: Table, roles: Roles, rows: Rows) -> None:
    """Do not let a column that could change the answer pass unseen."""
    unused = [column for column in table.free if column not in roles.values()]
    refuse_summaries(unused)
    only_failures = "time" in roles and not roles.keys() & {"status", "removed", "failures"}
    flags = exclusive_flags(unused)
    if flags and only_failures:
        raise DataError(f"{table.name}: {as_causes(flags)} If they are not, {_ASIDE}.")
    if flags:
        warn(f"{table.name}: {as_causes(flags)} To go on without them, {_ASIDE}.")
    unused = [column for column in unused if column not in flags]
    for column in unused:
        _refuse_mixed_units(column)
        if only_failures:
            _refuse_unknown_status(column, roles)
    for column in unused:
        if error := column.first_error():
            warn(f"{error} That column was not used; to say that it is not needed, {_ASIDE}.")
        if doubts := _doubts(table, column, roles, rows):
            values = shown([as_text(cell) for cell in column.levels[:7]])
            could = ". Or it could hold ".join(_DOUBTS[doubt] for doubt in doubts)
            warn(
                f"{table.name}: {column} was not used, but with {values} it could hold {could}. "
                f"To go on without it, {_ASIDE}."
            )


def _texts(column: Column) -> list[str]:
    return [as_text(cell).casefold() for cell in column.levels]


def _refuse_mixed_units(column: Column) -> None:
    if len(column.levels) > len(units.SPELLINGS):
        return
    texts = set(_texts(column))
    is_plain = "unit" in column.phrase or any(len(text) > 1 for text in texts) or "s" not in texts
    if texts <= units.SPELLINGS.keys() and is_plain:
        found = [units.SPELLINGS[cell.casefold()] for cell in column.cells]
        rule = "the first row has another unit. Convert the times to one unit."
        column.require(np.array([unit == found[0] for unit in found]), rule)


def _refuse_unknown_status(column: Column, roles: Roles) -> None:
    """Every time is about to be taken as a failure, so any sign of survivors is an error."""
    if not column.sample or (name_of(column.name).sure and len(roles) > 1):
        return
    says_so = any(_CENSORING.search(text) for text in _texts(column))
    if kind_of(column.name) not in (None, "note", "mode"):
        return
    named = _CENSORING.search(column.name) or "fail" in column.name.casefold()
    is_mode = kind_of(column.name) == "mode" or column.holds_dates or column.meaning == "time"
    if says_so or (named and not is_mode) or looks_like_status(column):
        raise DataError(
            f"{column.grid.name}: {column} looks like a status, or says something of survivors, "
            f"but its meaning is not known. Name it with {option('status')}, or if it counts "
            f"units with {option('count')}, {option('failures')} or {option('survivors')}, "
            f"or {_ASIDE}."
        )


def _doubts(table: Table, column: Column, roles: Roles, rows: Rows) -> tuple[str, ...]:
    """Give what an unused column could hold: nothing, if it is harmless."""
    if not column.sample or _repeats_the_status(column, roles, rows):
        return ()
    kind = kind_of(column.name)
    levels = [cell for cell in column.levels if not is_broken(cell)]
    constant = len(levels) == 1
    if speaks_of_truncation(column) or (_ENTRY.search(column.phrase) and column.holds_times):
        says_none = constant and as_text(levels[0]).casefold() in ("0", "none")
        return () if says_none else ("truncation",)
    if constant and kind is None and holds_sides(column):
        return ("truncation", "status")
    if doubts := _BY_MEANING.get(column.meaning or ""):
        is_vague = not name_of(column.name).sure or column.meaning == "state"
        is_one = constant and as_text(levels[0]) == ("1" if column.meaning == "count" else "0")
        if is_one or (constant and is_vague and column.meaning in ("state", "count")):
            return ()
        return (*doubts, "group") if is_vague and "group" not in doubts else doubts
    if constant or kind == "derived":
        return ()
    if column.meaning == "time" and column.holds_times:
        if speaks_of_survivors(column.name) or (column.blank.any() and "time" in roles):
            return ("list",)
        # Another measure of age, beside the one that the user chose, changes no row.
        if name_of(column.name).sure and table.given and column.phrase != "t":
            return ()
    if kind == "identifier" and len(levels) < len(column.cells) and "entry" in roles:
        return ("id",)
    if kind == "mode":
        is_one_mode = len([cell for cell in levels if not is_blank(cell)]) == 1
        return () if is_one_mode and _marks_failures(column, rows) else ("mode",)
    if kind == "stress":
        return ("group",)
    if _is_identifier(column, kind) or _is_note(column, kind):
        return ()
    if kind == "group":
        return ("group",)
    if not column.name and roles.keys() == {"time"} and column.holds_times and len(levels) > 2:
        return ("levels", *_doubts_by_values(column, roles, rows))
    is_repeated = len(levels) < len(column.cells) and roles.keys() & {"time", "lower"}
    ids = ("id",) if is_repeated and (kind == "identifier" or "entry" in roles) else ()
    return (*ids, *_doubts_by_values(column, roles, rows))


def _doubts_by_values(column: Column, roles: Roles, rows: Rows) -> tuple[str, ...]:
    has_status = bool(roles.keys() & {"status", "failures"})
    doubts = []
    if len(column.levels) == 2 or is_worded(column) or (not has_status and len(column.levels) < 5):
        doubts.append("status")
    if not column.holds_times:
        may_be_modes = column.blank.any() or has_status
        return (*doubts, "mode", "group") if may_be_modes else (*doubts, "group")
    if column.counts is not None:
        doubts.append("counts")
        if not has_status and "count" not in roles:
            doubts.append("inspections")
    if column.counts is None or _precedes_the_ages(column, rows):
        doubts.append("truncation")
    return (*doubts, "group")


def _precedes_the_ages(column: Column, rows: Rows) -> bool:
    ages = np.where(np.isinf(rows.upper), rows.lower, rows.upper)
    values = np.asarray(column.counts)[rows.place]
    return bool((values <= ages).all() or (values >= ages).all())


def _repeats_the_status(column: Column, roles: Roles, rows: Rows) -> bool:
    """Tell whether a column only says again which rows are failures."""
    if "status" in roles and len(column.levels) < 100 and agree([roles["status"], column]):
        return True
    if "status" in roles and column.meaning == "state":
        pairs = set(zip(column.cells, roles["status"].cells, strict=True))
        return len(pairs) == len(column.levels) == len(roles["status"].levels)
    if column.meaning == "removed" and {"failures", "survivors"} <= roles.keys():
        total = np.bincount(rows.place, rows.count, len(column.cells))
        return np.array_equal(total, np.asarray(column.counts))
    return False


def _marks_failures(column: Column, rows: Rows) -> bool:
    return np.array_equal(column.blank[rows.place], np.isinf(rows.upper))


def _is_identifier(column: Column, kind: str | None) -> bool:
    size = len(column.cells)
    if column.holds_dates:
        return 2 * len(column.levels) > size
    if len(column.levels) < size:
        return False
    if not column.holds_times:
        numbered = all(re.search(r"\d", as_text(cell)) for cell in column.sample)
        return kind == "identifier" or numbered or (size >= _FEW_ROWS - 1 and not is_worded(column))
    if column.counts is None:
        return False
    is_run = column.counts.max() - column.counts.min() == size - 1
    if not column.name:  # the times of other units are all different too
        return bool(is_run or column.counts.min() >= 10_000 > 10 * np.ptp(column.counts))
    if kind != "identifier":
        return bool((np.diff(column.counts) == 1).all()) and size >= _FEW_ROWS
    # "No." and "Sample" may also head the number of units.
    is_plain = not {"no", "nr", "sample", "unit", "item", "case"} & set(column.phrase.split()[-1:])
    is_code = column.counts.min() >= 100 and len({len(str(int(n))) for n in column.counts}) == 1
    return bool(is_plain or is_run or is_code)


def _is_note(column: Column, kind: str | None) -> bool:
    if column.holds_times or (is_worded(column) and len(column.levels) > 1):
        return False
    is_prose = all(len(as_text(cell).split()) > 2 for cell in column.sample)
    return kind == "note" or (
        kind is None and is_prose and len(set(column.sample)) == len(column.sample)
    )
