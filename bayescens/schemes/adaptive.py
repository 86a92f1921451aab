"""The adaptive progressive test of Ng, Kundu and Chan."""

from dataclasses import dataclass

import numpy as np

from bayescens.schemes.plan import Plan, PlannedScheme
from bayescens.schemes.removals import Removals


@dataclass(frozen=True, repr=False)
class AdaptiveProgressive(PlannedScheme):
    """A progressive test that makes no removals after `time_limit`, so as to finish sooner.

    It always runs to its last planned failure, at which all survivors leave.

    Parameters
    ----------
    removals : str or sequence of int
        The survivors to withdraw at each failure, with one entry for each planned failure. Text
        may use ``*`` for repeats: ``"12, 0*19"`` is a 12 and nineteen zeros.
    time_limit : float
        The time after which the planned removals are no longer made.

    Raises
    ------
    DataError
        If `removals` is not valid for `Progressive`, or `time_limit` is not positive and finite.

    Examples
    --------
    >>> data = bc.AdaptiveProgressive([2, 2, 2], time_limit=5).observe([3, 6, 9])
    >>> data.to_frame()["count"].tolist()
    [1, 2, 1, 1, 4]
    """

    removals: Removals
    time_limit: float

    @property
    def plan(self) -> Plan:
        return Plan(
            np.array(self.removals, dtype=float),
            time_limit=self.time_limit,
            min_failures=len(self.removals),
            remove_after_limit=False,
        )
