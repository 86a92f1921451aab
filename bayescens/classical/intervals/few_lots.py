"""The default interval of an MLE with lots: the profile's, with cuts that allow for few of them.

However many units each has, few lots are a small sample. So are few failures.
"""

import numpy as np

from bayescens.classical.intervals import small_sample
from bayescens.classical.intervals.base import Ends, OneEstimate
from bayescens.classical.intervals.profile import at_signed_roots
from bayescens.model.identification import spare_levels
from bayescens.results.quantities import Quantity
from bayescens.results.tails import Tails

# That is for each parameter.
_FEW_FAILURES = 7


def ends(one: OneEstimate, quantity: Quantity, tails: Tails) -> Ends:
    """Give the profile's ends at those cuts, or at the plain ones where those are wider."""
    fitted = one.fitted
    (group,) = fitted.model.transform.groups
    of_a_mean = small_sample.roots_for_a_mean(tails, *sample_of_lots(one))
    of_a_spread = small_sample.roots_for_a_spread(tails, *sample_of_lots(one))
    roots = np.where(quantity.index == group.spread, of_a_spread[:, None], of_a_mean[:, None])
    if fitted.model.search_plan.failures_to_a_parameter(fitted.batch) < _FEW_FAILURES:
        of_failures = small_sample.roots_for_anything(tails, *small_sample.of_failures(fitted))
        roots = np.sign(roots) * np.maximum(np.abs(roots), np.abs(of_failures)[:, None])
    lower, upper = at_signed_roots(fitted, quantity, roots[:, None])
    return Ends(lower, upper, "adjusted profile")


def sample_of_lots(one: OneEstimate) -> tuple[int, int]:
    """Give the number of lots, and how many of them the coefficients leave spare."""
    (group,) = one.fitted.model.transform.groups
    return group.size, spare_levels(one.fitted.model.transform, group, one.fitted.batch)
