"""The intervals of one estimate: by a method that the user names, or by the one that holds."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from bayescens.classical.estimator import Estimator
from bayescens.classical.fitted import Fitted
from bayescens.classical.intervals import bootstrap, exact, log, no_failures, profile, wald
from bayescens.classical.intervals.calibrated import Calibration
from bayescens.classical.solution import report_losses
from bayescens.data.checks import Array, Seed, as_choice, as_generator, as_runs
from bayescens.data.errors import EstimationError, warn
from bayescens.data.life_data import LifeData
from bayescens.model.base import Model
from bayescens.results.quantities import Quantity
from bayescens.results.tails import Tails, normal_quantiles
from bayescens.schemes.base import Scheme
from bayescens.schemes.catalog import SCHEMES
from bayescens.schemes.legs import in_standard_order
from bayescens.schemes.replays import Replay

FROM_LIKELIHOOD = {"log": log.log, "wald": wald.wald, "profile": profile.profile}
FOR_ANY_ESTIMATOR = ("bootstrap", "exact")
INTERVAL_METHODS = (*FROM_LIKELIHOOD, *FOR_ANY_ESTIMATOR, "calibrated", "auto")

# From here on, each end of the plain profile interval misses at most about 3.3% of the time.
_MANY_FOR_EACH_PARAMETER = 50
_FEW_FOR_WALD = 30
# A calibration needs only the rough pattern of the withdrawals.
_MOST_STAGES = 6
_OWN_SEED = 0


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
class Intervals:
    """One estimate, with the replays that its default intervals share."""

    data: LifeData
    fitted: Fitted
    limit: str | None = None

    def ends(self, quantity: Quantity, tails: Tails, method: str | None, asked: Replays) -> Ends:
        """Give the intervals by `method`, or by the estimator's default."""
        if method is None:
            method = "auto" if self.fitted.estimator.method == "mle" else "bootstrap"
        as_choice(method, INTERVAL_METHODS, "interval method")
        if method not in FOR_ANY_ESTIMATOR:
            self.require_mle(f'A "{method}" interval')
        if not self.data.n_failures:
            return self._with_no_failures(quantity, tails, method)
        if method == "auto":
            return self._auto(quantity, tails, asked)
        if method in FROM_LIKELIHOOD:
            return self._from_likelihood(quantity, tails, method)
        if method == "exact":
            return self._exact(quantity, tails, asked)
        if method == "bootstrap":
            return self._bootstrap(quantity, tails, asked)
        try:
            return Ends(*self._calibration(asked).interval(quantity, tails), method)
        except EstimationError as cause:
            raise EstimationError(
                f'The interval cannot be calibrated, because {cause}. Use method="profile".'
            ) from None

    def partway(self, quantity: Quantity, tails: Tails, parts: Array) -> Array:
        """Give the MLE's profile at parts of the way to each end: axes (end, part, entry)."""
        roots = normal_quantiles(tails)[:, None, None]
        if (
            self.fitted.model.search_plan.failures_to_a_parameter(self.fitted.batch)
            < _MANY_FOR_EACH_PARAMETER
        ):
            with suppress(EstimationError):  # at a boundary the plain profile errs on the wide side
                roots = self._kept_calibration.roots(quantity, tails)
        scaled = (roots[:, None] * parts[:, None, None]).reshape(-1, *roots.shape[1:])
        return profile.at_signed_roots(self.fitted, quantity, scaled).reshape(2, len(parts), -1)

    def require_mle(self, what: str, by_any_route: bool = False) -> None:
        """Refuse what only the MLE has."""
        estimator = self.fitted.estimator
        if estimator.method != "mle" and not (by_any_route and estimator.reaches_mle):
            raise EstimationError(
                f"{what} belongs to the MLE, and this is the {estimator.method.upper()}. Use "
                'method="mle" in bc.estimate, or method="bootstrap" for an interval.'
            )

    def require_interior(self, what: str, by_any_route: bool = False) -> None:
        """Refuse what needs a maximum at which the likelihood curves."""
        self.require_mle(what, by_any_route)
        flat = self.fitted.estimator.method == "mle" and not self.fitted.is_interior[0]
        if self.limit or flat:
            where = f"at a boundary (the {self.limit} limit)" if self.limit else "on a flat ridge"
            raise EstimationError(
                f"{what} does not exist, because the estimate is {where}. Use "
                'method="profile" for an interval, or method="likelihood" for a region.'
            )

    @cached_property
    def replay(self) -> Replay:
        """How the data are replayed."""
        model = self.fitted.model
        return Replay(in_standard_order(self.data), model.covariates, model.family)

    @property
    def scheme(self) -> Scheme | None:
        """The data's scheme, or the usual test that they show."""
        return self.replay.known

    def pivots(self, asked: Replays) -> exact.Pivots:
        """Simulate the pivots, or say why there are none."""
        model = Model(self.fitted.model.transform.default_form)
        estimator = self.fitted.estimator
        scheme = exact.require_pivots(self.fitted.model, self.scheme, estimator)
        size = asked.size(exact.EXACT_REPLICATIONS)
        pivots = exact.Pivots.simulate(
            model, scheme, estimator, size, as_generator(asked.random_seed)
        )
        report_losses(pivots.solution.status, "simulated pivots")
        return pivots

    def supported_points(self, rng: np.random.Generator) -> Array:
        """Give laws that the data support about equally, for a forecast to average over."""
        size = bootstrap.BOOTSTRAP_REPLICATIONS
        if not self.data.n_failures:
            return no_failures.points_at(self.fitted, (np.arange(size) + 0.5) / size)
        scheme = self.scheme or self.replay.approximate("A forecast", _MOST_STAGES)
        replicas = bootstrap.bootstrap(replace(self.fitted, scheme=scheme), 0, size, rng)
        if replicas.exists.mean() < 0.9:
            report_losses(replicas.status, "bootstrap samples")
        points = replicas.point[:, replicas.exists]
        if (pivoting := self.fitted.model.pivoting) is None:
            return points
        estimate = self.fitted.solution.point
        return pivoting.truth_behind(estimate, pivoting.standardized(points, estimate))

    def _with_no_failures(self, quantity: Quantity, tails: Tails, method: str) -> Ends:
        if method not in ("auto", "exact"):
            raise EstimationError(
                f'With no failures there is no "{method}" interval. Leave out method, which gives '
                "the exact one-sided bound."
            )
        return Ends(*no_failures.interval(self.fitted, quantity, tails), "exact")

    def _auto(self, quantity: Quantity, tails: Tails, asked: Replays) -> Ends:
        model = self.fitted.model
        if model.search_plan.failures_to_a_parameter(self.fitted.batch) >= _MANY_FOR_EACH_PARAMETER:
            ends = Ends(*profile.profile(self.fitted, quantity, tails), "profile")
        elif (
            quantity.has_pivot and model.pivoting and self.scheme and self.scheme.stops_on_failures
        ):
            ends = Ends(*self._own_pivots(asked).interval(self.fitted, quantity, tails), "exact")
        else:
            try:
                ends = Ends(*self._calibration(asked).interval(quantity, tails), "calibrated")
            except EstimationError as cause:
                warn(
                    f"The interval cannot be calibrated, because {str(cause).rstrip('.')}. It is "
                    "the plain profile interval, which with few failures may hold less than its "
                    "level."
                )
                ends = Ends(*profile.profile(self.fitted, quantity, tails), "profile")
        if quantity.index[0] == "mean_life" and tails.upper < 1 and np.isinf(ends.upper).any():
            warn("These data allow a law whose mean life is infinite. Prefer quantile(0.5).")
        return ends

    def _own_pivots(self, asked: Replays) -> exact.Pivots:
        if asked == Replays():
            return self._kept_pivots
        return self.pivots(
            asked if asked.random_seed is not None else asked._replace(random_seed=_OWN_SEED)
        )

    @cached_property
    def _kept_pivots(self) -> exact.Pivots:
        if self.scheme and type(self.scheme) in SCHEMES.values():
            return kept_pivots(Model(self.fitted.model.transform.default_form), self.scheme)
        return self.pivots(Replays(_OWN_SEED))

    def _calibration(self, asked: Replays) -> Calibration:
        return self._kept_calibration if asked == Replays() else self._calibrate(asked)

    @cached_property
    def _kept_calibration(self) -> Calibration:
        return self._calibrate(Replays())

    def _calibrate(self, asked: Replays) -> Calibration:
        scheme = self.scheme or self.replay.approximate("it", _MOST_STAGES)
        rng = as_generator(_OWN_SEED if asked.random_seed is None else asked.random_seed)
        return Calibration.simulate(self.fitted, scheme, asked.size(0) or None, rng)

    def _from_likelihood(self, quantity: Quantity, tails: Tails, method: str) -> Ends:
        if method != "profile":
            self.require_interior(f'A "{method}" interval')
            if quantity.index[0] == "mean_life" and self._may_be_infinite(quantity, tails):
                warn(
                    "These data allow a law whose mean life is infinite, so it has no standard "
                    "error. The interval shown is the profile interval. Prefer quantile(0.5)."
                )
                method = "profile"
            elif self._is_stuck_at_an_end(quantity):
                warn(
                    "The estimate is at the end of its range, where it has no standard error. The "
                    "interval shown is the profile interval."
                )
                method = "profile"
            elif self.data.n_failures < _FEW_FOR_WALD:
                warn(
                    f'With {self.data.n_failures} failures, a "{method}" interval runs short: it '
                    "misses more often than its level says. Leave out method for one that holds."
                )
        ends = FROM_LIKELIHOOD[method](self.fitted, quantity, tails)
        if method == "wald":
            estimate = quantity.natural(self.fitted.linked(quantity))
            lower, upper = (np.where(np.isinf(estimate), estimate, end) for end in ends)
            return Ends(lower, upper, method)
        return Ends(*ends, method)

    def _is_stuck_at_an_end(self, quantity: Quantity) -> bool:
        """Tell whether it is 0, 1 or inf at the estimate, but not under other likely laws."""
        linked = self.fitted.linked(quantity)
        if not (at_an_end := np.isinf(linked)).any():
            return False
        lower, upper = profile.profile(self.fitted, quantity, Tails.of(0.999))
        return bool((at_an_end & (lower != upper)).any())

    def _may_be_infinite(self, quantity: Quantity, tails: Tails) -> bool:
        model = self.fitted.model
        z = ndtri(max(1 - tails.lower, tails.upper, key=lambda p: p if p < 1 else 0))
        moves = z * self.fitted.root_covariance * np.array([-1, 0, 1])
        points = self.fitted.solution.point[:, :, None] + moves
        if (extra := model.search_plan.scan) and not callable(extra.grid):
            scanned = list(model.search_plan.scanned)
            points[scanned] = np.clip(points[scanned], min(extra.grid), max(extra.grid))
        return bool(np.isposinf(quantity.linked(model, points[..., None])).any())

    def _exact(self, quantity: Quantity, tails: Tails, asked: Replays) -> Ends:
        if not quantity.has_pivot:
            raise EstimationError(
                "Exact intervals exist for the parameters, quantiles and reliability of new units, "
                'which have pivots. For this quantity use method="auto", "profile" or "bootstrap".'
            )
        return Ends(*self.pivots(asked).interval(self.fitted, quantity, tails), "exact")

    def _bootstrap(self, quantity: Quantity, tails: Tails, asked: Replays) -> Ends:
        size = asked.size(bootstrap.BOOTSTRAP_REPLICATIONS)
        fitted = replace(self.fitted, scheme=self.replay.scheme("The bootstrap"))
        replicas = bootstrap.bootstrap(fitted, 0, size, as_generator(asked.random_seed))
        report_losses(replicas.status, "bootstrap samples")
        center = fitted.linked(quantity)[0]
        return Ends(
            *bootstrap.bias_corrected(fitted.model, replicas, quantity, center, tails), "bootstrap"
        )


@lru_cache(maxsize=8)
def kept_pivots(model: Model, scheme: Scheme) -> exact.Pivots:
    """The pivots depend on the scheme alone, so all questions and all data share them."""
    rng = np.random.default_rng(_OWN_SEED)
    return exact.Pivots.simulate(model, scheme, Estimator(), exact.EXACT_REPLICATIONS, rng)
