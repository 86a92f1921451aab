"""`JointPrior`: a prior for every parameter of a model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayescens.bayes.priors.base import Prior
from bayescens.bayes.priors.given import Priors, as_prior, checked_priors
from bayescens.data.checks import Array
from bayescens.data.errors import DataError, EstimationError
from bayescens.families.parameter import Parameter
from bayescens.model.base import Model


@dataclass(frozen=True, eq=False)
class JointPrior:
    """Default priors that were sized on a batch have their numbers as arrays, by sample."""

    model: Model
    priors: Mapping[str, Prior]

    @classmethod
    def of(cls, model: Model, priors: Priors) -> JointPrior:
        """Take priors that have been checked."""
        for name in model.parameters:
            if name not in priors:
                raise DataError(f"There is no prior for {name}. Give one for every parameter.")
        return cls(model, {p.name: as_prior(priors[p.name], p.support) for p in model.definitions})

    @classmethod
    def stated(cls, model: Model, priors: Priors | None) -> JointPrior:
        """Take a user's priors."""
        return cls.of(model, checked_priors(model, priors))

    def __iter__(self) -> Iterator[tuple[Parameter, Prior]]:
        return zip(self.model.definitions, self.priors.values(), strict=True)

    @property
    def is_compiled(self) -> bool:
        """Whether it can be sampled without PyMC."""
        return all(prior.is_compiled for prior in self.priors.values())

    def compiled(self) -> JointPrior:
        """Give it with each PyMC prior replaced by one of ours that resembles it."""
        return replace(self, priors={name: x.compiled() for name, x in self.priors.items()})

    def arguments(self, points: Array) -> list[Array]:
        """Give the value that each prior is about."""
        linked = self.model.transform.linked(points)
        params = self.model.transform.named(linked)
        return [
            value + prior.offset(parameter, params)
            for value, (parameter, prior) in zip(linked, self, strict=True)
        ]

    def log_densities(self, points: Array) -> Array:
        """Give the log density of each parameter itself, down the first axis."""
        pairs = zip(self.priors.values(), self.arguments(points), strict=True)
        of_linked = np.array([prior.logp(value) for prior, value in pairs])
        return of_linked - self.model.transform.log_jacobian(self.model.transform.linked(points))

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Draw points."""
        return self.model.transform.points(self.draw_linked(size, rng))

    def draw_linked(self, size: int, rng: np.random.Generator) -> Array:
        """Draw the parameters on their links' scales."""
        for name, prior in self.priors.items():
            if not prior.proper:
                raise EstimationError(
                    f"The prior on {name}, {prior!r}, is improper, so nothing can be drawn from "
                    "it. Use a proper prior."
                )
        return self._linked([prior.draw(size, rng) for prior in self.priors.values()])

    def center(self, samples: int) -> Array:
        """Give the point at the priors' means, for each sample."""
        with np.errstate(all="ignore"):
            means = [prior.center + np.zeros(samples) for _, prior in self]
            return self.model.transform.points(self._linked(means))

    def _linked(self, arguments: list[Any]) -> Array:
        """Undo `arguments`. An offset reads only later coefficients, and parameters with none."""
        linked = np.array(arguments)
        params = self.model.transform.named(linked)
        for j, (parameter, prior) in reversed(list(enumerate(self))):
            linked[j] -= prior.offset(parameter, params)
            with np.errstate(over="ignore"):
                params[parameter.name] = parameter.link.back(linked[j])
        return linked
