"""`Slices`: a likelihood region, cut at values of the coordinate that a model scans."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayescens.classical.batch_estimates import BatchEstimates
from bayescens.search.highest_maximum import along_grid, held_maximum, in_the_spike
from bayescens.search.profiles import coordinate_edge
from bayescens.support.arguments import Array


class Slices(NamedTuple):
    """The top of each slice, in ascending order, for each of many regions.

    They are at the grid, at the estimate, and at the region's two ends along that coordinate.
    """

    axis: int
    points: Array
    """With the axes (coordinate, region, slice)."""
    is_inside: Array
    span: Array
    """The lowest and the highest value in each region."""
    is_open: Array
    """Whether each of those is the end of the scan, beyond which the region goes on."""

    @classmethod
    def of(cls, fitted: BatchEstimates, samples: Array, cut: Array) -> Slices:
        """Slice the regions above each `cut`. A spike counts only if it joins the region."""
        plan = fitted.model.search_plan
        assert plan.scan is not None
        (axis,) = plan.scanned
        regions = np.arange(len(samples))
        at_grid = held_maximum(fitted.likelihood, fitted.model, fitted.batch)
        points, heights = (
            x[..., samples, :] for x in along_grid(fitted.model, fitted.batch, at_grid)
        )
        is_inside = heights >= cut[:, None]
        if plan.scan.ends_in_a_spike:
            # A rise that ends at the estimate is bounded, and no spike.
            is_beyond = points[axis, :, -1] > fitted.solution.point[axis, samples]
            is_spike = in_the_spike(heights) & is_beyond[:, None]
            is_inside &= ~is_spike | is_inside[regions, (~is_spike).sum(axis=1) - 1, None]
        grid = points[axis]
        points = np.dstack([points, fitted.solution.point[:, samples]])
        is_inside = np.column_stack([is_inside, np.ones(len(samples), dtype=bool)])
        ends, is_last = [], []
        for side in (-1, 1):
            outermost = np.argmax(np.where(is_inside, side * points[axis], -np.inf), axis=1)
            end = points[:, regions, outermost]
            gaps = side * (grid - end[axis, :, None])
            room = np.where(gaps > 0, gaps, np.inf).min(axis=1)
            go = np.isfinite(room)
            sides = np.full(go.sum(), side)
            end[:, go] = coordinate_edge(
                fitted.likelihood, end[:, go], samples[go], cut[go], axis, sides, room[go]
            ).point
            ends.append(end)
            is_last.append(~go)
        points = np.dstack([ends[0], points, ends[1]])
        is_inside = np.column_stack([~is_last[0], is_inside, ~is_last[1]])
        order = np.argsort(points[axis], axis=1, kind="stable")
        is_open = np.array([is_last[0], is_last[1] & (not plan.scan.ends_in_a_spike)])
        span = np.array([end[axis] for end in ends])
        in_order = regions[:, None], order
        return cls(axis, points[:, *in_order], is_inside[in_order], span, is_open)

    def is_between(self, regions: Array, places: Array) -> Array:
        """Tell which of these slices are at neither end of the scan."""
        at = self.points[self.axis, regions]
        here = at[np.arange(len(regions)), places]
        return (here > at[:, 0]) & (here < at[:, -1])

    def open_side(self, regions: Array, places: Array) -> Array:
        """Give -1 or 1 for those that are at an open end, and 0 for the others."""
        is_end = self.is_open[:, regions] & (
            self.points[self.axis, regions, places] == self.span[:, regions]
        )
        return np.array([-1, 1]) @ is_end

    def between(self, low: Array, high: Array) -> Callable[[Array, Array], Array]:
        """Give what tells whether points lie between the values for their own walks."""
        return lambda points, walks: (
            (low[walks] <= points[self.axis]) & (points[self.axis] <= high[walks])
        )
