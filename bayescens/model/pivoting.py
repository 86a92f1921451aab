"""`Pivoting`: how estimates shift and stretch with the truth, in a location-scale model."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayescens.model.paper import paper_of
from bayescens.model.transform import Transform
from bayescens.support.arguments import Array


class Pivoting(NamedTuple):
    """The coordinate of the log slope, unless that is known, and those that shift log time.

    Under the standard law every coordinate is 0.
    """

    slope: int | None
    locations: list[int]
    holds_the_slope: bool
    """Whether those are multiplied by the slope, as the log of a theta is."""

    @classmethod
    def of(cls, transform: Transform) -> Pivoting | None:
        """Give a model's, if its estimates only shift and stretch."""
        paper = paper_of(transform.core)
        if paper is None or paper.extra is not None or transform.groups:
            return None
        if any(len(transform.axes[x]) > 1 for x in transform.coefficients if x != paper.time.name):
            return None
        slope = None if paper.slope is None else transform.core_axes[paper.slope]
        holds_the_slope = paper.time.is_linked and paper.time.power_times is not None
        return cls(slope, transform.axes[paper.time.name].tolist(), holds_the_slope)

    def standardized(self, estimates: Array, truth: Array) -> Array:
        """Give the pivots: what `estimates` made under `truth` would be under the standard law."""
        pivot = self._times_the_slope(estimates, -1) - self._times_the_slope(truth, -1)
        if self.slope is not None:
            pivot[self.locations] *= np.exp(truth[self.slope])
        return self._times_the_slope(pivot, 1)

    def truth_behind(self, estimate: Array, pivot: Array) -> Array:
        """Give the law that yields `estimate` where the standard law yielded `pivot`."""
        estimate = self._times_the_slope(estimate, -1)
        pivot = self._times_the_slope(pivot, -1)
        truth = estimate - pivot
        if self.slope is not None:
            shift = pivot[self.locations] * np.exp(-truth[self.slope])
            truth[self.locations] = estimate[self.locations] - shift
        return self._times_the_slope(truth, 1)

    def _times_the_slope(self, points: Array, power: int) -> Array:
        if self.holds_the_slope:
            points = points.copy()
            points[self.locations] *= np.exp(power * points[self.slope])
        return points
