"""The precision that a planned test really gives, under the MLE's default interval."""

import numpy as np

from bayescens.classical.batch_estimates import BatchEstimates
from bayescens.classical.estimators.with_options import Estimator
from bayescens.classical.intervals.base import OWN_SEED, OneEstimate, Replays
from bayescens.classical.intervals.catalog import interval_ends
from bayescens.classical.intervals.profile import PROFILE
from bayescens.planning.truth import Truth
from bayescens.results import quantities
from bayescens.results.forecasts.counts import column_of
from bayescens.results.tails import Tails
from bayescens.schemes.base import Scheme
from bayescens.support.arguments import Array
from bayescens.support.notes import noted

# A long test varies less from run to run, so it needs fewer replays.
_FAILURES_IN_ALL = 100_000
_FEWEST_REPLAYS = 100
_MOST_REPLAYS = 4000
_MIDDLE_REPLAYS = 5


def real_factor(scheme: Scheme, truth: Truth, level: float) -> float:
    """Give the factor within which the quantile's interval lies in half of all runs.

    The replays are ranked by their profile intervals, and the middle ones get the default.
    """
    model = truth.model
    quantity = quantities.quantile(truth.quantile)
    tails = Tails.of(level)
    laws = model.laws(truth.points)
    size = int(min(_FAILURES_IN_ALL / scheme._typical_rows(laws._pick(0)), _MOST_REPLAYS))
    size = _FEWEST_REPLAYS if model.search_plan.scan else max(size, _FEWEST_REPLAYS)
    batch = scheme._replay(column_of(laws, size), size, np.random.default_rng(OWN_SEED))
    fitted = BatchEstimates(model, batch, scheme, Estimator(), Estimator().solve(model, batch))

    def factors(some: BatchEstimates, lower: Array, upper: Array) -> Array:
        estimates = quantity.natural(some.linked(quantity))
        with np.errstate(all="ignore"):
            wider = np.maximum(estimates / lower, upper / estimates)
        return np.where(np.isnan(wider), np.inf, wider).ravel()

    def default_factor(replay: int) -> float:
        if not fitted.solution.exists[replay]:
            return np.inf
        one = OneEstimate(scheme._sample_of(batch, replay), fitted.take(np.array([replay])))
        lower, upper, _ = interval_ends(one, quantity, tails, None, Replays())
        return float(factors(one.fitted, lower, upper)[0])

    order = np.argsort(factors(fitted, *PROFILE.of_each(fitted, quantity, tails)))
    first = (size - _MIDDLE_REPLAYS) // 2
    with noted():
        return float(np.median([default_factor(j) for j in order[first : first + _MIDDLE_REPLAYS]]))
