"""Figures. Each function takes `ax=`, returns the axes, and leaves Matplotlib's settings alone."""

from bayescens.plots.bayes import check, prior_predictive, sensitivity
from bayescens.plots.curves import hazard, reliability
from bayescens.plots.decisions import burn_in, forecast, replacement_cost
from bayescens.plots.likelihood import profile, region
from bayescens.plots.lots import group_effects
from bayescens.plots.paper import probability
from bayescens.plots.planning import study, tradeoff
from bayescens.plots.regression import life_stress, residuals
from bayescens.plots.timeline import timeline

__all__ = [
    "burn_in",
    "check",
    "forecast",
    "group_effects",
    "hazard",
    "life_stress",
    "prior_predictive",
    "probability",
    "profile",
    "region",
    "reliability",
    "replacement_cost",
    "residuals",
    "sensitivity",
    "study",
    "timeline",
    "tradeoff",
]
