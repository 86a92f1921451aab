"""`Population`: the units of one kind within a model, which all have one law."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from bayescens.data.cells import key_of
from bayescens.data.covariates import Covariates, described, label
from bayescens.data.life_data import LifeData, labelled, rows_of
from bayescens.data.modes import UNKNOWN, label_of, positions
from bayescens.families.distribution import Distribution
from bayescens.families.nesting import nested, rebuilt
from bayescens.families.parameter import Role
from bayescens.model.formulas.lot_term import NEW, TYPICAL
from bayescens.model.model import Model
from bayescens.model.predictors import Predictors
from bayescens.model.row_laws import RowLaws
from bayescens.model.transform import InnerTransform
from bayescens.support.arguments import Array, as_choice, as_instance, shown
from bayescens.support.errors import DataError


@dataclass(frozen=True, eq=False)
class Selection:
    """What has been said of the units in question."""

    conditions: Covariates = field(default_factory=lambda: Covariates.of(None))
    only: str | None = None
    """The one failure mode in question."""
    removed: tuple[str, ...] = ()
    """The failure modes that are taken away."""
    component: str | None = None
    """The one component of a mixture in question."""

    def modes_in(self, model: Model) -> list[str]:
        """Give the model's modes that are left."""
        return [x for x in model.family._modes if x not in self.removed and self.only in (None, x)]

    def mode(self, model: Model, name: Any) -> Selection:
        """Keep one mode."""
        return replace(self, only=self._named(model, name))

    def without(self, model: Model, name: Any) -> Selection:
        """Take one mode away."""
        narrowed = replace(self, removed=(*self.removed, self._named(model, name)))
        if not narrowed.modes_in(model):
            raise DataError(f"Without {name!r} no mode is left, so nothing would fail.")
        return narrowed

    def _named(self, model: Model, name: Any) -> str:
        if not model.family._modes:
            raise DataError(f"{model!r} has no failure modes. For those, fit bc.Modes(family).")
        spelled = {key_of(mode): mode for mode in self.modes_in(model)}
        return as_choice(spelled.get(key_of(label_of(name)), name), spelled.values(), "mode")

    def of_component(self, model: Model, number: Any) -> Selection:
        """Keep one component."""
        family = self.part_of(model).transform.family
        mixtures = [inner for _, inner in nested(family) if inner._components]
        if len(mixtures) != 1 or self.component or family._modes:
            remedy = "Take one mode first." if mixtures else "For those, fit bc.Mixture(family, 2)."
            raise DataError(f"{family!r} is not one mixture with components. {remedy}")
        return replace(self, component=as_choice(str(number), mixtures[0]._components, "component"))

    def part_of(self, model: Model) -> InnerTransform:
        """Give the transform of the modes that are left, and of any one component."""
        part = self._of_modes(model)
        if self.component is None:
            return part
        key = f"{self.component}."
        place = next(prefix for prefix, inner in nested(part.transform.family) if inner._components)
        family = rebuilt(
            part.transform.family, lambda _, x: x._inner_families[key] if x._components else x
        )
        return part.narrowed_to(family, place + key)

    def _of_modes(self, model: Model) -> InnerTransform:
        if self.only is None and not self.removed:
            effect_axes = [j for axes in model.transform.effect_axes.values() for j in axes]
            return InnerTransform(model.transform, list(range(model.size)), "", effect_axes)
        prefixes = [f"{mode}." for mode in self.modes_in(model)]

        def narrowed(_: str, family: Any) -> Any:
            if prefixes[0] not in family._inner_families:
                return family
            kept = {prefix: family._inner_families[prefix] for prefix in prefixes}
            return family._around(kept) if self.only is None else kept[prefixes[0]]

        prefix = "" if self.only is None else prefixes[0]
        return model.transform.part(rebuilt(model.family, narrowed), prefix)

    def given(self, model: Model, values: Mapping[str, Any] | None) -> Selection:
        """Add values of covariates, and those of any factors that a lot lies within."""
        if values is None:
            return self
        as_instance(values, Mapping, "The conditions", 'a dict such as {"temp": 55}')
        for name, value in values.items():
            if not model.covariates:
                raise DataError(
                    f"{model!r} does not depend on {name}. For that, fit bc.Regression(family, "
                    f"scale={name!r})."
                )
            as_choice(name, model.covariates, "covariate")
            if np.array(value, dtype=object).ndim:
                raise DataError(
                    f"{name} is {shown(value)}, but it must be one value. Ask for each."
                )
        meant = {name: model.tested.meant_by(name, value) for name, value in values.items()}
        implied = model.tested.implied_by(Covariates.of(meant))
        unstated = {name: x for name, x in implied.items() if name not in self.conditions.columns}
        return replace(self, conditions=self.conditions | Covariates.of(unstated | meant))

    def otherwise(self, model: Model, level: str) -> Selection:
        """Put this level, new or typical, in each group that has none."""
        unnamed = [x for x in model.transform.grouped if x not in self.conditions.columns]
        return self.given(model, dict.fromkeys(unnamed, level))

    def in_any_lot(self) -> Selection:
        """Forget the levels that are new or typical, in which no unit was tested."""
        named = [name for name, x in self.conditions.row().items() if x not in (NEW, TYPICAL)]
        return replace(self, conditions=self.conditions.only(named))

    def laws_of_rows(self, model: Model, points: Array) -> Distribution:
        """Give the laws of the modes that are left, which may still differ from row to row."""
        part = self.part_of(model)
        if part.transform is model.transform:
            return model.laws(points)
        return Model(part.transform).laws(points[part.with_effects])

    def matches(self, conditions: Covariates) -> Array:
        """Tell which rows are such units."""
        matches = np.ones(conditions.rows, dtype=bool)
        for name, value in self.conditions.row().items():
            levels, which = conditions.only([name]).distinct()
            labels = np.array([label(level) for level in levels.columns[name].tolist()])
            matches &= (labels == label(value))[which]
        return matches

    def rows_in(self, data: LifeData) -> LifeData | None:
        """Give the rows of such units, if any were tested."""
        matches = self.matches(data._conditions)
        return rows_of(data, np.flatnonzero(matches)) if matches.any() else None

    def failures_in(self, model: Model, data: LifeData) -> Array:
        """Tell which rows are failures of such units, of the modes that are left."""
        is_failure = self.matches(data._conditions) & np.isfinite(data.upper)
        if data._causes is None or (self.only is None and not self.removed):
            return is_failure
        return is_failure & self._is_own(model, data._causes)

    def _is_own(self, model: Model, causes: Array) -> Array:
        kept = [j for j, name in enumerate(model.family._modes) if name in self.modes_in(model)]
        return np.isin(positions(causes, model.family._modes), kept)

    def as_seen(self, model: Model, data: LifeData) -> LifeData | None:
        """Give those rows, with the failures of any other mode as survivors."""
        rows = None if self.component else self.rows_in(data)
        if rows is None or rows._causes is None or (self.only is None and not self.removed):
            return rows
        is_own = self._is_own(model, rows._causes)
        if not len(used := np.flatnonzero(is_own | (rows.lower > 0))):
            return None
        upper = np.where(is_own, rows.upper, np.inf)[used]
        ceiling = np.where(is_own, rows.right_truncation, np.inf)[used]
        seen = rows_of(rows, used, upper=upper, right_truncation=ceiling)
        return labelled(seen, causes=np.where(is_own, rows._causes, UNKNOWN)[used])

    def __str__(self) -> str:
        without = [f"without {name}" for name in self.removed]
        modes = without if self.only is None else [f"mode {self.only}"]
        component = self.component and f"component {self.component}"
        return ", ".join(filter(None, [described(self.conditions.row()), *modes, component]))


class Population(NamedTuple):
    """The model of that one law, and its coordinates from the whole model's."""

    model: Model
    points: Predictors

    @classmethod
    def of(cls, model: Model, selection: Selection) -> Population:
        """Narrow a model, or say which covariates are missing."""
        part = selection.part_of(model)
        law, predictors = RowLaws.of(part.transform, selection.conditions)
        return cls(Model(law), predictors.within(part.with_effects))

    @property
    def is_in_a_lot(self) -> bool:
        """Whether its law has the effect of a tested or a new lot."""
        return bool(self.points.groups)

    def ratio_has_effects(self, other: Population) -> bool:
        """Tell whether a ratio of the two's lives depends on any lot. A shared scale cancels."""
        own, others = ([(x.inner, *x.outer) for x in y.points.groups] for y in (self, other))
        roles = {self.model.definitions[inner].role for inner, _ in own}
        is_one_scale = roles <= {Role.LOCATION} and not (own and self.model.transform.parts)
        return own != others or not is_one_scale
