"""The probability that each failure mode is the one that ends a life."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy.special import log_expit, logit

from bayescens.compiling.running import evaluate
from bayescens.families.distribution import Distribution
from bayescens.families.parameter import LOGIT
from bayescens.numerics.integration import log_integrals
from bayescens.results.quantities import Quantity
from bayescens.support.arguments import Array

LawsAt: TypeAlias = Callable[[Array], Distribution]

# Log odds of a mode's own cdf, given that it strikes by the age in question.
_PANELS = np.array([-700, -200, -80, -36, -20, -11, -6, -3, -1, 1, 3, 6, 11, 20, 36])


def mode_probabilities(
    whole: LawsAt, alone: Sequence[LawsAt], names: Sequence[str], age: float
) -> Quantity:
    """Integrate the other modes' survival over each mode's own law, up to `age`."""

    def entry(j: int) -> Quantity:
        def compute(points: Array) -> Array:
            flat = points.reshape(len(points), -1)
            chances = _probability(whole(flat), alone[j](flat), j, age)
            return logit(np.minimum(chances, 1)).reshape(points.shape[1:])

        return Quantity(index[[j]], compute, LOGIT, has_pivot=False, takes="points", is_costly=True)

    def compute(points: Array) -> Array:
        last = points.shape[-1] - 1
        return np.stack(
            [entry(j).compute(points[..., min(j, last)]) for j in range(len(names))], axis=-1
        )

    index = pd.Index(names, name="mode")
    return Quantity(
        index, compute, LOGIT, has_pivot=False, takes="points", is_costly=True, alone=entry
    )


def _probability(whole: Distribution, mode: Distribution, position: int, age: float) -> Array:
    log_cdf = mode.logcdf(age) + np.zeros(mode._array_shape)
    log_survival = mode.logsf(age) + np.zeros(mode._array_shape)
    family = whole._unfixed

    def integrand(which: Array, odds: Array) -> Array:
        # The survival at each node, as a sum of two positive terms.
        late = np.logaddexp(log_survival[which], log_cdf[which] + log_expit(-odds))
        early = log_cdf[which] + log_expit(odds)
        v = np.where(early < -1, np.log(-np.log1p(-np.exp(early))), np.log(-late))
        y = mode._pick(which)._log_quantile(v).clip(-700, 700)
        arguments = whole._pick(which)._arguments
        (spared,) = evaluate(type(family)._log_spared, family, y, position, *arguments)
        return spared + log_expit(odds) + log_expit(-odds)

    return np.exp(log_cdf + log_integrals(integrand, len(log_cdf), _PANELS))
