"""`Standardizer`: the map from standardized values, where samplers move, to a model's coordinates.

It is linear but for the locations. Their spread is proportional to 1 / shape, which makes a funnel
when there are few failures. So each is measured in units of 1 / shape, from the value about which
the fitted line on probability paper pivots. The log of a theta is the shape times a log time, so it
follows that curve, whatever the unit of time. A coordinate that has a bound, as a threshold's
has, is then bent so that it never reaches it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayescens.compiling.program import Tensor, derivatives
from bayescens.compiling.running import evaluate
from bayescens.likelihood.objective import Derivatives
from bayescens.numerics.tails import softplus
from bayescens.search.newton import Smooth
from bayescens.support.arguments import Array


class UpperBounds(NamedTuple):
    """Arrays have a line for each coordinate, and a column for each sample."""

    height: Array
    """It is inf for most."""
    reach: Array
    """Within about this distance of the bound, samplers move in the distance's logarithm."""

    @property
    def any(self) -> bool:
        """Whether some coordinate has one."""
        return bool(np.isfinite(self.height).any())


def coordinate(
    _: None,
    move: Tensor,
    slopes_move: Tensor,
    mode: Tensor,
    lever: Tensor,
    funnel: Tensor,
    curve: Tensor,
    *bound: Tensor,
) -> list[Tensor]:
    """Give one coordinate, and the log of its Jacobian up to a constant, from two linear moves."""
    shrink = funnel * slopes_move
    free = mode + (lever + move + lever * shrink) * pt.exp(-shrink) - lever
    bend = pt.switch(pt.eq(curve, 0), 0.0, slopes_move)  # a real parameter's would overflow
    free += curve * (pt.exp(bend) - 1 - bend)
    if not bound:
        return [free, -shrink]
    bent, log_jacobian = _below(free, *bound)
    return [bent, log_jacobian - shrink]


def _below(free: Tensor, height: Tensor, reach: Tensor) -> tuple[Tensor, Tensor]:
    is_open = height > 1e30
    bent = pt.switch(is_open, free, height - reach * softplus(-free))
    return bent, pt.switch(is_open, 0.0, -softplus(free))


def _below_with_derivatives(_: None, free: Tensor, *bound: Tensor) -> list[Tensor]:
    found = []
    for value in _below(free, *bound):
        (slope,) = derivatives(value, [free])
        found += [value, slope, *derivatives(slope, [free])]
    return found


def unbounded(density: Smooth, upper_bounds: UpperBounds) -> Smooth:
    """Give a log density in values that have no upper bounds."""

    def function(free: Array, samples: Array) -> Derivatives:
        point, slope, bend, *log_jacobian = evaluate(
            _below_with_derivatives,
            None,
            free,
            upper_bounds.height[:, samples],
            upper_bounds.reach[:, samples],
        )
        found = density(point, samples)
        diagonal = np.eye(len(free))[:, :, None] * (found.gradient * bend + log_jacobian[2])
        return Derivatives(
            found.value + log_jacobian[0].sum(axis=0),
            found.gradient * slope + log_jacobian[1],
            found.hessian * slope * slope[:, None] + diagonal,
        )

    return function if upper_bounds.any else density


def freed(points: Array, upper_bounds: UpperBounds) -> Array:
    """Give those values for some points. One at or above its bound starts from halfway."""
    with np.errstate(all="ignore"):
        distance = (upper_bounds.height - points) / upper_bounds.reach
        free = np.where(distance > 0, -np.log(np.expm1(distance)), 0.0)
    return np.where(np.isfinite(upper_bounds.height), free, points)


@dataclass(frozen=True, eq=False)
class Standardizer:
    """Arrays have a line for each coordinate, and the samples along their last axis."""

    mode: Array
    root: Array
    """The Cholesky factor of the covariance of the normal approximation: NaN with no mode."""
    slopes: Array
    """The coordinate that narrows each one, or the coordinate itself."""
    funnel: Array
    """The share of the funnel that is undone."""
    is_curved: Array
    """Which coordinates hold a multiple of the parameter whose log `slopes` names."""
    upper_bounds: UpperBounds

    @property
    def exists(self) -> Array:
        """Which samples have a mode."""
        return np.isfinite(self.mode.sum(axis=0) + self.root.sum(axis=(0, 1)))

    @cached_property
    def constants(self) -> Array:
        """What `coordinate` takes after the moves, down the first axis."""
        tilt = self.root[self.slopes]
        lever = -(tilt * self.root).sum(axis=1) / (tilt * tilt).sum(axis=1)
        curve = -lever * self.is_curved[:, None]
        upper_bounds = self.upper_bounds if self.upper_bounds.any else ()
        return np.array([self.mode, lever * self.funnel, self.funnel, curve, *upper_bounds])

    def __call__(self, u: Array, samples: Array) -> tuple[Array, Array]:
        """Give the coordinates and the log Jacobian, with the axes (sample, column of `u`) last."""
        moves = np.moveaxis(self.root[:, :, samples], 1, 2) @ u
        points = self.mode[:, samples, None] + moves
        is_bent = (self.funnel.astype(bool) | np.isfinite(self.upper_bounds.height)).any(axis=1)
        bent = np.flatnonzero(is_bent | self.is_curved)
        constants = self.constants[:, bent][:, :, samples, None]
        points[bent], log_jacobian = evaluate(
            coordinate, None, moves[bent], moves[self.slopes[bent]], *constants
        )
        return points, log_jacobian.sum(axis=0)
