"""`OneLaw`: a bare family, which gives all rows the same law."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bayescens.compiling.program import Tensor
from bayescens.compiling.running import evaluate
from bayescens.data.checks import Array
from bayescens.families.distribution import Distribution
from bayescens.families.formulas import Extra, Formulas
from bayescens.families.parameter import Parameter
from bayescens.model.base import Core, Submodel


@dataclass(frozen=True, repr=False)
class OneLaw(Core):
    """The simplest model. Its parameters are the family's."""

    family: Formulas
    recipe: Any = field(default=None, compare=False)

    @property
    def stated(self) -> Any:
        return self.recipe or self.family

    @cached_property
    def definitions(self) -> tuple[Parameter, ...]:
        return self.family.definitions

    def arguments(self, *point: Tensor) -> list[Tensor]:
        return self.family.from_coordinates(*point)

    def linked_graph(self, *point: Tensor) -> list[Tensor]:
        return self.family.log_parameters(*self.arguments(*point))

    def points_from_linked(self, linked: Array) -> Array:
        return np.array(evaluate(coordinates_from_linked, self.family, *linked))

    def at(self, **params: Any) -> Distribution:
        return Distribution.from_parameters(self.family, params)

    def point_of(self, law: Distribution) -> Array:
        return law.coordinates()

    @cached_property
    def plain(self) -> Core:
        return OneLaw(self.family.law)

    @property
    def extra(self) -> Extra | None:
        return self.family.extra

    def within(self, family: Formulas, prefix: str = "") -> Submodel:
        return Submodel.of(OneLaw(family), self, prefix)

    def limit_near(self, point: Array) -> Distribution:
        limit = self.extra and self.extra.limit
        if limit and self.family.is_composite and len(limit.parameters) < self.size:
            is_dropped = self.parameters[self.scanned[0]] not in self.family.innermost.parameters
            return (
                OneLaw(limit).laws(np.delete(point, self.scanned))
                if is_dropped
                else self.laws(point)
            )
        paper = limit and OneLaw(limit).paper
        return paper.laws(paper.through(self.laws(point))) if paper else self.laws(point)

    def __repr__(self) -> str:
        return repr(self.stated)


def coordinates_from_linked(family: Formulas, *linked: Tensor) -> list[Tensor]:
    """Give a family's coordinates as a graph of its parameters on their links' scales."""
    return family.to_coordinates(*family.from_log_parameters(*linked))
