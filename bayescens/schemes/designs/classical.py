"""The classical three: complete, Type-I and Type-II tests."""

from dataclasses import dataclass

import numpy as np

from bayescens.families.distribution import Distribution
from bayescens.schemes.plan import Plan, PlannedScheme
from bayescens.schemes.stages import StagedScheme, Stages
from bayescens.support.arguments import Array, as_count
from bayescens.support.errors import DataError
from bayescens.support.public_calls import public


@public
@dataclass(frozen=True, repr=False)
class Complete(PlannedScheme):
    """A test in which all units run to failure.

    Parameters
    ----------
    n : int
        The number of units on test.

    Raises
    ------
    DataError
        If `n` is not a whole number, 1 or more.

    Examples
    --------
    >>> bc.Complete(3).observe([7, 2, 4]).failure_times
    array([2., 4., 7.])
    """

    n: int

    @property
    def _plan(self) -> Plan:
        return Plan(np.broadcast_to(0.0, self.n))


@public
@dataclass(frozen=True, repr=False)
class TypeI(StagedScheme):
    """A test that stops at a set time.

    Parameters
    ----------
    n : int
        The number of units on test.
    time_limit : float
        The time at which the test stops. A failure exactly then counts as seen.

    Raises
    ------
    DataError
        If `n` is not a whole number, 1 or more, or `time_limit` is not positive and finite.

    Examples
    --------
    >>> bc.TypeI(10, time_limit=100).observe([35, 80])
    LifeData(10 units, 2 failures, TypeI(n=10, time_limit=100.0))
    """

    n: int
    time_limit: float

    @property
    def _stages(self) -> Stages:
        return Stages(self.n, np.array([self.time_limit]), np.array([]))


@public
@dataclass(frozen=True, repr=False)
class TypeII(PlannedScheme):
    """A test that stops at a set number of failures.

    Parameters
    ----------
    n : int
        The number of units on test.
    failures : int
        The failure at which the test stops.

    Raises
    ------
    DataError
        If either is not a whole number, 1 or more, or `failures` is above `n`.

    Examples
    --------
    >>> bc.TypeII(10, failures=2).observe([35, 80]).to_frame()
       lower  upper  count
    0   35.0   35.0      1
    1   80.0   80.0      1
    2   80.0    inf      8
    """

    n: int
    failures: int

    def __post_init__(self) -> None:
        super().__post_init__()
        self._keep(failures=as_failures(self.failures, self.n))

    def _typical_rows(self, distribution: Distribution) -> float:
        return 2 * self.failures

    @property
    def _plan(self) -> Plan:
        return Plan(all_at_last(self.n, self.failures))


def as_failures(failures: int, n: int, name: str = "n") -> int:
    """Give a number of failures that `n` units, or groups, can reach."""
    if (failures := as_count(failures, "failures")) > n:
        raise DataError(f"failures is {failures}, but {name} is only {n}. Use {n} or fewer.")
    return failures


def all_at_last(n: int, failures: int) -> Array:
    """Give the withdrawals of a test that keeps all its units until the last failure."""
    withdrawals = np.zeros(failures)
    withdrawals[-1] = n - failures
    return withdrawals
