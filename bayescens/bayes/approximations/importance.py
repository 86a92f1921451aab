"""Importance sampling: independent draws from a Student law about the mode, reweighted.

With w the posterior density over the proposal's, E u is sum(w u) / sum(w), and the effective size
is sum(w)² / sum(w²). The draws are in the sampler's standardized coordinates, in opposite pairs.
"""

import numpy as np
from scipy.special import logsumexp

from bayescens.bayes import expectations
from bayescens.bayes.approximations.problem import Asked, Found, Problem, status_of
from bayescens.bayes.losses import applies, bayes_estimate
from bayescens.bayes.posterior import far_tails
from bayescens.bayes.weighted_intervals import weighted_interval
from bayescens.data.batch import pieces
from bayescens.search.solution import Status
from bayescens.support.arguments import Array
from bayescens.support.memory import require_memory

FEWEST_EFFECTIVE = 400
_BYTES_TO_A_VALUE = 105
_DEGREES_OF_FREEDOM = 5


def _student(k: int, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Give draws as columns, and their log density up to a constant."""
    pairs = (size + 1) // 2
    spread = np.sqrt(_DEGREES_OF_FREEDOM / rng.chisquare(_DEGREES_OF_FREEDOM, pairs))
    half = rng.standard_normal((k, pairs)) * spread
    draws = np.hstack([half, -half])[:, :size]
    squares = (draws**2).sum(axis=0)
    return draws, -(_DEGREES_OF_FREEDOM + k) / 2 * np.log1p(squares / _DEGREES_OF_FREEDOM)


def solve(problem: Problem, asked: Asked) -> Found:
    """Draw for each sample. An estimate that a few large values decide has a smaller size."""
    standardizer = problem.near.standardizer
    k, n = standardizer.mode.shape
    width = sum(map(len, asked.wanted))
    require_memory(
        _BYTES_TO_A_VALUE * asked.draws * (width + k),
        f"Importance sampling of {width} quantities with {asked.draws:,} draws",
        "Take fewer draws, or ask for fewer quantities at once.",
    )
    table, sizes = np.full((3, n, width), np.nan), np.zeros((n, width))
    usable = np.flatnonzero(standardizer.exists)
    for part in pieces(len(usable), 4 * asked.draws * width):
        samples = usable[part]
        draws, log_proposal = _student(k, asked.draws, asked.rng)
        points, log_jacobian = standardizer(draws, samples)
        flat, whose = points.reshape(k, -1), np.repeat(samples, asked.draws)
        parts = (f(flat, whose, 0).value for f in (problem.mle.likelihood, problem.log_prior))
        logs = np.reshape(sum(parts), (len(samples), -1)) + log_jacobian - log_proposal
        logs = np.where(np.isnan(logs), -np.inf, logs)[:, None]
        logs -= logsumexp(logs, axis=2, keepdims=True)
        ordered = problem.model.search_plan.in_order(flat)
        if asked.needs_effects:
            ordered = problem.mle.marginal.with_drawn_effects(ordered, asked.rng)
        ordered = ordered.reshape(-1, *points.shape[1:])
        values = np.swapaxes(asked.values(problem.model, ordered), 1, 2)
        # Draws with no weight may hold values that overflow.
        likeliest = np.take_along_axis(values, logs.argmax(axis=2)[..., None], 2)
        values = np.where(logs < -300, likeliest, values)
        low, estimate, high = weighted_interval(values, np.exp(logs), asked.tails, asked.intervals)
        sizes[samples] = 1 / np.exp(2 * logs).sum(axis=2)
        if asked.loss != "absolute":
            estimate, support = bayes_estimate(asked.loss, values, logs)
            estimate = np.where(applies(asked.loss, values), estimate, np.nan)
            sizes[samples] = np.fmin(sizes[samples], support)
        table[:, samples] = estimate, low, high
    if asked.loss != "absolute":
        table[0, _is_unsettled(problem, asked, table, sizes)] = np.nan
    least = sizes.min(axis=1)
    status = status_of(least > 0)
    is_whole = ~np.isnan(table[0]).any(axis=1)
    status[is_whole & (least > 0) & (least < FEWEST_EFFECTIVE)] = Status.FEW_EFFECTIVE_DRAWS
    return Found(table[0], status, table[1:], sizes)


def _is_unsettled(problem: Problem, asked: Asked, table: Array, sizes: Array) -> Array:
    """Tell which expectations rest on a few draws, or on a tail that the draws seldom reach."""

    def log_density(points: Array, samples: Array) -> Array:
        likelihood = problem.mle.likelihood(points, samples, 0).value
        return np.asarray(likelihood + problem.log_prior(points, samples, 0).value)

    is_unsettled = sizes < expectations.fewest_draws(asked.draws)
    if asked.needs_effects:  # which the tails do not have
        return is_unsettled
    far = far_tails.of_each_sample(problem.near, log_density, 1 / asked.draws)
    wanted, loss = asked.wanted, asked.loss
    return is_unsettled | expectations.rest_on(far, problem.model, wanted, loss, table, asked.tails)
