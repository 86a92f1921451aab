"""From what a user states, to the `Model` that methods work on."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from bayescens.data.covariates import Covariates
from bayescens.data.life_data import LifeData, as_data
from bayescens.data.modes import names_in
from bayescens.families.base import Family
from bayescens.families.distribution import Distribution
from bayescens.families.fixed import Fixed
from bayescens.model.assembly import ModeLabels
from bayescens.model.conditional import ConditionalLaw
from bayescens.model.model import Model
from bayescens.model.spec import ModelSpec, as_spec, assembled
from bayescens.model.tested_range import require_stated_temperatures
from bayescens.schemes.base import Scheme
from bayescens.support.arguments import require_plain_text
from bayescens.support.docstrings import sharing
from bayescens.support.errors import DataError

Stated: TypeAlias = Family | Fixed | ModelSpec | Model
"""A family, or a model made from one."""
of_data_and_family = sharing("""
Parameters
----------
data : LifeData
    The test's results, from `read` or a scheme's `observe`.
family : Family or model
    The law of the lives, such as ``Weibull()``, or a model built on one, such as a `Regression`.
""")


def as_model(stated: Any, data: LifeData | None = None, names: Iterable[str] = ()) -> Model:
    """Give the model that a family or a spec makes of these data, and a model itself.

    With no data, the `names` of its parameters show any levels and modes.
    """
    if isinstance(stated, Model):
        return stated
    model = as_fitted_before(stated, data, names)
    codings = [effects.coding for effects in model.transform.coefficients.values()]
    if codings:
        require_stated_temperatures(
            codings, Covariates.of(None) if data is None else data._conditions
        )
    if data is not None:
        for coding in codings:
            coding.require_every_term()
    return model


def as_fitted_before(stated: Any, data: LifeData | None, names: Iterable[str] = ()) -> Model:
    """Give the model without the checks of a new one, since a saved fit must always open."""
    spec = as_spec(stated)
    if isinstance(spec, Family) and not isinstance(spec, ModelSpec):
        return _plain_model(spec, id(spec))
    if data is None or not isinstance(spec, ModelSpec):
        return assembled(spec, ModeLabels(names=tuple(names))).model_named(spec, tuple(names))
    labels = () if as_data(data)._causes is None else names_in(np.asarray(data._causes))
    for label in labels:
        require_plain_text(label, "The mode")
    assembly = spec._assemble(ModeLabels(labels))
    assembly.require_free(spec)
    return assembly.model_for(spec, data._conditions, data.count)


@lru_cache(maxsize=32)
def _plain_model(family: Family, _identity: int) -> Model:
    """A family that is fitted to many samples keeps what its model has worked out."""
    return assembled(family, ModeLabels()).model_named(family, ())


def model_of(truth: Distribution) -> Model:
    """Give the model that a law belongs to."""
    return truth._model if isinstance(truth, ConditionalLaw) else as_model(truth.family)


def centered_on(truth: Distribution, schemes: Iterable[Scheme]) -> Distribution:
    """Give the same truth, in the model that would be fitted to the data of these tests."""
    model = model_of(truth)
    if not model.covariates:
        return truth
    legs = [leg for scheme in schemes for leg in scheme._conditions_and_units()]
    for conditions, _ in legs:
        model.row_laws(conditions)  # which names any covariate that is missing
    rows = Covariates.joined([conditions.only(model.covariates) for conditions, _ in legs])
    assembly = model.spec._assemble(ModeLabels(model.family._modes))
    fitted = assembly.model_for(model.spec, rows, np.array([units for _, units in legs]))
    if set(fitted.parameters) != set(model.parameters):
        raise DataError(
            f"The test's levels give the parameters {list(fitted.parameters)}, but the truth has "
            f"{list(model.parameters)}. A factor's baseline is its first level in sorted order."
        )
    return fitted.at(**truth.params)
