"""Searches over the removal vectors of a fixed number of groups and failures."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from bayescens.data.batch import pieces
from bayescens.planning.information import RankTables
from bayescens.schemes.patterns import USUAL, removal_pattern
from bayescens.support.arguments import Array

_KEPT = 10


def at_risk_of(removals: Array) -> Array:
    """Give the groups on test before each failure, along the last axis."""
    return np.cumsum(removals[..., ::-1] + 1, axis=-1)[..., ::-1]


@dataclass(frozen=True, eq=False)
class Goal:
    """The criterion to minimize, among the vectors whose expected duration is within the limit."""

    tables: RankTables
    criterion: str
    max_duration: float

    def best(self, removals: Array) -> tuple[Array, Array, Array]:
        """Give the best distinct vectors in order, with their values and durations."""
        found = self.tables.assess(at_risk_of(removals))
        value, duration = found[self.criterion], found["duration"]
        overrun = np.where(duration <= self.max_duration, 0, duration)
        order = np.lexsort((value, overrun))[: 20 * _KEPT]
        distinct = np.sort(np.unique(removals[order], axis=0, return_index=True)[1])[:_KEPT]
        return removals[order[distinct]], value[order[distinct]], duration[order[distinct]]


def usual_patterns(groups: int, failures: int) -> Array:
    """Give the vectors named in `USUAL`."""
    return np.array([removal_pattern(groups, failures, where) for where in USUAL])


def _every_vector(groups: int, failures: int, count: int) -> Iterator[Array]:
    bars = itertools.combinations(range(groups - 1), failures - 1)
    for part in pieces(count, 2 * failures):
        flat = itertools.chain.from_iterable(itertools.islice(bars, len(part)))
        chosen = np.fromiter(flat, dtype=np.int64).reshape(len(part), failures - 1)
        yield np.diff(chosen, axis=1, prepend=-1, append=groups - 1) - 1


def search_all(goal: Goal, failures: int, count: int, advance: Callable[[float], None]) -> Array:
    """Rank all `count` vectors, and give the best."""
    leaders = np.empty((0, failures), dtype=np.int64)
    for vectors in _every_vector(goal.tables.groups, failures, count):
        leaders = goal.best(np.vstack([leaders, vectors]))[0]
        advance(len(vectors) / count)
    return leaders


def search_locally(
    goal: Goal,
    failures: int,
    rng: np.random.Generator,
    advance: Callable[[float], None],
    start: Array | None = None,
) -> Array:
    """Improve a few leaders by moving removals, starting from the usual patterns and others."""
    groups, spare = goal.tables.groups, goal.tables.groups - failures
    tries = int(np.clip(4e7 / (groups * (failures + 4 * len(goal.tables.truth))), 60, 4000))
    # The best vectors mostly remove at one failure, or split between one failure and the last.
    ends = np.zeros((tries, failures), dtype=np.int64)
    early = np.where(rng.random(tries) < 0.3, spare, rng.integers(spare + 1, size=tries))
    ends[np.arange(tries), rng.integers(failures, size=tries) * (rng.random(tries) < 0.7)] = early
    ends[:, -1] += spare - early
    starts = [usual_patterns(groups, failures), ends, *([] if start is None else [start[None]])]
    leaders, rounds, stalled = goal.best(np.vstack(starts))[0], 40, 0
    for _ in range(rounds):
        trials = leaders[np.minimum(rng.geometric(0.35, tries), len(leaders)) - 1]
        for chance in (1.0, 0.5, 0.25):
            _move(trials, np.flatnonzero(rng.random(tries) < chance), rng)
        before, leaders = leaders[0], goal.best(np.vstack([leaders, trials]))[0]
        advance(1 / rounds)
        if (stalled := (stalled + 1) * np.array_equal(before, leaders[0])) == 5:
            break
    return leaders


def _move(vectors: Array, lines: Array, rng: np.random.Generator) -> None:
    """Move one, some or all of one failure's removals: next door, to an end, or anywhere."""
    n, m = len(lines), vectors.shape[1]
    source = np.argmax((vectors[lines] > 0) * rng.random((n, m)), axis=1)
    held = vectors[lines, source]
    amount = np.choose(rng.integers(3, size=n), [np.minimum(held, 1), rng.integers(held + 1), held])
    places = [source + rng.choice([-1, 1], n), rng.choice([0, m - 1], n), rng.integers(m, size=n)]
    vectors[lines, source] -= amount
    vectors[lines, np.choose(rng.integers(3, size=n), places).clip(0, m - 1)] += amount
