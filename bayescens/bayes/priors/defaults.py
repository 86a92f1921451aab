"""The default priors. One rule serves every model: docs/methods/priors.md states it.

Each is nearly flat on its link's scale over all that the data allow, and ends beyond that. Its
numbers follow from the parameter's support, role and power of time, and from the `Pilot`.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import gammaincinv

from bayescens.bayes.priors.base import CompiledPrior
from bayescens.bayes.priors.beta import Beta
from bayescens.bayes.priors.gamma import Gamma
from bayescens.bayes.priors.normal import Normal
from bayescens.bayes.priors.pilot import (
    Pilot,
    least_spreads,
    longer_than_seen,
    may_level_off,
    parts_of,
)
from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind
from bayescens.families.parameter import POSITIVE, REAL, UNIT, Parameter, Role, Support
from bayescens.likelihood.log_likelihood import with_one_group
from bayescens.model.model import Model
from bayescens.model.prior_hints import BetaPrior, FlatToItsBound, NearItsEstimate, Origin
from bayescens.search.solution import Status, screen
from bayescens.support.arguments import Array

# Nearly flat in the logarithm.
_FLAT_A = 0.1
# The slope's prior reaches at least to 10 ** 3, and a power of ten beyond the estimate.
_SLOPE_DECADES = 3
# This part of the share of units that a clock cut off gave the most even misses at the two ends.
_PART_OF_THE_SHARE = 0.9
# Gamma(2, 1) keeps a shape near the exponential law's, where the data cannot place it.
_GUESS_A = 2.0
_GUESS_B = 1.0
# A prior ends at least this many times beyond the highest value that the data allow.
_MARGIN = 3.0
# Where the likelihood levels off toward 0, `a` leaves about this share of the posterior there.
_LEVEL_SHARE = 0.01
_ODDS_OF_ALL = 700.0
# The prior on a component's scale has this `a`, and ends at so many times the pilot's value.
_COMPONENT_A = 0.4
_COMPONENT_REACH = 30.0


def default_priors(model: Model, batch: Batch) -> dict[str, CompiledPrior]:
    """Give each parameter's default prior, for each sample."""
    priors: dict[str, CompiledPrior] = {}
    # Several groups are taken one at a time. The finest comes last, and sizes the shared priors.
    groups = sorted(model.transform.groups, key=lambda group: group.size)
    for one in [with_one_group(model, group).model for group in groups] or [model]:
        with np.errstate(all="ignore"):
            rule = _Rule.of(one, batch, has_other_groups=len(groups) > 1)
            priors |= {name: rule.prior(axis) for axis, name in enumerate(one.parameters)}
    for axes in (column for alike in model.search_plan.interchangeable for column in alike.T):
        names = [model.parameters[axis] for axis in axes]
        priors |= _spanning({name: priors[name] for name in names})
    return priors


def _spanning(priors: dict[str, Any]) -> dict[str, CompiledPrior]:
    """Give like components one prior, as wide as all of theirs, so that none is told apart."""
    first = next(iter(priors.values()))

    def each(field: str) -> Array:
        return np.array(np.broadcast_arrays(*(getattr(prior, field) for prior in priors.values())))

    if isinstance(first, Gamma):
        shared = {name: each(name).min(axis=0) for name in ("a", "b")}
    elif isinstance(first, Normal):
        shared = {"mu": each("mu").mean(axis=0)}
        shared["sigma"] = each("sigma").max(axis=0) + np.ptp(each("mu"), axis=0)
    else:
        return priors
    shared |= {"time_unit": first.time_unit, "of_scale": first.of_scale, "note": first.note}
    return {name: type(x)._for_samples(**vars(x) | shared) for name, x in priors.items()}


@dataclass(frozen=True, eq=False)
class _Rule:
    """Arrays have a line for each parameter, and a column for each sample."""

    model: Model
    batch: Batch
    pilot: Pilot
    failures: Array
    """In the parameter's own part of the model."""
    clock_weight: Array
    is_identified: Array
    """Whether a sample's failures settle every coefficient."""

    @classmethod
    def of(cls, model: Model, batch: Batch, has_other_groups: bool) -> _Rule:
        pilot = Pilot.of(model, batch)
        if has_other_groups:  # which may explain all that this one seems to
            pilot.low_drop[model.transform.spread_axes] = 0
        failures = np.zeros(pilot.value.shape) + batch.failures.sum(axis=1)
        clock_weight = np.zeros(failures.shape)
        point = pilot.point.copy()
        for axis, hint in model.search_plan.prior_hints.items():
            if isinstance(hint, BetaPrior) and hint.may_be_one:
                point[axis, pilot.is_open[axis]] = _ODDS_OF_ALL
        for part in parts_of(model, batch, point):
            failures[part.axes] = part.rows.failures.sum(axis=1)
            clock_weight[part.axes] = _clock_weight(part.rows)
        is_identified = screen(model, batch) != Status.NOT_IDENTIFIED
        return cls(model, batch, pilot, failures, clock_weight, is_identified)

    def prior(self, axis: int) -> CompiledPrior:
        parameter = self.model.definitions[axis]
        if parameter.support is REAL:
            return self._on_a_coefficient(axis)
        hint = self.model.search_plan.prior_hints.get(axis)
        if isinstance(hint, BetaPrior):
            return Beta(hint.a, hint.b, note=hint.origin.value)
        if isinstance(hint, FlatToItsBound):
            bound = self.model.search_plan.upper_bounds(self.batch)[axis]
            first = np.minimum(bound, longer_than_seen(self.batch))
            note = Origin.FLAT_TO_THE_FIRST_FAILURE.value
            return Gamma._for_samples(a=1.0, b=0.01 * np.exp(-first), note=note)
        if parameter.support is UNIT:
            return Beta(1.0, 1.0, note=Origin.FLAT.value)
        if parameter.support is not POSITIVE:
            return self._on_a_bounded(axis, parameter.support)
        if isinstance(hint, NearItsEstimate):
            return self._near_its_estimate(axis, parameter)
        return self._on_a_positive(axis, parameter)

    def _near_its_estimate(self, axis: int, parameter: Parameter) -> Gamma:
        usual = self._on_a_positive(axis, parameter)
        is_known = ~self.pilot.is_unknown[axis]
        value = np.where(is_known, self.pilot.value[axis], 0)
        if parameter.role is Role.SLOPE:
            return Gamma._for_samples(
                a=2.0, b=_one_digit(np.exp(-value)), note=Origin.IN_A_MIXTURE.value
            )
        a = np.where(self.pilot.error[axis] < 1, _COMPONENT_A, _FLAT_A)
        b = np.where(is_known, np.exp(-value) / _COMPONENT_REACH, usual.b)
        return Gamma._for_samples(**vars(usual) | {"a": np.where(is_known, a, usual.a), "b": b})

    def _on_a_bounded(self, axis: int, support: Support) -> Normal:
        """It is nearly flat between two bounds, or from one to well beyond the pilot's value."""
        ends = [end for end in (support.low, support.high) if np.isfinite(end)]
        if len(ends) == 2:
            return Normal(sum(ends) / 2, 2 * np.ptp(ends), note=Origin.FLAT.value)
        distance = np.abs(support.link.back(self.pilot.value[axis]) - ends[0])
        is_settled = ~self.pilot.is_unknown[axis] & (self.pilot.error[axis] < 1)
        sigma = _one_digit(10 * np.where(is_settled, distance, np.fmax(distance, 1)))
        note = Origin.WEAK.where(is_settled, Origin.GUESS)
        return Normal._for_samples(mu=ends[0], sigma=sigma, plus={}, note=note)

    def _on_a_positive(self, axis: int, parameter: Parameter) -> Gamma:
        a, log_end = self._shape_and_end(axis, parameter)
        b = np.exp(-log_end)
        if parameter.role is Role.SLOPE:
            b = 10.0 ** -np.maximum(_SLOPE_DECADES, np.ceil(log_end / np.log(10)))
        is_unknown = self.pilot.is_unknown[axis]
        guess_a, guess_b = _GUESS_A, np.array(_GUESS_B)
        if parameter.time_power or parameter.role is Role.SPREAD:
            guess_a, guess_b = 1.0, np.exp(-self._guess(parameter))
        is_mild = self.pilot.is_open[axis] | (may_level_off(parameter) & (a > _FLAT_A))
        return Gamma._for_samples(
            a=np.where(is_unknown, guess_a, a),
            b=np.where(is_unknown, guess_b, b),
            time_unit=np.exp(self.pilot.log_unit[axis]),
            of_scale=axis in self.pilot.of_scale,
            note=Origin.GUESS.where(
                is_unknown, Origin.WEAKLY_IDENTIFIED.where(is_mild, Origin.WEAK)
            ),
        )

    def _guess(self, parameter: Parameter) -> Array:
        """Give the log of a value for a parameter of which the data say nothing."""
        power = 0.0 if parameter.power_times else parameter.time_power
        if parameter.stands_for_the_scale:
            power = 1.0
        return power * longer_than_seen(self.batch)

    def _shape_and_end(self, axis: int, parameter: Parameter) -> tuple[Array, Array]:
        """Give a gamma prior's `a`, and the logarithm of 1 / b, where it ends."""
        pilot = self.pilot
        value = pilot.value[axis]
        if parameter.role is Role.SLOPE:
            # It does not follow a ridge, along which it may grow until the law has a cliff.
            return self._slope_a(axis), value + np.log(10)
        beyond = pilot.highest[axis] + np.log(_MARGIN)
        a = tail_weight(pilot.error[axis], self.failures[axis])
        if not may_level_off(parameter):
            # Its mean stays at the pilot's value.
            a = np.minimum(a, _one_digit(np.exp(np.maximum(value - beyond, -200))))
            return a, value - np.log(a)
        # It is at most flat in the parameter itself, and leans little over the allowed range.
        most = np.minimum(1.0, 1 / (pilot.highest[axis] - value))
        level = np.minimum(np.exp(-pilot.low_drop[axis]) / _LEVEL_SHARE, most)
        is_open = pilot.is_open[axis]
        is_level = np.isfinite(pilot.low_drop[axis]) | is_open
        a = np.where(is_level, np.maximum(level, _FLAT_A).round(2), a)
        return a, np.where(is_open, pilot.highest[axis], np.maximum(value - np.log(a), beyond))

    def _slope_a(self, axis: int) -> Array:
        """Without a scale, flat priors have a factor of the slope already."""
        has_scale = self.model.transform.core.axis(Role.LOCATION) is not None
        return np.maximum(self.clock_weight[axis] - (not has_scale), _FLAT_A).round(2)

    def _on_a_coefficient(self, axis: int) -> Normal:
        """The prior is on the centered value, which no covariate's unit or origin moves."""
        model = self.model
        value = self.pilot.value[axis]
        error = self.pilot.error[axis]
        is_unknown = self.pilot.is_unknown[axis]
        least = least_spreads(model, self.batch)[axis]
        is_settled = ~is_unknown & (error < least / 2)
        if axis not in model.transform.core_axes:
            # Survivors bound a slope on one side, which makes its restrained peak look narrow.
            is_settled &= self.is_identified | (error < least / 10)
        mu = np.zeros(len(self.batch))
        reach = np.where(is_settled, np.maximum(10 * error, 5 * np.abs(value)), 0)
        lean = np.zeros(len(self.batch))
        if axis in model.transform.core_axes:
            parameter = model.transform.core.definitions[model.transform.core_axes.index(axis)]
            mu = np.where(is_unknown, self._guess(parameter), np.nan_to_num(value))
            reach = np.where(is_settled, 10 * error, 0)
            if parameter.role is Role.SLOPE:
                lean = np.where(
                    is_unknown | (self._slope_a(axis) == _FLAT_A), 0, self._slope_a(axis)
                )
            elif parameter.role is Role.LOCATION:
                _, log_end = self._shape_and_end(axis, parameter)
                reach = np.where(is_unknown, 0, np.maximum(reach, log_end - value))
        sigma = least * np.maximum(np.ceil(reach / least), 1)

        matrix, shift = model.transform.centering
        of_scale = axis in self.pilot.of_scale
        return Normal._for_samples(
            # At the pilot's value its log density then rises as a gamma's does with this `a`.
            mu=(mu + lean * sigma**2 - shift[axis] * (not of_scale)) / matrix[axis, axis],
            sigma=sigma / matrix[axis, axis],
            plus=later_terms(model, axis),
            time_unit=np.exp(self.pilot.log_unit[axis]),
            of_scale=of_scale,
            note=Origin.WEAK.where(is_settled, Origin.GUESS),
        )


def later_terms(model: Model, axis: int) -> dict[str, float]:
    """Give the multiples of later coefficients that, added to this one, center it."""
    matrix, _ = model.transform.centering
    later = [
        j for j in range(axis + 1, model.size) if abs(matrix[axis, j]) > 1e-12 * matrix[:, j].max()
    ]
    return {model.parameters[j]: float(matrix[axis, j] / matrix[axis, axis]) for j in later}


def _clock_weight(batch: Batch) -> Array:
    """Give the slope's `a`, from the units whose record a clock decided, and not a failure.

    Where a failure stops the test, it says nothing of the slope, and a prior that is flat in the
    logarithm allows for that. Where a clock does, such a prior makes the slope too low.
    """
    count = batch.count + np.zeros(batch.time.shape)
    by_clock = np.where(_at_a_failure(batch), 0, count)
    running = by_clock[:, batch.kind == Kind.RIGHT].sum(axis=1) / count.sum(axis=1)
    unseen = by_clock[:, batch.kind == Kind.LEFT].sum(axis=1) / batch.failures.sum(axis=1)
    return np.nan_to_num(_PART_OF_THE_SHARE * running + unseen)


def _at_a_failure(batch: Batch) -> Array:
    """Tell which rows were recorded at the very time of a failure, in the same sample."""
    is_failure = (batch.kind == Kind.EXACT) & (batch.count > 0) & np.ones(batch.time.shape, bool)
    order = np.argsort(batch.time, axis=1)
    times = np.take_along_axis(batch.time, order, axis=1)
    tie = np.cumsum(np.diff(times, axis=1, prepend=-1.0) != 0).reshape(times.shape)
    has_failure = np.bincount(tie.ravel(), np.take_along_axis(is_failure, order, axis=1).ravel())
    found = np.empty(times.shape, dtype=bool)
    np.put_along_axis(found, order, has_failure[tie] > 0, axis=1)
    return found


def tail_weight(error: Array, failures: Array) -> Array:
    """Give `a` for a parameter whose logarithm has this standard error.

    The prior cuts off at 1 / a times the MLE. With m failures the slope may well be `smaller`
    times below its estimate, which stretches the log scale's tail far beyond a normal law's.
    """
    m = np.maximum(failures, 2)
    smaller = m / gammaincinv(m - 1, 0.005)
    return _one_digit(_FLAT_A * np.exp(-np.minimum((smaller - 1) * np.sqrt(m) * error, 200)))


def _one_digit(values: Array) -> Array:
    digit = 10 ** np.floor(np.log10(values))
    return np.asarray(np.round(values / digit) * digit)
