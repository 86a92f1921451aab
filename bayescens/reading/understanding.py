"""From a table to life data, with the account of how it was understood."""

from dataclasses import dataclass

import numpy as np

from bayescens.data.checks import Array, shown
from bayescens.data.covariates import described
from bayescens.data.errors import DataError, warn
from bayescens.data.life_data import LifeData, labelled
from bayescens.data.wording import in_words
from bayescens.reading import accounting, histories, totals, truncation
from bayescens.reading.covariates import conditions_in, rows_by_level
from bayescens.reading.grid import as_text
from bayescens.reading.layouts.catalog import layout_of
from bayescens.reading.modes import labels_of, with_status
from bayescens.reading.options import option
from bayescens.reading.rows import Rows
from bayescens.reading.stated_test import StatedTest
from bayescens.reading.table import Roles, Table
from bayescens.reading.values import Values
from bayescens.schemes.base import Scheme
from bayescens.schemes.legs import side_by_side

_MOST_FAILURES_IN_A_SCHEME = 10**7
_LISTED_COLUMNS = 12


@dataclass(frozen=True)
class Understanding:
    """Life data, and where each part came from."""

    data: LifeData
    layout: str
    columns: list[tuple[str, str]]
    """Each column's name, and its role or why it has none."""
    lines: Array
    """For each row of the data, the row of the file. It is 0 for units that a scheme adds."""


def understand(table: Table, design: StatedTest) -> Understanding:
    """Read a table by its layout, and account for all of it."""
    totals.refuse_total_row(table)
    try:
        return _understand(table, design)
    except DataError:
        totals.refuse_row_of_sums(table)
        raise


def _understand(table: Table, design: StatedTest) -> Understanding:
    layout = layout_of(with_status(table))
    roles = layout.roles()
    if layout.takes >= truncation.OPTIONS:
        roles |= truncation.roles(table, roles)
    for column in roles.values():
        if error := column.first_error():
            raise error
    totals.refuse_summaries(column for role, column in roles.items() if role == "label")
    values = Values(table, roles)
    notes = table.grid.notes
    named = [f"{role} from {column}" for role, column in roles.items() if role != "status"]
    named += [f"covariate from {column}" for column in table.covariates.values()]
    named += [f"mode from {column}" for column in table.causes]
    notes += named[:_LISTED_COLUMNS]
    conditions = conditions_in(table, values)
    rows = _informative(table, roles, rows_by_level(layout, roles, values, conditions))
    rows, window = truncation.applied(rows, roles, values)
    accounting.account_for(table, roles, rows)
    _doubt_missing_cells(table, roles)
    _doubt_encoding(table)
    conditions = conditions.take(rows.place)
    rows, window, conditions = histories.by_unit(table, roles, rows, window, conditions)
    lines = np.asarray(table.columns[0].lines)[rows.place]
    is_complete = len(roles) == 1 and _all_exact(rows) and not conditions
    if not design.joint and ("removed" in roles or design.given or is_complete):
        levels, which = conditions.distinct()
        parts = []
        for level in range(levels.rows):
            at_level = rows.take(which == level)
            part = _observed(table, roles, at_level, values, design, described(levels.row(level)))
            own_lines = _lines_in_scheme(part, at_level, lines[which == level], "removed" in roles)
            each_row = levels.take(np.full(len(part.count), level))
            parts.append((labelled(part, conditions=each_row), own_lines))
        samples, lines_of_each = zip(*parts, strict=True)
        data = side_by_side(list(samples)) if conditions else samples[0]
        lines = np.concatenate(lines_of_each)
    else:
        limits = {"left_truncation": window.left, "right_truncation": window.right}
        data = LifeData(rows.lower, rows.upper, rows.count, **limits, mode=labels_of(table, rows))
        ages_now = None if layout.ages_now is None else layout.ages_now[rows.place]
        data = labelled(data, conditions=conditions, ages_now=ages_now)
    if design.joint:
        data, lines = _joint(table, design.joint, data, lines)
    uses = dict.fromkeys(table.covariates.values(), "covariate") | {c: r for r, c in roles.items()}
    uses |= dict.fromkeys(table.causes, "mode")
    if table.id:
        uses[table.id] = "id"
    if unused := [str(column) for column in table.columns if column not in uses]:
        notes.append(f"not used: {', '.join(unused[:_LISTED_COLUMNS])}")
    uses = dict.fromkeys(table.ignored, "set aside") | uses
    source = f"{table.name}: {'; '.join(dict.fromkeys(notes))}"
    return Understanding(
        data=labelled(data, source=source, unit_of_time=values.unit and values.unit.name),
        layout=layout.name,
        columns=[(c.name or str(c.number), uses.get(c, "not used")) for c in table.columns],
        lines=lines,
    )


def _joint(table: Table, scheme: Scheme, rows: LifeData, lines: Array) -> tuple[LifeData, Array]:
    """Give the data of a joint test, and the file's row of each of theirs that it lists."""
    try:
        data = scheme.of_rows(rows)
    except DataError as error:
        raise DataError(f"{table.name}: {error}") from None
    listed = {in_words(rows, j): line for j, line in enumerate(lines)}
    return data, np.array([listed.get(in_words(data, j), 0) for j in range(len(data.count))])


def _all_exact(rows: Rows) -> bool:
    return bool((rows.lower == rows.upper).all())


def _informative(table: Table, roles: Roles, rows: Rows) -> Rows:
    """Leave out the rows that say nothing of a life, and say so."""
    empty = rows.count == 0
    unused = (rows.lower == 0) & np.isinf(rows.upper) & ~empty
    if empty.any():
        table.grid.notes.append(f"{empty.sum()} rows with a count of 0 add nothing")
    if unused.any():
        table.grid.notes.append(f"{rows.count[unused].sum()} survivors at age 0 add nothing")
    rows = rows.take(~empty & ~unused)
    if not len(rows.count):
        raise DataError(
            f"{table.name} has no failure, and no survivor above age 0. Check the counts and times."
        )
    for role in ("time", "upper", "period", "failures"):
        if role in roles:
            rule = "a failure's time must be positive. Correct it, or if the unit never worked, "
            roles[role].require(rows.upper > 0, f"{rule}delete the row.", rows.place)
    return rows


def _doubt_missing_cells(table: Table, roles: Roles) -> None:
    short = [
        column for column in roles.values() if table.grid.delimiter == " " and "" in column.cells
    ]
    if short:
        warn(
            f"{table.name}, row {short[0].lines[short[0].cells.index('')]}: spaces cannot show "
            f"which cell is empty, and it was taken to be in {short[0]}. To settle that, separate "
            "the columns by commas or tabs, or write * in each empty cell."
        )


def _doubt_encoding(table: Table) -> None:
    columns = [*table.covariates.values(), *table.causes]
    texts = (as_text(cell) for column in columns for cell in [*column.levels, column.name])
    if table.grid.guessed_encoding and (labels := [text for text in texts if not text.isascii()]):
        warn(
            f"{table.name} is not UTF-8, and its code page was guessed to be "
            f"{table.grid.guessed_encoding}, which gives {shown(labels[:4])}. If that is garbled, "
            f"or to settle it, give {option('encoding')}, such as cp1251 or shift_jis."
        )


def _observed(
    table: Table, roles: Roles, rows: Rows, values: Values, design: StatedTest, level: str
) -> LifeData:
    truncated = roles.keys() & {*truncation.OPTIONS, "truncation"}
    if truncated or not _all_exact(rows):
        raise DataError(
            f"{table.name} lists survivors, ranges or entry ages itself, so "
            f"{design if design.given else 'a removed column'} cannot apply. "
            "Give a scheme only with a table of failure times."
        )
    if (failures := rows.count.sum(dtype=float)) > _MOST_FAILURES_IN_A_SCHEME:
        raise DataError(
            f"{table.name} has {failures:,.0f} failures, but a scheme takes at most "
            f"{_MOST_FAILURES_IN_A_SCHEME:,}. List the survivors in the table, and give no scheme."
        )
    removed = values.counts(roles["removed"])[rows.place] if "removed" in roles else None
    if removed is None and "status" not in roles:
        table.grid.notes.append("every time is a failure")
    try:
        labels = labels_of(table, rows)
        mode = None if labels is None else np.repeat(labels, rows.count)
        return design.observe(np.repeat(rows.lower, rows.count), removed, mode)
    except DataError as error:
        raise DataError(f"{table.name}{f', at {level}' * bool(level)}: {error}") from None


def _lines_in_scheme(data: LifeData, rows: Rows, lines: Array, lists_removals: bool) -> Array:
    """Give the file's row of each failure, and of the removals listed beside it."""
    order = np.argsort(rows.lower, kind="stable")
    exact = data.lower == data.upper
    failures_so_far = np.cumsum(data.count * exact)
    place = np.searchsorted(np.cumsum(rows.count[order]), failures_so_far)
    listed = exact | (lists_removals & (data.lower == rows.lower[order][place]))
    return np.where(listed, lines[order][place], 0)
