"""Finding and reading the two ends of a range of ages."""

import re
from typing import Any, NamedTuple

import numpy as np

from bayescens.reading.cells.column import Column
from bayescens.reading.cells.spellings import RANGE
from bayescens.reading.layouts.base import present
from bayescens.reading.names import name_of, speaks_of_survivors
from bayescens.reading.tables.table import Roles, Table
from bayescens.reading.tables.values import Values
from bayescens.support.arguments import Array

OPTIONS = frozenset({"lower", "upper"})


class RowEnds(NamedTuple):
    """The ends of each row's range."""

    lower: Array
    upper: Array


def find(table: Table) -> Roles:
    """Give the columns `lower` and `upper`, or nothing if the table has no such pair."""
    if "time" in table.given:
        return {}
    lowers = table.candidates("lower")
    uppers = table.candidates("upper")
    times = [c for c in table.candidates("time") if name_of(c.name).sure]
    if lowers and not uppers and ("lower" in table.given or not lowers[0].phrase[-1].isdigit()):
        # Weibull++ has "State End Time", and Minitab "End time".
        after_inspection = "lower" in table.given or "last" in lowers[0].phrase.split()
        uppers = [c for c in table.candidates("time") if after_inspection or "end" in c.phrase]
    elif uppers and not lowers and uppers[0].phrase.replace(" ", "") == "time2":
        lowers = [column for column in times if column.phrase == "time"]
    spare_time = any(column not in lowers + uppers for column in times)
    if not lowers or not uppers or (spare_time and not OPTIONS & table.given.keys()):
        return {}
    return present(lower=table.only("lower", lowers), upper=table.only("upper", uppers))


def find_ages(table: Table) -> Roles:
    """Give the columns that say when each row's units were counted: a time, or a period."""
    if pair := find(table):
        return pair
    written = [c for c in [*table.given.values(), *table.free] if _holds_ranges(c)]
    written = [c for c in written if c is table.given.get("time", c)]
    if len(written) == 1 and not [c for c in table.candidates("time") if c not in written]:
        return {"period": written[0]}
    found = table.candidates("time") or table.candidates("time", "inspection", "period")
    found += [c for c in table.named("time") if speaks_of_survivors(c.name) and c not in found]
    return present(time=found[0]) if len(found) == 1 or "time" in table.given else {}


def _holds_ranges(column: Column) -> bool:
    matches = [RANGE.fullmatch(cell) for cell in column.sample if isinstance(cell, str)]
    is_month = any(re.fullmatch(r"\d{4}-\d\d", match[0]) for match in matches if match)
    return 2 * sum(map(bool, matches)) > len(column.sample) and not is_month


def read_bounds(roles: Roles, values: Values) -> RowEnds:
    """Give the columns `lower` and `upper`, with 0 and inf where a row has no such end."""
    lower = values.bounds(roles["lower"], 0.0)
    upper = values.bounds(roles["upper"], np.inf)
    rule = "it must be finite and not negative. Correct it."
    roles["lower"].require((lower >= 0) & np.isfinite(lower), rule)
    return RowEnds(lower, upper)


def read_periods(roles: Roles, values: Values) -> RowEnds:
    """Give each period's ends, from two columns or from cells such as "100-200"."""
    if column := roles.get("period"):
        pairs = [_split(column, row, cell) for row, cell in enumerate(column.cells)]
        lower = values.times(column, [start for start, _ in pairs])
        upper = values.ages(column, [end for _, end in pairs])
    else:
        column = roles["upper"]
        lower, upper = read_bounds(roles, values)
    column.require(upper >= lower, "a period must not end before it starts. Correct it.")
    return RowEnds(lower, upper)


def _split(column: Column, row: int, cell: Any) -> tuple[Any, Any]:
    text = str(cell)
    if match := RANGE.fullmatch(text):
        return match[1], match[2]
    if text.startswith(">") or text.endswith("+"):
        return text.strip(">+ "), np.inf
    raise column.error(row, "a period must have two ends, as in 100-200. Correct it.")


def since_previous(column: Column, times: Array) -> RowEnds:
    """Give the periods that end at each inspection."""
    order = np.argsort(times, kind="stable")
    rule = "another row has the same time. Give each inspection one row, and each group a file."
    column.require(np.append(True, np.diff(times[order]) > 0), rule, order)
    lower = np.zeros(len(times))
    lower[order[1:]] = times[order[:-1]]
    return RowEnds(lower, times)
