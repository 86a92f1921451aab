"""What the tested conditions cover, and what looks wrong with them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from bayescens.data.cells import level_among, measure_in, temperature_scale
from bayescens.data.covariates import Covariates, label
from bayescens.data.typed import number_in
from bayescens.model.formulas.formula import Coding
from bayescens.model.formulas.lot_term import NEW, TYPICAL
from bayescens.support.arguments import shown
from bayescens.support.errors import DataError
from bayescens.support.notes import Note

# Few life tests are run below -100 °C, and few have all their levels above 270 °C.
_COLDEST_IN_KELVIN = 173.0
_FREEZING_IN_KELVIN = 270.0
_HOTTEST_IN_KELVIN = 500.0
_DEGREES = {"C": "°C", "F": "°F", "K": "K"}


@dataclass(frozen=True)
class TestedRange:
    """The lowest and the highest value of each covariate that is a number."""

    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    factors: frozenset[str] = frozenset()
    """The covariates that have levels, and no values between them."""
    notes: list[Note] = field(default_factory=list)
    """Doubts about the conditions, whatever the method."""
    units: dict[str, str] = field(default_factory=dict)
    """The unit of each covariate that is a number. It is empty where none was stated."""
    levels: dict[str, list[str]] = field(default_factory=dict)
    """The values of each covariate that is text."""
    conditions: Covariates = field(default_factory=lambda: Covariates.of(None))
    """Those of every row, at each of its steps."""
    lots: tuple[str, ...] = ()
    """The columns that name the levels of groups."""

    @classmethod
    def of(cls, rows: Covariates, codings: Sequence[Coding]) -> TestedRange:
        """Survey the rows, which have no steps."""
        numeric = [e for c in codings for e in c.formula.expressions if e not in c.levels]
        ranges = {
            name: (float(rows.columns[name].min()), float(rows.columns[name].max()))
            for expression in numeric
            for name in expression.columns
        }
        temperatures = dict.fromkeys(pair for e in numeric for pair in e.temperatures)
        texts = [name for name, column in rows.columns.items() if column.dtype == object]
        levels = {name: pd.unique(rows.columns[name]).tolist() for name in texts}
        units = {name: rows.unit_of(name) for name in rows.columns if name not in levels}
        notes = [_doubt(name, unit, units[name], *ranges[name]) for name, unit in temperatures]
        factors = [factor for coding in codings for factor in coding.levels]
        grouped = [name for c in codings for x in c.formula.groupings for name in x.columns]
        bare = dict.fromkeys(factor.text for factor in factors if factor.is_name)
        notes += [_doubt_levels(name, levels[name]) for name in bare]
        units |= {name: _DEGREES[unit] for name, unit in temperatures if not units[name]}
        return cls(
            ranges=ranges,
            factors=frozenset([*(name for factor in factors for name in factor.columns), *grouped]),
            notes=[note for note in notes if note],
            units=units,
            levels=levels,
            conditions=rows,
            lots=tuple(dict.fromkeys(grouped)),
        )

    def with_those_of(self, others: Sequence[TestedRange]) -> TestedRange:
        """Add what other models read of the same data."""
        both = self
        for other in others:
            is_aligned = other.conditions.rows == both.conditions.rows
            longer = max(both.conditions, other.conditions, key=lambda rows: rows.rows)
            both = TestedRange(
                ranges=other.ranges | both.ranges,
                factors=other.factors | both.factors,
                units=other.units | both.units,
                levels=other.levels | both.levels,
                conditions=other.conditions | both.conditions if is_aligned else longer,
                lots=tuple(dict.fromkeys([*both.lots, *other.lots])),
            )
        return both

    def meant_by(self, name: str, value: Any) -> Any:
        """Give a value as the data have it: 55 for "55 °C", and the level "New" for "new"."""
        if name in self.levels and isinstance(value, Integral) and abs(int(value)) >= 10**15:
            return str(value)
        if not isinstance(value, str) or value in (NEW, TYPICAL):
            return value
        if name in self.levels:
            return level_among(value, self.levels[name])
        number = number_in(name, value, self.units[name]) if name in self.units else None
        return value if number is None else number

    @cached_property
    def nesting(self) -> dict[str, Covariates]:
        """For each column of lots, a row for each lot, with the factors that it lies within."""
        tables = {}
        for lot in self.lots:
            size = self._distinct([lot]).rows
            others = sorted(self.factors - {lot})
            within = [name for name in others if self._distinct([lot, name]).rows == size]
            tables[lot] = self._distinct([lot, *within])
        return tables

    def _distinct(self, names: list[str]) -> Covariates:
        return self.conditions.only(names).distinct()[0]

    def implied_by(self, conditions: Covariates) -> dict[str, Any]:
        """Give the levels of the factors within which one row's lots were tested."""
        implied: dict[str, Any] = {}
        for lot in self.lots:
            if lot in conditions.columns:
                table = self.nesting[lot]
                labels = list(map(label, table.columns[lot].tolist()))
                if (own := label(conditions.row()[lot])) in labels:
                    implied |= table.row(labels.index(own))
        return implied

    def extrapolations(self, conditions: Covariates) -> list[Note]:
        """Say how one row's values, at any of its steps, lie outside the tested ones."""
        return self._outside_ranges(conditions) + self._outside_lots(conditions)

    def _outside_lots(self, conditions: Covariates) -> list[Note]:
        return [
            Note(
                "untested-lot",
                f"That lot was tested at {name} = {label(value)}, and not at {label(stated)}. The "
                "answer is for units that have the effects of both. Check the lot's name.",
            )
            for name, value in self.implied_by(conditions).items()
            if label(stated := conditions.row().get(name, value))
            not in (label(value), NEW, TYPICAL)
        ]

    def _outside_ranges(self, conditions: Covariates) -> list[Note]:
        if not self.ranges:
            return []
        steps = Covariates.joined(conditions.steps()[1])
        notes = []
        for name, values in steps.only(self.ranges.keys() & steps.columns.keys()).columns.items():
            low, high = self.ranges[name]
            if values.dtype == object:
                tested = f"{low:g} to {high:g} {self.units[name]}".strip()
                raise DataError(
                    f"{name} is {shown(values[0])}, but this model takes it as a number. Give one "
                    f"with no unit, converted to that of the tested {tested}."
                )
            gaps = np.maximum(low - values, values - high)
            if gaps.max() > 1e-9 * max(abs(low), abs(high)):
                value = values[gaps.argmax()]
                share = f", or {gaps.max() / (high - low):.0%} of its width" if high > low else ""
                notes.append(
                    Note(
                        "extrapolation",
                        f"{name} = {value:g} is an extrapolation: it is {gaps.max():g} "
                        f"{'below' if value < low else 'above'} the tested range of {low:g} to "
                        f"{high:g}{share}. The answer holds only if the formula, and the way in "
                        "which units fail, are the same there.",
                    )
                )
        return sorted(notes)


def _doubt_levels(name: str, levels: list[str]) -> Note | None:
    measures = [found for found in map(measure_in, levels) if found and found.unit]
    spelled_out = [found for found in measures if found.is_plain or len(found.unit) > 2]
    if len(spelled_out) < 2 or len({found.unit for found in spelled_out}) == len(spelled_out):
        return None
    return Note(
        "numbers-as-levels",
        f"{name} holds text, such as {shown(levels[:3])}, so each value has a coefficient of "
        "its own.",
        f"For one slope, give it as numbers. To keep the levels, write C({name}).",
    )


def require_stated_temperatures(codings: Iterable[Coding], rows: Covariates) -> None:
    """Refuse a formula that reads a temperature in another unit than its cells or name state."""
    expressions = (x for coding in codings for x in coding.formula.expressions)
    for name, unit in (pair for x in expressions for pair in x.temperatures):
        stated = rows.unit_of(name)
        if (scale := temperature_scale(stated)) not in (None, unit):
            column = name if name.isidentifier() else f"`{name}`"
            where = "its cells" if name in rows.units else "its name"
            raise DataError(
                f"The formula reads {name} in {unit!r}, but the data state it in {stated}, in "
                f"{where}. A wrong unit can move the life in use by powers of ten. "
                f"Write arrhenius({column}, {scale!r})."
            )


def _doubt(name: str, unit: str, stated: str, low: float, high: float) -> Note | None:
    if temperature_scale(stated) == unit:
        return None
    if stated:
        return Note(
            "temperature-unit",
            f"The formula reads {name} in {unit!r}, but the data state it in {stated}. A "
            "wrong unit can move the life in use by powers of ten.",
            "Correct the unit in arrhenius().",
        )
    if unit == "K" and low < _COLDEST_IN_KELVIN:
        seems = "Celsius"
    elif unit == "C" and _FREEZING_IN_KELVIN <= low <= _HOTTEST_IN_KELVIN:
        seems = "kelvin"
    else:
        return None
    return Note(
        "temperature-unit",
        f"The formula reads {name} in {unit!r}, but its values, {low:g} to {high:g}, look "
        f"like {seems}. A wrong unit can move the life in use by powers of ten. Check the "
        "unit.",
    )
