"""A column of times for each level, or a few columns such as a time and a status."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bayescens.data.cells import measure_in
from bayescens.data.column_names import kind_of
from bayescens.reading.cells.column import Column, require_separators
from bayescens.reading.cells.grid import Grid, as_text
from bayescens.reading.cells.spellings import looks_like_time
from bayescens.reading.names import name_of, unit_in
from bayescens.reading.options import Options, layout_option, option
from bayescens.reading.tables.header import columns_of, holds_units, skip_titles
from bayescens.reading.tables.stacking import (
    Part,
    are_alike,
    are_stresses,
    level_in,
    refuse_hyphens,
)
from bayescens.reading.tables.status import code_of, word_meaning
from bayescens.reading.tables.totals import TOTAL_RULE, refuse_summaries
from bayescens.support.errors import DataError

NAME = "column-per-level"
_AGES = ("time", "lower", "upper", "inspection")
_LISTS = (*_AGES, "failed")
_IF_A_SUMMARY = "If this one is a summary, delete it. If not, number it too."
_SEARCHED = 20
_WIDEST = 2000


class Header(NamedTuple):
    """A header such as "Hours 80C", taken apart. Either half may be empty."""

    role: str
    level: str


def parts(grid: Grid, options: Options) -> list[Part]:
    """Give each level's columns, if the user asks for that or the headers show it."""
    is_asked = options.layout == NAME
    row, headers, last = _top(grid)
    titles = list(dict.fromkeys(header.level for header in headers if header.level))
    if is_asked and len(titles) < 2:
        raise DataError(
            f"{grid.name} has no row that names two levels, with times below it, as "
            f"{layout_option(NAME)} needs. Add that row."
        )
    if not is_asked and (
        len(titles) < 2 or not _is_plain(headers, titles, grid.rows[last], options)
    ):
        return []
    skip_titles(grid, row)
    below = replace(grid, rows=grid.rows[last:], lines=grid.lines[last:], has_header=True)
    below.rows[0] = [*below.rows[0], *[""] * (len(headers) - len(below.rows[0]))]
    aside = {str(key).casefold() for key in options.ignore}
    refuse_hyphens(grid.name, [as_text(cell) for cell in grid.rows[row] if _split(str(cell)).role])
    columns = []
    for column in columns_of(below, []):
        level = headers[column.number - 1].level
        if not level and not column.meaning:
            _require_no_summary(column)
        if aside.isdisjoint({column.name.casefold(), str(column.number), level.casefold()} - {""}):
            columns.append(column)
    return _by_level(grid, columns, headers)


def _require_no_summary(labels: Column) -> None:
    """A word in a column that numbers the rows marks one such as "Mean" or "Eta"."""
    refuse_summaries([labels], TOTAL_RULE)
    if labels.holds_times and kind_of(labels.name) != "note":
        is_number = np.array([looks_like_time(cell) for cell in labels.cells])
        labels.require(is_number | labels.blank, "the other rows are numbered. " + _IF_A_SUMMARY)


def _top(grid: Grid) -> tuple[int, list[Header], int]:
    """Give the first row that can be a header, what it says, and the header's last row."""
    for row in range(min(len(grid.rows) - 1, 1 if grid.has_header else _SEARCHED)):
        headers, last = _headers(grid, row)
        below = next((cells for cells in grid.rows[last + 1 :] if not holds_units(cells)), [])
        if len(grid.rows[row]) - grid.rows[row].count("") > 1 and any(map(_is_time, below)):
            return row, headers, last
    return 0, [], 0


def _is_time(cell: Any) -> bool:
    return cell != "" and looks_like_time(cell)


def _headers(grid: Grid, row: int) -> tuple[list[Header], int]:
    """Read one row of headers, or a row of levels above a row of roles. Give the last row too."""
    titles = [as_text(cell) for cell in grid.rows[row]]
    below = [as_text(cell) for cell in grid.rows[row + 1]]
    if len(titles) > _WIDEST:
        return [], row
    is_second_header = not any(map(_is_time, below)) and row + 2 < len(grid.rows)
    if is_second_header and sum(name_of(cell).meaning in _AGES for cell in below) > 1:
        level = ""
        headers = []
        for role, title in zip(below, [*titles, *[""] * len(below)], strict=False):
            level = title or level
            headers.append(Header(role, level if role else ""))
        return headers, row + 1
    headers = [_split(title) for title in titles]
    if not any(name_of(x.role).meaning in _LISTS or (x.level and not x.role) for x in headers):
        headers = [Header("", title) for title in titles]  # as in "Type A", "Type B"
    headers += [Header("", "")] * (len(below) - len(headers))
    for j in range(1, len(headers)):
        headers[j] = _after(headers[j - 1], headers[j], below[j] if j < len(below) else "")
    return headers, row


def _after(before: Header, header: Header, first_cell: str) -> Header:
    """A column goes with the level before it if it has none, or its header holds that one."""
    level = before.level
    if not level or (header.role and header.level):
        return header
    if header.role:
        return Header(header.role, level)
    if header.level == level or (first_cell and not header.level):
        return Header("status" if word_meaning(code_of(first_cell)) else "second column", level)
    rest = re.fullmatch(
        rf"(.+?)[ _(]+{re.escape(level)}\)?|{re.escape(level)}[ _]+(.+)", header.level
    )
    return Header(rest[1] or rest[2], level) if rest and before.role else header


def _split(title: str) -> Header:
    """Find the longest start or end of a header that is a known name."""
    measure = measure_in(level_in(title))
    if not title or (measure and (measure.is_plain or len(measure.unit) == 1)):
        return Header("", title)
    cuts = list(
        re.finditer(r"[ _.,:@/]+(?:at |- )?|(?<=[a-z])-|(?=[(\[])|(?<=[a-z])(?=\d)", title[:200])
    )
    halves = [(title[: cut.start()], title[cut.end() :]) for cut in cuts]
    # A known name passes over anything in brackets, which is right only for a unit.
    halves = [(title, ""), *reversed(halves), *((end, start) for start, end in halves)]
    for role, level in halves:
        bracketed = re.findall(r"[(\[].*", role)
        is_whole = all(unit_in(text) and not re.search(r"\d", text) for text in bracketed)
        # A digit or a lone letter at either end belongs to the level, as in "Hours C".
        is_known = name_of(role).meaning and not re.search(r"\d|^\W*\w\b|(?<!or)[ _]\w$", role)
        if is_known and is_whole:
            return Header(role.strip(), level.strip(" ()[]"))
    if kind_of(title) in ("identifier", "note") and not re.search(r"\d|\b[A-Z]$", title):
        return Header(title, "")
    return Header("", title)


def _is_plain(headers: list[Header], titles: list[str], row: list[Any], options: Options) -> bool:
    """Tell whether the headers can mean nothing else."""
    names = {as_text(cell).casefold() for cell in row}
    if any(str(key).casefold() in names or str(key).isdigit() for key in options.names):
        return False
    roles = [sorted(x.role.casefold() for x in headers if x.level == title) for title in titles]
    if any(each != roles[0] for each in roles) or options.layout == "nevada":
        return False
    if options.layout is not None:  # it is then the layout of each level's columns
        return bool(options.covariates) and not all(map(_is_time, titles)) and any(roles[0])
    has_other_age = any(name_of(x.role).meaning and not x.level for x in headers)
    is_paired = len(roles[0]) > 1 and any(name_of(role).meaning in _AGES for role in roles[0])
    # Bare numbers could as well be the first row of a table with no header.
    is_named = bool(options.covariates) and are_alike(titles) and not all(map(_is_time, titles))
    return not has_other_age and (are_stresses(titles) or is_paired or is_named)


def _by_level(grid: Grid, columns: list[Column], headers: list[Header]) -> list[Part]:
    levels: dict[str, list[Column]] = {}
    shared = []
    for column in columns:
        role, level = headers[column.number - 1]
        is_text = not role and column.sample and not any(map(looks_like_time, column.sample))
        if level and not is_text:
            levels.setdefault(level, []).append(replace(column, name=role or "time"))
        elif column.meaning:
            shared.append(column)  # such as the times of inspections that all levels had
        elif kind_of(column.name) == "identifier":
            grid.notes.append(f"{column} not used")
        else:
            raise DataError(
                f"{grid.name}: {column} belongs to no level. Give it a header that names one, or "
                f"set it aside with {option('ignore')}."
            )
    ages = [column for column in shared if column.meaning in _AGES]
    if ages and any(header.level and not header.role for header in headers):
        title = next(iter(levels))
        raise DataError(
            f"{grid.name}: {ages[0]} gives the times, so the column under {title!r} cannot. If it "
            f"counts units, say which in its header, as in 'failures {title}', and add a column "
            f"such as 'survivors {title}'."
        )
    found = []
    for title, own in levels.items():
        require_separators(own)
        kept = np.flatnonzero(~np.all([column.blank for column in own], axis=0))
        if not len(kept):
            raise DataError(
                f"{grid.name} has nothing under {title!r}. If its units all survived, list their "
                f"times, as in 1000+. If not, set it aside with {option('ignore')}."
            )
        if len(own) == 1 and not shared and (gap := np.setdiff1d(np.arange(kept[-1]), kept)).size:
            raise DataError(
                f"{grid.name}, row {own[0].lines[gap[0]]}: there is no time under {title!r}, "
                "though others follow. If that unit survived, write its time as in 1000+. If "
                "there is no such unit, close the gap."
            )
        filled = [
            replace(column.at(kept), number=number)
            for number, column in enumerate([*shared, *own], start=1)
        ]
        found.append(Part(title, f"under {title!r}", filled))
    return found
