"""What a kind of model may say of its parameters' default priors, in place of the usual rule."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple, TypeAlias

import numpy as np

from bayescens.support.arguments import Array
from bayescens.support.notes import Note


class Origin(Enum):
    """Why a default prior is as it is. The value is the prior's `note`."""

    WEAK = Note("weak-default", "default: weak")
    WEAKLY_IDENTIFIED = Note(
        "mild-default", "default: mildly informative, because the data barely identify it"
    )
    GUESS = Note("guessed-default", "default: a rough guess, because the data do not settle it")
    IN_A_MIXTURE = Note(
        "mixture-default",
        "default: mildly informative, so that no component closes on a few failures or has none",
    )
    FLAT = Note("flat-default", "default: flat over its range")
    FLAT_IN_THE_LOG = Note("log-flat-default", "default: nearly flat in its logarithm")
    FLAT_TO_THE_FIRST_FAILURE = Note("threshold-default", "default: flat up to the first failure")

    def where(self, condition: Array, otherwise: Origin | Array) -> Array:
        """Give each sample's note: this one where the condition holds."""
        other = otherwise.value if isinstance(otherwise, Origin) else otherwise
        return np.where(condition, *(np.asarray(x, dtype=object) for x in (self.value, other)))


class BetaPrior(NamedTuple):
    """This beta law, for a parameter between 0 and 1."""

    a: float
    b: float
    origin: Origin
    may_be_one: bool = False
    """Whether to size the other priors with it at 1, wherever the data allow that."""


class FlatToItsBound(NamedTuple):
    """Flat, from 0 to the bound that the sample puts on it."""


class NearItsEstimate(NamedTuple):
    """Mildly informative, for a shape or a scale that a flat prior would let run off."""


PriorHint: TypeAlias = BetaPrior | FlatToItsBound | NearItsEstimate
