"""A scheme to replay for one sample that came without one."""

from dataclasses import dataclass

import numpy as np

from bayescens.data.life_data import Kind, LifeData, is_truncated, kinds_of, merged
from bayescens.families.distribution import Distribution
from bayescens.schemes.base import Scheme
from bayescens.schemes.designs.classical import Complete, TypeI
from bayescens.schemes.designs.progressive import GeneralProgressive, Progressive
from bayescens.schemes.designs.progressive_type_i import ProgressiveInterval
from bayescens.schemes.replay.watched import Watched
from bayescens.schemes.stages import StagedScheme, Stages
from bayescens.support.arguments import Array
from bayescens.support.errors import EstimationError, TooLargeError

_MOST_WATCHED = 1_000_000
_MOST_WATCHED_QUICKLY = 5_000
_MOST_PLANNED = 100_000
# A replay steps through its stages one by one, so field data would take quadratic time.
_MOST_EXACT_STAGES = 300
_SHARE_IN_A_STAGE = 0.04


@dataclass(frozen=True, repr=False, eq=False)
class _SameWithdrawals(StagedScheme):
    n: int
    stages: Stages

    @property
    def _stages(self) -> Stages:
        return self.stages

    def _typical_rows(self, distribution: Distribution) -> float:
        return super()._typical_rows(distribution) + 2 * len(self.stages.ends)


def plain_scheme(data: LifeData) -> Scheme | None:
    """Give the usual test that the data show: stopped on failures, by the clock, or inspected."""
    if is_truncated(data):
        return None
    kind = kinds_of(data.lower, data.upper)
    if not (kind == Kind.EXACT).any() and (kind != Kind.RIGHT).any():
        return _inspections(data, kind)
    ends, removals = _withdrawals(data)
    if planned := _stopped_on_failures(data, kind, ends, removals):
        return planned
    at_the_limit = len(ends) == 1 and ends[0] == data.lower.max() and (kind >= Kind.EXACT).all()
    return TypeI(data.n_units, float(ends[0])) if at_the_limit else None


def approximate_scheme(data: LifeData, purpose: str, most_stages: int | None = None) -> Scheme:
    """Give a replay of any data. Withdrawals at more than `most_stages` times are grouped."""
    if is_truncated(data) or (kinds_of(data.lower, data.upper) < Kind.EXACT).any():
        return watched(data, purpose, is_rough=bool(most_stages))
    ends, removals = _withdrawals(data)
    if most_stages and len(ends) > most_stages:
        ends, removals = _merged(ends, removals, _equal_groups(removals, most_stages))
    elif len(ends) > _MOST_EXACT_STAGES:
        ends, removals = _merged(ends, removals, _shrinking_groups(removals))
    if not len(ends) or data.lower.max() > ends[-1]:
        ends = np.append(ends, np.inf)
    return _SameWithdrawals(data.n_units, Stages(data.n_units, ends, removals))


def watched(data: LifeData, purpose: str, is_rough: bool) -> Scheme:
    """Give the replay in which each unit is watched as it was. A rough one must be quick."""
    if is_rough and data.n_units > _MOST_WATCHED_QUICKLY:
        raise EstimationError(
            f"{purpose} replays each of these units by itself, which serves up to "
            f"{_MOST_WATCHED_QUICKLY:,} units, not {data.n_units:,}. For an interval use "
            'method="profile".'
        )
    if data.n_units > _MOST_WATCHED:
        raise TooLargeError(
            f"{purpose} replays each of these units by itself, which serves up to "
            f"{_MOST_WATCHED:,} units, not {data.n_units:,}. Judge the fit by the probability plot."
        )
    return Watched.like(merged(data))  # which sorts the rows, so that their order moves nothing


def _withdrawals(data: LifeData) -> tuple[Array, Array]:
    survivors = np.isinf(data.upper)
    ends, which = np.unique(data.lower[survivors], return_inverse=True)
    return ends, np.bincount(which, data.count[survivors], len(ends)).astype(np.int64)


def _equal_groups(removals: Array, stages: int) -> Array:
    before = np.cumsum(removals) - removals
    return np.asarray(before * float(stages - 1) // removals[:-1].sum())


def _shrinking_groups(removals: Array) -> Array:
    """Put a fixed share of those still to leave in each group.

    The few units that are left at the end decide the noise of a Kaplan-Meier curve, and so they
    keep their own ages.
    """
    waiting = np.cumsum(removals[::-1])[::-1]
    group = np.floor(np.log(waiting[0] / waiting) / _SHARE_IN_A_STAGE)
    group[-1] += 1
    return np.asarray(group)


def _merged(ends: Array, removals: Array, labels: Array) -> tuple[Array, Array]:
    """Withdraw each group at its mean time. The last time stays."""
    _, group = np.unique(labels, return_inverse=True)
    units = np.bincount(group, removals)
    means = np.bincount(group, ends * removals) / units
    return np.append(means[:-1], ends[-1]), units.astype(np.int64)


def _stopped_on_failures(
    data: LifeData, kind: Array, ends: Array, removals: Array
) -> Scheme | None:
    """Survivors who all leave exactly at failures mean a test that stops on failures."""
    exact = kind == Kind.EXACT
    missed = kind == Kind.LEFT
    leave_at_failures = np.isin(ends, data.lower[exact]).all()
    if not (exact.any() and leave_at_failures) or (kind == Kind.INTERVAL).any():
        return None
    if (data.upper[missed] != data.lower[exact].min()).any():
        return None
    if exact.all():
        return Complete(data.n_units)
    if data.count[exact].sum() > _MOST_PLANNED:
        return None
    times = data.failure_times
    at_each = np.zeros(len(times), dtype=np.int64)
    at_each[np.searchsorted(times, ends, side="right") - 1] = removals
    if missed.any():
        return GeneralProgressive(at_each.tolist(), int(data.count[missed].sum()))
    return Progressive(at_each.tolist())


def _inspections(data: LifeData, kind: Array) -> Scheme | None:
    """Units were inspected together if no failure's range holds another row's time."""
    times = np.unique(np.concatenate([[0.0], data.lower, data.upper[kind != Kind.RIGHT]]))
    failed = kind != Kind.RIGHT
    following = times[np.searchsorted(times, data.lower[failed]) + 1]
    if (following != data.upper[failed]).any():
        return None
    ends, removals = _withdrawals(data)
    at_each = np.zeros(len(times) - 1, dtype=np.int64)
    at_each[np.searchsorted(times[1:], ends)] = removals
    return ProgressiveInterval(data.n_units, times[1:].tolist(), at_each.tolist())
