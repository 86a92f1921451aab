"""Progressive tests with a time limit."""

from dataclasses import dataclass

import numpy as np

from bayescens.schemes.plan import Plan, PlannedScheme
from bayescens.schemes.removals import Removals
from bayescens.support.errors import DataError
from bayescens.support.public_calls import public


@public
@dataclass(frozen=True, repr=False)
class ProgressiveHybrid(PlannedScheme):
    """A progressive test that stops at its last planned failure, or at a time limit if sooner.

    Parameters
    ----------
    removals : str or sequence of int
        The survivors to withdraw at each failure, with one entry for each planned failure. Text
        may use ``*`` for repeats: ``"12, 0*19"`` is a 12 and nineteen zeros.
    time_limit : float
        The latest time at which the test stops. All survivors then leave.

    Raises
    ------
    DataError
        If `removals` is not valid for `Progressive`, or `time_limit` is not positive and finite.

    Examples
    --------
    >>> bc.ProgressiveHybrid([2, 0, 3], time_limit=10).observe([4]).to_frame()
       lower  upper  count
    0    4.0    4.0      1
    1    4.0    inf      2
    2   10.0    inf      5
    """

    removals: Removals
    time_limit: float

    @property
    def _plan(self) -> Plan:
        return Plan(np.array(self.removals, dtype=float), time_limit=self.time_limit)


@public
@dataclass(frozen=True, repr=False)
class GeneralizedProgressiveHybrid(PlannedScheme):
    """A progressive hybrid test that runs past its time limit until it has enough failures.

    Parameters
    ----------
    removals : str or sequence of int
        The survivors to withdraw at each failure, with one entry for each planned failure. Text
        may use ``*`` for repeats: ``"12, 0*19"`` is a 12 and nineteen zeros.
    time_limit : float
        The time at which the test stops, if it is still running and has `min_failures` by then.
    min_failures : int
        The fewest failures with which the test may stop.
    remove_after_limit : bool, default True
        Whether planned removals go on after the limit. If not, those units leave at the stop.

    Raises
    ------
    DataError
        If an argument is out of range, or `min_failures` is above the planned failures.

    Examples
    --------
    >>> scheme = bc.GeneralizedProgressiveHybrid([2, 0, 1, 3], time_limit=5, min_failures=2)
    >>> scheme.observe([4, 7]).to_frame()["count"].tolist()
    [1, 2, 1, 6]
    """

    removals: Removals
    time_limit: float
    min_failures: int
    remove_after_limit: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_failures > (planned := len(self.removals)):
            raise DataError(
                f"min_failures is {self.min_failures}, but the removals plan only {planned} "
                f"failures. Use {planned} or fewer, or give the removals of the whole plan."
            )

    @property
    def _plan(self) -> Plan:
        return Plan(
            np.array(self.removals, dtype=float),
            time_limit=self.time_limit,
            min_failures=self.min_failures,
            remove_after_limit=self.remove_after_limit,
        )
