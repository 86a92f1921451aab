"""The classical estimates, side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayescens.classical.estimate import Estimate, quiet_estimate
from bayescens.classical.estimators.catalog import ESTIMATORS
from bayescens.classical.estimators.with_options import Estimator
from bayescens.data.life_data import LifeData
from bayescens.model.model import Model
from bayescens.support.errors import EstimationError
from bayescens.support.idle_options import refuse_idle, unless_default


def all_estimates(
    data: LifeData,
    model: Model,
    as_published: bool = False,
    methods: Sequence[str] | None = None,
    **rk_options: Any,
) -> dict[str, Estimate | str]:
    """Give each method's estimate, or the reason why it has none."""
    results: dict[str, Estimate | str] = {}
    usual = [name for name, definition in ESTIMATORS.items() if definition.is_compared]
    for method in usual if methods is None else methods:
        estimator = Estimator(method, as_published, rk_options if method == "rk" else {})
        try:
            results[method] = quiet_estimate(data, model, estimator)
        except EstimationError as error:
            results[method] = str(error)
    return results


def require_options_used(
    model: Model, as_published: bool, methods: Sequence[str] | None = None, **rk_options: Any
) -> None:
    """Refuse options of `all_estimates` that no method would take for this model."""
    names = ESTIMATORS if methods is None else methods
    published = unless_default(as_published, False)
    if model.covariates or (model.search_plan.inner and as_published):
        reason = f"AMLE, LSE and RK do not apply to {model!r}"
        refuse_idle(reason, as_published=published, **rk_options)
    if not any(ESTIMATORS[name].published for name in names):
        refuse_idle("each of these methods has only one form", as_published=published)
    if "rk" not in names:
        refuse_idle('only "rk" takes it', 'add "rk" to methods', **rk_options)


def comparison_row(result: Estimate | str, model: Model) -> list[Any]:
    """Give the parameters, the log-likelihood and the status."""
    if isinstance(result, str):
        return [*[np.nan] * (model.size + 1), result]
    return [*result.params.values(), result.loglik, result.status]
