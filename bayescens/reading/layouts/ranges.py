"""A range of ages in each row, with or without a status that says what its ends mean."""

import numpy as np

from bayescens.reading.cells.column import Column
from bayescens.reading.cells.spellings import is_all_nines
from bayescens.reading.layouts import ends, status_column
from bayescens.reading.layouts.base import Layout, present
from bayescens.reading.layouts.ends import RowEnds
from bayescens.reading.options import option
from bayescens.reading.tables import truncation
from bayescens.reading.tables.rows import Rows
from bayescens.reading.tables.status import (
    R_INTERVAL_CODES,
    StatusCodes,
    code_of,
    codes_in,
    read_status,
)
from bayescens.reading.tables.table import Roles
from bayescens.reading.tables.values import Values
from bayescens.support.arguments import Array
from bayescens.support.errors import DataError

# A survivor's upper end this many times the largest other age may stand for "never".
_FAR = 5
_NO_END = f"that may stand for no end. If so, empty the cell, or name it in {option('missing')}."


class Ranges(Layout):
    """``lower,upper,count``. With no status, an empty `upper` is a survivor."""

    name = "ranges"
    takes = status_column.OPTIONS | truncation.OPTIONS | ends.OPTIONS | {"in_service"}

    def recognises(self) -> bool:
        return bool(ends.find(self.table))

    def roles(self) -> Roles:
        table = self.table
        if not (pair := ends.find(table)):
            remedy = f"Name them with {option('lower')} and {option('upper')}."
            raise table.missing("each end of a range", remedy)
        if self._status_is_optional and len(status_column.candidates(table)) > 1:
            return pair | present(count=status_column.find_count(table, None))
        status = status_column.find(table)
        if status and self._counts_failures(status):
            return pair | {"count": status}
        return pair | present(status=status, count=status_column.find_count(table, status))

    def _counts_failures(self, column: Column) -> bool:
        """Tell whether a column such as "failures" is the count of each range, and no status."""
        table = self.table
        if table.options.given & status_column.OPTIONS or table.candidates("count"):
            return False
        return column.meaning == "failed" and column.counts is not None and not column.holds_flags

    @property
    def _status_is_optional(self) -> bool:
        """Whether the user named an end and nothing of a status, so that the ends can serve."""
        given = self.table.options.given
        return bool(given & ends.OPTIONS) and not given & (status_column.OPTIONS - {"count"})

    def rows(self, roles: Roles, values: Values) -> Rows:
        written = ends.read_bounds(roles, values)
        if not written.lower.all():
            rule = "the row has no upper end either, so it says nothing. Complete it, or delete it."
            roles["lower"].require(~roles["lower"].blank | np.isfinite(written.upper), rule)
        # WeibullR writes 0 or -1 for a survivor's upper end.
        is_open = (written.lower > 0) & (written.upper == -1)
        if "status" not in roles:
            is_open |= (written.lower > 0) & (written.upper == 0)
        if is_open.any():
            self.note("an upper end of 0 or -1 marks a survivor")
            written = RowEnds(written.lower, np.where(is_open, np.inf, written.upper))
        _refuse_mark_for_no_end(roles["upper"], written)
        meant, retired = written, np.zeros(len(written.lower), dtype=bool)
        if "status" in roles:
            try:
                meant, retired = self._by_status(roles, written)
            except DataError:
                if not self._status_is_optional or roles["status"].first_error():
                    raise
                del roles["status"]  # it is then accounted for as unused
        rule = "it must be positive and not below the lower end. Leave it empty for a survivor."
        roles["upper"].require(meant.upper >= meant.lower, rule)
        count = status_column.counts(self.table, roles, values, np.isinf(meant.upper))
        return Rows.of(meant.lower, meant.upper, count, retired)

    def _by_status(self, roles: Roles, written: RowEnds) -> tuple[RowEnds, Array]:
        """Give the ends that are meant, and which survivors have left service."""
        column = roles["status"]
        lower, upper = written
        from_r = roles["upper"].phrase.replace(" ", "") == "time2" and "3" in codes_in(column)
        if from_r:
            status = read_status(column, self.table.options, R_INTERVAL_CODES)
            # R reads the second time only for an interval.
            upper = np.where(status.rows("interval") | (lower == 0), upper, np.inf)
        else:
            status = status_column.read(self.table, column)
        survived = status.rows("survived")
        earlier = status.rows("left")
        between = status.rows("interval")
        is_open = np.isinf(upper) | ((upper == 0) & (survived | (lower > 0)) & ~between)
        last = np.where(is_open, lower, upper)
        roles["upper"].require(last >= lower, "it must not be below the lower end. Correct it.")
        is_range = (lower > 0) & (lower < last)
        rule = "the row has a range, not one age. Correct the status or the ends."
        is_exact = np.array([code_of(cell) == "exact" for cell in column.cells])
        column.require(~(is_range & (earlier | is_exact)), rule)
        column.require(~(between & (lower == last)), "the row has no range. Fill in both ends.")
        self._check_survivors(roles, survived, RowEnds(lower, np.where(is_open, np.inf, upper)))
        at_last = survived | is_exact | self._failed_at_upper(roles, status, lower)
        self.note(str(status))
        meant = RowEnds(
            lower=np.where(earlier, 0.0, np.where(at_last, last, lower)),
            upper=np.where(survived, np.inf, last),
        )
        return meant, status.rows_in("removed")

    def _failed_at_upper(self, roles: Roles, status: StatusCodes, lower: Array) -> Array:
        """Tell which failures with an empty lower end are exact, and not earlier ones."""
        unbounded = status.rows("failed") & roles["lower"].blank
        if status.rows("left").any() or status.rows("interval").any():
            return unbounded
        if unbounded.any() and (((lower == 0) & ~roles["lower"].blank) | (lower == 0).all()).any():
            roles["lower"].require(
                ~unbounded,
                f"the unit could have failed at the age in {roles['upper']}, or at any before. "
                "For that very age, write it in both columns. For any before, write 0.",
            )
        return np.zeros_like(unbounded)

    def _check_survivors(self, roles: Roles, survived: Array, written: RowEnds) -> None:
        """A survivor with two ends lasted to the later one, unless "censored" means "a range"."""
        lower, upper = written
        closed = np.isfinite(upper) & (lower < upper)
        if not (survived & closed).any():
            return
        exact_failures = (~survived).any() and not (~survived & closed).any()
        mixed = (survived & np.isinf(upper)).any()
        says_censored = any(
            "cens" in text for text in [roles["status"].phrase, *codes_in(roles["status"])]
        )
        if says_censored and (mixed or exact_failures) and "last" not in roles["lower"].phrase:
            roles["status"].require(
                ~(survived & closed),
                "the row has two ends, so it could be a survivor or a failure between them. If "
                f"the ends alone say which, set this column aside with {option('ignore')}. If "
                "not, leave a survivor's upper end empty.",
            )
        self.note("a survivor with two ends lasted to the later one")
        others = max(lower.max(), upper[~survived & np.isfinite(upper)].max(initial=0))
        is_far = (upper > _FAR * others) | ((upper > others) & is_all_nines(upper))
        roles["upper"].require(
            ~(survived & closed & (lower > 0) & is_far),
            f"{_NO_END} If the survivors did last that long, write it as their lower end too.",
        )


def _refuse_mark_for_no_end(column: Column, written: RowEnds) -> None:
    lower, upper = written
    top = upper[np.isfinite(upper)].max(initial=0)
    others = max(lower.max(), upper[upper < top].max(initial=0))
    is_round = top >= 1e6 and np.log10(top).is_integer()
    if others and top > 2 * others and (is_all_nines(top) or (is_round and top > 100 * others)):
        column.require(upper != top, f"{_NO_END} If it is an age, change its last digit.")
