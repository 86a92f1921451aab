"""From a table to life data, with the account of how it was understood."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayescens.data.covariates import Covariates, described
from bayescens.data.fleet import Fleet
from bayescens.data.life_data import LifeData, labelled
from bayescens.data.wording import in_words
from bayescens.reading import accounting, histories
from bayescens.reading.cells.column import require_separators
from bayescens.reading.cells.spellings import is_all_nines
from bayescens.reading.covariate_columns import conditions_in, rows_by_level
from bayescens.reading.layouts.catalog import layout_of
from bayescens.reading.modes import labels_of, with_status
from bayescens.reading.stated_test import StatedTest
from bayescens.reading.tables import service, totals, truncation
from bayescens.reading.tables.rows import Rows
from bayescens.reading.tables.table import Roles, Table
from bayescens.reading.tables.values import Values
from bayescens.schemes.base import Scheme
from bayescens.schemes.legs import side_by_side
from bayescens.support.arguments import Array
from bayescens.support.errors import DataError

_MOST_FAILURES_IN_A_SCHEME = 10**7
_LISTED_COLUMNS = 12
# A time of nines that is this many times the next is no age.
_FAR = 5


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
    if service.OPTION in layout.takes:
        roles |= service.roles(table, roles)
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
    rows = service.applied(rows_by_level(layout, roles, values, conditions), roles)
    unseen = _unseen(table, rows, conditions)
    has_scheme = "removed" in roles and "failures" not in roles and "start_date" not in roles
    has_scheme = has_scheme or bool(design.given)
    rows = _informative(table, rows)
    rows = _with_possible_ages(table, roles, rows, None if has_scheme else values)
    rows, window = truncation.applied(rows, roles, values)
    accounting.account_for(table, roles, rows)
    require_separators(list(roles.values()))
    conditions = conditions.take(rows.place)
    rows, window, conditions = histories.by_unit(table, roles, rows, window, conditions)
    lines = np.asarray(table.columns[0].lines)[rows.place]
    is_complete = len(roles) == 1 and _all_exact(rows) and not conditions
    if not design.joint and (has_scheme or is_complete):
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
        ages_now = None if np.isnan(rows.age_now).all() else rows.age_now
        data = labelled(data, conditions=conditions, ages_now=ages_now, retired=rows.retired)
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
        data=labelled(
            data, source=source, unit_of_time=values.unit and values.unit.name, unseen=unseen
        ),
        layout=layout.name,
        columns=[(c.name or str(c.number), uses.get(c, "not used")) for c in table.columns],
        lines=lines,
    )


def _joint(table: Table, scheme: Scheme, rows: LifeData, lines: Array) -> tuple[LifeData, Array]:
    """Give the data of a joint test, and the file's row of each of theirs that it lists."""
    try:
        data = scheme._of_rows(rows)
    except DataError as error:
        raise DataError(f"{table.name}: {error}") from None
    listed = {in_words(rows, j): line for j, line in enumerate(lines)}
    return data, np.array([listed.get(in_words(data, j), 0) for j in range(len(data.count))])


def _all_exact(rows: Rows) -> bool:
    return bool((rows.lower == rows.upper).all())


def _unseen(table: Table, rows: Rows, conditions: Covariates) -> tuple[Fleet, ...]:
    """Give the units that run and have no age yet. Only a forecast counts those."""
    is_new = (rows.lower == 0) & np.isinf(rows.upper) & (rows.count > 0) & ~rows.retired
    if table.id and is_new.any():
        ids = pd.Series(list(table.id.cells)).take(rows.place)
        is_new &= ~ids.duplicated(keep=False).to_numpy()
    if not is_new.any():
        return ()
    new = rows.take(is_new)
    fleet = Fleet(new.lower, np.nan_to_num(new.age_now), new.count, conditions.take(new.place))
    table.grid.notes.append(f"{new.count.sum()} survivors at age 0 count only in a forecast")
    return (fleet.merged(),)


def _informative(table: Table, rows: Rows) -> Rows:
    """Leave out the rows that say nothing of a life."""
    if (empty := rows.count == 0).any():
        table.grid.notes.append(f"{empty.sum()} rows with a count of 0 add nothing")
    rows = rows.take(~empty & ((rows.lower > 0) | np.isfinite(rows.upper)))
    if not len(rows.count):
        raise DataError(
            f"{table.name} has no failure, and no survivor above age 0. Check the counts and times."
        )
    return rows


def _with_possible_ages(table: Table, roles: Roles, rows: Rows, values: Values | None) -> Rows:
    """Place a failure at 0 in the first day, if `values` are whole days. Refuse any other."""
    if values and not rows.upper.all() and (day := values.day(rows.ages)):
        table.grid.notes.append("a failure on day 0 came within the first day")
        upper = np.where(rows.upper == 0, day, rows.upper)
        rows = replace(rows, upper=upper)
    for role in ("time", "upper", "period", "failures"):
        if role in roles:
            rule = (
                "a failure's time must be positive. Correct it, or if the unit never worked, "
                "delete the row. In a column of times, <1 is a failure before 1."
            )
            roles[role].require(rows.upper > 0, rule, rows.place)
    is_top = rows.ages == rows.ages.max()
    others = rows.ages[~is_top].max(initial=0)
    if "time" in roles and rows.ages.max() > max(_FAR * others, 1000) and others:
        rule = (
            "that may stand for no end. If so, write the age at which the unit was last seen "
            "working, as a survivor. If it is an age, change its last digit."
        )
        roles["time"].require(~(is_top & is_all_nines(rows.ages)), rule, rows.place)
    return rows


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
    _refuse_survivors_at_the_limit(table, roles, rows, design.deadline)
    removed = values.counts(roles["removed"])[rows.place] if "removed" in roles else None
    if removed is None and "status" not in roles:
        table.grid.notes.append("every time is a failure")
    try:
        labels = labels_of(table, rows)
        mode = None if labels is None else np.repeat(labels, rows.count)
        return design.observe(np.repeat(rows.lower, rows.count), removed, mode)
    except DataError as error:
        raise DataError(f"{table.name}{f', at {level}' * bool(level)}: {error}") from None


def _refuse_survivors_at_the_limit(
    table: Table, roles: Roles, rows: Rows, limit: float | None
) -> None:
    is_at_limit = rows.lower == limit
    if rows.count[is_at_limit].sum() > 1 and not _says_failed(table, roles):
        rule = (
            "that is the time limit, as in other rows, so those units may have been working. If "
            "so, delete their rows: the scheme accounts for survivors. If they failed, say so in "
            "a status column."
        )
        roles["time"].require(~is_at_limit, rule, rows.place)


def _says_failed(table: Table, roles: Roles) -> bool:
    statuses = table.named("status", "state", "failed")
    return "time" not in roles or bool(roles.keys() & {"status", "failures"} or statuses)


def _lines_in_scheme(data: LifeData, rows: Rows, lines: Array, lists_removals: bool) -> Array:
    """Give the file's row of each failure, and of the removals listed beside it."""
    order = np.argsort(rows.lower, kind="stable")
    exact = data.lower == data.upper
    failures_so_far = np.cumsum(data.count * exact)
    place = np.searchsorted(np.cumsum(rows.count[order]), failures_so_far)
    listed = exact | (lists_removals & (data.lower == rows.lower[order][place]))
    return np.where(listed, lines[order][place], 0)
