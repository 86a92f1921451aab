"""`Sheet`: probability paper."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayescens.data.life_data import LifeData
from bayescens.families import curves
from bayescens.families.distribution import Distribution
from bayescens.families.laws.weibull import Weibull
from bayescens.model.model import Model
from bayescens.model.requirements import require_paper
from bayescens.model.transform import Transform
from bayescens.plots import points, style
from bayescens.results.forecasts.counts import column_of
from bayescens.results.result import Result
from bayescens.support.arguments import Array

_MOST_LAWS = 1000
_PERCENTS = (1e-6, 1e-4, 0.001, 0.01, 0.1, 0.3, 1, 2, 5, 10, 20, 35, 50, 65, 80, 90, 95, 99, 99.9)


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
            return np.asarray(self._standard._log_quantile(np.log(-np.log1p(-np.asarray(failed)))))

    def line(self, law: Distribution, **look: Any) -> None:
        """Draw a law."""
        hazard = law._curve(curves.log_cumulative_hazard, np.log(self.times))
        self.drawn.append(self._standard._log_quantile(hazard.clip(-600, 600)))
        self.ax.plot(self.times, self.drawn[-1], **look)

    def median(self, laws: Distribution, **look: Any) -> None:
        """Draw the median of many laws at each time. On a ridge, no one law need be near it."""
        failed = np.median(column_of(laws, _MOST_LAWS).cdf(self.times), axis=0)
        self.drawn.append(self.height(failed).clip(-1e3, 1e3))
        self.ax.plot(self.times, self.drawn[-1], **look)

    def band(self, result: Result, level: float, side: str, color: str, label: str) -> None:
        """Draw one population's estimate with its band."""
        few = np.linspace(0, len(self.times) - 1, 18).astype(int)
        times = self.times if result.method == "bayes" else self.times[few]
        table = result.reliability(times, level, style.band_method(result), side=side)
        table = style.up_to_the_estimate(table, side)
        middle, *ends = self.height(1 - table.to_numpy().T).clip(-1e3, 1e3)
        self.ax.fill_between(times, *ends, color=color, alpha=0.15, linewidth=0)
        self.ax.plot(times, middle, color=color, label=f"{label}, {style.band_name(level, side)}")
        self.drawn.append(middle)

    def failures(
        self, data: LifeData | None, marker: str = "o", law: Distribution | None = None, **look: Any
    ) -> None:
        """Mark the failures. A fitted `law` says how many truncation has hidden."""
        time, position = ((), ()) if data is None else points.positions(data, law)
        if len(time):
            self.marked.append(self.height(position))
            self.ax.plot(time, self.marked[-1], linestyle="", markersize=4, marker=marker, **look)

    def simultaneous_band(self, data: LifeData, level: float, **look: Any) -> None:
        """Shade where the true law lies at all the failures at once."""
        if (found := points.seen(data)) is None:
            return
        curve = found.curve
        steps = curve.steps[curve.reliability[curve.steps + 1] > 0]
        if not len(steps):
            return
        steps = steps[points.thinned(len(steps))]
        share = curve.simultaneous_share(level)
        low, high = (1 - curve.bound(steps + 1, x) for x in (1 - share, share))
        times = curve.cells.right[steps]
        # A cdf only rises, so each bound holds for its neighbors too.
        ends = np.maximum.accumulate(low), np.minimum.accumulate(high[::-1])[::-1]
        low, high = self.height(ends).clip(-1e3, 1e3)
        if curve.name == "Turnbull":
            self.ax.vlines(times, low, high, alpha=0.35, linewidth=3, **look)
        else:
            self.ax.fill_between(times, low, high, step="post", alpha=0.15, linewidth=0, **look)

    def finish(self, title: str, xlabel: str) -> Axes:
        """Set the axes to the failures, or with none, to the lines."""
        lines = self.drawn or [self.height([0.01, 0.9]), *self.marked]
        shown = np.concatenate(self.marked if sum(map(len, self.marked)) > 1 else lines)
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
        legend = bool(self.ax.get_legend_handles_labels()[0])
        return style.finish(self.ax, xlabel, "Failed (%)", title[0].upper() + title[1:], legend)
