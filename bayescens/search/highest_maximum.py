"""The search over a whole model, given a way to fit it with its extra parameter held.

The Marshall-Olkin likelihood can have two ridges and its supremum at a limit, which traps a
general optimizer. So the extra parameter is scanned from end to end before anything is refined.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.optimize.elementwise import find_minimum

from bayescens.data.batch import Batch, pieces
from bayescens.likelihood.log_likelihood import log_likelihood
from bayescens.model.formulas.lot_effects import NO_SPREAD
from bayescens.model.model import Model
from bayescens.search.newton import Optimum, Smooth, maximize
from bayescens.search.ridges import highest_or_none
from bayescens.search.solution import Solution, Status
from bayescens.search.starts import best_trials, guesses, paper_for_guesses
from bayescens.support.arguments import Array

AtExtra: TypeAlias = Callable[[Array, Array], tuple[Array, Array]]
"""From samples and values of the extra coordinate, the fitted points and their scores."""
Refine: TypeAlias = Callable[[Array, Array, Array], tuple[Array, Array]]
"""The same, from samples, the grid position of a peak, and the point there."""
# Guesses that were further out than this, in the coordinates, say little about the one between.
_SMALL_ERRORS = 4.0
# A peak that curves less than this, in the log of a spread, is where that spread is 0.
_LEVEL = 1e-6


def optimize(function: Smooth, model: Model, batch: Batch, start: Array | None = None) -> Solution:
    """Find the highest maximum of a smooth function of the coordinates, for each sample.

    `start` is a point close to it, for a model with no extra parameter.
    """
    solution = _highest_maximum(function, model, batch, start)
    for axis in model.transform.spread_axes:
        assert solution.hessian is not None
        is_zero = np.abs(solution.hessian[axis, axis]) < _LEVEL
        solution.point[axis, is_zero & solution.exists] = NO_SPREAD
        solution.hessian[..., is_zero] = np.nan
    return solution


def _highest_maximum(function: Smooth, model: Model, batch: Batch, start: Array | None) -> Solution:
    if model.search_plan.scan is None:
        found = (
            highest(peaks(function, model, batch)) if start is None else maximize(function, start)
        )
        with np.errstate(all="ignore"):
            further = highest_or_none(function, found, model.search_plan.may_level_off)
        is_kept = modes_are_in_order(further.point, model, batch)
        found = Optimum(*(np.where(is_kept, *both) for both in zip(further, found, strict=True)))
        return Solution.of(found.point, found.hessian, found.converged, found.value)
    at_extra = held_maximum(function, model, batch)

    def refine(samples: Array, peak: Array, start: Array) -> tuple[Array, Array]:
        found = maximize(function, start, samples, iterations=40)
        point, score = found.point, found.value
        # Far out the profile is too flat for its derivatives to rise above rounding.
        if (is_unsettled := ~found.converged).any():
            point[:, is_unsettled], score[is_unsettled] = _bracketed(
                model.search_plan.grid(batch), at_extra, samples[is_unsettled], peak[is_unsettled]
            )
        return point, score

    solution = _scan(model, batch, at_extra, refine)
    hessian = function(solution.point, np.arange(len(batch))).hessian
    return Solution(solution.point, solution.status, hessian)


def starts(function: Smooth, model: Model, batch: Batch, held: Array | None = None) -> list[Array]:
    """Give the model's own guesses, or if it has none, the best of many trial points."""
    return guesses(model, batch, held, _best_fit) or best_trials(function, model, batch)


def peaks(function: Smooth, model: Model, batch: Batch, held: Array | None = None) -> list[Optimum]:
    """Maximize from each start, with any scanned coordinate `held`."""
    ends = peaks_in_any_order(function, model, batch, held)
    return [with_modes_in_order(end, model, batch) for end in ends]


def peaks_in_any_order(
    function: Smooth, model: Model, batch: Batch, held: Array | None = None
) -> list[Optimum]:
    """Give those too at which a bathtub's modes have changed places."""
    return _from_each(function, starts(function, model, batch, held), model, batch)


def _from_each(function: Smooth, points: list[Array], model: Model, batch: Batch) -> list[Optimum]:
    plan = model.search_plan
    if len(points) == 1:
        return [maximize(function, points[0], held=plan.scanned, iterations=200)]
    samples = np.tile(np.arange(len(batch)), len(points))
    # Several starts are rough ones, but those for lots come from a fit, and each step is costly.
    iterations = 150 if plan.has_spikes or model.transform.groups else 1500
    ends = maximize(function, np.hstack(points), samples, held=plan.scanned, iterations=iterations)
    if plan.has_spikes:
        ordered = plan.in_order(ends.point)
        ends = maximize(function, ordered, samples, held=plan.scanned, iterations=20)
        ends = interior_only(ends, model, batch.take(samples))
    fields = (np.split(field, len(points), axis=-1) for field in ends)
    return [Optimum(*one) for one in zip(*fields, strict=True)]


def interior_only(ends: Optimum, model: Model, batch: Batch) -> Optimum:
    """Where the likelihood has spikes, count only the peaks that are in order and off them."""
    plan = model.search_plan
    if not plan.has_spikes:
        return ends
    is_in_order = (plan.in_order(ends.point) == ends.point).all(axis=0)
    is_kept = ends.converged & is_in_order & ~plan.is_collapsed(ends.point, batch)
    return ends._replace(value=np.where(is_kept, ends.value, -np.inf), converged=is_kept)


def modes_are_in_order(points: Array, model: Model, batch: Batch) -> Array:
    """Tell whether each sample's point has a bathtub's modes in their order."""
    test = model.search_plan.order_of_modes(batch)
    return test(points, np.arange(len(batch))) if test else np.ones(len(batch), dtype=bool)


def with_modes_in_order(ends: Optimum, model: Model, batch: Batch) -> Optimum:
    """Count only the searches that ended so."""
    is_kept = modes_are_in_order(ends.point, model, batch)
    value = np.where(is_kept, ends.value, -np.inf)
    return ends._replace(value=value, converged=ends.converged & is_kept)


def highest(ends: list[Optimum]) -> Optimum:
    """Give each sample's best. A search that is still rising, above every maximum, is the best."""
    if len(ends) == 1:
        return ends[0]
    best = np.argmax([end.value + 1e-6 * end.converged for end in ends], axis=0)
    stacked = (np.stack(field, axis=-1) for field in zip(*ends, strict=True))
    return Optimum(*(field[..., np.arange(len(best)), best] for field in stacked))


def first_guess(function: Smooth, model: Model, batch: Batch, held: Array | None = None) -> Array:
    """Give the one start, or where there are several, the best point that they lead to."""
    points = starts(function, model, batch, held)
    if len(points) == 1:
        return points[0]
    ends = _from_each(function, points, model, batch)
    best = highest([with_modes_in_order(end, model, batch) for end in ends])
    return np.where(best.value > -np.inf, best.point, points[len(points) // 3])


def _best_fit(model: Model, batch: Batch) -> Array:
    likelihood = log_likelihood(model, batch)
    if model.search_plan.scanned:
        found = optimize(likelihood, model, batch)
        if (is_found := found.status == Status.CONVERGED).all():
            return found.point
        return np.where(is_found, found.point, first_guess(likelihood, model, batch))
    points = starts(likelihood, model, batch)
    if model.search_plan.has_spikes:
        return first_guess(likelihood, model, batch)
    best = highest([maximize(likelihood, point, iterations=100) for point in points])
    return np.where(best.converged | (len(points) > 1), best.point, points[0])


def held_maximum(function: Smooth, model: Model, batch: Batch) -> AtExtra:
    """Give the profile of a smooth function along the extra coordinate."""

    def guess_at(samples: Array, extra: Array) -> Array:
        if paper := paper_for_guesses(model):
            distinct, which = np.unique(samples, return_inverse=True)
            return paper.rough_fit(batch.take(distinct), extra, which)
        return first_guess(
            lambda points, which: function(points, samples[which]),
            model,
            batch.take(samples),
            extra,
        )

    def at_extra(samples: Array, extra: Array) -> tuple[Array, Array]:
        start = guess_at(samples, extra)
        point = start.copy()
        score = np.empty(len(samples))

        def maximize_at(chosen: Array) -> None:
            guess = point[:, chosen]
            found = maximize(
                function, guess, samples[chosen], held=model.search_plan.scanned, iterations=80
            )
            point[:, chosen] = found.point
            score[chosen] = found.value

        between = _every_other(samples) if model.paper else np.empty(0, dtype=int)
        maximize_at(np.delete(np.arange(len(samples)), between))
        if len(between):
            # A guess from paper errs about as it does at its neighbors, which saves steps.
            errors = (point - start)[:, between - 1] + (point - start)[:, between + 1]
            point[:, between] += np.where(np.abs(errors) < _SMALL_ERRORS, errors / 2, 0.0)
            maximize_at(between)
        return point, score

    return at_extra


def _every_other(samples: Array) -> Array:
    """Give the odd positions that have their own sample on both sides."""
    odd = np.arange(1, len(samples) - 1, 2)
    return odd[(samples[odd - 1] == samples[odd]) & (samples[odd + 1] == samples[odd])]


def search_by_likelihood(
    fit: Callable[[Batch, Array | None], Array], model: Model, batch: Batch
) -> Solution:
    """Apply ``fit(batch, extra)``, choosing the extra coordinate by the result's likelihood."""
    if model.search_plan.scan is None:
        point = fit(batch, None)
        return Solution.of(point)
    likelihood = log_likelihood(model, batch)
    grid = model.search_plan.grid(batch)

    def at_extra(samples: Array, values: Array) -> tuple[Array, Array]:
        point = fit(batch.take(samples), values)
        score = likelihood(point, samples, order=0).value
        return point, np.where(np.isfinite(score), score, -np.inf)

    return _scan(
        model, batch, at_extra, lambda samples, peak, _: _bracketed(grid, at_extra, samples, peak)
    )


def along_grid(model: Model, batch: Batch, at_extra: AtExtra) -> tuple[Array, Array]:
    """Give the points and scores at each value of the grid, with the axes (sample, value) last."""
    grid = model.search_plan.grid(batch)
    samples = np.repeat(np.arange(len(batch)), grid.shape[1])
    values = grid.ravel()
    parts = [at_extra(samples[part], values[part]) for part in pieces(len(samples), batch.width)]
    points, scores = (np.concatenate(x, axis=-1) for x in zip(*parts, strict=True))
    return points.reshape(-1, *grid.shape), scores.reshape(grid.shape)


def in_the_spike(scores: Array) -> Array:
    """Mark the values of the grid from which the profile only rises to the upper end."""
    with np.errstate(invalid="ignore"):
        rises = np.diff(scores, axis=1, prepend=np.inf) > -1e-9 * np.abs(scores)
    return np.logical_and.accumulate(rises[:, ::-1], axis=1)[:, ::-1] & np.isfinite(scores)


def _bracketed(grid: Array, at_extra: AtExtra, samples: Array, peak: Array) -> tuple[Array, Array]:
    """Refine peaks of the grid between their neighbors, without derivatives."""

    def loss(values: Array, samples: Array) -> Array:
        return np.minimum(-at_extra(samples.astype(int), values)[1], 1e30)

    bracket = tuple(grid[samples, peak + j] for j in (-1, 0, 1))
    # Near the first failure, a threshold's grid is far finer than any other.
    finest = min(1.0, 4 * float(np.min(bracket[2] - bracket[1])))
    tolerances = {"xatol": 1e-6 * finest, "xrtol": 1e-7 * finest, "frtol": 4e-16}
    found = find_minimum(loss, bracket, args=(samples,), tolerances=tolerances)
    return at_extra(samples, np.where(np.isfinite(found.x), found.x, grid[samples, peak]))


def _scan(model: Model, batch: Batch, at_extra: AtExtra, refine: Refine) -> Solution:
    extra = model.search_plan.scan
    assert extra is not None
    points, scores = along_grid(model, batch, at_extra)
    if extra.ends_in_a_spike:
        is_spike = in_the_spike(scores)
        scores[is_spike | is_spike[:, 1:2]] = -np.inf
    top = scores.max(axis=1)
    noise = 1e-10 * (1 + np.abs(np.where(np.isfinite(top), top, 0)))
    inner = scores[:, 1:-1]
    is_peak = (inner >= scores[:, :-2]) & (inner >= scores[:, 2:])
    is_peak &= inner > np.minimum(scores[:, :-2], scores[:, 2:]) + noise[:, None]

    # A peak that is lower on the grid can be the higher one between its values.
    samples, peak = np.nonzero(is_peak & (inner > (top - 2 - 1e-3 * np.abs(top))[:, None]))
    best, point = np.full(len(batch), -np.inf), np.full(points.shape[:2], np.nan)
    if len(samples):
        refined, score = refine(samples, peak + 1, points[:, samples, peak + 1])
        order = np.argsort(score, kind="stable")
        best[samples[order]], point[:, samples[order]] = score[order], refined[:, order]

    status = np.where(best > top - noise, Status.CONVERGED, Status.NO_OPTIMUM).astype(np.int8)
    at_end = np.maximum(scores[:, 0], scores[:, -1]) >= np.maximum(best, top) - noise
    status[at_end] = Status.OFF_RANGE
    if extra.limit is not None:
        at_limit = scores[:, extra.limit_end] >= np.maximum(best, top) - noise
        at_limit |= at_end & extra.limit_at_both_ends
        status[at_limit], point[:, at_limit] = Status.BOUNDARY, points[:, at_limit, extra.limit_end]
    status[scores.min(axis=1) >= top - noise] = Status.FLAT
    status[~np.isfinite(top)] = Status.OFF_RANGE if extra.ends_in_a_spike else Status.NO_OPTIMUM
    return Solution(np.where(status <= Status.BOUNDARY, point, np.nan), status)
