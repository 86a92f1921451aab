"""`Cells`: Turnbull's innermost intervals, outside which an estimate with no law has no mass."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayescens.data.checks import Array
from bayescens.data.life_data import LifeData, is_truncated


@dataclass(frozen=True, eq=False)
class Cells:
    """A cell is (left, right], or a point. A row's cells run from `first` to before `stop`."""

    left: Array
    right: Array
    first: Array
    stop: Array
    entry: Array
    """For each row, the first cell in which its units could have been seen to fail."""
    ceiling: Array
    """And the first beyond those."""
    count: Array
    is_failure: Array

    @classmethod
    def of(cls, data: LifeData) -> Cells:
        """Place each time at an even position, and the gap after it at the next odd one."""
        columns = [data.lower, data.upper]
        if is_truncated(data):
            columns += [data.left_truncation, data.right_truncation]
        is_exact = data.lower == data.upper
        is_failure = np.isfinite(data.upper)
        times, ranks = _ranked(columns, is_exact)
        low = 2 * ranks[0] + ~is_exact
        high = 2 * ranks[1]
        starts, ends = np.zeros((2, 2 * len(times)), dtype=bool)
        starts[low] = ends[high] = True
        if len(ranks) > 2:  # as Frydman (1994) showed, truncation bounds the cells too
            entry, ceiling = np.minimum(2 * ranks[2] + 1, low), 2 * ranks[3]
            starts[ceiling + 1] = ends[entry - 1] = True
        last = np.flatnonzero(ends)
        first = np.maximum.accumulate(np.where(starts, np.arange(len(starts)), -1))[last]
        is_cell = first > np.append(-1, last[:-1])
        # Where no failure can lie, only the cell that never ends has mass.
        covering = over_ranges(low[is_failure], high[is_failure] + 1, 1.0, len(starts))
        is_cell &= (covering[last] > 0) | (np.isinf(times[last // 2]) & (first == low.max()))
        first, last = first[is_cell], last[is_cell]
        before = np.cumsum(np.bincount(last + 1, minlength=len(starts) + 1))
        cells = len(last)
        return cls(
            left=times[first // 2],
            right=times[last // 2],
            first=before[low],
            stop=before[high + 1],
            entry=before[entry] if len(ranks) > 2 else np.zeros(len(low), dtype=int),
            ceiling=before[ceiling + 1] if len(ranks) > 2 else np.full(len(low), cells),
            count=data.count.astype(float),
            is_failure=is_failure,
        )

    def __len__(self) -> int:
        return len(self.left)

    @cached_property
    def is_ordered(self) -> bool:
        """Whether each failure lies in one cell and has no ceiling, as Kaplan and Meier need."""
        is_in_one = (self.stop - self.first)[self.is_failure] == 1
        return bool(is_in_one.all() and (self.ceiling == len(self)).all())

    def outlasting(self, rows: Array | slice = slice(None)) -> Array:
        """Give the units of some rows that were watched through each cell, and outlived it."""
        return over_ranges(self.entry[rows], self.first[rows], self.count[rows], len(self))

    def failing(self, rows: Array | bool = True) -> Array:
        """Give the failures of some rows in each cell, if the rows are ordered."""
        failed = self.is_failure & rows
        return np.bincount(self.first[failed], self.count[failed], len(self))


def _ranked(columns: list[Array], is_exact: Array) -> tuple[Array, Array]:
    """Give the distinct times, inf among them, and each entry's place. Sort no value twice."""
    lower, upper, *others = columns
    is_range = ~is_exact & np.isfinite(upper)
    times, places = np.unique(
        np.hstack([lower, upper[is_range], *others, np.inf]), return_inverse=True
    )
    of_lower, of_ranges, of_others = np.split(places[:-1], np.cumsum([len(lower), is_range.sum()]))
    of_upper = np.where(is_exact, of_lower, len(times) - 1)
    of_upper[is_range] = of_ranges
    return times, np.vstack([of_lower, of_upper, of_others.reshape(-1, len(lower))])


def over_ranges(first: Array, stop: Array, weight: Array | float, size: int) -> Array:
    """Give at each place the sum of the weights of the ranges that hold it."""
    weights = np.broadcast_to(weight, first.shape)
    changes = np.bincount(first, weights, size + 1) - np.bincount(stop, weights, size + 1)
    return np.cumsum(changes)[:size]
