"""Properties of a law that have no closed form, found for whole arrays of parameters at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from bayescens.data.batch import pieces
from bayescens.families import curves
from bayescens.numerics.integration import log_integrals
from bayescens.numerics.roots import Trial, bisect, find_root
from bayescens.support.arguments import Array

_LOG_RANGE = 708.0
_NEARLY_ALL = -1e-10
_MANY_VALUES = 10_000
_TABULATED = 1000
# Log cumulative hazards that cover a law from a cdf of 1e-304 to a survival of 1e-288.
_WHOLE_LAW = np.concatenate([-np.geomspace(700, 20, 80)[:-1], np.arange(-20, 6.5, 0.04)])
_FAR = 20.0
_FAR_LOG_TIMES = np.geomspace(_FAR, 700, 12)
HAZARD_PANELS = np.array([-36, -22, -14, -9, -6, -4, -2.5, -1, 0, 1, 2, 2.75, 3.5, 4.5, 6, 7.5])
"""Log cumulative hazards between which an integral over a law starts its panels."""


class Laws(Protocol):
    """What these methods need of a distribution."""

    @property
    def _array_shape(self) -> tuple[int, ...]: ...

    def _curve(self, formula: Callable[..., Any], y: Any) -> Any: ...

    def _log_quantile(self, v: Any) -> Any: ...

    def _flat(self) -> Laws: ...

    def _pick(self, index: Any) -> Laws: ...


def log_cumulative_hazard(distribution: Laws, y: Array) -> Array:
    """Give that curve, without the long formula of the cdf unless some survival is nearly 1."""
    log_survival = distribution._curve(curves.logsf, y)
    if (log_survival < _NEARLY_ALL).all():
        return np.log(-log_survival)
    return distribution._curve(curves.log_cumulative_hazard, y)


def invert(distribution: Laws, v: Any, start: Array | float = 0.0) -> Array:
    """Find the log time at which the cumulative hazard reaches exp(v), from near `start`."""
    shape = np.broadcast_shapes(np.shape(v), distribution._array_shape)
    laws = distribution._flat()
    which = np.broadcast_to(
        np.arange(laws._array_shape[0]).reshape(distribution._array_shape), shape
    ).ravel()
    wanted, start = (np.broadcast_to(x, shape).ravel() for x in (v, start))
    if laws._array_shape[0] == 1 and len(wanted) > _MANY_VALUES:
        start = _from_a_table(laws, wanted, start)
    last_miss = np.full(len(wanted), np.inf)

    def trial(y: Array, problems: Array) -> Trial:
        some = laws._pick(which[problems]) if laws._array_shape[0] > 1 else laws
        reached = log_cumulative_hazard(some, y)
        miss = wanted[problems] - reached
        step = miss / np.exp(some._curve(curves.loghazard, y) + y - reached)
        # A formula gives NaN where it overflows, which is far out in one tail or the other.
        is_beyond = np.where(np.isnan(reached), y > 0, miss < 0)
        # Newton's last step squares the error. Far off the slope may be lost to rounding, so
        # where a step gains little the bracket is halved.
        is_tiny = np.abs(step) < 1e-9
        is_close = np.abs(miss) < 1e-3
        is_creeping = is_tiny | (np.abs(miss / last_miss[problems] - 1) < 0.3)
        last_miss[problems] = miss
        following = np.where(is_creeping & ~(is_tiny & is_close), np.nan, y + step)
        return Trial(np.where(is_beyond, 1, -1), following, is_tiny & is_close)

    first = np.where(np.isinf(start), 0.0, start).clip(-700, 700)
    first = np.where(np.isfinite(wanted), first, wanted)
    y, _ = find_root(trial, first, (-_LOG_RANGE, _LOG_RANGE), steps=200, tolerance=1e-13)
    # A search that ends at the edge of its range has its answer beyond floating point.
    return np.where(np.abs(y) > _LOG_RANGE - 1e-6, np.copysign(np.inf, y), y).reshape(shape)


def _from_a_table(law: Laws, wanted: Array, start: Array) -> Array:
    """Give closer starts, between the answers at a few of the values."""
    order = np.flatnonzero(np.isfinite(wanted))[:: len(wanted) // _TABULATED]
    if not len(order := order[np.argsort(wanted[order])]):
        return start
    with np.errstate(invalid="ignore"):
        closer = np.interp(wanted, wanted[order], invert(law, wanted[order], start[order]))
    is_between = (wanted >= wanted[order[0]]) & (wanted <= wanted[order[-1]])
    return np.where(is_between & np.isfinite(closer), closer, start)


def _by_law(distribution: Laws, width: int, function: Callable[[Laws], Array]) -> Array:
    """Apply `function` to columns of laws, a moderate number at a time."""
    shape = distribution._array_shape
    flat = distribution._flat()
    parts = [function(flat._pick(part[:, None])) for part in pieces(flat._array_shape[0], width)]
    return np.concatenate(parts).reshape(shape)


def log_integral(log_terms: Array) -> Array:
    """Add up the terms of an integral over a law's upper tail: ``inf`` if they do not die out.

    Terms past the range of floating point count as nothing when those before them have died out.
    """
    usable = log_terms < np.inf
    terms = np.where(usable, log_terms, -np.inf)
    top = terms.max(axis=-1, keepdims=True)
    last_usable = usable.shape[-1] - 1 - np.argmax(usable[..., ::-1], axis=-1)
    last = np.take_along_axis(terms, last_usable[..., None], axis=-1)
    with np.errstate(invalid="ignore", divide="ignore"):
        total = top + np.log(np.exp(terms - top).sum(axis=-1, keepdims=True))
        return np.where(last < total - 14, total, np.inf)[..., 0]


def log_remaining(distribution: Laws, v: Any, age: float) -> Array:
    """Give the log of the time after `age` in which the cumulative hazard grows by exp(v)."""
    if not age:
        return distribution._log_quantile(v)
    spent = distribution._curve(curves.log_cumulative_hazard, np.log(age))
    y = distribution._log_quantile(np.logaddexp(spent, v))
    with np.errstate(divide="ignore", invalid="ignore"):
        # A step too small to show in the sum is the added hazard over the rate.
        tiny = v - distribution._curve(curves.loghazard, np.log(age))
        return np.where(
            v - spent < -18, tiny, y + np.log(-np.expm1(np.minimum(np.log(age) - y, 0)))
        )


def log_density_of_hazard(v: Array) -> Array:
    """Give the log density of a life's log cumulative hazard, which is the same under any law."""
    return v - np.exp(v)


def log_mean(distribution: Laws, age: float = 0.0) -> Array:
    """Integrate the life left at `age` over the log cumulative hazard."""
    laws = distribution._flat()

    def integrand(which: Array, v: Array) -> Array:
        return log_remaining(laws._pick(which), v, age) + log_density_of_hazard(v)

    tail = np.arange(-2, HAZARD_PANELS[-1], 0.16)
    with np.errstate(all="ignore"):
        parts = pieces(laws._array_shape[0], len(tail))
        means = np.concatenate([log_integral(integrand(part[:, None], tail)) for part in parts])
        means[_is_cut_short(laws, means)] = np.inf
    finite = np.flatnonzero(means < np.inf)
    means[finite] = log_integrals(
        lambda which, v: integrand(finite[which], v), len(finite), HAZARD_PANELS
    )
    if len(endless := np.flatnonzero(means == np.inf)):
        means[endless] = _log_mean_with_a_power_tail(laws._pick(endless), age)
    return means.reshape(distribution._array_shape)


def _far_heights(laws: Laws) -> tuple[Array, Array]:
    """Give log(x S(x)) at the far times, and the last of them at which each law's formula holds."""
    columns = laws._pick(np.arange(laws._array_shape[0])[:, None])
    heights = columns._curve(curves.logsf, _FAR_LOG_TIMES) + _FAR_LOG_TIMES
    return heights, np.isfinite(heights).cumprod(axis=1).sum(axis=1) - 1


def _is_cut_short(laws: Laws, log_means: Array) -> Array:
    """Tell which formulas overflow in a tail that still counts, so that the law seems to end."""
    heights, last = _far_heights(laws)
    before, height = (heights[np.arange(len(last)), last - j] for j in (1, 0))
    y = _FAR_LOG_TIMES[last]
    overflows = (last > 0) & (y < _FAR_LOG_TIMES[-1]) & (y > laws._log_quantile(0.0) + _FAR)
    counts = (height > log_means - _FAR) | (height > before)
    return np.asarray(overflows & counts & (height - y > -_LOG_RANGE))


def _log_mean_with_a_power_tail(laws: Laws, age: float) -> Array:
    """Give it for laws that outlast floating point: finite where survival falls faster than 1 / x.

    The survival is integrated over log time as far as its formula holds, and beyond as that power.
    """
    each = np.arange(laws._array_shape[0])
    with np.errstate(all="ignore"):
        heights, last = _far_heights(laws)
        decays = -np.diff(heights) / np.diff(_FAR_LOG_TIMES)
        earlier, decay = (decays[each, (last - j).clip(min=0)] for j in (2, 1))
        rest = heights[each, last] - np.log(decay)
        # A decay that dwindles, as that of 1 / (x log x) does, may never add up.
        finite = np.flatnonzero((last >= 2) & (decay > 1e-9) & (decay > 0.99 * earlier))
        means = np.full(len(each), np.inf)
        if not len(finite):
            return means
        laws = laws._pick(finite)
        start = np.log(age) + np.zeros(len(finite)) if age else laws._log_quantile(HAZARD_PANELS[0])
        start = np.maximum(start, -_LOG_RANGE)
        length = _FAR_LOG_TIMES[last[finite]] - start

        def integrand(which: Array, share: Array) -> Array:
            y = start[which] + share * length[which]
            return np.asarray(laws._pick(which)._curve(curves.logsf, y) + y + np.log(length[which]))

        total = np.logaddexp(
            log_integrals(integrand, len(finite), np.linspace(0, 1, 33)), rest[finite]
        )
        means[finite] = (
            total - laws._curve(curves.logsf, start) if age else np.logaddexp(total, start)
        )
    return means


def limit(distribution: Laws, formula: Callable[..., Any], side: int) -> Array:
    """Give the limit of a log curve at time 0 (`side` -1) or at infinite time (`side` 1)."""
    near, far = (distribution._curve(formula, side * y) for y in (350.0, 700.0))
    with np.errstate(invalid="ignore"):
        trend = np.where(np.isfinite(far), far - near, far)
        return np.where(np.abs(trend) < 1e-9, far, np.copysign(np.inf, trend))


def log_turning_point(distribution: Laws, peak: bool) -> Array:
    """Find the log time of the hazard's first peak, or first trough: NaN where there is none."""
    sign = 1 if peak else -1

    def locate(laws: Laws) -> Array:
        y = laws._log_quantile(_WHOLE_LAW)
        slope = sign * laws._curve(curves.hazard_slope, y)
        # A hazard that levels off has a slope of rounding noise, which is no turn.
        rising, falling = slope > 1e-9, slope < -1e-9
        turned = falling & (np.cumsum(rising, axis=1) > 0)
        after = np.argmax(turned, axis=1)[:, None]
        columns = np.arange(y.shape[1])
        before = np.argmax(np.where(rising & (columns < after), columns, -1), axis=1)[:, None]
        root = bisect(
            lambda at: sign * laws._curve(curves.hazard_slope, at) < 0,
            np.take_along_axis(y, before, axis=1),
            np.take_along_axis(y, after, axis=1),
            steps=48,
        )
        return np.where(turned.any(axis=1), root[:, 0], np.nan)

    return _by_law(distribution, len(_WHOLE_LAW), locate)
