"""`Regression`: the logarithm of a parameter is linear in a formula of covariates."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from bayescens.model.assembly import Assembly, ModeLabels
from bayescens.model.formulas.formula import Formula
from bayescens.model.spec import ModelSpec, as_spec, assembled, keywords
from bayescens.support.errors import DataError
from bayescens.support.public_calls import public


@public
@dataclass(frozen=True, init=False, repr=False)
class Regression(ModelSpec):
    """Lives that depend on a stress or a group, as in an accelerated test.

    The parameters are named "scale:Intercept", "scale:log(volts)" and so on. One that has no
    formula is the same for all units, and keeps its name.

    Parameters
    ----------
    family : Family or model
        The law of the lives at any one condition.
    **formulas : str
        By parameter, such as ``scale`` and ``shape``, the formula of its logarithm. It may hold
        columns, factors, interactions, ``log``, ``I(...)``, and ``arrhenius(temp, 'C')`` with the
        unit 'C', 'K' or 'F', whose coefficient is the activation energy in eV. A term
        ``(1 | lot)`` adds a normal effect for each lot, whose spread is "scale:sd(lot)".

    Attributes
    ----------
    parameters : tuple of str
        The parameters' names, if every covariate is a number. A result has those of levels too.

    Raises
    ------
    DataError
        If there is no formula, one names no parameter of the family, or one holds anything but the
        terms above. A formula is never run as code.

    Examples
    --------
    >>> bc.Regression(bc.Weibull(), scale="arrhenius(temp, 'C') + log(volts)").parameters
    ('shape', 'scale:Intercept', "scale:arrhenius(temp, 'C')", 'scale:log(volts)')
    """

    family: Any
    formulas: tuple[tuple[str, Formula], ...]

    def __init__(self, family: Any, **formulas: str | None) -> None:
        given = tuple((name, Formula(text)) for name, text in formulas.items() if text is not None)
        if not given:
            raise DataError('Give a formula, as in bc.Regression(family, scale="log(volts)").')
        self.__dict__.update(family=as_spec(family), formulas=given)
        self._assemble(ModeLabels())

    def _assemble(self, labels: ModeLabels) -> Assembly:
        formulas = dict(self.formulas)
        return assembled(self.family, labels.also(formulas)).with_formulas(self.family, formulas)

    @property
    def _texts(self) -> dict[str, str]:
        return {name: formula.text for name, formula in self.formulas}

    def _to_record(self, record_of: Callable[[Any], Any]) -> dict[str, Any]:
        return {"of": record_of(self.family), "formulas": self._texts}

    @classmethod
    def _from_record(cls, record: Mapping[str, Any], model_from: Callable[[Any], Any]) -> Self:
        return cls(model_from(record["of"]), **record["formulas"])

    def __repr__(self) -> str:
        return f"Regression({self.family!r}, {keywords(self._texts)})"
