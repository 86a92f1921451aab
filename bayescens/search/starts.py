"""Where a search starts."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from scipy.stats import qmc

from bayescens.data.batch import Batch, pieces
from bayescens.model.formulas.coefficients import weighted_products
from bayescens.model.model import Model
from bayescens.model.paper import Paper, paper_of
from bayescens.model.transform import Transform
from bayescens.search.newton import Smooth
from bayescens.support.arguments import Array

BestFit: TypeAlias = Callable[[Model, Batch], Array]
"""Gives a simpler model's best point for each sample, or a rough one where there is no best."""

_BEST_TRIALS = 4
_MANY_ROWS = 30_000
_FEWER_ROWS = 5000
_SPREADS = (0.5, 0.02)


def guesses(model: Model, batch: Batch, held: Array | None, best_fit: BestFit) -> list[Array]:
    """Give the starts that the model's plan leads to, with any scanned coordinate `held`."""
    if model.transform.groups:
        return _with_spreads(model, batch, held, best_fit)
    plan = model.search_plan
    held = plan.usual(batch) if held is None else held
    if not plan.inner:
        if len(batch) == 1 and batch.width >= _MANY_ROWS and held is None and plan.is_round:
            return [best_fit(model, _fewer_rows(batch))]
        return _of_a_plain_family(plan.transform, batch, held, best_fit)
    found = []
    for first, parts in plan.splits(batch, held):
        points = [first]
        for part in parts:
            inner = Model(part.plan.transform)
            inner_held = held if set(plan.scanned) & set(part.axes) else None
            # Modes have no common parameter, so each one's own fit is close to the answer.
            options = [] if part.prefix else guesses(inner, part.rows, inner_held, best_fit)
            options = options or [best_fit(inner, part.rows)]
            points = [_with(point, part.axes, option) for point in points for option in options]
        found += points
    return found


def _fewer_rows(batch: Batch) -> Batch:
    """Keep rows whose maximum is close to that of all. Half of them are failures, however rare."""
    failures, count = batch.failures[0], batch.count[0]
    return batch.thinned(failures / max(failures.sum(), 1) + count / count.sum(), _FEWER_ROWS)


def _with_spreads(model: Model, batch: Batch, held: Array | None, best_fit: BestFit) -> list[Array]:
    """Start as if lots did not differ. A spread of 0 can be a peak beside a higher one."""
    plain = model.with_groups(())
    points = guesses(plain, batch, held, best_fit) or [best_fit(plain, batch)]
    powers = [parameter.time_power for parameter in model.definitions[plain.size :]]
    log_units = np.outer(powers, _typical(batch))
    spreads = _SPREADS[: 1 if model.search_plan.scanned or len(points) > 1 else None]
    return [np.vstack([x, np.log(spread) + log_units]) for x in points for spread in spreads]


def _typical(batch: Batch) -> Array:
    return np.nanmedian(np.where(batch.count > 0, batch.log_time, np.nan), axis=1)


def _with(point: Array, axes: list[int], values: Array) -> Array:
    point = point.copy()
    point[axes] = values
    return point


def paper_for_guesses(model: Model) -> Paper | None:
    """Give a plain family's paper, unless it is a user's formula, which a guess may overflow."""
    plan = model.search_plan
    paper = None if plan.inner or plan.transform.coefficients else paper_of(plan.transform)
    return None if paper is None or paper.time.is_linked else paper


def _of_a_plain_family(
    transform: Transform, batch: Batch, held: Array | None, best_fit: BestFit
) -> list[Array]:
    """Fit the scale's slopes to the failures by least squares, and one law to what is left."""
    pooled = Model(transform.pooled)
    paper = paper_for_guesses(pooled)
    if not transform.coefficients:
        return [paper.rough_fit(batch, held)] if paper else []
    point = np.zeros((transform.size, len(batch)))
    is_constant = not batch.conditions.only(transform.covariates).stepped
    is_on_a_scale = (
        paper and paper.time.name in transform.coefficients and not paper.time.power_times
    )
    if paper and is_on_a_scale and is_constant:
        design, known = transform.coefficients[paper.time.name].columns(batch.conditions)
        y = batch.log_time - known / paper.time.time_power
        slopes = _least_squares(design, y, batch.failures)
        point[transform.axes[paper.time.name][1:]] = slopes * paper.time.time_power
        batch = replace(batch, time=np.exp(y - slopes.T @ design[1:]))
    (guess,) = guesses(pooled, batch, held, best_fit) or [best_fit(pooled, batch)]
    return [_with(point, transform.core_axes, transform.core.points_of(pooled.transform, guess))]


def _least_squares(design: Array, y: Array, weight: Array) -> Array:
    """Give each sample's slopes. One that the failures do not settle is near 0."""
    normal = weighted_products(design, weight) + 1e-3 * np.diag(np.arange(len(design)) > 0)
    moments = np.where(weight > 0, weight * y, 0) @ design.T
    return (np.linalg.pinv(normal, hermitian=True) @ moments[:, :, None])[:, 1:, 0].T


def best_trials(function: Smooth, model: Model, batch: Batch) -> list[Array]:
    """Give starts for a model of which nothing is known: the best of many trial points."""
    k = model.size
    spread, powers = _trials(model)
    typical = _typical(batch)
    units = np.exp(np.outer([x.signed_time_power for x in model.definitions], typical))
    ranking = np.empty((len(batch), _BEST_TRIALS), dtype=int)
    for part in pieces(len(batch), spread.shape[1] * k * k):
        trials = spread[:, None] * units[:, part, None] + powers[:, None] * typical[part, None]
        value = function(trials.reshape(k, -1), np.repeat(part, spread.shape[1])).value
        value = np.where(np.isfinite(value), value, -np.inf).reshape(len(part), -1)
        ranking[part] = np.argsort(-value, axis=1)[:, :_BEST_TRIALS]
    return [spread[:, best] * units + powers[:, best] * typical for best in ranking.T]


def _trials(model: Model) -> tuple[Array, Array]:
    """Give points for lives near 1, and how each coordinate moves with the log unit of time."""
    k = model.size
    points = (qmc.Sobol(k, scramble=False).random(16 * 2 ** min(k, 4))[1:].T - 0.5) * 5
    if any(x.time_power or x.signed_time_power for x in model.definitions):
        params = model.transform.values(points)
        powers = [parameter.power_at(params) for parameter in model.definitions]
        return points, np.array(np.broadcast_arrays(*powers, points[0])[:-1])
    # Any one parameter may be a time or a rate.
    guesses = np.hstack([np.zeros((k, 1)), np.eye(k), -np.eye(k)])
    return np.tile(points, 2 * k + 1), np.repeat(guesses, points.shape[1], axis=1)
