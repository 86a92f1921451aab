"""`Draws`: a posterior's draws with what they were drawn from. All that follows works on it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayescens.bayes.posterior.far_tails import FarTails, beyond_draws
from bayescens.bayes.priors.base import Prior
from bayescens.bayes.priors.influence import PriorInfluence
from bayescens.bayes.priors.joint import JointPrior
from bayescens.bayes.sampling.settings import LOGLIK, Chains
from bayescens.data.batch import Batch
from bayescens.data.life_data import LifeData
from bayescens.families.distribution import Distribution
from bayescens.likelihood.log_likelihood import given_effects, log_likelihood
from bayescens.model.formulas.lot_effects import LotEffects
from bayescens.model.model import Model
from bayescens.results.quantities import Quantity, parameters
from bayescens.results.result import NO_DATA
from bayescens.results.tails import Tails
from bayescens.support.arguments import Array, Seed, as_generator
from bayescens.support.errors import DataError, EstimationError
from bayescens.support.notes import Note


@dataclass(frozen=True, eq=False)
class Draws:
    """Arrays here have all the chains' draws along their last axis."""

    given_data: LifeData | None
    model: Model
    priors: dict[str, Any]
    """Empty for draws that were not made here."""
    seed: int
    chains: Chains
    stored_log_priors: Array | None = None
    """From a saved fit, whose priors may not all be rebuilt."""
    given_influence: PriorInfluence | None = None
    """From an average, whose fits each have their own priors."""
    mixed_from: "tuple[tuple[float, Draws], ...]" = ()
    """From an average: the weight and the draws of each fit that has weight."""
    parts: "tuple[tuple[Draws, Any, Any], ...]" = ()
    """From an average: each fit's draws, the coordinates taken from them, and their places here."""

    @property
    def data(self) -> LifeData:
        """The data, for whatever needs them."""
        if self.given_data is None:
            raise EstimationError(NO_DATA)
        return self.given_data

    @cached_property
    def batch(self) -> Batch:
        """The data's rows."""
        return Batch.from_data(self.data)

    @property
    def prior(self) -> JointPrior:
        """The priors as they are now, since a user may set one again after loading."""
        return JointPrior.of(self.model, self.stated_priors)

    @property
    def stated_priors(self) -> dict[str, Any]:
        """The priors as they were given, for whatever needs them."""
        if not self.priors:
            raise EstimationError(
                "This needs the priors, which a result of bc.from_draws or bc.average does not "
                "have. Use a result of bc.fit."
            )
        return self.priors

    @property
    def named_priors(self) -> Mapping[str, Prior]:
        """The priors by name, or none."""
        return self.prior.priors if self.priors else {}

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of chains, and of draws in each."""
        return self.chains.points.shape[1:]

    @property
    def points(self) -> Array:
        """The coordinates, and then the effects of any lots."""
        return self.chains.points.reshape(len(self.chains.points), -1)

    @cached_property
    def center(self) -> Array:
        """The median of each coordinate."""
        return np.median(self.points, axis=1)

    @cached_property
    def laws(self) -> Distribution:
        """The law of each draw."""
        return self.model.laws(self.points)

    @cached_property
    def linked(self) -> Array:
        """The parameters on their links' scales."""
        return self.model.transform.linked(self.points)

    @property
    def params(self) -> dict[str, Array]:
        """The parameters by name."""
        named = list(self.model.transform.named(self.linked).items())
        return dict(named[self.model.transform.labels :])

    @property
    def effects(self) -> dict[LotEffects, Array]:
        """Each group's effects, with the axes (chain, draw, level)."""
        return self.model.transform.seen_effects(self.chains.points)

    @cached_property
    def log_priors(self) -> Array:
        """The log prior density of each parameter."""
        if self.stored_log_priors is not None:
            return self.stored_log_priors
        return self.prior.log_densities(self.points)

    @cached_property
    def influence(self) -> PriorInfluence:
        """What tells whether a default prior decides an answer."""
        return self.given_influence or PriorInfluence.of(self.model, self.named_priors, self.points)

    @cached_property
    def far_tails(self) -> FarTails | None:
        """What the draws seldom reach, or None where the posterior's density is not known."""
        if self.parts:
            return self._far_tails_of_parts()
        if not self.priors or len(self.model.transform.groups) > 1:
            return None
        size = self.model.size
        try:
            tails = beyond_draws(self.prior, self.batch, self.points[:size])
        except DataError:  # a saved prior that is known by name only
            return None
        tails = tails.within(self.center, slice(None), slice(size))
        for axes in self.model.transform.effect_axes.values():
            tails = tails.with_new_lots(size - 1, axes[-1])
        return tails

    def _far_tails_of_parts(self) -> FarTails | None:
        each = [
            tails.within(self.center, taken, places)
            for draws, taken, places in self.parts
            if (tails := draws.far_tails)
        ]
        return FarTails.joined(each) if each else None

    @property
    def swayed_parameters(self) -> list[Note]:
        """Notes on the parameters that a default prior sways."""
        linked = self.linked[self.model.transform.labels :]
        return self.influence.notes(linked.T, parameters(self.model).index, Tails.of(0.95))

    @cached_property
    def loglik(self) -> Array:
        """The log-likelihood."""
        if LOGLIK in self.chains.statistics:
            return self.chains.statistics[LOGLIK].ravel()
        return self.loglik_at(self.points)

    def loglik_at(self, points: Array) -> Array:
        """Give the data's log-likelihood at any points, given any effects that they have."""
        has_effects = len(points) > self.model.size
        likelihood = (given_effects if has_effects else log_likelihood)(self.model, self.batch)
        return likelihood(points, np.zeros(points.shape[1], int), order=0).value

    def values(self, quantity: Quantity) -> Array:
        """Give a quantity, with a line for each draw."""
        return quantity.natural(quantity.linked(self.model, self.points[:, :, None]))

    def by_chain(self, values: Mapping[str, Array]) -> dict[str, Array]:
        """Split the first axis of each array into chains and draws."""
        return {name: x.reshape(self.shape + x.shape[1:]) for name, x in values.items()}

    def generator(self, seed: Seed) -> np.random.Generator:
        """Give a generator for `seed`, or by default one that follows from the fit's own."""
        return np.random.default_rng([self.seed, 1]) if seed is None else as_generator(seed)
