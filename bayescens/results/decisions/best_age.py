"""The best age to replace or to burn in, and the loss there, with their intervals."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescens.families.distribution import Distribution
from bayescens.results.decisions.maintenance import MaintenancePolicy, Policy
from bayescens.results.forecasts.counts import column_of, evenly
from bayescens.results.quantities import Quantity
from bayescens.results.tables import interval_table
from bayescens.results.tails import Tails
from bayescens.results.uncertainty import Uncertainty
from bayescens.support.arguments import Array, Seed
from bayescens.support.notes import Note, warn

_MOST_LAWS = 4000
_FEW_PASS = 0.01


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


class AgeChoice(NamedTuple):
    """A policy, for units whose law is not known exactly."""

    policy: Policy
    laws_at: Callable[[Array], Distribution]
    uncertainty: Uncertainty

    def under(self, points: Array | None = None) -> MaintenancePolicy:
        """Give the policy under the laws at these points: by default, those that decide."""
        points = self.uncertainty.best_points() if points is None else points
        return self.policy(column_of(self.laws_at(points), min(points.shape[1], _MOST_LAWS)))

    def ends(self, answers: list[MaintenanceAnswer], level: float, seed: Seed = None) -> Array:
        """Give the lower and the upper ends of the answers' entries."""
        known, tails = self.uncertainty, Tails.of(level)
        if not known.draws_keep_the_level:
            wanted = [answer.as_quantity(self.policy, self.laws_at) for answer in answers]
            tables = [known.table(quantity, level, random_seed=seed) for quantity in wanted]
            return pd.concat(tables)[["lower", "upper"]].to_numpy().T
        points = known.draws(known.generator(seed))
        many = self.under(points)
        values = np.hstack([answer.of(many) for answer in answers])
        index = answers[0].index.append([answer.index for answer in answers[1:]])
        used = points[:, evenly(points.shape[1], len(values))]
        return known.widened(np.array(tails.of_draws(values)), values, index, tails, used)

    def table(self, loss: str, level: float, seed: Seed, without: float) -> pd.DataFrame:
        """Give the best age and its loss. `without` is the age that stands for doing nothing."""
        deciding = self.under()
        age = deciding.best()
        ends = self.ends([BEST_AGE, loss_at(pd.Index([loss]), np.array([age]))], level, seed)
        estimates = np.array([age, deciding.loss_at(age).mean()])
        lower, upper = np.fmin(ends[0], estimates), np.fmax(ends[1], estimates)
        table = interval_table(pd.Index(["age", loss]), estimates, lower, upper)
        table.attrs["without"] = float(deciding.loss_at(without).mean())
        return table


def replacement_table(choice: AgeChoice, level: float, seed: Seed) -> pd.DataFrame:
    """Give the best age and its cost rate, and say if replacement does not pay."""
    table = choice.table("cost_rate", level, seed, without=np.inf)
    if np.isinf(table.loc["age", "estimate"]):
        warn(
            Note(
                "does-not-pay",
                "Replacement does not pay: the hazard does not rise, or not enough for these "
                "costs. Run units until they fail.",
            )
        )
    return table


def burn_in_table(choice: AgeChoice, level: float, seed: Seed) -> pd.DataFrame:
    """Give the best age and the mission's reliability, and say if no burn-in is worth having."""
    table = choice.table("reliability", level, seed, without=0.0)
    table.loc["reliability"] = 1 - table.loc["reliability"].to_numpy()[[0, 2, 1]]
    table.attrs["without"] = 1 - table.attrs["without"]
    if (age := table.loc["age", "estimate"]) == 0:
        warn(
            Note(
                "does-not-pay",
                "Burn-in does not pay: the hazard does not fall, or not enough. Ship units new.",
            )
        )
    elif np.isinf(age):
        warn(
            Note(
                "no-best-age",
                "Under this law a longer burn-in is always safer, so none is best.",
                "Choose by its cost, from plots.burn_in. If units also wear out, fit "
                "bc.Modes or bc.Mixture.",
            )
        )
    elif choice.under().laws.sf(age).mean() < _FEW_PASS:
        warn(
            Note(
                "does-not-pay",
                "Under this law the hazard rises first, and a burn-in pays only once nearly "
                "all the units have failed in it. In practice, ship units new.",
            )
        )
    return table
