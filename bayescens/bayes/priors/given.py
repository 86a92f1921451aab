"""The priors that a user gives, or a file holds, and the checks on them."""

import re
from collections.abc import Mapping
from typing import Any, TypeAlias

from pytensor.graph.basic import Variable

from bayescens.bayes.priors.base import Prior
from bayescens.bayes.priors.kinds import KINDS, kinds_for, within
from bayescens.families.parameter import REAL, Support
from bayescens.model.model import Model
from bayescens.model.prior_hints import Origin
from bayescens.model.scale_form import owners
from bayescens.support.arguments import as_choice, as_instance, shown
from bayescens.support.errors import DataError

Priors: TypeAlias = Mapping[str, Any]
"""One of our priors, or a ``pm.X.dist(...)``, for each parameter that is named."""

_FORM = re.compile(r"B[\d.]+")


def as_prior(stated: Any, support: Support = REAL) -> Prior:
    """Give one of our priors itself, and a PyMC distribution as one."""
    if isinstance(stated, Prior):
        return within(support, stated)
    from bayescens.bayes.priors.pymc_priors import PymcPrior

    return PymcPrior(stated, support)


def describe(stated: Any) -> str:
    """Give a prior, or whatever was given for one, as one line of text."""
    return as_prior(stated)._describe() if isinstance(stated, Prior | Variable) else repr(stated)


def from_record(record: dict[str, Any], parameter: str) -> Any:
    """Undo `Prior.to_record`."""
    for kind in KINDS.values():
        if (name := kind.__name__.lower()) in record:
            return kind(
                **record[name] | {"note": _stored_note(record, record[name].get("note", ""))}
            )
    from bayescens.bayes.priors import pymc_priors

    return pymc_priors.from_record(record["pymc"], parameter)


def _stored_note(record: dict[str, Any], words: str) -> str:
    """Before format 4 a default prior was known only by its note's words."""
    notes = [origin.value for origin in Origin]
    if "origin" in record:
        return next((note for note in notes if note.code == record["origin"]), words)
    return next((note for note in notes if note == words), words)


def checked_priors(model: Model, priors: Priors | None) -> dict[str, Any]:
    """Give the user's priors, after checking their names and types."""
    example = 'a dict by parameter, such as {"shape": bc.Gamma(2, 0.1)}'
    given = {} if priors is None else dict(as_instance(priors, Mapping, "priors", example))
    for name, prior in given.items():
        if name not in model.parameters and _FORM.fullmatch(str(name)):
            raise DataError(
                f"{model!r} has no parameter {name!r} to take a prior. It has "
                f"{', '.join(map(repr, model.parameters))}. If its family has that form, ask for "
                f'it, as in bc.Weibull("{name}").'
            )
        as_choice(name, model.parameters, f"prior name for {model!r}:")
        if isinstance(prior, Variable):
            from bayescens.bayes.priors.pymc_priors import check_distribution

            check_distribution(prior, name)
        elif not isinstance(prior, Prior) or prior._is_compiled:
            _check_own(model, model.parameters.index(name), prior)
    return given


def _check_own(model: Model, position: int, prior: Any) -> None:
    parameter = model.definitions[position]
    name = parameter.name
    kind, *others = kinds_for(parameter.support)
    if not issubclass(type(prior), (kind, *others)):
        raise DataError(
            f"The prior on {name} is {shown(prior)}. Give {kind._example}, or a PyMC distribution "
            f"such as pm.LogNormal.dist(0, 1). For a range use bc.{kind.__name__}.from_interval("
            "low, high), and for a known value the family's fix."
        )
    if prior.time_unit != 1 and not parameter.time_power:
        raise DataError(f"The prior on {name} has a time_unit, but {name} has no unit. Drop it.")
    if prior.of_scale and position not in owners(model.transform):
        raise DataError(
            f"The prior on {name} has of_scale, but {name} is not the scale in another form, as a "
            "rate, a theta or a B10 life is. Drop it."
        )
    if prior.of_scale and prior.time_unit != 1:
        raise DataError(f"The prior on {name} has both of_scale and a time_unit. Drop one.")
    if prior.plus and parameter.support is not REAL:
        raise DataError(f"The prior on {name} has a plus, but {name} is bounded. Drop it.")
    later = [one.name for one in model.definitions[position + 1 :] if one.support is REAL]
    for other in prior.plus:
        as_choice(other, later, f"later coefficient for {name}:")
