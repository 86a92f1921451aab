"""Approximate maximum likelihood: each row's score, made linear about its expected position.

Helu (2015), equations 16 to 22. They expand the score to first order, and 20 to 22 solve the
quadratic that results. Here the coefficients are derivatives of the graph.
"""

from functools import lru_cache

import numpy as np

from bayescens.classical.estimators.base import Definition, Published
from bayescens.data.batch import Batch, SharedRows
from bayescens.data.life_data import Kind
from bayescens.data.ranks import is_ranked, require_ranked, untied
from bayescens.families.laws.inverse_weibull import InverseWeibull
from bayescens.families.laws.weibull import Weibull
from bayescens.likelihood.log_likelihood import one_law, pointwise
from bayescens.model.model import Model
from bayescens.model.requirements import require_paper
from bayescens.model.transform import Transform
from bayescens.search.highest_maximum import search_by_likelihood
from bayescens.search.solution import Solution
from bayescens.support.arguments import Array
from bayescens.support.errors import EstimationError
from bayescens.support.notes import Note


def solve(model: Model, batch: Batch) -> Solution:
    """Solve the linearized likelihood equations of each sample."""
    require_paper(model, "The AMLE")
    require_ranked(batch, "The AMLE")
    return search_by_likelihood(
        lambda rows, extra: _linearized_fit(model, rows, rows.log_time, extra), model, untied(batch)
    )


def as_start(model: Model, batch: Batch) -> Array | None:
    """Give the AMLE to start a search, where many samples share its coefficients."""
    shared = len(batch) > 1 and len(batch.count) == 1 and is_ranked(batch)
    if not shared or model.paper is None or model.paper.time.is_linked or model.search_plan.scan:
        return None
    point = _linearized_fit(model, batch, batch.log_time, None)
    return point if np.isfinite(point).all() else None


def _linearized_fit(model: Model, batch: Batch, y: Array, extra: Array | None) -> Array:
    """Solve equations 20 to 22 for log times `y`."""
    paper = require_paper(model, "The AMLE")
    with np.errstate(all="ignore"):
        if len(batch) > 1 and extra is None and (layout := batch.layout):
            intercept, weight = _shared_expansion(Model(one_law(model)), layout)
        else:
            intercept, weight = _expansion(model, batch, extra)
        center = _dot(weight, y) / weight.sum(axis=1)
        spread = np.ones(len(y))
        if paper.slope is not None:
            offset = y - center[:, None]
            m = batch.count[:, batch.kind == Kind.EXACT].sum(axis=1)
            a = _dot(intercept, offset)
            b = -_dot(weight, offset * offset)
            spread = -2 * b / (a + np.sqrt(a * a - 4 * m * b))
        location = center - spread * intercept.sum(axis=1) / weight.sum(axis=1)
        return paper.line(extra, 1 / spread, location)


@lru_cache(maxsize=8)
def _shared_expansion(model: Model, layout: SharedRows) -> tuple[Array, Array]:
    """Give `_expansion` once for all the blocks of a study, which differ only in their times."""
    return _expansion(model, layout.rows(), None)


def _expansion(model: Model, batch: Batch, extra: Array | None) -> tuple[Array, Array]:
    """Give each row's score in z as about ``intercept - weight * z``."""
    paper = require_paper(model, "The AMLE")
    z = paper.standard_scores(batch, extra)
    expected = Batch(np.exp(z), np.ones((1, batch.width)), batch.kind, batch.attached)
    expected.__dict__["log_time"] = z  # a standard score may be too large to exponentiate
    found = pointwise(model, expected, paper.standard_point(extra), order=2)
    used = batch.count > 0
    # Raising the location lowers z.
    power = paper.power(1.0)
    weight = (
        np.where(used, -found.hessian[paper.location, paper.location] * batch.count, 0) * power**2
    )
    score = found.gradient[paper.location] * batch.count * power
    intercept = np.where(used, weight * z - score, 0)
    return intercept, weight


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("ij,ij->i", *np.broadcast_arrays(a, b))


def solve_as_published(model: Model, batch: Batch) -> Solution:
    """Apply the equations to y = -log x, in the order of ascending x."""
    if not isinstance(model.transform.stated_family, InverseWeibull):
        raise EstimationError(
            f"The published AMLE is for the inverse Weibull, not for {model!r}. "
            "Leave out as_published."
        )
    require_ranked(batch, "The AMLE")
    batch = untied(batch)
    # The reciprocal of an inverse Weibull life is a Weibull life.
    point = _linearized_fit(Model(Transform(Weibull())), batch, -batch.log_time, None)
    point[require_paper(model, "The AMLE").location] *= -1
    return Solution.of(point)


_CAUTION = Note(
    "as-published",
    "The AMLE as published takes y = -log x, which turns right censoring into left "
    "censoring, and then treats it as right censoring. It is inconsistent: more data do not "
    "bring it to the truth. Use it only to compare with Helu (2015).",
)
DEFINITION = Definition(
    "amle",
    "Approximate MLE (AMLE)",
    solve,
    Published(solve_as_published, _CAUTION),
)
