"""Several tests side by side, each with its own scheme and conditions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayescens.data.batch import Batch
from bayescens.data.covariates import Covariates, described
from bayescens.data.life_data import (
    LifeData,
    SamplePart,
    as_data,
    joined,
    labelled,
    parts_of,
    with_notes,
)
from bayescens.data.typed import as_typed
from bayescens.families.distribution import Distribution, as_distribution
from bayescens.schemes.base import Scheme, as_scheme
from bayescens.schemes.conversion import in_one_unit
from bayescens.support.arguments import Array, Seed, as_generator, as_list, shown
from bayescens.support.errors import DataError
from bayescens.support.public_calls import public


@public
@dataclass(frozen=True, repr=False)
class Legs(Scheme):
    """A test with several legs, such as the ovens of an accelerated test.

    Parameters
    ----------
    legs : list of (Scheme, dict)
        Each leg's scheme, and its value of each covariate. A value may be `Steps`.

    Raises
    ------
    DataError
        If `legs` is not a list of such pairs, or the legs do not all name the same covariates.

    Examples
    --------
    >>> test = bc.Legs([(bc.TypeI(20, 1000), {"temp": 120}), (bc.TypeII(10, 2), {"temp": 150})])
    >>> test.observe([[640], [95, 180]]).to_frame()
        lower  upper  count   temp
    0   640.0  640.0      1  120.0
    1  1000.0    inf     19  120.0
    2    95.0   95.0      1  150.0
    3   180.0  180.0      1  150.0
    4   180.0    inf      8  150.0
    """

    legs: Sequence[tuple[Scheme, Mapping[str, Any]]]

    def __post_init__(self) -> None:
        legs = list(self.legs) if isinstance(self.legs, Iterable) else []
        if not legs or not all(isinstance(leg, tuple | list) and len(leg) == 2 for leg in legs):
            raise DataError(
                f"legs is {shown(self.legs)}, but it must be a list of pairs, such as "
                '[(bc.TypeI(20, 1000), {"temp": 120}), ...].'
            )
        rows = [Covariates.of(conditions) for _, conditions in legs]
        Covariates.joined(rows)
        checked = []
        for (scheme, _), row in zip(legs, rows, strict=True):
            inner = scheme.legs if isinstance(scheme, Legs) else [(as_scheme(scheme), {})]
            checked += [
                (inner_scheme, {**conditions, **row.row()}) for inner_scheme, conditions in inner
            ]
        self._keep(legs=tuple(checked))

    @classmethod
    def _of_parts(cls, parts: Sequence[LifeData]) -> Legs | None:
        """Give the test, if each sample has a scheme and one value of each covariate."""
        levels = [part._conditions.distinct()[0] for part in parts]
        if not all(part.scheme for part in parts) or any(level.rows > 1 for level in levels):
            return None
        return cls([(part.scheme, level.row()) for part, level in zip(parts, levels, strict=True)])

    @cached_property
    def _rows(self) -> list[tuple[Scheme, Covariates]]:
        return [(scheme, Covariates.of(conditions)) for scheme, conditions in self.legs]

    @property
    def n_units(self) -> int:
        return sum(scheme.n_units for scheme, _ in self.legs)

    @property
    def _stops_on_failures(self) -> bool:
        return all(scheme._stops_on_failures and not row.stepped for scheme, row in self._rows)

    @property
    def _has_ordered_rows(self) -> bool:
        return False

    @property
    def _kind_of_test(self) -> str:
        return "a leg of this test, or a step in its stress,"

    def _conditions_and_units(self) -> list[tuple[Covariates, int]]:
        return [(row, scheme.n_units) for scheme, row in self._rows]

    @cached_property
    def _tested(self) -> Covariates:
        return Covariates.joined([row for _, row in self._rows])

    def _typical_rows(self, distribution: Distribution) -> float:
        return sum(scheme._typical_rows(distribution._under(row)) for scheme, row in self._rows)

    def _replay(self, distribution: Distribution, size: int, rng: np.random.Generator) -> Batch:
        laws = self._laws_of_runs(distribution, size, rng)
        parts = []
        for scheme, row in self._rows:
            part = scheme._replay(laws._under(row), size, rng)
            parts.append(replace(part, covariates=row.take(np.zeros(part.width, dtype=int))))
        return Batch.side_by_side(parts)

    def _sample_of(self, batch: Batch, sample: int) -> LifeData:
        data = batch.to_data(sample)
        so_far = np.cumsum(data.count)
        ends = np.searchsorted(so_far, np.cumsum([scheme.n_units for scheme, _ in self.legs]))
        rows = np.diff(ends, prepend=-1).tolist()
        parts = tuple(SamplePart(n, scheme) for n, (scheme, _) in zip(rows, self.legs, strict=True))
        return labelled(data, scheme=self, parts=parts)

    def _record(self, observed: Any) -> Batch:
        return Batch.from_data(self.observe(observed))

    def observe(self, times: Any, mode: Any = None) -> LifeData:
        """Turn what each leg recorded into data.

        Parameters
        ----------
        times : list of array_like
            For each leg in turn, what its own scheme's ``observe`` takes. A leg's list of failure
            times is empty if none failed.
        mode : list of array_like, optional
            For each leg, its failures' causes, with None where one is unknown.

        Returns
        -------
        LifeData
            The legs' rows in turn, with each leg's conditions as covariates.

        Raises
        ------
        DataError
            If there is not one list for each leg, or a leg could not have produced its times.
        """
        lists = list(times) if isinstance(times, Iterable) else []
        if len(lists) != len(self.legs) or not all(np.ndim(one) for one in lists):
            raise DataError(
                f"The test has {len(self.legs)} legs, but the times are {shown(times)}. Give a "
                "list for each leg, empty where none failed."
            )
        is_shared = mode is None or isinstance(mode, str)
        modes = [mode] * len(lists) if is_shared else as_list(mode, "mode", '[["seal"], []]')
        if len(modes) != len(lists):
            raise DataError(
                f"mode has {len(modes)} entries. Give a list for each of the {len(lists)} legs."
            )
        legs = zip(self.legs, lists, modes, strict=True)
        return side_by_side(
            [
                scheme.observe(recorded, labels).assign(**values)
                for (scheme, values), recorded, labels in legs
            ]
        )

    def simulate(self, distribution: Distribution, random_seed: Seed = None) -> LifeData:
        rng = as_generator(random_seed)
        law = self._laws_of_runs(as_distribution(distribution, "distribution"), 1, rng)
        return side_by_side(
            [
                scheme.simulate(law._under(row), rng).assign(**row.row())
                for scheme, row in self._rows
            ]
        )

    def censor(self, lives: Any, random_seed: Seed = None) -> LifeData:
        rng = as_generator(random_seed)
        samples = list(lives) if isinstance(lives, Iterable) else []
        if len(samples) != len(self.legs) or any(map(np.isscalar, samples)):
            raise DataError(
                f"The test has {len(self.legs)} legs, but the lives are {shown(lives)}. Give a "
                "list for each leg."
            )
        legs = zip(self.legs, samples, strict=True)
        return side_by_side([scheme.censor(x, rng).assign(**at) for (scheme, at), x in legs])

    def __hash__(self) -> int:
        return hash(tuple(scheme for scheme, _ in self.legs))

    def __repr__(self) -> str:
        legs = (f"{leg!r} at {described(at)}" if at else repr(leg) for leg, at in self.legs)
        return f"Legs({'; '.join(legs)})"


def in_standard_order(data: LifeData) -> LifeData:
    """Give joined data with their samples in an order that does not depend on the user's."""
    if not data._parts:
        return data
    _, level = data._conditions.distinct()
    firsts = np.cumsum([0, *(part.rows for part in data._parts[:-1])])
    keyed = [
        ((lowest, part.n_units, part.n_failures, part.lower.max(), part.lower @ part.count), part)
        for lowest, part in zip(np.minimum.reduceat(level, firsts), parts_of(data), strict=True)
    ]
    return side_by_side([part for _, part in sorted(keyed, key=lambda pair: pair[0])])


@public
def concat(samples: Iterable[LifeData]) -> LifeData:
    """Join samples, such as those of several ovens. Each keeps its own scheme for replays.

    Parameters
    ----------
    samples : list of LifeData
        All with the same covariates. Where they state different units of time, all are converted
        to the first one's. Times with no stated unit are taken as they are.

    Returns
    -------
    LifeData
        The samples' rows in turn. Its `scheme` is `Legs` if every sample has a scheme, and one
        value of each covariate. It has a `unit_of_time` if all the samples state one.

    Raises
    ------
    DataError
        If the list is empty, holds anything but `LifeData`, the covariates' names differ, or the
        units cannot be converted, as hours and cycles cannot.

    Examples
    --------
    >>> hot = bc.TypeII(10, 2).observe([95, 180]).assign(temp=150)
    >>> bc.concat([hot, bc.TypeI(20, 1000).observe([640]).assign(temp=120)]).n_units
    30
    """
    if not isinstance(samples, Iterable) or not (given := list(samples)):
        raise DataError(f"samples is {shown(samples)}, but it must be a list of LifeData.")
    checked = [as_data(sample, f"samples[{j}]") for j, sample in enumerate(given)]
    return side_by_side(_read_together(in_one_unit(checked)))


def _read_together(samples: list[LifeData]) -> list[LifeData]:
    """Read text that each sample has one value of, as one column: "85 °C" here, "105 °C" there."""
    names = [
        name
        for name in samples[0]._conditions.columns
        if all(_is_one_text(sample._conditions.columns.get(name)) for sample in samples)
    ]
    firsts = {name: [sample._conditions.columns[name][0] for sample in samples] for name in names}
    typed = as_typed(firsts, len(samples), for_a_level="If it is a level, give it another name.")
    read = []
    for j, sample in enumerate(samples):
        own = typed.take(np.full(len(sample.count), j))
        unseen = tuple(fleet.assigned(own) for fleet in sample._unseen)
        read.append(labelled(sample, conditions=sample._conditions | own, unseen=unseen))
    return read


def _is_one_text(column: Array | None) -> bool:
    return column is not None and isinstance(column[0], str) and bool((column == column[0]).all())


def side_by_side(given: list[LifeData]) -> LifeData:
    """Join samples as they are."""
    parts = [part for sample in given for part in parts_of(sample)]
    data = joined(parts)
    sources = dict.fromkeys(sample.source for sample in given if sample.source)
    notes = [note for sample in given for note in sample.notes]
    units = {sample.unit_of_time for sample in given}
    return labelled(
        with_notes(data, notes),
        folders=tuple(dict.fromkeys(folder for sample in given for folder in sample._folders)),
        unseen=tuple(fleet for sample in given for fleet in sample._unseen),
        unit_of_time=units.pop() if len(units) == 1 else None,
        scheme=Legs._of_parts(parts),
        parts=tuple(SamplePart(len(part.count), part.scheme) for part in parts),
        source="; ".join(sources) or None,
    )
