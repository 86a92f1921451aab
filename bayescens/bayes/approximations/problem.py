"""`Problem`: what every approximation starts from, for many samples at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from bayescens.bayes.approximations.differences import differenced
from bayescens.bayes.losses import Loss
from bayescens.bayes.posterior.density import Posterior, log_prior
from bayescens.bayes.priors.joint import JointPrior
from bayescens.classical.batch_estimates import BatchEstimates
from bayescens.likelihood.objective import Derivatives
from bayescens.model.model import Model
from bayescens.results.quantities import Quantity
from bayescens.results.tails import Tails
from bayescens.search.newton import Optimum, Smooth, maximize
from bayescens.search.solution import Status
from bayescens.support.arguments import Array

Values: TypeAlias = Callable[[Array, Array], Array]
"""A function of points, and of the sample that each entry of their last axis belongs to."""
STEP = 3e-3
"""That of a central difference, in standard deviations."""


class Found(NamedTuple):
    """Arrays with a line for each sample, and the entries of the quantities along the last axis."""

    estimate: Array
    status: Array
    ends: Array | None = None
    effective_size: Array | None = None


class Asked(NamedTuple):
    """What is to be estimated, and how."""

    wanted: Sequence[Quantity]
    loss: Loss
    tails: Tails
    rng: np.random.Generator
    draws: int = 10_000
    intervals: str = "eti"
    needs_effects: bool = False
    """Whether a quantity is about a lot of the one sample, whose effect must then be drawn."""

    def values(self, model: Model, points: Array) -> Array:
        """Give the quantities at any array of points, along a new last axis."""
        each = [x.natural(x.linked(model, points[..., None])) for x in self.wanted]
        return np.concatenate(each, axis=-1)

    @property
    def ranges(self) -> Array:
        """The least and the greatest value that each entry can have."""
        ends = np.array([[-np.inf], [np.inf]])
        return np.hstack([x.natural(ends + np.zeros(len(x))) for x in self.wanted])


@dataclass(frozen=True, eq=False)
class Problem:
    """Samples with their MLEs, and a prior."""

    mle: BatchEstimates
    priors: JointPrior
    joint_prior: Values | None = None
    """A log density of the coordinates. `priors` then only help to find the posterior."""

    @property
    def model(self) -> Model:
        """The model."""
        return self.mle.model

    @cached_property
    def near(self) -> Posterior:
        """The posterior under the nearest priors that are compiled."""
        return Posterior.of(self.priors.compiled(), self.mle.batch)

    @cached_property
    def _start(self) -> tuple[Array, Array]:
        """A point near each posterior's mode, and a small step along each coordinate there."""
        point, hessian = self.mle.solution.point, self.mle.solution.hessian
        if hessian is None or not self.mle.is_interior.all():
            modes = self.model.search_plan.in_order(self.near.standardizer.mode)
            point = np.where(self.mle.is_interior, point, modes)
            hessian = self.mle.likelihood(point, np.arange(point.shape[1])).hessian
        return point, STEP / np.sqrt(np.fmax(-np.diagonal(hessian).T, 1))

    def smooth(self, function: Values) -> Smooth:
        """Give a function with its derivatives, where the graph does not have them."""
        return differenced(function, self._start[1])

    def log_volume(self, points: Array) -> Array:
        """Give the log determinant of the named parameters' derivatives by the coordinates."""
        transform = self.model.transform
        by_link = transform.log_jacobian(transform.linked(points)).sum(axis=0)
        return np.asarray(by_link + transform.log_volume(points))

    @cached_property
    def _prior_values(self) -> Values | None:
        if self.joint_prior or self.priors.is_compiled:
            return self.joint_prior
        return lambda x, _: self.priors.log_densities(x).sum(axis=0) + self.log_volume(x)

    @cached_property
    def _compiled_prior(self) -> Callable[..., Derivatives]:
        return log_prior(self.priors, len(self.mle.batch))

    def log_prior(self, points: Array, samples: Array, order: int = 2) -> Derivatives:
        """Give the prior's log density in the coordinates, up to a constant."""
        if self._prior_values is None:
            return self._compiled_prior(points, samples, order)
        if not order:
            return Derivatives(self._prior_values(points, samples), points[:0], points[:0])
        return self.smooth(self._prior_values)(points, samples)

    def peak(self, tilt: Values | None = None, start: Array | None = None) -> Optimum:
        """Maximize the log posterior density of the named parameters, plus any `tilt`."""

        def rest(points: Array, samples: Array) -> Array:
            return (tilt(points, samples) if tilt else 0) - self.log_volume(points)

        parts = (self.mle.likelihood, self.log_prior, self.smooth(rest))

        def density(points: Array, samples: Array) -> Derivatives:
            terms = zip(*(part(points, samples) for part in parts), strict=True)
            return Derivatives(*(np.sum(each, axis=0) for each in terms))

        found = maximize(density, self._start[0] if start is None else start, iterations=60)
        # The search's curvature is from before its last step.
        value, gradient, hessian = density(found.point, np.arange(len(found.value)))
        return Optimum(found.point, value, gradient, hessian, found.converged)


def status_of(is_found: Array) -> Array:
    """Mark the samples whose search failed."""
    return np.where(is_found, Status.CONVERGED, Status.NO_OPTIMUM).astype(np.int8)
