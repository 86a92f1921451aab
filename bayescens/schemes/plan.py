"""Tests in which units leave at failures, with or without a time limit.

The i-th failure comes when the cumulative hazard reaches the sum, over j up to i, of a standard
exponential divided by the number at risk before failure j. So the cost of a simulation does not
depend on the number of units.
"""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind
from bayescens.families.distribution import Distribution
from bayescens.schemes.base import time_at
from bayescens.schemes.checked import CheckedScheme
from bayescens.support.arguments import Array, as_times, require
from bayescens.support.errors import DataError


@dataclass(frozen=True, eq=False)
class Plan:
    """It stops at max(X[min_failures], min(X[last], time_limit)), or sooner at `stop_at`."""

    withdrawals: Array
    """The units that leave at each recorded failure."""
    unobserved: int = 0
    time_limit: float = np.inf
    min_failures: int = 0
    remove_after_limit: bool = True
    stop_at: float = np.inf
    """It is only for a test that needs all its failures, and so never ends at `time_limit`."""

    @property
    def at_risk(self) -> Array:
        """The units on test just before each recorded failure, if all goes as planned."""
        return np.cumsum((self.withdrawals + 1.0)[::-1])[::-1]

    def draw(self, distribution: Distribution, size: int, rng: np.random.Generator) -> Array:
        """Draw the times of all planned failures, as if the test never stopped early."""
        at_risk = self.at_risk
        gaps = rng.standard_exponential((size, len(at_risk)))
        hazard = np.cumsum(gaps / at_risk, axis=1)
        if self.unobserved:
            # The cdf at the last missed failure is a beta variable: a ratio of gamma variables.
            missed = rng.standard_gamma(self.unobserved, (size, 1))
            hazard += np.log1p(missed / rng.standard_gamma(at_risk[0] + 1, (size, 1)))
        if not self.remove_after_limit:
            late = hazard > -np.asarray(distribution.logsf(self.time_limit))
            kept = late * self.withdrawals
            hazard = np.cumsum(gaps / (at_risk + np.cumsum(kept, axis=1) - kept), axis=1)
        return time_at(distribution, hazard)

    def failures_among(self, lives: Array, rng: np.random.Generator) -> Array:
        """Give the times that `draw` would, of units that have these lives."""
        on_test = np.sort(lives)[self.unobserved :]
        failures = []
        seen = 0
        for step in np.flatnonzero(self.withdrawals[:-1]).tolist():
            latest, on_test = np.split(on_test, [step + 1 - seen])
            failures.append(latest)
            seen = step + 1
            if self.remove_after_limit or latest[-1] <= self.time_limit:
                on_test = withdrawn_from(on_test, int(self.withdrawals[step]), rng)
        return np.concatenate([*failures, on_test[: len(self.withdrawals) - seen]])

    def rows(self, times: Array) -> Batch:
        """Apply the stopping rule to the times of the planned failures."""
        planned = times.shape[1]
        failed, withdrawn = np.ones((1, planned)), self.withdrawals[None].astype(float)
        at_limit = np.zeros((1, 1))
        end = self.stop_at if np.isfinite(self.stop_at) else self.time_limit
        if np.isfinite(self.time_limit):
            failed, withdrawn, at_limit = self._stop(times)
            times = np.where(failed > 0, times, end)
        # Columns: the missed failures, each failure and its withdrawals, and the time limit.
        source = np.concatenate([[0], np.repeat(np.arange(planned), 2), [planned - 1]])
        kind = np.full(len(source), Kind.RIGHT, dtype=np.int8)
        kind[0], kind[1:-1:2] = Kind.LEFT, Kind.EXACT
        count = np.empty((len(failed), len(kind)))
        count[:, 0], count[:, -1:] = self.unobserved, at_limit
        count[:, 1:-1:2], count[:, 2:-1:2] = failed, withdrawn
        attached = kind != Kind.EXACT
        attached[-1] = False
        used = np.asarray(count.any(axis=0))
        time = times.take(source[used], axis=1)
        if used[-1]:
            time[:, -1] = end
        return Batch(time, count.compress(used, axis=1), kind[used], attached[used])

    def _stop(self, times: Array) -> tuple[Array, Array, Array]:
        in_time = times <= self.time_limit
        seen = in_time | (np.arange(times.shape[1]) < self.min_failures)
        seen &= times <= self.stop_at
        withdrawn = (seen if self.remove_after_limit else in_time) * self.withdrawals.astype(float)
        left = self.at_risk[0] - seen.sum(axis=1) - withdrawn.sum(axis=1)
        overtime = (seen & ~in_time).any(axis=1)
        if self.min_failures:
            overtime &= seen[:, self.min_failures - 1]
            withdrawn[:, self.min_failures - 1] += left * overtime
        return seen.astype(float), withdrawn, (left * ~overtime)[:, None]

    def record(self, times: Array, name: str) -> Batch:
        """Give the rows of one test that recorded these failure times."""
        self._check(times, name)
        unseen = np.full(len(self.withdrawals) - len(times), np.inf)
        return self.rows(np.concatenate([np.sort(times), unseen])[None])

    def _check(self, times: Array, name: str) -> None:
        """Refuse failure times that this test could not have produced."""
        planned, given = len(self.withdrawals), len(times)
        if np.isinf(self.time_limit) and given != planned:
            hint = "If the test stopped at a time limit, use ProgressiveHybrid or TypeI."
            raise DataError(
                f"This {name} scheme needs {planned} failure times, but {given} were given. "
                + (hint if given < planned else "Check the scheme, or leave out survivors' times.")
            )
        if given > planned:
            raise DataError(
                f"This {name} scheme stops by failure {planned}, but {given} failure times were "
                "given. Check the removals, or leave out survivors' times."
            )
        require_in_time(times, self.stop_at)
        if given < self.min_failures and np.isinf(self.stop_at):
            raise DataError(
                f"This {name} scheme runs until at least {self.min_failures} failures, but {given} "
                "failure times were given. If it stopped at the limit, use ProgressiveHybrid."
            )
        if given > self.min_failures:
            reason = f", since it had its {self.min_failures} failures"
            require_in_time(times, self.time_limit, reason if self.min_failures else "")


def withdrawn_from(lives: Array, count: int, rng: np.random.Generator) -> Array:
    """Give the lives that are left, in their order, when so many, or all, are taken at random."""
    return np.delete(lives, rng.choice(len(lives), min(count, len(lives)), replace=False))


def require_in_time(times: Array, time_limit: float, reason: str = "") -> None:
    """Refuse a failure that comes after the test had stopped."""
    rule = (
        f"the test had stopped by then (the time limit is {time_limit:.15g}{reason}). "
        "Give the failures only, and check the limit."
    )
    require(times <= time_limit, times, "times", rule)


class PlannedScheme(CheckedScheme):
    """A scheme that is fully described by a `Plan`."""

    @property
    @abstractmethod
    def _plan(self) -> Plan:
        """The scheme in units."""

    @property
    def n_units(self) -> int:
        if n := self._setting("n"):
            return n
        plan = self._plan
        return int(plan.withdrawals.sum(dtype=float)) + len(plan.withdrawals) + plan.unobserved

    @property
    def _stops_on_failures(self) -> bool:
        return bool(np.isinf(self._plan.time_limit))

    @property
    def _missed_failures(self) -> int:
        return self._plan.unobserved

    @property
    def _plan_without_clock(self) -> Plan | None:
        return self._plan if self._stops_on_failures else None

    def _typical_rows(self, distribution: Distribution) -> float:
        return 2 * len(self._plan.withdrawals)

    @property
    def _fewest_at_risk(self) -> float:
        plan = self._plan
        awaited = len(plan.withdrawals) if self._stops_on_failures else plan.min_failures
        return float(plan.at_risk[awaited - 1]) if awaited and np.isinf(plan.stop_at) else np.inf

    def _record(self, observed: ArrayLike) -> Batch:
        return self._plan.record(as_times(observed), type(self).__name__)

    def _replay(self, distribution: Distribution, size: int, rng: np.random.Generator) -> Batch:
        plan = self._plan
        return plan.rows(plan.draw(distribution, size, rng))

    def _rows_of_lives(self, lives: Array, rng: np.random.Generator) -> Batch:
        plan = self._plan
        return plan.rows(plan.failures_among(lives, rng)[None])
