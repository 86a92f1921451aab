"""What the figures share: colors, axes, and the data's own curve."""

import re
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, Locator, LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import ScaledTranslation

from bayescens.data.life_data import LifeData
from bayescens.families.distribution import Distribution
from bayescens.model.formulas.lot_term import NEW
from bayescens.plots.fonts import cover_letters
from bayescens.results.result import Result
from bayescens.support.arguments import Array, as_instance
from bayescens.support.docstrings import sharing

# Okabe and Ito's colors, which stay distinct under color blindness, with dashes for print.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":", (0, (1, 4)))
MARKERS = ("o", "s", "^", "D", "v")
INK = "#222222"
_LETTERS_TO_AN_INCH = 11
on_axes = sharing("""
Parameters
----------
ax : Axes, optional
    Where to draw. By default, a new figure.

Returns
-------
Axes
    The axes that were drawn on.
""")


def axes(ax: Axes | None, size: tuple[float, float] = (6.4, 4.2)) -> Axes:
    """Give `ax`, or the axes of a new figure."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=size, layout="constrained")[1]
    return as_instance(ax, Axes, "ax", "Matplotlib axes")


def as_result(result: Any) -> Result:
    """Give `result` if it is an estimate, a fit, or a view of one."""
    return as_instance(result, Result, "result", "the result of bc.fit or bc.estimate")


def for_a_new_lot(result: Any) -> Result:
    """Give a result, narrowed to a new level of each group that has none."""
    model = as_result(result)._whole._model
    return (
        result._whole._view(result._selection.otherwise(model, NEW))
        if _has_lots(result)
        else result
    )


def _has_lots(result: Result) -> bool:
    return bool(result._whole._model.transform.grouped)


def law_of(result: Result) -> Distribution:
    """Give one population's central law, or say what a regression is missing."""
    return result._laws_at(result._whole._center)


def plain(label: object) -> str:
    """Keep a user's label from being read as mathematics, or hidden for its underscore."""
    text = str(label).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def in_unit(name: str, data: LifeData | None, per: bool = False) -> str:
    """Label an axis of times, or of rates `per` time, with the unit if the data state one."""
    if data is None or not data.unit_of_time:
        return name
    return plain(f"{name} ({'1/' * per}{data.unit_of_time})")


def name_of(result: Any) -> str:
    """Give the method's name for a legend."""
    return "Posterior median" if result.method == "bayes" else result.method.upper()


def band_method(result: Any, method: str | None = None) -> str | None:
    """Give the interval method for a band. At a boundary the default would only warn."""
    whole = result._whole
    is_at_limit = whole.method == "mle" and whole.limit and whole.data.n_failures
    return "profile" if method is None and is_at_limit and not _has_lots(result) else method


def band_name(level: float, side: str = "both") -> str:
    """Name a band, or a one-sided bound, for a legend."""
    return f"{100 * level:g}% {'band' if side == 'both' else f'{side} bound'}"


def up_to_the_estimate(table: pd.DataFrame, side: str) -> pd.DataFrame:
    """Close the open end of one-sided bounds at the estimate, so that a band can show them."""
    if side == "both":
        return table
    return table.assign(**{"upper" if side == "lower" else "lower": table["estimate"]})


def finish(ax: Axes, xlabel: str, ylabel: str, title: str, legend: bool = True) -> Axes:
    """Label the axes."""
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.set_title(title, fontsize="medium", wrap=True)
    ax.grid(alpha=0.25, linewidth=0.6)
    if legend:
        ax.legend(fontsize="small", framealpha=0.85)
    cover_letters(ax)
    return ax


def log_axis(ax: Axes, which: str, low: float, high: float) -> None:
    """Make an axis logarithmic, with plain numbers at its ticks however narrow its range."""
    ax.set(**{f"{which}scale": "log", f"{which}lim": (low, high)})
    axis = ax.xaxis if which == "x" else ax.yaxis
    locators: list[Locator] = [LogLocator(numticks=n) for n in (7, 5, 3)]
    if high / low < 8:
        locators = [MaxNLocator(n, steps=[1, 2, 5, 10]) for n in (7, 5, 3)]
    elif high / low < 2000:
        usual = [(1, 2, 5), (1, 3)][int(high / low >= 300) :]
        locators = [*(LogLocator(subs=subs, numticks=9) for subs in usual), *locators]
    roomy = (x for x in locators if which == "y" or _has_room(ax, x, low, high))
    axis.set_major_locator(next(roomy, locators[-1]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value)))
    axis.set_minor_formatter(NullFormatter())


def _tick(value: float) -> str:
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:g}")


def _has_room(ax: Axes, locator: Locator, low: float, high: float) -> bool:
    """Tell whether these ticks' labels stay apart along the time axis."""
    ticks = np.array([x for x in locator.tick_values(low, high) if low <= x <= high])
    letters = np.array([len(_tick(x)) for x in ticks])
    room = _LETTERS_TO_AN_INCH * ax.bbox.width / ax.figure.dpi
    gaps = room * np.diff(np.log(ticks)) / np.log(high / low)
    return bool((gaps > (letters[1:] + letters[:-1]) / 2 + 1).all())


def legend_below(ax: Axes) -> None:
    """Put the legend under the axes, in as many columns as fit. A lone plot's figure grows."""
    figure = ax.figure
    below = ax.transAxes + ScaledTranslation(0, -0.5, figure.dpi_scale_trans)
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0)}
    for columns in (4, 3, 2, 1):
        legend = ax.legend(
            fontsize="small",
            ncols=columns,
            frameon=False,
            columnspacing=1,
            bbox_transform=below,
            **place,
        )
        cover_letters(legend)
        if (box := legend.get_window_extent()).width <= ax.bbox.width:
            break
    if isinstance(figure, Figure) and len(figure.axes) == 1:
        figure.set_figheight(figure.get_figheight() + box.height / figure.dpi)


def time_range(data: LifeData, margin: float = 0.15) -> tuple[float, float]:
    """Give a range a little wider than the data's."""
    times = np.concatenate([data.lower, data.upper])
    times = times[(times > 0) & np.isfinite(times)]
    pad = (times.max() / times.min()) ** margin if np.ptp(times) else 2.0
    return times.min() / pad, times.max() * pad


def range_of(result: Result) -> tuple[float, float]:
    """Give the range of one population's data, or where there are none, that of its law."""
    if result.data is not None and (result.data.n_failures or result is result._whole):
        return time_range(result.data)
    law = result._laws_at(result._whole._center)
    low, high = law.quantile([0.005, 0.95])
    if np.isfinite(high):
        return low, high
    if result._whole.data is not None:
        return time_range(result._whole.data)
    low, high = law.quantile(law.cdf(np.inf) * np.array([0.005, 0.95]))
    return low, high


def time_grid(ax: Axes, low: float, high: float, points: int) -> Array:
    """Set the time axis, logarithmic for a wide range, and give times across it."""
    if high / low > 50:
        log_axis(ax, "x", low, high)
        return np.geomspace(low, high, points)
    ax.set_xlim(low, high)
    letters = len(_tick(float(f"{high:.2g}"))) + 3
    fitting = int(_LETTERS_TO_AN_INCH * ax.bbox.width / ax.figure.dpi / letters)
    ax.xaxis.set_major_locator(MaxNLocator(np.clip(fitting, 2, 8), steps=[1, 2, 5, 10]))
    return np.linspace(low, high, points)
