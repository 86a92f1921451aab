"""Finding a grid's header, and the columns under it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayescens.data import units
from bayescens.reading.cells.column import Column
from bayescens.reading.cells.grid import Grid, as_text, is_broken
from bayescens.reading.cells.packed import PackedCells, Run
from bayescens.reading.cells.spellings import (
    RANGE,
    looks_like_date,
    looks_like_duration,
    looks_like_time,
    looks_numeric,
    whole_number,
)
from bayescens.reading.names import Name, name_of
from bayescens.support.arguments import shown
from bayescens.support.display import counted
from bayescens.support.errors import DataError

_SEARCHED = 200
_TIMES = (Name("time", sure=True), Name("lower", sure=True))


def columns_of(grid: Grid, wanted: list[Any]) -> list[Column]:
    """Find the header, and give the columns under it. `wanted` are names that the user gave."""
    at = 0 if grid.has_header else _header_row(grid, {str(name).casefold() for name in wanted})
    header = [] if at is None else [as_text(cell) for cell in grid.rows[at]]
    first = _first_data(grid) if at is None else at + 1
    skip_titles(grid, first - bool(header))
    subtitles = []
    if header and first < len(grid.rows) and holds_units(grid.rows[first]):
        grid.notes.append(f"row {grid.lines[first]} taken as units")
        subtitles = grid.rows[first]
        first += 1
    rows = grid.rows[first:]
    lines = grid.lines[first:]
    if not rows:
        has_text = len(grid.rows) > 1 and at is None
        what = "no number, duration or date in any row" if has_text else "no rows of data"
        raise DataError(f"{grid.name} has {what}. Give a table with a time in each row.")
    widths = (max(map(len, [run.columns, *run.ragged])) for run in grid.runs)
    width = len(header) or max([*map(len, rows), *widths])
    _require_width(grid, rows, lines, width)

    def cells(j: int) -> Sequence[Any]:
        texts = [row[j] if j < len(row) else "" for row in rows]
        return PackedCells(texts, grid.runs, j) if grid.runs else texts

    columns = [
        Column(
            grid,
            name=header[j] if header else "",
            number=j + 1,
            cells=cells(j),
            lines=lines,
            subtitle=subtitles[j] if j < len(subtitles) else "",
        )
        for j in range(width)
    ]
    return [c for c in columns if c.name or any(cell != "" for cell in c.cells)]


def names_a_time(grid: Grid) -> bool:
    """Tell whether some cell near the top surely names a column of times."""
    return any(name_of(cell) in _TIMES for row in grid.rows[:100] for cell in row[:_SEARCHED])


def has_known_header(grid: Grid) -> bool:
    """Tell whether some row near the top has several names that are known, or several dates."""
    rows = grid.rows[:100]
    return any(_known(row) > 1 or sum(map(looks_like_date, row)) > 1 for row in rows)


def skip_titles(grid: Grid, titles: int) -> None:
    """Pass over the lines above the header, unless one of them looks like data."""
    for row, line in zip(grid.rows[:titles], grid.lines, strict=False):
        if looks_like_time(next(cell for cell in row if cell != "")):
            raise DataError(
                f"{grid.name}, row {line}: {shown(row)} looks like data, but stands above the "
                f"header in row {grid.lines[titles]}. Move it below the header, or delete it."
            )
    grid.remarks += [" ".join(map(str, row)) for row in grid.rows[:titles]]
    if titles:
        grid.notes.append(f"{counted(titles, 'line')} above the table skipped")


def _require_width(grid: Grid, rows: list[list[Any]], lines: Any, width: int) -> None:
    runs = [Run(len(rows), [], rows), *grid.runs]
    start = 0
    for run in runs:
        for place, row in enumerate(run.rows_beyond(width), start):
            if len(row) > width and any(cell != "" for cell in row[width:]):
                raise DataError(
                    f"{grid.name}, row {lines[place]}: {shown(row)} has {len(row)} cells, but the "
                    f"header has {width}. If a number holds a comma, put it in quotes, or separate "
                    "by semicolons."
                )
        start += run.size
    if width * len(lines) > 20 * sum(run.n_cells for run in runs):
        raise DataError(
            f"{grid.name} has {width} columns, but its rows are far shorter. Check the header."
        )


def _first_data(grid: Grid) -> int:
    """Give the first row that starts with a time, or failing that, that holds a time or a date."""
    rows = [[cell for cell in row if cell != ""] for row in grid.rows[:_SEARCHED]]
    starts = (j for j, row in enumerate(rows) if looks_like_time(row[0]) or is_broken(row[0]))
    holds = (j for j, row in enumerate(rows) if any(map(looks_like_time, row)))
    # A title may hold a date too, but is then followed by the header.
    dated = [any(map(looks_like_date, row)) for row in rows] + [True]
    dates = (j for j in range(len(rows)) if dated[j] and dated[j + 1])
    first = next(starts, next(holds, next(dates, len(grid.rows))))
    # Rows that start with a label are data too, if a header stands above them.
    above = first
    while 0 < above < len(rows) and any(map(_is_value, rows[above - 1])):
        above -= 1
    is_headed = 0 < above < first and len(rows[above - 1]) >= max(len(rows[above]), 2)
    return above if is_headed else first


def _is_value(cell: Any) -> bool:
    return looks_like_time(cell) or looks_like_date(cell) or bool(RANGE.fullmatch(cell))


def _known(row: list[Any]) -> int:
    return sum(name_of(cell).meaning is not None for cell in row[:_SEARCHED])


def _header_row(grid: Grid, wanted: set[str]) -> int | None:
    """Give the row with the most known names, or else the row of text just above the data."""
    best = None
    most = 0
    seen_names = False
    for j, row in enumerate(grid.rows[:_SEARCHED]):
        if not seen_names and _heads_periods(row, grid.rows[j + 1 : j + 2]):
            return j
        seen_names = seen_names or most > 0 or _known(row) > 1
        asked = [str(cell).casefold() in wanted for cell in row[:_SEARCHED]]
        has_time = any(asked) or any(name_of(cell) in _TIMES for cell in row[:_SEARCHED])
        known = _known([cell for cell, named in zip(row, asked, strict=False) if not named])
        if has_time and not any(map(looks_numeric, row)) and known + sum(asked) > most:
            best = j
            most = known + sum(asked)
    first = _first_data(grid)
    if best is not None or not 0 < first < len(grid.rows):
        return best
    if first > 1 and holds_units(grid.rows[first - 1]) and _known(grid.rows[first - 2]):
        return first - 2
    above = grid.rows[first - 1]
    data = grid.rows[first]
    if len(data) == 1 and any(c.isdigit() for c in str(above[0])[:1]):
        raise DataError(
            f"{grid.name}, row {grid.lines[first - 1]}, column 1: the value is {shown(above[0])}, "
            "which is neither a number nor a column name. Correct it."
        )
    return first - 1 if len(above) >= sum(cell != "" for cell in data) else None


def _heads_periods(row: list[Any], below: list[list[Any]]) -> bool:
    """Tell whether a row heads a warranty table, whose periods are numbers or dates."""
    if not below or len(row) < 3:
        return False
    is_named = any(name_of(cell).meaning == "shipped" for cell in row[:_SEARCHED])
    if is_named and sum(map(looks_like_duration, row[:_SEARCHED])) > 1:
        return True
    for name, value, place in zip(row[:4], below[0], range(1, 5), strict=False):
        periods = [cell for cell in row[place:_SEARCHED] if cell != ""]
        is_text = isinstance(name, str) and name[:1].isalpha()
        if not is_text or not whole_number(value) or len(periods) < 2:
            continue
        numbers = [whole_number(cell) for cell in periods]
        shipped = name_of(name).meaning in ("shipped", "count")
        if all(map(looks_like_date, periods)) or (shipped and any(map(looks_like_time, periods))):
            return True
        if None not in numbers and (np.diff(np.array(numbers)) == 1).all():
            return True
    return False


def holds_units(row: list[Any]) -> bool:
    """Tell whether each cell is a unit: in brackets, or one of the usual ones."""
    filled = [str(cell) for cell in row if cell not in ("", "-")]
    known = {*units.SPELLINGS, "pcs", "units"}
    return all(
        cell.lower() in known
        or (cell[0] in "([" and cell[-1] in ")]" and not any(map(str.isdigit, cell)))
        for cell in filled
    )
