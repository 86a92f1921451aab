"""The units on test at each age, on which a bound rests where there is no log-log bound.

*Stretch* j runs from just after ``cells.times[j - 1]`` to ``cells.times[j]``. No unit enters or
leaves inside one. Each function gives an entry for each stretch.
"""

import numpy as np
from scipy.special import betaincinv

from bayescens.classical.nonparametric.cells import Cells, over_ranges
from bayescens.support.arguments import Array


def _watched(cells: Cells, until: Array) -> Array:
    """Count the units from their entry to the time that has this rank."""
    return over_ranges(cells.ranks.entry + 1, until + 1, cells.count, len(cells.times))


def _fewest_since(units: Array, rank: int) -> Array:
    """Give the least so far in the stretches after a time, and 0 up to it."""
    return np.append(np.zeros(rank + 1), np.minimum.accumulate(units[rank + 1 :]))


def may_have_failed(cells: Cells) -> Array:
    """Count the failures whose range or time starts before the stretch does, or with it."""
    failed = cells.is_failure
    size = len(cells.times)
    return np.cumsum(np.bincount(cells.ranks.lower[failed] + 1, cells.count[failed], size))


def binomial_bound(cells: Cells, share: float, since: int, failures: Array | float = 0.0) -> Array:
    """Bound from below the chance to last from the time of rank `since` through each stretch.

    All the failing might have come when the fewest units were watched, so only so many count.
    """
    units = _fewest_since(_watched(cells, cells.ranks.lower), since)
    ends = np.where(units > 0, share ** (1 / np.maximum(units, 1)), 0.0)
    is_general = (units > 0) & (failures > 0)
    return np.asarray(betaincinv(units, failures + 1, share, out=ends, where=is_general))


def effective_units(cells: Cells, reliability: Array) -> Array:
    """Give the size of a complete sample that leaves no more at risk at any age so far.

    It is the least of the units at risk over the reliability. The cells must be ordered.
    """
    ends = np.searchsorted(cells.times, cells.right)
    until = cells.ranks.lower.copy()
    until[cells.is_failure] = ends[cells.first[cells.is_failure]]
    left = reliability[np.searchsorted(cells.right, cells.times)]
    units = np.divide(_watched(cells, until), left, out=np.full(len(left), np.inf), where=left > 0)
    return _fewest_since(units, cells.ranks.entry.min())
