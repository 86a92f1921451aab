"""`ModelSpec`: a model as a user writes it, before any data settle its levels and its centre.

Specs nest. Whatever the nesting, the result is one family, formulas for some of its parameters, and
values for others.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from bayescens.data.covariates import Covariates
from bayescens.families.base import Family
from bayescens.families.distribution import Distribution
from bayescens.families.fixed import Fixed
from bayescens.model.assembly import Assembly, ModeLabels
from bayescens.model.tested_range import require_stated_temperatures
from bayescens.support.arguments import as_instance, as_number
from bayescens.support.errors import DataError
from bayescens.support.public_calls import public


@public
class ModelSpec(ABC):
    """A model that wraps a family or another model. It goes wherever a family goes."""

    @abstractmethod
    def _assemble(self, labels: ModeLabels) -> Assembly:
        """Give the family, the formulas and the known values that it stands for."""

    @abstractmethod
    def _to_record(self, record_of: Callable[[Any], Any]) -> dict[str, Any]:
        """Describe it as JSON. `record_of` does so for what it wraps."""

    @classmethod
    @abstractmethod
    def _from_record(cls, record: Mapping[str, Any], model_from: Callable[[Any], Any]) -> Self:
        """Undo `to_record`."""

    @property
    def parameters(self) -> tuple[str, ...]:
        """The parameters' names, if every covariate is a number. A result has those of levels."""
        return self._assemble(ModeLabels()).model_named(self, ()).parameters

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
        names = tuple(params)
        model = self._assemble(ModeLabels(names=names)).model_named(self, names)
        codings = (effects.coding for effects in model.transform.coefficients.values())
        require_stated_temperatures(codings, Covariates.of(None))
        return model.at(**params)

    def fix(self, /, **known: Any) -> Any:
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


@dataclass(frozen=True, repr=False)
class Known(ModelSpec):
    """The result of ``model.fix(...)``."""

    _model: ModelSpec
    _known: Mapping[str, float] = field(hash=False)

    def __post_init__(self) -> None:
        if not self._known:
            raise DataError("Name a parameter to fix, as in fix(shape=2).")
        assembly = self._assemble(ModeLabels())
        if not assembly.family._modes:  # the data may bring further modes
            assembly.require_free(self)

    def _assemble(self, labels: ModeLabels) -> Assembly:
        return self._model._assemble(labels.also(self._known)).fixing(self._model, self._known)

    def _to_record(self, record_of: Callable[[Any], Any]) -> dict[str, Any]:
        return {"of": record_of(self._model), "known": dict(self._known)}

    @classmethod
    def _from_record(cls, record: Mapping[str, Any], model_from: Callable[[Any], Any]) -> Self:
        return model_from(record["of"]).fix(**record["known"])

    def __repr__(self) -> str:
        return f"{self._model!r}.fix({keywords(self._known)})"


def keywords(values: Mapping[str, Any]) -> str:
    """Write keyword arguments as Python takes them."""
    if all(name.isidentifier() for name in values):
        return ", ".join(f"{name}={value!r}" for name, value in values.items())
    return f"**{dict(values)!r}"


def as_spec(stated: Any) -> Any:
    """Give a model as it was written, or a family as it is now. Refuse anything else."""
    if isinstance(stated, ModelSpec):
        return stated
    example = "a family such as bc.Weibull() or bc.InverseWeibull(), with the parentheses"
    return (
        stated if isinstance(stated, Fixed) else as_instance(stated, Family, "family", example)
    )._frozen()


def assembled(stated: Any, labels: ModeLabels) -> Assembly:
    """Assemble the result of `as_spec`."""
    if isinstance(stated, ModelSpec):
        return stated._assemble(labels)
    family, known = stated._whole_and_known()
    return Assembly(family, {}, known)
