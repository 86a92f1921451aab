"""The priors that might have been chosen in place of the defaults, as ratios to those.

Each default is taken at half its strength: the square root of its density on the link's scale.
That halves its lean, and moves its end outward. Taking it away altogether would leave no posterior
where the likelihood levels off. Where it does level off, flatness in the logarithm is itself a
choice, so such a default is also tried with a lean toward lower values.

A parameter that changes the law's form, as the tilt does, is a special case. The laws near its
limits are all alike, so a weak prior spends its weight on them, and slights the laws between. So
it is also held near each of a ladder of values. A threshold's flat prior likewise favours the
long ridge toward 0, so it is also tried with a lean toward the first failure.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from bayescens.bayes.priors.gamma import Gamma
from bayescens.bayes.priors.joint import JointPrior
from bayescens.families.parameter import Role
from bayescens.model.prior_hints import Origin
from bayescens.support.arguments import Array

# Ratios that differ by less than this, in their logarithms, cannot move an answer much.
_EVEN = 0.05
# The lean divides by the square root of the parameter, within this of its median on the log scale.
_LEANING_RANGE = 2.0
# These are the means of gamma priors with this `a`.
_LADDER = 10 ** np.arange(-1, 3.1, 0.5)
_LADDER_A = 2.0
# A rung that leaves less than this share of the effective draws is at odds with the data.
_LEAST_SHARE = 0.05


class OtherPriors(NamedTuple):
    """Log ratios to the defaults, with the axes (prior, draw, sample). They are 0 where idle."""

    changed: list[str]
    """The parameter whose prior differs, in each of `as_weak` but the last."""
    as_weak: Array
    """In the last, all the defaults are at half strength."""
    ladder: Array
    """These are spanned whether or not they sway an answer."""

    @classmethod
    def of(cls, priors: JointPrior, points: Array, weights: Array) -> OtherPriors:
        """`points` has the axes (coordinate, draw, sample), and `weights` the last two."""
        halved = {}
        leaning = {}
        ladder = []
        pairs = zip(priors, priors.arguments(points), strict=True)
        for axis, ((parameter, prior), linked) in enumerate(pairs):
            if not prior._is_default:
                continue
            log_density = np.where(weights > 0, prior._log_kernel(linked), 0)
            if np.ptp(log_density, axis=0).max() > 2 * _EVEN:
                halved[parameter.name] = -log_density / 2
            if axis in priors.model.search_plan.bounded:
                ladder.append(_toward_the_first_failure(linked, weights))
            if not (is_mild := prior._has_origin(Origin.WEAKLY_IDENTIFIED)).any():
                continue
            leaning[parameter.name] = is_mild * _leaning_lower(linked, weights)
            if parameter.role is Role.EXTRA and isinstance(prior, Gamma):
                for mean in _LADDER:
                    ratio = Gamma(_LADDER_A, _LADDER_A / mean)._logp(linked) - log_density
                    if (is_used := is_mild & _leaves_enough(ratio, weights)).any():
                        ladder.append(np.where(is_used, ratio, 0))
        together = sum(halved.values(), np.zeros(weights.shape))
        as_weak = np.array([*halved.values(), *leaning.values(), together])
        return cls([*halved, *leaning], as_weak, np.reshape(ladder, (-1, *weights.shape)))


def _leaning_lower(logs: Array, weights: Array) -> Array:
    middle = np.quantile(logs, 0.5, axis=0, weights=weights, method="inverted_cdf")
    return np.asarray(-(logs - middle).clip(-_LEANING_RANGE, _LEANING_RANGE) / 2)


def _toward_the_first_failure(log_thresholds: Array, weights: Array) -> Array:
    """The highest threshold that has weight stands for that failure."""
    thresholds = np.where(weights > 0, np.exp(log_thresholds), 0)
    gaps = np.maximum(thresholds.max(axis=0) - thresholds, np.finfo(float).tiny)
    return _leaning_lower(np.log(gaps), weights)


def reweighted(weights: Array, log_ratios: Array) -> Array:
    """Give the draws' weights under each prior. The draws run down the last axis but one."""
    with np.errstate(divide="ignore"):
        return np.asarray(softmax(np.log(weights) + log_ratios, axis=-2))


def _leaves_enough(log_ratio: Array, weights: Array) -> Array:
    """Tell whether the share of effective draws that importance sampling would keep is enough."""
    new = reweighted(weights, log_ratio)
    old = weights / weights.sum(axis=0)
    inflation = np.divide(new**2, old, out=np.zeros(old.shape), where=old > 0).sum(axis=0)
    return np.asarray(inflation * _LEAST_SHARE < 1)
