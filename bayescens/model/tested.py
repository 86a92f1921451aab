"""What the tested conditions cover, and what looks wrong with them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bayescens.data.checks import shown
from bayescens.data.covariates import Covariates
from bayescens.data.errors import DataError
from bayescens.model.formula import Coding

# Few life tests are run below -100 °C, and few have all their levels above 270 °C.
_COLDEST_IN_KELVIN = 173.0
_FREEZING_IN_KELVIN = 270.0
_HOTTEST_IN_KELVIN = 500.0


@dataclass(frozen=True)
class Tested:
    """The lowest and the highest value of each covariate that is a number."""

    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    factors: frozenset[str] = frozenset()
    """The covariates that have levels, and no values between them."""
    notes: list[str] = field(default_factory=list)
    """Doubts about the conditions, whatever the method."""

    @classmethod
    def of(cls, rows: Covariates, codings: Sequence[Coding]) -> Tested:
        """Survey the rows, which have no steps."""
        numeric = [e for c in codings for e in c.formula.expressions if e not in c.levels]
        ranges = {
            name: (float(rows.columns[name].min()), float(rows.columns[name].max()))
            for expression in numeric
            for name in expression.columns
        }
        temperatures = dict.fromkeys(pair for e in numeric for pair in e.temperatures)
        notes = [_doubt(name, unit, *ranges[name]) for name, unit in temperatures]
        factors = frozenset(name for c in codings for factor in c.levels for name in factor.columns)
        return cls(ranges, factors, [note for note in notes if note])

    def extrapolations(self, conditions: Covariates) -> list[str]:
        """Say how far one row's values, at any of its steps, lie outside the tested ones."""
        if not self.ranges:
            return []
        steps = Covariates.joined(conditions.steps()[1])
        notes = []
        for name, values in steps.only(self.ranges.keys() & steps.columns.keys()).columns.items():
            low, high = self.ranges[name]
            if values.dtype == object:
                raise DataError(
                    f"{name} is {shown(values[0])}, but this model takes it as a number. Give one "
                    f"with no unit, like the tested {low:g} to {high:g}."
                )
            gaps = np.maximum(low - values, values - high)
            if gaps.max() > 1e-9 * max(abs(low), abs(high)):
                value = values[gaps.argmax()]
                share = f", or {gaps.max() / (high - low):.0%} of its width" if high > low else ""
                notes.append(
                    f"{name} = {value:g} is an extrapolation: it is {gaps.max():g} "
                    f"{'below' if value < low else 'above'} the tested range of {low:g} to "
                    f"{high:g}{share}. The answer holds only if the formula, and the way in which "
                    "units fail, are the same there."
                )
        return sorted(notes)


def _doubt(name: str, unit: str, low: float, high: float) -> str | None:
    if unit == "K" and low < _COLDEST_IN_KELVIN:
        seems = "Celsius"
    elif unit == "C" and _FREEZING_IN_KELVIN <= low <= _HOTTEST_IN_KELVIN:
        seems = "kelvin"
    else:
        return None
    return (
        f"The formula reads {name} in {unit!r}, but its values, {low:g} to {high:g}, look like "
        f"{seems}. A wrong unit can move the life in use by powers of ten. Check the unit."
    )
