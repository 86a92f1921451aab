"""A quantity of one lot, tested or new, as a function of the parameters alone.

An expansion knows only the parameters. But with g the quantity and u the loss's function of it,
E u(g) = E E[u(g) | parameters]. So the Bayes estimate of g is that of G, its Bayes estimate given
the parameters, for which u(G) = E[u(g) | parameters]. That is an integral over the lot's effect.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bayescens.bayes.losses import GeneralEntropy, Linex, Loss
from bayescens.likelihood.integrands import Integrands
from bayescens.likelihood.panels import USUAL_NODES, Panels, refined
from bayescens.model.population import Population
from bayescens.results.quantities import Quantity
from bayescens.support.arguments import Array

# The integrals are differenced twice, so they must be right to nearly every digit.
_BOUND = 1e-9
# With more than this share of an integral at an end of its range, it is taken to have no end.
_AT_AN_END = 1e-7


def given_the_parameters(quantity: Quantity, lots: Integrands, size: int, loss: Loss) -> Quantity:
    """Give G for a quantity of one of these lots, in a model of `size` parameters."""
    assert quantity.population is not None
    (effect,) = quantity.population.points.groups
    # The lot's effect is to follow the parameters at once.
    predictors = replace(
        quantity.population.points, groups=[effect._replace(outer=np.array([size]))]
    )
    population = Population(quantity.population.model, predictors)
    lot = _Lot(lots.of_lots(effect.outer - size), replace(quantity, population=population), loss)
    return replace(quantity, compute=lot.linked, takes="points", population=None, alone=None)


@dataclass(frozen=True, eq=False)
class _Lot:
    integrand: Integrands
    quantity: Quantity
    loss: Loss

    def linked(self, points: Array) -> Array:
        """Give G on its link's scale. The last axis of `points` is 1 long, or has the entries."""
        points = np.broadcast_to(points, (*points.shape[:-1], len(self.quantity)))
        flat = points.reshape(len(points), -1, len(self.quantity))
        found = np.empty(flat.shape[1:])
        for part in self.integrand.pieces(len(found), USUAL_NODES):
            for entry in range(len(self.quantity)):
                found[part, entry] = self._estimate(flat[:, part, entry], entry)
        # Rounding may take a ratio of two integrals just above a reliability of 1.
        found = np.minimum(found, self.quantity.natural(np.array(np.inf)))
        return self.quantity.link.forward(found.reshape(points.shape[1:]))

    def _values(self, points: Array, scores: Array, entry: int) -> Array:
        """Give g at scores with the axes (point, node, 1)."""
        assert self.quantity.population is not None
        effects = np.exp(points[-1])[:, None] * scores[..., 0]
        whole = np.vstack([np.repeat(points, scores.shape[1], axis=1), effects.reshape(1, -1)])
        model = self.quantity.population.model
        linked = self.quantity.by_entry(model, whole, np.full(effects.size, entry))
        return self.quantity.natural(linked).reshape(scores.shape)

    def _estimate(self, points: Array, entry: int) -> Array:
        samples = np.zeros(points.shape[1], dtype=int)

        def log_density(scores: Array) -> Array:
            return self.integrand.values(points, samples, scores)

        def log_product(scores: Array) -> Array:
            return log_density(scores) + _log_u(self.loss, self._values(points, scores, entry))

        center, width = self.integrand.peaks(points, samples)
        panels, log_total = refined(
            log_density, Panels.about(center[:, None], width[:, None]), _BOUND
        )
        if self.loss == "absolute":
            scores, log_weights = panels.rule()
            shares = np.exp(log_density(scores) + log_weights - log_total[:, None])
            return _medians(self._values(points, scores, entry)[..., 0], shares[..., 0])
        _, log_integral = refined(log_product, panels, _BOUND)
        at_ends = log_product(panels.ends).max(axis=1)
        is_bounded = ~(at_ends > log_integral + np.log(_AT_AN_END))
        return _from_log_u(self.loss, np.where(is_bounded, log_integral - log_total, np.nan))[:, 0]


def _log_u(loss: Loss, values: Array) -> Array:
    if isinstance(loss, Linex):
        return -loss.a * values
    return (-loss.q if isinstance(loss, GeneralEntropy) else 1) * np.log(values)


def _from_log_u(loss: Loss, log_u: Array) -> Array:
    if isinstance(loss, Linex):
        return -log_u / loss.a
    return np.exp(log_u / (-loss.q if isinstance(loss, GeneralEntropy) else 1))


def _medians(values: Array, shares: Array) -> Array:
    """Give each line's, from values with these shares of the probability."""
    order = np.argsort(values, axis=1)
    values, shares = (np.take_along_axis(x, order, axis=1) for x in (values, shares))
    below = shares.cumsum(axis=1) - shares / 2
    return np.array([np.interp(0.5, *line) for line in zip(below, values, strict=True)])
