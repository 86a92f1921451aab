"""`Curve`: the reliability that the rows alone give, by Kaplan and Meier or by Turnbull."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri, xlogy
from scipy.stats import norm

from bayescens.classical.nonparametric import at_risk, ties, turnbull
from bayescens.classical.nonparametric.cells import Cells
from bayescens.data.life_data import LifeData
from bayescens.support.arguments import Array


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
        times = ties.snapped(times, self.cells.times)
        before = np.searchsorted(self.cells.right, times, side="right")
        left = np.append(self.cells.left, np.inf)
        return before, before + (left[before] < times)

    def stretches(self, times: Array) -> Array:
        """Give the stretch that holds each time, as `at_risk` numbers them."""
        return np.searchsorted(self.cells.times, ties.snapped(times, self.cells.times))

    def bound(self, places: Array, share: float) -> Array:
        """Give the end that has this probability below it, by the log of the cumulative hazard.

        After all failures it is binomial. Before any, a lower end needs the age: `lower_bound`.
        """
        hazard = self.maximum.hazard[places]
        if share in (0, 1):
            return np.full(len(places), float(share))
        with np.errstate(all="ignore"):
            spread = np.sqrt(self.maximum.variance(places)) / hazard
            ends = np.exp(-hazard * np.exp(-ndtri(share) * spread))
        ends[hazard == 0] = 1.0
        if (is_spent := np.isinf(hazard)).any():
            ends[is_spent] = self._upper_bound_after_all(share) if share > 0.5 else 0.0
        return ends

    def _upper_bound_after_all(self, share: float) -> float:
        """Multiply the bound before the last step by the binomial one for its failures."""
        cells, last = self.cells, self.steps[-1]
        before = float(self.bound(np.array([last]), share)[0])
        if np.isinf(cells.right[last]):
            return before
        is_within = (cells.first == last) & (cells.times[cells.ranks.upper] <= cells.right[last])
        return before * float(1 - (1 - share) ** (1 / max(cells.count @ is_within, 1)))

    def lower_bound(self, times: Array, share: float) -> Array:
        """Bound the reliability at each time from below."""
        _, places = self.places(times)
        ends = self.bound(places, share)
        if share and (is_early := self.maximum.hazard[places] == 0).any():
            ends[is_early] = self._before_failures(share)[self.stretches(times[is_early])]
        return ends

    def _before_failures(self, share: float) -> Array:
        """Give the lower end in each stretch. From the first step on it is 1, and of no use."""
        is_before = self.cells.times <= self.cells.left[self.steps[0]]
        unsure = at_risk.may_have_failed(self.cells) * is_before
        ends = at_risk.binomial_bound(self.cells, share, self.cells.ranks.entry.min(), unsure)
        # To count each open range as a failure is harsh, and what holds later holds here too.
        ends[unsure > 0] = ends[unsure > 0].clip(min=self.bound(self.steps[:1] + 1, share)[0])
        ends[0] = ends[~is_before] = 1.0
        return ends

    def least_lives(self, fractions: Array, share: float) -> Array:
        """Give the lower end of the age by which each fraction has failed.

        It is the step at which the log-log bound reaches that fraction. Where that is the first,
        or there is none, it is the age at which too few units are left on test to rule it out.
        """
        if not share:
            return np.zeros(len(fractions))
        cells, steps = self.cells, self.steps[:-1]  # after the last, no unit is left
        step = reached(self.bound(steps + 1, share), fractions)
        lives = cells.left[self.steps[step]]

        def first_age(ends: Array, since: int) -> Array:
            return np.asarray(cells.times[since + reached(ends[since + 1 :], fractions)])

        if len(steps) and (is_beyond := step == len(steps)).any():
            since = int(np.searchsorted(cells.times, cells.right[steps[-1]]))
            ends = self.reliability[steps[-1] + 1] * at_risk.binomial_bound(cells, share, since)
            lives = np.where(is_beyond, np.minimum(lives, first_age(ends, since)), lives)
        if (is_early := (step == 0) | (len(steps) < 2)).any():
            early = first_age(self._before_failures(share), cells.ranks.entry.min())
            lives = np.where(is_early, np.minimum(lives, early), lives)
        return lives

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


def reached(reliability: Array, fractions: Array) -> Array:
    """Give the first position at which each fraction has failed, or the length if it never has."""
    return np.searchsorted(np.maximum.accumulate(1 - reliability), fractions * (1 - 1e-12))


def _product_limit(cells: Cells) -> turnbull.Maximum:
    failing, outlasting = cells.failing(), cells.outlasting()
    units = failing + outlasting
    with np.errstate(divide="ignore", invalid="ignore"):
        hazard = np.where(outlasting > 0, np.log1p(failing / outlasting), np.inf)
        greenwood = np.append(0, np.cumsum(failing / units / outlasting))
        loglik = xlogy(failing, failing / units) + xlogy(outlasting, outlasting / units)
    total = np.append(0, np.cumsum(hazard))
    return turnbull.Maximum(total, greenwood.__getitem__, float(np.nansum(loglik)), 0.0)
