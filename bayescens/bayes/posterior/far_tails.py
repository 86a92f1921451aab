"""`FarTails`: the parts of a posterior that draws or nodes seldom reach.

An expectation can rest on them, or be infinite because of them, while the draws show nothing. So
each coordinate is walked outward in both directions, as far as floating point allows, with the
others at their most probable values. Laplace's formula gives the mass about each step.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.special import logsumexp

from bayescens.bayes.posterior.density import Posterior, log_prior
from bayescens.bayes.priors.joint import JointPrior
from bayescens.data.batch import Batch
from bayescens.likelihood.log_likelihood import log_likelihood
from bayescens.model.model import Model
from bayescens.results.quantities import Quantity
from bayescens.search.newton import FOR_THE_VALUE, Smooth, cholesky, maximize
from bayescens.support.arguments import Array
from bayescens.support.errors import DataError

LogDensity: TypeAlias = Callable[[Array, Array], Array]
"""A function of points, and of the sample that each belongs to."""

_STEPS = 20
_NODES_TO_A_STEP = 3
_ITERATIONS = 12
_FARTHEST = 690.0
# Each step goes so many times as far out. Once the log density has fallen far, they lengthen.
_GROWTH = 1.5
_FAST_GROWTH = 4.0
_FAR_DOWN = 300.0


class FarTails(NamedTuple):
    """Nodes along each path, of which each coordinate has two."""

    points: Array
    """With the axes (coordinate, sample, path, node)."""
    log_weights: Array
    """The share of the posterior about each node, and nothing for those that are not far."""

    def values(self, model: Model, quantity: Quantity) -> Array:
        """Give a quantity with the axes (sample, entry, path, node)."""
        values = np.full((*self.log_weights.shape, len(quantity)), np.nan)
        if (has_weight := self.log_weights > -np.inf).any():
            # A user's function may leave its usual range out there, and is then refused.
            with np.errstate(all="ignore"), suppress(DataError):
                linked = quantity.linked(model, self.points[:, has_weight, None])
                values[has_weight] = quantity.natural(linked)
        return np.moveaxis(values, -1, 1)

    def within(self, center: Array, taken: Any, places: Any) -> FarTails:
        """Put the coordinates `taken` at `places` in a longer point, which is else at `center`."""
        points = center[:, None, None, None] + np.zeros(self.log_weights.shape)
        points[places] = self.points[taken]
        return self._replace(points=points)

    def with_new_lots(self, spread: int, effect: int) -> FarTails:
        """Add paths on which a new lot lies as many standard deviations out as the spread is large.

        That is where the mean of a new lot's life, or of its reciprocal, has most of its weight.
        """
        rising = [2 * spread + 1]
        each = [self]
        with np.errstate(all="ignore"):
            variance = np.exp(2 * self.points[spread][:, rising])
            logs = np.nan_to_num(
                self.log_weights[:, rising] - variance / 2, nan=-np.inf, neginf=-np.inf
            )
        for side in (-1, 1):
            points = self.points[:, :, rising]
            points[effect] = side * variance
            each.append(FarTails(points, logs))
        return FarTails.joined(each)

    @classmethod
    def joined(cls, each: Sequence[FarTails]) -> FarTails:
        """Put paths side by side."""
        points, log_weights = zip(*each, strict=True)
        return cls(np.concatenate(points, axis=2), np.concatenate(log_weights, axis=1))


def beyond_draws(priors: JointPrior, batch: Batch, draws: Array) -> FarTails:
    """Give the tails of one sample that its draws reach once or not at all."""
    model, transform = priors.model, priors.model.transform
    likelihood = log_likelihood(model, batch)
    guide = likelihood + log_prior(priors.compiled(), 1)

    def log_density(points: Array, samples: Array) -> Array:
        by_link = transform.log_jacobian(transform.linked(points)).sum(axis=0)
        prior = priors.log_densities(points).sum(axis=0) + by_link + transform.log_volume(points)
        return np.asarray(likelihood(points, samples, order=0).value + prior)

    least, low, center, high, most = np.quantile(draws, [0, 0.16, 0.5, 0.84, 1], axis=1)[..., None]
    seen = np.array([least, most])
    return _far_tails(model, guide, log_density, center, (high - low) / 2, seen, 1 / draws.shape[1])


def of_each_sample(posterior: Posterior, log_density: LogDensity, rare: float) -> FarTails:
    """Give the tails that hold less than the share `rare`, for a batch."""
    size, samples = posterior.standardizer.mode.shape
    with np.errstate(all="ignore"):
        about, _ = posterior.standardizer(np.eye(size, size + 1, 1), np.arange(samples))
    center = about[..., 0]
    spread = np.linalg.norm(about[..., 1:] - center[..., None], axis=2)
    unknown = np.full(center.shape, np.inf)
    seen = np.array([-unknown, unknown])
    return _far_tails(posterior.model, posterior.density, log_density, center, spread, seen, rare)


def _far_tails(
    model: Model,
    guide: Smooth,
    log_density: LogDensity,
    center: Array,
    spread: Array,
    seen: Array,
    rare: float,
) -> FarTails:
    """Give the tails that hold less than the share `rare`, or lie beyond the two ends in `seen`.

    The paths follow `guide`, which is near to `log_density` and has derivatives. `center` and
    `spread` have the axes (coordinate, sample).
    """
    size, samples = center.shape
    both = np.tile(np.arange(samples), 2)
    side = np.repeat([-1.0, 1.0], samples)
    all_points, all_weights = [], []
    with np.errstate(all="ignore"):
        for axis in range(size):
            first_step = side * spread[axis, both]
            walked = _walk(model, guide, log_density, axis, center[:, both], both, first_step)
            points, logs = _filled_in(axis, *walked)
            total = logsumexp(np.hstack([logs[:samples], logs[samples:]]), axis=1)
            logs = np.nan_to_num(logs - total[both, None], nan=-np.inf, neginf=-np.inf)
            beyond = np.logaddexp.accumulate(logs[:, ::-1], axis=1)[:, ::-1]
            is_unseen = side[:, None] * (points[axis] - seen[:, axis].reshape(-1, 1)) > 0
            logs = np.where(is_unseen | (beyond < np.log(rare)), logs, -np.inf)
            all_points += np.split(points, 2, axis=1)
            all_weights += np.split(logs, 2)
    return FarTails(np.stack(all_points, axis=2), np.stack(all_weights, axis=1))


def _walk(
    model: Model,
    guide: Smooth,
    log_density: LogDensity,
    axis: int,
    start: Array,
    samples: Array,
    first_step: Array,
) -> tuple[Array, Array]:
    """Give the points of each path, and the coordinate's marginal log density at them."""
    points = np.full((*start.shape, _STEPS), np.nan)
    logs = np.full((len(samples), _STEPS), -np.inf)
    log_widths = np.zeros(len(samples))
    going = np.flatnonzero(np.isfinite(start.sum(axis=0) + first_step))
    guess = start[:, going]
    for step in range(_STEPS):
        if not len(going):
            break
        found = guess
        if len(start) > 1:
            top = maximize(
                guide,
                guess,
                samples[going],
                held=[axis],
                iterations=_ITERATIONS,
                rules=FOR_THE_VALUE,
            )
            others = np.delete(np.delete(top.hessian, axis, 0), axis, 1)
            own = -np.log(np.diagonal(cholesky(-others))).sum(axis=1)
            log_widths[going] = np.where(top.converged & np.isfinite(own), own, log_widths[going])
            found = top.point
        heights = log_density(found, samples[going]) + log_widths[going]
        # A mixture's components in another order are the same law over again.
        is_usable = np.isfinite(heights) & (model.search_plan.in_order(found) == found).all(axis=0)
        going = going[is_usable]
        points[:, going, step] = found[:, is_usable]
        logs[going, step] = heights[is_usable]
        going = going[np.abs(points[axis, going, step] - start[axis, going]) < _FARTHEST - 1]
        guess = _next_guess(axis, points[:, going, : step + 1], logs[going], first_step[going])
    return points, logs


def _next_guess(axis: int, points: Array, logs: Array, first_step: Array) -> Array:
    """Go on in a straight line from the last two points."""
    last = points[..., -1]
    if points.shape[2] == 1:
        return last + np.eye(len(points))[:, [axis]] * first_step
    distance = np.abs(last[axis] - points[axis, :, 0])
    is_far_down = logs[:, points.shape[2] - 1] < logs.max(axis=1) - _FAR_DOWN
    stride = distance * (np.where(is_far_down, _FAST_GROWTH, _GROWTH) - 1)
    stride = np.minimum(np.maximum(stride, np.abs(first_step)), _FARTHEST - distance)
    direction = last - points[..., -2]
    return np.asarray(last + direction * stride / np.abs(direction[axis]))


def _filled_in(axis: int, points: Array, logs: Array) -> tuple[Array, Array]:
    """Put nodes along each step, and give the log of the mass about each."""
    parts = (np.arange(_NODES_TO_A_STEP) + 0.5) / _NODES_TO_A_STEP
    nodes = points[..., :-1, None] + np.diff(points)[..., None] * parts
    heights = logs[:, :-1, None] * (1 - parts) + logs[:, 1:, None] * parts
    masses = heights + np.log(np.abs(np.diff(points[axis])))[..., None]
    masses = np.where(np.isnan(masses), -np.inf, masses)
    return nodes.reshape(*points.shape[:2], -1), masses.reshape(len(logs), -1)
