"""`LifeData`: what a life test recorded, as rows (lower, upper, count)."""

from __future__ import annotations

import copy
import re
from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayescens.data.covariates import Covariates
from bayescens.data.fleet import Fleet
from bayescens.data.modes import UNKNOWN, as_modes, in_one_spelling
from bayescens.data.typed import as_typed
from bayescens.support.arguments import (
    LARGEST_COUNT,
    Array,
    as_counts,
    as_instance,
    as_vector,
    require,
)
from bayescens.support.display import counted, html_table
from bayescens.support.errors import DataError
from bayescens.support.notes import Note
from bayescens.support.public_calls import public

# A scheme's removals can run to a million entries.
_LONGEST_SCHEME = 300


class Kind(IntEnum):
    """The four kinds of row, in the order that they take at equal times."""

    LEFT = 0
    INTERVAL = 1
    EXACT = 2
    RIGHT = 3


class SamplePart(NamedTuple):
    """One of the samples that `concat` joined."""

    rows: int
    scheme: Any


@public
class LifeData:
    """What a life test recorded: rows of `count` units whose lives ended in a known range.

    Data are immutable. Most come from `read`, from a scheme's ``observe``, or from `from_events`.

    Parameters
    ----------
    lower, upper : array_like
        The ends of each row's range. They are equal for a failure at that time. `upper` is ``inf``
        for units still working at `lower`. `lower` is 0 for units that had failed by `upper`.
    count : int or array_like, default 1
        The units in each row. A row with none is left out. So is a row of survivors at age 0,
        which says nothing about a life, but its units count in a forecast.
    left_truncation, right_truncation : float or array_like, optional
        A row's units could enter the data only with a life between these two times, by default 0
        and ``inf``. For delayed entry, `left_truncation` is the age at entry.
    covariates : DataFrame or dict, optional
        Each row's conditions, for a `Regression`: numbers, text or `Steps`. One value under a name
        holds for all rows. A column such as "6 V", "12 V" is numbers, and levels that differ only
        in case or spaces are one. A ``pd.Categorical`` keeps its levels as they are.
    mode : array_like, optional
        Each row's cause of failure, for `Modes`. On a failure, None, NaN, "?", "unknown" and
        the other marks that `read` knows mean that the cause is unknown.
    in_service : bool or array_like, default True
        Whether each row's survivors are still running. Only those can fail in a forecast.

    Attributes
    ----------
    n_units : int
        The number of units on test.
    n_failures : int
        The number of units known to have failed, whether or not the exact time is known.
    failure_times : ndarray
        The exact failure times, ascending, one for each unit.
    lower, upper, count : ndarray
        The rows, read-only.
    covariates : DataFrame
        Each row's conditions. It has no columns if none were given.
    mode : ndarray or None
        Each row's cause of failure, if any were given.
    in_service : ndarray
        True for each row of survivors that are still running, and False for failures. Under a
        scheme, the survivors at the test's end are running, and those withdrawn earlier are not.
    scheme : Scheme or None
        How the test was run, if that is known.
    source : str or None
        Where a bundled data set came from, or how a file was understood.
    unit_of_time : str or None
        The unit of the times, such as "hours", if `read` found one or was given one.
    notes : tuple of str
        The warnings that came with making the data. Every result of them carries these.

    Raises
    ------
    DataError
        If there are no rows, the columns differ in length, or a row is impossible, as with a
        negative time or `upper` below `lower`.

    Examples
    --------
    >>> data = bc.LifeData(lower=[3, 0, 5, 9], upper=[3, 2, 7, np.inf], count=[1, 1, 2, 10])
    >>> data.n_units, data.n_failures
    (14, 4)
    """

    lower: Array
    upper: Array
    count: Array
    left_truncation: Array
    right_truncation: Array
    scheme: Any
    source: str | None
    _conditions: Covariates
    _causes: Array | None
    """Each row's mode, or an empty label."""
    _parts: tuple[SamplePart, ...]
    """Empty unless the data are joined."""
    unit_of_time: str | None = None
    """Its name, where a file stated it."""
    notes: tuple[Note, ...] = ()
    _ages_now: Array | None = None
    """The age that each row's units have reached, or would have, where a file has a calendar.

    It is NaN in rows that were joined to such data, and have none.
    """
    _folders: tuple[str, ...] = ()
    """Those of the files that `source` and `notes` name, which no output may show."""
    _retired: Array | None = None
    """Whether each row's units have left service. With None, the scheme tells."""
    _unseen: tuple[Fleet, ...] = ()
    """Units in service that were never seen past age 0, and so have no row."""

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike = 1,
        *,
        left_truncation: ArrayLike = 0.0,
        right_truncation: ArrayLike = np.inf,
        covariates: Any = None,
        mode: Any = None,
        in_service: ArrayLike = True,
    ) -> None:
        columns = {"lower": as_vector(lower, "lower"), "upper": as_vector(upper, "upper")}
        rows = len(columns["lower"])
        if not rows:
            raise DataError("The data have no rows. Give at least one failure or survivor.")
        _require_length(columns["upper"], "upper", rows)
        for name, given, column in (
            ("count", count, as_counts(count, "count")),
            ("left_truncation", left_truncation, as_vector(left_truncation, "left_truncation")),
            ("right_truncation", right_truncation, as_vector(right_truncation, "right_truncation")),
        ):
            columns[name] = np.repeat(column, rows) if np.ndim(given) == 0 else column
            _require_length(columns[name], name, rows)
        _check_rows(**columns)
        remedy = "it must be True for units that are still running, or else False. Recode it."
        is_running = _as_flags(in_service, "in_service", rows, remedy)
        causes = None if mode is None else as_modes(mode, np.isfinite(columns["upper"]))
        retired = None if is_running.all() else ~is_running
        labels: dict[str, Any] = {"scheme": None, "source": None, "_parts": (), "_causes": causes}
        labels |= {"_retired": retired, "_conditions": as_typed(covariates, rows)}
        self.__setstate__(columns | labels)
        if not (self.lower.all() and self.count.all()):
            self.__dict__.update(vars(without_empty_rows(self)))

    @classmethod
    def from_events(
        cls,
        times: ArrayLike,
        failed: ArrayLike,
        count: ArrayLike = 1,
        *,
        left_truncation: ArrayLike = 0.0,
        covariates: Any = None,
        mode: Any = None,
        in_service: ArrayLike = True,
    ) -> LifeData:
        """Make data from times and flags for failure.

        Parameters
        ----------
        times : array_like
            The time at which each row's units failed, or were last seen working.
        failed : bool or array_like
            True or 1 for a failure, and False or 0 for a survivor.
        count : int or array_like, default 1
            The units in each row.
        left_truncation : float or array_like, default 0
            The age at which each row's units came under observation.
        covariates : DataFrame or dict, optional
            Each row's conditions, for a `Regression`.
        mode : array_like, optional
            Each row's cause of failure, for `Modes`, with None where it is unknown.
        in_service : bool or array_like, default True
            Whether each row's survivors are still running. Only those can fail in a forecast.

        Returns
        -------
        LifeData
            A row for each time, in the same order, with no scheme. Rows of no units, and of
            survivors at age 0, are left out as in `LifeData`.

        Raises
        ------
        DataError
            If a time is negative or not finite, a failure is at 0, a flag is not 0 or 1, or the
            lengths differ.

        Examples
        --------
        >>> bc.LifeData.from_events([4, 9, 12], failed=[True, True, False], count=[1, 1, 8])
        LifeData(10 units, 2 failures)
        """
        lower = as_vector(times, "times")
        remedy = (
            "it must be True or 1 for a failure, and False or 0 for a survivor. Recode it, or give "
            "a table with words or letters to bc.read."
        )
        has_failed = _as_flags(failed, "failed", len(lower), remedy)
        is_empty = _is_zero(count, len(lower))
        is_time = np.isfinite(lower) & np.where(has_failed & ~is_empty, lower > 0, lower >= 0)
        rule = (
            "a time must be positive and finite. Correct it, measuring from the start of the test."
        )
        require(is_time, lower, "times", rule)
        return cls(
            lower,
            np.where(has_failed, lower, np.inf),
            count,
            left_truncation=left_truncation,
            covariates=covariates,
            mode=mode,
            in_service=in_service,
        )

    @property
    def n_units(self) -> int:
        """The number of units on test."""
        return int(self.count.sum())

    @property
    def n_failures(self) -> int:
        """The number of units known to have failed, whether or not the exact time is known."""
        return int(self.count @ np.isfinite(self.upper))

    @property
    def failure_times(self) -> Array:
        """The exact failure times, ascending, one for each unit."""
        exact = self.lower == self.upper
        return np.sort(np.repeat(self.lower[exact], self.count[exact]))

    @property
    def covariates(self) -> pd.DataFrame:
        return pd.DataFrame(dict(self._conditions.columns), index=range(len(self.count)), copy=True)

    @property
    def mode(self) -> Array | None:
        causes = self._causes
        return None if causes is None else np.where(causes == UNKNOWN, None, causes)  # type: ignore[call-overload]

    @property
    def in_service(self) -> Array:
        is_survivor = np.isinf(self.upper)
        if self._retired is not None:
            return is_survivor & ~self._retired
        is_running = is_survivor.copy()
        times = recorded_times(self)
        start = 0
        for rows, scheme in self._parts or [(len(times), self.scheme)]:
            own = slice(start, start := start + rows)
            if scheme is not None:
                is_running[own] &= times[own] == times[own].max()
        return is_running

    def assign(self, /, **covariates: Any) -> LifeData:
        """Give the same data with further covariates.

        Parameters
        ----------
        **covariates : float, str, Steps or array_like
            By name, one value for all rows, or one for each row of `to_frame`. A name that the
            data have already is replaced.

        Returns
        -------
        LifeData
            A copy, which keeps the scheme. Joined data lose theirs if a value varies within a leg.

        Raises
        ------
        DataError
            If a value is missing, a column has the wrong length or mixes numbers and text, or a
            name is one of the data's own columns, such as "count".

        Examples
        --------
        >>> bc.TypeII(10, failures=2).observe([35, 80]).assign(temp=150).to_frame()
           lower  upper  count   temp
        0   35.0   35.0      1  150.0
        1   80.0   80.0      1  150.0
        2   80.0    inf      8  150.0
        """
        added = as_typed(covariates, len(self.count))
        unseen = tuple(fleet.assigned(added) for fleet in self._unseen)
        data = labelled(self, conditions=self._conditions | added, unseen=unseen)
        if self._parts and self.scheme:  # its legs have the covariates too
            return labelled(data, scheme=self.scheme._of_parts(parts_of(data)))
        return data

    def to_frame(self) -> pd.DataFrame:
        """Give the rows as a table.

        Returns
        -------
        DataFrame
            A copy, with the columns ``lower``, ``upper`` and ``count``. Where the data have them,
            ``left_truncation``, ``right_truncation``, ``mode`` and the covariates follow.

        Examples
        --------
        >>> bc.LifeData.from_events([4, 12], failed=[1, 0], count=[1, 8]).to_frame()
           lower  upper  count
        0    4.0    4.0      1
        1   12.0    inf      8
        """
        names = list(_COLUMNS) if is_truncated(self) else list(_COLUMNS[:3])
        columns = {name: getattr(self, name) for name in names}
        if self._causes is not None:
            columns["mode"] = self.mode
        return pd.DataFrame(columns | dict(self._conditions.columns), copy=True)

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name in _COLUMNS:
            state[name].flags.writeable = False
        self.__dict__.update(state)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"LifeData is immutable, so {name} cannot be set. Make a new one.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, LifeData)
            and self.scheme == other.scheme
            and self._conditions == other._conditions
            and np.array_equal(self._causes, other._causes)  # type: ignore[arg-type]
            and all(np.array_equal(getattr(self, c), getattr(other, c)) for c in _COLUMNS)
            and (self.scheme is not None or np.array_equal(self.in_service, other.in_service))
        )

    def __hash__(self) -> int:
        return hash((self.upper.tobytes(), self.count.tobytes()))

    def __repr__(self) -> str:
        scheme = f", {self.scheme!r}" if self.scheme else ""
        return f"LifeData({self.n_units} units, {self.n_failures} failures{scheme})"

    def _repr_html_(self) -> str:
        caption = f"{counted(self.n_units, 'unit')}, {counted(self.n_failures, 'failure')}"
        table = self.to_frame()
        if self._causes is not None:
            table["mode"] = self._causes  # blank where there is none, and not "None"
        notes = []
        if self.scheme:
            scheme = repr(self.scheme)
            is_long = len(scheme) > _LONGEST_SCHEME
            notes.append(f"Scheme: {scheme[:_LONGEST_SCHEME]}{'...' if is_long else ''}")
        if self.unit_of_time:
            notes.append(f"Unit of time: {self.unit_of_time}")
        return html_table(f"Life data: {caption}", table, *notes)


_COLUMNS = ("lower", "upper", "count", "left_truncation", "right_truncation")
_INTERNAL = ("ages_now", "causes", "conditions", "folders", "parts", "retired", "unseen")


def as_data(data: Any, name: str = "data") -> LifeData:
    """Give `data` if it is `LifeData`, and say how to make some if not."""
    example = "LifeData: use scheme.observe(times), bc.read(file) or bc.LifeData.from_events(...)"
    return as_instance(data, LifeData, name, example)


def labelled(data: LifeData, **labels: Any) -> LifeData:
    """Give the same rows with a `scheme` or a `source` attached."""
    result = copy.copy(data)
    vars(result).update({f"_{x}" if x in _INTERNAL else x: y for x, y in labels.items()})
    return result


def with_notes(data: LifeData, notes: Iterable[Note]) -> LifeData:
    """Give the data with further warnings to carry."""
    return labelled(data, notes=tuple(dict.fromkeys([*data.notes, *notes])))


def without_folders(text: str, data: LifeData) -> str:
    """Give a text in which the data's files have only their own names."""
    for folder in sorted(data._folders, key=len, reverse=True):
        text = re.sub(rf"(?<![^ '\"]){re.escape(folder)}", "", text)
    return text


def rows_of(data: LifeData, rows: Array, **changes: Any) -> LifeData:
    """Give the rows at these positions, with no scheme."""
    columns = {name: getattr(data, name)[rows] for name in _COLUMNS} | changes
    return labelled(
        LifeData(**columns),
        conditions=data._conditions.take(rows),
        causes=None if data._causes is None else data._causes[rows],
        retired=~data.in_service[rows],
        ages_now=None if data._ages_now is None else data._ages_now[rows],
    )


def without_empty_rows(data: LifeData) -> LifeData:
    """Leave out the rows that say nothing of a life, and keep their running units aside."""
    is_new = (data.lower == 0) & np.isinf(data.upper)
    is_empty = is_new | (data.count == 0)
    if not is_empty.any():
        return data
    if is_empty.all():
        raise DataError(
            "The data have no failure, and no survivor above age 0. Check the counts and times."
        )
    rows = np.flatnonzero(is_new & (data.count > 0) & data.in_service)
    zeros = np.zeros(len(rows))
    unseen = Fleet(zeros, zeros, data.count[rows], data._conditions.take(rows)).merged()
    return labelled(rows_of(data, np.flatnonzero(~is_empty)), unseen=(unseen,) * bool(len(rows)))


def joined(samples: Sequence[LifeData]) -> LifeData:
    """Put samples below each other, with no scheme."""
    columns = {name: np.concatenate([getattr(x, name) for x in samples]) for name in _COLUMNS}
    data = labelled(
        LifeData(**columns),
        conditions=Covariates.joined([sample._conditions for sample in samples]),
        retired=~np.concatenate([sample.in_service for sample in samples]),
    )
    if any(sample._ages_now is not None for sample in samples):
        ages = [np.nan * x.lower if x._ages_now is None else x._ages_now for x in samples]
        data = labelled(data, ages_now=np.concatenate(ages))
    if all(sample._causes is None for sample in samples):
        return data
    labels = [
        np.full(len(x.count), UNKNOWN, object) if x._causes is None else x._causes for x in samples
    ]
    return labelled(data, causes=in_one_spelling(np.concatenate(labels), np.isfinite(data.upper)))


def parts_of(data: LifeData) -> list[LifeData]:
    """Give the samples that were joined, each with its own scheme."""
    if not data._parts:
        return [data]
    ends = np.cumsum([part.rows for part in data._parts])
    whole = labelled(data, retired=~data.in_service)
    return [
        labelled(rows_of(whole, np.arange(end - part.rows, end)), scheme=part.scheme)
        for part, end in zip(data._parts, ends, strict=True)
    ]


def merged(data: LifeData) -> LifeData:
    """Give the data with rows of equal likelihood merged, in ascending order."""
    keys = {name: getattr(data, name) for name in _COLUMNS if name != "count"}
    keys |= {} if data._causes is None else {"mode": data._causes}
    _, which = (Covariates(keys, len(data.count)) | data._conditions).distinct()
    count = np.bincount(which, data.count).astype(np.int64)
    rows = rows_of(data, np.unique(which, return_index=True)[1], count=count)
    return labelled(rows, retired=None, ages_now=None)


def about(data: LifeData) -> dict[str, Any]:
    """Give the data's source, scheme and size."""
    return {
        "source": data.source,
        "scheme": data.scheme and repr(data.scheme),
        "n_units": data.n_units,
        "n_failures": data.n_failures,
    }


def is_truncated(data: LifeData) -> bool:
    """Tell whether any row is truncated."""
    return bool((data.left_truncation > 0).any() or np.isfinite(data.right_truncation).any())


def recorded_times(data: LifeData) -> Array:
    """Give the time at which each row was recorded: its upper end, or a survivor's lower end."""
    return np.where(np.isinf(data.upper), data.lower, data.upper)


def kinds_of(lower: Array, upper: Array) -> Array:
    """Classify ranges of life by `Kind`."""
    is_exact = lower == upper
    is_right = np.isinf(upper) & ~is_exact
    # These add up to the kinds' numbers. Assigning by masks takes ten times as long.
    is_late = is_exact | is_right
    return np.add(is_late | (lower != 0), is_late, dtype=np.int8) + is_right


def _require_length(column: Array, name: str, rows: int) -> None:
    if len(column) != rows:
        raise DataError(
            f"{name} has {len(column)} entries, but the data have {rows} rows. "
            "Give one entry for each row."
        )


def _as_flags(given: Any, name: str, rows: int, rule: str) -> Array:
    try:
        flags = as_vector(given, name)
    except DataError as error:
        raise DataError(f"{error} For each row, {rule}") from None
    if np.ndim(given):
        _require_length(flags, name, rows)
    require((flags == 0) | (flags == 1), flags, name, rule)
    return np.broadcast_to(flags == 1, rows)


def _is_zero(count: Any, rows: int) -> Array:
    counts = as_counts(count, "count")
    if np.ndim(count):
        _require_length(counts, "count", rows)
    return counts == 0


def _check_rows(
    lower: Array, upper: Array, count: Array, left_truncation: Array, right_truncation: Array
) -> None:
    rule = "it must be finite and not negative. Use 0 for a unit that had already failed."
    require(np.isfinite(lower) & (lower >= 0), lower, "lower", rule)
    rule = "it must be positive. Use inf for a survivor."
    require((upper > 0) | ((upper == 0) & (count == 0)), upper, "upper", rule)
    require(upper >= lower, upper, "upper", "it is below that row's lower end. Swap the two.")
    rule = "it must lie between 0 and that row's lower end: a unit is seen only after it enters."
    inside = (left_truncation >= 0) & (left_truncation <= lower)
    require(inside, left_truncation, "left_truncation", rule)
    rule = "it must not be below that row's upper end, and must be above its left truncation."
    inside = (right_truncation >= upper) & (right_truncation > left_truncation)
    require(inside, right_truncation, "right_truncation", rule)
    if (total := count.sum(dtype=float)) > LARGEST_COUNT:
        raise DataError(f"The counts add up to {total:g}, but 9e15 is the most. Check them.")
