"""How many units will fail in each period, given many laws that the data support."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayescens.data.batch import pieces
from bayescens.data.covariates import Covariates
from bayescens.data.fleet import Fleet
from bayescens.families.distribution import Distribution
from bayescens.results.forecasts.count_tails import CountTails
from bayescens.results.tables import interval_table
from bayescens.results.tails import Tails
from bayescens.support.arguments import Array, as_count, as_number, as_positive, as_times, shown
from bayescens.support.errors import DataError, EstimationError
from bayescens.support.progress import PATIENCE, progress

RUNS = 20_000
MOST_PERIODS = 1000
# An end with fewer runs than this beyond it is computed, and not read off the runs.
_FEWEST_RUNS_BEYOND = 199
_FEWEST_LAWS_BEYOND = 20
_LEAST_TAIL = 1e-10


def evenly(total: int, size: int) -> Array:
    """Give `size` positions among `total`, using each equally often."""
    return np.arange(size) * total // size


def column_of(laws: Distribution, size: int) -> Distribution:
    """Give `size` laws as a column, using each equally often."""
    return laws._pick(evenly(laws._array_shape[0], size)[:, None])


class Period(NamedTuple):
    """A stretch of time, counted from now."""

    start: float
    end: float


def periods_of(horizon: Any, per_period: Any) -> list[Period]:
    """Give one from now to each horizon, or else periods that follow each other."""
    ends = as_times(horizon, "horizon")
    is_flag = isinstance(per_period, bool | np.bool_)
    is_split = bool(per_period) if is_flag else per_period is not None
    if is_split and (not is_flag or len(ends) == 1):
        length = 1.0 if is_flag else as_positive(per_period, "per_period")
        _require_few(size := int(np.ceil(ends.max(initial=0) / length - 1e-9)))
        ends = np.minimum(length * np.arange(1, size + 1), ends.max(initial=0))
    _require_few(len(ends))
    starts = np.append(0, ends[:-1]) * is_split
    if (starts >= ends).any():
        raise DataError(f"horizon is {shown(horizon)}, but periods must end in rising order.")
    return [Period(start, end) for start, end in zip(starts.tolist(), ends.tolist(), strict=False)]


def _require_few(periods: int) -> None:
    if periods > MOST_PERIODS:
        raise DataError(
            f"The forecast has {periods:,} periods, but {MOST_PERIODS:,} is the most. Give longer "
            "ones, as in per_period=30 (--period 30)."
        )


class Exposed(NamedTuple):
    """Units that work at `age`, go on ageing after `delay`, and count up to the age `cover`.

    A negative delay has passed already: the units have aged since they were last seen.
    """

    age: Array
    delay: Array
    cover: Array
    units: Array
    conditions: Covariates

    @classmethod
    def running(cls, fleet: Fleet, cover: float) -> list[Exposed]:
        """Give the units that are still covered, if any, with equal rows merged."""
        if not len(covered := np.flatnonzero(fleet.age < cover)):
            return []
        seen, age, units, conditions = fleet.take(covered).merged()
        return [cls(seen, seen - age, np.full(len(age), cover), units, conditions)]

    @classmethod
    def shipped(cls, shipments: Any, cover: float, conditions: Covariates) -> list[Exposed]:
        """Give new units, from their numbers by the time from now."""
        if not isinstance(shipments, Mapping | pd.Series):
            raise DataError(
                f"shipments is {shown(shipments)}, but it must be a dict of units by the time from "
                "now at which they ship, such as {0: 1500, 1: 1600}."
            )
        pairs = [
            (as_number(time, "A shipment's time"), as_count(units, f"shipments[{time}]", least=0))
            for time, units in shipments.items()
        ]
        if past := [time for time, _ in pairs if time < 0]:
            raise DataError(
                f"A shipment is at time {past[0]:g}, which is in the past: times count from now. "
                "Units that have shipped belong in the data, with the age that they have reached."
            )
        if not (pairs := [pair for pair in pairs if pair[1]]):
            return []
        delay, units = map(np.array, zip(*pairs, strict=True))
        same = conditions.take(np.zeros(len(units), dtype=int))
        return [cls(0 * delay, delay, 0 * delay + cover, units, same)]

    @classmethod
    def joined(cls, blocks: Sequence[Exposed]) -> Exposed:
        """Put blocks below each other."""
        age, delay, cover, units = (
            np.concatenate(x) for x in zip(*(b[:4] for b in blocks), strict=True)
        )
        return cls(age, delay, cover, units, Covariates.joined([b.conditions for b in blocks]))

    def take(self, rows: Array) -> Exposed:
        """Give the rows at these positions."""
        age, delay, cover, units = (column[rows] for column in self[:4])
        return Exposed(age, delay, cover, units, self.conditions.take(rows))

    def merged(self) -> Exposed:
        """Add up the rows that are alike."""
        own = {"lower": self.age, "upper": self.cover, "count": self.delay}
        _, which = (Covariates(own, len(self.age)) | self.conditions).distinct()
        first = self.take(np.unique(which, return_index=True)[1])
        return first._replace(units=np.bincount(which, self.units).astype(np.int64))

    def age_at(self, time: float) -> Array:
        """Give the age up to which failures count by this time from now."""
        return np.minimum(self.age + np.maximum(time - self.delay, 0), self.cover)

    def risk(self, laws: Distribution, period: Period) -> tuple[Array, Array]:
        """Give each row's chance of lasting to the period, and the hazard that it meets in it."""
        own = laws._under(self.conditions)
        now, first, last = (own.logsf(x) for x in (self.age, *map(self.age_at, period)))
        # A law that leaves no unit alive at some age has all of them fail at once.
        with np.errstate(invalid="ignore"):
            lasting = np.nan_to_num(np.exp(first - now), nan=period.start == 0)
            return lasting, np.nan_to_num(first - last, nan=np.inf).clip(1e-300, 1e300)


def expected_counts(
    laws: Distribution, blocks: Sequence[Exposed], periods: Sequence[Period]
) -> Array:
    """Give the mean number of failures in each period, over laws that are equally likely."""
    each = laws._pick(np.arange(laws._array_shape[0])[:, None])
    times, edges = np.unique(np.array(periods), return_inverse=True)
    failed_by = np.zeros(len(times))
    for block in blocks:
        for some in map(block.take, pieces(len(block.units), laws._array_shape[0])):
            own = each._under(some.conditions)
            now = own.logsf(some.age)
            for j, time in enumerate(times):
                age = some.age_at(time)
                with np.errstate(invalid="ignore"):
                    chance = -np.expm1(own.logsf(age) - now)
                # A law that leaves no unit alive at some age has all of them fail at once.
                chance = np.where(np.isnan(chance), (time > 0) & (age > some.age), chance)
                failed_by[j] += chance.mean(axis=0) @ some.units
    return np.diff(failed_by[edges.reshape(-1, 2)])[:, 0].clip(min=0)


class Counts(NamedTuple):
    """How many units fail in each period."""

    drawn: Array
    """With a line for each run."""
    trials: Callable[[int], Iterator[tuple[Array, Array]]]
    """For a period, goes through parts of the rows: their units, and their chances by law."""

    def ends(self, tails: Tails) -> Array:
        """Give the two quantiles in each period."""
        ends = np.array(tails.of_draws(self.drawn))
        far = [j for j, x in enumerate(tails) if 0 < min(x, 1 - x) * RUNS < _FEWEST_RUNS_BEYOND]
        periods = ends.shape[1] if far else 0
        with progress("Computing far tails", periods, after=PATIENCE) as advance:
            for period in range(periods):
                by_law = CountTails.of(partial(self.trials, period))
                ends[far, period] = [_far_end(by_law, tails[j]) for j in far]
                advance(1)
        return ends


def _far_end(by_law: CountTails, probability: float) -> float:
    """Give a quantile, unless it would rest on the few most extreme laws."""
    tail, laws = min(probability, 1 - probability), len(by_law.center)
    if tail < 0.9 * _LEAST_TAIL:
        raise EstimationError(
            f"The level leaves a chance of {tail:.2g} beyond an end of the forecast, but "
            f"{_LEAST_TAIL:g} is the least that can be computed. Lower the level."
        )
    end = by_law.quantile(probability)
    beyond = by_law.at_most(end) if probability < 0.5 else 1 - by_law.at_most(end - 1)
    resting_on = beyond.sum() ** 2 / (beyond @ beyond)
    if tail * laws < 0.9 and resting_on < min(_FEWEST_LAWS_BEYOND, laws / 2):
        raise EstimationError(
            f"The level leaves a chance of {tail:.2g} beyond an end of the forecast. So far out "
            f"the error of the fit decides the count, and its {laws:,} draws do not reach there. "
            f"Use a level that leaves at least {1 / laws:.2g}."
        )
    return end


def failure_counts(
    laws: Distribution,
    blocks: Sequence[Exposed],
    periods: Sequence[Period],
    rng: np.random.Generator,
    factors: Array | float = 1.0,
) -> Counts:
    """Draw how many units fail in each period.

    The runs go evenly through the laws, and through any lines of `factors` for the hazard.
    """
    each = laws._pick(np.arange(laws._array_shape[0])[:, None])
    lines = np.atleast_2d(factors) + np.zeros(len(periods))
    parts = [x.take(rows) for x in blocks for rows in pieces(len(x.units), RUNS)]

    def chances(some: Exposed, period: int, runs: int) -> Array:
        which, line = evenly(laws._array_shape[0], runs), evenly(len(lines), runs)
        lasting, hazard = some.risk(each, periods[period])
        with np.errstate(over="ignore"):
            chance = lasting[which] * -np.expm1(-hazard[which] * lines[line, period, None])
        return np.asarray(chance.clip(max=1))

    def trials(period: int) -> Iterator[tuple[Array, Array]]:
        distinct = max(laws._array_shape[0], len(lines))
        return ((some.units, chances(some, period, distinct)) for some in parts)

    failed = np.zeros((RUNS, len(periods)))
    with progress("Forecasting", len(parts) * len(periods), after=PATIENCE) as advance:
        for some in parts:
            for j in range(len(periods)):
                failed[:, j] += rng.binomial(some.units, chances(some, j, RUNS)).sum(axis=1)
                advance(1)
    return Counts(failed, trials)


def count_table(
    expected: Array, ends: Array, periods: Sequence[Period], tails: Tails
) -> pd.DataFrame:
    """Give the expected counts, with the two ends of their intervals."""
    lower, upper = ends
    index = pd.Index([period.end for period in periods], name="horizon", dtype=float)
    return interval_table(
        index, expected, lower * (tails.lower > 0), np.where(tails.upper < 1, upper, np.inf)
    )
