"""The evidence, by Meng and Wong's bridge between the posterior's draws and a t law like them.

Half of each chain shapes that law, and the other half is used with it. The error is that of
Frühwirth-Schnatter (2004). One group's effects are integrated out, and several groups' are bridged.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.special import expit

from bayescens.bayes.draws import Draws
from bayescens.bayes.priors.cut_off import DRAWS_FOR_A_SHARE
from bayescens.bayes.sampling.effective_size import effective_size, halves
from bayescens.data.batch import pieces
from bayescens.numerics.roots import bisect
from bayescens.support.arguments import Array
from bayescens.support.errors import EstimationError
from bayescens.support.notes import Note

_FREEDOM = 8
_MOST_PROPOSED = 20_000
_MOST_ROWS_IN_ALL = 20_000_000
_LARGE_ERROR = 0.2


@dataclass(frozen=True)
class Evidence:
    """The log of the data's probability under a model and its priors, from `Fit.log_evidence`.

    Like the likelihood, it leaves out the scheme's constant, which all fits of the data share.

    Attributes
    ----------
    value : float
        The natural logarithm. Higher is better.
    error : float
        Its Monte Carlo standard error.
    notes : list of str
        The warnings that come with it.
    """

    value: float
    error: float

    @property
    def notes(self) -> list[Note]:
        """The warnings that come with it."""
        if self.error < _LARGE_ERROR:
            return []
        return [
            Note(
                "few-draws",
                f"The log evidence is uncertain by {self.error:.2g} or more.",
                "Take more draws.",
            )
        ]


def why_no_evidence(draws: Draws) -> str:
    """Say why the evidence would mean nothing, or give no text."""
    if not draws.priors:
        return "The evidence needs the priors, which this result does not have. Use bc.fit."
    priors = draws.prior.priors
    unstated = [name for name, prior in priors.items() if prior._is_default or not prior._proper]
    if not unstated:
        return ""
    kinds = dict.fromkeys("default" if priors[x]._is_default else "improper" for x in unstated)
    return (
        f"The evidence has no meaning under {' or '.join(kinds)} priors, since their arbitrary "
        f"width would decide it. State proper priors on {', '.join(unstated)}, with "
        "from_interval(low, high) of bc.Gamma, bc.Normal or bc.Beta. Or compare by fit.loo()."
    )


def by_bridge(draws: Draws, rng: np.random.Generator) -> Evidence:
    """Estimate the log evidence."""
    if why := why_no_evidence(draws):
        raise EstimationError(why)
    values = _values(draws).reshape(-1, *draws.shape)
    shaping, used = (x.reshape(len(x), -1) for x in np.array_split(values, 2, axis=2))
    if shaping.shape[1] < 4 * len(shaping):
        raise EstimationError(
            f"The evidence of {len(shaping)} unknowns needs at least {8 * len(shaping)} draws, but "
            f"the fit has {values[0].size}. Take more."
        )
    covariance = np.atleast_2d(np.cov(shaping))
    center, root = shaping.mean(axis=1, keepdims=True), np.linalg.cholesky(covariance)
    law = stats.multivariate_t(np.zeros(len(root)), df=_FREEDOM, seed=rng)
    size = int(np.clip(_MOST_ROWS_IN_ALL // draws.batch.width, used.shape[1], _MOST_PROPOSED))
    proposed = center + root @ law.rvs(size).reshape(size, -1).T

    def log_ratios(values: Array) -> Array:
        proposal = law.logpdf(np.linalg.solve(root, values - center).T)
        return _log_density(draws, values) - proposal + np.log(np.diag(root)).sum()

    value, error = _bridged(log_ratios(used).reshape(draws.shape[0], -1), log_ratios(proposed))
    return Evidence(value - draws.prior.log_integral(rng) - _log_share_in_order(draws, rng), error)


def _log_share_in_order(draws: Draws, rng: np.random.Generator) -> float:
    """Give how much of the prior has a bathtub's modes in order, to which it is restricted."""
    if not (test := draws.model.search_plan.order_of_modes(draws.batch)):
        return 0.0
    points = draws.prior.draw(DRAWS_FOR_A_SHARE, rng)
    return float(np.log(test(points, np.zeros(DRAWS_FOR_A_SHARE, dtype=int)).mean()))


def _values(draws: Draws) -> Array:
    """Give the coordinates, and with several groups their effects in units of their spreads."""
    transform = draws.model.transform
    points = draws.points
    pairs = zip(transform.spread_axes, transform.effect_axes.values(), strict=True)
    scores = [points[axes[:-1]] / np.exp(points[spread]) for spread, axes in pairs]
    return np.vstack([points[: transform.size], *(scores if len(scores) > 1 else [])])


def _points(draws: Draws, values: Array) -> Array:
    """Undo `_values`."""
    transform = draws.model.transform
    if len(values) == transform.size:
        return values
    points = np.zeros((transform.size_with_effects, values.shape[1]))
    points[: transform.size] = values[: transform.size]
    scores = np.split(values[transform.size :], np.cumsum([x.size for x in transform.groups])[:-1])
    for spread, axes, own in zip(
        transform.spread_axes, transform.effect_axes.values(), scores, strict=True
    ):
        points[axes[:-1]] = np.exp(values[spread]) * own
    return points


def _log_density(draws: Draws, values: Array) -> Array:
    """Give the log of the likelihood times the priors' density in these values."""
    transform = draws.model.transform
    plan = draws.model.search_plan
    bounds = plan.upper_bounds(draws.batch)
    total = stats.norm.logpdf(values[transform.size :]).sum(axis=0)
    with np.errstate(all="ignore"):
        for part in pieces(values.shape[1], len(values)):
            points = _points(draws, values[:, part])
            of_linked = draws.prior.log_densities(points)
            of_linked += transform.log_jacobian(transform.linked(points))
            own = draws.loglik_at(points) + of_linked.sum(axis=0) + transform.log_volume(points)
            is_allowed = (points[: len(bounds)] < bounds).all(axis=0)
            is_allowed &= (plan.in_order(points) == points).all(axis=0)
            if order := plan.order_of_modes(draws.batch):
                is_allowed &= order(points, np.zeros(len(part), dtype=int))
            total[part] += np.where(is_allowed, own, -np.inf)
    return np.where(np.isfinite(total), total, -np.inf)


def _bridged(of_draws: Array, of_proposed: Array) -> tuple[float, float]:
    """Find the evidence at which the chances of mistaking each kind for the other balance."""
    odds = np.log(of_draws.size / of_proposed.size)

    def chances(value: Array) -> tuple[Array, Array]:
        return expit(value - odds - of_draws), expit(of_proposed + odds - value)

    def is_above(value: Array) -> Array:
        mistaken, taken = chances(value)
        return np.asarray([mistaken.sum() > taken.sum()])

    middle = np.median(of_draws, keepdims=True)[0]
    value = bisect(is_above, middle - 500, middle + 500)
    mistaken, taken = chances(value)
    effective = min(effective_size(halves(np.atleast_2d(mistaken))), mistaken.size)
    variance = mistaken.var() / mistaken.mean() ** 2 / effective
    return float(value[0]), float(np.sqrt(variance + taken.var() / taken.mean() ** 2 / taken.size))
