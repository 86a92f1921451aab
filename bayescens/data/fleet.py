"""`Fleet`: units that are still running."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayescens.data.covariates import Covariates
from bayescens.support.arguments import Array


class Fleet(NamedTuple):
    """Rows of units that can still fail."""

    seen: Array
    """The age at which they were last seen working."""
    age: Array
    """Their age now. It is negative for units that enter service later."""
    units: Array
    conditions: Covariates

    def take(self, rows: Array) -> Fleet:
        """Give the rows at these positions."""
        return Fleet(self.seen[rows], self.age[rows], self.units[rows], self.conditions.take(rows))

    def merged(self) -> Fleet:
        """Add up the rows that are alike."""
        ages = Covariates({"lower": self.seen, "upper": self.age}, len(self.units))
        _, which = (ages | self.conditions).distinct()
        first = self.take(np.unique(which, return_index=True)[1])
        return first._replace(units=np.bincount(which, self.units).astype(np.int64))

    def assigned(self, added: Covariates) -> Fleet:
        """Take each of other rows' covariates that has one value. The rest are not known here."""
        shared = [name for name in added.columns if added.only([name]).distinct()[0].rows == 1]
        kept = self.conditions.only(x for x in self.conditions.columns if x not in added.columns)
        same = added.only(shared).take(np.zeros(len(self.units), dtype=int))
        return self._replace(conditions=kept | same)
