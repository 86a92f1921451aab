"""Prediction, by simulating from the laws that the posterior drew."""

import numpy as np
import pandas as pd

from bayescens.bayes.priors.influence import PriorInfluence
from bayescens.data.batch import Batch, pieces
from bayescens.data.covariates import Covariates
from bayescens.data.life_data import Kind, LifeData
from bayescens.families.distribution import Distribution
from bayescens.results.forecasts.counts import column_of
from bayescens.results.tables import interval_table
from bayescens.results.tails import Tails, credible_interval
from bayescens.schemes.base import Scheme, as_scheme, time_at
from bayescens.support.arguments import Array
from bayescens.support.errors import EstimationError
from bayescens.support.notes import noted, warn

_RUNS = 20_000


def ordered_failures(batch: Batch) -> Array:
    """Give each sample's exact failure times in order, padded with NaN."""
    exact = batch.kind == Kind.EXACT
    times = np.sort(np.where(batch.count[:, exact] > 0, batch.time[:, exact], np.nan), axis=1)
    return np.asarray(times[:, ~np.isnan(times).all(axis=0)])


def future_test(
    laws: Distribution,
    scheme: Scheme,
    tails: Tails,
    rng: np.random.Generator,
    influence: PriorInfluence,
) -> pd.DataFrame:
    """Predict each failure that the scheme records."""
    as_scheme(scheme)._require_room(laws._pick(0), 20)
    width = scheme._replay(column_of(laws, 20), 20, rng).width
    size = int(np.clip(4e7 // width, 1000, _RUNS))
    if size * width > 4e7:
        scheme._require_room(laws._pick(0), size)
    times = ordered_failures(scheme._replay(column_of(laws, size), size, rng))
    times = scheme._in_recorded_order(times)
    chance = (~np.isnan(times)).mean(axis=0)
    if not (chance >= 0.01).any():
        raise EstimationError(
            f"{scheme!r} is not expected to record the time of any failure. Use fit.reliability "
            "at its times to see how many units will fail."
        )
    first = scheme._missed_failures + 1
    index = pd.RangeIndex(first, first + times.shape[1], name="failure")
    is_seen = chance >= 0.01
    table = interval_table(
        index[is_seen], *_interval(times[:, is_seen], index[is_seen], tails, influence)
    )
    return table if scheme._stops_on_failures else table.assign(probability=chance[is_seen])


def _interval(lives: Array, index: pd.Index, tails: Tails, influence: PriorInfluence) -> Array:
    median, *ends = credible_interval(lives, tails, "eti")
    return np.vstack([median, influence.spanned(np.array(ends), lives, index, tails)])


def survivors(
    laws: Distribution,
    data: LifeData,
    tails: Tails,
    rng: np.random.Generator,
    influence: PriorInfluence,
) -> pd.DataFrame:
    """Predict the life of one unit from each row of survivors."""
    alive = np.flatnonzero(np.isinf(data.upper))
    ages = data.lower[alive]
    rows, which = (Covariates({"lower": ages}, len(ages)) | data._conditions.take(alive)).distinct()
    distinct = rows.columns["lower"]
    many = column_of(laws, _RUNS)
    # One draw from each of many equal slices of the exponential law leaves little noise.
    further = -np.log1p(-(rng.permutation(_RUNS) + rng.random(_RUNS)) / _RUNS)[:, None]
    table = np.empty((3, len(distinct)))
    with noted(is_kept_back=True) as notes:
        for part in pieces(len(distinct), _RUNS):
            row_laws = many._under(rows.take(part))
            lives = time_at(row_laws, further - row_laws.logsf(distinct[part]))
            index = pd.Index(distinct[part], name="withdrawn_at")
            table[:, part] = _interval(lives, index, tails, influence)
    warn(*notes[:1])
    return interval_table(pd.Index(ages, name="withdrawn_at"), *table[:, which])
