"""Tierney and Kadane's (1986) approximation: Laplace's method for both integrals of E u.

With f the log posterior density of the named parameters, and f* = f + log u,

    E u = sqrt(det f'' / det f*'') exp(f* - f),

each at its own maximum. The error is of order 1 / n². The mean of a quantity that may be negative
is the slope of log E exp(a g) at a = 0, as in Tierney, Kass and Kadane (1989).
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from bayescens.bayes.approximations.expansion import Expansion
from bayescens.bayes.approximations.problem import Asked, Found, Problem, status_of
from bayescens.bayes.losses import GeneralEntropy, Linex, Loss
from bayescens.results.quantities import Quantity
from bayescens.search.newton import Optimum, cholesky, inverse
from bayescens.support.arguments import Array

# The a of that slope, times the quantity's standard deviation.
_SMALL_TILT = 0.01
_LogMean: TypeAlias = Callable[[Callable[[Array, Array], Array]], Array]
"""Gives log E u, from log u as a function of a quantity's values and their samples."""


def solve(problem: Problem, asked: Asked) -> Found:
    """Find each sample's mode, and then a tilted one for each entry."""
    mode = problem.peak()
    entries = [(quantity, j) for quantity in asked.wanted for j in range(len(quantity))]
    is_positive = asked.ranges[0] >= 0
    near = Expansion.about(problem.model, asked, mode.point, cholesky(inverse(-mode.hessian)))
    centers, variances = near.value.T, near.variance.T
    estimates = [
        _estimate(_log_means(problem, mode, *entry), asked.loss, *about)
        for entry, *about in zip(entries, centers, variances, is_positive, strict=True)
    ]
    # One that does not vary, such as the reliability at age 0, has nothing to tilt.
    estimate = np.where(near.variance == 0, near.value, np.column_stack(estimates))
    return Found(estimate, status_of(mode.converged))


def _log_integral(problem: Problem, top: Optimum) -> Array:
    """At a maximum, the Hessian in the named parameters differs only by the Jacobian."""
    half_log_det = np.log(np.diagonal(cholesky(-top.hessian))).sum(axis=1)
    return np.where(top.converged, top.value + problem.log_volume(top.point) - half_log_det, np.nan)


def _log_means(problem: Problem, mode: Optimum, quantity: Quantity, entry: int) -> _LogMean:
    whole = _log_integral(problem, mode)

    def log_mean(log_u: Callable[[Array, Array], Array]) -> Array:
        def tilt(points: Array, samples: Array) -> Array:
            linked = quantity.by_entry(problem.model, points, np.full(len(samples), entry))
            return log_u(quantity.entry_from(linked, entry), samples)

        return _log_integral(problem, problem.peak(tilt, mode.point)) - whole

    return log_mean


def _estimate(
    log_mean: _LogMean, loss: Loss, center: Array, variance: Array, is_positive: bool
) -> Array:
    if isinstance(loss, GeneralEntropy) or (is_positive and not isinstance(loss, Linex)):
        q = loss.q if isinstance(loss, GeneralEntropy) else -1.0
        return np.exp(-log_mean(lambda g, _: -q * np.log(g)) / q)

    def linex(a: Array) -> Array:
        return center - log_mean(lambda g, j: -a[j] * (g - center[j])) / a

    if isinstance(loss, Linex):
        return linex(np.full(len(center), loss.a))
    small = _SMALL_TILT / np.sqrt(variance)
    return (linex(small) + linex(-small)) / 2
