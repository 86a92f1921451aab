"""Columns that count units: those found failed, and those there were to fail."""

from typing import NamedTuple

import numpy as np

from bayescens.data.column_names import kind_of
from bayescens.reading.cells.column import Column
from bayescens.reading.cells.spellings import whole_number
from bayescens.reading.layouts import status_column
from bayescens.reading.tables.status import is_worded
from bayescens.reading.tables.table import Roles, Table
from bayescens.support.arguments import Array

FAILURES = ("failed", "failures")
SURVIVORS = ("censored", "survivors", "removed", "working")
TOTALS = ("count", "at_risk", "examined")
# Pairs are sought among this many columns.
_MOST_COLUMNS = 12


class Pair(NamedTuple):
    """A column of units, and a column of the failures among them."""

    units: Column
    failures: Column

    @property
    def named(self) -> int:
        """How many of the two have a name that says so."""
        return (self.units.meaning in (*TOTALS, "working")) + (self.failures.meaning in FAILURES)


def counts_of(column: Column) -> Array:
    """Give the counts of a column that is known to hold some."""
    return np.zeros(len(column.cells)) if column.counts is None else column.counts


def counting(table: Table, role: str, *meanings: str) -> list[Column]:
    """Give the column that the user named, or those with a fitting name and mostly counts."""
    if role in table.given:
        return [table.given[role]]
    return [column for column in table.named(*meanings) if _mostly_counts(column)]


def _mostly_counts(column: Column) -> bool:
    return 2 * sum(whole_number(cell) is None for cell in column.sample) < max(
        len(column.sample), 1
    )


def has_status(table: Table) -> bool:
    """Tell whether some column is a status and cannot be a count."""
    found = status_column.candidates(table)
    return any(is_worded(c) or c.meaning in ("status", "state") for c in found)


def pairs(table: Table, ages: Roles) -> list[Pair]:
    """Give the pairs of columns that could be units and failures, the best named first."""
    whole = [
        column
        for column in table.free
        if column not in ages.values()
        and column.sample
        and column.counts is not None
        and (column.meaning or kind_of(column.name) is None or "size" in column.phrase)
    ][:_MOST_COLUMNS]
    units = counting(table, "count") or [
        c for c in whole if c.meaning in (*TOTALS, "working", None)
    ]
    failures = counting(table, "failures") or [c for c in whole if c.meaning in (*FAILURES, None)]
    found = [Pair(n, f) for n in units for f in failures if n is not f]
    return sorted(found, key=lambda pair: -pair.named)


def within(pair: Pair) -> bool:
    """Tell whether no row has more failures than units."""
    return bool((counts_of(pair.failures) <= counts_of(pair.units)).all())


def chosen(table: Table, ages: Roles) -> Pair | None:
    """Give the one pair that the names, or else the values, single out."""
    found = pairs(table, ages)
    best = [pair for pair in found if pair.named == found[0].named]
    best = best if len(best) == 1 else [pair for pair in best if within(pair)]
    return best[0] if len(best) == 1 else None


def leaving(at_risk: Array, failures: Array, order: Array) -> Array:
    """Give the survivors who are gone by the next row in `order`: all of them, at the last."""
    following = np.zeros_like(at_risk)
    following[order[:-1]] = at_risk[order[1:]]
    return at_risk - failures - following
