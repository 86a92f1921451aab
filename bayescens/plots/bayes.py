"""Figures of priors, predictive checks and sensitivity."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from bayescens.bayes.comparison.prior_sensitivity import Sensitivity
from bayescens.bayes.fit import Fit, as_fit
from bayescens.bayes.priors.given import Priors
from bayescens.bayes.priors.joint import JointPrior
from bayescens.data.batch import Batch, pieces
from bayescens.data.life_data import LifeData, as_data
from bayescens.model.binding import as_model
from bayescens.model.formulas.lot_term import TYPICAL
from bayescens.model.population import Population, Selection
from bayescens.plots import style
from bayescens.plots.points import draw_curve, seen, thinned
from bayescens.results.forecasts.counts import column_of
from bayescens.results.quantities import Func
from bayescens.schemes.replay.choosing import Replay, affordable
from bayescens.support.arguments import Seed, as_choice, as_generator, as_instance, as_runs
from bayescens.support.errors import EstimationError
from bayescens.support.idle_options import refuse_idle
from bayescens.support.public_calls import public

_MOST_REPLAYS = 10_000


@public
@style.on_axes
def prior_predictive(
    family: Any,
    priors: Priors | None = None,
    ax: Axes | None = None,
    *,
    data: LifeData | None = None,
    given: Mapping[str, Any] | None = None,
    random_seed: Seed = 0,
) -> Axes:
    """Plot what the priors say about lifetimes: reliability curves drawn from them, and their mean.

    Parameters
    ----------
    family : Family, model, Fit or view
        The law. A fit, or a view of one, brings its own priors and data.
    priors : dict, optional
        A prior for every parameter, by name.
    data : LifeData, optional
        Adds their Kaplan-Meier steps.
    given : dict, optional
        For a regression, the value of each covariate. The curves are those of the typical lot.
    random_seed : int or Generator, default 0
        For the draws from the priors.

    Raises
    ------
    DataError
        If a prior or a covariate is missing or not valid.
    EstimationError
        If a prior is improper.

    Examples
    --------
    >>> priors = {"shape": bc.Gamma.from_interval(1, 4), "scale": bc.Gamma.from_interval(200, 900)}
    >>> ax = bc.plots.prior_predictive(bc.Weibull(), priors)
    """
    priors = {} if priors is None else as_instance(priors, Mapping, "priors", "a dict by parameter")
    selection = Selection()
    all_data = data
    if isinstance(family, Fit):
        all_data = family._whole.data if data is None else data
        selection = family._selection
        priors = priors or family._sample.stated_priors
        data = family.data if data is None else data
        family = family._sample.model
    model = as_model(family, names=priors)
    population = Population.of(model, selection.given(model, given).otherwise(model, TYPICAL))
    points = JointPrior.stated(model, priors).draw(2000, as_generator(random_seed))
    laws = column_of(population.model.laws(population.points(points)), 2000)
    ax = style.axes(ax)
    lives = np.clip(np.nan_to_num(laws._log_quantile(np.array([-3.0, 1.0]))), -600, 600)
    low, high = np.exp([np.quantile(lives[:, 0], 0.15), np.quantile(lives[:, 1], 0.85)])
    if data is not None:
        near, far = style.time_range(as_data(data))
        low, high = np.clip(low, near / 1e3, near), np.clip(high, far, far * 1e3)
    times = style.time_grid(ax, low, high, 200)
    curves = laws.sf(times)
    ax.plot(times, curves[:40].T, color=style.COLORS[0], alpha=0.2, linewidth=0.8)
    band = np.nanquantile(curves, [0.05, 0.95], axis=0)
    ax.fill_between(
        times,
        *band,
        color=style.COLORS[0],
        alpha=0.12,
        linewidth=0,
        label="90% of the prior's curves",
    )
    ax.plot(
        times,
        np.nanmean(curves, axis=0),
        color=style.COLORS[0],
        linewidth=2,
        label="Chance that a unit survives",
    )
    if data is not None:
        draw_curve(ax, seen(data), low, color=style.INK)
    ax.set_ylim(0, 1.02)
    return style.finish(
        ax, style.in_unit("Time", all_data), "Reliability", "What the priors say about lifetimes"
    )


@public
@style.on_axes
def check(fit: Fit, ax: Axes | None = None, *, replays: int = 60, random_seed: Seed = None) -> Axes:
    """Plot the data's Kaplan-Meier curve among those of replays of the test under the posterior.

    If the model suits the data, the observed curve looks like one of the replays.

    Parameters
    ----------
    fit : Fit, or a view of one
        A view shows its own rows.
    replays : int, default 60
        The number of curves, at most 10,000.
    random_seed : int or Generator, optional
        For the simulation. By default it follows from the fit's own seed.

    Raises
    ------
    DataError
        If an argument is not valid.
    EstimationError
        If no unit was tested at a view's conditions, or the test cannot be replayed or would take
        too long to.

    Examples
    --------
    >>> fit = bc.fit(bc.datasets.load("flood"), bc.Weibull(), random_seed=1)
    >>> ax = bc.plots.check(fit, replays=20)
    """
    if not (isinstance(fit, Fit) and fit._view_of):
        replay = as_fit(fit)._replay
        laws = fit._sample.laws
    elif fit.data is None:
        fit._whole._require_data()
        raise EstimationError(f"No unit was tested at {fit._selection}. Check the whole fit.")
    else:
        replay = Replay(fit.data, (), fit._model.family)
        laws = fit._laws_at(fit._sample.points)
    scheme = replay.scheme("The predictive check")
    replays = as_runs(replays, "replays", most=_MOST_REPLAYS)
    width = int(scheme._typical_rows(laws._pick(0)))
    affordable("The predictive check", replays, width, fewest=replays)
    rng = fit._sample.generator(random_seed)
    ax = style.axes(ax)
    low, high = style.time_range(replay.data, 0.3)
    style.time_grid(ax, low, high, 2)
    faint: dict[str, Any] = {"color": style.COLORS[0], "alpha": 0.25, "linewidth": 0.8}

    def draw(rows: Batch, sample: int, **line: Any) -> None:
        if scheme._has_ordered_rows:
            draw_curve(ax, seen(_without_overflow(rows, sample)), low, **line)
            return
        one = rows.take(np.array([sample]))
        failed = np.flatnonzero(one.failures[0])
        failed = failed[np.argsort(one.time[0, failed])]
        kept = thinned(len(failed))
        so_far = np.cumsum(one.failures[0, failed])[kept]
        ax.step(
            np.append(low, one.time[0, failed[kept]]), np.append(0, so_far), where="post", **line
        )

    many = column_of(laws, replays)
    for part in pieces(replays, width):
        batch = scheme._replay(many._pick(part), len(part), rng)
        for sample, j in enumerate(part):
            draw(batch, sample, label=None if j else "Replays under the posterior", **faint)
    draw(Batch.from_data(replay.data), 0, color=style.INK, linewidth=1.8, label="Observed")
    ylabel = "Kaplan-Meier reliability" if scheme._has_ordered_rows else "Failures recorded so far"
    return style.finish(ax, style.in_unit("Time", fit._whole.data), ylabel, "Predictive check")


def _without_overflow(rows: Batch, sample: int) -> LifeData:
    one = rows.take(np.array([sample]))
    return replace(one, time=one.time.clip(1e-300, 1e300)).to_data()


@public
@style.on_axes
def sensitivity(
    study: Sensitivity,
    quantity: str | None = None,
    ax: Axes | None = None,
    *,
    level: float = 0.95,
    method: str | None = None,
    derived: Mapping[str, Func] | None = None,
    reliability_at: ArrayLike = (),
    quantiles: ArrayLike = (),
    given: Mapping[str, Any] | None = None,
) -> Axes:
    """Draw a forest plot of one quantity under each prior.

    Parameters
    ----------
    study : Sensitivity
        The result of `prior_sensitivity`.
    quantity : str, optional
        A name in the study's table, such as "shape" or "quantile(0.1)". By default the first
        parameter.
    level, method, derived, reliability_at, quantiles, given
        As in `Sensitivity.table`.

    Raises
    ------
    DataError
        If the table has no such quantity, or an argument is not valid.

    Examples
    --------
    >>> grid = bc.prior_grid(shape={"mean": [2, 5], "sd": 1})
    >>> study = bc.prior_sensitivity(bc.datasets.load("flood"), bc.Weibull(), grid, 1)
    >>> ax = bc.plots.sensitivity(study, "quantile(0.1)", quantiles=[0.1])
    """
    as_instance(study, Sensitivity, "study", "from bc.prior_sensitivity")
    table = study.table(
        level,
        method,
        derived=derived,
        reliability_at=reliability_at,
        quantiles=quantiles,
        given=given,
    )
    names = table["quantity"].unique().tolist()
    name = as_choice(names[0] if quantity is None else quantity, names, "quantity")
    if quantity is None:
        asked = {"derived": derived, "reliability_at": reliability_at, "quantiles": quantiles}
        refuse_idle(
            f"the plot is of one quantity, by default {name}",
            f"choose it with quantity={names[-1]!r}",
            **{key: x for key, x in asked.items() if np.array(x, dtype=object).size},
        )
    rows = table[table["quantity"] == name]
    ax, y = style.axes(ax, (6.4, 1.3 + 0.3 * len(rows))), np.arange(len(rows))
    ax.hlines(y, rows["lower"], rows["upper"], color=style.COLORS[0], linewidth=2)
    ax.plot(rows["estimate"], y, "o", color=style.INK, markersize=5)
    ax.set_yticks(y, [style.plain(label) for label in rows["prior"]])
    ax.set_ylim(len(rows) - 0.5, -0.5)
    if 0 < 50 * rows["lower"].min() < rows["upper"].max() < np.inf:
        style.log_axis(ax, "x", rows["lower"].min() / 1.5, rows["upper"].max() * 1.5)
    title = f"Posterior median and {100 * level:g}% interval"
    return style.finish(ax, style.plain(name), "", title, legend=False)
