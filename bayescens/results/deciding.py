"""`Deciding`: the questions that end in a decision."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from bayescens.data.life_data import LifeData, recorded_times
from bayescens.data.wording import with_unit
from bayescens.families.distribution import Distribution
from bayescens.model.population import Narrowing
from bayescens.results import quantities
from bayescens.results.decisions.confidence import Confidence
from bayescens.results.decisions.maintenance import BurnIn, MaintenancePolicy, Policy, Replacement
from bayescens.results.decisions.maintenance_quantities import BEST_AGE, MaintenanceAnswer, loss_at
from bayescens.results.decisions.settling import Further, Outcome, Reading, settled
from bayescens.results.decisions.verdict import Verdict
from bayescens.results.forecasts import exposure
from bayescens.results.forecasts.counts import (
    Exposed,
    Period,
    column_of,
    count_table,
    evenly,
    expected_counts,
    periods_of,
)
from bayescens.results.options import suggesting_options
from bayescens.results.result import Result, interval_table
from bayescens.results.tails import Tails
from bayescens.support.arguments import (
    Array,
    Seed,
    as_generator,
    as_number,
    as_positive,
    as_probability,
)
from bayescens.support.errors import DataError, EstimationError, noted, warn, warned_once

# An answer that rests on ages over so many times the oldest that was seen is the family's.
_FAR_BEYOND = 2.0
_MOST_LAWS = 4000
_FEW_PASS = 0.01


class Deciding(Result):
    """A result or a view, as far as these need it."""

    _narrowing: Narrowing = Narrowing()

    @property
    @abstractmethod
    def _whole(self) -> Any:
        """The estimate or the fit itself."""

    @abstractmethod
    def _laws_at(self, points: Array) -> Distribution:
        """Give this population's law at points of the whole model."""

    @abstractmethod
    def _tested_rows(self) -> LifeData:
        """Give the rows at these conditions as they were recorded, or say that there are none."""

    def _laws_of_rows(self, points: Array) -> Distribution:
        """Give the laws of the tested units. Those of a whole regression differ by row."""
        return self._model.laws(points) if self is self._whole else self._laws_at(points)

    def _spanned(self, ends: Array, values: Array, index: pd.Index, tails: Tails) -> Array:
        """Widen an answer's ends for any further doubt, from its value under each supported law."""
        return ends

    def _generator(self, seed: Seed) -> np.random.Generator:
        return as_generator(0 if seed is None else seed)

    @suggesting_options
    def forecast(
        self,
        horizon: Any,
        level: float = 0.95,
        *,
        warranty: float | None = None,
        shipments: Mapping[float, int] | None = None,
        per_period: bool | float = False,
        side: str = "both",
        cost: float | None = None,
        random_seed: Seed = None,
    ) -> pd.DataFrame:
        """Predict how many units will fail within each horizon.

        It counts the units that are still in service, and a view only its own. The interval allows
        for chance, and for the error of the fit. A unit fails once: its replacement is not counted.

        Parameters
        ----------
        horizon : float or array_like
            The further time, counted from the close of dated data, and otherwise for each survivor
            from when it was last seen.
        level : float, default 0.95
            The chance that the interval holds the count.
        warranty : float, optional
            Count only the failures up to this age, which are the claims.
        shipments : dict, optional
            The units still to be shipped, by the time from now at which they enter service. For a
            regression, ask a view. By default they are all of one new lot.
        per_period : bool or float, default False
            True counts from each horizon to the next, or up to one horizon in periods of 1. A
            number is the length of the periods. By default each count starts now.
        side : {"both", "lower", "upper"}, default "both"
            "upper" gives a one-sided bound: the spares that suffice with the chance `level`.
        cost : float, optional
            That of each failure. It adds the columns `cost`, `cost_lower` and `cost_upper`.
        random_seed : int or Generator, optional
            For the simulation. By default 0, or for a `Fit` one that follows from its own seed.

        Returns
        -------
        DataFrame
            A row for the end of each horizon or period, with the expected count as `estimate`, and
            `lower` and `upper`. The periods' estimates add up to the total. Their bounds do not.

        Raises
        ------
        DataError
            If an argument is not valid, or a view lacks the value of a covariate.
        EstimationError
            If the test cannot be replayed, or no unit was tested or shipped at a view's conditions.
            Or if `level` is so high that the fit's draws do not reach an end.

        Warns
        -----
        InferenceWarning
            If it reaches over twice the oldest age that was seen, with what another family gives.

        Examples
        --------
        >>> data = bc.TypeII(20, 6).observe([31, 44, 52, 70, 85, 96])
        >>> bc.estimate(data, bc.Weibull()).forecast(50).round(1)
                 estimate  lower  upper
        horizon
        50.0          5.8    0.0   12.0
        """
        rng = self._generator(random_seed)
        periods = periods_of(horizon, per_period)
        tails = Tails.of(level, side)
        if cost is not None and as_number(cost, "cost") < 0:
            raise DataError(f"cost is {cost:g}, but it must be 0 or more: that of one claim.")
        cover = np.inf if warranty in (None, np.inf) else as_positive(warranty, "warranty")
        table = self._forecast_of(self._exposed(cover, shipments), periods, tails, rng)
        if cost is not None:
            costs = table.to_numpy() * cost if cost else np.zeros(table.shape)
            table[["cost", "cost_lower", "cost_upper"]] = costs
        return table

    def _exposed(self, cover: float, shipments: Any) -> list[Exposed]:
        model = self._whole._model
        if shipments is not None:
            new = exposure.still_to_ship(model, self._narrowing, shipments, cover)
            if self._whole.data is None:
                return new
            return exposure.in_service(model, self._narrowing, self._whole.data, cover) + new
        data = self._whole._require_data()
        blocks = exposure.in_service(model, self._narrowing, data, cover)
        if not exposure.has_units(self._narrowing, data):
            raise EstimationError(
                f"No unit was tested at {self._narrowing}. Ask the whole result, or give this view "
                "shipments."
            )
        return blocks

    def _forecast_of(
        self, blocks: list[Exposed], periods: list[Period], tails: Tails, rng: np.random.Generator
    ) -> pd.DataFrame:
        """Forecast for any units."""
        if not (blocks and periods):
            return count_table(np.zeros(len(periods)), np.zeros((2, len(periods))), periods, tails)
        laws_at = partial(self._narrowing.laws_of_rows, self._whole._model)
        counts = self._whole._draw_counts(laws_at, blocks, periods, tails, rng)
        expected = expected_counts(laws_at(self._whole._expecting_points()), blocks, periods)
        horizons = pd.Index([period.end for period in periods], name="horizon", dtype=float)
        ends = self._spanned(counts.ends(tails), counts.drawn, horizons, tails)
        table = count_table(expected, ends, periods, tails)
        all_along = Period(0.0, max(period.end for period in periods))
        oldest = max(block.age_at(all_along.end).max() for block in blocks)
        if note := self._beyond_the_data("The forecast reaches", oldest):
            warn(f"{note} {self._whole._under_another_law(self._narrowing, blocks, all_along)}")
        return table

    def _beyond_the_data(self, subject: str, age: float) -> str:
        data = self._whole.data
        if data is None or age <= _FAR_BEYOND * (seen := recorded_times(data).max()):
            return ""
        return (
            f"{subject} age {with_unit(f'{age:.4g}', data.unit_of_time)}, but no unit was seen "
            f"beyond {seen:.4g}. There the family decides the answer, and not the data."
        )

    def replacement_age(
        self, planned: float, failure: float, level: float = 0.95, *, random_seed: Seed = None
    ) -> pd.DataFrame:
        """Give the age at which to replace a working unit, so that it costs least in the long run.

        A `Fit` chooses the age that is best on average over its draws.

        Parameters
        ----------
        planned : float
            The cost of replacing a unit that still works.
        failure : float
            The whole cost of a failure, with its replacement.
        level : float, default 0.95
            The probability, or confidence, of the intervals.
        random_seed : int or Generator, optional
            For an estimate, whose intervals come from replays of the test.

        Returns
        -------
        DataFrame
            The rows `age`, and `cost_rate` for each unit of time at that age. The interval of the
            first holds the age that would be best if the law were known. ``attrs["without"]`` is
            the cost rate of running units until they fail.

        Raises
        ------
        DataError
            If a cost is not positive, or `planned` is not below `failure`.

        Warns
        -----
        InferenceWarning
            If replacement does not pay, as when the hazard does not rise. The age is then ``inf``.

        Examples
        --------
        >>> mle = bc.estimate(bc.datasets.load("flood"), bc.Weibull())
        >>> mle.replacement_age(planned=1, failure=10)["estimate"].round(2).to_dict()
        {'age': 0.19, 'cost_rate': 7.24}
        """
        policy = partial(Replacement, planned=planned, failure=failure)
        table = self._chosen(policy, "cost_rate", level, random_seed, without=np.inf)
        if np.isinf(table.loc["age", "estimate"]):
            warn(
                "Replacement does not pay: the hazard does not rise, or not enough for these "
                "costs. Run units until they fail."
            )
        return table

    def burn_in(
        self, mission: float, level: float = 0.95, *, random_seed: Seed = None
    ) -> pd.DataFrame:
        """Give how long to run units first, so that those which pass are safest in a mission.

        A `Fit` chooses the age that is best on average over its draws. Ages that fewer than one
        unit in 1,000 would reach are not considered.

        Parameters
        ----------
        mission : float
            The time that a unit must then last.
        level, random_seed
            As in `replacement_age`.

        Returns
        -------
        DataFrame
            The rows `age`, and `reliability` over the mission after that burn-in. The interval of
            the first holds the age that would be best if the law were known. ``attrs["without"]``
            is the reliability with no burn-in.

        Raises
        ------
        DataError
            If `mission` is not positive.

        Warns
        -----
        InferenceWarning
            If burn-in does not pay, as when the hazard does not fall. The age is then 0. Or if a
            longer one is always safer, and the age is ``inf``.
        """
        policy = partial(BurnIn, mission=as_positive(mission, "mission"))
        table = self._chosen(policy, "reliability", level, random_seed, without=0.0)
        table.loc["reliability"] = 1 - table.loc["reliability"].to_numpy()[[0, 2, 1]]
        table.attrs["without"] = 1 - table.attrs["without"]
        if (age := table.loc["age", "estimate"]) == 0:
            warn("Burn-in does not pay: the hazard does not fall, or not enough. Ship units new.")
        elif np.isinf(age):
            warn(
                "Under this law a longer burn-in is always safer, so none is best. Choose by its "
                "cost, from plots.burn_in. If units also wear out, fit bc.Modes or bc.Mixture."
            )
        elif self._deciding(policy).laws.sf(age).mean() < _FEW_PASS:
            warn(
                "Under this law the hazard rises first, and a burn-in pays only once nearly all "
                "the units have failed in it. In practice, ship units new."
            )
        return table

    def _deciding(self, policy: Policy) -> MaintenancePolicy:
        """Give a choice under the laws that decide it: the estimate's, or the posterior's."""
        draws = self._whole._draws
        return self._under(policy, self._whole._center[:, None] if draws is None else draws)

    def _under(self, policy: Policy, points: Array) -> MaintenancePolicy:
        return policy(column_of(self._laws_at(points), min(points.shape[1], _MOST_LAWS)))

    def _upkeep_ends(
        self, policy: Policy, answers: list[MaintenanceAnswer], level: float, seed: Seed = None
    ) -> Array:
        """Give the lower and the upper ends of the answers' entries."""
        tails = Tails.of(level)
        if self._whole._has_supported_points:
            points = self._whole._supported_points(self._generator(seed))
            many = self._under(policy, points)
            values = np.hstack([answer.of(many) for answer in answers])
            index = answers[0].index.append([answer.index for answer in answers[1:]])
            ends = self._spanned(np.array(tails.of_draws(values)), values, index, tails)
            used = points[:, evenly(points.shape[1], len(values))]
            return self._whole._allowing_for_few_failures(ends, values, used, tails)
        wanted = [answer.as_quantity(policy, self._laws_at) for answer in answers]
        with warned_once():
            tables = [self._whole._table_of(x, level, random_seed=seed) for x in wanted]
        return pd.concat(tables)[["lower", "upper"]].to_numpy().T

    def _chosen(
        self, policy: Policy, name: str, level: float, seed: Seed, without: float
    ) -> pd.DataFrame:
        deciding = self._deciding(policy)
        age = deciding.best()
        answers = [BEST_AGE, loss_at(pd.Index([name]), np.array([age]))]
        ends = self._upkeep_ends(policy, answers, level, seed)
        estimates = np.array([age, deciding.loss_at(age).mean()])
        lower, upper = np.fmin(ends[0], estimates), np.fmax(ends[1], estimates)
        table = interval_table(pd.Index(["age", name]), estimates, lower, upper)
        table.attrs["without"] = float(deciding.loss_at(without).mean())
        if np.isfinite(age) and (note := self._beyond_the_data("The best is at", age)):
            warn(note)
        return table

    def meets(self, life: float, p: float = 0.1, level: float = 0.95) -> Verdict:
        """Tell whether the B10 life, or another, is above a required one.

        That is also whether the reliability at `life` is above 1 - p. Near the line it makes more
        draws or replays, until their Monte Carlo error cannot change the verdict.

        Parameters
        ----------
        life : float
            The required life.
        p : float, default 0.1
            The fraction that may have failed by then.
        level : float, default 0.95
            The probability, or for an estimate the confidence, that it takes to pass.

        Returns
        -------
        Verdict
            Whether it `passes`, its `outcome`, the `probability`, and the life's lower `bound`.

        Raises
        ------
        DataError
            If an argument is not valid, or a regression has not been narrowed with `given`.

        Examples
        --------
        >>> bc.estimate(bc.datasets.load("flood"), bc.Weibull()).meets(0.15).passes
        True
        """
        life, level = as_positive(life, "life"), as_probability(level, "level")
        p = as_probability(p, "p")
        with warned_once():
            first, further = self._readings(life, p, level)
        with noted(is_kept_back=True):  # further runs would only repeat the warnings
            (sure, bound, _), outcome = settled(first, level, further)
        belief = "confidence" if self._whole._draws is None else "probability"
        unit = None if self._whole.data is None else self._whole.data.unit_of_time
        return Verdict(outcome is Outcome.PASS, sure, bound, life, p, level, belief, unit, outcome)

    def _readings(self, life: float, p: float, level: float) -> tuple[Reading, Further]:
        """Give what this result says of a requirement, and the way to draw more."""
        quantity = quantities.quantile(p)

        @cache
        def lower_bound(level: float, **options: Any) -> pd.DataFrame:
            return self._table_of(quantity, level, side="lower", **options)

        def bound_at(level: float, **options: Any) -> float:
            return float(lower_bound(level, **options)["lower"].iloc[0])

        worth = self._whole._worth_of(lower_bound(level).attrs["method"])
        confidence = Confidence(bound_at, life, level, worth)
        first = confidence.first_reading()
        return first, partial(confidence.further_reading, first)
