"""A scheme to replay for data that came without one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayescens.data.batch import Batch
from bayescens.data.checks import as_times
from bayescens.data.errors import EstimationError, warn
from bayescens.data.life_data import Kind, LifeData, is_truncated, kinds_of
from bayescens.families.distribution import Distribution
from bayescens.schemes.base import Scheme
from bayescens.schemes.classical import Complete
from bayescens.schemes.stages import Stages


@dataclass(frozen=True, repr=False, eq=False)
class _SameWithdrawals(Scheme):
    stages: Stages

    @property
    def n_units(self) -> int:
        return self.stages.n_units

    def record(self, observed: ArrayLike) -> Batch:
        return self.stages.record_times(as_times(observed))

    def replay(self, distribution: Distribution, size: int, rng: np.random.Generator) -> Batch:
        return self.stages.replay_times(distribution, size, rng)


def scheme_to_replay(data: LifeData, purpose: str) -> Scheme:
    """Give the data's scheme, or else one that withdraws as many units at the same times."""
    if data.scheme is not None:
        return data.scheme
    kind = kinds_of(data.lower, data.upper)
    if is_truncated(data) or (kind < Kind.EXACT).any():
        raise EstimationError(
            f"{purpose} replays the test, but these data have no scheme, and with truncation or "
            "inexact failures none can be inferred. Make them with a scheme's observe, or for an "
            'interval use method="profile".'
        )
    survivors = kind == Kind.RIGHT
    if not survivors.any():
        return Complete(data.n_units)
    warn(
        f"{purpose} replays the test, but these data have no scheme. The replays withdraw as many "
        "units at the same times as the data did. If the test followed a plan, make the data with "
        "its scheme's observe."
    )
    ends, which = np.unique(data.lower[survivors], return_inverse=True)
    removals = np.bincount(which, data.count[survivors]).astype(np.int64)
    if data.lower.max() > ends[-1]:
        ends = np.append(ends, np.inf)
    return _SameWithdrawals(Stages(data.n_units, ends, removals))
