"""Failures and suspensions counted in two columns, by time or by period."""

import numpy as np
import pandas as pd

from bayescens.reading.cells.column import Column
from bayescens.reading.layouts import ends, status_column, tallies
from bayescens.reading.layouts.base import Layout, present
from bayescens.reading.layouts.ends import RowEnds
from bayescens.reading.layouts.tallies import counts_of
from bayescens.reading.names import speaks_of_survivors
from bayescens.reading.options import layout_option, option
from bayescens.reading.tables import truncation
from bayescens.reading.tables.rows import Rows
from bayescens.reading.tables.status import REMOVED, RUNNING
from bayescens.reading.tables.table import Roles
from bayescens.reading.tables.values import Values
from bayescens.support.arguments import Array
from bayescens.support.errors import DataError

# Meanings under which 0 and 1 may be a status.
_FLAGS = ("failed", "censored", "working")
# Words for units that passed an inspection, and did not leave the test.
_AFTER_INSPECTION = ("passed", "intact", "uncracked", "not cracked", "remaining")


class LifeTable(Layout):
    """``hours,failures,suspensions``. The suspensions of a period leave at its end."""

    name = "life-table"
    takes = ends.OPTIONS | truncation.OPTIONS | {"time", "failures", "survivors", "count"}

    def _failures(self) -> list[Column]:
        return tallies.counting(self.table, "failures", *tallies.FAILURES)

    def _survivors(self) -> list[Column]:
        table = self.table
        # lifelines has "removed" for failures and suspensions together.
        found = tallies.counting(table, "survivors", "censored", "survivors")
        working = [c for c in tallies.counting(table, "", "working") if RUNNING.search(c.phrase)]
        return found or working or tallies.counting(table, "survivors", "removed", "working")

    def recognises(self) -> bool:
        table = self.table
        ages = ends.find_ages(table)
        if not ages and not table.candidates("time"):
            return False
        if not ages and any(speaks_of_survivors(c.name) for c in table.named("time")):
            return False  # two lists of times, each with its counts
        if table.given.keys() & {"failures", "survivors"}:
            lists = [table.given[role] for role in table.given.keys() & {"failures", "survivors"}]
            return not any(column.meaning == "time" for column in lists) or "time" in table.given
        failures = self._failures()
        survivors = self._survivors()
        if not failures or not survivors or tallies.has_status(table):
            return False
        pair = [failures[0], survivors[0]]
        if all(column.holds_flags for column in pair):
            is_counted = all(c.phrase.endswith("s") or c.meaning not in _FLAGS for c in pair)
            has_blanks = any(column.blank.any() for column in pair)
            if status_column.agree(pair) or not (is_counted or has_blanks):
                return survivors[0].meaning == "removed"
        if survivors[0].meaning == "working":
            self._refuse_running_totals(ages, *pair)
        return True

    def _refuse_running_totals(self, ages: Roles, failures: Column, working: Column) -> None:
        """Units "still working" may be those of a row alone, or all that are left."""
        left = counts_of(working)
        failed = counts_of(failures)
        never_rises = len(left) > 1 and left[0] > 0 and (left[1:] + failed[1:] <= left[:-1]).all()
        totals = tallies.counting(self.table, "count", *tallies.TOTALS)
        has_total = any(np.array_equal(counts_of(total), left + failed) for total in totals)
        inspected = any(column.meaning == "inspection" for column in ages.values())
        if never_rises or has_total or inspected or working.phrase in _AFTER_INSPECTION:
            raise DataError(
                f"{self.table.name}: {failures} and {working} count units, but could mean three "
                f"things. If those units left the test then, give {layout_option(self.name)}. "
                f"If they stayed on for the next inspection, give {layout_option('readout')}. If "
                f"each row's units were inspected just once, {layout_option('inspected-once')}."
            )

    def roles(self) -> Roles:
        table = self.table
        ages = ends.find_ages(table) or present(time=table.find("time"))
        if not ages:
            remedy = f"Name it with {option('time')}, or {option('lower')} and {option('upper')}."
            raise table.missing("the time", remedy)
        failures = table.only("failures", self._failures())
        survivors = table.only("survivors", self._survivors())
        totals = tallies.counting(table, "count", *tallies.TOTALS)
        at_risk = totals[0] if len(totals) == 1 else None
        if not failures or not (survivors or at_risk or "failures" in table.given):
            remedy = f"Name them with {option('failures')} and {option('survivors')}."
            raise table.missing("each of the failures and the survivors", remedy)
        if not survivors and at_risk and table.options.layout is None:
            raise DataError(
                f"{table.name}: {failures} counts failures among the units in {at_risk}. Say how "
                f"they were found: {layout_option('readout')} or {layout_option('inspected-once')} "
                f"for inspections, or {layout_option(self.name)} for exact times."
            )
        roles = ages | present(failures=failures, survivors=survivors, count=at_risk)
        return roles | present(removed=self._removed(roles))

    def _removed(self, roles: Roles) -> Column | None:
        """Give the units that left service, where another column has those that still run."""
        survivors = roles.get("survivors")
        if survivors is None or "count" in roles or not RUNNING.search(survivors.phrase):
            return None
        found = [c for c in self.table.free if REMOVED.search(c.phrase) and c.counts is not None]
        return self.table.only("removed", found)

    def rows(self, roles: Roles, values: Values) -> Rows:
        lower, upper = self._periods(roles, values)
        failures = values.counts(roles["failures"], blank_is_zero=True)
        roles["failures"].require(
            np.isfinite(upper) | (failures == 0), "the period has no end. Give it one."
        )
        survivors = np.zeros_like(failures)
        if "survivors" in roles:
            survivors = values.counts(roles["survivors"], blank_is_zero=True)
        last_seen = np.where(np.isfinite(upper), upper, lower)
        order = np.argsort(upper, kind="stable")
        if "count" in roles:
            survivors = self._with_units_at_risk(roles, values, failures, survivors, order)
        elif "survivors" in roles and roles["survivors"].meaning != "working":
            self._refuse_running_total(roles["survivors"], failures[order], survivors[order])
        parts = [Rows.of(lower, upper, failures)]
        if "removed" in roles:
            removed = values.counts(roles["removed"], blank_is_zero=True)
            parts.append(Rows.of(last_seen, np.inf, removed, retired=True))
        retired = self._have_left(roles.get("survivors"), last_seen)
        return Rows.joined(*parts, Rows.of(last_seen, np.inf, survivors, retired))

    def _have_left(self, survivors: Column | None, ages: Array) -> Array:
        """Units that a test removes at its end are its survivors, and count as running."""
        if survivors is None or not REMOVED.search(survivors.phrase):
            return np.zeros(len(ages), dtype=bool)
        if survivors.meaning not in ("removed", "survivors"):
            return np.ones(len(ages), dtype=bool)
        levels = pd.Series(ages).groupby(self.table.levels)
        return ages < levels.transform("max").to_numpy()

    def _periods(self, roles: Roles, values: Values) -> RowEnds:
        if "time" not in roles:
            self.note("failures lie within each period, and survivors left at its end")
            return ends.read_periods(roles, values)
        times = values.times(roles["time"])
        if roles["time"].meaning in ("inspection", "period"):
            self.note("failures lie between one row's time and the next, and survivors left at it")
            return ends.since_previous(roles["time"], times)
        self.note("failures and survivors are at each row's exact time")
        return RowEnds(times, times)

    def _with_units_at_risk(
        self, roles: Roles, values: Values, failures: Array, survivors: Array, order: Array
    ) -> Array:
        """Give the survivors, with those that only the number at risk shows."""
        units = values.counts(roles["count"])
        if "survivors" in roles and np.array_equal(units, failures + survivors):
            return survivors
        leaving = tallies.leaving(units, failures, order)
        fits = leaving >= survivors
        if "survivors" in roles:
            fits[order[:-1]] = (leaving == survivors)[order[:-1]]
        roles["count"].require(
            fits,
            "less that row's failures and survivors, it does not give the next row's number at "
            f"risk. Correct it, or set the column aside with {option('ignore')}.",
        )
        time = roles.get("time")
        is_from_a_program = roles["failures"].phrase in ("n event", "observed")
        if time and time.meaning == "time" and not (is_from_a_program or self.table.options.layout):
            raise DataError(
                f"{self.table.name}: with the units at risk in {roles['count']}, the failures may "
                f"have been found at inspections. If so, give {layout_option('readout')}. If they "
                f"came at the exact times in {time}, give {layout_option(self.name)}."
            )
        if unlisted := int((leaving - survivors).sum()):
            self.note(f"{unlisted} more survivors follow from the numbers at risk")
        return leaving

    def _refuse_running_total(self, column: Column, failures: Array, survivors: Array) -> None:
        falls = survivors[:-1] - survivors[1:] == failures[1:]
        if len(falls) > 1 and falls.all() and survivors[-1] and self.table.options.layout is None:
            raise DataError(
                f"{self.table.name}: {column} falls by just the failures, so it may count all the "
                f"units that were left. If so, name it with {option('count')} and give "
                f"{layout_option('readout')}. If those units left at each time, give "
                f"{layout_option(self.name)}."
            )
