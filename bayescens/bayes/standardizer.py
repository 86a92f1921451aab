"""`Standardizer`: the map from standardized values, where samplers move, to a model's coordinates.

It is linear but for the locations. Their spread is proportional to 1 / shape, which makes a funnel
when there are few failures. So each is measured in units of 1 / shape, from the value about which
the fitted line on probability paper pivots. The log of a theta is the shape times a log time, so it
follows that curve, whatever the unit of time. A coordinate that has a ceiling, as a threshold's
has, is then bent so that it never reaches it.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayescens.compiling.program import Tensor, derivatives
from bayescens.compiling.running import evaluate
from bayescens.data.checks import Array
from bayescens.families.tails import softplus
from bayescens.likelihood.newton import Smooth
from bayescens.likelihood.objective import Derivatives


class Ceilings(NamedTuple):
    """Arrays have a line for each coordinate, and a column for each sample."""

    height: Array
    """It is inf for most."""
    reach: Array
    """Within about this distance of the ceiling, samplers move in the distance's logarithm."""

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
    *ceiling: Tensor,
) -> list[Tensor]:
    """Give one coordinate, and the log of its stretch up to a constant, from two linear moves."""
    shrink = funnel * slopes_move
    free = mode + (lever + move + lever * shrink) * pt.exp(-shrink) - lever
    bend = pt.switch(pt.eq(curve, 0), 0.0, slopes_move)  # a real parameter's would overflow
    free += curve * (pt.exp(bend) - 1 - bend)
    if not ceiling:
        return [free, -shrink]
    bent, log_stretch = _below(free, *ceiling)
    return [bent, log_stretch - shrink]


def _below(free: Tensor, height: Tensor, reach: Tensor) -> tuple[Tensor, Tensor]:
    is_open = height > 1e30
    bent = pt.switch(is_open, free, height - reach * softplus(-free))
    return bent, pt.switch(is_open, 0.0, -softplus(free))


def _below_with_derivatives(_: None, free: Tensor, *ceiling: Tensor) -> list[Tensor]:
    found = []
    for value in _below(free, *ceiling):
        (slope,) = derivatives(value, [free])
        found += [value, slope, *derivatives(slope, [free])]
    return found


def unbounded(density: Smooth, ceilings: Ceilings) -> Smooth:
    """Give a log density in values that have no ceilings."""

    def function(free: Array, samples: Array) -> Derivatives:
        point, slope, bend, *stretch = evaluate(
            _below_with_derivatives,
            None,
            free,
            ceilings.height[:, samples],
            ceilings.reach[:, samples],
        )
        found = density(point, samples)
        diagonal = np.eye(len(free))[:, :, None] * (found.gradient * bend + stretch[2])
        return Derivatives(
            found.value + stretch[0].sum(axis=0),
            found.gradient * slope + stretch[1],
            found.hessian * slope * slope[:, None] + diagonal,
        )

    return function if ceilings.any else density


def freed(points: Array, ceilings: Ceilings) -> Array:
    """Give those values for some points. One at or above its ceiling starts from halfway."""
    with np.errstate(all="ignore"):
        distance = (ceilings.height - points) / ceilings.reach
        free = np.where(distance > 0, -np.log(np.expm1(distance)), 0.0)
    return np.where(np.isfinite(ceilings.height), free, points)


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
    ceilings: Ceilings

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
        ceilings = self.ceilings if self.ceilings.any else ()
        return np.array([self.mode, lever * self.funnel, self.funnel, curve, *ceilings])

    def __call__(self, u: Array, samples: Array) -> tuple[Array, Array]:
        """Give the coordinates and the log stretch, with the axes (sample, column of `u`) last."""
        moves = np.moveaxis(self.root[:, :, samples], 1, 2) @ u
        points = self.mode[:, samples, None] + moves
        is_bent = (self.funnel.astype(bool) | np.isfinite(self.ceilings.height)).any(axis=1)
        bent = np.flatnonzero(is_bent | self.is_curved)
        constants = self.constants[:, bent][:, :, samples, None]
        points[bent], stretch = evaluate(
            coordinate, None, moves[bent], moves[self.slopes[bent]], *constants
        )
        return points, stretch.sum(axis=0)
