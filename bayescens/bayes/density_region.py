"""The region of highest posterior density."""

from typing import Any

import numpy as np
from contourpy import contour_generator

from bayescens.bayes.draws import Draws
from bayescens.results import quantities
from bayescens.results.quantities import Func
from bayescens.results.region import Region
from bayescens.support.arguments import Array


class DensityRegion(Region):
    """The parameters whose posterior density is above that of all but 1 - level of the draws."""

    def __init__(self, draws: Draws, level: float) -> None:
        super().__init__(draws.model, draws.center, level, "hdi")
        self._draws = draws
        points = draws.points[: draws.model.size]
        density = _finite(draws.loglik_at(points) + draws.log_priors.sum(axis=0))
        self._cut = np.quantile(density, 1 - level)
        self._inside = points[:, density >= self._cut]

    def _density(self, points: Array) -> Array:
        log_priors = self._draws.prior.log_densities(points)
        return _finite(self._draws.loglik_at(points) + log_priors.sum(axis=0))

    def _contains(self, params: dict[str, float]) -> bool:
        if not self._model.transform.allows(params):
            return False
        point = self._model.point_of(self._model.at(**params))
        return bool(self._density(point[:, None])[0] >= self._cut)

    def _bounds(self, func: Func) -> tuple[float, float]:
        """Take the extremes over the draws inside, which reach almost to the edge."""
        values = quantities.apply(func, self._model.transform.values(self._inside))
        return float(np.nanmin(values)), float(np.nanmax(values))

    def _outline(self) -> Array:
        center, root = self._inside.mean(axis=1), np.linalg.cholesky(np.cov(self._inside))
        reach = 1.5 * np.abs(np.linalg.solve(root, self._inside - center[:, None])).max()
        axis = np.linspace(-reach, reach, 241)
        nodes = center[:, None] + root @ np.array(np.meshgrid(axis, axis)).reshape(2, -1)
        density = self._density(nodes).reshape(len(axis), len(axis))
        lines: Any = contour_generator(axis, axis, density).lines(self._cut)
        edge = max(lines, key=len)
        points = center[:, None] + root @ np.transpose(edge)
        return np.array(list(self._model.transform.values(points).values()))


def _finite(log_density: Array) -> Array:
    return np.nan_to_num(log_density, nan=-1e300, neginf=-1e300)
