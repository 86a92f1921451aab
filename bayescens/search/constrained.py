"""The profile likelihood: the highest likelihood at which a quantity has a given value.

One coordinate is solved for, so that the quantity keeps its value, and the others are maximized.
The likelihood's derivatives are the graph's. The quantity's are differences.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bayescens.likelihood.objective import Derivatives
from bayescens.search.newton import FOR_THE_VALUE, Smooth, maximize
from bayescens.support.arguments import Array

_FEW_COORDINATES = 4
_ROUNDS = 3
_NUDGE = 1e-5
# A bend below this share of the slope, both in standard errors, is none.
_STRAIGHT = 1e-5
_ITERATIONS_IN_A_ROUND = 12


class Constraint(NamedTuple):
    """A quantity for each of many problems, which run along the last axis."""

    quantity: Callable[[Array, Array], Array]
    """Of points, and of the problem that each belongs to."""
    errors: Array
    """Each coordinate's standard error, or a guess."""
    location: int | None
    """A coordinate that takes most quantities over their whole range, if there is one."""
    pairs: list[tuple[int, int]]
    """The coordinates in which the quantity may have a mixed derivative."""
    gap: Callable[[Array, Array, Array], Array] | None = None
    """Of points, problems and targets: 0 where the quantity is at its target, and cheaper."""

    @classmethod
    def near(
        cls,
        quantity: Callable[[Array, Array], Array],
        points: Array,
        errors: Array,
        location: int | None,
    ) -> Constraint:
        """Give it with few differences to take, judged at the first problems' points."""
        whole = cls(quantity, errors, location, list(itertools.combinations(range(len(points)), 2)))
        if len(points) <= _FEW_COORDINATES:
            return whole
        is_mixed = np.zeros((len(points),) * 2, dtype=bool)
        for problem, point in enumerate(points.T):
            which, error = np.array([problem]), errors[:, problem]
            pairs = list(itertools.combinations(whole.bent_axes(point, which), 2))
            gradient, hessian = whole._replace(pairs=pairs).derivatives(point[:, None], which)
            bend = np.abs(hessian[..., 0]) * np.outer(error, error)
            is_mixed |= ~(bend < _STRAIGHT * np.abs(gradient[:, 0] * error).max())
        return whole._replace(pairs=[pair for pair in whole.pairs if is_mixed[pair]])

    def bent_axes(self, point: Array, problem: Array) -> list[int]:
        """Give the axes whose slope changes along a random move. No other is in a mixed pair."""
        move = np.random.default_rng(0).uniform(50, 150, (len(point), 1)) * self.steps(problem)
        both = point[:, None] + move * [0, 1]
        gradients = self._replace(pairs=[]).derivatives(both, np.repeat(problem, 2))[0]
        here, there = (gradients * self.errors[:, problem]).T
        return np.flatnonzero(
            ~(np.abs(there - here) < 0.01 * _STRAIGHT * np.abs(here).max())
        ).tolist()

    def steps(self, problems: Array) -> Array:
        """Give a small step in each coordinate."""
        return 1e-3 * np.minimum(self.errors[:, problems], 1.0)

    def axes(self, gradient: Array, problems: Array, held: Sequence[int]) -> Array:
        """Choose what to solve for: the location, unless another moves the quantity far more."""
        effect = np.nan_to_num(np.abs(gradient) * self.errors[:, problems])
        if self.location is not None:
            effect[self.location] *= 10
        effect[list(held)] = -1
        return np.argmax(effect, axis=0)

    def approximated(self, point: Array) -> Constraint:
        """Give a cheap quantity with the first problem's level at `point`, to second order."""
        first = np.zeros(1, dtype=int)
        gradient, hessian = self.derivatives(point[:, None], first)
        (axis,) = self.axes(gradient, first, ())
        # A move along the level set, for each move of the coordinates that are not solved for.
        along = np.eye(len(point))
        along[axis] -= gradient[:, 0] / gradient[axis]
        bend = along.T @ hessian[..., 0] @ along

        def quantity(points: Array, _: Array) -> Array:
            move = np.moveaxis(points, 0, -1) - point
            return move @ gradient[:, 0] + (move @ bend * move).sum(axis=-1) / 2

        return self._replace(quantity=quantity)

    def met(self, points: Array, problems: Array, way: Array, targets: Array) -> Array:
        """Move each point along its `way`, an axis, to its target. Give NaN where that fails."""
        points = points.copy()
        active = np.arange(points.shape[1])
        nudges = 1e-3 * (self.steps(problems) * way).sum(axis=0)
        for _ in range(20):
            here, nudge = points[:, active], nudges[active]
            both = np.stack([here, here + nudge * way[:, active]], axis=1)
            value, ahead = self.quantity(both, problems[active])
            move = (targets[active] - value) * nudge / (ahead - value)
            points[:, active] = here + move * way[:, active]
            active = active[np.abs(move) > 1e-2 * nudge + 1e-13 * np.abs(here).max(axis=0)]
            if not len(active):
                break
        points[:, active] = np.nan
        return points

    def derivatives(self, points: Array, problems: Array) -> tuple[Array, Array]:
        """Give the quantity's gradient and Hessian."""
        k = len(points)
        unit = np.eye(k)
        steps = self.steps(problems)
        ways = np.array([*unit, *(unit[i] + unit[j] for i, j in self.pairs)]).T
        moves = np.hstack([ways, -ways, np.zeros((k, 1))])[:, :, None] * steps[:, None]
        values = self.quantity(points[:, None] + moves, problems)
        ahead, behind, here = values[: ways.shape[1]], values[ways.shape[1] : -1], values[-1]
        bend = ahead + behind - 2 * here
        hessian = np.zeros((k, k, points.shape[1]))
        hessian[range(k), range(k)] = bend[:k]
        for (i, j), both in zip(self.pairs, bend[k:], strict=True):
            hessian[i, j] = hessian[j, i] = (both - bend[i] - bend[j]) / 2
        return (ahead - behind)[:k] / (2 * steps), hessian / (steps * steps[:, None])


class Profile(NamedTuple):
    """The profile likelihood at a value of each problem's quantity."""

    point: Array
    value: Array
    slope: Array
    """The derivative of `value` by the quantity."""
    converged: Array


def constrained_maximum(
    likelihood: Smooth,
    constraint: Constraint,
    start: Array,
    problems: Array,
    targets: Array,
    held: Sequence[int] = (),
) -> Profile:
    """Maximize from each column of `start`, with its problem's quantity at its target."""
    if gap := constraint.gap:
        target_of = np.zeros(problems.max(initial=0) + 1)
        target_of[problems] = targets
        level = constraint._replace(
            quantity=lambda points, which: gap(points, which, target_of[which]), gap=None
        )
        top = constrained_maximum(likelihood, level, start, problems, 0 * targets, held)
        with np.errstate(all="ignore"):
            before, after = (gap(top.point, problems, targets + x) for x in (-_NUDGE, _NUDGE))
            return top._replace(slope=top.slope * (before - after) / (2 * _NUDGE))
    k, n = start.shape
    best = Profile(start.copy(), np.full(n, -np.inf), np.full(n, np.nan), np.zeros(n, dtype=bool))
    way = np.zeros((k, n))

    def reduced(moved: Array, which: Array) -> Derivatives:
        """Give the likelihood as level along `way`, and bent there so as to be solvable."""
        solved, latest = way[:, which], best.point[:, which]
        move = (moved - latest) * (1 - solved)
        expected = np.nan_to_num(
            (gradients[:, which] * move).sum(axis=0) / (gradients[:, which] * solved).sum(axis=0)
        )
        points = constraint.met(
            latest + move - solved * expected, problems[which], solved, targets[which]
        )
        found = likelihood(points, problems[which])
        gradient, hessian = constraint.derivatives(points, problems[which])
        ratio = gradient / (gradient * solved).sum(axis=0)
        rise = (found.gradient * solved).sum(axis=0)
        multiplier = rise / (gradient * solved).sum(axis=0)
        curvature = found.hessian - multiplier * hessian
        curvature -= ratio[:, None] * (curvature * solved[:, None]).sum(axis=0)
        curvature -= ratio * (curvature * solved).sum(axis=1)[:, None]
        curvature -= solved * solved[:, None]
        is_best = (found.value > best.value[which]) & np.isfinite(curvature.sum(axis=(0, 1)))
        kept = which[is_best]
        for whole, part in zip(
            (*best[:3], gradients), (points, found.value, multiplier, gradient), strict=True
        ):
            whole[..., kept] = part[..., is_best]
        return Derivatives(found.value, found.gradient - ratio * rise, curvature)

    with np.errstate(all="ignore"):
        gradients = constraint.derivatives(start, problems)[0]
        rest = np.arange(n)
        # On the way, another part of the model may come to decide the quantity.
        for _ in range(_ROUNDS):
            way[:, rest] = np.eye(k)[:, constraint.axes(gradients[:, rest], problems[rest], held)]
            found = maximize(
                reduced,
                best.point[:, rest],
                rest,
                held=held,
                iterations=_ITERATIONS_IN_A_ROUND,
                rules=FOR_THE_VALUE,
            )
            best.converged[rest] = found.converged
            if not len(rest := rest[~found.converged & np.isfinite(found.value)]):
                break
    return best
