"""Bayes estimates that are expectations, given only where they exist and are settled."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp, ndtri

from bayescens.bayes.losses import GeneralEntropy, Loss, bayes_estimate
from bayescens.bayes.posterior.far_tails import FarTails
from bayescens.model.model import Model
from bayescens.results.quantities import Quantity
from bayescens.results.tails import Tails
from bayescens.support.arguments import Array

TOLERANCE = 0.1
"""An expectation is settled if it is known to within this part of the interquartile range."""
_FEWEST_DRAWS = 100
_ROUNDING = 1e-9


def fewest_draws(size: int) -> float:
    """Give the number of `size` draws on which an expectation must rest."""
    return min(_FEWEST_DRAWS, size / 10)


def allowed_move(loss: Loss, spread: Array, estimates: Array) -> Array:
    """Give the move that leaves an estimate settled, from the interquartile range.

    The entropy loss judges ratios, and its estimate can lie far below a wide range.
    """
    if isinstance(loss, GeneralEntropy):
        spread = np.minimum(spread, np.abs(estimates))
    return np.asarray(TOLERANCE * spread)


def moves_by_far_tails(
    tails: FarTails, model: Model, quantity: Quantity, loss: Loss, estimates: Array
) -> Array:
    """Give how far a tail would move each estimate. They have the axes (sample, entry)."""
    values = tails.values(model, quantity)
    logs = np.where(np.isnan(values), -np.inf, tails.log_weights[:, None])
    # A value beyond floating point counts as the nearest within it, which understates the move.
    largest = np.finfo(float).max
    values = np.nan_to_num(values, nan=1.0, posinf=largest, neginf=-largest)
    if isinstance(loss, GeneralEntropy):
        values = np.where(values == 0, np.finfo(float).tiny, values)
    bulk = np.broadcast_to(estimates[..., None, None], (*values.shape[:-1], 1))
    logs = np.concatenate([np.zeros(bulk.shape), logs], axis=-1)
    logs -= logsumexp(logs, axis=-1, keepdims=True)
    with np.errstate(all="ignore"):
        moved, _ = bayes_estimate(loss, np.concatenate([bulk, values], axis=-1), logs)
        return np.asarray(np.abs(moved - estimates[..., None]).max(axis=-1))


def rest_on(
    far: FarTails, model: Model, wanted: Sequence[Quantity], loss: Loss, table: Array, tails: Tails
) -> Array:
    """Tell which estimates the far tails would move. `table` has them, and then both ends."""
    estimates, lower, upper = table
    each = np.split(estimates, np.cumsum([len(quantity) for quantity in wanted])[:-1], axis=1)
    pairs = zip(wanted, each, strict=True)
    moves = np.hstack([moves_by_far_tails(far, model, x, loss, own) for x, own in pairs])
    spread = (upper - lower) * 2 * ndtri(0.75) / np.ptp(ndtri(tails))
    allowed = allowed_move(loss, spread, estimates) + _ROUNDING * np.abs(estimates)
    return np.isfinite(estimates) & ~(moves <= allowed)
