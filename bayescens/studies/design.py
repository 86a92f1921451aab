"""`Design`: everything that decides a study's numbers, checked before any work starts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayescens.bayes import quadrature
from bayescens.bayes.approximations.catalog import APPROXIMATIONS, stated_priors
from bayescens.bayes.approximations.hyperprior import Hyperprior
from bayescens.bayes.losses import Loss
from bayescens.bayes.priors.gamma import Gamma
from bayescens.bayes.priors.given import Priors, as_prior, checked_priors, describe
from bayescens.classical.estimators.with_options import Estimator
from bayescens.classical.intervals.catalog import INTERVAL_METHODS
from bayescens.classical.intervals.exact import require_pivots
from bayescens.classical.regions import REGION_METHODS
from bayescens.data.covariates import Covariates
from bayescens.families.distribution import Distribution
from bayescens.model.binding import model_of
from bayescens.model.formulas.lot_term import TYPICAL
from bayescens.results import quantities
from bayescens.results.quantities import Func, Quantity
from bayescens.schemes.base import Scheme
from bayescens.studies import own_estimator
from bayescens.studies.method import Method
from bayescens.support.arguments import as_choice, shown
from bayescens.support.errors import DataError, EstimationError
from bayescens.support.idle_options import refuse_idle, unless_default
from bayescens.support.memory import free_bytes

_WITHOUT_INTERVALS = ("lindley", "tierney-kadane")


class Task(NamedTuple):
    """One block of replications. These numbers alone decide its random draws."""

    truth: int
    scheme: int
    start: int
    size: int


def tasks_of(block_sizes: list[int], schemes: int, replications: int) -> Iterator[Task]:
    """List the blocks of a study with so many schemes and replications."""
    for cell, size in enumerate(block_sizes):
        for start in range(0, replications, size):
            yield Task(*divmod(cell, schemes), start, min(size, replications - start))


@dataclass(frozen=True, eq=False)
class Design:
    """The arguments of `run_study`, labelled and checked."""

    truths: dict[str, Distribution]
    schemes: dict[str, Scheme]
    methods: list[Method]
    replications: int
    priors: Priors | None
    intervals: str | None
    level: float
    joint: str | None
    derived: Mapping[str, Func] | None
    reliability_at: tuple[float, ...]
    quantiles: tuple[float, ...]
    seed: int
    given: Mapping[str, Any] | None = None
    hazard_at: tuple[float, ...] = ()

    def wanted(self, truth: Distribution) -> list[Quantity]:
        """Give the quantities to estimate under one truth."""
        model = model_of(truth)
        for name in model.transform.grouped:
            if (self.given or {}).get(name, TYPICAL) != TYPICAL:
                raise DataError(
                    f"given has {name} = {(self.given or {})[name]!r}, but each replication draws "
                    f"its own levels of {name}. Leave it out: the study is about the typical one."
                )
        return quantities.named(
            self.derived,
            model,
            model.point_of(truth),
            self.reliability_at,
            self.quantiles,
            self.given,
            TYPICAL,
            self.hazard_at,
        )

    def intervals_of(self, method: Method) -> str | None:
        """Give the name of a method's intervals, if it has any."""
        if not method._is_bayesian:
            return method.options.get("intervals", self.intervals if method.name == "mle" else None)
        priors = self.priors_of(method)
        is_e_bayes = isinstance(priors, Mapping) and any(
            isinstance(prior, Hyperprior) for prior in priors.values()
        )
        if is_e_bayes or method.name in _WITHOUT_INTERVALS:
            return None
        return "normal" if method.name == "laplace" else method.options.get("intervals", "eti")

    def takes_a_default_prior(self, method: Method, truth: Distribution) -> bool:
        """Tell whether a method leaves some parameter of this truth to its default prior."""
        priors = self.priors_of(method)
        if not method._is_bayesian or isinstance(priors, str):
            return False
        model = model_of(truth)
        return len(stated_priors(model, priors)[0][1]) < model.size

    def loss_of(self, method: Method, truth: Distribution) -> Loss | None:
        """Give a Bayesian method's loss. A mean would rest on where a default prior ends."""
        if not method._is_bayesian:
            return None
        takes_median = method.name in ("bayes", "nuts") and self.takes_a_default_prior(
            method, truth
        )
        return method.options.get("loss", "absolute" if takes_median else "squared")

    def priors_of(self, method: Method) -> Any:
        """Give a Bayesian method's priors."""
        return method.options.get("priors", self.priors) or {}

    @cached_property
    def true_values(self) -> list[dict[str, float]]:
        """The true value of each quantity, under each truth."""
        return [
            values_under(truth, self.wanted(truth)) | truth.params for truth in self.truths.values()
        ]

    @cached_property
    def labels(self) -> list[str]:
        """Every quantity that some truth has."""
        return list(dict.fromkeys(label for values in self.true_values for label in values))

    def _rows(self) -> Iterator[float]:
        return (s._typical_rows(t) for t in self.truths.values() for s in self.schemes.values())

    def block_sizes(self) -> list[int]:
        """Give each cell's replications to a block. It depends on neither machine nor methods."""
        return [int(np.clip(200_000 // max(rows, 1), 1, 2000)) for rows in self._rows()]

    def tasks(self, block_sizes: list[int]) -> Iterator[Task]:
        """List the blocks."""
        return tasks_of(block_sizes, len(self.schemes), self.replications)

    def cell(self, task: Task) -> Design:
        """Keep one truth and one scheme, which is all that a worker needs to be sent."""
        truth = list(self.truths.items())[task.truth]
        scheme = list(self.schemes.items())[task.scheme]
        return replace(self, truths=dict([truth]), schemes=dict([scheme]))

    def check(self) -> None:
        """Refuse what would fail later, or would not fit in memory."""
        if self.intervals is not None:
            as_choice(self.intervals, INTERVAL_METHODS, "interval method")
        if self.joint is not None:
            as_choice(self.joint, REGION_METHODS, "joint region")
        for truth in self.truths.values():
            stated_priors(model_of(truth), self.priors)
            _require_in_order(truth)
            for method in self.methods:
                self._check_method(method, truth)
        count = len(self.truths) * len(self.schemes) * len(self.methods) * self.replications
        results, working = count * (24.0 * len(self.labels) + 5), 400.0 * max(self._rows())
        if results + working > 0.8 * (free := free_bytes()):
            fewer = max(int(self.replications * (0.8 * free - working) / results), 0)
            raise DataError(
                f"This study needs about {(results + working) / 1e9:,.1f} GB of memory, but "
                f"{free / 1e9:,.1f} GB is free. Run at most {fewer:,} replications, or fewer or "
                "smaller tests at a time."
            )

    def require_every_option_used(self) -> None:
        """Refuse the study's own options where none of its methods takes them."""
        quantities.require_given_used(
            self.given, self.reliability_at, self.quantiles, self.hazard_at
        )
        mles = [method for method in self.methods if method.name == "mle"]
        bayesian = [x for x in self.methods if x._is_bayesian]
        if all("priors" in method.options for method in bayesian):
            reason = "no method takes the study's priors"
            refuse_idle(reason, 'add "bayes" to methods', priors=self.priors or None)
        if all("intervals" in method.options for method in mles):
            refuse_idle(
                'it is for the method "mle" where that has no intervals of its own',
                "give it to a method, as in bc.Method(name, intervals=...)",
                intervals=unless_default(self.intervals, "log"),
            )
        if not mles:
            refuse_idle("the region is the MLE's", 'add "mle" to methods', joint=self.joint)
        if not (any(map(self.intervals_of, self.methods)) or self.joint):
            refuse_idle("no method gives an interval", level=unless_default(self.level, 0.95))

    def _check_method(self, method: Method, truth: Distribution) -> None:
        if method._function:
            own_estimator.tried(method, truth, next(iter(self.schemes.values())))
            return
        if method.name == "bayes":
            quadrature.require_few_parameters(model_of(truth))
        if not method._is_classical:
            priors = self.priors_of(method)
            if method.name in APPROXIMATIONS:
                _, priors = stated_priors(model_of(truth), priors)[0]
            for name, prior in checked_priors(model_of(truth), priors).items():
                if method.name != "nuts" and not as_prior(prior)._is_compiled:
                    raise DataError(
                        f'The method "{method.name}" needs gamma priors, or normal ones on '
                        f"coefficients, but the one on {name} is {describe(prior)}. Use the method "
                        '"nuts".'
                    )
            return
        if isinstance(start := method.options.get("start"), Mapping):
            model_of(truth).at(**start)
        exact = self.intervals_of(method) == "exact"
        if exact and self.derived:
            raise EstimationError('Functions in derived have no exact intervals. Use "profile".')
        for scheme in self.schemes.values():
            if exact or (self.joint == "exact" and method.name == "mle"):
                require_pivots(
                    model_of(truth), scheme, method._estimator(truth) if exact else Estimator()
                )

    @property
    def _first_leg(self) -> Covariates:
        return next(iter(self.schemes.values()))._conditions_and_units()[0][0]

    def _fingerprint(self, method: Method) -> list[Any]:
        truth, scheme = next(iter(self.truths.values())), next(iter(self.schemes.values()))
        return own_estimator.fingerprint(method, truth, scheme) if method._function else []

    def description(self) -> dict[str, Any]:
        """Describe the study as JSON, fully enough to tell it from any other."""
        return _plain(
            {
                "truths": [
                    # Code cannot be compared, so its values at a second law stand for it.
                    [
                        label,
                        repr(t.family),
                        t.params,
                        t._under(self._first_leg).quantile([0.1, 0.9]).tolist(),
                        values_under(t, self.wanted(t), 0.01),
                    ]
                    for label, t in self.truths.items()
                ],
                "schemes": [
                    [label, type(s).__name__, s._settings()] for label, s in self.schemes.items()
                ],
                "methods": [
                    [m.label, m.name, m.options, *self._fingerprint(m)] for m in self.methods
                ],
                "replications": self.replications,
                "priors": self.priors,
                "intervals": self.intervals,
                "level": self.level,
                "joint": self.joint,
                "random_seed": self.seed,
            }
            | ({"given": self.given} if self.given else {})
        )


def _require_in_order(truth: Distribution) -> None:
    model = model_of(truth)
    point = model.point_of(truth)[:, None]
    if (model.search_plan.in_order(point) != point).any():
        raise DataError(
            f"In {truth!r} the components are not in order of their median lives, as those of "
            "every estimate are. Renumber them, with the shortest-lived as 1."
        )


def values_under(
    truth: Distribution, wanted: list[Quantity], shift: float = 0.0
) -> dict[str, float]:
    """Give the quantities under a law, or under one whose coordinates are shifted from it."""
    model = model_of(truth)
    point = model.point_of(truth)[:, None] + shift
    labels = (label for quantity in wanted for label in quantity.index)
    values = np.concatenate([x.natural(x.linked(model, point)) for x in wanted])
    return dict(zip(labels, values.tolist(), strict=True))


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float | np.floating):
        return f"{value:.10g}"  # the last digits may differ between machines
    if isinstance(value, Gamma):
        return _plain([value.a, value.b, value.time_unit, *["of_scale"] * value.of_scale])
    return value if value is None or isinstance(value, str | int) else describe(value)


def by_label(given: Any, kind: type, name: str, example: str) -> dict[str, Any]:
    """Accept one item, a list of them, or a dict of them by label."""
    items = [given] if isinstance(given, kind) else given
    if not isinstance(items, Mapping | list | tuple) or not items:
        raise DataError(
            f"{name} is {shown(given)}, but it must be {example}, or a list or dict of them."
        )
    pairs = items.items() if isinstance(items, Mapping) else [(repr(item), item) for item in items]
    if len(labelled := {str(label): item for label, item in pairs}) < len(items):
        raise DataError(
            f"Two entries of {name} have the same label. Give a dict with distinct labels."
        )
    return labelled
