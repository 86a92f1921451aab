"""What a single cell looks like: a number, a duration or a date."""

import re
from typing import Any

import numpy as np

_NUMERIC = re.compile(r"[<>+\-]? ?[.,]?[0-9][0-9.,' ]*(?:[eE][+\-]?[0-9]+)? ?[+*]?")
_WHOLE = re.compile(r"([0-9]{1,15}|[1-9][0-9]{0,2}(?:[.,' ][0-9]{3}){1,4})(?:[.,]0*)?")
_DECIMAL = r"[0-9]+(?:[.,][0-9]+)?"
# "52:30", "52:30:15.5", and with days in front as Python and pandas write them.
CLOCK = re.compile(
    r"(?:(?P<days>[0-9]+) ?(?:days?|d),? )?(?P<first>[0-9]+):(?P<second>[0-5][0-9])"
    r"(?::(?P<third>[0-5][0-9]))?(?P<fraction>[.,][0-9]+)?"
)
# "PT52H30M" of ISO 8601 and of ods, "2 days", and "52h 30m".
WORDED = re.compile(
    rf"P?(?:(?P<days>{_DECIMAL}) ?(?:days?|d),? ?)?T?"
    rf"(?:(?P<hours>{_DECIMAL}) ?(?:hours?|hrs?|h) ?)?"
    rf"(?:(?P<minutes>{_DECIMAL}) ?(?:minutes?|mins?|(?<=[h ].)m|(?<=[h ]..)m|(?-i:M)) ?)?"
    rf"(?:(?P<seconds>{_DECIMAL}) ?(?:seconds?|secs?|s))?",
    re.IGNORECASE,
)
# "100-200" and "(100, 200]".
RANGE = re.compile(r"[(\[]?([\d.,:]+) ?(?:[-\u2013\u2014;]|to|, |\.\.) ?<?([\d.,:]+)[)\]]?")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_DATE = re.compile(
    r"(?:[0-9]{4}([-/.])[0-9]{1,2}\1[0-9]{1,2}|[0-9]{1,2}([-/.])[0-9]{1,2}\2(?:[0-9]{2}){1,2}"
    rf"|[0-9]{{1,2}}\.?[- /]?{_MONTH}[- /,]*[0-9]{{2,4}}|{_MONTH} [0-9]{{1,2}},? [0-9]{{4}})"
    r"(?:[ T,].*)?",
    re.IGNORECASE,
)


def looks_numeric(cell: Any) -> bool:
    """Tell whether a cell could be a number in some convention."""
    return isinstance(cell, float) or (len(cell) < 100 and bool(_NUMERIC.fullmatch(cell)))


def looks_like_duration(cell: Any) -> bool:
    """Tell whether a cell is a length of time, such as "52:30", with or without a mark."""
    if isinstance(cell, float) or len(cell) > 60:
        return False
    text = cell.strip("<>+ ")
    if CLOCK.fullmatch(text):
        return True
    worded = WORDED.fullmatch(text)
    if worded is None or not any(worded.groups()):
        return False
    # A lone "120s" or "120M" may be a mark for a suspension, or millions of cycles.
    return not re.fullmatch(r"[0-9.,]+ ?[a-gi-zA-Z]", text) and not re.match(r"T|P[0-9.,]+M$", text)


def looks_like_time(cell: Any) -> bool:
    """Tell whether a cell could be an age."""
    return looks_numeric(cell) or looks_like_duration(cell)


def looks_like_date(cell: Any) -> bool:
    """Tell whether a cell is a day of the calendar, in either order of day and month."""
    return isinstance(cell, str) and len(cell) < 60 and bool(_DATE.fullmatch(cell))


def whole_number(cell: Any) -> float | None:
    """Give the count that a cell seems to hold, before the decimal mark is known."""
    if isinstance(cell, float):
        return cell if cell >= 0 and cell.is_integer() else None
    match = _WHOLE.fullmatch(cell) if len(cell) < 40 else None
    return float(re.sub(r"\D", "", match[1])) if match else None


def is_all_nines(numbers: Any) -> Any:
    """Tell which numbers are 999, 9999 and so on, as programs write where there is no value."""
    return np.isin(numbers, 10.0 ** np.arange(3, 16) - 1)
