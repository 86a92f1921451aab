"""A study's table as text. Labels are the user's, so each format keeps them from acting as code."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescens.studies.record import NONE
from bayescens.support.arguments import Array


class Panel(NamedTuple):
    """The figures of one truth and one parameter, with schemes down and methods across."""

    truth: str
    parameter: str
    statistics: list[str]
    methods: list[str]
    figures: dict[str, Array]
    """By scheme, with a line for each method: its statistics, and then the replications used."""
    losses: list[str]
    intervals: list[str]
    """Those of each method."""

    def how(self, method: int) -> list[str]:
        """Name a method's loss and its intervals, if it has them."""
        noun = "region" if self.parameter == "joint" else "intervals"
        named = (self.losses[method], "loss"), (self.intervals[method], noun)
        return [f"{name} {kind}" for name, kind in named if name != NONE]

    @property
    def used(self) -> int | None:
        """The replications behind every cell, if they all have as many."""
        counts = {int(n) for lines in self.figures.values() for n in lines[:, -1]}
        return counts.pop() if len(counts) == 1 else None

    def cells(self, scheme: str, number: Callable[[float], str]) -> list[str]:
        """Write one scheme's cells."""
        return [
            bracketed([number(x) for x in line]) + (f"; {used:.0f}" if self.used is None else "")
            for *line, used in self.figures[scheme]
        ]


def csv(table: pd.DataFrame) -> str:
    """Give CSV in which a spreadsheet takes no label for a formula."""

    def inert(value: object) -> object:
        is_formula = isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value)
        return f"'{value}" if is_formula else value

    return table.map(inert).to_csv(index=False, lineterminator="\n")


def panels(table: pd.DataFrame, cells: list[str]) -> Iterator[Panel]:
    """Split a study's table."""
    for (truth, parameter), part in table.groupby(["truth", "parameter"], sort=False):
        shown = ["coverage"] if parameter == "joint" else cells
        figures = {
            str(scheme): rows[[*shown, "used"]].to_numpy(float)
            for scheme, rows in part.groupby("scheme", sort=False)
        }
        each = part.drop_duplicates("method")
        methods, losses, intervals = (list(each[key]) for key in ("method", "loss", "interval"))
        yield Panel(truth, parameter, shown, methods, figures, losses, intervals)


def grids(table: pd.DataFrame, cells: list[str]) -> Iterator[tuple[str, list[list[str]]]]:
    """Give each panel as a title and a grid of text, header first."""
    for panel in panels(table, cells):
        subject = f"{panel.parameter}: {bracketed(panel.statistics)}"
        how = "".join(
            f"; {label}: {', '.join(panel.how(j))}"
            for j, label in enumerate(panel.methods)
            if panel.how(j)
        )
        title = f"{subject}, under {panel.truth}{how}; {panel.used} used"
        if panel.used is None:
            title = f"{subject}; replications used, under {panel.truth}{how}"
        rows = [[scheme, *panel.cells(scheme, plain_number)] for scheme in panel.figures]
        yield title, [["scheme", *panel.methods], *rows]


def plain_number(value: float) -> str:
    """Write a figure to four decimals, or if it is small or large to four digits."""
    return (
        "-" if np.isnan(value) else f"{value:.4f}" if 1e-3 <= abs(value) < 1e3 else f"{value:.4g}"
    )


def bracketed(parts: list[str]) -> str:
    """Put all but the first in brackets."""
    return parts[0] + (f" ({', '.join(parts[1:])})" if parts[1:] else "")


def markdown(table: pd.DataFrame, cells: list[str]) -> str:
    """Give a Markdown table for each panel."""

    def text(label: str) -> str:
        plain = re.sub(r"([\\`*_\[\]|#!$~])", r"\\\1", " ".join(label.split()))
        return plain.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")

    lines = []
    for title, (header, *rows) in grids(table, cells):
        body = [" | ".join(map(text, row)) for row in (header, ["---"] * len(header), *rows)]
        lines += [f"**{text(title)}**", "", *(f"| {line} |" for line in body), ""]
    return "\n".join(lines)
