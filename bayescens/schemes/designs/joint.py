"""The joint progressive test of Rasouli and Balakrishnan (2010)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayescens.data.batch import Batch
from bayescens.data.covariates import Covariates, label
from bayescens.data.life_data import Kind, LifeData, is_truncated, labelled, rows_of
from bayescens.families.distribution import Distribution
from bayescens.schemes.base import time_at
from bayescens.schemes.causes import with_recorded_modes
from bayescens.schemes.checked import CheckedScheme
from bayescens.schemes.complete_sample import CompleteSample
from bayescens.schemes.removals import Removals
from bayescens.support.arguments import (
    Array,
    Seed,
    as_choice,
    as_count,
    as_counts,
    as_generator,
    as_instance,
    as_times,
)
from bayescens.support.errors import DataError
from bayescens.support.public_calls import public

_MOST_UNITS = 10**9 - 1  # of NumPy's hypergeometric law


@public
@dataclass(frozen=True, repr=False)
class JointProgressive(CheckedScheme):
    """A progressive test of units from several lines, whose removals are drawn from all of them.

    With all removals at the last failure it is the joint Type-II test. To give each line its own
    law, fit a regression on `covariate`, as in ``bc.Regression(family, scale="line")``.

    Parameters
    ----------
    lines : dict
        The number of units from each line, by its name.
    removals : str or sequence of int
        The survivors to withdraw at each failure, of whichever line, written as for `Progressive`.
    covariate : str, default "line"
        The name of the data's column that holds the line.

    Raises
    ------
    DataError
        If the failures and the removals do not add up to the lines' units.

    Examples
    --------
    >>> scheme = bc.JointProgressive({"A": 3, "B": 4}, [2, 0, 2])
    >>> scheme.observe({"A": [5], "B": [8, 9]}, withdrawn={"A": [1, 0, 1]}).to_frame()
       lower  upper  count line
    0    5.0    5.0      1    A
    1    5.0    inf      1    A
    2    5.0    inf      1    B
    3    8.0    8.0      1    B
    4    9.0    9.0      1    B
    5    9.0    inf      1    A
    6    9.0    inf      1    B
    """

    lines: Mapping[str, int]
    removals: Removals
    covariate: str = "line"

    def __post_init__(self) -> None:
        given = as_instance(self.lines, Mapping, "lines", 'a dict of units, as {"A": 10, "B": 14}')
        self._keep(lines={label(x): as_count(n, f"lines[{x!r}]") for x, n in given.items()})
        super().__post_init__()
        planned = len(self.removals) + sum(map(int, self.removals))
        if planned != self.n_units or planned > _MOST_UNITS:
            raise DataError(
                f"The lines have {self.n_units} units, and the {len(self.removals)} failures and "
                f"their removals make {planned}. They must be equal, and below a billion."
            )
        _ = self._tested  # which checks the covariate's name

    def __hash__(self) -> int:
        return hash((frozenset(self.lines.items()), self.removals, self.covariate))

    @property
    def n_units(self) -> int:
        return sum(self.lines.values())

    @property
    def _has_ordered_rows(self) -> bool:
        return False

    @property
    def _pooled_by(self) -> str:
        return self.covariate

    @cached_property
    def _tested(self) -> Covariates:
        return Covariates.of({self.covariate: list(self.lines)}, len(self.lines))

    def _conditions_and_units(self) -> list[tuple[Covariates, int]]:
        return [(self._tested.take(np.array([j])), n) for j, n in enumerate(self.lines.values())]

    def _typical_rows(self, distribution: Distribution) -> float:
        return 2 * len(self.lines) * len(self.removals)

    @property
    def _fewest_at_risk(self) -> float:
        return int(self.removals[-1]) + 1

    def _rows(self, times: Array, failed: Array, withdrawn: Array) -> Batch:
        """`times` has the axes (run, failure), and the two counts a further one, the line."""
        count = np.concatenate([failed, withdrawn], axis=2).reshape(len(times), -1).astype(float)
        step, is_survivor, line = np.indices((times.shape[1], 2, len(self.lines))).reshape(3, -1)
        kind = np.where(is_survivor, Kind.RIGHT, Kind.EXACT).astype(np.int8)
        batch = Batch(times[:, step], count, kind, is_survivor > 0)
        batch = replace(batch, covariates=self._tested.take(line))
        return batch.columns(np.flatnonzero(count.any(axis=0)))

    def _replay(self, distribution: Distribution, size: int, rng: np.random.Generator) -> Batch:
        of_runs = self._laws_of_runs(distribution, size, rng)
        laws = [of_runs._under(row) for row, _ in self._conditions_and_units()]
        alive = np.tile(list(self.lines.values()), (size, 1))
        times = np.zeros((size, len(self.removals) + 1))
        failed, withdrawn = np.zeros((2, size, len(self.removals), len(laws)), dtype=np.int64)
        for step, removal in enumerate(map(int, self.removals)):
            now = times[:, [step]]
            with np.errstate(all="ignore"):
                gaps = rng.standard_exponential(alive.shape) / alive
                following = np.hstack(
                    [time_at(law, gaps[:, [j]] - law.logsf(now)) for j, law in enumerate(laws)]
                )
            # Where no unit will ever fail, the line is any that has units.
            line = np.nanargmin(np.where(alive > 0, np.fmin(following, 1e308), np.nan), axis=1)
            times[:, step + 1] = np.fmax(following[np.arange(size), line], now[:, 0])
            failed[np.arange(size), step, line] = 1
            withdrawn[:, step] = _drawn_from(alive - failed[:, step], removal, rng)
            alive -= failed[:, step] + withdrawn[:, step]
        return self._rows(times[:, 1:], failed, withdrawn)

    def _rows_of_lives(self, lives: Array, rng: np.random.Generator) -> Batch:
        line = np.repeat(np.eye(len(self.lines), dtype=int), list(self.lines.values()), axis=0)
        on_test = np.lexsort((rng.random(len(lives)), lives))
        failures, withdrawn = [], []
        for removal in self.removals:
            leaving = 1 + rng.choice(len(on_test) - 1, int(removal), replace=False)
            failures.append(on_test[0])
            withdrawn.append(line[on_test[leaving]].sum(axis=0))
            on_test = np.delete(on_test, np.append(leaving, 0))
        return self._rows(lives[None, failures], line[None, failures], np.array([withdrawn]))

    def _by_line(self, given: Any, name: str, example: str) -> dict[str, Any]:
        as_instance(given, Mapping, name, f"a dict by line, as {example}")
        return {as_choice(label(x), self.lines, f"line in {name}:"): y for x, y in given.items()}

    def _record(self, observed: Any) -> Batch:
        return Batch.from_data(self.observe(observed))

    def observe(self, times: Any, mode: Any = None, *, withdrawn: Any = None) -> LifeData:
        """Turn what the test recorded into data.

        Parameters
        ----------
        times : dict
            Each line's failure times. Tied failures are taken in the order of the lines.
        mode : dict, optional
            For each line, its failures' causes, with None where one is unknown.
        withdrawn : dict, optional
            For each line, or for all but one, the units of it that were withdrawn at each failure
            of the test, in order of time. It is not needed if all removals are at the last.

        Returns
        -------
        LifeData
            The failures and the survivors, each with its line.

        Raises
        ------
        DataError
            If the test could not have recorded that.
        """
        given = self._by_line(times, "times", '{"A": [5], "B": [8, 9]}')
        each = [as_times(given.get(name, []), f"times[{name!r}]") for name in self.lines]
        order = np.argsort(pooled := np.concatenate(each), kind="stable")
        if len(pooled) != len(self.removals):
            raise DataError(
                f"This JointProgressive scheme needs {len(self.removals)} failure times in all, "
                f"but {len(pooled)} were given. Check the removals, or leave out survivors' times."
            )
        failed = np.repeat(np.eye(len(each), dtype=int), list(map(len, each)), axis=0)[order]
        left = self._withdrawn(withdrawn, failed.sum(axis=0))
        data = self._sample_of(self._rows(pooled[None, order], failed[None], left[None]), 0)
        if mode is None:
            return data
        causes = self._by_line(mode, "mode", '{"A": ["seal"], "B": [None, "wear"]}')
        lists = [
            list(causes.get(name, [None] * len(x)))
            for name, x in zip(self.lines, each, strict=True)
        ]
        if list(map(len, lists)) != list(map(len, each)):
            raise DataError("mode must have a cause, or None, for each failure time of each line.")
        return with_recorded_modes(data, [x for one in lists for x in one], order, 0)

    def _withdrawn(self, given: Any, failures: Array) -> Array:
        """Give the units withdrawn with the axes (failure, line), filling in what follows."""
        planned = np.array(self.removals)
        survivors = np.array(list(self.lines.values())) - failures
        stated = self._by_line({} if given is None else given, "withdrawn", '{"A": [1, 0, 1]}')
        counts = np.zeros((len(planned), len(self.lines)), dtype=np.int64)
        for j, name in enumerate(self.lines):
            column = as_counts(stated.get(name, 0 * planned), f"withdrawn[{name!r}]")
            if len(column) != len(planned):
                raise DataError(
                    f"withdrawn[{name!r}] has {len(column)} entries. Give one for each of the "
                    f"test's {len(planned)} failures."
                )
            counts[:, j] = column
        unstated = [j for j, name in enumerate(self.lines) if name not in stated]
        if len(unstated) == 1:
            counts[:, unstated[0]] = planned - counts.sum(axis=1)
        elif unstated and planned[:-1].any():
            raise DataError(
                "This test also recorded the line of each unit that was withdrawn. Give them, as "
                'in withdrawn={"A": [1, 0, 1]}, or in a file as rows of survivors.'
            )
        else:
            counts[-1, unstated] = survivors[unstated]
        if (is_wrong := (counts.sum(axis=1) != planned) | (counts < 0).any(axis=1)).any():
            at = int(is_wrong.argmax())
            raise DataError(
                f"At failure {at + 1} the lines' withdrawals are {counts[at].tolist()}, but the "
                f"scheme removes {planned[at]} there. Check them, and each line's units."
            )
        for name, expected, found in zip(self.lines, survivors, counts.sum(axis=0), strict=True):
            if expected != found:
                raise DataError(
                    f"Line {name} has {self.lines[name]} units, but its failures and withdrawals "
                    f"make {self.lines[name] - expected + found}. Check both."
                )
        return counts

    def _of_rows(self, data: LifeData) -> LifeData:
        is_failure = data.lower == data.upper
        if is_truncated(data) or not (is_failure | np.isinf(data.upper)).all():
            raise DataError(f"{self!r} records failure times and survivors, and no other rows.")
        lines = self._split(data)
        times = {name: rows.failure_times for name, rows in lines.items()}
        mode = None
        if data._causes is not None:
            mode = {name: _causes_in_order(rows) for name, rows in lines.items()}
        if is_failure.all() or data.n_failures != len(self.removals):
            return self.observe(times, mode)
        # Survivors at the time of tied failures go to the first of those with removals left.
        room = np.array(self.removals)
        withdrawn = {name: np.zeros_like(room) for name in self.lines}
        for name, rows in lines.items():
            for row in np.flatnonzero(np.isinf(rows.upper)):
                spare = np.cumsum(room * (data.failure_times == rows.lower[row]))
                if spare[-1] < rows.count[row]:
                    raise DataError(
                        f"{rows.count[row]} survivors of line {name} leave at {rows.lower[row]:g}, "
                        f"but the scheme has only {spare[-1]} more removals at that time."
                    )
                taken = np.diff(np.minimum(spare, rows.count[row]), prepend=0)
                withdrawn[name] += taken
                room -= taken
        return self.observe(times, mode, withdrawn=withdrawn)

    def _split(self, data: LifeData) -> dict[str, LifeData]:
        name = as_choice(self.covariate, data._conditions.columns, "covariate")
        if others := [x for x in data._conditions.columns if x != name]:
            raise DataError(f"A joint test has one covariate, {name}. Leave out {others[0]}.")
        labels = np.array([label(x) for x in data._conditions.columns[name].tolist()])
        rows = {
            x: rows_of(data, np.flatnonzero(labels == x)) for x in dict.fromkeys(labels.tolist())
        }
        return self._by_line(rows, "the data", "")

    def censor(self, lives: Any, random_seed: Seed = None) -> LifeData:
        rng = as_generator(random_seed)
        given = self._split(lives) if isinstance(lives, LifeData) else lives
        given = self._by_line(given, "lives", '{"A": [5, 7], "B": [8, 9, 12]}')
        samples = {
            x: CompleteSample.of(given.get(x, []), n, f"Line {x}") for x, n in self.lines.items()
        }
        pooled = np.concatenate([sample.lives for sample in samples.values()])
        data = self._sample_of(self._rows_of_lives(pooled, rng), 0)
        sources = (
            [lives] if isinstance(lives, LifeData) else [x.data for x in samples.values() if x.data]
        )
        if any(source._causes is not None for source in sources):
            line = data._conditions.columns[self.covariate][is_failure := np.isfinite(data.upper)]
            causes = np.full(len(line), None)
            for name, sample in samples.items():
                causes[line == name] = sample.causes_at(data.lower[is_failure][line == name], rng)
            data = with_recorded_modes(data, causes, np.arange(len(causes)), 0)
        return labelled(data, unit_of_time=sources[0].unit_of_time if sources else None)


def _causes_in_order(rows: LifeData) -> Array:
    assert rows._causes is not None
    failures = np.flatnonzero(np.isfinite(rows.upper))
    failures = failures[np.argsort(rows.lower[failures], kind="stable")]
    return np.repeat(rows._causes[failures], rows.count[failures])


def _drawn_from(alive: Array, count: int, rng: np.random.Generator) -> Array:
    """Take so many units at random from all the lines, which run along the last axis."""
    taken = np.zeros_like(alive)
    for j in range(alive.shape[1] if count else 0):
        wanted = count - taken.sum(axis=1)
        taken[:, j] = rng.hypergeometric(alive[:, j], alive[:, j + 1 :].sum(axis=1), wanted)
    return taken
