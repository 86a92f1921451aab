"""`smallest_test`: the least that gives a stated precision."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayescens.bayes.priors.given import Priors
from bayescens.data.checks import Seed, as_count, as_generator, as_number
from bayescens.data.errors import DataError, warn
from bayescens.planning.information import RankTables
from bayescens.planning.optimize import as_groups, as_limit, rounded_up
from bayescens.planning.recommendation import Recommendation
from bayescens.planning.survey import ladder, refined, survey_size
from bayescens.planning.truth import Truth, under_a_truth
from bayescens.progress import progress
from bayescens.results.tails import Tails

_FIRST_GUESS = 30
_MOST_SECANTS = 7


def precision_factor(variance: float, level: float) -> float:
    """Give the factor within which a quantile is known, from the variance of its logarithm."""
    with np.errstate(over="ignore"):
        return float(np.exp(ndtri(Tails.of(level).upper) * np.sqrt(variance)))


@under_a_truth
def smallest_test(
    truth: Any,
    factor: float,
    quantile: float = 0.1,
    level: float = 0.95,
    *,
    group_size: int = 1,
    max_groups: int = 1000,
    max_failures: int | None = None,
    max_duration: float | None = None,
    priors: Priors | None = None,
    random_seed: Seed = 0,
    progressbar: bool = True,
) -> Recommendation:
    """Find the fewest units, and then the fewest failures, that estimate a quantile well enough.

    The precision is a large-sample figure. With under 15 failures the real one is much worse, and
    there is a warning.

    Parameters
    ----------
    factor : float
        The interval must lie between ``estimate / factor`` and ``estimate * factor``. For within
        20%, give 1.2.
    quantile : float, default 0.1
        The fraction failed whose time is to be estimated.
    level : float, default 0.95
        The confidence of the two-sided interval.
    group_size : int, default 1
        The units in each group of a first-failure test.
    max_groups : int, default 1000
        The most units, or groups, to consider. At most 3,000.
    max_failures : int, optional
        The most failures to allow.

    Returns
    -------
    Recommendation
        The test. Its `value` is the variance of the log of the quantile.

    Raises
    ------
    DataError
        If `factor` is not above 1, or no test within the limits reaches it. The message then gives
        the best that can be had.

    Examples
    --------
    >>> bc.smallest_test(bc.Exponential().at(scale=100), factor=1.5).scheme.n_units
    24
    """
    rng = as_generator(random_seed)
    limit = as_limit(max_duration)
    size = as_count(group_size, "group_size")
    belief, z = Truth.of(truth, priors, quantile, rng), ndtri(Tails.of(level).upper)
    if as_number(factor, "factor") <= 1:
        raise DataError(f"factor is {factor:g}, but it must be above 1. For within 20%, use 1.2.")
    most = as_groups(max_groups, "max_groups")
    fewest = len(belief.points)
    target = (np.log(factor) / z) ** 2
    cap = most if max_failures is None else min(most, as_count(max_failures, "max_failures"))
    belief.require_failures(cap)

    def survey(groups: int, is_chosen: bool = False) -> pd.DataFrame:
        """Close in on the most failures that time allows, or on the fewest that are enough."""
        top = min(groups, cap)
        tables = RankTables(belief, groups, size)
        table = survey_size(tables, "quantile", ladder(fewest, top, 12))
        while True:
            timely = table[table["duration"] <= limit]
            enough, tried = timely[timely["value"] <= target]["failures"], set(table["failures"])
            if not len(timely) or (len(enough) and not is_chosen):
                return table
            if len(enough):
                high = enough.min()
                low = max([m for m in tried if m < high], default=fewest)
            else:
                low = timely["failures"].max()
                high = min([m for m in tried if m > low], default=top)
            if not (more := sorted(set(ladder(int(low), int(high), 8)) - tried)):
                return table
            table = pd.concat([table, survey_size(tables, "quantile", more)], ignore_index=True)

    with progress("Sizing the test", 2 * np.log2(most + 1), progressbar) as advance:

        def excess(groups: int) -> float:
            table = survey(groups)
            advance(1)
            variances = table["value"][table["duration"] <= limit].to_numpy()
            return float(variances.min(initial=np.inf) / target)

        table = survey(_fewest_groups(excess, fewest, most), is_chosen=True)
    timely = table[table["duration"] <= limit]
    if len(enough := timely[timely["value"] <= target]):
        found = enough.sort_values(["failures", "value"]).iloc[0]
        if found["failures"] < 15:
            warn(
                f"The plan has only {found['failures']:.0f} failures, where the large-sample "
                "interval is far too narrow, so the real factor will be well above "
                f"{factor:g}. Measure it with "
                'bc.run_study(..., intervals="exact"), or ask for a smaller factor.'
            )
        return refined(belief, found, "quantile", limit, rng, progressbar)
    if not len(timely):
        raise DataError(
            f"max_duration is {limit:g}, but the quickest test of {most} groups takes "
            f"{rounded_up(table['duration'].min())}. Allow at least that."
        )
    binding = [f"max_groups = {most}"]
    if cap < most:
        binding.append(f"max_failures = {cap}")
    if timely["value"].min() > table["value"].min():
        binding.append(f"max_duration = {limit:g}")
    raise DataError(
        f"No test within {' and '.join(binding)} reaches a factor of {factor:g}. The best reaches "
        f"{rounded_up(precision_factor(timely['value'].min(), level))}. "
        "Accept that, or raise a limit."
    )


def _fewest_groups(excess: Callable[[int], float], fewest: int, most: int) -> int:
    """Find the least size at which the variance over its target is at most 1, or else give `most`.

    The variance falls nearly as a power of the size, so a secant in logarithms needs few steps.
    """
    too_few, enough = fewest - 1, most + 1
    groups, before = min(max(_FIRST_GUESS, fewest), most), None
    for step in itertools.count():
        ratio = excess(groups)
        too_few, enough = (too_few, groups) if ratio <= 1 else (groups, enough)
        if enough == too_few + 1:
            break
        power = 1.0
        if before and np.isfinite([before[1], ratio]).all():
            power = np.clip(np.log(before[1] / ratio) / np.log(groups / before[0]), 0.1, 3)
        before = groups, ratio
        guess: float = groups * (min(ratio, 1e6) ** (1 / power) if np.isfinite(ratio) else 2)
        if step >= _MOST_SECANTS:
            guess = (too_few + enough) / 2
        groups = int(np.clip(np.ceil(guess), too_few + 1, enough - 1))
    return min(enough, most)
