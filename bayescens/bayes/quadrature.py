"""The posterior by adaptive quadrature, for many samples at once.

The rule is a rank-1 lattice in the sampler's standardized coordinates. For a smooth density it
converges like the trapezoid rule, and since no two nodes share a coordinate it also gives
quantiles. A sample gets a finer and wider rule until half of the nodes give what all of them do.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.special import logsumexp

from bayescens.bayes.losses import Loss, applies, bayes_estimate
from bayescens.bayes.posterior.density import Posterior
from bayescens.bayes.priors.alternatives import OtherPriors, reweighted
from bayescens.bayes.priors.influence import LARGEST_MOVE, move_between
from bayescens.bayes.weighted_intervals import weighted_interval
from bayescens.data.batch import pieces
from bayescens.model.model import Model
from bayescens.results.quantities import Quantity
from bayescens.results.tails import Tails
from bayescens.support.arguments import Array
from bayescens.support.errors import EstimationError

_MOST_PARAMETERS = 4
_TOLERANCE = 0.01
_RULES = ((512, 0.8), (2048, 1.0), (8192, 1.3), (32768, 1.7))


@cache
def _rule(k: int, size: int, width: float) -> tuple[Array, Array]:
    """Give nodes spread like a logistic law, whose tails outlast a normal's, and log weights."""

    def lattice(step: int) -> Array:
        return np.outer([pow(step, j, size) for j in range(k)], np.arange(size)) % size / size

    def flaw(step: int) -> float:
        """Korobov's figure of merit, for the whole lattice and for every other node."""
        x = lattice(step)
        terms = (1 + 2 * np.pi**2 * (x * x - x + 1 / 6)).prod(axis=0)
        return round(float(4 * terms.mean() + terms[::2].mean()), 11)

    x = lattice(min(range(3, size // 2, 2 * (size // 400) + 2), key=flaw)) + 0.5 / size
    return width * np.log(x / (1 - x)), -np.log(x * (1 - x)).sum(axis=0)


def require_few_parameters(model: Model) -> None:
    """Refuse a model whose lattice would be too large."""
    if model.size > _MOST_PARAMETERS:
        raise EstimationError(
            f'The method "bayes" integrates up to {_MOST_PARAMETERS} parameters, but {model!r} has '
            f'{model.size}. Use the method "nuts".'
        )


def summarize(
    posterior: Posterior,
    wanted: Sequence[Quantity],
    loss: Loss,
    tails: Tails,
    intervals: str = "eti",
) -> tuple[Array, Array]:
    """Give the estimate and both ends, with the axes (3, sample, quantity), and which settled.

    A quantity whose own expectation never settles is NaN. It does not take the others with it.
    """
    require_few_parameters(posterior.model)
    k, n = posterior.standardizer.mode.shape
    width = sum(map(len, wanted))
    table, settled = np.full((3, n, width), np.nan), np.zeros(n, dtype=bool)
    active = np.flatnonzero(posterior.standardizer.exists)
    for size, spread in _RULES:
        nodes, log_weights = _rule(k, size * 4 ** max(k - 2, 0), spread)
        for part in pieces(len(active), 4 * len(log_weights) * width):
            samples = active[part]
            with np.errstate(all="ignore"):
                points, log_jacobian = posterior.standardizer(nodes, samples)
                density = posterior.density(
                    points.reshape(k, -1), np.repeat(samples, len(log_weights)), 0
                )
                logs = (
                    density.value.reshape(len(part), 1, -1) + (log_jacobian + log_weights)[:, None]
                )
                values = [q.natural(q.linked(posterior.model, points[..., None])) for q in wanted]
                logs = np.where(np.isnan(logs), -np.inf, logs)
                logs -= logs.max(axis=2, keepdims=True)
                by_node = _tame(np.swapaxes(np.concatenate(values, axis=2), 1, 2), logs)
                found, good = _reduce(by_node, logs, loss, tails, intervals)
                priors = posterior.priors.take(samples)
                if any(prior._is_default for _, prior in priors):
                    weights = np.exp(logs[:, 0]).T
                    others = OtherPriors.of(priors, np.swapaxes(points, 1, 2), weights)
                    found[1:] = _spanned(found[1:], by_node, weights, others, tails, intervals)
            table[:, samples] = np.where(good, found, table[:, samples])
            settled[samples] = good.all(axis=1)
        active = active[~settled[active]]
    return table, settled


def _tame(values: Array, logs: Array) -> Array:
    """Nodes with no weight may hold values that overflow."""
    return np.where(
        logs < -300, np.take_along_axis(values, logs.argmax(axis=2)[..., None], 2), values
    )


def _spanned(
    ends: Array, values: Array, weights: Array, others: OtherPriors, tails: Tails, intervals: str
) -> Array:
    """Widen the ends as a fit's `PriorInfluence` does. `weights` has the axes (node, sample)."""
    own = weights / weights.sum(axis=0)
    is_below = (values[..., None, :] <= np.moveaxis(ends, 0, -1)[..., None]).astype(float)
    before = np.einsum("sqen,ns->sqe", is_below, own)
    lines = [(x, False) for x in others.as_weak] + [(x, True) for x in others.ladder]
    for log_ratio, is_always_spanned in lines:
        other = reweighted(own, log_ratio)
        moves = move_between(before, np.einsum("sqen,ns->sqe", is_below, other))
        is_spanned = np.asarray((moves > LARGEST_MOVE).any(axis=2) | is_always_spanned)
        if len(some := np.flatnonzero(is_spanned.any(axis=1))):
            low, _, high = weighted_interval(values[some], other.T[some, None], tails, intervals)
            wider = np.fmin(ends[0, some], low), np.fmax(ends[1, some], high)
            ends[:, some] = np.where(is_spanned[some], wider, ends[:, some])
    return ends


def _reduce(
    values: Array, logs: Array, loss: Loss, tails: Tails, intervals: str
) -> tuple[Array, Array]:
    """`values` has the axes (sample, quantity, node)."""
    (total, whole), (part, half) = (_normalized(x) for x in (logs, logs[..., ::2]))
    low, median, high = weighted_interval(values, np.exp(whole), tails, intervals)
    good = np.abs(total - part - np.log(2))[:, :, 0] < _TOLERANCE
    good = good & np.ones(median.shape, dtype=bool)
    if loss == "absolute":
        return np.array([median, low, high]), good
    good &= applies(loss, values)
    estimate = bayes_estimate(loss, values, whole)[0]
    coarse = bayes_estimate(loss, values[..., ::2], half)[0]
    spread = np.sqrt((np.exp(whole) * (values / estimate[..., None] - 1) ** 2).sum(axis=2))
    good &= np.abs(coarse / estimate - 1) <= _TOLERANCE * spread + 1e-12
    return np.array([estimate, low, high]), good


def _normalized(logs: Array) -> tuple[Array, Array]:
    total = logsumexp(logs, axis=2, keepdims=True)
    return total, logs - total
