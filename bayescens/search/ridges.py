"""Whether a peak is the highest, where a profile may level off and rise again."""

from typing import NamedTuple

import numpy as np

from bayescens.search.newton import FOR_THE_VALUE, Optimum, Smooth, inverse, maximize
from bayescens.support.arguments import Array

# No ridge comes back up from this far below the peak.
_DEEP = 10.0
_GROWTH = 1.6
_MOST_STEPS = 24
_HIGHER = 1e-6
_LEVEL = 1e-3


class Ridge(NamedTuple):
    """The highest place that was met along one coordinate's profile, on one side of a peak."""

    point: Array
    height: Array


def follow(function: Smooth, peak: Optimum, samples: Array, axis: int, side: int) -> Ridge:
    """Follow the profile in growing steps, until it has fallen far or the formula overflows.

    Where it is lost while it still rises, its height is that to which it seems to be heading.
    """
    covariance = inverse(-peak.hessian)[axis]
    heading = covariance / covariance[axis]
    step = side * np.minimum(np.sqrt(covariance[axis]), 1.0)
    point, height = peak.point.copy(), peak.value.copy()
    rise = np.zeros(len(samples))
    best = Ridge(peak.point.copy(), np.full(len(samples), -np.inf))
    going = np.flatnonzero(np.isfinite(step))
    for _ in range(_MOST_STEPS):
        if not len(going):
            break
        start = point[:, going] + step[going] * heading[:, going]
        found = maximize(
            function, start, samples[going], held=(axis,), iterations=60, rules=FOR_THE_VALUE
        )
        moved = going[found.converged]
        heading[:, moved] = (found.point[:, found.converged] - point[:, moved]) / step[moved]
        change = found.value[found.converged] - height[moved]
        rise[moved] = np.where(change > 0, np.maximum(change, rise[moved]), 0)
        point[:, moved] = found.point[:, found.converged]
        height[moved] = found.value[found.converged]
        is_best = found.value > best.height[going]
        best.point[:, going[is_best]] = found.point[:, is_best]
        best.height[going[is_best]] = found.value[is_best]
        # Beyond where it has levelled off, there is nothing to find but rounding.
        is_level = np.isin(going, moved[(np.abs(change) < _LEVEL) & (np.abs(step[moved]) > 2)])
        step[going] *= np.where(found.converged, _GROWTH, 1 / 3)
        going = going[(height[going] > peak.value[going] - _DEEP) & ~is_level]
    return best._replace(height=np.maximum(best.height, np.where(rise > 0, height + rise, -np.inf)))


def highest_or_none(function: Smooth, peak: Optimum, axes: list[int]) -> Optimum:
    """Go on from where a profile rises above a peak. If that leads to none, there is none."""
    if not axes:
        return peak
    peak = Optimum(*(field.copy() for field in peak))
    samples = np.flatnonzero(peak.converged)
    for _ in range(3):
        if not len(samples):
            break
        here = Optimum(*(field[..., samples] for field in peak))
        ridges = [follow(function, here, samples, axis, side) for axis in axes for side in (-1, 1)]
        heights = np.array([ridge.height for ridge in ridges])
        points = np.array([ridge.point for ridge in ridges])
        best = points[heights.argmax(axis=0), :, np.arange(len(samples))].T
        is_at_overflow = np.isinf(heights).any(axis=0)
        peak.converged[samples[is_at_overflow]] = False
        is_higher = heights.max(axis=0) > here.value + _HIGHER
        samples = samples[is_higher]
        for whole, part in zip(peak, maximize(function, best[:, is_higher], samples), strict=True):
            whole[..., samples] = part
        samples = samples[peak.converged[samples]]
    else:
        peak.converged[samples] = False
    return peak
