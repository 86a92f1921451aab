"""Doubts about a whole posterior, which its draws cannot show."""

import numpy as np

from bayescens.bayes.draws import Draws
from bayescens.bayes.posterior.density import log_prior
from bayescens.bayes.posterior.modes import has_a_round_likelihood, modes
from bayescens.bayes.posterior.standardizer import UpperBounds
from bayescens.bayes.priors.kinds import kinds_for
from bayescens.families.parameter import Role
from bayescens.likelihood.log_likelihood import log_likelihood, with_one_group
from bayescens.model.formulas.lot_effects import FEW_LEVELS
from bayescens.model.model import Model
from bayescens.search.highest_maximum import along_grid, held_maximum
from bayescens.search.solution import Status, reason, screen
from bayescens.support.notes import Note

# A second peak matters if it is within this of the draws' log-likelihood, behind a valley as deep.
_RIVAL_DROP = 3.0
_ABOVE_THE_LIMIT = 0.5
_LEAST_SHARE_OF_A_MODE = 0.005


def prior_doubts(draws: Draws) -> list[Note]:
    """Say where the prior decides every answer."""
    status = Status(screen(draws.model, draws.batch)[0])
    if status == Status.CONVERGED:
        return _few_levels(draws.model) + _rival_peak(draws) + _second_mode(draws)
    return [
        Note(
            "prior-decides",
            "The prior decides the answer here, because "
            f"{reason(status, draws.model, draws.batch)}.",
            "State what you know in priors, and vary them with bc.prior_sensitivity.",
        )
    ]


def _few_levels(model: Model) -> list[Note]:
    return [
        Note(
            "few-lots",
            f"With only {group.size} levels of {group.grouping.name}, the prior decides the "
            f"spread, {group.spread}, and with it any answer for a new level.",
            f"State what you know of it, as in priors={{{group.spread!r}: "
            "bc.Gamma.from_interval(0.05, 0.5)}.",
        )
        for group in model.transform.groups
        if group.size < FEW_LEVELS
    ]


def _second_mode(draws: Draws) -> list[Note]:
    """A stated prior that is far from the data can make a mode, and chains stay at just one."""
    model, batch = draws.model, draws.batch
    if not (draws.priors and has_a_round_likelihood(model) and (priors := draws.prior).is_compiled):
        return []
    if all(prior._is_default for _, prior in priors):
        return []
    unbounded = UpperBounds(np.full((model.size, 1), np.inf), np.ones((model.size, 1)))
    found = draws.chains.modes or modes(
        priors, batch, log_likelihood(model, batch), log_prior(priors, 1), unbounded
    )
    ends = [end for end in found if end.converged[0]]
    if len(ends) < 2:
        return []
    low, high = draws.points.min(axis=1), draws.points.max(axis=1)
    log_masses = [end.value[0] - np.linalg.slogdet(-end.hessian[..., 0])[1] / 2 for end in ends]
    for end, log_mass in zip(ends, log_masses, strict=True):
        point = end.point[:, 0]
        is_missed = ((point < low) | (point > high)).any()
        if is_missed and log_mass > max(log_masses) + np.log(_LEAST_SHARE_OF_A_MODE):
            listed = ", ".join(
                f"{name} {x:.3g}" for name, x in model.transform.values(point).items()
            )
            return [
                Note(
                    "second-mode",
                    "The priors and the data disagree so far that the posterior has a second "
                    f"mode, at {listed}. The draws leave it out, so the intervals are too narrow. "
                    "Check the priors' unit of time, or widen them.",
                )
            ]
    return []


def _rival_peak(draws: Draws) -> list[Note]:
    """A default is sized on one peak of the likelihood, and the tilt's can have two."""
    model = with_one_group(draws.model).model
    axis = model.transform.axis(Role.EXTRA)
    is_scanned = axis in model.search_plan.scanned
    if axis is None or not (is_scanned and draws.priors):
        return []
    if not draws.prior.priors[model.parameters[axis]]._is_default:
        return []
    likelihood = log_likelihood(model, draws.batch)
    with np.errstate(all="ignore"):
        points, scores = along_grid(
            model, draws.batch, held_maximum(likelihood, model, draws.batch)
        )
    grid = points[axis, 0]
    heights = scores[0]
    drawn = draws.points[axis]
    top = draws.loglik_at(draws.points[:, :: max(len(drawn) // 100, 1)]).max()
    is_rival = (heights > top - _RIVAL_DROP) & ((grid < drawn.min()) | (grid > drawn.max()))
    # At its ends the law is a simpler one, which the draws come as near to as the data allow.
    is_rival &= heights > heights[[0, -1]].max() + _ABOVE_THE_LIMIT
    for j in sorted(np.flatnonzero(is_rival), key=lambda j: -heights[j]):
        low, high = sorted([grid[j], draws.center[axis]])
        if (heights[(grid > low) & (grid < high)] < min(heights[j], top) - _RIVAL_DROP).any():
            parameter = model.definitions[axis]
            name = parameter.name
            value = parameter.link.back(grid[j])
            kind = kinds_for(parameter.support)[0].__name__
            return [
                Note(
                    "second-peak",
                    f"The data fit about as well near {name} = {value:.1g}, where the likelihood "
                    f"has a second peak. The draws under the default prior on {name} leave it "
                    "out, so far tails may differ.",
                    "Compare the MLE's profile intervals, or state what you know, as in "
                    f"priors={{{name!r}: bc.{kind}.from_interval(low, high)}}.",
                )
            ]
    return []
