"""Whether improper gamma priors leave a proper posterior."""

import numpy as np

from bayescens.bayes.priors.gamma import Gamma
from bayescens.bayes.priors.given import Priors
from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind
from bayescens.families.parameter import Role
from bayescens.model.model import Model
from bayescens.search.solution import Status, reason, screen
from bayescens.support.arguments import Array
from bayescens.support.errors import EstimationError


def why_improper(model: Model, batch: Batch, priors: Priors) -> Array:
    """Give, for each sample, why its posterior is not known to be proper: "" where it is."""
    why = np.full(len(batch), "", dtype=object)
    improper = {n: p for n, p in priors.items() if isinstance(p, Gamma) and not p._proper}
    if not improper:
        return why
    if model.paper is None or model.paper.time.is_linked:
        return why + "that can be checked only for a built-in family whose scale is free"
    if batch.truncated and not _has_untruncated_failure(batch):
        return why + "with truncated data the likelihood need not vanish at the extremes"
    by_role = {parameter.role: parameter.name for parameter in model.definitions}
    time, extra, slope = (by_role.get(role) for role in (Role.LOCATION, Role.EXTRA, Role.SLOPE))
    scan = model.search_plan.scan
    for name, prior in improper.items():
        if name == extra and scan and (scan.limit or slope):
            return (
                why + f"the likelihood levels off, and does not vanish, at extreme values of {name}"
            )
        if prior.a > 0 and name in (time, extra):
            return why + f"with b = 0 and a > 0, the prior on {name} can outgrow the likelihood"

    spread = slope or extra
    if spread:
        # As the shape goes to 0, each failure at a known time gives the likelihood a factor of the
        # shape, and the range of plausible log scales grows as 1 / shape.
        timed = batch.count[:, np.isin(batch.kind, (Kind.EXACT, Kind.INTERVAL))].sum(axis=1)
        needed = int(
            time in improper and (improper[time].of_scale or not model.paper.time.power_times)
        )
        on_the_spread = priors.get(spread)
        enough = timed + (on_the_spread.a if isinstance(on_the_spread, Gamma) else 1e-9) > needed
        why[~enough & (why == "")] = f"it takes at least {needed + 1} failures at known times"
    status = screen(model, batch)
    unbounded_spread = spread in improper and improper[spread].b == 0
    if time in improper or unbounded_spread:
        for code in (Status.NO_FAILURES, Status.NO_SURVIVAL):
            why[status == code] = reason(code, model, batch)
    if unbounded_spread:
        why[status == Status.ONE_TIME] = reason(Status.ONE_TIME, model, batch)
    return why


def _has_untruncated_failure(batch: Batch) -> bool:
    """Tell whether some failure, such as the first of some records, is free of truncation."""
    free = (batch.kind == Kind.EXACT) & (batch.count > 0)
    if batch.left_truncation is not None:
        free = free & (batch.left_truncation == 0)
    if batch.right_truncation is not None:
        free = free & np.isinf(batch.right_truncation)
    return bool(free.any(axis=1).all())


def require_proper(model: Model, batch: Batch, priors: Priors) -> None:
    """Refuse priors under which the posterior of one sample may be improper."""
    if why := why_improper(model, batch, priors)[0]:
        names = [
            f"{n} ~ {p!r}" for n, p in priors.items() if isinstance(p, Gamma) and not p._proper
        ]
        raise EstimationError(
            f"The improper prior {' and '.join(names)} is refused, because the posterior would be "
            f"improper or is not known to be proper: {why}. Use a proper prior, such as "
            "bc.Gamma.from_interval(lower, upper)."
        )
