"""A quantity's expansion about a point, and the Bayes estimates that follow from it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayescens.bayes.approximations.problem import STEP, Asked
from bayescens.bayes.losses import GeneralEntropy, Linex, Loss
from bayescens.model.model import Model
from bayescens.support.arguments import Array


class Expansion(NamedTuple):
    """Quantities g along directions of unit variance. Arrays end in the axes (sample, entry)."""

    value: Array
    slopes: Array
    bend: Array
    """The sum of the second derivatives along those directions."""

    @classmethod
    def about(cls, model: Model, asked: Asked, point: Array, root: Array) -> Expansion:
        """The directions are the columns of `root`, a square root of the covariance."""
        value = asked.values(model, point)
        ahead, behind = (asked.values(model, point[:, None] + x * root) for x in (STEP, -STEP))
        bend = (ahead + behind - 2 * value).sum(axis=0) / STEP**2
        return cls(value, (ahead - behind) / (2 * STEP), bend)

    @property
    def variance(self) -> Array:
        """The variance of g, to first order."""
        return np.asarray((self.slopes**2).sum(axis=0))

    def estimate(self, loss: Loss, shift: Array | float) -> Array:
        """Give the estimate from E u(g) = u + u' shift + u'' variance / 2, with u from the loss."""
        if isinstance(loss, Linex):
            ratio = -loss.a * shift + loss.a**2 * self.variance / 2
            return np.asarray(self.value - np.log1p(ratio) / loss.a)
        if isinstance(loss, GeneralEntropy):
            q = loss.q
            ratio = -q * shift / self.value + q * (q + 1) * self.variance / (2 * self.value**2)
            return np.asarray(self.value * np.exp(-np.log1p(ratio) / q))
        return self.value + shift
