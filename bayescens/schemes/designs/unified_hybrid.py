"""The unified hybrid test of Balakrishnan, Rasouli and Sanjari Farsipour (2008)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind
from bayescens.families.distribution import Distribution
from bayescens.schemes.checked import CheckedScheme
from bayescens.schemes.designs.hybrid import Hybrid
from bayescens.support.arguments import Array, as_counts, as_times, shown
from bayescens.support.errors import DataError
from bayescens.support.public_calls import public


@public
@dataclass(frozen=True, repr=False)
class UnifiedHybrid(CheckedScheme):
    """A test with two numbers of failures, k and r, and two time limits, T1 and T2.

    It aims to reach both failure r and T1, and gives that up at T2, but never stops before failure
    k. So it stops at max(X[k], min(max(X[r], T1), T2)).

    Parameters
    ----------
    n : int
        The number of units on test.
    failures : (int, int)
        k and r, with 0 <= k <= r <= n.
    time_limits : (float, float)
        T1 and T2, with T1 <= T2.

    Raises
    ------
    DataError
        If an argument is out of range, or a pair is out of order.

    Examples
    --------
    >>> scheme = bc.UnifiedHybrid(10, failures=(2, 4), time_limits=(30, 50))
    >>> scheme.observe([5, 20, 45]).to_frame().tail(1)
       lower  upper  count
    3   50.0    inf      7
    """

    n: int
    failures: Sequence[int]
    time_limits: Sequence[float]

    def __post_init__(self) -> None:
        super().__post_init__()
        failures = as_counts(self.failures, "failures").tolist()
        limits = as_times(self.time_limits, "time_limits").tolist()
        if len(failures) != 2 or not max(failures[0], 1) <= failures[1] <= self.n:
            raise DataError(
                f"failures is {shown(self.failures)}, but it must be a pair (k, r), with k at most "
                f"r, and r from 1 to n = {self.n}."
            )
        if len(limits) != 2 or limits[0] > limits[1]:
            raise DataError(
                f"time_limits is {shown(self.time_limits)}, but it must be a pair, in order."
            )
        self._keep(failures=tuple(failures), time_limits=tuple(limits))

    @property
    def _longest(self) -> Hybrid:
        """The test that never gives up, which sees every failure that this one does."""
        return Hybrid(self.n, self.failures[1], self.time_limits[0], stop="last")

    @property
    def _clock_times(self) -> tuple[float, ...]:
        return tuple(self.time_limits)

    def _typical_rows(self, distribution: Distribution) -> float:
        return self._longest._typical_rows(distribution)

    @property
    def _fewest_at_risk(self) -> float:
        return self.n - self.failures[0] + 1 if self.failures[0] else np.inf

    def _record(self, observed: ArrayLike) -> Batch:
        times = np.sort(as_times(observed))
        rows = self._rows(np.append(times, np.full(self.failures[1], np.inf))[None])
        if (seen := int(rows.failures.sum())) > len(times):
            raise DataError(
                f"This test runs until at least {seen} failures, but {len(times)} failure times "
                "were given. Check k, the first of failures."
            )
        if seen < len(times):
            raise DataError(
                f"This test stops at time {rows.time.max():.15g}, with {seen} failures, but "
                f"{len(times)} failure times were given. Leave out survivors' times."
            )
        return rows

    def _replay(self, distribution: Distribution, size: int, rng: np.random.Generator) -> Batch:
        longest = self._longest._replay(distribution, size, rng)
        times = np.where(longest.count > 0, longest.time, np.inf)
        return self._rows(times[:, longest.kind == Kind.EXACT])

    def _rows_of_lives(self, lives: Array, rng: np.random.Generator) -> Batch:
        return self._rows(np.sort(lives)[None])

    def _rows(self, times: Array) -> Batch:
        """Apply the rule to ascending failure times, of which there are at least r."""
        (k, r), (first, second) = self.failures, self.time_limits
        by_first, by_second = ((times <= x).sum(axis=1, keepdims=True) for x in (first, second))
        failures = np.clip(np.minimum(np.maximum(r, by_first), by_second), k, self.n)
        stop = np.minimum(np.maximum(times[:, [r - 1]], first), second)
        stop = np.maximum(stop, times[:, [k - 1]]) if k else stop
        seen = np.arange(times.shape[1]) < failures
        is_at_a_limit = (stop == first) | (stop == second)
        left = self.n - failures
        # The survivors leave at the last failure or at a limit, and each has a column.
        count = np.hstack([seen, left * ~is_at_a_limit, left * is_at_a_limit]).astype(float)
        kind = np.array([Kind.EXACT] * times.shape[1] + [Kind.RIGHT] * 2, dtype=np.int8)
        attached = np.arange(len(kind)) == len(kind) - 2
        batch = Batch(np.hstack([np.minimum(times, stop), stop, stop]), count, kind, attached)
        return batch.columns(np.flatnonzero(count.any(axis=0)))
