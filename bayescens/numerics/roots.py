"""The root finder: Newton's method within a bracket, on many problems at once."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bayescens.support.arguments import Array

_SHRINKING = 0.7


class Trial(NamedTuple):
    """What was found at one value for each problem."""

    side: Array
    """-1 short of the root, 1 beyond it, and 0 where that cannot be told from so far away."""
    newton: Array | float = np.nan
    """Where Newton's method leads, if anywhere."""
    is_close: Array | bool = False
    """Whether that is the root, to the precision that is wanted."""


def find_root(
    trial: Callable[[Array, Array], Trial],
    start: Array,
    bracket: tuple[Any, Any],
    steps: int,
    tolerance: Array | float = -1.0,
    reach: Array | float = np.inf,
) -> tuple[Array, Array]:
    """Give each root, and whether it was met, and not just closed in on to within `tolerance`.

    `trial` takes values and their problems. A step up goes no further than `reach`, or fourfold.
    """
    x = np.array(start, dtype=float)
    low, high, tolerance, reach = (np.full(len(x), each) for each in (*bracket, tolerance, reach))
    is_met = np.zeros(len(x), dtype=bool)
    last_side = np.zeros(len(x))
    width_at_a_crossing = np.full(len(x), np.inf)
    active = np.flatnonzero(np.isfinite(x))
    with np.errstate(all="ignore"):
        for _ in range(steps):
            if not len(active):
                break
            here = x[active]
            side, newton, is_close = trial(here, active)
            low[active[side < 0]] = here[side < 0]
            high[active[side > 0]] = here[side > 0]
            below, above = low[active], np.where(side < 0, high[active], here)
            furthest = np.maximum(reach[active], 4 * here)
            is_safe = (side != 0) & (newton >= below) & (newton <= np.minimum(above, furthest))
            # Newton's method can jump to and fro across a bend, and never close in.
            has_crossed = side * last_side[active] < 0
            last_side[active] = side
            if has_crossed.any():
                width = high[active] - below
                is_safe &= (
                    is_close | ~has_crossed | (width <= width_at_a_crossing[active] * _SHRINKING)
                )
                width_at_a_crossing[active[has_crossed]] = width[has_crossed]
            x[active] = np.where(is_safe, newton, np.minimum((below + above) / 2, furthest))
            is_met[active] = is_safe & is_close
            active = active[~is_met[active] & (high[active] - below > tolerance[active])]
    return x, is_met


def bisect(above: Callable[[Array], Array], low: Array, high: Array, steps: int = 64) -> Array:
    """Find where `above` turns true. That needs only signs, so infinities do no harm."""

    def trial(x: Array, _: Array) -> Trial:
        return Trial(np.where(above(x.reshape(low.shape)), 1, -1).ravel())

    bracket = (np.nan_to_num(low).ravel(), np.nan_to_num(high).ravel())
    return find_root(trial, np.mean(bracket, axis=0), bracket, steps)[0].reshape(low.shape)
