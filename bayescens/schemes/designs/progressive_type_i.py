"""Progressive tests in which survivors leave at set times."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind
from bayescens.families.distribution import Distribution
from bayescens.schemes.removals import Removals, as_removals
from bayescens.schemes.stages import StagedScheme, Stages
from bayescens.support.arguments import Array, as_count, as_counts, as_times, require
from bayescens.support.errors import DataError
from bayescens.support.public_calls import public


@public
@dataclass(frozen=True, repr=False)
class ProgressiveTypeI(StagedScheme):
    """A test in which some survivors are withdrawn at set times.

    Parameters
    ----------
    n : int
        The number of units on test.
    times : sequence of float
        The times of the withdrawals, ascending. The test stops at the last.
    removals : str or sequence of int
        The survivors to withdraw at each time, or all that are left if there are fewer. All leave
        at the last time, so its entry may be left out.

    Raises
    ------
    DataError
        If the times do not ascend, or the removals do not match them or add up to more than `n`.

    Examples
    --------
    >>> scheme = bc.ProgressiveTypeI(10, times=[5, 20], removals=[3])
    >>> scheme.observe([2, 11]).to_frame()["count"].tolist()
    [1, 3, 1, 5]
    """

    n: int
    times: Sequence[float]
    removals: Removals

    def __post_init__(self) -> None:
        self._keep(**_checked(self.n, "times", self.times, self.removals))

    @property
    def _stages(self) -> Stages:
        return Stages(self.n, np.array(self.times), np.array(self.removals))


@public
@dataclass(frozen=True, repr=False)
class ProgressiveInterval(StagedScheme):
    """A test in which failures are only counted at inspections, and survivors may leave at each.

    Its ``observe`` takes the number of new failures found at each inspection.

    Parameters
    ----------
    n : int
        The number of units on test.
    inspections : sequence of float
        The times of the inspections, ascending. The test stops at the last.
    removals : str or sequence of int
        The survivors to withdraw after each inspection, or all that are left if there are fewer.
        All leave at the last one, so its entry may be left out.

    Raises
    ------
    DataError
        If the times do not ascend, or the removals do not match them or add up to more than `n`.

    Examples
    --------
    >>> bc.ProgressiveInterval(10, inspections=[5, 20], removals=[3]).observe([1, 4]).to_frame()
       lower  upper  count
    0    0.0    5.0      1
    1    5.0    inf      3
    2    5.0   20.0      4
    3   20.0    inf      2
    """

    n: int
    inspections: Sequence[float]
    removals: Removals

    def __post_init__(self) -> None:
        self._keep(**_checked(self.n, "inspections", self.inspections, self.removals))

    @property
    def _stages(self) -> Stages:
        return Stages(self.n, np.array(self.inspections), np.array(self.removals))

    def _typical_rows(self, distribution: Distribution) -> float:
        return 2 * len(self.inspections)

    def _record(self, observed: ArrayLike) -> Batch:
        failed = as_counts(observed, "failures")
        if len(failed) != len(self.inspections):
            raise DataError(
                f"There are {len(self.inspections)} inspections, but {len(failed)} counts were "
                "given. Give the number of new failures at each inspection, 0 included."
            )
        return self._rows(failed[None], self._stages.withdrawn_after(failed)[None])

    def _replay(self, distribution: Distribution, size: int, rng: np.random.Generator) -> Batch:
        return self._rows(*self._stages.draw_counts(distribution, size, rng))

    def _rows_of_lives(self, lives: Array, rng: np.random.Generator) -> Batch:
        return self._record([len(stage) for stage in self._stages.failures_among(lives, rng)])

    def _order_of_failures(self, observed: ArrayLike) -> Array:
        return np.arange(as_counts(observed, "failures").sum())

    def _rows(self, failed: Array, withdrawn: Array) -> Batch:
        count = np.stack([failed, withdrawn], axis=2).reshape(len(failed), -1).astype(float)
        kind = np.array([Kind.INTERVAL, Kind.RIGHT] * failed.shape[1], dtype=np.int8)
        kind[0] = Kind.LEFT
        time = np.tile(np.repeat(self.inspections, 2), (len(failed), 1))
        since = np.repeat([0.0, *self.inspections[:-1]], 2)[None]
        return Batch(time, count, kind, np.zeros(len(kind), bool), since=since)


def _checked(n: int, name: str, times: Any, removals: Any) -> dict[str, Any]:
    n = as_count(n, "n")
    ends = as_times(times, name)
    counts = as_removals(removals, allow_empty=True)
    require(np.diff(ends, prepend=0) > 0, ends, name, "it must be later than the one before it.")
    if not len(ends) or len(counts) not in (len(ends), len(ends) - 1):
        raise DataError(
            f"There are {len(ends)} {name} and {len(counts)} removals. Give at least one time, "
            "and a removal for each, or for each but the last."
        )
    if sum(counts) > n:
        raise DataError(f"The removals add up to {sum(counts)}, but n is only {n}. Check both.")
    return {"n": n, name: tuple(ends.tolist()), "removals": counts}
