"""Whether a sample's failures settle every coefficient of a formula, and if not, which."""

import numpy as np

from bayescens.data.batch import Batch
from bayescens.data.covariates import Covariates, described
from bayescens.model.formulas.coefficients import Coefficients, weighted_products
from bayescens.model.formulas.lot_effects import LotEffects
from bayescens.model.hints import NoMaximum
from bayescens.model.transform import Transform
from bayescens.support.arguments import Array

# The columns are orthonormal, so a direction with less than this is not seen at all.
_UNSEEN = 1e-10
_LISTED = 6
_ROWS_FOR_A_LOOK = 2000


def no_maximum(effects: Coefficients, batch: Batch) -> NoMaximum:
    """Find the samples whose failures span fewer directions than there are coefficients."""
    starts, steps = batch.conditions.only(effects.coding.formula.with_coefficients).steps()
    rows = Covariates.joined(steps)
    failed = batch.failures > 0
    if len(steps) > 1:
        ends = np.vstack([starts[1:], np.full(batch.width, np.inf)])
        lower, upper = batch.ends()
        within = [
            failed & (upper > a) & ((lower < b) | (upper == b))
            for a, b in zip(starts, ends, strict=True)
        ]
        failed = np.hstack(within)
    design = effects.columns(rows)[0]
    least = _UNSEEN * np.count_nonzero(failed, axis=1)
    for stride in (1 + rows.rows // _ROWS_FOR_A_LOOK, 1):  # what some failures see, all do
        seen = weighted_products(design[:, ::stride], failed[:, ::stride])
        is_short = np.linalg.eigvalsh(seen)[:, 0] < least
        if stride == 1 or not is_short.any():
            break
    return NoMaximum(is_short, lambda: _reason(effects, rows, design, failed[0]))


def _reason(effects: Coefficients, rows: Covariates, design: Array, failed: Array) -> str:
    levels, which = rows.distinct()
    if terms := _unsettled(effects, design):
        if levels.rows == 1:
            return (
                f"all units were tested at {described(levels.row())}, which cannot settle {terms}"
            )
        return f"the terms {terms} are collinear over the tested conditions"
    terms = _unsettled(effects, design[:, failed])
    has_failures = np.bincount(which, failed) > 0
    if has_failures.sum() == 1:
        where = described(levels.row(int(has_failures.argmax())))
        return f"all failures are at {where}, which cannot settle {terms}"
    lacking = _where_none_failed(rows, design, failed)
    empty = [described(lacking.row(j)) for j in range(min(lacking.rows, _LISTED))]
    return f"there are no failures at {'; '.join(empty)}, so nothing settles {terms}"


def _where_none_failed(rows: Covariates, design: Array, failed: Array) -> Covariates:
    """Give the conditions whose laws the failures leave open, by the columns that tell them."""
    is_open = np.abs(_unseen(design[:, failed]).T @ design).max(axis=0, initial=0) > 1e-5
    names = list(rows.columns)
    for name in sorted(names, key=lambda x: -rows.only([x]).distinct()[0].rows):
        if others := [x for x in names if x != name]:
            _, which = rows.only(others).distinct()
            if not np.isin(which[is_open], which[~is_open]).any():
                names = others
    return rows.only(names).take(np.flatnonzero(is_open)).distinct()[0]


def _unseen(design: Array) -> Array:
    """Give, as columns, the moves of the coordinates that change none of these rows' laws."""
    values, vectors = np.linalg.eigh(design @ design.T)
    return np.asarray(vectors[:, values < _UNSEEN * design.shape[1]])


def _unsettled(effects: Coefficients, design: Array) -> str:
    """Name the coefficients that can move without changing any of these rows' laws."""
    unseen = _unseen(design)[1:]
    # Each coefficient's move, in units of its own column's spread.
    spread = np.linalg.norm(np.linalg.inv(effects.mixing), axis=0)
    moves = np.abs(effects.mixing @ unseen).max(axis=1, initial=0) * spread
    names = [name for name, move in zip(effects.names[1:], moves, strict=True) if move > 1e-5]
    return ", ".join(names[:_LISTED]) + (", ..." if len(names) > _LISTED else "")


def spare_levels(transform: Transform, group: LotEffects, batch: Batch) -> int:
    """Count the levels that are left to show a spread, beyond those that coefficients explain."""
    effects = transform.coefficients[group.parameter]
    _, steps = batch.conditions.only(transform.covariates).steps()
    rows = Covariates.joined(steps)
    design = effects.columns(rows)[0]
    _, firsts, level = np.unique(
        group.grouping.positions(rows), return_index=True, return_inverse=True
    )
    within = design - design[:, firsts[level]]
    between = np.linalg.matrix_rank(design) - np.linalg.matrix_rank(within, tol=1e-8)
    return int(group.size - between)


def no_spread(transform: Transform, group: LotEffects, batch: Batch) -> NoMaximum:
    """Find whether the coefficients leave nothing for a group's effects to explain."""
    reason = (
        f"the formula's coefficients already fit each of the {group.size} levels of "
        f"{group.grouping.name}, which leaves nothing to settle {group.spread}"
    )
    is_short = spare_levels(transform, group, batch) < 1
    return NoMaximum(np.full(len(batch), is_short), lambda: reason)
