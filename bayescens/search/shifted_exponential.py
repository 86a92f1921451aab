"""The two-parameter exponential: a threshold, and beyond it a constant hazard.

Its density at the threshold is finite, so its likelihood has no spike. It rises with the threshold
up to the first failure, which is that parameter's MLE. The scale's is the time on test since then,
over the number of failures.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind
from bayescens.families import curves
from bayescens.likelihood.log_likelihood import log_likelihood
from bayescens.model.kinds.threshold import MARGIN
from bayescens.model.model import Model
from bayescens.search.newton import maximize
from bayescens.search.solution import Solution
from bayescens.support.arguments import Array

# The coordinates and the log times at which a law is tried for a constant hazard.
_TRIALS = np.array([0.0, 1.0, 2.0])


class ShiftedExponential(NamedTuple):
    """How a model writes that law: its log scale is `offset` plus `slope` times a coordinate."""

    offset: float
    slope: float

    @classmethod
    def of(cls, model: Model, batch: Batch) -> ShiftedExponential | None:
        """Recognize the law by its hazard, in whatever form, if all failures have exact times."""
        plan = model.search_plan
        if not plan.bounds_its_own_parameter or plan.scanned != (0,):
            return None
        if model.size != 2 or model.covariates or not _has_exact_failures(batch):
            return None
        beyond = plan.inner[0].transform.core.laws(_TRIALS[None, :, None])
        log_scales = _TRIALS - beyond._curve(curves.log_cumulative_hazard, _TRIALS)
        form = cls(log_scales[0, 0], log_scales[1, 0] - log_scales[0, 0])
        expected = form.offset + form.slope * _TRIALS[:, None]
        return form if np.allclose(log_scales, expected, rtol=0, atol=1e-8) else None

    def points(self, threshold: Array, scale: Array) -> Array:
        """Give the model's points for these values."""
        with np.errstate(divide="ignore"):
            return np.array([np.log(threshold), (np.log(scale) - self.offset) / self.slope])

    def mle(self, model: Model, batch: Batch) -> Solution:
        """Give each sample's. The likelihood has a corner there, and so no Hessian."""
        first = first_failure(batch)
        scale = time_on_test(batch, first) / batch.failures.sum(axis=1)
        points = self.points(first * (1 - MARGIN), scale)
        if is_cut_above(batch):  # the scale then has no closed form, and may have no maximum
            samples = np.arange(len(batch))
            top = maximize(log_likelihood(model, batch), points, samples, held=(0,))
            points = np.where(top.converged, top.point, np.nan)
        return Solution.of(points)


def is_cut_above(batch: Batch) -> bool:
    """Tell whether any row is truncated on the right, which leaves the law no pivots."""
    return batch.right_truncation is not None and bool(np.isfinite(batch.right_truncation).any())


def _has_exact_failures(batch: Batch) -> bool:
    return not (batch.failures * (batch.kind != Kind.EXACT)).any()


def first_failure(batch: Batch) -> Array:
    """Give each sample's time of it."""
    return np.asarray(np.where(batch.failures > 0, batch.time, np.inf).min(axis=1))


def time_on_test(batch: Batch, since: Array) -> Array:
    """Add up the time for which each sample's units were watched beyond its age in `since`."""
    entry = 0.0 if batch.left_truncation is None else batch.left_truncation
    watched = np.maximum(batch.time - np.maximum(entry, since[:, None]), 0)
    return np.asarray(np.where(batch.count > 0, batch.count * watched, 0).sum(axis=1))
