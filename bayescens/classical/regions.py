"""Joint regions for all the parameters."""

from functools import cached_property

import numpy as np
from scipy.stats import chi2

from bayescens.classical.batch_estimates import BatchEstimates
from bayescens.classical.intervals import few_lots, first_failure, small_sample
from bayescens.classical.intervals.auto import has_many_failures
from bayescens.classical.intervals.base import OneEstimate, Replays
from bayescens.classical.intervals.calibrated import calibration_of
from bayescens.classical.intervals.exact import default_pivots
from bayescens.classical.intervals.profile import at_signed_roots
from bayescens.classical.slices import Slices
from bayescens.families.distribution import Distribution
from bayescens.likelihood.objective import Derivatives
from bayescens.model.model import Model
from bayescens.results import quantities
from bayescens.results.quantities import Func
from bayescens.results.region import Region
from bayescens.search.constrained import Constraint
from bayescens.search.highest_maximum import held_maximum
from bayescens.search.newton import maximize, solve
from bayescens.search.profiles import PATIENT_STEPS, Edge, ProfileSearch, coordinate_edge
from bayescens.support.arguments import Array
from bayescens.support.errors import EstimationError

REGION_METHODS = ("likelihood", "wald", "exact")
_SLICES = 801
# This far from its best value, a coordinate is at the end of its range.
_OPEN = 300.0


def linked_covariance(fitted: BatchEstimates) -> Array:
    """Give the covariance of the linked parameters, with the samples along the last axis."""
    gradient = fitted.gradient(quantities.parameters(fitted.model))
    return np.einsum("dpi,dpj->ijp", gradient, gradient)


def wald_statistic(fitted: BatchEstimates, values: Array) -> Array:
    """Give Elhag's quadratic form at these parameter values, with the information in it."""
    parameters = quantities.parameters(fitted.model)
    estimates = parameters.natural(fitted.linked(parameters)).T
    miss = (values[:, None] - estimates) / fitted.model.transform.jacobian(estimates)
    return np.asarray((miss * solve(linked_covariance(fitted), miss)).sum(axis=0))


def deviance(fitted: BatchEstimates, law: Distribution) -> Array:
    """Give each sample's likelihood-ratio statistic for one law."""
    point = fitted.model.point_of(law)[:, None] * np.ones(len(fitted.batch))
    value = fitted.likelihood(point, order=0).value
    return 2 * (fitted.loglik - np.where(np.isnan(value), -np.inf, value))


def asymptotic_critical_value(model: Model, level: float) -> float:
    """Give the chi-square quantile that both statistics approach."""
    return float(chi2.ppf(level, model.size))


def default_cut(one: OneEstimate, level: float, replays: Replays) -> tuple[float, str]:
    """Give the deviance at which the default joint region ends, and the method that found it."""
    plain = asymptotic_critical_value(one.fitted.model, level)
    if one.fitted.model.transform.groups:
        factor = small_sample.deviance_factor(*few_lots.sample_of_lots(one))
        return plain * factor, "adjusted likelihood"
    if one.corner:
        return first_failure.critical_deviance(one, level), "pivotal"
    if has_many_failures(one):
        return plain, "likelihood"
    if one.has_pivots:
        return default_pivots(one, replays).critical_deviance(level), "exact"
    try:
        return max(plain, calibration_of(one, replays).critical_deviance(level)), "calibrated"
    except EstimationError:
        factor = small_sample.deviance_factor(*small_sample.of_failures(one.fitted))
        return plain * factor, "adjusted likelihood"


class WaldRegion(Region):
    """The ellipse in the parameters themselves. It can reach below zero."""

    def __init__(self, fitted: BatchEstimates, level: float) -> None:
        super().__init__(fitted.model, fitted.solution.point[:, 0], level, "wald")
        self._fitted, self._critical = fitted, asymptotic_critical_value(self._model, level)

    def _contains(self, params: dict[str, float]) -> bool:
        values = np.array(list(params.values()))
        return bool(wald_statistic(self._fitted, values)[0] <= self._critical)

    def _from_ball(self, ball: Array) -> Array:
        root = np.linalg.cholesky(self._critical * linked_covariance(self._fitted)[:, :, 0])
        values = np.array(list(self._model.transform.values(self._center).values()))[:, None]
        return values + self._model.transform.jacobian(values) * (root @ ball)

    def _bounds(self, func: Func) -> tuple[float, float]:
        k = self._model.size
        sides = np.array([-1, 1])

        def signed(ball: Array, problems: Array) -> Array:
            values = self._from_ball(ball.reshape(k, -1)).reshape(ball.shape)
            return sides[problems] * quantities.apply(
                func, dict(zip(self._model.parameters, values, strict=True))
            )

        def closeness(ball: Array, _: Array, order: int = 2) -> Derivatives:
            return Derivatives(
                -(ball * ball).sum(axis=0) / 2, -ball, -np.eye(k)[:, :, None] + 0 * ball
            )

        center = np.zeros((k, 2))
        both = np.arange(2)
        with np.errstate(all="ignore"):
            constraint = Constraint.near(signed, center, np.ones((k, 2)), None)
            top = np.zeros(2)
            search = ProfileSearch(closeness, constraint, center, top, top - 0.5, np.inf)
            starts = search.around_the_edge(np.eye(k)[:, :, None] + center, both, rows=1)
            edge = search.walk(starts.reshape(k, -1), np.tile(both, starts.shape[1]), PATIENT_STEPS)
        low, high = sides * np.fmax(edge.value.reshape(-1, 2).max(axis=0), signed(center, both))
        return float(low), float(high)

    def _outline(self) -> Array:
        angle = np.linspace(0, 2 * np.pi, 4001)
        return self._from_ball(np.array([np.cos(angle), np.sin(angle)]))


class LikelihoodRegion(Region):
    """The parameters whose likelihood-ratio statistic is at most `critical`."""

    def __init__(self, fitted: BatchEstimates, level: float, method: str, critical: float) -> None:
        super().__init__(fitted.model, fitted.solution.point[:, 0], level, method)
        self._fitted, self._critical = fitted, critical

    def _contains(self, params: dict[str, float]) -> bool:
        if not self._model.transform.allows(params):
            return False
        return bool(deviance(self._fitted, self._model.at(**params))[0] <= self._critical)

    def _bounds(self, func: Func) -> tuple[float, float]:
        quantity = quantities.derived(func, self._model, self._center)
        roots = np.sqrt(self._critical) * np.array([-1, 1])[:, None, None]
        low, high = at_signed_roots(self._fitted, quantity, roots).ravel().tolist()
        return low, high

    def _edges(self, points: Array, axis: int) -> Edge:
        """Follow a coordinate down from each point, and then up, holding any before it."""
        n = points.shape[1]
        cut = np.repeat(self._fitted.loglik - self._critical / 2, 2 * n)
        samples, sides = np.zeros(2 * n, dtype=int), np.repeat([-1, 1], n)
        starts = np.tile(points, 2)
        likelihood = self._fitted.likelihood
        return coordinate_edge(likelihood, starts, samples, cut, axis, sides, _OPEN, range(axis))

    @cached_property
    def _slices(self) -> tuple[Array, bool]:
        """The tops of many slices along the first coordinate, and whether the region is open."""
        fitted = self._fitted
        samples = np.zeros(_SLICES, dtype=int)
        cut = fitted.loglik - self._critical / 2
        # They crowd near the ends, where a region is round.
        shares = (1 - np.cos(np.linspace(0, np.pi, _SLICES))) / 2
        if (plan := self._model.search_plan).scan:
            slices = Slices.of(fitted, samples[:1], cut)
            low, high = np.arcsinh(slices.span[:, 0])
            at = held_maximum(fitted.likelihood, self._model, fitted.batch)
            points, heights = at(samples, np.sinh(low + (high - low) * shares))
            # A threshold's scan ends at 0, which closes the region.
            is_open = slices.is_open.any() and not plan.scan.ends_in_a_spike
        else:
            edges = self._edges(fitted.solution.point, 0)
            line = edges.point[:, :1] + np.diff(edges.point) * shares
            points, heights, *_ = maximize(fitted.likelihood, line, samples, held=(0,))
            is_open = np.isinf(edges.value).any()
        return points[:, heights > cut - 1e-3], bool(is_open)

    @property
    def area(self) -> float:
        area = super().area
        return np.inf if self._slices[1] else area

    def _outline(self) -> Array:
        edges = self._edges(self._slices[0], 1)
        edges.point[1] = np.where(np.isfinite(edges.value), edges.value, edges.point[1])
        lower, upper = np.hsplit(edges.point, 2)
        return np.array(
            list(self._model.transform.values(np.hstack([lower, upper[:, ::-1]])).values())
        )
