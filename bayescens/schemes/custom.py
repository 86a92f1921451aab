"""`CustomScheme`: a scheme of the user's own, from its rule for one set of lives."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind
from bayescens.families.distribution import Distribution
from bayescens.schemes.base import Scheme, time_at
from bayescens.schemes.plan import withdrawn_from
from bayescens.support.arguments import Array, as_times
from bayescens.support.errors import DataError
from bayescens.support.public_calls import public


@public
class CustomScheme(Scheme):
    """The base of a scheme of your own. Give it `n_units` and `run`.

    It then has `observe`, `simulate` and `censor`, and serves in studies, bootstraps and checks.
    What it does may depend on the failures so far, but not on the lives of units that still work.

    Examples
    --------
    This test stops once it has waited 10 hours for a failure.

    >>> class Impatient(bc.CustomScheme):
    ...     n_units = 5
    ...
    ...     def run(self, lives, rng):
    ...         now = 0.0
    ...         for failed, life in enumerate(lives):
    ...             if life > now + 10:
    ...                 yield now + 10, 0, len(lives) - failed
    ...                 return
    ...             now = life
    ...             yield now, 1, 0
    >>> Impatient().censor([3, 8, 25, 26, 40]).to_frame()
       lower  upper  count
    0    3.0    3.0      1
    1    8.0    8.0      1
    2   18.0    inf      3
    """

    @abstractmethod
    def run(self, lives: Array, rng: np.random.Generator | None) -> Iterable[Sequence[float]]:
        """Run the test once, on units with these lives.

        Parameters
        ----------
        lives : ndarray
            The life of each unit, in ascending order. In `observe`, a survivor's is ``inf``.
        rng : numpy.random.Generator or None
            For whatever is left to chance. It is None in `observe`.

        Returns
        -------
        iterable of (time, failures, withdrawn)
            The events in order of time, which together account for every unit.
        """

    @staticmethod
    def withdraw(lives: Array, count: int, rng: np.random.Generator | None) -> Array:
        """Take units off the test at random.

        Parameters
        ----------
        lives : ndarray
            Those of the units on test, in ascending order.
        count : int
            How many to take. If there are fewer, all are taken.
        rng : numpy.random.Generator or None
            The one that `run` was given.

        Returns
        -------
        ndarray
            The lives of the units that are left, in ascending order.
        """
        if rng is None:
            return lives[: max(len(lives) - count, 0)]
        return withdrawn_from(lives, count, rng)

    def _events(self, lives: Array, rng: np.random.Generator | None) -> Array:
        listed: Any = [tuple(event) for event in self.run(np.sort(lives), rng)]
        if {len(event) for event in listed} != {3}:
            raise DataError(
                f"{self!r}.run must give events of the form (time, failures, withdrawn)."
            )
        events = np.array(listed, dtype=float)
        times, counts = events[:, 0], events[:, 1:]
        if counts.sum() != self.n_units or (counts < 0).any() or (counts % 1).any():
            raise DataError(
                f"{self!r}.run accounts for {counts.sum():g} units, but the test has "
                f"{self.n_units}. Each must fail or be withdrawn, and only once."
            )
        if not (times[0] > 0 and (times[1:] >= times[:-1]).all()):
            raise DataError(f"{self!r}.run must give its events at positive times, in their order.")
        return events

    def _rows(self, runs: list[Array]) -> Batch:
        """An event has columns for failures, for units that leave with them, and for others."""
        events = np.zeros((len(runs), max(map(len, runs)), 3))
        for line, run in zip(events, runs, strict=True):
            line[:, 0] = run[-1, 0]
            line[: len(run)] = run
        time, failed, withdrawn = np.moveaxis(events, 2, 0)
        count = np.stack([failed, withdrawn * (failed > 0), withdrawn * (failed == 0)], axis=2)
        kind = np.tile(np.array([Kind.EXACT, Kind.RIGHT, Kind.RIGHT], np.int8), time.shape[1])
        attached = np.tile([False, True, False], time.shape[1])
        batch = Batch(np.repeat(time, 3, axis=1), count.reshape(len(runs), -1), kind, attached)
        return batch.columns(np.flatnonzero(batch.count.any(axis=0)))

    def _record(self, observed: ArrayLike) -> Batch:
        times = np.sort(as_times(observed))
        survivors = np.full(max(self.n_units - len(times), 0), np.inf)
        events = self._events(np.append(times[: self.n_units], survivors), None)
        seen = np.repeat(events[:, 0], events[:, 1].astype(int))
        if not np.array_equal(seen, times) or np.isinf(events[-1, 0]):
            raise DataError(
                f"{self!r} could not have recorded these {len(times)} failure times: on them it "
                f"ends at time {events[-1, 0]:g}, with {len(seen)} failures. Check both."
            )
        return self._rows([events])

    def _replay(self, distribution: Distribution, size: int, rng: np.random.Generator) -> Batch:
        lives = time_at(distribution, rng.standard_exponential((size, self.n_units)))
        return self._rows([self._events(line, rng) for line in lives])

    def _rows_of_lives(self, lives: Array, rng: np.random.Generator) -> Batch:
        return self._rows([self._events(lives, rng)])
