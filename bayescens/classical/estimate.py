"""`estimate`: from data and a model to a classical estimate, and what only that answers."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayescens.classical import regions
from bayescens.classical.batch_estimates import BatchEstimates
from bayescens.classical.estimators import rk
from bayescens.classical.estimators.with_options import Estimator
from bayescens.classical.intervals import no_failures
from bayescens.classical.intervals.base import OneEstimate, Replays
from bayescens.classical.intervals.exact import pivots_of
from bayescens.classical.lots import WithLots
from bayescens.classical.uncertainty import FromLikelihood
from bayescens.data.batch import Batch
from bayescens.data.life_data import LifeData, as_data
from bayescens.families.distribution import Distribution
from bayescens.model.binding import Stated, as_model, of_data_and_family
from bayescens.model.model import Model
from bayescens.results import quantities
from bayescens.results.region import Region
from bayescens.results.result import Result, as_whole
from bayescens.search.solution import Status, reason
from bayescens.support.arguments import Seed, as_choice, as_probability, stated
from bayescens.support.display import html_table
from bayescens.support.errors import EstimationError
from bayescens.support.idle_options import refuse_idle
from bayescens.support.notes import as_warnings
from bayescens.support.public_calls import public


@public
class Estimate(Result):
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
    notes : list of Note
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

    _uncertainty: FromLikelihood

    def __init__(self, data: LifeData, fitted: BatchEstimates) -> None:
        kind = WithLots if fitted.model.transform.groups else FromLikelihood
        super().__init__(fitted.model, data, kind(data, fitted))
        self._fitted = fitted
        self.method = fitted.estimator.method
        self.status = Status(fitted.statuses[0]).label

    @property
    def _intervals(self) -> OneEstimate:
        return self._uncertainty.one

    @cached_property
    def params(self) -> dict[str, float]:
        return super().params if self._view_of else self._uncertainty.params

    @property
    def distribution(self) -> Distribution:
        return super().distribution if self._view_of else self._uncertainty.distribution

    @property
    def limit(self) -> str | None:
        return self._uncertainty.limit

    @property
    def loglik(self) -> float:
        return float(self._fitted.loglik[0])

    @property
    def aic(self) -> float:
        return 2 * self._whole_model.size - 2 * self.loglik

    @property
    def bic(self) -> float:
        units = self._require_data().n_units
        return self._whole_model.size * float(np.log(units)) - 2 * self.loglik

    @property
    def cov(self) -> pd.DataFrame:
        """The MLE's covariance: the inverse of the observed information."""
        self._require_whole("covariance")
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
        self._require_whole("influence")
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
        self._require_whole("joint region")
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
    def _status_in_words(self) -> str:
        return f"boundary: the {self.limit} limit" if self.limit else self.status

    def __repr__(self) -> str:
        if self._view_of:
            return super().__repr__()
        values = ", ".join(f"{name}={value:.6g}" for name, value in self.params.items())
        return f"Estimate({self.method}, {self._model!r}, {values}, {self._status_in_words})"

    def _repr_html_(self) -> str:
        if self._view_of:
            return super()._repr_html_()
        caption = f"{self.method.upper()} of {self._model!r} ({self._status_in_words})"
        return html_table(
            caption, pd.DataFrame({"estimate": self.params}), *as_warnings(self.notes)
        )


def as_estimate(value: Any) -> Estimate:
    """Give `value` if it is a whole estimate, and say how to get one if not."""
    return as_whole(value, Estimate, "estimate", "the result of bc.estimate(data, family)")


@public
@of_data_and_family
def estimate(
    data: LifeData,
    family: Stated,
    method: str = "mle",
    *,
    as_published: bool = False,
    solver: str | None = None,
    steps: int | None = None,
    start: Mapping[str, float] | None = None,
    step: float | None = None,
) -> Estimate:
    """Estimate a family's parameters without a prior.

    Parameters
    ----------
    method : {"mle", "amle", "lse", "rk", "mrr", "mps"}, default "mle"
        Maximum likelihood, approximate maximum likelihood, least squares, Runge-Kutta,
        median-rank regression, or the maximum product of spacings.
    as_published : bool, default False
        For AMLE, LSE and RK: use the formula as its paper prints it, with a warning that says why
        it is unsound. The papers' MLE is the usual one. MRR and MPS refuse it.
    solver : {"newton", "em"}, optional
        For the MLE: how to find the maximum. By default "newton".
    steps : int, optional
        For RK: the number of steps. By default as many as it needs, and one when `as_published`.
    start : dict, optional
        For RK as published: the first value of each parameter. By default the MLE.
    step : float, optional
        For RK as published: the shift in time. By default 0.1.

    Returns
    -------
    Estimate
        Ask it for intervals, quantiles, reliabilities and so on.

    Raises
    ------
    DataError
        If an argument is not valid, or an option does not belong to the method.
    EstimationError
        If the estimate does not exist for these data, or the method does not apply to them.

    Warns
    -----
    InferenceWarning
        For each of the result's `notes`, such as that the estimate is at a boundary.

    Examples
    --------
    >>> mle = bc.estimate(bc.datasets.load("flood"), bc.InverseWeibull())
    >>> mle.interval().round(1)
               estimate  lower  upper
    parameter
    shape           4.3    2.8    5.8
    scale           0.4    0.3    0.4
    """
    options = stated(solver=solver, steps=steps, start=start, step=step)
    estimator = Estimator(method, as_published, options)
    estimator.require_every_option_used()
    return quiet_estimate(data, as_model(family, data), estimator)._warned()


def quiet_estimate(data: LifeData, model: Model, estimator: Estimator) -> Estimate:
    """Estimate, leaving any cautions in the result's `notes`."""
    batch = Batch.from_data(as_data(data))
    model.search_plan.check_data(batch)  # which refuses data that are impossible under it
    solution = estimator.solve(model, batch, data.scheme)
    if not data.n_failures and estimator.method == "mle" and no_failures.has_bounds(model):
        solution = no_failures.endless(model)
    if not solution.exists[0]:
        status = Status(solution.status[0])
        simpler = "a simpler family, such as one with a known shape: family.fix(shape=2)"
        if status == Status.NOT_IDENTIFIED:
            simpler = "give the values that you know with model.fix(...)"
        elif not data.n_failures and no_failures.has_bounds(model):
            simpler = "the MLE, which gives bounds"
        refusal = (
            f"No {estimator.method.upper()} exists: {reason(status, model, batch)}. "
            f"Use bc.fit with priors that state what you know, or {simpler}."
        )
        raise EstimationError(" ".join([refusal, *model.search_plan.check_data(batch)]))
    return Estimate(data, BatchEstimates(model, batch, data.scheme, estimator, solution))
