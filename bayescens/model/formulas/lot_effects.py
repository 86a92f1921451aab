"""`LotEffects`: a normal effect on one parameter, for each level of a `LotTerm`.

The spreads are the last parameters of a model. The effects are not parameters. A point may go on
with them: for each group, one for each level that was seen, and one for a new level. Where it does
not, every level is the typical one.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from bayescens.families.parameter import Parameter, Role
from bayescens.model.formulas.lot_term import LotTerm
from bayescens.support.arguments import Array

NO_SPREAD = -50.0
"""The coordinate of a spread of 0."""
FEW_LEVELS = 5
"""Fewer than these say too little about their spread."""


@dataclass(frozen=True)
class LotEffects:
    """The effect is added to the linked parameter."""

    parameter: str
    grouping: LotTerm

    @property
    def name(self) -> str:
        """That of the effects, such as "scale:lot"."""
        return f"{self.parameter}:{self.grouping.name}"

    @property
    def spread(self) -> str:
        """The name of their standard deviation."""
        return f"{self.parameter}:sd({self.grouping.name})"

    @property
    def size(self) -> int:
        """The number of levels that were seen."""
        return len(self.grouping.levels)

    def definition(self, of: Parameter) -> Parameter:
        """Give the spread, which has a unit only where a real parameter has one."""
        return Parameter(self.spread, role=Role.SPREAD, time_power=of.signed_time_power)


def with_effects(points: Array, effects: Sequence[Array]) -> Array:
    """Add to draws each group's effects, which have the levels last, and one of a new level."""
    lines = [points]
    for j, seen in enumerate(effects):
        scores = new_scores(points[0].size, j).reshape(points[0].shape)
        lines += [np.moveaxis(seen, -1, 0), (np.exp(points[j - len(effects)]) * scores)[None]]
    return np.vstack(lines)


def new_scores(size: int, group: int = 0) -> Array:
    """Give a new level's effect in each of so many draws, in units of the spread.

    They are the normal law's even quantiles, shuffled. They take no seed, since they are
    independent of the draws in any order, and so the same draws always give the same answers.
    """
    return ndtri((np.random.default_rng(group).permutation(size) + 0.5) / size)
