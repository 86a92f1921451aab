"""A column of 0 and 1 for each cause of failure."""

import json
from dataclasses import replace

import numpy as np

from bayescens.reading.cells.column import Column
from bayescens.reading.tables.status import code_of, codes_in
from bayescens.support.arguments import Array

_MARKED = frozenset({"1", "x", "true", "yes", "y", "✓"})
_UNMARKED = frozenset({"0", "", "-", "false", "no", "n"})


def as_one_column(columns: list[Column]) -> Column:
    """Give each row's cause as a label. It is empty where no column is marked."""
    for column in columns:
        if error := column.first_error():
            raise error
    if len(columns) == 1:
        return columns[0]
    labels = np.full(len(columns[0].cells), "", dtype=object)
    for column in columns:
        is_flag = _coded(column, _MARKED | _UNMARKED)
        column.require(is_flag, "a column for one cause holds 1 where it applies, and else 0.")
        if not column.sample and any("0" in codes_in(other) for other in columns):
            raise column.error(0, "the other causes have 0 where they do not apply. Fill it in.")
        rule = "another cause is marked in that row too. Mark only the one that ended the life."
        is_marked = _coded(column, _MARKED)
        column.require(~is_marked | (labels == ""), rule)
        labels[is_marked] = column.name or f"column_{column.number}"
    return replace(columns[0], name=", ".join(c.name for c in columns), cells=labels.tolist())


def exclusive_flags(columns: list[Column]) -> list[Column]:
    """Give the columns of 0 and 1, if there are several and no row is marked in two."""
    flags = [c for c in columns if len(c.levels) < 9 and codes_in(c) <= _MARKED | _UNMARKED]
    flags = [column for column in flags if codes_in(column) & _MARKED]
    marks = [_coded(column, _MARKED) for column in flags]
    return flags if len(flags) > 1 and np.sum(marks, axis=0).max() == 1 else []


def as_causes(flags: list[Column]) -> str:
    """Say how to read such columns."""
    names = [column.name or column.number for column in flags]
    return (
        f"{' and '.join(map(str, flags))} could each mark one cause of failure. If so, give "
        f"mode={json.dumps(names, ensure_ascii=False)} (--mode for each)."
    )


def _coded(column: Column, codes: frozenset[str]) -> Array:
    return column.is_among({cell for cell in column.levels if code_of(cell) in codes})
