"""`Transform`: between named parameters and the coordinates that searches and samplers move in.

A *point* is an array with the coordinates down the first axis, one for each free parameter. Named
values travel on their links' scales, as *linked* values, where they do not overflow.

A parameter with a formula has the family's coordinate at the middle of the test, and then one for
each of its slopes. A known parameter has none: compiled loops take its value as an input. The
spreads of any `groups` come last, and a point may go on with their effects.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from scipy.linalg import block_diag

from bayescens.compiling.program import Tensor, derivatives
from bayescens.compiling.running import evaluate
from bayescens.families.base import Family
from bayescens.families.distribution import Distribution
from bayescens.families.fixed import Fixed
from bayescens.families.nesting import nested, with_coordinates
from bayescens.families.parameter import REAL, Link, Parameter, Role, by_entry
from bayescens.model.formulas.coefficients import Coefficients
from bayescens.model.formulas.formula import INTERCEPT
from bayescens.model.formulas.lot_effects import LotEffects
from bayescens.support.arguments import Array


class InnerTransform(NamedTuple):
    """A family within another, and where its coordinates stand there."""

    transform: Transform
    axes: list[int]
    prefix: str
    effect_axes: Sequence[int] = ()

    @property
    def with_effects(self) -> Array:
        """The axes of its coordinates, and then of its groups' effects."""
        return np.array([*self.axes, *self.effect_axes], dtype=int)

    def narrowed_to(self, family: Family, prefix: str) -> InnerTransform:
        """Give a part of this part, with its axes in the outer one."""
        inner = self.transform.part(family, prefix)
        axes = self.with_effects[inner.axes].tolist()
        effect_axes = self.with_effects[list(inner.effect_axes)].tolist()
        return InnerTransform(inner.transform, axes, self.prefix + prefix, effect_axes)


@dataclass(frozen=True, eq=False)
class Transform:
    """A family, the values that are known, and the formulas that some parameters follow."""

    family: Family
    known: Mapping[str, float] = field(default_factory=dict)
    coefficients: Mapping[str, Coefficients] = field(default_factory=dict)
    groups: tuple[LotEffects, ...] = ()

    @classmethod
    def of(
        cls,
        family: Family,
        known: Mapping[str, float],
        effects: Mapping[str, Coefficients],
        groups: Sequence[LotEffects] = (),
    ) -> Transform:
        """Choose the family's coordinates that suit these."""
        return cls(with_coordinates(family, known, effects), known, effects, tuple(groups))

    @classmethod
    def around(cls, family: Family, parts: Mapping[str, Transform]) -> Transform:
        """Give that of a family which holds these, by prefix, in the coordinates that they have."""
        known: dict[str, float] = {}
        effects = {}
        groups = []
        for prefix, own in parts.items():
            known |= {prefix + name: value for name, value in own.known.items()}
            for name, formula in own.coefficients.items():
                effects[prefix + name] = replace(formula, parameter=prefix + name)
            groups += [replace(group, parameter=prefix + group.parameter) for group in own.groups]
        return cls(family, known, effects, tuple(groups))

    @cached_property
    def core(self) -> Transform:
        """That of the one law in the middle of the tested conditions."""
        return Transform(self.family, self.known) if self.coefficients else self

    @cached_property
    def pooled(self) -> Transform:
        """That of one law for all rows, in the coordinates that it would have alone."""
        return Transform.of(self.family, self.known, {}) if self.coefficients else self

    @cached_property
    def default_form(self) -> Transform:
        """That of the same laws and coordinates in the family's default form."""
        return self if self.coefficients else Transform(self.family._default_form, self.known)

    @cached_property
    def definitions(self) -> tuple[Parameter, ...]:
        """The free parameters, in the order of the coordinates."""
        if not self.coefficients:
            return _free_parameters(self.family, self.known)
        core = {parameter.name: parameter for parameter in self.core.definitions}
        spreads = (group.definition(core[group.parameter]) for group in self.groups)
        return (*(x for parameter in core.values() for x in self._expanded(parameter)), *spreads)

    def _expanded(self, parameter: Parameter) -> list[Parameter]:
        if parameter.narrowed_by in self.coefficients:
            parameter = replace(parameter, narrowed_by=f"{parameter.narrowed_by}:{INTERCEPT}")
        if (
            parameter.power_times in self.coefficients
        ):  # then no one unit of time suits all the rows
            parameter = replace(parameter, time_power=0.0, power_times=None)
        if parameter.name not in self.coefficients:
            return [parameter]
        intercept, *slopes = self.coefficients[parameter.name].names
        return [
            replace(parameter, name=intercept, support=REAL, is_inverse_spread=False, neutral=None),
            *(Parameter(name, REAL, narrowed_by=parameter.narrowed_by) for name in slopes),
        ]

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """Their names."""
        return tuple(parameter.name for parameter in self.definitions)

    @property
    def size(self) -> int:
        """Their number."""
        return len(self.definitions)

    @cached_property
    def covariates(self) -> tuple[str, ...]:
        """The columns of the data that the formulas read."""
        return (*self._with_coefficients, *self.grouped)

    @cached_property
    def _with_coefficients(self) -> tuple[str, ...]:
        formulas = (effects.coding.formula for effects in self.coefficients.values())
        return tuple(dict.fromkeys(x for formula in formulas for x in formula.with_coefficients))

    @cached_property
    def grouped(self) -> tuple[str, ...]:
        """Those that only name a row's level in a group, and so can have a new value."""
        columns = (name for group in self.groups for name in group.grouping.columns)
        return tuple(name for name in dict.fromkeys(columns) if name not in self._with_coefficients)

    @property
    def spread_axes(self) -> list[int]:
        """The coordinates of the groups' spreads."""
        return list(range(self.size - len(self.groups), self.size))

    @property
    def size_with_effects(self) -> int:
        """The length of a point that has the groups' effects."""
        return self.size + sum(group.size + 1 for group in self.groups)

    @cached_property
    def effect_axes(self) -> dict[LotEffects, Array]:
        """Where each group's effects stand in a point that has them. The new level's is last."""
        ends = self.size + np.cumsum([group.size + 1 for group in self.groups], dtype=int)
        return {
            x: np.arange(end - x.size - 1, end) for x, end in zip(self.groups, ends, strict=True)
        }

    def seen_effects(self, points: Array) -> dict[LotEffects, Array]:
        """Give each group's effects from points that have them, with the levels last."""
        return {x: np.moveaxis(points[axes[:-1]], 0, -1) for x, axes in self.effect_axes.items()}

    @cached_property
    def axes(self) -> dict[str, Array]:
        """The coordinates that go with each of the core's parameters."""
        axes = {}
        first = 0
        for name in self.core.parameters:
            size = len(self.coefficients[name].names) if name in self.coefficients else 1
            axes[name] = np.arange(first, first + size)
            first += size
        return axes

    @cached_property
    def core_axes(self) -> list[int]:
        """The coordinates that are the core's. The others are slopes away from it."""
        return [int(axes[0]) for axes in self.axes.values()]

    def axis(self, role: Role) -> int | None:
        """Give the first coordinate that has this role, if one has."""
        return next((j for j, x in enumerate(self.definitions) if x.role is role), None)

    @cached_property
    def constants(self) -> dict[int, float]:
        """The known parameters' coordinates, by their positions among the family's."""
        return {
            j: float(parameter.link.forward(np.array(self.known[parameter.name])))
            for j, parameter in enumerate(self.family._definitions if self.known else ())
            if parameter.name in self.known
        }

    def with_constants(self, point: Any) -> list[Any]:
        """Give the family's coordinates at a point of the core: numbers, or graphs."""
        whole = list(point)
        for j, value in self.constants.items():
            if isinstance(point, np.ndarray):
                whole.insert(j, np.full(point.shape[1:], value))
            else:
                whole.insert(j, pt.as_tensor(value, dtype="float64"))
        return whole

    def _free(self, whole: list[Array]) -> Array:
        return np.delete(whole, list(self.constants), axis=0) if self.known else np.array(whole)

    def _through(self, graph: Any, values: Array) -> Array:
        return self._free(evaluate(graph, self.family, *self.with_constants(np.asarray(values))))

    @cached_property
    def stated_family(self) -> Family | Fixed:
        """The core's family as a user would write it."""
        whole = with_coordinates(self.family, {}, {})
        return Fixed(whole, self.known) if self.known else whole

    def laws(self, points: Array) -> Distribution:
        """Give the law at each point of the core."""
        family = self.core.default_form.family
        arguments = evaluate(
            type(family)._from_coordinates, family, *self.with_constants(np.asarray(points))
        )
        return Distribution(self.stated_family, arguments)

    def point_at(self, arguments: Sequence[Array]) -> Array:
        """Undo `laws`, from a law's arguments."""
        family = self.core.default_form.family
        return self._free(evaluate(type(family)._to_coordinates, family, *arguments))

    @cached_property
    def centering(self) -> tuple[Array, Array]:
        """The matrix and the shift that take the linked parameters to `centered`."""
        plain = (np.ones((1, 1)), np.zeros(1))
        parts = [
            self.coefficients[n].centering if n in self.coefficients else plain for n in self.axes
        ]
        matrices, shifts = zip(*parts, *[plain] * len(self.groups), strict=True)
        return block_diag(*matrices), np.concatenate(shifts)

    @cached_property
    def _uncentering(self) -> Array:
        return np.triu(np.linalg.inv(self.centering[0]))

    def centered(self, points: Array) -> Array:
        """Give the points with the core's linked parameters in place of its coordinates."""
        values = np.array(points[: self.size], dtype=float)
        values[self.core_axes] = self.core.linked(points[self.core_axes])
        return values

    def linked(self, points: Array) -> Array:
        """Give the parameters on their links' scales."""
        if not self.coefficients:
            return self._through(linked_graph, points)
        values = self.centered(points)
        values -= self.centering[1].reshape(-1, *[1] * (values.ndim - 1))
        for axes in (self.axes[name] for name in self.coefficients):
            values[axes] = np.tensordot(self._uncentering[np.ix_(axes, axes)], values[axes], 1)
        return values

    def points(self, linked: Array) -> Array:
        """Undo `linked`."""
        if not self.coefficients:
            return self._through(_coordinates_graph, linked)
        matrix, shift = self.centering
        points = np.tensordot(matrix, linked, 1) + shift.reshape(-1, *[1] * (np.ndim(linked) - 1))
        points[self.core_axes] = self.core.points(points[self.core_axes])
        return points

    def points_of(self, other: Transform, points: Array) -> Array:
        """Give the points of another transform of the same parameters in these coordinates."""
        return points if other == self else self.points(other.linked(points))

    def points_graph(self, linked: list[Tensor]) -> list[Tensor]:
        """Give `points` as graphs."""
        matrix, shift = self.centering
        centered = pt.stack(pt.broadcast_arrays(*linked), axis=-1) @ matrix.T + shift
        point = [centered[..., j] for j in range(self.size)]
        whole = _coordinates_graph(
            self.family, *self.with_constants([point[j] for j in self.core_axes])
        )
        free = (x for j, x in enumerate(whole) if j not in self.constants)
        for axis, coordinate in zip(self.core_axes, free, strict=True):
            point[axis] = coordinate
        return point

    @property
    def link(self) -> Link:
        """The parameters' links, for values that run along the last axis."""
        return by_entry([parameter.link for parameter in self.definitions[self.labels :]])

    @property
    def labels(self) -> int:
        """How many of the first coordinates only say which law holds, and are no parameters."""
        return sum(parameter.role is Role.LABEL for parameter in self.definitions)

    def values(self, points: Array) -> dict[str, Any]:
        """Give the parameters by name."""
        return self.named(self.linked(points))

    def named(self, linked: Array) -> dict[str, Any]:
        """Undo the links of parameters that run down the first axis."""
        with np.errstate(over="ignore"):
            values = [p.link.back(x) for p, x in zip(self.definitions, linked, strict=True)]
        plain = (value if np.ndim(value) else float(value) for value in values)
        return dict(zip(self.parameters, plain, strict=True))

    def jacobian(self, values: Array) -> Array:
        """Give the derivative of each parameter, down the first axis, by its link."""
        pairs = zip(self.definitions, values, strict=True)
        return np.array([parameter.support.jacobian(value) for parameter, value in pairs])

    def log_jacobian(self, linked: Array) -> Array:
        """Give the logarithm of `jacobian`, from the linked parameters."""
        pairs = zip(self.definitions, linked, strict=True)
        return np.array([parameter.support.log_jacobian(value) for parameter, value in pairs])

    def log_volume(self, points: Array) -> Array:
        """Give the log determinant of the linked parameters' derivatives by the coordinates."""
        slopes = self._through(_slopes_graph, points[self.core_axes])  # the map is triangular
        return np.log(np.abs(slopes)).sum(axis=0) - np.linalg.slogdet(self.centering[0])[1]

    def allows(self, params: Mapping[str, float]) -> bool:
        """Tell whether each value lies in its parameter's support."""
        return all(x.support.low < params[x.name] < x.support.high for x in self.definitions)

    @cached_property
    def parts(self) -> list[InnerTransform]:
        """One for each of the family's inner families."""
        return [self.part(family, key) for key, family in self.family._inner_families.items()]

    def part(self, family: Family, prefix: str = "") -> InnerTransform:
        """Give that of a family whose parameters are some of this one's, if need be prefixed."""
        names = {parameter.name for parameter in self.family._definitions}
        outer = {
            x.name: prefix + x.name if prefix + x.name in names else x.name
            for x in family._definitions
        }
        known = {name: self.known[x] for name, x in outer.items() if x in self.known}
        effects = {
            name: replace(self.coefficients[x], parameter=name)
            for name, x in outer.items()
            if x in self.coefficients
        }
        axes = [int(j) for name in outer.values() for j in self.axes.get(name, ())]
        inner = {x: name for name, x in outer.items()}
        kept = {
            j: x for j, x in zip(self.spread_axes, self.groups, strict=True) if x.parameter in inner
        }
        groups = tuple(replace(group, parameter=inner[group.parameter]) for group in kept.values())
        effect_axes = [j for group in kept.values() for j in self.effect_axes[group].tolist()]
        transform = Transform(family, known, effects, groups)
        return InnerTransform(transform, [*axes, *kept], prefix, effect_axes)

    @property
    def signature(self) -> tuple[Any, ...]:
        """What is equal for two that can give the same laws, whatever the rows."""
        formulas = {
            name: (x.coding.formula, dict(x.known)) for name, x in self.coefficients.items()
        }
        return self.core.default_form, formulas

    @cached_property
    def _key(self) -> tuple[Any, ...]:
        return self.family, frozenset(self.known.items()), *self.coefficients.values(), *self.groups

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Transform) and other._key == self._key

    def __hash__(self) -> int:
        return hash(self._key[: 2 + len(self.coefficients)])  # a group may have thousands of levels


def linked_graph(family: Family, *coordinates: Tensor) -> list[Tensor]:
    """Give a family's linked parameters as graphs of its coordinates."""
    return family._to_linked(*family._from_coordinates(*coordinates))


def _slopes_graph(family: Family, *coordinates: Tensor) -> list[Tensor]:
    pairs = zip(linked_graph(family, *coordinates), coordinates, strict=True)
    return [derivatives(linked, [coordinate])[0] for linked, coordinate in pairs]


def _coordinates_graph(family: Family, *linked: Tensor) -> list[Tensor]:
    return family._to_coordinates(*family._from_linked(*linked))


def _free_parameters(family: Family, known: Mapping[str, float]) -> tuple[Parameter, ...]:
    if not known:
        return family._definitions
    free = []
    for prefix, inner in nested(family):
        parameters = [parameter.prefixed(prefix) for parameter in inner._own_parameters]
        # A known time ties a law's location to its shapes, so no coordinate keeps its role.
        is_tied = any(x.time_power for x in parameters if x.name in known)
        for parameter in parameters:
            if is_tied:
                parameter = replace(parameter, role=Role.OTHER)
            if is_tied or parameter.narrowed_by in known:
                parameter = replace(parameter, narrowed_by=None)
            if parameter.power_times in known:
                parameter = replace(
                    parameter, time_power=parameter.power_at(known), power_times=None
                )
            free.append(parameter)
    return tuple(parameter for parameter in free if parameter.name not in known)
