"""Random life data, written in each layout as people write it, with the rows that it means."""

import csv
import datetime
import io
import warnings
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import openpyxl
import pandas as pd

import bayescens as bc

INF = np.inf


def tally(rows):
    """Merge rows (lower, upper, count, left, right) so that order and grouping do not matter."""
    units = Counter()
    for lower, upper, count, *window in rows:
        units[tuple(round(float(x), 7) for x in (lower, upper, *(window or (0, INF))))] += count
    return {row: count for row, count in units.items() if count}


def read(content, **options):
    """Give the merged rows, and the warnings."""
    source = content.encode() if isinstance(content, str) else content
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", bc.InferenceWarning)
        data = bc.read(io.BytesIO(source) if isinstance(source, bytes) else source, **options)
    rows = data.to_frame().drop(columns=["mode", *data.covariates], errors="ignore")
    return tally(rows.to_numpy()), [str(w.message) for w in caught]


@dataclass
class Draws:
    header: list
    cells: list
    rows: list
    options: dict = field(default_factory=dict)

    def text(self, delimiter=",", spell=str, **dialect):
        out = io.StringIO()
        writer = csv.writer(out, delimiter=delimiter, **dialect)
        writer.writerow(self.header)
        writer.writerows(["" if c is None else spell(c) for c in row] for row in self.cells)
        return out.getvalue()

    def frame(self):
        return pd.DataFrame(self.cells, columns=self.header)

    def xlsx(self, titles=(), spell=lambda cell: cell):
        book = openpyxl.Workbook()
        for row in [*titles, self.header, *([spell(c) for c in row] for row in self.cells)]:
            book.active.append(row)
        book.save(out := io.BytesIO())
        return out.getvalue()

    def ods(self):
        self.frame().to_excel(out := io.BytesIO(), engine="odf", index=False)
        return out.getvalue()


class Writer:
    """Each public method makes one layout. With `known` false, some headers are strangers."""

    def __init__(self, seed, known=True):
        self.rng = np.random.default_rng(seed)
        self.known = known
        self.size = int(self.rng.integers(4, 9))
        steps = self.rng.integers(20, 90, self.size)
        self.ages = (np.cumsum(steps) + self.pick(0, 0.5)).tolist()
        self.counts = [1, 1, *self.rng.integers(2, 12, self.size - 2).tolist()]
        self.rng.shuffle(self.counts)
        self.failed = [True, False, *(self.rng.random(self.size - 2) < 0.6).tolist()]
        self.strangers = iter(self.rng.permutation(["Wert", "v2", "kol", "Menge", "zz", "q"] * 2))

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def name(self, *choices):
        if not self.known and self.rng.random() < 0.3:
            return str(next(self.strangers))
        return self.pick(str, str.upper, str.lower)(self.pick(*choices))

    def time(self):
        return self.name("time", "Hours", "Time (h)", "Time to F or S", "event time", "AVAL", "Age")

    def count(self):
        return self.name("count", "Qty", "Number in State", "Freq", "_FREQ_", "Weight", "Quantity")

    def status(self):
        name, failed, survived = self.pick(
            ("status", 1, 0),
            ("State F or S", "F", "S"),
            ("censor code", "F", "C"),
            ("CNSR", 0, 1),
            ("censored", "no", "yes"),
            ("Censor", "Failed", "Censored"),
            ("event", "Exact", "Right"),
        )
        return self.name(name), [failed if f else survived for f in self.failed]

    def _units(self):
        units = zip(self.ages, self.failed, self.counts, strict=True)
        return [(t, t if f else INF, n) for t, f, n in units]

    def _sample(self, columns, rows, shuffle=True, **options):
        if shuffle:
            columns = [columns[j] for j in self.rng.permutation(len(columns))]
        cells = [list(row) for row in zip(*(cells for _, cells in columns), strict=True)]
        return Draws([name for name, _ in columns], cells, rows, options)

    def times(self):
        columns = [(self.time(), self.ages), self.status(), (self.count(), self.counts)]
        return self._sample(columns, self._units())

    def surpyval(self):
        codes = [0, 1, *self.rng.integers(-1, 2, self.size - 2).tolist()]
        units = zip(self.ages, codes, self.counts, strict=True)
        rows = [(0 if c < 0 else t, INF if c > 0 else t, n) for t, c, n in units]
        columns = [(self.name("x"), self.ages), (self.name("c"), codes)]
        return self._sample([*columns, (self.name("n"), self.counts)], rows)

    def sides(self):
        words = self.pick(("Left", "Right"), ("left-censored", "right-censored"), ("L", "R"))
        status = (self.name("event", "Status", "Censoring"), [words[not f] for f in self.failed])
        rows = [(t, u, n) if u == INF else (0, t, n) for t, u, n in self._units()]
        return self._sample([(self.time(), self.ages), status, (self.count(), self.counts)], rows)

    def durations(self):
        minutes = [int(t * 17) for t in self.ages]
        spell = self.pick(
            lambda m: f"{m // 60}:{m % 60:02}",
            lambda m: f"{m // 60}:{m % 60:02}:00",
            lambda m: datetime.timedelta(minutes=m),
        )
        rows = [
            (m / 60, m / 60 if f else INF, 1) for m, f in zip(minutes, self.failed, strict=True)
        ]
        return self._sample([(self.time(), list(map(spell, minutes))), self.status()], rows)

    def truncated(self):
        side = self.pick("Left", "Right")
        limit = 7 if side == "Left" else 900
        window = (limit, INF) if side == "Left" else (0, limit)
        columns = [
            (self.time(), self.ages),
            (self.name("truntime", "Truncation time"), [limit] * self.size),
            (self.name("truntype", "Truncation side"), [side] * self.size),
        ]
        return self._sample(columns, [(t, t, 1, *window) for t in self.ages])

    def _ends(self):
        lower, upper = self.pick(
            ("lower", "upper"),
            ("Start Time", "End Time"),
            ("From", "To"),
            ("LTime", "RTime"),
            ("xl", "xr"),
            ("Last Inspected", "State End Time"),
        )
        return self.name(lower), self.name(upper)

    def ranges(self):
        lower, upper = self._ends()
        starts = [0, *self.ages[:-1]]
        columns = [(lower, starts), (upper, [*self.ages[:-1], self.pick(None, "*", "inf")])]
        rows = list(zip(starts, [*self.ages[:-1], INF], self.counts, strict=True))
        return self._sample([*columns, (self.count(), self.counts)], rows)

    def ranges_with_status(self):
        lower, upper = self._ends()
        starts = [0, *self.ages[:-1]]
        self.failed = [True] * (self.size - 1) + [False]
        columns = [(lower, starts), (upper, [*self.ages[:-1], self.pick(None, self.ages[-2])])]
        status = (self.name("State F or S", "status"), ["F" if f else "S" for f in self.failed])
        rows = list(zip(starts, [*self.ages[:-1], INF], self.counts, strict=True))
        return self._sample([*columns, status, (self.count(), self.counts)], rows)

    def start_stop(self):
        entries = [float(self.rng.integers(0, 20)) for _ in self.ages]
        columns = [(self.name("tstart"), entries), (self.name("tstop"), self.ages), self.status()]
        rows = [(t, u, 1, e, INF) for (t, u, _), e in zip(self._units(), entries, strict=True)]
        return self._sample(columns, rows)

    def _failures(self):
        return self.name("failures", "Failed", "Number failed", "n_fail", "No. of failures")

    def _two_counts(self):
        failures = [3, *self.rng.integers(0, 6, self.size - 1).tolist()]
        survivors = [*self.rng.integers(0, 4, self.size - 1).tolist(), 20]
        name = self.name("suspensions", "Censored", "n.censor", "Number suspended", "withdrawn")
        blank = self.pick(0, None)
        columns = [(self._failures(), failures), (name, survivors)]
        return failures, survivors, [(n, [c or blank for c in cells]) for n, cells in columns]

    def life_table(self):
        failures, survivors, columns = self._two_counts()
        rows = [*zip(self.ages, self.ages, failures, strict=True)]
        rows += [(t, INF, n) for t, n in zip(self.ages, survivors, strict=True)]
        return self._sample([(self.time(), self.ages), *columns], rows)

    def life_table_by_period(self):
        failures, survivors, columns = self._two_counts()
        starts = [0, *self.ages[:-1]]
        rows = [*zip(starts, self.ages, failures, strict=True)]
        rows += [(t, INF, n) for t, n in zip(self.ages, survivors, strict=True)]
        written = [f"{a}-{b}" for a, b in zip(starts, self.ages, strict=True)]
        periods = self.pick(
            list(zip(self._ends(), (starts, self.ages), strict=True)),
            [(self.name("Period", "Hours", "Interval"), written)],
        )
        return self._sample([*periods, *columns], rows)

    def two_lists(self):
        lists = [self.ages[: self.size // 2 + 1], self.ages[-(self.size // 2 - 1) :]]
        self.rng.shuffle(lists)
        names = self.pick(
            ("failures", "right censored"),
            ("Failure times", "Suspension times"),
            ("Time to failure", "Censored times"),
            ("Failed", "Survivors"),
        )
        counted = self.pick(None, ("number of failures", "number of right censored"), ("Qty",) * 2)
        columns = []
        rows = []
        for j, times in enumerate(lists):
            padding = [None] * (max(map(len, lists)) - len(times))
            counts = self.counts[: len(times)] if counted else [1] * len(times)
            columns.append((self.name(names[j]), times + padding))
            columns += [(self.name(counted[j]), counts + padding)] if counted else []
            rows += [(t, INF if j else t, n) for t, n in zip(times, counts, strict=True)]
        return self._sample(columns, rows, shuffle=False)

    def readout(self):
        failures = [2, *self.rng.integers(0, 7, self.size - 1).tolist()]
        withdrawn = self.pick(0, 1) * self.rng.integers(1, 4, self.size)
        at_risk = (90 - np.cumsum([0, *(failures + withdrawn)[:-1]])).tolist()
        withdrawn[-1] = at_risk[-1] - failures[-1]
        rows = [*zip([0, *self.ages[:-1]], self.ages, failures, strict=True)]
        rows += [(t, INF, n) for t, n in zip(self.ages, withdrawn, strict=True)]
        units = self.name("units", "At risk", "Number on test", "n")
        columns = [(self.time(), self.ages), (units, at_risk), (self._failures(), failures)]
        return self._sample(columns, rows, **({"layout": "readout"} if withdrawn[0] else {}))

    def inspected_once(self):
        examined = [14, 30, *self.rng.integers(12, 40, self.size - 2).tolist()]
        failures = [2, *self.rng.integers(0, 12, self.size - 1).tolist()]
        rows = [(0, t, n) for t, n in zip(self.ages, failures, strict=True)]
        rows += [(t, INF, n - f) for t, n, f in zip(self.ages, examined, failures, strict=True)]
        columns = [
            (self.time(), self.ages),
            (self.name("examined", "Number inspected", "Tested", "n"), examined),
            (self.pick(self._failures(), self.name("cracked", "Leaking")), failures),
        ]
        return self._sample(columns, rows, layout="inspected-once")

    def dates(self):
        as_of = datetime.date(2024, 6, 30)
        starts = [
            as_of - datetime.timedelta(int(d)) for d in self.rng.integers(800, 999, self.size)
        ]
        units = list(zip(starts, map(int, self.ages), self.failed, strict=True))
        ends = [start + datetime.timedelta(t) if f else None for start, t, f in units]
        rows = [(t, t, 1) if f else ((as_of - start).days, INF, 1) for start, t, f in units]
        form = self.pick(
            None, "%Y/%m/%d", "%d.%m.%Y", "%m/%d/%y", "%d %b %Y", "%d%b%Y", "%b %d, %Y"
        )
        options = {"dayfirst": form[1] == "d"} if form in ("%d.%m.%Y", "%m/%d/%y") else {}
        names = self.pick(
            ("install_date", "failure_date"),
            ("In service", "Out of service"),
            ("Start", "End"),
            ("Date sold", "Date returned"),
        )
        columns = [
            (self.name(name), [day.strftime(form) if day and form else day for day in days])
            for name, days in zip(names, (starts, ends), strict=True)
        ]
        return self._sample(columns, rows, as_of=str(as_of), **options)

    def nevada(self):
        shipped = self.rng.integers(100, 300, self.size).tolist()
        returns = [self.rng.integers(0, 6, self.size - j).tolist() for j in range(self.size)]
        rows = [(k, k + 1, n) for own in returns for k, n in enumerate(own)]
        rows += [(len(own), INF, n - sum(own)) for n, own in zip(shipped, returns, strict=True)]
        months = self.pick(
            [datetime.date(2023, m, 1).strftime("%b") for m in range(1, 13)],
            [f"2023-{m:02}" for m in range(1, 13)],
            [datetime.date(2023, m, 1) for m in range(1, 13)],
            list(range(1, 13)),
        )
        lag = self.pick(0, 1)
        headers = months[lag : self.size + lag]
        table = [[None] * j + own for j, own in enumerate(returns)]
        if self.pick(False, False, True):
            word = self.pick("", "Month ")
            headers = [f"{word}{k + 1}" for k in range(self.size)]
            table = [own + [None] * j for j, own in enumerate(returns)]
        columns = [(self.name("Month", "Ship month", "Lot"), months[: self.size])]
        columns += [(self.name("Shipped", "Sales", "Units", "Qty shipped"), shipped)]
        columns += zip(headers, zip(*table, strict=True), strict=True)
        return self._sample(columns, rows, shuffle=False, layout="nevada")

    def with_stray(self, sample, harmless):
        size = len(sample.cells)
        if harmless:
            name, cells = self.pick(
                ("Serial no.", [f"SN-{j:03}" for j in self.rng.permutation(size)]),
                ("ID", list(range(1, size + 1))),
                ("Temperature", [85] * size),
                ("Notes", [self.pick(None, "see photo", "seal replaced") for _ in range(size)]),
            )
        else:
            first, second = self.pick((80, 150), ("A", "B"), (1, 7), ("wear", "surge"), (2.5, 3.5))
            name = self.pick("Temp", "oven", "Mode", "k7", "Anz")
            cells = [first, second, *(self.pick(first, second) for _ in range(size - 2))]
        at = self.pick(0, len(sample.header))
        rows = [[*row[:at], cell, *row[at:]] for row, cell in zip(sample.cells, cells, strict=True)]
        header = [*sample.header[:at], name, *sample.header[at:]]
        return Draws(header, rows, sample.rows, sample.options)


LAYOUTS = (
    "times",
    "surpyval",
    "sides",
    "durations",
    "truncated",
    "ranges",
    "ranges_with_status",
    "start_stop",
    "life_table",
    "life_table_by_period",
    "two_lists",
    "readout",
    "inspected_once",
    "dates",
    "nevada",
)
