"""The default interval of an MLE with lots: the profile's, with cuts that allow for few of them.

However many units each has, few lots are a small sample. The cuts are those that are exact for a
normal sample of that size: Student's for a mean, and the chi-square's for a standard deviation.
"""

import numpy as np
from scipy import stats

from bayescens.classical.intervals.base import Ends, OneEstimate
from bayescens.classical.intervals.profile import at_signed_roots
from bayescens.data.errors import warn
from bayescens.model.identification import spare_levels
from bayescens.results.quantities import Quantity
from bayescens.results.tails import Tails, normal_quantiles

_FEW_FAILURES = 7


def ends(one: OneEstimate, quantity: Quantity, tails: Tails) -> Ends:
    """Give the profile's ends at those cuts, or at the plain ones where those are wider."""
    fitted = one.fitted
    (group,) = fitted.model.transform.groups
    if fitted.model.search_plan.failures_to_a_parameter(fitted.batch) < _FEW_FAILURES:
        warn(
            f"With {one.data.n_failures} failures among {group.size} levels of "
            f"{group.grouping.name}, this interval may hold less than its level. Use bc.fit."
        )
    lots = group.size
    spare = spare_levels(fitted.model.transform, group, fitted.batch)
    plain = normal_quantiles(tails)
    shares = stats.norm.cdf(plain)
    t = stats.t.ppf(shares, spare)
    of_a_mean = np.sign(t) * np.sqrt(lots * np.log1p(t**2 / spare))
    squares = stats.chi2.isf(shares, spare) / lots
    of_a_spread = np.sign(1 - squares) * np.sqrt(lots * (squares - 1 - np.log(squares)))
    roots = np.where(quantity.index == group.spread, of_a_spread[:, None], of_a_mean[:, None])
    side = np.sign(plain)[:, None]
    wider = side * np.maximum(side * roots, np.abs(plain)[:, None])
    lower, upper = at_signed_roots(fitted, quantity, wider[:, None])
    return Ends(lower, upper, "adjusted profile")
