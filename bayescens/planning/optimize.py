"""`optimize_scheme`: the best removals for a given number of groups and failures."""

import math
from typing import Any

import numpy as np

from bayescens.bayes.priors.given import Priors
from bayescens.planning.information import MOST_GROUPS, RankTables
from bayescens.planning.recommendation import Recommendation
from bayescens.planning.search import Goal, at_risk_of, search_all, search_locally
from bayescens.planning.truth import Truth, as_criterion, under_a_truth
from bayescens.schemes.designs.classical import as_failures
from bayescens.schemes.patterns import removal_pattern
from bayescens.support.arguments import Array, Seed, as_count, as_generator, as_positive
from bayescens.support.errors import DataError
from bayescens.support.progress import progress
from bayescens.support.public_calls import public

# About ten seconds of work, in multiplications.
_AFFORDABLE = 1e9


@public
@under_a_truth
def optimize_scheme(
    truth: Any,
    groups: int,
    failures: int,
    group_size: int = 1,
    criterion: str | None = None,
    quantile: float = 0.1,
    max_duration: float | None = None,
    *,
    time_limit: float | None = None,
    priors: Priors | None = None,
    exhaustive: bool | None = None,
    random_seed: Seed = 0,
    progressbar: bool = True,
) -> Recommendation:
    """Find where to make the removals of a progressive test.

    Parameters
    ----------
    groups : int
        The units on test, or the groups in a first-failure test. At most 3,000.
    failures : int
        The failure at which the test stops.
    group_size : int, default 1
        The units in each group.
    time_limit : float, optional
        The time at which the test stops, if it is still running. The scheme is then a
        `ProgressiveHybrid`, and is judged by the failures that come in time.
    exhaustive : bool, optional
        True ranks every removal vector, and False searches locally. By default all are ranked if
        that takes about ten seconds or less. The local search never does worse than the usual
        patterns.

    Returns
    -------
    Recommendation
        The best scheme, and how others compare.

    Raises
    ------
    DataError
        If there are fewer failures than parameters or more than groups, no removals meet
        `max_duration`, or `exhaustive` asks for more than 1e12 vectors.

    Examples
    --------
    >>> best = bc.optimize_scheme(bc.Weibull().at(shape=1, scale=1), groups=15, failures=5)
    >>> best.scheme, best.exhaustive
    (Progressive(removals='0, 10, 0*3'), True)
    """
    rng, groups = as_generator(random_seed), as_groups(groups, "groups")
    belief = Truth.of(truth, priors, quantile, rng)
    failures = as_failures(failures, groups, "groups")
    belief.require_failures(failures)
    deadline = np.inf if time_limit is None else as_positive(time_limit, "time_limit")
    if as_count(group_size, "group_size") > 1 and time_limit is not None:
        raise DataError(
            f"group_size is {group_size}, but a search with a time limit is for single units. "
            "Leave out one of the two, or limit the expected duration with max_duration."
        )
    tables = RankTables(belief, groups, int(group_size), deadline)
    goal = Goal(tables, as_criterion(criterion, quantile), as_limit(max_duration))
    shortest = tables.assess(at_risk_of(np.array([removal_pattern(groups, failures, "last")])))
    if (expected := shortest["failures"][0]) < len(belief.points) - 0.5:
        raise DataError(
            f"time_limit is {deadline:g}, but only {expected:.2g} of the {groups} units are "
            "expected to fail by then. Allow more time, or plan more units."
        )
    if (quickest := shortest["duration"][0]) > goal.max_duration:
        raise DataError(
            f"max_duration is {goal.max_duration:g}, but even with all removals last the expected "
            f"duration is {rounded_up(quickest)}. Allow at least that, or plan "
            "fewer failures or more units."
        )
    return best_removals(goal, failures, rng, progressbar, exhaustive)


def best_removals(
    goal: Goal,
    failures: int,
    rng: np.random.Generator,
    progressbar: bool,
    exhaustive: bool | None = None,
    start: Array | None = None,
) -> Recommendation:
    """Search all vectors, or locally."""
    groups = goal.tables.groups
    count = math.comb(groups - 1, failures - 1)
    if exhaustive is None:
        exhaustive = count * (groups * failures + 100 * len(goal.tables.truth)) <= _AFFORDABLE
    if exhaustive and count > 1e12:
        raise DataError(
            f"There are over 1e{len(str(count)) - 1} removal vectors. Leave out exhaustive=True."
        )
    with progress("Searching", 1, progressbar) as advance:
        if exhaustive:
            leaders = search_all(goal, failures, count, advance)
        else:
            leaders = search_locally(goal, failures, rng, advance, start)
    return Recommendation._of(goal, leaders, bool(exhaustive))


def as_groups(groups: int, name: str) -> int:
    """Give a number of groups that the search can handle."""
    if (groups := as_count(groups, name)) > MOST_GROUPS:
        raise DataError(
            f"{name} is {groups}, but a search takes at most {MOST_GROUPS}. Put the units in "
            "larger groups, or compare a few schemes with bc.evaluate_scheme."
        )
    return groups


def as_limit(max_duration: float | None) -> float:
    """Give the limit on the expected duration."""
    return np.inf if max_duration is None else as_positive(max_duration, "max_duration")


def rounded_up(value: float) -> str:
    """Write a bound to four digits, so that the number shown really satisfies it."""
    if not 0 < value < np.inf:
        return f"{value:g}"
    digit = 10.0 ** (math.floor(math.log10(value)) - 3)
    return f"{math.ceil(value / digit * (1 + 1e-12)) * digit:.4g}"
