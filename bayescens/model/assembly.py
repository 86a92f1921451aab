"""`Assembly`: what any nesting of specs comes to. With data, or names, it becomes a `Model`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from bayescens.data.covariates import Covariates
from bayescens.families.base import Family
from bayescens.families.fixed import known_values
from bayescens.families.nesting import nested, rebuilt, with_coordinates
from bayescens.families.parameter import Role
from bayescens.model.compound import Compound
from bayescens.model.formulas.coefficients import Coefficients
from bayescens.model.formulas.formula import INTERCEPT, Coding, Formula
from bayescens.model.formulas.lot_effects import LotEffects
from bayescens.model.model import Model
from bayescens.model.tested_range import TestedRange
from bayescens.model.transform import Transform
from bayescens.support.arguments import Array, as_choice, require_plain_text
from bayescens.support.errors import DataError

T = TypeVar("T")


class ModeLabels(NamedTuple):
    """What shows the failure modes to a model that gives each of them the same family."""

    in_data: tuple[str, ...] | None = None
    """None if there are no data."""
    names: tuple[str, ...] = ()
    """The names of any parameters that the user has written."""

    def also(self, names: Iterable[str]) -> ModeLabels:
        """Add such names."""
        return self._replace(names=(*self.names, *names))


class Assembly(NamedTuple):
    """A family, the formulas of its parameters, and the known parameters and coefficients."""

    family: Family
    formulas: Mapping[str, Formula]
    known: Mapping[str, float]

    @property
    def _names(self) -> list[str]:
        return [parameter.name for parameter in self.family._definitions]

    def _by_full_name(self, owner: object, values: Mapping[str, T]) -> dict[str, T]:
        """A name with no mode or component before it stands for that of each not named itself."""
        names = self._names
        prefixes = list(dict.fromkeys(prefix for prefix, _ in nested(self.family) if prefix))
        shared = {}
        for name, value in values.items():
            stem = name.partition(":")[0]
            having = [prefix for prefix in prefixes if prefix + stem in names]
            if having and stem not in names:
                is_served = [
                    any(x.startswith(y) or y.startswith(x) for y in having) for x in prefixes
                ]
                if not all(is_served):
                    noun = "mode" if self.family._modes else "component"
                    raise DataError(
                        f"In {owner!r} the {noun} {prefixes[is_served.index(False)][:-1]!r} has no "
                        f"{stem}. Name the {noun} that is meant, as in "
                        f"**{{'{having[0]}{name}': ...}}."
                    )
                shared[name] = {prefix + name: value for prefix in having}
        spread = {name: value for each in shared.values() for name, value in each.items()}
        return spread | {name: value for name, value in values.items() if name not in shared}

    def with_formulas(self, owner: object, formulas: Mapping[str, Formula]) -> Assembly:
        """Add formulas, after checking their names."""
        formulas = self._by_full_name(owner, formulas)
        free = {x.name: x for x in self.family._definitions if x.name not in self.known}
        for name in formulas:
            as_choice(name, free, f"parameter of {owner!r} for a formula:")
            if name in self.formulas:
                raise DataError(f"{name} has two formulas. Give it one, with the terms of both.")
            if free[name].role is Role.THRESHOLD:
                raise DataError("The threshold cannot follow a formula. Fit each group by itself.")
        formulas = {**self.formulas, **formulas}
        with_coordinates(self.family, self.known, formulas)  # which refuses some forms
        return self._replace(formulas=formulas)

    def fixing(self, owner: object, known: Mapping[str, float]) -> Assembly:
        """Add known values, after checking those that are not coefficients."""
        known = self._by_full_name(owner, known)
        known_values(owner, self.family, self._of_parameters(known))
        return self._replace(known={**self.known, **known})

    def _of_parameters(self, known: Mapping[str, float]) -> dict[str, float]:
        terms = tuple(f"{name}:" for name in self.formulas)
        return {name: x for name, x in known.items() if not f"{name}:".startswith(terms)}

    def require_free(self, spec: object) -> None:
        """Refuse a model that has nothing to estimate."""
        if set(self._names) <= set(self._of_parameters(self.known)):
            raise DataError(f"{spec!r} has no parameter left to estimate. Fix fewer of them.")

    def model_named(self, spec: object, names: tuple[str, ...]) -> Model:
        """Give the model that has these parameters, with no data to center it on."""
        effects = {}
        for name, formula in self.formulas.items():
            coding = formula.coded_by(_within(name, dict.fromkeys([*names, *self.known])))
            effects[name] = Coefficients.about_zero(name, coding, self._coefficients(name, coding))
        return Model(self._transform(effects, self._groups), spec)

    def model_for(self, spec: object, conditions: Covariates, count: Array) -> Model:
        """Give the model for rows with these conditions and counts."""
        if not self.formulas:
            return Model(self._transform({}), spec)
        read = dict.fromkeys(name for x in self.formulas.values() for name in x.covariates)
        for name in read:
            _require_column(name, conditions)
        groups = [
            replace(x, grouping=x.grouping.of_rows(conditions).checked()) for x in self._groups
        ]
        steps = conditions.only(read).steps()[1]
        rows = Covariates.joined(steps)
        effects = {}
        for name, formula in self.formulas.items():
            coding = formula.coded_for(rows)
            for column in coding.columns:
                require_plain_text(column.name, "The term")
            fixed = self._coefficients(name, coding)
            effects[name] = Coefficients.fitted_to(
                name, coding, fixed, rows, np.tile(count, len(steps))
            )
        tested = TestedRange.of(rows, [x.coding for x in effects.values()])
        return Model(self._transform(effects, groups), spec, tested)

    @property
    def _groups(self) -> list[LotEffects]:
        formulas = {name: self.formulas[name] for name in self._names if name in self.formulas}
        return [
            LotEffects(name, x) for name, formula in formulas.items() for x in formula.groupings
        ]

    def _transform(
        self, effects: Mapping[str, Coefficients], groups: Sequence[LotEffects] = ()
    ) -> Transform:
        if not (self.known or effects):
            return Transform(self.family)
        known = self._of_parameters(self.known)

        def without_idle(prefix: str, family: Any) -> Any:
            """A wrapper has no effect where its parameter is neutral, as a fraction of 1 is."""
            for parameter in family._own_parameters:
                if known.get(prefix + parameter.name, np.nan) == parameter.neutral:
                    del known[prefix + parameter.name]
                    return family._inner_families[""]
            return family

        family = rebuilt(self.family, without_idle)
        return Transform.of(family, known_values(family, family, known), effects, groups)

    def _coefficients(self, parameter: str, coding: Coding) -> dict[str, float]:
        """Give the known coefficients of one formula, by column."""
        slopes = [f"{parameter}:{x.name}" for x in coding.columns if x.name != INTERCEPT]
        for name in self.known:
            if name == f"{parameter}:{INTERCEPT}":
                raise DataError(
                    f"{name} cannot be fixed, since formulas are centred on the data. Choose "
                    "another coefficient to fix, or give it a narrow bc.Normal prior."
                )
            if name == parameter:
                raise DataError(
                    f"{name} follows a formula, so it has no one value to fix. Drop the formula, "
                    f"or fix a coefficient: {', '.join(map(repr, slopes))}."
                )
            if name in (group.spread for group in self._groups):
                raise DataError(
                    f"{name} cannot be fixed. Give it a narrow prior, such as "
                    "bc.Gamma.from_mean_sd(0.3, 0.01), or for a spread of 0 drop the term."
                )
            if name.startswith(f"{parameter}:"):
                as_choice(name, slopes, "coefficient to fix:")
        return _within(parameter, self.known)


def side_by_side(compound: Compound, parts: Mapping[str, Assembly]) -> Assembly:
    """Assemble it around these, whose names take their keys as prefixes."""
    formulas = {key + name: x for key in parts for name, x in parts[key].formulas.items()}
    known = {key + name: x for key in parts for name, x in parts[key].known.items()}
    return Assembly(compound._around({key: parts[key].family for key in parts}), formulas, known)


def _within(parameter: str, values: Mapping[str, Any]) -> dict[str, Any]:
    prefix = f"{parameter}:"
    return {name.removeprefix(prefix): x for name, x in values.items() if name.startswith(prefix)}


def _require_column(name: str, conditions: Covariates) -> None:
    if not conditions:
        raise DataError(
            f"The formula reads {name!r}, but the data have no covariates. Add it with "
            f"data.assign(...), or bc.read(file, covariates=[{name!r}])."
        )
    as_choice(name, conditions.columns, "column in the formula:")
