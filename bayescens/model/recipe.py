"""`Recipe`: a model as a user states it, before any data settle its levels and its centre.

Recipes nest. Formulas and known values are handed down to the families at the bottom, so whatever
the nesting, the result is one family, and a formula for some of its parameters.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from bayescens.data.checks import Array, as_choice, as_number, require_plain_text
from bayescens.data.covariates import Covariates
from bayescens.data.errors import DataError
from bayescens.families.base import as_family
from bayescens.families.distribution import Distribution
from bayescens.families.fixed import Fixed
from bayescens.families.formulas import Formulas
from bayescens.families.rewritten import InLogs
from bayescens.model.base import Model
from bayescens.model.effects import Effects
from bayescens.model.formula import INTERCEPT, Coding, Formula
from bayescens.model.linear import Linear
from bayescens.model.one_law import OneLaw
from bayescens.model.tested import Tested


@dataclass(frozen=True)
class Asked:
    """What the recipes around one ask of it."""

    formulas: Mapping[str, Formula] = field(default_factory=dict)
    known: Mapping[str, float] = field(default_factory=dict)
    is_a_part: bool = False
    """Whether the whole has other parameters, so that all of these may be known."""
    labels: tuple[str, ...] | None = None
    """The modes in the data, or None if there are no data."""
    names: tuple[str, ...] = ()
    """With no data, the names of the parameters, if they are known."""


class Assembly(NamedTuple):
    """A family, the formulas of its parameters, and the coefficients that are known."""

    family: Formulas
    formulas: Mapping[str, Formula]
    known: Mapping[str, float]


class Recipe(ABC):
    """A model that wraps a family or another model. It goes wherever a family goes."""

    @abstractmethod
    def assemble(self, asked: Asked) -> Assembly:
        """Give the family and the formulas that it stands for."""

    @property
    def parameters(self) -> tuple[str, ...]:
        """The parameters' names, if every covariate is a number. A result has those of levels."""
        return self.model_named(()).parameters

    def at(self, /, **params: Any) -> Distribution:
        """Give the law at given values of the parameters.

        It serves as a truth to simulate or plan by, or for `CensoredLife` in a PyMC model.

        Parameters
        ----------
        **params : float, array_like or PyTensor variable
            A value for every parameter. Give names such as "scale:Intercept" in a dict, after
            ``**``.

        Returns
        -------
        Distribution
            With a regression, its ``given(**conditions)`` is the law at one value of each
            covariate.

        Raises
        ------
        DataError
            If a name is unknown or left out, or a number is outside its parameter's range.

        Examples
        --------
        >>> model = bc.Regression(bc.Weibull(), scale="log(volts)")
        >>> law = model.at(**{"shape": 2, "scale:Intercept": 9, "scale:log(volts)": -3})
        >>> law.given(volts=2)
        Weibull().at(shape=2, scale=1012.89)
        """
        return self.model_named(tuple(params)).at(**params)

    def fix(self, /, **known: Any) -> Recipe:
        """Give the model with some parameters known, for example from earlier tests.

        Parameters
        ----------
        **known : float
            Values of parameters, or of coefficients other than an intercept, by name.

        Returns
        -------
        model
            The model of the other parameters. It goes wherever a family goes, and has `at` and
            `fix` too.

        Raises
        ------
        DataError
            If nothing is named, or a parameter is unknown or out of range. A coefficient's name is
            checked later, when the model is used.

        Examples
        --------
        >>> bc.Regression(bc.Weibull(), scale="log(volts)").fix(shape=2).parameters
        ('scale:Intercept', 'scale:log(volts)')
        """
        return Known(self, {name: as_number(value, name) for name, value in known.items()})

    def model_named(self, names: tuple[str, ...]) -> Model:
        """Give the model that has these parameters, with no data to center it on."""
        family, formulas, known = self.assemble(Asked(names=names))
        effects = {}
        for name, formula in formulas.items():
            coding = formula.coded_by(_within(name, dict.fromkeys([*names, *known])))
            effects[name] = Effects.about_zero(name, coding, _known(name, coding, known))
        return Linear(family, effects, self, Tested({}, [])) if effects else OneLaw(family, self)

    def model_for(
        self, conditions: Covariates, count: Array, labels: tuple[str, ...] = ()
    ) -> Model:
        """Give the model for rows with these conditions, counts and modes."""
        for label in labels:
            require_plain_text(label, "The mode")
        family, formulas, known = self.assemble(Asked(labels=labels))
        if not family.parameters:
            raise DataError(f"{self!r} has no parameter left to estimate. Fix fewer of them.")
        if not formulas:
            return OneLaw(family, self)
        read = dict.fromkeys(name for formula in formulas.values() for name in formula.covariates)
        for name in read:
            _require_column(name, conditions)
        steps = conditions.only(read).steps()[1]
        rows = Covariates.joined(steps)
        effects = {}
        for name, formula in formulas.items():
            coding = formula.coded_for(rows)
            for column in coding.columns:
                require_plain_text(column.name, "The term")
            fixed = _known(name, coding, known)
            effects[name] = Effects.fitted_to(name, coding, fixed, rows, np.tile(count, len(steps)))
        return Linear(family, effects, self, Tested.of(rows, [e.coding for e in effects.values()]))


@dataclass(frozen=True, repr=False)
class Known(Recipe):
    """The result of ``model.fix(...)``."""

    model: Recipe
    known: Mapping[str, float] = field(hash=False)

    def __post_init__(self) -> None:
        if not self.known:
            raise DataError("Name a parameter to fix, as in fix(shape=2).")
        self.assemble(Asked())

    def assemble(self, asked: Asked) -> Assembly:
        return self.model.assemble(replace(asked, known={**self.known, **asked.known}))

    def __repr__(self) -> str:
        return f"{self.model!r}.fix({keywords(self.known)})"


def keywords(values: Mapping[str, Any]) -> str:
    """Write keyword arguments as Python takes them."""
    if all(name.isidentifier() for name in values):
        return ", ".join(f"{name}={value!r}" for name, value in values.items())
    return f"**{dict(values)!r}"


def as_ingredient(model: Any) -> Recipe | Formulas:
    """Give what a recipe may wrap: another one, or a family as it is now."""
    return model if isinstance(model, Recipe) else as_family(model)


def assembled(model: Recipe | Formulas, asked: Asked) -> Assembly:
    """Assemble a recipe, or apply what is asked to a plain family."""
    if isinstance(model, Recipe):
        return model.assemble(asked)
    if model.is_composite and (asked.formulas or asked.known):
        raise DataError(f"{model!r} is the family of a fitted law. State the model itself.")
    for name in asked.formulas:
        as_choice(name, model.parameters, f"parameter of {model!r} for a formula:")
    coefficients = {n: x for n, x in asked.known.items() if n.partition(":")[0] in asked.formulas}
    if known := {name: x for name, x in asked.known.items() if name not in coefficients}:
        whole, earlier = (model.whole, model.known) if isinstance(model, Fixed) else (model, {})
        model = Fixed(
            whole,
            earlier | known,
            asked.is_a_part and len(earlier | known) == len(whole.parameters),
        )
    if not _are_coordinates(model, set(asked.formulas)):
        model = InLogs(model)
    return Assembly(model, asked.formulas, coefficients)


def _are_coordinates(family: Formulas, names: set[str]) -> bool:
    """Tell whether these parameters' logarithms can vary as the family's own coordinates do."""
    if not names or family.time_parameter is None:
        return True
    if family.power_of_time_varies and family.slope_parameter in names:
        raise DataError(
            f"The unit of {family.time_parameter} depends on the shape, so in this form the shape "
            'cannot follow a formula. Use the form "scale".'
        )
    if names == {family.time_parameter}:
        return not family.power_of_time_varies
    return family.extra is None and family.time_parameter in ("scale", "rate")


def _within(parameter: str, values: Mapping[str, Any]) -> dict[str, Any]:
    prefix = f"{parameter}:"
    return {name.removeprefix(prefix): x for name, x in values.items() if name.startswith(prefix)}


def _known(parameter: str, coding: Coding, known: Mapping[str, float]) -> dict[str, float]:
    slopes = [f"{parameter}:{column.name}" for column in coding.columns if column.name != INTERCEPT]
    for name in known:
        if name == f"{parameter}:{INTERCEPT}":
            raise DataError(
                f"{name} cannot be fixed, since formulas are centred on the data. Choose another "
                "coefficient to fix, or give it a narrow bc.Normal prior."
            )
        if name == parameter or name.startswith(f"{parameter}:"):
            as_choice(name, slopes, "coefficient to fix:")
    return _within(parameter, known)


def _require_column(name: str, conditions: Covariates) -> None:
    if not conditions:
        raise DataError(
            f"The formula reads {name!r}, but the data have no covariates. Add it with "
            f"data.assign(...), or bc.read(file, covariates=[{name!r}])."
        )
    as_choice(name, conditions.columns, "column in the formula:")
