"""`Table`: the columns, and the search among them for the one that has a role."""

from collections.abc import Sequence
from typing import Any, TypeAlias

from bayescens.data.checks import as_choice
from bayescens.data.errors import DataError
from bayescens.reading.column import Column
from bayescens.reading.grid import Grid
from bayescens.reading.header import columns_of
from bayescens.reading.names import name_of
from bayescens.reading.options import Options, option

Roles: TypeAlias = dict[str, Column]

_CALENDAR_YEARS = range(1950, 2100)


class Table:
    """A grid's columns, with those that the user named or set aside already settled.

    Attributes
    ----------
    given : dict
        The column that the user named for each role.
    covariates : dict
        Those named as covariates.
    mode : Column or None
    free : list
        The columns that are neither named nor set aside.
    """

    def __init__(self, grid: Grid, options: Options) -> None:
        self.grid = grid
        self.name = grid.name
        self.options = options
        modes = [] if options.mode is None else [options.mode]
        self.columns = columns_of(grid, [*options.columns.values(), *options.covariates, *modes])
        self.given = {role: self._column(key) for role, key in options.columns.items()}
        if len(set(self.given.values())) < len(self.given):
            raise DataError(
                f"{self.name}: one column is named for two purposes in {dict(options.columns)}. "
                "Give each its own."
            )
        self.ignored = [self._column(key) for key in options.ignore]
        self.covariates = dict(map(self._covariate, options.covariates))
        self.mode = self._column(options.mode) if modes else None
        settled = [*self.given.values(), *self.ignored, *self.covariates.values(), self.mode]
        self.free = [column for column in self.columns if column not in settled]

    def _covariate(self, key: Any) -> tuple[str, Column]:
        """A covariate keeps the user's spelling of its name, which a formula will repeat."""
        column = self._column(key)
        is_number = str(key).strip() == str(column.number)
        return (column.name or f"column_{column.number}") if is_number else key, column

    def _column(self, key: Any) -> Column:
        """Find a column by its name, in any case, or by its number."""
        text = str(key).strip()
        exact = [c for c in self.columns if c.name == text]
        found = exact or [c for c in self.columns if c.name.casefold() == text.casefold()]
        if len(found) > 1:
            raise DataError(
                f"{self.name} has several columns named {text!r}. Give the column's number."
            )
        if found := found or [c for c in self.columns if str(c.number) == text]:
            return found[0]
        known = [c.name or str(c.number) for c in self.columns]
        return self.columns[known.index(as_choice(text, known, f"column in {self.name}:"))]

    def named(self, *meanings: str) -> list[Column]:
        """Give every free column whose name may have one of these meanings."""
        return [column for column in self.free if column.meaning in meanings]

    def candidates(self, role: str, *meanings: str) -> list[Column]:
        """Give the columns that could have a role: the one given, or sure names before likely."""
        if role in self.given:
            return [self.given[role]]
        named = self.named(*(meanings or (role,)))
        sure = [column for column in named if name_of(column.name).sure]
        return sure or [column for column in named if _bears_out(column)]

    def find(self, role: str) -> Column | None:
        """Give the one column that could have a role, if there is one."""
        return self.only(role, self.candidates(role))

    def only(self, role: str, found: Sequence[Column]) -> Column | None:
        """Give the single column in `found`, if any, and refuse to choose among several."""
        if len(found) > 1:
            raise DataError(
                f"{self.name}: {' and '.join(map(str, found))} could each be the "
                f"{role.replace('_', ' ')}. Choose one with {option(role)}."
            )
        return found[0] if found else None

    def missing(self, what: str, remedy: str) -> DataError:
        """Make the error for a role that no column has."""
        has_header = any(column.name for column in self.columns)
        problem = f"has no column known to be {what}" if has_header else "has no header"
        listed = ", ".join(map(str, self.columns[:12]))
        return DataError(f"{self.name} {problem} ({listed}). {remedy}")

    def require_separators(self, columns: Sequence[Column]) -> None:
        """Refuse empty cells between spaces, where nothing shows which cell is the empty one."""
        for column in columns if self.grid.delimiter == " " else ():
            if "" in column.cells:
                raise column.error(
                    column.cells.index(""),
                    "spaces cannot show which of a row's cells is empty. Separate the columns by "
                    "commas or tabs, or write * in each empty cell.",
                )


def _bears_out(column: Column) -> bool:
    """Tell whether the values fit a name that is only likely."""
    if column.meaning == "time":
        years = column.counts is not None and all(int(n) in _CALENDAR_YEARS for n in column.counts)
        return column.holds_times and not (years and "year" in column.phrase)
    if column.meaning == "count":
        return _could_count_units(column)
    return bool(column.sample) or column.meaning in ("upper", "survivors", "working", "censored")


def _could_count_units(column: Column) -> bool:
    """Counts start low and jump. A weight in grams does not, and nor does a row's number."""
    if column.counts is None or column.blank.any() or "(" in column.name:
        return False
    least = column.counts.min()
    most = column.counts.max()
    is_run = len(column.levels) == len(column.cells) == most - least + 1
    jumps = least == 1 or (0 < least < 10 and most >= 5 * least)
    return column.phrase == "frequencies" or bool(jumps and not is_run)
