"""The interval methods by name, and the choice among them."""

from bayescens.classical.intervals import no_failures
from bayescens.classical.intervals.auto import Auto
from bayescens.classical.intervals.base import (
    Ends,
    IntervalMethod,
    OneEstimate,
    Replays,
    WithoutReplays,
)
from bayescens.classical.intervals.bootstrap import Bootstrap, Percentile, Studentized
from bayescens.classical.intervals.calibrated import Calibrated
from bayescens.classical.intervals.exact import Exact
from bayescens.classical.intervals.profile import PROFILE
from bayescens.classical.intervals.wald import Log, Wald
from bayescens.results.quantities import Quantity
from bayescens.results.tails import Tails
from bayescens.support.arguments import as_choice
from bayescens.support.errors import EstimationError
from bayescens.support.idle_options import refuse_idle

INTERVAL_METHODS: dict[str, IntervalMethod] = {
    method.name: method
    for method in (
        Log(),
        Wald(),
        PROFILE,
        Bootstrap(),
        Exact(),
        Calibrated(),
        Auto(),
        Percentile(),
        Studentized(),
    )
}
FOR_ANY_ESTIMATOR = [name for name, x in INTERVAL_METHODS.items() if x.is_for_any_estimator]


def interval_ends(
    one: OneEstimate, quantity: Quantity, tails: Tails, name: str | None, replays: Replays
) -> Ends:
    """Give the intervals by the method of this name, or by the default."""
    name = "auto" if name is None else name
    method = INTERVAL_METHODS[as_choice(name, INTERVAL_METHODS, "interval method")]
    if isinstance(method, WithoutReplays):
        reason = f'a "{name}" interval replays nothing'
        refuse_idle(reason, 'use method="bootstrap"', replications=replays.replications)
    if name == "auto" and one.fitted.model.transform.groups:
        reason = "the default interval of a model with lots replays nothing"
        refuse_idle(reason, 'use method="bootstrap"', replications=replays.replications)
    if not method.is_for_any_estimator:
        one.require_mle(f'A "{name}" interval')
    if one.data.n_failures:
        return method.ends(one, quantity, tails, replays)
    if name not in ("auto", "exact"):
        raise EstimationError(
            f'With no failures there is no "{name}" interval. Leave out method, which gives the '
            "exact one-sided bound."
        )
    return Ends(*no_failures.interval(one.fitted, quantity, tails), "exact")
