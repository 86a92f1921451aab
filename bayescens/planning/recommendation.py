"""`Recommendation`: the scheme that a search chose, and how it compares."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayescens.planning.evaluate import evaluate
from bayescens.planning.search import Goal, at_risk_of, usual_patterns
from bayescens.schemes.designs.first_failure import ProgressiveFirstFailure
from bayescens.schemes.designs.progressive import Progressive
from bayescens.schemes.designs.progressive_hybrid import ProgressiveHybrid
from bayescens.schemes.patterns import USUAL
from bayescens.schemes.removals import format_removals
from bayescens.support.arguments import Array
from bayescens.support.display import html_table
from bayescens.support.public_calls import public


@public
@dataclass(frozen=True, eq=False, repr=False)
class Recommendation:
    """The test that `optimize_scheme`, `plan_test` or `smallest_test` chose.

    Attributes
    ----------
    scheme : Progressive, ProgressiveFirstFailure or ProgressiveHybrid
        The test to run.
    criterion : str
        What was made small: "d", "a" or "quantile".
    value : float
        The scheme's value of that criterion.
    exhaustive : bool
        Whether every candidate was examined.
    evaluation : Series
        What `evaluate_scheme` gives for the scheme.
    ranking : DataFrame
        The best removal vectors and the usual patterns, best first. The columns are ``pattern``,
        ``removals``, ``value``, ``efficiency``, ``duration`` and ``feasible``. The efficiency is
        about the share of a test's size that the chosen scheme needs for the same precision. A
        feasible one keeps to the limit on the duration.
    cost : float or None
        From `plan_test`, the expected cost.
    candidates : DataFrame or None
        From `plan_test`, the affordable tests that were examined, best first. The columns are
        ``groups``, ``group_size``, ``failures``, ``value``, ``duration`` and ``cost``.

    Examples
    --------
    >>> best = bc.optimize_scheme(bc.Weibull().at(shape=1, scale=1), groups=15, failures=5)
    >>> best.scheme
    Progressive(removals='0, 10, 0*3')
    """

    scheme: Progressive | ProgressiveFirstFailure | ProgressiveHybrid
    criterion: str
    value: float
    exhaustive: bool
    evaluation: pd.Series
    ranking: pd.DataFrame
    cost: float | None = None
    candidates: pd.DataFrame | None = None

    @classmethod
    def _of(cls, goal: Goal, leaders: Array, exhaustive: bool) -> Recommendation:
        """Recommend the first of the leaders."""
        tables, size = goal.tables, goal.tables.group_size
        usual = [tuple(x) for x in usual_patterns(tables.groups, leaders.shape[1]).tolist()]
        rows = [("", tuple(x)) for x in leaders.tolist() if tuple(x) not in usual]
        ranking = pd.DataFrame(
            [*zip(USUAL, usual, strict=True), *rows], columns=["pattern", "removals"]
        )
        found = tables.assess(at_risk_of(np.array(ranking["removals"].tolist())))
        ranking = ranking.assign(value=found[goal.criterion], duration=found["duration"])
        ranking["feasible"] = ranking["duration"] <= goal.max_duration
        ranking = ranking.sort_values(
            ["feasible", "value"], ascending=[False, True], ignore_index=True
        )
        removals, value = ranking["removals"][0], float(ranking["value"][0])
        power = 1 / len(tables.truth.points) if goal.criterion == "d" else 1
        ranking.insert(3, "efficiency", (value / ranking["value"]) ** power)
        scheme: Any = ProgressiveFirstFailure(removals, size) if size > 1 else Progressive(removals)
        if np.isfinite(tables.time_limit):
            scheme = ProgressiveHybrid(removals, tables.time_limit)
        evaluation = evaluate(scheme, tables.truth, 0, np.random.default_rng(0))
        return cls(scheme, goal.criterion, value, exhaustive, evaluation, ranking)

    def instructions(self) -> list[str]:
        """Say how to run the test, step by step.

        Returns
        -------
        list of str
            A sentence for each step.

        Examples
        --------
        >>> best = bc.optimize_scheme(bc.Weibull().at(shape=1, scale=1), groups=15, failures=5)
        >>> print(*best.instructions(), sep="\\n")
        Start 15 units together.
        Record the time of each failure.
        At failure 2, withdraw 10 working units, chosen at random.
        Stop at failure 5.
        """
        removals = [int(r) for r in self.scheme.removals]
        size = self.scheme._units_per_group
        thing, n = ("group" if size > 1 else "unit"), self.scheme.n_units
        steps = [f"Start {n} units together.", "Record the time of each failure."]
        if size > 1:
            steps[0] = f"Start {n} units together, in {n // size} groups of {size}."
            steps[1] = "Record the time of each failure, and take its whole group off test."
        for removal, run in itertools.groupby(
            enumerate(removals[:-1], start=1), key=lambda pair: pair[1]
        ):
            numbers = [number for number, _ in run]
            first, last = numbers[0], numbers[-1]
            when = f"failure {first}" if first == last else f"each of failures {first} to {last}"
            if removal:
                steps.append(
                    f"At {when}, withdraw {removal} working "
                    f"{thing}{'s' * (removal > 1)}, chosen at random."
                )
        left = f", with {removals[-1]} {thing}{'s' * (removals[-1] > 1)} still working"
        steps.append(f"Stop at failure {len(removals)}{left if removals[-1] else ''}.")
        if self.scheme._deadline is not None:
            steps.append(f"If that has not come by time {self.scheme._deadline:g}, stop then.")
        return steps

    def __repr__(self) -> str:
        how = "the best of all" if self.exhaustive else "the best found"
        cost = "" if self.cost is None else f", cost {self.cost:.5g}"
        removals = format_removals([int(r) for r in self.scheme.removals])
        return (
            f"Recommendation({self.scheme.n_units} units, removals {removals!r}, "
            f"{self.criterion} = {self.value:.4g}, duration "
            f"{self.evaluation['duration']:.4g}{cost}: {how})"
        )

    def _repr_html_(self) -> str:
        how = "The best test" if self.exhaustive else "The best test found"
        figures = self.evaluation[["units", "failures", "duration"]].to_dict()
        figures[f"criterion {self.criterion}"] = self.value
        if self.cost is not None:
            figures["cost"] = self.cost
        table = pd.DataFrame(figures, index=["expected"])
        return html_table(f"{how}: {self.scheme!r}", table, *self.instructions())
