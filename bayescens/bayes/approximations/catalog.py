"""The approximations by name, and what they all do with their priors and their results."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from bayescens.bayes.approximations import importance, jeffreys, laplace, lindley, tierney_kadane
from bayescens.bayes.approximations.hyperprior import plain_priors
from bayescens.bayes.approximations.problem import Asked, Found, Problem
from bayescens.bayes.losses import GeneralEntropy, Loss, as_loss
from bayescens.bayes.priors.completing import priors_for_samples
from bayescens.bayes.priors.given import checked_priors
from bayescens.bayes.priors.propriety import why_improper
from bayescens.classical.batch_estimates import BatchEstimates
from bayescens.model.model import Model
from bayescens.search.solution import Status
from bayescens.support.arguments import as_choice
from bayescens.support.errors import DataError

_ROUNDING = 1e-12
APPROXIMATIONS: dict[str, Callable[[Problem, Asked], Found]] = {
    "laplace": laplace.solve,
    "lindley": lindley.solve,
    "tierney-kadane": tierney_kadane.solve,
    "importance": importance.solve,
}


def checked_loss(method: str, loss: Loss) -> Loss:
    """Give the loss, if the method has an estimate under it."""
    if as_loss(loss) == "absolute" and method in ("lindley", "tierney-kadane"):
        raise DataError(
            f'"{method}" approximates expectations, and the absolute loss needs a median. Use '
            '"importance" or "laplace".'
        )
    return loss


def stated_priors(model: Model, priors: Any) -> list[tuple[float, dict[str, Any]]]:
    """Give the priors to average over, with their weights. Only hyperpriors give several."""
    if isinstance(priors, str):
        as_choice(priors, [jeffreys.JEFFREYS], "priors (or give a dict):")
        return [(1.0, {})]
    nodes = plain_priors(priors) if isinstance(priors, Mapping) else [(1.0, priors)]
    return [(weight, checked_priors(model, plain)) for weight, plain in nodes]


def approximated(
    mle: BatchEstimates,
    priors: Any,
    method: str,
    asked: Asked,
    each: Iterator[tuple[int, np.random.Generator]],
) -> Found:
    """Approximate for every sample. `each` gives the random numbers for its Jeffreys prior.

    An estimate outside its range is kept as it is, and its sample's status says so.
    """
    model, batch = mle.model, mle.batch
    weights, results = [], []
    with np.errstate(all="ignore"):
        joint = None
        if isinstance(priors, str):
            assert mle.scheme is not None
            joint = jeffreys.log_density(mle, mle.scheme, each)
        for weight, plain in stated_priors(model, priors):
            problem = Problem(mle, priors_for_samples(model, batch, plain), joint)
            weights.append(weight)
            results.append(APPROXIMATIONS[method](problem, asked))
            results[-1].status[why_improper(model, batch, plain) != ""] = Status.IMPROPER_POSTERIOR
    status = np.max([found.status for found in results], axis=0)
    has_estimates = np.isin(status, (Status.CONVERGED, Status.FEW_EFFECTIVE_DRAWS))
    estimate = np.tensordot(weights, [found.estimate for found in results], axes=1)
    estimate[~has_estimates] = np.nan
    if isinstance(asked.loss, GeneralEntropy):
        estimate[:, asked.ranges[0] < 0] = np.nan
    status[(status == Status.CONVERGED) & is_outside(asked, estimate).any(axis=1)] = (
        Status.OUT_OF_RANGE
    )
    sizes = [found.effective_size for found in results if found.effective_size is not None]
    ends = results[0].ends if len(results) == 1 else None
    return Found(estimate, status, ends, np.min(sizes, axis=0) if sizes else None)


def is_outside(asked: Asked, estimates: Any) -> Any:
    """Tell which estimates are no possible value, of those that the loss applies to."""
    low, high = asked.ranges
    applies = (low >= 0) | (not isinstance(asked.loss, GeneralEntropy))
    return applies & ~(
        (low <= estimates) & (estimates <= high + _ROUNDING) & np.isfinite(estimates)
    )
