"""An estimate's confidence that a life is above the one required."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from bayescens.numerics.roots import bisect
from bayescens.results.settling import Reading
from bayescens.support.arguments import Array

# A confidence is found between the normal law's values at so many standard deviations.
_FARTHEST = 3.72
_HALVINGS = 12
# Over fewer standard deviations, a bound's slope would be mostly the noise of its replays.
_SHORTEST_RUN = 0.4


class Worth(NamedTuple):
    """The independent draws that an interval's replays are worth."""

    by_default: float
    of_each: float | None = None
    """None where their number cannot be chosen."""


class Confidence(NamedTuple):
    """A requirement, and the lower bound as a function of its level and its options."""

    bound_at: Callable[..., float]
    life: float
    level: float
    worth: Worth

    def first_reading(self) -> Reading:
        """Read it off the default interval."""
        return Reading(self._found(self.bound_at), self.bound_at(self.level), self.worth.by_default)

    def further_reading(self, first: Reading, seed: int, size: int) -> Reading:
        """Read it off new replays, which take one bound where the bound is smooth in its level."""
        options: dict[str, Any] = {"random_seed": seed}
        worth = self.worth.by_default
        if self.worth.of_each:
            options["replications"], worth = size, size * self.worth.of_each
        bound = self.bound_at(self.level, **options)
        score = ndtri(self.level)
        run = ndtri(first.probability) - score
        run = np.copysign(max(abs(run), _SHORTEST_RUN), run)
        with np.errstate(all="ignore"):
            slope = np.log(np.divide(first.bound, self.bound_at(float(ndtr(score + run))))) / run
            beyond = np.log(bound / self.life) / slope
        if 0 < slope < np.inf and np.isfinite(beyond):
            return Reading(float(ndtr(score + beyond)), bound, worth)
        return Reading(self._found(partial(self.bound_at, **options)), bound, worth)

    def _found(self, bound_at: Callable[[float], float]) -> float:
        """Find the highest level at which the bound is above the requirement."""

        def fails(z: Array) -> Array:
            return np.array([not bound_at(float(ndtr(z[0]))) > self.life])

        edge = np.array([_FARTHEST])
        found = float(ndtr(bisect(fails, -edge, edge, _HALVINGS))[0])
        if bound_at(self.level) > self.life:
            return max(found, self.level)
        return min(found, float(np.nextafter(self.level, 0)))
