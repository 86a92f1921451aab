"""The units in which lives are measured."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Unit:
    """A unit of life, and the ways to write it."""

    name: str
    measures: str
    size: float
    """In hours, cycles, revolutions or kilometres."""
    headers: str
    """Spellings that name a column of times by themselves."""
    symbols: str = ""
    """Spellings that mean the unit only beside such a name: "d" alone could be anything."""

    def size_in(self, other: "Unit") -> float | None:
        """Give how many of another unit make this one, if the two measure the same thing."""
        return self.size / other.size if self.measures == other.measures else None

    def times(self, factor: int) -> "Unit":
        """Give a unit such as "1000 hours"."""
        return (
            self
            if factor == 1
            else Unit(f"{factor} {self.name}", self.measures, self.size * factor, "")
        )


_YEAR = 365.25 * 24
MINUTES = Unit("minutes", "time", 1 / 60, "minutes mins", "minute min")
HOURS = Unit("hours", "time", 1.0, "hours hour hrs hr h stunden", "heures horas")
DAYS = Unit("days", "time", 24.0, "days", "day d tage jours dias")
WEEKS = Unit("weeks", "time", 7 * 24.0, "weeks", "week wk wks")
MONTHS = Unit("months", "time", _YEAR / 12, "months", "month")
QUARTERS = Unit("quarters", "time", _YEAR / 4, "", "quarters")
HALF_YEARS = Unit("half-years", "time", _YEAR / 2, "", "half-years")
YEARS = Unit("years", "time", _YEAR, "years", "year yr yrs")
UNITS = (
    Unit("seconds", "time", 1 / 3600, "seconds", "second secs sec s"),
    MINUTES,
    HOURS,
    DAYS,
    WEEKS,
    MONTHS,
    QUARTERS,
    HALF_YEARS,
    YEARS,
    Unit("cycles", "cycles", 1.0, "cycles cycle zyklen"),
    Unit("kilocycles", "cycles", 1e3, "kilocycles", "kcycles"),
    Unit("megacycles", "cycles", 1e6, "megacycles"),
    Unit("revolutions", "revolutions", 1.0, "revolutions", "revs"),
    Unit("km", "distance", 1.0, "km kilometers kilometres"),
    Unit("miles", "distance", 1.609344, "miles", "mi"),
)
SPELLINGS = {word: unit for unit in UNITS for word in f"{unit.headers} {unit.symbols}".split()}
HEADERS = frozenset(word for unit in UNITS for word in unit.headers.split())


def unit_named(name: str) -> Unit:
    """Give the unit that has this name, which may start with a multiple."""
    factor, _, word = name.rpartition(" ")
    return SPELLINGS[word].times(int(factor or 1))
