"""Median-rank regression, as engineers' tools do it.

Each failure has Johnson's adjusted rank j, and Benard's position (j - 0.3) / (N + 0.4). Log time is
regressed on the standard law's quantile at that position.
"""

import numpy as np

from bayescens.classical.estimators.base import Definition
from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind
from bayescens.data.ranks import adjusted_ranks, require_ranked, untied
from bayescens.model.model import Model
from bayescens.model.paper import Paper
from bayescens.model.requirements import require_paper
from bayescens.search.highest_maximum import search_by_likelihood
from bayescens.search.solution import Solution
from bayescens.support.arguments import Array


def solve(model: Model, batch: Batch) -> Solution:
    """Fit the line of each sample."""
    paper = require_paper(model, "Median-rank regression")
    require_ranked(batch, "Median-rank regression")
    return search_by_likelihood(lambda rows, extra: _line(paper, rows, extra), model, untied(batch))


def _line(paper: Paper, batch: Batch, extra: Array | None) -> Array:
    exact = batch.kind == Kind.EXACT
    units = batch.count.sum(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        positions = (adjusted_ranks(batch)[:, exact] - 0.3) / (units + 0.4)
        standard = paper.laws(paper.standard_point(extra)[:, :, None])
        weight = batch.count[:, exact] / batch.count[:, exact].sum(axis=1, keepdims=True)
        z = np.where(weight > 0, standard._log_quantile(np.log(-np.log1p(-positions))), 0)
        y = batch.log_time[:, exact]
        z_mean = (weight * z).sum(axis=1)
        y_mean = (weight * y).sum(axis=1)
        spread = np.ones(len(y))
        if paper.slope is not None:
            centered = z - z_mean[:, None]
            together = (weight * centered * (y - y_mean[:, None])).sum(axis=1)
            # Failures all at one time give no line.
            spread = np.where(
                together > 1e-14, together / (weight * centered**2).sum(axis=1), np.nan
            )
        return paper.line(extra, 1 / spread, y_mean - spread * z_mean)


DEFINITION = Definition("mrr", "Median-rank regression (MRR)", solve, is_compared=False)
