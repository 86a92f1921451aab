"""The data's own points, for any kind of row."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from bayescens.classical.nonparametric.curve import Curve
from bayescens.data.batch import Batch
from bayescens.data.checks import Array
from bayescens.data.errors import EstimationError, warn
from bayescens.data.life_data import Kind, LifeData
from bayescens.data.ranks import is_ranked, plotting_positions, untied
from bayescens.families.distribution import Distribution

_MOST_POINTS = 2000


class Seen(NamedTuple):
    """A curve of truncated data is for the units between two fractions failed."""

    curve: Curve
    low: float
    high: float

    def failed(self, reliability: Array) -> Array:
        """Give the fraction of all units that has failed, where that of the curve is this."""
        return self.high - (self.high - self.low) * reliability


def seen(data: LifeData | None, law: Distribution | None = None) -> Seen | None:
    """Give the curve, or say why there is none. A fitted `law` gives the share that was unseen."""
    if data is None:
        return None
    try:
        curve = Curve.of(data)
    except EstimationError as error:
        warn(f"The data's own points are left out. {error}")
        return None
    if law is None:
        return Seen(curve, 0.0, 1.0)
    ceiling = data.right_truncation.max()
    high = law.cdf(ceiling) if np.isfinite(ceiling) else 1.0
    return Seen(curve, law.cdf(data.left_truncation.min()), high)


def thinned(points: int) -> Array:
    """Give the positions of as many points as a figure can show, the first and the last too."""
    return np.unique(np.linspace(0, points - 1, min(points, _MOST_POINTS)).astype(int))


def positions(data: LifeData, law: Distribution | None = None) -> tuple[Array, Array]:
    """Give the times and the fractions failed to plot on paper.

    Ranked failures stand at their adjusted ranks, others in the middle of the estimate's step, and
    a range at its end, where the estimate is known.
    """
    if is_ranked(batch := untied(Batch.from_data(data))):
        rows = np.flatnonzero(batch.kind == Kind.EXACT)
        times, failed = batch.time[0, rows], plotting_positions(batch)[0, rows]
    elif found := seen(data, law):
        curve = found.curve
        steps = curve.seen_steps
        times = curve.cells.right[steps]
        before, after = curve.reliability[[steps, steps + 1]]
        is_point = curve.cells.left[steps] == times
        failed = found.failed(np.where(is_point, (before + after) / 2, after))
        times, failed = times[failed < 1], failed[failed < 1]
    else:
        return np.empty(0), np.empty(0)
    kept = thinned(len(times))
    return times[kept], failed[kept]


def draw_curve(ax: Axes, found: Seen | None, start: float, **style: Any) -> None:
    """Draw Kaplan and Meier's steps, or Turnbull's estimate at the ends of its ranges."""
    if found is None:
        return
    curve = found.curve
    style = {"label": curve.name} | style
    steps = curve.seen_steps[thinned(len(curve.seen_steps))]
    times = curve.cells.right[steps]
    after = 1 - found.failed(curve.reliability[steps + 1])
    if curve.name == "Turnbull":
        ax.plot(times, after, "o", markersize=4, **style)
        return
    end = curve.cells.left[curve.steps[-1]]
    levels = [1 - found.low, *after]
    ax.step(
        [min(start, *times[:1], end), *times, end], [*levels, levels[-1]], where="post", **style
    )


def rates(found: Seen | None) -> Array:
    """Give the edges of stretches with several steps, and the mean hazard up to each."""
    if found is None:
        return np.empty(0)
    steps = found.curve.seen_steps
    survival = 1 - found.failed(found.curve.reliability[steps + 1])
    times, survival = found.curve.cells.right[steps][survival > 0], survival[survival > 0]
    if len(times) < 3:
        return np.empty(0)
    n_edges = int(min(len(times) ** 0.5, 12)) + 1
    edges = np.unique(np.linspace(0, len(times) - 1, n_edges).round().astype(int))
    means = -np.diff(np.log(survival[edges])) / np.diff(times[edges])
    return np.array([times[edges], np.append(0, means)])
