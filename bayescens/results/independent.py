"""`Independent`: what is known from several results that share no data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import expit, logit

from bayescens.results.quantities import Quantity
from bayescens.results.tails import Tails
from bayescens.results.uncertainty import Answer, Uncertainty
from bayescens.support.arguments import Array
from bayescens.support.errors import DataError


class Independent(Uncertainty):
    """A point is the points of the `parts`, one after another. Quantities are probabilities."""

    def __init__(self, parts: Sequence[Uncertainty]) -> None:
        self.parts = list(parts)
        self.is_posterior = self.parts[0].is_posterior
        if any(part.is_posterior != self.is_posterior for part in self.parts):
            raise DataError("One of the results is a posterior, and one is not. Fit both alike.")

    @property
    def center(self) -> Array:
        return np.concatenate([part.center for part in self.parts])

    def split(self, points: Array) -> list[Array]:
        """Give each part's points."""
        return np.split(points, np.cumsum([len(part.center) for part in self.parts[:-1]]))

    def draws(self, rng: np.random.Generator | None = None) -> Array:
        first, *others = (part.draws(rng) for part in self.parts)
        # Fits with one seed have draws that move together, so the others are shuffled.
        shuffle = np.random.default_rng(0).permutation
        places = np.arange(first.shape[1])
        return np.vstack([first, *(shuffle(x, axis=1)[:, places % x.shape[1]] for x in others)])

    def estimate(self, quantity: Quantity) -> Array:
        return self.parts[0].estimate(self._as_that_of(0, quantity))

    def interval(
        self, quantity: Quantity, tails: Tails, method: str | None, **options: Any
    ) -> Answer:
        varied = self.parts[:1] if self.is_posterior else self.parts
        each = [
            part.interval(self._as_that_of(j, quantity), tails, method, **options)
            for j, part in enumerate(varied)
        ]
        return each[0] if self.is_posterior else _combined(each)

    def _as_that_of(self, part: int, quantity: Quantity) -> Quantity:
        """Give it as a function of one part's points. The others are drawn too, or held."""
        others = self.draws()[..., None] if self.is_posterior else self.center

        def compute(own: Array) -> Array:
            each = self.split(others)
            if not self.is_posterior:
                each = [np.add.outer(x, np.zeros(own.shape[1:])) for x in each]
            each[part] = own
            return quantity.compute(np.concatenate(each))

        return replace(quantity, compute=compute)


def _combined(each: list[Answer]) -> Answer:
    """Recover each part's variance from its own interval, as Zou and Donner do."""
    forward, back = (np.asarray,) * 2 if each[0].method == "wald" else (logit, expit)
    center = forward(each[0].estimate)
    ends = []
    for sign, own in ((-1, [x.lower for x in each]), (1, [x.upper for x in each])):
        with np.errstate(invalid="ignore"):
            end = back(center + sign * np.hypot.reduce(forward(own) - center))
        is_certain = (np.array(own) == (sign + 1) / 2).all(axis=0)
        ends.append(np.where(is_certain, own[0], end))
    return each[0]._replace(lower=ends[0], upper=ends[1])
