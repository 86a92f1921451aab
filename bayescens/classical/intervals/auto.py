"""The default interval of an MLE: whichever method holds its level at the least cost."""

import numpy as np

from bayescens.classical.intervals import few_lots, first_failure
from bayescens.classical.intervals.base import Ends, IntervalMethod, OneEstimate, Replays
from bayescens.classical.intervals.calibrated import calibration_of
from bayescens.classical.intervals.exact import default_pivots
from bayescens.classical.intervals.profile import PROFILE, at_signed_roots
from bayescens.data.errors import EstimationError, warn
from bayescens.results.quantities import Quantity
from bayescens.results.tails import Tails

# From here on, each end of the plain profile interval misses at most about 3.3% of the time.
_MANY_FOR_EACH_PARAMETER = 50


def has_many_failures(one: OneEstimate) -> bool:
    """Tell whether the plain profile interval holds its level."""
    plan = one.fitted.model.search_plan
    return plan.failures_to_a_parameter(one.fitted.batch) >= _MANY_FOR_EACH_PARAMETER


class Auto(IntervalMethod):
    """With many failures the profile. Else the exact interval if any, or the calibrated."""

    name = "auto"

    def ends(self, one: OneEstimate, quantity: Quantity, tails: Tails, replays: Replays) -> Ends:
        ends = self._chosen(one, quantity, tails, replays)
        if quantity.index[0] == "mean_life" and tails.upper < 1 and np.isinf(ends.upper).any():
            warn("These data allow a law whose mean life is infinite. Prefer quantile(0.5).")
        return ends

    def _chosen(self, one: OneEstimate, quantity: Quantity, tails: Tails, replays: Replays) -> Ends:
        if one.fitted.model.transform.groups:
            return few_lots.ends(one, quantity, tails)
        if form := one.shifted_exponential:
            return first_failure.ends(one, form, quantity, tails)
        if has_many_failures(one):
            return PROFILE.ends(one, quantity, tails, replays)
        has_pivot = quantity.has_pivot and one.fitted.model.pivoting
        if has_pivot and one.replay.known and one.replay.known.stops_on_failures:
            return Ends(
                *default_pivots(one, replays).interval(one.fitted, quantity, tails), "exact"
            )
        try:
            roots = calibration_of(one, replays).roots(quantity, tails)
        except EstimationError as cause:
            warn(
                f"The interval cannot be calibrated, because {str(cause).rstrip('.')}. It is the "
                "plain profile interval, which with few failures may hold less than its level."
            )
            return PROFILE.ends(one, quantity, tails, replays)
        lower, upper = at_signed_roots(one.fitted, quantity, roots)
        return Ends(lower, upper, "calibrated")
