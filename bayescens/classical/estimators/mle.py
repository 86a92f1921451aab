"""Maximum likelihood, by Newton's method on the graph's own derivatives.

It solves the likelihood equations of all four papers, such as equations 5 and 6 of Helu (2015).
"""

from bayescens.classical.estimators import amle, em
from bayescens.classical.estimators.base import Definition
from bayescens.data.batch import Batch
from bayescens.likelihood.log_likelihood import log_likelihood
from bayescens.model.model import Model
from bayescens.search.highest_maximum import optimize
from bayescens.search.shifted_exponential import ShiftedExponential
from bayescens.search.solution import Solution
from bayescens.support.arguments import as_choice

SOLVERS = ("newton", "em")


def solve(model: Model, batch: Batch, *, solver: str = "newton") -> Solution:
    """Maximize the likelihood of each sample."""
    if as_choice(solver, SOLVERS, "solver") == "em":
        return em.solve(model, batch)
    if form := ShiftedExponential.of(model, batch):
        return form.mle(model, batch)
    return optimize(log_likelihood(model, batch), model, batch, amle.as_start(model, batch))


DEFINITION = Definition("mle", "Maximum likelihood (MLE)", solve, reaches_mle=True)
