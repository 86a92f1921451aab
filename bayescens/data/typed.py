"""Covariates given as arguments, read as the cells of a file are."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from bayescens.data.cells import CellError, is_same_unit, meaning_of, measure_in
from bayescens.data.covariates import Covariates, label
from bayescens.support.arguments import shown
from bayescens.support.errors import DataError


def as_typed(
    given: Any, rows: int, for_a_level: str = "For levels, give a pd.Categorical."
) -> Covariates:
    """Check columns as `Covariates.of` does, with "12 V" as a number, and each level spelled once.

    Categories, and text that is only digits, were made levels on purpose, and stay as they are.
    """
    if not isinstance(given, Mapping | pd.DataFrame) or len(set(given)) < len(list(given)):
        return Covariates.of(given, rows)
    columns, units = {}, {}
    for name, values in given.items():
        columns[name], unit = _understood(str(name), values, for_a_level)
        if unit:
            units[str(name)] = unit
    return replace(Covariates.of(columns, rows), units=units)


def number_in(name: str, cell: str, unit: str) -> float | None:
    """Give the number in text such as "55 °C", if that is in the covariate's own unit."""
    found = measure_in(cell)
    if found is None or (found.unit and not is_same_unit(found.unit, unit)):
        return None
    is_clear = found.is_plain or found.unit == unit
    return _number(name, cell, found.numeral) if is_clear else None


def _understood(name: str, values: Any, for_a_level: str) -> tuple[Any, str]:
    if not isinstance(values, list | tuple | np.ndarray | pd.Series | pd.Index):
        return values, ""
    if not _may_need_reading(values):
        return values, ""
    cells = np.array(values, dtype=object)
    if cells.ndim != 1 or not all(isinstance(x, str | Real) and x == x for x in cells):
        return values, ""
    is_text = [isinstance(cell, str) for cell in cells]
    texts = [str(x) if isinstance(x, str | Integral) else label(float(x)) for x in cells]
    levels = list(dict.fromkeys(texts))
    is_plain = all(level.isascii() and _is_bare_number(level) for level in levels)
    if len(levels) < 2 or (is_plain and any(is_text)):
        return values, ""
    try:
        meaning = meaning_of(name, levels)
    except CellError as error:
        place = f"{name}[{texts.index(error.cell)}] is {shown(error.cell)}"
        raise DataError(f"{place}, but {error.rule} {for_a_level}") from None
    if not meaning.is_numeric:
        return [meaning.spellings[text] for text in texts], ""
    if meaning.unit and not all(is_text):
        return values, ""  # nothing says that the bare numbers are in that unit too
    numbers = {cell: _number(name, cell, numeral) for cell, numeral in meaning.spellings.items()}
    return [numbers[text] for text in texts], meaning.unit


def _may_need_reading(values: Any) -> bool:
    """Tell whether a column has text, or whole numbers too long for a float."""
    dtype = getattr(values, "dtype", None)
    if isinstance(dtype, pd.CategoricalDtype) or not np.iterable(values):
        return False
    kind = getattr(dtype, "kind", "O")
    if kind in "bf":
        return False
    if kind in "iu":
        return bool((np.asarray(values) >= 10**15).any())
    return any(isinstance(x, str) or (isinstance(x, Integral) and int(x) >= 10**15) for x in values)


def _is_bare_number(cell: str) -> bool:
    found = measure_in(cell)
    return found is not None and not found.unit


def _number(name: str, cell: str, numeral: str) -> float:
    try:
        return float(numeral)
    except ValueError:
        raise DataError(
            f"{name} holds {shown(cell)}. Write its number with a decimal point and no grouping, "
            'or give the table to bc.read with decimal=",".'
        ) from None
