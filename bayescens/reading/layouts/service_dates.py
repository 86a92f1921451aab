"""The dates on which each unit went into service, and out of it."""

import re

import numpy as np

from bayescens.data.checks import Array, as_flag, shown
from bayescens.data.errors import warn
from bayescens.reading import dates
from bayescens.reading.column import Column, require_separators
from bayescens.reading.layouts import status_column
from bayescens.reading.layouts.base import Layout, present
from bayescens.reading.names import name_of, speaks_of_failures
from bayescens.reading.options import option
from bayescens.reading.rows import Rows
from bayescens.reading.table import Roles
from bayescens.reading.values import Values

_OWN = frozenset({"start_date", "end_date", "as_of", "dayfirst"})
_START = re.compile(
    r"\b(install|start|commission|ship|sale|sold|purchas|deliver|begin|activat|deploy|fitted)"
    r"|\b(in|from|inservice)\b"
)
_END = re.compile(r"\b(return|claim|end|stop|finish|replace)|\b(out|to|until)\b")
# A unit may leave on such a date without having failed.
_EXIT = re.compile(r"\b(remov|retir|decommission|last|cens|susp|withdr|exit|scrap)")


class ServiceDates(Layout):
    """``install_date,failure_date``. A unit with no end date was still running on `as_of`."""

    name = "dates"
    takes = status_column.OPTIONS | _OWN

    def recognises(self) -> bool:
        table = self.table
        if table.options.given & _OWN:
            return True
        ages = table.named("time", "lower", "upper")
        if any(c.sample and not c.holds_dates and name_of(c.name).sure for c in ages):
            return False
        dated = [column for column in table.free if column.holds_dates]
        if any(not column.holds_dates for column in table.candidates("time")):
            return False
        named = [column for column in table.free if "date" in column.phrase.split()]
        return len(dated) > 1 or len(named) > 1 or any(column.meaning != "time" for column in dated)

    def _dated(self) -> list[Column]:
        return [c for c in self.table.free if c.holds_dates or "date" in c.phrase]

    def start_and_end(self) -> tuple[Column, Column, Column | None]:
        """Give the columns of the start, of the end, and of any exit without a failure."""
        table = self.table
        dated = self._dated()
        failures = [c for c in dated if speaks_of_failures(c.name)]
        exits = [c for c in dated if _EXIT.search(c.phrase) and c not in failures]
        ends = [c for c in dated if _END.search(c.phrase) and c not in failures + exits]
        starts = [c for c in dated if _START.search(c.phrase) and c not in failures + exits + ends]
        start = table.given.get("start_date") or table.only("start_date", starts)
        end = table.given.get("end_date") or table.only("end_date", failures or ends or exits)
        if not start or not end:
            raise table.missing(
                "each of the dates in and out of service",
                f"Name them with {option('start_date')} and {option('end_date')}, or name a "
                f"column of ages with {option('time')}.",
            )
        others = [column for column in exits + ends if column not in (start, end)]
        exit_date = others[0] if len(others) == 1 and speaks_of_failures(end.name) else None
        return start, end, exit_date

    def roles(self) -> Roles:
        table = self.table
        start, end, exit_date = self.start_and_end()
        found = [c for c in status_column.candidates(table) if c not in (start, end, exit_date)]
        status = table.only("status", found) if found else None
        if not found and table.options.given & {"failure_code", "codes"}:
            status = status_column.find(table)
        roles = present(start_date=start, end_date=end, exit_date=exit_date, status=status)
        require_separators([start, *([end, exit_date] if exit_date else [])])
        return roles | present(count=status_column.find_count(table, status))

    def rows(self, roles: Roles, values: Values) -> Rows:
        options = self.table.options
        stated = None if options.dayfirst is None else as_flag(options.dayfirst, "dayfirst")
        columns = [column for role, column in roles.items() if role.endswith("_date")]
        dayfirst = dates.day_comes_first(columns, stated)
        start = dates.seconds_of(roles["start_date"], dayfirst)
        end = dates.seconds_of(roles["end_date"], dayfirst)
        roles["start_date"].require(~np.isnan(start), "each unit needs a start date. Fill it in.")
        survived = self._survivors(roles, np.isnan(end))
        if "exit_date" in roles:
            end = np.where(np.isnan(end), dates.seconds_of(roles["exit_date"], dayfirst), end)
        if options.as_of is None:
            rule = "a unit that is still running has no age until you say on which day the data "
            rule += f"were taken. Give that date as {option('as_of')}."
            roles["end_date"].require(~np.isnan(end), rule)
        else:
            as_of = dates.as_moment(options.as_of, "as_of", stated)
            rule = f"that is after as_of, {shown(str(options.as_of))}. Correct one of them."
            # A date with no time of day lasts until its end.
            roles["start_date"].require(start < as_of + 86400, rule)
            roles["end_date"].require(~(end >= as_of + 86400), rule)
            end = np.where(np.isnan(end), np.maximum(as_of, start), end)
            self.note(f"units with no end date were running on {options.as_of}")
        roles["start_date"].require(
            start <= end, "that is after the unit's end date. Correct one of them."
        )
        roles["end_date"].require(
            survived | (start < end),
            "the unit went into service then too, so its life would be 0. Add the times of day, "
            "or delete the row if the unit never worked.",
        )
        ages = values.days(roles["end_date"], end - start)
        if options.as_of is not None:
            self.ages_now = np.maximum(values.days(roles["end_date"], as_of - start), ages)
        count = status_column.counts(self.table, roles, values, survived)
        return Rows.of(ages, np.where(survived, np.inf, ages), count)

    def _survivors(self, roles: Roles, no_end: Array) -> Array:
        end = roles["end_date"]
        if "status" not in roles:
            self.note("a unit with an end date failed on it")
            if _EXIT.search(end.phrase) and "end_date" not in self.table.given:
                warn(
                    f"{self.table.name}: each date in {end} was taken as a failure. If some units "
                    f"were working then, add a status column. If none was, name it with "
                    f"{option('end_date')}."
                )
            return no_end
        status = status_column.read(self.table, roles["status"])
        self.note(str(status))
        survived = status.rows("survived")
        rule = "with dates, a unit must have failed or survived. Correct it."
        status.column.require(survived | status.rows("failed"), rule)
        end.require(survived | ~no_end, f"{status.column} says that the unit failed. Fill it in.")
        return survived
