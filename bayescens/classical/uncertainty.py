"""`FromLikelihood`: what a classical estimate knows of the parameters."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from bayescens.classical.batch_estimates import BatchEstimates
from bayescens.classical.forecast import hazard_factors, supported_points
from bayescens.classical.intervals import first_failure
from bayescens.classical.intervals.auto import has_many_failures
from bayescens.classical.intervals.base import OWN_SEED, OneEstimate, Replays
from bayescens.classical.intervals.catalog import interval_ends
from bayescens.classical.intervals.worth import worth_of
from bayescens.classical.pooling import pooling_notes
from bayescens.data.life_data import LifeData
from bayescens.families.distribution import Distribution
from bayescens.families.parameter import Role
from bayescens.model.model import Model
from bayescens.results import few_failures, quantities
from bayescens.results.decisions.confidence import Confidence
from bayescens.results.forecasts.counts import Counts, Exposed, Period, failure_counts
from bayescens.results.model_checks import model_notes, overflow_notes
from bayescens.results.quantities import Quantity
from bayescens.results.settling import Further, Reading
from bayescens.results.tails import Tails
from bayescens.results.uncertainty import Answer, Uncertainty
from bayescens.search.solution import Status
from bayescens.support.arguments import Array, as_generator
from bayescens.support.notes import Note

# A log extra parameter beyond this means little, though the fitted curve is sound.
_FAR_ALONG_A_RIDGE = 12


class FromLikelihood(Uncertainty):
    """One sample's estimate, with the intervals that its likelihood and its replays give."""

    def __init__(self, data: LifeData, fitted: BatchEstimates) -> None:
        self.data = data
        self.fitted = fitted
        self.model = fitted.model
        self._is_at_limit = fitted.solution.status[0] == Status.BOUNDARY

    @cached_property
    def center(self) -> Array:
        return self.fitted.solution.point[:, 0]

    @cached_property
    def one(self) -> OneEstimate:
        """What the interval methods work on."""
        return OneEstimate(self.data, self.fitted, self.limit)

    @property
    def limit(self) -> str | None:
        """The name of the simpler law that an estimate at a boundary has become."""
        if not self.data.n_failures:
            return "no-failure"
        if self._is_at_limit and (limit := self.model.search_plan.limit):
            return limit.stated_family.title
        return None

    @cached_property
    def params(self) -> dict[str, float]:
        """The estimates by name, or at a boundary their limits."""
        model = self.model
        if self.fitted.statuses[0] == Status.BOUNDARY:
            return model.transform.named(self.fitted.linked(quantities.parameters(model))[0])
        return model.transform.values(self.center)

    @cached_property
    def distribution(self) -> Distribution:
        if not self.data.n_failures:
            return self.model.laws(self.center * np.inf)
        if self._is_at_limit:
            return _limit_near(self.model, self.center)
        return self.model.laws(self.center)

    @cached_property
    def notes(self) -> list[Note]:
        model = self.model
        return (
            model.tested.notes
            + pooling_notes(model, self.data)
            + self._notes_on_the_estimate()
            + model_notes(model, self.fitted.batch, self.center)
        )

    def _notes_on_the_estimate(self) -> list[Note]:
        fitted = self.fitted
        model = self.model
        name = fitted.estimator.method.upper()
        scanned = model.search_plan.scanned
        extra = model.parameters[scanned[0]] if scanned else None
        notes = [fitted.estimator.caution] if fitted.estimator.caution else []
        if not self.data.n_failures:
            return [
                Note(
                    "no-failures",
                    "No unit failed, so the estimate is that lives never end.",
                    'Only bounds mean something, such as quantile(0.1, side="lower"), and they '
                    "rest on the known shape.",
                )
            ]
        if extra and self._is_at_limit and self.limit:
            return [
                *notes,
                Note(
                    "boundary",
                    f"The {name} is at a boundary: the fit keeps improving as the {extra} goes to "
                    f"{self.params[extra]:g}, where the law becomes {self.limit}, "
                    f"{self.distribution!r}.",
                    f"Consider that family, or bc.fit with a prior on the {extra}.",
                ),
            ]
        far = any(abs(self.center[j]) > _FAR_ALONG_A_RIDGE for j in scanned)
        has_slope = model.transform.axis(Role.SLOPE) is not None
        if extra and far and has_slope and model.definitions[scanned[0]].role is Role.EXTRA:
            notes.append(
                Note(
                    "ridge",
                    f"The {name} lies far along a ridge, at {extra} = {self.params[extra]:.3g}. "
                    "The fitted curve is sound, but the parameters mean little by themselves.",
                    f"Use profile intervals, or bc.fit with a prior on the {extra}.",
                )
            )
        notes = notes or fitted.estimator.notes(model, fitted.batch, fitted.solution.point)
        return notes + overflow_notes(model, self.params)

    def estimate(self, quantity: Quantity) -> Array:
        center = self.fitted.linked(quantity)[0]
        if self._is_at_limit and self.data.n_failures and quantity.takes == "laws":
            model, point = quantity.narrowed(self.model, self.center)
            with np.errstate(all="ignore"):
                center = np.broadcast_to(quantity.compute(_limit_near(model, point)), center.shape)
        return quantity.natural(center)

    def interval(
        self, quantity: Quantity, tails: Tails, method: str | None, **options: Any
    ) -> Answer:
        ends = interval_ends(self.one, quantity, tails, method, Replays(**options))
        lower, upper = np.ravel(ends.lower), np.ravel(ends.upper)
        return Answer(self.estimate(quantity), lower, upper, ends.method)

    def draws(self, rng: np.random.Generator | None = None) -> Array:
        return self._own_draws if rng is None else self._drawn(rng)

    def _drawn(self, rng: np.random.Generator) -> Array:
        if form := self.one.shifted_exponential:
            return first_failure.supported_points(self.one, form, rng)
        return supported_points(self.one, rng)

    @cached_property
    def _own_draws(self) -> Array:
        return self.draws(as_generator(OWN_SEED))

    @property
    def draws_keep_the_level(self) -> bool:
        if not self.data.n_failures or self.one.shifted_exponential:
            return True
        return self.one.has_pivots and not has_many_failures(self.one)

    def expecting_points(self) -> Array:
        # With no failures the estimate is no law at all.
        return super().expecting_points() if self.data.n_failures else self.draws()

    def widened(
        self, ends: Array, values: Array, index: pd.Index, tails: Tails, points: Array | None = None
    ) -> Array:
        if points is None:
            return ends
        return few_failures.widened(ends, values, points, self.model, self.fitted.batch, tails)

    def counts(
        self,
        laws_at: Callable[[Array], Distribution],
        blocks: list[Exposed],
        periods: list[Period],
        tails: Tails,
        rng: np.random.Generator,
    ) -> Counts:
        if self.draws_keep_the_level:
            return super().counts(laws_at, blocks, periods, tails, rng)
        mle = self.one.as_mle
        units = Exposed.joined(blocks)
        factors = [hazard_factors(mle, laws_at, units, x, tails) for x in periods]
        laws = laws_at(mle.fitted.solution.point)
        return failure_counts(laws, blocks, periods, rng, np.transpose(factors))

    def readings(self, quantity: Quantity, life: float, level: float) -> tuple[Reading, Further]:
        @cache
        def lower_bound(level: float, **options: Any) -> pd.DataFrame:
            return self.table(quantity, level, side="lower", **options)

        def bound_at(level: float, **options: Any) -> float:
            return float(lower_bound(level, **options)["lower"].iloc[0])

        worth = worth_of(lower_bound(level).attrs["method"], self.data)
        confidence = Confidence(bound_at, life, level, worth)
        first = confidence.first_reading()
        return first, partial(confidence.further_reading, first)


def _limit_near(model: Model, point: Array) -> Distribution:
    return model.search_plan.limit_near(point) or model.laws(point)
