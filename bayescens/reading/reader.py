"""`read`: life data from a file, a stream or a DataFrame."""

from __future__ import annotations

import datetime
import os
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

from bayescens.data.life_data import LifeData, labelled, with_notes
from bayescens.reading.layouts.catalog import LAYOUTS
from bayescens.reading.options import COLUMN_OPTIONS, Options, option
from bayescens.reading.shapes import BY_LEVEL, table_of
from bayescens.reading.sources.opening import sheets_of
from bayescens.reading.stated_test import StatedTest
from bayescens.reading.understanding import Understanding, understand
from bayescens.schemes.base import Scheme
from bayescens.schemes.removals import Removals
from bayescens.support.arguments import as_choice, as_count, as_instance, as_list, as_number
from bayescens.support.errors import DataError
from bayescens.support.notes import noted
from bayescens.support.public_calls import public


@public
def read(
    source: Any,
    *,
    layout: str | None = None,
    time: str | int | None = None,
    status: str | int | None = None,
    count: str | int | None = None,
    removed: str | int | None = None,
    lower: str | int | None = None,
    upper: str | int | None = None,
    failures: str | int | None = None,
    survivors: str | int | None = None,
    entry: str | int | None = None,
    right_truncation: str | int | None = None,
    start_date: str | int | None = None,
    end_date: str | int | None = None,
    in_service: str | int | None = None,
    covariates: Sequence[str | int] = (),
    fill_down: Sequence[str | int] = (),
    missing: Sequence[Any] | None = None,
    id: str | int | None = None,
    mode: str | int | Sequence[str | int] | None = None,
    warranty: int | None = None,
    ignore: Sequence[str | int] = (),
    failure_code: Any = None,
    codes: Mapping[Any, str] | None = None,
    unit: str | None = None,
    as_of: str | datetime.date | None = None,
    dayfirst: bool | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    scheme: Scheme | None = None,
    removals: Removals | None = None,
    group_size: int | None = None,
    unobserved: int | None = None,
    time_limit: float | None = None,
    min_failures: int | None = None,
    units: int | None = None,
) -> LifeData:
    """Read life data from a file or a table.

    Most tables need no options. Where one could mean two things, the error names the option
    that settles it. So it does for a column that is not used, and could change the rows. One that
    could only be a stress, a group or a cause gives a warning.

    Parameters
    ----------
    source : str, path-like, open file or DataFrame
        The table. A file may be CSV, TSV, plain text, xlsx or ods. "-" is standard input.
    layout : str, optional
        How the table is arranged, which is otherwise inferred: "times", "ranges", "start-stop",
        "life-table", "two-lists", "readout", "inspected-once", "dates" or "nevada". With
        "column-per-level" or "sheet-per-level", each stress or group has its own columns or sheet.
    time, status : str or int, optional
        The columns of ages, and of the codes that tell failures from survivors. Here and below,
        give a column's name or its number from 1, where the usual names do not settle it.
    count : str or int, optional
        The column of units in each row. For inspections and warranty tables, it is the units at
        risk, inspected or shipped.
    removed : str or int, optional
        The column of survivors withdrawn at each row's time, or with dates, that of the days on
        which working units left service.
    lower, upper : str or int, optional
        The columns of the ages between which a unit failed.
    failures, survivors : str or int, optional
        The columns that count each, or in two lists, that hold their times.
    entry, right_truncation : str or int, optional
        The age at which a unit came under observation, and the age by which it had to fail to be
        in the data.
    start_date, end_date : str or int, optional
        The columns of dates in and out of service.
    in_service : str or int, optional
        The column that says whether a row's survivors are still running: yes or no, or words such
        as "running" and "retired". Under a name such as "retired", yes means that they are not.
    covariates : list, optional
        The columns of stresses or groups, for a `Regression`. Removals, a scheme and a chain of
        inspections then apply to each level by itself. Where the levels stand in headers, in the
        titles of sheets or above blocks of rows, it is the name to give them.
    fill_down : list, optional
        Columns in which an empty cell repeats the one above.
    missing : list, optional
        The marks for a missing value, in place of the usual "NA", "?" and so on. With ``[]``, "NA"
        is a level.
    id : str or int, optional
        The column that names each unit. Rows that share a name are the steps of one unit, each
        from a start to a stop, and its covariates become `Steps`. With no starts, they are its
        age at each reading, and the last one counts.
    mode : str, int or list, optional
        The column of failure modes, for `Modes`, or a column of 0 and 1 for each mode. With no
        status column it marks the survivors too: by a word such as "Censored", as `codes` says, or
        by 0 in every column.
    warranty : int, optional
        In a warranty table, the age past which a shipment was no longer observed: in periods, or
        in the unit of headers such as "30 days". With dates, it is in days or in `unit`.
    ignore : list, optional
        Columns to set aside.
    failure_code : str or int, optional
        The status code of a failure, where the other is a survivor.
    codes : dict, optional
        Each status code's meaning: "failed", "survived", "left" (failed at some age before) or
        "interval". "removed" is a survivor that has left service, and "running" one that has not.
    unit : str, optional
        The unit of the result. Durations are otherwise in hours, and dates give days. Plain
        numbers are converted only if their header states a unit.
    as_of : str or date, optional
        The day on which units with no end date were still running.
    dayfirst : bool, optional
        Whether 03/04/2022 is the third of April.
    sheet : str or int, optional
        A sheet's name, or its number from 1. A hidden sheet is read only by name.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The encoding of a text file. Otherwise it is guessed, and `source` names it.
    scheme : Scheme, optional
        How the test was run, for a table of failure times. A `JointProgressive` table has each
        failure's line too, and rows for the units withdrawn before the last failure.
    removals : str or sequence of int, optional
        In place of `scheme`: the survivors withdrawn at each failure, as for `Progressive`.
    group_size : int, optional
        In place of `scheme`: the units in each group of a first-failure test.
    unobserved : int, optional
        In place of `scheme`: the first failures, whose times were missed.
    time_limit : float, optional
        In place of `scheme`: the limit of a `TypeI` test with `units`, or else of a
        `ProgressiveHybrid` one.
    min_failures : int, optional
        With `time_limit`: the fewest failures of a `GeneralizedProgressiveHybrid` test.
    units : int, optional
        In place of `scheme`: the units on test. Those not listed survived to `time_limit`, or
        without one, to the last failure.

    Returns
    -------
    LifeData
        Its `source` says how the table was understood. Its `unit_of_time` is set if the table
        states a unit, or `unit` does.

    Raises
    ------
    DataError
        For a bad value, with its row and column, and wherever the table could mean two things.

    Examples
    --------
    >>> import io
    >>> bc.read(io.StringIO("Hours;Censored;Qty\\n120,5;no;1\\n300;yes;9"))
    LifeData(10 units, 1 failures)
    """
    return understood(**locals()).data


def understood(source: Any, **arguments: Any) -> Understanding:
    """Read a source under the arguments of `read`, and keep the account of it."""
    given = {name: value for name, value in arguments.items() if value is not None}
    if "decimal" in given:
        as_choice(given["decimal"], (".", ","), "decimal mark")
    if {"codes", "failure_code"} <= given.keys():
        raise DataError(f"{option('codes')} states every code. Leave out {option('failure_code')}.")
    if "layout" in given:
        as_choice(given["layout"], [*LAYOUTS, *BY_LEVEL], "layout")
    if "warranty" in given:
        given["warranty"] = as_count(given["warranty"], "warranty", least=1)
    for name in ("ignore", "covariates", "fill_down", "missing", "mode"):
        if name in given:
            given[name] = as_list(given[name], name, '["temp", "lot"]')
    as_instance(given.get("encoding", ""), str, "encoding", 'a name such as "cp1251"')
    for name in given.keys() & {"group_size", "unobserved"}:
        as_number(given[name], name)
    design = StatedTest(**{field.name: given.get(field.name) for field in fields(StatedTest)})
    if design.joint and not given.get("covariates"):
        given["covariates"] = [design.joint._pooled_by]
    options = Options(
        columns={role: given[role] for role in COLUMN_OPTIONS if role in given},
        **{field.name: given[field.name] for field in fields(Options) if field.name in given},
    )
    with noted() as notes:
        sheets = sheets_of(source, given.get("sheet"), given.get("encoding"), options.decimal)
        table, shape = table_of(sheets, options)
        found = understand(table, design)
    folder = sheets.name.removesuffix(os.path.basename(sheets.name))
    data = labelled(with_notes(found.data, notes), folders=(folder,) * bool(folder))
    return replace(found, data=data, layout=shape or found.layout)
