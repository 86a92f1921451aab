"""`Batch`: many samples with one layout, the form in which all computing is done."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from bayescens.data.covariates import Covariates
from bayescens.data.life_data import (
    Kind,
    LifeData,
    is_truncated,
    kinds_of,
    labelled,
    recorded_times,
)
from bayescens.support.arguments import Array

# Work is cut into pieces of about this many numbers, so that memory stays flat.
_CELLS = 400_000
_PER_SAMPLE = ("time", "count", "since", "left_truncation", "right_truncation")


class SharedRows(NamedTuple):
    """The rows without their times, as a key to what follows from them alone."""

    counts: bytes
    kinds: bytes
    attached: bytes

    def rows(self) -> Batch:
        """Give one sample, whose times mean nothing."""
        count = np.frombuffer(self.counts)[None]
        return Batch(
            count, count, np.frombuffer(self.kinds, np.int8), np.frombuffer(self.attached, bool)
        )


@dataclass(frozen=True, eq=False)
class Batch:
    """Samples down the first axis, and their rows, in order of time, along the second.

    A column has one `kind` in every sample. Samples of different lengths are padded with rows
    of count 0, whose times mean nothing. An array that all samples share has one line only.
    """

    time: Array
    """When the row was recorded: the upper end for failures, the lower end for survivors."""
    count: Array
    kind: Array
    attached: Array
    """By column: whether a censored row takes its time from the failure next to it."""
    since: Array | None = None
    """The lower end of interval rows."""
    left_truncation: Array | None = None
    right_truncation: Array | None = None
    covariates: Covariates | None = None
    """By column."""
    causes: Array | None = None
    """By column: the label of a failure mode, as `LifeData` has it."""
    is_ordered: bool = True
    """False where the rows are not in order of time, as when several tests stand side by side."""

    @classmethod
    def from_data(cls, data: LifeData, order: Array | None = None) -> Batch:
        """Make a batch of one sample, with its rows in `order`: by default that of time."""
        kind, time = kinds_of(data.lower, data.upper), recorded_times(data)
        order = _time_order(data, kind, time) if order is None else order
        kind, time = kind.take(order), time.take(order)
        truncated = is_truncated(data)
        return cls(
            time=time[None],
            count=data.count.take(order)[None].astype(float),
            kind=kind,
            attached=_is_beside_a_failure(time, kind),
            since=data.lower[order][None] if Kind.INTERVAL.value in kind else None,
            left_truncation=data.left_truncation[order][None] if truncated else None,
            right_truncation=data.right_truncation[order][None] if truncated else None,
            covariates=data._conditions.take(order) if data._conditions else None,
            causes=None if data._causes is None else data._causes[order],
        )

    @classmethod
    def side_by_side(cls, parts: Sequence[Batch]) -> Batch:
        """Join tests that have equally many samples."""
        if len(parts) == 1:
            return parts[0]

        def joined(name: str) -> Any:
            arrays = [getattr(part, name) for part in parts]
            if not (lines := [len(x) for x in arrays if x is not None]):
                return None
            blank = np.inf if name == "right_truncation" else 0.0
            pairs = zip((blank if x is None else x for x in arrays), parts, strict=True)
            return np.hstack([np.broadcast_to(x, (max(lines), part.width)) for x, part in pairs])

        covariates = [part.covariates for part in parts if part.covariates]
        return cls(
            kind=np.concatenate([part.kind for part in parts]),
            attached=np.concatenate([part.attached for part in parts]),
            covariates=Covariates.joined(covariates) if covariates else None,
            is_ordered=False,
            **{name: joined(name) for name in _PER_SAMPLE},
        )

    def to_data(self, sample: int = 0) -> LifeData:
        """Give one sample, without its padding."""
        one = self.take(np.array([sample]))
        used = one.count[0] > 0
        lower, upper = one.ends()
        truncation = {
            name: column[0, used]
            for name in ("left_truncation", "right_truncation")
            if (column := getattr(one, name)) is not None
        }
        data = LifeData(lower[0, used], upper[0, used], one.count[0, used], **truncation)
        causes = None if self.causes is None else self.causes[used]
        return labelled(data, conditions=self.conditions.take(np.flatnonzero(used)), causes=causes)

    def __len__(self) -> int:
        return len(self.time)

    @property
    def width(self) -> int:
        """The number of rows in a sample, padding included."""
        return len(self.kind)

    @cached_property
    def log_time(self) -> Array:
        """The logarithm of `time`."""
        with np.errstate(divide="ignore"):
            return np.log(self.time)

    @property
    def layout(self) -> SharedRows | None:
        """That of all the samples, if they have the same counts."""
        if len(self.count) > 1:
            return None
        columns = (self.count.astype(float), self.kind.astype(np.int8), self.attached)
        return SharedRows(*(x.tobytes() for x in columns))

    @cached_property
    def memo(self) -> WeakKeyDictionary[Any, Any]:
        """What has been made of these rows for each model, which may be asked for again."""
        return WeakKeyDictionary()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "memo"}

    @cached_property
    def failures(self) -> Array:
        """The count of each row that holds failures, and 0 for survivors."""
        return self.count * (self.kind != Kind.RIGHT.value)

    @cached_property
    def conditions(self) -> Covariates:
        """The covariates, even if there are none."""
        return self.covariates or Covariates({}, self.width)

    @property
    def truncated(self) -> bool:
        """Whether the rows carry truncation."""
        return self.left_truncation is not None or self.right_truncation is not None

    def ends(self) -> tuple[Array, Array]:
        """Give `lower` and `upper`, as `LifeData` has them."""
        lower = np.where(self.kind == Kind.LEFT, 0.0, self.time)
        if self.since is not None:
            lower = np.where(self.kind == Kind.INTERVAL, self.since, lower)
        return lower, np.where(self.kind == Kind.RIGHT, np.inf, self.time)

    def take(self, samples: Array | slice) -> Batch:
        """Give the samples at these positions."""
        changes = {
            name: array[samples]
            for name in _PER_SAMPLE
            if (array := getattr(self, name)) is not None and (name == "time" or len(array) > 1)
        }
        return replace(self, **changes)

    def columns(self, columns: Array) -> Batch:
        """Give the rows at these positions, in every sample."""
        changes = {
            name: array[:, columns]
            for name in _PER_SAMPLE
            if (array := getattr(self, name)) is not None
        }
        return replace(
            self,
            kind=self.kind[columns],
            attached=self.attached[columns],
            covariates=self.covariates.take(columns) if self.covariates else None,
            causes=None if self.causes is None else self.causes[columns],
            **changes,
        )

    def thinned(self, importance: Array, size: int) -> Batch:
        """Give up to `size` rows, evenly by their `importance`, with counts that stand for all."""
        chance = np.minimum(importance * (size / importance.sum()), 1)
        total = chance.cumsum()
        kept = np.searchsorted(total, np.arange(0.5, total[-1]), side="right")
        rows = self.columns(kept)
        return replace(rows, count=rows.count / chance[kept])


def _is_beside_a_failure(time: Array, kind: Array) -> Array:
    """Mark the censored rows that share their time with an exact failure."""
    is_later = time[1:] != time[:-1]
    if is_later.all():
        return np.zeros(len(time), dtype=bool)
    tie = np.concatenate([[False], is_later]).cumsum()
    is_exact = kind == Kind.EXACT.value
    return ~is_exact & (np.bincount(tie, is_exact) > 0)[tie]


def _time_order(data: LifeData, kinds: Array, times: Array) -> Array:
    """A scheme knows what came first among tied rows. Without one, failures precede survivors."""
    if data.scheme is not None and not data._parts:
        return np.arange(len(data.count))
    if np.diff(times.take(order := np.argsort(times))).all():
        return order  # with no ties, a far quicker sort gives the same order
    return np.lexsort((kinds, times))


def pieces(total: int, width: int) -> Iterator[Array]:
    """Split ``range(total)`` so that a piece times `width` is of moderate size."""
    size = max(1, _CELLS // max(width, 1))
    return (np.arange(start, min(start + size, total)) for start in range(0, total, size))
