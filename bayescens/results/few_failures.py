"""Widening an interval of draws until it holds every law that a few failures cannot rule out.

Percentiles of draws keep their level for a quantity with a pivot. For any other they need more
failures: with five, one end of a hazard misses twice too often. A replacement age is worse, since
it is least at a shape near those that are usual, so that nearly all the draws put it too high.
"""

import numpy as np
from scipy import stats

from bayescens.data.batch import Batch
from bayescens.likelihood.log_likelihood import log_likelihood
from bayescens.model.model import Model
from bayescens.results.tails import Tails
from bayescens.support.arguments import Array

# That is for each parameter, in the part of the model that has the fewest.
_FEW_FAILURES = 6


def deviance_of_a_mean(tail: Array | float, size: float, spare: float) -> Array:
    """Give the deviance at which Student's interval ends, with this probability in a tail.

    That is for `size` normal values, of which `spare` are left after the means are estimated.
    """
    return np.asarray(size * np.log1p(stats.t.ppf(tail, spare) ** 2 / spare))


def widened(
    ends: Array, values: Array, points: Array, model: Model, batch: Batch, tails: Tails
) -> Array:
    """Move the ends out to the values of the draws whose likelihood is within a cut of the best.

    The cut is that which is exact for the mean of as many normal values as there are failures.
    `values` has a line for each of the `points`.
    """
    failures = float(batch.failures.sum())
    is_few = model.search_plan.failures_to_a_parameter(batch) < _FEW_FAILURES
    # With one parameter, every quantity has that one's pivot.
    if model.transform.groups or model.size < 2 or failures < 2 or not is_few:
        return ends
    samples = np.zeros(points.shape[1], dtype=int)
    heights = log_likelihood(model, batch)(points, samples, order=0).value
    deviances = 2 * (np.nanmax(heights) - heights)
    ends = np.array(ends, dtype=float)
    for end, outermost, beyond in ((0, np.fmin, tails.lower), (1, np.fmax, 1 - tails.upper)):
        if 0 < beyond < 0.5:
            is_kept = deviances <= deviance_of_a_mean(beyond, failures, failures - 1)
            ends[end] = outermost(ends[end], outermost.reduce(values[is_kept]))
    return ends
