"""Predictive draws in the shape of the observed rows, as PyMC needs them."""

import numpy as np

from bayescens.data.batch import pieces
from bayescens.data.checks import Array
from bayescens.data.life_data import Kind, LifeData, kinds_of, parts_of, rows_of
from bayescens.families.distribution import Distribution
from bayescens.schemes.base import truncated_lives


def replicate_times(distribution: Distribution, data: LifeData, rng: np.random.Generator) -> Array:
    """Draw a new time for each row of `data`, censored as the test would censor it."""
    kind = kinds_of(data.lower, data.upper)
    if data.scheme is None or data.parts or distribution.shape or not (kind == Kind.EXACT).any():
        return _row_by_row(distribution, data, rng)
    replay = data.scheme.replay(distribution, 1, rng)
    time, used = replay.time[0], replay.count[0] > 0
    if data.scheme.stops_on_failures:
        return time
    # The number of failures varies. Row i of failures gets the replay's i-th failure, and rows
    # that the replay did not reach get the time at which it stopped.
    stop = time[used].max()
    failures = np.append(time[used & (replay.kind == Kind.EXACT)], stop)
    rank = np.cumsum(kind == Kind.EXACT) - 1
    follows_failure = np.isin(data.lower, data.failure_times)
    new = np.where(follows_failure, failures[np.minimum(rank, len(failures) - 1)], data.lower)
    if not follows_failure[-1]:
        new[-1] = stop
    return np.minimum(new, stop)


def replicate_units(laws: Distribution, data: LifeData, rng: np.random.Generator) -> Array:
    """Give, under each of the laws, the time at which each unit is recorded in a new test."""
    if data.parts:
        return np.hstack([replicate_units(laws, part, rng) for part in parts_of(data)])
    times = np.empty((laws.shape[0], data.n_units))
    levels, _ = data.conditions.distinct()
    units = rows_of(data, np.repeat(np.arange(len(data.count)), data.count), count=1)
    for part in pieces(len(times), 4 * data.n_units):
        some = laws.pick(part[:, None])
        if data.scheme is None or some.under(levels).shape != some.shape:
            times[part] = _row_by_row(some.under(units.conditions), units, rng)
        else:
            replays = data.scheme.replay(some.under(levels), len(part), rng)
            counts = np.broadcast_to(replays.count, replays.time.shape).astype(np.int64)
            times[part] = np.repeat(replays.time.ravel(), counts.ravel()).reshape(len(part), -1)
    return times


def _row_by_row(distribution: Distribution, data: LifeData, rng: np.random.Generator) -> Array:
    """Draw one life for each row, within its truncation, cut off where observation ended."""
    uniform = rng.random(np.broadcast_shapes(distribution.shape, data.count.shape))
    lives = truncated_lives(distribution, data.left_truncation, data.right_truncation, uniform)
    survivor = np.isinf(data.upper)
    last_survivor = data.lower[survivor].max(initial=0)
    end = last_survivor if last_survivor >= data.upper[~survivor].max(initial=0) else np.inf
    return np.minimum(lives, np.where(survivor, data.lower, end))
