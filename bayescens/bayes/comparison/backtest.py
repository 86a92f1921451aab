"""`backtest`: how a forecast from earlier data would have done."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayescens.bayes.fit import quiet_fit
from bayescens.bayes.priors.given import Priors
from bayescens.data.calendar import ages_now
from bayescens.data.life_data import LifeData, as_data, labelled, rows_of
from bayescens.data.modes import UNKNOWN
from bayescens.model.binding import Stated, as_model, of_data_and_family
from bayescens.results.forecasts.counts import MOST_PERIODS, Exposed, periods_of
from bayescens.results.forecasts.exposure import in_known_lots
from bayescens.results.tails import Tails
from bayescens.support.arguments import Array, Seed, as_positive, as_runs
from bayescens.support.errors import DataError
from bayescens.support.notes import warn, warnings_about
from bayescens.support.public_calls import public

_ROUNDING = 1e-9


@public
@of_data_and_family
def backtest(
    data: LifeData,
    family: Stated,
    periods: int = 3,
    *,
    period: float = 1.0,
    warranty: float | None = None,
    level: float = 0.95,
    priors: Priors | None = None,
    random_seed: Seed = 0,
) -> pd.DataFrame:
    """Hold out the last periods, fit what was known before them, and forecast them.

    The data must say when units went into service, as a warranty table or a list of dates does, or
    all units must have started together. Units that were shipped or retired in those periods count
    as known.

    Parameters
    ----------
    periods : int, default 3
        How many to hold out.
    period : float, default 1
        The length of each.
    warranty : float, optional
        The age past which nothing was observed. By default, that at which the data's oldest
        running units stopped being watched, if they did.
    level : float, default 0.95
        The chance that an interval holds its count.
    priors : dict, optional
        As in `fit`.
    random_seed : int or Generator, default 0
        For the fit and the forecast.

    Returns
    -------
    DataFrame
        A row for each period held out: the forecast's `estimate`, `lower` and `upper`, the `actual`
        failures, and whether those are `inside` the interval.

    Raises
    ------
    DataError
        If the data have no calendar, are not longer than those periods, or have a failure whose
        range lies across the edge of a period.

    Warns
    -----
    InferenceWarning
        As `fit` and `Fit.forecast` do.

    Examples
    --------
    >>> data = bc.TypeI(500, 12).simulate(bc.Weibull().at(shape=1.5, scale=40), 1)
    >>> bc.backtest(data, bc.Weibull(), periods=2)["inside"].tolist()
    [True, True]
    """
    held = as_runs(periods, "periods", most=MOST_PERIODS) * as_positive(period, "period")
    if (now := ages_now(as_data(data))) is None:
        raise DataError(
            "A backtest needs to know when each unit went into service, which these rows do not "
            'say. Read a warranty table with layout="nevada", or dates with as_of=.'
        )
    then = now - held
    rounding = _ROUNDING * now.max()
    is_old = then > data.left_truncation + rounding
    if not is_old.any():
        raise DataError(
            f"The data span {now.max():g}, so holding out {held:g} leaves nothing. Hold out less."
        )
    cover = _cover(data, now - rounding, warranty)
    failed = np.isfinite(data.upper)
    is_past = failed & (data.upper <= then + rounding)
    later = failed & ~is_past & (data.upper <= cover + rounding)
    actual = _by_period(data, later, then, period, periods)
    earlier = _as_it_was(data, then, is_past, is_old & (is_past | (data.lower > 0)))
    with warnings_about("In the backtest"):
        fit = quiet_fit(earlier, as_model(family, earlier), priors, random_seed=random_seed)
        warn(*fit._uncertainty.notes_on_the_law)
        age = np.maximum(then, data.left_truncation)
        rows = np.flatnonzero(~is_past & (age < cover))
        model = fit._model
        units = Exposed(age, age - then, cover, data.count, data._conditions.only(model.covariates))
        blocks = [in_known_lots(model, units.take(rows).merged())] if len(rows) else []
        table = fit._forecast_of(
            blocks, periods_of(held, period), Tails.of(level), fit._sample.generator(None)
        )
    return table.assign(
        actual=actual, inside=(table["lower"] <= actual) & (actual <= table["upper"])
    )


def _cover(data: LifeData, now: Array, warranty: float | None) -> Array:
    """Give the age up to which each row's failures could have been seen."""
    has_stopped = np.isinf(data.upper) & (data.lower < now)
    stops = data.lower[has_stopped & data.in_service]
    if warranty is None and len(stops) and (stops == data.lower.max()).all():
        warranty = stops[0]
    cover = np.inf if warranty is None else as_positive(warranty, "warranty")
    return np.minimum(np.where(has_stopped, data.lower, np.inf), cover)


def _by_period(data: LifeData, rows: Array, then: Array, period: float, periods: int) -> Array:
    first, last = ((end - then)[rows] / period for end in (data.lower, data.upper))
    place = np.ceil(last - _ROUNDING).astype(int) - 1
    if (is_across := first < place - _ROUNDING).any():
        row = np.flatnonzero(rows)[is_across.argmax()]
        raise DataError(
            f"The failures between ages {data.lower[row]:g} and {data.upper[row]:g} lie across the "
            f"edge of a period of {period:g}. Give a period that is a multiple of the inspections'."
        )
    return np.bincount(place.clip(0, periods - 1), data.count[rows], periods).astype(np.int64)


def _as_it_was(data: LifeData, then: Array, is_past: Array, is_old: Array) -> LifeData:
    rows = np.flatnonzero(is_old)
    lower = np.where(is_past, data.lower, np.minimum(data.lower, then))[rows]
    upper = np.where(is_past, data.upper, np.inf)[rows]
    earlier = rows_of(data, rows, lower=lower, upper=upper, right_truncation=np.inf)
    causes = None if data._causes is None else np.where(is_past, data._causes, UNKNOWN)[rows]
    return labelled(earlier, causes=causes, unit_of_time=data.unit_of_time)
