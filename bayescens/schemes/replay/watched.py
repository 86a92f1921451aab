"""A replay in which each unit is watched as it was in the data: from its entry, to its end."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayescens.data.batch import Batch
from bayescens.data.covariates import Covariates
from bayescens.data.life_data import Kind, LifeData, recorded_times
from bayescens.families.distribution import Distribution
from bayescens.schemes.base import Scheme, truncated_lives
from bayescens.support.arguments import Array


@dataclass(frozen=True, eq=False, repr=False)
class Watched(Scheme):
    """Each array has an entry for each unit.

    A unit's life lies between `entry` and `ceiling`. It is first looked at at `first`, then every
    `period`, or always if that is 0, and last at `end`.
    """

    entry: Array
    ceiling: Array
    first: Array
    period: Array
    end: Array
    conditions: Covariates

    @classmethod
    def like(cls, data: LifeData) -> Watched:
        """Infer how each unit was watched.

        A survivor does not show how often it was looked at, and takes what is usual among the
        failures. A failure does not show when its watch would have ended, and takes the median
        over the survivors that outlasted it.
        """
        time = recorded_times(data)
        entry = data.left_truncation
        survived = np.isinf(data.upper)
        exact = data.lower == data.upper
        early = ~survived & ~exact & (data.lower == entry)
        between = ~survived & ~exact & ~early
        end = np.where(survived, time, _later_survivor(data, time))
        end = np.where(np.isfinite(data.right_truncation), np.inf, end)
        width = np.where(survived, 0.0, data.upper - data.lower)
        if not exact.any() and not between.any():  # each unit was inspected once
            columns = (time, np.zeros(len(time)), time)
        else:
            inspected = data.count[between].sum() > data.count[exact].sum()
            usual = float(np.median(width[between])) if inspected else 0.0
            period = np.where(between, width, np.where(exact, 0.0, usual))
            # A unit's inspections fall on its recorded time, and every period before and after.
            with np.errstate(invalid="ignore", divide="ignore"):
                looks = np.ceil((time - entry) / period - 1e-9) - 1
                first = np.where(period > 0, time - np.maximum(looks, 0) * period, entry)
            columns = (np.where(early, time, first), period, end)
        row = np.repeat(np.arange(len(time)), data.count)
        first, period, end = columns
        return cls(
            entry=entry[row],
            ceiling=data.right_truncation[row],
            first=first[row],
            period=period[row],
            end=end[row],
            conditions=data._conditions.take(row),
        )

    @property
    def n_units(self) -> int:
        return len(self.entry)

    @property
    def _stops_on_failures(self) -> bool:
        is_free = (self.entry == 0) & np.isinf(self.ceiling) & np.isinf(self.end)
        return bool((is_free & (self.first == 0)).all()) and not self.conditions.stepped

    @property
    def _has_ordered_rows(self) -> bool:
        return False

    @property
    def _tested(self) -> Covariates:
        return self.conditions

    def _typical_rows(self, distribution: Distribution) -> float:
        return 3 * self.n_units

    def _record(self, observed: ArrayLike) -> Batch:
        raise NotImplementedError("This scheme is inferred from data, and only replays them.")

    def _replay(self, distribution: Distribution, size: int, rng: np.random.Generator) -> Batch:
        distribution = self._laws_of_runs(distribution, size, rng)._under(self.conditions)
        uniform = rng.random((size, self.n_units))
        lives = truncated_lives(distribution, self.entry, self.ceiling, uniform)
        survived = lives > self.end
        early = (lives <= self.first) & (self.first > self.entry)
        seen = ~survived & ~early
        spaced = self.period > 0
        step = np.where(spaced, self.period, 1.0)
        looks = np.floor((np.where(seen, lives, self.first) - self.first) / step)
        since = self.first + looks * step
        found = np.minimum(since + step, np.minimum(self.end, self.ceiling))
        watched_on = self.end > self.first
        # A unit has a column for each kind of row that it can become.
        blocks = [
            (Kind.LEFT, (self.entry == 0) & (self.first > 0), early, 0.0, self.first),
            (
                Kind.INTERVAL,
                (self.entry > 0) & (self.entry < self.first),
                early,
                self.entry,
                self.first,
            ),
            (Kind.INTERVAL, spaced & watched_on, seen, since, found),
            (Kind.EXACT, ~spaced & watched_on, seen, 0.0, np.where(seen, lives, 1.0)),
            (Kind.RIGHT, np.isfinite(self.end), survived, 0.0, self.end),
        ]
        kinds, units, counts, lowers, times = zip(*blocks, strict=True)

        def joined(values: tuple[Array | float, ...], lines: int) -> Array:
            whole = (np.broadcast_to(value, (lines, self.n_units)) for value in values)
            return np.hstack([x[:, chosen] for x, chosen in zip(whole, units, strict=True)]).astype(
                float
            )

        kind = np.repeat(kinds, [chosen.sum() for chosen in units]).astype(np.int8)
        truncated = (self.entry > 0).any() or np.isfinite(self.ceiling).any()
        return Batch(
            time=joined(times, size),
            count=joined(counts, size),
            kind=kind,
            attached=np.zeros(len(kind), bool),
            since=joined(lowers, size),
            left_truncation=joined((self.entry,) * len(blocks), 1) if truncated else None,
            right_truncation=joined((self.ceiling,) * len(blocks), 1) if truncated else None,
            covariates=self.conditions.take(np.concatenate([np.flatnonzero(x) for x in units])),
            is_ordered=False,
        )


def _later_survivor(data: LifeData, time: Array) -> Array:
    """Give the median age of the survivors at or beyond each time, or inf where there are none."""
    survived = np.isinf(data.upper)
    ages = np.append(np.sort(np.repeat(data.lower[survived], data.count[survived])), np.inf)
    return ages[(np.searchsorted(ages, time) + len(ages) - 1) // 2]
