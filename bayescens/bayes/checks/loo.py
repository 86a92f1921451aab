"""Leave-one-out cross-validation by Pareto-smoothed importance sampling, one unit at a time."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from bayescens.bayes.arviz_versions import smoothed_weights
from bayescens.bayes.draws import Draws
from bayescens.bayes.sampling.effective_size import effective_size, halves
from bayescens.data.batch import Batch, pieces
from bayescens.data.life_data import merged
from bayescens.likelihood.log_likelihood import pointwise
from bayescens.support.arguments import Array
from bayescens.support.display import html_table
from bayescens.support.notes import Note, as_warnings
from bayescens.support.progress import PATIENCE, progress

# A row is calm if its log-likelihood has a posterior standard deviation below this.
_CALM = 0.1
_FEWEST_CALM = 1000
_TRIAL_ROWS = 100
# The error that calm rows may bring to the total, as a share of its Monte Carlo error.
_TOLERANCE = 0.5
# No draw sways a score if none has this share of all the weight beyond an even share.
_SLIGHT_WEIGHT = 0.0025


@dataclass(frozen=True, eq=False, repr=False)
class Loo:
    """How well a model predicts a unit that is left out, from `Fit.loo`.

    Attributes
    ----------
    elpd : float
        The expected log predictive density, added over units. Higher is better.
    se : float
        The standard error of `elpd`.
    p_loo : float
        The effective number of parameters.
    pointwise : DataFrame
        Each distinct row with its `count`, the `elpd` of one of its units, and its `pareto_k`.
    pareto_k : ndarray
        How much each distinct row sways the fit by itself. It is 0 for a row whose weights are
        too even for their tail to matter. For an average it is the largest among the fits.
    good_k : float
        Above this `pareto_k`, a row's estimate is unreliable.
    notes : list of str
        The warnings that came with it.
    """

    elpd: float
    se: float
    p_loo: float
    pointwise: pd.DataFrame
    good_k: float
    notes: list[Note]

    @property
    def pareto_k(self) -> Array:
        """The Pareto diagnostic of each distinct row."""
        return self.pointwise["pareto_k"].to_numpy()

    def __repr__(self) -> str:
        return (
            f"Loo(elpd={self.elpd:.2f}, se={self.se:.2f}, p_loo={self.p_loo:.2f}, "
            f"largest pareto_k={self.pareto_k.max():.2f})"
        )

    def _repr_html_(self) -> str:
        values = {
            "elpd": self.elpd,
            "se": self.se,
            "p_loo": self.p_loo,
            "largest pareto_k": self.pareto_k.max(),
        }
        table = pd.DataFrame({"value": values}).round(2)
        return html_table("Leave-one-out cross-validation", table, *as_warnings(self.notes))


def total_and_error(values: Array, count: Array) -> tuple[float, float]:
    """Add values over units, and give the standard error of the sum."""
    total = float(values @ count)
    return total, float(np.sqrt((values - total / count.sum()) ** 2 @ count))


def _efficiency(draws: Draws) -> float:
    """Give the effective share of the draws, as ``az.loo`` takes it."""
    chains, length = draws.shape
    if chains == 1:
        return 1.0
    with np.errstate(all="ignore"):
        sizes = [effective_size(halves(x)) for x in draws.by_chain(draws.params).values()]
    share = float(np.mean(sizes)) / (chains * length)
    return share if 0 < share < np.inf else 1.0


def _log_likelihoods(draws: Draws, rows: Batch, points: Array, times_alone: bool) -> list[Array]:
    """Give each row's log-likelihood at the points, and that of what is predicted."""
    values = pointwise(draws.model, rows, points).value.T
    if times_alone and draws.model.family._modes:
        return [values, pointwise(draws.model, replace(rows, causes=None), points).value.T]
    return [values, values]


def _good_k(n_draws: int) -> float:
    return float(min(1 - 1 / np.log10(n_draws), 0.7))


def _weights(values: Array, efficiency: float) -> tuple[Array, Array]:
    """Give the log weights that take out a unit of each row, and their Pareto k.

    Pareto's k measures the shape of the weights' tail, and not its size. A young survivor's
    weights are all but equal, and what little they differ by has a very long tail.
    """
    n_draws = values.shape[1]
    with np.errstate(all="ignore"):
        weights, k = smoothed_weights(values, efficiency)
        raw = -values - logsumexp(-values, axis=1, keepdims=True)
    is_even = np.exp(raw.max(axis=1)) < 1 / n_draws + _SLIGHT_WEIGHT
    weights = np.where(is_even[:, None] & np.isnan(weights), raw, weights)
    return weights, np.where(is_even & ~(k <= _good_k(n_draws)), 0.0, k)


def _of_rows(draws: Draws, rows: Batch, efficiency: float, times_alone: bool) -> list[Array]:
    """Give each row's log predictive density without it and with it, and its Pareto k."""
    values, predicted = _log_likelihoods(draws, rows, draws.points, times_alone)
    within = logsumexp(predicted, axis=1) - np.log(values.shape[1])
    elpd = within.copy()
    k = np.zeros(rows.width)
    # A unit whose probability is the same in every draw needs no weights, and has no tail.
    if len(varies := np.flatnonzero(np.ptp(values, axis=1) > 1e-8)):
        weights, k[varies] = _weights(values[varies], efficiency)
        elpd[varies] = logsumexp(weights + predicted[varies], axis=1)
    return [elpd, within, k]


def _from_moments(draws: Draws, rows: Batch, times_alone: bool) -> tuple[Array, Array]:
    """Give what `_of_rows` does, as if each row's log-likelihood were normal, and its variance.

    The moments are taken at 2k points that have the mean and the covariance of all the draws.
    """
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(draws.points, bias=True)))
    moves = axes * np.sqrt(len(axes) * variances.clip(min=0))
    points = draws.points.mean(axis=1, keepdims=True) + np.hstack([moves, -moves])
    found, variance = np.zeros((3, rows.width)), np.zeros(rows.width)
    for part in pieces(rows.width, points.shape[1]):
        values, predicted = _log_likelihoods(draws, rows.columns(part), points, times_alone)
        with np.errstate(invalid="ignore"):
            within = predicted.mean(axis=1) + predicted.var(axis=1) / 2
            pull = ((values - values.mean(axis=1, keepdims=True)) * predicted).mean(axis=1)
            found[:2, part], variance[part] = (within - pull, within), values.var(axis=1)
    return found, variance


def _of_calm_rows(draws: Draws, rows: Batch, efficiency: float, times_alone: bool) -> Array:
    """Give what `_of_rows` does for calm rows, if a trial on some bears it out. Else NaN."""
    unknown = np.full((3, rows.width), np.nan)
    size, n_draws = draws.points.shape
    if rows.width < _FEWEST_CALM or 10 * size > n_draws:
        return unknown
    found, variance = _from_moments(draws, rows, times_alone)
    # Rows of many units multiply any error.
    if len(calm := np.flatnonzero(variance * rows.count[0] < _CALM**2)) < _FEWEST_CALM:
        return unknown
    ordered = calm[np.argsort(variance[calm])]
    trial = ordered[(2 * np.arange(_TRIAL_ROWS) + 1) * len(calm) // (2 * _TRIAL_ROWS)]
    exact = _of_rows(draws, rows.columns(trial), efficiency, times_alone)[0]
    error = np.abs(exact - found[0, trial]) @ rows.count[0, trial] * len(calm) / _TRIAL_ROWS
    if error < _TOLERANCE * np.sqrt(np.nansum(variance * rows.count[0]) / (efficiency * n_draws)):
        unknown[:, calm] = found[:, calm]
    return unknown


def _of_all_rows(draws: Draws, rows: Batch, times_alone: bool) -> Array:
    """Give what `_of_rows` does, for any number of rows, and for an average too."""
    if draws.mixed_from:
        return _of_mixture(draws.mixed_from, rows, times_alone)
    efficiency = _efficiency(draws)
    found = _of_calm_rows(draws, rows, efficiency, times_alone)
    rest = np.flatnonzero(np.isnan(found[0]))
    with progress("Leaving out", len(rest), after=PATIENCE) as advance:
        for part in (rest[piece] for piece in pieces(len(rest), draws.points.shape[1])):
            found[:, part] = _of_rows(draws, rows.columns(part), efficiency, times_alone)
            advance(len(part))
    return found


def _of_mixture(parts: tuple[tuple[float, Draws], ...], rows: Batch, times_alone: bool) -> Array:
    """Mix the fits' own densities. To weight the mixed draws would shift the fits' shares too."""
    times_alone = times_alone or not all(draws.model.family._modes for _, draws in parts)
    found = np.array([_of_all_rows(draws, rows, times_alone) for _, draws in parts])
    log_shares = np.log([share for share, _ in parts])[:, None, None]
    return np.vstack([logsumexp(found[:, :2] + log_shares, axis=0), found[:, 2].max(axis=0)])


def _fewest_draws(draws: Draws) -> int:
    return min((_fewest_draws(x) for _, x in draws.mixed_from), default=draws.points.shape[1])


def leave_one_out(draws: Draws, times_alone: bool = False) -> Loo:
    """Weight the draws to take out one unit of each distinct row.

    With `times_alone`, what is predicted leaves out the mode, as it does under a plain family.
    """
    rows = merged(draws.data)
    frame = rows.to_frame()
    batch = Batch.from_data(rows, np.arange(len(frame)))
    elpd, within, k = _of_all_rows(draws, batch, times_alone)

    good_k, notes = _good_k(_fewest_draws(draws)), []
    if (bad := ~(k <= good_k)).any():
        notes.append(
            Note(
                "unreliable-loo",
                f"The LOO estimate is unreliable for {bad.sum()} of {len(k)} distinct rows "
                f"(Pareto k above {good_k:.2f}; the worst has lower = "
                f"{rows.lower[np.argmax(k)]:g}). Each sways the fit by itself.",
                "See loo.pointwise, and check those rows or try another family.",
            )
        )
    total, error = total_and_error(elpd, rows.count)
    table = frame.assign(elpd=elpd, pareto_k=k)
    return Loo(total, error, float(within @ rows.count) - total, table, good_k, notes)
