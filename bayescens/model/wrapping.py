"""What the models share that add one parameter to another model."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pytensor.tensor as pt

from bayescens.compiling.program import Tensor
from bayescens.data.errors import DataError
from bayescens.families.distribution import Distribution, checked_values
from bayescens.families.formulas import Extra, Formulas
from bayescens.families.parameter import Parameter
from bayescens.model.recipe import Asked, Assembly, Recipe, as_ingredient, assembled


class Wrapping(Formulas):
    """Its first argument is its own linked parameter, even where that is `known`."""

    own: ClassVar[Parameter]
    is_on_paper = False

    def __init__(self, inner: Formulas, known: float | None = None) -> None:
        if self.own.name in inner.parameters:
            raise DataError(f"{inner!r} has a {self.own.name} already. Wrap it only once.")
        self.inner = inner
        self.known = known
        self.parameters = (*[self.own.name] * (known is None), *inner.parameters)

    @property
    def definitions(self) -> tuple[Parameter, ...]:
        return (*[self.own] * (self.known is None), *self.inner.definitions)

    def at(self, **params: Any) -> Distribution:
        return Distribution.from_parameters(self, params)

    @property
    def is_composite(self) -> bool:
        return True

    @property
    def innermost(self) -> Formulas:
        return self.inner.innermost

    @property
    def modes(self) -> Mapping[str, Formulas]:
        return self.inner.modes

    def with_modes(self, replacement: Formulas) -> Formulas:
        return type(self)(self.inner.with_modes(replacement), self.known)

    def _wrapped(self, extra: Extra) -> Extra:
        """Give the inner family's scan, with its limit wrapped as that family is."""
        return replace(extra, limit=extra.limit and type(self)(extra.limit, self.known))

    def _with_own(self, values: Sequence[Tensor]) -> Sequence[Tensor]:
        if self.known is None:
            return values
        return [pt.constant(self.own.link.forward(np.array(self.known)), dtype="float64"), *values]

    def _free(self, own: Tensor, inner: list[Tensor]) -> list[Tensor]:
        return [*[own] * (self.known is None), *inner]

    def arguments(self, *parameters: Tensor) -> list[Tensor]:
        own, *inner = self._with_own(parameters)
        linked = self.own.support.link_graph(own) if self.known is None else own
        return [linked, *self.inner.arguments(*inner)]

    def from_log_parameters(self, *logs: Tensor) -> list[Tensor]:
        own, *inner = self._with_own(logs)
        return [own, *self.inner.from_log_parameters(*inner)]

    def from_coordinates(self, *coordinates: Tensor) -> list[Tensor]:
        own, *inner = self._with_own(coordinates)
        return [own, *self.inner.from_coordinates(*inner)]

    def log_parameters(self, own: Tensor, *inner: Tensor) -> list[Tensor]:
        return self._free(own, self.inner.log_parameters(*inner))

    def to_coordinates(self, own: Tensor, *inner: Tensor) -> list[Tensor]:
        return self._free(own, self.inner.to_coordinates(*inner))

    @property
    def law(self) -> Formulas:
        return type(self)(self.inner.law, self.known)

    def __hash__(self) -> int:
        return hash((type(self), self.inner))

    def _written(self, recipe: str) -> str:
        fixed = "" if self.known is None else f".fix({self.own.name}={self.known:.15g})"
        return f"{recipe}({self.inner!r}){fixed}"


@dataclass(frozen=True, repr=False)
class WrappingRecipe(Recipe):
    """A recipe whose family is a `Wrapping`."""

    model: Recipe | Formulas

    def __post_init__(self) -> None:
        self.__dict__["model"] = as_ingredient(self.model)
        self.assemble(Asked())

    @property
    @abstractmethod
    def wrapping(self) -> type[Wrapping]:
        """The class of its family."""

    def assemble(self, asked: Asked) -> Assembly:
        own = self.wrapping.own
        formulas = dict(asked.formulas)
        formula = {own.name: formulas.pop(own.name)} if own.name in formulas else {}
        mine = {n: x for n, x in asked.known.items() if n.partition(":")[0] == own.name}
        others = {name: x for name, x in asked.known.items() if name not in mine}
        value = None if formula else mine.pop(own.name, None)
        is_a_part = asked.is_a_part or value is None
        inner = assembled(
            self.model, replace(asked, formulas=formulas, known=others, is_a_part=is_a_part)
        )
        if mine and not formula:
            raise DataError(f"{self!r} has no {next(iter(mine))!r} to fix.")
        if (
            value is not None
            and checked_values(self, [own], {own.name: value})[own.name] == own.neutral
        ):
            return inner
        return Assembly(
            self.wrapping(inner.family, value),
            {**formula, **inner.formulas},
            {**mine, **inner.known},
        )

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.model!r})"
