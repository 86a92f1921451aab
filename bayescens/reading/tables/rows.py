"""`Rows`: what a layout makes of a table, with the place that each row came from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayescens.support.arguments import Array


@dataclass(frozen=True)
class Rows:
    """Rows as `LifeData` has them, but not yet checked. `place` is each one's row in the table."""

    lower: Array
    upper: Array
    count: Array
    place: Array
    retired: Array
    """Whether a row's survivors have left service."""
    age_now: Array
    """The age that its units would have when the data were taken, or NaN with no calendar."""

    @classmethod
    def of(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike,
        retired: ArrayLike = False,
        age_now: ArrayLike = np.nan,
    ) -> Rows:
        """Make one row for each row of the table."""
        lower, upper, count, *rest = np.broadcast_arrays(lower, upper, count, retired, age_now)
        return cls(lower, upper, count, np.arange(len(count)), *rest)

    @classmethod
    def joined(cls, *parts: Rows) -> Rows:
        """Join rows in the order of the table, without those of no units."""
        whole = cls(
            *map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True))
        )
        order = np.argsort(whole.place, kind="stable")
        return whole.take(order[whole.count[order] > 0])

    def take(self, which: Array) -> Rows:
        """Give the rows at these positions, or where a mask is true."""
        return Rows(*(column[which] for column in vars(self).values()))

    @property
    def ages(self) -> Array:
        """The age at which each row was recorded."""
        return np.where(np.isinf(self.upper), self.lower, self.upper)
