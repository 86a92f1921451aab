"""Wald's large-sample intervals."""

import numpy as np
from scipy.special import ndtri

from bayescens.classical.batch_estimates import BatchEstimates
from bayescens.classical.intervals.base import Ends, OneEstimate, Replays, WithoutReplays
from bayescens.classical.intervals.profile import PROFILE
from bayescens.results.quantities import Quantity
from bayescens.results.tails import Tails, normal_quantiles
from bayescens.support.arguments import Array
from bayescens.support.notes import Note, warn

_FEW_FAILURES = 30


class Log(WithoutReplays):
    """On the scale of the quantity's link, so that it stays inside the quantity's range."""

    name = "log"
    needs_a_standard_error = True

    def of_each(self, fitted: BatchEstimates, quantity: Quantity, tails: Tails) -> Array:
        center, error = fitted.linked(quantity), fitted.standard_error(quantity)
        return np.array([quantity.natural(center + z * error) for z in normal_quantiles(tails)])

    def ends(self, one: OneEstimate, quantity: Quantity, tails: Tails, replays: Replays) -> Ends:
        one.require_interior(f'A "{self.name}" interval')
        if quantity.index[0] == "mean_life" and _may_be_infinite(one.fitted, quantity, tails):
            warn(
                Note(
                    "infinite-mean",
                    "These data allow a law whose mean life is infinite, so it has no standard "
                    "error. The interval shown is the profile interval.",
                    "Prefer quantile(0.5).",
                )
            )
            return PROFILE.ends(one, quantity, tails, replays)
        if _is_stuck_at_an_end(one.fitted, quantity):
            warn(
                Note(
                    "other-interval",
                    "The estimate is at the end of its range, where it has no standard error. "
                    "The interval shown is the profile interval.",
                )
            )
            return PROFILE.ends(one, quantity, tails, replays)
        if one.data.n_failures < _FEW_FAILURES:
            warn(
                Note(
                    "interval-runs-short",
                    f'With {one.data.n_failures} failures, a "{self.name}" interval runs short: '
                    "it misses more often than its level says.",
                    "Leave out method for one that holds.",
                )
            )
        return super().ends(one, quantity, tails, replays)


class Wald(Log):
    """The estimate plus or minus so many standard errors, as the papers print it."""

    name = "wald"

    def of_each(self, fitted: BatchEstimates, quantity: Quantity, tails: Tails) -> Array:
        center, error = fitted.linked(quantity), fitted.standard_error(quantity)
        estimate = quantity.natural(center)
        ahead, behind = (quantity.natural(center + s * 1e-6 * error) for s in (1, -1))
        with np.errstate(invalid="ignore"):
            ends = estimate + normal_quantiles(tails)[:, None, None] * (ahead - behind) / 2e-6
        return np.where(np.isinf(estimate) & fitted.is_interior[:, None], estimate, ends)


def _is_stuck_at_an_end(fitted: BatchEstimates, quantity: Quantity) -> bool:
    """Tell whether it is 0, 1 or inf at the estimate, but not under other likely laws."""
    if not (at_an_end := np.isinf(fitted.linked(quantity))).any():
        return False
    lower, upper = PROFILE.of_each(fitted, quantity, Tails.of(0.999))
    return bool((at_an_end & (lower != upper)).any())


def _may_be_infinite(fitted: BatchEstimates, quantity: Quantity, tails: Tails) -> bool:
    z = ndtri(max(1 - tails.lower, tails.upper, key=lambda p: p if p < 1 else 0))
    points = fitted.solution.point[:, :, None] + z * fitted.root_covariance * np.array([-1, 0, 1])
    for axis in (plan := fitted.model.search_plan).scanned:
        points[axis] = points[axis].clip(*plan.grid(fitted.batch)[0, [0, -1]])
    return bool(np.isposinf(quantity.linked(fitted.model, points[..., None])).any())
