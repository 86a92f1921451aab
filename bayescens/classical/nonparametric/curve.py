"""`Curve`: the reliability that the rows alone give, by Kaplan and Meier or by Turnbull."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri, xlogy
from scipy.stats import norm

from bayescens.classical.nonparametric import turnbull
from bayescens.classical.nonparametric.cells import Cells
from bayescens.data.checks import Array
from bayescens.data.life_data import LifeData


@dataclass(frozen=True, eq=False)
class Curve:
    """A *place* counts the cells that have passed. The reliability is known between cells."""

    cells: Cells
    maximum: turnbull.Maximum

    @classmethod
    def of(cls, data: LifeData) -> Curve:
        """Take the product limit where it is the maximum, and search otherwise."""
        cells = Cells.of(data)
        return cls(cells, _product_limit(cells) if cells.is_ordered else turnbull.maximum(cells))

    @property
    def name(self) -> str:
        """Whose estimate it is."""
        cells = self.cells
        is_exact = (cells.left == cells.right) | np.isinf(cells.right)
        return "Kaplan-Meier" if cells.is_ordered and is_exact.all() else "Turnbull"

    @cached_property
    def reliability(self) -> Array:
        """At each place."""
        return np.exp(-self.maximum.hazard)

    @cached_property
    def steps(self) -> Array:
        """The cells that have mass."""
        hazard = self.maximum.hazard
        return np.flatnonzero(hazard[1:] > hazard[:-1])

    @property
    def seen_steps(self) -> Array:
        """Those of them that end."""
        return self.steps[np.isfinite(self.cells.right[self.steps])]

    def places(self, times: Array) -> tuple[Array, Array]:
        """Give the places before and after each time. They differ inside a cell."""
        before = np.searchsorted(self.cells.right, times, side="right")
        left = np.append(self.cells.left, np.inf)
        return before, before + (left[before] < times)

    def bound(self, places: Array, share: float) -> Array:
        """Give the end that has this probability below it, by the log of the cumulative hazard.

        Before any failure, and after all, it is the binomial bound for the units on test.
        """
        hazard = self.maximum.hazard[places]
        if share in (0, 1):
            return np.full(len(places), float(share))
        with np.errstate(all="ignore"):
            spread = np.sqrt(self.maximum.variance(places)) / hazard
            ends = np.exp(-hazard * np.exp(-ndtri(share) * spread))
        first, last = self.steps[[0, -1]]
        at_risk = self.cells.outlasting() + self._failing
        ends[hazard == 0] = share ** (1 / at_risk[first]) if share < 0.5 else 1.0
        if share > 0.5 and (is_spent := np.isinf(hazard)).any():
            before = self.bound(np.array([last]), share)[0]
            is_open = np.isinf(self.cells.right[last])
            ends[is_spent] = before * (1 if is_open else 1 - (1 - share) ** (1 / at_risk[last]))
        return np.where(np.isinf(hazard) & (share <= 0.5), 0.0, ends)

    @property
    def _failing(self) -> Array:
        """The units that may have failed in each cell, and not before."""
        return np.maximum(
            np.bincount(self.cells.first, self.cells.count, len(self.cells) + 1)[:-1], 1
        )

    def simultaneous_share(self, level: float) -> float:
        """Give the share beyond each end at which a band holds at all steps at once.

        It is Nair's, in Miller and Siegmund's approximation, or Bonferroni's if that is narrower.
        """
        places = self.steps[np.isfinite(self.maximum.hazard[self.steps + 1])] + 1
        share = (1 - level) / 2 / max(len(places), 1)
        if not self.cells.is_ordered or len(places) < 3:
            return share
        span = np.diff(np.log(self.maximum.variance(places[[0, -1]])))[0]

        def excess(z: float) -> float:
            return float(norm.pdf(z) * (4 / z + (z - 1 / z) * span) - (1 - level))

        return max(share, float(norm.sf(brentq(excess, 1.0, 40.0)))) if excess(1.0) > 0 else share


def _product_limit(cells: Cells) -> turnbull.Maximum:
    failing, outlasting = cells.failing(), cells.outlasting()
    at_risk = failing + outlasting
    with np.errstate(divide="ignore", invalid="ignore"):
        hazard = np.where(outlasting > 0, np.log1p(failing / outlasting), np.inf)
        greenwood = np.append(0, np.cumsum(failing / at_risk / outlasting))
        loglik = xlogy(failing, failing / at_risk) + xlogy(outlasting, outlasting / at_risk)
    total = np.append(0, np.cumsum(hazard))
    return turnbull.Maximum(total, greenwood.__getitem__, float(np.nansum(loglik)), 0.0)
