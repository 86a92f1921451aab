"""The best age and the loss at an age, as quantities that any interval method can take."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescens.families.distribution import Distribution
from bayescens.results.decisions.maintenance import MaintenancePolicy, Policy
from bayescens.results.quantities import Quantity
from bayescens.support.arguments import Array


class MaintenanceAnswer(NamedTuple):
    """Positive numbers that follow from a choice of an age."""

    index: pd.Index
    of: Callable[[MaintenancePolicy], Array]
    """Gives them with a line for each of the choice's laws."""
    is_regular: bool

    def as_quantity(self, policy: Policy, laws_at: Callable[[Array], Distribution]) -> Quantity:
        """Give them as a function of the whole model's points."""
        size = len(self.index)

        def compute(points: Array) -> Array:
            flat = points.reshape(len(points), -1)
            values = np.full((flat.shape[1], size), np.nan)
            if (exists := np.isfinite(flat).all(axis=0)).any():
                values[exists] = self.of(policy(laws_at(flat[:, exists, None])))
            by_entry = np.broadcast_to(
                values.reshape(*points.shape[1:], size), (*points.shape[1:-1], size, size)
            )
            return np.log(np.diagonal(by_entry, axis1=-2, axis2=-1))

        return Quantity(
            self.index,
            compute,
            has_pivot=False,
            takes="points",
            is_regular=self.is_regular,
            is_costly=True,
        )


# The best age jumps to 0 or inf where upkeep stops paying.
BEST_AGE = MaintenanceAnswer(
    pd.Index(["age"]), lambda x: x.best_for_each()[:, None], is_regular=False
)


def loss_at(index: pd.Index, ages: Array) -> MaintenanceAnswer:
    """The loss at each age, which may be an end."""
    return MaintenanceAnswer(
        index,
        lambda choice: np.column_stack([choice.loss_at(age) for age in ages]),
        is_regular=bool(np.isfinite(ages).all()),
    )
