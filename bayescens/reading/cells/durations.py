"""Lengths of time written as "52:30", or kept as such by a spreadsheet or by pandas."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from bayescens.data.units import MINUTES, SPELLINGS
from bayescens.reading.cells.column import Column
from bayescens.reading.cells.spellings import CLOCK, WORDED, looks_like_duration
from bayescens.support.arguments import Array
from bayescens.support.errors import DataError

_SECONDS = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}


def holds_durations(column: Column) -> bool:
    """Tell whether any of a column's first values is a duration."""
    return any(map(looks_like_duration, column.sample))


def seconds_in(column: Column, cells: Sequence[Any]) -> Array:
    """Give the durations in `cells`, which are the column's own or stand for them."""
    from_minutes = _starts_with_minutes(column)
    seconds = np.empty(len(cells))
    for row, cell in enumerate(cells):
        if cell in (0.0, "0", np.inf):
            seconds[row] = float(cell)
        elif not looks_like_duration(cell):
            raise column.error(
                row,
                "the column holds durations such as 52:30, and this is not one. "
                "Write it in the same way, with minutes below 60.",
            )
        elif clock := CLOCK.fullmatch(cell):
            if clock["fraction"] and not clock["third"] and not from_minutes:
                raise column.error(
                    row,
                    "with decimals, it looks like minutes and seconds. If so, write (mm:ss) "
                    "after the column's name.",
                )
            seconds[row] = _clock_seconds(clock, from_minutes)
        else:
            seconds[row] = _worded_seconds(column, row, cell)
    return seconds


def _starts_with_minutes(column: Column) -> bool:
    header = f"{column.name} {column.subtitle}".casefold()
    if re.search(r"(?<![:\w])m+(in)?:s", header):
        return True
    clocks = [CLOCK.fullmatch(str(cell).strip("<>+ ")) for cell in column.sample]
    in_doubt = next((clock[0] for clock in clocks if clock and not clock["third"]), None)
    if in_doubt and column.unit in (MINUTES, SPELLINGS["seconds"]) and "h:m" not in header:
        raise DataError(
            f"{column.grid.name}: {column} is in {column.unit.name}, so {in_doubt!r} could be "
            "minutes and seconds, or hours and minutes. Write (mm:ss) or (hh:mm) after its name."
        )
    return False


def _clock_seconds(clock: re.Match[str], from_minutes: bool) -> float:
    fraction = float(f"0{(clock['fraction'] or '').replace(',', '.')}")
    seconds = 60 * float(clock["first"]) + float(clock["second"])
    if clock["third"] or clock["days"] or not from_minutes:
        seconds = 60 * seconds + float(clock["third"] or 0)
    return _SECONDS["days"] * float(clock["days"] or 0) + seconds + fraction


def _worded_seconds(column: Column, row: int, cell: str) -> float:
    match = WORDED.fullmatch(cell)
    if match is None or re.search(r"(?<![\d.,])[1-9]\d{0,2}[.,]\d{3} ?[dhDH]", cell):
        raise column.error(
            row, "its mark may start decimals or group thousands. Write a plain number."
        )
    parts = {name: text for name, text in match.groupdict().items() if text}
    return sum(_SECONDS[name] * float(text.replace(",", ".")) for name, text in parts.items())
