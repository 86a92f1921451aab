"""From the label of a shipment, or the header of a column of returns, to a period."""

import datetime
import re
from typing import NamedTuple

from bayescens.data import units
from bayescens.data.column_names import words_of
from bayescens.reading.cells import dates
from bayescens.reading.cells.spellings import looks_like_date

# Each month's names in the main European languages, without accents. Three letters or more from
# the start of a name stand for it.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari styczen",
    "february februar fevrier febrero febbraio fevereiro februari luty",
    "march marz maerz mrz mars marzo marco maart mrt marzec",
    "april avril abril aprile kwiecien",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho czerwiec",
    "july juli juillet julio luglio julho lipiec",
    "august aout agosto augustus augusti sierpien",
    "september septembre septiembre settembre setembro wrzesien",
    "october oktober octobre octubre ottobre outubro pazdziernik",
    "november novembre noviembre novembro listopad",
    "december dezember decembre diciembre dicembre dezembro grudzien",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES)
    for name in names.split()
    for length in range(3, len(name) + 1)
}
del _MONTHS["jui"]
_YEAR = r"(?<!\d)((?:19|20)\d\d)(?!\d)"
_TWO_NUMBERS = re.compile(r"(?<![a-ln-z\d/.-])(\d{1,4}) ?[-/.m_年 ] ?(\d{1,4})(?![\d/-]|\.\d)")
_HALF = re.compile(r"(?<![a-z])h([12])(?!\d)|(?<!\d)([12])h(?![a-z])")
_QUARTER = re.compile(r"(?<![a-z])(?:q|qtr|quarter)[ _.]?([1-4])(?!\d)|(?<!\d)([1-4]) ?q(?![a-z])")
_WEEK = re.compile(r"(?<![a-z])(?:w|wk|kw|cw|week)[ _.]?(\d\d?)(?!\d)")
_NUMBER = r"\d+(?:[.,]\d+)?"
_AGE = re.compile(rf"({_NUMBER})[ _]?([a-z]+)\b")
_AGE_UNITS = units.SPELLINGS | dict.fromkeys(("m", "mo", "mos", "mth", "mths", "mis"), units.MONTHS)
_AGE_WORD = re.compile(r"\b(age|mis|in service|after)\b")
_FIRST_MONDAY = datetime.date(1, 1, 1)
_FIRST_SERIAL_DAY = datetime.date(1899, 12, 30).toordinal()
_NUMBERED_UNITS = units.SPELLINGS | {"m": units.MONTHS, "w": units.WEEKS, "kw": units.WEEKS}


class Style(NamedTuple):
    """How a table means the labels that can be read in several ways, such as "01/02"."""

    part: str = "month"
    """What stands beside a year, or with "day", that there is no year."""
    is_last: bool = False
    """Whether the month, or the week, comes last, where nothing else shows that."""
    is_compact: bool = False
    """Whether a number of four or five digits is a date."""
    is_leap: bool = False


STYLES = (
    Style(),
    Style(is_last=True, is_compact=True),
    Style(is_compact=True),
    Style("week", is_last=True, is_compact=True),
    Style("week"),
    *(
        Style("day", is_last, False, is_leap)
        for is_last in (False, True)
        for is_leap in (False, True)
    ),
)
"""The usual one comes first."""


class LabelledPeriod(NamedTuple):
    """A period of the calendar, an age, or just a numbered one."""

    kind: str
    """One of "day", "week", "month", "quarter", "half", "year", "age" or "number"."""
    number: float
    """Periods of a kind that follow each other differ by 1. An age is the end of its range."""
    cycle: int = 0
    """After so many it comes again, if it was written without a year."""
    unit: units.Unit | None = None
    """That of an age, or of a number such as "Week 3"."""
    words: str = ""
    """What stands beside a mere number."""

    @property
    def date(self) -> datetime.date:
        """The day, if it is one."""
        return datetime.date.fromordinal(int(self.number))


def period_of(
    label: str, style: Style = STYLES[0], dayfirst: bool = False
) -> LabelledPeriod | None:
    """Read a label such as "Feb", "2024-02", "Q1 24", "2024-02-05", "30 days" or "P3"."""
    if len(label) > 100:
        return None
    text = label.casefold()
    dated = (x for x in (label, *label.split()) if looks_like_date(x) or dates.is_compact(x))
    if date := next(dated, None):
        day = dates.day_of(date, dayfirst)
        return None if day is None else LabelledPeriod("day", day.toordinal())
    if style == STYLES[0] and (age := _age(text)):
        return age
    return _in_words(label, text, style) or _in_numbers(text, style) or _numbered(text)


def _age(text: str) -> LabelledPeriod | None:
    if re.search(_YEAR, text) and not _AGE_WORD.search(text):
        return None
    for number, word in reversed(_AGE.findall(text)):
        if word in _AGE_UNITS:
            return LabelledPeriod("age", float(number.replace(",", ".")), unit=_AGE_UNITS[word])
    numbers = re.findall(_NUMBER, text)
    words = re.sub(r"[\d_]", " ", text)
    if numbers and (_AGE_WORD.search(words) or re.fullmatch(r"\d{1,3} ?[-\u2013] ?\d{1,3}", text)):
        unit = next(
            (_AGE_UNITS[x] for x in re.findall(r"[a-z]{2,}", words) if x in _AGE_UNITS), None
        )
        return LabelledPeriod("age", float(numbers[-1].replace(",", ".")), unit=unit)
    return None


def _in_words(label: str, text: str, style: Style) -> LabelledPeriod | None:
    for kind, cycle, pattern in (("quarter", 4, _QUARTER), ("half", 2, _HALF)):
        if found := pattern.search(text):
            rest = text[: found.start()] + " " + text[found.end() :]
            return _of_year(kind, int(found[1] or found[2]) - 1, cycle, _year_in(rest))
    words = [word for x in words_of(label) for word in re.findall(r"[a-z]+", x)]
    if months := [_MONTHS[word] for word in words if word in _MONTHS]:
        day = re.search(r"(?<!\d)\d\d?(?!\d)", text)
        if day and style.part == "day":
            return _day(months[-1] + 1, int(day[0]), style)
        return _of_year("month", months[-1], 12, _year_in(text))
    if week := _WEEK.search(text):
        year = _year_in(text[: week.start()] + " " + text[week.end() :])
        return None if year is None else _week(year, int(week[1]))
    found = re.fullmatch(r"(0?[1-9]|1[0-2]) ?月", text)
    return _of_year("month", int(found[1]) - 1, 12, None) if found else None


def _in_numbers(text: str, style: Style) -> LabelledPeriod | None:
    numbers = re.findall(r"\d+", text)
    if found := _TWO_NUMBERS.search(text):
        return _of_two_numbers(found[1], found[2], style) if len(numbers) == 2 else None
    if len(numbers) != 1:
        return None
    digits = numbers[0]
    if len(digits) == 6 or (len(digits) == 4 and style.is_compact):
        return _of_two_numbers(digits[:-2], digits[-2:], style)
    if len(digits) == 5 and style.is_compact:
        return LabelledPeriod("day", _FIRST_SERIAL_DAY + int(digits))
    return LabelledPeriod("year", int(digits)) if re.fullmatch(_YEAR, digits) else None


def _of_two_numbers(first: str, second: str, style: Style) -> LabelledPeriod | None:
    is_last = len(first) == 4 or (len(second) < 4 and style.is_last)
    part, other = (second, first) if is_last else (first, second)
    if style.part == "day":
        return _day(int(part), int(other), style)
    if len(other) != 2 and not re.fullmatch(_YEAR, other):
        return None
    year = int(other) if len(other) == 4 else dates.full_year(int(other))
    if style.part == "week":
        return _week(year, int(part))
    return _of_year("month", int(part) - 1, 12, year) if 1 <= int(part) <= 12 else None


def _week(year: int, week: int) -> LabelledPeriod | None:
    start = datetime.date.fromisocalendar(year, 1, 1)
    return (
        LabelledPeriod("week", (start - _FIRST_MONDAY).days // 7 + week - 1)
        if 0 < week < 54
        else None
    )


def _day(month: int, day: int, style: Style) -> LabelledPeriod | None:
    try:
        date = datetime.date(2000 if style.is_leap else 2001, month, day)
    except ValueError:
        return None
    return LabelledPeriod("day", date.toordinal(), 365 + style.is_leap)


def _year_in(text: str) -> int | None:
    if found := re.search(_YEAR, text):
        return int(found[1])
    found = re.search(r"(?<!\d)\d\d(?!\d)", text)
    return dates.full_year(int(found[0])) if found else None


def _of_year(kind: str, place: int, cycle: int, year: int | None) -> LabelledPeriod:
    return (
        LabelledPeriod(kind, place, cycle)
        if year is None
        else LabelledPeriod(kind, year * cycle + place)
    )


def _numbered(text: str) -> LabelledPeriod | None:
    if len(numbers := re.findall(r"\d+", text)) != 1 or len(numbers[0]) > 9:
        return None
    words = re.findall(r"[^\W\d_]+", text)
    unit = next((_NUMBERED_UNITS[x] for x in words if x in _NUMBERED_UNITS and x not in "hs"), None)
    return LabelledPeriod("number", int(numbers[0]), unit=unit, words=" ".join(words))
