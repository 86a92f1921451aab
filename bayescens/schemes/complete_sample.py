"""`CompleteSample`: the lives that a scheme is to censor, with what else is known of them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from bayescens.data.life_data import LifeData, is_truncated, labelled
from bayescens.schemes.causes import with_recorded_modes
from bayescens.support.arguments import Array, as_times
from bayescens.support.errors import DataError


class CompleteSample(NamedTuple):
    """A life for each unit, and the data that they came from, if any."""

    lives: Array
    data: LifeData | None

    @classmethod
    def of(cls, given: Any, units: int | None, test: str) -> CompleteSample:
        """Check that there is a life for each of so many units."""
        data = given if isinstance(given, LifeData) else None
        if data is not None and ((data.lower != data.upper).any() or is_truncated(data)):
            raise DataError(
                f"{data!r} has survivors, ranges or truncation, but only a complete sample can be "
                "censored. Give the life of every unit."
            )
        if data is not None and data._conditions.distinct()[0].rows > 1:
            raise DataError(
                f"The units differ in {' or '.join(data._conditions.columns)}. Give each group's "
                "lives by themselves, to a leg of bc.Legs or a line of bc.JointProgressive."
            )
        lives = as_times(given, "lives") if data is None else np.repeat(data.lower, data.count)
        if units not in (None, len(lives)):
            raise DataError(
                f"{test} has {units} units, but {len(lives)} lives were given. Give one for each."
            )
        return cls(lives, data)

    def labelling(self, censored: LifeData, missed: int, rng: np.random.Generator) -> LifeData:
        """Give censored data the sample's unit of time, conditions and causes."""
        if self.data is None:
            return censored
        if self.data._causes is not None:
            causes = self.causes_at(censored.failure_times, rng)
            if len(causes) + missed != censored.n_failures:
                raise DataError(
                    "This test records no times, so the causes cannot be matched to its failures. "
                    "Give the lives alone."
                )
            censored = with_recorded_modes(censored, causes, np.arange(len(causes)), missed)
        conditions = self.data._conditions.take(np.zeros(len(censored.count), dtype=int))
        return labelled(
            censored,
            conditions=censored._conditions | conditions,
            unit_of_time=self.data.unit_of_time,
        )

    def causes_at(self, times: Array, rng: np.random.Generator) -> Array:
        """Give the causes of some failures, whose times ascend. Any of tied lives may be one."""
        if self.data is None or self.data._causes is None:
            return np.full(len(times), None)
        order = np.lexsort((rng.random(len(self.lives)), self.lives))
        among_ties = np.arange(len(times)) - np.searchsorted(times, times)
        units = order[np.searchsorted(self.lives[order], times) + among_ties]
        return np.repeat(self.data._causes, self.data.count)[units]
