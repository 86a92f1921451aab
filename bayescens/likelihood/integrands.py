"""`Integrands`: each lot's likelihood times the normal density of its effect.

An effect is written as the spread times a standard normal *score*, so that a spread of 0 does no
harm.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayescens.data.batch import pieces
from bayescens.likelihood.chain import Chain, Sums
from bayescens.likelihood.objective import Block
from bayescens.numerics.roots import Trial, find_root
from bayescens.support.arguments import Array

_PEAK_STEPS = 80
# A peak is found to this part of its width.
_PEAK_TOLERANCE = 0.01


class LotRows(NamedTuple):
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
    def of(cls, block: Block, first_effect: int) -> LotRows:
        assert block.chain is not None
        (group,) = block.chain.predictors.groups
        chain = replace(block.chain, predictors=replace(block.chain.predictors, groups=()))
        lots = group.outer - first_effect
        firsts = np.flatnonzero(np.diff(lots, prepend=-1))
        return cls(chain, block.by_its_law, group.inner, group.sign, lots, firsts)

    def of_lots(self, lots: Array) -> LotRows:
        """Keep the rows of these lots, which are in ascending order, and renumber them."""
        rows = np.flatnonzero(np.isin(self.lots, lots))
        chain = self.chain
        kept = (rows[:, None] * chain.nodes + np.arange(chain.nodes)).ravel()
        to_a_sample = len(self.lots) * chain.nodes

        def sums(points: Array, lines: Array, order: int) -> Sequence[Array]:
            sample, term = np.divmod(lines, len(kept))
            return self.sums(points, sample * to_a_sample + kept[term], order)

        weight = None if chain.weight is None else chain.weight[:, rows]
        fewer = replace(chain, predictors=chain.predictors.take(rows), weight=weight)
        places = np.searchsorted(lots, self.lots[rows])
        firsts = np.flatnonzero(np.diff(places, prepend=-1))
        return LotRows(fewer, sums, self.inner, self.sign, places, firsts)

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


@dataclass(frozen=True, eq=False)
class Integrands:
    """Arrays of scores have the axes (point, node, lot)."""

    blocks: list[LotRows]
    n_lots: int

    def of_lots(self, lots: Array) -> Integrands:
        """Keep these lots, in ascending order. One that has no rows is a new one."""
        blocks = [rows.of_lots(lots) for rows in self.blocks if np.isin(rows.lots, lots).any()]
        return Integrands(blocks, len(lots))

    def pieces(self, points: int, width: int) -> Iterator[slice]:
        """Split so many points into pieces that have room for `width` numbers to each row."""
        rows = sum(len(rows.lots) * rows.chain.nodes for rows in self.blocks)
        return (slice(x[0], x[-1] + 1) for x in pieces(points, max(rows, 1) * width))

    def values(self, points: Array, samples: Array, scores: Array) -> Array:
        """Give the log of each lot's integrand at these scores."""
        return self.logs(points, samples, scores, order=0)[0]

    def logs(
        self, points: Array, samples: Array, scores: Array, order: int
    ) -> tuple[Array, list[list[Array]]]:
        """Give the log of each lot's integrand at these scores, and the rows' derivatives."""
        effects = np.exp(points[-1])[:, None, None] * scores
        found = [rows.at(points, samples, effects, order) for rows in self.blocks]
        logs = -(scores**2 + np.log(2 * np.pi)) / 2
        for rows, (value, _, _) in zip(self.blocks, found, strict=True):
            rows.add(logs, value)
        # A formula overflows only where the effect is so far out that nothing is left.
        return np.where(np.isnan(logs), -np.inf, logs), found

    def _slopes(self, points: Array, samples: Array, scores: Array) -> tuple[Array, Array]:
        """Give the slope of each log integrand, and its curvature, or the normal law's if less."""
        _, found = self.logs(points, samples, scores[:, None], order=2)
        slope, bend = np.zeros((2, *scores.shape))
        for rows, (_, gradient, hessian) in zip(self.blocks, found, strict=True):
            rows.add(slope, rows.sign * gradient[rows.inner, :, 0])
            rows.add(bend, hessian[rows.inner, rows.inner, :, 0])
        spread = np.exp(points[-1])[:, None]
        return spread * slope - scores, 1 + np.maximum(-(spread**2) * bend, 0)

    def peaks(self, points: Array, samples: Array) -> tuple[Array, Array]:
        """Give the score at each lot's peak, and the peak's width, with the axes (point, lot)."""
        scores = np.zeros((points.shape[1], self.n_lots))
        slope, bend = self._slopes(points, samples, scores)
        way = np.where(slope < 0, -1.0, 1.0)
        last_step = np.abs(slope / bend).ravel()

        def trial(distance: Array, active: Array) -> Trial:
            scores.flat[active] = way.flat[active] * distance
            some = np.unique(active // self.n_lots)
            slope[some], bend[some] = self._slopes(points[:, some], samples[some], scores[some])
            step = way.flat[active] * slope.flat[active] / bend.flat[active]
            is_close = np.abs(step) * np.sqrt(bend.flat[active]) < _PEAK_TOLERANCE
            # Down the side of an exponential, Newton's steps stay of one length.
            is_creeping = ~is_close & (step / last_step[active] > 0.7)
            last_step[active] = step
            newton = np.where(is_creeping, np.nan, distance + step)
            is_rising = way.flat[active] * slope.flat[active] > 0
            return Trial(np.where(is_rising, -1, 1), newton, is_close)

        start = np.fmin(last_step, 2.0)
        distance, _ = find_root(trial, start, (0.0, np.inf), _PEAK_STEPS, 1e-12, reach=1e-6)
        return way * distance.reshape(way.shape), bend**-0.5
