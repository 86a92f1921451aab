"""Figures of studies and of test plans."""

import numpy as np
from matplotlib.axes import Axes

from bayescens.planning.recommendation import Recommendation
from bayescens.plots import style
from bayescens.plots.fonts import cover_letters
from bayescens.studies.study import STATISTICS, Study
from bayescens.support.arguments import as_choice, as_instance
from bayescens.support.public_calls import public

_CRITERIA = {
    "d": "Determinant of the covariance",
    "a": "Sum of the variances",
    "quantile": "Variance of the log quantile",
}


@public
@style.on_axes
def study(
    study: Study,
    statistic: str = "rmse",
    parameter: str | None = None,
    ax: Axes | None = None,
    *,
    truth: str | None = None,
) -> Axes:
    """Plot a statistic by scheme and method, with two Monte Carlo standard errors each way.

    Parameters
    ----------
    study : Study
        The result of `run_study`.
    statistic : str, default "rmse"
        A column of ``study.table()``, such as "bias", "coverage" or "length". The mean, bias,
        MSE, RMSE and coverage have error bars.
    parameter : str, optional
        What was estimated. By default the first in the table.
    truth : str, optional
        The label of the true law. By default the first.

    Raises
    ------
    DataError
        If the study has no such statistic, parameter or truth.

    Examples
    --------
    >>> truth = bc.Weibull().at(shape=2, scale=1)
    >>> study = bc.run_study(truth, bc.Complete(10), "mle", 20, random_seed=1)
    >>> ax = bc.plots.study(study, "bias")
    """
    table = as_instance(study, Study, "study", "the result of bc.run_study").table()
    as_choice(statistic, STATISTICS, "statistic")
    for key, chosen in (("truth", truth), ("parameter", parameter)):
        names = table[key].unique().tolist()
        table = table[table[key] == as_choice(names[0] if chosen is None else chosen, names, key)]
    table = table.assign(rmse_se=table["mse_se"] / (2 * table["rmse"]), mean_se=table["bias_se"])
    schemes, methods = table["scheme"].unique(), table.dropna(subset=statistic)["method"].unique()
    ax = style.axes(ax, (7.2, 1.6 + len(schemes) * (0.25 + 0.09 * len(methods))))
    for j, method in enumerate(methods):
        rows = table[table["method"] == method]
        y = np.arange(len(schemes)) + 0.7 * ((j + 0.5) / len(methods) - 0.5)
        error = 2 * rows[f"{statistic}_se"] if f"{statistic}_se" in rows else None
        marker = "osD^v<>"[j % 7]
        ax.errorbar(
            rows[statistic],
            y,
            xerr=error,
            fmt=marker,
            markersize=4,
            color=style.COLORS[j % 7],
            label=style.plain(method),
        )
    if statistic in ("bias", "coverage"):
        ax.axvline(0 if statistic == "bias" else study.level, color=style.INK, linewidth=0.8)
    ax.set_yticks(range(len(schemes)), [style.plain(label) for label in schemes])
    ax.set_ylim(len(schemes) - 0.5, -0.5)
    first = table.iloc[0]
    style.finish(
        ax,
        style.plain(f"{statistic} of {first['parameter']}"),
        "",
        style.plain(first["truth"]),
        legend=False,
    )
    if len(methods):
        cover_letters(ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1.01, 1)))
    return ax


@public
@style.on_axes
def tradeoff(plan: Recommendation, ax: Axes | None = None) -> Axes:
    """Plot precision against expected duration, for the tests that a search examined.

    Parameters
    ----------
    plan : Recommendation
        The result of `plan_test` or `optimize_scheme`.

    Raises
    ------
    DataError
        If `plan` is not such a result.

    Examples
    --------
    >>> plan = bc.optimize_scheme(bc.Weibull().at(shape=2, scale=1), 8, 4)
    >>> ax = bc.plots.tradeoff(plan)
    """
    as_instance(plan, Recommendation, "plan", "the result of bc.plan_test or bc.optimize_scheme")
    table = plan.ranking if plan.candidates is None else plan.candidates
    table, ax = table[np.isfinite(table["duration"])].sort_values("duration"), style.axes(ax)
    table = table[table["value"] <= 8 * plan.value] if plan.candidates is not None else table
    front = table[table["value"] <= table["value"].cummin()]
    ax.plot(
        table["duration"],
        table["value"],
        ".",
        color="#AAAAAA",
        markersize=4,
        label="Tests examined",
    )
    ax.step(
        front["duration"],
        front["value"],
        where="post",
        color=style.COLORS[0],
        label="Best within that time",
    )
    ax.plot(
        plan.evaluation["duration"],
        plan.value,
        "*",
        color=style.COLORS[1],
        markersize=14,
        label="Chosen",
    )
    if plan.candidates is None:
        for place, rows in table[table["pattern"] != ""].groupby(["duration", "value"]):
            ax.annotate(
                ", ".join(rows["pattern"]),
                place,
                xytext=(4, 4),
                textcoords="offset points",
                fontsize="small",
            )
    return style.finish(
        ax,
        "Expected duration",
        f"{_CRITERIA[plan.criterion]}\n(smaller is better)",
        "Precision against duration",
    )
