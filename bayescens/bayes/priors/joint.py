"""`JointPrior`: a prior for every parameter of a model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayescens.bayes.priors.base import Prior
from bayescens.bayes.priors.cut_off import DRAWS_FOR_A_SHARE
from bayescens.bayes.priors.given import Priors, as_prior, checked_priors
from bayescens.families.parameter import Parameter
from bayescens.model.model import Model
from bayescens.model.scale_form import ScaleLine, lines_at, owners
from bayescens.support.arguments import Array
from bayescens.support.errors import DataError, EstimationError

_DRAWS_FOR_EACH_KEPT = 40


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
        return all(prior._is_compiled for prior in self.priors.values())

    def take(self, samples: Array) -> JointPrior:
        """Give the priors of the samples at these positions."""
        return replace(self, priors={name: x._take(samples) for name, x in self.priors.items()})

    def compiled(self) -> JointPrior:
        """Give it with each PyMC prior replaced by one of ours that resembles it."""
        return replace(self, priors={name: x._compiled() for name, x in self.priors.items()})

    def arguments(self, points: Array) -> list[Array]:
        """Give the value that each prior is about."""
        linked = self.model.transform.linked(points)
        params = self.model.transform.named(linked)
        values = [
            value + prior._offset(parameter, params)
            for value, (parameter, prior) in zip(linked, self, strict=True)
        ]
        for j, line in self.lines(linked).items():
            values[j] = line.forward(values[j])
        return values

    @property
    def of_scale(self) -> list[int]:
        """The positions of the priors that are about the family's form "scale"."""
        return [j for j, prior in enumerate(self.priors.values()) if prior.of_scale]

    def lines(self, linked: Array) -> dict[int, ScaleLine]:
        """Give what takes each of their parameters to that form."""
        if not (axes := self.of_scale):
            return {}
        transform = self.model.transform
        matrix, shift = (x[transform.core_axes] for x in transform.centering)
        others = np.array(linked)
        others[list(owners(transform))] = 0
        middle = (np.tensordot(matrix, others, 1).T + shift).T
        return {j: line for j, line in lines_at(transform, middle).items() if j in axes}

    def log_densities(self, points: Array) -> Array:
        """Give the log density of each parameter itself, down the first axis."""
        linked = self.model.transform.linked(points)
        pairs = zip(self.priors.values(), self.arguments(points), strict=True)
        of_linked = np.array([prior._logp(value) for prior, value in pairs])
        for j, line in self.lines(linked).items():
            of_linked[j] += np.log(np.abs(line.stretch))
        return of_linked - self.model.transform.log_jacobian(linked)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Draw points."""
        return self.model.transform.points(self.draw_linked(size, rng))

    def draw_linked(self, size: int, rng: np.random.Generator) -> Array:
        """Draw the parameters on their links' scales."""
        for name, prior in self.priors.items():
            if not prior._proper:
                raise EstimationError(
                    f"The prior on {name}, {prior!r}, is improper, so nothing can be drawn from "
                    "it. Use a proper prior."
                )
        if not self.model.search_plan.has_spikes:
            return self._unrestricted(size, rng)
        linked = self._unrestricted(_DRAWS_FOR_EACH_KEPT * size, rng)
        if (is_allowed := self._is_allowed(linked)).sum() < size:
            raise EstimationError(
                "Under these priors the components are seldom in order of their median lives, with "
                "weights that leave some for the last. Give the shortest-lived one's priors to 1."
            )
        return linked[:, is_allowed][:, :size]

    def _unrestricted(self, size: int, rng: np.random.Generator) -> Array:
        return self._linked([prior._draw(size, rng) for prior in self.priors.values()])

    def _is_allowed(self, linked: Array) -> Array:
        """A mixture's parameters are restricted together. One that cannot be has NaN."""
        points = self.model.transform.points(linked)
        return np.asarray((self.model.search_plan.in_order(points) == points).all(axis=0))

    def log_integral(self, rng: np.random.Generator) -> float:
        """Give the log of the integral of the densities over all that the parameters can take."""
        shares = [prior._share_within(rng) for prior in self.priors.values()]
        if self.model.search_plan.has_spikes:
            shares.append(self._is_allowed(self._unrestricted(DRAWS_FOR_A_SHARE, rng)).mean())
        return float(np.log(shares).sum())

    def is_symmetric(self, near: Array) -> bool:
        """Tell whether the density stays the same when a mixture's components are renumbered."""
        rng = np.random.default_rng(0)
        points = near[: self.model.size, :1] + rng.normal(size=(self.model.size, 200))
        for alike in self.model.search_plan.interchangeable:
            points[alike] = points[alike[:1]] + rng.normal(size=(*alike.shape, 200))
        ordered = self.model.search_plan.in_order(points)
        before, after = (self.log_densities(x).sum(axis=0) for x in (points, ordered))
        return bool(np.allclose(before, after, rtol=1e-9, atol=1e-7))

    def center(self, samples: int) -> Array:
        """Give the point at the priors' means, for each sample."""
        with np.errstate(all="ignore"):
            means = [prior._center + np.zeros(samples) for _, prior in self]
            return self.model.transform.points(self._linked(means))

    def _linked(self, arguments: list[Any]) -> Array:
        """Undo `arguments`. An offset reads only later coefficients, and parameters with none."""
        linked = np.array(arguments)
        params = self.model.transform.named(linked)
        pairs = list(self)

        def undo_offset(j: int) -> None:
            parameter, prior = pairs[j]
            linked[j] -= prior._offset(parameter, params)
            with np.errstate(over="ignore"):
                params[parameter.name] = parameter.link.back(linked[j])

        changed = owners(self.model.transform)
        for j in reversed(range(len(pairs))):
            if j not in changed:
                undo_offset(j)
        lines = self.lines(linked)
        for j in sorted(changed, reverse=True):
            linked[j] = lines[j].back(linked[j]) if j in lines else linked[j]
            undo_offset(j)
        return linked
