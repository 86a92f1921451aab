"""`InOrder`: a likelihood that ends where a bathtub's modes would change places."""

from dataclasses import dataclass

import numpy as np

from bayescens.likelihood.log_likelihood import Likelihood
from bayescens.likelihood.objective import Derivatives
from bayescens.model.hints import OrderTest
from bayescens.support.arguments import Array


@dataclass(frozen=True, eq=False)
class InOrder:
    """It is called as an `Objective` is."""

    likelihood: Likelihood
    is_in_order: OrderTest

    def __call__(self, points: Array, samples: Array | None = None, order: int = 2) -> Derivatives:
        """Evaluate at ``points[:, p]`` on sample ``samples[p]``, by default sample p."""
        samples = np.arange(points.shape[1]) if samples is None else samples
        found = self.likelihood(points, samples, order)
        return found._replace(
            value=np.where(self.is_in_order(points, samples), found.value, -np.inf)
        )
