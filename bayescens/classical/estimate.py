"""`Estimate`: a classical estimate, and the questions that only it answers."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayescens.classical import lots, regions
from bayescens.classical.batch_estimates import BatchEstimates
from bayescens.classical.estimators import rk
from bayescens.classical.forecast import hazard_factors, supported_points
from bayescens.classical.intervals import first_failure
from bayescens.classical.intervals.auto import has_many_failures
from bayescens.classical.intervals.base import OWN_SEED, OneEstimate, Replays
from bayescens.classical.intervals.catalog import interval_ends
from bayescens.classical.intervals.exact import pivots_of
from bayescens.classical.intervals.worth import worth_of
from bayescens.classical.other_family import other_forecast
from bayescens.classical.pooling import pooling_notes
from bayescens.data.batch import Batch
from bayescens.data.life_data import LifeData
from bayescens.families.distribution import Distribution
from bayescens.families.parameter import Role
from bayescens.model.formulas.lot_term import TYPICAL
from bayescens.model.model import Model
from bayescens.model.population import Narrowing
from bayescens.results import quantities
from bayescens.results.decisions.confidence import Worth
from bayescens.results.forecasts.counts import Counts, Exposed, Period, failure_counts
from bayescens.results.model_cautions import cautions
from bayescens.results.quantities import Quantity
from bayescens.results.region import Region
from bayescens.results.result import Answer, as_warnings
from bayescens.results.tails import Tails, credible_interval
from bayescens.results.view import Whole
from bayescens.search.solution import Status
from bayescens.support.arguments import (
    Array,
    Seed,
    as_choice,
    as_generator,
    as_instance,
    as_probability,
)
from bayescens.support.display import html_table
from bayescens.support.errors import EstimationError
from bayescens.support.idle_options import refuse_idle

# A log extra parameter beyond this means little, though the fitted curve is sound.
_FAR_ALONG_A_RIDGE = 12


class Estimate(Whole):
    """A classical estimate, made by `estimate`.

    Attributes
    ----------
    data : LifeData
        The data that were fitted.
    family : Family or model
        What was fitted.
    method : str
        The estimator, such as "mle".
    params : dict
        The estimates by name. At a boundary these are the limits, which can be 0 or ``inf``.
    status : {"converged", "boundary"}
        "boundary" means that the fit keeps improving toward a simpler law, which `limit` names.
        With lots it may also mean that their spread is 0.
        With a known shape and no failures, that is a law under which lives never end.
    limit : str or None
        The name of that simpler law.
    distribution : Distribution
        The fitted law. At a boundary it belongs to the limit's family.
    loglik : float
        The log-likelihood at the estimate.
    aic : float
        Akaike's criterion. Among fits of the same data, smaller is better.
    bic : float
        Schwarz's criterion, with the number of units as the sample size.
    cov : DataFrame
        The MLE's covariance. Other estimators, and an MLE at a boundary, raise `EstimationError`.
    notes : list of str
        The warnings that came with the estimate.

    Examples
    --------
    >>> mle = bc.estimate(bc.datasets.load("flood"), bc.Weibull())
    >>> round(mle.params["shape"], 2), mle.status
    (3.53, 'converged')
    >>> mle.quantile(0.1).round(2)
         estimate  lower  upper
    p
    0.1      0.25   0.16   0.31
    """

    data: LifeData

    def __init__(self, data: LifeData, fitted: BatchEstimates) -> None:
        self.data = data
        self._fitted = fitted
        self._model = model = fitted.model
        self._center = lots.with_likeliest_effects(fitted)[:, 0]
        self.method = fitted.estimator.method
        self._is_at_limit = at_limit = fitted.solution.status[0] == Status.BOUNDARY
        has_no_spread = bool(model.search_plan.has_no_spread(self._center))
        self.status = Status(fitted.statuses[0]).label
        self.params = (
            model.transform.named(fitted.linked(quantities.parameters(model))[0])
            if at_limit or has_no_spread
            else model.transform.values(self._center)
        )
        self.loglik = float(fitted.loglik[0])
        self.aic = 2 * model.size - 2 * self.loglik
        self.bic = model.size * float(np.log(data.n_units)) - 2 * self.loglik
        limit = model.search_plan.limit if at_limit else None
        self.limit = limit.stated_family.title if limit else None
        if has_no_spread and not limit:
            self.limit = "no-spread"
        if not data.n_failures:
            self.limit = "no-failure"
        self._intervals = OneEstimate(data, fitted, self.limit)
        self.notes = (
            self._notes_of_the_data
            + model.tested.notes
            + pooling_notes(model, data)
            + self._cautions()
            + lots.cautions(model, has_no_spread)
            + cautions(model, fitted.batch, self._center)
        )

    @cached_property
    def distribution(self) -> Distribution:
        if not self.data.n_failures:
            return self._model.laws(self._center * np.inf)
        if self._is_at_limit:
            return _limit_near(self._model, self._center)
        return self._model.laws(self._center)

    def _cautions(self) -> list[str]:
        fitted = self._fitted
        model = self._model
        name = self.method.upper()
        scanned = model.search_plan.scanned
        extra = model.parameters[scanned[0]] if scanned else None
        notes = [fitted.estimator.caution] if fitted.estimator.caution else []
        if not self.data.n_failures:
            return [
                "No unit failed, so the estimate is that lives never end. Only bounds mean "
                'something, such as quantile(0.1, side="lower"), and they rest on the known shape.'
            ]
        if extra and self._is_at_limit and self.limit:
            return [
                *notes,
                f"The {name} is at a boundary: the fit keeps improving as the {extra} goes to "
                f"{self.params[extra]:g}, where the law becomes {self.limit}, "
                f"{self.distribution!r}. Consider that family, or bc.fit "
                f"with a prior on the {extra}.",
            ]
        far = any(abs(self._center[j]) > _FAR_ALONG_A_RIDGE for j in scanned)
        has_slope = model.transform.axis(Role.SLOPE) is not None
        if extra and far and has_slope and model.definitions[scanned[0]].role is Role.EXTRA:
            notes.append(
                f"The {name} lies far along a ridge, at {extra} = {self.params[extra]:.3g}. "
                "The fitted curve is sound, but the parameters mean little by themselves. "
                f"Use profile intervals, or bc.fit with a prior on the {extra}."
            )
        notes = notes or fitted.estimator.notes(model, fitted.batch, fitted.solution.point)
        return notes + overflow_notes(model, self.params)

    @property
    def cov(self) -> pd.DataFrame:
        """The MLE's covariance: the inverse of the observed information."""
        self._intervals.require_interior("The covariance")
        jacobian = self._model.transform.jacobian(np.array(list(self.params.values())))
        cov = regions.linked_covariance(self._fitted)[:, :, 0] * np.outer(jacobian, jacobian)
        return pd.DataFrame(cov, index=list(self.params), columns=list(self.params))

    def influence(self) -> pd.DataFrame:
        """Give how each row of the data moves each parameter of the MLE.

        An entry is the derivative of the parameter by the log of that row's time. So lengthening
        the row's time by 1% moves the parameter by about a hundredth of the entry.

        Returns
        -------
        DataFrame
            A row for each of ``data.to_frame()``, and a column for each parameter.

        Raises
        ------
        EstimationError
            If the estimate is not the MLE, or is at a boundary.

        Examples
        --------
        The largest flood pulls the shape down the most.

        >>> mle = bc.estimate(bc.datasets.load("flood"), bc.Weibull())
        >>> mle.influence().tail(2).round(2)
            shape  scale
        18  -1.40   0.05
        19  -3.04   0.06
        """
        self._intervals.require_interior("Influence", by_any_route=True)
        point, parameters = self._fitted.solution.point, quantities.parameters(self._model)
        batch = Batch.from_data(self.data, order=np.arange(len(self.data.count)))
        steps = 1e-6 * np.eye(len(point))[:, :, None]
        ahead, behind = (
            parameters.linked(self._model, point[:, :, None] + s * steps) for s in (1, -1)
        )
        jacobian = self._model.transform.jacobian(np.array(list(self.params.values())))
        relative = rk.influence(self._model, batch, point).T @ (ahead - behind) / 2e-6
        return pd.DataFrame(relative * jacobian, columns=list(self.params))

    def region(
        self,
        level: float = 0.95,
        method: str = "auto",
        *,
        random_seed: Seed = None,
        replications: int | None = None,
    ) -> Region:
        """Give the MLE's joint confidence region for all the parameters.

        Parameters
        ----------
        level : float, default 0.95
            The confidence that it holds all the true values at once.
        method : {"auto", "exact", "likelihood", "wald"}, default "auto"
            "auto" cuts the likelihood at a height that replays of the test show to hold the level,
            also with few failures. It is "exact" where that exists. "likelihood" cuts it at its
            large-sample height, and "wald" is the large-sample ellipse.
        random_seed : int or Generator, optional
            For the replays. "auto" has a seed of its own.
        replications : int, optional
            The number of replays: by default 20,000 for "exact", and otherwise 2,000.

        Returns
        -------
        Region
            Ask it what it contains, or draw it with ``plots.region``.

        Raises
        ------
        DataError
            If an argument is not valid.
        EstimationError
            If the estimate is not the MLE, no unit failed, or the method does not apply.

        Examples
        --------
        >>> mle = bc.estimate(bc.datasets.load("flood"), bc.Weibull())
        >>> mle.region().contains({"shape": 1, "scale": 0.45})
        False
        """
        level = as_probability(level, "level")
        method = as_choice(method, ("auto", *regions.REGION_METHODS), "region method")
        if method in ("likelihood", "wald"):
            reason = f'a "{method}" region replays nothing'
            refuse_idle(reason, 'use method="exact"', replications=replications)
        self._intervals.require_mle("A joint region")
        if not self.data.n_failures:
            raise EstimationError("With no failures there is no region. Use interval for a bound.")
        if method == "wald":
            self._intervals.require_interior("A Wald region")
            return regions.WaldRegion(self._fitted, level)
        critical = regions.asymptotic_critical_value(self._model, level)
        replays = Replays(random_seed, replications)
        if method == "auto":
            critical, method = regions.default_cut(self._intervals, level, replays)
        elif method == "exact":
            critical = pivots_of(self._intervals, replays).critical_deviance(level)
        return regions.LikelihoodRegion(self._fitted, level, method, critical)

    @property
    def _has_supported_points(self) -> bool:
        if self._model.transform.groups or not self.data.n_failures:
            return True
        if self._intervals.shifted_exponential:
            return True
        return self._intervals.has_pivots and not has_many_failures(self._intervals)

    def _supported_points(self, rng: np.random.Generator) -> Array:
        if self._model.transform.groups:
            return lots.predictive_points(self._fitted, rng)
        if form := self._intervals.shifted_exponential:
            return first_failure.supported_points(self._intervals, form, rng)
        return supported_points(self._intervals, rng)

    @cached_property
    def _predictive_points(self) -> Array:
        return self._supported_points(as_generator(OWN_SEED))

    def _expecting_points(self) -> Array:
        # The estimate leaves the lots' effects open, and with no failures it is no law at all.
        if self._model.transform.groups or not self.data.n_failures:
            return self._predictive_points
        return super()._expecting_points()

    def _draw_counts(
        self,
        laws_at: Callable[[Array], Distribution],
        blocks: list[Exposed],
        periods: list[Period],
        tails: Tails,
        rng: np.random.Generator,
    ) -> Counts:
        if self._has_supported_points:
            return super()._draw_counts(laws_at, blocks, periods, tails, rng)
        mle = self._intervals.as_mle
        units = Exposed.joined(blocks)
        factors = [hazard_factors(mle, laws_at, units, x, tails) for x in periods]
        laws = laws_at(mle.fitted.solution.point)
        return failure_counts(laws, blocks, periods, rng, np.transpose(factors))

    def _worth_of(self, method: str) -> Worth:
        """Give the independent draws that an interval by this method is worth."""
        return worth_of(method, self.data)

    def _under_another_law(
        self, narrowing: Narrowing, blocks: list[Exposed], period: Period
    ) -> str:
        data = self._require_data()
        return other_forecast(self._model, self._center, data, narrowing, blocks, period)

    def _value_of(self, quantity: Quantity) -> Array:
        if lots.depends_on_effects(quantity, self._model, self._center):
            return quantity.natural(quantity.linked(self._model, self._center[:, None]))
        center = self._fitted.linked(quantity)[0]
        if self._is_at_limit and self.data.n_failures and quantity.takes == "laws":
            model, point = quantity.narrowed(self._model, self._center)
            with np.errstate(all="ignore"):
                center = np.broadcast_to(quantity.compute(_limit_near(model, point)), center.shape)
        return quantity.natural(center)

    def _answer(
        self, quantity: Quantity, tails: Tails, method: str | None, **options: Any
    ) -> Answer:
        replays = Replays(**options)
        if lots.depends_on_effects(quantity, self._model, self._center):
            refuse_idle("one lot's interval replays nothing", replications=replays.replications)
            return self._about_a_lot(quantity, tails, method, replays.random_seed)
        ends = interval_ends(self._intervals, quantity, tails, method, replays)
        lower, upper = np.ravel(ends.lower), np.ravel(ends.upper)
        return Answer(self._value_of(quantity), lower, upper, ends.method)

    def _about_a_lot(
        self, quantity: Quantity, tails: Tails, method: str | None, seed: Seed
    ) -> Answer:
        if method not in (None, "auto", "predictive"):
            raise EstimationError(
                f"One lot's effect is not a parameter, so it has no {method!r} interval. Leave out "
                f"method, or ask about the typical lot, whose level is {TYPICAL!r}."
            )
        points = (
            self._predictive_points if seed is None else self._supported_points(as_generator(seed))
        )
        values = quantity.natural(quantity.linked(self._model, points[:, :, None]))
        _, lower, upper = credible_interval(values, tails, "eti")
        return Answer(self._value_of(quantity), lower, upper, "predictive")

    @property
    def _status_in_words(self) -> str:
        return f"boundary: the {self.limit} limit" if self.limit else self.status

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.6g}" for name, value in self.params.items())
        return f"Estimate({self.method}, {self._model!r}, {values}, {self._status_in_words})"

    def _repr_html_(self) -> str:
        caption = f"{self.method.upper()} of {self._model!r} ({self._status_in_words})"
        return html_table(
            caption, pd.DataFrame({"estimate": self.params}), *as_warnings(self.notes)
        )


def _limit_near(model: Model, point: Array) -> Distribution:
    return model.search_plan.limit_near(point) or model.laws(point)


def overflow_notes(model: Model, params: dict[str, float]) -> list[str]:
    """Say which parameters floating point cannot hold."""
    return [
        f"{name} is beyond the range of floating point, and is shown as {value:g}. The fitted "
        'curve is not affected. Use the form "scale", or a unit of time that brings lives near 1.'
        for (name, value), parameter in zip(params.items(), model.definitions, strict=True)
        if not parameter.support.low + 1e-300 < value < 1e300 and parameter.role is not Role.SPREAD
    ]


def as_estimate(value: Any) -> Estimate:
    """Give `value` if it is an estimate, and say how to get one if not."""
    return as_instance(value, Estimate, "estimate", "the result of bc.estimate(data, family)")
