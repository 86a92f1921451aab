"""Goodness of fit under censoring: distances between the Kaplan-Meier curve and the fitted one."""

import numpy as np
import pandas as pd

from bayescens.classical.estimate import Estimate, as_estimate
from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind
from bayescens.data.ranks import at_risk, product_limit
from bayescens.families import curves
from bayescens.families.distribution import Distribution
from bayescens.likelihood.log_likelihood import with_likeliest_effects
from bayescens.schemes.replay.choosing import FEWEST_REPLAYS, affordable
from bayescens.search.solution import Solution, report_losses
from bayescens.support.arguments import Array, Seed, as_generator, as_runs
from bayescens.support.errors import EstimationError
from bayescens.support.progress import PATIENCE, progress
from bayescens.support.public_calls import public

STATISTICS = ("ks", "ad", "cvm", "chi2")
_POINTS_IN_A_CELL = 5
_PURPOSE = "The goodness-of-fit test"
_REPLAYS = 2000


@public
def goodness_of_fit(
    estimate: Estimate, random_seed: Seed = None, *, replications: int | None = None
) -> pd.DataFrame:
    """Test the fitted law by Kolmogorov-Smirnov, Anderson-Darling, Cramér-von Mises and chi-square.

    For complete data the statistics are the classical ones. Under censoring they are taken over
    the range that the test observed. The p-values come from replaying the scheme under the
    estimate and refitting, so they allow for both the censoring and the estimation.

    Parameters
    ----------
    estimate : Estimate
        The result of `estimate`.
    random_seed : int or Generator, optional
        For the replays.
    replications : int, optional
        The number of replays, 2,000 by default. A test of more than 25,000 rows gets fewer, with
        a warning.

    Returns
    -------
    DataFrame
        The rows "ks", "ad", "cvm" and "chi2", with the columns `statistic` and `p_value`. A small
        p-value means that the law fits poorly.

    Raises
    ------
    DataError
        If an argument is not valid.
    EstimationError
        If no unit failed, or the test cannot be replayed or would take too long to.

    Examples
    --------
    >>> mle = bc.estimate(bc.datasets.load("flood"), bc.InverseWeibull())
    >>> bc.goodness_of_fit(mle, random_seed=1)["statistic"].round(4).to_dict()
    {'ks': 0.156, 'ad': 0.3104, 'cvm': 0.0546, 'chi2': 3.5}
    """
    size = None if replications is None else as_runs(replications, "replications", least=20)
    return distance_tests(as_estimate(estimate), as_generator(random_seed), size)


def distance_tests(
    estimate: Estimate,
    rng: np.random.Generator,
    size: int | None = None,
    usual: int = _REPLAYS,
    fewest: int = FEWEST_REPLAYS,
) -> pd.DataFrame:
    """Test with `size` replays, or with as many from `fewest` to `usual` as can be afforded."""
    fitted = estimate._fitted
    if not estimate.data.n_failures:
        raise EstimationError("With no failures there is nothing to test the fitted law against.")
    scheme = estimate._intervals.replay.scheme(_PURPOSE)
    if size is None:
        rows = scheme._typical_rows(fitted.model.laws(estimate._center))
        size = affordable(_PURPOSE, usual, rows, fewest)
    cells = int(np.clip(np.ceil(1.5 * estimate.data.n_failures**0.4), 4, 30))

    def measure(batch: Batch, solution: Solution) -> Array:
        point = with_likeliest_effects(fitted.model, batch, solution.point)
        law = fitted.model.laws(point[:, :, None])
        return distances(batch, law, cells, scheme._has_ordered_rows)

    observed = measure(fitted.batch, fitted.solution)
    runs = fitted.estimator.replicate(
        fitted.model, fitted.solution.point[:, 0], scheme, size, fitted.batch.width, rng
    )
    parts = []
    with progress("Testing the fit", size, after=PATIENCE) as advance:
        for batch, found in runs:
            parts.append((measure(batch, found)[:, found.exists], found.status))
            advance(len(batch))
    replayed, status = (np.concatenate(x, axis=-1) for x in zip(*parts, strict=True))
    report_losses(status, "bootstrap samples")
    n = replayed.shape[1]
    p_values = (n * upper_tail(replayed, observed) + 1) / (n + 1)
    return pd.DataFrame(
        {"statistic": observed[:, 0], "p_value": p_values}, index=pd.Index(STATISTICS, name="test")
    )


def upper_tail(replayed: Array, observed: Array) -> Array:
    """Give the share of replays above the observed value, along the last axis. Ties count half."""
    tied = np.isclose(replayed, observed, rtol=1e-9, atol=0)
    return np.asarray(np.where(tied, 0.5, replayed > observed).mean(axis=-1))


def distances(batch: Batch, law: Distribution, cells: int = 4, ordered: bool = True) -> Array:
    """Give the four statistics of each sample, down the first axis."""
    n = batch.count.sum(axis=1)
    factors = [np.ones_like(n), n, n, n]
    law = law._under(batch.conditions)
    if not ordered:
        return _completed(batch, law, cells) * factors
    time = np.maximum.accumulate(np.where(batch.count > 0, batch.time, 0), axis=1)
    time = np.where(
        time > 0, time, np.where(batch.count > 0, batch.time, np.inf).min(axis=1)[:, None]
    )
    with np.errstate(all="ignore"):
        log_cdf, log_sf = (law._curve(f, np.log(time)) for f in (curves.logcdf, curves.logsf))
        steps = np.broadcast_to(1 - product_limit(batch), time.shape)
        if (batch.kind == Kind.EXACT).any():
            return _timed(batch, log_cdf, log_sf, steps, cells) * factors
        return _inspected(np.exp(log_cdf), steps) * factors


def _timed(batch: Batch, log_cdf: Array, log_sf: Array, steps: Array, cells: int) -> Array:
    """Integrate in closed form, stretch by stretch, where the empirical cdf is constant.

    Each stretch counts by the share of units not yet withdrawn. Otherwise the noise of the last
    few units would swamp the rest.
    """
    withdrawn = (batch.count - batch.failures) / np.maximum(at_risk(batch), 1)
    kept = np.cumprod(1 - withdrawn, axis=1)
    cdf, finished = np.exp(log_cdf), steps[:, -1] > 1 - 1e-12
    level, low, high = steps[:, :-1], cdf[:, :-1], cdf[:, 1:]
    # Nothing was seen before the first row if it holds missed failures.
    from_zero = float(batch.kind[0] != Kind.LEFT)
    first, last = cdf[:, 0] * from_zero, np.exp(log_sf[:, -1]) * finished

    ks = np.maximum(np.abs(level - low), np.abs(level - high)).max(axis=1, initial=0)
    ks = np.maximum.reduce([ks, first, np.abs(steps[:, -1] - cdf[:, -1])])
    above, below = high - level, low - level
    cvm = (kept[:, :-1] * (above * above * above - below * below * below)).sum(axis=1)
    cvm = (cvm + first**3 + kept[:, -1] * last**3) / 3
    ad = level**2 * np.diff(log_cdf) - (1 - level) ** 2 * np.diff(log_sf) - (high - low)
    ad = (kept[:, :-1] * ad).sum(axis=1) - from_zero * log_sf[:, 0] - first
    ad -= kept[:, -1] * (finished * log_cdf[:, -1] + last)

    # Cells of equal fitted probability over the observed range, and one for each unseen end.
    start, end = cdf[:, :1] * (1 - from_zero), np.where(finished[:, None], 1, cdf[:, -1:])
    edges = start + (end - start) * np.linspace(0, 1, cells + 1)
    return np.array([ks, ad, cvm, _pearson(edges, _reached(cdf, steps, edges * (1 + 1e-12)))])


def _reached(cdf: Array, steps: Array, edges: Array) -> Array:
    """Give each sample's step at the last row whose cdf is within each edge, by bisection."""
    rows = np.zeros(edges.shape, dtype=int)
    for stride in 2 ** np.arange(cdf.shape[1].bit_length())[::-1]:
        further = np.minimum(rows + stride, cdf.shape[1])
        rows = np.where(np.take_along_axis(cdf, further - 1, axis=1) <= edges, further, rows)
    return np.where(rows > 0, np.take_along_axis(steps, rows - 1, axis=1), 0)


def _inspected(cdf: Array, steps: Array) -> Array:
    """Compare the two curves at the inspections, the only times at which the data give one."""
    miss, width = steps - cdf, np.diff(cdf, axis=1, prepend=0)
    cvm = width * miss**2
    ad = np.where(cvm > 0, cvm / (cdf * (1 - cdf)), 0)
    return np.array(
        [np.abs(miss).max(axis=1), ad.sum(axis=1), cvm.sum(axis=1), _pearson(cdf, steps)]
    )


def _completed(batch: Batch, law: Distribution, cells: int) -> Array:
    """Compare two mean cdfs: of each life given its row, and given only its truncation.

    They agree in expectation for any kind of row, and need no order among the rows.
    """
    used = batch.count > 0
    weight = batch.count / batch.count.sum(axis=1, keepdims=True)
    entry = 0.0 if batch.left_truncation is None else batch.left_truncation
    ceiling = np.inf if batch.right_truncation is None else batch.right_truncation
    lower, upper, entry, ceiling = (
        np.broadcast_to(law.cdf(np.where(used, time, 1.0)), batch.time.shape)
        for time in (*batch.ends(), entry, ceiling)
    )
    start = np.where(used, entry, 1).min(axis=1, keepdims=True)
    end = np.where(used, np.where(batch.kind == Kind.RIGHT, lower, upper), 0).max(axis=1)[:, None]

    steps = _POINTS_IN_A_CELL * cells

    def mean_cdf(low: Array, high: Array) -> Array:
        low, high = ((x - start) / (end - start) * steps for x in (low, high))
        return mean_of_ramps(low, high, weight, steps)

    with np.errstate(all="ignore"):
        expected = mean_cdf(entry, ceiling)
        seen = mean_cdf(lower, upper)
        miss = seen - expected
        cvm = np.diff(expected, axis=1, prepend=0) * miss**2
        ad = np.where(expected * (1 - expected) > 1e-12, cvm / (expected * (1 - expected)), 0)
        edges = slice(_POINTS_IN_A_CELL - 1, None, _POINTS_IN_A_CELL)
        chi2 = _pearson(expected[:, edges], seen[:, edges])
    return np.array([np.abs(miss).max(axis=1), ad.sum(axis=1), cvm.sum(axis=1), chi2])


def mean_of_ramps(low: Array, high: Array, weight: Array, steps: int) -> Array:
    """Average, at 1 to `steps`, ramps that each rise from 0 at `low` to 1 at `high`.

    It adds up what each ramp gains at each step, so its cost does not grow with the steps.
    """
    low, high, weight = np.broadcast_arrays(low, high, weight)
    is_lost = ~np.isfinite(low + high)
    low, high = (np.where(is_lost, 0, x) for x in (low, high))
    first, top = (np.ceil(x).clip(0, steps + 1) for x in (low, high))
    top = np.maximum(top, first)
    slope = np.where(top > first, weight / (high - low), 0)
    lines = np.arange(len(low))[:, None] * (steps + 3)

    def so_far(*gains: tuple[Array, Array]) -> Array:
        size = len(low) * (steps + 3)
        total = sum(
            np.bincount((lines + at).astype(int).ravel(), x.ravel(), size) for at, x in gains
        )
        return np.cumsum(np.reshape(total, (len(low), -1)), axis=1)

    # A ramp with no whole step inside it may be very steep, so its slope is never added up.
    whole = np.where(top > first + 1, slope, 0)
    rising = so_far((first + 1, whole), (np.maximum(top, first + 1), -whole))
    ends = so_far((first, slope * (first - low)), (top, weight - slope * (top - 1 - low)))
    mean = (ends + np.cumsum(rising, axis=1))[:, 1 : steps + 1]
    return np.where((is_lost & (weight > 0)).any(axis=1, keepdims=True), np.nan, mean)


def _pearson(fitted: Array, empirical: Array) -> Array:
    expected, seen = (np.diff(x, axis=1, prepend=0, append=1) for x in (fitted, empirical))
    return np.asarray(np.where(expected > 1e-15, (seen - expected) ** 2 / expected, 0).sum(axis=1))
