"""A time in each row: alone, with a status, or with the removals made at it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayescens.data.column_names import kind_of
from bayescens.reading.cells.column import Column
from bayescens.reading.cells.packed import joined_text
from bayescens.reading.layouts import status_column
from bayescens.reading.layouts.base import Layout, present
from bayescens.reading.names import name_of, speaks_of_survivors
from bayescens.reading.options import layout_option, option
from bayescens.reading.tables import truncation
from bayescens.reading.tables.rows import Rows
from bayescens.reading.tables.table import Roles
from bayescens.reading.tables.values import Values
from bayescens.support.arguments import Array
from bayescens.support.errors import DataError

# Whole numbers that all lie below this are more likely counts or codes than times.
_FEW = 10


class Times(Layout):
    """``time,status,count``, ``time,removed``, or one column in which ``120+`` is a survivor."""

    name = "times"
    takes = status_column.OPTIONS | truncation.OPTIONS | {"time", "removed", "id", "in_service"}

    def recognises(self) -> bool:
        return True

    def roles(self) -> Roles:
        table = self.table
        given = table.given
        time = self._time()
        status = None if "removed" in given and "status" not in given else status_column.find(table)
        if status is time:
            status = None
        removed = None
        if "removed" in given or "status" not in given:
            removed = table.only("removed", self._sure("removed"))
        count = None
        if "count" in given or "removed" not in given:
            count = status_column.find_count(table, status)
        if removed and count and "count" not in given and not name_of(count.name).sure:
            count = None
        for role, rival in present(status=status, count=count).items():
            if removed:
                raise self._rivals(present(**{role: rival}, removed=removed))
        return present(time=time, status=status, count=count, removed=removed)

    def _sure(self, role: str) -> list[Column]:
        found = self.table.candidates(role)
        return [c for c in found if role in self.table.given or name_of(c.name).sure]

    def _time(self) -> Column:
        table = self.table
        filled = [column for column in table.columns if column.sample or name_of(column.name).sure]
        filled = [column for column in filled if column not in table.covariates.values()]
        if len(filled) == 1 and not table.given and filled[0] in table.free:
            name = name_of(filled[0].name)
            if not name.sure or name.meaning in ("status", "failed"):
                return filled[0]
        if "time" not in table.given and status_column.surpyval_status(table) in table.free:
            found = [column for column in table.free if column.phrase == "x"]
        else:
            found = table.candidates("time") or table.candidates("time", "inspection")
        if not found:
            self._refuse_levels()
        if (time := table.only("time", found)) is None:
            raise table.missing(
                "the time",
                f"Name the columns, by header or by number, with {option('time')} and "
                f"{option('status')} or {option('removed')}, or with {option('lower')} and "
                f"{option('upper')}. If one column lists the failure times and the next the "
                f"survivors' times, give {layout_option('two-lists')}; for a warranty table, "
                f"{layout_option('nevada')}; for a column of times at each level, "
                f"{layout_option('column-per-level')}.",
            )
        if not table.given.keys() & {"time", "status", "removed"}:
            for role in ("lower", "upper"):
                for rival in self._sure(role):
                    raise self._rivals({"time": time, role: rival})
        return time

    def _refuse_levels(self) -> None:
        """Lists of times whose names say nothing of survivors are more likely those of groups."""
        table = self.table
        lists = [c for c in table.free if c.holds_times and kind_of(c.name) != "identifier"]
        are_counts = any(c.counts is not None and c.counts.max() < _FEW for c in lists)
        is_unnamed = any(len(c.name) < 2 and not c.name.isupper() for c in lists)
        has_role = is_unnamed or any(c.meaning or speaks_of_survivors(c.name) for c in lists)
        if len(lists) > 1 and not are_counts and not has_role and not table.given:
            raise table.missing(
                "the time",
                "If each column lists the times at one stress or of one group, give "
                f"{layout_option('column-per-level')}, and a name for what the headers hold with "
                f"{option('covariates')}. If not, name the columns with {option('time')} and "
                f"{option('status')}, or with {option('lower')} and {option('upper')}.",
            )

    def _rivals(self, roles: Roles) -> DataError:
        listed = " and ".join(f"{column} (as {role})" for role, column in roles.items())
        remedy = f"Name the one to use with {' or '.join(map(option, roles))}, "
        remedy += f"or set one aside with {option('ignore')}."
        if "lower" in roles:
            remedy += f" For an age at entry use {option('entry')} and {option('time')}, "
            remedy += f"and for a range {option('lower')} and {option('upper')}."
        if "removed" in roles:
            remedy += f" If both count units, give {option('failures')} and {option('survivors')}."
        if roles.keys() <= self.table.given.keys():
            remedy = "Give only one."
        return DataError(f"{self.table.name}: {listed} belong to different layouts. {remedy}")

    def rows(self, roles: Roles, values: Values) -> Rows:
        column = roles["time"]
        marks, bare = _unmarked(column.cells)
        times = values.times(column, bare)
        survived = marks == ">"
        earlier = marks == "<"
        retired = np.zeros(len(times), dtype=bool)
        if survived.any() or earlier.any():
            self.note("a time marked + or > is a survivor, and < an earlier failure")
        if "status" in roles:
            status = status_column.read(self.table, roles["status"])
            status.column.require(
                ~status.rows("interval"),
                "an interval needs two times. Name their columns with "
                f"{option('lower')} and {option('upper')}.",
            )
            is_survivor = status.rows("survived")
            column.require(
                np.where(is_survivor, ~earlier, ~survived),
                f"{status.column} says the opposite. Correct one of them.",
            )
            self.note(str(status))
            survived = is_survivor
            earlier |= status.rows("left")
            retired = status.rows_in("removed")
        count = status_column.counts(self.table, roles, values, survived)
        lower, upper = np.where(earlier, 0.0, times), np.where(survived, np.inf, times)
        return Rows.of(lower, upper, count, retired)


def _unmarked(cells: Sequence[Any]) -> tuple[Array, Sequence[Any]]:
    """Split each "120+", ">120" or "<120" into a sign and the number."""
    marks = np.full(len(cells), "")
    if not any(map(joined_text(cells).__contains__, "+<>")):
        return marks, cells
    bare = list(cells)
    for row, cell in enumerate(cells):
        if isinstance(cell, float):
            continue
        if cell.endswith("+"):
            marks[row] = ">"
            bare[row] = cell[:-1].strip()
        elif cell.startswith(("<", ">")):
            marks[row] = cell[0]
            bare[row] = cell[1:].strip()
    return marks, bare
