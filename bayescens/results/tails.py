"""The two ends of an interval, as probabilities."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from bayescens.support.arguments import Array, as_choice, as_probability


class Tails(NamedTuple):
    """The probabilities below the two ends of an interval. An open end has 0 or 1."""

    lower: float
    upper: float

    @classmethod
    def of(cls, level: float, side: str = "both") -> Tails:
        """Check a level and a side."""
        level = as_probability(level, "level")
        sides = {
            "both": ((1 - level) / 2, (1 + level) / 2),
            "lower": (1 - level, 1.0),
            "upper": (0.0, level),
        }
        return cls(*sides[as_choice(side, sides, "side")])

    def of_draws(self, draws: Array) -> tuple[Array, Array]:
        """Give the two quantiles down the first axis. The draws may be infinite."""
        lower, upper = np.quantile(draws, self, axis=0, method="inverted_cdf")
        return lower, upper


def normal_quantiles(tails: Tails) -> Array:
    """Give the ends' normal quantiles. An open end, which is set later, gets 0."""
    return np.nan_to_num(ndtri(tails), posinf=0, neginf=0)


def credible_interval(values: Array, tails: Tails, method: str) -> tuple[Array, Array, Array]:
    """Give the median and the two ends for each column of draws, leaving out NaN."""
    table = np.full((3, values.shape[1]), np.nan)
    for j, column in enumerate(values.T):
        if not len(draws := np.sort(column[~np.isnan(column)])):
            continue
        table[:, j] = np.median(draws), *tails.of_draws(draws)
        if method == "hdi" and tails.lower > 0 and tails.upper < 1:
            span = min(int((tails.upper - tails.lower) * len(draws)), len(draws) - 1)
            with np.errstate(invalid="ignore"):
                widths = draws[span:] - draws[: len(draws) - span]
            first = np.argmin(np.where(np.isnan(widths), np.inf, widths))
            table[1:, j] = draws[first], draws[first + span]
    return table[0], table[1], table[2]
