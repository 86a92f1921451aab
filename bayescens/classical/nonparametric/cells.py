"""`Cells`: Turnbull's innermost intervals, outside which an estimate with no law has no mass."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayescens.classical.nonparametric import ties
from bayescens.data.life_data import LifeData, is_truncated, recorded_times
from bayescens.support.arguments import Array


class Ranks(NamedTuple):
    """Where each row's times stand among the distinct times."""

    lower: Array
    upper: Array
    entry: Array
    ceiling: Array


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
    times: Array
    """The distinct times, from 0 to inf. Those that differ only by rounding are one."""
    ranks: Ranks

    @classmethod
    def of(cls, data: LifeData) -> Cells:
        """Place each time at an even position, and the gap after it at the next odd one."""
        times, ranks = _ranked(data)
        is_failure, truncated = np.isfinite(data.upper), is_truncated(data)
        low = 2 * ranks.lower + (ranks.lower != ranks.upper)
        high = 2 * ranks.upper
        starts, ends = np.zeros((2, 2 * len(times)), dtype=bool)
        starts[low] = ends[high] = True
        if truncated:  # as Frydman (1994) showed, truncation bounds the cells too
            entry, ceiling = np.minimum(2 * ranks.entry + 1, low), 2 * ranks.ceiling
            starts[ceiling + 1] = ends[entry - 1] = True
        last = np.flatnonzero(ends)
        first = np.maximum.accumulate(np.where(starts, np.arange(len(starts)), -1))[last]
        is_cell = first > np.append(-1, last[:-1])
        # Where no failure can lie, only the cell that never ends has mass: that of survivors.
        covering = over_ranges(low[is_failure], high[is_failure] + 1, 1.0, len(starts))
        is_cell &= (covering[last] > 0) | (np.isinf(times[last // 2]) & ~is_failure.all())
        first, last = first[is_cell], last[is_cell]
        before = np.cumsum(np.bincount(last + 1, minlength=len(starts) + 1))
        cells = len(last)
        return cls(
            left=times[first // 2],
            right=times[last // 2],
            first=before[low],
            stop=before[high + 1],
            entry=before[entry] if truncated else np.zeros(len(low), dtype=int),
            ceiling=before[ceiling + 1] if truncated else np.full(len(low), cells),
            count=data.count.astype(float),
            is_failure=is_failure,
            times=times,
            ranks=ranks,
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


def _ranked(data: LifeData) -> tuple[Array, Ranks]:
    """Give the distinct times, and each row's places among them. Sort no value twice."""
    lower, upper = data.lower, data.upper
    is_exact = lower == upper
    is_range = ~is_exact & np.isfinite(upper)
    # An entry that is 0 but for rounding has no size of its own to be judged by.
    is_late = data.left_truncation > ties.TOLERANCE * recorded_times(data).min()
    has_ceiling = np.isfinite(data.right_truncation)
    columns = [
        lower,
        upper[is_range],
        data.left_truncation[is_late],
        data.right_truncation[has_ceiling],
    ]
    times, places = ties.distinct(np.hstack([*columns, 0, np.inf]))
    of_lower, of_ranges, of_late, of_ceilings, _ = np.split(
        places, np.cumsum([len(column) for column in columns])
    )
    never = len(times) - 1
    entry, ceiling = np.zeros_like(of_lower), np.full_like(of_lower, never)
    ranks = Ranks(of_lower, np.where(is_exact, of_lower, never), entry, ceiling)
    ranks.upper[is_range], entry[is_late], ceiling[has_ceiling] = of_ranges, of_late, of_ceilings
    return times, ranks


def over_ranges(first: Array, stop: Array, weight: Array | float, size: int) -> Array:
    """Give at each place the sum of the weights of the ranges that hold it."""
    weights = np.broadcast_to(weight, first.shape)
    changes = np.bincount(first, weights, size + 1) - np.bincount(stop, weights, size + 1)
    return np.cumsum(changes)[:size]
