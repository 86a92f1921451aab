"""Progressive Type-II tests: survivors leave at each failure."""

from dataclasses import dataclass

import numpy as np

from bayescens.schemes.plan import Plan, PlannedScheme
from bayescens.schemes.removals import Removals
from bayescens.support.public_calls import public


@public
@dataclass(frozen=True, repr=False)
class Progressive(PlannedScheme):
    """A progressive Type-II test: some survivors are withdrawn at each failure.

    The units on test are the failures and the removals together.

    Parameters
    ----------
    removals : str or sequence of int
        The survivors to withdraw at each failure, with one entry for each planned failure. Text
        may use ``*`` for repeats: ``"12, 0*19"`` is a 12 and nineteen zeros.

    Raises
    ------
    DataError
        If `removals` is empty, or holds anything but whole numbers, 0 or more.

    Examples
    --------
    >>> bc.Progressive("2, 0*3, 4").n_units
    11
    """

    removals: Removals

    @property
    def _plan(self) -> Plan:
        return Plan(np.array(self.removals, dtype=float))


@public
@dataclass(frozen=True, repr=False)
class GeneralProgressive(PlannedScheme):
    """A progressive test whose first failures were counted, but not timed.

    Parameters
    ----------
    removals : str or sequence of int
        The survivors to withdraw at each failure that is timed, written as for `Progressive`.
    unobserved : int
        The number of failures before the first one that is timed.

    Raises
    ------
    DataError
        If `removals` is empty, or a number is negative or not whole.

    Examples
    --------
    >>> bc.GeneralProgressive([1, 0, 2], unobserved=2).observe([5, 6, 9]).n_failures
    5
    """

    removals: Removals
    unobserved: int

    @property
    def _plan(self) -> Plan:
        return Plan(np.array(self.removals, dtype=float), unobserved=self.unobserved)
