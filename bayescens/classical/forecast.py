"""A forecast from a classical estimate, which allows for the estimate's own error.

With pivots it averages over laws from replays. With none those would repeat the estimate's own
bias, and miss too often at one end. So the expected count is spread as the MLE's default intervals
say, and the survivors' fitted hazards are multiplied by whatever gives that count.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import logit, ndtri

from bayescens.classical.intervals import bootstrap, no_failures
from bayescens.classical.intervals.auto import default_roots
from bayescens.classical.intervals.base import OneEstimate, Replays
from bayescens.classical.intervals.profile import at_signed_roots
from bayescens.families.distribution import Distribution
from bayescens.families.parameter import LOGIT
from bayescens.numerics.roots import bisect
from bayescens.results.forecasts.counts import Exposed, Period
from bayescens.results.quantities import Quantity
from bayescens.results.tails import Tails
from bayescens.search.solution import report_losses
from bayescens.support.arguments import Array

_LEVELS = 1000
_MOST_ROWS = 48
# The profile is found at these parts of the way to each end, in normal scores.
_PARTS = np.array([0.5, 1.0])


def supported_points(one: OneEstimate, rng: np.random.Generator) -> Array:
    """Give laws that the data support about equally."""
    size = bootstrap.BOOTSTRAP_REPLICATIONS
    if not one.data.n_failures:
        return no_failures.points_at(one.fitted, (np.arange(size) + 0.5) / size)
    fitted = replace(one.fitted, scheme=one.rough_scheme("A forecast"))
    replicas = bootstrap.bootstrap(fitted, 0, size, rng)
    if replicas.exists.mean() < 0.9:
        report_losses(replicas.status, "bootstrap samples")
    points = replicas.point[:, replicas.exists]
    if (pivoting := fitted.model.pivoting) is None:
        return points
    estimate = fitted.solution.point
    return pivoting.truth_behind(estimate, pivoting.standardized(points, estimate))


def _partway(one: OneEstimate, quantity: Quantity, tails: Tails) -> Array:
    """Give the MLE's profile at parts of the way to each end, with the axes (end, part)."""
    roots, _ = default_roots(one, quantity, tails, Replays())
    scaled = np.outer(roots, _PARTS).reshape(-1, 1, 1)
    return at_signed_roots(one.fitted, quantity, scaled).reshape(2, -1)


def hazard_factors(
    one: OneEstimate,
    laws_at: Callable[[Array], Distribution],
    units: Exposed,
    period: Period,
    tails: Tails,
) -> Array:
    """Give equally likely factors for the hazard that the units meet within the period."""
    estimate = one.fitted.solution.point[:, 0]
    rows, weights = _representatives(units, laws_at(estimate), period)
    beyond = min(max(tails.lower, 1 - tails.upper), 0.25)
    tails = Tails(beyond, 1 - beyond)
    lasting, fitted = rows.risk(laws_at(estimate), period)

    def share_failing(hazard: Array, lasting: Array = lasting) -> Array:
        return np.asarray(lasting * -np.expm1(-hazard) @ weights)

    def log_odds(points: Array) -> Array:
        own_lasting, hazard = rows.risk(laws_at(points), period)
        return logit(share_failing(hazard, own_lasting).clip(1e-300, 1 - 1e-16))[..., None]

    quantity = Quantity(
        pd.Index([period.end]), log_odds, LOGIT, has_pivot=False, takes="points", is_costly=True
    )
    ends = _partway(one, quantity, tails)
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


def _representatives(units: Exposed, law: Distribution, period: Period) -> tuple[Exposed, Array]:
    """Give a few of the rows, and the share of all units that each stands for.

    They are taken at even steps through the units and through the expected failures alike, so that
    a few old units that carry the risk are not passed over.
    """
    shares = units.units / units.units.sum()
    if len(shares) <= _MOST_ROWS:
        return units, shares
    lasting, hazard = units.risk(law, period)
    failing = shares * lasting * -np.expm1(-hazard)
    chance = (shares + failing / failing.sum()) / 2
    order = np.argsort(hazard, kind="stable")
    steps = (np.arange(_MOST_ROWS) + 0.5) / _MOST_ROWS
    chosen = order[np.searchsorted(np.cumsum(chance[order]), steps)]
    weights = shares[chosen] / chance[chosen]
    return units.take(chosen), weights / weights.sum()
