"""Random fleets, followed unit by unit, and written in the ways that people keep them."""

import calendar
import datetime
from collections import Counter
from dataclasses import dataclass

import numpy as np

INF = np.inf
MONTH_LABELS = {
    "short": lambda day: day.strftime("%b"),
    "long": lambda day: day.strftime("%B"),
    "with a year": lambda day: day.strftime("%b-%y"),
    "in full": lambda day: day.strftime("%B %Y"),
    "year first": lambda day: day.strftime("%Y-%m"),
    "year last": lambda day: day.strftime("%m/%Y"),
    "first day": lambda day: day.isoformat(),
    "last day": lambda day: str(day.replace(day=calendar.monthrange(day.year, day.month)[1])),
}
NO_YEAR = ("short", "long")
AGE_LABELS = {
    "months": (1, lambda k: f"{k} month{'s' * (k > 1)}"),
    "days": (30, lambda k: f"{30 * k} days"),
    "in service": (1, lambda k: f"MIS {k}"),
    "numbered": (1, lambda k: f"Month {k}"),
}


def failing(shape, scale, seen, start, end):
    """Give the chance that a unit which worked at `seen` fails between two ages."""
    seen, start, end = ((age / scale) ** shape for age in (seen, start, end))
    return np.exp(seen - start) - np.exp(seen - end)


def as_csv(rows):
    return "\n".join(",".join(map(str, row)) for row in rows)


@dataclass
class Shipment:
    month: int
    day: int
    lives: np.ndarray
    """In months from the end of the month of shipment."""


class Shipments:
    """Months of shipments, of which some may be missing and some have two."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.months = int(rng.choice([4, 5, 7, 11, 12, 13, 26]))
        self.first = 2020 * 12 + int(rng.integers(12))
        self.lag = self.pick(1, 1, 1, 2, 3)
        """No unit fails sooner than so many months after its own."""
        self.warranty = self.pick(None, None, self.months - 1) if self.lag == 1 else None
        self.quiet = self.pick(None, int(rng.integers(self.lag + 1, self.months + 1)))
        """A month with no returns. The last is never one, nor any that would hide a lag."""
        self.quiet = self.quiet if self.quiet != self.months and self.lag == 1 else None
        months = [0, 1, *(m for m in range(2, self.months + 1) if rng.random() < 0.85)]
        months += [m for m in months if rng.random() < 0.15]
        self.shipments = [self._shipment(month) for month in sorted(months)]

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def _shipment(self, month):
        lives = self.lag - 1 + 40 * self.rng.weibull(1.2, self.rng.integers(300, 900))
        lives[:2] = self.lag - 0.5, self.months - month - 0.5  # so that the table shows its edges
        lives[lives < self.lag - 1] = INF
        if self.quiet:
            lives[month + np.ceil(lives) == self.quiet] = INF
        return Shipment(month, int(self.rng.integers(1, 29)), lives)

    def watched(self, shipment):
        return min(self.months - shipment.month, self.warranty or INF)

    def rows(self, step=1):
        found = Counter()
        for shipment in self.shipments:
            watched = self.watched(shipment)
            for life in shipment.lives:
                ends = (np.ceil(life) - 1, np.ceil(life)) if life <= watched else (watched, INF)
                found[ends[0] * step, ends[1] * step] += 1
        found.pop((0, INF), None)
        return [(*ends, count) for ends, count in found.items()]

    def expected(self, shape, scale, horizon):
        total = 0
        for shipment in self.shipments:
            seen, now = self.watched(shipment), self.months - shipment.month
            alive = np.count_nonzero(shipment.lives > seen)
            total += alive * failing(shape, scale, seen, now, now + horizon)
        return total

    def date(self, month, day=1):
        year, month = divmod(self.first + month, 12)
        return datetime.date(year, month + 1, day)

    def returned(self, shipment, age, zero, blank):
        if not 0 < age <= self.watched(shipment):
            return blank
        return np.count_nonzero(np.ceil(shipment.lives) == age) or (
            zero if age >= self.lag else blank
        )

    def by_calendar(self):
        headers, labels = self.pick(*MONTH_LABELS), self.pick(*MONTH_LABELS, "any day")
        zero, blank = self.pick((0, ""), ("", ""), (0, "\u2013"), (0, "\u2014"), ("-", ""), (0, 0))
        months = [m for m in range(self.lag, self.months + 1) if m != self.quiet or self.pick(0, 1)]
        shipments = list(self.shipments)
        for items, style in ((months, headers), (shipments, labels)):
            if self.pick(0, 0, 1):
                items.reverse()
            elif self.pick(0, 1) and (style not in NO_YEAR or self.months < 12):
                self.rng.shuffle(items)
        write = MONTH_LABELS.get(labels, str)
        table = [["Month", "Shipped", *(MONTH_LABELS[headers](self.date(m)) for m in months)]]
        for one in shipments:
            label = write(self.date(one.month, one.day if labels == "any day" else 1))
            cells = [self.returned(one, m - one.month, zero, blank) for m in months]
            table.append([label, len(one.lives), *cells])
        return self._perhaps_turned(table), 1

    def by_age(self):
        step, write = AGE_LABELS[self.pick(*AGE_LABELS)]
        label = MONTH_LABELS[self.pick(*(x for x in MONTH_LABELS if x not in NO_YEAR))]
        ages = list(range(1, self.months + 1))
        table = [["Month", "Shipped", *map(write, ages)]]
        for one in self.shipments[:: self.pick(1, -1)]:
            cells = [self.returned(one, k, 0, 0 if k <= self.watched(one) else "") for k in ages]
            table.append([label(self.date(one.month)), len(one.lives), *cells])
        return self._perhaps_turned(table), step

    def _perhaps_turned(self, table):
        return as_csv(zip(*table, strict=True) if self.pick(0, 0, 0, 1) else table)


class Units:
    """Units that go into service on any day, and may fail or be retired."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        size = int(rng.integers(12, 60))
        self.today = datetime.date(2024, 6, 30)
        self.age = np.append(rng.integers(0, 900, size - 3), [0, 5, 700])
        self.life = np.append(np.floor(700 * rng.weibull(1.3, size - 3)), [9, 0, 900])
        self.retirement = np.append(rng.integers(0, 1500, size - 3), [9, 9, 300])
        self.failed = (self.life <= self.age) & (self.life <= self.retirement)
        self.retired = ~self.failed & (self.retirement < self.age)
        self.end = np.where(self.failed, self.life, np.minimum(self.retirement, self.age))

    def rows(self):
        ends = zip(self.end, self.failed, strict=True)
        return [(t, max(t, 1), 1) if failed else (t, INF, 1) for t, failed in ends if failed or t]

    def expected(self, shape, scale, horizon):
        ages = self.age[~self.failed & ~self.retired]
        return sum(failing(shape, scale, age, age, age + horizon) for age in ages)

    def written(self, style):
        table = []
        for age, end, failed, retired in zip(
            self.age, self.end, self.failed, self.retired, strict=True
        ):
            start, last = (self.today - datetime.timedelta(int(x)) for x in (age, age - end))
            kind = 0 if failed else 1 if retired else 2
            table.append([start, *LISTS[style][1](last, kind)])
        self.rng.shuffle(table)
        return as_csv([LISTS[style][0].split(","), *table])


def only(kinds, value, kind):
    return value if kind in kinds else ""


# The header, and the cells of a unit that failed (0), was retired (1) or runs (2).
LISTS = {
    "two dates": (
        "install_date,failure_date,retired_date",
        lambda day, kind: (only([0], day, kind), only([1], day, kind)),
    ),
    "returns": (
        "Date sold,Date returned,Date scrapped",
        lambda day, kind: (only([0], day, kind), only([1], day, kind)),
    ),
    "status words": (
        "installed,end date,status",
        lambda day, kind: (only([0, 1], day, kind), ("Failed", "Retired", "In service")[kind]),
    ),
    "letters": ("start,end,status", lambda day, kind: (day, "FSS"[kind])),
    "last seen": (
        "installed,last seen,status",
        lambda day, kind: (day, ("failed", "removed", "running")[kind]),
    ),
    "a flag": (
        "installed,last seen,failed,in service",
        lambda day, kind: (day, int(kind == 0), "yes" if kind == 2 else "no"),
    ),
}
