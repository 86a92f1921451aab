"""Approximate maximum likelihood: each row's score, made linear about its expected position."""

import numpy as np

from bayescens.classical.ranks import require_ranked, untied
from bayescens.classical.search import search_by_likelihood
from bayescens.classical.solution import Solution
from bayescens.classical.start import line_point, standard_point, standard_scores
from bayescens.data.batch import Batch
from bayescens.data.checks import Array
from bayescens.data.errors import EstimationError
from bayescens.data.life_data import Kind
from bayescens.families.base import Family
from bayescens.families.location_scale import LogLocationScale
from bayescens.likelihood.objective import pointwise


def solve(family: Family, batch: Batch) -> Solution:
    """Solve the linearized likelihood equations of each sample."""
    if not isinstance(family, LogLocationScale):
        raise EstimationError(
            f"The AMLE needs a family that is location-scale in log time, which {family!r} is not "
            'known to be. Use method="mle".'
        )
    require_ranked(batch, "The AMLE")
    return search_by_likelihood(
        lambda rows, extra: closed_form(family, rows, rows.log_time, extra), family, untied(batch)
    )


def closed_form(family: LogLocationScale, batch: Batch, y: Array, extra: Array | None) -> Array:
    """Solve Helu's equations 20 to 22 for log times `y`, with coefficients from the graph."""
    with np.errstate(all="ignore"):
        z = standard_scores(family, batch, extra)
        expected = Batch(np.exp(z), np.ones((1, batch.width)), batch.kind, batch.attached)
        expected.__dict__["log_time"] = z  # a standard score may be too large to exponentiate
        found = pointwise(family, expected, standard_point(family, extra), order=2)
        # Raising the location lowers z, so the score in z is about intercept - weight * z.
        used = batch.count > 0
        weight = np.where(used, -found.hessian[-1, -1] * batch.count, 0)
        intercept = np.where(used, -found.gradient[-1] * batch.count + weight * z, 0)

        center = (weight * y).sum(axis=1) / weight.sum(axis=1)
        spread = np.ones(len(y))
        if family.has_power:
            offset = y - center[:, None]
            m = batch.count[:, batch.kind == Kind.EXACT].sum(axis=1)
            a, b = (intercept * offset).sum(axis=1), -(weight * offset**2).sum(axis=1)
            spread = -2 * b / (a + np.sqrt(a * a - 4 * m * b))
        location = center - spread * intercept.sum(axis=1) / weight.sum(axis=1)
        return line_point(family, extra, 1 / spread, location)
