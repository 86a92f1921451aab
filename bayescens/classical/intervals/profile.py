"""Profile likelihood intervals: the range of a quantity over a likelihood region."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayescens.classical.batch_estimates import BatchEstimates
from bayescens.classical.intervals.base import WithoutReplays
from bayescens.classical.slices import Slices
from bayescens.data.batch import pieces
from bayescens.families.parameter import IDENTITY
from bayescens.likelihood.log_likelihood import log_likelihood
from bayescens.likelihood.objective import Derivatives
from bayescens.results.quantities import Quantity
from bayescens.results.tails import Tails, normal_quantiles
from bayescens.search.constrained import Constraint
from bayescens.search.highest_maximum import peaks
from bayescens.search.newton import maximize
from bayescens.search.profiles import (
    DRIFT,
    FAR,
    PATIENT_STEPS,
    QUICK_STEPS,
    ProfileSearch,
    coordinate_edge,
    spread_edge,
)
from bayescens.support.arguments import Array

# This far from the estimate a quantity has no bound: on a log scale, and on its own.
_OPEN = 800.0
_OPEN_AS_IT_IS = 1e12


class ProfileLikelihood(WithoutReplays):
    """The values that a likelihood-ratio test does not reject."""

    name = "profile"

    def of_each(self, fitted: BatchEstimates, quantity: Quantity, tails: Tails) -> Array:
        return at_signed_roots(fitted, quantity, normal_quantiles(tails)[:, None, None])


PROFILE = ProfileLikelihood()


def at_signed_roots(fitted: BatchEstimates, quantity: Quantity, roots: Array) -> Array:
    """Give the values at which the root of the profile's deviance, signed by side, is `roots`.

    `roots` and the result have the axes (end, sample, entry).
    """
    center = fitted.linked(quantity)
    roots = np.broadcast_to(roots, (len(roots), *center.shape))
    result = np.array(np.broadcast_to(center, roots.shape))
    is_wanted = (
        (roots != 0) & fitted.solution.exists[:, None] & (center != np.copysign(np.inf, roots))
    )
    samples, ends, entries = np.nonzero(is_wanted.swapaxes(0, 1))
    slices = 20 if fitted.model.search_plan.scanned else 1
    for part in pieces(len(samples), slices * fitted.model.size**2):
        where = ends[part], samples[part], entries[part]
        distinct, which = np.unique(samples[part], return_inverse=True)
        some = fitted if len(distinct) == len(fitted.batch) else fitted.take(distinct)
        side = np.sign(roots[where])
        with np.errstate(all="ignore"):
            highest = _Ends(some, quantity, which, entries[part], roots[where]).highest()
        result[where] = side * np.fmax(side * result[where], highest)
    return quantity.natural(result)


@dataclass(frozen=True, eq=False)
class _Ends:
    """A problem for each end that is wanted. A lower end is the highest value of the negative."""

    fitted: BatchEstimates
    quantity: Quantity
    samples: Array
    entries: Array
    roots: Array

    def _signed(self, points: Array, problems: Array) -> Array:
        values = self.quantity.by_entry(self.fitted.model, points, self.entries[problems])
        return np.sign(self.roots[problems]) * values

    def _likelihood(self, points: Array, problems: Array, order: int = 2) -> Derivatives:
        return self.fitted.likelihood(points, self.samples[problems], order)

    @cached_property
    def _center(self) -> Array:
        return self.fitted.solution.point[:, self.samples]

    @cached_property
    def _search(self) -> ProfileSearch:
        fitted = self.fitted
        first = self._center[:, : len(self.quantity)]
        constraint = Constraint.near(
            self._signed, first, fitted.errors[:, self.samples], fitted.location
        )
        if gap := self.quantity.gap(fitted.model, first[:, 0]):
            side = np.sign(self.roots)
            constraint = constraint._replace(
                gap=lambda points, j, at: side[j] * gap(points, self.entries[j], side[j] * at)
            )
        top = fitted.loglik[self.samples]
        farthest = _OPEN_AS_IT_IS if self.quantity.link is IDENTITY else _OPEN
        cut = top - self.roots**2 / 2
        return ProfileSearch(self._likelihood, constraint, self._center, top, cut, farthest)

    def highest(self) -> Array:
        """Walk from the estimate or each slice, and where that may not do, from all around."""
        plan = self.fitted.model.search_plan
        everyone = np.arange(len(self.samples))
        slices = Slices.of(self.fitted, self.samples, self._search.cut) if plan.scanned else None
        is_round = plan.is_round and self.quantity.is_regular
        best, is_met = np.full(len(everyone), -np.inf), np.zeros(len(everyone), dtype=bool)
        if slices:
            best, is_met = self._by_slices(slices)
        elif is_round:
            best, _, is_met = self._search.walk(self._center, everyone, QUICK_STEPS)
        if self.fitted.model.transform.groups:
            # A walk does not leave a spread of 0, at which the likelihood is level in it.
            widest = spread_edge(
                self.fitted.likelihood,
                self._center,
                self.samples,
                self._search.cut,
                1,
                plan.scanned,
            )
            edge = self._search.walk(widest, everyone, PATIENT_STEPS, plan.scanned)
            best = np.fmax(best, edge.value)
        rest = everyone[~(is_met & is_round) & (best < np.inf)]
        for part in pieces(len(rest), 60 * self.fitted.model.size**2):
            starts, problems = self._other_starts(rest[part])
            if not (slices or is_round):  # the walks from the estimate go in the same batch
                starts = np.hstack([self._center[:, rest[part]], starts])
                problems = np.concatenate([rest[part], problems])
            if slices:
                at = starts[slices.axis]
                low, high = slices.span[:, problems]
                is_within = (low <= at) & (at <= high)
                starts, problems = starts[:, is_within], problems[is_within]
            np.fmax.at(best, problems, self._signed(starts, problems))
            going = best[problems] < np.inf
            starts, problems = starts[:, going], problems[going]
            allowed = slices.between(*slices.span[:, problems]) if slices else None
            edge = self._search.walk(starts, problems, PATIENT_STEPS, allowed=allowed)
            np.fmax.at(best, problems, edge.value)
        return best

    def _other_starts(self, problems: Array) -> tuple[Array, Array]:
        """Give points near the edge, on ridges and on other peaks, with the problem of each."""
        fitted, samples = self.fitted, self.samples[problems]
        center = self._center[:, problems]
        spread = np.where(
            fitted.is_interior[samples],
            fitted.root_covariance[:, :, samples],
            np.eye(len(center))[:, :, None] / 10,
        )
        points = self._search.around_the_edge(spread, problems, fitted.batch.width)
        starts = [*np.moveaxis(points, 1, 0)]
        plan = fitted.model.search_plan
        cut = self._search.cut[problems]
        for axis, side in itertools.product(plan.may_level_off, (-1, 1)):
            sides = np.full(len(samples), side)
            # Any further along a ridge, a formula would overflow before the walk came to the cut.
            ridge = coordinate_edge(
                fitted.likelihood, center, samples, cut, axis, sides, FAR, plan.scanned
            )
            starts.append(ridge.point)
        if not plan.scanned:
            whole = log_likelihood(fitted.model, fitted.batch)
            for peak in peaks(whole, fitted.model, fitted.batch):
                is_rival = peak.value[samples] > cut
                is_rival &= np.abs(peak.point[:, samples] - center).max(axis=0) > 0.01
                starts.append(np.where(is_rival, peak.point[:, samples], np.nan))
        is_start = np.isfinite(np.hstack(starts)).all(axis=0)
        return np.hstack(starts)[:, is_start], np.tile(problems, len(starts))[is_start]

    def _by_slices(self, slices: Slices) -> tuple[Array, Array]:
        """Walk within each slice, and then between the neighbors of each that beats them."""
        problems, places = np.nonzero(slices.is_inside)
        edge = self._search.walk(
            slices.points[:, problems, places], problems, QUICK_STEPS, (slices.axis,)
        )
        values = np.full((len(self.samples), slices.is_inside.shape[1] + 2), -np.inf)
        values[problems, places + 1] = edge.value
        best = values.max(axis=1)
        neighbors = np.array([values[problems, places], values[problems, places + 2]])
        is_peak = edge.value >= neighbors.max(axis=0)
        is_peak &= edge.value > neighbors.min(axis=0) + 1e-9
        is_met = np.bincount(problems, is_peak & ~edge.is_met, len(best)) == 0
        side = slices.open_side(problems, places)
        if len(far := np.flatnonzero((side != 0) & (edge.value >= best[problems] - 1e-9))):
            drifts = self._drifts(edge.point[:, far], problems[far], slices.axis, side[far])
            best[problems[far[drifts]]] = np.inf
        is_peak &= slices.is_between(problems, places) & (best[problems] < np.inf)
        if len(peak := np.flatnonzero(is_peak)):
            ends = (slices.points[slices.axis, problems[peak], places[peak] + j] for j in (-1, 1))
            found = self._search.walk(
                edge.point[:, peak], problems[peak], QUICK_STEPS, allowed=slices.between(*ends)
            )
            np.fmax.at(best, problems[peak], found.value)
            is_met[problems[peak][~found.is_met]] = False
        return best, is_met

    def _drifts(self, points: Array, problems: Array, axis: int, side: Array) -> Array:
        """Tell whether the quantity still rises along the ridge, beyond the end of the scan."""
        further = points.copy()
        further[axis] += side * np.maximum(2, 0.1 * np.abs(points[axis]))
        here, beyond = (
            self._signed(
                maximize(self.fitted.likelihood, x, self.samples[problems], held=(axis,)).point,
                problems,
            )
            for x in (points, further)
        )
        return beyond - here > DRIFT * (1 + np.abs(here) if self.quantity.link is IDENTITY else 1)
