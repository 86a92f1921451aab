"""A model's log-likelihood of a batch, as a compiled sum or row by row."""

from functools import partial, reduce
from typing import NamedTuple, TypeAlias

import numpy as np

from bayescens.data.batch import Batch
from bayescens.likelihood.graph import LIFE, Terms, terms_of
from bayescens.likelihood.marginal import Marginal
from bayescens.likelihood.objective import Block, Derivatives, Objective, by_row, chained, summed
from bayescens.model.binding import Stated, as_model
from bayescens.model.formulas.lot_effects import LotEffects
from bayescens.model.model import Model
from bayescens.model.row_laws import RowLaws
from bayescens.model.transform import Transform
from bayescens.support.arguments import Array
from bayescens.support.errors import EstimationError

Likelihood: TypeAlias = Objective | Marginal

_MOST_CONDITIONS = 24
_ROWS_WORTH_A_BLOCK = 4
# Lots are integrated out block by block, from Python.
_ROWS_WORTH_A_CALL = 150


def one_law(model: Model) -> Transform:
    """Give the law of a model with no covariates, in the form that its loops are compiled for."""
    assert not model.covariates
    return model.transform.core.default_form


def log_likelihood(model: Stated, batch: Batch) -> Likelihood:
    """Give the log-likelihood of each sample in the batch. Any lots are integrated out."""
    model = as_model(model)
    if not (groups := model.transform.groups):
        if (known := batch.memo.get(model)) is None:
            known = batch.memo[model] = given_effects(model, batch)
        return known
    if len(groups) > 1:
        terms = " and ".join(group.spread for group in groups)
        raise EstimationError(
            f"The likelihood can be integrated over one term of lots, but this model has {terms}. "
            "Use bc.fit, or keep one term."
        )
    return Marginal(model, batch, partial(given_effects, model, block_rows=_ROWS_WORTH_A_CALL))


class Integrable(NamedTuple):
    """A model that has a `log_likelihood`, and where its coordinates stand in a larger one."""

    model: Model
    axes: list[int]


def with_one_group(model: Model, group: LotEffects | None = None) -> Integrable:
    """Keep one of several groups: by default that with the most levels, which explains most."""
    groups = model.transform.groups
    if len(groups) < 2:
        return Integrable(model, list(range(model.size)))
    group = group or max(groups, key=lambda group: group.size)
    plain = model.size - len(groups)
    return Integrable(model.with_groups([group]), [*range(plain), plain + groups.index(group)])


def given_effects(model: Model, batch: Batch, block_rows: int = _ROWS_WORTH_A_BLOCK) -> Objective:
    """Give the log-likelihood at points that have the effects of any lots."""
    all_terms = terms_of(batch, model.family._modes)
    if not model.covariates and all(terms.term == LIFE for terms in all_terms):
        return summed(LIFE, one_law(model), all_terms)
    law, predictors = model.row_laws(batch.conditions)
    condition = _few_conditions(model, batch, block_rows)
    blocks = []
    for terms in all_terms:
        is_integrated = terms.term.is_integrated(terms.kind)
        row_condition = np.where(is_integrated, -1, condition[terms.columns])
        for which in np.flatnonzero(np.bincount(row_condition + 1)) - 1:
            some = terms.take(np.flatnonzero(row_condition == which))
            laws = RowLaws(
                law.default_form, predictors.take(some.columns[: None if which < 0 else 1])
            )
            blocks.append(_block(laws, some))
    return Objective(blocks)


def _block(laws: RowLaws, terms: Terms) -> Block:
    kind, columns = terms.at_nodes()
    flat = [column.reshape(len(column), -1) for column in columns]
    return chained(terms.term, laws, kind, terms.weight, flat, nodes=columns[0].shape[-1])


def _few_conditions(model: Model, batch: Batch, block_rows: int) -> Array:
    """Number each row's conditions, if they are few enough to be taken one at a time. Else -1."""
    if not model.covariates:
        return np.zeros(batch.width, dtype=int)
    conditions = batch.conditions.only(model.covariates)
    for stride in (1 + batch.width // 300, 1):  # a look at some rows usually settles it
        levels, which = conditions.take(np.arange(0, batch.width, stride)).distinct()
        if levels.rows > min(_MOST_CONDITIONS, batch.width * len(batch) // block_rows):
            return np.full(batch.width, -1)
        if stride == 1:
            break
    return which


def _by_own_law(model: Model, batch: Batch, terms: Terms, points: Array) -> Derivatives:
    """Give the values alone, for rows that each have their own law or term."""
    law, predictors = model.row_laws(batch.conditions)
    row_points = predictors.take(terms.columns)(points[:, :, None])
    kind, columns = terms.at_nodes()
    each = [
        by_row(terms.term, law.default_form, terms._replace(kind=kind, ends=list(x)), row_points, 0)
        for x in zip(*(np.moveaxis(column, -1, 0) for column in columns), strict=True)
    ]
    return each[0]._replace(value=reduce(np.logaddexp, (found.value for found in each)))


def pointwise(model: Model, batch: Batch, points: Array, order: int = 0) -> Derivatives:
    """Give the log-likelihood of one unit of each row, with the axes (sample, row) last."""
    parts: list[Array] = []
    for terms in terms_of(batch, model.family._modes):
        sign = np.where(terms.weight < 0, -1.0, 1.0)
        if not model.covariates and terms.term == LIFE:
            values = by_row(LIFE, one_law(model), terms, points, order)
        else:
            values = _by_own_law(model, batch, terms, points)
        parts = parts or [np.zeros((*x.shape[:-1], batch.width)) for x in values]
        for total, x in zip(parts, values, strict=True):
            total[..., terms.columns] += sign * x
    return Derivatives(*parts)


def with_likeliest_effects(model: Model, batch: Batch, points: Array) -> Array:
    """Give the points, each followed by the most probable effects of any lots."""
    if not model.transform.groups:
        return points
    marginal = log_likelihood(model, batch)
    assert isinstance(marginal, Marginal)
    return marginal.with_likeliest_effects(points)
