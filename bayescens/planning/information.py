"""Expected information and duration of progressive tests, by quadrature.

Each recorded failure is a mixture of ordinary order statistics (see `schemes.order_statistics`).
So the integrals are done once for each rank, and any removal vector only reweights them.
"""

from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import betainc, betaln, sici
from scipy.stats import binom

from bayescens.data.batch import pieces
from bayescens.data.life_data import Kind
from bayescens.families import curves
from bayescens.families.properties import log_integral
from bayescens.likelihood.graph import LIFE, Terms
from bayescens.likelihood.log_likelihood import one_law
from bayescens.likelihood.objective import by_row
from bayescens.model.requirements import require_plain
from bayescens.planning.truth import Truth
from bayescens.schemes.order_statistics import hazard_grid, rank_probabilities
from bayescens.support.arguments import Array

MOST_GROUPS = 3000


class RankTables:
    """Expectations at each of the `groups` order statistics of the groups' first failures."""

    def __init__(
        self, truth: Truth, groups: int, group_size: int, time_limit: float = np.inf
    ) -> None:
        require_plain(truth.model, "A search of schemes")
        self.truth, self.groups, self.group_size = truth, groups, group_size
        self.time_limit = time_limit
        self._v = hazard_grid(groups, step=0.6, low=-24.0, high=8.5)
        self._y = truth.laws._log_quantile(self._v - np.log(group_size))
        self._information: dict[Kind, Array] = {}

    @cached_property
    def _log_weights(self) -> Array:
        rank, hazard = np.arange(1, self.groups + 1)[:, None], np.exp(self._v)
        later = self.groups - rank + 1
        log_density = (rank - 1) * np.log(-np.expm1(-hazard)) - later * hazard - betaln(rank, later)
        return log_density + self._v + np.log(self._v[1] - self._v[0])

    @cached_property
    def _hazard_at_limit(self) -> Array:
        """A group's cumulative hazard at the time limit, as a column with a line for each law."""
        return np.asarray(-self.group_size * self.truth.laws.logsf(self.time_limit))

    @cached_property
    def _in_time(self) -> Array:
        """Each node's weight in an integral up to the time limit, under each law.

        It is that of the sinc series through the nodes, which keeps the trapezoid rule's accuracy.
        """
        with np.errstate(divide="ignore"):
            steps = (np.log(self._hazard_at_limit) - self._v) / (self._v[1] - self._v[0])
        return np.asarray(0.5 + sici(np.pi * steps)[0] / np.pi)

    def _information_at(self, kind: Kind, y: Array) -> Array:
        terms = Terms(kind, [y], np.ones(1), np.arange(y.shape[1]))
        return -by_row(LIFE, one_law(self.truth.model), terms, self.truth.points).hessian

    def information(self, kind: Kind) -> Array:
        """Give one unit's expected share at each rank, with the axes (k, k, law, rank)."""
        if kind not in self._information:
            near = self._v < 4.0
            found = self._information_at(kind, self._y[:, near])
            # A user's formula may overflow where the law has no weight to speak of.
            found = np.where(np.isfinite(found) | (np.abs(self._v[near] + 7) < 9), found, 0)
            found = found * self._in_time[:, near]
            self._information[kind] = found @ np.exp(self._log_weights[:, near]).T
        return self._information[kind]

    @cached_property
    def _ended(self) -> Array:
        """The chance that just 0, 1... of the groups' lives end in time, under each law."""
        chance = -np.expm1(-self._hazard_at_limit)
        return np.asarray(binom.pmf(np.arange(self.groups), self.groups, chance))

    def _stopped(self, recorded: Array) -> Array:
        """Give the information of the units that are on test at the time limit.

        When r - 1 lives have ended, the next is that of a group on test with the chance
        `recorded[r - 1]`, so that is the expected share of the others which is on test.
        """
        left = self.groups - np.arange(self.groups)[:, None]
        units = self.group_size * self._ended @ (left * recorded)
        y = np.full((len(self.truth), 1), np.log(self.time_limit))
        return np.where(units > 0, self._information_at(Kind.RIGHT, y), 0) * units

    @cached_property
    def _durations(self) -> Array:
        """The expected time of each rank, or the limit if sooner, averaged over the laws."""
        if np.isfinite(self.time_limit):
            times = np.exp(np.minimum(self._y, np.log(self.time_limit)))
            weights = np.exp(self._log_weights)
            return np.asarray(weights @ times.mean(axis=0) / weights.sum(axis=1))
        top = self._log_weights.max(axis=1, keepdims=True)
        tame = self._v < 4.0
        with np.errstate(over="ignore", invalid="ignore"):
            means = np.exp(self._y[:, tame]) @ np.exp(self._log_weights[:, tame]).T
            # Where the integrand is still alive at the end of that range, go on in logarithms.
            edge = np.flatnonzero(tame)[-1]
            alive = ~(self._y[:, edge, None] + self._log_weights[:, edge] < np.log(means) - 30)
            alive |= ~np.isfinite(means)
            law, rank = np.nonzero(alive)
            for part in pieces(len(law), len(self._v)):
                terms = self._y[law[part]] + (self._log_weights - top)[rank[part]]
                means[law[part], rank[part]] = np.exp(log_integral(terms) + top[rank[part], 0])
        return means.mean(axis=0)

    def assess(self, at_risk: Array, unobserved: int = 0) -> dict[str, Array]:
        """Give the criteria, and the expected duration and failures, of each scheme.

        `at_risk` counts the groups before each failure, the missed ones first. It has a line for
        each scheme, padded with zeros.
        """
        parts = [
            self._assess(at_risk[part].astype(float), unobserved)
            for part in pieces(len(at_risk), max(2 * self.groups, 16 * len(self.truth)))
        ]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _assess(self, at_risk: Array, unobserved: int) -> dict[str, Array]:
        leaving = -np.diff(at_risk, axis=1, append=0)[:, unobserved:] * self.group_size - 1
        lines, last = np.arange(len(at_risk)), (at_risk > 0).sum(axis=1) - 1
        failed, withdrawn, first, final = np.empty((4, self.groups, len(at_risk)))
        for r, chance in enumerate(rank_probabilities(at_risk, self.groups)):
            seen = chance[:, unobserved:]
            failed[r], withdrawn[r] = np.einsum("ij->i", seen), np.einsum("ij,ij->i", seen, leaving)
            first[r], final[r] = seen[:, 0], chance[lines, last]
        information = (
            self.information(Kind.EXACT) @ failed + self.information(Kind.RIGHT) @ withdrawn
        )
        if unobserved:
            information += unobserved * self.information(Kind.LEFT) @ first
        if np.isfinite(self.time_limit):
            information += self._stopped(failed)
        failures = (1 - np.cumsum(self._ended, axis=1)).mean(axis=0) @ failed + unobserved
        endless = np.isinf(self._durations)
        # A rank is possible exactly when it leaves as many groups as the last failure needs.
        unbounded = at_risk[lines, last] <= endless.sum()
        duration = np.where(unbounded, np.inf, np.where(endless, 0, self._durations) @ final)
        return self.truth.criteria(information) | {"duration": duration, "failures": failures}

    def median_duration(self, at_risk: Array) -> float:
        """Give the time by which one scheme has ended with a chance of a half."""
        final = np.array(
            [chance[0, -1] for chance in rank_probabilities(at_risk[None], self.groups)]
        )
        rank = np.flatnonzero(final > 1e-14) + 1

        def excess(y: float) -> float:
            failed = -np.expm1(self.group_size * self.truth.laws._curve(curves.logsf, y))
            ended = betainc(rank, self.groups - rank + 1, failed) @ final[rank - 1]
            return float(ended.mean()) - 0.5

        bulk = self._y[:, (self._v > -np.log(self.groups) - 2) & (self._v < 3)]
        with np.errstate(over="ignore"):
            median = np.exp(brentq(excess, bulk.min(), bulk.max(), xtol=1e-12))
        return min(float(median), self.time_limit)
