"""The probability plot."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayescens.bayes.comparison.families import Ranking
from bayescens.classical.comparison import all_estimates
from bayescens.classical.nonparametric.result import Nonparametric
from bayescens.data.covariates import Covariates, described
from bayescens.data.life_data import LifeData, rows_of
from bayescens.families.laws.weibull import Weibull
from bayescens.model.binding import as_model
from bayescens.model.formulas.lot_term import TYPICAL
from bayescens.model.model import Model
from bayescens.plots import style
from bayescens.plots.sheet import Sheet
from bayescens.results.result import Result
from bayescens.results.tails import Tails
from bayescens.support.arguments import as_choice, as_probability
from bayescens.support.errors import DataError, EstimationError
from bayescens.support.idle_options import refuse_idle, unless_default
from bayescens.support.notes import Note, warn
from bayescens.support.public_calls import public

_MOST_LEVELS = 12
_MOST_BANDS = 3
_MOST_LAWS = 4


@public
@style.on_axes
def probability(
    result: Any,
    ax: Axes | None = None,
    *,
    level: float = 0.95,
    family: Any = None,
    by: str | None = None,
    side: str = "both",
) -> Axes:
    """Plot the data's points on probability paper, alone or with what was fitted to them.

    Where the points follow a straight line, the paper's family suits them. With a result there is
    every method's line. A regression gets a line for each tested level, and a view of it adds its
    own with a band. Failure modes get a line each, beside the whole unit's.

    Parameters
    ----------
    result : LifeData, Estimate, Fit, view or Ranking
        What to plot. Data alone get a band that holds the true law at all the points at once. A
        ranking gets the lines of its best four laws.
    level : float, default 0.95
        Of the band, which data, a fit or a view has.
    family : Family, optional
        Whose paper to use. By default the result's own where that makes its laws straight, and
        Weibull paper otherwise. A family with a third parameter needs that fixed.
    by : str, optional
        For data alone, the covariate whose groups to tell apart. By default all, up to 12 groups.
    side : {"both", "lower", "upper"}, default "both"
        For a fit or a view, "lower" shades down to a one-sided lower bound on life.

    Raises
    ------
    DataError
        If an argument is not valid.
    EstimationError
        If a whole regression was tested at more than 12 conditions.

    Examples
    --------
    >>> ax = bc.plots.probability(bc.datasets.load("flood"), family=bc.LogNormal())
    >>> mle = bc.estimate(bc.datasets.load("flood"), bc.Weibull())
    >>> ax = bc.plots.probability(mle)
    """
    level = as_probability(level, "level")
    Tails.of(level, side)
    if side != "both" and isinstance(result, LifeData | Nonparametric | Ranking):
        raise DataError("side is for the band of a fit or a view. Leave it out.")
    ruled = None if family is None else _with_paper(family)
    if isinstance(result, LifeData | Nonparametric):
        return _alone(result if isinstance(result, LifeData) else result.data, ax, level, ruled, by)
    if by is not None:
        raise DataError("by is for data alone. A result's groups are those of its model.")
    band = {"level": unless_default(level, 0.95), "side": unless_default(side, "both")}
    if isinstance(result, Ranking):
        refuse_idle("a ranking is drawn with no band", **band)
        return _ranked(result, ax, ruled)
    whole = style.as_result(result)._whole
    model = whole._model
    has_levels = model.covariates and whole.data is not None
    if has_levels and not result._is_one_law:
        refuse_idle("the lines of several levels have no band", "plot result.given(...)", **band)
    if not has_levels and result is whole and whole.method != "bayes":
        refuse_idle("estimates are drawn with no band", "use plots.reliability", **band)
    result = result if has_levels else style.for_a_new_lot(result)
    sheet = (_levels if has_levels else _methods)(result, ax, level, side, ruled or model)
    if result._is_one_law and len(modes := result._selection.modes_in(model)) > 1:
        for j, name in enumerate(modes):
            mode = result.mode(name)
            color = style.COLORS[2 + j % (len(style.COLORS) - 2)]
            sheet.line(
                mode.distribution, color=color, linestyle="--", label=style.plain(f"{name} alone")
            )
            if not model.covariates:
                sheet.failures(
                    mode.data,
                    style.MARKERS[1 + j % 4],
                    mode.distribution,
                    color=color,
                    fillstyle="none",
                )
    title = f"{style.plain(model.transform.stated_family.title)} fit, on {sheet.ruled.title} paper"
    sheet.finish(title, style.in_unit("Time", whole.data))
    if model.covariates or model.family._modes:  # the lines fill the axes
        style.legend_below(sheet.ax)
    return sheet.ax


def _with_paper(family: Any) -> Model:
    model = as_model(family)
    if not model.pivoting or model.covariates:
        raise DataError(
            f"The laws of {model!r} are not straight lines on any one paper. Fix its further "
            "parameters, as in bc.BurrXII().fix(tail=2), or choose a family such as bc.LogNormal()."
        )
    return model


def _alone(
    data: LifeData, ax: Axes | None, level: float, ruled: Model | None, by: str | None
) -> Axes:
    conditions = data._conditions
    if by is not None:
        conditions = conditions.only([as_choice(by, conditions.columns, "covariate")])
    levels, which = conditions.distinct()
    if levels.rows > _MOST_LEVELS:
        if by is not None:
            raise DataError(f"{by} has {levels.rows} values, but {_MOST_LEVELS} is the most.")
        warn(
            Note(
                "pooled",
                f"The {levels.rows} groups are pooled.",
                "To tell some apart, name a covariate with by=.",
            )
        )
        levels, which = conditions.only([]).distinct()
    ruled = ruled or as_model(Weibull())
    sheet = Sheet.ruled_for(ruled, style.axes(ax), *style.time_range(data, 0.08))
    band = f"{100 * level:g}% simultaneous band"
    for j in range(levels.rows):
        rows = data if levels.rows == 1 else rows_of(data, np.flatnonzero(which == j))
        color = style.COLORS[j % len(style.COLORS)]
        name = style.plain(described(levels.row(j))) or "Failures"
        sheet.failures(rows, style.MARKERS[j % len(style.MARKERS)], color=color, label=name)
        if not rows.n_failures:
            sheet.ax.plot([], [], linestyle="", label=f"{name}: none")
        elif levels.rows <= _MOST_BANDS:
            is_last = j == levels.rows - 1
            sheet.simultaneous_band(rows, level, color=color, label=band if is_last else None)
    sheet.finish(f"The data on {sheet.ruled.title} paper", style.in_unit("Time", data))
    if levels.rows > _MOST_BANDS:
        style.legend_below(sheet.ax)
    return sheet.ax


def _ranked(ranking: Ranking, ax: Axes | None, ruled: Model | None) -> Axes:
    best = [label for label in ranking.table.index if label in ranking.fits][:_MOST_LAWS]
    if not best or any(ranking.fits[label]._model.covariates for label in best):
        raise EstimationError(
            "These fits do not give all units one law. Plot each by itself, from ranking.fits."
        )
    times = style.time_range(ranking.data, 0.25)
    sheet = Sheet.ruled_for(ruled or as_model(Weibull()), style.axes(ax), *times)
    for j, label in enumerate(best):
        fit = ranking.fits[label]
        name = f"{style.plain(label)}: B10 life {np.median(fit._sample.laws.quantile(0.1)):.3g}"
        name += "" if label in ranking._plausible else ", but fits worse"
        sheet.median(fit._sample.laws, color=style.COLORS[j], linestyle=style.DASHES[j], label=name)
    law = style.law_of(ranking.fits[best[0]])
    sheet.failures(ranking.data, law=law, color=style.INK, label="Failures")
    title = f"The best laws, on {sheet.ruled.title} paper"
    return sheet.finish(title, style.in_unit("Time", ranking.data))


def _methods(result: Any, ax: Axes | None, level: float, side: str, ruled: Model) -> Sheet:
    model = result._model
    data = result._whole.data
    times = style.range_of(result) if data is None else style.time_range(data, 0.08)
    sheet = Sheet.ruled_for(ruled, style.axes(ax), *times)
    if result is not result._whole or data is None:
        sheet.band(
            result,
            level,
            side,
            style.COLORS[0],
            style.plain(result._selection) or style.name_of(result),
        )
        sheet.failures(result.data, law=style.law_of(result), color=style.INK, label="Failures")
        return sheet
    estimates = all_estimates(result.data, model)
    if result.method == "bayes":
        sheet.band(result, level, side, style.COLORS[0], "Posterior median")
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
    sheet.failures(result.data, law=style.law_of(result), color=style.INK, label="Failures")
    return sheet


def _levels(result: Result, ax: Axes | None, level: float, side: str, ruled: Model) -> Sheet:
    whole = result._whole
    model = whole._model
    data = whole._require_data()
    levels, _ = data._conditions.only(model.covariates).distinct()
    if levels.rows > _MOST_LEVELS:  # then each line is that of the typical lot, over all lots
        others = [name for name in model.covariates if name not in model.transform.grouped]
        levels, _ = levels.only(others).distinct()
        typical = dict.fromkeys(model.transform.grouped, TYPICAL)
        levels |= Covariates.of(typical, levels.rows)
    is_one = result._is_one_law
    if levels.rows > _MOST_LEVELS and not is_one:
        raise EstimationError(
            f"The units were tested at {levels.rows} conditions, too many for a line each. Use "
            "plots.residuals, or plot a view: result.given(...)."
        )
    low, high = style.time_range(data, 0.08)
    if is_one:
        lives = result._laws_at(whole._center).quantile([0.05, 0.7])
        low, high = min(low, lives[0]), max(high, *lives[np.isfinite(lives)], high)
    sheet = Sheet.ruled_for(ruled, style.axes(ax), low, high)
    for j in range(levels.rows * (levels.rows <= _MOST_LEVELS)):
        view = whole._view(result._selection.given(model, levels.row(j)))
        color = style.COLORS[1 + j % (len(style.COLORS) - 1)]
        marker = style.MARKERS[j % len(style.MARKERS)]
        sheet.line(view.distribution, color=color, linewidth=1.1)
        sheet.ax.plot(
            [], [], color=color, marker=marker, markersize=4, label=style.plain(view._selection)
        )
        rows = view._selection.in_any_lot().as_seen(model, data)
        sheet.failures(rows, marker, view.distribution, color=color)
    if is_one:
        sheet.band(result, level, side, style.COLORS[0], style.plain(result._selection))
    return sheet
