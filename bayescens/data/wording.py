"""Life data in plain words: a row, the covariates, and the causes."""

import math
from collections import Counter
from typing import Any

from bayescens.data.covariates import Steps, described
from bayescens.data.life_data import LifeData


def in_words(data: LifeData, row: int) -> str:
    """Say what happened to a row's units."""
    lower = f"{data.lower[row]:.10g}"
    upper = f"{data.upper[row]:.10g}"
    if math.isinf(data.upper[row]):
        words = f"still working at {lower}"
    elif data.lower[row] == data.upper[row]:
        words = f"failed at {upper}"
    elif data.lower[row] == 0:
        words = f"failed at some age up to {upper}"
    else:
        words = f"failed between {lower} and {upper}"
    if data._causes is not None and math.isfinite(data.upper[row]):
        words += f", of {data._causes[row] or 'an unknown cause'}"
    if data.left_truncation[row] > 0:
        words += f", watched from {data.left_truncation[row]:.10g}"
    if math.isfinite(data.right_truncation[row]):
        words += f", in the data only if failed by {data.right_truncation[row]:.10g}"
    if data._conditions:
        words += f", with {described(data._conditions.row(row))}"
    return words


def covariates_in(data: LifeData) -> list[dict[str, Any]]:
    """Give each covariate's kind, its unit, and the units that met each of its values."""
    found = []
    for name, column in data._conditions.columns.items():
        units: Counter[Any] = Counter()
        for value, count in zip(column.tolist(), data.count.tolist(), strict=True):
            units.update(
                dict.fromkeys(value.values if isinstance(value, Steps) else [value], count)
            )
        kind = "levels" if isinstance(next(iter(units)), str) else "numbers"
        found.append(
            {
                "name": name,
                "kind": f"{kind} in steps" if name in data._conditions.stepped else kind,
                "unit": data._conditions.unit_of(name) or None,
                "levels": [{"value": x, "units": n} for x, n in sorted(units.items())],
            }
        )
    return found


def causes_in(data: LifeData) -> list[dict[str, Any]]:
    """Count the failures of each cause. An unknown one is None."""
    failures: Counter[str] = Counter()
    for row, cause in enumerate(() if data._causes is None else data._causes):
        if math.isfinite(data.upper[row]):
            failures[cause] += int(data.count[row])
    return [{"cause": cause or None, "failures": n} for cause, n in failures.most_common()]


def with_unit(time: str, unit: str | None) -> str:
    """Write a time with its unit, if there is one."""
    return f"{time} {unit}" if unit else time


def life_name(p: float) -> str:
    """Name the age by which a fraction has failed."""
    return "median life" if p == 0.5 else f"B{100 * p:g} life"
