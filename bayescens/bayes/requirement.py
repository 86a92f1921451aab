"""What a posterior's draws say of a required life."""

import numpy as np

from bayescens.bayes.draws import Draws
from bayescens.bayes.sampling.effective_size import effective_size, halves
from bayescens.results.tails import Tails
from bayescens.support.arguments import Array


def probability_above(draws: Draws, lives: Array, life: float, level: float) -> tuple[float, float]:
    """Give the least probability under the priors that the bound spans.

    The second result is the share of the draws' worth that reweighting to that prior keeps.
    """
    moves = draws.guard.moves(lives[:, None], Tails.of(level, "lower"))[:, 0]
    weights = np.vstack([np.ones(len(lives)), draws.guard.weights_to_span(moves, len(lives))])
    weights /= weights.sum(axis=1, keepdims=True)
    least = weights[np.argmin(weights @ (lives > life))]
    return float(np.average(lives > life, weights=least)), float(1 / (least @ least) / len(lives))


def effective_draws(draws: Draws, lives: Array, level: float) -> float:
    """Give the independent draws that these are worth, for the share above the bound."""
    # Further out, too few draws lie beyond for their clustering to show.
    share = np.clip(1 - level, 0.05, 0.95)
    is_above = lives > np.quantile(lives, share, method="inverted_cdf")
    size = effective_size(halves(is_above.reshape(draws.shape).astype(float)))
    return float(np.clip(np.nan_to_num(size, nan=1), 1, len(lives)))
