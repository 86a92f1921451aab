"""Hybrid tests, which stop on a number of failures or at a time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind
from bayescens.families.distribution import Distribution
from bayescens.schemes.base import time_at
from bayescens.schemes.checked import CheckedScheme
from bayescens.schemes.designs.classical import TypeI, all_at_last, as_failures
from bayescens.schemes.plan import Plan
from bayescens.schemes.stages import failures_between
from bayescens.support.arguments import Array, as_choice, as_times
from bayescens.support.public_calls import public


@public
@dataclass(frozen=True, repr=False)
class Hybrid(CheckedScheme):
    """A test that stops at a set number of failures or at a set time.

    Parameters
    ----------
    n : int
        The number of units on test.
    failures : int
        The failure at which the test may stop.
    time_limit : float
        The time at which the test may stop.
    stop : {"first", "last"}, default "first"
        Whether it stops at the earlier of the two, or at the later.

    Raises
    ------
    DataError
        If an argument is out of range, or `failures` is above `n`.

    Examples
    --------
    >>> scheme = bc.Hybrid(10, failures=2, time_limit=50, stop="last")
    >>> scheme.observe([5, 20, 45]).to_frame().tail(1)
       lower  upper  count
    3   50.0    inf      7
    """

    n: int
    failures: int
    time_limit: float
    stop: str = "first"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._keep(
            failures=as_failures(self.failures, self.n),
            stop=as_choice(self.stop, ("first", "last"), "stop"),
        )

    @property
    def _hybrid_plan(self) -> Plan:
        """The test up to failure number `failures`."""
        limit = self.time_limit if self.stop == "first" else np.inf
        return Plan(all_at_last(self.n, self.failures), time_limit=limit)

    def _typical_rows(self, distribution: Distribution) -> float:
        return self.failures + (self.stop == "last") * self.n * distribution.cdf(self.time_limit)

    @property
    def _fewest_at_risk(self) -> float:
        return self.n - self.failures + 1 if self.stop == "last" else np.inf

    def _record(self, observed: ArrayLike) -> Batch:
        times = as_times(observed)
        if self.stop == "last" and len(times) >= self.failures:
            in_time = np.sort(times)[self.failures - 1] <= self.time_limit
            if in_time or len(times) > self.failures:
                return TypeI(self.n, self.time_limit)._record(times)
        return self._hybrid_plan.record(times, "Hybrid")

    def _replay(self, distribution: Distribution, size: int, rng: np.random.Generator) -> Batch:
        times = self._hybrid_plan.draw(distribution, size, rng)
        if self.stop == "first":
            return self._hybrid_plan.rows(times)
        return self._run_on(distribution, times, rng)

    def _rows_of_lives(self, lives: Array, rng: np.random.Generator) -> Batch:
        times = self._hybrid_plan.failures_among(lives, rng)
        if self.stop == "last" and times[-1] <= self.time_limit:
            return TypeI(self.n, self.time_limit)._rows_of_lives(lives, rng)
        return self._hybrid_plan.rows(times[None])

    def _run_on(self, distribution: Distribution, times: Array, rng: np.random.Generator) -> Batch:
        """Add the failures between the last required one and the time limit."""
        stop = np.maximum(times[:, -1:], self.time_limit)
        start, end = (-distribution.logsf(t)[:, 0] for t in (times[:, -1:], stop))
        with np.errstate(invalid="ignore"):
            chance = np.nan_to_num(-np.expm1(np.minimum(start - end, 0)))
        more = rng.binomial(self.n - self.failures, chance)
        hazards, seen = failures_between(start, end, more, rng)
        later = np.where(seen, np.minimum(time_at(distribution, hazards), stop), stop)
        left, late = (self.n - self.failures - more)[:, None], stop > self.time_limit
        # The survivors leave at the last failure or at the limit, and each has a column.
        count = np.hstack([np.ones(times.shape), seen, left * late, left * ~late])
        kind = np.array([Kind.EXACT] * (count.shape[1] - 2) + [Kind.RIGHT] * 2, dtype=np.int8)
        attached = np.arange(len(kind)) == len(kind) - 2
        return Batch(np.hstack([times, later, stop, stop]), count, kind, attached)
