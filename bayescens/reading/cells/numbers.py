"""Numbers as people write them, without guessing what "1,250" means."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from bayescens.reading.cells.column import Column
from bayescens.reading.cells.packed import JOINT, joined_text
from bayescens.reading.cells.spellings import looks_like_date, looks_numeric
from bayescens.reading.options import option
from bayescens.support.arguments import Array

_GROUPED = re.compile(r"\+?[1-9][0-9]{0,2}[.,][0-9]{3}")
_PLAIN = re.compile(r"[+\-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+\-]?[0-9]+)?")
_WITHOUT_PLAIN = dict.fromkeys(map(ord, f"0123456789.eE+-{JOINT}"))
_OPTION = 'Give decimal="." or decimal="," (--decimal) to say which mark starts the decimals.'


def decimal_mark(columns: Iterable[Column], delimiter: str | None) -> str:
    """Find the mark that starts the decimals, from the cells that leave no doubt."""
    sure: dict[str, tuple[Column, int]] = {}
    unsure: dict[str, tuple[Column, int]] = {}
    bare_hundreds = False
    for column in columns:
        whole = joined_text(column.cells)
        has_comma = "," in whole
        if not has_comma and "." not in whole:
            bare_hundreds = bare_hundreds or any(map(_is_hundreds, column.levels))
            continue
        for row, cell in enumerate(column.cells):
            if "." in sure and not has_comma:
                break  # the rest of this column can show nothing new
            if isinstance(cell, float):
                # A spreadsheet left "1.204" as text, where it took the other cells for numbers.
                bare_hundreds = True
                continue
            if "," not in cell and ("." in sure or "." not in cell):
                bare_hundreds = bare_hundreds or _is_hundreds(cell)
            elif looks_numeric(cell):
                text = cell.strip("<>+* ")
                last = max(".,", key=text.rfind)
                if _GROUPED.fullmatch(text):
                    unsure.setdefault(last, (column, row))
                elif text.count(last) == 1:
                    sure.setdefault(last, (column, row))
                elif re.fullmatch(r"[0-9]{1,3}(?:[.,][0-9]{3})+", text):
                    sure.setdefault("." if last == "," else ",", (column, row))
    if len(sure) == 2:
        (column, row), (other, where) = sure[","], sure["."]
        raise column.error(
            row,
            f"row {other.lines[where]} has {other.cells[where]!r}. Use "
            "one decimal mark throughout.",
        )
    if sure:
        return next(iter(sure))
    # 1.250 is in doubt only where there is a sign that points may group thousands.
    doubt = unsure.get(",") or (unsure.get(".") if delimiter == ";" or bare_hundreds else None)
    if doubt:
        raise doubt[0].error(
            doubt[1],
            f"that is ambiguous: the mark may start decimals or group thousands. {_OPTION}",
        )
    return "."


def _is_hundreds(cell: Any) -> bool:
    return isinstance(cell, str) and len(cell) == 3 and cell.isdigit()


def parse(column: Column, decimal: str, cells: Sequence[Any]) -> Array:
    """Give the numbers in `cells`, which are the column's own or stand for them."""
    texts = joined_text(cells)
    if not texts.translate(_WITHOUT_PLAIN) and (decimal == "." or "." not in texts):
        with suppress(ValueError):
            return np.fromiter(map(float, cells), float, len(cells))
    grouping = re.escape("," if decimal == "." else ".")
    grouped = re.compile(
        rf"\+?[1-9][0-9]{{0,2}}(?:[{grouping}' ][0-9]{{3}})+(?:{re.escape(decimal)}[0-9]*)?"
    )
    values = np.empty(len(cells))
    for row, cell in enumerate(cells):
        if not isinstance(cell, float):
            plain = re.sub(rf"[{grouping}' ]", "", cell) if grouped.fullmatch(cell) else cell
            cell = plain.replace(decimal, ".")
            if (decimal == "," and "." in plain) or not _PLAIN.fullmatch(cell):
                raise column.error(row, _problem(column.cells[row], decimal))
        values[row] = float(cell)
    return values


def _problem(cell: str, decimal: str) -> str:
    if re.match(r"(1899|190\d)-\d\d-\d\d", cell):
        return (
            "that is how a spreadsheet shows a number that is formatted as a date or a time of "
            "day. Format the column as numbers, or as [h]:mm if it holds durations."
        )
    if looks_like_date(cell):
        return (
            "that is a date, not an age. For dates in and out of service, name the columns with "
            f"{option('start_date')} and {option('end_date')}."
        )
    if re.fullmatch(r"[0-9]+:[0-9:.]+( ?[AaPp][Mm])?", cell):
        return "a duration is hours:minutes, as in 52:30, with minutes below 60. Correct it."
    return (
        f"it must be a number, with {decimal!r} as the decimal mark. Correct it, or delete the row."
    )
