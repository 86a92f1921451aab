"""`plan_test`: the most informative test within a budget."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayescens.bayes.priors.given import Priors
from bayescens.planning.information import RankTables
from bayescens.planning.optimize import as_groups, as_limit, rounded_up
from bayescens.planning.recommendation import Recommendation
from bayescens.planning.survey import ladder, refined, survey_size
from bayescens.planning.truth import Truth, as_criterion, under_a_truth
from bayescens.support.arguments import Seed, as_counts, as_generator, as_number, as_positive
from bayescens.support.errors import DataError
from bayescens.support.notes import Note, warn
from bayescens.support.progress import progress
from bayescens.support.public_calls import public


@public
@under_a_truth
def plan_test(
    truth: Any,
    budget: float,
    unit_cost: float,
    failure_cost: float = 0.0,
    hour_cost: float = 0.0,
    *,
    group_sizes: Sequence[int] = (1, 2, 3, 4, 5),
    max_groups: int = 300,
    criterion: str | None = None,
    quantile: float = 0.1,
    max_duration: float | None = None,
    priors: Priors | None = None,
    random_seed: Seed = 0,
    progressbar: bool = True,
) -> Recommendation:
    """Choose the groups, group size, failures and removals that tell the most within a budget.

    The cost is ``unit_cost * units + failure_cost * failures + hour_cost * expected duration``.
    The sizes are searched on a grid that closes in on the best, and then the removals of that size.

    Parameters
    ----------
    budget : float
        The most that the test may be expected to cost.
    unit_cost : float
        The cost of each unit put on test.
    failure_cost : float, default 0
        The further cost of each unit that fails.
    hour_cost : float, default 0
        The cost of running the test for one of the truth's units of time.
    group_sizes : sequence of int, default (1, 2, 3, 4, 5)
        The sizes of first-failure groups to try. With 1, units run singly.
    max_groups : int, default 300
        The number of places on the rig, at most 3,000. A plan that uses them all gives a warning.

    Returns
    -------
    Recommendation
        The best test found, with its `cost` and the other `candidates`.

    Raises
    ------
    DataError
        If a cost is negative, or no test meets the limits. The message then gives the nearest
        budget or duration that works.

    Examples
    --------
    >>> truth = bc.Weibull().at(shape=2, scale=100)
    >>> bc.plan_test(truth, budget=600, unit_cost=10, failure_cost=20, hour_cost=1).cost <= 600
    True
    """
    rng = as_generator(random_seed)
    limit = as_limit(max_duration)
    budget = as_positive(budget, "budget")
    belief = Truth.of(truth, priors, quantile, rng)
    criterion = as_criterion(criterion, quantile)
    per_unit, per_failure, per_hour = map(
        _cost, (unit_cost, failure_cost, hour_cost), ("unit_cost", "failure_cost", "hour_cost")
    )
    sizes, fewest = as_counts(group_sizes, "group_sizes", least=1).tolist(), len(belief.points)
    belief.require_failures((most := as_groups(max_groups, "max_groups")) * bool(sizes))

    def survey(
        size: int, groups: Sequence[int], low: int = fewest, high: int = most
    ) -> pd.DataFrame:
        tables = []
        for n in groups:
            spare = budget - per_unit * n * size
            top = max(min(n, high, int(spare / per_failure) if per_failure else n), fewest)
            failures = ladder(min(low, top), top, 24)
            tables.append(survey_size(RankTables(belief, n, size), criterion, failures))
        table = pd.concat(tables, ignore_index=True)
        fixed = per_unit * table["groups"] * size + per_failure * table["failures"]
        return table.assign(
            fixed=fixed, cost=fixed + (per_hour * table["duration"] if per_hour else 0)
        )

    def allowed(table: pd.DataFrame) -> pd.DataFrame:
        return table[
            (table["cost"] <= budget) & (table["duration"] <= limit) & np.isfinite(table["value"])
        ]

    tables = []
    with progress("Sizing the test", len(sizes), progressbar) as advance:
        for size in sizes:
            spare = budget - per_failure * fewest
            top = min(most, int(spare / (per_unit * size))) if per_unit else most
            rungs = ladder(fewest, max(top, fewest), 40)
            table = survey(size, rungs)
            while len(allowed(table)):
                best = allowed(table).nsmallest(1, "value").iloc[0]
                at = rungs.index(best["groups"])
                closer = ladder(rungs[max(at - 3, 0)], rungs[min(at + 3, len(rungs) - 1)], 12)
                low = max(int(best["failures"] * 0.8) - 2, fewest)
                high = int(best["failures"] * 1.2) + 2
                table = pd.concat([table, survey(size, closer, low, high)], ignore_index=True)
                if set(closer) <= set(rungs):
                    break
                rungs = sorted({*rungs, *closer})
            tables.append(table)
            advance(1)
    if not len(options := allowed(pd.concat(tables, ignore_index=True))):
        every = [survey(size, ladder(fewest, most, 60), high=fewest) for size in sizes]
        if not len(options := allowed(table := pd.concat(every, ignore_index=True))):
            raise _unaffordable(table, budget, limit, most)
    best = options.nsmallest(1, "value").iloc[0]
    if best["groups"] == most:
        warn(
            Note(
                "plan-at-its-limit",
                f"The plan uses all {most} places of max_groups. Raise it if the rig has more.",
            )
        )
    hours = (budget - best["fixed"]) / per_hour if per_hour else np.inf
    chosen = refined(belief, best, criterion, min(limit, hours), rng, progressbar)
    cost = best["fixed"] + (per_hour * chosen.evaluation["duration"] if per_hour else 0)
    columns = ["groups", "group_size", "failures", "value", "duration", "cost"]
    candidates = options[columns].drop_duplicates().sort_values("value", ignore_index=True)
    return replace(chosen, cost=float(cost), candidates=candidates)


def _cost(value: float, name: str) -> float:
    if (number := as_number(value, name)) < 0:
        raise DataError(f"{name} is {number:g}, but it must be 0 or more.")
    return number


def _unaffordable(table: pd.DataFrame, budget: float, limit: float, most: int) -> DataError:
    """Say which constraint binds, and the nearest value that works."""
    in_time, in_budget = table[table["duration"] <= limit], table[table["cost"] <= budget]
    ways = []
    if len(in_time):
        ways.append(f"raise the budget to {rounded_up(in_time['cost'].min())}")
    if len(in_budget):
        ways.append(f"raise max_duration to {rounded_up(in_budget['duration'].min())}")
    if not ways:
        quickest = table.nsmallest(1, "duration").iloc[0]
        ways.append(
            f"raise max_duration to {rounded_up(quickest['duration'])} and the budget "
            f"to {rounded_up(quickest['cost'])}"
        )
    within = f" and a max_duration of {limit:g}" if np.isfinite(limit) else ""
    return DataError(
        f"No test of up to {most} groups fits a budget of {budget:g}{within}. For the smallest one "
        f"that identifies the family, {', or '.join(ways)}."
    )
