"""Drawing until Monte Carlo error cannot change whether a probability reaches a level."""

from __future__ import annotations

from collections.abc import Callable
from enum import StrEnum
from typing import NamedTuple, TypeAlias

import numpy as np

from bayescens.support.progress import PATIENCE, progress

CLOSE = 0.002
"""Only a probability within this of the level may be too close to call."""
_STANDARD_ERRORS = 3.5
_FEWEST_IN_A_RUN = 2000
_MOST_IN_A_RUN = 40_000
# Only chains that hardly move, or a level very near 1, take so many.
_MOST_IN_ALL = 5_000_000


class Outcome(StrEnum):
    """How the question ended. Only the first is a pass."""

    PASS = "pass"
    FAIL = "fail"
    TOO_CLOSE = "too close to call"
    UNSETTLED = "unsettled"


class Reading(NamedTuple):
    """What some draws or replays say of a requirement."""

    probability: float
    bound: float
    size: float
    """The number of independent draws that they are worth: ``inf`` if nothing was drawn."""

    def pooled_with(self, other: Reading) -> Reading:
        """Weigh two independent readings by their sizes."""
        if np.isinf(other.size):
            return other
        size = self.size + other.size
        probability = (self.size * self.probability + other.size * other.probability) / size
        return Reading(
            probability, (self.size * self.bound + other.size * other.bound) / size, size
        )


Further: TypeAlias = Callable[[int, int], Reading | None]
"""Makes a new reading from a seed and a number of draws, if it can."""


def settled(first: Reading, level: float, further: Further) -> tuple[Reading, Outcome]:
    """Pool readings until they decide."""
    reading, seed, drawn = first, 0, 0
    close = min(CLOSE, (1 - level) / 2, level / 2)

    def size_for(margin: float) -> float:
        return _STANDARD_ERRORS**2 * level * (1 - level) / margin**2

    with progress("Settling the verdict", size_for(close / 2), after=PATIENCE) as advance:
        while True:
            gap = abs(reading.probability - level)
            if np.isinf(reading.size) or (gap and reading.size > size_for(gap)):
                return reading, Outcome.PASS if reading.probability >= level else Outcome.FAIL
            if gap < close and reading.size > size_for(close - gap):
                return reading, Outcome.TOO_CLOSE
            # The gap is still rough, so no run is much larger than all those before it.
            wanted = min(2 * size_for(max(gap, close - gap)), 4 * reading.size)
            size = int(np.clip(wanted, _FEWEST_IN_A_RUN, _MOST_IN_A_RUN))
            seed, drawn = seed + 1, drawn + size
            if drawn > _MOST_IN_ALL or (more := further(seed, size)) is None:
                return reading, Outcome.UNSETTLED
            reading = reading.pooled_with(more)
            advance(more.size)
