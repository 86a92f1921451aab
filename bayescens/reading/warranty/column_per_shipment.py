"""A warranty table on its side: a column for each shipment, with its size in the first row."""

from dataclasses import replace
from typing import Any

from bayescens.reading.cells.column import is_blank
from bayescens.reading.cells.grid import Grid, Line, as_text
from bayescens.reading.cells.spellings import looks_numeric, whole_number
from bayescens.reading.names import Name, name_of
from bayescens.reading.options import Options, layout_option
from bayescens.reading.tables.header import skip_titles
from bayescens.reading.warranty.periods import period_of
from bayescens.support.errors import DataError

_SEARCHED = 20


def upright(grid: Grid, options: Options) -> Grid:
    """Give such a table with a row for each shipment, and any other as it is."""
    is_asked = options.layout == "nevada" or options.warranty is not None
    if grid.runs or not (is_asked or options.layout is None):
        return grid
    for top in range(min(len(grid.rows) - 2, 1 if grid.has_header else _SEARCHED)):
        labels, sizes, *below = _trimmed(grid.rows[top:])
        has_names = bool(sizes) and _means_shipped(sizes[0]) and _are_sizes(sizes[1:], labels[1:])
        if not (has_names or _is_bare(labels, sizes, below, is_asked)):
            continue
        if not is_asked:
            if options.given:
                return grid
            raise DataError(
                f"{grid.name} looks like a warranty table, with a column for each shipment. If it "
                f"is, give {layout_option('nevada')}."
            )
        skip_titles(grid, top)
        rows = [labels, sizes, *below]
        if not has_names:
            # An empty row is left out of a grid, but still counts as a period.
            periods = [str(line - grid.lines[top + 1]) for line in grid.lines[top + 2 :]]
            names = ["shipment", "shipped", *periods]
            rows = [[name, *row] for name, row in zip(names, rows, strict=True)]
        width = max(map(len, rows))
        turned = list(
            map(list, zip(*(row + [""] * (width - len(row)) for row in rows), strict=True))
        )
        turned = [row for row in turned if any(cell != "" for cell in row)]
        grid.notes.append("a column for each shipment")
        lines = [Line(j + has_names, "of the table turned on its side") for j in range(len(turned))]
        return replace(grid, rows=turned, lines=lines, has_header=True)
    return grid


def _trimmed(rows: list[list[Any]]) -> list[list[Any]]:
    """Leave out empty columns at the left."""
    margin = min(next((j for j, x in enumerate(row) if x != ""), len(row)) for row in rows)
    return [row[margin:] for row in rows]


def _means_shipped(cell: Any) -> bool:
    name = name_of(cell)
    return name.meaning == "shipped" or (name == Name("count", sure=True) and len(cell) > 1)


def _are_sizes(cells: list[Any], labels: list[Any]) -> bool:
    filled = [cell for cell in cells if cell != ""]
    numbers = sum(whole_number(cell) is not None for cell in filled)
    return numbers > max(1, len(filled) / 2) and sum(label != "" for label in labels) >= numbers


def _is_bare(labels: list[Any], sizes: list[Any], below: list[list[Any]], is_asked: bool) -> bool:
    """With no column of names, each size must be at least the sum of the returns below it."""
    texts = [as_text(label) for label in labels if label != ""]
    are_whole = all(whole_number(cell) is not None for cell in sizes if cell != "")
    if not (are_whole and _are_sizes(sizes, labels)) or any(map(_means_shipped, texts)):
        return False
    periods = [period_of(text) for text in texts]
    if any(
        looks_numeric(x) and not (p and p.kind == "year")
        for x, p in zip(texts, periods, strict=True)
    ):
        return False
    if not is_asked and not (all(periods) and all("ship" in text.casefold() for text in texts)):
        return False
    for j, size in enumerate(sizes):
        cells = [row[j] for row in below if j < len(row) and not is_blank(row[j])]
        if sum(whole_number(cell) or 0 for cell in cells) > (whole_number(size) or 0):
            return False
    return True
