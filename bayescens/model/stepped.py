"""`Stepped`: a family under a stress that changes at set times, by cumulative exposure.

At each step the law is the first step's, stretched in time. A unit's exposure is its time at each
step over that stretch, added up, and its cdf is the first step's at that exposure (Nelson, 1980).
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayescens.compiling.program import Tensor
from bayescens.compiling.running import evaluate
from bayescens.families import curves
from bayescens.families.base import Family
from bayescens.families.distribution import Distribution
from bayescens.families.nesting import rebuilt
from bayescens.families.parameter import Parameter
from bayescens.model.compound import Compound
from bayescens.numerics.tails import log_add_exp, log_one_minus_exp
from bayescens.support.errors import DataError

MOST_STEPS = 24
# A failure at the very start of a step belongs to the step before, whatever the rounding.
_AT_THE_START = 1e-12


class _Step(NamedTuple):
    """All in logarithms."""

    start: Tensor
    exposure: Tensor
    """At the start."""
    stretch: Tensor


def change_name(parameter: str, step: int) -> str:
    """Name the factor by which a parameter differs at a step from its value at the first."""
    return f"{parameter} factor {step + 1}"


def start_name(parameter: str, step: int) -> str:
    """Name the time at which a step starts."""
    return f"{parameter} start {step + 1}"


def with_steps(family: Family, parameter: str, steps: int) -> Family:
    """Put the steps on the plain family that has this parameter."""
    if steps > MOST_STEPS:
        raise DataError(f"A unit has {steps} steps, but {MOST_STEPS} is the most. Merge some.")

    def change(prefix: str, inner: Family) -> Family:
        names = {prefix + x.name: x.name for x in inner._definitions}
        if any(prefix + x.name == parameter for x in inner._own_parameters):
            return Stepped(inner, names[parameter], steps)
        if parameter in names and any(x.time_power for x in inner._own_parameters):
            raise _does_not_stretch(family, parameter)
        return inner

    return rebuilt(family, change)


class Stepped(Compound):
    """Its own parameters are each later step's factor, and then each one's start."""

    def __init__(self, first: Family, parameter: str, steps: int) -> None:
        self._inner_families = {"": first}
        self.later = steps - 1
        self.power = _power_of_time(first, parameter)
        self.title = first.title
        names = (name(parameter, j) for name in (change_name, start_name) for j in range(1, steps))
        self._own_parameters = tuple(map(Parameter, names))
        self.parameters = tuple(x.name for x in self._definitions)

    @property
    def first(self) -> Family:
        """The law at the first step."""
        return self._inner_families[""]

    def _split(self, values: Sequence[Any]) -> tuple[Sequence[Any], Sequence[Any]]:
        return values[2 * self.later :], values[: 2 * self.later]

    def _steps(self, changes_and_starts: Sequence[Tensor]) -> list[_Step]:
        """Give the steps after the first."""
        steps: list[_Step] = []
        for change, start in zip(
            changes_and_starts[: self.later], changes_and_starts[self.later :], strict=True
        ):
            exposure = _exposure(steps[-1], start) if steps else start
            steps.append(_Step(start, exposure, self.power * change))
        return steps

    def _exposed(self, y: Tensor, arguments: Sequence[Tensor]) -> tuple[list[Tensor], Tensor]:
        """Give the first step's inputs at the same exposure, and the log of its pace in `y`."""
        inner, changes_and_starts = self._split(arguments)
        steps = self._steps(changes_and_starts)
        step = _last_where(steps, [y > one.start + _AT_THE_START for one in steps])
        is_later = y > steps[0].start + _AT_THE_START
        exposure = _exposure(step, pt.switch(is_later, y, step.start + 1))
        pace = pt.switch(is_later, y - step.stretch - exposure, 0.0)
        return [pt.switch(is_later, exposure, y), *inner], pace

    def _log_density(self, y: Tensor, *arguments: Tensor) -> Tensor:
        inputs, pace = self._exposed(y, arguments)
        return self.first._log_density(*inputs) + pace

    def _log_hazard(self, y: Tensor, *arguments: Tensor) -> Tensor:
        inputs, pace = self._exposed(y, arguments)
        return self.first._log_hazard(*inputs) + pace

    def _log_cdf(self, y: Tensor, *arguments: Tensor) -> Tensor:
        return self.first._log_cdf(*self._exposed(y, arguments)[0])

    def _log_survival(self, y: Tensor, *arguments: Tensor) -> Tensor:
        return self.first._log_survival(*self._exposed(y, arguments)[0])

    def _log_quantile(self, v: Tensor, *arguments: Tensor) -> Tensor:
        inner, changes_and_starts = self._split(arguments)
        exposure = self.first._log_quantile(v, *inner)
        steps = self._steps(changes_and_starts)
        step = _last_where(steps, [exposure > one.exposure for one in steps])
        further = exposure + log_one_minus_exp(step.exposure - exposure) + step.stretch
        return pt.switch(exposure > step.exposure, log_add_exp(step.start, further), exposure)

    def __repr__(self) -> str:
        return f"{self.first!r} in {self.later + 1} steps"


def _exposure(step: _Step, y: Tensor) -> Tensor:
    return log_add_exp(step.exposure, y + log_one_minus_exp(step.start - y) - step.stretch)


def _last_where(steps: Sequence[_Step], reached: Sequence[Tensor]) -> _Step:
    """Give the last step that is reached, or the first of them if none is."""
    chosen = steps[0]
    for step, is_reached in zip(steps[1:], reached[1:], strict=True):
        chosen = _Step(*(pt.switch(is_reached, a, b) for a, b in zip(step, chosen, strict=True)))
    return chosen


def _power_of_time(family: Family, parameter: str) -> int:
    """Find whether a parameter is a scale (1) or a rate (-1), by stretching time."""
    names = np.array([x.name for x in family._definitions])
    logs = np.linspace(0.2, 0.5, len(names))
    moved = logs + 0.7 * (names == parameter)
    y = np.array([-0.4, 0.6, 1.1])

    def log_survival(point: Any, at: Any) -> Any:
        arguments = evaluate(type(family)._from_linked, family, *point)
        return Distribution(family, arguments)._curve(curves.logsf, at)

    for power in (1, -1):
        if np.allclose(log_survival(moved, y + 0.7 * power), log_survival(logs, y), rtol=1e-9):
            return power
    raise _does_not_stretch(family, parameter)


def _does_not_stretch(family: Family, parameter: str) -> DataError:
    return DataError(
        f"The formula of {parameter} reads a covariate that changes with time, but in {family!r} "
        f"{parameter} does not just stretch time. Let the steps act on a scale or a rate alone."
    )
