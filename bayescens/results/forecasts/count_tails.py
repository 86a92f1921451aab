"""The far tails of a count of failures, with nothing simulated.

Under one law the count is a sum of independent trials. Its characteristic function is a product,
and a short Fourier sum over a window about the mean turns that into probabilities. They are good to
about 1e-12, and to 1e-10 for a hundred million units.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from bayescens.support.arguments import Array

Trials: TypeAlias = Callable[[], Iterator[tuple[Array, Array]]]
"""Goes through parts of the rows: their units, and their chances with a line for each law."""

# By Bernstein's inequality, under 1e-13 lies beyond so many standard deviations and so many units.
_DEVIATIONS = 10
_UNITS = 20
# In such a window, the characteristic function is below 1e-11 at all higher frequencies.
_FREQUENCIES = 56


class CountTails(NamedTuple):
    """The count's distribution under each law."""

    center: Array
    reach: Array
    """All but nothing lies within this of the center."""
    waves: Array
    """The characteristic function about the center, with the axes (frequency, law)."""

    @classmethod
    def of(cls, trials: Trials) -> CountTails:
        """Go through the rows twice: for the window, and then for the function."""
        moments = [(chance @ units, chance * (1 - chance) @ units) for units, chance in trials()]
        mean, variance = np.sum(moments, axis=0)
        center, reach = np.round(mean), np.ceil(_DEVIATIONS * np.sqrt(variance)) + _UNITS
        angles = _angles(reach)
        logs = -1j * angles * center
        for units, chance in trials():
            for log, angle in zip(logs, angles[..., None], strict=True):
                drop = 2 * np.sin(angle / 2) ** 2 * chance
                log += np.log1p(-2 * drop * (1 - chance)) @ units / 2
                log += 1j * (np.arctan2(chance * np.sin(angle), 1 - drop) @ units)
        return cls(center, reach, np.exp(logs) * (angles < np.pi))

    def at_most(self, count: float) -> Array:
        """Give each law's chance of no more failures than this."""
        last = np.clip(count - self.center, -self.reach - 1, self.reach)
        terms = last + self.reach + 1
        angles = _angles(self.reach)
        with np.errstate(all="ignore"):
            sums = np.sin(angles * terms / 2) / np.sin(angles / 2)
        turned = (self.waves * np.exp(-0.5j * angles * (last - self.reach))).real
        total = terms + 2 * np.where(angles < np.pi, sums * turned, 0).sum(axis=0)
        return np.asarray(total / (2 * self.reach + 1))

    def quantile(self, probability: float) -> float:
        """Give the least count whose cdf, averaged over the laws, reaches `probability`."""
        low, high = (self.center - self.reach).min() - 1, (self.center + self.reach).max()
        while high - low > 1:
            middle = (low + high) // 2
            if self.at_most(middle).mean() >= probability:
                high = middle
            else:
                low = middle
        return float(max(high, 0))


def _angles(reach: Array) -> Array:
    return 2 * np.pi * np.arange(1, _FREQUENCIES + 1)[:, None] / (2 * reach + 1)
