"""The maximum of a model's likelihood, which is the MLE and also where default priors are sized."""

from collections.abc import Callable

import numpy as np

from bayescens.data.batch import Batch
from bayescens.likelihood.log_likelihood import log_likelihood
from bayescens.model.model import Model
from bayescens.search.highest_maximum import optimize
from bayescens.search.shifted_exponential import ShiftedExponential
from bayescens.search.solution import Solution, Status, screen
from bayescens.support.arguments import Array


def maximum_likelihood(model: Model, batch: Batch, start: Array | None = None) -> Solution:
    """Give the highest maximum for each sample."""
    if form := ShiftedExponential.of(model, batch):
        return form.mle(model, batch)
    return optimize(log_likelihood(model, batch), model, batch, start)


def where_possible(
    solve: Callable[[Model, Batch], Solution], model: Model, batch: Batch
) -> Solution:
    """Solve the samples that may have a solution, and give the others their reason for none."""
    status = screen(model, batch)
    usable = np.flatnonzero(status == Status.CONVERGED.value)
    if len(usable) == len(batch):
        return solve(model, batch)
    if not len(usable):
        return Solution(np.full((model.size, len(batch)), np.nan), status)
    return solve(model, batch.take(usable)).within(status)
