"""Joint regions and profile likelihoods."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.stats import chi2

from bayescens.classical.estimate import as_estimate
from bayescens.classical.intervals.profile import at_signed_roots
from bayescens.plots import style
from bayescens.results.quantities import Quantity
from bayescens.results.region import Region
from bayescens.search.highest_maximum import held_maximum
from bayescens.support.arguments import Array, Seed, as_choice, as_instance, as_probability
from bayescens.support.errors import EstimationError
from bayescens.support.idle_options import refuse_idle, unless_default
from bayescens.support.public_calls import public

_NAMES = {"hdi": "posterior density", "wald": "Wald"}


@public
@style.on_axes
def region(
    result: Any,
    ax: Axes | None = None,
    *,
    level: float = 0.95,
    extreme_value: bool = False,
    random_seed: Seed = None,
) -> Axes:
    """Draw joint regions of a family with two parameters.

    Parameters
    ----------
    result : Estimate, Fit, Region or list of Region
        An estimate shows its default region, and the large-sample likelihood and Wald ones. A fit
        shows its region of highest density.
    level : float, default 0.95
        Of the regions of an estimate or a fit.
    extreme_value : bool, default False
        Whether the axes are the location and spread of log life: log scale and 1 / shape.
    random_seed : int or Generator, optional
        For the replays of an estimate's default region.

    Raises
    ------
    DataError
        If an argument is not valid.
    EstimationError
        If the result has no region or not two parameters, or `extreme_value` does not apply.

    Examples
    --------
    >>> mle = bc.estimate(bc.datasets.load("flood"), bc.Weibull())
    >>> ax = bc.plots.region([mle.region(0.5), mle.region(0.95)])
    """
    regions = _regions(result, level, random_seed)
    model = regions[0]._model
    outlines = [one.outline() for one in regions]
    paper = model.paper
    if extreme_value and (paper is None or paper.slope is None):
        raise EstimationError(
            f"{model!r} has no location and spread in log time. Leave out extreme_value."
        )

    def place(values: Array) -> Array:
        if not extreme_value or paper is None:
            return values
        with np.errstate(invalid="ignore"):
            points = model.transform.points(model.transform.link.forward(values.T).T)
        return np.array([points[paper.location], np.exp(-points[paper.slope])])

    ax = style.axes(ax)
    for j, (one, outline) in enumerate(zip(regions, outlines, strict=True)):
        label = f"{100 * one.level:g}% {_NAMES.get(one.method, one.method)}"
        ax.plot(
            *place(outline), color=style.COLORS[j % 7], linestyle=style.DASHES[j % 4], label=label
        )
    center = np.array(list(model.transform.values(regions[0]._center).values()))
    ax.plot(*place(center), "+", color=style.INK, markersize=9, label="Estimate")
    names = ("log scale", "1 / shape") if extreme_value else model.parameters
    return style.finish(ax, names[0], names[1], f"Joint regions: {style.plain(model.title)}")


def _regions(result: Any, level: float, seed: Seed) -> list[Region]:
    if isinstance(result, Region | list | tuple):
        refuse_idle("each region has its own level", level=unless_default(level, 0.95))
        given = [result] if isinstance(result, Region) else result or [None]
        return [as_instance(one, Region, "region", "from result.region()") for one in given]
    seeded = {} if style.as_result(result)._uncertainty.is_posterior else {"random_seed": seed}
    regions = [result.region(level, **seeded)]
    if (default := regions[0].method) != "hdi":
        for method in (x for x in ("likelihood", "wald") if x != default):
            try:
                regions.append(result.region(level, method))
            except EstimationError:
                continue  # this region does not exist at a boundary
    return regions


@public
@style.on_axes
def profile(
    estimate: Any, parameter: str | None = None, ax: Axes | None = None, *, level: float = 0.95
) -> Axes:
    """Plot a parameter's profile likelihood, relative to the maximum, with the interval's cut.

    The values at which the curve is above the cut make up the "profile" interval.

    Parameters
    ----------
    estimate : Estimate or view
        The MLE, or a view of it.
    parameter : str, optional
        Its name. By default the first.
    level : float, default 0.95
        Of the interval.

    Raises
    ------
    DataError
        If `estimate` is not a classical estimate, or has no such parameter.
    EstimationError
        If it is not the MLE, no unit failed, or the profile is level.

    Examples
    --------
    >>> mle = bc.estimate(bc.datasets.load("flood"), bc.Weibull())
    >>> ax = bc.plots.profile(mle, "shape")
    """
    view = style.as_result(estimate)
    is_whole = view._whole is view
    estimate = as_estimate(view._whole)
    estimate._intervals.require_mle("A profile likelihood")
    if not estimate.data.n_failures:
        raise EstimationError("With no failures the likelihood has no peak. Use interval instead.")
    model = view._model
    name = as_choice(
        model.parameters[0] if parameter is None else parameter, model.parameters, "parameter"
    )
    cut = chi2.ppf(as_probability(level, "level"), 1)
    roots = np.linspace(-1, 1, 89) * (np.sqrt(cut) + 1.2)
    axis = model.parameters.index(name)
    support = model.definitions[axis].support
    quantity = Quantity(
        pd.Index([name]), lambda linked: linked[axis], support.link, takes="parameters"
    )
    quantity = quantity if is_whole else replace(quantity, population=view._population)
    values = at_signed_roots(estimate._fitted, quantity, roots[:, None, None]).ravel()
    deviance = roots**2
    bounded = (values > support.low + 1e-300) & (values < min(support.high, 1e300))
    values, deviance = values[bounded], deviance[bounded]
    plan = model.search_plan
    if is_whole and plan.scan and axis in plan.scanned:
        widest = plan.grid(estimate._fitted.batch)[0, [0, -1]]
        linked = support.link.forward(values[[0, -1]]) if len(values) else widest
        moderate = widest.clip(-12, None if plan.scan.ends_in_a_spike else 12)
        ends = np.where(bounded[[0, -1]], linked, moderate)
        held = np.linspace(ends[0], ends[1], 200)
        values, deviance = support.link.back(held), _held(estimate._fitted, held)
    if len(values) < 2:
        raise EstimationError(
            f"The profile of {name} is highest at {estimate.params[name]:g} and level elsewhere."
        )
    ax = style.axes(ax)
    if 0 < 50 * values.min() < values.max():
        style.log_axis(ax, "x", values.min(), values.max())
    ax.plot(values, np.exp(-deviance / 2), color=style.COLORS[0], label="Profile likelihood")
    for j, marker in ((0, "<"), (-1, ">")):
        if not bounded[j]:
            ax.plot(
                values[j],
                np.exp(-deviance[j] / 2),
                marker,
                color=style.COLORS[0],
                clip_on=False,
                label=f"Open toward {support.high if j else support.low:g}",
            )
    ax.axhline(
        np.exp(-cut / 2),
        color=style.COLORS[1],
        linestyle="--",
        label=f"Cut of the {100 * level:g}% interval",
    )
    ax.set_ylim(0, 1.05)
    return style.finish(
        ax, style.plain(name), "Relative likelihood", f"Profile: {style.plain(model.title)}"
    )


def _held(fitted: Any, logs: Array) -> Array:
    """Profile the extra parameter directly, which shows any dip between two ridges."""
    at_extra = held_maximum(fitted.likelihood, fitted.model, fitted.batch)
    return 2 * (fitted.loglik - at_extra(np.zeros(len(logs), dtype=int), logs)[1])
