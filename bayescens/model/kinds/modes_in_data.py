"""Which rows tell of each failure mode, where causes are recorded and where they are not."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind
from bayescens.data.modes import UNKNOWN, positions
from bayescens.model.hints import Hints, Inspection, NoMaximum
from bayescens.support.arguments import Array
from bayescens.support.notes import Note

# Failures of unknown cause are dealt to the modes in order of age, with cuts at these shares.
_CUTS = (0.08, 0.25, 0.5, 0.75, 0.92)
_ENOUGH = 2


class ModesInData(NamedTuple):
    """With no recorded cause, modes can be told apart only if their families differ."""

    modes: Sequence[str]
    has_a_twin: Sequence[bool]

    @property
    def hints(self) -> Hints:
        """What a search is told."""
        return Hints(rows=self._rows, splits=self._splits, no_maximum=self._twins)

    def _positions(self, batch: Batch) -> Array:
        """Give each row's mode, -1 for a failure of unknown cause, and -2 for survivors."""
        known = -1 if batch.causes is None else positions(batch.causes, self.modes)
        return np.where(batch.kind == Kind.RIGHT, -2, known)

    def _is_short(self, batch: Batch, position: Array) -> Array:
        """Tell which modes, down the first axis, must rest on failures of unknown cause."""
        counts = np.array(
            [batch.count[:, position == j].sum(axis=1) for j in range(len(self.modes))]
        )
        may = ~np.array(self.has_a_twin)[:, None] | (counts.sum(axis=0) == 0)
        return (counts < _ENOUGH) & may & (batch.count[:, position == -1].sum(axis=1) > 0)

    def _rows(self, batch: Batch) -> list[Batch]:
        """For each mode, other failures are survivors. A short one has its part of the unknown."""
        position = self._positions(batch)
        shares = self._is_short(batch, position)[:, :, None] / len(self.modes)
        return [_of_one_mode(batch, position, j, share) for j, share in enumerate(shares)]

    def _splits(self, batch: Batch, _: Mapping[str, Array]) -> list[list[Batch]]:
        """Where most causes are unknown, each mode may be the one that strikes early."""
        position = self._positions(batch)
        is_short = self._is_short(batch, position).any(axis=0)
        unknown = batch.count * (position == -1) + np.zeros(batch.time.shape)
        splits = [] if is_short.all() else [self._rows(batch)]
        if not (is_short | (2 * unknown.sum(axis=1) > batch.failures.sum(axis=1))).any():
            return splits
        order = np.argsort(np.where(unknown > 0, batch.time, np.inf), axis=1)
        in_order = np.cumsum(np.take_along_axis(unknown, order, axis=1), axis=1)
        so_far = np.take_along_axis(in_order, np.argsort(order, axis=1), axis=1)
        total = unknown.sum(axis=1, keepdims=True)

        def before(cut: float) -> Array:
            share = 1 - (so_far - cut * total) / np.maximum(unknown, 1e-300)
            return share[:, position == -1].clip(0, 1)

        for turns, cuts in _dealings(len(self.modes)):
            shares = np.diff([before(cut) for cut in (0, *cuts, 1)], axis=0)
            splits.append(
                [_of_one_mode(batch, position, j, shares[turn]) for j, turn in enumerate(turns)]
            )
        return splits

    def _twins(self, batch: Batch) -> list[NoMaximum]:
        twins = " and ".join(map(repr, itertools.compress(self.modes, self.has_a_twin)))
        is_unrecorded = batch.count[:, self._positions(batch) >= 0].sum(axis=1) == 0
        reason = f"no failure has a recorded cause, and nothing else tells {twins} apart"
        return [NoMaximum(is_unrecorded, lambda: reason)] if twins else []


def _dealings(modes: int) -> Iterator[tuple[Sequence[int], Sequence[float]]]:
    """Give each mode's turn, and the cuts between turns: all for few modes, and some for many."""
    if modes <= 3:
        return itertools.product(
            itertools.permutations(range(modes)),
            itertools.combinations(_CUTS[:: modes - 1], modes - 1),
        )
    even = (np.arange(1, modes) / modes).tolist()
    return (
        (np.roll(np.arange(modes)[::way], j).tolist(), even)
        for way in (1, -1)
        for j in range(modes)
    )


def _of_one_mode(batch: Batch, position: Array, mode: int, share: Array) -> Batch:
    """Give the rows with this mode's failures, and this share of each that is of unknown cause."""
    rows = replace(batch, kind=np.where(position == mode, batch.kind, Kind.RIGHT), causes=None)
    if not share.any():
        return rows
    unknown = np.flatnonzero(position == -1)
    rows = rows.columns(np.concatenate([np.arange(batch.width), unknown]))
    count = rows.count + np.zeros(rows.time.shape)
    count[:, unknown] *= 1 - share
    count[:, batch.width :] *= share
    kind = np.concatenate([rows.kind[: batch.width], batch.kind[unknown]])
    return replace(rows, count=count, kind=kind, is_ordered=False)


def check_integrals(fitted: Inspection, modes: Sequence[str]) -> list[Note]:
    """The modes' probabilities in a range must add up to that of any failure there."""
    batch = fitted.batch
    if batch.causes is None:
        return []
    if not len(columns := np.flatnonzero((batch.kind < Kind.EXACT) & (batch.causes != UNKNOWN))):
        return []
    rows = batch.columns(columns)

    def probability(label: str) -> Array:
        causes = np.full(rows.width, label, dtype=object)
        return fitted.log_probabilities(replace(rows, causes=causes))

    total = logsumexp([probability(mode) for mode in modes], axis=0)
    if (error := float(np.abs(total - probability(UNKNOWN)).max())) < 1e-3:
        return []
    text = (
        "A mode's law changes too sharply within an inspection's range, so that range's "
        f"probability is off by about {error:.1%}. Give those failures' mode as unknown."
    )
    return [Note("integration-error", text)]
