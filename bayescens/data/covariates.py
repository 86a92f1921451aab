"""`Covariates`: the conditions under which each row's units were tested."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from bayescens.data.cells import is_same_unit, unit_in_name
from bayescens.support.arguments import Array, as_instance, as_vector, require, shown
from bayescens.support.errors import DataError
from bayescens.support.public_calls import public

# The columns that ``to_frame`` has already.
_TAKEN = ("lower", "upper", "count", "left_truncation", "right_truncation", "mode")


@public
@dataclass(frozen=True)
class Steps:
    """A covariate that changes at set times, as in a step-stress test.

    A unit carries the damage of each step into the next: Nelson's cumulative exposure.

    Parameters
    ----------
    starts : array_like
        The time at which each value takes effect, ascending from 0.
    values : array_like
        The value from each start until the next: all numbers, or all text.

    Raises
    ------
    DataError
        If the starts do not ascend from 0, or there is not one value for each.

    Examples
    --------
    >>> bc.Steps([0, 250, 350], [2, 3, 4])
    Steps(starts=(0.0, 250.0, 350.0), values=(2.0, 3.0, 4.0))
    """

    starts: Sequence[float]
    values: Sequence[float | str]

    def __post_init__(self) -> None:
        starts = as_vector(self.starts, "starts")
        values = _column(np.atleast_1d(np.array(self.values, dtype=object)), "values")
        if len(starts) != len(values) or not len(starts) or starts[0] != 0:
            raise DataError(
                f"Steps has the starts {shown(starts.tolist())} and {len(values)} values. Give a "
                "start for each value, the first of them 0, as in Steps([0, 250], [2, 3])."
            )
        is_later = np.isfinite(starts) & (np.diff(starts, prepend=-1) > 0)
        require(is_later, starts, "starts", "it must be a time later than the one before it.")
        if any(isinstance(value, Steps) for value in values):
            raise DataError("The values of Steps must be numbers or text, not Steps again.")
        self.__dict__.update(starts=tuple(starts.tolist()), values=tuple(values.tolist()))

    def _at(self, time: float) -> float | str:
        """Give the value that holds just after `time`."""
        return self.values[int(np.searchsorted(self.starts, time, side="right")) - 1]

    def __str__(self) -> str:
        return f"{label(self.values[0])} to {label(self.values[-1])} in {len(self.values)} steps"


def label(value: Any) -> str:
    """Write a covariate's value as a level's name."""
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def described(conditions: Mapping[str, Any]) -> str:
    """Write one row's conditions, as in "temp=55, design=Old"."""
    return ", ".join(f"{name}={label(value)}" for name, value in conditions.items())


@dataclass(frozen=True, eq=False)
class Covariates:
    """Columns of floats, or of objects that are text or `Steps`, with an entry for each row."""

    columns: Mapping[str, Array]
    rows: int
    units: Mapping[str, str] = field(default_factory=dict)
    """Where the cells of a column of numbers were typed with a unit, that unit."""

    @classmethod
    def of(cls, given: Any, rows: int = 1) -> Covariates:
        """Check a DataFrame, or a dict with one value, or one for each row, under each name."""
        if given is None:
            return cls({}, rows)
        if not isinstance(given, pd.DataFrame):
            as_instance(given, Mapping, "covariates", "a DataFrame, or a dict of columns")
        columns = {}
        for name, values in given.items():
            if not isinstance(name, str) or name in _TAKEN or name in columns:
                raise DataError(
                    f"A covariate is named {shown(name)}, but its name must be text, used once, "
                    f"and none of {', '.join(_TAKEN)}. Rename it."
                )
            is_one = not isinstance(values, list | tuple) and np.ndim(values) == 0
            column = _column([values] if is_one else values, name)
            if not is_one and len(column) != rows:
                raise DataError(
                    f"{name} has {len(column)} entries, but there must be one value, or one for "
                    f"each of the {rows} rows. Survivors have rows of their own: see to_frame()."
                )
            columns[name] = np.repeat(column, rows) if is_one else column
            columns[name].flags.writeable = False
        return cls(columns, rows)

    @classmethod
    def joined(cls, parts: Sequence[Covariates]) -> Covariates:
        """Put rows below each other."""
        if len(parts) == 1:
            return parts[0]
        names = list(parts[0].columns)
        for number, part in enumerate(parts, start=1):
            if set(part.columns) != set(names):
                raise DataError(
                    f"Part {number} has the covariates {list(part.columns)}, but part 1 has "
                    f"{names}. Give every part the same ones, with assign."
                )
        columns = {name: np.concatenate([part.columns[name] for part in parts]) for name in names}
        mixed = {n: _column(x, n) for n, x in columns.items() if x.dtype == object}
        units: dict[str, str] = {}
        for name, unit in (pair for part in parts for pair in part.units.items()):
            if name in columns and not is_same_unit(units.setdefault(name, unit), unit):
                raise DataError(
                    f"{name} is in {units[name]} in one part, and in {unit} in another. Convert "
                    "the values to one unit."
                )
        return cls(columns | mixed, sum(part.rows for part in parts), units)

    def unit_of(self, name: str) -> str:
        """Give the unit that a column's cells or its name state, or nothing."""
        return self.units.get(name) or unit_in_name(name)

    @cached_property
    def memo(self) -> WeakKeyDictionary[Any, Any]:
        """What models have computed from these rows, which they may ask for again."""
        return WeakKeyDictionary()

    def __getstate__(self) -> dict[str, Any]:
        return {"columns": self.columns, "rows": self.rows, "units": self.units}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({"units": {}} | state)

    def __bool__(self) -> bool:
        return bool(self.columns)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Covariates)
            and other.columns.keys() == self.columns.keys()
            and all(np.array_equal(x, other.columns[name]) for name, x in self.columns.items())
        )

    def __or__(self, other: Covariates) -> Covariates:
        kept = {name: unit for name, unit in self.units.items() if name not in other.columns}
        return Covariates({**self.columns, **other.columns}, self.rows, {**kept, **other.units})

    def take(self, rows: Array) -> Covariates:
        """Give the rows at these positions."""
        columns = {name: _plain(x.take(rows)) for name, x in self.columns.items()}
        return Covariates(columns, len(rows), self.units)

    def only(self, names: Iterable[str]) -> Covariates:
        """Give these columns."""
        columns = {name: self.columns[name] for name in names}
        if list(columns) == list(self.columns):
            return self
        return Covariates(columns, self.rows, self.units)

    def row(self, at: int = 0) -> dict[str, Any]:
        """Give one row's values."""
        return {name: x[at : at + 1].tolist()[0] for name, x in self.columns.items()}

    def distinct(self) -> tuple[Covariates, Array]:
        """Give the distinct rows in ascending order, and which of them each row is."""
        which = np.zeros(self.rows, dtype=np.int64)
        for column in self.columns.values():
            codes = codes_of(column)
            which = np.unique(which * (codes.max(initial=0) + 1) + codes, return_inverse=True)[1]
            if which.max(initial=0) + 1 == self.rows:
                break
        return self.take(np.unique(which, return_index=True)[1]), which

    @property
    def stepped(self) -> list[str]:
        """The columns that change with time in some row."""
        return [name for name, column in self.columns.items() if _has_steps(column)]

    def steps(self) -> tuple[Array, list[Covariates]]:
        """Give the time at which each step starts, a line for each step, and its conditions.

        A row with fewer steps than another repeats its last one.
        """
        if not (names := self.stepped):
            return np.zeros((1, self.rows)), [self]
        profiles, which = self.only(names).distinct()
        rows = [profiles.row(j) for j in range(profiles.rows)]
        by_row = [sorted({t for x in row.values() for t in _as_steps(x).starts}) for row in rows]
        most = max(map(len, by_row))
        starts = np.array(
            [[*t, *(t[-1] * 2 + j + 1 for j in range(most - len(t)))] for t in by_row]
        ).T
        conditions = []
        for times in starts:
            values = {
                name: [_as_steps(row[name])._at(t) for row, t in zip(rows, times, strict=True)]
                for name in names
            }
            step = self | Covariates.of(values, len(rows)).take(which)
            conditions.append(Covariates(step.columns, self.rows, self.units))
        return starts[:, which], conditions


def codes_of(column: Array) -> Array:
    """Number a column's distinct values in ascending order."""
    if column.dtype != object:
        return np.unique(column, return_inverse=True)[1]
    codes, values = pd.factorize(column, use_na_sentinel=False)
    order = sorted(range(len(values)), key=lambda j: _sort_key(values[j]))
    return np.argsort(order)[codes]


def _sort_key(value: Any) -> tuple[str, Any]:
    return type(value).__name__, value if isinstance(value, float | str) else repr(value)


def _as_steps(value: Any) -> Steps:
    return value if isinstance(value, Steps) else Steps([0], [value])


def _has_steps(column: Array) -> bool:
    return column.dtype == object and any(isinstance(x, Steps) for x in pd.unique(column))


def _plain(column: Array) -> Array:
    """Give rows that were taken from beside `Steps`, and have none, as plain numbers."""
    is_numeric = column.dtype == object and column.size and isinstance(column.flat[0], float)
    return column.astype(float) if is_numeric and not _has_steps(column.ravel()) else column


def _column(values: Any, name: str) -> Array:
    """Give numbers as floats, and text or steps as objects. Categories count as text."""
    is_categorical = isinstance(getattr(values, "dtype", None), pd.CategoricalDtype)
    try:
        cells = np.asarray(values)
    except ValueError:
        raise DataError(f"{name} is {shown(values)}, but it must be one flat column.") from None
    if cells.dtype.kind not in "biuf" or is_categorical:
        cells = np.asarray(values, dtype=object)
    if cells.ndim != 1:
        raise DataError(f"{name} has the shape {cells.shape}, but it must be one flat column.")
    cells = cells if cells.dtype == object else cells.astype(float)
    if cells.dtype != object and np.isfinite(cells).all():
        return cells
    rule = "a covariate needs a value in every row. Fill it in, or leave the row out."
    require(~pd.isna(cells), cells, name, rule)
    if cells.dtype == object:
        rule = "it must be a number, text or bc.Steps. Convert it."
        try:
            codes, levels = pd.factorize(cells)
        except TypeError:
            raise DataError(f"{name} is {shown(values)}, but each entry of {rule}") from None
        levels = [_cell(level, is_categorical) for level in levels]
        firsts = [level.values[0] if isinstance(level, Steps) else level for level in levels]
        require(np.array([isinstance(x, float | str) for x in firsts])[codes], cells, name, rule)
        is_text = np.array([isinstance(x, str) for x in firsts])[codes]
        rule = "the column mixes numbers and text. Make all its values one or the other."
        require(is_text == is_text[:1], cells, name, rule)
        if not all(isinstance(level, float) for level in levels):
            return np.array(levels, dtype=object)[codes]
    numbers = cells.astype(float, copy=False)
    require(np.isfinite(numbers), numbers, name, "it must be finite.")
    return numbers


def _cell(value: Any, as_text: bool) -> Any:
    if isinstance(value, Real | np.bool_):
        return label(float(value)) if as_text else float(value)
    return str(value) if isinstance(value, str) else value
