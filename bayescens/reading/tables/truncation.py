"""Columns that say between which ages a unit could have entered the data."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayescens.data.cells import BLANKS
from bayescens.reading.cells.column import Column
from bayescens.reading.tables.rows import Rows
from bayescens.reading.tables.status import code_of, codes_in
from bayescens.reading.tables.table import Roles, Table
from bayescens.reading.tables.values import Values
from bayescens.support.arguments import Array

OPTIONS = frozenset({"entry", "right_truncation"})
_SIDES = {"left": "left", "l": "left", "left truncated": "left", "left truncation": "left"}
_SIDES |= {"right": "right", "r": "right", "right truncated": "right", "right truncation": "right"}
_NO_SIDE = BLANKS | {"no", "n", "not truncated", "untruncated"}


class Window(NamedTuple):
    """Each row's truncation."""

    left: Array
    right: Array


def speaks_of_truncation(column: Column) -> bool:
    """Tell whether a column's name mentions truncation."""
    return any(word.startswith("trun") for word in column.phrase.split())


def roles(table: Table, used: Roles) -> Roles:
    """Give the columns of truncation, among those that the layout has not `used`."""
    unused = [column for column in table.free if column not in used.values()]
    named = [column for column in unused if speaks_of_truncation(column)]
    times = [column for column in named if column.holds_times]
    sides = [column for column in named if column.sample and not column.holds_times]
    sides = sides or [column for column in unused if holds_sides(column)]
    has_side = any(word in _SIDES for column in times for word in column.phrase.split())
    if len(times) == len(sides) == 1 and not has_side and not OPTIONS & table.given.keys():
        return {"truncation": times[0], "truncation_side": sides[0]}
    found = {role: table.find(role) for role in sorted(OPTIONS - used.keys())}
    return {role: column for role, column in found.items() if column}


def holds_sides(column: Column) -> bool:
    """Tell whether a column holds only words such as Left and Right."""
    codes = codes_in(column) if len(column.levels) < 100 else set()
    return bool(codes & _SIDES.keys()) and codes <= _SIDES.keys() | _NO_SIDE


def applied(rows: Rows, roles: Roles, values: Values) -> tuple[Rows, Window]:
    """Give each row's window. A unit that had failed by some age did so after it entered."""
    size = len(next(iter(roles.values())).cells)
    left = np.zeros(size)
    right = np.full(size, np.inf)
    if sided := roles.get("truncation"):
        is_left, is_right = _sides(roles["truncation_side"], sided, values)
        left = np.where(is_left, values.bounds(sided, 0.0), left)
        right = np.where(is_right, values.bounds(sided, np.inf), right)
    if entry := roles.get("entry"):
        left = values.bounds(entry, 0.0)
    if end := roles.get("right_truncation"):
        right = values.bounds(end, np.inf)
    window = Window(left[rows.place], right[rows.place])
    earlier = (rows.lower == 0) & np.isfinite(rows.upper)
    if column := entry or sided:
        inside = np.where(earlier, window.left < rows.upper, window.left <= rows.lower)
        rule = "it must lie between 0 and that row's time. Correct it."
        column.require((window.left >= 0) & inside, rule, rows.place)
    if column := end or sided:
        rule = "the row is a survivor, and right-truncated data hold only failures. Correct it."
        column.require(np.isfinite(rows.upper) | np.isinf(window.right), rule, rows.place)
        rule = "it must not be below that row's time. Correct it."
        column.require(window.right >= rows.upper, rule, rows.place)
    lower = np.where(earlier, window.left, rows.lower)
    return replace(rows, lower=lower), window


def _sides(sides: Column, times: Column, values: Values) -> tuple[Array, Array]:
    codes = [code_of(cell) for cell in sides.cells]
    is_left = np.array([_SIDES.get(code) == "left" for code in codes])
    is_right = np.array([_SIDES.get(code) == "right" for code in codes])
    sides.require(
        is_left | is_right | np.array([code in _NO_SIDE for code in codes]),
        "a side of truncation must be Left, Right or None. Correct it.",
    )
    sides.require(
        ~sides.blank | (np.array(codes) == "none") | (values.bounds(times, 0.0) == 0),
        f"{times} has a time in that row. Write Left or Right here, or None.",
    )
    times.require(
        ~(is_left | is_right) | ~times.blank, f"{sides} has a side in that row. Fill it in."
    )
    return is_left, is_right
