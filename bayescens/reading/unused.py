"""What a column that was not used could hold, by its name and its values."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayescens.data.column_names import kind_of
from bayescens.reading.cells import numbers
from bayescens.reading.cells.column import Column, is_blank
from bayescens.reading.cells.grid import as_text, is_broken
from bayescens.reading.layouts.status_column import agree
from bayescens.reading.names import is_measured, name_of, speaks_of_survivors
from bayescens.reading.tables.rows import Rows
from bayescens.reading.tables.status import (
    REMOVED,
    code_of,
    codes_in,
    is_worded,
    looks_like_status,
    may_be_no_failure,
    word_meaning,
)
from bayescens.reading.tables.table import Roles, Table
from bayescens.reading.tables.truncation import holds_sides, speaks_of_truncation
from bayescens.reading.unit_names import as_unit_names
from bayescens.support.errors import DataError

_CENSORING = re.compile(r"censor|suspen|surviv|withdr|remov|running|unfail|(not?|n.t) fail", re.I)
_ENTRY = re.compile(r"\b(entry|enter|initial|prior|previous|start|delay|installed)")
# With such a word, "lot size" is no group, and "current state" no stress.
_COUNTING = re.compile(
    r"\b(size|qty|quantity|counts?|units|pieces|pcs|devices|samples|parts|items|specimens"
    r"|(number|no) (of|in))\b"
)
_CODING = re.compile(r"\b(status|state|result|outcome|event)\b|^code$")
# Further names that can only describe the units.
_DESCRIBING = re.compile(
    r"\b(thickness|diameter|length|width|height|depth|area|volume|mass|density|hardness|roughness"
    r"|resistance|capacit\w+|concentration|ph|altitude|flow|gap|angle|energy|field|cost|price|sex"
    r"|colou?r|treat|trt|rx|litter|duty)\b|^v$"
)
# Fewer rows than this differ from each other, or run 1, 2, 3, too easily by chance.
_FEW_ROWS = 5
_SHORT_REMARK = 4

_BY_MEANING = {
    "status": ("status",),
    "failed": ("counts", "status"),
    "censored": ("counts", "status"),
    "working": ("counts", "status"),
    "failures": ("counts",),
    "survivors": ("counts",),
    "removed": ("counts",),
    "count": ("counts",),
    "shipped": ("counts",),
    "at_risk": ("inspections",),
    "examined": ("inspections",),
    "lower": ("range", "truncation"),
    "upper": ("range",),
    "inspection": ("range",),
    "entry": ("truncation",),
    "right_truncation": ("truncation",),
}


@dataclass(frozen=True)
class Unused:
    """One such column, beside what was made of the others."""

    column: Column
    table: Table
    roles: Roles
    rows: Rows

    @cached_property
    def kind(self) -> str | None:
        """What its name says, other than a role."""
        column = self.column
        has_unit = is_measured(column.name) and column.unit is None
        if (kind := kind_of(column.name)) is None and (
            has_unit or _DESCRIBING.search(column.phrase)
        ):
            return "stress"
        is_counted = _COUNTING.search(column.phrase) and column.counts is not None
        is_vague = is_counted or _CODING.search(column.phrase)
        is_overruled = (kind in ("stress", "group") and is_vague) or (
            kind == "identifier" and is_counted
        )
        return None if is_overruled else kind

    @property
    def has_only_failures(self) -> bool:
        """Whether every time is about to be taken as a failure, for want of a status."""
        return "time" in self.roles and not self.roles.keys() & {"status", "removed", "failures"}

    @property
    def _lacks_status(self) -> bool:
        is_stated = self.roles.keys() & {"status", "removed", "failures"}
        return not (is_stated or np.isinf(self.rows.upper).any())

    @property
    def is_the_missing_status(self) -> bool:
        """Whether it shows a sign of survivors, in a table that has no status."""
        column = self.column
        is_known = name_of(column.name).sure and len(self.roles) > 1
        if not self.has_only_failures or is_known:
            return False
        if self.kind in (None, "note") and self._lacks_status and self._marks_survivors():
            return True
        if not column.sample:
            return False
        if self.kind in ("stress", "group", "identifier"):
            return is_worded(column) and {"failed", "survived"} <= self._meanings
        if self.kind == "derived":
            return False
        says_so = any(_CENSORING.search(as_text(cell)) for cell in column.levels)
        named = _CENSORING.search(column.name) or "fail" in column.name.casefold()
        is_other = self.kind == "mode" or column.holds_dates or column.meaning == "time"
        return bool(says_so or (named and not is_other) or looks_like_status(column))

    def _marks_survivors(self) -> bool:
        """Tell whether it is empty but for a survivor's mark, or for ties at the last time."""
        column = self.column
        if "" not in column.levels or len(column.levels) > 100:
            return False
        is_marked = ~column.says(frozenset({""}))[self.rows.place]
        is_last = self.rows.ages == self.rows.ages.max()
        if self.rows.count[is_last].sum() > 1 and (is_marked == is_last).all():
            return True
        return "*" in column.levels

    def _denies_a_failure(self) -> bool:
        """Tell whether it has a word such as "intact" in a row that no status calls a failure."""
        column = self.column
        if self.roles.keys() & {"status", "failures", "upper", "label"} or len(column.levels) > 100:
            return False
        short = (cell for cell in column.levels if len(as_text(cell).split()) <= _SHORT_REMARK)
        denials = {cell for cell in short if may_be_no_failure(code_of(cell))}
        if not denials or len(column.levels) == 1:
            return False
        return bool(
            (column.is_among(denials)[self.rows.place] & np.isfinite(self.rows.upper)).any()
        )

    @property
    def _meanings(self) -> set[str | None]:
        return set(map(word_meaning, codes_in(self.column)))

    def doubts(self) -> tuple[str, ...]:
        """Give what it could hold: nothing, if it is harmless."""
        column = self.column
        if not column.sample or self._repeats_the_status():
            return ()
        levels = [cell for cell in column.levels if not is_broken(cell)]
        only = as_text(levels[0]).casefold() if len(levels) == 1 else None
        if speaks_of_truncation(column) or (_ENTRY.search(column.phrase) and column.holds_times):
            is_measured = self.kind in ("stress", "group") and not speaks_of_truncation(column)
            return () if only in ("0", "none") else ("group",) if is_measured else ("truncation",)
        if only is not None and self.kind is None and holds_sides(column):
            return ("truncation", "status")
        if self._denies_a_failure():
            return ("status", "mode")
        if self._could_date_exits():
            return ("exit",)
        if column.meaning in _BY_MEANING or column.meaning == "state":
            return self._by_meaning(only)
        if only is not None:
            return self._as_constant(only)
        if column.meaning == "time" and column.holds_times:
            if speaks_of_survivors(column.name) or (column.blank.any() and "time" in self.roles):
                return ("list",)
            # Another measure of age, beside the one that the user chose, changes no row.
            if name_of(column.name).sure and self.table.given and column.phrase != "t":
                return ()
        return (*self._as_names(), *self._by_kind())

    def _as_constant(self, value: str) -> tuple[str, ...]:
        is_counted = _COUNTING.search(self.column.phrase) and self.column.counts is not None
        is_for_each_row = kind_of(self.column.name) in (None, "identifier")
        is_open = is_counted and is_for_each_row and "count" not in self.roles
        return ("counts",) if is_open and value != "1" and "size" not in self.column.phrase else ()

    def _by_meaning(self, only: str | None) -> tuple[str, ...]:
        column = self.column
        is_vague = not name_of(column.name).sure or column.meaning == "state"
        is_neutral = only == ("1" if column.meaning == "count" else "0")
        if is_neutral or (only is not None and is_vague and column.meaning in ("state", "count")):
            return ()
        if column.meaning == "state":
            return (*self._as_status(), "mode", "group")
        if is_vague and column.meaning == "count" and (column.counts is None or self.kind):
            return ("group",)  # a weight in grams
        doubts = _BY_MEANING[column.meaning or ""]
        if "status" in self.roles and column.meaning in ("status", "working", "removed", "at_risk"):
            doubts = (*doubts, "service")
        return (*doubts, "group") if is_vague else doubts

    def _by_kind(self) -> tuple[str, ...]:
        column = self.column
        if self.kind == "mode":
            named = [cell for cell in column.levels if not is_blank(cell) and not is_broken(cell)]
            marks_failures = column.blank[self.rows.place] == np.isinf(self.rows.upper)
            if len(named) == 1 and marks_failures.all():
                return ()
            may_mark_survivors = column.blank.any() or "0" in codes_in(column)
            return ("status", "mode") if self._lacks_status and may_mark_survivors else ("mode",)
        if self.kind == "stress":
            return ("group",)
        if self.kind == "derived" or self._is_identifier() or self._is_note():
            return ()
        if self.kind == "group" or (self.kind == "identifier" and not self._may_count()):
            return ("group",)
        is_unnamed = not column.name and self.roles.keys() == {"time"}
        levels = ("levels",) if is_unnamed and column.holds_times and len(column.levels) > 2 else ()
        return (*levels, *self._by_values())

    def _by_values(self) -> tuple[str, ...]:
        column = self.column
        doubts = list(self._as_status())
        if not column.holds_times:
            may_be_modes = column.blank.any() or not self._lacks_status
            return (*doubts, "mode", "group") if may_be_modes else (*doubts, "group")
        if column.holds_flags and not self._lacks_status:
            return (*doubts, "group")
        has_count = "count" in self.roles and self.roles.keys() & {"status", "upper"}
        if column.counts is not None and not has_count:
            doubts.append("counts")
            if not self.roles.keys() & {"status", "failures", "count"}:
                doubts.append("inspections")
        time = self.roles.get("time")
        if (
            time
            and "status" not in self.roles
            and (column.blank.any() or speaks_of_survivors(time.name))
        ):
            doubts.append("list")
        if self._bounds_the_ages():
            doubts.append("truncation")
        return (*doubts, "group")

    def _as_status(self) -> tuple[str, ...]:
        column = self.column
        if len(column.levels) >= 100:
            return ()
        if any(map(REMOVED.search, codes_in(column))) or REMOVED.search(column.phrase):
            return ("status", "service")
        is_coded = len(column.levels) < _FEW_ROWS or column.meaning == "state"
        is_unmarked = "status" not in self.roles and column.holds_flags
        could_be = is_worded(column) or (self._lacks_status and is_coded)
        return ("status",) if could_be or (is_unmarked and "upper" not in self.roles) else ()

    def _bounds_the_ages(self) -> bool:
        """Tell whether its numbers all lie before the rows' ages, or after them."""
        column = self.column
        cells = [0.0 if is_blank(cell) or is_broken(cell) else cell for cell in column.cells]
        for decimal in ".,":
            with suppress(DataError):
                values = numbers.parse(column, decimal, cells)[self.rows.place]
                is_before = (values >= 0) & (values <= self.rows.ages)
                is_after = (values >= self.rows.upper) | column.blank[self.rows.place]
                return bool(is_before.all() or is_after.all() or column.unit)
        return True  # durations, or numbers with marks

    def _could_date_exits(self) -> bool:
        """Tell whether it has dates for some survivors, and none for the other rows."""
        if "start_date" not in self.roles or not self.column.holds_dates:
            return False
        is_dated = ~self.column.blank[self.rows.place]
        is_running = np.isinf(self.rows.upper) & ~self.rows.retired
        if re.search(r"\b(claim|return)", self.column.phrase):
            return bool((is_dated & is_running).any())
        return bool(is_dated.any() and not (is_dated & ~is_running).any())

    def _as_names(self) -> tuple[str, ...]:
        is_a_name = self.kind in (None, "identifier", "group") and not self.column.holds_dates
        if not is_a_name or (self._may_count() and self.kind is None):
            return ()
        return as_unit_names(self.column, self.kind, self.table, self.roles, self.rows)

    def _may_count(self) -> bool:
        """Numbers under "No." or "Sample" may also be the number of units."""
        last = set(self.column.phrase.split()[-1:])
        is_vague = self.kind is None or last & {"no", "nr", "sample", "unit", "item", "case"}
        return self.column.counts is not None and bool(is_vague)

    def _repeats_the_status(self) -> bool:
        """Tell whether it only says again which rows are failures."""
        column, roles = self.column, self.roles
        if "status" in roles and len(column.levels) < 100 and agree([roles["status"], column]):
            return not any(map(REMOVED.search, codes_in(column)))
        if "status" in roles and column.meaning == "state":
            pairs = set(zip(column.cells, roles["status"].cells, strict=True))
            return len(pairs) == len(column.levels) == len(roles["status"].levels)
        if column.meaning == "removed" and {"failures", "survivors"} <= roles.keys():
            total = np.bincount(self.rows.place, self.rows.count, len(column.cells))
            return np.array_equal(total, np.asarray(column.counts))
        return False

    def _is_identifier(self) -> bool:
        column, kind = self.column, self.kind
        size = len(column.cells)
        if column.holds_dates:
            return 2 * len(column.levels) > size
        if len(column.levels) < size:
            return False
        if not column.holds_times:
            numbered = all(re.search(r"\d", as_text(cell)) for cell in column.sample)
            is_long = size >= _FEW_ROWS - 1 and not is_worded(column)
            return kind == "identifier" or numbered or is_long
        if column.counts is None:
            return False
        is_run = column.counts.max() - column.counts.min() == size - 1
        if not column.name:  # the times of other units are all different too
            return bool(is_run or column.counts.min() >= 10_000 > 10 * np.ptp(column.counts))
        is_code = column.counts.min() >= 100 and len({len(str(int(n))) for n in column.counts}) == 1
        if kind != "identifier":
            is_ticket = is_code and column.counts.min() >= max(10_000, self.rows.ages.max())
            is_ticket = is_ticket and not (self._lacks_status or _COUNTING.search(column.phrase))
            return bool(is_ticket or ((np.diff(column.counts) == 1).all() and size >= _FEW_ROWS))
        return bool(not self._may_count() or is_run or is_code)

    def _is_note(self) -> bool:
        column = self.column
        if column.holds_times or (is_worded(column) and len(column.levels) > 1):
            return False
        is_prose = all(len(as_text(cell).split()) > 2 for cell in column.sample)
        is_varied = len(set(column.sample)) == len(column.sample)
        return self.kind == "note" or (self.kind is None and is_prose and is_varied)
