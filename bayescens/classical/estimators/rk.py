"""The Runge-Kutta estimator: follow the MLE as a smooth sample is moved onto the observed one.

Equation 2.2 of Maswadah (2021) says how the MLE moves with the data. It is integrated from a
reference sample whose MLE is known. The observed sample's likelihood is never maximized. As
published, equation 2.4 shifts all times and moves each parameter by itself.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pytensor.tensor as pt
from scipy.stats import rankdata

from bayescens.classical.estimators import mle
from bayescens.classical.estimators.base import Definition, Published
from bayescens.compiling.program import Tensor
from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind
from bayescens.data.ranks import expected_hazard, is_ranked, untied
from bayescens.families.base import Family
from bayescens.families.distribution import as_distribution
from bayescens.likelihood.graph import LIFE, row_log_probability, terms_of
from bayescens.likelihood.log_likelihood import Likelihood, log_likelihood, one_law
from bayescens.likelihood.objective import Objective, by_row, summed
from bayescens.model.model import Model
from bayescens.model.requirements import require_plain
from bayescens.search import newton
from bayescens.search.highest_maximum import first_guess, search_by_likelihood
from bayescens.search.solution import Solution, Status
from bayescens.support.arguments import Array, as_count, as_instance, as_positive
from bayescens.support.notes import Note

_TOLERANCE = 2e-6
_STEPS = (4, 12, 48, 192, 768)


def solve(model: Model, batch: Batch, *, steps: int | None = None) -> Solution:
    """Integrate in `steps` steps. By default, take more steps until the error is negligible."""
    steps = None if steps is None else as_count(steps, "steps")
    return search_by_likelihood(
        lambda rows, extra: _follow(model, rows, extra, steps), model, untied(batch)
    )


def runge_kutta(slope: Callable[[float, Array], Array], x: Array, end: float, steps: int) -> Array:
    """Integrate dx/ds = slope(s, x) from s = 0 to `end` by the classical fourth-order rule."""
    h = end / steps
    for s in h * np.arange(steps):
        k1 = slope(s, x)
        k2 = slope(s + h / 2, x + h / 2 * k1)
        k3 = slope(s + h / 2, x + h / 2 * k2)
        k4 = slope(s + h, x + h * k3)
        x = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return x


def _moving(family: Family, kind: Kind, point: list[Tensor], columns: list[Tensor]) -> Tensor:
    """Give a row's log probability when its ends have gone the fraction s of their way."""
    *coordinates, s = point
    n = len(columns) // 2
    ends = [end + s * way for end, way in zip(columns[:n], columns[n:], strict=True)]
    return LIFE(family, kind, coordinates, ends)


def _follow(model: Model, batch: Batch, extra: Array | None, steps: int | None) -> Array:
    observed = log_likelihood(model, batch)
    rough = first_guess(observed, model, batch, extra)
    reference = _reference(model, batch, rough)
    known = newton.maximize(log_likelihood(model, reference), rough, held=model.search_plan.scanned)
    path = _path(model, reference, batch)

    result, active = np.full_like(rough, np.nan), np.flatnonzero(known.converged)
    same_data = np.unique(batch.log_time.sum(axis=1), return_inverse=True)[1]
    best = np.full(len(batch), -np.inf)
    for n in _STEPS if steps is None else (steps,):
        if not len(active):
            break
        end = _integrate(model, path, known.point[:, active], active, n)
        done = np.isfinite(end).all(axis=0)
        if steps is None:
            distance = _distance_to_mle(model, observed, end, active)
            value = observed(end, active, order=0).value
            np.fmax.at(best, same_data[active], value)
            # A value of the scanned parameter that cannot win needs no more precision.
            done &= (distance < _TOLERANCE) | (
                value + (60 * distance) ** 2 + 10 < best[same_data[active]]
            )
        result[:, active[done]], active = end[:, done], active[~done]
    return result


def _integrate(model: Model, path: Objective, start: Array, samples: Array, steps: int) -> Array:
    free = newton.free_axes(model.size, model.search_plan.scanned)
    way = model.size  # the path's last input, after the coordinates

    def slope(s: float, point: Array) -> Array:
        hessian = path(np.vstack([point, np.full(len(samples), s)]), samples).hessian[free]
        moves = np.zeros_like(point)
        moves[free] = newton.solve(-hessian[:, free], hessian[:, way])
        return moves

    with np.errstate(all="ignore"):
        return runge_kutta(slope, start, 1.0, steps)


def _distance_to_mle(model: Model, likelihood: Likelihood, point: Array, samples: Array) -> Array:
    """Estimate the integration error from the score, in coordinates or in standard errors."""
    found = likelihood(point, samples)
    free = newton.free_axes(model.size, model.search_plan.scanned)
    with np.errstate(all="ignore"):
        step = newton.solve(-found.hessian[free][:, free], found.gradient[free])
        errors = np.sqrt(np.abs((step * found.gradient[free]).sum(axis=0)))
        return np.maximum(np.abs(step).max(axis=0), errors / 30)


def _path(model: Model, reference: Batch, batch: Batch) -> Objective:
    terms = [
        old._replace(ends=[*old.ends, *(b - a for a, b in zip(old.ends, new.ends, strict=True))])
        for old, new in zip(terms_of(reference), terms_of(batch), strict=True)
    ]
    return summed(_moving, one_law(model), terms)


def _reference(model: Model, batch: Batch, rough: Array) -> Batch:
    """Give the same rows at their expected times under the rough fit."""
    if not is_ranked(batch):
        return _evened_out(batch)
    law = model.laws(rough[:, :, None])
    with np.errstate(all="ignore"):
        return replace(batch, time=np.exp(law._log_quantile(np.log(expected_hazard(batch)))))


def _evened_out(batch: Batch) -> Batch:
    """Move rows that have no ranks halfway to even spacing in log time, keeping their order."""
    names = [
        name
        for name in ("time", "since", "left_truncation", "right_truncation")
        if getattr(batch, name) is not None
    ]
    times = np.hstack([np.broadcast_to(getattr(batch, name), batch.time.shape) for name in names])
    with np.errstate(all="ignore"):
        y = np.where((times > 0) & np.isfinite(times), np.log(times), np.nan)
        rank = rankdata(y, method="dense", axis=1, nan_policy="omit") - 1
        low, high, last = (
            f(x, axis=1, keepdims=True)
            for f, x in ((np.nanmin, y), (np.nanmax, y), (np.nanmax, rank))
        )
        even = low + (high - low) * rank / np.maximum(last, 1)
        moved = np.where(np.isnan(y), times, np.exp((y + even) / 2))
    changes: dict[str, Any] = dict(zip(names, np.hsplit(moved, len(names)), strict=True))
    return replace(batch, **changes)


def influence(model: Model, batch: Batch, point: Array) -> Array:
    """Give the derivative of the MLE's coordinates by the log time of each row of one sample."""
    require_plain(model, "Influence")
    information = -log_likelihood(model, batch)(point).hessian[:, :, 0]
    mixed = np.zeros((len(point), batch.width))
    for terms in terms_of(batch):
        if terms.weight[0, 0] > 0:
            unit = terms._replace(ends=[*terms.ends, *map(np.ones_like, terms.ends)])
            hessian = by_row(_moving, one_law(model), unit, np.vstack([point, [0.0]])).hessian
            mixed[:, terms.columns] = hessian[: model.size, model.size, 0] * terms.weight[0]
    return np.linalg.solve(information, mixed)


@dataclass(frozen=True)
class _Shifted:
    """A row's log probability, by the free parameters themselves, with s added to its times."""

    known: tuple[int, ...]

    def __call__(
        self, family: Family, kind: Kind, point: list[Tensor], ends: list[Tensor]
    ) -> Tensor:
        *parameters, s = point
        for j in self.known:
            parameters[j] = family._definitions[j].support.link_graph.back(parameters[j])
        later = [pt.log(pt.exp(end) + s) for end in ends]
        return row_log_probability(family, kind, later, family._arguments(*parameters))


def solve_as_published(
    model: Model,
    batch: Batch,
    *,
    start: Mapping[str, float] | None = None,
    step: float = 0.1,
    steps: int = 1,
) -> Solution:
    """Apply Maswadah's equation 2.4 to each parameter, with the others held at `start`."""
    step, steps = as_positive(step, "step"), as_count(steps, "steps")
    if start is None:
        best = mle.solve(model, batch)
        first = np.where(best.status == Status.CONVERGED, best.point, np.nan)
    else:
        as_instance(start, Mapping, "start", "a dict of parameter values")
        first = model.point_of(as_distribution(model.at(**start), "start"))[:, None]
    law = model.transform.core
    likelihood = summed(_Shifted(tuple(law.constants)), law, terms_of(batch))

    def slope(s: float, values: Array) -> Array:
        slopes = np.empty_like(values)
        for j in range(len(values)):
            point = np.vstack([held, np.full(len(batch), s)])
            point[j] = values[j]
            hessian = likelihood(point).hessian
            slopes[j] = -hessian[j, model.size] / hessian[j, j]
        return slopes

    with np.errstate(all="ignore"):
        held = np.array(list(law.values(first).values())) * np.ones(len(batch))
        end = runge_kutta(slope, held, step, steps)
        point = law.points(law.link.forward(end.T).T)
    return Solution.of(point)


def _notes(model: Model, batch: Batch, point: Array, steps: int | None = None) -> list[Note]:
    """Say so if the steps that were asked for are too few."""
    if not steps:
        return []
    miss = _distance_to_mle(model, log_likelihood(model, batch), point, np.zeros(1, int))[0]
    if miss < 0.01:
        return []
    return [
        Note(
            "integration-error",
            f"RK has an integration error of about {miss:.1g}.",
            "Take more steps.",
        )
    ]


_CAUTION = Note(
    "as-published",
    "RK as published adds `step` to every time, so its result depends on the unit of time "
    "and on `start`, and it is not the MLE. Use it only to compare with Maswadah (2021).",
)
DEFINITION = Definition(
    "rk",
    "Runge-Kutta (RK)",
    solve,
    Published(solve_as_published, _CAUTION, depends_on_unit=True),
    reaches_mle=True,
    notes=_notes,
)
