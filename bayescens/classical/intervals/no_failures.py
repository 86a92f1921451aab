"""Bounds from a test with no failures, when the shape is known (Weibayes).

A law is ruled out if under it a test with no failures would have had less than the stated chance.
"""

import numpy as np

from bayescens.classical.batch_estimates import BatchEstimates
from bayescens.families.parameter import Role
from bayescens.likelihood.log_likelihood import log_likelihood
from bayescens.model.model import Model
from bayescens.numerics.roots import bisect
from bayescens.results.quantities import Quantity
from bayescens.results.tails import Tails
from bayescens.search.solution import Solution, Status
from bayescens.support.arguments import Array

# A location this far out in log time stands for lives that never end.
_ENDLESS = 700.0


def has_bounds(model: Model) -> bool:
    """Tell whether only the location is unknown."""
    return model.size == 1 and model.transform.axis(Role.LOCATION) == 0


def _longer_lives(model: Model) -> float:
    """Give the sign of the way in which the coordinate lengthens lives."""
    location = model.definitions[0]
    return float(np.sign(location.time_power)) if location.is_linked else 1.0


def endless(model: Model) -> Solution:
    """Give the estimate of one sample: the likelihood rises for ever as lives lengthen."""
    point = np.full((1, 1), _ENDLESS * _longer_lives(model))
    return Solution(point, np.array([Status.BOUNDARY], dtype=np.int8))


def points_at(fitted: BatchEstimates, chances: Array) -> Array:
    """Give the laws under which no unit would have failed with each of these chances."""
    likelihood = log_likelihood(fitted.model, fitted.batch)
    samples = np.zeros(len(chances), dtype=int)
    with np.errstate(divide="ignore"):
        wanted = np.log(chances)
    edge = np.full(len(chances), _ENDLESS)
    sign = _longer_lives(fitted.model)
    found = bisect(lambda at: likelihood(sign * at[None], samples, 0).value > wanted, -edge, edge)
    return sign * found[None]


def interval(fitted: BatchEstimates, quantity: Quantity, tails: Tails) -> tuple[Array, Array]:
    """Give the ends. The one on the side of long lives is the estimate itself."""
    chances = np.array([tails.lower or 0.5, 1 - tails.upper or 0.5])
    for_lower, for_upper = quantity.linked(fitted.model, points_at(fitted, chances)[:, :, None])
    limit = fitted.linked(quantity)
    lower, upper = np.minimum(for_lower, limit), np.maximum(for_upper, limit)
    return quantity.natural(lower), quantity.natural(upper)
