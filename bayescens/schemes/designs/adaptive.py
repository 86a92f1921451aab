"""The adaptive progressive test of Ng, Kundu and Chan."""

from dataclasses import dataclass

import numpy as np

from bayescens.schemes.plan import Plan, PlannedScheme
from bayescens.schemes.removals import Removals
from bayescens.support.errors import DataError
from bayescens.support.public_calls import public


@public
@dataclass(frozen=True, repr=False)
class AdaptiveProgressive(PlannedScheme):
    """A progressive test that makes no removals after `time_limit`, so as to finish sooner.

    It runs to its last planned failure, or to `stop_at`, and then all survivors leave.

    Parameters
    ----------
    removals : str or sequence of int
        The survivors to withdraw at each failure, with one entry for each planned failure. Text
        may use ``*`` for repeats: ``"12, 0*19"`` is a 12 and nineteen zeros.
    time_limit : float
        The time after which the planned removals are no longer made.
    stop_at : float, optional
        A later time, at which the test stops if it is still running. That is the improved adaptive
        scheme of Yan, Li and Yu.

    Raises
    ------
    DataError
        If `removals` is not valid for `Progressive`, a time is not positive and finite, or
        `stop_at` is before `time_limit`.

    Examples
    --------
    >>> data = bc.AdaptiveProgressive([2, 2, 2], time_limit=5).observe([3, 6, 9])
    >>> data.to_frame()["count"].tolist()
    [1, 2, 1, 1, 4]
    """

    removals: Removals
    time_limit: float
    stop_at: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.stop_at is not None and self.stop_at < self.time_limit:
            raise DataError(
                f"stop_at is {self.stop_at:g}, but it must not be before time_limit, "
                f"{self.time_limit:g}. For one limit at which all stops, use ProgressiveHybrid."
            )

    @property
    def _clock_times(self) -> tuple[float, ...]:
        return (self.time_limit,) if self.stop_at is None else (self.time_limit, self.stop_at)

    @property
    def _plan(self) -> Plan:
        return Plan(
            np.array(self.removals, dtype=float),
            time_limit=self.time_limit,
            min_failures=len(self.removals),
            remove_after_limit=False,
            stop_at=np.inf if self.stop_at is None else self.stop_at,
        )
