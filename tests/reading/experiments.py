"""Random accelerated tests and failure modes, written in each shape as people write them."""

import csv
import io
import warnings
from collections import Counter
from typing import NamedTuple

import numpy as np
import openpyxl

import bayescens as bc

INF = np.inf


class Unit(NamedTuple):
    time: float
    failed: bool
    cause: str | None


class Written(NamedTuple):
    """A file, its options, and how many units it has of each (lower, upper, cause, level)."""

    content: bytes
    options: dict
    units: Counter


def read_back(written):
    """Give the units, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", bc.InferenceWarning)
        data = bc.read(io.BytesIO(written.content), **written.options)
    size = len(data.count)
    causes = [None] * size if data.mode is None else data.mode
    levels = data.covariates.iloc[:, 0] if len(data.covariates.columns) else [None] * size
    units = Counter()
    for *row, count in zip(data.lower, data.upper, causes, levels, data.count, strict=True):
        units[tuple(row)] += count
    return units, [str(one.message) for one in caught]


def workbook(sheets, merged=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for column, first, last in merged:
            sheet.merge_cells(None, first, column, last, column)
    book.save(out := io.BytesIO())
    return out.getvalue()


class Experiment:
    """Each method named in SHAPES writes one shape."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.delimiter = self.pick(",", ";", "\t")
        self.name, values, spell = self.pick(
            ("temp", (-40, 85, 125), lambda x: f"{x} °C".replace("-", "\u2212")),
            ("temp", (80, 100, 120), "{}C".format),
            ("volts", (6, 12.5, 24), "{} V".format),
            ("load", (10, 20, 35), "{}kN".format),
            ("design", ("Design A", "Design B", "Design C"), str),
            ("lot", ("1", "2A", "2"), str),
            ("firmware", ("1.1", "1.10", "1.2"), str),
            ("code", ("9007199254740993", "9007199254740992", "9007199254740995"), str),
        )
        self.titles = {value: spell(value) for value in values[: self.pick(2, 3)]}
        self.units = {value: self._draw_units() for value in self.titles}

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def _draw_units(self):
        size = self.rng.integers(3, 7)
        times = self.rng.integers(100, 5000, size) + self.pick(0, 0.5)
        failed = [True, False, *(self.rng.random(size - 2) < 0.7)]
        causes = ["seal", None, *self.rng.choice(["seal", "gear"], size - 2).tolist()]
        rows = zip(times.tolist(), failed, causes, strict=True)
        return [Unit(time, bool(f), cause if f else None) for time, f, cause in rows]

    def _expected(self, causes=False):
        return Counter(
            (x.time, x.time if x.failed else INF, x.cause if causes else None, level)
            for level, units in self.units.items()
            for x in units
        )

    def _text(self, rows):
        out = io.StringIO()
        csv.writer(out, delimiter=self.delimiter, lineterminator="\n").writerows(rows)
        fence = self.pick("", "", "```\n")
        return f"{fence}{out.getvalue()}{fence}".encode(self.pick("utf-8", "utf-16"))

    def _file(self, rows):
        return self._text(rows) if self.pick(0, 1) else workbook({"data": rows})

    def _side_by_side(self, headers, cells_of):
        lists = [list(map(cells_of, units)) for units in self.units.values()]
        empty = [None] * len(lists[0][0])
        rows = [
            [cell for cells in lists for cell in (cells[j] if j < len(cells) else empty)]
            for j in range(max(map(len, lists)))
        ]
        options = {"layout": "column-per-level", "covariates": [self.name]}
        return Written(self._file([*headers, *rows]), options, self._expected())

    def column_per_level(self):
        header = list(self.titles.values())
        return self._side_by_side([header], lambda x: [x.time if x.failed else f"{x.time}+"])

    def pair_per_level(self):
        forms = self.pick(
            ("Hours {}", "Status {}"),
            ("{} time", "{} status"),
            ("time_{}", "status_{}"),
            ("Hours ({})", "Status ({})"),
            ("{}", "Status"),
        )
        header = [form.format(title) for title in self.titles.values() for form in forms]
        return self._side_by_side([header], lambda x: [x.time, "F" if x.failed else "S"])

    def levels_above_pairs(self):
        levels = [cell for title in self.titles.values() for cell in (title, None, None)]
        roles = ["Hours", "Failed", None] * len(self.titles)
        return self._side_by_side([levels, roles], lambda x: [x.time, int(x.failed), None])

    def _rows(self, level):
        return [[x.time, "F" if x.failed else "S", x.cause] for x in self.units[level]]

    def sheet_per_level(self):
        header = ["hours", "status", "cause"]
        sheets = {title: [header, *self._rows(level)] for level, title in self.titles.items()}
        options = {"layout": "sheet-per-level", "covariates": [self.name], "mode": "cause"}
        return Written(workbook(sheets), options, self._expected(causes=True))

    def block_per_level(self):
        header = ["hours", "status", "cause"]
        has_headers = self.pick(0, 1)
        rows = [] if has_headers else [header]
        for level, title in self.titles.items():
            rows += [[f"{self.name} = {title}"], *[header] * has_headers, *self._rows(level)]
        options = {"covariates": [self.name], "mode": "cause"}
        return Written(self._file(rows), options, self._expected(causes=True))

    def level_written_once(self):
        way = self.pick("merged", "empty", "heading", '"', "〃", "ditto")
        rows = [[self.name, "hours", "status", "cause"]]
        merged = []
        for level, title in self.titles.items():
            block = [[way if way in ('"', "〃", "ditto") else None, *x] for x in self._rows(level)]
            if way == "heading":
                rows.append([title, None, None, None])
            else:
                block[0][0] = title
            merged.append((1, len(rows) + 1, len(rows) + len(block)))
            rows += block
        options = {"covariates": [self.name], "mode": "cause"}
        if way in ("empty", "heading"):
            options["fill_down"] = [self.name]
        content = workbook({"data": rows}, merged) if way == "merged" else self._file(rows)
        if self.pick(0, 1):  # as typed by hand
            content = content if content[:2] == b"PK" else content.replace(b'""""', b'"')
        return Written(content, options, self._expected(causes=True))

    def cause_marks_survivors(self):
        word = self.pick("Did not fail", "not failed yet", "End of test", "Censored")
        rows = [["hours", "cause", self.name]]
        for level, title in self.titles.items():
            rows += [[x.time, x.cause or word, title] for x in self.units[level]]
        options = {"covariates": [self.name], "mode": "cause"}
        return Written(self._file(rows), options, self._expected(causes=True))

    def column_per_cause(self):
        no, yes = self.pick((0, 1), (None, "x"), ("no", "yes"))
        rows = [[self.name, "hours", "seal", "gear"]]
        for level, title in self.titles.items():
            for x in self.units[level]:
                rows.append([title, x.time, *(yes if x.cause == c else no for c in rows[0][2:])])
        options = {"covariates": [self.name], "mode": ["seal", "gear"]}
        return Written(self._file(rows), options, self._expected(causes=True))

    def open_ends(self):
        end = self.pick(0, -1)
        rows = [["left", "right", self.name]]
        for level, title in self.titles.items():
            rows += [[x.time, x.time if x.failed else end, title] for x in self.units[level]]
        return Written(self._file(rows), {"covariates": [self.name]}, self._expected())

    def steps(self):
        levels = list(self.titles)
        rows, units = [], Counter()
        for number, x in enumerate(x for each in self.units.values() for x in each):
            starts = [start for start in (0, 90, 2500)[: len(levels)] if start < x.time]
            for start, stop, level in zip(starts, [*starts[1:], x.time], levels, strict=False):
                event = int(x.failed and stop == x.time)
                rows.append([f"U{number}", start, stop, event, self.titles[level]])
            history = bc.Steps(starts, levels[: len(starts)])
            units[x.time, x.time if x.failed else INF, None, history] += 1
        start, stop = self.pick(("tstart", "tstop"), ("start", "end"), ("entry", "hours"))
        shuffled = [rows[j] for j in self.rng.permutation(len(rows))]
        content = self._file([["unit", start, stop, "event", self.name], *shuffled])
        return Written(content, {"covariates": [self.name], "id": "unit"}, units)

    def warranty_by_supplier(self):
        months = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul"]
        warranty = self.pick(None, 2, 4)
        rows, units = [], Counter()
        for level, title in self.titles.items():
            for first, month in enumerate(months[:-1]):
                watched = min(6 - first, warranty or 6)
                returns = self.rng.integers(0, 6, watched).tolist()
                cells = [None] * first + returns + [None] * (6 - first - watched)
                rows.append((first, [month, title, 200, *cells]))
                units.update({(k, k + 1, None, level): n for k, n in enumerate(returns)})
                units[watched, INF, None, level] += 200 - sum(returns)
        if self.pick(0, 1):
            rows.sort(key=lambda pair: pair[0])
        periods = self.pick(months[1:], [f"P{k}" for k in range(1, 7)])
        content = self._file([["Month", self.name, "Shipped", *periods], *(x for _, x in rows)])
        options = {"layout": "nevada", "covariates": [self.name], "warranty": warranty}
        return Written(content, options, +units)


SHAPES = (
    "column_per_level",
    "pair_per_level",
    "levels_above_pairs",
    "sheet_per_level",
    "block_per_level",
    "level_written_once",
    "cause_marks_survivors",
    "column_per_cause",
    "open_ends",
    "steps",
    "warranty_by_supplier",
)
