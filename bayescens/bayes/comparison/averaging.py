"""`average`: one result from several fits, of which each draw comes from one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import softmax

from bayescens.bayes.comparison.models import (
    are_about_the_same,
    evidence_of,
    require_same_data,
    scores_of,
)
from bayescens.bayes.draws import Draws
from bayescens.bayes.fit import Fit, as_fit
from bayescens.bayes.losses import Loss
from bayescens.bayes.point_estimates import PointEstimates
from bayescens.bayes.priors.influence import PriorInfluence
from bayescens.bayes.sampling.diagnostics import Diagnostics
from bayescens.bayes.sampling.settings import Chains
from bayescens.data.life_data import LifeData
from bayescens.model.kinds.choice import CHOICE, Choice
from bayescens.model.model import Model
from bayescens.model.population import Narrowing
from bayescens.results.forecasts.counts import Exposed, Period, evenly
from bayescens.results.quantities import Func
from bayescens.support.arguments import Array, Seed, as_choice, as_number, shown
from bayescens.support.docstrings import sharing
from bayescens.support.errors import DataError, EstimationError, warn

_MOST_FITS = 20
_SCORE_DRAWS = 20_000
# A fit with less weight than this passes on none of its warnings.
_NO_MATTER = 0.01
# A mixture's tail is that of its most extreme law, thinned by that law's weight. So by default an
# interval spans those that it would have with each law favoured by these odds.
_FAVOURED = 10.0


def average(
    fits: Mapping[str, Fit] | Sequence[Fit], weights: str | Mapping[str, float] = "loo"
) -> Average:
    """Mix several fits of the same data, so that the answers hold the doubt about the law.

    Parameters
    ----------
    fits : dict or list
        By label, each `Fit`. In a list they are labelled by their titles.
    weights : {"loo", "stacking", "evidence"} or dict, default "loo"
        "loo" weighs each law by how well it predicts units that are left out, with allowance for
        chance, and so keeps every law that the data cannot rule out. Its intervals also span
        those that odds of 10 to 1 on any one law would give. "stacking" takes the weights
        whose mixture predicts them best, and often keeps one of several laws that predict alike.
        "evidence" takes each law's posterior probability, and needs every prior to be stated. A
        dict gives your own by label.

    Returns
    -------
    Fit
        It answers for lives, reliabilities, forecasts and predictions as any fit does. Its
        ``weights`` are by label, and add up to 1. Its parameters are those of each fit, such as
        "weibull.shape". Its ``loo`` scores the mixture with these weights.

    Raises
    ------
    DataError
        If the fits are of different data, or the weights are not valid.
    EstimationError
        For "evidence", if a prior is a default or is improper.

    Warns
    -----
    InferenceWarning
        With the warnings of each fit that has weight.

    Examples
    --------
    >>> data = bc.datasets.load("asphalt-complete")
    >>> families = {"weibull": bc.Weibull(), "lognormal": bc.LogNormal()}
    >>> fits = {name: bc.fit(data, family, random_seed=1) for name, family in families.items()}
    >>> both = bc.average(fits, weights={"weibull": 1, "lognormal": 1})
    >>> both.weights
    {'weibull': 0.5, 'lognormal': 0.5}
    """
    fits = _labelled(fits)
    require_same_data(fits, "averaged")
    if len(fits) > _MOST_FITS:
        raise DataError(f"There are {len(fits)} fits, but {_MOST_FITS} is the most. Give fewer.")
    shares = dict(zip(fits, _weights(fits, weights).tolist(), strict=True))
    result = Average(fits, shares, spans_each_law=isinstance(weights, str) and weights == "loo")
    for note in result._doubts:
        warn(note)
    return result


class Average(Fit):
    """The result of `average`.

    Attributes
    ----------
    weights : dict
        Each fit's share, by label.
    fits : dict
        The fits, by label.
    """

    def __init__(
        self,
        fits: Mapping[str, Fit],
        weights: Mapping[str, float],
        modes: Narrowing | None = None,
        spans_each_law: bool = False,
    ) -> None:
        self.fits = dict(fits)
        self.weights = dict(weights)
        self._of_which_modes = modes or Narrowing()
        self._spans_each_law = spans_each_law
        draws = _mixed(self.fits, self.weights, self._of_which_modes, spans_each_law)
        parts = tuple(
            (weights[x], fit._sample if modes is None else _mixed({x: fit}, {x: 1.0}, modes))
            for x, fit in fits.items()
            if weights[x]
        )
        draws = replace(draws, mixed_from=parts)
        draws.center[0] = np.argmax(list(weights.values()))
        super().__init__(draws, _diagnostics(self._with_weight))
        del self.params[CHOICE.name]
        self.notes = self._notes_of_the_data + self._doubts

    @property
    def _with_weight(self) -> dict[str, Fit]:
        return {x: fit for x, fit in self.fits.items() if self.weights[x] >= _NO_MATTER}

    def _require_data(self) -> LifeData:
        """Give the rows as they were recorded, in which other modes' failures are no survivors."""
        return next(iter(self.fits.values()))._require_data()

    def _under_another_law(
        self, narrowing: Narrowing, blocks: list[Exposed], period: Period
    ) -> str:
        return f"The interval allows for the {len(self._with_weight)} that have weight here."

    def _drawn_again(self, run: int, size: int) -> Fit:
        fits = {
            label: fit._drawn_again(run * len(self.fits) + j, size) if self.weights[label] else fit
            for j, (label, fit) in enumerate(self.fits.items())
        }
        return Average(fits, self.weights, self._of_which_modes, self._spans_each_law)

    @property
    def _distinct_draws(self) -> float:
        sizes = {
            x: np.fmax(min(fit.diagnostics.ess_tail.values()), 1) for x, fit in self.fits.items()
        }
        return float(1 / sum(share**2 / sizes[x] for x, share in self.weights.items()))

    def _found_doubts(self) -> list[str]:
        return [f"{x}: {note}" for x, fit in self._with_weight.items() for note in fit._doubts]

    @sharing(Fit.interval.__doc__)
    def interval(
        self,
        level: float = 0.95,
        method: str | None = None,
        *,
        side: str = "both",
        random_seed: Seed = None,
        replications: int | None = None,
    ) -> pd.DataFrame:
        """Give each fit's own parameters with their intervals."""
        options: dict[str, Any] = {"random_seed": random_seed, "replications": replications}
        return super().interval(level, method, side=side, **options).drop(CHOICE.name)

    def _point_estimates(self, loss: Loss, derived: Mapping[str, Func] | None) -> PointEstimates:
        found = super()._point_estimates(loss, derived)
        found.pop(CHOICE.name, None)
        found.refused.pop(CHOICE.name, None)
        return found

    @sharing(Fit.mode.__doc__)
    def mode(self, name: Any) -> Any:
        """Average the fits' laws for one failure mode alone."""
        return self._of_modes(
            [fit._view(self._of_which_modes).mode(name) for fit in self.fits.values()]
        )

    @sharing(Fit.without.__doc__)
    def without(self, name: Any) -> Any:
        """Average the fits' laws with one failure mode removed."""
        return self._of_modes(
            [fit._view(self._of_which_modes).without(name) for fit in self.fits.values()]
        )

    def _of_modes(self, views: list[Any]) -> Average:
        return Average(self.fits, self.weights, views[0]._narrowing, self._spans_each_law)

    @property
    def _caption(self) -> str:
        shares = ", ".join(f"{label} {share:.3g}" for label, share in self.weights.items())
        return f"Average of {shares}, for {self.data!r}"


def _labelled(fits: Any) -> dict[str, Fit]:
    if isinstance(fits, list | tuple):
        titles = [as_fit(fit, f"fits[{j}]")._title for j, fit in enumerate(fits)]
        uses = Counter(titles)
        labels = [x if uses[x] == 1 else f"{x} {j + 1}" for j, x in enumerate(titles)]
        return dict(zip(labels, fits, strict=True))
    return {str(x): fit for x, fit in fits.items()} if isinstance(fits, Mapping) else fits


def _weights(fits: Mapping[str, Fit], weights: Any) -> Array:
    if isinstance(weights, Mapping | pd.Series):
        given = {
            as_choice(str(x), fits, "label"): as_number(y, "A weight") for x, y in weights.items()
        }
        values = np.array([given.get(label, np.nan) for label in fits])
        if not ((values >= 0).all() and values.sum() > 0):
            raise DataError(
                f"weights is {shown(weights)}, but it must have a weight of 0 or more for each of "
                f"{list(fits)}, and not all 0."
            )
        return np.asarray(values / values.sum())
    kind = as_choice(weights, ("loo", "stacking", "evidence"), "kind of weights (or give a dict):")
    if kind != "evidence":
        tables = [loo.pointwise for loo in scores_of(fits).values()]
        weighed = _by_score if kind == "loo" else _stacked
        return weighed(np.array([x["elpd"] for x in tables]), tables[0]["count"].to_numpy())
    if not are_about_the_same(fits):
        raise EstimationError(
            "Only some of these fits explain the causes of failure, so their evidence is of "
            'different things. Use weights="loo", which judges the times alone.'
        )
    return np.asarray(softmax([found.value for found in evidence_of(fits).values()]))


def _by_score(elpd: Array, count: Array) -> Array:
    """Average the weights exp(score) over the normal law of the scores' sampling error.

    That is the large-sample form of the pseudo-BMA+ of Yao, Vehtari, Simpson and Gelman (2018).
    """
    is_possible = np.isfinite(elpd).all(axis=1)
    if not is_possible.any():
        raise EstimationError("Each fit finds some unit impossible. Give weights of your own.")
    gaps = elpd[is_possible] - elpd[is_possible].max(axis=0)
    covariance = count.sum() * np.atleast_2d(np.cov(gaps, aweights=count, bias=True))
    errors = np.random.default_rng(0).multivariate_normal(
        np.zeros(len(gaps)), covariance, _SCORE_DRAWS // 2, check_valid="ignore"
    )
    weights = np.zeros(len(elpd))
    scores = gaps @ count + np.vstack([errors, -errors])
    weights[is_possible] = softmax(scores, axis=1).mean(axis=0)
    return weights


def _stacked(elpd: Array, count: Array) -> Array:
    """Maximize the mixture's score, as Yao, Vehtari, Simpson and Gelman (2018) do."""
    densities = np.exp(elpd - elpd.max(axis=0))

    def loss(weights: Array) -> tuple[float, Array]:
        mixed = np.maximum(weights @ densities, 1e-300)
        shares = count / count.sum()
        return -float(np.log(mixed) @ shares), -densities @ (shares / mixed)

    found = minimize(
        loss,
        np.full(len(elpd), 1 / len(elpd)),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * len(elpd),
        constraints={"type": "eq", "fun": lambda weights: weights.sum() - 1},
        options={"ftol": 1e-14, "maxiter": 500},
    )
    weights = np.where(found.x > 1e-9, found.x, 0)
    return np.asarray(weights / weights.sum())


def _mixed(
    fits: Mapping[str, Fit],
    weights: Mapping[str, float],
    modes: Narrowing,
    spans_each_law: bool = False,
) -> Draws:
    """Put the fits' draws side by side. Each is the chosen one in its share of the lines."""
    first = next(iter(fits.values()))
    parts = {label: modes.part_of(fit._model) for label, fit in fits.items()}
    transform = Choice.among({label: part.transform for label, part in parts.items()})
    tested = [fit._model.tested for fit in fits.values()]
    model = Model(transform, tested=tested[0].with_those_of(tested[1:]))
    size = sum(fit._draws.shape[1] for fit in fits.values())
    choice = np.searchsorted(np.cumsum(list(weights.values())), (np.arange(size) + 0.5) / size)
    points = np.zeros((transform.size_with_effects, size))
    points[0] = choice
    order = np.random.default_rng(0).permutation(size)  # so that any few draws hold each fit
    changed = []
    lines = []
    always_spanned = []
    for j, (label, fit) in enumerate(fits.items()):
        source = np.empty(size, dtype=int)
        for chosen in (choice == j, choice != j):
            source[chosen] = evenly(fit._draws.shape[1], chosen.sum())
        points[transform.parts[j].with_effects] = fit._draws[parts[label].with_effects][:, source]
        guard = fit._sample.guard
        for name, line in zip(guard.changed, guard.weights, strict=False):
            if (name := f"{label}.{name.removeprefix(parts[label].prefix)}") in model.parameters:
                changed.append(name)
                lines.append(np.where(choice == j, line[source] * len(line), 1.0)[order])
        for line in guard.always_spanned:
            always_spanned.append(np.where(choice == j, line[source] * len(line), 1.0)[order])
        if spans_each_law and weights[label] >= _NO_MATTER:
            always_spanned.append(np.where(choice == j, _FAVOURED, 1.0)[order])
    data = modes.as_seen(first._model, first._require_data())
    chains = Chains(points[:, None, order], {"diverging": np.zeros((1, size), dtype=bool)})
    guard = PriorInfluence(
        model, changed, np.array([*lines, np.ones(size)]), np.reshape(always_spanned, (-1, size))
    )
    own = tuple(
        (fit._sample, parts[label].with_effects, transform.parts[j].with_effects)
        for j, (label, fit) in enumerate(fits.items())
    )
    return Draws(data, model, {}, first.random_seed, chains, given_guard=guard, parts=own)


def _diagnostics(fits: Mapping[str, Fit]) -> Diagnostics:
    own = {label: fit.diagnostics for label, fit in fits.items()}

    def joined(field: str) -> dict[str, float]:
        return {f"{x}.{n}": value for x in own for n, value in getattr(own[x], field).items()}

    fields = {field: joined(field) for field in ("r_hat", "ess_bulk", "ess_tail")}
    divergences = sum(diagnostics.divergences for diagnostics in own.values())
    return Diagnostics(divergences, **fields)
