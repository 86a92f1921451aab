"""How a test unfolded."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind, as_data
from bayescens.data.ranks import at_risk
from bayescens.families.distribution import Distribution
from bayescens.families.laws.weibull import Weibull
from bayescens.plots import style
from bayescens.results.result import Result
from bayescens.schemes.base import Scheme
from bayescens.support.arguments import Seed
from bayescens.support.errors import EstimationError
from bayescens.support.idle_options import refuse_idle
from bayescens.support.public_calls import public


@public
@style.on_axes
def timeline(
    test: Any,
    ax: Axes | None = None,
    *,
    distribution: Distribution | None = None,
    random_seed: Seed = 0,
) -> Axes:
    """Plot the units on test over time, with each failure and each withdrawal.

    Parameters
    ----------
    test : LifeData, Estimate, Fit, view or Scheme
        A result shows its data. A scheme is simulated once.
    distribution : Distribution, optional
        For a scheme, the law of the lives. By default a Weibull law of shape 2, whose scale is
        the scheme's last time, or 1.
    random_seed : int or Generator, default 0
        For that simulation.

    Raises
    ------
    DataError
        If an argument is not valid.
    EstimationError
        If no unit was tested at a view's conditions.

    Examples
    --------
    >>> ax = bc.plots.timeline(bc.Progressive("2, 0, 0, 3"))
    """
    if isinstance(test, Scheme):
        settings = test._settings()
        clock = np.max(test._clock_times or settings.get("times", settings.get("inspections", 1.0)))
        test = test.simulate(distribution or Weibull().at(shape=2, scale=clock), random_seed)
    else:
        refuse_idle("a test that was run is not simulated", distribution=distribution)
    if isinstance(test, Result) and test._view_of and test.data is None:
        raise EstimationError(f"No unit was tested at {test._selection}. Plot the whole result.")
    data = as_data(test.data if isinstance(test, Result) else test, "test")
    ax = style.axes(ax, (6.4, 3.4))
    batch = Batch.from_data(data)
    time, count, before = batch.time[0], batch.count[0], at_risk(batch)[0]
    ax.step([0, *time], [before[0], *(before - count)], where="post", color="#888888", linewidth=1)
    marks = (
        (batch.kind == Kind.EXACT, "x", style.COLORS[1], "Failure"),
        (batch.kind < Kind.EXACT, "s", style.COLORS[3], "Failed by then"),
        (batch.kind == Kind.RIGHT, "v", style.COLORS[0], "Withdrawn"),
    )
    for rows, marker, color, label in marks:
        if rows.any():
            ax.plot(
                time[rows],
                (before - count)[rows],
                marker,
                color=color,
                markersize=5,
                label=label,
                clip_on=False,
            )
    for j in np.argsort(-count, kind="stable")[:8]:
        if count[j] > max(1, before[0] / 25):
            place = (time[j], before[j] - count[j] / 2)
            ax.annotate(
                f"{count[j]:.0f}",
                place,
                xytext=(3, 0),
                textcoords="offset points",
                va="center",
                fontsize="small",
            )
    limits = data.scheme._clock_times if data.scheme else ()
    for j, limit in enumerate(limits):
        ax.axvline(limit, color=style.INK, linestyle=":", label=None if j else "Time limit")
    start = max(0.0, time[0] - 0.5 * np.ptp(time)) if np.ptp(time) else 0.0
    end = max([time[-1], *limits])
    ax.set(xlim=(start, end + 0.06 * (end - start)), ylim=(0, 1.06 * before[0]))
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    xlabel = style.in_unit("Time", test._whole.data if isinstance(test, Result) else data)
    return style.finish(
        ax, xlabel, "Units on test", type(data.scheme).__name__ if data.scheme else "The test"
    )
