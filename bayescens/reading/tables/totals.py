"""Rows that sum the others up, and are no units."""

import re
from collections.abc import Iterable

from bayescens.data.column_names import kind_of
from bayescens.reading.cells.column import Column
from bayescens.reading.cells.packed import JOINT, joined_text
from bayescens.reading.cells.spellings import whole_number
from bayescens.reading.options import option
from bayescens.reading.tables.covariate_cells import IF_A_LEVEL
from bayescens.reading.tables.table import Table
from bayescens.support.errors import DataError

_SUMMARY = re.compile(
    r"((sub|grand )?totals?|sum|summe|gesamt|average|avg|mean|median|std|stdev|sd|mtbf|mttf)[.:]?"
)
_TOTAL = re.compile(
    rf"{JOINT}((?:(?:sub-?|[^{JOINT}]{{1,30}} )?totals?|sum|summe|gesamt)"
    rf"(?:[.:]|(?::? \(?(?:n ?= ?)?\d| (?:units|failures|count|returns|of all))[^{JOINT}]*)?)"
    rf"(?={JOINT})"
)
_OF_A_GROUP = ("total", "subtotal", "sum", "mean", "median", "all", "overall", "combined")
TOTAL_RULE = "that marks a total or a summary, not a unit. Delete the row."
_OR_ASIDE = f"{TOTAL_RULE} If it is a unit's name, set the column aside with {option('ignore')}."


def refuse_summaries(columns: Iterable[Column], rule: str = _OR_ASIDE) -> None:
    """Refuse a row that a label marks as a total or a mean."""
    for column in columns:
        for cell in column.levels:
            if isinstance(cell, str) and len(cell) < 14 and _SUMMARY.fullmatch(cell.casefold()):
                raise column.error(column.cells.index(cell), rule)


def refuse_total_row(table: Table) -> None:
    """Refuse a total before its cells are blamed for something else, or become a level."""
    for column in table.columns:
        if column in table.ignored:
            continue
        text = joined_text(column.cells).casefold()
        is_likely = any(word in text for word in ("total", "sum", "gesamt"))
        found = _TOTAL.search(f"{JOINT}{text}{JOINT}") if is_likely else None
        if found is None or kind_of(column.name) == "note":
            continue
        rows = [j for j, cell in enumerate(column.cells) if str(cell).casefold() == found[1]]
        # A word that many rows share is a level, such as a total loss.
        if len(rows) == 1 or column.holds_times:
            may_be_a_name = column in table.free and not column.meaning
            raise column.error(rows[0], _OR_ASIDE if may_be_a_name else TOTAL_RULE)
    for column in table.covariates.values() if table.options.missing is None else ():
        for cell in column.levels:
            if isinstance(cell, str) and cell.casefold() in _OF_A_GROUP:
                rule = f"its rows may sum up others. If so, delete them. {IF_A_LEVEL}"
                raise column.error(column.cells.index(cell), rule)


def refuse_row_of_sums(table: Table) -> None:
    """Where reading has failed, name a row of means, or a last one of sums with no label."""
    for column in table.columns:
        if column.holds_times and not (column in table.ignored or column is table.id):
            refuse_summaries([column], TOTAL_RULE)
    filled = [column for column in table.columns if column.cells[-1] != ""]
    if len(table.columns[0].cells) < 3 or table.columns[0] in filled:
        return
    numbered = [column for column in filled if whole_number(column.cells[-1])]
    if numbered and all(
        x is not None and 2 * x[-1] == x.sum() for x in (c.counts for c in numbered)
    ):
        raise DataError(
            f"{table.name}, row {filled[0].lines[-1]}: its numbers are the sums of those above, so "
            "it is a total, not a unit. Delete the row."
        ) from None
