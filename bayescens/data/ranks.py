"""Where each row stands in the order of lives, allowing for the units withdrawn before it."""

import numpy as np

from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind
from bayescens.support.arguments import Array
from bayescens.support.errors import EstimationError

# Tied failures are given ranks of their own, one row each, up to about this many rows.
_MOST_ROWS = 200_000


def at_risk(batch: Batch) -> Array:
    """Give the units on test just before each row."""
    return batch.count[:, ::-1].cumsum(axis=1)[:, ::-1]


def expected_hazard(batch: Batch) -> Array:
    """Give -log(1 - p) for each row, where p[i] = 1 - prod(at_risk / (at_risk + 1)).

    A row of tied failures stands at their middle. A censored row stands at the failure whose time
    it shares, or else halfway to the next one.
    """
    risk, failures = at_risk(batch) + 1, batch.failures
    step = -np.log1p(-failures / risk)
    after = step.cumsum(axis=1)
    middle = after - step - np.log1p(-(failures + 1) / 2 / (risk + (failures == 0)))
    onward = np.log1p(1 / np.maximum(risk - failures - 1, 1))
    share = np.where(batch.attached, batch.kind == Kind.LEFT.value, 0.5)
    return np.where(batch.kind == Kind.EXACT.value, middle, after + share * onward)


def adjusted_ranks(batch: Batch, n: Array | None = None) -> Array:
    """Give Johnson's ranks among `n` units, by default all that are on test."""
    n = batch.count.sum(axis=1, keepdims=True) if n is None else n
    return (n + 1) * -np.expm1(-expected_hazard(batch))


def plotting_positions(batch: Batch, n: Array | None = None) -> Array:
    """Give (J - 0.5) / (n + 0.25) for Johnson's adjusted ranks J (Helu, equation 23)."""
    n = batch.count.sum(axis=1, keepdims=True) if n is None else n
    return (adjusted_ranks(batch, n) - 0.5) / (n + 0.25)


def product_limit(batch: Batch) -> Array:
    """Give the Kaplan-Meier estimate of survival just after each row."""
    risk = at_risk(batch)
    if batch.left_truncation is not None:
        for line, entry, time, count in zip(
            risk, batch.left_truncation, batch.time, batch.count, strict=True
        ):
            order = np.argsort(entry)
            waiting = np.append(np.cumsum(count[order][::-1])[::-1], 0)
            line -= waiting[np.searchsorted(entry[order], time)]
    return np.cumprod(1 - batch.failures / np.maximum(risk, 1), axis=1)


def is_ranked(batch: Batch) -> bool:
    """Tell whether every exact failure has a known place among all the lives."""
    left = batch.kind == Kind.LEFT.value
    return not (
        batch.truncated
        or not batch.is_ordered
        or (batch.kind == Kind.INTERVAL.value).any()
        or (left[1:] & ~left[:-1]).any()
        or left.all()
    )


def require_ranked(batch: Batch, what: str) -> None:
    """Refuse data whose failures cannot be put in order."""
    if not is_ranked(batch):
        problem = "are truncated" if batch.truncated else "have failures known only within a range"
        raise EstimationError(
            f"{what} needs the rank of each failure, but these data {problem}. "
            'Use method="mle" or bc.fit.'
        )


def in_time_order(batch: Batch) -> Batch:
    """Sort the failures and survivors of each sample. Each place gets a column for either."""
    if batch.is_ordered or batch.truncated or (batch.kind < Kind.EXACT).any():
        return batch
    kind = np.broadcast_to(batch.kind, batch.time.shape)
    order = np.lexsort((kind, batch.time), axis=1)
    time, count, kind = (
        np.take_along_axis(np.broadcast_to(x, order.shape), order, 1)
        for x in (batch.time, batch.count, kind)
    )
    kinds = np.array([Kind.EXACT, Kind.RIGHT], dtype=np.int8)
    counts = (count[:, :, None] * (kind[:, :, None] == kinds)).reshape(len(batch), -1)
    attached = np.zeros(2 * batch.width, bool)
    return Batch(np.repeat(time, 2, axis=1), counts, np.tile(kinds, batch.width), attached)


def untied(batch: Batch) -> Batch:
    """Split the rows of a single sample that hold several exact failures."""
    several = np.where(batch.kind == Kind.EXACT.value, batch.count[0], 1)
    if len(batch) > 1 or several.max() <= 1:
        return batch
    parts = np.ceil(several * min(1, _MOST_ROWS / several.sum())).clip(1).astype(int)
    split = batch.columns(np.repeat(np.arange(batch.width), parts))
    split.count[0] /= np.repeat(parts, parts)
    return split
