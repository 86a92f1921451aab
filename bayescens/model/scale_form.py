"""What a model's parameters would be if its families were written with a scale.

A rate, a theta or a B10 life is the scale in another form. Given the other parameters, the log
scale is a straight line in its logarithm. That line also carries over its coefficients, and the
spread of its lots. An intercept's takes in what known coefficients add at the middle of the test.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayescens.compiling.program import Tensor
from bayescens.compiling.running import evaluate
from bayescens.families.base import Family
from bayescens.model.transform import Transform
from bayescens.support.arguments import Array


class ScaleLine(NamedTuple):
    """From a linked parameter to that of the scale form. Its terms are arrays, or graphs."""

    stretch: Any
    shift: Any

    def forward(self, linked: Any) -> Any:
        """Give the scale form's value."""
        return self.stretch * linked + self.shift

    def back(self, value: Any) -> Any:
        """Undo `forward`."""
        return (value - self.shift) / self.stretch


def owners(transform: Transform) -> dict[int, int]:
    """For each parameter that the scale form changes, give the family's that it belongs to."""
    names = [parameter.name for parameter in transform.family._definitions]
    forms = [x.name for x in transform.core.definitions if x.stands_for_the_scale]
    found = {int(j): names.index(name) for name in forms for j in transform.axes[name]}
    for axis, group in zip(transform.spread_axes, transform.groups, strict=True):
        if group.parameter in forms:
            found[axis] = names.index(group.parameter)
    return found


def family_lines(family: Family, linked: Sequence[Tensor]) -> list[ScaleLine]:
    """Give the line of each of a family's own parameters, as graphs."""

    def at(value: float) -> list[Tensor]:
        constant = pt.constant(value, dtype="float64")
        pairs = zip(family._definitions, linked, strict=True)
        return family._in_scale_form(*(constant if p.stands_for_the_scale else x for p, x in pairs))

    return [ScaleLine(one - zero, zero) for zero, one in zip(at(0), at(1), strict=True)]


def _terms(family: Family, *linked: Tensor) -> list[Tensor]:
    return [term + 0 * linked[0] for line in family_lines(family, linked) for term in line]


def lines_at(transform: Transform, core_linked: Array) -> dict[int, ScaleLine]:
    """Give the line of each parameter that has one, at the core's linked parameters."""
    if not owners(transform):
        return {}
    is_free = [not x.stands_for_the_scale for x in transform.core.definitions]
    others = np.where(np.reshape(is_free, (-1, *[1] * (core_linked.ndim - 1))), core_linked, 0.0)
    terms = evaluate(_terms, transform.family, *transform.with_constants(others))
    return _by_parameter(transform, list(map(ScaleLine, terms[::2], terms[1::2])), np)


def line_graphs(transform: Transform, core_linked: Sequence[Tensor]) -> dict[int, ScaleLine]:
    """Give `lines_at` as graphs."""
    lines = family_lines(transform.family, transform.with_constants(core_linked))
    return _by_parameter(transform, lines, pt)


def _by_parameter(transform: Transform, lines: list[ScaleLine], math: Any) -> dict[int, ScaleLine]:
    found = {}
    for axis, owner in owners(transform).items():
        found[axis] = line = lines[owner]
        if axis in transform.spread_axes:
            found[axis] = ScaleLine(1.0, math.log(math.abs(line.stretch)))
        elif axis not in transform.core_axes:
            found[axis] = ScaleLine(line.stretch, 0.0)
        elif known_part := transform.centering[1][axis]:
            found[axis] = ScaleLine(line.stretch, line.forward(known_part))
    return found
