"""`Stresses`: the conditions that an accelerated test may use, and what a unit at each tells."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from bayescens.data.batch import Batch
from bayescens.data.covariates import Covariates, described
from bayescens.data.life_data import Kind
from bayescens.likelihood.log_likelihood import log_likelihood
from bayescens.model.population import Selection
from bayescens.planning.truth import Truth
from bayescens.support.arguments import Array
from bayescens.support.errors import DataError

# The tanh-sinh rule on (0, 1).
_T = np.arange(-3.2, 3.21, 0.1)
_NODES = expit(np.pi * np.sinh(_T))
_WEIGHTS = 0.1 * np.pi * np.cosh(_T) * _NODES * expit(-np.pi * np.sinh(_T))


@dataclass(frozen=True, eq=False)
class Stresses:
    """A place has an entry for each stress that varies: 0 as in use, and 1 at its highest."""

    truth: Truth
    use: dict[str, Any]
    rises: dict[str, float]
    time_limit: float

    @classmethod
    def between(
        cls, truth: Truth, use: Mapping[str, Any], highest: Mapping[str, Any], time_limit: float
    ) -> Stresses:
        """Check the two corners."""
        start = Selection().given(truth.model, use)
        low, high = (x.conditions.row() for x in (start, start.given(truth.model, highest)))
        truth.model.row_laws(start.conditions)  # which names any covariate that is missing
        changed = [name for name in low if low[name] != high[name]]
        if not changed or not all(isinstance(x[n], float) for n in changed for x in (low, high)):
            raise DataError(
                f"use is {described(low)} and highest is {described(high)}, but they must differ, "
                "and only in numbers."
            )
        stresses = cls(truth, low, {name: high[name] - low[name] for name in changed}, time_limit)
        in_use = stresses.log_life(stresses.together(0))
        if np.isinf(in_use):
            raise DataError(
                f"quantile is {truth.quantile:g}, but under the truth a smaller fraction ever "
                "fails in use. Plan for a smaller quantile."
            )
        if not stresses.log_life(stresses.together(1)) < in_use:
            raise DataError(
                f"Under the truth, lives at {described(high)} are no shorter than in use. Check "
                "the sign of the coefficient."
            )
        return stresses

    def together(self, level: float) -> Array:
        """Give the place at which every stress has come this part of the way."""
        return np.full(len(self.rises), float(level))

    def apart(self, level: float) -> list[Array]:
        """Give a place for each stress, with the same life as `together`, where that one leads.

        Splitting a level so loses no precision in use, and tells the stresses' effects apart
        (Escobar and Meeker, 1995).
        """
        if len(self.rises) == 1:
            return [self.together(level)]
        life = self.log_life(self.together(level))
        return [self._led_by(is_leader, life) for is_leader in np.eye(len(self.rises), dtype=bool)]

    def corners(self, low: Array) -> list[Array]:
        """Give each crossing of these low values with the highest ones, but for the top itself."""
        return [np.array(x) for x in itertools.product(*((part, 1.0) for part in low))][:-1]

    def _led_by(self, is_leader: Array, life: float) -> Array:
        """Raise one stress to its highest, and then the others, until life is that short."""

        def place(progress: float) -> Array:
            return np.clip(np.where(is_leader, progress, progress - 1), 0, 1)

        return place(brentq(lambda x: self.log_life(place(x)) - life, 0, 2, xtol=1e-6))

    def halfway(self, low: Array) -> Array:
        """Give the place, with the stresses together, whose log life is halfway to the top's."""
        life = (self.log_life(low) + self.log_life(self.together(1))) / 2
        return self.together(
            brentq(lambda level: self.log_life(self.together(level)) - life, 0, 1, xtol=1e-6)
        )

    def at(self, place: Array) -> dict[str, Any]:
        """Give the conditions at a place."""
        pairs = zip(self.rises.items(), place, strict=True)
        return self.use | {name: self.use[name] + float(x) * rise for (name, rise), x in pairs}

    def rounded(self, place: Array) -> Array:
        """Move each stress that is not at an end to a round value, within a 200th of its range."""
        found = []
        for (name, rise), part in zip(self.rises.items(), place, strict=True):
            digits = 2 - int(np.floor(np.log10(abs(rise) * 2)))
            value = round(self.use[name] + part * rise, digits)
            found.append((value - self.use[name]) / rise if 0 < part < 1 else part)
        return np.clip(found, 0, 1)

    def _laws(self, place: Array) -> Any:
        return self.truth.laws._under(Covariates.of(self.at(place)))

    def log_life(self, place: Array) -> float:
        """Give the log of the quantile of interest."""
        v = np.log(-np.log1p(-self.truth.quantile))
        return float(np.mean(self._laws(place)._log_quantile(v)))

    def failing(self, place: Array) -> Array:
        """Give the chance that a unit fails within the time limit, under each law."""
        return np.asarray(self._laws(place).cdf(self.time_limit))

    def information(self, place: Array) -> Array:
        """Give one unit's expected information, as that of rows at the nodes of a quadrature."""
        failing = self.failing(place)
        share = np.clip(failing * _NODES, 1e-300, 1 - 1e-16)
        times = np.hstack(
            [self._laws(place).quantile(share), np.full_like(failing, self.time_limit)]
        )
        kind = np.append(np.full(len(_NODES), Kind.EXACT), Kind.RIGHT).astype(np.int8)
        batch = Batch(
            time=times,
            count=np.hstack([failing * _WEIGHTS, 1 - failing]),
            kind=kind,
            attached=np.zeros(len(kind), dtype=bool),
            covariates=Covariates.of(self.at(place), len(kind)),
        )
        return -log_likelihood(self.truth.model, batch)(self.truth.points).hessian
