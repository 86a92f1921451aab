"""`smallest_test`: the least that gives a stated precision."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayescens.bayes.priors.given import Priors
from bayescens.planning.information import RankTables
from bayescens.planning.optimize import as_groups, as_limit, rounded_up
from bayescens.planning.real_factor import real_factor
from bayescens.planning.recommendation import Recommendation
from bayescens.planning.survey import ladder, refined, survey_size
from bayescens.planning.truth import Truth, under_a_truth
from bayescens.results.tails import Tails
from bayescens.support.arguments import Seed, as_count, as_generator, as_number, as_seed
from bayescens.support.errors import DataError
from bayescens.support.progress import progress
from bayescens.support.public_calls import public

_FIRST_GUESS = 30
_MOST_SECANTS = 7
_MOST_ROUNDS = 30
# Replays cannot tell variances apart that are within this factor.
_NEARLY_THE_SAME = 1.02
# In one round the standard error shrinks to no less than this share.
_LONGEST_STEP = 0.7


def precision_factor(variance: float, level: float) -> float:
    """Give the factor within which a quantile is known, from the variance of its logarithm."""
    with np.errstate(over="ignore"):
        return float(np.exp(ndtri(Tails.of(level).upper) * np.sqrt(variance)))


@public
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

    The precision is that of the MLE's default interval, in replays of the test. It varies from run
    to run, and is reached in half of them.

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
        The test. Its `value` is the large-sample variance of the log of the quantile.

    Raises
    ------
    DataError
        If `factor` is not above 1, or no test within the limits reaches it. The message then gives
        the best that can be had.

    Examples
    --------
    >>> bc.smallest_test(bc.Exponential().at(scale=100), factor=1.5).scheme.n_units
    30
    """
    seed = as_seed(random_seed)
    limit = as_limit(max_duration)
    size = as_count(group_size, "group_size")
    belief = Truth.of(truth, priors, quantile, as_generator(seed))
    if as_number(factor, "factor") <= 1:
        raise DataError(f"factor is {factor:g}, but it must be above 1. For within 20%, use 1.2.")
    most = as_groups(max_groups, "max_groups")
    cap = most if max_failures is None else min(most, as_count(max_failures, "max_failures"))
    belief.require_failures(cap)
    sizing = _Sizing(belief, size, most, cap, limit, progressbar)

    # The large-sample variance ranks tests. Replays show how low it must be at their size.
    target = (np.log(factor) / ndtri(Tails.of(level).upper)) ** 2
    low_enough, too_high = 0.0, np.inf
    good = None
    for _ in range(_MOST_ROUNDS):
        row, binding = sizing.smallest(target)
        if row["value"] <= low_enough:
            break
        plan = refined(belief, row, "quantile", limit, as_generator(seed), progressbar)
        if (reached := real_factor(plan.scheme, belief, level)) <= factor:
            good, low_enough = plan, row["value"]
        elif binding:
            raise DataError(
                f"No test within {binding} reaches a factor of {factor:g}. The best reaches "
                f"{rounded_up(reached)}. Accept that, or raise a limit."
            )
        else:
            too_high = row["value"]
        wanted = row["value"] * max(np.log(factor) / np.log(reached), _LONGEST_STEP) ** 2
        target = min(wanted, too_high / _NEARLY_THE_SAME)
        if target < low_enough * _NEARLY_THE_SAME and reached <= factor:
            break
    if good is None:
        raise DataError(f"No test was found that reaches a factor of {factor:g}. Ask for less.")
    return good


@dataclass(frozen=True, eq=False)
class _Sizing:
    """The limits within which a test is sized by its large-sample variance."""

    belief: Truth
    group_size: int
    most_groups: int
    most_failures: int
    duration: float
    progressbar: bool

    def smallest(self, target: float) -> tuple[pd.Series, str]:
        """Give the smallest test with that variance, or else the best, and the limits that bind."""
        most = self.most_groups
        with progress("Sizing the test", 2 * np.log2(most + 1), self.progressbar) as advance:

            def excess(groups: int) -> float:
                variances = self._timely(self._survey(groups, target))["value"].to_numpy()
                advance(1)
                return float(variances.min(initial=np.inf) / target)

            groups = _fewest_groups(excess, len(self.belief.points), most)
            table = self._survey(groups, target, is_chosen=True)
        if not len(timely := self._timely(table)):
            raise DataError(
                f"max_duration is {self.duration:g}, but the quickest test of {most} groups takes "
                f"{rounded_up(table['duration'].min())}. Allow at least that."
            )
        if len(enough := timely[timely["value"] <= target]):
            return enough.sort_values(["failures", "value"]).iloc[0], ""
        binding = [f"max_groups = {most}"]
        if self.most_failures < most:
            binding.append(f"max_failures = {self.most_failures}")
        if timely["value"].min() > table["value"].min():
            binding.append(f"max_duration = {self.duration:g}")
        return timely.sort_values("value").iloc[0], " and ".join(binding)

    def _timely(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[table["duration"] <= self.duration]

    def _survey(self, groups: int, target: float, is_chosen: bool = False) -> pd.DataFrame:
        """Close in on the most failures that time allows, or on the fewest that are enough."""
        fewest = len(self.belief.points)
        top = min(groups, self.most_failures)
        tables = RankTables(self.belief, groups, self.group_size)
        table = survey_size(tables, "quantile", ladder(fewest, top, 12))
        while True:
            timely = self._timely(table)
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
