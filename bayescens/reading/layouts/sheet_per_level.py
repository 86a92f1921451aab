"""A sheet for each level, which its title names."""

from bayescens.reading.cells.spellings import looks_like_time
from bayescens.reading.options import Options, layout_option, option
from bayescens.reading.sources.workbook import Sheets
from bayescens.reading.tables.header import columns_of, has_known_header, names_a_time
from bayescens.reading.tables.stacking import Part, are_alike, are_stresses, new_names
from bayescens.support.errors import DataError
from bayescens.support.notes import Note, warn

NAME = "sheet-per-level"


def parts(sheets: Sheets, options: Options) -> list[Part]:
    """Give the sheets, if the user asks for that or their titles show it."""
    grids = {t: g for t, g in sheets.grids.items() if g.rows and t not in options.ignore}
    tables = [t for t, grid in grids.items() if names_a_time(grid) or has_known_header(grid)]
    titles = tables or list(grids)
    is_asked = options.layout == NAME
    if is_asked and (not titles or list(sheets.grids) == [""]):
        raise DataError(
            f"{layout_option(NAME)} needs a workbook with data on its visible sheets, and "
            f"{sheets.name} is none. Leave it out."
        )
    is_plain = are_stresses(titles)
    # Another layout is that of each sheet, and leaves no way to ask for this one.
    may_be_meant = are_alike(titles) or (len(titles) > 1 and options.layout is not None)
    if not (is_asked or is_plain or (options.covariates and may_be_meant)):
        return []
    found = [
        Part(title.strip(), f"of sheet {title!r}", columns_of(grids[title], options.names))
        for title in titles
    ]
    if not (is_asked or is_plain or new_names(found[0].columns, options)):
        return []
    for title in (title for title in grids if title not in titles):
        remedy = "If it holds a level, give it the others' header. If not, name it in "
        remedy += f"{option('ignore')}."
        if any(looks_like_time(cell) for row in grids[title].rows for cell in row if cell != ""):
            raise DataError(f"{sheets.name}: sheet {title!r} has numbers, but no header. {remedy}")
        warn(
            Note(
                "unused-sheet",
                f"{sheets.name}: there is no number in {title!r}, so it was not read.",
                f"{remedy}",
            )
        )
    return found
