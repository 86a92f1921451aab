"""Jeffreys' prior: the root of the determinant of the scheme's expected information.

That is the mean of the graph's Hessian over replays of the test. It is found at points a standard
error around the MLE, from the same random numbers, and its logarithm is interpolated by a
quadratic, whose bend fades far out. So it serves any scheme and any model. For a location-scale
family whose test stops on failures, the result is exact.
"""

from collections.abc import Iterator

import numpy as np

from bayescens.bayes.approximations.differences import derivatives_from, stencil
from bayescens.bayes.approximations.problem import Values
from bayescens.classical.batch_estimates import BatchEstimates
from bayescens.likelihood.log_likelihood import log_likelihood
from bayescens.schemes.base import Scheme
from bayescens.schemes.causes import with_drawn_modes
from bayescens.support.arguments import Array

JEFFREYS = "jeffreys"
_ROWS_AT_A_POINT = 100_000
_FEWEST_REPLAYS = 4
# So many standard errors from the MLE, the bend gives way to a straight line.
_REACH = 6.0


def log_density(
    mle: BatchEstimates, scheme: Scheme, each: Iterator[tuple[int, np.random.Generator]]
) -> Values:
    """Give the log prior of the coordinates: NaN for a sample with no MLE inside their range."""
    k, n = mle.solution.point.shape
    heights = np.full((stencil(k).shape[1], n), np.nan)
    whitening = np.full((n, k, k), np.nan)
    for sample, rng in each:
        if mle.is_interior[sample]:
            root = mle.root_covariance[:, :, sample]
            points = mle.solution.point[:, [sample]] + root @ stencil(k)
            heights[:, sample] = _heights(mle, scheme, points, int(rng.integers(2**63)))
            whitening[sample] = np.linalg.inv(root)
    _, slopes, bends = derivatives_from(heights, k)

    def density(points: Array, samples: Array) -> Array:
        away = np.moveaxis(points, 0, -1) - mle.solution.point.T[samples]
        z = np.einsum("pij,...pj->...pi", whitening[samples], away)
        bend = np.einsum("...pi,ijp,...pj->...p", z, bends[..., samples], z) / 2
        fading = (1 + ((z**2).sum(axis=-1) / _REACH**2) ** 2) ** -0.25
        return np.asarray((z * slopes.T[samples]).sum(axis=-1) + bend * fading)

    return density


def _heights(mle: BatchEstimates, scheme: Scheme, points: Array, seed: int) -> Array:
    """Give half the log determinant of the expected information at each point."""
    model = mle.model
    rows = scheme._typical_rows(model.laws(points[:, -1]))
    size = max(int(_ROWS_AT_A_POINT / max(rows, 1)), _FEWEST_REPLAYS)
    heights = []
    for point in points.T:
        rng = np.random.default_rng(seed)
        laws = scheme._laws_of_runs(model.laws(point), size, rng)
        batch = scheme._replay(laws, size, rng)
        batch = with_drawn_modes(batch, laws, rng) if batch.causes is None else batch
        hessians = log_likelihood(model, batch)(point[:, None] * np.ones(size)).hessian
        sign, log_det = np.linalg.slogdet(-hessians.mean(axis=2))
        heights.append(log_det / 2 if sign > 0 else np.nan)
    return np.array(heights)
