"""`Panels`: a rule for an integral over a normal score, refined until its own error is small.

The range is cut into panels, each with Lobatto's nodes. These include its ends, so no sudden fall
can hide between two panels. The last Legendre coefficients of the integrand on a panel bound that
panel's error, and the worst panel of each integral is halved until the bounds add up to little.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import Legendre, legvander

from bayescens.support.arguments import Array

_ORDER = 13
USUAL_NODES = 10 * _ORDER
"""A hard integral takes about so many."""
# The normal density leaves nothing this far beyond both 0 and the peak.
_REACH = 9.0
_MOST_HALVINGS = 60
# The logarithm of an integrand has a rounding error of up to this share of itself.
_ROUNDING = 1e-13

_NODES = np.concatenate([[-1], Legendre.basis(_ORDER - 1).deriv().roots().real, [1]])
_TO_COEFFICIENTS = np.linalg.inv(legvander(_NODES, _ORDER - 1))
_WEIGHTS = 2 * _TO_COEFFICIENTS[0]


class Panels(NamedTuple):
    """Many integrals. Arrays have the axes (point, panel or node, lot), or 1 for the second.

    A score is ``center + width * sinh(u)``, so that even steps in u are fine at the peak and still
    reach far tails. `low` and `high` are the panels' ends in u.
    """

    center: Array
    width: Array
    low: Array
    high: Array

    @classmethod
    def about(cls, center: Array, width: Array) -> Panels:
        """Give two on each side of each peak."""
        first = np.arcsinh((np.minimum(center, 0) - _REACH - center) / width)
        last = np.arcsinh((np.maximum(center, 0) + _REACH - center) / width)
        ends = np.hstack([first, first / 2, np.zeros(center.shape), last / 2, last])
        return cls(center, width, ends[:, :-1], ends[:, 1:])

    @property
    def ends(self) -> Array:
        """The scores at the two ends of the whole range."""
        u = np.stack([self.low.min(axis=1), self.high.max(axis=1)], axis=1)
        return np.asarray(self.center + self.width * np.sinh(u))

    def rule(self) -> tuple[Array, Array]:
        """Give the scores at the nodes, and their log weights."""
        return self._placed(_NODES[:, None], _WEIGHTS[:, None])

    def shifted_grid(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """Give the same for even steps with a random shift, from which any score can be drawn."""
        steps = np.arange(_ORDER)[:, None] + rng.random(self.low.shape)[:, :, None]
        return self._placed(2 * steps / _ORDER - 1, np.array(2 / _ORDER))

    def _placed(self, nodes: Array, weights: Array) -> tuple[Array, Array]:
        half = (self.high - self.low)[:, :, None] / 2
        u = self.low[:, :, None] + half * (1 + nodes)
        shape = (len(u), -1, u.shape[-1])
        scores = self.center + self.width * np.sinh(u).reshape(shape)
        return scores, np.log(self.width * (half * weights * np.cosh(u)).reshape(shape))


def refined(
    log_integrand: Callable[[Array], Array], panels: Panels, tolerance: float
) -> tuple[Panels, Array]:
    """Give panels whose bounds are within `tolerance` of each integral, and its logarithm.

    The error is usually near the square of the bound. An integral that does not settle is NaN.
    """
    low, high = panels.low, panels.high
    parts, bounds = _by_panel(log_integrand, panels)
    for halvings in range(_MOST_HALVINGS + 1):
        total = np.logaddexp.reduce(parts, axis=1)
        bound = np.exp(bounds - total[:, None]).sum(axis=1)
        is_unsettled = bound > tolerance + _ROUNDING * np.abs(total)
        if halvings == _MOST_HALVINGS or not is_unsettled.any():
            break
        worst = bounds.argmax(axis=1, keepdims=True)
        start, end = (np.take_along_axis(x, worst, axis=1) for x in (low, high))
        middle = (start + end) / 2
        halves = panels._replace(low=np.hstack([start, middle]), high=np.hstack([middle, end]))
        new = (halves.low, halves.high, *_by_panel(log_integrand, halves))
        low, high, parts, bounds = (
            _with_halves(whole, worst, both)
            for whole, both in zip((low, high, parts, bounds), new, strict=True)
        )
    return panels._replace(low=low, high=high), np.where(is_unsettled, np.nan, total)


def _by_panel(log_integrand: Callable[[Array], Array], panels: Panels) -> tuple[Array, Array]:
    """Give the logarithms of each panel's part of the integral, and of the bound on its error."""
    scores, log_weights = panels.rule()
    logs = (log_integrand(scores) + log_weights).reshape(*panels.low.shape[:2], _ORDER, -1)
    top = np.nan_to_num(logs.max(axis=2))
    terms = np.exp(logs - top[:, :, None])
    last = np.abs((_TO_COEFFICIENTS[-2:] / _WEIGHTS) @ terms).sum(axis=2)
    return top + np.log(terms.sum(axis=2)), top + np.log(last)


def _with_halves(whole: Array, place: Array, halves: Array) -> Array:
    """Put the first half in the place of its panel, and the second at the end."""
    longer = np.hstack([whole, halves[:, 1:]])
    np.put_along_axis(longer, place, halves[:, :1], axis=1)
    return longer
