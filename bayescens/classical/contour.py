"""The set where the log-likelihood is above a cut, traced one coordinate at a time.

Each coordinate runs between its profile limits, given the coordinates before it. That follows
curved and open regions, which rays from the maximum would miss.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bayescens.classical.search import grid_above
from bayescens.data.batch import Batch
from bayescens.data.checks import Array
from bayescens.families.parameter import Role
from bayescens.likelihood.newton import Optimum, inverse, maximize
from bayescens.likelihood.objective import log_likelihood
from bayescens.model.base import Model

# A coordinate this far from its best value is, to every purpose, at its end.
_FARTHEST = {Role.LOCATION: 1e8, Role.SLOPE: 12.0, Role.OTHER: 300.0}


class _Span(NamedTuple):
    """One coordinate's range, with the lower end in line 0 and the upper end in line 1."""

    ends: Array
    open: Array
    scale: Array


class Contour:
    """One region for each of `samples`, above the `cut` given for it. `top` is the MLE's point."""

    def __init__(self, model: Model, batch: Batch, top: Array, samples: Array, cut: Array) -> None:
        self.model, self.samples, self.cut = model, samples, cut
        self.k = len(top)
        self._batch, self._likelihood = batch, log_likelihood(model, batch)
        self._top = self._climb(top[:, samples], np.arange(len(samples)), self.k)
        self._first = self._span(self._top, 0, np.arange(len(samples)))

    @property
    def is_open(self) -> Array:
        """Which regions reach the end of their first coordinate's range."""
        return np.asarray(self._first.open.any(axis=0))

    def lattice(self, axes: Sequence[Array]) -> tuple[Array, Array]:
        """Map a lattice in the cube [-1, 1] ** k onto each region.

        ``axes[j]`` has a line for each region. The result has the axes (coordinate, region, node).
        It is NaN in the gaps of a region. The second array is 1 or -1 on open ends.
        """
        regions, here = np.arange(len(self.samples)), self._top
        opened = np.zeros((self.k, len(regions)))
        for j, axis in enumerate(axes):
            span = self._first if j == 0 else self._span(here, j, regions)
            s, parent = axis[regions].ravel(), np.repeat(np.arange(len(regions)), axis.shape[1])
            side, point = (s > 0).astype(int), here.point[:, parent]
            if j in self.model.search_plan.scanned:
                low, high = np.arcsinh(span.ends[:, parent])
                point[j] = np.sinh((low + high) / 2 + (high - low) / 2 * np.sin(np.pi / 2 * s))
            else:
                # Nodes crowd near the ends, where a region is round, and near the maximum.
                reach = np.arcsinh((span.ends[side, parent] - point[j]) / span.scale[parent])
                point[j] += span.scale[parent] * np.sinh(reach * np.sin(np.pi / 2 * np.abs(s)))
            regions, opened = regions[parent], opened[:, parent]
            opened[j] = np.where((np.abs(s) == 1) & span.open[side, parent], s, 0)
            if j + 1 < self.k:
                here = self._climb(point, regions, j + 1)
        shape = (self.k, len(self.samples), -1)
        return point.reshape(shape), opened.reshape(shape)

    def ridge(self, point: Array, j: int, beyond: Array | float) -> Array:
        """Give each region's best point with coordinate `j` moved outward on the side `beyond`."""
        moved = point.copy()
        moved[j] += beyond * np.maximum(2, 0.1 * np.abs(point[j]))
        return self._climb(moved, np.arange(len(self.samples)), j + 1).point

    def _climb(self, point: Array, regions: Array, fixed: int) -> Optimum:
        return maximize(self._likelihood, point, self.samples[regions], held=range(fixed))

    def _span(self, here: Optimum, j: int, regions: Array) -> _Span:
        if j in self.model.search_plan.scanned:
            return self._extra_span(j)
        # A user's formula takes the parameters themselves, which overflow far sooner than a line's.
        is_a_line = not self.model.definitions[-1].is_linked
        role = self.model.definitions[j].role if is_a_line else Role.OTHER
        scale = np.sqrt(inverse(-here.hessian[j:, j:])[0, 0])
        scale = np.where(
            np.isfinite(scale), scale if role is Role.LOCATION else np.minimum(scale, 1), 1.0
        )
        farthest = _FARTHEST.get(role, _FARTHEST[Role.OTHER])
        both = np.tile(np.arange(len(regions)), 2)
        sign = np.repeat([-1.0, 1.0], len(regions))
        found = self._edge(
            here.point[:, both], here.value[both], j, sign, regions[both], scale[both], farthest
        )
        ends = (here.point[j, both] + sign * found).reshape(2, -1)
        return _Span(ends, (found >= farthest).reshape(2, -1), scale)

    def _extra_span(self, j: int) -> _Span:
        """Span the outermost parts of the profile that are above the cut. It is traced first."""
        n = len(self.samples)
        points, values = grid_above(
            self.model, self._batch, self._likelihood, self.samples, self.cut
        )
        points = np.concatenate([points, self._top.point[:, :, None]], axis=2)
        values = np.hstack([values, np.maximum(self._top.value, self.cut)[:, None]])
        grid = self.model.search_plan.grid(self._batch)[self.samples]
        regions = np.arange(n)
        ends, opened = np.empty((2, n)), np.empty((2, n), dtype=bool)
        for side, sign in enumerate((-1.0, 1.0)):
            outmost = np.argmax(np.where(values >= self.cut[:, None], sign * points[j], -np.inf), 1)
            start = points[:, regions, outmost]
            gaps = sign * (grid - start[j, :, None])
            room = np.where(gaps > 0, gaps, np.inf).min(axis=1)
            opened[side], room = np.isinf(room), np.where(np.isinf(room), 0, room)
            value = values[regions, outmost]
            found = self._edge(start, value, j, np.full(n, sign), regions, room / 4, room)
            ends[side] = start[j] + sign * found
        if self.model.search_plan.scan and self.model.search_plan.scan.ends_in_a_spike:
            opened[1] = False  # the grid ends at the first failure
        return _Span(ends, opened, np.ones(n))

    def _edge(
        self,
        start: Array,
        top: Array,
        j: int,
        sign: Array,
        regions: Array,
        scale: Array,
        farthest: Array | float,
    ) -> Array:
        """Find how far coordinate `j` can go from `start` before its profile falls to the cut.

        Newton's method works on the root of the deviance, which is nearly linear, inside a bracket.
        """
        with np.errstate(all="ignore"):
            room = top - self.cut[regions]
            target = np.sqrt(2 * np.where(room > -1e-5, np.maximum(room, 0), np.nan))
            limit = np.broadcast_to(farthest, top.shape)
            distance = np.minimum(target * scale, limit)
            near, far, inside = np.zeros(len(top)), np.full(len(top), np.inf), start.copy()
            active = np.flatnonzero(distance > 0)
            for _ in range(100):
                if not len(active):
                    break
                d, trial = distance[active], inside[:, active]
                trial[j] = start[j, active] + sign[active] * d
                found = self._climb(trial, regions[active], j + 1)
                root = np.sqrt(2 * np.maximum(top[active] - found.value, 0))
                miss = target[active] - root
                within = miss > 0
                near[active[within]], far[active[~within]] = d[within], d[~within]
                inside[:, active[within]] = found.point[:, within]
                low, high = near[active], far[active]
                step = d - miss * root / (sign[active] * found.gradient[j])
                safe = (step > low) & (step < np.minimum(high, 3 * d))
                step = np.where(safe, step, np.where(np.isinf(high), 3 * d, (low + high) / 2))
                done = (np.abs(miss) * target[active] < 1e-8) | (high - low < 1e-9 * d)
                done |= low >= limit[active]
                distance[active] = np.where(done, d, np.minimum(step, limit[active]))
                active = active[~done]
        return distance


def highest(
    lattice: Callable[[Sequence[Array]], tuple[Array, Array]],
    score: Callable[[Array], Array],
    k: int,
    n: int,
) -> tuple[Array, Array, Array]:
    """Maximize `score` over each of `n` regions, on lattices that close in on the best node.

    It needs no derivatives, so the score may be any function, infinite in places. The result is
    the score, the point, and the open ends that the point lies on.
    """
    center, reach, lines = np.zeros((k, n)), 1.0, np.arange(n)
    best, point, opened = np.full(n, -np.inf), np.full((k, n), np.nan), np.zeros((k, n))
    for nodes in (13 if k < 4 else 7, *[7 if k < 4 else 5] * 6):
        offsets = np.linspace(-reach, reach, nodes)
        axes = [np.clip(middle[:, None] + offsets, -1, 1) for middle in center]
        points, flags = lattice(axes)
        values = np.where(np.isnan(points).any(axis=0), np.nan, score(points))
        at = np.argmax(np.where(np.isnan(values), -np.inf, values), axis=1)
        better = values[lines, at] >= best
        best = np.where(better, values[lines, at], best)
        point = np.where(better, points[:, lines, at], point)
        opened = np.where(better, flags[:, lines, at], opened)
        steps = np.unravel_index(at, (nodes,) * k)
        center = np.where(
            better, [axis[lines, i] for axis, i in zip(axes, steps, strict=True)], center
        )
        reach *= 2.2 / (nodes - 1)
    return best, point, opened
