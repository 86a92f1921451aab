"""The exact law of each failure time in a progressive test.

The textbook formula is an alternating sum that loses all its digits beyond about 30 failures.
Here the i-th recorded failure is instead the r-th smallest of all N lives, with a probability
that a recursion over positive terms gives. Its law is that mixture of ordinary order statistics.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.stats import binom

from bayescens.support.arguments import Array


def rank_probabilities(at_risk: Array, n: int) -> Iterator[Array]:
    """Yield, for r = 1 to n, the chance that each recorded failure is the r-th smallest life.

    `at_risk` has a line for each scheme. All of them start with at most `n` units.
    """
    waiting = np.zeros(at_risk.shape)
    waiting[:, 0] = 1
    for alive in range(n, 0, -1):
        # The next life to end is on test, rather than withdrawn, with chance at_risk / alive.
        recorded = waiting * np.minimum(at_risk / alive, 1)
        waiting -= recorded
        waiting[:, 1:] += recorded[:, :-1]
        yield recorded


def hazard_grid(n: int, step: float, low: float, high: float = 4.2) -> Array:
    """Give log cumulative hazards fine enough for order statistics of `n` lives."""
    return np.arange(low - np.log(n), high, step / np.sqrt(n + 4))


@lru_cache(maxsize=32)
def order_statistic_cdfs(
    at_risk: tuple[float, ...], skip: int = 0
) -> Callable[[Array], tuple[Array, Array, Array]]:
    """Give the cdf of each failure after the first `skip`, with two derivatives.

    The result takes the log cumulative hazard, with a column for each failure.
    """
    n = int(at_risk[0])
    by_rank = np.cumsum([p[0, skip:] for p in rank_probabilities(np.array([at_risk]), n)], axis=0)
    grid = hazard_grid(n, 0.15, low=-18.0)
    table = np.vstack(
        [
            binom.pmf(np.arange(1, n + 1), n, -np.expm1(-np.exp(part))[:, None]) @ by_rank
            for part in np.array_split(grid, 1 + len(grid) * n // 1_000_000)
        ]
    )
    splines = [make_interp_spline(grid, column, k=5) for column in table.T]

    def cdfs(v: Array) -> tuple[Array, Array, Array]:
        inside = np.clip(v, grid[0], grid[-1]).T
        cdf, slope, bend = (
            np.array([spline(x, order) for spline, x in zip(splines, inside, strict=True)]).T
            for order in range(3)
        )
        return cdf, slope, bend

    return cdfs
