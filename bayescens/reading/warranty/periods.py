"""From the label of a shipment, or the header of a column of returns, to a period."""

import datetime
import re
from typing import NamedTuple

from bayescens.data import units
from bayescens.data.column_names import words_of
from bayescens.reading import dates
from bayescens.reading.spellings import looks_like_date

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
_NUMBERED_MONTH = re.compile(
    r"(?<![\d/.-])(?:(?P<y>(?:19|20)\d\d) ?[-/.m_年 ]? ?(?P<m>0[1-9]|1[0-2]|(?<!\d)[1-9])"
    r"|(?P<month>0?[1-9]|1[0-2])[-/. ](?P<year>(?:19|20)\d\d))(?![\d/.-])"
)
_QUARTER = re.compile(r"(?<![a-z])(?:q|qtr|quarter)[ _.]?([1-4])(?!\d)|(?<!\d)([1-4]) ?q(?![a-z])")
_WEEK = re.compile(r"(?<![a-z])(?:w|wk|kw|cw|week)[ _.]?(\d\d?)(?!\d)")
_NUMBER = r"\d+(?:[.,]\d+)?"
_AGE = re.compile(rf"({_NUMBER})[ _]?([a-z]+)\b")
_AGE_UNITS = units.SPELLINGS | dict.fromkeys(("m", "mo", "mos", "mth", "mths", "mis"), units.MONTHS)
_AGE_WORD = re.compile(r"\b(age|mis|in service|after)\b")
_FIRST_MONDAY = datetime.date(1, 1, 1)


class Period(NamedTuple):
    """A period of the calendar, an age, or just a numbered one."""

    kind: str
    """One of "day", "week", "month", "quarter", "year", "age" or "number"."""
    number: float
    """Periods of a kind that follow each other differ by 1. An age is the end of its range."""
    cycle: int = 0
    """After so many it comes again, if it was written without a year."""
    unit: units.Unit | None = None
    """That of an age."""
    words: str = ""
    """What stands beside a mere number."""

    @property
    def date(self) -> datetime.date:
        """The day, if it is one."""
        return datetime.date.fromordinal(int(self.number))


def period_of(label: str, dayfirst: bool = False) -> Period | None:
    """Read a label such as "Feb", "2024-02", "Q1 24", "2024-02-05", "30 days" or "P3"."""
    if len(label) > 100:
        return None
    text = label.casefold()
    if date := next(filter(looks_like_date, [label, *label.split()]), None):
        day = dates.day_of(date, dayfirst)
        return None if day is None else Period("day", day.toordinal())
    return _age(text) or _in_a_year(label, text) or _numbered(text)


def _age(text: str) -> Period | None:
    if re.search(_YEAR, text) and not _AGE_WORD.search(text):
        return None
    for number, word in reversed(_AGE.findall(text)):
        if word in _AGE_UNITS:
            return Period("age", float(number.replace(",", ".")), unit=_AGE_UNITS[word])
    numbers = re.findall(_NUMBER, text)
    words = re.sub(r"[\d_]", " ", text)
    if numbers and (_AGE_WORD.search(words) or re.fullmatch(r"\d{1,3} ?[-\u2013] ?\d{1,3}", text)):
        unit = next(
            (_AGE_UNITS[x] for x in re.findall(r"[a-z]{2,}", words) if x in _AGE_UNITS), None
        )
        return Period("age", float(numbers[-1].replace(",", ".")), unit=unit)
    return None


def _in_a_year(label: str, text: str) -> Period | None:
    words = [word for x in words_of(label) for word in re.findall(r"[a-z]+", x)]
    months = [_MONTHS[word] for word in words if word in _MONTHS]
    if quarter := _QUARTER.search(text):
        rest = text[: quarter.start()] + " " + text[quarter.end() :]
        return _of_year("quarter", int(quarter[1] or quarter[2]) - 1, 4, _year_in(rest))
    if months:
        return _of_year("month", months[-1], 12, _year_in(text))
    if (week := _WEEK.search(text)) and re.search(_YEAR, text) and 1 <= int(week[1]) <= 53:
        start = datetime.date.fromisocalendar(_year_in(text) or 1, 1, 1)
        return Period("week", (start - _FIRST_MONDAY).days // 7 + int(week[1]) - 1)
    if found := _NUMBERED_MONTH.search(text):
        month, year = found["m"] or found["month"], found["y"] or found["year"]
        return _of_year("month", int(month) - 1, 12, int(year))
    if found := re.fullmatch(r"(0?[1-9]|1[0-2]) ?月", text):
        return _of_year("month", int(found[1]) - 1, 12, None)
    if (found := re.search(_YEAR, text)) and len(re.findall(r"\d+", text)) == 1:
        return Period("year", int(found[1]))
    return None


def _year_in(text: str) -> int | None:
    if found := re.search(_YEAR, text):
        return int(found[1])
    found = re.search(r"(?<!\d)\d\d(?!\d)", text)
    return dates.full_year(int(found[0])) if found else None


def _of_year(kind: str, place: int, cycle: int, year: int | None) -> Period:
    return Period(kind, place, cycle) if year is None else Period(kind, year * cycle + place)


def _numbered(text: str) -> Period | None:
    if len(numbers := re.findall(r"\d+", text)) != 1 or len(numbers[0]) > 9:
        return None
    return Period("number", int(numbers[0]), words=" ".join(re.findall(r"[^\W\d_]+", text)))
