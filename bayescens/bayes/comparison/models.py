"""Ranking fits of the same data."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayescens.bayes.checks.evidence import Evidence, why_no_evidence
from bayescens.bayes.checks.loo import Loo, leave_one_out, total_and_error
from bayescens.bayes.fit import Fit, as_fit
from bayescens.data.life_data import merged
from bayescens.support.arguments import shown
from bayescens.support.errors import DataError, EstimationError
from bayescens.support.notes import about_one, warn, warnings_about
from bayescens.support.public_calls import public


@public
def compare_models(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Rank fits by how well they predict a unit that is left out, the best first.

    Unless every model has failure modes, they are all judged on the times alone.

    Parameters
    ----------
    fits : dict
        By label, a `Fit` of the same data.

    Returns
    -------
    DataFrame
        By label: `rank` (0 is the best), `elpd`, `se`, `p_loo`, the shortfall from the best
        `elpd_diff`, its standard error `dse`, and the largest `pareto_k`. A shortfall below about
        twice its standard error does not separate two models.

        If two fits or more have every prior stated, it also has their `log_evidence`, its Monte
        Carlo error `evidence_se`, and the `bayes_factor` of each against the highest.

    Raises
    ------
    DataError
        If `fits` is not a dict of fits, or they are of different data.

    Warns
    -----
    InferenceWarning
        If a row sways a fit so much that its score is unreliable.

    Examples
    --------
    >>> data = bc.datasets.load("asphalt-complete")
    >>> families = {"exponential": bc.Exponential(), "weibull": bc.Weibull()}
    >>> fits = {name: bc.fit(data, family, random_seed=1) for name, family in families.items()}
    >>> bc.compare_models(fits)["rank"].to_dict()
    {'weibull': 0, 'exponential': 1}
    """
    require_same_data(fits, "compared")
    results = scores_of(fits)
    order = sorted(results, key=lambda label: -results[label].elpd)
    best, table = results[order[0]].pointwise, {}
    for rank, label in enumerate(order):
        loo = results[label]
        shortfall = (best["elpd"] - loo.pointwise["elpd"]).to_numpy()
        difference = total_and_error(shortfall, best["count"].to_numpy())
        table[label] = (rank, loo.elpd, loo.se, loo.p_loo, *difference, loo.pareto_k.max())
    columns = ["rank", "elpd", "se", "p_loo", "elpd_diff", "dse", "pareto_k"]
    ranking = pd.DataFrame.from_dict(table, orient="index", columns=columns).rename_axis("model")
    stated = {label: fit for label, fit in fits.items() if not why_no_evidence(fit._sample)}
    if len(stated) < 2 or not are_about_the_same(stated):
        return ranking
    found = evidence_of(stated)
    ranking["log_evidence"] = pd.Series({label: x.value for label, x in found.items()})
    ranking["evidence_se"] = pd.Series({label: x.error for label, x in found.items()})
    ranking["bayes_factor"] = np.exp(ranking["log_evidence"] - ranking["log_evidence"].max())
    return ranking


def require_same_data(fits: Mapping[str, Fit], done: str) -> None:
    """Refuse anything but fits, by label, of the same rows."""
    if not isinstance(fits, Mapping) or not fits:
        raise DataError(f'fits is {shown(fits)}, but it must be a dict: {{"label": fit, ...}}.')
    rows = {x: merged(as_fit(fit, f"fits[{x!r}]")._require_data()) for x, fit in fits.items()}
    first = next(iter(fits))
    for label in fits:
        if rows[label] != rows[first]:
            raise DataError(
                f"The fits {first!r} and {label!r} are of different data ({fits[first].data!r} and "
                f"{fits[label].data!r}), so they cannot be {done}. Fit the same data with each."
            )


def are_about_the_same(fits: Mapping[str, Fit]) -> bool:
    """Tell whether the likelihoods are all of the times alone, or all of the causes too."""
    return (
        len({len(fit._model.family._modes) > 1 and _has_causes(fit) for fit in fits.values()}) < 2
    )


def _has_causes(fit: Fit) -> bool:
    return fit._require_data()._causes is not None


def scores_of(fits: Mapping[str, Fit]) -> dict[str, Loo]:
    """Leave out each unit from each fit, and pass on any warnings."""
    times_alone = not all(fit._model.family._modes for fit in fits.values())
    results = {label: leave_one_out(fit._sample, times_alone) for label, fit in fits.items()}
    for label, loo in results.items():
        for note in loo.notes:
            warn(about_one(label, note))
    return results


def evidence_of(fits: Mapping[str, Fit]) -> dict[str, Evidence]:
    """Give each fit's evidence, with its label on any warning or refusal."""
    found = {}
    for label, fit in fits.items():
        if why := why_no_evidence(fit._sample):
            raise EstimationError(f"{label}: {why}")
        with warnings_about(label):
            found[label] = fit.log_evidence()
    return found
