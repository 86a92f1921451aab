"""A column of failure modes, which may also be what marks the survivors."""

from dataclasses import replace

import numpy as np

from bayescens.data.checks import Array
from bayescens.data.modes import UNKNOWN
from bayescens.reading.column import BLANKS, Column
from bayescens.reading.grid import as_text
from bayescens.reading.layouts import status_column
from bayescens.reading.options import option
from bayescens.reading.rows import Rows
from bayescens.reading.status import code_of, stated_meanings, word_meaning
from bayescens.reading.table import Table

# Columns of these meanings show the survivors without any status.
_SHOW_SURVIVORS = ("upper", "survivors", "removed", "at_risk", "examined", "end_date")


def with_status(table: Table) -> Table:
    """Where nothing else tells failures from survivors, make a status from the modes."""
    column = table.mode
    if column is None:
        return table
    if error := column.first_error():
        raise error
    is_named_twice = table.given.get("status") is column
    has_other = status_column.candidates(table) or table.named(*_SHOW_SURVIVORS)
    if not is_named_twice and (has_other or table.given.keys() & set(_SHOW_SURVIVORS)):
        return table
    meanings = _meanings(table, column)
    if set(meanings.values()) != {"failed"} or is_named_twice:
        cells = [meanings[code_of(cell)] for cell in column.cells]
        table.given["status"] = replace(column, cells=cells)
        named = {**table.options.columns, "status": table.options.mode}
        table.options = replace(table.options, columns=named)
    table.options = replace(table.options, codes=None)
    return table


def _meanings(table: Table, column: Column) -> dict[str, str]:
    stated = stated_meanings(table.options.codes) if table.options.codes is not None else {}
    codes = {code_of(cell): cell for cell in column.levels}
    meanings = {
        code: stated.get(code, "survived" if _marks_survivors(code, codes) else "failed")
        for code in codes
    }
    for code, cell in codes.items():
        is_unclear = (
            code in BLANKS or code == "0" or (len(code) == 1 and word_meaning(code) == "survived")
        )
        if is_unclear and code not in stated and meanings[code] == "failed":
            raise column.error(
                column.cells.index(cell),
                "no status says whether that unit failed. Say so with "
                f'{option("codes")}, as in {{"{code}": "survived"}} or {{"{code}": "failed"}}.',
            )
    return meanings


def _marks_survivors(code: str, others: dict[str, object]) -> bool:
    """A lone S is a suspension beside words, but may be a mode beside other letters."""
    if len(code) == 1:
        return code == "s" and all(len(other) != 1 for other in others.keys() - {code})
    return word_meaning(code) == "survived" and code not in ("right", "rc")


def labels_of(table: Table, rows: Rows) -> Array | None:
    """Give each row's mode."""
    column = table.mode
    if column is None:
        return None
    codes = {code_of(cell): cell for cell in column.levels}
    is_a_status = np.array(
        [len(code) > 1 and _marks_survivors(code, codes) for code in map(code_of, column.cells)]
    )
    rule = "that row's unit failed. Give its mode, or leave the cell empty, or correct its status."
    column.require(~is_a_status[rows.place] | np.isinf(rows.upper), rule, rows.place)
    labels = [as_text(cell) for cell in column.cells]
    # Survivors that share a line of the table with failures do not share their mode.
    is_beside = np.isinf(rows.upper) & np.isin(rows.place, rows.place[np.isfinite(rows.upper)])
    return np.where(is_beside, UNKNOWN, np.array(labels, dtype=object)[rows.place])
