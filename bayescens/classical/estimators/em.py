"""The MLE by expectation-maximization, which Helu (2015) proposes in section 3.

The E step replaces each censored row by weighted exact lives at quadrature nodes of its
conditional law. The M step maximizes their likelihood.
"""

import numpy as np

from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind
from bayescens.likelihood.graph import LIFE, Terms, terms_of
from bayescens.likelihood.log_likelihood import log_likelihood, one_law
from bayescens.likelihood.objective import summed
from bayescens.model.model import Model
from bayescens.model.requirements import require_plain
from bayescens.search.highest_maximum import first_guess, optimize, search_by_likelihood
from bayescens.search.newton import maximize
from bayescens.search.solution import Solution
from bayescens.support.arguments import Array

# The tanh-sinh rule on (0, 1): nodes, their distances from 1, and weights.
_T = np.arange(-3.3, 3.31, 0.1)
_BELOW, _ABOVE = (1 / (1 + np.exp(sign * np.pi * np.sinh(_T))) for sign in (-1, 1))
_WEIGHTS = 0.1 * np.pi * np.cosh(_T) * _BELOW * _ABOVE


def solve(model: Model, batch: Batch) -> Solution:
    """Iterate to the fixed point, holding any extra parameter and searching it by likelihood."""
    require_plain(model, "EM")
    if (batch.kind == Kind.EXACT).all():
        return optimize(log_likelihood(model, batch), model, batch)  # one M step is all
    found = search_by_likelihood(lambda b, extra: _iterate(model, b, extra), model, batch)
    return Solution(found.point, found.status, log_likelihood(model, batch)(found.point).hessian)


def _em_step(model: Model, batch: Batch, point: Array) -> Array:
    law = model.laws(np.nan_to_num(point)[:, :, None, None])
    censored = batch.kind != Kind.EXACT
    with np.errstate(all="ignore"):
        start, end = (-law.logsf(x[:, censored, None]) for x in batch.ends())
        mass = -np.expm1(start - end)
        near, far = -np.log1p(-_BELOW * mass), -np.log(_ABOVE + _BELOW * np.exp(start - end))
        lives = law._log_quantile(np.log(start + np.where(_BELOW * mass < 0.5, near, far)))
    weights = (batch.count[:, censored, None] * _WEIGHTS).reshape(len(batch.count), -1)
    filled = Terms(Kind.EXACT, [lives.reshape(len(batch), -1)], weights, np.arange(0))
    # Exact rows, and the terms of negative weight that truncation adds, stay as they are.
    known = [t for t in terms_of(batch) if t.kind == Kind.EXACT or t.weight.min() < 0]
    completed = summed(LIFE, one_law(model), [*known, filled])
    found = maximize(completed, point, held=model.search_plan.scanned)
    return np.where(found.converged, found.point, np.nan)


def _iterate(model: Model, batch: Batch, extra: Array | None) -> Array:
    """Repeat EM steps with Aitken's acceleration, kept only where it raises the likelihood.

    Plain EM needs about as many steps as there are units for each failure.
    """
    likelihood = log_likelihood(model, batch)
    k = model.size
    point = first_guess(likelihood, model, batch, extra)
    result, active = np.full_like(point, np.nan), np.arange(len(batch))
    for _ in range(300):
        rows = batch.take(active)
        plain = _em_step(model, rows, point)
        rate = np.zeros((len(active), k, k))
        for j in np.delete(np.arange(k), model.search_plan.scanned):
            nudged = _em_step(model, rows, point + 1e-6 * np.eye(k)[:, j, None])
            rate[:, :, j] = ((nudged - plain) / 1e-6).T
        has_failed = np.isnan(rate.sum(axis=(1, 2)))
        speedup: Array = np.linalg.pinv(np.nan_to_num(np.eye(k) - rate))
        leap = np.einsum("pij,jp->ip", speedup, plain - point)
        leap[list(model.search_plan.scanned)] = 0
        done = np.abs(leap).max(axis=0) < 1e-7
        result[:, active[done]] = (point + leap)[:, done]

        # Away from the maximum the leap can point downhill, so both directions are tried.
        trials = np.array([plain, *(point + s * leap for s in (1, 0.4, 0.1, 0.01, -1, -0.1))])
        values = np.array([likelihood(trial, active, order=0).value for trial in trials])
        values[1] += 1e-12 * np.abs(values[1])
        best = np.argmax(np.where(np.isnan(values), -np.inf, values), axis=0)
        going = ~done & ~has_failed
        point, active = trials[best, :, np.arange(len(active))].T[:, going], active[going]
        if not len(active):
            break
    return result
