"""The failure times in one column, and the survivors' times in another."""

import numpy as np

from bayescens.data.column_names import kind_of
from bayescens.reading.cells.column import Column, is_blank, require_separators
from bayescens.reading.layouts import tallies
from bayescens.reading.layouts.base import Layout, present
from bayescens.reading.names import name_of, speaks_of_failures, speaks_of_survivors
from bayescens.reading.options import layout_option, option
from bayescens.reading.tables.rows import Rows
from bayescens.reading.tables.status import REMOVED
from bayescens.reading.tables.table import Roles
from bayescens.reading.tables.values import Values
from bayescens.support.errors import DataError

# Whole numbers that all lie below this could as well count units.
_SMALL = 30
_ALL_COUNTS = ("count", "failures", "survivors")
_COUNTS = {"failures": ("count", "failures"), "survivors": ("count", "survivors", "working")}


class TwoLists(Layout):
    """``failures,right censored``. Each list may be followed by a column of its counts."""

    name = "two-lists"
    takes = frozenset({"failures", "survivors"})

    def _lists(self, role: str) -> list[Column]:
        if role in self.table.given:
            return [self.table.given[role]]
        is_survivors = role == "survivors"
        plain = ("censored", "working") if is_survivors else ("failed",)
        speaks = speaks_of_survivors if is_survivors else speaks_of_failures
        named = [
            column
            for column in self.table.free
            if (column.meaning in plain or (column.meaning == "time" and speaks(column.name)))
            or column.phrase == ("" if is_survivors else "failure")
        ]
        named = [column for column in named if column.phrase != "passed"]
        return [c for c in named if c.name and (c.holds_times or not c.sample)]

    def recognises(self) -> bool:
        table = self.table
        if table.given:
            return True
        failures = self._lists("failures")
        survivors = self._lists("survivors")
        if len(failures) != 1 or len(survivors) != 1:
            return False
        pair = failures + survivors
        if any(column.sample and column.holds_flags for column in pair):
            return False
        if any(c not in pair and name_of(c.name).sure for c in table.named("time")):
            return False
        if tallies.has_status(table) and not any(c.meaning == "status" for c in pair):
            return False
        if not survivors[0].sample and survivors[0].meaning != "time":
            return failures[0].meaning != "time"
        if survivors[0].meaning != "time" and self._could_be_counts(*pair):
            other = f"name the times with {option('time')}"
            if failures[0].meaning == "time":
                other = f"name it with {option('removed')}"
            raise DataError(
                f"{table.name}: {survivors[0]} could list the survivors' times, or count them. "
                f"For times give {layout_option(self.name)}. For counts, {other}."
            )
        return True

    def _could_be_counts(self, failures: Column, survivors: Column) -> bool:
        if survivors.counts is None:
            return False
        has_zeros = (survivors.counts[~survivors.blank] == 0).any()
        if failures.meaning == "time":
            return not failures.blank.any() and (has_zeros or survivors.counts.max() < _SMALL)
        if failures.counts is None:
            return False
        others = [c for c in self.table.free if c.sample and c.meaning not in _ALL_COUNTS]
        others = [c for c in others if c not in (failures, survivors)]
        has_ages = any(c.name and c.holds_times and kind_of(c.name) is None for c in others)
        is_ragged = failures.blank.any() or survivors.blank.any()
        is_small = failures.counts.max() < _SMALL
        return bool(has_zeros or has_ages or (is_small and (others or not is_ragged)))

    def roles(self) -> Roles:
        table = self.table
        failures = table.only("failures", self._lists("failures"))
        survivors = table.only("survivors", self._lists("survivors"))
        if not failures or not survivors:
            failures, survivors = self._by_position(failures, survivors)
        roles = present(failures=failures, survivors=survivors)
        for role, column in list(roles.items()):
            if counts := self._counts_of(role, column, roles):
                roles[f"number of {role}"] = counts
        require_separators(list(roles.values()))
        return roles

    def _by_position(self, failures: Column | None, survivors: Column | None) -> list[Column]:
        """Give the two lists where names do not: failures first, each before its counts."""
        table = self.table
        columns = [c for c in table.columns if c.holds_times and c not in table.ignored]
        columns = [column for column in columns if column.name] or columns
        columns = [c for c in columns if kind_of(c.name) is None or c in (failures, survivors)]
        lists = [column for column in columns if column.meaning not in _ALL_COUNTS]
        if len(lists) == 4 and all(column.counts is not None for column in lists[1::2]):
            lists = lists[::2]
        if len(lists) != 2 or any(known not in (*lists, None) for known in (failures, survivors)):
            remedy = f"Name them with {option('failures')} and {option('survivors')}."
            raise table.missing("each of the two lists of times", remedy)
        first, second = lists
        hinted = speaks_of_survivors(first.name) or speaks_of_failures(second.name)
        swapped = (
            failures is second or survivors is first or (hinted and not (failures or survivors))
        )
        return [second, first] if swapped else lists

    def _counts_of(self, role: str, times: Column, roles: Roles) -> Column | None:
        unused = [c for c in self.table.free if c not in roles.values() and c.sample]
        candidates = [column for column in unused if column.meaning in _COUNTS[role][1:]]
        beside = [
            column
            for column in unused
            if column.number == times.number + 1
            and column.counts is not None
            and np.array_equal(column.blank, times.blank)
            and (
                column.meaning == "count"
                or (self.table.options.layout and not kind_of(column.name))
            )
        ]
        # One column of counts, after both lists, serves rows that hold one time each.
        shared = [column for column in self.table.named("count") if not column.blank.any()]
        one_each = (roles["failures"].blank != roles["survivors"].blank).all()
        return next(
            iter(candidates or beside or (shared if one_each and len(shared) == 1 else [])), None
        )

    def rows(self, roles: Roles, values: Values) -> Rows:
        parts = []
        for role in ("failures", "survivors"):
            column = roles[role]
            times = values.times(column, [0.0 if is_blank(c) else c for c in column.cells])
            count = np.where(column.blank, 0, 1)
            if counts := roles.get(f"number of {role}"):
                count = values.counts(counts, blank_is_zero=True)
                counts.require(column.blank | ~counts.blank, f"{column} has a time. Fill it in.")
                if counts is roles.get("number of failures") is roles.get("number of survivors"):
                    count = np.where(column.blank, 0, count)
                column.require(~column.blank | (count == 0), f"{counts} has units. Fill it in.")
            retired = bool(REMOVED.search(column.phrase))
            parts.append(Rows.of(times, times if role == "failures" else np.inf, count, retired))
        self.note("two lists of times")
        return Rows.joined(*parts)
