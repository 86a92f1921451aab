"""Central differences, for what is not in the graph: a user's function, or a PyMC prior."""

import itertools
from collections.abc import Callable

import numpy as np

from bayescens.likelihood.objective import Derivatives
from bayescens.search.newton import Smooth
from bayescens.support.arguments import Array


def stencil(k: int) -> Array:
    """Give the moves at which `derivatives_from` needs a function, as columns."""
    unit = np.eye(k)
    ways = np.array([*unit, *(unit[i] + unit[j] for i, j in itertools.combinations(range(k), 2))]).T
    return np.hstack([ways, -ways, np.zeros((k, 1))])


def derivatives_from(values: Array, k: int) -> Derivatives:
    """Give the derivatives for moves of 1, from the values at the stencil down the first axis."""
    ahead, behind = np.split(values[:-1], 2)
    bend = ahead + behind - 2 * values[-1]
    hessian = np.zeros((k, k, *values.shape[1:]))
    hessian[range(k), range(k)] = bend[:k]
    for (i, j), both in zip(itertools.combinations(range(k), 2), bend[k:], strict=True):
        hessian[i, j] = hessian[j, i] = (both - bend[i] - bend[j]) / 2
    return Derivatives(values[-1], (ahead - behind)[:k] / 2, hessian)


def differenced(function: Callable[[Array, Array], Array], steps: Array) -> Smooth:
    """Give a function with two derivatives. `steps` has a column for each sample."""
    moves = stencil(len(steps))[:, :, None]

    def smooth(points: Array, samples: Array) -> Derivatives:
        step = steps[:, samples]
        values = function(points[:, None] + moves * step[:, None], samples)
        value, gradient, hessian = derivatives_from(values, len(points))
        return Derivatives(value, gradient / step, hessian / (step * step[:, None]))

    return smooth
