"""The default intervals of the two-parameter exponential, from its two pivots.

In units of the scale, the time on test from the threshold to the first failure is a standard
exponential. That from there to the last of r failures is an independent gamma of shape r - 1. Each
pair of their values leads back to one law, and a quantity's interval is its range over those laws.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from bayescens.classical.intervals.base import Ends, OneEstimate
from bayescens.data.batch import Batch
from bayescens.results.quantities import Quantity
from bayescens.results.tails import Tails
from bayescens.search.shifted_exponential import ShiftedExponential, first_failure, time_on_test
from bayescens.support.arguments import Array

# The pairs are a Fibonacci lattice, which covers the square of their probabilities evenly.
_PAIRS, _STRIDE = 10_946, 6765
# That the threshold is not negative may narrow an interval, at this share of an end's risk.
_SHARE_OF_THE_RISK = 0.2
# The step of a derivative by the threshold, as a share of the first failure's time.
_STEP = 1e-4


def _pairs(shape: float) -> tuple[Array, Array]:
    """Give values of the gamma and of the exponential."""
    steps = np.arange(_PAIRS)
    gammas = gammaincinv(shape, (steps + 0.5) / _PAIRS) if shape else np.zeros(_PAIRS)
    exponentials = -np.log((steps * _STRIDE % _PAIRS + 0.5) / _PAIRS)
    return gammas, exponentials


class _Laws(NamedTuple):
    """One for each pair. A threshold may be negative, which no model allows."""

    threshold: Array
    scale: Array

    @classmethod
    def behind(cls, batch: Batch, shape: float) -> _Laws:
        """Give those that lead to the one sample, where the gamma has this shape."""
        gammas, exponentials = _pairs(shape)
        with np.errstate(divide="ignore"):
            scale = time_on_test(batch, first_failure(batch)) / gammas
        return cls(_age_before_the_first_failure(batch, scale * exponentials), scale)


def _age_before_the_first_failure(batch: Batch, time: Array) -> Array:
    """Give the age from which so much `time` on test passed until then."""
    first, count = first_failure(batch)[0], batch.count[0]
    entry = np.zeros(batch.width) if batch.left_truncation is None else batch.left_truncation[0]
    ages = np.concatenate([entry, batch.time[0], [0, first]]).clip(max=first)
    order = np.argsort(ages, kind="stable")
    at_risk = np.concatenate([count, -count, [0, 0]])[order].cumsum()[:-1]
    passed = np.append(0, (at_risk * np.diff(ages[order]))[::-1].cumsum())
    # Before age 0, those units go on that were watched from new. Where none was, nothing does.
    from_new = max(count[entry == 0].sum(), 1e-9)
    return np.interp(time, passed, ages[order][::-1]) - np.maximum(time - passed[-1], 0) / from_new


def _shapes(one: OneEstimate) -> list[float]:
    """Under a clock the next failure was on its way, so the gamma has r - 1 or r, as a count's."""
    failures, scheme = one.data.n_failures, one.replay.known
    return [failures - 1] if scheme and scheme._stops_on_failures else [failures - 1, failures]


def ends(one: OneEstimate, form: ShiftedExponential, quantity: Quantity, tails: Tails) -> Ends:
    """Give the intervals, which always reach the estimate."""
    found = [quantity.natural(one.fitted.linked(quantity)[0])]
    with np.errstate(all="ignore"):
        for shape in _shapes(one):
            found += _over_the_laws(
                one, form, _Laws.behind(one.fitted.batch, shape), quantity, tails
            )
    return Ends(np.fmin.reduce(found), np.fmax.reduce(found), "pivotal")


def _over_the_laws(
    one: OneEstimate, form: ShiftedExponential, laws: _Laws, quantity: Quantity, tails: Tails
) -> list[Array]:
    """Give values that the interval must reach.

    To raise each negative threshold to 0 would leave the ends on the side of short lives too high.
    So there the quantity also goes on in a straight line, as a quantile does exactly. But it goes
    no further than a threshold of 0 takes it, with any scale that is at all likely.
    """

    def at(threshold: Array, scale: Array) -> Array:
        points = form.points(*np.broadcast_arrays(threshold, scale))
        return quantity.natural(quantity.linked(one.fitted.model, points[:, :, None]))

    values = at(laws.threshold.clip(min=0), laws.scale)
    found = list(tails.of_draws(values))
    if not (is_negative := laws.threshold < 0).any():
        return found
    step = _STEP * first_failure(one.fitted.batch)
    slopes = (at(step, laws.scale[is_negative]) - values[is_negative]) / step
    values[is_negative] += slopes * laws.threshold[is_negative, None]
    lower, upper = tails.of_draws(values)
    risk = _SHARE_OF_THE_RISK * max(tails.lower, 1 - tails.upper)
    from_zero = at(np.zeros(1), np.array(Tails(risk, 1 - risk).of_draws(laws.scale)))
    return [
        np.fmin(found[0], np.fmax(lower, from_zero.min(axis=0))),
        np.fmax(found[1], np.fmin(upper, from_zero.max(axis=0))),
    ]


def supported_points(one: OneEstimate, form: ShiftedExponential, rng: np.random.Generator) -> Array:
    """Give laws that the data support about equally, in a random order."""
    laws = _Laws.behind(one.fitted.batch, float(np.mean(_shapes(one))))
    return rng.permutation(form.points(laws.threshold.clip(min=0), laws.scale), axis=1)


def critical_deviance(one: OneEstimate, level: float) -> float:
    """Give the quantile of the likelihood-ratio statistic, which at a corner is no chi-square."""
    gammas, exponentials = _pairs(float(np.mean(_shapes(one))))
    failures = one.data.n_failures
    drops = exponentials + gammas - failures * (1 + np.log(gammas / failures))
    return float(2 * np.quantile(drops, level))
