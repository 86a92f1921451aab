"""The questions that every result answers, in the same words."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayescens.classical import quantities
from bayescens.classical.quantities import Func, Quantity
from bayescens.data.checks import Array, as_choice, as_probability
from bayescens.data.life_data import LifeData
from bayescens.families.base import Family
from bayescens.families.distribution import Distribution

COLUMNS = ["estimate", "lower", "upper"]


class Tails(NamedTuple):
    """The probabilities below the two ends of an interval. An open end has 0 or 1."""

    lower: float
    upper: float

    @classmethod
    def of(cls, level: float, side: str = "both") -> Tails:
        """Check a level and a side."""
        level = as_probability(level, "level")
        sides = {
            "both": ((1 - level) / 2, (1 + level) / 2),
            "lower": (1 - level, 1.0),
            "upper": (0.0, level),
        }
        return cls(*sides[as_choice(side, sides, "side")])

    def of_draws(self, draws: Array) -> tuple[Array, Array]:
        """Give the two quantiles down the first axis. The draws may be infinite."""
        lower, upper = np.quantile(draws, self, axis=0, method="inverted_cdf")
        return lower, upper


def interval_table(index: Any, estimate: Any, lower: Any, upper: Any) -> pd.DataFrame:
    """Lay out estimates and their intervals."""
    return pd.DataFrame(dict(zip(COLUMNS, (estimate, lower, upper), strict=True)), index=index)


class Result(ABC):
    """What an `Estimate` and a `Fit` share.

    Each question gives a DataFrame with the columns `estimate`, `lower` and `upper`, and takes
    the arguments of `interval`.
    """

    data: LifeData
    family: Family

    @abstractmethod
    def _answer(
        self, quantity: Quantity, tails: Tails, method: str | None, **options: Any
    ) -> tuple[Array, Array, Array]:
        """Give the estimates and the two ends."""

    @property
    @abstractmethod
    def _center(self) -> Distribution:
        """One law of the family, in the middle of what the data support."""

    def _table(
        self,
        quantity: Quantity,
        level: float = 0.95,
        method: str | None = None,
        *,
        side: str = "both",
        **options: Any,
    ) -> pd.DataFrame:
        tails = Tails.of(level, side)
        table = interval_table(quantity.index, *self._answer(quantity, tails, method, **options))
        if side != "both":
            end, at = ("upper", np.inf) if side == "lower" else ("lower", -np.inf)
            table[end] = float(quantity.natural(np.array(at)))
        return table

    def interval(
        self, level: float = 0.95, method: str | None = None, **options: Any
    ) -> pd.DataFrame:
        """Give an interval for each parameter.

        Parameters
        ----------
        level : float
        method : str
            For a `Fit`: "eti" (the default) or "hdi". For the MLE: "log" (the default), "wald",
            "profile", "bootstrap" or "exact". For the other estimators: "bootstrap" (the default)
            or "exact".
        side : {"both", "lower", "upper"}
            "lower" gives a one-sided lower bound, and leaves the other end open.
        random_seed, replications
            For "bootstrap" (2,000 replications by default) and "exact" (20,000).
        """
        return self._table(quantities.parameters(self.family), level, method, **options)

    def reliability(
        self, t: ArrayLike, level: float = 0.95, method: str | None = None, **options: Any
    ) -> pd.DataFrame:
        """Give the probability of surviving each time `t`."""
        return self._table(quantities.reliability(t), level, method, **options)

    def hazard(
        self, t: ArrayLike, level: float = 0.95, method: str | None = None, **options: Any
    ) -> pd.DataFrame:
        """Give the failure rate at each age `t`."""
        return self._table(quantities.hazard(t), level, method, **options)

    def quantile(
        self, p: ArrayLike, level: float = 0.95, method: str | None = None, **options: Any
    ) -> pd.DataFrame:
        """Give the time by which each fraction `p` has failed. The B10 life is ``p=0.1``."""
        return self._table(quantities.quantile(p), level, method, **options)

    def mean_life(
        self, level: float = 0.95, method: str | None = None, **options: Any
    ) -> pd.DataFrame:
        """Give the mean life, which is ``inf`` where it does not exist."""
        return self._table(quantities.mean_life(), level, method, **options)

    def derive(
        self, func: Func, level: float = 0.95, method: str | None = None, **options: Any
    ) -> pd.DataFrame:
        """Give any function from a dict of parameters to a number."""
        return self._table(quantities.derived(func, self._center), level, method, **options)

    def hazard_turning_points(
        self, level: float = 0.95, method: str | None = None, **options: Any
    ) -> pd.DataFrame:
        """Give the times of the fitted hazard's peak and trough, for those that it has.

        The intervals are over the laws that have such a turn.
        """
        turns = [quantities.turning_point(peak) for peak in (True, False)]
        tables = [
            self._table(turn, level, method, **options)
            for turn in turns
            if not np.isnan(turn.compute(self._center))
        ]
        if not tables:
            return interval_table(pd.Index([], name="turn"), *np.empty((3, 0)))
        return pd.concat(tables).sort_values("estimate")
