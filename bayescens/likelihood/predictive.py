"""Predictive draws in the shape of the observed rows, as PyMC and ArviZ need them."""

from typing import NamedTuple

import numpy as np

from bayescens.data.batch import Batch, pieces
from bayescens.data.life_data import Kind, LifeData, parts_of, recorded_times, rows_of
from bayescens.families.distribution import Distribution
from bayescens.schemes.base import Scheme, truncated_lives
from bayescens.schemes.replay.inferred import plain_scheme
from bayescens.support.arguments import Array

# A cumulative hazard that stands for certainty, and that can still be added to.
_CERTAIN = 50.0


class Test(NamedTuple):
    """Some of the data's rows, and the scheme that decided how they were recorded, if known."""

    rows: Array
    data: LifeData
    scheme: Scheme | None


def tests_in(data: LifeData) -> list[Test]:
    """Split the data into the samples that were joined, or else into the usual tests they show."""
    tests = []
    first = 0
    for part in parts_of(data):
        rows = first + np.arange(len(part.count))
        first += len(rows)
        tests += [Test(rows, part, part.scheme)] if part.scheme else _shown_by(rows, part)
    return tests


def _shown_by(rows: Array, data: LifeData) -> list[Test]:
    if np.isfinite(data.upper).all():
        return [Test(rows, data, None)]
    levels, which = data._conditions.distinct()
    if 1 < levels.rows <= data.n_failures / 2:
        own = [np.flatnonzero(which == j) for j in range(levels.rows)]
        legs = [rows_of(data, x) for x in own]
        tests = [Test(rows[x], leg, plain_scheme(leg)) for x, leg in zip(own, legs, strict=True)]
        if all(test.scheme for test in tests):
            return tests
    return [Test(rows, data, plain_scheme(data))]


def replicate_times(law: Distribution, tests: list[Test], rng: np.random.Generator) -> Array:
    """Draw a new time for each row, censored as its test would censor it."""
    times = np.empty(sum(len(test.rows) for test in tests))
    for rows, data, scheme in tests:
        own = law._pick(rows) if law._array_shape else law
        replay = _replay(own, data, scheme, rng) if (data.lower == data.upper).any() else None
        times[rows] = _row_by_row(own, data, rng) if replay is None else _in_rows(replay, data)
    return times


def _replay(
    laws: Distribution, data: LifeData, scheme: Scheme | None, rng: np.random.Generator
) -> Batch | None:
    """Run the test once, with a law for each row. Give nothing where rows need no test."""
    if scheme is None:
        return None
    if not laws._array_shape or all(np.ptp(argument) == 0 for argument in laws._arguments):
        return scheme._replay(laws._pick(0) if laws._array_shape else laws, 1, rng)
    if np.isfinite(data.upper).all():
        return None
    units = laws._pick(np.repeat(np.arange(len(data.count)), data.count))
    try:
        return scheme._rows_of_lives(units.rvs(random_seed=rng), rng)
    except NotImplementedError:
        return None


def _in_rows(replay: Batch, data: LifeData) -> Array:
    """Give a row of the i-th failure, or of units that left with it, the replay's i-th failure.

    Rows that the replay did not reach get the time at which it stopped.
    """
    # Under a vague prior its times may be 0 or inf, which `LifeData` would refuse.
    time, count = replay.time[0], replay.count[0].astype(np.int64)
    stop = time[count > 0].max()
    failures = np.append(np.sort(np.repeat(time, count * (replay.kind == Kind.EXACT))), stop)
    times = recorded_times(data)
    is_exact = data.lower == data.upper
    rank = np.searchsorted(data.failure_times, times, side="right") - 1
    order = np.flatnonzero(is_exact)[np.argsort(times[is_exact], kind="stable")]
    rank[order] = np.cumsum(data.count[order]) - 1
    follows_failure = np.isin(times, data.failure_times)
    drawn = np.where(follows_failure, failures[rank.clip(max=len(failures) - 1)], times)
    return np.where(~is_exact & (times == times.max()), stop, np.minimum(drawn, stop))


def replicate_units(laws: Distribution, data: LifeData, rng: np.random.Generator) -> Array:
    """Give, under each of the laws, the time at which each unit would be recorded with a new life.

    A unit is watched for as long as it was, so that its draws can be set against its own record.
    """
    lives = uncensored_lives(laws, data, rng)
    row = np.repeat(np.arange(len(data.count)), data.count)
    for test in tests_in(data):
        own, units = np.flatnonzero(np.isin(row, test.rows)), _units(test.data)
        for part in pieces(len(lives), 4 * len(own)):
            lives[part[:, None], own] = _as_recorded(lives[part[:, None], own], units, rng)
    return lives


def _as_recorded(lives: Array, units: LifeData, rng: np.random.Generator) -> Array:
    """Give a life in a range that range's end, and cut it off where the unit would have left."""
    is_failure = np.isfinite(units.upper)
    lives = np.where(is_failure & (units.lower < lives) & (lives < units.upper), units.upper, lives)
    times = np.unique(np.concatenate([[0, np.inf], units.lower, units.upper]))
    following = times[np.searchsorted(times, units.lower[is_failure], side="right")]
    if is_failure.any() and (following == units.upper[is_failure]).all():  # inspected together
        inspected = times[np.searchsorted(times, lives).clip(1, len(times) - 1)]
        lives = np.where(np.isinf(inspected), lives, inspected)
    return np.minimum(lives, _withdrawals(units, lives.shape, rng))


def _withdrawals(units: LifeData, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Give the age at which each survivor left, and draw one for each unit that failed first.

    The draw is from the product limit of the withdrawals, beyond that unit's failure.
    """
    is_survivor, times = np.isinf(units.upper), recorded_times(units)
    ends, leaving = np.unique(times[is_survivor], return_counts=True)
    entered = np.searchsorted(np.sort(units.left_truncation), ends, side="right")
    staying = entered - np.searchsorted(np.sort(times), ends, side="right")
    steps = np.where(staying > 0, np.log1p(leaving / np.maximum(staying, 1)), _CERTAIN)
    hazard = np.append(0, np.cumsum(steps))
    reached = hazard[np.searchsorted(ends, times)] + rng.exponential(size=shape)
    drawn = np.append(ends, np.inf)[np.searchsorted(hazard[1:], reached)]
    return np.where(is_survivor, times, drawn)


def uncensored_lives(laws: Distribution, data: LifeData, rng: np.random.Generator) -> Array:
    """Give, under each of the laws, a life for each unit, within its truncation."""
    units = _units(data)
    parts = pieces(laws._array_shape[0], 4 * data.n_units)
    return np.vstack(
        [_lives(laws._pick(x[:, None])._under(units._conditions), units, rng) for x in parts]
    )


def _units(data: LifeData) -> LifeData:
    return rows_of(data, np.repeat(np.arange(len(data.count)), data.count), count=1)


def _lives(laws: Distribution, data: LifeData, rng: np.random.Generator) -> Array:
    uniform = rng.random(np.broadcast_shapes(laws._array_shape, data.count.shape))
    return truncated_lives(laws, data.left_truncation, data.right_truncation, uniform)


def _row_by_row(laws: Distribution, data: LifeData, rng: np.random.Generator) -> Array:
    """Draw one life for each row, within its truncation, cut off where observation ended."""
    survivor = np.isinf(data.upper)
    last_survivor = data.lower[survivor].max(initial=0)
    end = last_survivor if last_survivor >= data.upper[~survivor].max(initial=0) else np.inf
    return np.minimum(_lives(laws, data, rng), np.where(survivor, data.lower, end))
