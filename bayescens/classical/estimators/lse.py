"""Least squares between the cdf and the censoring-adjusted plotting positions.

The positions are equation 23 of Helu (2015). As published, equations 24 and 25 compare them with
the cdfs of the order statistics.
"""

import numpy as np
import pytensor.tensor as pt

from bayescens.classical.estimators import amle
from bayescens.classical.estimators.base import Definition, Published
from bayescens.compiling.program import Tensor
from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind
from bayescens.data.ranks import at_risk, plotting_positions, require_ranked, untied
from bayescens.families import curves
from bayescens.families.base import Family
from bayescens.families.parameter import Role
from bayescens.likelihood.graph import Terms
from bayescens.likelihood.log_likelihood import one_law
from bayescens.likelihood.objective import Block, Derivatives, Objective, by_row
from bayescens.model.model import Model
from bayescens.schemes.order_statistics import order_statistic_cdfs
from bayescens.search.highest_maximum import optimize
from bayescens.search.newton import maximize
from bayescens.search.solution import Solution, Status
from bayescens.support.arguments import Array
from bayescens.support.errors import EstimationError
from bayescens.support.notes import Note

_MOST_UNITS = 20_000


def solve(model: Model, batch: Batch) -> Solution:
    """Minimize the sum of squares of each sample."""
    require_ranked(batch, "The LSE")
    batch = untied(batch)
    status = np.where(
        _distinct_failures(batch) >= model.size, Status.CONVERGED, Status.TOO_FEW_TIMES
    ).astype(np.int8)
    if (status != Status.CONVERGED).all():
        return Solution(np.full((model.size, len(batch)), np.nan), status)
    batch = batch.take(np.flatnonzero(status == Status.CONVERGED))
    exact = batch.kind == Kind.EXACT
    positions = plotting_positions(batch)[:, exact]
    # Dividing by the highest position changes no minimum, and keeps tolerances meaningful.
    weight = batch.count[:, exact] / positions.max(axis=1, keepdims=True) ** 2
    columns = [batch.log_time[:, exact], positions]
    closeness = Objective([Block.of(_closeness, one_law(model), Kind.EXACT, weight, columns)])
    found = optimize(closeness, model, batch, amle.as_start(model, batch))
    return Solution(found.point, found.status).within(status)


def _closeness(family: Family, _: Kind, point: list[Tensor], columns: list[Tensor]) -> Tensor:
    y, position = columns
    miss = pt.exp(family._log_cdf(y, *family._from_coordinates(*point))) - position
    return -miss * miss


def _distinct_failures(batch: Batch) -> Array:
    times = np.where((batch.kind == Kind.EXACT) & (batch.count > 0), batch.time, 0)
    return (np.diff(np.maximum.accumulate(times, axis=1), axis=1, prepend=0) > 0).sum(axis=1)


def solve_as_published(model: Model, batch: Batch, *, group_size: int = 1) -> Solution:
    """Minimize Helu's equation 25, starting from the default LSE."""
    batch = untied(batch)
    start = solve(model, batch)
    if (units := batch.count.sum(axis=1).max()) > _MOST_UNITS:
        raise EstimationError(
            f"The published LSE is computed for up to {_MOST_UNITS} units, not {units:.0f}. "
            "Leave out as_published."
        )
    point = np.full_like(start.point, np.nan)
    # Samples share the laws of their order statistics if they share their counts.
    patterns, pattern = np.unique(batch.count, axis=0, return_inverse=True)
    for j in range(len(patterns)):
        members = np.flatnonzero((pattern.ravel() == j) & (start.status == Status.CONVERGED))
        if len(members):
            rows = batch.take(members).columns(np.flatnonzero(patterns[j]))
            point[:, members] = _least_squares(model, rows, start.point[:, members], group_size)
    found = Solution.of(point)
    return Solution(found.point, np.where(start.exists, found.status, start.status))


def _log_hazard(family: Family, _: Kind, point: list[Tensor], ends: list[Tensor]) -> Tensor:
    return curves.log_cumulative_hazard(family, ends[0], *family._from_coordinates(*point))


def _least_squares(model: Model, batch: Batch, start: Array, group_size: int) -> Array:
    exact, units = np.flatnonzero(batch.kind == Kind.EXACT), batch.count[0].sum()
    targets = plotting_positions(batch, np.array(units / group_size))[0, exact]
    missed = int(batch.count[0, batch.kind == Kind.LEFT].sum())
    cdfs = order_statistic_cdfs((*(units - np.arange(missed)), *at_risk(batch)[0, exact]), missed)
    y = batch.log_time[:, exact]

    def closeness(point: Array, samples: Array) -> Derivatives:
        v = by_row(
            _log_hazard, one_law(model), Terms(Kind.EXACT, [y[samples]], y[:1], exact), point
        )
        cdf, slope, bend = cdfs(v.value)
        miss = cdf - targets
        first, second = -2 * miss * slope, -2 * (slope**2 + miss * bend)
        hessian = np.einsum("pr,ipr,jpr->ijp", second, v.gradient, v.gradient)
        hessian += np.einsum("pr,ijpr->ijp", first, v.hessian)
        return Derivatives(-(miss**2).sum(axis=1), (first * v.gradient).sum(axis=2), hessian)

    # These cdfs are steep, so the sum of squares has several minima. Each start has its own slope.
    slope_axis = model.transform.axis(Role.SLOPE)
    steeper = np.array([0.0] if slope_axis is None else [0.0, 0.4, 0.8, -0.4])
    n = start.shape[1]
    starts = np.repeat(start, len(steeper), axis=1)
    starts[slope_axis or 0] += np.tile(steeper, n)
    found = maximize(closeness, starts, np.repeat(np.arange(n), len(steeper)), iterations=60)
    values = np.where(found.converged, found.value, -np.inf).reshape(n, -1)
    best = len(steeper) * np.arange(n) + np.argmax(values, axis=1)
    return np.where(found.converged[best], found.point[:, best], np.nan)


_CAUTION = Note(
    "as-published",
    "The LSE as published sets the cdf of the i-th order statistic, not of a life, against "
    "the plotting position, which can double the shape. Use it only to compare with Helu "
    "(2015).",
)
DEFINITION = Definition(
    "lse",
    "Least squares (LSE)",
    solve,
    Published(solve_as_published, _CAUTION),
    takes_any_law=True,
)
