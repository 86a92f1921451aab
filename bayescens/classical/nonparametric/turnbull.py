"""Turnbull's estimate, found in the cumulative hazard H at the end of each cell.

With g(x) = log(1 - exp(-x)), a row adds g(H[stop] - H[first]) - (H[first] - H[entry]), less the g
of its truncation if that has a ceiling. But for the last term this is concave. A step of the
iterative convex minorant finds which cells have mass, and Newton's step then settles their masses.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import isotonic_regression
from scipy.sparse.linalg import splu

from bayescens.classical.nonparametric.cells import Cells, over_ranges
from bayescens.data.batch import pieces
from bayescens.support.arguments import Array
from bayescens.support.errors import EstimationError, TooLargeError

MOST_RANGES = 200_000
_TOLERANCE = 1e-11
_MOST_STEPS = 400
_RIDGE = 1e-12
# With more steps than this under long ranges, the information's factors fill too much memory.
_MOST_MASSES_UNDER_RANGES = 6000


class Maximum(NamedTuple):
    """Arrays have an entry for the start, and for the end of each cell."""

    hazard: Array
    variance: Callable[[Array], Array]
    """Of the hazard at some of those places."""
    loglik: float
    kkt_excess: float
    """The steepest rise that is left, for each unit. At a maximum it is 0."""


@dataclass(frozen=True, eq=False)
class _Likelihood:
    """Each term is its weight times g. Those of ceilings have negative weights."""

    first: Array
    stop: Array
    weight: Array
    outlasting: Array

    def value(self, hazard: Array) -> float:
        with np.errstate(divide="ignore", invalid="ignore"):
            terms = np.log(-np.expm1(hazard[self.first] - hazard[self.stop]))
            total = self.weight @ terms - self.outlasting @ np.diff(hazard)
        return float(total) if np.isfinite(total) else -np.inf

    def slopes(self, hazard: Array) -> tuple[Array, Array]:
        """Give the gradient by each cell's own hazard, and each term's curvature."""
        with np.errstate(over="ignore"):
            odds = 1 / np.expm1(hazard[self.stop] - hazard[self.first])
        rising = over_ranges(self.first, self.stop, self.weight * odds, len(self.outlasting))
        return rising - self.outlasting, self.weight * odds * (1 + odds)

    def minorant_step(self, hazard: Array) -> Array:
        gradient, bends = self.slopes(hazard)
        size = len(hazard)
        bends = np.maximum(bends, 0)
        diagonal = (np.bincount(self.first, bends, size) + np.bincount(self.stop, bends, size))[1:]
        diagonal += _RIDGE * diagonal.max()
        wanted = hazard[1:] - np.diff(gradient, append=0) / diagonal
        return np.append(0, isotonic_regression(wanted, weights=diagonal).x.clip(min=0))

    def information(self, hazard: Array, bends: Array) -> tuple[Array, Any]:
        """Give each place's count of masses so far, and the information in those places' H."""
        node = np.append(0, np.cumsum(np.diff(hazard) > 0))
        first, stop = node[self.first], node[self.stop]
        if node[-1] > _MOST_MASSES_UNDER_RANGES and (stop - first > 50).sum() > node[-1] / 4:
            raise TooLargeError(
                f"Turnbull's estimate has about {node[-1]:,} steps under overlapping ranges, but "
                f"{_MOST_MASSES_UNDER_RANGES:,} is the most. Round the times to make more equal."
            )
        rows, columns = np.hstack([first, stop, first, stop]), np.hstack([first, stop, stop, first])
        values = np.hstack([bends, bends, -bends, -bends])
        matrix = sparse.csc_matrix((values, (rows, columns)), shape=(node[-1] + 1,) * 2)[1:, 1:]
        return node, matrix + sparse.diags(_RIDGE * (1 + np.abs(matrix.diagonal())))

    def newton_step(self, hazard: Array, is_concave: bool) -> Array:
        gradient, bends = self.slopes(hazard)
        node, matrix = self.information(hazard, np.maximum(bends, 0) if is_concave else bends)
        has_mass = np.diff(node) > 0
        step = splu(matrix.tocsc()).solve(-np.diff(gradient[has_mass], append=0))
        wanted = np.nan_to_num(hazard[1:][has_mass] + step)
        found = isotonic_regression(wanted, weights=np.abs(matrix.diagonal())).x.clip(min=0)
        return np.append(0, found)[node]

    def toward(self, hazard: Array, target: Array) -> Array:
        """Go as far as makes it rise. Next to the top, a rise is lost in rounding."""
        here = self.value(hazard)
        for share in 0.5 ** np.arange(30):
            trial = target if share == 1 else hazard + share * (target - hazard)
            if self.value(trial) >= here - 1e-14 * abs(here):
                return trial
        return hazard

    def excess(self, hazard: Array) -> float:
        gradient, _ = self.slopes(hazard)
        return float(np.where(np.diff(hazard) > 0, np.abs(gradient), gradient).max(initial=0))


def maximum(cells: Cells) -> Maximum:
    """Maximize until the Kuhn-Tucker conditions hold."""
    outlasting = cells.outlasting()
    # In a cell that no unit is known to have outlived, all that are left fail.
    endless = np.append(0, np.cumsum(outlasting == 0))
    place = np.arange(len(endless)) - endless
    ends = np.hstack([[cells.first, cells.stop], [cells.entry, cells.ceiling]])
    weight = np.hstack([cells.count, -cells.count])
    is_term = endless[ends[0]] == endless[ends[1]]
    keys, which = np.unique(place[ends[:, is_term]].T @ [len(place), 1], return_inverse=True)
    weight = np.bincount(which, weight[is_term], len(keys))
    if len(keys) > MOST_RANGES:
        raise TooLargeError(
            f"The data have {len(keys):,} distinct ranges, but for Turnbull's estimate "
            f"{MOST_RANGES:,} is the most. Round the times, so that more are equal."
        )
    first, stop = np.divmod(keys[weight != 0], len(place))
    likelihood = _Likelihood(first, stop, weight[weight != 0], outlasting[outlasting > 0])
    hazard, excess = _climbed(likelihood, cells.count.sum())

    variance = partial(_variance, likelihood, hazard, place)
    whole = np.where(endless > 0, np.inf, hazard[place])
    return Maximum(whole, variance, likelihood.value(hazard), excess)


def _variance(likelihood: _Likelihood, hazard: Array, place: Array, places: Array) -> Array:
    node, matrix = likelihood.information(hazard, likelihood.slopes(hazard)[1])
    wanted, which = np.unique(node[place[places]], return_inverse=True)
    found = np.zeros(len(wanted))
    if node[-1]:
        solve = splu(matrix.tocsc()).solve
        for part in pieces(len(wanted), node[-1]):
            units = np.arange(1, node[-1] + 1)[:, None] == wanted[part]
            found[part] = (solve(1.0 * units) * units).sum(axis=0)
    return found[which]


def _climbed(likelihood: _Likelihood, units: float) -> tuple[Array, float]:
    hazard = np.append(0, np.cumsum(_first_guess(likelihood)))
    has_ceilings = (likelihood.weight < 0).any()
    for _ in range(_MOST_STEPS):
        if (excess := likelihood.excess(hazard) / units) < _TOLERANCE:
            return hazard, excess
        hazard = likelihood.toward(hazard, likelihood.minorant_step(hazard))
        for is_concave in (True, False)[: 1 + has_ceilings] if hazard[-1] else ():
            hazard = likelihood.toward(hazard, likelihood.newton_step(hazard, is_concave))
    if excess < 1e-7:
        return hazard, excess
    raise EstimationError(
        "The likelihood with no law has no maximum: the truncation leaves some ages with no link "
        "to the others. Fit a family instead."
    )


def _first_guess(likelihood: _Likelihood) -> Array:
    """Put the failures in as few cells as meet every range, which keeps the first steps small."""
    failures = np.zeros(len(likelihood.outlasting))
    order = np.argsort(likelihood.stop, kind="stable")
    ranges = zip(
        *(x[order].tolist() for x in (likelihood.first, likelihood.stop, likelihood.weight)),
        strict=True,
    )
    chosen = -1
    for first, stop, weight in ranges:
        chosen = chosen if first <= chosen else stop - 1
        failures[chosen] += max(weight, 0.01)
    return np.log1p(failures / likelihood.outlasting)
