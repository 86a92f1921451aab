"""`approximate`: Bayes estimates from one sample, by one of the approximations."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayescens.bayes.approximations.catalog import (
    APPROXIMATIONS,
    approximated,
    checked_loss,
    is_outside,
    stated_priors,
)
from bayescens.bayes.approximations.importance import FEWEST_EFFECTIVE
from bayescens.bayes.approximations.lots import given_the_parameters
from bayescens.bayes.approximations.problem import Asked, Found
from bayescens.bayes.losses import Loss
from bayescens.bayes.priors.completing import complete_priors
from bayescens.bayes.priors.propriety import require_proper
from bayescens.classical.batch_estimates import BatchEstimates
from bayescens.classical.estimators.with_options import Estimator
from bayescens.classical.pooling import pooling_notes
from bayescens.data.batch import Batch
from bayescens.data.life_data import LifeData, as_data
from bayescens.model.binding import Stated, as_model
from bayescens.model.model import Model
from bayescens.results import quantities
from bayescens.results.model_checks import model_notes
from bayescens.results.quantities import Func
from bayescens.results.tails import Tails
from bayescens.schemes.replay.choosing import Replay
from bayescens.search.solution import Status, reason
from bayescens.support.arguments import Array, Seed, as_choice, as_generator, as_runs
from bayescens.support.errors import EstimationError
from bayescens.support.idle_options import refuse_idle
from bayescens.support.notes import Note, warn
from bayescens.support.public_calls import public

_DRAWS = 10_000
_MOST_DRAWS = 10_000_000
_FEW_TO_A_PARAMETER = 3
# Lindley's correction is doubted once it is more than so many standard errors of the MLE.
_LARGE_CORRECTION = 1.5


class Estimates(dict[str, float]):
    """Estimates by name."""

    effective_size: float | None = None


@public
def approximate(
    data: LifeData,
    model: Stated,
    priors: Mapping[str, Any] | str | None = None,
    method: str = "tierney-kadane",
    *,
    loss: Loss = "squared",
    reliability_at: ArrayLike = (),
    hazard_at: ArrayLike = (),
    quantiles: ArrayLike = (),
    derived: Mapping[str, Func] | None = None,
    given: Mapping[str, Any] | None = None,
    draws: int | None = None,
    random_seed: Seed = None,
) -> Estimates:
    """Give Bayes estimates by one of the approximations that papers compare.

    For a decision use `fit`, which has the whole posterior and checks it.

    Parameters
    ----------
    data : LifeData
        What the test recorded.
    model : Family or model
        The law of the lives, as in `fit`. The expansions are in its named parameters.
    priors : dict or "jeffreys", optional
        As in `fit`. A `Hyperprior` gives E-Bayes estimates. "jeffreys" is the prior from the
        expected information of the data's scheme.
    method : {"tierney-kadane", "lindley", "laplace", "importance"}, default "tierney-kadane"
        The first two have errors of order 1 / n², and Laplace's of order 1 / n. That of importance
        sampling falls with `draws`.
    loss : {"squared", "absolute"}, Linex or GeneralEntropy, default "squared"
        As in `Fit.point_estimate`. "absolute" is for "laplace" and "importance".
    reliability_at, hazard_at : array_like, optional
        Times at which to estimate these as well, under labels such as "reliability(500)".
    quantiles : array_like, optional
        Fractions failed whose times are to be estimated as well.
    derived : dict, optional
        By label, functions from a dict of the parameters to a number, to estimate as well.
    given : dict, optional
        For a regression, the conditions at which reliabilities, hazards and quantiles are wanted.
        With lots they may name a tested one. By default the lot is a new one.
    draws : int, optional
        For "importance" alone. By default 10,000.
    random_seed : int or Generator, optional
        For "importance", and for the replays behind Jeffreys' prior.

    Returns
    -------
    dict
        The estimates, by name or label. For "importance", its attribute ``effective_size`` is the
        number of equally weighted draws that they are worth.

    Raises
    ------
    DataError
        If an argument is not valid.
    EstimationError
        If there is no maximum to expand about, or an estimate falls outside its range.

    Warns
    -----
    InferenceWarning
        If the effective size is below 400, or the failures are too few, or Lindley's correction too
        large, for an expansion.

    Examples
    --------
    >>> priors = {"shape": bc.Gamma(4, 1), "scale": bc.Gamma(2, 4)}
    >>> found = bc.approximate(bc.datasets.load("flood"), bc.Weibull(), priors, "lindley")
    >>> round(found["scale"], 2)
    0.47
    """
    bound = as_model(model, as_data(data))
    checked_loss(as_choice(method, APPROXIMATIONS, "method"), loss)
    if method != "importance":
        refuse_idle(f'"{method}" draws nothing', 'use method="importance"', draws=draws)
    quantities.require_given_used(given, reliability_at, hazard_at, quantiles)
    size = as_runs(_DRAWS if draws is None else draws, "draws", least=100, most=_MOST_DRAWS)
    mle = _mle(data, bound, priors)
    near = mle.solution.point[:, 0] if mle.is_interior[0] else np.zeros(bound.size)
    wanted = quantities.named(
        derived, bound, near, reliability_at, quantiles, given, hazard_at=hazard_at
    )
    asked = Asked(wanted, loss, Tails.of(0.95), as_generator(random_seed), size)
    asked = _with_lots(asked, mle, method)
    warn(*pooling_notes(bound, data))
    return _estimates(mle, priors, method, asked)


def of_parameters(data: LifeData, model: Model, priors: Any, method: str, seed: Seed) -> Estimates:
    """Give the parameters' posterior means."""
    asked = Asked([quantities.parameters(model)], "squared", Tails.of(0.95), as_generator(seed))
    return _estimates(_mle(data, model, priors), priors, method, asked)


def _mle(data: LifeData, model: Model, priors: Any) -> BatchEstimates:
    batch = Batch.from_data(data)
    model.search_plan.check_data(batch)  # which refuses data that are impossible under it
    _, plain = stated_priors(model, priors)[0]
    require_proper(model, batch, complete_priors(model, batch, plain))
    scheme = data.scheme
    if isinstance(priors, str):
        scheme = Replay(data, model.covariates, model.family).scheme("Jeffreys' prior")
    return BatchEstimates(model, batch, scheme, Estimator(), Estimator().solve(model, batch))


def _with_lots(asked: Asked, mle: BatchEstimates, method: str) -> Asked:
    """Have the effect of a lot in question drawn, or for an expansion, integrated out."""
    of_a_lot = [x for x in asked.wanted if x.needs_effects]
    if method == "importance":
        return asked._replace(needs_effects=bool(of_a_lot))
    wanted = [
        given_the_parameters(x, mle.marginal.lots, mle.model.size, asked.loss)
        if x in of_a_lot
        else x
        for x in asked.wanted
    ]
    return asked._replace(wanted=wanted)


def _estimates(mle: BatchEstimates, priors: Any, method: str, asked: Asked) -> Estimates:
    is_interior = mle.statuses[0] == Status.CONVERGED and mle.is_interior[0]
    if not is_interior and (method == "lindley" or isinstance(priors, str)):
        why = "it is at a boundary, or on a flat ridge"
        if not mle.solution.exists[0]:
            why = reason(Status(mle.statuses[0]), mle.model, mle.batch)
        needs = "Lindley's formula" if method == "lindley" else "Jeffreys' prior"
        raise EstimationError(
            f"{needs} has no MLE to expand about: {why}. Use bc.fit with priors that you state."
        )
    found = approximated(mle, priors, method, asked, iter([(0, asked.rng)]))
    labels = [str(label) for quantity in asked.wanted for label in quantity.index]
    _require_usable(found, method, asked, labels)
    warn(*_doubts(mle, found, method, asked, labels))
    estimates = Estimates(zip(labels, found.estimate[0].tolist(), strict=True))
    if found.effective_size is not None:
        estimates.effective_size = float(found.effective_size.min())
    return estimates


def _require_usable(found: Found, method: str, asked: Asked, labels: list[str]) -> None:
    estimates = found.estimate[0]
    if found.status[0] == Status.OUT_OF_RANGE:
        j = int(is_outside(asked, estimates).argmax())
        value = (
            "no finite value" if np.isnan(estimates[j]) else f"the impossible {estimates[j]:.5g}"
        )
        raise EstimationError(
            f'"{method}" gives {value} for {labels[j]}: the posterior is too far from normal for '
            "it, or that expectation does not exist. Use bc.fit, or another loss."
        )
    if found.status[0] not in (Status.CONVERGED, Status.FEW_EFFECTIVE_DRAWS):
        raise EstimationError(
            f'"{method}" found no mode of the posterior to expand about. Use bc.fit, or priors '
            "whose densities stay finite at 0."
        )
    if np.isnan(estimates).any():
        raise EstimationError(
            f"The general entropy loss needs a positive quantity, but "
            f"{labels[int(np.isnan(estimates).argmax())]} may be negative. Use another loss."
        )


def _doubts(
    mle: BatchEstimates, found: Found, method: str, asked: Asked, labels: list[str]
) -> list[Note]:
    notes = list(mle.model.tested.notes)
    if mle.is_interior[0]:
        notes += model_notes(mle.model, mle.batch, mle.solution.point[:, 0])
    else:
        notes.append(
            Note(
                "no-mle",
                "These data have no MLE inside the parameters' range, so the priors decide the "
                "estimates, and the posterior is far from normal.",
                "Use bc.fit, which checks that.",
            )
        )
    if found.effective_size is not None and found.status[0] == Status.FEW_EFFECTIVE_DRAWS:
        notes.append(
            Note(
                "few-draws",
                f"The importance sample's effective size is {found.effective_size.min():.0f} for "
                f"{labels[int(found.effective_size.argmin())]}, of {asked.draws} draws, and under "
                f"{FEWEST_EFFECTIVE} is unreliable. An expectation may not exist.",
                "Take more draws, or use bc.fit.",
            )
        )
    if method != "importance" and mle.batch.failures.sum() < _FEW_TO_A_PARAMETER * mle.model.size:
        notes.append(
            Note(
                "few-failures-for-an-expansion",
                f"With {mle.batch.failures.sum():.0f} failures, an expansion for large samples "
                "may be far from the posterior's own estimates.",
                "Compare it with bc.fit.",
            )
        )
    if method == "lindley":
        moves = _moves(mle, found.estimate[0, : mle.model.size])
        if moves.max() > _LARGE_CORRECTION:
            notes.append(
                Note(
                    "expansion-too-far",
                    f"Lindley's formula moves {labels[int(moves.argmax())]} by {moves.max():.2g} "
                    "standard errors from the MLE, too far for an expansion, as happens under a "
                    "strong prior.",
                    'Use "tierney-kadane", or bc.fit.',
                )
            )
    return notes


def _moves(mle: BatchEstimates, estimates: Array) -> Array:
    """Give how many standard errors each parameter's estimate is from its MLE."""
    parameters = quantities.parameters(mle.model)
    with np.errstate(divide="ignore"):
        linked = parameters.link.forward(estimates)
    return np.abs(linked - mle.linked(parameters)[0]) / mle.standard_error(parameters)[0]
