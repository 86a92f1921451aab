"""`PriorInfluence`: keeps a default prior from deciding an answer, by reweighting the draws.

An interval spans those under each of the `OtherPriors` that sways it, and the answer says so.

A move is measured on the answer's normal scores, where every 95% interval is 3.92 wide. So the
measure is the same for a life, its logarithm or a reliability, and infinite draws do no harm.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayescens.bayes.priors.alternatives import OtherPriors, reweighted
from bayescens.bayes.priors.base import Prior
from bayescens.bayes.priors.joint import JointPrior
from bayescens.bayes.priors.kinds import kinds_for
from bayescens.model.model import Model
from bayescens.results.forecasts.counts import evenly
from bayescens.results.tails import Tails
from bayescens.support.arguments import Array
from bayescens.support.notes import Note, warn

LARGEST_MOVE = 0.1
"""A default may move an estimate or an end by this part of the 95% interval without a word."""
_TAIL = 0.025
_WIDTH = 2 * ndtri(1 - _TAIL)
_MOST_LISTED = 4


@dataclass(frozen=True, eq=False)
class PriorInfluence:
    """The draws' weights under priors that are as weak as the defaults."""

    model: Model
    changed: list[str]
    """The parameter whose prior differs, in each line of the weights but the last."""
    weights: Array
    """In the last line, all the defaults are at half strength."""
    always_spanned: Array
    """Further weights, which every interval spans without a word."""

    @classmethod
    def of(cls, model: Model, priors: Mapping[str, Prior], points: Array) -> PriorInfluence:
        """Weigh the draws."""
        even = np.ones((points.shape[1], 1))
        if not priors:
            return cls(model, [], even.T, even.T[:0])
        others = OtherPriors.of(JointPrior(model, priors), points[..., None], even)
        as_weak, ladder = (reweighted(even, x)[..., 0] for x in (others.as_weak, others.ladder))
        return cls(model, others.changed, as_weak, ladder)

    def moves(self, values: Array, tails: Tails) -> Array:
        """Give each entry's largest move under each line of weights. Draws run down `values`."""
        weights = self.weights[:, evenly(self.weights.shape[1], len(values))]
        moves = np.zeros((len(weights), values.shape[1]))
        for entry, column in enumerate(values.T if self.changed else ()):
            if (exists := ~np.isnan(column)).sum() * _TAIL >= 1:
                moves[:, entry] = _largest_move(
                    column[exists], weights[:, exists], _levels_of(tails)
                )
        return moves

    def weights_to_span(self, moves: Array, size: int) -> Array:
        """Give the lines of weights, for so many draws, that an entry with these moves spans."""
        lines = np.vstack([self.weights[moves > LARGEST_MOVE], self.always_spanned])
        return np.asarray(lines[:, evenly(lines.shape[1], size)])

    def spanned(self, ends: Array, values: Array, index: pd.Index, tails: Tails) -> Array:
        """Widen each entry's two ends to span those under other priors, and warn of any sway."""
        moves = self.moves(values, tails)
        warn(*self._notes(moves, index))
        ends = np.array(ends, dtype=float)
        for entry, column in enumerate(values.T):
            if len(lines := self.weights_to_span(moves[:, entry], len(column))):
                ends[:, entry] = _widened(ends[:, entry], column, lines, tails)
        return ends

    def notes(self, values: Array, index: pd.Index, tails: Tails) -> list[Note]:
        """Say which defaults move which entries of an answer, if any do."""
        return self._notes(self.moves(values, tails), index)

    def _notes(self, moves: Array, index: pd.Index) -> list[Note]:
        if not (is_moved := (moves > LARGEST_MOVE).any(axis=0)).any():
            return []
        by_prior = moves[:-1, is_moved].max(axis=1)
        is_named = (by_prior > LARGEST_MOVE) | (by_prior == by_prior.max())
        names = list(dict.fromkeys(itertools.compress(self.changed, is_named)))
        subject = "default prior on {} sways" if len(names) == 1 else "default priors on {} sway"
        model = self.model
        kind = kinds_for(model.definitions[model.parameters.index(names[0])].support)[0].__name__
        return [
            Note(
                "prior-sways",
                f"The {subject.format(_listed(names))} the answer for "
                f"{_entries(index[is_moved])}: another that is as weak moves it by "
                f"{moves.max():.0%} of its interval. Intervals span both.",
                f"State what you know, as in priors={{{names[0]!r}: bc.{kind}.from_interval(low, "
                "high)}.",
            )
        ]

    def check(self, values: Array, index: pd.Index, tails: Tails) -> None:
        """Warn with those notes."""
        warn(*self.notes(values, index, tails))


def _levels_of(tails: Tails) -> list[float]:
    """Give the shares of the draws below the estimate and each end, at which moves are measured."""
    lower = [max(tails.lower, _TAIL)] if tails.lower > 0 else []
    upper = [min(tails.upper, 1 - _TAIL)] if tails.upper < 1 else []
    return [0.5, *lower, *upper]


def move_between(before: Array, after: Array) -> Array:
    """Give a move as a part of the 95% interval, from the shares below one value."""
    return np.asarray(np.abs(ndtri(after) - ndtri(before)) / _WIDTH)


def _widened(ends: Array, draws: Array, weights: Array, tails: Tails) -> Array:
    """Move the ends out until they leave no more than their tails under any line of weights."""
    order = np.argsort(draws)[: np.count_nonzero(~np.isnan(draws))]
    if not len(order):
        return ends
    # The shortest interval has tails of its own.
    fewest, most = (np.searchsorted(draws[order], ends, side) for side in ("left", "right"))
    shares = np.clip(tails, fewest / len(order), most / len(order))
    below = np.cumsum(weights[:, order], axis=1)
    places = (below[..., None] < below[:, -1:, None] * shares).sum(axis=1)
    lower, upper = draws[order[places.clip(max=len(order) - 1)]].T
    return np.array([min(ends[0], lower.min()), max(ends[1], upper.max())])


def _largest_move(draws: Array, weights: Array, levels: list[float]) -> Array:
    ends = np.quantile(draws, levels, method="inverted_cdf")
    is_below = draws[:, None] <= ends
    # An infinite end has all the draws below it. What can move is the share that is finite.
    is_below[:, np.isposinf(ends)] = np.isfinite(draws)[:, None]
    before = is_below.mean(axis=0)
    after = weights @ is_below / weights.sum(axis=1, keepdims=True)
    # Shares that lie beyond a level both times, as ties make them, leave that end where it is.
    is_tied = (np.abs(before - levels) > 0.01) & ((before > levels) == (after > levels))
    least = 1 / len(draws)
    moves = move_between(*(np.clip(share, least, 1 - least) for share in (before, after)))
    return np.asarray(np.where(is_tied, 0, moves).max(axis=1))


def _listed(names: list[str]) -> str:
    if len(names) > _MOST_LISTED:
        return f"{', '.join(names[:_MOST_LISTED])} and {len(names) - _MOST_LISTED} more"
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)


def _entries(index: pd.Index) -> str:
    if index.dtype.kind not in "fiu":
        return _listed([str(label) for label in index])
    if len(index) > _MOST_LISTED:
        return f"{index.name} from {index.min():.3g} to {index.max():.3g}"
    return f"{index.name} = {_listed([f'{label:.6g}' for label in index])}"
