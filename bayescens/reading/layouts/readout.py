"""One set of units, inspected again and again: the number at risk and the number found failed."""

import numpy as np

from bayescens.reading.layouts import ends, tallies
from bayescens.reading.layouts.base import Layout, present
from bayescens.reading.layouts.ends import RowEnds
from bayescens.reading.layouts.tallies import Pair, counts_of
from bayescens.reading.options import layout_option, option
from bayescens.reading.tables.rows import Rows
from bayescens.reading.tables.table import Roles
from bayescens.reading.tables.values import Values
from bayescens.support.arguments import Array
from bayescens.support.errors import DataError

# With only 0 or 1 failed in a row, fewer units than this chain too easily by chance.
_MANY_UNITS = 10
# R's survfit and SurPyval write these above exact failure times.
_KAPLAN_MEIER = {("n risk", "n event"), ("r", "d")}


class Readout(Layout):
    """``time,units,fail``. Units that are missing from the next row were withdrawn."""

    name = "readout"
    chains_rows = True
    takes = ends.OPTIONS | {"time", "count", "failures", "survivors"}
    _pair: Pair | None = None
    """The columns by which the table was recognised."""

    def recognises(self) -> bool:
        table = self.table
        ages = ends.find_ages(table)
        withdrawals = tallies.counting(table, "survivors", "censored", "survivors")
        if not ages or withdrawals or tallies.has_status(table):
            return False
        self._refuse_kaplan_meier()
        if table.candidates("removed"):
            return False
        pairs = tallies.pairs(table, ages)
        if not pairs or len(pairs[0].units.cells) < 2:
            return False
        order = np.argsort(self._periods(ages, Values(table, ages, quiet=True), check=False).upper)
        chained = [pair for pair in pairs if _is_chained(pair, order, exactly=True)]
        if chained and self._is_no_accident(chained[0], order):
            self._pair = chained[0]
            return True
        self._refuse_flags(pairs[0], order)
        return False

    def _refuse_kaplan_meier(self) -> None:
        phrases = {column.phrase for column in self.table.free}
        for at_risk, failures in _KAPLAN_MEIER:
            if {at_risk, failures} <= phrases and (at_risk != "r" or "x" in phrases):
                raise DataError(
                    f"{self.table.name} looks like a Kaplan-Meier table, which does not say when "
                    "its survivors left. Give the data that it was made from. To take them as "
                    "leaving just after each time, name the numbers at risk and failed with "
                    f"{option('count')} and {option('failures')}, and give "
                    f"{layout_option('life-table')}."
                )

    def _is_no_accident(self, pair: Pair, order: Array) -> bool:
        failures = counts_of(pair.failures)[order]
        units = counts_of(pair.units)[order]
        links = int(np.count_nonzero(failures[:-1]))
        if pair.units.meaning == "working":
            # The other reading, as survivors who left at each time, is a life table.
            return len(order) > 2 or units[0] >= _MANY_UNITS
        if not pair.failures.holds_flags:
            return pair.named == 2 or links > 1 or units[0] >= _MANY_UNITS
        # The failures could be a status, and the units each row's count or its reverse rank.
        if units[-1] == failures[-1] or (units[0] < _MANY_UNITS and links < 2):
            return False
        if pair.units.meaning != "at_risk":
            raise self._flags_in_doubt(pair)
        return True

    def _refuse_flags(self, pair: Pair, order: Array) -> None:
        """Refuse a table that would be read as a status and counts, but could be inspections."""
        if pair.units.meaning != "count" or pair.named < 2 or not pair.failures.holds_flags:
            return
        most = counts_of(pair.units)[order[0]]
        exactly = _is_chained(pair, order, exactly=True) and most > 1
        nearly = len(order) > 2 and most >= _MANY_UNITS and _is_chained(pair, order)
        if exactly or nearly:
            raise self._flags_in_doubt(pair)

    def _flags_in_doubt(self, pair: Pair) -> DataError:
        return DataError(
            f"{self.table.name}: {pair.units} and {pair.failures} could mean two things. If they "
            "are the units at risk and those found failed at each inspection, give "
            f"{layout_option(self.name)}. If each row counts other units, with 1 for failed, give "
            f"{layout_option('times')}."
        )

    def roles(self) -> Roles:
        table = self.table
        ages = ends.find_ages(table)
        if not ages:
            raise table.missing("the time of inspection", f"Name it with {option('time')}.")
        if (pair := self._pair or tallies.chosen(table, ages)) is None:
            remedy = f"Name them with {option('count')} and {option('failures')}."
            raise table.missing("each of the units at risk and those found failed", remedy)
        withdrawn = tallies.counting(table, "survivors", "censored", "survivors", "removed")
        return ages | present(
            count=pair.units, failures=pair.failures, survivors=table.only("survivors", withdrawn)
        )

    def _periods(self, ages: Roles, values: Values, check: bool = True) -> RowEnds:
        if "time" not in ages:
            return ends.read_periods(ages, values)
        times = values.times(ages["time"])
        return ends.since_previous(ages["time"], times) if check else RowEnds(times, times)

    def rows(self, roles: Roles, values: Values) -> Rows:
        periods = self._periods(roles, values)
        end = roles.get("time") or roles.get("period") or roles["upper"]
        end.require(np.isfinite(periods.upper), "an inspection needs a time. Fill it in.")
        order = np.argsort(periods.upper, kind="stable")
        at_risk = values.counts(roles["count"])
        failures = values.counts(roles["failures"], blank_is_zero=True)
        if _counted_afterwards(Pair(roles["count"], roles["failures"]), order):
            self.note(f"{roles['count']} counts the units left after each inspection")
            at_risk = at_risk + failures
        roles["failures"].require(
            failures <= at_risk, f"{roles['count']} has fewer units at risk. Correct one of them."
        )
        withdrawn = tallies.leaving(at_risk, failures, order)
        roles["count"].require(
            withdrawn[order[:-1]] >= 0,
            "fewer units than that were left after the inspection before. Each row must give the "
            "units then at risk, and the new failures, not a running total. If each row is about "
            f"other units, give {layout_option('inspected-once')}.",
            order[1:],
        )
        if column := roles.get("survivors"):
            listed = values.counts(column, blank_is_zero=True)
            agrees = listed == withdrawn
            agrees[order[-1]] = listed[order[-1]] <= withdrawn[order[-1]]
            column.require(agrees, f"{roles['count']} implies another number. Correct one of them.")
        self.note("failures lie between inspections, and units no longer at risk left at one")
        return Rows.joined(
            Rows.of(periods.lower, periods.upper, failures),
            Rows.of(periods.upper, np.inf, withdrawn, retired=periods.upper < periods.upper.max()),
        )


def _chains(at_risk: Array, failures: Array, order: Array, exactly: bool) -> bool:
    withdrawn = tallies.leaving(at_risk, failures, order)[order]
    return bool((withdrawn >= 0).all() and not (exactly and withdrawn[:-1].any()))


def _counted_afterwards(pair: Pair, order: Array) -> bool:
    """Tell whether the units are those that an inspection left, not those that it started with."""
    units = counts_of(pair.units)
    failures = counts_of(pair.failures)
    before = _chains(units, failures, order, exactly=True)
    after = _chains(units + failures, failures, order, exactly=True)
    if before != after:
        return after and (
            pair.units.meaning == "working" or int(np.count_nonzero(failures[order[1:]])) > 1
        )
    return pair.units.meaning == "working"


def _is_chained(pair: Pair, order: Array, exactly: bool = False) -> bool:
    """Tell whether the units at risk chain from row to row."""
    failures = counts_of(pair.failures)
    at_risk = counts_of(pair.units) + failures * _counted_afterwards(pair, order)
    return _chains(at_risk, failures, order, exactly)
