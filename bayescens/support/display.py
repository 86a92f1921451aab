"""How figures are shown, and what a notebook shows for an object: words, and a small table."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from html import escape

import pandas as pd

_MOST_ROWS = 12


def counted(number: int, noun: str) -> str:
    """Write a number of things, as in "1 unit" or "1,200 units"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def outward(lower: float, upper: float, digits: int = 5) -> tuple[float, float]:
    """Round an interval's ends to so many digits, so that it still holds all that it held."""

    def toward(value: float, rounding: str) -> float:
        if not math.isfinite(value):
            return value
        # The shortest text of a float is what was meant: 0.3 is not to become 0.29999.
        return float(Context(digits, rounding).create_decimal(repr(float(value))))

    if lower == upper:  # a known value, which is no bound
        return lower, upper
    return toward(lower, ROUND_FLOOR), toward(upper, ROUND_CEILING)


def html_table(caption: str, table: pd.DataFrame, *notes: str) -> str:
    """Give the table under its caption, and the notes below. Users' text stays text."""
    body = table.to_html(
        max_rows=_MOST_ROWS,
        float_format="{:.5g}".format,
        na_rep="",
        border=0,
        escape=True,
    )
    below = "".join(f"<p>{escape(note)}</p>" for note in notes)
    return f"<div><p><strong>{escape(caption)}</strong></p>{body}{below}</div>"
