"""`Marginal`: the likelihood with each lot's effect integrated out.

The rule is Gauss and Hermite's, centered on each lot's peak and scaled by its curvature there. The
derivatives are those of the integral, by Louis's identity, taken with the same nodes. An effect is
written as the spread times a standard normal *score*, so that a spread of 0 does no harm.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import logsumexp

from bayescens.data.batch import Batch, pieces
from bayescens.data.checks import Array
from bayescens.families.roots import Trial, find_root
from bayescens.likelihood.chain import Chain, Sums
from bayescens.likelihood.objective import Block, Derivatives, Objective
from bayescens.model.base import Model
from bayescens.model.groups import new_scores

# A lot with few failures has a skewed integrand. These are the nodes from so many failures on.
_NODES = {20: 11, 5: 19, 0: 41}
# As the spread goes to 0 the likelihood levels off in its logarithm, where a search would never
# end. This lean gives it a peak there, and moves no other peak by a digit that is shown.
LEAN = 1e-9
_PEAK_STEPS = 80
# A peak is found to this part of its width.
_PEAK_TOLERANCE = 0.01
# Effects are drawn from an even grid with a random shift, in such widths.
_GRID = 0.9 * np.arange(-9, 9)

_rule = cache(hermegauss)


class _Rows(NamedTuple):
    """A block whose rows stand in order of lot."""

    chain: Chain
    """Without the effects."""
    sums: Sums
    inner: int
    sign: float
    lots: Array
    firsts: Array
    """The row at which each of its lots starts."""

    @classmethod
    def of(cls, block: Block, first_effect: int) -> _Rows:
        assert block.chain is not None
        (group,) = block.chain.predictors.groups
        chain = replace(block.chain, predictors=replace(block.chain.predictors, groups=()))
        lots = group.outer - first_effect
        firsts = np.flatnonzero(np.diff(lots, prepend=-1))
        return cls(chain, block.by_its_law, group.inner, group.sign, lots, firsts)

    def at(self, points: Array, samples: Array, effects: Array, order: int) -> list[Array]:
        """Differentiate each row. `effects` and the results end in (point, node, lot or row)."""
        n, nodes, _ = effects.shape
        typical = self.chain.predictors(points[:, :, None]).reshape(-1, n, 1, len(self.lots))
        coordinates = np.repeat(typical, nodes, axis=2)
        coordinates[self.inner] += self.sign * effects[..., self.lots]
        found = self.chain.by_group(self.sums, coordinates, np.repeat(samples, nodes), order)
        return [x.reshape(*x.shape[:-2], n, nodes, len(self.lots)) for x in found]

    def add(self, by_lot: Array, by_row: Array) -> None:
        """Add each row's values to its lot's."""
        by_lot[..., self.lots[self.firsts]] += np.add.reduceat(by_row, self.firsts, axis=-1)


class Marginal:
    """It is called as an `Objective` is. The last coordinate is the log of the spread."""

    def __init__(
        self, model: Model, batch: Batch, given_effects: Callable[[Batch], Objective]
    ) -> None:
        (group,) = model.transform.groups
        lots = group.grouping.positions(batch.conditions)
        blocks = given_effects(batch.columns(np.argsort(lots, kind="stable"))).blocks
        self._rows = [_Rows.of(block, model.size) for block in blocks]
        self._n_lots = group.size
        self._others = Objective([])
        fewest = np.bincount(lots, batch.failures.min(axis=0), group.size).min()
        self.nodes = next(nodes for failures, nodes in _NODES.items() if fewest >= failures)

    def __add__(self, other: Objective) -> Marginal:
        both = copy.copy(self)
        vars(both)["_others"] = self._others + other
        return both

    def _pieces(self, points: Array, width: int) -> Iterator[slice]:
        rows = sum(len(rows.lots) * rows.chain.nodes for rows in self._rows)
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

    def _by_lot(
        self, points: Array, samples: Array, scores: Array, order: int
    ) -> tuple[Array, list[list[Array]]]:
        """Give the log of each lot's integrand at these scores, and the rows' derivatives."""
        effects = np.exp(points[-1])[:, None, None] * scores
        found = [rows.at(points, samples, effects, order) for rows in self._rows]
        logs = -(scores**2 + np.log(2 * np.pi)) / 2
        for rows, (value, _, _) in zip(self._rows, found, strict=True):
            rows.add(logs, value)
        return logs, found

    def _slopes(self, points: Array, samples: Array, scores: Array) -> tuple[Array, Array]:
        """Give the slope of each log integrand, and its curvature, or the normal law's if less."""
        _, found = self._by_lot(points, samples, scores[:, None], order=2)
        slope, bend = np.zeros((2, *scores.shape))
        for rows, (_, gradient, hessian) in zip(self._rows, found, strict=True):
            rows.add(slope, rows.sign * gradient[rows.inner, :, 0])
            rows.add(bend, hessian[rows.inner, rows.inner, :, 0])
        spread = np.exp(points[-1])[:, None]
        return spread * slope - scores, 1 + np.maximum(-(spread**2) * bend, 0)

    def _peaks(self, points: Array, samples: Array) -> tuple[Array, Array]:
        """Give the score at each lot's peak, and the peak's width, with the axes (point, lot)."""
        scores = np.zeros((points.shape[1], self._n_lots))
        slope, bend = self._slopes(points, samples, scores)
        way = np.where(slope < 0, -1.0, 1.0)
        last_step = np.abs(slope / bend).ravel()

        def trial(distance: Array, active: Array) -> Trial:
            scores.flat[active] = way.flat[active] * distance
            some = np.unique(active // self._n_lots)
            slope[some], bend[some] = self._slopes(points[:, some], samples[some], scores[some])
            step = way.flat[active] * slope.flat[active] / bend.flat[active]
            is_close = np.abs(step) * np.sqrt(bend.flat[active]) < _PEAK_TOLERANCE
            # Down the side of an exponential, Newton's steps stay of one length.
            is_creeping = ~is_close & (step / last_step[active] > 0.7)
            last_step[active] = step
            newton = np.where(is_creeping, np.nan, distance + step)
            return Trial(np.where(step > 0, -1, 1), newton, is_close)

        start = np.minimum(last_step, 2.0)
        distance, _ = find_root(trial, start, (0.0, np.inf), _PEAK_STEPS, 1e-12, reach=1e-6)
        return way * distance.reshape(way.shape), bend**-0.5

    def _add(self, totals: Derivatives, points: Array, samples: Array, order: int) -> None:
        center, width = (x[:, None] for x in self._peaks(points, samples))
        nodes, weights = (x[:, None] for x in _rule(self.nodes))
        scores = center + width * nodes
        logs, found = self._by_lot(points, samples, scores, order)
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
        for rows, (_, gradient, hessian) in zip(self._rows, found, strict=True):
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
            peaks = [self._peaks(points[:, x], samples[x])[0] for x in self._pieces(points, 4)]
        return _with_scores(points, np.vstack(peaks), np.zeros(len(samples)))

    def with_drawn_effects(self, points: Array, rng: np.random.Generator) -> Array:
        """Add to each point a draw of the effects, given that point and the first sample."""
        drawn = []
        for part in self._pieces(points, len(_GRID)):
            some = points[:, part]
            samples = np.zeros(some.shape[1], dtype=int)
            with np.errstate(all="ignore"):
                center, width = (x[:, None] for x in self._peaks(some, samples))
                shift = (_GRID[1] - _GRID[0]) * rng.random(center.shape)
                scores = center + width * (_GRID[:, None] + shift)
                logs = np.nan_to_num(self._by_lot(some, samples, scores, 0)[0], nan=-np.inf)
            chosen = np.argmax(logs + rng.gumbel(size=logs.shape), axis=1, keepdims=True)
            drawn.append(np.take_along_axis(scores, chosen, axis=1)[:, 0])
        return _with_scores(points, np.vstack(drawn), new_scores(points.shape[1]))


def _add_mean_hessian(total: Array, rows: _Rows, weighted: Array, by_spread: Array) -> None:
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
