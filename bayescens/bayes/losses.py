"""Bayes estimates under the usual losses."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import logsumexp

from bayescens.support.arguments import Array, as_choice, as_number
from bayescens.support.errors import DataError
from bayescens.support.public_calls import public


@public
@dataclass(frozen=True)
class Linex:
    """The loss ``exp(a * d) - a * d - 1`` of an error d, for `Fit.point_estimate`.

    The estimate of x is ``-log(E[exp(-a * x)]) / a``.

    Parameters
    ----------
    a : float
        Not 0. A positive value penalizes overestimates more, and so lowers the estimate. Its unit
        is the reciprocal of the quantity's.

    Attributes
    ----------
    a : float
        As given.

    Raises
    ------
    DataError
        If `a` is 0, or is not a finite number.

    Examples
    --------
    >>> fit = bc.fit(bc.datasets.load("flood"), bc.Weibull(), random_seed=1)
    >>> fit.point_estimate(bc.Linex(1))["shape"] < fit.point_estimate()["shape"]
    True
    """

    a: float

    def __post_init__(self) -> None:
        self.__dict__["a"] = _nonzero(self.a, "Linex's a", 'For the limit use "squared".')


@public
@dataclass(frozen=True)
class GeneralEntropy:
    """The loss ``r ** q - q * log(r) - 1`` of the ratio r of estimate to truth.

    It is for `Fit.point_estimate`. The estimate of x is ``E[x ** -q] ** (-1 / q)``.

    Parameters
    ----------
    q : float
        Not 0. A positive value penalizes overestimates more, and -1 gives the posterior mean.

    Attributes
    ----------
    q : float
        As given.

    Raises
    ------
    DataError
        If `q` is 0, or is not a finite number.

    Examples
    --------
    >>> priors = {"shape": bc.Gamma(4, 1), "scale": bc.Gamma(2, 4)}
    >>> fit = bc.fit(bc.datasets.load("flood"), bc.Weibull(), priors, random_seed=1)
    >>> fit.point_estimate(bc.GeneralEntropy(1))["shape"] < fit.point_estimate()["shape"]
    True
    """

    q: float

    def __post_init__(self) -> None:
        self.__dict__["q"] = _nonzero(self.q, "GeneralEntropy's q", "Use a small value instead.")


Loss: TypeAlias = str | Linex | GeneralEntropy


def _nonzero(value: float, name: str, remedy: str) -> float:
    if (number := as_number(value, name)) == 0:
        raise DataError(f"{name} is 0, which gives no loss at all. {remedy}")
    return number


def as_loss(loss: Loss) -> Loss:
    """Give `loss` if it is one."""
    if not isinstance(loss, Linex | GeneralEntropy):
        as_choice(loss, ("squared", "absolute"), "loss (or give bc.Linex or bc.GeneralEntropy):")
    return loss


def applies(loss: Loss, values: Array) -> Array:
    """Tell whether the loss is defined for these values, which run along the last axis."""
    return np.asarray(~((values < 0).any(axis=-1) & isinstance(loss, GeneralEntropy)))


def bayes_estimate(loss: Loss, values: Array, log_weights: Array) -> tuple[Array, Array]:
    """Minimize the expected loss over weighted values, which run along the last axis.

    The weights add up to 1. The second result is how many values the expectation rests on.
    """
    with np.errstate(all="ignore"):
        if loss == "absolute":
            return np.median(values, axis=-1), np.full(values.shape[:-1], values.shape[-1])
        if isinstance(loss, Linex):
            terms = log_weights - loss.a * values
            estimate = -logsumexp(terms, axis=-1) / loss.a
        elif isinstance(loss, GeneralEntropy):
            terms = log_weights - loss.q * np.log(values)
            estimate = np.exp(-logsumexp(terms, axis=-1) / loss.q)
        else:
            terms = log_weights + np.log(np.abs(values))
            estimate = np.where(log_weights > -np.inf, np.exp(log_weights) * values, 0).sum(axis=-1)
        shares = np.exp(terms - terms.max(axis=-1, keepdims=True))
        return estimate, shares.sum(axis=-1) ** 2 / (shares**2).sum(axis=-1)
