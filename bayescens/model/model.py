"""`Model`: what every estimator, interval, sampler, study and plan works on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Variable

from bayescens.data.covariates import Covariates
from bayescens.families.base import Family
from bayescens.families.distribution import Distribution, checked_values
from bayescens.families.parameter import Parameter
from bayescens.model.conditional import ConditionalLaw
from bayescens.model.formulas.lot_effects import LotEffects
from bayescens.model.paper import Paper, paper_of
from bayescens.model.pivoting import Pivoting
from bayescens.model.row_laws import RowLaws
from bayescens.model.search_plan import SearchPlan
from bayescens.model.tested_range import TestedRange
from bayescens.model.transform import Transform
from bayescens.support.arguments import Array
from bayescens.support.pickling import state_without

# A fraction of 1, or a threshold of 0, is as near to that as floating point can tell.
_NEUTRAL = 740.0


@dataclass(frozen=True, repr=False)
class Model:
    """Named parameters, and the law that they give each row. A method holds its *points*."""

    transform: Transform
    spec: Any = field(default=None, compare=False)
    """What the user wrote. By default, the transform's family."""
    tested: TestedRange = field(default_factory=TestedRange, compare=False)

    def __post_init__(self) -> None:
        vars(self)["spec"] = self.spec or self.transform.stated_family

    @property
    def family(self) -> Family:
        """The formulas of the rows' laws."""
        return self.transform.family

    @property
    def definitions(self) -> tuple[Parameter, ...]:
        """The parameters, in the order of the coordinates."""
        return self.transform.definitions

    @property
    def parameters(self) -> tuple[str, ...]:
        """Their names."""
        return self.transform.parameters

    @property
    def size(self) -> int:
        """Their number."""
        return self.transform.size

    @property
    def covariates(self) -> tuple[str, ...]:
        """The columns of the data on which a row's law depends."""
        return self.transform.covariates

    @cached_property
    def search_plan(self) -> SearchPlan:
        """What a search needs to know."""
        return SearchPlan.of(self.transform)

    @property
    def paper(self) -> Paper | None:
        """The probability paper, if all rows have one law that is a straight line on one."""
        return paper_of(self.transform)

    @property
    def pivoting(self) -> Pivoting | None:
        """How estimates move with the truth, if they only shift and stretch."""
        return Pivoting.of(self.transform)

    def with_groups(self, groups: Sequence[LotEffects]) -> Model:
        """Give it with fewer groups, or with other levels in them."""
        return replace(self, transform=replace(self.transform, groups=tuple(groups)))

    def row_laws(self, covariates: Covariates) -> RowLaws:
        """Say which law each row has."""
        return RowLaws.of(self.transform, covariates)

    def laws(self, points: Array) -> Distribution:
        """Give the law at each point."""
        if self.transform.coefficients:
            return ConditionalLaw(self, points)
        return self.transform.laws(points)

    def at(self, **params: Any) -> Distribution:
        """Give the law at these values: numbers, or PyTensor variables."""
        transform = self.transform
        if not transform.coefficients:
            return Distribution._from_parameters(transform.stated_family, params)
        values = checked_values(self, self.definitions, params)
        pairs = list(zip(self.definitions, values.values(), strict=True))
        if any(isinstance(value, Variable) for value in values.values()):
            graphs = [x.support.link_graph.forward(pt.cast(value, "float64")) for x, value in pairs]
            return ConditionalLaw(self, transform.points_graph(graphs), values)
        with np.errstate(divide="ignore"):
            linked = np.broadcast_arrays(*(x.link.forward(value) for x, value in pairs))
        finite = np.nan_to_num(linked, posinf=_NEUTRAL, neginf=-_NEUTRAL)
        return ConditionalLaw(self, transform.points(finite), values)

    def point_of(self, law: Distribution) -> Array:
        """Give the coordinates of a law of this model."""
        if not self.transform.coefficients:
            return self.transform.point_at(law._arguments)
        if isinstance(law, ConditionalLaw) and law._model is self:
            return law._coordinates()[: self.size]
        return self.at(**law.params)._coordinates()

    @property
    def title(self) -> str:
        """The name for a figure or a page."""
        formulas = dict.fromkeys(
            f"{name.rpartition('.')[2]} by {effects.coding.formula.text}"
            for name, effects in self.transform.coefficients.items()
        )
        title = self.transform.stated_family.title
        return f"{title}, {' and '.join(formulas)}" if formulas else title

    def __getstate__(self) -> dict[str, Any]:
        return state_without(self, "search_plan")

    def __repr__(self) -> str:
        return repr(self.spec)
