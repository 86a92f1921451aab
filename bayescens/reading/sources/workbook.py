"""Spreadsheets: choosing the sheet, and getting its cells."""

import io
import zipfile
import zlib
from typing import NamedTuple
from xml.parsers import expat

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from bayescens.reading.cells.grid import MOST_ROWS, Covered, Grid, as_cell, too_large
from bayescens.reading.options import layout_option, option
from bayescens.reading.sources.workbook_extent import Survey, address, surveys
from bayescens.reading.tables.header import has_known_header, names_a_time
from bayescens.support.arguments import as_choice
from bayescens.support.errors import DataError

_MOST_CELLS = 50_000_000
_DAMAGE = (
    CalamineError,
    zipfile.BadZipFile,
    zlib.error,
    expat.ExpatError,
    EOFError,
    KeyError,
    OverflowError,
    RuntimeError,
)


class Sheets(NamedTuple):
    """A source's grids by title. Any other source than a workbook has just one."""

    name: str
    grids: dict[str, Grid]
    hidden: list[str]


def read_workbook(name: str, content: bytes, sheet: str | int | None) -> Sheets:
    """Give the cells of the sheet that is named, or of each visible one."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            sheets = surveys(name, archive)
            opens_whole = "content.xml" in archive.namelist()
        for title, survey in sheets.items() if opens_whole else ():
            _require_size(f"{name}, sheet {title!r}", survey)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        titles = visible if sheet is None else [_title(name, book, visible, sheet)]
        grids = {title: _grid(name, book, title, sheets.get(title, Survey())) for title in titles}
    except BaseException as error:
        # A panic in the library's Rust is no Exception, and its class cannot be imported.
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        raise DataError(
            f"{name} cannot be read as an xlsx or ods workbook ({error}). Save it again, or as CSV."
        ) from None
    hidden = [title for title in book.sheet_names if title not in visible] if sheet is None else []
    for grid in grids.values():
        grid.notes += [f"hidden sheet {title!r} not read" for title in hidden]
    return Sheets(name, grids, hidden)


def _title(name: str, book: CalamineWorkbook, visible: list[str], sheet: str | int) -> str:
    titles = book.sheet_names
    by_number = {str(number): title for number, title in enumerate(titles, start=1)}
    if sheet in titles or str(sheet) not in by_number:
        return as_choice(sheet, titles, f"sheet in {name}:")
    title = by_number[str(sheet)]
    remedy = f"Give {option('sheet')} a name: the visible ones are {', '.join(map(repr, visible))}."
    if title not in visible:
        raise DataError(f"{name}: sheet {sheet} is {title!r}, which is hidden. {remedy}")
    if visible.index(title) != titles.index(title):
        raise DataError(f"{name}: sheet {sheet} is {title!r} only if hidden ones count. {remedy}")
    return title


def with_the_data(sheets: Sheets) -> Grid:
    """Give the one sheet that holds life data."""
    name, grids, hidden = sheets
    filled = [title for title, grid in grids.items() if grid.rows]
    if hidden and not filled:
        raise DataError(
            f"{name} has nothing on its visible sheets. A hidden one is read only by name: give "
            f"{option('sheet')} one of {', '.join(map(repr, hidden))}."
        )
    tables = [title for title in filled if has_known_header(grids[title])]
    likely = [title for title in filled if names_a_time(grids[title])] or tables or filled
    likely = likely or list(grids)[:1]
    if len(likely) != 1:
        raise DataError(
            f"{name} has several sheets that could hold the data: {', '.join(map(repr, likely))}. "
            f"Choose one with {option('sheet')}. If each holds one stress or group, join them with "
            f"{layout_option('sheet-per-level')}, and give {option('covariates')} a name for it."
        )
    if others := [title for title in tables if title not in likely]:
        raise DataError(
            f"{name}: sheet {likely[0]!r} has times, but {', '.join(map(repr, others))} could hold "
            f"life data too. Choose one with {option('sheet')}."
        )
    return grids[likely[0]]


def _require_size(name: str, survey: Survey) -> None:
    rows, _ = survey.lowest
    _, columns = survey.rightmost
    if rows > MOST_ROWS + 1 or rows * columns > _MOST_CELLS:
        cells = dict.fromkeys([address(*survey.lowest), address(*survey.rightmost)])
        raise too_large(
            name,
            f"has cells out to {' and '.join(cells)}",
            "If a stray cell stands that far from the table, delete it.",
        )


def _grid(name: str, book: CalamineWorkbook, title: str, survey: Survey) -> Grid:
    name = f"{name}, sheet {title!r}"
    _require_size(name, survey)
    sheet = book.get_sheet_by_name(title, load_merged_cells=False)  # the survey has those
    values = sheet.to_python(skip_empty_area=False)
    table = [[as_cell(value) for value in row] for row in values]
    for (row, column), cell in survey.broken.items():
        table += [[] for _ in range(row - len(table))]
        table[row - 1] += [""] * (column - len(table[row - 1]))
        table[row - 1][column - 1] = cell
    for rows, column in survey.merged:
        for cells in table[rows.start - 1 : rows.stop - 1]:
            if cells[column - 1 : column] == [""]:
                cells[column - 1] = Covered()
    lines = [line for line, row in enumerate(table, 1) if any(cell != "" for cell in row)]
    return Grid(name, [table[line - 1] for line in lines], lines)
