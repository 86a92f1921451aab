"""What a posterior's draws say of a required life."""

import numpy as np

from bayescens.bayes.draws import Draws
from bayescens.bayes.sampling.effective_size import effective_size, halves
from bayescens.data.checks import Array


def probability_above(draws: Draws, is_above: Array) -> float:
    """Give a verdict's probability, from whether the life is above the requirement in each draw."""
    return float(np.mean(is_above))


def effective_draws(draws: Draws, lives: Array, level: float) -> float:
    """Give the independent draws that these are worth, for the share above the bound."""
    # Further out, too few draws lie beyond for their clustering to show.
    share = np.clip(1 - level, 0.05, 0.95)
    is_above = lives > np.quantile(lives, share, method="inverted_cdf")
    size = effective_size(halves(is_above.reshape(draws.shape).astype(float)))
    return float(np.clip(np.nan_to_num(size, nan=1), 1, len(lives)))
