"""Primitives whose value and first two derivatives hold far into both tails.

Each branch of a switch gets a harmless argument where it is not chosen. Otherwise its infinite
derivative, times zero, would turn the chosen branch's derivative into NaN.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np
import pytensor.tensor as pt

from bayescens.compiling.program import Tensor

# Stands for the log of a probability of 0, so that two of them can be added.
_NEVER = -(2.0**100)


def log_add_exp(a: Tensor, b: Tensor) -> Tensor:
    """log(exp(a) + exp(b))."""
    first = a > b
    return pt.switch(first, a, b) + pt.log1p(pt.exp(pt.switch(first, b - a, a - b)))


def softplus(x: Tensor) -> Tensor:
    """log(1 + exp(x))."""
    return log_add_exp(x, 0.0)


def log_softplus(x: Tensor) -> Tensor:
    """log(log(1 + exp(x))), the inverse of `log_expm1_exp`."""
    small = x < -7.0
    e = pt.exp(pt.switch(small, x, -7.0))
    series = x + e * (-1 / 2 + e * (5 / 24 + e * (-1 / 8 + e * (251 / 2880 - e * (19 / 288)))))
    return pt.switch(small, series, pt.log(softplus(pt.switch(small, 0.0, x))))


def log_gumbel_cdf(u: Tensor) -> Tensor:
    """log(1 - exp(-exp(u))): the log cdf of a life whose cumulative hazard is exp(u)."""
    # Beyond u = 6.56 the value and its derivatives are smaller than any normal double.
    small, vanishes = u < -4.6, u > 6.56
    w = pt.exp(pt.switch(vanishes, 0.0, u))
    series = u + w * (-1 / 2 + w * (1 / 24 - w * w * (1 / 2880)))
    direct = pt.log1p(-pt.exp(-pt.switch(small, 1.0, w)))
    return pt.switch(small, series, pt.switch(vanishes, 0.0, direct))


def log_one_minus_exp(x: Tensor) -> Tensor:
    """log(1 - exp(x)), for negative x."""
    return log_gumbel_cdf(pt.log(-x))


def log_expm1_exp(u: Tensor) -> Tensor:
    """log(exp(exp(u)) - 1): the log odds of failure at a cumulative hazard of exp(u)."""
    return pt.exp(u) + log_gumbel_cdf(u)


def complement(u: Tensor) -> Tensor:
    """Turn log(-log(p)) into log(-log(1 - p)). It is its own inverse."""
    large = u > 3.7
    return pt.switch(large, -pt.exp(u), pt.log(-log_gumbel_cdf(pt.switch(large, 0.0, u))))


def log_sum(terms: Sequence[Tensor]) -> Tensor:
    """log(sum(exp(terms))), of which any may be -inf."""
    total = reduce(log_add_exp, [pt.switch(term < _NEVER, _NEVER, term) for term in terms])
    return pt.switch(total <= _NEVER, -np.inf, total)
