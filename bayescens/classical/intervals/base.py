"""`IntervalMethod`: one way to give confidence intervals, for a single estimate or for a study."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayescens.classical.batch_estimates import BatchEstimates
from bayescens.classical.estimators.with_options import Estimator
from bayescens.data.life_data import LifeData
from bayescens.results.quantities import Quantity
from bayescens.results.tails import Tails
from bayescens.schemes.base import Scheme
from bayescens.schemes.legs import in_standard_order
from bayescens.schemes.replay.choosing import Replay
from bayescens.search.shifted_exponential import ShiftedExponential, is_cut_above
from bayescens.search.solution import Status, reason
from bayescens.support.arguments import Array, Seed, as_runs
from bayescens.support.errors import EstimationError
from bayescens.support.pickling import state_without

OWN_SEED = 0
"""The default intervals have a seed of their own, so that they are the same at each call."""
# A rough replay needs only the pattern of the withdrawals.
_MOST_STAGES = 6


class Ends(NamedTuple):
    """An interval for each entry of a quantity, and the method that gave them."""

    lower: Array
    upper: Array
    method: str


class Replays(NamedTuple):
    """What the user asked of a method that simulates."""

    random_seed: Seed = None
    replications: int | None = None

    def size(self, default: int) -> int:
        """Give the number of replays."""
        if self.replications is None:
            return default
        return as_runs(self.replications, "replications", least=20)


@dataclass(frozen=True, eq=False)
class OneEstimate:
    """An estimate with its data, and the replays that its default intervals share."""

    data: LifeData
    fitted: BatchEstimates
    limit: str | None = None
    kept: dict[str, Any] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        return state_without(self, "kept") | {"kept": {}}

    def require_mle(self, what: str, by_any_route: bool = False) -> None:
        """Refuse what only the MLE has."""
        estimator = self.fitted.estimator
        if estimator.method != "mle" and not (by_any_route and estimator.reaches_mle):
            raise EstimationError(
                f"{what} belongs to the MLE, and this is the {estimator.method.upper()}. Use "
                'method="mle" in bc.estimate, or for an interval "auto" or "bootstrap".'
            )

    def require_interior(self, what: str, by_any_route: bool = False) -> None:
        """Refuse what needs a maximum at which the likelihood curves."""
        self.require_mle(what, by_any_route)
        if self.corner:
            raise EstimationError(
                f"{what} does not exist, because the threshold's estimate is the first failure, "
                "where the likelihood has a corner. For an interval, leave out method."
            )
        flat = self.fitted.estimator.method == "mle" and not self.fitted.is_interior[0]
        if self.limit or flat:
            where = f"at a boundary (the {self.limit} limit)" if self.limit else "on a flat ridge"
            raise EstimationError(
                f"{what} does not exist, because the estimate is {where}. Use "
                'method="profile" for an interval, or method="likelihood" for a region.'
            )

    @cached_property
    def as_mle(self) -> "OneEstimate":
        """The MLE of the same data, whose likelihood bounds the truth for any estimator."""
        fitted = self.fitted
        if fitted.estimator.method == "mle":
            return self
        solution = Estimator().solve(fitted.model, fitted.batch)
        if not solution.exists[0]:
            why = reason(Status(solution.status[0]), fitted.model, fitted.batch)
            raise EstimationError(
                f"No interval that holds its level exists for the {fitted.estimator.method.upper()}"
                f", because there is no MLE: {why}. Use bc.fit."
            )
        return OneEstimate(self.data, replace(fitted, estimator=Estimator(), solution=solution))

    @property
    def has_pivots(self) -> bool:
        """Whether replays under any one law show how far the estimate strays."""
        scheme = self.replay.known
        is_free_of_the_law = (
            self.fitted.model.pivoting and not self.fitted.estimator.depends_on_unit
        )
        return bool(is_free_of_the_law and scheme and scheme._stops_on_failures)

    @cached_property
    def corner(self) -> ShiftedExponential | None:
        """The form of the two-parameter exponential, if this is its MLE."""
        is_mle = self.fitted.estimator.method == "mle"
        return ShiftedExponential.of(self.fitted.model, self.fitted.batch) if is_mle else None

    @property
    def shifted_exponential(self) -> ShiftedExponential | None:
        """That form, where it has pivots."""
        return None if is_cut_above(self.fitted.batch) else self.corner

    @cached_property
    def replay(self) -> Replay:
        """How the data are replayed."""
        model = self.fitted.model
        return Replay(in_standard_order(self.data), model.covariates, model.family)

    def rough_scheme(self, purpose: str) -> Scheme:
        """Give the data's scheme, or one that is like it."""
        return self.replay.known or self.replay.approximate(purpose, _MOST_STAGES)


class ManyEstimates(NamedTuple):
    """The estimates in a block of a study."""

    fitted: BatchEstimates
    scheme: Scheme
    shared_rng: Callable[[], np.random.Generator]
    each: Callable[[], Iterator[tuple[int, np.random.Generator]]]
    """Goes through the samples that have an estimate, each with its own random numbers."""


class IntervalMethod(ABC):
    """It knows whether it applies, and the ends for any quantity."""

    name: str
    is_for_any_estimator = False
    needs_a_standard_error = False

    @abstractmethod
    def ends(self, one: OneEstimate, quantity: Quantity, tails: Tails, replays: Replays) -> Ends:
        """Give one estimate's intervals, or raise `EstimationError` with the reason."""

    def in_a_study(self, many: ManyEstimates, wanted: Sequence[Quantity], tails: Tails) -> Array:
        """Give the ends with the axes (end, sample, entry), and NaN where a sample has none."""
        fitted = many.fitted
        ends = np.full((2, len(fitted.batch), sum(map(len, wanted))), np.nan)
        for i, _ in many.each():
            one = OneEstimate(many.scheme._sample_of(fitted.batch, i), fitted.take(np.array([i])))
            with suppress(EstimationError):
                found = [self.ends(one, quantity, tails, Replays()) for quantity in wanted]
                ends[:, i] = np.hstack([np.vstack([x.lower, x.upper]) for x in found])
        return ends


class WithoutReplays(IntervalMethod):
    """One that takes any number of samples at once."""

    @abstractmethod
    def of_each(self, fitted: BatchEstimates, quantity: Quantity, tails: Tails) -> Array:
        """Give the ends with the axes (end, sample, entry)."""

    def ends(self, one: OneEstimate, quantity: Quantity, tails: Tails, replays: Replays) -> Ends:
        lower, upper = self.of_each(one.fitted, quantity, tails)
        return Ends(lower, upper, self.name)

    def in_a_study(self, many: ManyEstimates, wanted: Sequence[Quantity], tails: Tails) -> Array:
        return np.concatenate([self.of_each(many.fitted, x, tails) for x in wanted], axis=2)
