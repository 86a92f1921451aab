"""Likelihood-ratio intervals whose cut at each end comes from replays of the test.

With few failures the signed root of the likelihood ratio is off centre, so the profile interval
misses more often at one end than it should. Replays under the estimate show by how much. Under a
time limit that alone fails for a quantile near the fraction that failed, so each end is the wider
of the calibrated one and the plain profile's.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from bayescens.classical.batch_estimates import BatchEstimates
from bayescens.classical.intervals import small_sample
from bayescens.classical.intervals.base import OWN_SEED, Ends, IntervalMethod, OneEstimate, Replays
from bayescens.classical.intervals.profile import at_signed_roots
from bayescens.classical.slices import Slices
from bayescens.data.batch import Batch
from bayescens.likelihood.log_likelihood import Likelihood, log_likelihood
from bayescens.likelihood.objective import Derivatives
from bayescens.results.quantities import Quantity
from bayescens.results.tails import Tails, normal_quantiles
from bayescens.schemes.base import Scheme
from bayescens.search.constrained import Constraint, constrained_maximum
from bayescens.search.newton import maximize
from bayescens.search.solution import Solution, Status, screen
from bayescens.support.arguments import Array, as_generator
from bayescens.support.errors import EstimationError

REPLICATIONS = 2_000
# A family with an extra parameter is scanned in each replay, and gets this many. So do long tests.
FEWEST_REPLICATIONS = 500
_MOST_ROWS_IN_ALL = 2_000_000
_FEWEST_USABLE = 100
_FEW_PARAMETERS = 4
_USUAL_ROOT = 1.96
# A threshold below this share of its estimate is as good as none, so its interval is open anyway.
_NO_THRESHOLD = 1e-3


class Calibrated(IntervalMethod):
    """The profile interval with those cuts."""

    name = "calibrated"

    def ends(self, one: OneEstimate, quantity: Quantity, tails: Tails, replays: Replays) -> Ends:
        try:
            roots = calibration_of(one, replays).roots(quantity, tails)
        except EstimationError as cause:
            raise EstimationError(
                f'The interval cannot be calibrated, because {cause}. Use method="profile".'
            ) from None
        lower, upper = at_signed_roots(one.fitted, quantity, roots)
        return Ends(lower, upper, self.name)


def calibration_of(one: OneEstimate, replays: Replays) -> Calibration:
    """Replay the test, and by default only once for all questions."""
    kept = one.kept if replays == Replays() else {}
    if "calibration" not in kept:
        rng = as_generator(OWN_SEED if replays.random_seed is None else replays.random_seed)
        kept["calibration"] = Calibration.simulate(
            one.fitted, one.rough_scheme("it"), replays.size(0) or None, rng
        )
    return kept["calibration"]


@dataclass(frozen=True, eq=False)
class Calibration:
    """Replays under one sample's MLE, with their own estimates."""

    fitted: BatchEstimates
    likelihood: Likelihood
    usable: Array
    """The replays that have an estimate, as the data do."""
    points: Array
    tops: Array
    at_another_truth: Calibration | None = None
    """Replays under another law that the data allow. A threshold that is too high comes with a low
    shape, and a tilt that is too low with a near Weibull. Neither shows how far it can stray."""

    @classmethod
    def simulate(
        cls, fitted: BatchEstimates, scheme: Scheme, size: int | None, rng: np.random.Generator
    ) -> Calibration:
        """Replay the test. Raise `EstimationError`, with the cause, if that cannot calibrate it."""
        at_the_mle = cls._replayed(fitted, scheme, size, rng)
        if (other := _another_truth(fitted)) is None:
            return at_the_mle
        moved = replace(fitted, solution=replace(fitted.solution, point=other))
        with suppress(EstimationError):
            return replace(at_the_mle, at_another_truth=cls._replayed(moved, scheme, size, rng))
        return at_the_mle

    @classmethod
    def _replayed(
        cls, fitted: BatchEstimates, scheme: Scheme, size: int | None, rng: np.random.Generator
    ) -> Calibration:
        model = fitted.model
        if not fitted.is_interior[0]:
            raise EstimationError("the estimate is at a boundary, or on a flat ridge")
        truth = model.laws(fitted.solution.point[:, 0])
        cost = max(scheme._typical_rows(truth), 1) * max(model.size / _FEW_PARAMETERS, 1) ** 2
        affordable = int(_MOST_ROWS_IN_ALL / cost)
        if size is None and affordable < FEWEST_REPLICATIONS:
            raise EstimationError("the test is too large to replay")
        size = size or min(
            FEWEST_REPLICATIONS if model.search_plan.scan else REPLICATIONS, affordable
        )
        scheme._require_room(truth, size)
        batch = scheme._replay(truth, size, rng)
        likelihood = log_likelihood(model, batch)
        found = _estimates(fitted, batch, likelihood)
        # Coverage is promised for tests with as many failures as parameters, like this one.
        enough = min(model.size, fitted.batch.failures.sum())
        usable = np.flatnonzero(found.exists & (batch.failures.sum(axis=1) >= enough))
        if len(usable) < min(_FEWEST_USABLE, size / 2):
            raise EstimationError(f"only {len(usable)} of {size} replays have an estimate")
        points = found.point[:, usable]
        return cls(fitted, likelihood, usable, points, likelihood(points, usable, order=0).value)

    def critical_deviance(self, level: float) -> float:
        """Give the quantile of the likelihood-ratio statistic for all the parameters at once."""
        truth = np.repeat(self.fitted.solution.point, len(self.usable), axis=1)
        deviance = 2 * (self.tops - self.likelihood(truth, self.usable, order=0).value)
        own = float(np.nanquantile(deviance, level))
        return max(
            own, self.at_another_truth.critical_deviance(level) if self.at_another_truth else 0
        )

    def signed_roots(self, quantity: Quantity, entry: int) -> Array:
        """Give, for each replay, the signed root at the entry's value under the data's MLE."""
        fitted = self.fitted
        truth = fitted.solution.point
        replays = np.arange(len(self.usable))

        def value(points: Array, problems: Array) -> Array:
            return quantity.by_entry(fitted.model, points, np.full(len(problems), entry))

        def likelihood(points: Array, problems: Array) -> Derivatives:
            return self.likelihood(points, self.usable[problems])

        with np.errstate(all="ignore"):
            errors = np.repeat(fitted.errors, len(replays), axis=1)
            constraint = Constraint.near(value, truth, errors, fitted.location)
            if quantity.is_costly:
                constraint = constraint.approximated(truth[:, 0])
            elif gap := quantity.gap(fitted.model, truth[:, 0]):
                entries = np.full(len(replays), entry)
                constraint = constraint._replace(gap=lambda x, j, at: gap(x, entries[j], at))
            targets = np.repeat(constraint.quantity(truth, replays[:1]), len(replays))
            start = np.repeat(truth, len(replays), axis=1)
            held = constrained_maximum(likelihood, constraint, start, replays, targets)
            side = np.sign(targets - constraint.quantity(self.points, replays))
            roots = side * np.sqrt(2 * np.maximum(self.tops - held.value, 0))
        if np.isfinite(roots).mean() < 0.9:
            raise EstimationError("the quantity is not finite and smooth near the estimate")
        return roots[np.isfinite(roots)]

    def roots(self, quantity: Quantity, tails: Tails) -> Array:
        """Give the signed roots at which the ends lie, with the axes (end, sample, entry)."""
        plain = normal_quantiles(tails)
        roots = np.tile(plain[:, None, None], len(quantity))
        is_closed = np.array([tails.lower > 0, tails.upper < 1])
        is_endless = np.isinf(self.fitted.linked(quantity)[0])
        entries = np.flatnonzero(~self._is_certain(quantity))
        if is_endless[entries].any() and not is_endless[entries].all():
            endless = entries[is_endless[entries]]
            sample = small_sample.of_failures(self.fitted)
            roots[:, 0, endless] = small_sample.roots_for_anything(tails, *sample)[:, None]
            entries = entries[~is_endless[entries]]
        for entry in entries:
            low, high = tails.of_draws(self.signed_roots(quantity, int(entry)))
            if self.at_another_truth:
                with suppress(EstimationError):
                    more = tails.of_draws(self.at_another_truth.signed_roots(quantity, int(entry)))
                    low = min(low, more[0])
                    high = max(high, more[1])
            lower, upper = plain
            roots[:, 0, entry] = is_closed * np.array([min(low, lower), max(high, upper)])
        return roots

    def _is_certain(self, quantity: Quantity) -> Array:
        """Tell which entries are the same in every replay, as the reliability at age 0 is."""
        values = quantity.linked(self.fitted.model, self.points[:, :20, None])
        return np.asarray((values == self.fitted.linked(quantity)).all(axis=0))


def _another_truth(fitted: BatchEstimates) -> Array | None:
    """Give a law that the data allow, and under which the profile may fall shorter."""
    plan = fitted.model.search_plan
    if plan.scan is None or not (plan.scan.hardest or set(plan.bounded) & set(plan.scanned)):
        return None
    slices = Slices.of(fitted, np.zeros(1, dtype=int), fitted.loglik - _USUAL_ROOT**2 / 2)
    allowed = slices.points[:, :, slices.is_inside[0]]
    values, estimate = allowed[slices.axis, 0], fitted.solution.point[slices.axis, 0]
    if plan.scan.hardest is None:
        return None if values[0] < estimate + np.log(_NO_THRESHOLD) else allowed[..., 0]
    nearest = np.abs(values - plan.scan.hardest).argmin()
    return None if abs(values[nearest] - estimate) < 0.5 else allowed[..., nearest]


def _estimates(fitted: BatchEstimates, batch: Batch, likelihood: Likelihood) -> Solution:
    if fitted.model.search_plan.scan:
        return fitted.estimator.solve(fitted.model, batch)
    status = screen(fitted.model, batch)
    samples = np.flatnonzero(status == Status.CONVERGED)
    start = np.repeat(fitted.solution.point, len(samples), axis=1)
    found = maximize(likelihood, start, samples, iterations=40)
    return Solution.of(found.point, found=found.converged).within(status)
