"""Laplace's approximation: the posterior as a normal law about its mode in the named parameters.

A quantity g is taken as normal, about its value at the mode, with the variance g' s g, where s is
the inverse of the log posterior's negative Hessian. Its error is of order 1 / n.
"""

import numpy as np

from bayescens.bayes.approximations.expansion import Expansion
from bayescens.bayes.approximations.problem import Asked, Found, Problem, status_of
from bayescens.bayes.losses import Linex
from bayescens.results.tails import normal_quantiles
from bayescens.search.newton import cholesky, inverse


def solve(problem: Problem, asked: Asked) -> Found:
    """Find each sample's mode."""
    mode = problem.peak()
    root = cholesky(inverse(-mode.hessian))
    expansion = Expansion.about(problem.model, asked, mode.point, root)
    estimate = expansion.estimate(asked.loss, 0.0)
    if isinstance(asked.loss, Linex):  # which a normal law has in closed form
        estimate = expansion.value - asked.loss.a * expansion.variance / 2
    z = normal_quantiles(asked.tails)[:, None, None]
    ends = expansion.value + z * np.sqrt(expansion.variance)
    return Found(estimate, status_of(mode.converged), ends)
