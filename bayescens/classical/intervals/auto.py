"""The default interval of an estimate: whichever method holds its level at the least cost."""

import numpy as np
from scipy.special import ndtr

from bayescens.classical.intervals import few_lots, first_failure, small_sample
from bayescens.classical.intervals.base import Ends, IntervalMethod, OneEstimate, Replays
from bayescens.classical.intervals.calibrated import calibration_of
from bayescens.classical.intervals.exact import default_pivots
from bayescens.classical.intervals.profile import at_signed_roots
from bayescens.results.quantities import Quantity
from bayescens.results.tails import Tails, normal_quantiles
from bayescens.support.arguments import Array
from bayescens.support.errors import EstimationError
from bayescens.support.notes import Note, warn

# From here on, each end of the plain profile interval misses at most about 3.3% of the time.
_MANY_FOR_EACH_PARAMETER = 50


def has_many_failures(one: OneEstimate) -> bool:
    """Tell whether the plain profile interval holds its level."""
    plan = one.fitted.model.search_plan
    return plan.failures_to_a_parameter(one.fitted.batch) >= _MANY_FOR_EACH_PARAMETER


class Auto(IntervalMethod):
    """With many failures the profile. Else the exact interval if any, or the calibrated.

    Another estimator has its own exact interval. Where that does not exist it takes the MLE's,
    stretched if need be to hold its estimate: its bootstrap would miss too often at one end.
    """

    name = "auto"
    is_for_any_estimator = True

    def ends(self, one: OneEstimate, quantity: Quantity, tails: Tails, replays: Replays) -> Ends:
        if one.fitted.estimator.reaches_mle:
            one = one.as_mle
        if quantity.has_pivot and not has_many_failures(one) and one.has_pivots:
            pivots = default_pivots(one, replays)
            return Ends(*pivots.interval(one.fitted, quantity, tails), "exact")
        ends = self._by_likelihood(one.as_mle, quantity, tails, replays)
        if quantity.index[0] == "mean_life" and tails.upper < 1 and np.isinf(ends.upper).any():
            warn(
                Note(
                    "infinite-mean",
                    "These data allow a law whose mean life is infinite.",
                    "Prefer quantile(0.5).",
                )
            )
        if one.as_mle is one:
            return ends
        own = quantity.natural(one.fitted.linked(quantity))
        lower = np.fmin(ends.lower, own) if tails.lower < 0.5 else ends.lower
        upper = np.fmax(ends.upper, own) if tails.upper > 0.5 else ends.upper
        return Ends(lower, upper, ends.method)

    def _by_likelihood(
        self, one: OneEstimate, quantity: Quantity, tails: Tails, replays: Replays
    ) -> Ends:
        if one.fitted.model.transform.groups:
            return few_lots.ends(one, quantity, tails)
        if form := one.shifted_exponential:
            return first_failure.ends(one, form, quantity, tails)
        roots, method = default_roots(one, quantity, tails, replays)
        if method == "profile" and not has_many_failures(one):
            warn(
                Note(
                    "other-interval",
                    "The interval cannot be calibrated, because the estimate is at a boundary, "
                    "or on a flat ridge. It is the plain profile interval.",
                )
            )
        lower, upper = at_signed_roots(one.fitted, quantity, roots)
        return Ends(lower, upper, method)


def default_roots(
    one: OneEstimate, quantity: Quantity, tails: Tails, replays: Replays
) -> tuple[Array, str]:
    """Give the signed roots at which an MLE's profile is cut, and the method that found them."""
    if one.corner:  # each end is that of a joint region, whose cut allows for the corner
        scores = normal_quantiles(tails)
        cuts = [first_failure.critical_deviance(one, level) for level in ndtr(np.abs(scores))]
        return (np.sign(scores) * np.sqrt(cuts))[:, None, None], "adjusted profile"
    if has_many_failures(one) or not one.fitted.is_interior[0]:
        return normal_quantiles(tails)[:, None, None], "profile"
    try:
        return calibration_of(one, replays).roots(quantity, tails), "calibrated"
    except EstimationError:
        roots = small_sample.roots_for_anything(tails, *small_sample.of_failures(one.fitted))
        return roots[:, None, None], "adjusted profile"
