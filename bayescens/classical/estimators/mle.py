"""Maximum likelihood, by Newton's method on the graph's own derivatives.

It solves the likelihood equations of all four papers, such as equations 5 and 6 of Helu (2015).
"""

from bayescens.classical.estimators import amle, em
from bayescens.classical.estimators.base import Definition
from bayescens.data.batch import Batch
from bayescens.model.model import Model
from bayescens.search.maximum_likelihood import maximum_likelihood
from bayescens.search.solution import Solution
from bayescens.support.arguments import as_choice

SOLVERS = ("newton", "em")


def solve(model: Model, batch: Batch, *, solver: str = "newton") -> Solution:
    """Maximize the likelihood of each sample."""
    if as_choice(solver, SOLVERS, "solver") == "em":
        return em.solve(model, batch)
    return maximum_likelihood(model, batch, amle.as_start(model, batch))


DEFINITION = Definition("mle", "Maximum likelihood (MLE)", solve, reaches_mle=True)
