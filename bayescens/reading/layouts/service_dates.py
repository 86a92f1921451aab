"""The dates on which each unit went into service, and out of it."""

import re
from dataclasses import replace

import numpy as np

from bayescens.reading.cells import dates
from bayescens.reading.cells.column import Column, require_separators
from bayescens.reading.layouts import status_column
from bayescens.reading.layouts.base import Layout, present
from bayescens.reading.names import name_of, speaks_of_failures
from bayescens.reading.options import option
from bayescens.reading.tables.rows import Rows
from bayescens.reading.tables.service import NO_DATE
from bayescens.reading.tables.status import REMOVED, StatusCodes
from bayescens.reading.tables.table import Roles
from bayescens.reading.tables.values import Values
from bayescens.reading.warranty.claims import within_warranty
from bayescens.support.arguments import Array, as_flag, shown
from bayescens.support.errors import DataError

_OWN = frozenset({"start_date", "end_date", "as_of", "dayfirst"})
_START = re.compile(
    r"\b(install|start|commission|ship|sale|sold|purchas|deliver|begin|activat|deploy|fitted)"
    r"|\b(in|from|inservice)\b"
)
_END = re.compile(r"\b(return|claim|end|stop|finish|replace)|\b(out|to|until)\b")
# A unit may leave on such a date without having failed.
_EXIT = re.compile(r"\b(remov|retir|decommission|last|cens|susp|withdr|exit|scrap|dispos)")
# On such a date a unit was seen, and did not leave.
_SEEN = re.compile(r"\b(cens|seen|observ|follow|contact|known)")
_SIGHTING = re.compile(rf"{_SEEN.pattern}|\b(last|check|inspect|warranty)")
_DAY = 86400
# An end date this long before `as_of` is not the day on which the data were taken.
_STALE = 31 * _DAY
_NEVER = "2099-01-01"


class ServiceDates(Layout):
    """``install_date,failure_date``. A unit with no end date was still running on `as_of`."""

    name = "dates"
    takes = status_column.OPTIONS | _OWN | {"removed", "in_service", "warranty"}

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

    def start_and_end(self) -> tuple[Column, Column, list[Column]]:
        """Give the columns of the start, of the end, and of any exits without a failure."""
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
        # A date such as "last service" or "replaced" ends a unit's record only if no other could.
        is_alone = len(others) == 1 and speaks_of_failures(end.name)
        is_alone = is_alone and not re.search(r"\b(claim|return)", others[0].phrase)
        plain = [
            c for c in others if is_alone or REMOVED.search(c.phrase) or _SEEN.search(c.phrase)
        ]
        return start, end, [*present(removed=table.given.get("removed")).values(), *plain]

    def roles(self) -> Roles:
        table = self.table
        start, end, exits = self.start_and_end()
        found = [c for c in status_column.candidates(table) if c not in (start, end, *exits)]
        status = table.only("status", found) if found else None
        if not found and table.options.given & {"failure_code", "codes"}:
            status = status_column.find(table)
        roles = present(start_date=start, end_date=end, status=status)
        roles |= {f"exit_date{f' {j + 1}' * bool(j)}": column for j, column in enumerate(exits)}
        require_separators([start, *([end, *exits] if exits else [])])
        return roles | present(count=status_column.find_count(table, status))

    def rows(self, roles: Roles, values: Values) -> Rows:
        options = self.table.options
        stated = None if options.dayfirst is None else as_flag(options.dayfirst, "dayfirst")
        columns = [column for role, column in roles.items() if "_date" in role]
        dayfirst = dates.day_comes_first(columns, stated)
        start = dates.seconds_of(roles["start_date"], dayfirst)
        own_end = dates.seconds_of(roles["end_date"], dayfirst)
        roles["start_date"].require(~np.isnan(start), "each unit needs a start date. Fill it in.")
        status = self._status(roles, own_end)
        survived = np.isnan(own_end) if status is None else status.rows("survived")
        dated = self._exits(roles, np.where(survived, np.nan, own_end), dayfirst)
        dated[roles["end_date"]] = own_end
        for column, moments in dated.items():
            rule = f"that stands for no end. Empty the cell, or name it in {option('missing')}."
            column.require(~(moments >= dates.as_moment(_NEVER, "", None)), rule)
        end = np.where(survived, self._last_dates(dated), own_end)
        close = self._close(roles, start, dated, end)
        retired = self._have_left(dated, self._end_of_watch(end[survived], close), status)
        if status:
            status.column.require(~(retired & np.isnan(end)), NO_DATE)
        end = np.where(np.isnan(end), np.maximum(close, start), end)
        roles["start_date"].require(
            start <= end, "that is after the unit's end date. Correct one of them."
        )
        ages = values.days(roles["end_date"], end - start)
        roles["end_date"].require(
            survived | (start < end) | (values.day(ages) is not None),
            "the unit went into service then too, so its life would be 0. Add the times of day, "
            "or delete the row if the unit never worked.",
        )
        now = np.maximum(values.days(roles["end_date"], close - start), ages)
        count = status_column.counts(self.table, roles, values, survived)
        rows = Rows.of(ages, np.where(survived, np.inf, ages), count, retired, now)
        (day,) = values.days(roles["end_date"], np.array([float(_DAY)]))
        rows = within_warranty(rows, roles["end_date"], options.warranty, day)
        return replace(rows, age_now=now + (np.nan if options.as_of is None else 0))

    def _exits(self, roles: Roles, failed_on: Array, dayfirst: bool) -> dict[Column, Array]:
        """Give the dates on which records end. A column that failures come after has none."""
        dated = {}
        for role in [role for role in roles if role.startswith("exit_date")]:
            column = roles[role]
            moments = dates.seconds_of(column, dayfirst)
            is_plain = self._is_a_removal(column) or _SEEN.search(column.phrase)
            if not is_plain and (moments < failed_on).any():
                del roles[role]
            elif "warranty" in column.phrase and (as_of := self.table.options.as_of) is not None:
                dated[column] = np.minimum(moments, dates.as_moment(as_of, "as_of", dayfirst))
            else:
                dated[column] = moments
        return dated

    def _end_of_watch(self, ends: Array, close: float) -> float:
        """Give the date before which a survivor's own end date means that it left.

        Where each has one, the last of them may be the day on which the data were taken.
        """
        last = ends.max() if len(ends) else np.nan
        is_stated = self.table.options.as_of is not None
        if np.isnan(last) or (is_stated and last < close - _STALE):
            return close // _DAY * _DAY
        day = last // _DAY * _DAY
        is_shared = np.count_nonzero(ends >= day) > 1 or (is_stated and day + _DAY > close)
        return min(day, last - _DAY + 1) if is_shared else -np.inf

    def _last_dates(self, dated: dict[Column, Array]) -> Array:
        """Give the date on which each survivor left, or else was last seen."""
        sightings = [x for column, x in dated.items() if self._is_a_sighting(column)]
        leavings = [x for column, x in dated.items() if not self._is_a_sighting(column)]
        blank = np.nan * next(iter(dated.values()))
        left = np.fmin.reduce([blank, *leavings])
        seen: Array = np.fmax.reduce([blank, *sightings])
        return np.where(np.isnan(left), seen, left)

    def _is_a_sighting(self, column: Column) -> bool:
        return bool(_SIGHTING.search(column.phrase)) and not self._is_a_removal(column)

    def _is_a_removal(self, column: Column) -> bool:
        return bool(REMOVED.search(column.phrase)) or column is self.table.given.get("removed")

    def _close(self, roles: Roles, start: Array, dated: dict[Column, Array], end: Array) -> float:
        """Give the date on which the data were taken: `as_of`, or else their last."""
        options = self.table.options
        if options.as_of is None:
            rule = "a unit that is still running has no age until you say on which day the data "
            rule += f"were taken. Give that date as {option('as_of')}."
            roles["end_date"].require(~np.isnan(end), rule)
            return float(end.max())
        as_of = dates.as_moment(options.as_of, "as_of", options.dayfirst)
        rule = f"that is after as_of, {shown(str(options.as_of))}. Correct one of them."
        for column, moments in {roles["start_date"]: start, **dated}.items():
            # A date with no time of day lasts until its end.
            column.require(~((moments >= as_of + _DAY) & ((moments <= end) | np.isnan(end))), rule)
        self.note(f"units with no end date were running on {options.as_of}")
        return as_of

    def _have_left(
        self, dated: dict[Column, Array], end_of_watch: float, status: StatusCodes | None
    ) -> Array:
        """Tell which survivors have left service: by their status, or else by their dates."""
        have_left = np.zeros(len(self.table.columns[0].cells), dtype=bool)
        for column, moments in dated.items():
            if self._is_a_removal(column):
                have_left |= ~np.isnan(moments)
            elif not self._is_a_sighting(column):
                have_left |= moments < end_of_watch
        if status is None:
            return have_left
        return (have_left & ~status.rows_in("running")) | status.rows_in("removed")

    def _status(self, roles: Roles, ends: Array) -> StatusCodes | None:
        end = roles["end_date"]
        if "status" not in roles:
            self.note("a unit with an end date failed on it")
            if "end_date" not in self.table.given and _may_not_be_failures(end, ends):
                raise DataError(
                    f"{self.table.name}: nothing says whether the units failed on the dates in "
                    f"{end}. If all of them did, name it with {option('end_date')}. If some were "
                    "working then, add a status column."
                )
            return None
        status = status_column.read(self.table, roles["status"])
        self.note(str(status))
        survived = status.rows("survived")
        rule = "with dates, a unit must have failed or survived. Correct it."
        status.column.require(survived | status.rows("failed"), rule)
        rule = f"{status.column} says that the unit failed. Fill it in."
        end.require(survived | ~np.isnan(ends), rule)
        return status


def _may_not_be_failures(column: Column, ends: Array) -> bool:
    """Where every unit has an end, and many the last of them, that may be the close of the data."""
    if speaks_of_failures(column.name):
        return False
    at_the_close = np.count_nonzero(ends == ends.max())
    return bool(_EXIT.search(column.phrase) or at_the_close > max(1, len(ends) / 4))
