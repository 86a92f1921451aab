"""`BatchEstimates`: many samples with their estimates, from which intervals are made."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayescens.classical.estimators.with_options import Estimator
from bayescens.data.batch import Batch
from bayescens.families.parameter import Role
from bayescens.likelihood.in_order import InOrder
from bayescens.likelihood.log_likelihood import Likelihood, log_likelihood
from bayescens.likelihood.marginal import Marginal
from bayescens.model.model import Model
from bayescens.results.quantities import Quantity
from bayescens.schemes.base import Scheme
from bayescens.search.newton import cholesky, inverse
from bayescens.search.profiles import DRIFT
from bayescens.search.solution import Solution, Status
from bayescens.support.arguments import Array


@dataclass(frozen=True, eq=False)
class BatchEstimates:
    """A single estimate is a batch of one, so studies and single fits run the same code."""

    model: Model
    batch: Batch
    scheme: Scheme | None
    estimator: Estimator
    solution: Solution

    def take(self, samples: Array) -> BatchEstimates:
        """Give the samples at these positions."""
        return replace(self, batch=self.batch.take(samples), solution=self.solution.take(samples))

    @cached_property
    def likelihood(self) -> Likelihood | InOrder:
        """Each sample's log-likelihood, within any order that its modes keep."""
        whole = log_likelihood(self.model, self.batch)
        test = self.model.search_plan.order_of_modes(self.batch)
        return InOrder(whole, test) if test else whole

    @property
    def marginal(self) -> Marginal:
        """That of a model with lots, which also knows their effects."""
        found = self.likelihood
        found = found.likelihood if isinstance(found, InOrder) else found
        assert isinstance(found, Marginal)
        return found

    @cached_property
    def loglik(self) -> Array:
        """The log-likelihood at each estimate."""
        if self.solution.loglik is not None:
            return self.solution.loglik
        return self.likelihood(self.solution.point, order=0).value

    @cached_property
    def root_covariance(self) -> Array:
        """A square root of the coordinates' covariance: NaN where the MLE is not interior."""
        if self.solution.hessian is None:
            k = len(self.solution.point)
            return np.full((k, k, len(self.batch)), np.nan)
        interior = self.solution.status == Status.CONVERGED
        return np.where(interior, cholesky(inverse(-self.solution.hessian)), np.nan)

    @property
    def statuses(self) -> Array:
        """How each search ended, as users are told. A spread of 0 is a boundary too."""
        has_no_spread = self.model.search_plan.has_no_spread(self.solution.point)
        return np.where(has_no_spread, Status.BOUNDARY, self.solution.status)

    @property
    def is_interior(self) -> Array:
        """Which samples have a maximum at which the likelihood curves in every direction."""
        return np.asarray(~np.isnan(self.root_covariance).any(axis=(0, 1)))

    @cached_property
    def errors(self) -> Array:
        """The coordinates' standard errors, or a guess where there are none."""
        return np.nan_to_num(np.linalg.norm(self.root_covariance, axis=1), nan=0.1)

    @property
    def location(self) -> int | None:
        """The coordinate that shifts the whole law in log time, if one does."""
        return None if self.model.search_plan.inner else self.model.transform.axis(Role.LOCATION)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the compiled loops."""
        return {name: value for name, value in vars(self).items() if name != "likelihood"}

    def linked(self, quantity: Quantity) -> Array:
        """Give the estimates on the link's scale, a line for each sample."""
        return at_solution(quantity, self.model, self.solution)

    def gradient(self, quantity: Quantity) -> Array:
        """Differentiate the linked quantity along each direction of unit variance."""
        h = 1e-5
        point, moves = self.solution.point[:, None, :, None], h * self.root_covariance[..., None]
        ahead, behind = (quantity.linked(self.model, point + s * moves) for s in (1, -1))
        with np.errstate(invalid="ignore"):
            return np.where(ahead == behind, 0, ahead - behind) / (2 * h)

    def standard_error(self, quantity: Quantity) -> Array:
        """Give the large-sample error on the link's scale, a line for each sample."""
        return np.linalg.norm(self.gradient(quantity), axis=0)


def at_solution(quantity: Quantity, model: Model, solution: Solution) -> Array:
    """Give a linked quantity at each estimate. At a boundary it is the limit, perhaps inf."""
    values = quantity.linked(model, solution.point[:, :, None]).copy()
    is_at_limit = solution.status == Status.BOUNDARY
    if (edge := is_at_limit | model.search_plan.has_no_spread(solution.point)).any():
        farther = model.search_plan.beyond(solution.point[:, edge, None], is_at_limit[edge])
        with np.errstate(invalid="ignore"):
            drift = quantity.linked(model, farther) - values[edge]
            values[edge] = np.where(np.abs(drift) > DRIFT, drift * np.inf, values[edge])
    values[~solution.exists] = np.nan
    return values
