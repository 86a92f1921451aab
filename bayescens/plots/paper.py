"""The probability plot."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayescens.classical.comparison import all_estimates
from bayescens.data.batch import Batch
from bayescens.data.checks import Array
from bayescens.data.covariates import Covariates
from bayescens.data.errors import EstimationError
from bayescens.data.life_data import Kind, LifeData
from bayescens.data.ranks import is_ranked, plotting_positions, product_limit, untied
from bayescens.families import curves
from bayescens.families.distribution import Distribution
from bayescens.families.weibull import Weibull
from bayescens.model.base import Model
from bayescens.model.grouping import TYPICAL
from bayescens.model.requirements import require_paper
from bayescens.model.transform import Transform
from bayescens.plots import style
from bayescens.results.view import Narrowable

_PERCENTS = (1e-6, 1e-4, 0.001, 0.01, 0.1, 0.3, 1, 2, 5, 10, 20, 35, 50, 65, 80, 90, 95, 99, 99.9)
_MOST_LEVELS = 12


@dataclass
class Sheet:
    """Axes ruled so that one family's laws are straight lines."""

    ax: Axes
    ruled: Model
    times: Array
    marked: list[Array] = field(default_factory=list)
    """The heights of the failures."""
    drawn: list[Array] = field(default_factory=list)
    """The heights of the lines."""

    @classmethod
    def ruled_for(cls, model: Model, ax: Axes, low: float, high: float) -> "Sheet":
        """Take the family's own paper where it has one, and Weibull paper otherwise."""
        ruled = Model(model.transform.core)
        while ruled.transform.parts:
            ruled = Model(ruled.transform.parts[0].transform)
        ruled = ruled if ruled.pivoting else Model(Transform(Weibull()))
        return cls(ax, ruled, np.geomspace(low, high, 120))

    @property
    def _standard(self) -> Distribution:
        return require_paper(self.ruled, "A probability plot").standard_law()

    def height(self, failed: Any) -> Array:
        """Give where a fraction failed stands."""
        with np.errstate(divide="ignore"):
            return np.asarray(self._standard.log_quantile(np.log(-np.log1p(-np.asarray(failed)))))

    def line(self, law: Distribution, **look: Any) -> None:
        """Draw a law."""
        hazard = law.curve(curves.log_cumulative_hazard, np.log(self.times))
        self.drawn.append(self._standard.log_quantile(hazard.clip(-600, 600)))
        self.ax.plot(self.times, self.drawn[-1], **look)

    def band(self, result: Narrowable, level: float, color: str, label: str) -> None:
        """Draw one population's estimate with its band."""
        few = np.linspace(0, len(self.times) - 1, 18).astype(int)
        times = self.times if result.method == "bayes" else self.times[few]
        table = result.reliability(times, level, style.band_method(result))
        middle, *ends = self.height(1 - table.to_numpy().T).clip(-1e3, 1e3)
        self.ax.fill_between(times, *ends, color=color, alpha=0.15, linewidth=0)
        self.ax.plot(times, middle, color=color, label=f"{label}, {100 * level:g}% band")
        self.drawn.append(middle)

    def failures(self, data: LifeData | None, marker: str = "o", **look: Any) -> None:
        """Mark the failures at their censoring-adjusted positions."""
        if data is not None:
            time, position = _positions(untied(Batch.from_data(data)))
            if len(time):
                self.marked.append(self.height(position))
                self.ax.plot(
                    time, self.marked[-1], linestyle="", markersize=4, marker=marker, **look
                )

    def finish(self, title: str, xlabel: str) -> Axes:
        """Set the axes to the failures, or with none, to the lines."""
        shown = np.concatenate(self.marked if sum(map(len, self.marked)) > 1 else self.drawn)
        bottom, top = np.percentile(shown[np.isfinite(shown)], [0, 100])
        bottom, top = bottom - 0.12 * (top - bottom) - 0.1, top + 0.15 * (top - bottom) + 0.1
        ticks: dict[float, str] = {}
        for percent in _PERCENTS:
            at = float(self.height(percent / 100))
            if bottom < at < top and at - max(ticks, default=-np.inf) > (top - bottom) / 22:
                ticks[at] = f"{percent:g}"
        self.ax.set_yticks(list(ticks), list(ticks.values()))
        self.ax.set_ylim(bottom, top)
        style.log_axis(self.ax, "x", self.times[0], self.times[-1])
        return style.finish(self.ax, xlabel, "Failed (%)", title[0].upper() + title[1:])


@style.on_axes
def probability(result: Any, ax: Axes | None = None, *, level: float = 0.95) -> Axes:
    """Plot the censoring-adjusted positions on probability paper, with every method's line.

    The paper is the family's own where that makes its laws straight, and Weibull paper otherwise.
    A regression gets a line for each tested level, and a view of it adds its own with a band.
    Failure modes get a line each, beside the whole unit's.

    Parameters
    ----------
    result : Estimate, Fit or View
        What to plot. If its law suits the data, the failures follow the lines.
    level : float, default 0.95
        Of the band, which a fit or a view has.

    Raises
    ------
    DataError
        If an argument is not valid.
    EstimationError
        If a whole regression was tested at more than 12 conditions.

    Examples
    --------
    >>> mle = bc.estimate(bc.datasets.load("flood"), bc.Weibull())
    >>> ax = bc.plots.probability(mle)
    """
    whole = style.as_result(result).whole
    model = whole.life_model
    has_levels = model.covariates and whole.data is not None
    result = result if has_levels else style.for_a_new_lot(result)
    sheet = _levels(result, ax, level) if has_levels else _methods(result, ax, level)
    if result.is_one_law and len(modes := result.narrowing.modes_in(model)) > 1:
        for j, name in enumerate(modes):
            mode = result.mode(name)
            color = style.COLORS[2 + j % (len(style.COLORS) - 2)]
            sheet.line(
                mode.distribution, color=color, linestyle="--", label=style.plain(f"{name} alone")
            )
            if not model.covariates:
                sheet.failures(mode.data, style.MARKERS[1 + j % 4], color=color, fillstyle="none")
    title = f"{style.plain(model.transform.stated_family.title)} fit, on {sheet.ruled.title} paper"
    sheet.finish(title, style.in_unit("Time", whole.data))
    if model.covariates:  # the lines fill the axes
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.17)}
        sheet.ax.legend(fontsize="small", ncols=3, frameon=False, columnspacing=1, **place)
    return sheet.ax


def _methods(result: Any, ax: Axes | None, level: float) -> Sheet:
    model = result.life_model
    data = result.whole.data
    times = style.range_of(result) if data is None else style.time_range(data, 0.08)
    sheet = Sheet.ruled_for(model, style.axes(ax), *times)
    if result is not result.whole or data is None:
        sheet.band(result, level, style.COLORS[0], style.plain(result.narrowing) or "Estimate")
        sheet.failures(result.data, color=style.INK, label="Failures")
        return sheet
    estimates = all_estimates(result.data, model)
    if result.method == "bayes":
        sheet.band(result, level, style.COLORS[0], "Posterior median")
    else:
        estimates[result.method] = result
    for j, (name, found) in enumerate(estimates.items(), start=1):
        if not isinstance(found, str):
            sheet.line(
                found.distribution,
                color=style.COLORS[j % len(style.COLORS)],
                linestyle=style.DASHES[j % len(style.DASHES)],
                linewidth=1.4 + (j == 4),
                label=name.upper(),
            )
    sheet.failures(result.data, color=style.INK, label="Failures")
    return sheet


def _levels(result: Narrowable, ax: Axes | None, level: float) -> Sheet:
    whole = result.whole
    model = whole.life_model
    data = whole.require_data()
    levels, _ = data.conditions.only(model.covariates).distinct()
    if levels.rows > _MOST_LEVELS:  # then each line is that of the typical lot, over all lots
        others = [name for name in model.covariates if name not in model.transform.grouped]
        levels, _ = levels.only(others).distinct()
        typical = dict.fromkeys(model.transform.grouped, TYPICAL)
        levels |= Covariates.of(typical, levels.rows)
    is_one = result.is_one_law
    if levels.rows > _MOST_LEVELS and not is_one:
        raise EstimationError(
            f"The units were tested at {levels.rows} conditions, too many for a line each. Use "
            "plots.residuals, or plot a view: result.given(...)."
        )
    low, high = style.time_range(data, 0.08)
    if is_one:
        lives = result.laws_at(whole.center).quantile([0.05, 0.7])
        low, high = min(low, lives[0]), max(high, *lives[np.isfinite(lives)], high)
    sheet = Sheet.ruled_for(model, style.axes(ax), low, high)
    for j in range(levels.rows * (levels.rows <= _MOST_LEVELS)):
        view = whole.view(result.narrowing.given(model, levels.row(j)))
        color = style.COLORS[1 + j % (len(style.COLORS) - 1)]
        marker = style.MARKERS[j % len(style.MARKERS)]
        sheet.line(view.distribution, color=color, linewidth=1.1)
        sheet.ax.plot(
            [], [], color=color, marker=marker, markersize=4, label=style.plain(view.narrowing)
        )
        rows = view.narrowing.in_any_lot().as_seen(model, data)
        sheet.failures(rows, color=color, marker=marker)
    if is_one:
        sheet.band(result, level, style.COLORS[0], style.plain(result.narrowing))
    return sheet


def _positions(batch: Batch) -> tuple[Array, Array]:
    if is_ranked(batch):
        shown, position = batch.kind == Kind.EXACT, plotting_positions(batch)[0]
    else:
        position = 1 - product_limit(batch)[0]
        shown = (batch.kind != Kind.RIGHT) & (position < 1) & style.has_product_limit(batch)
    rows = np.flatnonzero(shown)
    rows = rows[style.thinned(len(rows))]
    return batch.time[0, rows], position[rows]
