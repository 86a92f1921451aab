"""The profile search: how far a quantity goes before its profile likelihood has fallen to a cut.

A *walk* follows the profile outward from a point inside the region, by Newton's method on the root
of the deviance, which is nearly linear. One walk serves where the region is round. Elsewhere
several set out: from slices along a scanned coordinate, from other peaks, and from around the edge.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayescens.likelihood.objective import Derivatives
from bayescens.numerics.roots import Trial, find_root
from bayescens.search.constrained import Constraint, Profile, constrained_maximum
from bayescens.search.newton import FOR_THE_VALUE, Smooth, maximize, solve
from bayescens.support.arguments import Array

# A quantity that still moves this much on its link's scale, far along a ridge, has no bound.
DRIFT = 0.02
QUICK_STEPS = 12
PATIENT_STEPS = 60
# Once a coordinate has gone this far, a walk is on a ridge.
FAR = 30.0
_LOG_OF_OVERFLOW = 709.0
_RAYS_TO_A_COORDINATE = 60
_MOST_ROWS_IN_ALL = 1_000_000
_LONGEST_RAY = 12.0
_HALVINGS = 8
_BEST_RAYS = 3
# Rays that are closer than this, by their cosine, lead to the same peak.
_ALIKE = 0.7


class Edge(NamedTuple):
    """Where each walk ended."""

    value: Array
    """The quantity: inf where the region has no end that way."""
    point: Array
    """The last that was inside, or on the edge."""
    is_met: Array
    """Whether it came to the cut, and was not stopped before."""


def _walk(
    profile: Callable[[Array, Array, Array], Profile],
    start: Edge,
    heights: tuple[Array, Array, Array],
    scale: Array,
    farthest: Array | float,
    steps: int,
) -> Edge:
    """Walk by `profile`, a function of points, their walks and targets, in steps of about `scale`.

    `heights` are the log-likelihoods at the top, at the start and at the cut.
    """
    top, here, cut = heights
    wanted = np.sqrt(2 * np.maximum(top - cut, 0))
    inside, latest = start.point.copy(), start.point.copy()
    reached = np.zeros(len(top))
    farthest = np.broadcast_to(farthest, len(top))

    def trial(distance: Array, walks: Array) -> Trial:
        found = profile(latest[:, walks], walks, start.value[walks] + distance)
        root = np.sqrt(2 * np.maximum(top[walks] - found.value, 0))
        miss = wanted[walks] - root
        # A value above the cut is proof enough. One below must be a maximum, or from close by.
        is_inside = miss > 0
        is_sure = found.converged | (distance - reached[walks] < scale[walks] / 8)
        is_close = found.converged & (np.abs(miss) < 1e-4)
        kept = is_inside | is_close
        inside[:, walks[kept]] = found.point[:, kept]
        reached[walks[kept]] = distance[kept]
        latest[:, walks] = np.where(found.converged & (miss > -1), found.point, inside[:, walks])
        newton = np.where(root > 0, np.maximum(distance - miss * root / found.slope, 0), np.nan)
        is_open = is_inside & (distance > farthest[walks])
        return Trial(
            np.where(is_inside, -1, is_sure),
            np.where(is_open, distance, newton),
            is_close | is_open,
        )

    first = scale * np.maximum(wanted - np.sqrt(2 * np.maximum(top - here, 0)), 0)
    can_move = (scale > 0) & (wanted > 1e-4) & np.isfinite(start.value)
    distance, is_met = find_root(
        trial, np.where(can_move, first, np.nan), (0.0, np.inf), steps, 1e-6 * scale, scale
    )
    is_open = reached > farthest
    distance = np.where(is_open, np.inf, np.where(is_met, distance, reached))
    return Edge(start.value + distance, inside, is_met | is_open | (scale == 0) | (wanted <= 1e-4))


def _spread(hessian: Array, gradient: Array, held: Sequence[int], otherwise: Array) -> Array:
    """Give a quantity's standard error, but no more than it moves while a coordinate moves by 1."""
    free = np.delete(np.arange(len(gradient)), held)
    along = solve(-hessian[free][:, free], gradient[free])
    variance = (along * gradient[free]).sum(axis=0)
    spread = np.minimum(np.sqrt(variance), variance / np.abs(along).max(axis=0, initial=0))
    return np.where(np.isfinite(spread), spread, otherwise)


def coordinate_edge(
    likelihood: Smooth,
    start: Array,
    samples: Array,
    cut: Array,
    axis: int,
    side: Array,
    farthest: Array | float,
    held: Sequence[int] = (),
) -> Edge:
    """Follow one coordinate's profile to its `side`, -1 or 1, from the top of a slice."""

    def profile(points: Array, walks: Array, targets: Array) -> Profile:
        points[axis] = side[walks] * targets
        found = maximize(
            likelihood,
            points,
            samples[walks],
            held=sorted({axis, *held}),
            iterations=40,
            rules=FOR_THE_VALUE,
        )
        return Profile(
            found.point, found.value, side[walks] * found.gradient[axis], found.converged
        )

    with np.errstate(all="ignore"):
        here = likelihood(start, samples)
        unit = np.eye(len(start))[:, [axis]] * np.ones(len(samples))
        scale = np.minimum(_spread(here.hessian, unit, held, np.ones(1)), farthest / 4)
        first = Edge(side * start[axis], start, np.zeros(len(samples), dtype=bool))
        edge = _walk(profile, first, (here.value, here.value, cut), scale, farthest, PATIENT_STEPS)
    is_open = ~edge.is_met & (np.abs(edge.point - start).max(axis=0) > FAR)
    return edge._replace(value=side * np.where(is_open, np.inf, edge.value))


def spread_edge(
    likelihood: Smooth,
    start: Array,
    samples: Array,
    cut: Array,
    side: int,
    held: Sequence[int] = (),
) -> Array:
    """Give the points at which the last coordinate, a log spread, leaves each region."""
    sides = np.full(len(samples), side)
    farthest = np.maximum(side * (side * FAR - start[-1]), 1)
    return coordinate_edge(
        likelihood, start, samples, cut, len(start) - 1, sides, farthest, held
    ).point


@dataclass(frozen=True, eq=False)
class ProfileSearch:
    """Many problems, along the last axis: a quantity's highest value in a likelihood region."""

    likelihood: Callable[..., Derivatives]
    """Of points, the problem that each belongs to, and an `order` of derivatives."""
    constraint: Constraint
    center: Array
    top: Array
    cut: Array
    farthest: float
    """A quantity that rises by more than this, and by so many standard errors, has no bound."""

    def walk(
        self,
        start: Array,
        problems: Array,
        steps: int,
        held: Sequence[int] = (),
        allowed: Callable[[Array, Array], Array] | None = None,
    ) -> Edge:
        """Walk from each point, with some axes `held`, or only where it is `allowed`."""

        def likelihood(points: Array, walks: Array) -> Derivatives:
            found = self.likelihood(points, problems[walks])
            if allowed:
                return found._replace(value=np.where(allowed(points, walks), found.value, np.nan))
            return found

        constraint = self.constraint._replace(
            quantity=lambda points, walks: self.constraint.quantity(points, problems[walks]),
            errors=self.constraint.errors[:, problems],
        )

        if gap := constraint.gap:
            constraint = constraint._replace(gap=lambda x, walks, at: gap(x, problems[walks], at))

        def profile(points: Array, walks: Array, targets: Array) -> Profile:
            return constrained_maximum(likelihood, constraint, points, walks, targets, held)

        walks = np.arange(len(problems))
        here = self.likelihood(start, problems)
        gradient = constraint.derivatives(start, walks)[0]
        gradient[list(held)] = 0
        rough = np.nansum(np.abs(gradient) * 1e3 * constraint.steps(walks), axis=0)
        scale = _spread(here.hessian, gradient, held, rough)
        first = Edge(constraint.quantity(start, walks), start, np.zeros(len(walks), dtype=bool))
        heights = (here.value if held else self.top[problems], here.value, self.cut[problems])
        size = np.nansum(np.abs(gradient) * constraint.errors, axis=0).clip(min=1)
        edge = _walk(profile, first, heights, scale, self.farthest * size, steps)
        if len(stopped := np.flatnonzero(~edge.is_met)):
            is_open = self._is_open(start[:, stopped], edge.point[:, stopped], problems[stopped])
            edge.value[stopped[is_open]] = np.inf
        value = np.where(np.isnan(edge.value), -np.inf, edge.value)
        return Edge(value, edge.point, edge.is_met | np.isposinf(value))

    def _is_open(self, start: Array, end: Array, problems: Array) -> Array:
        """Tell whether walks stopped before the cut because the region has no end there.

        Either the quantity is infinite close by, or it still rises where a far ridge overflows.
        """
        k = len(start)
        moves = 4 * np.hstack([np.zeros((k, 1)), np.eye(k), -np.eye(k)])
        around = end[:, None] + moves[:, :, None] * self.constraint.steps(problems)[:, None]
        heights = self.likelihood(around.reshape(k, -1), np.tile(problems, 2 * k + 1), 0).value
        room = heights.reshape(2 * k + 1, -1) - self.cut[problems]
        values = self.constraint.quantity(around, problems)
        rise = values[0] - self.constraint.quantity(end + (start - end) / 4, problems)
        before, after = (np.abs(x - self.center[:, problems]).max(axis=0) for x in (start, end))
        is_at_overflow = (np.abs(np.abs(end) - _LOG_OF_OVERFLOW) < FAR).any(axis=0)
        drifts = (after > before + FAR) & (is_at_overflow | (room[0] > 0.02)) & (rise > DRIFT)
        return drifts | (np.isposinf(values) & (room >= 0)).any(axis=0)

    def around_the_edge(self, spread: Array, problems: Array, rows: int) -> Array:
        """Give the best few of many points just inside the edge, with the axes (k, few, problem).

        They lie on rays whose directions are even by `spread`, the root of a covariance.
        """
        center = self.center[:, problems]
        k = len(center)
        n = np.clip(_MOST_ROWS_IN_ALL // rows, 2 * k, _RAYS_TO_A_COORDINATE * k)
        directions = np.random.default_rng(0).normal(size=(k, n))
        directions /= np.linalg.norm(directions, axis=0)
        rays = _LONGEST_RAY * np.einsum("ijp,jn->inp", spread, directions)
        shares = np.zeros(rays.shape[1:])
        for step in 0.5 ** np.arange(1, _HALVINGS + 1):
            points = (center[:, None] + rays * (shares + step)).reshape(k, -1)
            heights = self.likelihood(points, np.tile(problems, n), 0).value.reshape(shares.shape)
            shares += step * (heights >= self.cut[problems])
        points = center[:, None] + rays * shares
        values = self.constraint.quantity(points, problems)
        values = np.where(np.isnan(values), -np.inf, values)
        best = []
        for _ in range(_BEST_RAYS):
            best.append(np.argmax(values, axis=0))
            values[directions.T @ directions[:, best[-1]] > _ALIKE] = -np.inf
        return points[:, best, np.arange(len(problems))]
