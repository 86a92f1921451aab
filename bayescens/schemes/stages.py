"""Tests in which units leave at set times. The failures between two such times are binomial."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind
from bayescens.families.distribution import Distribution
from bayescens.schemes.base import time_at
from bayescens.schemes.checked import CheckedScheme
from bayescens.schemes.plan import require_in_time, withdrawn_from
from bayescens.support.arguments import Array, as_times
from bayescens.support.errors import DataError


@dataclass(frozen=True, eq=False)
class Stages:
    """`removals[k]` survivors, or all that are left, leave at `ends[k]`, and all at the last."""

    n_units: int
    ends: Array
    removals: Array

    def _leaving(self, stage: int, alive: Array) -> Array:
        return alive if stage == len(self.ends) - 1 else np.minimum(alive, self.removals[stage])

    def _hazards(self, distribution: Distribution, size: int) -> Array:
        """Give the cumulative hazard at time 0 and at the end of each stage."""
        edges = np.concatenate([[0.0], self.ends])
        return np.broadcast_to(-distribution.logsf(edges), (size, len(edges)))

    def draw_counts(
        self, distribution: Distribution, size: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Draw the failures in each stage, and the units withdrawn at its end."""
        with np.errstate(invalid="ignore"):
            chance = -np.expm1(-np.diff(self._hazards(distribution, size), axis=1))
        chance = np.nan_to_num(chance, nan=1.0)  # the hazard was infinite already
        failed, withdrawn = np.zeros((2, size, len(self.ends)), dtype=np.int64)
        alive = np.full(size, self.n_units)
        for stage in range(len(self.ends)):
            failed[:, stage] = rng.binomial(alive, chance[:, stage])
            withdrawn[:, stage] = self._leaving(stage, alive - failed[:, stage])
            alive = alive - failed[:, stage] - withdrawn[:, stage]
        return failed, withdrawn

    def withdrawn_after(self, failed: Array) -> Array:
        """Give the units withdrawn at each stage of one test with these numbers of failures."""
        alive, withdrawn = np.int64(self.n_units), np.zeros(len(self.ends), dtype=np.int64)
        for stage, failures in enumerate(failed):
            if failures > alive:
                raise DataError(
                    f"There are {failures} failures in the stage that ends at time "
                    f"{self.ends[stage]:.15g}, but only {alive} of the {self.n_units} units were "
                    "on test then. Check n and the removals."
                )
            withdrawn[stage] = self._leaving(stage, alive - failures)
            alive -= failures + withdrawn[stage]
        return withdrawn

    def failures_among(self, lives: Array, rng: np.random.Generator) -> list[Array]:
        """Give each stage's failure times, of units that have these lives."""
        on_test = np.sort(lives)
        failures = []
        for stage, end in enumerate(self.ends):
            latest, on_test = np.split(on_test, [np.searchsorted(on_test, end, side="right")])
            failures.append(latest)
            on_test = withdrawn_from(
                on_test, int(self._leaving(stage, np.array(len(on_test)))), rng
            )
        return failures

    def record_times(self, times: Array) -> Batch:
        """Give the rows of one test that recorded these failure times."""
        require_in_time(times, self.ends[-1])
        stage = np.searchsorted(self.ends, times)
        withdrawn = self.withdrawn_after(np.bincount(stage, minlength=len(self.ends)))
        time = np.concatenate([times, self.ends])
        order = np.argsort(time, kind="stable")
        count = np.concatenate([np.ones(len(times)), withdrawn])
        kind = np.repeat([Kind.EXACT, Kind.RIGHT], [len(times), len(self.ends)]).astype(np.int8)
        return Batch(time[None, order], count[None, order], kind[order], np.zeros(len(time), bool))

    def replay_times(
        self, distribution: Distribution, size: int, rng: np.random.Generator
    ) -> Batch:
        """Run the test `size` times, recording the time of each failure."""
        failed, withdrawn = self.draw_counts(distribution, size, rng)
        edges = self._hazards(distribution, size)
        hazards, counts = [], []
        for stage in range(len(self.ends)):
            hazard, seen = failures_between(
                edges[:, stage], edges[:, stage + 1], failed[:, stage], rng
            )
            hazards += [hazard, np.ones((size, 1))]
            counts += [seen, withdrawn[:, stage, None]]
        widths = [part.shape[1] for part in counts]
        kind = np.repeat([Kind.EXACT, Kind.RIGHT] * len(self.ends), widths).astype(np.int8)
        end = np.repeat(np.repeat(self.ends, 2), widths)
        count = np.hstack(counts).astype(float)
        time = np.where(kind == Kind.EXACT, time_at(distribution, np.hstack(hazards)), end)
        time = np.where(count > 0, np.minimum(time, end), np.where(np.isfinite(end), end, 1.0))
        batch = Batch(time, count, kind, np.zeros(len(kind), bool))
        return batch.columns(np.flatnonzero(count.any(axis=0)))


class StagedScheme(CheckedScheme):
    """A scheme that is described by `Stages`, and by default records the time of each failure."""

    @property
    @abstractmethod
    def _stages(self) -> Stages: ...

    def _typical_rows(self, distribution: Distribution) -> float:
        ends = self._stages.ends
        return len(ends) + self.n_units * distribution.cdf(float(ends[-1]))

    def _record(self, observed: ArrayLike) -> Batch:
        return self._stages.record_times(as_times(observed))

    def _replay(self, distribution: Distribution, size: int, rng: np.random.Generator) -> Batch:
        return self._stages.replay_times(distribution, size, rng)

    def _rows_of_lives(self, lives: Array, rng: np.random.Generator) -> Batch:
        return self._stages.record_times(np.concatenate(self._stages.failures_among(lives, rng)))


def failures_between(
    start: Array, end: Array, failures: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Draw, in order, the cumulative hazards of failures known to lie between two values.

    Samples with fewer failures are padded. The second array marks the real ones.
    """
    seen = np.arange(failures.max()) < failures[:, None]
    uniform = np.sort(np.where(seen, rng.random(seen.shape), 1.0), axis=1) * seen
    with np.errstate(invalid="ignore"):
        return start[:, None] - np.log1p(uniform * np.expm1(start - end)[:, None]), seen
