"""The best age at which to replace a unit, and the best burn-in, over many laws at once."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.optimize import minimize_scalar

from bayescens.families.distribution import Distribution
from bayescens.results.forecasts.counts import evenly
from bayescens.support.arguments import Array, as_number
from bayescens.support.errors import DataError

_NODES, _WEIGHTS = leggauss(3)
_AGES = 240
# The ages tried reach from the first share of the failures to the last.
_SHARES = np.concatenate([np.linspace(0.03, 0.97, 50), [0.99, 0.999]])
_FIRST_SHARE = 1e-9
# That is one unit in 1,000, less some rounding.
_LEAST_REACHING = 0.999e-3
_AGE_LIMITS = (1e-300, 1e300)
# A gain below this share of the loss is none.
_NO_GAIN = 1e-4
# The best age is sought again among ages that are these parts of a cell of the grid apart.
_CLOSER = (0.05, 0.01, 0.01)


@dataclass(frozen=True, eq=False)
class MaintenancePolicy(ABC):
    """A choice of an age, with a loss under each of a column of `laws`."""

    laws: Distribution

    @abstractmethod
    def loss(self, ages: Array) -> Array:
        """Give the loss at each age, with a line for each law. Each may have its own ages."""

    @abstractmethod
    def loss_at_the_ends(self) -> tuple[Array, Array]:
        """Give it at an age of 0 and of inf."""

    @property
    def first_share(self) -> float:
        """A share of the failures that comes before the best age."""
        return _FIRST_SHARE

    @cached_property
    def ages(self) -> Array:
        """Ages that are close together wherever some of the laws have failures."""
        some = self.laws._pick(
            evenly(self.laws._array_shape[0], min(self.laws._array_shape[0], 40))
        )
        shares = np.append(np.geomspace(self.first_share, 0.02, 30), _SHARES)
        ages = np.ravel(some.quantile(some.cdf(np.inf) * shares))
        ages = ages[(ages > _AGE_LIMITS[0]) & (ages < _AGE_LIMITS[1])]
        # A search may try laws that lie wholly beyond those limits.
        logs = np.sort(np.log(ages if len(ages) > 1 else _AGE_LIMITS))
        by_failures = np.interp(np.linspace(0, len(logs) - 1, _AGES), np.arange(len(logs)), logs)
        return np.exp(np.union1d(by_failures, np.linspace(logs[0], logs[-1], _AGES // 2)))

    @cached_property
    def losses(self) -> Array:
        """The loss at `ages`, between that at the two ends."""
        first, last = self._at_the_ends
        return np.hstack([first, self.loss(self.ages), last])

    @cached_property
    def _at_the_ends(self) -> tuple[Array, Array]:
        return self.loss_at_the_ends()

    def _to_judge(self, pooled: Callable[[Array], Array]) -> Array:
        """Give the `losses` by which to choose, after pooling those of the laws or not."""
        return pooled(self.losses)

    def _best_places(self, losses: Array) -> Array:
        """Prefer to do nothing, and then an end, unless an age gains something."""
        inner = 1 + np.argmin(losses[:, 1:-1], axis=1)
        end = np.where(losses[:, -1] < losses[:, 0] * (1 - _NO_GAIN), losses.shape[1] - 1, 0)
        lines = np.arange(len(losses))
        return np.where(losses[lines, inner] < losses[lines, end] * (1 - _NO_GAIN), inner, end)

    def best_for_each(self) -> Array:
        """Give each law's own best age, from parabolas through ever closer ages."""
        places = self._best_places(self._to_judge(np.asarray))
        logs = np.log(self.ages)
        middle = np.clip(places - 1, 1, len(logs) - 2)[:, None]
        x = logs[middle + np.arange(-1, 2)]
        low, high = x[:, :1], x[:, 2:]
        lowest = _vertex(x, np.take_along_axis(self.losses, middle + np.arange(3), axis=1))
        for step in _CLOSER:
            x = lowest.clip(low, high) + step * (high - low).clip(max=1) * np.arange(-1, 2)
            lowest = _vertex(x, self.loss(np.exp(x)))
        ages = np.exp(lowest.clip(low, high)[:, 0])
        return np.where(places == 0, 0.0, np.where(places > len(logs), np.inf, ages))

    def best(self) -> float:
        """Give the age at which the mean loss over the laws is least."""
        (place,) = self._best_places(self._to_judge(lambda x: x.mean(axis=0, keepdims=True)))
        if not 0 < place <= len(self.ages):
            return np.inf if place else 0.0
        bounds = np.log(self.ages[np.clip([place - 2, place], 0, len(self.ages) - 1)])
        found = minimize_scalar(
            lambda y: self.loss(np.exp([y])).mean(), bounds=bounds, options={"xatol": 1e-9}
        )
        return float(np.exp(found.x))

    def loss_at(self, age: float) -> Array:
        """Give each law's loss at one age, which may be an end."""
        if 0 < age < np.inf:
            return self.loss(np.array([age]))[:, 0]
        return self._at_the_ends[bool(age)][:, 0]


Policy: TypeAlias = Callable[[Distribution], MaintenancePolicy]


def _vertex(x: Array, y: Array) -> Array:
    """Give, as a column, where the parabola through each line's three points is lowest."""
    with np.errstate(all="ignore"):
        first, second = (np.diff(y) / np.diff(x)).T
        lowest = (x[:, 0] + x[:, 1] - first * (x[:, 2] - x[:, 0]) / (second - first)) / 2
    return np.where(np.isfinite(lowest) & (second > first), lowest, x[:, 1])[:, None]


@dataclass(frozen=True, eq=False)
class Replacement(MaintenancePolicy):
    """The loss is the long-run cost for each unit of time: a cycle's cost over its mean length."""

    planned: float
    failure: float

    def __post_init__(self) -> None:
        for name in ("planned", "failure"):
            if (cost := as_number(getattr(self, name), name)) <= 0:
                raise DataError(f"{name} is {cost:g}, but a cost must be above 0.")
        if self.planned >= self.failure:
            raise DataError(
                f"planned is {self.planned:g} and failure is {self.failure:g}. A planned "
                "replacement that costs as much as a failure never pays, so run units until they "
                "fail. The cost of a failure should hold the replacement, and the damage too."
            )

    @property
    def first_share(self) -> float:
        # The share that fails before the best age is about the ratio of the costs.
        return min(_FIRST_SHARE, max(1e-4 * self.planned / self.failure, 1e-290))

    def _served_between(self, low: Array, high: Array) -> Array:
        """Integrate the reliability, in log time."""
        half = np.log(high / low) / 2
        ages = (low * np.exp(half * (1 + node)) for node in _NODES)
        return np.asarray(
            half * sum(w * x * self.laws.sf(x) for w, x in zip(_WEIGHTS, ages, strict=True))
        )

    @cached_property
    def _served(self) -> Array:
        first = self.ages[:1] * self.laws.sf(self.ages[:1] / 2)
        return np.cumsum(
            np.hstack([first, self._served_between(self.ages[:-1], self.ages[1:])]), axis=1
        )

    def loss(self, ages: Array) -> Array:
        served = self._served
        if ages is not self.ages:
            before = np.maximum(np.searchsorted(self.ages, ages) - 1, 0)
            so_far = np.take_along_axis(served, np.atleast_2d(before), axis=1)
            served = so_far + self._served_between(self.ages[before], ages)
        return np.asarray(
            (self.planned + (self.failure - self.planned) * self.laws.cdf(ages)) / served
        )

    def loss_at_the_ends(self) -> tuple[Array, Array]:
        never = self.failure / self.laws.mean() + np.zeros(self.laws._array_shape)
        return np.full(self.laws._array_shape, np.inf), never


@dataclass(frozen=True, eq=False)
class BurnIn(MaintenancePolicy):
    """The loss is the chance that a unit which passed the burn-in fails in its mission."""

    mission: float

    def loss(self, ages: Array) -> Array:
        with np.errstate(invalid="ignore"):
            hazard = self.laws.logsf(ages) - self.laws.logsf(ages + self.mission)
        # A mission too short to show in that difference meets the hazard at its start.
        is_short = self.mission < 1e-7 * ages
        if is_short.any():
            hazard = np.where(is_short, self.mission * self.laws.hazard(ages), hazard)
        return -np.expm1(-np.nan_to_num(hazard, nan=np.inf))

    def loss_at_the_ends(self) -> tuple[Array, Array]:
        last = np.nan_to_num(self.laws.hazard(np.inf), nan=np.inf) + np.zeros(
            self.laws._array_shape
        )
        with np.errstate(over="ignore"):
            return self.loss(np.zeros(1)), -np.expm1(-self.mission * last)

    def _to_judge(self, pooled: Callable[[Array], Array]) -> Array:
        """A hazard that falls only after nearly every unit has failed is no reason to burn in.

        An age of inf stands for "the longer the better", so no age on the way may be worse than 0.
        """
        first, inner, last = np.hsplit(pooled(self.losses), [1, -1])
        is_reached = pooled(self.laws.sf(self.ages)) >= _LEAST_REACHING
        is_reached[:, 0] = True
        at_the_oldest = np.take_along_axis(inner, is_reached.sum(axis=1, keepdims=True) - 1, 1)
        is_ever_worse = (is_reached & (inner > first * (1 + _NO_GAIN))).any(axis=1, keepdims=True)
        if_all_fail = np.where(is_ever_worse, np.inf, np.maximum(last, at_the_oldest))
        some_last = pooled(np.exp(self.laws._log_never()) + np.zeros(self.laws._array_shape)) > 0
        return np.hstack(
            [first, np.where(is_reached, inner, np.inf), np.where(some_last, last, if_all_fail)]
        )
