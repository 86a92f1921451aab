"""Draws in which a mixture's like components, or a bathtub's modes, keep their order.

The prior is the stated one, restricted to that order. Where like components have the same priors,
renumbering a draw gives one of that posterior. Where not, a draw that is out of order is dropped.
"""

from collections.abc import Callable

import numpy as np

from bayescens.bayes.priors.joint import JointPrior
from bayescens.bayes.sampling.settings import Chains, Settings
from bayescens.model.hints import OrderTest
from bayescens.results.forecasts.counts import evenly
from bayescens.support.arguments import Array
from bayescens.support.errors import EstimationError

_LONGER = (1, 3, 9)


def in_order(run: Callable[[Settings], Chains], priors: JointPrior, settings: Settings) -> Chains:
    """Run the chains, for longer if too many draws are dropped."""
    plan = priors.model.search_plan
    for factor in _LONGER:
        found = run(settings._replace(draws=factor * settings.draws))
        ordered = plan.in_order(found.points)
        if priors.is_symmetric(found.points[:, 0, :20]):
            return found._replace(points=ordered)
        is_kept = (ordered == found.points).all(axis=0)
        if is_kept.sum(axis=1).min() >= 0.9 * settings.draws:
            break
    if not is_kept.any(axis=1).all():
        raise EstimationError(
            "Under these priors the components are not in order of their median lives. Give the "
            "priors of the shortest-lived component to 1, and so on."
        )
    return _only(found, is_kept, settings)


def with_early_modes(
    run: Callable[[Settings], Chains], test: OrderTest, settings: Settings
) -> Chains:
    """Do the same for a bathtub's modes, which no renumbering puts in order."""
    for factor in _LONGER:
        found = run(settings._replace(draws=factor * settings.draws))
        flat = found.points.reshape(len(found.points), -1)
        is_kept = test(flat, np.zeros(flat.shape[1], dtype=int)).reshape(found.points.shape[1:])
        if is_kept.sum(axis=1).min() >= 0.9 * settings.draws:
            break
    if not is_kept.any(axis=1).all():
        raise EstimationError(
            "No cause is recorded, so the mode with the limited fraction is taken to be the early "
            "one, but these data and priors make it the late one. Record some causes, or state "
            "priors that put it early."
        )
    return _only(found, is_kept, settings)


def _only(found: Chains, is_kept: Array, settings: Settings) -> Chains:
    """Give each chain as many draws as were asked for, evenly from those that it keeps."""
    kept = np.array([np.flatnonzero(x)[evenly(x.sum(), settings.draws)] for x in is_kept])
    statistics = {name: np.take_along_axis(x, kept, 1) for name, x in found.statistics.items()}
    return Chains(np.take_along_axis(found.points, kept[None], 2), statistics)
