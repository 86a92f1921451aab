"""Exact intervals, from replays of a test whose estimates have pivots."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bayescens.classical.batch_estimates import BatchEstimates
from bayescens.classical.estimators.with_options import Estimator
from bayescens.classical.intervals.base import (
    OWN_SEED,
    Ends,
    IntervalMethod,
    ManyEstimates,
    OneEstimate,
    Replays,
)
from bayescens.data.batch import pieces
from bayescens.likelihood.log_likelihood import log_likelihood
from bayescens.model.model import Model
from bayescens.results.quantities import Quantity
from bayescens.results.tails import Tails
from bayescens.schemes.base import Scheme
from bayescens.schemes.catalog import SCHEMES
from bayescens.search.solution import Solution, report_losses
from bayescens.support.arguments import Array, as_generator
from bayescens.support.errors import EstimationError

EXACT_REPLICATIONS = 20_000


class Exact(IntervalMethod):
    """Quantiles, over the pivots, of the truth that would lead to the estimate."""

    name = "exact"
    is_for_any_estimator = True

    def ends(self, one: OneEstimate, quantity: Quantity, tails: Tails, replays: Replays) -> Ends:
        if not quantity.has_pivot:
            raise EstimationError(
                "Exact intervals exist for the parameters, quantiles and reliability of new units, "
                'which have pivots. For this quantity use method="auto", "profile" or "bootstrap".'
            )
        return Ends(*pivots_of(one, replays).interval(one.fitted, quantity, tails), self.name)

    def in_a_study(self, many: ManyEstimates, wanted: Sequence[Quantity], tails: Tails) -> Array:
        fitted = many.fitted
        pivots = Pivots.simulate(
            fitted.model, many.scheme, fitted.estimator, EXACT_REPLICATIONS, many.shared_rng()
        )
        return np.concatenate([pivots.interval(fitted, x, tails) for x in wanted], axis=2)


def pivots_of(one: OneEstimate, replays: Replays) -> Pivots:
    """Simulate the pivots, or say why there are none."""
    model, estimator = one.fitted.model, one.fitted.estimator
    scheme = require_pivots(model, one.replay.known, estimator)
    size = replays.size(EXACT_REPLICATIONS)
    pivots = Pivots.simulate(model, scheme, estimator, size, as_generator(replays.random_seed))
    report_losses(pivots.solution.status, "simulated pivots")
    return pivots


def default_pivots(one: OneEstimate, replays: Replays) -> Pivots:
    """Give them as the default intervals take them: under their own seed, and only once."""
    seeded = replays._replace(random_seed=OWN_SEED) if replays.random_seed is None else replays
    if replays != Replays():
        return pivots_of(one, seeded)
    estimator = one.fitted.estimator
    is_plain = not (estimator.as_published or estimator.options)
    if is_plain and type(scheme := one.replay.known) in SCHEMES.values():
        return kept_pivots(Model(one.fitted.model.transform.default_form), scheme, estimator.method)
    if "pivots" not in one.kept:
        one.kept["pivots"] = pivots_of(one, seeded)
    return one.kept["pivots"]


@lru_cache(maxsize=8)
def kept_pivots(model: Model, scheme: Scheme, method: str) -> Pivots:
    """The pivots depend on the scheme alone, so all questions and all data share them."""
    rng = np.random.default_rng(OWN_SEED)
    return Pivots.simulate(model, scheme, Estimator(method), EXACT_REPLICATIONS, rng)


def require_pivots(model: Model, scheme: Scheme | None, estimator: Estimator) -> Scheme:
    """Give the scheme if exact inference is possible, and say why not otherwise."""
    if model.pivoting is None:
        why = f"{model!r} is not a plain location-scale model in log time, with one shape"
    elif scheme is None:
        why = "these data have no scheme, and do not show a test that stops on failures"
    elif not scheme._stops_on_failures:
        why = f"{scheme._kind_of_test} depends on the clock, not on failures alone"
    elif estimator.depends_on_unit:
        why = f"{estimator.method.upper()} as published depends on the unit of time"
    else:
        return scheme
    other = "profile" if estimator.method == "mle" else "bootstrap"
    raise EstimationError(
        f'There is no exact pivot, because {why}. Use method="auto", or for an interval "{other}".'
    )


@dataclass(frozen=True, eq=False)
class Pivots:
    """Estimates from replays under the standard law, whose distribution is that under any law."""

    solution: Solution
    deviance: Array

    @classmethod
    def simulate(
        cls,
        model: Model,
        scheme: Scheme,
        estimator: Estimator,
        size: int,
        rng: np.random.Generator,
    ) -> Pivots:
        """Replay the scheme `size` times."""
        origin = np.zeros((model.size, 1))
        width = int(scheme._typical_rows(model.laws(origin[:, 0])))
        parts = []
        for batch, found in estimator.replicate(model, origin[:, 0], scheme, size, width, rng):
            likelihood = log_likelihood(model, batch)
            top, true = (
                likelihood(p, order=0).value for p in (found.point, origin + 0 * found.status)
            )
            parts.append((found.point, found.status, 2 * (top - true)))
        point, status, deviance = (np.concatenate(x, axis=-1) for x in zip(*parts, strict=True))
        return cls(Solution(point, status), deviance)

    def critical_deviance(self, level: float) -> float:
        """Give the quantile of the likelihood-ratio statistic."""
        return float(np.nanquantile(self.deviance, level))

    def interval(
        self, fitted: BatchEstimates, quantity: Quantity, tails: Tails
    ) -> tuple[Array, Array]:
        """Give the ends for each sample."""
        pivoting = fitted.model.pivoting
        assert pivoting is not None
        pivot = self.solution.point[:, self.solution.exists, None]
        ends = np.full((2, len(fitted.batch), len(quantity)), np.nan)
        for part in pieces(len(fitted.batch) if pivot.size else 0, pivot.shape[1] * len(quantity)):
            truth = pivoting.truth_behind(fitted.solution.point[:, None, part], pivot)
            ends[:, part] = tails.of_draws(quantity.linked(fitted.model, truth[..., None]))
        low, high = quantity.natural(ends)
        return low, high
