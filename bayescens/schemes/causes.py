"""Failure modes in a test: those that it recorded, and those of a replay."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import logsumexp, softmax

from bayescens.compiling.running import evaluate
from bayescens.data.batch import Batch, pieces
from bayescens.data.life_data import Kind, LifeData, labelled, rows_of
from bayescens.data.modes import UNKNOWN, as_modes
from bayescens.families.distribution import Distribution
from bayescens.numerics.range_nodes import NODES, nodes_between
from bayescens.support.arguments import Array
from bayescens.support.errors import DataError


def with_recorded_modes(data: LifeData, mode: Any, order: Array, missed: int) -> LifeData:
    """Label the recorded failures. `order` puts the labels in the order of the rows."""
    if np.array(mode, dtype=object).ndim and len(mode) != len(order):
        raise DataError(
            f"mode has {len(mode)} entries, but the test recorded {len(order)} failures. Give one "
            "for each, with None where the cause is unknown."
        )
    labels = as_modes(mode, np.ones(len(order), dtype=bool))[order]
    is_labelled = np.isfinite(data.upper) & (np.arange(len(data.count)) >= bool(missed))
    units = np.where(is_labelled, data.count, 1)
    row = np.repeat(np.arange(len(units)), units)
    causes = np.full(len(row), UNKNOWN, dtype=object)
    causes[is_labelled[row]] = labels
    _, first, count = np.unique(
        np.array([row, np.unique(causes, return_inverse=True)[1]]),
        axis=1,
        return_index=True,
        return_counts=True,
    )
    rows = rows_of(
        data, row[first], count=np.where(is_labelled[row[first]], count, data.count[row[first]])
    )
    return labelled(rows, causes=causes[first], scheme=data.scheme)


def with_drawn_modes(
    batch: Batch, distribution: Distribution, rng: np.random.Generator, unknown_share: float = 0.0
) -> Batch:
    """Split each column of failures by mode, if the law has modes."""
    law = distribution._under(batch.conditions)
    if not (names := list(law._unfixed._modes)):
        return batch
    # Failures that were missed have no recorded cause either.
    is_split = (batch.kind != Kind.RIGHT) & ~((batch.kind == Kind.LEFT) & batch.attached)
    columns = np.flatnonzero(is_split)
    count = np.broadcast_to(batch.count, batch.time.shape)
    shares = (1 - unknown_share) * _shares(batch, law, columns)
    if unknown_share > 0:
        names.append(UNKNOWN)
        shares = np.dstack([shares, np.full(shares.shape[:2], unknown_share)])
    drawn = rng.multinomial(count[:, columns].astype(np.int64), shares)
    source = np.repeat(np.arange(batch.width), np.where(is_split, len(names), 1))
    counts = count[:, source].copy()
    counts[:, is_split[source]] = drawn.reshape(len(batch), -1)
    causes = np.full(len(source), UNKNOWN, dtype=object)
    causes[is_split[source]] = names * len(columns)
    return replace(batch.columns(source), count=counts, causes=causes)


def _shares(batch: Batch, law: Distribution, columns: Array) -> Array:
    """Give the chance of each mode, given each row, along the last axis."""
    family = law._unfixed
    modes = np.arange(len(family._modes))[:, None, None, None]
    lower, upper = (np.broadcast_to(end, batch.time.shape) for end in batch.ends())
    logs = np.zeros((len(modes), *batch.time.shape))
    for is_exact in (True, False):
        of_this_kind = columns[(batch.kind[columns] == Kind.EXACT) == is_exact]
        for part in pieces(
            len(batch) * bool(len(of_this_kind)),
            len(of_this_kind) * len(modes) * (1 if is_exact else NODES),
        ):
            cells = np.ix_(part, of_this_kind)
            with np.errstate(all="ignore"):
                y, weights = np.log(upper[cells])[..., None], np.zeros(1)
                if not is_exact:
                    y, weights = nodes_between(np.log(lower[cells]), y[..., 0])
                inputs = (
                    np.broadcast_to(x, batch.time.shape)[cells][..., None] if np.ndim(x) else x
                    for x in law._arguments
                )
                (density,) = evaluate(type(family)._log_mode_density, family, y, modes, *inputs)
                logs[:, cells[0], cells[1]] = (
                    density[..., 0] if is_exact else logsumexp(density + weights, -1)
                )
    # Padding has meaningless times.
    logs = np.nan_to_num(logs.take(columns, axis=2), nan=0.0, neginf=-1e300, posinf=1e300)
    return np.moveaxis(softmax(logs, axis=0), 0, -1)
