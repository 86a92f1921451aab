"""Life against stress, and residuals."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from bayescens.data.covariates import Covariates, label
from bayescens.data.life_data import LifeData, recorded_times
from bayescens.families.laws.exponential import Exponential
from bayescens.model.binding import as_model
from bayescens.model.formulas.lot_term import NEW
from bayescens.model.population import Selection
from bayescens.plots import style
from bayescens.plots.sheet import Sheet
from bayescens.results.result import Result
from bayescens.support.arguments import Array, as_choice, as_vector
from bayescens.support.errors import EstimationError
from bayescens.support.public_calls import public

_MOST_MARKS = 3000
_MOST_LABELS = 22
_LETTERS_ACROSS = 48


@public
@style.on_axes
def life_stress(
    result: Any,
    ax: Axes | None = None,
    *,
    covariate: str | None = None,
    quantiles: ArrayLike = (0.1, 0.5),
    level: float = 0.95,
    side: str = "both",
) -> Axes:
    """Plot quantiles of life against one covariate, with their bands and the data.

    Parameters
    ----------
    result : Estimate, Fit or view
        Of a regression. A view extends the plot to its conditions, and holds the other covariates
        there. Without one, they are held where most units were tested. A unit that ran at other
        values is shown at the age that is as far along in its life at the held ones. With no lot
        named, the bands are for a new one, over the rows of all.
    covariate : str, optional
        The one along the axis. By default the first.
    quantiles : array_like, default (0.1, 0.5)
        The fractions failed, with a line for each.
    level : float, default 0.95
        Of the bands.
    side : {"both", "lower", "upper"}, default "both"
        "lower" shades down to a one-sided lower bound on life.

    Raises
    ------
    DataError
        If the model has no such covariate, or an argument is not valid.
    EstimationError
        If the model is not a regression.

    Examples
    --------
    >>> low = bc.Complete(4).observe([66, 85, 120, 131]).assign(volts=10)
    >>> high = bc.Complete(4).observe([31, 44, 52, 70]).assign(volts=20)
    >>> model = bc.Regression(bc.Weibull(), scale="log(volts)")
    >>> ax = bc.plots.life_stress(bc.estimate(bc.concat([low, high]), model))
    """
    whole = style.as_result(result)._whole
    model = whole._model
    name = _covariate(result, covariate)
    data = whole._require_data()
    new = {x: NEW for x in model.transform.grouped if x != name}
    tested = Covariates.joined(data._conditions.only(model.covariates).steps()[1])
    levels, which = tested.distinct()
    asked = result._selection.conditions.row()
    commonest = np.bincount(which, np.resize(data.count, len(which))).argmax()
    held = levels.row(int(commonest)) | new | asked
    others = replace(
        result._selection, conditions=Covariates.of({n: x for n, x in held.items() if n != name})
    )
    use = [asked[name]] if isinstance(asked.get(name), float | str) else []
    values = [*np.unique(tested.columns[name]).tolist(), *use]
    is_factor = name in model.tested.factors
    grid = list(dict.fromkeys(values))
    if not is_factor:
        grid = np.linspace(min(values), max(values), 40 if whole.method == "bayes" else 9).tolist()
    fractions = as_vector(quantiles, "quantiles")
    views = [whole._view(others.given(model, {name: value})) for value in grid]
    lives = (view.quantile(fractions, level, style.band_method(whole), side=side) for view in views)
    tables = np.array([style.up_to_the_estimate(table, side) for table in lives])

    def place(column: Any) -> Array:
        return np.array([grid.index(x) for x in column] if is_factor else column, dtype=float)

    ax = style.axes(ax)
    for j, p in enumerate(fractions):
        middle, low, high = tables[:, j].T
        look: dict[str, Any] = {"color": style.COLORS[j % 7], "label": f"{100 * p:g}% failed"}
        if is_factor:
            x = place(grid) + 0.12 * (j + 1)
            ax.plot(x, middle, "s", markersize=5, **look)
            ax.vlines(x, low, high, color=look["color"])
        else:
            ax.plot(grid, middle, linestyle=style.DASHES[j % 4], **look)
            ax.fill_between(grid, low, high, color=look["color"], alpha=0.15, linewidth=0)
    rows = replace(others, conditions=Covariates.of(None)).as_seen(model, data)
    ages, is_moved = np.empty(0), False
    if rows is not None and name not in rows._conditions.stepped:
        ages, is_moved = _moved(whole, others.in_any_lot(), rows)
        _mark(ax, place(rows._conditions.columns[name]), ages, rows)
    for x in place(use):
        ax.axvline(x, color=style.INK, linestyle=":", label="In use")
    if is_factor:
        ticks = range(0, len(grid), 1 + len(grid) // _MOST_LABELS)
        names = [style.plain(label(grid[j])) for j in ticks]
        is_crowded = len(names) * (max(map(len, names)) + 1) > _LETTERS_ACROSS
        ax.set_xticks(ticks, names, rotation=90 * is_crowded)
    shown = np.concatenate([tables.ravel(), ages])
    shown = shown[np.isfinite(shown) & (shown > 0)]
    style.log_axis(ax, "y", shown.min() / 1.3, shown.max() * 1.3)
    where = f", at {style.plain(others)}" if others.conditions else ""
    ylabel = style.in_unit("Life", data)
    where += ", with all units moved there" if is_moved else ""
    unit = data._conditions.units.get(name)
    xlabel = style.plain(f"{name} ({unit})" if unit else name)
    return style.finish(ax, xlabel, ylabel, f"Life, with {style.band_name(level, side)}s{where}")


def _moved(whole: Any, held: Selection, rows: LifeData) -> tuple[Array, bool]:
    """Give the ages with the same hazard at the held conditions, and whether any unit was moved."""
    ages = recorded_times(rows)
    there = rows._conditions | held.conditions.take(np.zeros(len(ages), dtype=int))
    if there == rows._conditions:
        return ages, False
    laws = held.laws_of_rows(whole._model, whole._center)
    with np.errstate(divide="ignore", over="ignore"):
        log_hazard = np.log(-laws._under(rows._conditions).logsf(ages))
        return np.exp(laws._under(there)._log_quantile(log_hazard)), True


@public
@style.on_axes
def residuals(result: Any, ax: Axes | None = None, *, against: str | None = None) -> Axes:
    """Plot each unit's fitted cumulative hazard at its recorded time: the Cox-Snell residuals.

    Under the right model they are exponential lives of mean 1, censored as the units were.

    Parameters
    ----------
    result : Estimate, Fit or view
        A view shows its own rows.
    against : str, optional
        A covariate to plot them against. By default they are on probability paper.

    Raises
    ------
    DataError
        If the data have no such covariate, or an argument is not valid.
    EstimationError
        If no unit was tested at a view's conditions, or there are no failures to put on paper.

    Examples
    --------
    >>> mle = bc.estimate(bc.datasets.load("flood"), bc.Weibull())
    >>> ax = bc.plots.residuals(mle)
    """
    whole = style.as_result(result)._whole
    data = result._selection.as_seen(whole._model, whole._require_data())
    if data is None:
        raise EstimationError(f"No unit was tested at {result._selection}. Plot the whole result.")
    laws = result._selection.laws_of_rows(whole._model, whole._center)._under(data._conditions)
    ends = (data.lower, data.upper, data.left_truncation, data.right_truncation)
    lower, upper, entry, ceiling = (-laws.logsf(time) for time in ends)
    upper = np.where(np.isinf(data.upper), np.inf, upper)
    ax = style.axes(ax)
    if against is not None:
        column = data._conditions.columns[as_choice(against, data._conditions.columns, "covariate")]
        x = np.array([style.plain(label(x)) for x in column]) if column.dtype == object else column
        values = np.where(np.isinf(upper), lower, upper)
        _mark(ax, x, values, data)
        ax.axhline(np.log(2), color=style.COLORS[0], label="Median, if none were censored")
        style.log_axis(ax, "y", values[values > 0].min() / 1.5, max(values.max(), 1) * 1.5)
        ax.get_xticklabels()  # which writes the levels now, so that a font is found for them
        return style.finish(ax, style.plain(against), "Cox-Snell residual", "Residuals")
    # Ranges of unlike units overlap, so each stands at its middle.
    is_range = (lower < upper) & np.isfinite(upper)
    middle = np.where(is_range, np.log(2) - np.logaddexp(-lower, -upper), lower)
    used = middle > 0
    rows = LifeData(
        middle[used],
        np.where(is_range, middle, upper)[used],
        data.count[used],
        left_truncation=entry[used],
        right_truncation=np.where(np.isinf(data.right_truncation), np.inf, ceiling)[used],
    )
    failed = rows.lower[np.isfinite(rows.upper)]
    if not len(failed):
        raise EstimationError("With no failures there are no residuals to plot.")
    standard = as_model(Exponential())
    sheet = Sheet.ruled_for(standard, ax, failed.min() / 1.5, failed.max() * 1.5)
    sheet.line(standard.at(scale=1), color=style.COLORS[0], label="If the model is right")
    sheet.failures(rows, law=standard.at(scale=1), color=style.INK, label="Failures")
    return sheet.finish("Residuals, on exponential paper", "Cox-Snell residual")


def _covariate(result: Result, name: str | None) -> str:
    model = result._whole._model
    if not model.covariates:
        raise EstimationError(f"{model!r} has no covariates. Fit a bc.Regression.")
    return as_choice(model.covariates[0] if name is None else name, model.covariates, "covariate")


def _mark(ax: Axes, x: Array, y: Array, data: LifeData) -> None:
    survived = np.isinf(data.upper)
    for rows, look in (
        (~survived, {"marker": "o", "markersize": 3.5, "label": "Failed"}),
        (survived, {"marker": "^", "markersize": 6, "fillstyle": "none", "label": "Still working"}),
    ):
        if len(some := np.flatnonzero(rows)[:: 1 + rows.sum() // _MOST_MARKS]):
            ax.plot(x[some], y[some], linestyle="", color=style.INK, **look)  # type: ignore[arg-type]
