"""What is believed about the lives: one law, or a spread of them to average over."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayescens.bayes.draws import Draws
from bayescens.bayes.fit import Fit
from bayescens.bayes.priors.given import Priors
from bayescens.bayes.priors.joint import JointPrior
from bayescens.families.base import Family
from bayescens.families.distribution import Distribution, as_distribution
from bayescens.families.fixed import Fixed
from bayescens.families.parameter import Role
from bayescens.model.binding import as_model, model_of
from bayescens.model.model import Model
from bayescens.model.population import Population, Selection
from bayescens.model.prior_hints import Origin
from bayescens.model.spec import ModelSpec
from bayescens.results import quantities
from bayescens.search.newton import inverse
from bayescens.support.arguments import Array, as_choice, as_probability, shown
from bayescens.support.docstrings import sharing
from bayescens.support.errors import DataError
from bayescens.support.idle_options import refuse_idle, unless_default
from bayescens.support.notes import Note, warn

CRITERIA = ("d", "a", "quantile")
_LAWS = 100
# This far below its highest draw, in its logarithm, a parameter no longer changes the law.
_AT_THE_LIMIT = 12.0
under_a_truth = sharing("""
Parameters
----------
truth : Distribution, Fit or Family
    What the lives are believed to be: ``family.at(...)``, a pilot fit, or a family with
    `priors`. With the last two, the figures are averages over 100 laws.
criterion : {"d", "a", "quantile"}, optional
    What to make small, as `evaluate_scheme` defines it. "d" and "a" are about all the
    parameters, and "quantile" about one life quantile. By default "d".
quantile : float, default 0.1
    The fraction failed whose time the criterion "quantile" is about.
max_duration : float, optional
    A limit on the *expected* duration. Many single runs take longer.
priors : dict, optional
    A prior for each parameter by name, where `truth` is a family.
random_seed : int or numpy.random.Generator, default 0
    For the local search, and the draws from `priors`.
progressbar : bool, default True
    Whether to show the progress of a long search.
""")


def as_criterion(criterion: str | None, quantile: float) -> str:
    """Give the criterion, and refuse a quantile that the default one would pass over."""
    if criterion is None:
        refuse_idle(
            'the default criterion, "d", is about all the parameters',
            'plan for it with criterion="quantile" (--criterion quantile)',
            quantile=unless_default(as_probability(quantile, "quantile"), 0.1),
        )
    return as_choice("d" if criterion is None else criterion, CRITERIA, "criterion")


@dataclass(frozen=True, eq=False)
class Truth:
    """Equally likely laws, as coordinates with a column each, and the quantile of interest."""

    model: Model
    points: Array
    quantile: float
    given: Mapping[str, Any] | None = None
    """For a regression, the conditions at which that quantile is wanted."""

    @classmethod
    def of(
        cls,
        truth: Any,
        priors: Priors | None,
        quantile: float,
        rng: np.random.Generator,
        given: Mapping[str, Any] | None = None,
    ) -> Truth:
        """Accept a distribution, a fit, a family with `priors`, or the pair (family, priors)."""
        if isinstance(truth, tuple) and len(truth) == 2 and priors is None:
            truth, priors = truth
        if isinstance(truth, Family | Fixed | ModelSpec) and isinstance(priors, Mapping):
            model = as_model(truth, names=priors)
            points = _spread(model, JointPrior.stated(model, priors).draw(40 * _LAWS, rng))
        elif isinstance(truth, Fit) and priors is None:
            model, draws = truth._model, _draws_of(truth._sample)
            points = _spread(model, truth._population.points(draws) if truth._view_of else draws)
        elif isinstance(truth, Distribution) and priors is None:
            model = model_of(as_distribution(truth, "truth"))
            points = model.point_of(truth)[:, None]
        else:
            raise DataError(
                f"truth is {shown(truth)}, but it must be a distribution (family.at(...)), a pilot "
                "Fit, or a family together with priors=."
            )
        if model.transform.groups:
            raise DataError(
                "A test with lots is planned by its number of lots too, which these criteria leave "
                "out. Plan for one lot, as in fit.new_group(), or compare tests with run_study."
            )
        if model.search_plan.bounded:
            raise DataError(
                "A threshold that is not known has no large-sample variance to plan by. Fix it, or "
                "compare tests with run_study."
            )
        return cls(
            replace(model, transform=model.transform.default_form),
            points,
            as_probability(quantile, "quantile"),
            given,
        )

    def __len__(self) -> int:
        return self.points.shape[1]

    @cached_property
    def laws(self) -> Distribution:
        """The laws as a column."""
        return self.model.laws(self.points[:, :, None])

    @cached_property
    def _gradients(self) -> tuple[Array, Array]:
        """Differentiate the criteria's parameters, and the log quantile, by the coordinates."""
        steps = 1e-6 * np.eye(len(self.points))[:, :, None, None]
        here = self.points[:, None, :, None]
        parameters = quantities.parameters(self.model)
        population = Population.of(self.model, Selection().given(self.model, self.given))
        jacobian, gradient = (
            (q.linked(self.model, here + steps) - q.linked(self.model, here - steps)) / 2e-6
            for q in (
                parameters,
                replace(quantities.quantile(self.quantile), population=population),
            )
        )
        reciprocal = [parameter.is_inverse_spread for parameter in self.model.definitions]
        logs = parameters.linked(self.model, self.points[:, :, None])
        jacobian = jacobian * np.where(reciprocal, np.exp(-logs), 1)
        return jacobian, gradient[..., 0]

    def criteria(self, information: Array) -> dict[str, Array]:
        """Average the criteria over the laws. `information` has the axes (k, k, law, scheme).

        A scheme that does not identify the family gets ``inf``.
        """
        k, (jacobian, gradient) = len(information), self._gradients
        cov = inverse(information.reshape(k, k, -1)).reshape(information.shape)
        mapped = np.einsum("ida,ijds,jdb->dsab", jacobian, cov, jacobian, optimize=True)
        with np.errstate(invalid="ignore"):
            values = {
                "d": np.linalg.det(mapped),
                "a": np.trace(mapped, axis1=2, axis2=3),
                "quantile": np.einsum("id,ijds,jd->ds", gradient, cov, gradient),
            }
        return {name: np.where(x > 0, x, np.inf).mean(axis=0) for name, x in values.items()}

    def require_failures(self, failures: float) -> None:
        """Refuse a test with fewer failures than the family has parameters."""
        if failures < (k := len(self.points)):
            raise DataError(
                f"The test has {failures:.3g} failures, too few to identify the {k} parameters of "
                f"{self.model!r}. Plan at least {k} failures."
            )


def _draws_of(draws: Draws) -> Array:
    """Give a pilot's draws, but for those at a limit, where no test can tell a parameter."""
    for note in draws.swayed_parameters:
        warn(Note(note.code, f"The plan rests on the pilot's parameters. {note.text}", note.remedy))
    is_kept = np.ones(draws.points.shape[1], dtype=bool)
    for prior, linked in zip(draws.named_priors.values(), draws.linked, strict=False):
        if prior._has_origin(Origin.WEAKLY_IDENTIFIED):
            is_kept &= linked > linked.max() - _AT_THE_LIMIT
    if is_kept.mean() < 1 - 1 / _LAWS:
        warn(
            Note(
                "pilot-at-a-limit",
                f"The plan leaves out {1 - is_kept.mean():.0%} of the pilot's draws, in which "
                f"{draws.model!r} has become a simpler law. Consider planning for that one.",
            )
        )
    return draws.points[:, is_kept]


def _spread(model: Model, points: Array) -> Array:
    """Thin draws evenly along the slope, on which the criteria depend most."""
    order = np.argsort(points[model.transform.axis(Role.SLOPE) or 0])
    size = min(_LAWS, len(order))
    return points[:, order[((np.arange(size) + 0.5) * len(order) / size).astype(int)]]
