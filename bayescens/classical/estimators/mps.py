"""The maximum product of spacings, of Cheng and Amin (1983).

Each failure's density gives way to the probability between it and the failure before, and one more
factor is the probability beyond the last. A tied failure keeps its density, and survivors and all
other rows count as in the likelihood.
"""

import numpy as np

from bayescens.classical.estimators.base import Definition
from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind
from bayescens.data.ranks import require_ranked
from bayescens.likelihood.graph import LIFE, Terms, terms_of
from bayescens.likelihood.log_likelihood import one_law
from bayescens.likelihood.objective import summed
from bayescens.model.model import Model
from bayescens.search.highest_maximum import optimize
from bayescens.search.solution import Solution


def solve(model: Model, batch: Batch) -> Solution:
    """Maximize the product of each sample."""
    require_ranked(batch, "The product of spacings")
    others = [terms for terms in terms_of(batch) if terms.kind != Kind.EXACT]
    product = summed(LIFE, one_law(model), [*_spacings(batch), *others])
    found = optimize(product, model, batch)
    return Solution(found.point, found.status)


def _spacings(batch: Batch) -> list[Terms]:
    columns = np.flatnonzero(batch.kind == Kind.EXACT)
    y, count = np.broadcast_arrays(batch.log_time[:, columns], batch.count[:, columns])
    so_far = np.maximum.accumulate(np.where(count > 0, y, -np.inf), axis=1)
    before = np.pad(so_far[:, :-1], ((0, 0), (1, 0)), constant_values=-np.inf)
    is_new = (count > 0) & (y > before)
    is_first = is_new & np.isinf(before)
    first = np.where(is_first, y, np.inf).min(axis=1, keepdims=True)
    last = so_far.max(axis=1, keepdims=True)
    once = np.ones((1, 1))
    terms = [
        Terms(Kind.LEFT, [first], once, columns[:1]),
        Terms(Kind.INTERVAL, [before, y], 1.0 * (is_new & ~is_first), columns),
        Terms(Kind.RIGHT, [last], once, columns[:1]),
        Terms(Kind.EXACT, [y], count - is_new, columns),
    ]
    return [one for one in terms if one.weight.any()]


DEFINITION = Definition(
    "mps", "Maximum product of spacings (MPS)", solve, is_compared=False, takes_any_law=True
)
