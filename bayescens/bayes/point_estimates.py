"""Bayes estimates from draws, each given or refused by name."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from bayescens.bayes.draws import Draws
from bayescens.bayes.expectations import TOLERANCE, allowed_move, fewest_draws, moves_by_far_tails
from bayescens.bayes.losses import GeneralEntropy, Linex, Loss, applies, bayes_estimate
from bayescens.bayes.sampling.effective_size import effective_size, halves
from bayescens.results.quantities import Quantity
from bayescens.support.arguments import Array
from bayescens.support.errors import EstimationError

# A default prior may move an expectation by this part of the interquartile range. For a normal
# posterior that is a tenth of the 95% interval, as for any other answer.
_LARGEST_MOVE = 0.3
_MEDIAN = 'use the median, from point_estimate("absolute")'


class PointEstimates(dict[str, float]):
    """Estimates by name. Asking for one that was refused raises the reason."""

    def __init__(self, estimates: Mapping[str, float], refused: Mapping[str, str]) -> None:
        super().__init__(estimates)
        self.refused = dict(refused)

    def __missing__(self, name: str) -> float:
        raise EstimationError(self.refused[name]) if name in self.refused else KeyError(name)


def of_draws(draws: Draws, quantity: Quantity, loss: Loss) -> PointEstimates:
    """Estimate each entry of a quantity."""
    values = draws.values(quantity).T
    equal = np.full(values.shape, -np.log(values.shape[1]))
    estimates, supports = bayes_estimate(loss, values, equal)
    if loss == "absolute":
        return PointEstimates(dict(zip(quantity.index, estimates.tolist(), strict=True)), {})
    moves = np.zeros(len(quantity))
    if tails := draws.far_tails:
        moves = moves_by_far_tails(tails, draws.model, quantity, loss, estimates[None])[0]
    found = PointEstimates({}, {})
    for j, name in enumerate(quantity.index):
        if why := _objection(draws, loss, values[j], estimates[j], supports[j], moves[j]):
            what = "posterior mean" if loss == "squared" else f"{loss} estimate"
            found.refused[name] = f"There is no {what} of {name}: {why}."
        else:
            found[name] = float(estimates[j])
    return found


def _objection(
    draws: Draws, loss: Loss, values: Array, estimate: float, support: float, move: float
) -> str:
    """Say why an expectation is not to be given, with the remedy."""
    if not applies(loss, values):
        return (
            f"that loss needs a positive quantity, and this reaches {values.min():g}. Use another"
        )
    if lacking := int((~np.isfinite(values)).sum()):
        return f"it has no finite value in {lacking} of the {len(values)} draws. Instead {_MEDIAN}"
    if not np.ptp(values):
        return ""
    spread = np.ptp(np.quantile(values, [0.25, 0.75])) or values.std()
    if not move <= allowed_move(loss, spread, np.asarray(estimate)):
        return (
            "the expectation is infinite, or rests on a far tail of the posterior that the draws "
            f"seldom reach. State priors that end sooner, or {_MEDIAN}"
        )
    if not support >= fewest_draws(len(values)):
        return (
            f"it would rest on about {np.nan_to_num(support, nan=1):.0f} of the {len(values)} "
            f"draws. Take more draws, or {_MEDIAN}"
        )
    if not (error := _error(loss, values.reshape(draws.shape), estimate)) <= TOLERANCE * spread:
        return (
            f"its Monte Carlo error, {error:.2g}, is over {TOLERANCE:.0%} of the interquartile "
            f"range. Take more draws, or {_MEDIAN}"
        )
    weights = draws.influence.weights / draws.influence.weights.sum(axis=1, keepdims=True)
    with np.errstate(divide="ignore"):
        others, _ = bayes_estimate(loss, values, np.log(weights))
    if (shift := np.abs(others - estimate).max()) > _LARGEST_MOVE * spread:
        return (
            f"a default prior decides it, since another as weak moves it by {shift:.2g}. State "
            f"what you know in priors, or {_MEDIAN}"
        )
    return ""


def _error(loss: Loss, chains: Array, estimate: float) -> float:
    """Give the Monte Carlo standard error, from each draw's influence on the estimate."""
    with np.errstate(all="ignore"):
        influence = chains - estimate
        if isinstance(loss, Linex):
            influence = np.expm1(-loss.a * influence) / loss.a
        elif isinstance(loss, GeneralEntropy):
            influence = estimate * np.expm1(-loss.q * np.log(chains / estimate)) / loss.q
        unit = np.abs(influence).max()
        scaled = influence / unit
        return float(unit * scaled.std() / np.sqrt(effective_size(halves(scaled))))
