"""Many integrals at once, each refined where its own error estimate says so.

SciPy's rules for arrays refine all integrals alike, which is slow where each has a kink or a steep
step of its own, as laws under steps of stress and narrow laws do.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.polynomial import chebyshev

from bayescens.data.batch import pieces
from bayescens.support.arguments import Array
from bayescens.support.notes import Note, warn

LogIntegrand: TypeAlias = Callable[[Array, Array], Array]
"""From a column of the integrals' positions and a line of nodes for each, the integrand's log."""

_TOLERANCE = 1e-9
_WORTH_A_WARNING = 1e-5
_MOST_HALVINGS = 40
_MOST_PANELS_EACH = 400


def _clenshaw_curtis(nodes: Array) -> Array:
    orders = np.arange(len(nodes))
    integrals = np.where(orders % 2, 0, 2 / (1 - (orders - orders % 2) ** 2))
    return np.linalg.solve(chebyshev.chebvander(nodes, orders[-1]).T, integrals)


# The rule has a panel's ends among its nodes, so no step in a monotone factor goes unseen.
_NODES = -np.cos(np.pi * np.arange(17) / 16)
_WEIGHTS = _clenshaw_curtis(_NODES)
_COARSE_WEIGHTS = _clenshaw_curtis(_NODES[::2])


def log_integrals(integrand: LogIntegrand, size: int, edges: Array) -> Array:
    """Give the logs of `size` integrals from the first of `edges` to the last.

    A panel is halved until half of its nodes give what all of them do. Where the integrand is
    beyond the range of floating point, it counts as nothing.
    """
    found = np.empty(size)
    worst = 0.0
    with np.errstate(all="ignore"):
        for part in pieces(size, 2 * len(edges) * len(_NODES)):
            found[part], errors = _refined(integrand, part, edges)
            worst = max(worst, errors.max())
    if worst > _WORTH_A_WARNING:
        warn(
            Note(
                "integration-error",
                f"An integral did not settle, so this answer may be off by {worst:.2g} of its "
                "value.",
            )
        )
    return found


def _refined(integrand: LogIntegrand, positions: Array, edges: Array) -> tuple[Array, Array]:
    """Give the log integrals, and their relative errors."""
    size = len(positions)
    owner = np.repeat(np.arange(size), len(edges) - 1)
    low = np.tile(edges[:-1], size)
    half = np.tile(np.diff(edges) / 2, size)
    # Sums are kept in units of the highest term so far.
    unit = np.full(size, -1e300)
    total = np.zeros(size)
    error = np.zeros(size)
    for halvings in range(_MOST_HALVINGS + 1):
        logs = integrand(positions[owner, None], low[:, None] + half[:, None] * (1 + _NODES))
        logs = np.where(logs < np.inf, logs, -np.inf)
        before = unit.copy()
        np.maximum.at(unit, owner, logs.max(axis=1))
        total *= np.exp(before - unit)
        error *= np.exp(before - unit)
        terms = half[:, None] * np.exp(logs - unit[owner, None])
        value = terms @ _WEIGHTS
        gap = np.abs(value - terms[:, ::2] @ _COARSE_WEIGHTS)
        is_done = gap <= _TOLERANCE * (total + np.bincount(owner, value, size))[owner]
        is_done |= np.bincount(owner, minlength=size)[owner] > _MOST_PANELS_EACH
        is_done |= halvings == _MOST_HALVINGS
        total += np.bincount(owner[is_done], value[is_done], size)
        error += np.bincount(owner[is_done], gap[is_done], size)
        if is_done.all():
            break
        owner = np.tile(owner[~is_done], 2)
        low = np.concatenate([low[~is_done], (low + half)[~is_done]])
        half = np.tile(half[~is_done] / 2, 2)
    return unit + np.log(total), np.where(total > 0, error / total, 0)
