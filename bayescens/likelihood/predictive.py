"""Predictive draws in the shape of the observed rows, as PyMC and ArviZ need them."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bayescens.data.batch import Batch, pieces
from bayescens.data.checks import Array
from bayescens.data.life_data import Kind, LifeData, parts_of, recorded_times, rows_of
from bayescens.families.distribution import Distribution
from bayescens.schemes.base import Scheme, truncated_lives
from bayescens.schemes.inferred import plain_scheme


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
    levels, which = data.conditions.distinct()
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
        own = law.pick(rows) if law.shape else law
        replay = _replay(own, data, scheme, rng) if (data.lower == data.upper).any() else None
        times[rows] = _row_by_row(own, data, rng) if replay is None else _in_rows(replay, data)
    return times


def _replay(
    laws: Distribution, data: LifeData, scheme: Scheme | None, rng: np.random.Generator
) -> Batch | None:
    """Run the test once, with a law for each row. Give nothing where rows need no test."""
    if scheme is None:
        return None
    if not laws.shape or all(np.ptp(argument) == 0 for argument in laws.arguments):
        return scheme.replay(laws.pick(0) if laws.shape else laws, 1, rng)
    if np.isfinite(data.upper).all():
        return None
    units = laws.pick(np.repeat(np.arange(len(data.count)), data.count))
    try:
        return scheme.rows_of_lives(units.rvs(random_seed=rng), rng)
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
    """Give, under each of the laws, the time at which each unit is recorded in a new test."""
    if data.parts:
        return np.hstack([replicate_units(laws, part, rng) for part in parts_of(data)])
    times = np.empty((laws.shape[0], data.n_units))
    levels, _ = data.conditions.distinct()
    units = _units(data)
    for part in pieces(len(times), 4 * data.n_units):
        some = laws.pick(part[:, None])
        if data.scheme is None or some.under(levels).shape != some.shape:
            times[part] = _of_unlike_units(some.under(units.conditions), units, data.scheme, rng)
        else:
            times[part] = _by_unit(data.scheme.replay(some.under(levels), len(part), rng))
    return times


def uncensored_lives(laws: Distribution, data: LifeData, rng: np.random.Generator) -> Array:
    """Give, under each of the laws, a life for each unit, within its truncation."""
    units = _units(data)
    parts = pieces(laws.shape[0], 4 * data.n_units)
    return np.vstack(
        [_lives(laws.pick(x[:, None]).under(units.conditions), units, rng) for x in parts]
    )


def _units(data: LifeData) -> LifeData:
    return rows_of(data, np.repeat(np.arange(len(data.count)), data.count), count=1)


def _by_unit(replays: Batch) -> Array:
    counts = np.broadcast_to(replays.count, replays.time.shape).astype(np.int64)
    return np.repeat(replays.time.ravel(), counts.ravel()).reshape(len(replays), -1)


def _of_unlike_units(
    laws: Distribution, units: LifeData, scheme: Scheme | None, rng: np.random.Generator
) -> Array:
    if scheme is not None and np.isinf(units.upper).any():
        with suppress(NotImplementedError):
            runs = (scheme.rows_of_lives(lives, rng) for lives in _lives(laws, units, rng))
            return np.vstack([_by_unit(run) for run in runs])
    return _row_by_row(laws, units, rng)


def _lives(laws: Distribution, data: LifeData, rng: np.random.Generator) -> Array:
    uniform = rng.random(np.broadcast_shapes(laws.shape, data.count.shape))
    return truncated_lives(laws, data.left_truncation, data.right_truncation, uniform)


def _row_by_row(laws: Distribution, data: LifeData, rng: np.random.Generator) -> Array:
    """Draw one life for each row, within its truncation, cut off where observation ended."""
    survivor = np.isinf(data.upper)
    last_survivor = data.lower[survivor].max(initial=0)
    end = last_survivor if last_survivor >= data.upper[~survivor].max(initial=0) else np.inf
    return np.minimum(_lives(laws, data, rng), np.where(survivor, data.lower, end))
