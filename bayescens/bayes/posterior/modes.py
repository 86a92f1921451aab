"""The modes of a posterior. Priors at odds with the data may make one of their own."""

from collections.abc import Iterator, Sequence

import numpy as np

from bayescens.bayes.posterior.standardizer import UpperBounds, freed, unbounded
from bayescens.bayes.priors.joint import JointPrior
from bayescens.data.batch import Batch
from bayescens.families.parameter import Role
from bayescens.likelihood.log_likelihood import Likelihood
from bayescens.likelihood.objective import Objective
from bayescens.model.model import Model
from bayescens.search.highest_maximum import first_guess, interior_only, with_modes_in_order
from bayescens.search.newton import Optimum, Smooth, maximize
from bayescens.support.arguments import Array

_FAILURES_TO_A_PARAMETER = 5
_LOG_OF_A_LOW_SLOPE = -1.0


def highest_mode(ends: Sequence[Optimum], model: Model, batch: Batch) -> Optimum:
    """Give each sample's highest among the `modes`."""
    best, *others = ends
    for found in others:
        is_peak = with_modes_in_order(interior_only(found, model, batch), model, batch).converged
        has_one = with_modes_in_order(best, model, batch).converged
        better = is_peak & (~has_one | (found.value > best.value + 1e-6))
        best = Optimum(*(np.where(better, a, b) for a, b in zip(found, best, strict=True)))
    return best


def modes(
    priors: JointPrior,
    batch: Batch,
    likelihood: Likelihood,
    prior: Objective,
    upper_bounds: UpperBounds,
) -> list[Optimum]:
    """Give where a search from the data's side ends, and then those from the priors' side.

    The points are in values that have no upper bounds.
    """
    model, center = priors.model, priors.center(len(batch))
    density = likelihood + prior
    extra = model.search_plan.usual(batch)
    if extra is not None and not model.search_plan.inner:
        extra = np.where(
            np.isfinite(of_the_prior := center[model.search_plan.scanned]), of_the_prior, extra
        )
    function = unbounded(density, upper_bounds)
    from_data = maximize(function, freed(first_guess(density, model, batch, extra), upper_bounds))
    if has_a_round_likelihood(model) and not upper_bounds.any:
        # Then a mode where the priors are near their own top has no rival.
        drop = np.abs(prior(center).value - prior(from_data.point).value)
        has_many_failures = batch.failures.sum(axis=1) >= _FAILURES_TO_A_PARAMETER * model.size
        if (from_data.converged & has_many_failures & (drop < model.size)).all():
            return [from_data]
    patience = 60 if from_data.converged.all() else 400
    starts = _near_the_priors(function, model, freed(center, upper_bounds), from_data.point)
    return [from_data, *(maximize(function, start, iterations=patience) for start in starts)]


def has_a_round_likelihood(model: Model) -> bool:
    """Tell whether it is one law of a location and a slope, or a regression on one."""
    plan = model.search_plan
    return plan.is_round and not (plan.scanned or plan.inner or model.transform.groups)


def _near_the_priors(
    function: Smooth, model: Model, center: Array, otherwise: Array
) -> Iterator[Array]:
    """Give the priors' center, and the same with a law that is so wide that it reaches the data."""
    # One step usually leads to where the density is concave, and native code can take over.
    yield maximize(function, center, iterations=1).point
    slopes = [j for j, parameter in enumerate(model.definitions) if parameter.role is Role.SLOPE]
    if 0 < len(slopes) < model.size:
        wide = np.where(np.isfinite(center), center, otherwise)
        wide[slopes] = _LOG_OF_A_LOW_SLOPE
        held = np.delete(np.arange(model.size), slopes).tolist()
        yield maximize(function, wide, held=held, iterations=20).point
