"""Newton's method on many small problems at once. One that fails does not disturb the others."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from bayescens.likelihood.objective import Derivatives, Objective
from bayescens.search.native_newton import RULES, Rules, maximize_concave
from bayescens.support.arguments import Array

Smooth: TypeAlias = Callable[[Array, Array], Derivatives]
"""A function with two derivatives, of points and of the sample that each belongs to."""


FOR_THE_VALUE = RULES._replace(step=np.inf, gain=1e-8)
"""Where only the highest value is wanted, a search may also end on a level ridge."""

# A value from quadrature is not quite the integral of its gradient. So one of the last, short steps
# of Newton's method is taken even if it seems to lose a little.
_TRUSTED_STEP = 0.01
_TRUSTED_LOSS = 1e-4


class Optimum(NamedTuple):
    """Where each search ended. The derivatives are from just before the last, tiny step."""

    point: Array
    value: Array
    gradient: Array
    hessian: Array
    converged: Array


def _products(lines: Array, weights: Array) -> Array | float:
    """Add up along the axis before the last, with these weights."""
    if len(weights) < 2:
        return lines[..., 0, :] * weights[0] if len(weights) else 0.0
    return np.einsum("...jp,jp->...p", lines, weights)


def cholesky(matrix: Array) -> Array:
    """Factor matrices stacked along the last axis. One that is not positive definite gives NaN."""
    k = len(matrix)
    factor = np.zeros_like(matrix)
    with np.errstate(all="ignore"):
        for j in range(k):
            rest = matrix[j:, j] - _products(factor[j:, :j], factor[j, :j])
            factor[j, j] = np.sqrt(
                np.where(rest[0] > RULES.rounding * matrix[j, j], rest[0], np.nan)
            )
            factor[j + 1 :, j] = rest[1:] / factor[j, j]
    return factor


def solve(matrix: Array, vector: Array) -> Array:
    """Solve positive definite systems stacked along the last axis. Others give NaN."""
    factor, x, k = cholesky(matrix), np.array(vector, dtype=float), len(matrix)
    with np.errstate(all="ignore"):
        for i in range(k):
            x[i] = (x[i] - _products(x[:i].swapaxes(0, -2), factor[i, :i])) / factor[i, i]
        for i in reversed(range(k)):
            later = _products(x[i + 1 :].swapaxes(0, -2), factor[i + 1 :, i])
            x[i] = (x[i] - later) / factor[i, i]
    return x


def inverse(matrix: Array) -> Array:
    """Invert positive definite matrices stacked along the last axis. Others give NaN."""
    identity = np.eye(len(matrix))[:, :, None] * np.ones(matrix.shape[2])
    return solve(matrix, identity)


def _uphill(curvature: Array, gradient: Array) -> Array:
    """Give a rising direction where the function is not concave, by flipping its curvature."""
    scale = np.sqrt(np.abs(np.diagonal(curvature)))
    scale = np.where(scale > 1e-100, scale, 1.0)
    scaled = np.moveaxis(curvature, -1, 0) / scale[:, :, None] / scale[:, None, :]
    values, vectors = np.linalg.eigh(np.nan_to_num(scaled))
    along = np.einsum("pij,pi->pj", vectors, gradient.T / scale) / np.maximum(np.abs(values), 1e-10)
    return (np.einsum("pij,pj->pi", vectors, along) / scale).T


def _finite(found: Derivatives) -> Array:
    return np.isfinite(found.value + found.gradient.sum(axis=0) + found.hessian.sum(axis=(0, 1)))


def free_axes(size: int, held: Sequence[int]) -> Array | slice:
    """Index the coordinates that are not held: by a slice, which copies nothing, if one serves."""
    if list(held) == list(range(len(held))):
        return slice(len(held), size)
    return np.delete(np.arange(size), held)


def pulled(function: Smooth, anchor: Array, precision: Array) -> Smooth:
    """Add the log density of independent normal laws. Both arrays have a column for each sample."""

    def restrained(points: Array, samples: Array) -> Derivatives:
        value, gradient, hessian = function(points, samples)
        distance = points - anchor[:, samples]
        pull = precision[:, samples] * distance
        bend = np.eye(len(points))[:, :, None] * precision[:, samples]
        return Derivatives(
            value - (pull * distance).sum(axis=0) / 2, gradient - pull, hessian - bend
        )

    return restrained


def maximize(
    function: Smooth,
    start: Array,
    samples: Array | None = None,
    *,
    held: Sequence[int] = (),
    iterations: int = 200,
    rules: Rules = RULES,
) -> Optimum:
    """Maximize from each column of `start`, with the coordinates in `held` staying put.

    A search converges only where the function is concave and the step is tiny. So one that runs
    off to infinity, or along a flat ridge, is never taken for a maximum.
    """
    point = np.array(start, dtype=float, order="C")
    samples = np.arange(point.shape[1]) if samples is None else samples
    free = [axis for axis in range(len(point)) if axis not in held]
    quick = isinstance(function, Objective) and maximize_concave(
        function, point, samples, free, iterations
    )
    if not quick:
        return _search(function, point, samples, held, iterations, rules)
    found = Optimum(point, *quick[0], quick[1])
    if not found.converged.all():
        rest = np.flatnonzero(~found.converged)
        later = _search(function, point.take(rest, axis=1), samples[rest], held, iterations, rules)
        for whole, part in zip(found, later, strict=True):
            whole[..., rest] = part
    return found


def _search(
    function: Smooth,
    point: Array,
    samples: Array,
    held: Sequence[int],
    iterations: int,
    rules: Rules,
) -> Optimum:
    free = free_axes(len(point), held)
    with np.errstate(all="ignore"):
        value, gradient, hessian = found = function(point, samples)
        usable = _finite(found)
        value[~usable] = -np.inf
        converged = usable & (len(held) == len(point))
        active, radius = np.flatnonzero(usable & ~converged), np.full(len(samples), RULES.radius)
        for _ in range(iterations):
            if not len(active):
                break
            slope = gradient[free].take(active, axis=-1)
            curvature = -hessian[free][:, free].take(active, axis=-1)
            step = solve(curvature, slope)
            concave = np.isfinite(step[0])
            if not concave.all():
                step[:, ~concave] = _uphill(curvature[:, :, ~concave], slope[:, ~concave])
            size, gain = np.abs(step).max(axis=0), (slope * step).sum(axis=0) / 2

            is_tiny = concave & (size < RULES.step)
            is_short = concave & (size < _TRUSTED_STEP) & (gain < _TRUSTED_LOSS)
            done = (is_tiny | np.isinf(rules.step)) & (gain < rules.gain)
            if done.any():
                axes = np.arange(len(point))[free]
                point[np.ix_(axes, active[done])] += (step * is_tiny)[:, done]
                value[active[done]] += gain[done]
                converged[active[done]] = True
            going = ~done & (size > 0) & (radius[active] > 1e-14)
            if not going.all():
                active, step, size = active[going], step[:, going], size[going]
                if not len(active):
                    break

            length = np.minimum(size, radius[active])
            trial = point.take(active, axis=1)
            trial[free] += step * (length / size)
            found, before = function(trial, samples[active]), value[active]
            slack = RULES.rounding * (1 + np.abs(before)) + _TRUSTED_LOSS * is_short[going]
            better = _finite(found) & (found.value >= before - slack)
            radius[active] = np.where(better, np.maximum(radius[active], 2 * length), length / 4)
            moved = _where(better, active, len(samples))
            for kept, new in zip((point, value, gradient, hessian), (trial, *found), strict=True):
                kept[..., moved] = new if better.all() else new[..., better]
    return Optimum(point, value, gradient, hessian, converged)


def _where(better: Array, active: Array, total: int) -> Array | slice:
    """Index the searches that moved: by a slice, which is much faster, when all of them did."""
    return slice(None) if len(active) == total and better.all() else active[better]
