"""Writing an estimate and its interval with the digits that the interval supports."""

import math
from collections.abc import Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from typing import NamedTuple

_DIGITS = 2
_DIGITS_WITH_NO_WIDTH = 5
# Rounding may move a value by at most this share of itself.
_MOST_ERROR = 0.1
# An interval that needs more places than this, beyond those of its width, is too skewed to share.
_MOST_EXTRA_PLACES = 2
_PLAIN_EXPONENTS = range(-5, 9)


class Rounded(NamedTuple):
    """The three figures as text."""

    estimate: str
    lower: str
    upper: str


def rounded(row: Mapping[str, float]) -> Rounded:
    """Round a row's `estimate`, `lower` and `upper` to two digits of the interval's width.

    The ends are rounded outward. They share a decimal place, which is finer where an end is near 0
    or just below 1. In a very skewed interval each gets two digits of its own.
    """
    estimate, lower, upper = (float(row[name]) for name in Rounded._fields)
    is_known = lower == upper
    figures = [
        _Figure(estimate, ROUND_HALF_EVEN),
        _Figure(lower, ROUND_HALF_EVEN if is_known else ROUND_FLOOR),
        _Figure(upper, ROUND_HALF_EVEN if is_known else ROUND_CEILING),
    ]
    shared = _shared_place([x for x in figures if math.isfinite(x.value)], estimate)
    digits = _DIGITS_WITH_NO_WIDTH if is_known else _DIGITS
    return Rounded(*(_written(x, shared, digits) for x in figures))


class _Figure(NamedTuple):
    value: float
    rounding: str

    def at_place(self, place: int) -> Decimal:
        # The shortest text of a float is what was meant: 0.3 is not to become 0.29.
        result = Decimal(repr(self.value)).quantize(Decimal(1).scaleb(place), self.rounding)
        return result if result else abs(result)

    def is_faithful(self, place: int, may_be_probability: bool) -> bool:
        shown = float(self.at_place(place))
        if may_be_probability and self.value < shown == 1:
            return False
        return abs(shown - self.value) <= _MOST_ERROR * abs(self.value)


def _shared_place(figures: list[_Figure], estimate: float) -> int | None:
    """Give the power of ten to round to, if one suits all the figures."""
    if len(values := {x.value for x in figures}) < 2:
        return None
    low = min(values)
    high = max(values)
    coarsest = (Decimal(high) - Decimal(low)).adjusted() - _DIGITS + 1
    # Where the sign is in doubt, an estimate near 0 may well be shown as 0.
    guarded = figures[1:] if low < 0 < high and low < estimate < high else figures
    for place in range(coarsest, coarsest - _MOST_EXTRA_PLACES - 1, -1):
        if all(x.is_faithful(place, may_be_probability=low >= 0 and high <= 1) for x in guarded):
            return place
    return None


def _written(figure: _Figure, place: int | None, digits: int) -> str:
    value = figure.value
    if not math.isfinite(value):
        return "-" if math.isnan(value) else str(value)
    if value == 0 or (value == 1 and place is None):
        return f"{abs(value):g}"
    if place is None:
        place = Decimal(value).adjusted() - digits + 1
        while not figure.is_faithful(place, may_be_probability=True):
            place -= 1
    shown = figure.at_place(place)
    return (
        f"{shown:f}" if Decimal(value).adjusted() in _PLAIN_EXPONENTS or not shown else f"{shown:e}"
    )
