"""The standard normal law, and Mills' ratio, far into both tails."""

import numpy as np
import pytensor.tensor as pt

from bayescens.compiling.program import Tensor
from bayescens.numerics.tails import log_gumbel_cdf

_LOG_ROOT_2PI, _ROOT_2 = np.log(2 * np.pi) / 2, np.sqrt(2)
_FAR = 15.0


def log_density(z: Tensor) -> Tensor:
    """Give the log density."""
    return -z * z / 2 - _LOG_ROOT_2PI


def _mills_series(x: Tensor) -> Tensor:
    """Give x times Mills' ratio, less 1. From `_FAR` on, the next term is below 1e-17."""
    series = 0.0
    square = (1 / x) * (1 / x)  # the derivatives of a division by x * x would overflow
    for n in range(23, 0, -2):
        series = -n * (1 + series) * square
    return series


def log_survival(z: Tensor) -> Tensor:
    """Give the log of the upper tail."""
    far, upper = z > _FAR, z > 0.0
    tail = pt.erfc(pt.switch(far, 0.0, pt.switch(upper, z, -z)) / _ROOT_2) / 2
    near = pt.switch(upper, pt.log(pt.switch(upper, tail, 1.0)), pt.log1p(-tail))
    x = pt.switch(far, z, _FAR)
    return pt.switch(far, log_density(x) - pt.log(x) + pt.log1p(_mills_series(x)), near)


def quantile(v: Tensor) -> Tensor:
    """Give the z at which the cumulative hazard is exp(v)."""
    upper = v > np.log(np.log(2))
    log_tail = pt.switch(upper, -pt.exp(v), log_gumbel_cdf(v))
    z = _ROOT_2 * pt.erfcinv(2 * pt.exp(pt.maximum(log_tail, -600.0)))
    # Where the tail probability would underflow, refine its asymptotic inverse instead.
    depth = pt.maximum(-log_tail, 600.0)
    x = pt.sqrt(2 * depth - pt.log(4 * np.pi * depth))
    for _step in range(2):
        x += (log_survival(x) + depth) / (x + 1 / x)
    z = pt.switch(log_tail < -600.0, x, z)
    return pt.switch(upper, z, -z)


def mills_ratio(x: Tensor) -> Tensor:
    """Give the upper tail over the density, for x above about -20."""
    far = x > _FAR
    near = pt.switch(far, 0.0, x)
    beyond = pt.switch(far, x, _FAR)
    ratio = pt.erfcx(near / _ROOT_2) * np.sqrt(np.pi / 2)
    return pt.switch(far, (1 + _mills_series(beyond)) / beyond, ratio)


def mills_decline(x: Tensor) -> Tensor:
    """Give minus the derivative of `mills_ratio`."""
    far = x > _FAR
    return pt.switch(far, -_mills_series(pt.switch(far, x, _FAR)), 1 - x * mills_ratio(x))


def log_hazard(z: Tensor) -> Tensor:
    """Give the log hazard, without the cancellation of the upper tail."""
    upper = z > 0.0
    below = pt.switch(upper, 0.0, z)
    above = -pt.log(mills_ratio(pt.switch(upper, z, 0.0)))
    return pt.switch(upper, above, log_density(below) - log_survival(below))
