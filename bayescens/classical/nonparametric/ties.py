"""Times that are equal but for rounding, as differences of readings are."""

import numpy as np

from bayescens.support.arguments import Array

# That of R's survival package. Here it is a share of the time itself, so units do not matter.
TOLERANCE = float(np.sqrt(np.finfo(float).eps))


def are_tied(earlier: Array, later: Array) -> Array:
    """Tell which pairs differ only by rounding. Whole numbers, such as cycles, are exact."""
    are_whole = (earlier == np.floor(earlier)) & (later == np.floor(later))
    return (earlier == later) | ((later <= earlier * (1 + TOLERANCE)) & ~are_whole)


def distinct(values: Array) -> tuple[Array, Array]:
    """Give the times in order, with the least of each tie, and each value's place among them."""
    times, places = np.unique(values, return_inverse=True)
    is_new = np.append(True, ~are_tied(times[:-1], times[1:]))
    if is_new.all():
        return times, places
    # A long chain of close times is no tie. They were measured that finely.
    is_tie = are_tied(times[is_new], times[np.append(is_new[1:], True)])
    is_new |= ~is_tie[np.cumsum(is_new) - 1]
    return times[is_new], (np.cumsum(is_new) - 1)[places]


def snapped(values: Array, times: Array) -> Array:
    """Move each value to the one of these ordered times with which it ties. They end in inf."""
    after = np.searchsorted(times, values)
    earlier, later = times[np.maximum(after - 1, 0)], times[after]
    is_just_after = (earlier < values) & (values < later) & are_tied(earlier, values)
    return np.where(is_just_after, earlier, np.where(are_tied(values, later), later, values))
