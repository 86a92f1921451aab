"""The chain rule from each row's few predictors to a model's coordinates.

A compiled loop differentiates a row only by the coordinates of its own law. The products X'g and
X'WX do the rest, so one loop serves any formula.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import logsumexp

from bayescens.data.batch import pieces
from bayescens.model.predictors import Predictors
from bayescens.support.arguments import Array

Sums: TypeAlias = Callable[[Array, Array, int], Sequence[Array]]
"""From points, their samples and an order: the values, gradients and Hessians."""


@dataclass(frozen=True, eq=False)
class Chain:
    """Rows stand in groups that share their predictors. The loop takes each group as a sample."""

    predictors: Predictors
    """With a row for each group."""
    has_samples: bool
    """Whether the rows differ between samples."""
    nodes: int = 1
    """With more than one, a group is one row, whose probability is the sum of so many terms."""
    weight: Array | None = None
    """Then each group's weight, with a line for each sample or one for all."""

    def add(
        self, totals: Sequence[Array], sums: Sums, points: Array, samples: Array, order: int
    ) -> None:
        """Add the value, and the derivatives up to `order`, to `totals`."""
        k = len(self.predictors.offset)
        groups = self.predictors.rows * self.nodes
        for part in pieces(len(samples), groups * max(k**order, len(points) * (order == 2))):
            where = slice(part[0], part[-1] + 1)
            coordinates = self.predictors(points[:, where, None]).reshape(k, len(part), -1)
            found = self.by_group(sums, coordinates, samples[where], order)
            self._add([total[..., where] for total in totals], found, order)

    def by_group(self, sums: Sums, coordinates: Array, samples: Array, order: int) -> list[Array]:
        """Differentiate each group by its own coordinates. The last axes are (point, group)."""
        groups = self.predictors.rows * self.nodes
        flat = coordinates.reshape(len(coordinates), -1)
        flat = np.repeat(flat, self.nodes, axis=1) if self.nodes > 1 else flat
        lines = (samples[:, None] * (groups * self.has_samples) + np.arange(groups)).ravel()
        found = [x.reshape(*x.shape[:-1], len(samples), groups) for x in sums(flat, lines, order)]
        if self.weight is None:
            return found
        weight = self.weight[samples * (len(self.weight) > 1)]
        logs = _log_of_sums(found, self.nodes, order)
        return [np.where(weight == 0, 0, weight * x) for x in logs]

    def _add(self, totals: Sequence[Array], found: Sequence[Array], order: int) -> None:
        """Add X'g and X'WX. The effects of lots get only their gradient."""
        design = self.predictors.design
        value, gradient, hessian = found
        total_value, total_gradient, total_hessian = totals
        total_value += value.sum(axis=-1)
        for block in design if order >= 1 else ():
            total_gradient[block.outer] += block.weights @ gradient[block.inner].T
        for group in self.predictors.groups if order >= 1 else ():
            np.add.at(total_gradient, group.outer, group.sign * gradient[group.inner].T)
        if order == 2:
            self.add_hessian(total_hessian, hessian)

    def add_hessian(self, total_hessian: Array, hessian: Array) -> None:
        """Add X'WX, from each group's Hessian in its own coordinates."""
        design = self.predictors.design
        for j, one in enumerate(design):
            for other in design[: j + 1]:
                products = _weighted_products(
                    one.weights, hessian[one.inner, other.inner], other.weights
                )
                total_hessian[one.outer[:, None], other.outer] += products
                if other is not one:
                    total_hessian[other.outer[:, None], one.outer] += products.swapaxes(0, 1)


def _log_of_sums(found: Sequence[Array], nodes: int, order: int) -> list[Array]:
    """Give the log of the sum of each group's terms, with its derivatives, from the terms' logs."""
    value, gradient, hessian = (
        x.reshape(*x.shape[:-1], x.shape[-1] // nodes, nodes) for x in found
    )
    total = logsumexp(value, axis=-1)
    share = np.exp(value - total[..., None])

    def mean(terms: Array) -> Array:
        return np.where(share > 0, share * terms, 0).sum(axis=-1)  # a vanishing term may overflow

    slope = mean(gradient)
    if order < 2:
        return [total, slope, hessian[..., 0]]
    return [total, slope, mean(hessian + gradient * gradient[:, None]) - slope * slope[:, None]]


def _weighted_products(left: Array, weights: Array, right: Array) -> Array:
    """Give X'WY for each line of `weights`, along the last axis."""
    if len(weights) > len(right):
        return (left[:, None] * right) @ weights.T
    return np.moveaxis(left @ (weights[:, None] * right).swapaxes(1, 2), 0, -1)
