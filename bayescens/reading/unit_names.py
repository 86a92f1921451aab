"""Whether the values that come again in an unused column could be units with several rows."""

import re

import numpy as np
import pandas as pd

from bayescens.reading.cells.column import Column
from bayescens.reading.tables.rows import Rows
from bayescens.reading.tables.table import Roles, Table

_A_UNIT = re.compile(r"\b(id|serial|sn|s n|vin|unit|specimen|subject|usubjid|patient|asset|tag)\b")


def as_unit_names(
    column: Column, kind: str | None, table: Table, roles: Roles, rows: Rows
) -> tuple[str, ...]:
    """Give "id" for a unit's readings or steps, "repairs" for its several failures, or nothing."""
    has_rows_of_units = roles.keys() & {"time", "lower", "start_date"} and "failures" not in roles
    if table.id or not has_rows_of_units or len(column.levels) == len(column.cells):
        return ()
    is_a_unit = kind != "group" and bool(_A_UNIT.search(column.phrase))
    # A unit fails once, or else is repaired, and then has one row for the end of its watch.
    may_be_repaired = kind != "group" and np.isinf(rows.upper).sum() == len(column.levels) > 1
    if not (is_a_unit or may_be_repaired) and np.isfinite(rows.upper).sum() > len(column.levels):
        return ()
    if not len(named := _repeated(column, rows)):
        return ()
    if "start_date" in roles:
        return ("repairs",) if is_a_unit else ()
    if (named["is_last"] | ~named["failed"]).all():
        has_steps = "entry" in roles and kind is None
        is_likely = is_a_unit or kind == "identifier" or has_steps or _are_readings(named, kind)
        return ("id",) if is_likely else ()
    if may_be_repaired and rows.count.max() == 1 and (named["is_last"] != named["failed"]).all():
        return ("repairs",)
    if not is_a_unit:
        return ()
    # Numbers may start again at each level of a stress.
    levels = table.conditions[named["place"]]
    return ("repairs",) if named.assign(level=levels).duplicated(["name", "level"]).any() else ()


def _are_readings(named: pd.DataFrame, kind: str | None) -> bool:
    """A column that is named as a group needs several such names, and a failure among them."""
    if named.duplicated(["name", "age"]).any():
        return False
    return kind is None or bool(named["name"].nunique() > 1 and named["failed"].any())


def _repeated(column: Column, rows: Rows) -> pd.DataFrame:
    """Give the rows whose value in this column comes again."""
    names = pd.factorize(np.array(list(column.cells), dtype=object))[0]
    named = pd.DataFrame(
        {
            "name": names[rows.place],
            "age": rows.ages,
            "failed": np.isfinite(rows.upper),
            "place": rows.place,
        }
    )[~column.blank[rows.place]]
    ages = named.groupby("name")["age"]
    size = ages.transform("size")
    return named.assign(is_last=ages.rank(method="min") == size)[size > 1]
