"""Days of the calendar, without guessing what "03/04/2022" means."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayescens.reading.cells.column import Column, is_blank
from bayescens.reading.cells.grid import as_text
from bayescens.reading.cells.spellings import looks_like_date
from bayescens.support.arguments import Array, shown
from bayescens.support.errors import DataError

_IN_DOUBT = re.compile(r"([0-9]{1,2})([-/.])([0-9]{1,2})\2([0-9]{4}|[0-9]{2})(?![0-9])(.*)")
_YEAR_FIRST = re.compile(r"([0-9]{4})[-/.]([0-9]+)[-/.]([0-9]+)")
_COMPACT = re.compile(r"(19|20)[0-9]{6}")
_ORDER = "dayfirst=True (--dayfirst) or dayfirst=False (--no-dayfirst)"
# Two-digit years from here on are in the 1900s, as in POSIX.
_PIVOT_YEAR = 69
_DAY_ZERO = datetime.datetime(2000, 1, 1)


def day_comes_first(columns: Sequence[Column], stated: bool | None) -> bool:
    """Give the order of day and month: as stated, or as some date such as 19/01/2023 proves."""
    doubtful = [
        (column, cell, match)
        for column in columns
        for cell in column.levels
        if (match := _IN_DOUBT.fullmatch(as_text(cell)))
    ]
    if not doubtful:
        return bool(stated)
    column, cell, _ = doubtful[0]
    for each in columns:
        _refuse_half_converted(each)
    if stated is not None:
        return stated
    # With a year of two digits, 22-03-07 proves nothing: the year may come first.
    full = [match for _, _, match in doubtful if len(match[4]) == 4]
    day_first = any(int(match[1]) > 12 for match in full)
    month_first = any(int(match[3]) > 12 for match in full)
    if day_first == month_first:
        problem = "other dates have the opposite order" if day_first else "that is ambiguous"
        raise column.error(
            column.cells.index(cell),
            f"{problem}: the day or the month may come first. Say which with {_ORDER}.",
        )
    column.grid.notes.append(f"the {'day' if day_first else 'month'} comes first in dates")
    return day_first


def _refuse_half_converted(column: Column) -> None:
    """A spreadsheet that expects the other order converts only the dates that it can swap."""
    texts = list(map(as_text, column.levels))
    converted = [found for text in texts if (found := _YEAR_FIRST.match(text))]
    if not any(map(_IN_DOUBT.fullmatch, texts)) or any(int(x[3]) > 12 for x in converted):
        return
    if swapped := next((x.string for x in converted if int(x[2]) != int(x[3])), None):
        raise column.error(
            column.cells.index(swapped),
            "other dates there end with the year. A spreadsheet that converts only some dates "
            "swaps their days and months. Check them against the source, and write them all one "
            "way.",
        )


def seconds_of(column: Column, dayfirst: bool) -> Array:
    """Give each date as seconds from a fixed day, and NaN for a blank."""
    moments = {}
    for cell in column.levels:
        try:
            moments[cell] = np.nan if is_blank(cell) else _seconds(as_text(cell), dayfirst)
        except ValueError:
            order = "day, month and year" if dayfirst else "month, day and year"
            problem = "it must be a date, such as 2024-06-30. Correct it."
            if re.fullmatch(r"[2-6][0-9]{4}([.,][0-9]*)?", as_text(cell)):
                problem = "that is a spreadsheet's serial number for a date. Format it as a date."
            if _IN_DOUBT.fullmatch(as_text(cell)):
                problem = f"as {order} that is no date. Correct it, or give {_ORDER}."
            raise column.error(column.cells.index(cell), problem) from None
    return np.array([moments[cell] for cell in column.cells])


def as_moment(value: Any, name: str, dayfirst: bool | None) -> float:
    """Give a date that is an argument as seconds from the same fixed day."""
    text = str(value).strip()
    if (match := _IN_DOUBT.fullmatch(text)) and dayfirst is None:
        if len(match[4]) == 2 or (max(int(match[1]), int(match[3])) <= 12 and match[1] != match[3]):
            raise DataError(
                f"{name} is {shown(value)}, but the day or the month may come first. "
                f"Write it as 2024-06-30, or give {_ORDER}."
            )
        dayfirst = int(match[1]) > 12
    try:
        return _seconds(text, bool(dayfirst))
    except ValueError:
        raise DataError(
            f"{name} is {shown(value)}, but it must be a date, such as 2024-06-30."
        ) from None


def day_of(text: str, dayfirst: bool) -> datetime.date | None:
    """Give the day that a date names, if there is such a day."""
    try:
        return (_DAY_ZERO + datetime.timedelta(seconds=_seconds(text, dayfirst))).date()
    except (ValueError, OverflowError):
        return None


def is_compact(text: str) -> bool:
    """Tell whether a text could be a date such as 20240630."""
    return bool(_COMPACT.fullmatch(text))


def full_year(last_digits: int) -> int:
    """Give the year that two digits stand for."""
    return last_digits + (1900 if last_digits >= _PIVOT_YEAR else 2000)


def _seconds(text: str, dayfirst: bool) -> float:
    if match := _IN_DOUBT.fullmatch(text):
        day, month = (match[1], match[3]) if dayfirst else (match[3], match[1])
        year = full_year(int(match[4])) if len(match[4]) == 2 else int(match[4])
        text = f"{datetime.date(year, int(month), int(day))}{match[5]}"
    elif not looks_like_date(text) and not _COMPACT.fullmatch(text):
        raise ValueError(text)
    try:
        moment = datetime.datetime.fromisoformat(text)
    except ValueError:
        if year_first := _YEAR_FIRST.match(text):
            # pandas would swap a month above 12 with the day.
            datetime.date(*map(int, year_first.groups()))
        moment = pd.Timestamp(text).to_pydatetime(warn=False)
    naive = moment.replace(tzinfo=None) - (moment.utcoffset() or datetime.timedelta())
    return (naive - _DAY_ZERO).total_seconds()
