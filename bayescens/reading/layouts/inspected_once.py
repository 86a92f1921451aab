"""Units that were each inspected once, and found failed or working."""

import numpy as np

from bayescens.reading.layouts import ends, status_column, tallies
from bayescens.reading.layouts.base import Layout, present
from bayescens.reading.options import layout_option, option
from bayescens.reading.tables.rows import Rows
from bayescens.reading.tables.status import is_worded, read_status
from bayescens.reading.tables.table import Roles
from bayescens.reading.tables.values import Values
from bayescens.support.errors import DataError


class InspectedOnce(Layout):
    """``age,examined,cracked``, or ``age,status``. A failure came at some age before."""

    name = "inspected-once"
    takes = status_column.OPTIONS | {"time", "failures", "survivors"}

    def recognises(self) -> bool:
        """Never read such a table unasked: the same numbers fit repeated inspections."""
        table = self.table
        ages = ends.find_ages(table)
        if not ages or table.options.given & {"status", "failure_code", "codes"}:
            return False
        pairs = [] if tallies.has_status(table) else tallies.pairs(table, ages)
        for pair in filter(tallies.within, pairs):
            is_status = pair.failures.holds_flags and pair.failures.meaning != "failures"
            says_so = pair.failures.meaning in tallies.FAILURES or pair.units.meaning == "at_risk"
            if pair.units.meaning == "examined" or (says_so and not is_status):
                raise DataError(
                    f"{table.name}: {pair.failures} seems to count the failures found among the "
                    f"units in {pair.units}. If each row is about other units, inspected once, "
                    f"give {layout_option(self.name)}. If the same units were inspected again "
                    f"and again, give {layout_option('readout')}."
                )
        time = ages.get("time")
        if time and time.meaning == "inspection" and "time" not in table.given:
            statuses = status_column.candidates(table)
            by_side = len(statuses) == 1 and is_worded(statuses[0])
            if not by_side or read_status(statuses[0], table.options).rows("failed").any():
                raise DataError(
                    f"{table.name}: {time} is when a failure was found, not when it came. If each "
                    f"unit was inspected once, give {layout_option(self.name)}. If not, add a "
                    "column 'last inspected', with the age at which it was last seen working."
                )
        return False

    def roles(self) -> Roles:
        table = self.table
        time = ends.find_ages(table).get("time") or table.find("time")
        if time is None:
            raise table.missing("the age at inspection", f"Name it with {option('time')}.")
        failures = tallies.counting(table, "failures", *tallies.FAILURES)
        working = tallies.counting(table, "survivors", *tallies.SURVIVORS)
        stated = table.options.given & {"status", "failure_code", "codes"}
        by_status = stated or (tallies.has_status(table) and "failures" not in table.given)
        if not by_status and failures and working and not status_column.agree(failures + working):
            return present(
                time=time,
                failures=table.only("failures", failures),
                survivors=table.only("survivors", working),
                count=table.only("count", tallies.counting(table, "count", *tallies.TOTALS)),
            )
        if not by_status and (pair := tallies.chosen(table, {"time": time})):
            in_doubt = pair.failures.holds_flags and not pair.units.holds_flags
            is_named = pair.units.meaning != "count" or pair.failures.meaning == "failures"
            if in_doubt and not is_named and "failures" not in table.given:
                raise DataError(
                    f"{table.name}: {pair.failures} holds only 0 and 1, so it could count the "
                    f"failures in {pair.units}, or be the status of them all. Name it with "
                    f"{option('failures')} or {option('status')}."
                )
            return {"time": time, "count": pair.units, "failures": pair.failures}
        if (status := status_column.find(table)) is None:
            remedy = f"Name them with {option('count')} and {option('failures')}, "
            remedy += f"or give each row a {option('status')}."
            raise table.missing("each of the units inspected and those found failed", remedy)
        return present(time=time, status=status, count=status_column.find_count(table, status))

    def rows(self, roles: Roles, values: Values) -> Rows:
        ages = values.times(roles["time"])
        self.note("each unit was inspected once, and a failure came at some age before")
        if "status" in roles:
            status = status_column.read(self.table, roles["status"])
            self.note(str(status))
            survived = status.rows("survived")
            count = status_column.counts(self.table, roles, values, survived)
            lower, upper = np.where(survived, ages, 0.0), np.where(survived, np.inf, ages)
            return Rows.of(lower, upper, count, status.rows_in("removed"))
        failures = values.counts(roles["failures"], blank_is_zero=True)
        if "survivors" in roles:
            working = values.counts(roles["survivors"], blank_is_zero=True)
            if total := roles.get("count"):
                rule = "that is not the sum of the failed and the working. Correct it."
                total.require(values.counts(total) == failures + working, rule)
        else:
            working = values.counts(roles["count"]) - failures
            rule = f"{roles['count']} has fewer units. Correct one of them."
            roles["failures"].require(working >= 0, rule)
        return Rows.joined(Rows.of(0.0, ages, failures), Rows.of(ages, np.inf, working))
