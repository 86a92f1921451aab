"""`average`: one result from several fits, of which each draw comes from one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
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
from bayescens.bayes.comparison.weighted_mix import WeightedMix
from bayescens.bayes.fit import Fit, as_fit
from bayescens.data.life_data import LifeData
from bayescens.model.population import Selection
from bayescens.results.forecasts.counts import Exposed, Period
from bayescens.support.arguments import Array, as_choice, as_number, shown
from bayescens.support.docstrings import sharing
from bayescens.support.errors import DataError, EstimationError
from bayescens.support.notes import Note
from bayescens.support.public_calls import public

_MOST_FITS = 20
_SCORE_DRAWS = 20_000


@public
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
    spans_each_law = isinstance(weights, str) and weights == "loo"
    return Average(fits, shares, spans_each_law)._warned()


@public
class Average(Fit):
    """The result of `average`.

    Attributes
    ----------
    weights : dict
        Each fit's share, by label.
    fits : dict
        The fits, by label.
    """

    _uncertainty: WeightedMix

    def __init__(
        self,
        fits: Mapping[str, Fit],
        weights: Mapping[str, float],
        spans_each_law: bool,
        modes: Selection | None = None,
    ) -> None:
        self.fits = dict(fits)
        self.weights = dict(weights)
        parts = {label: fit._uncertainty for label, fit in fits.items()}
        super().__init__(WeightedMix(parts, weights, spans_each_law, modes))

    def _require_data(self) -> LifeData:
        return next(iter(self.fits.values()))._require_data()

    def _under_another_family(self, blocks: list[Exposed], period: Period) -> Note:
        laws = len(self._uncertainty.with_weight)
        return Note("other-family", f"The interval allows for the {laws} that have weight here.")

    @sharing(Fit.mode.__doc__)
    def mode(self, name: Any) -> Any:
        """Average the fits' laws for one failure mode alone."""
        return self._of_modes(lambda fit: fit.mode(name))

    @sharing(Fit.without.__doc__)
    def without(self, name: Any) -> Any:
        """Average the fits' laws with one failure mode removed."""
        return self._of_modes(lambda fit: fit.without(name))

    def _of_modes(self, narrowed: Callable[[Fit], Fit]) -> Average:
        mix = self._uncertainty
        views = [narrowed(fit._view(mix.modes or Selection())) for fit in self.fits.values()]
        result = Average(self.fits, self.weights, mix.spans_each_law, views[0]._selection)
        conditions = self._selection.conditions
        return result._view(Selection(conditions)) if conditions else result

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
