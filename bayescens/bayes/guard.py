"""`Guard`: whether a default prior decides an answer, found by reweighting the draws.

Each default is taken at half its strength: the square root of its density on the link's scale.
That halves its lean, and moves its end outward. Taking it away altogether would leave no posterior
where the likelihood levels off. Where it does level off, flatness in the logarithm is itself a
choice, so such a default is also tried with a lean toward lower values.

A move is measured on the answer's normal scores, where every 95% interval is 3.92 wide. So the
measure is the same for a life, its logarithm or a reliability, and infinite draws do no harm.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri, softmax

from bayescens.bayes.priors.base import MILD, Prior
from bayescens.bayes.priors.joint import JointPrior
from bayescens.bayes.priors.kinds import kinds_for
from bayescens.data.checks import Array
from bayescens.data.errors import warn
from bayescens.model.base import Model
from bayescens.results.forecast import evenly
from bayescens.results.tails import Tails

LARGEST_MOVE = 0.1
"""A default may move an estimate or an end by this part of the 95% interval without a word."""
_TAIL = 0.025
_WIDTH = 2 * ndtri(1 - _TAIL)
# Weights that differ by less than this, in their logarithms, cannot move anything that far.
_EVEN = 0.05
# The lean divides by the square root of the parameter, within this of its median on the log scale.
_LEANING_RANGE = 2.0
_MOST_LISTED = 4


@dataclass(frozen=True, eq=False)
class Guard:
    """The draws' weights under priors that are as weak as the defaults."""

    model: Model
    changed: list[str]
    """The parameter whose prior differs, in each line of the weights but the last."""
    weights: Array
    """In the last line, all the defaults are at half strength."""

    @classmethod
    def of(cls, model: Model, priors: Mapping[str, Prior], points: Array) -> Guard:
        """Weigh the draws."""
        halved = {}
        leaning = {}
        arguments = JointPrior(model, priors).arguments(points) if priors else []
        for (name, prior), linked in zip(priors.items(), arguments, strict=True):
            if prior.is_default and np.ptp(log_weights := -prior.logp(linked) / 2) > _EVEN:
                halved[name] = log_weights
            if prior.note == MILD:
                distance = (linked - np.median(linked)).clip(-_LEANING_RANGE, _LEANING_RANGE)
                leaning[name] = -distance / 2
        together = sum(halved.values(), np.zeros(points.shape[1]))
        weights = softmax([*halved.values(), *leaning.values(), together], axis=1)
        return cls(model, [*halved, *leaning], weights)

    def moves(self, values: Array, tails: Tails) -> Array:
        """Give each entry's largest move under each line of weights. Draws run down `values`."""
        weights = self.weights[:, evenly(self.weights.shape[1], len(values))]
        levels = [0.5]
        if tails.lower > 0:
            levels.append(max(tails.lower, _TAIL))
        if tails.upper < 1:
            levels.append(min(tails.upper, 1 - _TAIL))
        moves = np.zeros((len(weights), values.shape[1]))
        for entry, column in enumerate(values.T):
            if (exists := ~np.isnan(column)).sum() * _TAIL >= 1:
                moves[:, entry] = _largest_move(column[exists], weights[:, exists], levels)
        return moves

    def notes(self, values: Array, index: pd.Index, tails: Tails) -> list[str]:
        """Say which defaults move which entries of an answer, if any do."""
        if not self.changed:
            return []
        moves = self.moves(values, tails)
        if not (is_moved := (moves > LARGEST_MOVE).any(axis=0)).any():
            return []
        by_prior = moves[:-1, is_moved].max(axis=1)
        is_named = (by_prior > LARGEST_MOVE) | (by_prior == by_prior.max())
        names = list(dict.fromkeys(itertools.compress(self.changed, is_named)))
        subject = "default prior on {} sways" if len(names) == 1 else "default priors on {} sway"
        model = self.model
        kind = kinds_for(model.definitions[model.parameters.index(names[0])].support)[0].__name__
        return [
            f"The {subject.format(_listed(names))} the answer for {_entries(index[is_moved])}: "
            f"another that is as weak moves it by {moves.max():.0%} of its interval. State what "
            f"you know, as in priors={{{names[0]!r}: bc.{kind}.from_interval(low, high)}}."
        ]

    def check(self, values: Array, index: pd.Index, tails: Tails) -> None:
        """Warn with those notes."""
        for note in self.notes(values, index, tails):
            warn(note)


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
    scores = [ndtri(np.clip(share, least, 1 - least)) for share in (before, after)]
    return np.where(is_tied, 0, np.abs(scores[1] - scores[0])).max(axis=1) / _WIDTH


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
