"""Nodes for integrating a density over a range of log time."""

import numpy as np

from bayescens.support.arguments import Array

NODES = 96
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(NODES)
# From time 0 the range has no lower end. These distances below its upper end reach 1e-14 to 700.
_X, _STEP = np.linspace(-3.4, 6.6, NODES, retstep=True)
_DEPTHS = np.exp(_X - np.exp(-_X))
_DEPTH_WEIGHTS = _STEP * _DEPTHS * (1 + np.exp(-_X))


def nodes_between(lower: Array, upper: Array) -> tuple[Array, Array]:
    """Give log times and their log weights, along a new last axis. `lower` may be -inf."""
    lower, upper = (end[..., None] for end in np.broadcast_arrays(lower, upper))
    is_open = np.isinf(lower)
    half = np.where(is_open, 1.0, (upper - lower) / 2)
    y = upper - np.where(is_open, _DEPTHS, half * (1 + _ROOTS))
    return y, np.log(np.where(is_open, _DEPTH_WEIGHTS, half * _WEIGHTS))
