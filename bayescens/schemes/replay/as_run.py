"""A replay of data under a law with failure modes, or under which some units never fail."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind, LifeData, recorded_times
from bayescens.data.modes import UNKNOWN
from bayescens.families.distribution import Distribution
from bayescens.schemes.base import Scheme
from bayescens.schemes.causes import with_drawn_modes


@dataclass(frozen=True, repr=False)
class AsRun(Scheme):
    """A run that would never end stops at `horizon`, and causes go unrecorded as they did."""

    scheme: Scheme
    horizon: float
    unknown_share: float
    modes: int

    @classmethod
    def like(cls, legs: Sequence[tuple[LifeData, Scheme]], scheme: Scheme, modes: int) -> AsRun:
        """Take both from the data of each leg, which comes with its own part of `scheme`."""
        known = recorded = 0
        for data, leg_scheme in legs:
            is_recorded = np.isfinite(data.upper)
            if leg_scheme._missed_failures:  # a replay gives these no cause, whatever the data say
                is_recorded &= data.lower > 0
            recorded += int(data.count[is_recorded].sum())
            if data._causes is not None:
                known += int(data.count[is_recorded & (data._causes != UNKNOWN)].sum())
        horizon = max(float(recorded_times(data).max()) for data, _ in legs)
        return cls(scheme, horizon, 1 - known / recorded if recorded else 0.0, modes)

    @property
    def n_units(self) -> int:
        return self.scheme.n_units

    @property
    def _has_ordered_rows(self) -> bool:
        return self.scheme._has_ordered_rows

    def _typical_rows(self, distribution: Distribution) -> float:
        return self.scheme._typical_rows(distribution) * max(self.modes, 1)

    def _record(self, observed: ArrayLike) -> Batch:
        return self.scheme._record(observed)

    def _sample_of(self, batch: Batch, sample: int) -> LifeData:
        return self.scheme._sample_of(batch, sample)

    def _replay(self, distribution: Distribution, size: int, rng: np.random.Generator) -> Batch:
        laws = self.scheme._laws_of_runs(distribution, size, rng)
        batch = self._ended(self.scheme._replay(laws, size, rng))
        return with_drawn_modes(batch, laws, rng, self.unknown_share)

    def _ended(self, batch: Batch) -> Batch:
        """Give each column with an infinite time a twin, in which its units survive."""
        never = np.isinf(batch.time)
        if not never.any():
            return batch
        end = np.where(never, self.horizon, batch.time).max(axis=1, keepdims=True)
        source = np.repeat(np.arange(batch.width), 1 + never.any(axis=0))
        is_twin = np.append(False, source[1:] == source[:-1])
        wide = batch.columns(source)
        return replace(
            wide,
            time=np.where(never[:, source], end, wide.time),
            count=wide.count * (never[:, source] == is_twin),
            kind=np.where(is_twin, Kind.RIGHT, wide.kind).astype(np.int8),
        )
