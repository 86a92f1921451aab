"""Choosing the size of the test too: under a budget, or for a stated precision."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayescens.bayes.priors import Priors
from bayescens.classical.result import Tails
from bayescens.data.checks import (
    Seed,
    as_choice,
    as_count,
    as_counts,
    as_generator,
    as_number,
    as_positive,
)
from bayescens.data.errors import DataError, warn
from bayescens.planning.information import RankTables
from bayescens.planning.optimize import as_groups, as_limit, best_removals, rounded_up
from bayescens.planning.recommendation import Recommendation
from bayescens.planning.search import Goal
from bayescens.planning.truth import CRITERIA, Truth
from bayescens.progress import progress


def _survey(truth: Truth, groups: int, size: int, criterion: str, failures: Any) -> pd.DataFrame:
    """Assess tests that make `early` of their removals at the first failure, and the rest last."""
    m = np.unique(np.clip(failures, len(truth.points), groups))
    pairs = {
        (int(f), round(share * (groups - f)) * (f > 1)) for f in m for share in np.linspace(0, 1, 5)
    }
    table = pd.DataFrame(sorted(pairs), columns=["failures", "early"])
    step, (planned, early) = np.arange(m.max()), table.to_numpy().T[:, :, None]
    found = RankTables(truth, groups, size).assess(
        (groups - step - early * (step > 0)) * (step < planned)
    )
    return table.assign(
        groups=groups, group_size=size, value=found[criterion], duration=found["duration"]
    )


def _ladder(low: int, high: int, rungs: int) -> list[int]:
    """Give whole numbers from `low` to `high`: all, or about `rungs`, closer at the low end."""
    if high - low < 1.5 * rungs:
        return list(range(low, high + 1))
    spread = np.concatenate(
        [np.geomspace(low, high, rungs // 2), np.linspace(low, high, rungs // 2 + 2)]
    )
    return np.unique(spread.round().astype(int)).tolist()


def _refined(
    truth: Truth,
    row: Any,
    criterion: str,
    limit: float,
    rng: np.random.Generator,
    progressbar: bool,
) -> Recommendation:
    """Search all the removals of the size that the survey chose."""
    groups, failures = int(row["groups"]), int(row["failures"])
    start = np.zeros(failures, dtype=np.int64)
    start[0] = row["early"]
    start[-1] += groups - failures - start.sum()
    goal = Goal(RankTables(truth, groups, int(row["group_size"])), criterion, limit)
    return replace(best_removals(goal, failures, rng, progressbar, start=start), exhaustive=False)


def plan_test(
    truth: Any,
    budget: float,
    unit_cost: float,
    failure_cost: float = 0.0,
    hour_cost: float = 0.0,
    *,
    group_sizes: Sequence[int] = (1, 2, 3, 4, 5),
    max_groups: int = 300,
    criterion: str = "d",
    quantile: float = 0.1,
    max_duration: float | None = None,
    priors: Priors | None = None,
    random_seed: Seed = 0,
    progressbar: bool = True,
) -> Recommendation:
    """Choose the groups, group size, failures and removals that tell the most within a budget.

    The cost is ``unit_cost * units + failure_cost * failures + hour_cost * expected duration``,
    where an "hour" is the truth's unit of time. `max_groups` is the number of places on the rig.
    The other arguments are those of `optimize_scheme`. The sizes are searched on a grid that
    closes in on the best, and then the removals of that size.

    Examples
    --------
    >>> truth = bc.Weibull().at(shape=2, scale=100)
    >>> bc.plan_test(truth, budget=600, unit_cost=10, failure_cost=20, hour_cost=1).cost <= 600
    True
    """
    rng, limit, budget = (
        as_generator(random_seed),
        as_limit(max_duration),
        as_positive(budget, "budget"),
    )
    belief, criterion = (
        Truth.of(truth, priors, quantile, rng),
        as_choice(criterion, CRITERIA, "criterion"),
    )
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
            tables.append(_survey(belief, n, size, criterion, _ladder(min(low, top), top, 24)))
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
            top = (
                min(most, int((budget - per_failure * fewest) / (per_unit * size)))
                if per_unit
                else most
            )
            rungs = _ladder(fewest, max(top, fewest), 40)
            table = survey(size, rungs)
            while len(allowed(table)):
                best = allowed(table).nsmallest(1, "value").iloc[0]
                at = rungs.index(best["groups"])
                closer = _ladder(rungs[max(at - 3, 0)], rungs[min(at + 3, len(rungs) - 1)], 12)
                window = (
                    max(int(best["failures"] * 0.8) - 2, fewest),
                    int(best["failures"] * 1.2) + 2,
                )
                table = pd.concat([table, survey(size, closer, *window)], ignore_index=True)
                if set(closer) <= set(rungs):
                    break
                rungs = sorted({*rungs, *closer})
            tables.append(table)
            advance(1)
    if not len(options := allowed(pd.concat(tables, ignore_index=True))):
        every = [survey(size, _ladder(fewest, most, 60), high=fewest) for size in sizes]
        if not len(options := allowed(table := pd.concat(every, ignore_index=True))):
            raise _unaffordable(table, budget, limit, most)
    best = options.nsmallest(1, "value").iloc[0]
    if best["groups"] == most:
        warn(f"The plan uses all {most} places of max_groups. Raise it if the rig has more.")
    hours = (budget - best["fixed"]) / per_hour if per_hour else np.inf
    chosen = _refined(belief, best, criterion, min(limit, hours), rng, progressbar)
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


def precision_factor(variance: float, level: float) -> float:
    """Give the factor within which a quantile is known, from the variance of its logarithm."""
    with np.errstate(over="ignore"):
        return float(np.exp(ndtri(Tails.of(level).upper) * np.sqrt(variance)))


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

    The large-sample interval at `level` must lie within ``estimate / factor`` and
    ``estimate * factor``. The other arguments are those of `plan_test`.

    Examples
    --------
    >>> bc.smallest_test(bc.Exponential().at(scale=100), factor=1.5).scheme.n_units
    24
    """
    rng, limit, size = (
        as_generator(random_seed),
        as_limit(max_duration),
        as_count(group_size, "group_size"),
    )
    belief, z = Truth.of(truth, priors, quantile, rng), ndtri(Tails.of(level).upper)
    if as_number(factor, "factor") <= 1:
        raise DataError(f"factor is {factor:g}, but it must be above 1. For within 20%, use 1.2.")
    most, fewest, target = (
        as_groups(max_groups, "max_groups"),
        len(belief.points),
        (np.log(factor) / z) ** 2,
    )
    cap = most if max_failures is None else min(most, as_count(max_failures, "max_failures"))
    belief.require_failures(cap)

    def survey(groups: int) -> pd.DataFrame:
        """Close in on the most failures that time allows, and on the fewest that are enough."""
        top = min(groups, cap)
        table = _survey(belief, groups, size, "quantile", _ladder(fewest, top, 12))
        while True:
            timely = table[table["duration"] <= limit]
            enough, tried = timely[timely["value"] <= target]["failures"], set(table["failures"])
            if not len(timely):
                return table
            low = (
                max([m for m in tried if m < enough.min()], default=fewest)
                if len(enough)
                else timely["failures"].max()
            )
            high = enough.min() if len(enough) else min([m for m in tried if m > low], default=top)
            if not (more := sorted(set(_ladder(int(low), int(high), 8)) - tried)):
                return table
            table = pd.concat(
                [table, _survey(belief, groups, size, "quantile", more)], ignore_index=True
            )

    low, high, found = fewest - 1, fewest, None
    with progress("Sizing the test", 2 * np.log2(most + 1), progressbar) as advance:
        while high > low + (found is not None):
            groups = high if found is None else (low + high) // 2
            table = survey(groups)
            timely = table[table["duration"] <= limit]
            if len(enough := timely[timely["value"] <= target]):
                high, found = groups, enough.sort_values(["failures", "value"]).iloc[0]
            else:
                low, high = groups, min(2 * groups, most) if found is None else high
            advance(1)
    if found is not None:
        return _refined(belief, found, "quantile", limit, rng, progressbar)
    if not len(timely):
        raise DataError(
            f"max_duration is {limit:g}, but the quickest test of {most} groups takes "
            f"{rounded_up(table['duration'].min())}. Allow at least that."
        )
    binding = [f"max_groups = {most}"] + [f"max_failures = {cap}"] * (cap < most)
    binding += [f"max_duration = {limit:g}"] * bool(timely["value"].min() > table["value"].min())
    raise DataError(
        f"No test within {' and '.join(binding)} reaches a factor of {factor:g}. The best reaches "
        f"{rounded_up(precision_factor(timely['value'].min(), level))}. "
        "Accept that, or raise a limit."
    )
