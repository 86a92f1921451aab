"""First-failure tests: units run in groups, and a group leaves at its first failure."""

from dataclasses import dataclass

import numpy as np

from bayescens.schemes.plan import Plan, PlannedScheme
from bayescens.schemes.removals import Removals
from bayescens.support.public_calls import public


@public
@dataclass(frozen=True, repr=False)
class FirstFailure(PlannedScheme):
    """A test in which units run in groups, and each group stops at its first failure.

    This is also known as sudden-death testing.

    Parameters
    ----------
    groups : int
        The number of groups, and so of failures.
    group_size : int
        The units in each group.

    Raises
    ------
    DataError
        If either is not a whole number, 1 or more.

    Examples
    --------
    >>> bc.FirstFailure(groups=32, group_size=2).n_units
    64
    """

    groups: int
    group_size: int

    @property
    def n_units(self) -> int:
        return self.groups * self.group_size

    @property
    def _plan(self) -> Plan:
        return Plan(np.broadcast_to(self.group_size - 1.0, self.groups))


@public
@dataclass(frozen=True, repr=False)
class ProgressiveFirstFailure(PlannedScheme):
    """A first-failure test in which further groups are withdrawn at each failure.

    Parameters
    ----------
    removals : str or sequence of int
        The working *groups* to withdraw at each failure, besides the group that failed. They are
        written as for `Progressive`.
    group_size : int
        The units in each group.

    Raises
    ------
    DataError
        If `removals` is not valid for `Progressive`, or `group_size` is not a whole number, 1 or
        more.

    Examples
    --------
    >>> bc.ProgressiveFirstFailure("12, 0*19", group_size=2).n_units
    64
    """

    removals: Removals
    group_size: int

    @property
    def _plan(self) -> Plan:
        return Plan(self.group_size * (np.array(self.removals, dtype=float) + 1) - 1)
