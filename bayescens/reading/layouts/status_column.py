"""Finding the status and the count, in the layouts that have a row for each kind of unit."""

from collections.abc import Sequence

import numpy as np

from bayescens.reading.cells.column import Column
from bayescens.reading.names import name_of
from bayescens.reading.options import Options, option
from bayescens.reading.tables.status import (
    SURPYVAL_CODES,
    StatusCodes,
    code_of,
    codes_in,
    is_worded,
    looks_like_status,
    read_status,
)
from bayescens.reading.tables.table import Roles, Table
from bayescens.reading.tables.values import Values
from bayescens.support.arguments import Array
from bayescens.support.errors import DataError

OPTIONS = frozenset({"status", "failure_code", "codes", "count"})


def surpyval_status(table: Table) -> Column | None:
    """Give the column `c`, if it stands beside `x`, or `xl` and `xr`, as SurPyval has it."""
    named = {column.phrase: column for column in table.columns if column not in table.ignored}
    times = [c for c in table.candidates("time") if c.phrase not in ("x", "t")]
    return named.get("c") if named.keys() & {"x", "xl"} and not times else None


def candidates(table: Table) -> list[Column]:
    """Give the columns that could be the status."""
    if "status" in table.given:
        return [table.given["status"]]
    plain = table.candidates("status", "status", "failed", "censored", "working")
    plain = [c for c in plain if name_of(c.name).sure or c.holds_flags or is_worded(c)]
    either_way = [c for c in table.candidates("status", "state") if not _is_moot(table, c)]
    # A "type" or a "result" may describe something else.
    worded = [column for column in either_way if is_worded(column)]
    coded = [c for c in either_way if looks_like_status(c) or c.holds_times or len(c.levels) == 2]
    if worded and all(column.counts is not None and not column.holds_flags for column in plain):
        return worded
    if found := plain + worded or coded:
        return found
    if (column := surpyval_status(table)) in table.free:
        return [column]
    stated = table.options.codes
    known = {code_of(code) for code in stated} if isinstance(stated, dict) else set()
    return [c for c in table.free if known and c.sample and codes_in(c) <= known]


def _is_moot(table: Table, column: Column) -> bool:
    """Tell whether a column only says that all failed, as a table with no status does."""
    if table.options.given & {"codes", "failure_code"} or len(column.levels) > 1:
        return False
    return is_worded(column) and bool(read_status(column, Options()).rows("failed").all())


def find(table: Table) -> Column | None:
    """Give the status column, if there is one."""
    found = candidates(table)
    if len(found) > 1 and not agree(found):
        raise DataError(
            f"{table.name}: {' and '.join(map(str, found))} could each be the status. Choose one "
            f"with {option('status')}. If they count units, name them with {option('failures')} "
            f"and {option('survivors')}."
        )
    for name in ("failure_code", "codes"):
        if not found and name in table.options.given:
            raise DataError(
                f"{table.name} has no known status column for {name}. "
                f"Name it with {option('status')}."
            )
    return found[0] if found else None


def agree(columns: Sequence[Column]) -> bool:
    """Tell whether columns of known names all mark the same rows as survivors."""
    if any(column.meaning is None and not is_worded(column) for column in columns):
        return False
    try:
        first, *others = (read_status(column, Options()) for column in columns)
    except DataError:
        return False
    meanings = ("survived", "failed")
    return all((first.rows(m) == other.rows(m)).all() for other in others for m in meanings)


def find_count(table: Table, status: Column | None) -> Column | None:
    """Give the column of counts. Beside a status, "number of events" counts survivors too."""
    found = table.candidates("count")
    if not found:
        counted = table.named("failures", "failed") if status else table.named("failures")
        found = [c for c in counted if c is not status and c.counts is not None]
        found = [c for c in found if c.meaning == "failures" or not c.holds_flags]
    count = table.only("count", found)
    if count and "count" not in table.given and _may_number_rows(table, count):
        numbered = np.arange(1, len(count.cells) + 1)
        if len(numbered) > 2 and np.array_equal(count.counts, numbered):  # type: ignore[arg-type]
            raise DataError(
                f"{table.name}: {count} runs 1, 2, 3, so it could be a count or a row number. "
                f"Name it with {option('count')}, or set it aside with {option('ignore')}."
            )
    return count


def _may_number_rows(table: Table, column: Column) -> bool:
    return column.name.casefold() == "n" and surpyval_status(table) is None


def read(table: Table, column: Column) -> StatusCodes:
    """Read the status, under SurPyval's codes where the table has its headers."""
    is_surpyval = column is surpyval_status(table)
    status = read_status(column, table.options, SURPYVAL_CODES if is_surpyval else None)
    if status.meanings is SURPYVAL_CODES and "status" in table.given:
        raise column.error(
            0,
            "under these headers SurPyval has 0 for a failure, and other programs 1. Say which "
            f"with {option('failure_code')} or {option('codes')}.",
        )
    return status


def counts(table: Table, roles: Roles, values: Values, survived: Array) -> Array:
    """Give the units in each row: 1 where there is no column of counts."""
    column = roles.get("count")
    if column is None:
        return np.ones(len(survived), dtype=np.int64)
    if "count" not in table.given and column.meaning != "count" and column.counts is not None:
        column.require(
            ~survived | (column.counts > 0),
            "the row is for survivors, so their number is missing. Fill it in, or if each row is "
            f"one unit, set the column aside with {option('ignore')}.",
        )
    return values.counts(column)
