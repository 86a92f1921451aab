"""`Marginal`: the likelihood with each lot's effect integrated out.

The rule is Gauss and Hermite's, centered on each lot's peak and scaled by its curvature there. The
derivatives are those of the integral, by Louis's identity, taken with the same nodes.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import logsumexp

from bayescens.data.batch import Batch, pieces
from bayescens.data.checks import Array
from bayescens.likelihood.integrands import Integrands, LotRows
from bayescens.likelihood.objective import Derivatives, Objective
from bayescens.model.base import Model
from bayescens.model.groups import new_scores

# A lot with few failures has a skewed integrand. These are the nodes from so many failures on.
_NODES = {20: 11, 5: 19, 0: 41}
# As the spread goes to 0 the likelihood levels off in its logarithm, where a search would never
# end. This lean gives it a peak there, and moves no other peak by a digit that is shown.
LEAN = 1e-9
# Effects are drawn from an even grid with a random shift, in such widths.
_GRID = 0.9 * np.arange(-9, 9)

_rule = cache(hermegauss)


class Marginal:
    """It is called as an `Objective` is. The last coordinate is the log of the spread."""

    def __init__(
        self, model: Model, batch: Batch, given_effects: Callable[[Batch], Objective]
    ) -> None:
        (group,) = model.transform.groups
        lots = group.grouping.positions(batch.conditions)
        blocks = given_effects(batch.columns(np.argsort(lots, kind="stable"))).blocks
        self._lots = Integrands([LotRows.of(block, model.size) for block in blocks], group.size)
        self._others = Objective([])
        fewest = np.bincount(lots, batch.failures.min(axis=0), group.size).min()
        self.nodes = next(nodes for failures, nodes in _NODES.items() if fewest >= failures)

    def __add__(self, other: Objective) -> Marginal:
        both = copy.copy(self)
        vars(both)["_others"] = self._others + other
        return both

    def _pieces(self, points: Array, width: int) -> Iterator[slice]:
        rows = sum(len(rows.lots) * rows.chain.nodes for rows in self._lots.blocks)
        return (slice(x[0], x[-1] + 1) for x in pieces(points.shape[1], rows * width))

    def __call__(self, points: Array, samples: Array | None = None, order: int = 2) -> Derivatives:
        """Evaluate at ``points[:, p]`` on sample ``samples[p]``, by default sample p."""
        samples = np.arange(points.shape[1]) if samples is None else samples
        totals = self._others(points, samples, order)
        with np.errstate(all="ignore"):
            for part in self._pieces(points, self.nodes * (1 + order)):
                some = Derivatives(*(total[..., part] for total in totals))
                self._add(some, points[:, part], samples[part], order)
        return totals

    def _add(self, totals: Derivatives, points: Array, samples: Array, order: int) -> None:
        center, width = (x[:, None] for x in self._lots.peaks(points, samples))
        nodes, weights = (x[:, None] for x in _rule(self.nodes))
        scores = center + width * nodes
        logs, found = self._lots.logs(points, samples, scores, order)
        logs = np.where(np.isnan(logs) & (np.abs(nodes) > 3), -np.inf, logs)
        logs += np.log(width * weights) + nodes**2 / 2
        integrals = logsumexp(logs, axis=1, keepdims=True)
        totals.value[:] += integrals.sum(axis=(1, 2)) + LEAN * points[-1]
        if order:
            effects = np.exp(points[-1])[:, None, None] * scores
            self._add_derivatives(totals, found, np.exp(logs - integrals), effects, order)

    def _add_derivatives(
        self,
        totals: Derivatives,
        found: list[list[Array]],
        shares: Array,
        effects: Array,
        order: int,
    ) -> None:
        """The gradient is the mean over the nodes. The Hessian is the mean, plus its variance."""
        gradients = np.zeros((len(totals.gradient), *shares.shape))
        for rows, (_, gradient, hessian) in zip(self._lots.blocks, found, strict=True):
            share = shares[..., rows.lots]
            gradient = np.where(share > 0, gradient, 0)  # a vanishing term may overflow
            by_spread = rows.sign * effects[..., rows.lots]
            rows.add(gradients[-1], by_spread * gradient[rows.inner])
            for block in rows.chain.predictors.design:
                for axis, weights in zip(block.outer, block.weights, strict=True):
                    rows.add(gradients[axis], weights * gradient[block.inner])
            if order == 2:
                _add_mean_hessian(
                    totals.hessian, rows, np.where(share > 0, share * hessian, 0), by_spread
                )
        means = (shares * gradients).sum(axis=2, keepdims=True)
        total = means.sum(axis=(2, 3))
        totals.gradient[:] += total
        totals.gradient[-1] += LEAN
        if order == 2:
            about = ((gradients - means) * np.sqrt(shares)).reshape(*total.shape, -1).swapaxes(0, 1)
            totals.hessian[:] += np.moveaxis(about @ about.swapaxes(1, 2), 0, -1)
            totals.hessian[-1, -1] += total[-1]

    def with_likeliest_effects(self, points: Array, samples: Array | None = None) -> Array:
        """Add to each point the effects at the lots' peaks, and 0 for a new lot."""
        samples = np.arange(points.shape[1]) if samples is None else samples
        with np.errstate(all="ignore"):
            peaks = [self._lots.peaks(points[:, x], samples[x])[0] for x in self._pieces(points, 4)]
        return _with_scores(points, np.vstack(peaks), np.zeros(len(samples)))

    def with_drawn_effects(self, points: Array, rng: np.random.Generator) -> Array:
        """Add to each point a draw of the effects, given that point and the first sample."""
        drawn = []
        for part in self._pieces(points, len(_GRID)):
            some = points[:, part]
            samples = np.zeros(some.shape[1], dtype=int)
            with np.errstate(all="ignore"):
                center, width = (x[:, None] for x in self._lots.peaks(some, samples))
                shift = (_GRID[1] - _GRID[0]) * rng.random(center.shape)
                scores = center + width * (_GRID[:, None] + shift)
                logs = np.nan_to_num(self._lots.logs(some, samples, scores, 0)[0], nan=-np.inf)
            chosen = np.argmax(logs + rng.gumbel(size=logs.shape), axis=1, keepdims=True)
            drawn.append(np.take_along_axis(scores, chosen, axis=1)[:, 0])
        return _with_scores(points, np.vstack(drawn), new_scores(points.shape[1]))


def _add_mean_hessian(total: Array, rows: LotRows, weighted: Array, by_spread: Array) -> None:
    """Chain the rows' Hessians, which are weighted by their nodes' shares."""
    rows.chain.add_hessian(total, weighted.sum(axis=3))
    mixed = (weighted[rows.inner] * by_spread).sum(axis=2)
    for block in rows.chain.predictors.design:
        products = block.weights @ mixed[block.inner].T
        total[block.outer, -1] += products
        total[-1, block.outer] += products
    total[-1, -1] += (weighted[rows.inner, rows.inner] * by_spread**2).sum(axis=(1, 2))


def _with_scores(points: Array, seen: Array, new: Array) -> Array:
    return np.vstack([points, np.exp(points[-1]) * np.vstack([seen.T, new])])
