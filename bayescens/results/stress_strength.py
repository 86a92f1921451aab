"""`stress_strength`: the chance that one population's value is below another's."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import betainc, betaincinv, betaln, xlogy

from bayescens.families import curves
from bayescens.families.distribution import Distribution
from bayescens.families.parameter import LOGIT
from bayescens.families.properties import HAZARD_PANELS, log_density_of_hazard
from bayescens.numerics.integration import log_integrals
from bayescens.results.independent import Independent
from bayescens.results.quantities import Quantity
from bayescens.results.result import Result
from bayescens.support.arguments import Array, Seed, as_counts, as_instance, shown
from bayescens.support.errors import DataError
from bayescens.support.public_calls import public

# A tiny chance may come from far out in the lower tail.
_PANELS = np.append([-700, -200, -80], HAZARD_PANELS)


_MOST_PARTS = 1000


class _Order(NamedTuple):
    """The value that has this rank from below, and this from above, among independent ones."""

    from_below: int
    from_above: int

    @classmethod
    def of_system(cls, system: Any) -> _Order:
        """A system is as strong as the s-th strongest of its k parts."""
        pair = as_counts(system, "system", least=1).tolist()
        if len(pair) != 2 or not pair[0] <= pair[1] <= _MOST_PARTS:
            raise DataError(
                f"system is {shown(system)}, but it must be (s, k), for s of k parts, with "
                f"s at most k and k at most {_MOST_PARTS:,}."
            )
        return cls(pair[1] - pair[0] + 1, pair[0])

    @property
    def panels(self) -> Array:
        """The edges of panels in the log cumulative hazard, with some around its own peak."""
        if self == _ITSELF:
            return _PANELS
        failed = betaincinv(*self, [1e-6, 0.02, 0.5, 0.98, 1 - 1e-6])
        return np.union1d(_PANELS, np.log(-np.log1p(-failed)))

    def log_density(self, v: Array) -> Array:
        """Give the log density of its log cumulative hazard."""
        hazard = np.exp(v)
        others = xlogy(self.from_below - 1, -np.expm1(-hazard)) - (self.from_above - 1) * hazard
        return np.asarray(log_density_of_hazard(v) + others - betaln(*self))

    def log_tail(self, law: Distribution, tail: Callable[..., Any], y: Array) -> Array:
        """Give its log cdf or its log survival."""
        single = law._curve(tail, y)
        a, b = self if tail is curves.logcdf else self[::-1]
        with np.errstate(divide="ignore"):
            chance = np.log(betainc(a, b, np.exp(single)))
        return np.where(chance > -700, chance, a * single - np.log(a) - betaln(a, b))


_ITSELF = _Order(1, 1)


@public
def stress_strength(
    stress: Any,
    strength: Any,
    level: float = 0.95,
    method: str | None = None,
    *,
    system: tuple[int, int] = (1, 1),
    side: str = "both",
    random_seed: Seed = None,
    replications: int | None = None,
) -> pd.DataFrame:
    """Give P(stress < strength), for one unit drawn from each.

    Two views of one result keep their dependence. Two results are taken as independent: their
    draws are paired, or the errors of their estimates are added in quadrature on each side.

    Parameters
    ----------
    stress, strength : Estimate, Fit or view
        The two fitted laws: both from `estimate`, or both from `fit`.
    level, method, side, random_seed, replications
        As in `Estimate.interval`. There is no "exact" interval for this probability.
    system : (int, int), default (1, 1)
        (s, k) gives the chance that at least s of k parts withstand a stress that they share. The
        parts' strengths are independent, and k is at most 1,000.

    Returns
    -------
    DataFrame
        One row, with the columns `estimate`, `lower` and `upper`.

    Raises
    ------
    DataError
        If only one is a posterior, the stress has a limited fraction, or an argument is not valid.
    EstimationError
        If the method does not apply.

    Examples
    --------
    >>> load = bc.estimate(bc.Complete(5).observe([3, 4, 4.5, 5, 6]), bc.Weibull())
    >>> part = bc.estimate(bc.Complete(5).observe([5.5, 7, 8, 8.5, 9]), bc.Weibull())
    >>> bc.stress_strength(load, part)["estimate"].round(2).item()
    0.98
    """
    example = "a result of bc.fit or bc.estimate, or a view of one"
    one = as_instance(stress, Result, "stress", example)
    other = as_instance(strength, Result, "strength", example)
    order = _Order.of_system(system)
    laws = [result._laws_at(result._whole._center) for result in (one, other)]
    if laws[0]._unfixed._may_never_fail:
        raise DataError(
            f"The stress follows {laws[0].family!r}, under which it can be infinite. Give it a law "
            "without a limited fraction. Only the strength may have one."
        )
    # Over the narrower law the integrand is smoother. A limited fraction's quantiles jump to inf.
    widths = [np.diff(law._log_quantile(np.array([-2.0, 0.0])).clip(max=700)) for law in laws]
    over_strength = widths[1] <= widths[0] and not laws[1]._unfixed._may_never_fail

    def log_odds(load: Distribution, part: Distribution) -> Array:
        if over_strength:
            return _log_odds(load, part, of_high=order)
        return -_log_odds(part, load, of_low=order)

    known = one._uncertainty
    both = None if known is other._uncertainty else Independent([known, other._uncertainty])

    def compute(points: Array) -> Array:
        of_stress, of_strength = both.split(points) if both else (points, points)
        return log_odds(one._laws_at(of_stress), other._laws_at(of_strength))

    index = pd.Index(["stress_strength"])
    quantity = Quantity(index, compute, LOGIT, has_pivot=False, takes="points", is_costly=True)
    quantity = replace(quantity, reads_effects=any(x._population.is_in_a_lot for x in (one, other)))
    return (both or known).table(
        quantity, level, method, side, random_seed=random_seed, replications=replications
    )


def _log_odds(
    low: Distribution, high: Distribution, of_low: _Order = _ITSELF, of_high: _Order = _ITSELF
) -> Array:
    """Give the log odds of `low` < `high`, integrating over `high`."""
    shape = np.broadcast_shapes(low._array_shape, high._array_shape)
    low, high = (
        Distribution(law.family, [np.broadcast_to(x, shape).ravel() for x in law._arguments])
        for law in (low, high)
    )

    def log_mean_of(tail: Callable[..., Any], laws: Array) -> Array:
        def integrand(which: Array, v: Array) -> Array:
            y = high._pick(laws[which])._log_quantile(v).clip(-700, 700)
            return of_low.log_tail(low._pick(laws[which]), tail, y) + of_high.log_density(v)

        return log_integrals(integrand, len(laws), of_high.panels)

    # Each chance comes from the smaller of it and its complement, which keeps its digits.
    above = log_mean_of(curves.logsf, np.arange(low._array_shape[0]))
    is_likely = above > np.log(0.5)
    below = np.log1p(-np.exp(np.minimum(above, np.log(0.5))))
    below[is_likely] = log_mean_of(curves.logcdf, np.flatnonzero(is_likely))
    return (below - above).reshape(shape)
