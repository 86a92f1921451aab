"""`Marginal`: the likelihood with each lot's effect integrated out.

The first rule is Gauss and Hermite's, centered on each lot's peak and scaled by its curvature
there. A second such rule checks it. They differ where the integrand is far from a bell, as that of
a lot with no failures is: a normal density that falls off a cliff. Such a lot gets `Panels`. The
derivatives are those of the integral, by Louis's identity, taken with the same nodes.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from bayescens.data.batch import Batch
from bayescens.likelihood.integrands import Integrands, LotRows
from bayescens.likelihood.objective import Derivatives, Objective
from bayescens.likelihood.panels import USUAL_NODES, Panels, refined
from bayescens.model.formulas.lot_effects import new_scores
from bayescens.model.model import Model
from bayescens.support.arguments import Array

# A lot with few failures has a skewed integrand. These are the nodes from so many failures on.
_NODES = {20: 11, 5: 19, 0: 29}
# Two rules must agree on a lot's integral to this share of it.
_AGREEMENT = 1e-6
# Panels are refined until their bound is below this share, and their error far below.
_BOUND = 1e-5
# As the spread goes to 0 the likelihood levels off in its logarithm, where a search would never
# end. This lean gives it a peak there, and moves no other peak by a digit that is shown.
LEAN = 1e-9
# Effects are drawn from an even grid with a random shift, in such widths.
_STEP = 0.9
_GRID = _STEP * np.arange(-9, 9)
_AGREEMENT_FOR_DRAWS = 1e-3
_CHECK_FOR_DRAWS = 9


@cache
def _hermite(size: int) -> tuple[Array, Array]:
    """Give the nodes as a column, and their log weights in a plain integral."""
    nodes, weights = hermegauss(size)
    return nodes[:, None], (np.log(weights) + nodes**2 / 2)[:, None]


class _Peaks(NamedTuple):
    """Some lots at some points. The peaks have the axes (point, 1, lot)."""

    lots: Integrands
    points: Array
    samples: Array
    center: Array
    width: Array

    @classmethod
    def of(cls, lots: Integrands, points: Array, samples: Array) -> _Peaks:
        center, width = lots.peaks(points, samples)
        is_found = np.isfinite(center) & (width > 0)
        center, width = np.where(is_found, center, 0), np.where(is_found, width, 1)
        return cls(lots, points, samples, center[:, None], width[:, None])

    def values(self, scores: Array) -> Array:
        return self.lots.values(self.points, self.samples, scores)

    def are_hard(self, nodes: Array, logs: Array, check: int, agreement: float) -> Array:
        """Tell where Hermite's rule of `check` nodes differs from one with these log terms.

        Two wrong integrals can agree by chance, so the scores' means must agree too.
        """
        others, log_weights = _hermite(check)
        other_logs = self.values(self.center + self.width * others) + log_weights
        top = logs.max(axis=1, keepdims=True)
        terms, other_terms = np.exp(logs - top), np.exp(other_logs - top)
        mass = terms.sum(axis=1)
        moment = (terms * nodes).sum(axis=1) - (other_terms * others).sum(axis=1)
        miss = np.abs(mass - other_terms.sum(axis=1)) + np.abs(moment) / 4
        return np.asarray(~(miss < agreement * mass))

    def parts(self, points: Array, lots: Array, width: int) -> Iterator[tuple[Array, _Peaks]]:
        """Give these lots at these points, a few points at a time."""
        if not len(lots):
            return
        fewer = self.lots.of_lots(lots)
        for part in fewer.pieces(len(points), width):
            at = points[part]
            peaks = (x[at][..., lots] for x in (self.center, self.width))
            yield at, _Peaks(fewer, self.points[:, at], self.samples[at], *peaks)

    def panels(self, bound: float) -> tuple[Panels, Array]:
        return refined(self.values, Panels.about(self.center, self.width), bound)


class Marginal:
    """It is called as an `Objective` is. The last coordinate is the log of the spread."""

    def __init__(
        self, model: Model, batch: Batch, given_effects: Callable[[Batch], Objective]
    ) -> None:
        (group,) = model.transform.groups
        lots = group.grouping.positions(batch.conditions)
        blocks = given_effects(batch.columns(np.argsort(lots, kind="stable"))).blocks
        self.lots = Integrands([LotRows.of(block, model.size) for block in blocks], group.size)
        self._others = Objective([])
        fewest = np.bincount(lots, batch.failures.min(axis=0), group.size).min()
        self.nodes = next(nodes for failures, nodes in _NODES.items() if fewest >= failures)

    def __add__(self, other: Objective) -> Marginal:
        both = copy.copy(self)
        vars(both)["_others"] = self._others + other
        return both

    def __call__(self, points: Array, samples: Array | None = None, order: int = 2) -> Derivatives:
        """Evaluate at ``points[:, p]`` on sample ``samples[p]``, by default sample p."""
        samples = np.arange(points.shape[1]) if samples is None else samples
        totals = self._others(points, samples, order)
        totals.value[:] += LEAN * points[-1]
        if order:
            totals.gradient[-1] += LEAN
        with np.errstate(all="ignore"):
            for part in self.lots.pieces(len(samples), self.nodes * (1 + order)):
                some = Derivatives(*(total[..., part] for total in totals))
                self._add(some, _Peaks.of(self.lots, points[:, part], samples[part]), order)
        return totals

    def _add(self, totals: Derivatives, peaks: _Peaks, order: int) -> None:
        nodes, log_weights = _hermite(self.nodes)
        scores = peaks.center + peaks.width * nodes
        logs, found = self.lots.logs(peaks.points, peaks.samples, scores, order)
        logs += log_weights
        points, lots = _covering(peaks.are_hard(nodes, logs, self.nodes - 1, _AGREEMENT))
        logs += np.log(peaks.width)
        integrals = _log_sums(logs)
        shares = np.exp(logs - integrals[:, None])
        integrals[points[:, None], lots] = 0
        shares[points[:, None], :, lots] = 0
        totals.value[:] += integrals.sum(axis=1)
        if order:
            effects = np.exp(peaks.points[-1])[:, None, None] * scores
            _add_derivatives(totals, self.lots, found, shares, effects, order)
        for at, hard in peaks.parts(points, lots, USUAL_NODES * (1 + order)):
            some = Derivatives(*(total[..., at] for total in totals))
            _add_by_panels(some, hard, order)
            for total, part in zip(totals, some, strict=True):
                total[..., at] = part

    def with_likeliest_effects(self, points: Array, samples: Array | None = None) -> Array:
        """Add to each point the effects at the lots' peaks, and 0 for a new lot."""
        samples = np.arange(points.shape[1]) if samples is None else samples
        parts = self.lots.pieces(len(samples), 4)
        with np.errstate(all="ignore"):
            peaks = [self.lots.peaks(points[:, x], samples[x])[0] for x in parts]
        return _with_scores(points, np.vstack(peaks), np.zeros(len(samples)))

    def with_drawn_effects(self, points: Array, rng: np.random.Generator) -> Array:
        """Add to each point a draw of the effects, given that point and the first sample."""
        samples = np.zeros(points.shape[1], dtype=int)
        parts = self.lots.pieces(len(samples), len(_GRID))
        with np.errstate(all="ignore"):
            drawn = [_drawn(_Peaks.of(self.lots, points[:, x], samples[x]), rng) for x in parts]
        return _with_scores(points, np.vstack(drawn), new_scores(len(samples)))


def _covering(is_hard: Array) -> tuple[Array, Array]:
    """Give the points at which any lot is hard, and the lots that are hard at any point."""
    return np.flatnonzero(is_hard.any(axis=1)), np.flatnonzero(is_hard.any(axis=0))


def _log_sums(logs: Array) -> Array:
    top = logs.max(axis=1)
    return np.asarray(top + np.log(np.exp(logs - top[:, None]).sum(axis=1)))


def _add_by_panels(totals: Derivatives, peaks: _Peaks, order: int) -> None:
    panels, integrals = peaks.panels(_BOUND)
    totals.value[:] += integrals.sum(axis=1)
    if order:
        scores, log_weights = panels.rule()
        logs, found = peaks.lots.logs(peaks.points, peaks.samples, scores, order)
        shares = np.exp(logs + log_weights - integrals[:, None])
        effects = np.exp(peaks.points[-1])[:, None, None] * scores
        _add_derivatives(totals, peaks.lots, found, shares, effects, order)


def _drawn(peaks: _Peaks, rng: np.random.Generator) -> Array:
    """Draw a score for each point and lot."""
    nodes = _GRID[:, None] + _STEP * rng.random(peaks.center.shape)
    scores = peaks.center + peaks.width * nodes
    logs = peaks.values(scores) + np.log(_STEP)
    drawn = _one_of(scores, logs, rng)
    points, lots = _covering(peaks.are_hard(nodes, logs, _CHECK_FOR_DRAWS, _AGREEMENT_FOR_DRAWS))
    for at, hard in peaks.parts(points, lots, USUAL_NODES):
        scores, log_weights = hard.panels(_AGREEMENT_FOR_DRAWS)[0].shifted_grid(rng)
        drawn[at[:, None], lots] = _one_of(scores, hard.values(scores) + log_weights, rng)
    return drawn


def _one_of(scores: Array, logs: Array, rng: np.random.Generator) -> Array:
    chosen = np.argmax(logs + rng.gumbel(size=logs.shape), axis=1, keepdims=True)
    return np.take_along_axis(scores, chosen, axis=1)[:, 0]


def _add_derivatives(
    totals: Derivatives,
    lots: Integrands,
    found: list[list[Array]],
    shares: Array,
    effects: Array,
    order: int,
) -> None:
    """The gradient is the mean over the nodes. The Hessian is the mean, plus its variance."""
    gradients = np.zeros((len(totals.gradient), *shares.shape))
    for rows, (_, gradient, hessian) in zip(lots.blocks, found, strict=True):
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
    if order == 2:
        about = ((gradients - means) * np.sqrt(shares)).reshape(*total.shape, -1).swapaxes(0, 1)
        totals.hessian[:] += np.moveaxis(about @ about.swapaxes(1, 2), 0, -1)
        totals.hessian[-1, -1] += total[-1]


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
