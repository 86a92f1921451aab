"""Comparing the levels of a group or a factor: their effects, and their ranks."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayescens.data.batch import pieces
from bayescens.data.covariates import Covariates, label
from bayescens.families.parameter import IDENTITY
from bayescens.model.formulas.lot_effects import LotEffects
from bayescens.model.formulas.lot_term import TYPICAL
from bayescens.model.model import Model
from bayescens.model.population import Selection
from bayescens.model.transform import InnerTransform
from bayescens.results.quantities import Quantity
from bayescens.support.arguments import Array, as_choice
from bayescens.support.errors import DataError

_CONDITIONS_TRIED = 5
_SAME_CHANCE = 0.01


def _groups_named(part: InnerTransform, name: str) -> list[LotEffects]:
    """Lots within suppliers answer to "supplier:lot", and to "lot"."""
    groups = part.transform.groups
    whole = [group for group in groups if group.grouping.name == name]
    return whole or [group for group in groups if group.grouping.columns[-1] == name]


def effects(model: Model, selection: Selection, name: str, parameter: str | None) -> Quantity:
    """Each level's effect on a linked parameter."""
    part = selection.part_of(model)
    if not part.transform.groups:
        raise DataError(
            f"{model!r} has no term for lots. For one, write scale={f'(1 | {name})'!r} in "
            "bc.Regression. A factor's coefficients are in interval()."
        )
    if not (groups := _groups_named(part, name)):
        as_choice(name, [group.grouping.name for group in part.transform.groups], "group")
    by_parameter = {group.parameter: group for group in groups}
    if parameter is None and len(groups) > 1:
        raise DataError(
            f"{name} has an effect on {' and '.join(by_parameter)}. Choose one, as in "
            f"parameter={groups[0].parameter!r}."
        )
    group = by_parameter[as_choice(parameter or groups[0].parameter, by_parameter, "parameter")]
    axes = part.with_effects[part.transform.effect_axes[group][:-1]]

    def compute(points: Array) -> Array:
        return np.moveaxis(points[axes, ..., 0], 0, -1)

    index = pd.Index(group.grouping.labels, name=group.grouping.name)
    return Quantity(index, compute, IDENTITY, has_pivot=False, takes="points", reads_effects=True)


def ranks(
    model: Model, selection: Selection, name: str, measure: Quantity, points: Array
) -> pd.DataFrame:
    """Give each level's share of the points at which its `measure` is the highest, and lowest."""
    part = selection.part_of(model)
    groups = _groups_named(part, name)
    columns = groups[0].grouping.columns if groups else (name,)
    as_choice(columns[-1], part.transform.covariates, "covariate")
    if columns[-1] in selection.conditions.columns:
        raise DataError(f"{name} is given, so one level is left. Rank it before you give it.")
    levels = _levels(model, columns, selection.conditions)
    if levels.rows < 2:
        raise DataError(f"{name} has only one level at {selection}, so there is nothing to rank.")
    stated = selection.otherwise(model, TYPICAL).conditions.take(np.zeros(levels.rows, dtype=int))
    rows = stated | levels
    unstated = [x for x in part.transform.covariates if x not in rows.columns]
    tables = [
        _chances(Model(part.transform), rows | held, measure, points[part.with_effects])
        for held in _some_of(model.tested.conditions.only(unstated), levels.rows)
    ]
    if np.ptp(tables, axis=0).max() > _SAME_CHANCE:
        raise DataError(
            f"The order of the levels of {name} depends on {' and '.join(unstated)}. Say where it "
            f"is wanted, as in rank({name!r}, {unstated[0]}=...)."
        )
    names = zip(*(map(label, levels.columns[x].tolist()) for x in columns), strict=True)
    index = pd.Index([":".join(level) for level in names], name=":".join(columns))
    return pd.DataFrame(tables[0].T, index, ["best", "worst"])


def _levels(model: Model, columns: tuple[str, ...], given: Covariates) -> Covariates:
    """Give a row for each level. A lot comes with the factors that it lies within."""
    tested = model.tested.conditions
    if not tested:
        raise DataError(f"Without data the levels of {columns[-1]} are not known. Give data=.")
    if columns[-1] not in model.tested.factors:
        raise DataError(
            f"{columns[-1]} is a number in this model, and has no levels to rank. Write "
            f"C({columns[-1]}) in the formula, or compare two values by acceleration_factor."
        )
    within = model.tested.nesting[columns[-1]].columns if columns[-1] in model.tested.lots else ()
    own = list(dict.fromkeys([*columns, *within]))
    levels, _ = tested.only(own).distinct()
    is_kept = np.ones(levels.rows, dtype=bool)
    for name, value in given.only(given.columns.keys() & own).row().items():
        is_kept &= [label(x) == label(value) for x in levels.columns[name].tolist()]
    return levels.take(np.flatnonzero(is_kept))


def _some_of(tested: Covariates, rows: int) -> list[Covariates]:
    """Give a few of the tested conditions, from the lowest to the highest, for so many rows."""
    distinct, _ = tested.distinct()
    chosen = np.unique(np.linspace(0, distinct.rows - 1, _CONDITIONS_TRIED).round().astype(int))
    return [distinct.take(np.full(rows, j)) for j in chosen]


def _chances(model: Model, rows: Covariates, measure: Quantity, points: Array) -> Array:
    """Levels that tie share the draw."""
    totals = np.zeros((2, rows.rows))
    for part in pieces(points.shape[1], rows.rows):
        with np.errstate(all="ignore"):
            values = measure.compute(model.laws(points[:, part, None])._under(rows))
        for total, extreme in zip(totals, (np.max, np.min), strict=True):
            is_extreme = values == extreme(values, axis=1, keepdims=True)
            total += (is_extreme / np.maximum(is_extreme.sum(axis=1, keepdims=True), 1)).sum(axis=0)
    return totals / totals.sum(axis=1, keepdims=True)
