"""`Values`: a table's cells as ages and counts, under one decimal mark and in one unit."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayescens.data import units
from bayescens.data.cells import BLANKS
from bayescens.reading.cells import durations, numbers
from bayescens.reading.cells.column import Column, is_blank
from bayescens.reading.options import option
from bayescens.reading.tables.table import Table
from bayescens.support.arguments import LARGEST_COUNT, Array, as_choice
from bayescens.support.errors import DataError

_INFINITE = frozenset({"inf", "+inf", "infinity", "∞"})
_NOT_NUMBERS = ("status", "truncation_side", "in_service", "label", "year")


class Values:
    """Reads the columns that have a role.

    Attributes
    ----------
    unit : Unit or None
        The unit of the ages: as asked for, or else that of the first column read that has one.
    """

    def __init__(self, table: Table, roles: Mapping[str, Column], *, quiet: bool = False) -> None:
        """With `quiet`, the values serve a guess at the layout, and nothing is noted."""
        self._grid = table.grid
        self._notes = [] if quiet else table.grid.notes
        numeric = [column for role, column in roles.items() if _holds_numbers(role)]
        numeric += [x.column for x in table.understood.values() if x.is_numeric]
        self._decimal = table.options.decimal or numbers.decimal_mark(numeric, self._grid.delimiter)
        if self._decimal == ",":
            self._notes.append("decimal commas")
        asked = table.options.unit
        self.unit = None if asked is None else _as_unit(asked)
        self._sets_unit: Column | None = None
        self._are_days: list[bool] = []

    def ages(self, column: Column, cells: Sequence[Any] | None = None) -> Array:
        """Give the column's ages, or those in cleaned `cells` that stand for it."""
        cells = column.cells if cells is None else cells
        if durations.holds_durations(column):
            hours = self.in_unit(column, np.ones(1), units.HOURS)
            self._note(f"durations in {self.unit.name if self.unit else 'hours'}")
            return durations.seconds_in(column, cells) * hours / 3600
        unit = column.unit or (self.unit if column.multiple > 1 else None)
        ages = numbers.parse(column, self._decimal, cells)
        return self.in_unit(column, ages, unit and unit.times(column.multiple))

    def days(self, column: Column, seconds: Array) -> Array:
        """Give lengths of time between dates: in days, unless another unit was asked for."""
        ages = self.in_unit(column, seconds, units.DAYS) / 86400
        self._note(f"ages in {self.unit.name if self.unit else 'days'}")
        return ages

    def times(self, column: Column, cells: Sequence[Any] | None = None) -> Array:
        """Give ages that are finite and not negative."""
        times = self.ages(column, cells)
        column.require(
            (times >= 0) & np.isfinite(times),
            "a time must be positive and finite. Correct it, or delete the row.",
        )
        return times

    def bounds(self, column: Column, end: float) -> Array:
        """Give ages, with `end` for cells that are empty or say that there is no bound."""
        is_open = column.says(BLANKS | (_INFINITE if end else {"-inf"}))
        if not is_open.any():
            return self.ages(column)
        pairs = zip(is_open.tolist(), column.cells, strict=True)
        return self.ages(column, [end if has_none else cell for has_none, cell in pairs])

    def numbers(self, column: Column) -> Array:
        """Give finite numbers of any sign, which have no unit of time."""
        values = numbers.parse(column, self._decimal, column.cells)
        column.require(np.isfinite(values), "it must be finite. Correct it.")
        return values

    def counts(self, column: Column, *, blank_is_zero: bool = False) -> Array:
        """Give whole numbers."""
        cells = [0.0 if is_blank(c) else c for c in column.cells] if blank_is_zero else column.cells
        values = numbers.parse(column, self._decimal, cells)
        whole = (values >= 0) & (values <= LARGEST_COUNT) & (values == np.floor(values))
        column.require(whole, "it must be a whole number, 0 or more. Correct it.")
        return values.astype(np.int64)

    def day(self, ages: Array) -> float | None:
        """Give the length of a day, if the table has all these ages in whole days."""
        if self.unit is None or not self._are_days or not all(self._are_days):
            return None
        length = units.DAYS.size / self.unit.size
        return length if np.allclose(ages / length, np.round(ages / length), 0, 1e-9) else None

    def in_unit(self, column: Column, ages: Array, unit: units.Unit | None) -> Array:
        """Convert ages from the unit that a column has, if any."""
        self._are_days.append((unit or self.unit) == units.DAYS)
        if unit is None or unit == self.unit:
            return ages
        if self.unit is None:
            self.unit = unit
            self._sets_unit = column
            return ages
        factor = unit.size_in(self.unit)
        if self._sets_unit:
            remedy = f", or name the one that you want with {option('unit')}" if factor else ""
            raise DataError(
                f"{self._grid.name}: {self._sets_unit} and {column} are in different units. "
                f"Convert them to one{remedy}."
            )
        if factor is None:
            raise DataError(
                f"{self._grid.name}: {column} is in {unit.name}, which cannot be converted to "
                f"{self.unit.name}. Leave out {option('unit')}."
            )
        self._note(f"{unit.name} converted to {self.unit.name}")
        return ages * factor

    def _note(self, note: str) -> None:
        if note not in self._notes:
            self._notes.append(note)


def _holds_numbers(role: str) -> bool:
    return role not in _NOT_NUMBERS and "_date" not in role


def _as_unit(name: Any) -> units.Unit:
    spelled = units.SPELLINGS.get(str(name).casefold())
    return spelled or units.SPELLINGS[as_choice(name, [unit.name for unit in units.UNITS], "unit")]
