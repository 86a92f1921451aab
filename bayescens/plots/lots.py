"""The lots, side by side."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayescens.plots import style
from bayescens.support.errors import EstimationError
from bayescens.support.public_calls import public

_MOST_NAMED = 40


@public
@style.on_axes
def group_effects(
    result: Any,
    name: str | None = None,
    ax: Axes | None = None,
    *,
    level: float = 0.95,
    parameter: str | None = None,
) -> Axes:
    """Plot each lot's effect with its interval, the lowest at the bottom.

    Parameters
    ----------
    result : Estimate, Fit or view
        Of a model with a term such as ``(1 | lot)``.
    name : str, optional
        The column that names the lots. By default that of the first term.
    level, parameter
        As in `Fit.group_effects`.

    Raises
    ------
    DataError
        If the model has no such term, or an argument is not valid.
    EstimationError
        If the model has no term for lots.

    Examples
    --------
    >>> lives = [[31, 44, 52], [66, 85, 120], [40, 61, 70], [95, 130, 160], [50, 55, 80]]
    >>> data = bc.concat(bc.Complete(3).observe(x).assign(lot=j) for j, x in enumerate(lives))
    >>> mle = bc.estimate(data, bc.Regression(bc.Weibull(), scale="(1 | lot)"))
    >>> ax = bc.plots.group_effects(mle)
    """
    model = style.as_result(result)._whole._model
    if not (groups := result._selection.part_of(model).transform.groups):
        raise EstimationError(f'{model!r} has no lots. Write scale="(1 | lot)" in bc.Regression.')
    if name is None:
        name = groups[0].grouping.name
        parameter = parameter or groups[0].parameter
    table = result.group_effects(name, level, parameter=parameter).sort_values("estimate")
    parameter = parameter or next(
        x.parameter for x in groups if x.grouping.name == table.index.name
    )
    is_named = len(table) <= _MOST_NAMED
    ax = style.axes(ax, (6.4, 1.6 + 0.22 * len(table) if is_named else 4.8))
    y = np.arange(1, len(table) + 1)
    ax.hlines(y, table["lower"], table["upper"], color=style.COLORS[0], linewidth=0.6 + is_named)
    ax.plot(table["estimate"], y, "o", color=style.INK, markersize=4 if is_named else 1.5)
    ax.axvline(0, color=style.INK, linestyle=":", linewidth=1)
    if is_named:
        ax.set_yticks(y, [style.plain(level) for level in table.index])
    ax.set_ylim(0.3, len(table) + 0.7)
    return style.finish(
        ax,
        style.plain(f"Effect on {_on_its_link(result, parameter)}"),
        style.plain(table.index.name) + ("" if is_named else ", in order"),
        f"Each level against the typical one, with {100 * level:g}% intervals",
        legend=False,
    )


def _on_its_link(result: Any, name: str) -> str:
    core = result._selection.part_of(result._whole._model).transform.core
    support = core.definitions[core.parameters.index(name)].support
    if np.isfinite(support.high - support.low):
        return f"the log odds of the {name}"
    return name if support.low == -support.high else f"the log {name}"
