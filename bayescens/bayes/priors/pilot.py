"""`Pilot`: where the whole model's likelihood lies, which is what the default priors are sized on.

The likelihood of a scale or a slope falls off on both sides. That of any other parameter may level
off instead, where the law turns into a simpler one, so its profile is followed both ways.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayescens.data.batch import Batch
from bayescens.data.covariates import Covariates
from bayescens.data.life_data import Kind
from bayescens.families.parameter import POSITIVE, Parameter, Role
from bayescens.likelihood.log_likelihood import Likelihood, log_likelihood
from bayescens.model.formulas.coefficients import Coefficients
from bayescens.model.model import Model
from bayescens.model.scale_form import lines_at, owners
from bayescens.search.highest_maximum import first_guess
from bayescens.search.maximum_likelihood import maximum_likelihood, where_possible
from bayescens.search.newton import cholesky, inverse, maximize, pulled
from bayescens.search.solution import Status, screen
from bayescens.support.arguments import Array

ALLOWED_DROP = 8.0
"""The data allow a law whose log-likelihood is within this of the highest: 4 standard errors."""
# Below this the likelihood has not levelled off in any way that matters.
_DEEP_DROP = 30.0
# A profile is followed down for as far as a default's lower tail reaches, or so many errors.
_FARTHEST = 80.0
_FARTHEST_ERRORS = 10.0
_GROWTH = 1.7
_MOST_STEPS = 40
# A restrained peak stands in for an MLE that is no higher than this above it.
_AS_GOOD = 1.0
# A column may, over its range, multiply a time by about e ** 10, and all else by e ** 2.5.
_TIME_SPREAD = 10.0
_OTHER_SPREAD = 2.5
# With fewer failures, or a smaller share of the units, the scale's likelihood has a long tail.
_FAILURES_TO_PIN = 8
_SHARE_TO_PIN = 0.05
_OPEN_FACTOR = 1000.0
"""Where the data set no upper limit, a parameter may be so many times its pilot or usual value."""


class Pilot(NamedTuple):
    """Arrays have a line for each parameter, and a column for each sample.

    Values are centered, on the links' scales, and at the axes `of_scale` in the form "scale". Any
    other varying power of time is counted in `log_unit`.
    """

    point: Array
    """The coordinates of the peak."""
    value: Array
    error: Array
    highest: Array
    """The highest value among the allowed laws that were met."""
    low_drop: Array
    """How far below its top the likelihood levels off toward 0: inf if it keeps falling."""
    is_open: Array
    """Whether the data set no upper limit."""
    is_unknown: Array
    """Whether the parameter's part of the model has too few failures to say anything."""
    log_unit: Array
    of_scale: list[int]

    @classmethod
    def of(cls, model: Model, batch: Batch) -> Pilot:
        """Find the peak, and follow the profiles that may level off."""
        with np.errstate(all="ignore"):
            return _pilot(model, batch)


class PlainPart(NamedTuple):
    """A plain family within a model, with its coordinates there and the rows that bear on it."""

    model: Model
    axes: list[int]
    rows: Batch


def parts_of(model: Model, batch: Batch, point: Array | None = None) -> Iterator[PlainPart]:
    """Give the plain families. With a `point`, survivors that would never fail are left out."""
    plan = model.search_plan
    if not plan.inner:
        yield PlainPart(model, list(range(model.size)), batch)
    for piece in plan.pieces(batch):
        inner, axes, rows = Model(piece.plan.transform), piece.axes, piece.rows
        if point is not None and model.family._may_never_fail and not inner.family._may_never_fail:
            rows = _without_immune(model, rows, point)
        for part in parts_of(inner, rows, None if point is None else point[axes]):
            yield part._replace(axes=[axes[j] for j in part.axes])


def _without_immune(model: Model, batch: Batch, point: Array) -> Batch:
    laws = model.laws(np.nan_to_num(point)[:, :, None])._under(batch.conditions)
    will_fail = -np.expm1(laws.logsf(np.inf) - laws.logsf(np.nan_to_num(batch.time, nan=1.0)))
    share = np.where(batch.kind == Kind.RIGHT, np.nan_to_num(will_fail).clip(0, 1), 1.0)
    return replace(batch, count=batch.count * share)


def least_spreads(model: Model, batch: Batch) -> Array:
    """Give the least spread of each coordinate's normal prior, by the parameter that it moves."""
    transform = model.transform
    spreads = np.full((model.size, len(batch)), _OTHER_SPREAD)
    for parameter in transform.core.definitions:
        spread = _TIME_SPREAD if parameter.time_power else _OTHER_SPREAD
        axes = transform.axes[parameter.name]
        spreads[axes] = spread * _natural_size(parameter, batch)
        if effects := transform.coefficients.get(parameter.name):
            spreads[axes[1:]] /= _ranges(effects, batch.conditions.only(transform.covariates))[
                :, None
            ]
    return spreads


def _ranges(effects: Coefficients, conditions: Covariates) -> Array:
    """Give each orthonormal column's range. That of a rare level is many standard deviations."""
    design, _ = effects.columns(Covariates.joined(conditions.steps()[1]))
    return np.asarray(np.maximum(np.ptp(design[1:], axis=1), 1))


def _natural_size(parameter: Parameter, batch: Batch) -> Array | float:
    """Give 1, or for a real parameter that has a unit, what is 1 in the unit of a typical life."""
    power = parameter.signed_time_power
    return np.exp(power * typical_log_time(batch)) if power else 1.0


def longer_than_seen(batch: Batch) -> Array:
    """Give a log time somewhat beyond the longest that was seen."""
    return np.where(batch.count > 0, batch.log_time, -np.inf).max(axis=1) + 1


def typical_log_time(batch: Batch) -> Array:
    """Give the mean log time of the failures, or with none, a time beyond the test."""
    failures = batch.failures + np.zeros(batch.time.shape)
    total = (failures * np.where(failures > 0, batch.log_time, 0)).sum(axis=1)
    count = failures.sum(axis=1)
    return np.where(count > 0, total / np.maximum(count, 1e-300), longer_than_seen(batch))


def may_level_off(parameter: Parameter) -> bool:
    """Tell whether the likelihood may stay high as the parameter runs to an end of its range."""
    return parameter.role not in (Role.SLOPE, Role.LOCATION)


def _pilot(model: Model, batch: Batch) -> Pilot:
    likelihood = log_likelihood(model, batch)
    is_unknown = _unknown(model, batch)
    loose = [axis for axis, parameter in _not_slopes(model).items() if may_level_off(parameter)]
    peak = _peak(model, batch, likelihood, loose, is_unknown)
    is_unknown |= ~np.isfinite(peak.point.sum(axis=0) + peak.root.sum(axis=(0, 1)))
    log_unit = _log_units(model, batch, is_unknown)
    of_scale = _axes_of_scale(model, batch, is_unknown, loose)

    def values(points: Array, samples: Array) -> Array:
        return _centered(model, points, log_unit[:, samples], of_scale)

    everyone = np.arange(len(batch))
    value = values(peak.point, everyone)
    step = 1e-5
    gradients = [
        (values(peak.point + step * way, everyone) - values(peak.point - step * way, everyone))
        for way in np.moveaxis(peak.root, 1, 0)
    ]
    pilot = Pilot(
        point=peak.point,
        value=value,
        error=np.linalg.norm(gradients, axis=0) / (2 * step),
        highest=value.copy(),
        low_drop=np.full(value.shape, np.inf),
        is_open=np.zeros(value.shape, dtype=bool),
        is_unknown=is_unknown,
        log_unit=log_unit,
        of_scale=of_scale,
    )
    on_its_own_walk = value.copy()
    for axis in loose:
        samples = np.flatnonzero(~is_unknown[axis])
        for side in (-1, 1):
            room = _room(model, batch, peak, axis, side)
            walk = _walk(likelihood, peak, axis, side, samples, room, is_unknown)
            for met, points in walk.allowed:
                reached = values(points, met)
                pilot.highest[:, met] = np.fmax(pilot.highest[:, met], reached)
                on_its_own_walk[axis, met] = np.fmax(on_its_own_walk[axis, met], reached[axis])
            if side < 0:
                pilot.low_drop[axis] = walk.last_drop
            else:
                pilot.is_open[axis] = walk.last_drop < ALLOWED_DROP
    # On another parameter's walk, one that is open runs off as far as the search goes on.
    pilot.highest[pilot.is_open] = on_its_own_walk[pilot.is_open]
    return pilot


def _unknown(model: Model, batch: Batch) -> Array:
    is_unknown = np.zeros((model.size, len(batch)), dtype=bool)
    for part in parts_of(model, batch):
        status = screen(part.model, part.rows)
        is_unknown[part.axes] = ~np.isin(status, (Status.CONVERGED, Status.NOT_IDENTIFIED))
    return is_unknown


def _core_parameters(model: Model) -> Iterator[tuple[int, Parameter]]:
    return zip(model.transform.core_axes, model.transform.core.definitions, strict=True)


def _not_slopes(model: Model) -> dict[int, Parameter]:
    spreads = {axis: model.definitions[axis] for axis in model.transform.spread_axes}
    return dict(_core_parameters(model)) | spreads


def _log_units(model: Model, batch: Batch, is_unknown: Array) -> Array:
    """Give the unit of time for each parameter with a varying power of time, but for a scale's."""
    log_unit = np.zeros(is_unknown.shape)
    for axis, parameter in _core_parameters(model):
        if parameter.power_times and not parameter.stands_for_the_scale:
            log_unit[axis] = np.where(
                is_unknown[axis], longer_than_seen(batch), typical_log_time(batch)
            )
    return log_unit


def _axes_of_scale(model: Model, batch: Batch, is_unknown: Array, loose: list[int]) -> list[int]:
    """Give the parameters whose priors must be about the scale, for every form to be alike.

    A rate or a B life that the data pin down keeps a prior of its own. That moves no answer, and
    ends on the side on which the parameter's posterior mean needs it to.
    """
    is_pinned = np.zeros(model.size, dtype=bool)
    for part in parts_of(model, batch) if owners(model.transform) and not loose else ():
        least = np.maximum(_FAILURES_TO_PIN, _SHARE_TO_PIN * part.rows.count.sum(axis=1))
        is_pinned[part.axes] = (part.rows.failures.sum(axis=1) >= least).all()
    is_pinned &= ~is_unknown.any(axis=1)
    is_pinned &= [x.support is POSITIVE and not x.power_times for x in model.definitions]
    return [axis for axis in owners(model.transform) if not is_pinned[axis]]


def _centered(model: Model, points: Array, log_unit: Array, of_scale: list[int]) -> Array:
    transform = model.transform
    values = transform.centered(points)
    core = values[transform.core_axes]
    params = transform.core.named(core)
    for axis, parameter in _core_parameters(model):
        if parameter.power_times:
            values[axis] -= parameter.power_at(params) * log_unit[axis]
    lines = lines_at(transform, core)
    for axis in of_scale:
        values[axis] = lines[axis].forward(values[axis] - transform.centering[1][axis])
    return values


def _usual(model: Model, batch: Batch, point: Array) -> Array:
    """Give the log of the value that makes each parameter 1, in the unit of a typical life."""
    params = model.transform.core.values(point[model.transform.core_axes])
    usual = np.zeros(point.shape)
    for axis, parameter in _not_slopes(model).items():
        usual[axis] = parameter.power_at(params) * typical_log_time(batch)
    return usual


@dataclass(frozen=True)
class _Peak:
    point: Array
    root: Array
    """A square root of the covariance there."""
    top: Array
    """The highest log-likelihood that is known."""


def _peak(
    model: Model, batch: Batch, likelihood: Likelihood, loose: list[int], is_unknown: Array
) -> _Peak:
    """Give the MLE, or a restrained peak where there is none or it is barely higher."""
    found = where_possible(maximum_likelihood, model, batch)
    point = found.point.copy()
    hessian = np.full((model.size, *point.shape), np.nan)
    if found.hessian is not None:
        hessian = np.where(found.status == Status.CONVERGED, found.hessian, np.nan)
    root = cholesky(inverse(-hessian))
    top = likelihood(point, order=0).value
    has_mle = np.isfinite(root.sum(axis=(0, 1)))
    if len(samples := np.flatnonzero((~has_mle | bool(loose)) & ~is_unknown.all(axis=0))):
        some = batch.take(samples)
        near, near_root = _restrained(model, some, loose, is_unknown[:, samples])
        height = likelihood(near, samples, order=0).value
        is_used = ~has_mle[samples] | (height > top[samples] - _AS_GOOD)
        point[:, samples[is_used]] = near[:, is_used]
        root[:, :, samples[is_used]] = near_root[:, :, is_used]
        top[samples] = np.fmax(top[samples], height)
    return _Peak(point, root, top)


def _restrained(
    model: Model, batch: Batch, loose: list[int], is_unknown: Array
) -> tuple[Array, Array]:
    """Maximize with a pull toward usual values on whatever the data may not settle."""
    likelihood = log_likelihood(model, batch)
    start = first_guess(likelihood, model, batch)
    anchor = start.copy()
    precision = least_spreads(model, batch) ** -2
    anchor[np.delete(np.arange(model.size), model.transform.core_axes)] = 0
    usual = _usual(model, batch, start)
    held = []
    for axis, parameter in _not_slopes(model).items():
        spread = _OTHER_SPREAD * _natural_size(parameter, batch)
        precision[axis] = spread**-2 if axis in loose else 0
        if axis in model.search_plan.bounded:
            held.append(axis)  # the likelihood has a spike at its bound
        elif axis in loose and parameter.support is POSITIVE:
            anchor[axis] = usual[axis]
    precision[is_unknown] = 1
    best = maximize(pulled(likelihood, anchor, precision), start, held=held, iterations=400)
    for axis in held:
        best.hessian[axis] = best.hessian[:, axis] = 0
        best.hessian[axis, axis] = -100
    return np.where(best.converged, best.point, np.nan), cholesky(inverse(-best.hessian))


def _room(model: Model, batch: Batch, peak: _Peak, axis: int, side: int) -> Array:
    """Give how far a coordinate is followed."""
    here = peak.point[axis]
    error = np.linalg.norm(peak.root[axis], axis=0)
    parameter = _not_slopes(model)[axis]
    if side < 0 or parameter.support is not POSITIVE:
        return np.fmax(_FARTHEST, _FARTHEST_ERRORS * error)
    if axis in model.search_plan.bounded:
        return 0.99 * (model.search_plan.upper_bounds(batch)[axis] - here)
    return np.maximum(_usual(model, batch, peak.point)[axis] - here, 0) + np.log(_OPEN_FACTOR)


class _Walk(NamedTuple):
    allowed: list[tuple[Array, Array]]
    """Samples, and a point for each that the data allow."""
    last_drop: Array
    """How far the profile had fallen where the room ended: inf if it fell far before."""


def _walk(
    likelihood: Likelihood,
    peak: _Peak,
    axis: int,
    side: int,
    samples: Array,
    room: Array,
    is_unknown: Array,
) -> _Walk:
    """Follow one coordinate's profile in growing steps."""
    held = sorted({axis, *np.flatnonzero(is_unknown[:, samples].any(axis=1)).tolist()})
    point = peak.point.copy()
    covariance = np.einsum("ijp,jp->ip", peak.root, peak.root[axis])
    heading = covariance / covariance[axis]
    step = np.minimum(np.sqrt(covariance[axis]), 1.0)
    top = peak.top.copy()
    drop = np.zeros(len(top))
    left = room.copy()
    walk = _Walk([], np.full(len(top), np.inf))
    for _ in range(_MOST_STEPS):
        if not len(samples := samples[left[samples] > 0]):
            break
        move = side * np.minimum(step, left)[samples]
        before = point[:, samples]
        found = maximize(
            likelihood, before + move * heading[:, samples], samples, held=held, iterations=25
        )
        top[samples] = np.fmax(top[samples], found.value)
        now = np.nan_to_num(top[samples] - found.value, nan=np.inf, posinf=np.inf)
        was = drop[samples]
        # The root of the drop is nearly linear, which places the last allowed point.
        share = (np.sqrt(ALLOWED_DROP) - np.sqrt(was)) / (np.sqrt(now) - np.sqrt(was))
        share = np.where(now < ALLOWED_DROP, 1.0, share)
        is_met = (was < ALLOWED_DROP) & np.isfinite(now)
        edge = before + share * (found.point - before)
        walk.allowed.append((samples[is_met], edge[:, is_met]))
        heading[:, samples] = (found.point - before) / move
        point[:, samples] = found.point
        drop[samples] = now
        left[samples] -= np.abs(move)
        step *= _GROWTH
        # A profile that still falls about as a normal law's does is wide, and not level.
        normal_drop = (
            (found.point[axis] - peak.point[axis, samples]) ** 2 / covariance[axis, samples] / 2
        )
        goes_on = samples[(left[samples] <= 0) & (now > normal_drop / 2)]
        left[goes_on] = np.sqrt(covariance[axis, goes_on])
        walk.last_drop[samples] = np.where(now < _DEEP_DROP, now, np.inf)
        samples = samples[now < (_DEEP_DROP if side < 0 else ALLOWED_DROP)]
    return walk
