"""The report's figures."""

import base64
import io
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from bayescens import plots
from bayescens.bayes.fit import Fit
from bayescens.support.errors import EstimationError, TooLargeError
from bayescens.support.notes import Note, warn

_MOST_STRESS_PLOTS = 3


def drawn(fit: Fit, given: Mapping[str, Any], level: float, side: str) -> dict[str, str]:
    """Give each figure that these data have as a data address, by its caption."""
    images = {}
    for caption, draw in _plots(fit, given, level, side).items():
        if figure := _figure(draw):
            buffer = io.BytesIO()
            figure.savefig(buffer, format="png", dpi=170, metadata={"Software": None})
            images[caption] = (
                f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
            )
    return images


def _plots(
    fit: Fit, given: Mapping[str, Any], level: float, side: str
) -> dict[str, Callable[..., Any]]:
    model = fit._model
    view = fit.given(**given) if given else fit
    band: dict[str, Any] = {"level": level, "side": side}
    caption = "Probability plot: the failures should follow the lines."
    # A view draws the posterior alone, without the other estimators' lines.
    one = view if model.covariates else fit._view(fit._selection)
    paper = partial(plots.probability, one, **band if one._is_one_law else {})
    found: dict[str, Callable[..., Any]] = {caption: paper}
    for group in model.transform.groups:
        caption = f"The effect of each {group.grouping.name} on the {group.parameter}."
        found[caption] = partial(
            plots.group_effects, fit, group.grouping.name, level=level, parameter=group.parameter
        )
    stresses = [name for name in model.covariates if name not in model.transform.grouped]
    for name in stresses[:_MOST_STRESS_PLOTS]:
        caption = f"Life against {name}: the failures should lie among the bands."
        found[caption] = partial(plots.life_stress, view, covariate=name, **band)
    if model.covariates:
        caption = "Residuals of all units together: they should follow the line."
        found[caption] = partial(plots.residuals, fit)
    if set(stresses) <= set(given):
        caption = "Reliability: the chance that a unit still works at each age."
        found[caption] = partial(plots.reliability, view, **band)
        caption = "Hazard: the rate of failure among units that still work."
        # A short life goes with a high hazard.
        other_side = {"lower": "upper", "upper": "lower"}.get(side, side)
        found[caption] = partial(plots.hazard, view, level=level, side=other_side)
    caption = "Predictive check: the observed curve should lie among the replays."
    found[caption] = partial(plots.check, fit)
    return found


def _figure(draw: Callable[..., Any]) -> Figure | None:
    figure = Figure(figsize=(5.2, 3.9), layout="constrained")
    try:
        draw(ax=figure.subplots())
    except TooLargeError as error:
        warn(Note("left-out", f"A figure is left out. {error}"))
        return None
    except EstimationError:
        return None
    return figure
