"""Leave-one-out cross-validation by Pareto-smoothed importance sampling, one unit at a time."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from bayescens.bayes.arviz_versions import az, smoothed_weights
from bayescens.bayes.draws import Draws
from bayescens.data.batch import Batch, pieces
from bayescens.data.checks import Array
from bayescens.data.display import html_table
from bayescens.data.life_data import merged
from bayescens.likelihood.log_likelihood import pointwise
from bayescens.progress import PATIENCE, progress
from bayescens.results.result import as_warnings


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
        How much each distinct row sways the fit by itself.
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
    notes: list[str]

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
        sizes = [az.ess(x, method="mean") for x in draws.by_chain(draws.params).values()]
    share = float(np.mean(sizes)) / (chains * length)
    return share if 0 < share < np.inf else 1.0


def _of_rows(draws: Draws, rows: Batch, efficiency: float, times_alone: bool) -> list[Array]:
    """Give each row's log predictive density without it and with it, and its Pareto k."""
    values = pointwise(draws.model, rows, draws.points).value.T
    predicted = values
    if times_alone and draws.model.family.modes:
        predicted = pointwise(draws.model, replace(rows, causes=None), draws.points).value.T
    within = logsumexp(predicted, axis=1) - np.log(values.shape[1])
    elpd = within.copy()
    k = np.zeros(rows.width)
    # A unit whose probability is the same in every draw needs no weights, and has no tail.
    if len(varies := np.flatnonzero(np.ptp(values, axis=1) > 1e-8)):
        with np.errstate(all="ignore"):
            weights, k[varies] = smoothed_weights(values[varies], efficiency)
        elpd[varies] = logsumexp(weights + predicted[varies], axis=1)
    return [elpd, within, k]


def leave_one_out(draws: Draws, times_alone: bool = False) -> Loo:
    """Weight the draws to take out one unit of each distinct row.

    With `times_alone`, what is predicted leaves out the mode, as it does under a plain family.
    """
    rows = merged(draws.data)
    frame = rows.to_frame()
    batch, n_draws = Batch.from_data(rows, np.arange(len(frame))), draws.points.shape[1]
    efficiency = _efficiency(draws)
    found = np.zeros((3, len(frame)))
    with progress("Leaving out", len(frame), after=PATIENCE) as advance:
        for part in pieces(len(frame), n_draws):
            found[:, part] = _of_rows(draws, batch.columns(part), efficiency, times_alone)
            advance(len(part))
    elpd, within, k = found

    good_k, notes = float(min(1 - 1 / np.log10(n_draws), 0.7)), []
    if (bad := ~(k <= good_k)).any():
        notes.append(
            f"The LOO estimate is unreliable for {bad.sum()} of {len(k)} distinct rows (Pareto k "
            f"above {good_k:.2f}; the worst has lower = {rows.lower[np.argmax(k)]:g}). Each sways "
            "the fit by itself. See loo.pointwise, and check those rows or try another family."
        )
    total, error = total_and_error(elpd, rows.count)
    table = frame.assign(elpd=elpd, pareto_k=k)
    return Loo(total, error, float(within @ rows.count) - total, table, good_k, notes)
