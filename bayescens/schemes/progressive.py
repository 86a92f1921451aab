"""Progressive Type-II tests: survivors leave at each failure."""

from dataclasses import dataclass

import numpy as np

from bayescens.data.checks import as_count
from bayescens.schemes.plan import Plan, PlannedScheme
from bayescens.schemes.removals import Removals, as_removals


@dataclass(frozen=True, repr=False)
class Progressive(PlannedScheme):
    """`removals[i]` survivors leave at the i-th failure.

    Examples
    --------
    >>> bc.Progressive("2, 0*3, 4").n_units
    11
    """

    removals: Removals

    def __post_init__(self) -> None:
        self._keep(removals=as_removals(self.removals))

    @property
    def plan(self) -> Plan:
        return Plan(np.array(self.removals, dtype=float))


@dataclass(frozen=True, repr=False)
class GeneralProgressive(PlannedScheme):
    """The first `unobserved` failures were missed. `removals` is for the failures that were seen.

    Examples
    --------
    >>> bc.GeneralProgressive([1, 0, 2], unobserved=2).observe([5, 6, 9]).n_failures
    5
    """

    removals: Removals
    unobserved: int

    def __post_init__(self) -> None:
        self._keep(
            removals=as_removals(self.removals),
            unobserved=as_count(self.unobserved, "unobserved", least=0),
        )

    @property
    def plan(self) -> Plan:
        return Plan(np.array(self.removals, dtype=float), unobserved=self.unobserved)
