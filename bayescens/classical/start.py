"""Where a search starts, for a model of which nothing is known."""

import numpy as np
from scipy.stats import qmc

from bayescens.data.batch import Batch, pieces
from bayescens.data.checks import Array
from bayescens.likelihood.newton import Optimum, Smooth, maximize
from bayescens.model.base import Model

_CLIMBS = 4


def _trials(model: Model) -> tuple[Array, Array]:
    """Give points for lives near 1, and how each coordinate moves with the log unit of time."""
    k = model.size
    points = (qmc.Sobol(k, scramble=False).random(16 * 2 ** min(k, 4))[1:].T - 0.5) * 5
    if any(parameter.time_power for parameter in model.definitions):
        params = model.values(points)
        powers = [parameter.power_at(params) for parameter in model.definitions]
        return points, np.array(np.broadcast_arrays(*powers, points[0])[:-1])
    # Any one parameter may be a time or a rate.
    guesses = np.hstack([np.zeros((k, 1)), np.eye(k), -np.eye(k)])
    return np.tile(points, 2 * k + 1), np.repeat(guesses, points.shape[1], axis=1)


def climb_from_anywhere(function: Smooth, batch: Batch, model: Model) -> Optimum:
    """Maximize for a model that has no first guess, from the best of many trial points."""
    k = model.size
    spread, powers = _trials(model)
    typical = np.nanmedian(np.where(batch.count > 0, batch.log_time, np.nan), axis=1)
    ranking = np.empty((len(batch), _CLIMBS), dtype=int)
    for part in pieces(len(batch), spread.shape[1] * k * k):
        trials = spread[:, None] + powers[:, None] * typical[part, None]
        value = function(trials.reshape(k, -1), np.repeat(part, spread.shape[1])).value
        value = np.where(np.isfinite(value), value, -np.inf).reshape(len(part), -1)
        ranking[part] = np.argsort(-value, axis=1)[:, :_CLIMBS]
    starts = spread[:, ranking] + powers[:, ranking] * typical[:, None]
    samples = np.repeat(np.arange(len(batch)), _CLIMBS)
    ends = maximize(function, starts.reshape(k, -1), samples, iterations=1500)
    # A search that is still climbing, above every maximum found, means that none is the highest.
    score = (ends.value + 1e-6 * ends.converged).reshape(-1, _CLIMBS)
    best = _CLIMBS * np.arange(len(batch)) + np.argmax(score, axis=1)
    return Optimum(*(field[..., best] for field in ends))
