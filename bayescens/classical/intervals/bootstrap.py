"""The parametric bootstrap: bias-corrected, plain percentile, and studentized."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from bayescens.classical.batch_estimates import BatchEstimates, at_solution
from bayescens.classical.intervals.base import (
    Ends,
    IntervalMethod,
    ManyEstimates,
    OneEstimate,
    Replays,
)
from bayescens.results.quantities import Quantity
from bayescens.results.tails import Tails
from bayescens.search.solution import Solution, report_losses
from bayescens.support.arguments import Array, as_generator
from bayescens.support.progress import PATIENCE, progress

BOOTSTRAP_REPLICATIONS = 2_000


class Bootstrap(IntervalMethod):
    """Percentiles of the estimates from replays under the estimate, corrected for bias."""

    name = "bootstrap"
    is_for_any_estimator = True

    def ends(self, one: OneEstimate, quantity: Quantity, tails: Tails, replays: Replays) -> Ends:
        size = replays.size(BOOTSTRAP_REPLICATIONS)
        fitted = replace(one.fitted, scheme=one.replay.scheme("The bootstrap"))
        replicas = bootstrap(fitted, 0, size, as_generator(replays.random_seed))
        report_losses(replicas.status, "bootstrap samples")
        lower, upper = self.from_replicas(fitted, replicas, quantity, tails)
        return Ends(lower, upper, self.name)

    def from_replicas(
        self, one: BatchEstimates, replicas: Solution, quantity: Quantity, tails: Tails
    ) -> Array:
        """Give the two ends of each entry, for one sample's estimate."""
        center = one.linked(quantity)[0]
        ends = np.full((2, len(quantity)), np.nan)
        for j, draws in enumerate(at_solution(quantity, one.model, replicas).T):
            if len(draws := draws[~np.isnan(draws)]):
                ends[:, j] = self.levels(draws, center[j], tails).of_draws(draws)
        return quantity.natural(ends)

    def levels(self, draws: Array, center: float, tails: Tails) -> Tails:
        """Move the percentiles by Efron's correction for bias."""
        below = ((draws < center).sum() + (draws <= center).sum() + 1) / 2
        # An infinite estimate ties with many draws, and shows no bias.
        bias = ndtri(below / (len(draws) + 1)) if np.isfinite(center) else 0.0
        return Tails(*ndtr(2 * bias + ndtri(tails)))

    def in_a_study(self, many: ManyEstimates, wanted: Sequence[Quantity], tails: Tails) -> Array:
        fitted = many.fitted
        ends = np.full((2, len(fitted.batch), sum(map(len, wanted))), np.nan)
        for i, rng in many.each():
            replicas = bootstrap(fitted, i, BOOTSTRAP_REPLICATIONS, rng)
            one = fitted.take(np.array([i]))
            ends[:, i] = np.hstack([self.from_replicas(one, replicas, x, tails) for x in wanted])
        return ends


class Percentile(Bootstrap):
    """The plain percentiles, which double an estimate's bias where they should remove it."""

    name = "percentile"

    def levels(self, draws: Array, center: float, tails: Tails) -> Tails:
        return tails


class Studentized(Bootstrap):
    """Percentiles of each replay's error over its own standard error, on the link's scale."""

    name = "studentized"
    is_for_any_estimator = False
    needs_a_standard_error = True

    def ends(self, one: OneEstimate, quantity: Quantity, tails: Tails, replays: Replays) -> Ends:
        one.require_interior('A "studentized" interval')
        return super().ends(one, quantity, tails, replays)

    def from_replicas(
        self, one: BatchEstimates, replicas: Solution, quantity: Quantity, tails: Tails
    ) -> Array:
        center, error = one.linked(quantity)[0], one.standard_error(quantity)[0]
        replayed = replace(one, solution=replicas)
        with np.errstate(all="ignore"):
            ratios = (center - replayed.linked(quantity)) / replayed.standard_error(quantity)
        ends = np.where(error == 0, center, np.full((2, len(quantity)), np.nan))
        for j, draws in enumerate(ratios.T):
            if len(draws := draws[~np.isnan(draws)]):
                ends[:, j] = center[j] + error[j] * np.array(tails.of_draws(draws))
        return quantity.natural(ends)


def bootstrap(fitted: BatchEstimates, sample: int, size: int, rng: np.random.Generator) -> Solution:
    """Estimate again from `size` replays of the test under one sample's estimate."""
    assert fitted.scheme is not None
    truth = fitted.solution.point[:, sample]
    runs = fitted.estimator.replicate(
        fitted.model, truth, fitted.scheme, size, fitted.batch.width, rng
    )
    parts = []
    with progress("Bootstrapping", size, after=PATIENCE) as advance:
        for batch, found in runs:
            parts.append(found)
            advance(len(batch))
    k = len(truth)
    hessians = [
        np.full((k, k, len(x.status)), np.nan) if x.hessian is None else x.hessian for x in parts
    ]
    return Solution(
        np.hstack([x.point for x in parts]),
        np.concatenate([x.status for x in parts]),
        np.dstack(hessians),
    )
