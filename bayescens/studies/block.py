"""One block of a study: simulate its samples, and apply every method to them."""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass
from functools import cached_property
from threading import Event
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescens.bayes import expectations, point_estimates, quadrature
from bayescens.bayes.approximations.catalog import APPROXIMATIONS, approximated, is_outside
from bayescens.bayes.approximations.importance import FEWEST_EFFECTIVE
from bayescens.bayes.approximations.problem import Asked
from bayescens.bayes.fit import quiet_fit
from bayescens.bayes.losses import Loss
from bayescens.bayes.posterior import far_tails
from bayescens.bayes.posterior.density import Posterior
from bayescens.bayes.priors.completing import complete_priors, priors_for_samples
from bayescens.bayes.priors.propriety import why_improper
from bayescens.classical import regions
from bayescens.classical.batch_estimates import BatchEstimates
from bayescens.classical.estimators.with_options import Estimator
from bayescens.classical.intervals import exact
from bayescens.classical.intervals.base import ManyEstimates
from bayescens.classical.intervals.catalog import INTERVAL_METHODS
from bayescens.data.batch import Batch
from bayescens.families.distribution import Distribution
from bayescens.model.binding import model_of
from bayescens.model.model import Model
from bayescens.results.quantities import Quantity
from bayescens.results.tails import Tails, credible_interval
from bayescens.schemes.base import Scheme
from bayescens.schemes.causes import with_drawn_modes
from bayescens.search.solution import Status
from bayescens.studies import own_estimator
from bayescens.studies.design import Design, Task
from bayescens.studies.method import OWN, Method
from bayescens.support.arguments import Array
from bayescens.support.errors import EstimationError
from bayescens.support.notes import noted

# No expectation may rest on tails that hold less than these shares of a posterior. The first is as
# far as the quadrature is sure to reach. Beyond the second, a default prior's end would decide.
_BEYOND_THE_NODES = 1e-7
_RARE_UNDER_A_DEFAULT = 1 / 4000


class BlockEstimates(NamedTuple):
    """Results with the axes (method, replication), in a block or in a whole study."""

    values: Array
    """The estimate, lower end and upper end down the first axis, and quantities along the last."""
    status: Array
    joint: Array
    """1 where the joint region covers the truth, 0 where not, and NaN where none was made."""


def _simulated(design: Design, task: Task, stop: Event | None) -> "_Block":
    (truth,), (scheme,) = design.truths.values(), design.schemes.values()

    def stream(*key: int) -> np.random.Generator:
        spawn_key = (task.truth, task.scheme, *key)
        return np.random.default_rng(np.random.SeedSequence(design.seed, spawn_key=spawn_key))

    rng = stream(0, task.start)
    laws = scheme._laws_of_runs(truth, task.size, rng)
    batch = with_drawn_modes(scheme._replay(laws, task.size, rng), laws, rng)
    return _Block(design, truth, scheme, design.wanted(truth), batch, task.start, stream, stop)


def error_in(design: Design, task: Task, method: Method, replication: int) -> str:
    """Give the error that a user's estimator raised, by calling it on that sample again."""
    found = _simulated(design, task, None).own_estimates(method, replication - task.start)
    if isinstance(found, Exception):
        return f"{type(found).__name__}: {found}"
    return "one that did not come again"


def run_block(design: Design, task: Task, stop: Event | None = None) -> BlockEstimates:
    """Run a task on a design that has only its truth and its scheme, until `stop` is set."""
    block = _simulated(design, task, stop)
    runs = {"bayes": block.bayes, "nuts": block.nuts, OWN: block.own}
    runs |= dict.fromkeys(APPROXIMATIONS, block.approximation)
    shape = (len(design.methods), task.size)
    outcome = BlockEstimates(
        np.full((3, *shape, sum(map(len, block.wanted))), np.nan),
        np.full(shape, Status.NOT_APPLICABLE, dtype=np.int8),
        np.full(shape, np.nan, dtype=np.float32),
    )
    for j, method in enumerate(design.methods):
        run = runs.get(method.name, block.classical)
        try:
            with np.errstate(all="ignore"):
                run(
                    method,
                    BlockEstimates(outcome.values[:, j], outcome.status[j], outcome.joint[j]),
                )
        except EstimationError:
            outcome.values[:, j], outcome.status[j] = np.nan, Status.NOT_APPLICABLE
    return outcome


@dataclass(frozen=True, eq=False)
class _Block:
    design: Design
    truth: Distribution
    scheme: Scheme
    wanted: list[Quantity]
    batch: Batch
    start: int
    stream: Callable[..., np.random.Generator]
    stop: Event | None

    def _each(self, chosen: Array) -> Iterator[int]:
        """Go through the chosen samples. A thread cannot be interrupted, so it must look."""
        for sample in np.flatnonzero(chosen).tolist():
            if self.stop is not None and self.stop.is_set():
                raise CancelledError
            yield sample

    @cached_property
    def model(self) -> Model:
        return model_of(self.truth)

    @property
    def tails(self) -> Tails:
        return Tails.of(self.design.level)

    def _loss(self, method: Method) -> Loss:
        loss = self.design.loss_of(method, self.truth)
        assert loss is not None
        return loss

    def classical(self, method: Method, out: BlockEstimates) -> None:
        model = self.model
        estimator = method._estimator(self.truth)
        solution = estimator.solve(model, self.batch, self.scheme)
        fitted = BatchEstimates(model, self.batch, self.scheme, estimator, solution)
        out.status[:] = fitted.statuses
        out.values[0] = np.hstack([q.natural(fitted.linked(q)) for q in self.wanted])
        if name := self.design.intervals_of(method):
            intervals = INTERVAL_METHODS[name]
            many = ManyEstimates(
                fitted,
                self.scheme,
                shared_rng=lambda: self.stream(1),
                each=lambda: (
                    (i, self.stream(2, self.start + i)) for i in self._each(solution.exists)
                ),
            )
            out.values[1:] = intervals.in_a_study(many, self.wanted, self.tails)
            if intervals.needs_a_standard_error:
                out.values[1:, ~fitted.is_interior] = np.nan
        if self.design.joint and method.name == "mle":
            out.joint[:] = self._covers(fitted)

    def _covers(self, fitted: BatchEstimates) -> Array:
        critical = regions.asymptotic_critical_value(fitted.model, self.design.level)
        if self.design.joint == "exact":
            size = exact.EXACT_REPLICATIONS
            pivots = exact.Pivots.simulate(
                self.model, self.scheme, Estimator(), size, self.stream(1)
            )
            critical = pivots.critical_deviance(self.design.level)
        if self.design.joint == "wald":
            statistic = regions.wald_statistic(fitted, np.array(list(self.truth.params.values())))
        else:
            statistic = regions.deviance(fitted, self.truth)
        return np.where(np.isnan(statistic), np.nan, statistic <= critical)

    def _keep(self, estimates: Array, asked: Asked, out: BlockEstimates) -> None:
        """Leave out the estimates that are no possible value, and say so in the status."""
        is_impossible = is_outside(asked, estimates)
        out.values[0] = np.where(is_impossible, np.nan, estimates)
        out.status[(out.status == Status.CONVERGED) & is_impossible.any(axis=1)] = (
            Status.OUT_OF_RANGE
        )

    def own_estimates(self, method: Method, sample: int) -> list[float] | Exception:
        return own_estimator.called(method, self.scheme._sample_of(self.batch, sample), self.truth)

    def own(self, method: Method, out: BlockEstimates) -> None:
        model = self.model
        values = np.full((len(self.batch), len(self.truth.params)), np.nan)
        out.status[:] = Status.NO_OPTIMUM
        for i in self._each(self._has_ended):
            if isinstance(found := self.own_estimates(method, i), Exception):
                out.status[i] = Status.RAISED_AN_ERROR
            else:
                values[i] = found
                out.status[i] = Status.CONVERGED if np.isfinite(found).any() else Status.NO_OPTIMUM
        values = values[:, [list(self.truth.params).index(name) for name in model.parameters]]
        asked = Asked(self.wanted, "squared", self.tails, self.stream(4))
        estimates = asked.values(
            model, model.transform.points(model.transform.link.forward(values).T)
        )
        estimates[:, : model.size] = values
        self._keep(estimates, asked, out)

    def approximation(self, method: Method, out: BlockEstimates) -> None:
        options = {name: x for name, x in method.options.items() if name in ("draws", "intervals")}
        loss = self._loss(method)
        asked = Asked(self.wanted, loss, self.tails, self.stream(4, self.start), **options)
        each = ((i, self.stream(5, self.start + i)) for i in self._each(self._mle.solution.exists))
        found = approximated(self._mle, self.design.priors_of(method), method.name, asked, each)
        out.status[:] = found.status
        if found.ends is not None:
            out.values[1:] = found.ends
        self._keep(found.estimate, asked, out)
        if found.effective_size is not None:
            out.values[:, found.effective_size < FEWEST_EFFECTIVE] = np.nan

    @cached_property
    def _mle(self) -> BatchEstimates:
        solution = Estimator().solve(self.model, self.batch, self.scheme)
        return BatchEstimates(self.model, self.batch, self.scheme, Estimator(), solution)

    @property
    def _has_ended(self) -> Array:
        return np.asarray((np.isfinite(self.batch.log_time) | (self.batch.count == 0)).all(axis=1))

    def bayes(self, method: Method, out: BlockEstimates) -> None:
        model = self.model
        priors = self.design.priors_of(method)
        out.status[:] = Status.IMPROPER_POSTERIOR
        if not len(proper := np.flatnonzero(why_improper(model, self.batch, priors) == "")):
            return
        batch = self.batch.take(proper)
        posterior = Posterior.of(priors_for_samples(model, batch, priors), batch)
        loss = self._loss(method)
        values, settled = quadrature.summarize(
            posterior, self.wanted, loss, self.tails, method.options.get("intervals", "eti")
        )
        if loss != "absolute":
            has_default = self.design.takes_a_default_prior(method, self.truth)
            tails = far_tails.of_each_sample(
                posterior,
                lambda points, samples: posterior.density(points, samples, 0).value,
                _RARE_UNDER_A_DEFAULT if has_default else _BEYOND_THE_NODES,
            )
            is_lost = expectations.rest_on(tails, model, self.wanted, loss, values, self.tails)
            values[:, is_lost] = np.nan
            settled &= ~is_lost.any(axis=1)
        out.values[:, proper] = values
        out.status[proper] = np.where(settled, Status.CONVERGED, Status.INTEGRAL_UNSETTLED)

    def nuts(self, method: Method, out: BlockEstimates) -> None:
        model = self.model
        priors = self.design.priors_of(method)
        settings = {k: v for k, v in method.options.items() if k in ("draws", "chains", "tune")}
        out.status[:] = np.where(
            why_improper(model, self.batch, priors) == "",
            Status.NO_OPTIMUM,
            Status.IMPROPER_POSTERIOR,
        )
        for i in self._each((out.status == Status.NO_OPTIMUM) & self._has_ended):
            data = self.scheme._sample_of(self.batch, i)
            try:
                complete = complete_priors(model, Batch.from_data(data), priors)
                fit = quiet_fit(
                    data, model, complete, random_seed=self.stream(3, self.start + i), **settings
                )
            except EstimationError:
                continue
            draws = np.hstack([fit._sample.values(q) for q in self.wanted])
            loss = self._loss(method)
            found = [point_estimates.of_draws(fit._sample, q, loss) for q in self.wanted]
            out.values[0, i] = [
                own.get(name, np.nan)
                for own, quantity in zip(found, self.wanted, strict=True)
                for name in quantity.index
            ]
            intervals = method.options.get("intervals", "eti")
            ends = np.array(credible_interval(draws, self.tails, intervals)[1:])
            with noted(is_kept_back=True):
                index = pd.RangeIndex(draws.shape[1])
                out.values[1:, i] = fit._sample.influence.spanned(ends, draws, index, self.tails)
            out.status[i] = Status.CONVERGED if fit.diagnostics._mixed else Status.DID_NOT_MIX
            if fit.diagnostics._mixed and any(own.refused for own in found):
                out.status[i] = Status.INTEGRAL_UNSETTLED
