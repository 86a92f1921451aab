"""How much a forecast would differ under another family that fits about as well."""

from contextlib import suppress
from typing import Any

import numpy as np

from bayescens.classical import lots
from bayescens.classical.batch_estimates import BatchEstimates
from bayescens.classical.estimators.with_options import Estimator
from bayescens.data.batch import Batch
from bayescens.data.life_data import LifeData
from bayescens.families.base import Family
from bayescens.families.laws.lognormal import LogNormal
from bayescens.families.laws.weibull import Weibull
from bayescens.families.nesting import nested, rebuilt
from bayescens.model.model import Model
from bayescens.model.population import Narrowing
from bayescens.model.transform import Transform
from bayescens.results.forecasts.counts import Exposed, Period, expected_counts
from bayescens.support.errors import DataError, EstimationError

_REMEDY = "To allow for that, fit several families and forecast from bc.average."


def other_forecast(
    model: Model,
    center: Any,
    data: LifeData,
    narrowing: Narrowing,
    blocks: list[Exposed],
    period: Period,
) -> str:
    """Put the Weibull or the lognormal in the model's place, and say what each then expects."""

    def expected(model: Model, point: Any) -> float:
        laws = narrowing.laws_of_rows(model, point[:, None])
        return float(expected_counts(laws, blocks, [period])[0])

    own = expected(model, center)
    batch = Batch.from_data(data)
    found = []
    for family in (Weibull(), LogNormal()):
        with suppress(DataError, EstimationError):
            if other := _with_family(model, family):
                solution = Estimator().solve(other, batch)
                if solution.exists[0]:
                    fitted = BatchEstimates(other, batch, None, Estimator(), solution)
                    point = lots.with_likeliest_effects(fitted)[:, 0]
                    found.append((family.title, expected(other, point)))
    if not (found and own > 0):
        return _REMEDY
    title, count = max(found, key=lambda pair: abs(np.log(pair[1] / own)))
    return (
        f"Under the {title} law {count:,.0f} failures are expected, against {own:,.0f} under this "
        f"one: {abs(count / own - 1):.0%} {'more' if count > own else 'fewer'}. {_REMEDY}"
    )


def _with_family(model: Model, family: Family) -> Model | None:
    """Give nothing if that is the same model, or has no parameter for one of its formulas."""
    transform = model.transform
    leaves = [inner for _, inner in nested(transform.family) if not inner._inner_families]
    if all(type(leaf) is type(family) for leaf in leaves):
        return None
    changed = rebuilt(transform.family, lambda _, inner: inner if inner._inner_families else family)
    if not set(transform.effects) <= {parameter.name for parameter in changed._definitions}:
        return None
    return Model(Transform.of(changed, {}, transform.effects, transform.groups))
