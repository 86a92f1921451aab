"""`Table`: the columns, and the search among them for the one that has a role."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayescens.data.column_names import kind_of
from bayescens.reading.cells.column import Column
from bayescens.reading.cells.grid import Grid
from bayescens.reading.names import name_of
from bayescens.reading.options import Options, layout_option, option
from bayescens.reading.tables.covariate_cells import Covariate, understood
from bayescens.reading.tables.repeats import COUNTS, without_headings, written_out
from bayescens.support.arguments import Array, as_choice
from bayescens.support.errors import DataError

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
    understood : dict
        What each of those holds.
    mode, id : Column or None
    causes : list
        The columns that were named as the modes. `mode` stands for them all.
    stated_causes : set
        The labels in those whose status the user gave.
    free : list
        The columns that are neither named nor set aside.
    """

    def __init__(self, grid: Grid, columns: list[Column], options: Options) -> None:
        self.grid = grid
        self.name = grid.name
        self.options = options
        self.columns = columns
        self.columns = self._written_out()
        self.given = {role: self._column(key) for role, key in options.columns.items()}
        if len(set(self.given.values())) < len(self.given):
            raise DataError(
                f"{self.name}: one column is named for two purposes in {dict(options.columns)}. "
                "Give each its own."
            )
        self.ignored = [self._column(key) for key in options.ignore]
        self.covariates = dict(map(self._covariate, options.covariates))
        self.causes = [self._column(key) for key in options.mode]
        self.id = None if options.id is None else self._column(options.id)
        labels = [*self.covariates.values(), *self.causes, self.id]
        settled = [*self.given.values(), *self.ignored, *labels]
        self.free = [column for column in self.columns if column not in settled]
        self.mode: Column | None = None
        self.stated_causes: set[str] = set()

    @cached_property
    def understood(self) -> dict[str, Covariate]:
        missing = self.options.missing
        return {name: understood(name, c, missing) for name, c in self.covariates.items()}

    @cached_property
    def levels(self) -> Array:
        """A number for each row, which rows share if they agree in all the covariates."""
        cells = zip(*(x.column.cells for x in self.understood.values()), strict=True)
        levels = list(map(repr, cells)) or [""] * len(self.columns[0].cells)
        return pd.factorize(np.array(levels, dtype=object))[0]

    @cached_property
    def conditions(self) -> Array:
        """The same, with the free columns that are named as stresses or groups."""
        labels = [c.cells for c in self.free if kind_of(c.name) in ("stress", "group")]
        levels = list(map(repr, zip(self.levels.tolist(), *labels, strict=True)))
        return pd.factorize(np.array(levels, dtype=object))[0]

    def _written_out(self) -> list[Column]:
        """Give the columns with a value in each cell that only points to the one above."""
        options = self.options
        down = [self._column(key) for key in options.fill_down]
        tallies = [self._column(key) for role, key in options.columns.items() if role in COUNTS]
        columns = [
            written_out(column, column in down, column in tallies, options.missing or ())
            for column in self.columns
        ]
        return without_headings(columns, [column.number for column in down])

    def _covariate(self, key: Any) -> tuple[str, Column]:
        """A covariate keeps the user's spelling of its name, which a formula will repeat."""
        try:
            column = self._column(key)
        except DataError as error:
            if any(name_of(c.name).sure for c in self.columns):
                raise
            raise DataError(
                f"{error} If each column lists the times at one level of {key}, which its header "
                f"gives, add {layout_option('column-per-level')}."
            ) from None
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
