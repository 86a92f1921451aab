"""The units in which lives are measured."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Unit:
    """A unit of life, and the ways to write it."""

    name: str
    hours: float | None
    """Its length, if it measures time."""
    headers: str
    """Spellings that name a column of times by themselves."""
    symbols: str = ""
    """Spellings that mean the unit only beside such a name: "d" alone could be anything."""


HOURS = Unit("hours", 1.0, "hours hour hrs hr h stunden", "heures horas")
DAYS = Unit("days", 24.0, "days", "day d tage jours dias")
MINUTES = Unit("minutes", 1 / 60, "minutes mins", "minute min")
_YEAR = 365.25 * 24
UNITS = (
    Unit("seconds", 1 / 3600, "seconds", "second secs sec s"),
    MINUTES,
    HOURS,
    DAYS,
    Unit("weeks", 7 * 24.0, "weeks", "week wk wks"),
    Unit("months", _YEAR / 12, "months", "month"),
    Unit("years", _YEAR, "years", "year yr yrs"),
    Unit("cycles", None, "cycles cycle zyklen"),
    Unit("kilocycles", None, "kilocycles", "kcycles"),
    Unit("megacycles", None, "megacycles"),
    Unit("revolutions", None, "revolutions", "revs"),
    Unit("km", None, "km kilometers kilometres"),
    Unit("miles", None, "miles", "mi"),
)
SPELLINGS = {word: unit for unit in UNITS for word in f"{unit.headers} {unit.symbols}".split()}
HEADERS = frozenset(word for unit in UNITS for word in unit.headers.split())
