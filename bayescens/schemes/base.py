"""What every scheme provides."""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayescens.compiling.bulk import WORTH_COMPILING, in_bulk
from bayescens.data.batch import Batch
from bayescens.data.covariates import Covariates
from bayescens.data.life_data import LifeData, labelled, with_notes
from bayescens.families import curves
from bayescens.families.distribution import Distribution, as_distribution
from bayescens.schemes.causes import with_drawn_modes, with_recorded_modes
from bayescens.schemes.complete_sample import CompleteSample
from bayescens.schemes.removals import format_removals
from bayescens.support.arguments import (
    LARGEST_COUNT,
    Array,
    Seed,
    as_generator,
    as_instance,
    as_vector,
)
from bayescens.support.errors import DataError, TooLargeError
from bayescens.support.memory import require_memory
from bayescens.support.notes import Note, warn
from bayescens.support.public_calls import public

_BYTES_TO_A_ROW = 100


@public
class Scheme(ABC):
    """How a life test is run: the base of `TypeI`, `Progressive` and the other schemes.

    A scheme is immutable, and keeps its arguments as attributes. Bootstraps, exact intervals and
    predictive checks replay it, so state it even where the likelihood would not need it.

    Attributes
    ----------
    n_units : int
        The number of units on test: units, not groups.

    Examples
    --------
    >>> scheme = bc.TypeII(10, failures=3)
    >>> scheme.n_units, scheme.failures
    (10, 3)
    >>> scheme.observe([35, 80, 96])
    LifeData(10 units, 3 failures, TypeII(n=10, failures=3))
    """

    @property
    @abstractmethod
    def n_units(self) -> int:
        """The number of units on test: units, not groups."""

    @property
    def _stops_on_failures(self) -> bool:
        """Whether the clock plays no part, so that every sample has the same rows."""
        return False

    @abstractmethod
    def _record(self, observed: ArrayLike) -> Batch:
        """Check what a test recorded, and give its rows."""

    @abstractmethod
    def _replay(self, distribution: Distribution, size: int, rng: np.random.Generator) -> Batch:
        """Run the test `size` times. Parameters are scalars, or columns with one line a run."""

    def _rows_of_lives(self, lives: Array, rng: np.random.Generator) -> Batch:
        """Run the test once on units that have these lives. It withdraws units at random."""
        raise NotImplementedError

    def _typical_rows(self, distribution: Distribution) -> float:
        """Give about how many rows a sample has, without simulating one."""
        return self.n_units

    def _require_room(
        self, distribution: Distribution, size: int, error: type[ValueError] = TooLargeError
    ) -> None:
        """Refuse to hold `size` replays at once if they would not fit in memory."""
        rows = size * self._typical_rows(distribution)
        require_memory(
            _BYTES_TO_A_ROW * rows,
            f"A simulation of about {rows:,.0f} rows",
            "Ask for fewer runs or failures, or use inspections, whose failures stay counts.",
            error,
        )

    @property
    def _fewest_at_risk(self) -> float:
        """The fewest units on whose first failure the test may wait: inf if it never waits."""
        return np.inf

    @property
    def _has_ordered_rows(self) -> bool:
        """Whether a replay's rows are untruncated and in order, as Kaplan and Meier need them."""
        return True

    @property
    def _kind_of_test(self) -> str:
        """How a message names it."""
        return f"a {type(self).__name__} test"

    @property
    def _units_per_group(self) -> int:
        """The units that leave together at a failure."""
        return 1

    @property
    def _missed_failures(self) -> int:
        """The first failures, whose times are not recorded."""
        return 0

    @property
    def _planned_removals(self) -> tuple[int, ...] | None:
        """The removals as the user gave them, if the scheme has any."""
        return self._setting("removals")

    @property
    def _deadline(self) -> float | None:
        """The time limit, if the scheme has one."""
        return self._setting("time_limit")

    @property
    def _clock_times(self) -> tuple[float, ...]:
        """The time limit, and any others at which the rule for stopping changes."""
        return () if self._deadline is None else (self._deadline,)

    @property
    def _pooled_by(self) -> str | None:
        """The covariate whose levels share this one test, if it has lines that do."""
        return None

    def _of_rows(self, data: LifeData) -> LifeData:
        """Give the data of a table that has the failures of all those lines."""
        raise NotImplementedError

    def _observe_listed(self, times: Array, removed: Array, mode: Array | None) -> LifeData:
        """Observe a table's failures. Only a scheme that does not plan its removals needs them."""
        return self.observe(times) if mode is None else self.observe(times, mode)

    @property
    def _plan_without_clock(self) -> Any:
        """The `Plan`, if one describes the test and has no time limit."""
        return None

    def _conditions_and_units(self) -> list[tuple[Covariates, int]]:
        """Give each leg's one row of covariates, and its units."""
        return [(Covariates.of(None), self.n_units)]

    @property
    def _tested(self) -> Covariates:
        """All the conditions under which it has units."""
        return Covariates.of(None)

    def _laws_of_runs(
        self, distribution: Distribution, size: int, rng: np.random.Generator
    ) -> Distribution:
        """Give the laws for a `replay`, with the lots of each run drawn."""
        return distribution._with_drawn_groups(self._tested, size, rng)

    def _in_recorded_order(self, times: Array) -> Array:
        """Put failure times, which ascend along the last axis, in the order in which they come."""
        return times

    def _setting(self, name: str) -> Any:
        return self._settings().get(name)

    def observe(self, times: ArrayLike, mode: Any = None) -> LifeData:
        """Turn what the test recorded into data.

        Parameters
        ----------
        times : array_like
            The failure times, in any order. Leave out the survivors, which the scheme accounts for.
            For `ProgressiveInterval`, the number of new failures found at each inspection.
        mode : array_like, optional
            Each failure's cause, in the same order, with None where it is unknown.

        Returns
        -------
        LifeData
            The failures and the survivors, with this scheme as its `scheme`.

        Raises
        ------
        DataError
            If the test could not have produced these times, or `mode` has another length.

        Examples
        --------
        >>> bc.TypeI(10, time_limit=100).observe([80, 35]).to_frame()
           lower  upper  count
        0   35.0   35.0      1
        1   80.0   80.0      1
        2  100.0    inf      8
        """
        data = labelled(self._record(times).to_data(), scheme=self)
        is_at_limit = (data.lower == self._deadline) & (data.upper == self._deadline)
        if (at_limit := data.count[is_at_limit].sum()) > 1:
            note = Note(
                "failures-at-the-limit",
                f"{at_limit} failures are at the time limit, {self._deadline:g}. If those units "
                "were still working, leave them out: the scheme accounts for survivors.",
            )
            warn(note)
            data = with_notes(data, [note])
        if mode is None:
            return data
        return with_recorded_modes(
            data, mode, self._order_of_failures(times), self._missed_failures
        )

    def _order_of_failures(self, observed: ArrayLike) -> Array:
        """Give the positions of the recorded failures in order of time."""
        return np.argsort(as_vector(observed, "times"), kind="stable")

    def simulate(self, distribution: Distribution, random_seed: Seed = None) -> LifeData:
        """Run the test once on random lives.

        Parameters
        ----------
        distribution : Distribution
            The law of the lives, with one number for each parameter. A regression needs `Legs`.
        random_seed : int or numpy.random.Generator, optional
            Give one to get the same draws again.

        Returns
        -------
        LifeData
            What the test recorded, with each failure's mode if the law has modes.

        Raises
        ------
        DataError
            If the run would never end, would not fit in memory, or has a life that overflows.

        Examples
        --------
        >>> bc.TypeII(10, 3).simulate(bc.Weibull().at(shape=2, scale=100), random_seed=1)
        LifeData(10 units, 3 failures, TypeII(n=10, failures=3))
        """
        law = as_distribution(distribution, "distribution")
        rng = as_generator(random_seed)
        self._require_room(law, 1, DataError)
        batch = self._replay(law, 1, rng)
        if not np.isfinite(batch.log_time[batch.count > 0]).all():
            if law._under(batch.conditions)._unfixed._may_never_fail:
                raise DataError(
                    f"This run of {self!r} would never end, since too few of its units can fail. "
                    "Use a scheme with a time limit."
                )
            raise DataError(
                f"{law!r} gave a life beyond the range of floating point. Use a larger shape."
            )
        return self._sample_of(with_drawn_modes(batch, law, rng), 0)

    def censor(self, lives: Any, random_seed: Seed = None) -> LifeData:
        """Give what this test would have recorded of a complete sample.

        Parameters
        ----------
        lives : array_like or LifeData
            The life of each unit. Complete data keep their causes and their unit of time. For
            `Legs` give a list with each leg's lives, for `JointProgressive` a dict by line, and for
            `Records` the series in its order.
        random_seed : int or numpy.random.Generator, optional
            It decides which units are withdrawn, and which share a group.

        Returns
        -------
        LifeData
            The failures and the survivors, with this scheme as its `scheme`.

        Raises
        ------
        DataError
            If there is not one life for each unit, or the data are not complete.

        Examples
        --------
        >>> bc.TypeII(5, failures=2).censor([9, 4, 7, 1, 12]).to_frame()
           lower  upper  count
        0    1.0    1.0      1
        1    4.0    4.0      1
        2    4.0    inf      3
        """
        rng = as_generator(random_seed)
        sample = CompleteSample.of(lives, self.n_units, repr(self))
        data = self._sample_of(self._rows_of_lives(sample.lives, rng), 0)
        return sample.labelling(data, self._missed_failures, rng)

    def _sample_of(self, batch: Batch, sample: int) -> LifeData:
        """Give one of this scheme's replays as data."""
        return labelled(batch.to_data(sample), scheme=self)

    def _settings(self) -> dict[str, Any]:
        """Give the arguments that make this scheme."""
        if not dataclasses.is_dataclass(self):
            return {name: value for name, value in vars(self).items() if not name.startswith("_")}
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return {name: value for name, value in values.items() if value is not None}

    def _keep(self, **arguments: Any) -> None:
        """Store checked arguments on the frozen instance."""
        self.__dict__.update(arguments)
        if self.n_units > LARGEST_COUNT:
            raise DataError(f"The scheme has {self.n_units} units, but 9e15 is the most.")

    def __repr__(self) -> str:
        values = self._settings()
        if "removals" in values:
            values["removals"] = format_removals(values["removals"])
        listed = ", ".join(f"{name}={value!r}" for name, value in values.items())
        return f"{type(self).__name__}({listed})"


def as_scheme(scheme: Any, name: str = "scheme") -> Scheme:
    """Give `scheme` if it is one, and show an example if not."""
    example = 'a scheme such as bc.Progressive("5, 0*14")'
    return as_instance(scheme, Scheme, name, example)


def truncated_lives(
    distribution: Distribution, entry: Array, ceiling: Array, uniform: Array
) -> Array:
    """Turn uniform draws into lives between two ages. With no ceiling, some may never end."""
    start = -distribution.logsf(entry)
    room = np.where(np.isinf(ceiling), -1.0, np.expm1(start + distribution.logsf(ceiling)))
    return time_at(distribution, start - np.log1p(uniform * room))


def time_at(distribution: Distribution, cumulative_hazard: Array) -> Array:
    """Give the time at which the cumulative hazard reaches these values."""
    law = distribution._under(Covariates.of(None))
    is_one_law = all(np.size(argument) == 1 for argument in law._arguments)
    if is_one_law and cumulative_hazard.ndim == 2 and cumulative_hazard.size >= WORTH_COMPILING:
        with suppress(NotImplementedError):  # the quantile has no closed form
            arguments = [np.asarray(argument).item() for argument in law._arguments]
            return in_bulk(curves.time_at, law._unfixed, cumulative_hazard, arguments)
    with np.errstate(over="ignore", divide="ignore"):
        return np.exp(distribution._log_quantile(np.log(cumulative_hazard)))
