"""`Uncertainty`: what is known of a model's parameters, whichever method found it.

A *point* is one value of all the coordinates. Arrays of points have them down the first axis.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayescens.families.distribution import Distribution
from bayescens.results.forecasts.counts import Counts, Exposed, Period, failure_counts
from bayescens.results.quantities import Quantity
from bayescens.results.settling import Further, Reading
from bayescens.results.tables import interval_table
from bayescens.results.tails import Tails
from bayescens.support.arguments import Array, Seed, as_generator, stated
from bayescens.support.notes import Note


class Answer(NamedTuple):
    """Estimates with their intervals, and the method that gave those."""

    estimate: Array
    lower: Array
    upper: Array
    method: str


class Uncertainty(ABC):
    """A new one needs `center`, `estimate`, `interval` and `draws`, and `readings` for `meets`."""

    is_posterior = False
    """Whether its intervals hold with a probability, and not with a confidence."""

    @property
    @abstractmethod
    def center(self) -> Array:
        """One point, in the middle of what the data support."""

    @abstractmethod
    def estimate(self, quantity: Quantity) -> Array:
        """Give a quantity's best value."""

    @abstractmethod
    def interval(
        self, quantity: Quantity, tails: Tails, method: str | None, **options: Any
    ) -> Answer:
        """Give that value with the two ends."""

    @abstractmethod
    def draws(self, rng: np.random.Generator | None = None) -> Array:
        """Give many points that the data support about equally. With no `rng`, always the same."""

    @property
    def notes(self) -> list[Note]:
        """What bears on every answer, beyond the notes of the data."""
        return []

    def generator(self, seed: Seed) -> np.random.Generator:
        """Give the generator for an answer that simulates."""
        return as_generator(0 if seed is None else seed)

    def best_points(self) -> Array:
        """Give those over which a decision is best on average: the draws, or the estimate."""
        return self.draws() if self.is_posterior else self.center[:, None]

    def expecting_points(self) -> Array:
        """Give those over whose laws an expected count is the mean."""
        return self.best_points()

    @property
    def draws_keep_the_level(self) -> bool:
        """Whether the spread of an answer over `draws` is an interval that holds."""
        return True

    def widened(
        self, ends: Array, values: Array, index: pd.Index, tails: Tails, points: Array | None = None
    ) -> Array:
        """Widen the percentiles of `values` for any doubt that the draws do not hold.

        A quantity with no pivot gives the `points` at which it has those values.
        """
        return ends

    def counts(
        self,
        laws_at: Callable[[Array], Distribution],
        blocks: list[Exposed],
        periods: list[Period],
        tails: Tails,
        rng: np.random.Generator,
    ) -> Counts:
        """Draw how many units fail in each period."""
        return failure_counts(laws_at(self.draws(rng)), blocks, periods, rng)

    def readings(self, quantity: Quantity, life: float, level: float) -> tuple[Reading, Further]:
        """Give how surely a life is above the one required, and the way to draw more."""
        raise NotImplementedError

    def table(
        self,
        quantity: Quantity,
        level: float = 0.95,
        method: str | None = None,
        side: str = "both",
        **options: Any,
    ) -> pd.DataFrame:
        """Give any quantity with its intervals."""
        answer = self.interval(quantity, Tails.of(level, side), method, **stated(**options))
        table = interval_table(quantity.index, answer.estimate, answer.lower, answer.upper)
        table.attrs["method"] = answer.method
        if side != "both":
            end, at = ("upper", np.inf) if side == "lower" else ("lower", -np.inf)
            table[end] = quantity.natural(np.full(len(quantity), at))
        return table
