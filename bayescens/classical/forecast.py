"""A forecast from an MLE that has no pivots, by the profile likelihood of the expected count.

Estimates from replays would repeat the MLE's own bias, and miss too often at one end. So the
expected count is spread as its default intervals say, and the survivors' fitted hazards are
multiplied by whatever gives that count.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import logit, ndtri

from bayescens.classical.intervals.choice import Intervals
from bayescens.data.checks import Array
from bayescens.data.life_data import LifeData, merged, rows_of
from bayescens.families.distribution import Distribution
from bayescens.families.numerics import bisect
from bayescens.families.parameter import LOGIT
from bayescens.results.forecast import added_hazard
from bayescens.results.quantities import Quantity
from bayescens.results.tails import Tails

_LEVELS = 1000
_MOST_ROWS = 32
# The profile is found at these parts of the way to each end, in normal scores.
_PARTS = np.array([0.5, 1.0])


def hazard_factors(
    intervals: Intervals,
    laws_at: Callable[[Array], Distribution],
    survivors: LifeData,
    horizon: float,
    tails: Tails,
) -> Array:
    """Give equally likely factors for the hazard that the survivors meet within the horizon."""
    rows = _representatives(survivors)
    weights = rows.count / rows.n_units

    def hazards(points: Array) -> Array:
        return added_hazard(laws_at(points).under(rows.conditions), rows.lower, horizon)

    def share_failing(hazard: Array) -> Array:
        return np.asarray(-np.expm1(-hazard) @ weights)

    def log_odds(points: Array) -> Array:
        return logit(share_failing(hazards(points)).clip(1e-300, 1 - 1e-16))[..., None]

    quantity = Quantity(
        pd.Index([horizon]), log_odds, LOGIT, has_pivot=False, takes="points", is_costly=True
    )
    fitted = hazards(intervals.fitted.solution.point[:, 0])
    ends = intervals.partway(quantity, tails, _PARTS)[..., 0]
    # Shares are joined by straight lines in their angles, which have an even variance.
    shares = [*ends[0, ::-1], share_failing(fitted), *ends[1]]
    angles = np.arcsin(np.sqrt(np.maximum.accumulate(shares)))
    knots = ndtri(tails.upper) * np.concatenate([-_PARTS[::-1], [0], _PARTS])
    scores = ndtri((np.arange(_LEVELS) + 0.5) / _LEVELS)
    wanted = np.sin(_extended(scores, knots, angles).clip(0, np.pi / 2)) ** 2
    edge = np.full(_LEVELS, 700.0)
    with np.errstate(over="ignore"):
        logs = bisect(lambda x: share_failing(np.exp(x)[:, None] * fitted) > wanted, -edge, edge)
    return np.exp(logs)


def _extended(x: Array, knots: Array, values: Array) -> Array:
    """Interpolate, and go on in straight lines beyond the outer knots."""
    slopes = np.diff(values) / np.diff(knots)
    below = slopes[0] * np.minimum(x - knots[0], 0)
    above = slopes[-1] * np.maximum(x - knots[-1], 0)
    return np.asarray(np.interp(x, knots, values) + below + above)


def _representatives(survivors: LifeData) -> LifeData:
    """Give the rows, or where they are many, units at even steps through them."""
    if len(survivors.count) <= _MOST_ROWS:
        return survivors
    units = (np.arange(_MOST_ROWS) + 0.5) * survivors.n_units / _MOST_ROWS
    return merged(rows_of(survivors, np.searchsorted(np.cumsum(survivors.count), units), count=1))
