"""Intervals from weighted values, such as a lattice's nodes or an importance sample."""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr, ndtri

from bayescens.results.tails import Tails
from bayescens.support.arguments import Array

_SCORES = np.linspace(-3.6, 3.6, 19)


def weighted_interval(values: Array, weights: Array, tails: Tails, method: str) -> list[Array]:
    """Give the lower end, the median and the upper end. Arrays are (sample, quantity, node)."""
    if method != "hdi":
        return _quantiles(values, weights, ndtri([tails.lower, 0.5, tails.upper]))
    quantiles = np.array(_quantiles(values, weights, _SCORES.tolist()))
    is_positive = quantiles[0] > 0
    heights = np.where(is_positive, np.log(quantiles), quantiles)
    curve = PchipInterpolator(_SCORES, np.nan_to_num(heights, posinf=1e300, neginf=-1e300))
    level, least = tails.upper - tails.lower, ndtr(_SCORES[0])
    below = np.linspace(least, max(1 - level - least, least), 201)
    ends = curve(ndtri([below, below + level]).clip(_SCORES[0], _SCORES[-1]))
    ends = np.where(is_positive, np.exp(ends), ends)
    shortest = np.nan_to_num(ends[1] - ends[0], nan=np.inf).argmin(axis=0)
    low, high = np.take_along_axis(ends, shortest[None, None], axis=1)[:, 0]
    return [low, quantiles[len(_SCORES) // 2], high]


def _quantiles(values: Array, weights: Array, scores: Sequence[float]) -> list[Array]:
    """Read quantiles off the nodes' cdf, whose steps a kernel of fourth order evens out."""
    order = np.argsort(values, axis=2)
    ordered = np.take_along_axis(values, order, 2)
    mass = np.take_along_axis(np.broadcast_to(weights, values.shape), order, 2)
    below = np.cumsum(mass, axis=2) - mass / 2
    # Against the normal score, the logarithm of a positive quantity is nearly a straight line.
    score, positive = ndtri(below.clip(1e-9, 1 - 1e-9)), ordered[..., :1] > 0
    height, width = np.where(positive, np.log(ordered), ordered), mass * np.exp(score**2 / 2)
    found = []
    for z in scores:
        u2 = np.minimum(((score - z) / 0.7) ** 2, 1)
        kernel = (1 - u2) ** 2 * (1 - 3 * u2) * width
        smooth = (kernel * np.where(u2 < 1, height, 0)).sum(axis=2) / kernel.sum(axis=2)
        smooth = np.where(positive[..., 0], np.exp(smooth), smooth)
        # A quantity that jumps, or is infinite nearby, keeps to its plain quantiles.
        near = ((score < z + s).sum(axis=2, keepdims=True) for s in (-0.15, 0.15))
        low, high = (np.take_along_axis(ordered, at.clip(max=order.shape[2] - 1), 2) for at in near)
        found.append(np.fmin(np.fmax(smooth, low[..., 0]), high[..., 0]))
    return found
