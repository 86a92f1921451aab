"""Forecasts, and the choice of a replacement age or a burn-in."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.interpolate import PchipInterpolator

from bayescens.data.calendar import ages_now
from bayescens.data.life_data import LifeData
from bayescens.data.wording import with_unit
from bayescens.plots import style
from bayescens.results.decisions.best_age import loss_at
from bayescens.results.decisions.maintenance import BurnIn, MaintenancePolicy, Policy, Replacement
from bayescens.results.forecasts.counts import MOST_PERIODS
from bayescens.support.arguments import Array, Seed, as_positive
from bayescens.support.public_calls import public

_AGES_IN_A_BAND = 16


@public
@style.on_axes
def forecast(
    result: Any,
    horizon: float,
    ax: Axes | None = None,
    *,
    period: float = 1.0,
    level: float = 0.95,
    warranty: float | None = None,
    shipments: Mapping[float, int] | None = None,
    side: str = "both",
    random_seed: Seed = None,
) -> Axes:
    """Plot the failures of each past period, running into the forecast for those to come.

    The past is shown if the data say when units went into service, as for `backtest`.

    Parameters
    ----------
    result : Estimate, Fit or view
        What to forecast from.
    horizon : float
        How far ahead.
    period : float, default 1
        The length of each period.
    level, warranty, shipments, side, random_seed
        As in `Fit.forecast`.

    Raises
    ------
    DataError
        If an argument is not valid.

    Examples
    --------
    >>> data = bc.TypeI(500, 12).simulate(bc.Weibull().at(shape=1.5, scale=40), 1)
    >>> ax = bc.plots.forecast(bc.fit(data, bc.Weibull(), random_seed=1), 6)
    """
    table = style.as_result(result).forecast(
        as_positive(horizon, "horizon"),
        level,
        warranty=warranty,
        shipments=shipments,
        per_period=as_positive(period, "period"),
        side=side,
        random_seed=random_seed,
    )
    ax = style.axes(ax)
    whole = result._whole
    edges = np.append(0, table.index)
    if whole.data is not None and len(past := _past(result, whole.data, period, warranty)):
        middles = period * (np.arange(-len(past), 0) + 0.5)
        ax.bar(middles, past, 0.8 * period, color="#777777", label="So far")
    top = 1.1 * max(table.replace(np.inf, 0).to_numpy().max(), ax.get_ylim()[1])
    color = style.COLORS[0]
    ends = {"values": table["upper"].clip(upper=top), "baseline": table["lower"]}
    ax.stairs(
        edges=edges, fill=True, color=color, alpha=0.2, label=style.band_name(level, side), **ends
    )
    ax.stairs(table["estimate"], edges, baseline=None, color=color, linewidth=2, label="Forecast")
    ax.axvline(0, color=style.INK, linestyle=":", linewidth=1)
    ax.set_ylim(0, top)
    what = "Failures" if warranty is None else "Claims"
    unit = None if whole.data is None else whole.data.unit_of_time
    each = (
        unit[:-1] if period == 1 and unit and unit.endswith("s") else with_unit(f"{period:g}", unit)
    )
    xlabel = style.in_unit("Time from now", whole.data)
    return style.finish(
        ax, xlabel, f"{what} per {each if unit else 'period'}", f"{what}, past and to come"
    )


def _past(result: Any, data: LifeData, period: float, warranty: float | None) -> Array:
    if (now := ages_now(data)) is None or now.max() > MOST_PERIODS * period:
        return np.empty(0)
    rows = result._selection.failures_in(result._whole._model, data)
    rows &= data.upper <= (np.inf if warranty is None else warranty)
    ago = ((now - data.upper)[rows] / period + 1e-9).astype(int).clip(min=0)
    return np.bincount(ago, data.count[rows], int(np.ceil(now.max() / period)))[::-1]


@public
@style.on_axes
def replacement_cost(
    result: Any, planned: float, failure: float, ax: Axes | None = None, *, level: float = 0.95
) -> Axes:
    """Plot the long-run cost of replacing units at each age, with its band.

    Parameters
    ----------
    result : Estimate, Fit or view
        What to plot. For a regression, give a view.
    planned, failure, level
        As in `Fit.replacement_age`.

    Raises
    ------
    DataError
        If an argument is not valid.

    Examples
    --------
    >>> fit = bc.fit(bc.datasets.load("flood"), bc.Weibull(), random_seed=1)
    >>> ax = bc.plots.replacement_cost(fit, planned=1, failure=10)
    """
    result = style.for_a_new_lot(result)
    policy = partial(Replacement, planned=planned, failure=failure)
    deciding = result._choice(policy).under()
    low, high = style.law_of(result).quantile(
        style.law_of(result).cdf(np.inf) * np.array([1e-4, 0.95])
    )
    ax = style.axes(ax)
    ages = style.time_grid(ax, min(low, deciding.best() / 3), high, 150)
    without = deciding.loss_at(np.inf).mean()
    ax.axhline(without, color=style.INK, linestyle="--", linewidth=1, label="Run until it fails")
    _band(ax, ages, result, policy, level, lambda loss: loss)
    curve = _choice(ax, ages, deciding, lambda loss: loss)
    ax.set_ylim(0, 1.6 * max(without, curve.min()))
    data = result._whole.data
    ylabel = style.in_unit("Cost per unit of time", data, per=True)
    return style.finish(
        ax, style.in_unit("Age at replacement", data), ylabel, "The cost of replacing"
    )


@public
@style.on_axes
def burn_in(result: Any, mission: float, ax: Axes | None = None, *, level: float = 0.95) -> Axes:
    """Plot the reliability over a mission after each length of burn-in, with its band.

    Parameters
    ----------
    result : Estimate, Fit or view
        What to plot. For a regression, give a view.
    mission, level
        As in `Fit.burn_in`.

    Raises
    ------
    DataError
        If an argument is not valid.

    Examples
    --------
    >>> data = bc.TypeI(200, 500).simulate(bc.Weibull().at(shape=0.5, scale=5000), 1)
    >>> ax = bc.plots.burn_in(bc.fit(data, bc.Weibull(), random_seed=1), mission=100)
    """
    result = style.for_a_new_lot(result)
    policy = partial(BurnIn, mission=as_positive(mission, "mission"))
    deciding = result._choice(policy).under()
    best = deciding.best()
    ax = style.axes(ax)
    ax.set_xlim(0, high := 3 * best if 0 < best < np.inf else 3 * mission)
    ages = high * np.linspace(0, 1, 150) ** 2
    _band(ax, ages, result, policy, level, lambda loss: 1 - loss)
    _choice(ax, ages, deciding, lambda loss: 1 - loss)
    data = result._whole.data
    length = with_unit(f"{mission:g}", None if data is None else data.unit_of_time)
    title = f"A mission of {length}, after burn-in"
    return style.finish(ax, style.in_unit("Burn-in", data), "Reliability in the mission", title)


def _band(ax: Axes, ages: Array, result: Any, policy: Policy, level: float, shown: Any) -> None:
    """Find the interval at a few of the ages, and join those smoothly."""
    places = np.arange(len(ages))
    some = np.linspace(0, len(ages) - 1, _AGES_IN_A_BAND).round().astype(int)
    answer = loss_at(pd.Index(ages[some], name="age"), ages[some])
    ends = result._choice(policy).ends([answer], level)
    joined = np.exp(PchipInterpolator(some, np.log(ends.clip(1e-300, 1e300)), axis=1)(places))
    color, label = style.COLORS[0], style.band_name(level)
    ax.fill_between(ages, *shown(joined), color=color, alpha=0.18, linewidth=0, label=label)


def _choice(ax: Axes, ages: Array, deciding: MaintenancePolicy, shown: Any) -> Array:
    color = style.COLORS[0]
    ax.plot(ages, curve := shown(deciding.loss(ages).mean(axis=0)), color=color, label="Expected")
    if 0 < (best := deciding.best()) < np.inf:
        height = shown(deciding.loss_at(best).mean())
        ax.plot(best, height, "o", color=style.COLORS[1], label=f"Best, at {best:.3g}")
    return np.asarray(curve)
