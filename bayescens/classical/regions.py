"""Joint regions for all the parameters."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.stats import chi2

from bayescens.classical.contour import Contour, highest
from bayescens.classical.fitted import Fitted
from bayescens.classical.intervals.profile import extreme
from bayescens.classical.traced import is_traced
from bayescens.data.checks import Array
from bayescens.families.distribution import Distribution
from bayescens.likelihood.newton import solve
from bayescens.likelihood.objective import log_likelihood
from bayescens.model.base import Model
from bayescens.results import quantities
from bayescens.results.quantities import Func
from bayescens.results.region import Region

REGION_METHODS = ("likelihood", "wald", "exact")


def linked_covariance(fitted: Fitted) -> Array:
    """Give the covariance of the linked parameters, with the samples along the last axis."""
    gradient = fitted.gradient(quantities.parameters(fitted.model))
    return np.einsum("dpi,dpj->ijp", gradient, gradient)


def wald_statistic(fitted: Fitted, values: Array) -> Array:
    """Give Elhag's quadratic form at these parameter values, with the information in it."""
    own = quantities.parameters(fitted.model)
    estimates = own.natural(fitted.linked(own)).T
    miss = (values[:, None] - estimates) / fitted.model.transform.jacobian(estimates)
    return np.asarray((miss * solve(linked_covariance(fitted), miss)).sum(axis=0))


def deviance(fitted: Fitted, law: Distribution) -> Array:
    """Give each sample's likelihood-ratio statistic for one law."""
    point = fitted.model.point_of(law)[:, None] * np.ones(len(fitted.batch))
    value = log_likelihood(fitted.model, fitted.batch)(point, order=0).value
    return 2 * (fitted.loglik - np.where(np.isnan(value), -np.inf, value))


def asymptotic_critical_value(model: Model, level: float) -> float:
    """Give the chi-square quantile that both statistics approach."""
    return float(chi2.ppf(level, model.size))


class WaldRegion(Region):
    """The ellipse in the parameters themselves. It can reach below zero."""

    def __init__(self, fitted: Fitted, level: float) -> None:
        super().__init__(fitted.model, fitted.solution.point[:, 0], level, "wald")
        self._fitted, self._critical = fitted, asymptotic_critical_value(self.model, level)

    def _contains(self, params: dict[str, float]) -> bool:
        values = np.array(list(params.values()))
        return bool(wald_statistic(self._fitted, values)[0] <= self._critical)

    def _from_ball(self, ball: Array) -> Array:
        root = np.linalg.cholesky(self._critical * linked_covariance(self._fitted)[:, :, 0])
        values = np.array(list(self.model.transform.values(self.center).values()))[:, None]
        return values + self.model.transform.jacobian(values) * (root @ ball)

    def _lattice(self, axes: Sequence[Array]) -> tuple[Array, Array]:
        angles = np.pi / 2 * np.array(np.meshgrid(*(a[0] for a in axes), indexing="ij"))
        angles = angles.reshape(len(axes), -1)
        radius = np.cumprod(np.vstack([np.ones(angles.shape[1]), np.cos(angles[:-1])]), axis=0)
        points = self._from_ball(radius * np.sin(angles))[:, None]
        return points, np.zeros_like(points)

    def _bounds(self, func: Func) -> tuple[float, float]:
        names = self.model.parameters

        def end(sign: int) -> float:
            def score(points: Array) -> Any:
                return sign * quantities.apply(func, dict(zip(names, points, strict=True)))

            if not is_traced(self.model):
                return sign * _highest_in_ball(lambda u: score(self._from_ball(u)), len(names))
            return sign * float(highest(self._lattice, score, len(names), 1)[0][0])

        return end(-1), end(1)

    def _outline(self) -> Array:
        angle = np.linspace(0, 2 * np.pi, 4001)
        return self._from_ball(np.array([np.cos(angle), np.sin(angle)]))


def _highest_in_ball(score: Callable[[Array], Array], size: int) -> float:
    """Climb from the edge of the unit ball, on the side to which `score` rises."""
    slope = score(1e-4 * np.eye(size)) - score(-1e-4 * np.eye(size))
    spread = np.linalg.norm(slope) / 2e-4 or 1.0
    best = minimize(
        lambda u: -score(u[:, None])[0] / spread,
        slope / 2e-4 / spread,
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda u: 1 - u @ u},
        tol=1e-12,
    )
    return float(-best.fun * spread)


class LikelihoodRegion(Region):
    """The parameters whose likelihood-ratio statistic is at most `critical`."""

    def __init__(self, fitted: Fitted, level: float, method: str, critical: float) -> None:
        super().__init__(fitted.model, fitted.solution.point[:, 0], level, method)
        self._fitted, self._critical = fitted, critical

    def _contains(self, params: dict[str, float]) -> bool:
        if not self.model.transform.allows(params):
            return False
        return bool(deviance(self._fitted, self.model.at(**params))[0] <= self._critical)

    def _bounds(self, func: Func) -> tuple[float, float]:
        quantity, critical = (
            quantities.derived(func, self.model, self.center),
            np.array([self._critical]),
        )
        low, high = (float(extreme(self._fitted, quantity, critical, s)[0, 0]) for s in (-1, 1))
        return low, high

    def _contour(self) -> Contour:
        fitted, cut = self._fitted, self._fitted.loglik - self._critical / 2
        return Contour(self.model, fitted.batch, fitted.solution.point, np.zeros(1, int), cut)

    @property
    def area(self) -> float:
        area = super().area
        return np.inf if self._contour().is_open[0] else area

    def _outline(self) -> Array:
        points, _ = self._contour().lattice(
            [np.linspace(-1, 1, 801)[None], np.array([[-1.0, 1.0]])]
        )
        edge = np.hstack([points[:, 0, 0::2], points[:, 0, :0:-2]])
        edge = edge[:, ~np.isnan(edge).any(axis=0)]
        return np.array(list(self.model.transform.values(edge).values()))
