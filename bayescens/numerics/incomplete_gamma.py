"""The log tails of the standard gamma law, with two derivatives by the shape and by the time.

PyTensor differentiates `gammainc` by its shape only once, and in a loop. So the shape enters only
through a polynomial that interpolates the function between nearby, fixed shapes. Where the
function would underflow, its continued fraction takes over. The error is about 1e-13 in the value,
and 1e-9 in a second derivative.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.tensor.elemwise import Elemwise

from bayescens.compiling.program import Tensor
from bayescens.numerics.tails import log_expm1_exp, log_gumbel_cdf, log_one_minus_exp, softplus

_SPACING = 1 / 64
_NODES = range(-3, 4)
# This many standard deviations out, a continued fraction of this many levels is exact.
_FAR = 16
_LEVELS = 7
# The inverse of the incomplete gamma function serves down to this log probability.
_DEEPEST = -650.0


class LogTails(NamedTuple):
    """The logarithms of both tails."""

    cdf: Tensor
    survival: Tensor


class _AtNode:
    """A tail at a shape that does not vary. PyTensor 3 calls `grad` by the name `pullback`."""

    sign: int

    def grad(self, inputs: Any, gradients: Any) -> list[Any]:
        shape, x = inputs
        density = ps.exp((shape - 1) * ps.log(x) - x - ps.gammaln(shape))
        return [shape.zeros_like(), self.sign * gradients[0] * density]

    def pullback(self, inputs: Any, outputs: Any, gradients: Any) -> list[Any]:
        return self.grad(inputs, gradients)


class _LowerAtNode(_AtNode, ps.GammaInc):  # type: ignore[misc]
    sign = 1


class _UpperAtNode(_AtNode, ps.GammaIncC):  # type: ignore[misc]
    sign = -1


def _elementwise(kind: type) -> Any:
    try:
        return Elemwise(kind(ps.upgrade_to_float))
    except TypeError:  # in PyTensor 3 the class itself knows its types
        return Elemwise(kind())


_lower_at_node = _elementwise(_LowerAtNode)
_upper_at_node = _elementwise(_UpperAtNode)


def log_density(z: Tensor, log_shape: Tensor) -> Tensor:
    """Give the log density of z = log x."""
    shape = pt.exp(log_shape)
    return shape * z - pt.exp(z) - pt.gammaln(shape)


def log_tails(z: Tensor, log_shape: Tensor) -> LogTails:
    """Give the log cdf and the log survival at x = exp(z)."""
    shape = pt.exp(log_shape)
    x = pt.exp(z)
    early = z < log_shape
    far = pt.switch(early, _FAR**2 * x < (shape - x + 1) ** 2, x > _far_above(shape))
    # Each branch gets a harmless time where it is not chosen.
    z_below = pt.switch(early, z, log_shape - 30)
    z_above = pt.switch(
        early, pt.log(_far_above(shape)), pt.switch(far, z, pt.log(_far_above(shape)))
    )
    distant = pt.switch(
        early,
        log_density(z_below, log_shape) - pt.log(_lower_fraction(pt.exp(z_below), shape)),
        log_density(z_above, log_shape) - pt.log(_upper_fraction(pt.exp(z_above), shape)),
    )
    near = _interpolated(pt.exp(pt.switch(far, log_shape, z)), log_shape, early)
    smaller = pt.switch(far, distant, near)
    larger = log_one_minus_exp(smaller)
    return LogTails(pt.switch(early, smaller, larger), pt.switch(early, larger, smaller))


def log_hazard(z: Tensor, log_shape: Tensor) -> Tensor:
    """Give the log hazard of z, without the cancellation of the far tail."""
    shape = pt.exp(log_shape)
    edge = pt.log(_far_above(shape))
    inner = pt.minimum(z, edge)
    near = log_density(inner, log_shape) - log_tails(inner, log_shape).survival
    return pt.switch(z > edge, pt.log(_upper_fraction(pt.exp(pt.maximum(z, edge)), shape)), near)


def _far_above(shape: Tensor) -> Tensor:
    return shape + _FAR * pt.sqrt(shape) + 200


def _lower_fraction(x: Tensor, shape: Tensor) -> Tensor:
    """Give the density of log x over the cdf."""
    rest = shape - x + _LEVELS
    for n in range(_LEVELS, 0, -1):
        rest = shape - x + (n - 1) + n * x / rest
    return rest


def _upper_fraction(x: Tensor, shape: Tensor) -> Tensor:
    """Give the density of log x over the survival, by Legendre's fraction."""
    rest = x - shape + (2 * _LEVELS + 1)
    for n in range(_LEVELS, 0, -1):
        rest = x - shape + (2 * n - 1) + n * (shape - n) / rest
    return rest


def _interpolated(x: Tensor, log_shape: Tensor, early: Tensor) -> Tensor:
    """Give the log of the lower tail if `early`, and else of the upper one."""
    # The tails change evenly along this scale, which is a logarithm first and then a square root.
    place = log_expm1_exp(log_shape / 2) / _SPACING
    middle = pt.round(place)
    offset = place - middle
    logs = []
    for j in _NODES:
        shape = softplus((middle + j) * _SPACING) ** 2
        # The tail that is not wanted is taken where it costs nothing.
        lower = _lower_at_node(shape, pt.switch(early, x, 1e-30))
        upper = _upper_at_node(shape, pt.switch(early, 1e30, x))
        logs.append(pt.log(pt.switch(early, lower, upper)))
    # Newton's form, from forward differences.
    differences = []
    while logs:
        differences.append(logs[0])
        logs = [after - before for before, after in itertools.pairwise(logs)]
    total = 0.0
    for order in reversed(range(len(differences))):
        total = differences[order] / float(math.factorial(order)) + (offset - _NODES[order]) * total
    return total


def log_quantile(v: Tensor, log_shape: Tensor) -> Tensor:
    """Give the log of the time at which the cumulative hazard is exp(v)."""
    shape = pt.exp(log_shape)
    log_cdf = log_gumbel_cdf(v)
    log_survival = -pt.exp(v)
    below = pt.log(pt.gammaincinv(shape, pt.exp(pt.maximum(log_cdf, _DEEPEST))))
    above = pt.gammainccinv(shape, pt.exp(pt.maximum(log_survival, _DEEPEST)))
    # Beyond the deepest probability, Newton's method goes on along the continued fractions.
    deep_below = below
    deep_above = above
    for _ in range(5):
        slope = _lower_fraction(pt.exp(deep_below), shape)
        miss = log_density(deep_below, log_shape) - pt.log(slope) - log_cdf
        deep_below = deep_below - miss / slope
        slope = _upper_fraction(deep_above, shape)
        miss = log_density(pt.log(deep_above), log_shape) - pt.log(slope) - log_survival
        deep_above = deep_above + miss * deep_above / slope
    found = pt.switch(
        v < np.log(np.log(2)),
        pt.switch(log_cdf < _DEEPEST, deep_below, below),
        pt.log(pt.switch(log_survival < _DEEPEST, deep_above, above)),
    )
    # For a tiny time the cdf is a plain power, whose inverse cannot underflow.
    power = (log_cdf + pt.gammaln(shape + 1)) / shape
    return pt.switch(power < -37.0, power, found)
