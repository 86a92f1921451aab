"""A progressive test whose removals are binomial, after Tse, Yang and Yuen (2000)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind, LifeData, labelled
from bayescens.families.distribution import Distribution
from bayescens.schemes.base import time_at
from bayescens.schemes.checked import CheckedScheme
from bayescens.schemes.designs.classical import as_failures
from bayescens.schemes.designs.progressive import Progressive
from bayescens.schemes.removals import Removals
from bayescens.support.arguments import Array, as_number
from bayescens.support.errors import DataError
from bayescens.support.public_calls import public


@public
@dataclass(frozen=True, repr=False)
class RandomRemovals(CheckedScheme):
    """A progressive test in which chance decides how many units leave at each failure.

    Of the ``n - failures`` units that may be removed, each that is left leaves at a failure with
    the chance `p`. The rest leave at the last. The removals say nothing about the lives, so `p` is
    no parameter of the fit. Its own estimate is the share that left, of all that could have.

    Parameters
    ----------
    n : int
        The number of units on test.
    failures : int
        The failure at which the test stops.
    p : float
        The chance of a removal, from 0 to 1.

    Raises
    ------
    DataError
        If an argument is out of range.

    Examples
    --------
    >>> scheme = bc.RandomRemovals(8, failures=3, p=0.3)
    >>> scheme.observe([4, 7, 9], removals=[2, 0, 3]).to_frame()["count"].tolist()
    [1, 2, 1, 1, 3]
    """

    n: int
    failures: int
    p: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 <= (p := as_number(self.p, "p")) <= 1:
            raise DataError(f"p is {p:g}, but it must be a chance, from 0 to 1.")
        self._keep(failures=as_failures(self.failures, self.n), p=p)

    @property
    def _stops_on_failures(self) -> bool:
        return True

    def _typical_rows(self, distribution: Distribution) -> float:
        return 2 * self.failures

    @property
    def _fewest_at_risk(self) -> float:
        return 1 if self.p else self.n - self.failures + 1

    def _removals(self, size: int, rng: np.random.Generator) -> Array:
        """A unit that may be removed leaves at a failure whose number is geometric."""
        chances = self.p * (1 - self.p) ** np.arange(self.failures)
        return rng.multinomial(self.n - self.failures, chances, size)  # the last takes the rest

    def _as_it_ran(self, removals: Removals | None) -> Progressive:
        if removals is None:
            if self.p not in (0, 1) and 1 < self.failures < self.n:
                raise DataError(
                    "This test also recorded how many units left at each failure. Give them, as in "
                    "observe(times, removals=[2, 0, 3]), or in a file's removed column."
                )
            removals = self._removals(1, np.random.default_rng(0))[0].tolist()
        plain = Progressive(removals)
        if (len(plain.removals), plain.n_units) != (self.failures, self.n):
            raise DataError(
                f"There are {len(plain.removals)} removals, for {plain.n_units} units in all, but "
                f"the scheme has {self.failures} failures of {self.n} units. Give the number that "
                "left at each failure, the last included."
            )
        return plain

    def _record(self, observed: ArrayLike) -> Batch:
        return self._as_it_ran(None)._record(observed)

    def observe(
        self, times: ArrayLike, mode: Any = None, *, removals: Removals | None = None
    ) -> LifeData:
        """Turn what the test recorded into data.

        Parameters
        ----------
        times : array_like
            The failure times.
        mode : array_like, optional
            Each failure's cause, in the same order, with None where it is unknown.
        removals : str or sequence of int
            The units that left at each failure, in order of time, written as for `Progressive`.

        Returns
        -------
        LifeData
            The failures and the survivors, with this scheme as its `scheme`.

        Raises
        ------
        DataError
            If the removals are missing, or they or the times do not fit the scheme.
        """
        return labelled(self._as_it_ran(removals).observe(times, mode), scheme=self)

    def _observe_listed(self, times: Array, removed: Array, mode: Array | None) -> LifeData:
        return self.observe(times, mode, removals=removed.tolist() if removed.any() else None)

    def _replay(self, distribution: Distribution, size: int, rng: np.random.Generator) -> Batch:
        removals = self._removals(size, rng)
        at_risk = np.cumsum(removals[:, ::-1] + 1.0, axis=1)[:, ::-1]
        hazard = np.cumsum(rng.standard_exponential(at_risk.shape) / at_risk, axis=1)
        count = np.stack([np.ones(removals.shape), removals], axis=2).reshape(size, -1)
        kind = np.tile(np.array([Kind.EXACT, Kind.RIGHT], dtype=np.int8), self.failures)
        times = np.repeat(time_at(distribution, hazard), 2, axis=1)
        batch = Batch(times, count, kind, kind == Kind.RIGHT)
        return batch.columns(np.flatnonzero(count.any(axis=0)))

    def _rows_of_lives(self, lives: Array, rng: np.random.Generator) -> Batch:
        return Progressive(self._removals(1, rng)[0].tolist())._rows_of_lives(lives, rng)
