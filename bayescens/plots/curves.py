"""Reliability and hazard, with their bands."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from bayescens.classical.nonparametric.result import Nonparametric
from bayescens.plots import points, style
from bayescens.results.result import about_one_law
from bayescens.results.tails import Tails
from bayescens.support.arguments import Seed, as_times
from bayescens.support.idle_options import refuse_idle, unless_default
from bayescens.support.public_calls import public


def _band(
    result: Any,
    question: str,
    ax: Axes,
    times: ArrayLike | None,
    level: float,
    method: str | None,
    **options: Any,
) -> Any:
    # These methods search for each end, and a smooth band needs few of them.
    is_slow = result.method != "bayes" and method in (None, "auto", "calibrated", "profile")
    method = style.band_method(result, method)
    low, high = (
        style.range_of(result) if times is None else np.percentile(as_times(times), [0, 100])
    )
    grid = style.time_grid(ax, low, high, 30 if is_slow else 150)
    table = getattr(result, question)(grid, level, method, **options)
    side = options["side"]
    table = style.up_to_the_estimate(table, side)
    color = style.COLORS[0]
    ax.fill_between(
        grid,
        table["lower"],
        table["upper"],
        color=color,
        alpha=0.18,
        linewidth=0,
        label=style.band_name(level, side).replace("%", "% pointwise"),
    )
    ax.plot(grid, table["estimate"], color=color, label=style.name_of(result))
    return table


def _steps(
    result: Nonparametric, ax: Axes | None, times: ArrayLike | None, level: float, side: str
) -> Axes:
    tails, curve, color = Tails.of(level, side), result._curve, style.COLORS[0]
    entry, last = curve.cells.times[[curve.cells.ranks.entry.min(), -2]]
    low, high = (entry, last) if times is None else np.percentile(as_times(times), [0, 100])
    ax = style.axes(ax)
    band = style.band_name(level, side).replace("%", "% pointwise")
    lower, _ = points.draw_bounds(
        ax, curve, tails, (low, high), color=color, alpha=0.18, label=band
    )
    points.draw_curve(ax, points.Seen(curve, 0.0, 1.0), entry, color=color)
    if low < high:
        ax.set_xlim(low, high + 0.02 * (high - low) * (times is None))
    _reach_down_to(ax, lower.min())
    xlabel = style.in_unit("Time", result.data)
    return style.finish(ax, xlabel, "Reliability", f"Reliability: {result.method} estimate")


def _reach_down_to(ax: Axes, floor: float) -> None:
    floor = floor if floor < 1 else 0.0
    ax.set_ylim(floor - 0.05 * (1 - floor) if floor > 0.5 else 0, 1 + 0.02 * (1 - floor))


@public
@style.on_axes
@about_one_law
def reliability(
    result: Any,
    ax: Axes | None = None,
    *,
    times: ArrayLike | None = None,
    level: float = 0.95,
    method: str | None = None,
    survived: float = 0.0,
    side: str = "both",
    random_seed: Seed = None,
    replications: int | None = None,
) -> Axes:
    """Plot the fitted reliability and its pointwise band over the data's own estimate.

    Parameters
    ----------
    result : Estimate, Fit, view or Nonparametric
        What to plot. For a regression, give a view. With no lot named, it is for a new one. The
        result of `nonparametric` gives its steps alone, with their bounds.
    times : array_like, optional
        The plot runs from the least of these to the greatest. By default it covers the data.
    level, method, survived, side, random_seed, replications
        For the band, as in `Estimate.reliability`. With `survived` the times are further times,
        and the steps, which are for new units, are left out.

    Examples
    --------
    >>> mle = bc.estimate(bc.datasets.load("flood"), bc.Weibull())
    >>> ax = bc.plots.reliability(mle)
    """
    if isinstance(result, Nonparametric):
        refuse_idle(
            "an estimate with no law has one kind of bounds, for new units",
            "plot a fit",
            method=method,
            survived=unless_default(survived, 0.0),
            random_seed=random_seed,
            replications=replications,
        )
        return _steps(result, ax, times, level, side)
    result = style.for_a_new_lot(result)
    parts = points.relays(result.data, style.law_of(result))
    ax = style.axes(ax)
    options = {"side": side, "random_seed": random_seed, "replications": replications}
    table = _band(result, "reliability", ax, times, level, method, survived=survived, **options)
    for j, part in enumerate([] if survived else parts):
        entry = part.curve.cells.times[part.curve.cells.ranks.entry.min()]
        start, label = (entry, None) if j else (table.index[0], part.curve.name)
        points.draw_curve(ax, part, start, color=style.INK, linewidth=1.1, label=label)
    _reach_down_to(ax, table["lower"].min())
    time = f"Further time from age {survived:g}" if survived else "Time"
    xlabel = style.in_unit(time, result._whole.data)
    return style.finish(ax, xlabel, "Reliability", f"Reliability: {style.plain(result._title)}")


@public
@style.on_axes
@about_one_law
def hazard(
    result: Any,
    ax: Axes | None = None,
    *,
    times: ArrayLike | None = None,
    level: float = 0.95,
    method: str | None = None,
    side: str = "both",
    random_seed: Seed = None,
    replications: int | None = None,
) -> Axes:
    """Plot the fitted hazard and its pointwise band, over the data's rate in a few stretches.

    The hazard's axis is logarithmic.

    Parameters
    ----------
    result : Estimate, Fit or view
        What to plot. For a regression, give a view. With no lot named, it is for a new one.
    times : array_like, optional
        The plot runs from the least of these to the greatest. By default it covers the data.
    level, method, side, random_seed, replications
        For the band, as in `Estimate.hazard`.

    Examples
    --------
    >>> fit = bc.fit(bc.datasets.load("flood"), bc.Weibull(), random_seed=1)
    >>> ax = bc.plots.hazard(fit, times=[0.2, 0.8])
    """
    result = style.for_a_new_lot(result)
    parts = points.relays(result.data, style.law_of(result))
    found = max(parts, key=lambda part: len(part.curve.seen_steps), default=None)
    ax = style.axes(ax)
    options = {"side": side, "random_seed": random_seed, "replications": replications}
    table = _band(result, "hazard", ax, times, level, method, **options)
    middle = table["estimate"].to_numpy()
    # A band may run to 0 or far up, where it would flatten the rest.
    ends = (table[end].to_numpy().clip(middle / 5, middle * 5) for end in ("lower", "upper"))
    shown = [middle, *ends]
    if found and len(rates := points.rates(found)):
        ax.stairs(
            rates[1, 1:],
            rates[0],
            baseline=None,
            color=style.INK,
            linewidth=1.1,
            label=f"From {found.curve.name}",
        )
        shown.append(rates[1, 1:])
    heights = np.concatenate(shown)
    if len(heights := heights[np.isfinite(heights) & (heights > 0)]):
        top = heights.max()
        style.log_axis(ax, "y", max(heights.min(), top * 1e-8) / 1.3, top * 1.3)
    xlabel = style.in_unit("Time", result._whole.data)
    ylabel = style.in_unit("Failures per unit of time", result._whole.data, per=True)
    return style.finish(ax, xlabel, ylabel, f"Hazard: {style.plain(result._title)}")
