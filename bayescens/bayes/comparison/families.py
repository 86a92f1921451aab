"""`compare_families`: which law, and how much the choice matters."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayescens.bayes.comparison.models import compare_models
from bayescens.bayes.fit import Fit, quiet_fit
from bayescens.classical.estimate import quiet_estimate
from bayescens.classical.estimators.with_options import Estimator
from bayescens.classical.tests.goodness_of_fit import distance_tests
from bayescens.data.life_data import LifeData, as_data
from bayescens.families.catalog import FAMILIES, USUAL_FAMILIES
from bayescens.model.binding import Stated, as_model
from bayescens.model.formulas.lot_term import NEW
from bayescens.model.population import Selection
from bayescens.results.tables import COLUMNS
from bayescens.support.arguments import Seed, as_generator, as_list, as_probability, as_seed
from bayescens.support.display import html_table
from bayescens.support.errors import DataError, EstimationError, TooLargeError
from bayescens.support.idle_options import refuse_idle
from bayescens.support.notes import Note, about_one, warn, warnings_about
from bayescens.support.progress import PATIENCE, progress
from bayescens.support.public_calls import public

_SCORES = ["rank", "elpd", "se", "p_loo", "elpd_diff", "dse", "pareto_k"]
_OF_THE_MLE = ["aic", "ks_p_value", "ad_p_value", "status"]
# A shortfall below this says little, however small its standard error is.
_SMALL_SHORTFALL = 4.0


@public
def compare_families(
    data: LifeData,
    families: Sequence[Stated] | Mapping[str, Stated] | None = None,
    *,
    random_seed: Seed = 0,
    progressbar: bool = True,
) -> Ranking:
    """Fit each law under its default priors, and rank them by how well they predict.

    Parameters
    ----------
    data : LifeData
        The test's results.
    families : list or dict, optional
        Families or models, perhaps by label. By default the ten of ``bayescens compare``.
    random_seed : int or Generator, default 0
        For the fits, and for the replays that judge the goodness of fit.
    progressbar : bool, default True
        Whether to show the progress of a long comparison.

    Returns
    -------
    Ranking
        Its `table`, each law's `quantile`, and the `spread` of that among those that fit.
        ``plots.probability`` draws the best few over the points.

    Raises
    ------
    DataError
        If an argument is not valid.

    Warns
    -----
    InferenceWarning
        As `fit` and `compare_models` do, with the law's label.

    Examples
    --------
    >>> laws = [bc.Exponential(), bc.Weibull(), bc.LogNormal()]
    >>> ranking = bc.compare_families(bc.datasets.load("asphalt-complete"), laws)
    >>> ranking.table["plausible"].to_dict()
    {'Weibull': True, 'lognormal': True, 'exponential': False}
    """
    seed = as_seed(random_seed)
    models = _labelled(as_data(data), families)
    fits = {}
    rows: dict[str, dict[str, Any]] = {label: {} for label in models}
    with progress("Comparing", len(models), progressbar, after=PATIENCE) as advance:
        for label, stated in models.items():
            try:
                fit = fits[label] = quiet_fit(data, as_model(stated, data), random_seed=seed)
                warn(
                    *(
                        x if x.code == "pooled" else about_one(label, x)
                        for x in fit._uncertainty.notes_on_the_law
                    )
                )
                rows[label] = _by_the_mle(fit)
            except EstimationError as error:
                rows[label] = {"status": str(error)}
            advance(1)
    scores = compare_models(fits) if fits else pd.DataFrame(columns=_SCORES, dtype=float)
    others = pd.DataFrame(rows.values(), index=list(rows), columns=_OF_THE_MLE)
    order = [*scores.index, *(label for label in models if label not in fits)]
    table = scores.reindex(order).join(others).rename_axis("family")
    allowed = np.maximum(2 * table["dse"], _SMALL_SHORTFALL)
    return Ranking(table.assign(plausible=table["elpd_diff"] <= allowed), fits, data)


@public
@dataclass(frozen=True, eq=False, repr=False)
class Ranking:
    """Several laws fitted to the same data, from `compare_families`.

    Attributes
    ----------
    table : DataFrame
        By label, the best first: the columns of `compare_models`; the MLE's `aic`, the p-values of
        two tests of its fit, and its `status`; and whether the law is `plausible`, which is less
        than 4, or two standard errors, behind the best.
    fits : dict
        Each law's `Fit`, for example for `average`.
    """

    table: pd.DataFrame
    fits: dict[str, Fit]
    data: LifeData

    @property
    def _plausible(self) -> list[str]:
        """The labels of the laws that the data cannot tell from the best, in order."""
        return self.table.index[self.table["plausible"]].tolist()

    def quantile(self, p: float = 0.1, level: float = 0.95, **conditions: Any) -> pd.DataFrame:
        """Give each law's age by which a fraction has failed.

        Parameters
        ----------
        p : float, default 0.1
            The fraction. By default it is the B10 life.
        level : float, default 0.95
            The probability of each interval.
        **conditions : float or str
            For regressions, the value of each covariate. By default a lot is a new one.

        Returns
        -------
        DataFrame
            By label, the columns `estimate`, `lower`, `upper` and `plausible`.

        Raises
        ------
        DataError
            If an argument is not valid, or a covariate has no value.
        """
        used = {name for fit in self.fits.values() for name in fit._model.covariates}
        unused = {name: value for name, value in conditions.items() if name not in used}
        refuse_idle("none of these models depends on it", **unused)
        rows = {}
        for label in (label for label in self.table.index if label in self.fits):
            fit = self.fits[label]
            own = {x: y for x, y in conditions.items() if x in fit._model.covariates}
            with warnings_about(label):
                selection: Selection = fit.given(own)._selection.otherwise(fit._model, NEW)
                rows[label] = fit._view(selection).quantile(as_probability(p, "p"), level).iloc[0]
        table = pd.DataFrame(rows.values(), index=pd.Index(rows, name="family"), columns=COLUMNS)
        return table.join(self.table["plausible"])

    def spread(self, p: float = 0.1, **conditions: Any) -> pd.Series:
        """Give how far that age differs among the plausible laws.

        Parameters
        ----------
        p, **conditions
            As in `quantile`.

        Returns
        -------
        Series
            The `least` and the `most` of their estimates, and the `ratio` of those.

        Raises
        ------
        DataError
            If an argument is not valid, or a covariate has no value.
        """
        lives = self.quantile(p, **conditions).loc[self._plausible, "estimate"]
        figures = {"least": lives.min(), "most": lives.max(), "ratio": lives.max() / lives.min()}
        return pd.Series(figures)

    @property
    def _shown(self) -> pd.DataFrame:
        table = self.table[["elpd_diff", "dse", "aic", "ad_p_value", "plausible"]]
        if any(fit._model.covariates for fit in self.fits.values()):
            return table.round(2)
        lives = {
            label: np.median(fit._sample.laws.quantile(0.1)) for label, fit in self.fits.items()
        }
        return table.round(2).assign(B10=pd.Series(lives).map(lambda x: float(f"{x:.3g}")))

    def __repr__(self) -> str:
        return self._shown.to_string()

    def _repr_html_(self) -> str:
        return html_table("The best predictor first", self._shown)


def _labelled(data: LifeData, families: Any) -> dict[str, Stated]:
    if families is None:
        return {name: FAMILIES[name]() for name in USUAL_FAMILIES}
    if isinstance(families, Mapping):
        labelled = {str(label): family for label, family in families.items()}
    else:
        listed = as_list(families, "families", "[bc.Weibull(), bc.LogNormal()]")
        titles = [as_model(family, data).title for family in listed]
        uses = Counter(titles)
        labels = [x if uses[x] == 1 else f"{x} {j + 1}" for j, x in enumerate(titles)]
        labelled = dict(zip(labels, listed, strict=True))
    if not labelled:
        raise DataError("families is empty. Give some, or leave it out for the usual ones.")
    return labelled


def _by_the_mle(fit: Fit) -> dict[str, Any]:
    """Give the p-values too, unless they would hold up a comparison of many families."""
    mle = quiet_estimate(fit._sample.data, fit._model, Estimator())
    row = {"aic": mle.aic, "status": f"at the {mle.limit} limit" if mle.limit else "converged"}
    try:
        table = distance_tests(mle, as_generator(fit.random_seed), usual=1000, fewest=500)
    except TooLargeError:
        warn(
            Note(
                "left-out",
                "Goodness of fit is left out, since these data would take too long to replay.",
                "For one family, use bc.goodness_of_fit.",
            )
        )
        return row
    except EstimationError as error:
        return row | {"status": str(error)}
    return row | {f"{name}_p_value": table["p_value"][name] for name in ("ks", "ad")}
