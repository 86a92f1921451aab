"""Lindley's (1980) approximation, an expansion about the MLE.

With L the log-likelihood, r the log prior, s the inverse of -L'', and sums over repeated indices,

    E u = u + (u_ij + 2 u_i r_j) s_ij / 2 + L_ijk s_ij s_kl u_l / 2.

The correction is the term in 1 / n of the exact expectation, so it is the same number in any
parameters whose prior carries its Jacobian. It is computed in the coordinates, where L'' is the
graph's, and equals what the named parameters give. L_ijk is a central difference of that L''.
"""

import numpy as np

from bayescens.bayes.approximations.expansion import Expansion
from bayescens.bayes.approximations.problem import STEP, Asked, Found, Problem, status_of
from bayescens.search.newton import cholesky, inverse
from bayescens.search.solution import Status


def solve(problem: Problem, asked: Asked) -> Found:
    """Expand each sample that has an MLE inside the parameters' range."""
    mle = problem.mle
    point, samples = mle.solution.point, np.arange(len(mle.batch))
    # The search's curvature is from before its last step.
    root = cholesky(inverse(-mle.likelihood(point, samples).hessian))
    pull = problem.log_prior(point, samples, order=1).gradient
    for direction in np.moveaxis(root, 1, 0):
        ahead, behind = (mle.likelihood(point + x * direction, samples) for x in (STEP, -STEP))
        pull = pull + ((ahead.hessian - behind.hessian) * direction).sum(axis=1) / (4 * STEP)
    expansion = Expansion.about(problem.model, asked, point, root)
    along = (root * pull[:, None]).sum(axis=0)
    shift = expansion.bend / 2 + (expansion.slopes * along[..., None]).sum(axis=0)
    statuses = mle.statuses
    status = np.where(
        statuses == Status.CONVERGED, status_of(np.isfinite(root.sum(axis=(0, 1)))), statuses
    )
    return Found(expansion.estimate(asked.loss, shift), status)
