"""A warranty table whose columns are ages: how far each shipment has come."""

import numpy as np

from bayescens.data import units
from bayescens.reading.warranty.returns import Ages, Returns
from bayescens.reading.warranty.timeline import Timeline, offsets
from bayescens.support.arguments import Array
from bayescens.support.errors import DataError

_NOTE = "the columns are ages, and each row ends at the age that it has reached"
_FEW_RETURNS = 2
_WRITE_ZEROS = "Write 0 where there was no return, and leave the ages that were not reached empty."


def ages_by_age(returns: Returns, timeline: Timeline) -> Ages:
    """Give the ages. A row ends with its last number, or if zeros are blank, as its date says."""
    lower, upper = _ranges(returns, timeline)
    step = (upper - lower).min()
    written = np.where(returns.is_written, upper, 0).max(axis=1)
    now = _ages_now(returns, timeline, written, upper.max(), step)
    gaps = ~returns.is_written & (upper < written[:, None])
    has_zeros = (returns.is_written & (returns.counts == 0)).any()
    reached = written
    if now is None:
        if gaps.any() and not (returns.is_written.any(axis=1) == (written == upper.max())).all():
            rule = "an empty cell may be an age with no returns, or one that was not reached. "
            raise returns.error(gaps, rule + _WRITE_ZEROS)
        # Among counts this small some would be 0, and rows of uneven lengths may end with those.
        is_uneven = (np.diff(np.unique(written)) > (upper - lower).max()).any()
        if is_uneven and not has_zeros and returns.counts[returns.is_written].mean() < _FEW_RETURNS:
            is_next = np.isclose(lower, written[:, None])
            rule = "no cell holds 0, so an empty one may. "
            raise returns.error(
                is_next if is_next.any() else ~returns.is_written, rule + _WRITE_ZEROS
            )
        now = written
    elif gaps.any() or not has_zeros:
        reached = np.where(upper <= now[:, None] + 1e-9 * step, upper, 0).max(axis=1)
    _refuse_padding(returns, upper)
    lower, upper = (np.broadcast_to(end, returns.counts.shape) for end in (lower, upper))
    return Ages(lower, upper, np.maximum(reached, written), now, timeline.unit, _NOTE)


def _ranges(returns: Returns, timeline: Timeline) -> tuple[Array, Array]:
    """Give the ends of each column's range of ages."""
    periods = timeline.columns
    name = returns.columns[0].grid.name
    ends = np.array([period.number for period in periods], dtype=float)
    for j, period in enumerate(periods):
        if period.unit != timeline.unit:
            factor = period.unit and timeline.unit and period.unit.size_in(timeline.unit)
            if not factor:
                raise DataError(
                    f"{name}: {returns.columns[0]} and {returns.columns[j]} are in different "
                    "units. Write them in one."
                )
            ends[j] *= factor
    order = np.argsort(ends, kind="stable")
    rising = ends[order]
    if len(rising) > 1 and rising[0] == 0:  # the headers say where each range starts
        rising = np.append(rising[1:], 2 * rising[-1] - rising[-2])
    widths = np.diff(rising, prepend=0)
    if not (widths > 0).all():
        column = returns.columns[order[np.argmin(widths > 0)]]
        raise DataError(f"{name}: {column} adds no age to the others. Give each age one column.")
    step = widths.min()
    # Ranges that only grow are a schedule. One wide gap among even steps is a missing column.
    is_even = np.allclose(widths / step, np.round(widths / step))
    is_one_short = step == 1 and (widths[1:-1] == 1).all() and widths[-1] <= 2
    is_missing = is_even and ((np.diff(widths) < 0).any() or is_one_short)
    if periods[0].kind == "number" and not (is_missing or (widths == step).all()):
        at = int(np.argmax(widths > step))
        raise DataError(
            f"{name}: {returns.columns[order[at]]} follows {returns.columns[order[at - 1]]}, but "
            "other periods are shorter. If the headers are ages, give their unit, as in "
            "'12 months'. If columns are missing, add them, with 0 for no returns."
        )
    lower, upper = np.empty((2, len(ends)))
    upper[order] = rising
    lower[order] = rising - (step if is_missing else widths)
    return lower, upper


def _ages_now(
    returns: Returns, timeline: Timeline, written: Array, last: float, step: float
) -> Array | None:
    """Give each shipment's age by its date, where the newest number written is the table's end."""
    ways = offsets(returns, timeline, timeline.unit)
    if not ways or not written.any():
        return None
    ways = [way * (1 if timeline.unit else step) for way in ways]
    if timeline.unit == units.DAYS and step % 30 == 0:
        ways = [np.round(way / 30) * 30 for way in ways]
    ages = [(way + written)[written > 0].max() - way for way in ways]
    misfits = [(np.minimum(now, last) - written).clip(min=0) for now in ages]
    best = int(np.argmin([misfit.sum() for misfit in misfits]))
    # Mere numbers need not count the periods that the labels do.
    is_shown = timeline.unit is not None or 2 * np.count_nonzero(misfits[best]) < len(written)
    return ages[best] if is_shown else None


def _refuse_padding(returns: Returns, upper: Array) -> None:
    """Refuse a corner of zeros that has just the shape of the ages that were not reached."""
    if not returns.is_written.all() or len(upper) < 2:
        return
    place = np.argsort(np.argsort(upper))
    last = np.where(returns.counts > 0, place + 1, 0).max(axis=1)
    for level in np.unique(returns.levels):
        own = last[is_own := returns.levels == level]
        steps = np.arange(len(own)) + 1
        if len(own) > 1 and own.max() > 1 and ((own <= steps).all() or (own <= steps[::-1]).all()):
            raise returns.error(
                (place >= last[:, None]) & is_own[:, None],
                "the zeros from there on may be ages that were not reached. If so, leave them "
                "empty. If every shipment has reached the last age, add an empty column for the "
                "next.",
            )
