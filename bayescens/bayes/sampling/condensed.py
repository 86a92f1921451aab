"""Sampling many rows through a thousand or so that stand for them.

Where the posterior lies, the log-likelihood of many rows is a smooth function with few degrees of
freedom. So some rows are kept, the more surely the more they matter, and are given counts with
which they add up to the whole at points across the posterior.

The run is then checked against all the rows. If the two log-likelihoods differ by d, up to a
constant, any posterior mean or probability is off by at most the spread of d times that quantity's
own. So the run is kept only if that is a small share of its Monte Carlo error.
"""

from dataclasses import replace

import numpy as np

from bayescens.bayes.posterior.density import Posterior
from bayescens.bayes.sampling import nuts
from bayescens.bayes.sampling.settings import LOGLIK, Chains, Settings
from bayescens.data.batch import Batch, pieces
from bayescens.likelihood.log_likelihood import Likelihood, log_likelihood, pointwise
from bayescens.likelihood.objective import n_outputs
from bayescens.results.forecasts.counts import evenly
from bayescens.support.arguments import Array
from bayescens.support.progress import PATIENCE, progress

SHARE_OF_THE_ERROR = 0.1
"""How much of its Monte Carlo error the fewer rows may add to any answer."""
_FEWEST_ROWS = 1000
_LEAST_SAVING = 4
# A quadratic has so many terms. The further points match the skewness and the tails.
_POINTS_TO_A_TERM = 5
_FEWEST_POINTS_TO_A_TERM = 4
_MOST_POINTS = 600
_ROWS_TO_A_POINT = 8
_WIDENING = 1.5
_POINTS_FOR_INFLUENCE = 6
# A miss this small at each point is not worth a change in the counts.
_NEGLIGIBLE = 1e-5
_CHECKED_DRAWS = 200
_POINTS_BETWEEN_INTERRUPTS = 50


def sample(posterior: Posterior, settings: Settings) -> Chains:
    """Run the chains on fewer rows if those will do, and else on all."""
    terms = n_outputs(posterior.model.size, order=2)
    n_points = min(_POINTS_TO_A_TERM * terms, _MOST_POINTS)
    n_rows = max(_FEWEST_ROWS, _ROWS_TO_A_POINT * n_points)
    is_worth_it = posterior.batch.width >= _LEAST_SAVING * n_rows
    if is_worth_it and n_points >= _FEWEST_POINTS_TO_A_TERM * terms:
        with np.errstate(all="ignore"):
            found = _on_fewer_rows(posterior, settings, n_points, n_rows)
        if found is not None:
            return found
    return nuts.sample(posterior, settings)


def _on_fewer_rows(
    posterior: Posterior, settings: Settings, n_points: int, n_rows: int
) -> Chains | None:
    """Give the run, if it passes the check."""
    model = posterior.model
    u = _WIDENING * np.random.default_rng(0).normal(size=(model.size, n_points))
    points = posterior.standardizer(u, np.zeros(1, dtype=int))[0][:, 0]
    # With few failures the draws reach far beyond those points, and then give better ones.
    for _ in range(2):
        rows = _standing_for(posterior, points, n_rows)
        if rows is None:
            break
        likelihood = log_likelihood(model, rows)
        found = nuts.sample(replace(posterior, likelihood=likelihood), settings)
        draws = found.points.reshape(model.size, -1)
        loglik = _values(likelihood, draws)
        checked = _across(loglik, _CHECKED_DRAWS)
        miss = _of_all_rows(posterior, draws[:, checked]) - loglik[checked]
        if miss.std() < SHARE_OF_THE_ERROR / np.sqrt(len(loglik)):
            whole = (loglik + np.median(miss)).reshape(found.points.shape[1:])
            return found._replace(statistics=found.statistics | {LOGLIK: whole})
        points = draws[:, _across(loglik, max(n_points, _CHECKED_DRAWS))]
    return None


def _across(loglik: Array, size: int) -> Array:
    """Choose draws evenly, but a quarter of them from the least likely."""
    least_likely = np.argsort(loglik)[: size // 4]
    return np.concatenate([evenly(len(loglik), size - len(least_likely)), least_likely])


def _standing_for(posterior: Posterior, points: Array, n_rows: int) -> Batch | None:
    """Give about so many rows with the log-likelihood of all at these points, up to a constant."""
    model, batch = posterior.model, posterior.batch
    loglik = _of_all_rows(posterior, points)
    by_row = pointwise(model, batch, points[:, :_POINTS_FOR_INFLUENCE]).value
    influence = batch.count[0] * by_row.std(axis=0)
    if not np.isfinite(influence.sum() + loglik.sum()):
        return None
    rows = batch.thinned(influence, n_rows)
    terms = pointwise(model, rows, points).value * rows.count
    terms -= terms.mean(axis=0)
    miss = loglik - loglik.mean() - terms.sum(axis=1)
    # These are the least changes of the counts, in proportion, that take the miss away.
    products = terms @ terms.T
    ridge = max(len(miss) * _NEGLIGIBLE**2, 1e-15 * np.trace(products))
    changes = np.linalg.solve(products + ridge * np.eye(len(miss)), miss) @ terms
    return replace(rows, count=rows.count * (1 + changes)) if np.isfinite(changes).all() else None


def _of_all_rows(posterior: Posterior, points: Array) -> Array:
    values = []
    with progress("Summing the rows", points.shape[1], after=PATIENCE) as advance:
        for part in pieces(points.shape[1], posterior.batch.width // _POINTS_BETWEEN_INTERRUPTS):
            values.append(_values(posterior.likelihood, points[:, part]))
            advance(len(part))
    return np.concatenate(values)


def _values(likelihood: Likelihood, points: Array) -> Array:
    return likelihood(points, np.zeros(points.shape[1], dtype=int), order=0).value
