"""How much a forecast would differ under another family that fits about as well."""

from contextlib import suppress
from typing import Any

import numpy as np

from bayescens.data.batch import Batch
from bayescens.data.life_data import LifeData
from bayescens.families.base import Family
from bayescens.families.laws.lognormal import LogNormal
from bayescens.families.laws.weibull import Weibull
from bayescens.families.nesting import nested, rebuilt
from bayescens.likelihood.log_likelihood import with_likeliest_effects
from bayescens.model.model import Model
from bayescens.model.population import Selection
from bayescens.model.transform import Transform
from bayescens.results.forecasts.counts import Exposed, Period, expected_counts
from bayescens.search.maximum_likelihood import maximum_likelihood, where_possible
from bayescens.support.errors import DataError, EstimationError
from bayescens.support.notes import Note

_REMEDY = "To allow for that, fit several families and forecast from bc.average."


def other_forecast(
    model: Model,
    center: Any,
    data: LifeData,
    selection: Selection,
    blocks: list[Exposed],
    period: Period,
) -> Note:
    """Put the Weibull or the lognormal in the model's place, and say what each then expects."""

    def expected(model: Model, point: Any) -> float:
        laws = selection.laws_of_rows(model, point[:, None])
        return float(expected_counts(laws, blocks, [period])[0])

    own = expected(model, center)
    batch = Batch.from_data(data)
    found = []
    for family in (Weibull(), LogNormal()):
        with suppress(DataError, EstimationError):
            if other := _with_family(model, family):
                solution = where_possible(maximum_likelihood, other, batch)
                if solution.exists[0]:
                    point = with_likeliest_effects(other, batch, solution.point)[:, 0]
                    found.append((family.title, expected(other, point)))
    if not (found and own > 0):
        return Note("other-family", "", _REMEDY)
    title, count = max(found, key=lambda pair: abs(np.log(pair[1] / own)))
    return Note(
        "other-family",
        f"Under the {title} law {count:,.0f} failures are expected, against {own:,.0f} under this "
        f"one: {abs(count / own - 1):.0%} {'more' if count > own else 'fewer'}.",
        _REMEDY,
    )


def _with_family(model: Model, family: Family) -> Model | None:
    """Give nothing if that is the same model, or has no parameter for one of its formulas."""
    transform = model.transform
    leaves = [inner for _, inner in nested(transform.family) if not inner._inner_families]
    if all(type(leaf) is type(family) for leaf in leaves):
        return None
    changed = rebuilt(transform.family, lambda _, inner: inner if inner._inner_families else family)
    if not set(transform.coefficients) <= {parameter.name for parameter in changed._definitions}:
        return None
    return Model(Transform.of(changed, {}, transform.coefficients, transform.groups))
