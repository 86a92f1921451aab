"""Cuts of the likelihood that are exact for a small normal sample.

They stand in where replays cannot calibrate an interval: Student's for a mean, and the chi-square's
for a standard deviation. `spare` is the sample's size less the means that are estimated.
"""

import numpy as np
from scipy import stats
from scipy.special import digamma

from bayescens.classical.batch_estimates import BatchEstimates
from bayescens.results.few_failures import deviance_of_a_mean
from bayescens.results.tails import Tails, normal_quantiles
from bayescens.support.arguments import Array


def of_failures(fitted: BatchEstimates) -> tuple[float, float]:
    """Give a sample's failures as the size, and `spare` if all parameters but one are means."""
    means = max(fitted.model.size - 1, 1)
    size = max(float(fitted.batch.failures.sum()), means + 1)
    return size, size - means


def roots_for_a_mean(tails: Tails, size: float, spare: float) -> Array:
    """Give the signed roots at which the two ends lie, but none nearer than the plain one."""
    plain = normal_quantiles(tails)
    deviance = deviance_of_a_mean(stats.norm.cdf(plain), size, spare)
    return _outward(np.sign(plain) * np.sqrt(deviance), tails)


def roots_for_a_spread(tails: Tails, size: float, spare: float) -> Array:
    """Give them for a standard deviation."""
    squares = stats.chi2.isf(stats.norm.cdf(normal_quantiles(tails)), spare) / size
    return _outward(np.sign(1 - squares) * np.sqrt(size * (squares - 1 - np.log(squares))), tails)


def roots_for_anything(tails: Tails, size: float, spare: float) -> Array:
    """Give each end the widest of those cuts, for a quantity that may rise or fall with either."""
    plain = normal_quantiles(tails)
    as_upper_ends = Tails(*stats.norm.cdf(np.abs(plain)))
    each = [roots(as_upper_ends, size, spare) for roots in (roots_for_a_mean, roots_for_a_spread)]
    return np.asarray(np.sign(plain) * np.max(each, axis=0))


def deviance_factor(size: float, spare: float) -> float:
    """Give the mean deviance of all the parameters, over its large-sample value."""
    return float(size * (np.log(size / 2) - digamma(spare / 2)) / (size - spare + 1))


def _outward(roots: Array, tails: Tails) -> Array:
    plain = normal_quantiles(tails)
    side = np.sign(plain)
    return np.asarray(side * np.maximum(side * roots, np.abs(plain)))
