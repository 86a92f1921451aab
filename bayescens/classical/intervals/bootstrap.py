"""The parametric bootstrap."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from bayescens.classical.fitted import Fitted, at_solution
from bayescens.classical.intervals.base import (
    Ends,
    IntervalMethod,
    ManyEstimates,
    OneEstimate,
    Replays,
)
from bayescens.classical.solution import Solution, report_losses
from bayescens.data.checks import Array, as_generator
from bayescens.model.base import Model
from bayescens.progress import PATIENCE, progress
from bayescens.results.quantities import Quantity
from bayescens.results.tails import Tails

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
        center = fitted.linked(quantity)[0]
        return Ends(*bias_corrected(fitted.model, replicas, quantity, center, tails), self.name)

    def in_a_study(self, many: ManyEstimates, wanted: Sequence[Quantity], tails: Tails) -> Array:
        fitted = many.fitted
        pairs = [(quantity, fitted.linked(quantity)) for quantity in wanted]
        ends = np.full((2, len(fitted.batch), sum(map(len, wanted))), np.nan)
        for i, rng in many.each():
            replicas = bootstrap(fitted, i, BOOTSTRAP_REPLICATIONS, rng)
            found = [bias_corrected(fitted.model, replicas, x, at[i], tails) for x, at in pairs]
            ends[:, i] = np.hstack(found)
        return ends


def bootstrap(fitted: Fitted, sample: int, size: int, rng: np.random.Generator) -> Solution:
    """Estimate again from `size` replays of the test under one sample's estimate."""
    assert fitted.scheme is not None
    truth = fitted.solution.point[:, sample]
    runs = fitted.estimator.replicate(
        fitted.model, truth, fitted.scheme, size, fitted.batch.width, rng
    )
    points, status = [], []
    with progress("Bootstrapping", size, after=PATIENCE) as advance:
        for batch, found in runs:
            points.append(found.point)
            status.append(found.status)
            advance(len(batch))
    return Solution(np.hstack(points), np.concatenate(status))


def bias_corrected(
    model: Model, replicas: Solution, quantity: Quantity, center: Array, tails: Tails
) -> tuple[Array, Array]:
    """Give Efron's bias-corrected percentile interval around the linked estimates `center`."""
    ends = np.full((2, len(quantity)), np.nan)
    for j, draws in enumerate(at_solution(quantity, model, replicas).T):
        if len(draws := draws[~np.isnan(draws)]):
            below = ((draws < center[j]).sum() + (draws <= center[j]).sum() + 1) / 2
            # An infinite estimate ties with many draws, and shows no bias.
            bias = ndtri(below / (len(draws) + 1)) if np.isfinite(center[j]) else 0.0
            ends[:, j] = Tails(*ndtr(2 * bias + ndtri(tails))).of_draws(draws)
    low, high = quantity.natural(ends)
    return low, high
