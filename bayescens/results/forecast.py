"""How many survivors will fail, given many laws that the data support."""

import numpy as np
import pandas as pd

from bayescens.data.batch import pieces
from bayescens.data.checks import Array
from bayescens.data.life_data import LifeData, merged, rows_of
from bayescens.families.distribution import Distribution
from bayescens.results.result import interval_table
from bayescens.results.tails import Tails

RUNS = 20_000


def evenly(total: int, size: int) -> Array:
    """Give `size` positions among `total`, using each equally often."""
    return np.arange(size) * total // size


def column_of(laws: Distribution, size: int) -> Distribution:
    """Give `size` laws as a column, using each equally often."""
    return laws.pick(evenly(laws.shape[0], size)[:, None])


def survivors_of(data: LifeData) -> LifeData | None:
    """Give the rows of units that still work, with equal ones merged."""
    alive = np.flatnonzero(np.isinf(data.upper))
    return merged(rows_of(data, alive, left_truncation=0.0)) if len(alive) else None


def added_hazard(laws: Distribution, ages: Array, horizon: float) -> Array:
    """Give the cumulative hazard that units of these ages meet within the horizon."""
    with np.errstate(invalid="ignore"):
        added = laws.logsf(ages) - laws.logsf(ages + horizon)
    # A law that leaves no unit alive at that age has all of them fail.
    return np.nan_to_num(added, nan=np.inf).clip(1e-300, 1e300)


def failure_counts(
    laws: Distribution,
    survivors: LifeData,
    horizons: Array,
    rng: np.random.Generator,
    factors: Array | float = 1.0,
) -> Array:
    """Draw how many survivors fail within each horizon, with a line for each run.

    The runs go evenly through the laws, and through any lines of `factors` for the hazard.
    """
    each = laws.pick(np.arange(laws.shape[0])[:, None])
    which = evenly(laws.shape[0], RUNS)
    lines = np.atleast_2d(factors) + np.zeros(len(horizons))
    by_run = lines[evenly(len(lines), RUNS)]
    failed = np.zeros((RUNS, len(horizons)))
    for part in pieces(len(survivors.count), RUNS):
        some = each.under(survivors.conditions.take(part))
        for j, horizon in enumerate(horizons):
            with np.errstate(over="ignore"):
                hazard = added_hazard(some, survivors.lower[part], horizon)[which] * by_run[:, [j]]
            failed[:, j] += rng.binomial(survivors.count[part], -np.expm1(-hazard)).sum(axis=1)
    return failed


def count_table(counts: Array, horizons: Array, tails: Tails) -> pd.DataFrame:
    """Give the median of those counts, and their interval."""
    median = np.quantile(counts, 0.5, axis=0, method="inverted_cdf")
    return interval_table(pd.Index(horizons, name="horizon"), median, *tails.of_draws(counts))
