"""The choice between one table, and a table in parts that each hold a level."""

from dataclasses import replace

from bayescens.reading.cells.grid import Grid
from bayescens.reading.layouts import block_per_level, column_per_level, sheet_per_level
from bayescens.reading.options import Options
from bayescens.reading.sources.workbook import Sheets, with_the_data
from bayescens.reading.tables.header import columns_of
from bayescens.reading.tables.stacking import stacked
from bayescens.reading.tables.table import Table
from bayescens.reading.warranty.column_per_shipment import upright

BY_LEVEL = (column_per_level.NAME, sheet_per_level.NAME)


def table_of(sheets: Sheets, options: Options) -> tuple[Table, str | None]:
    """Give the table to read, and the name of its shape if it came in parts."""
    within = replace(options, layout=None) if options.layout in BY_LEVEL else options
    if parts := sheet_per_level.parts(sheets, options):
        grids = [part.columns[0].grid for part in parts]
        notes = [note for grid in grids for note in grid.notes]
        remarks = [remark for grid in grids for remark in grid.remarks]
        whole = Grid(sheets.name, [], [], notes, remarks)
        return stacked(whole, parts, _without(within, list(sheets.grids))), sheet_per_level.NAME
    grid = upright(with_the_data(sheets), options)
    if parts := column_per_level.parts(grid, options):
        kept = {column.name.casefold() for column in parts[0].columns}
        aside = [key for key in within.ignore if str(key).casefold() not in kept]
        return stacked(grid, parts, _without(within, aside)), column_per_level.NAME
    if parts := block_per_level.parts(grid, options):
        return stacked(grid, parts, within), None
    return Table(grid, columns_of(grid, options.names), options), None


def _without(options: Options, left_out: list[str]) -> Options:
    """What was set aside before the parts were joined is no column of the result."""
    return replace(options, ignore=[key for key in options.ignore if key not in left_out])
