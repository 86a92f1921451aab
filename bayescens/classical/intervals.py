"""Confidence intervals from the likelihood alone. Each gives ends with a line for each sample."""

import numpy as np
from scipy.special import ndtri

from bayescens.classical.contour import Contour, highest
from bayescens.classical.fitted import DRIFT, Fitted
from bayescens.classical.quantities import IDENTITY, Quantity
from bayescens.classical.result import Tails
from bayescens.data.batch import pieces
from bayescens.data.checks import Array


def _normal_quantiles(tails: Tails) -> Array:
    """Give the ends' normal quantiles. An open end, which is set later, gets 0."""
    return np.nan_to_num(ndtri(tails), posinf=0, neginf=0)


def wald(fitted: Fitted, quantity: Quantity, tails: Tails) -> tuple[Array, Array]:
    """The estimate plus or minus so many standard errors, as the papers print it."""
    center, error = fitted.linked(quantity), np.linalg.norm(fitted.gradient(quantity), axis=0)
    ahead, behind = (quantity.natural(center + s * 1e-6 * error) for s in (1, -1))
    with np.errstate(invalid="ignore"):
        low, high = (
            quantity.natural(center) + z * (ahead - behind) / 2e-6 for z in _normal_quantiles(tails)
        )
    return low, high


def log(fitted: Fitted, quantity: Quantity, tails: Tails) -> tuple[Array, Array]:
    """Wald's interval on the scale of the link, so that it stays inside the quantity's range."""
    center, error = fitted.linked(quantity), np.linalg.norm(fitted.gradient(quantity), axis=0)
    low, high = (quantity.natural(center + z * error) for z in _normal_quantiles(tails))
    return low, high


def profile(fitted: Fitted, quantity: Quantity, tails: Tails) -> tuple[Array, Array]:
    """The values that a likelihood-ratio test does not reject."""
    low, high = (
        extreme(fitted, quantity, np.full(len(fitted.batch), z * z), 1 if z > 0 else -1)
        for z in _normal_quantiles(tails)
    )
    return low, high


def extreme(fitted: Fitted, quantity: Quantity, deviance: Array, sign: int) -> Array:
    """Give the quantity's highest (`sign` 1) or lowest value within this deviance of each MLE."""
    k, width = len(fitted.solution.point), len(quantity)
    result = fitted.linked(quantity)
    wanted = np.flatnonzero(fitted.solution.exists & (deviance > 0))
    for part in pieces(len(wanted), width * 7**k):
        samples = wanted[part]
        found = _extreme(fitted.take(samples), quantity, deviance[samples], sign)
        result[samples] = sign * np.fmax(sign * result[samples], found)
    return quantity.natural(result)


def _extreme(fitted: Fitted, quantity: Quantity, deviance: Array, sign: int) -> Array:
    family, width, (k, n) = fitted.family, len(quantity), fitted.solution.point.shape
    samples = np.repeat(np.arange(n), width)
    cut = (fitted.loglik - deviance / 2)[samples]
    contour = Contour(family, fitted.batch, fitted.solution.point, samples, cut)

    def score(points: Array) -> Array:
        """Each region serves one of the quantity's entries."""
        own = np.swapaxes(points.reshape(k, n, width, -1), 2, 3)
        return sign * np.swapaxes(quantity.linked(family, own), 1, 2).reshape(n * width, -1)

    best, point, opened = highest(contour.lattice, score, k, n * width)
    for j in np.flatnonzero(opened.any(axis=1)).tolist():
        here, beyond = (score(contour.ridge(point, j, s)[:, :, None])[:, 0] for s in (0, opened[j]))
        size = 1 + np.abs(here) if quantity.link is IDENTITY else 1
        with np.errstate(invalid="ignore"):
            best[(opened[j] != 0) & (beyond - here > DRIFT * size)] = np.inf
    return best.reshape(n, width)
