"""The data's own points, for any kind of row."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from bayescens.classical.nonparametric.cells import Cells
from bayescens.classical.nonparametric.curve import Curve
from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind, LifeData, is_truncated, rows_of
from bayescens.data.ranks import is_ranked, plotting_positions, untied
from bayescens.families.distribution import Distribution
from bayescens.results.tails import Tails
from bayescens.support.arguments import Array
from bayescens.support.errors import EstimationError
from bayescens.support.notes import Note, warn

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
        warn(Note("left-out", f"The data's own points are left out. {error}"))
        return None
    if law is None:
        return Seen(curve, 0.0, 1.0)
    ceiling = data.right_truncation.max()
    high = law.cdf(ceiling) if np.isfinite(ceiling) else 1.0
    return Seen(curve, law.cdf(data.left_truncation.min()), high)


def relays(data: LifeData | None, law: Distribution | None = None) -> list[Seen]:
    """Give the curve, and another for the later entrants each time that all on test have failed.

    A fitted `law` says where each starts. With none, the one before is taken to leave half a unit.
    """
    found: list[Seen] = []
    while data is not None and (part := seen(data, law)):
        if found and law is None:
            part = part._replace(low=float(found[-1].failed(_half_a_unit(found[-1].curve))))
        found.append(part)
        later = np.flatnonzero(part.curve.cells.first > part.curve.steps[-1])
        data = rows_of(data, later) if len(later) else None
    return found


def _half_a_unit(curve: Curve) -> Array:
    """Give the reliability that half of one of the last step's units stands for."""
    last = curve.steps[-1]
    units = curve.cells.count @ (curve.cells.is_failure & (curve.cells.first == last))
    return np.asarray(curve.reliability[last] / max(units, 1) / 2)


def thinned(points: int) -> Array:
    """Give the positions of as many points as a figure can show, the first and the last too."""
    return np.unique(np.linspace(0, points - 1, min(points, _MOST_POINTS)).astype(int))


def positions(data: LifeData, law: Distribution | None = None) -> tuple[Array, Array]:
    """Give the times and the fractions failed to plot on paper.

    Ranked failures stand at their adjusted ranks, others in the middle of the estimate's step, and
    a range at its end, where the estimate is known.
    """
    if is_ranked(batch := untied(Batch.from_data(_with_exact_ties(data)))):
        rows = np.flatnonzero(batch.kind == Kind.EXACT)
        times, failed = batch.time[0, rows], plotting_positions(batch)[0, rows]
    else:
        parts = relays(data, law)
        if len(parts) > 1 and law is None:
            curve = parts[0].curve
            warn(
                Note(
                    "nobody-at-risk",
                    f"All the few units on test at age {curve.cells.right[curve.steps[-1]]:g} "
                    "failed before others entered, so the data do not say how high the later "
                    "points stand. They are drawn as if half a unit had lived.",
                    "Plot a fit to place them by its law.",
                )
            )
        has_late_entry = bool(data.left_truncation.any())
        times, failed = np.hstack([np.empty((2, 0)), *(_marks(x, has_late_entry) for x in parts)])
    kept = thinned(len(times))
    return times[kept], failed[kept]


def _with_exact_ties(data: LifeData) -> LifeData:
    if is_truncated(data):  # such rows are not ranked
        return data
    cells = Cells.of(data)
    lower, upper = cells.times[cells.ranks.lower], cells.times[cells.ranks.upper]
    return data if (lower == data.lower).all() else LifeData(lower, upper, data.count)


def _marks(found: Seen, has_late_entry: bool) -> Array:
    """Give the steps' times and fractions failed. Paper has no place for a fraction of 1."""
    curve = found.curve
    steps = curve.seen_steps
    times = curve.cells.right[steps]
    before, after = curve.reliability[[steps, steps + 1]]
    reliability = np.where(curve.cells.left[steps] == times, (before + after) / 2, after)
    if has_late_entry:  # a range may then take all that were on test, long before the end
        reliability[reliability == 0] = _half_a_unit(curve)
    failed = found.failed(reliability)
    return np.array([times, failed])[:, failed < 1]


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


def draw_bounds(
    ax: Axes, curve: Curve, tails: Tails, span: tuple[float, float], **style: Any
) -> Array:
    """Shade between a curve's bounds, and give them. An open end stops at the estimate."""
    low, high = span
    inner = curve.cells.times[(curve.cells.times > low) & (curve.cells.times < high)]
    edges = np.concatenate([[low], inner[thinned(len(inner))], [high]])
    middles = (edges[:-1] + edges[1:]) / 2
    before, after = curve.places(middles)
    lower = curve.lower_bound(middles, tails.lower) if tails.lower else curve.reliability[after]
    upper = curve.bound(before, tails.upper) if tails.upper < 1 else curve.reliability[before]
    ends = np.array([lower, upper])
    bottom, top = np.hstack([ends, ends[:, -1:]])
    ax.fill_between(edges, bottom, top, step="post", linewidth=0, **style)
    return ends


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
