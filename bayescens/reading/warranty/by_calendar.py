"""A warranty table whose columns are periods of the calendar: each cell's age, from the dates."""

import itertools
import re
from typing import NamedTuple

import numpy as np

from bayescens.data import units
from bayescens.reading.warranty.returns import Ages, Returns
from bayescens.reading.warranty.timeline import Timeline, in_turn, offsets, readings
from bayescens.support.arguments import Array
from bayescens.support.errors import DataError

_LONGER: dict[tuple[units.Unit | None, int], units.Unit] = {
    (units.DAYS, 7): units.WEEKS,
    (units.MONTHS, 3): units.QUARTERS,
    (units.MONTHS, 6): units.HALF_YEARS,
    (units.MONTHS, 12): units.YEARS,
}
_YEARS = "Write the year in each label and header, as in 2024-02."
_FOR_AGES = "If the columns are ages, say so in their headers, as in '1 month' or 'age 1'."


class Placing(NamedTuple):
    """The period of each column, and of each shipment, counted from the first column's."""

    columns: Array
    shipments: Array

    def too_early(self, cells: Array) -> Array:
        """Tell which of the cells that a mask marks lie before their shipment's period."""
        return cells & (self.columns < self.shipments[:, None])


def ages_by_calendar(returns: Returns, timeline: Timeline) -> Ages:
    """Give the ages. A shipment's first period is its own, or for all of them the next."""
    if timeline.shipments is None:
        placing = _in_order_of_rows(returns, timeline)
        unit, lag = timeline.unit, 0
    else:
        placing, unit = _in_whole_periods(returns, _by_dates(returns, timeline), timeline.unit)
        if timeline.columns[0].kind == "number":
            _refuse_codes(returns, placing)
        lag = _lag(returns, placing)
    upper = placing.columns - (placing.shipments + lag - 1.0)[:, None]
    now = upper.max(axis=1)
    note = "a return in a shipment's k-th period failed between ages k - 1 and k"
    note += ", and its first period is the one after its own" * lag
    return Ages(upper - 1, upper, now.clip(min=0), now, unit, note)


def _by_dates(returns: Returns, timeline: Timeline) -> Placing:
    """Of the years that labels without one could have, take those that fit the table best."""
    assert timeline.shipments is not None
    cycle = max(period.cycle for period in (*timeline.columns, *timeline.shipments))
    has_returns = returns.counts > 0
    ranked = []
    for (one, columns), (other, shipments) in itertools.product(
        readings(timeline.columns), readings(timeline.shipments, returns.levels)
    ):
        first_return = np.where(has_returns, columns, np.inf).min(axis=1)
        shift = cycle and (columns.min() - shipments.min()) // cycle * cycle
        for moved in {shift, shift + cycle}:
            own = shipments + moved
            # A shipment may be a period newer than the last column, at no cost.
            span = max(columns.max(), own.max() - 1) - min(columns.min(), own.min() + 1)
            misfit = (np.count_nonzero(first_return < own), span, one + other)
            ranked.append((misfit, Placing(columns - columns.min(), own - columns.min())))
    ranked.sort(key=lambda pair: pair[0])
    (least, best), *others = ranked
    if (early := best.too_early(has_returns)).any():
        row = int(early.any(axis=1).argmax())
        remedy = f" {_YEARS}" * bool(cycle) + f" {_FOR_AGES}"
        rule = f"that period lies before the shipment, {returns.labels[row]!r}. Correct it."
        raise returns.error(early, rule + remedy)
    for _, placing in itertools.takewhile(lambda pair: pair[0] == least, others):
        if not all(map(np.array_equal, placing, best)):
            name = returns.columns[0].grid.name
            raise DataError(f"{name}: its periods could lie in different years. {_YEARS}")
    return best


def _in_whole_periods(
    returns: Returns, placing: Placing, unit: units.Unit | None
) -> tuple[Placing, units.Unit | None]:
    """Columns that are all some months apart, or some days, each cover that many."""
    columns, shipments = placing
    step = int(np.gcd.reduce(columns.astype(int)))
    is_usual = (unit, step) in _LONGER
    if step <= 1 or not (len(columns) > 2 or is_usual):
        return placing, unit
    if len(np.unique(shipments % step)) > 1:
        if len(columns) == 2 and unit != units.DAYS:
            return placing, unit
        first, second = (returns.columns[j] for j in np.argsort(columns)[:2])
        raise DataError(
            f"{first.grid.name}: {first} and {second} are {step} "
            f"{unit.name if unit else 'periods'} apart, "
            "but the shipments are not. If each column covers that long, label the "
            "shipments by the same periods. If not, add the columns between, with 0 for no returns."
        )
    return Placing(columns // step, shipments // step), _LONGER.get((unit, step))


def _refuse_codes(returns: Returns, placing: Placing) -> None:
    """Numbers that leave out more periods than they name are codes of some other kind."""
    numbers = np.unique(np.concatenate(placing))
    if np.diff(numbers).max(initial=0) > max(len(numbers), 3):
        raise DataError(
            f"{returns.columns[0].grid.name}: headers such as {returns.columns[0].name!r} jump by "
            "more periods than the table has. Write them and the labels as dates, as in 2024-02."
        )


def _lag(returns: Returns, placing: Placing) -> int:
    """Give 0 if a shipment's returns start in its own period, and 1 if they start in the next."""
    is_shipped = returns.shipped > 0
    lags = (placing.columns - placing.shipments[:, None])[is_shipped]
    has_blanks = not returns.is_written.all()
    is_shown = (returns.is_written if has_blanks else returns.counts > 0)[is_shipped]
    has_own = ((lags == 0) & (returns.counts[is_shipped] > 0)).any()
    gap = -placing.shipments[is_shipped].min(initial=0)
    if gap <= 0:
        return int(not (has_own or returns.is_written[is_shipped][lags == 0].any()))
    if gap == 1 and not has_own:
        return 1
    first = np.where(is_shown & (lags >= 0), lags, np.inf).min(axis=1)
    is_due = (lags == gap).any(axis=1)
    is_shared = (first[is_due] == gap).all() and (first >= gap).all()
    if not (is_shared and len(np.unique(placing.shipments[is_shipped])) > 1):
        assert returns.label is not None
        oldest = int(np.where(is_shipped, placing.shipments, np.inf).argmin())
        raise returns.label.error(
            oldest,
            f"the returns start only with {returns.columns[placing.columns.argmin()]}, and the "
            "other shipments do not all show that lag. Add a column for each period before it, "
            "with its returns, or 0 if there were none.",
        )
    return 1


def _in_order_of_rows(returns: Returns, timeline: Timeline) -> Placing:
    """With no dates for the shipments, each is a period after the last. Suppliers may share one."""
    names = np.unique(returns.labels, return_index=True, return_inverse=True)
    by_name = np.argsort(np.argsort(names[1]))[names[2]]
    orders = [np.arange(len(returns.shipped)), in_turn(returns.levels), by_name]
    if all(re.search(r"\d", text) for text in returns.labels):  # the same date, in some form
        orders.reverse()
    orders += [order.max() - order for order in orders]
    columns = min((x for _, x in readings(timeline.columns)), key=np.ptp)
    dated = offsets(returns, timeline, None)
    orders = dated or orders
    placings = [Placing(columns - columns.min(), order) for order in orders]
    for cells in (returns.is_written, returns.counts > 0):
        if fitting := [x for x in placings if not x.too_early(cells).any()]:
            break
    else:
        raise returns.error(
            placings[0].too_early(returns.counts > 0),
            "that period lies before the shipment's first. Label each shipment with its date. "
            + _FOR_AGES,
        )
    starts = (x.columns == x.shipments[:, None] for x in fitting)
    blanks = [cells & ~returns.is_written & (returns.shipped > 0)[:, None] for cells in starts]
    best = 0 if dated else int(np.argmin([blank.sum() for blank in blanks]))
    oldest = fitting[best].shipments == 0
    if blanks[best][oldest].any(axis=1).all() if dated else blanks[best].any():
        raise returns.error(
            blanks[best],
            "by the order of the rows that is the shipment's first period. If it is, and had no "
            "returns, write 0. If not, label each shipment and each column with its date.",
        )
    return fitting[best]
