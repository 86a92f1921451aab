"""A block of rows for each level, under a line that names it. The header may come again."""

from dataclasses import replace
from typing import Any

from bayescens.data.column_names import kind_of
from bayescens.reading.cells.grid import Grid, as_text
from bayescens.reading.cells.spellings import looks_like_date, looks_like_time
from bayescens.reading.names import name_of
from bayescens.reading.options import Options, option
from bayescens.reading.tables.header import columns_of
from bayescens.reading.tables.stacking import Part, are_alike, are_stresses, new_names
from bayescens.support.errors import DataError
from bayescens.support.notes import Note, warn


def parts(grid: Grid, options: Options) -> list[Part]:
    """Give the blocks, if lines of one word or stress stand between the rows of data."""
    if options.fill_down:
        return []
    headings = [j for j, row in enumerate(grid.rows) if _is_heading(row)]
    headings = [j for j in headings if j + 1 not in headings and j + 1 < len(grid.rows)]
    rows = grid.rows
    header = next((j for j, row in enumerate(rows[:200]) if _is_header(row, options)), None)
    if header is None:
        return []
    # A line above the header heads the first block, unless one below the header does.
    headings = [
        j for j in headings if j > header or (j == header - 1 and header + 1 not in headings)
    ]
    titles = [_only_cell(rows[j]) for j in headings]
    if len(headings) < 2 or headings[0] > header + 1:
        return []
    rows, lines = _all_rows(grid), list(grid.lines)
    headings += [j for j in range(len(grid.rows) - 1, len(rows) - 1) if _is_heading(rows[j])]
    found = []
    doubts = []
    for start, stop in zip(headings, [*headings[1:], len(rows)], strict=True):
        below = range(start + 1, stop)
        headers = [j for j in below if _is_header(rows[j], options)]
        kept = sorted(set(below).difference(headers))
        own = headers[0] if headers else header
        block = replace(
            grid,
            rows=[rows[j] for j in (own, *kept)],
            lines=[lines[j] for j in (own, *kept)],
            has_header=True,
            runs=[],
        )
        title = _only_cell(rows[start])
        if kind_of(title.partition(":")[0]) == "note" or (
            headings[0] < header and own == header < start
        ):
            doubts.append(f"row {lines[start]}: {title!r}")
        if not kept or len(headers) > 1:
            return []
        found.append(Part(title, f"under {title!r}", columns_of(block, options.names)))
    is_plain = are_stresses(titles)
    is_named = bool(new_names(found[0].columns, options))
    if not is_named and (options.covariates or not is_plain):
        if is_plain or are_alike(titles):
            remedy = f"If they are levels, give {option('covariates')} a name for them"
            if options.covariates:
                remedy += f", or name their column in {option('fill_down')} too"
            raise DataError(
                f"{grid.name}: {titles[0]!r} and {titles[1]!r} each head a block of rows. {remedy}."
            )
        return []
    if doubts and not is_plain:
        warn(
            Note(
                "taken-as-a-level",
                f"{grid.name}, {doubts[0]} was taken as a level. If it is a remark, start it with "
                "#.",
            )
        )
    return found


def _all_rows(grid: Grid) -> list[list[Any]]:
    return [*grid.rows, *(row for run in grid.runs for row in run.rows_beyond(0))]


def _only_cell(row: list[Any]) -> str:
    return next(as_text(cell) for cell in row if cell != "")


def _is_heading(row: list[Any]) -> bool:
    if len(row) - row.count("") != 1:
        return False
    cell = _only_cell(row)
    is_value = looks_like_time(cell) or looks_like_date(cell)
    return not is_value and not name_of(cell).sure and "total" not in cell.casefold()


def _is_header(row: list[Any], options: Options) -> bool:
    texts = [cell for cell in row if cell != ""]
    if any(map(looks_like_time, texts)):
        return False
    asked = {str(name).casefold() for name in options.columns.values()}
    return any(name_of(x).meaning in ("time", "lower") or x.casefold() in asked for x in texts)
