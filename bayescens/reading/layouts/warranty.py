"""Where a warranty table stops observing: at the end of the warranty, if that comes first."""

import numpy as np
import pandas as pd

from bayescens.data.checks import Array
from bayescens.data.errors import warn
from bayescens.reading.column import Column
from bayescens.reading.table import Table

# The smallest blank corner that spans two shipments. A single cell is as likely a 0.
_LEAST_BAND = 3


def levels_of(table: Table) -> Array:
    """Number each row's supplier, or whatever else its covariates say."""
    cells = zip(*(x.column.cells for x in table.understood.values()), strict=True)
    levels = list(map(repr, cells)) or [""] * len(table.columns[0].cells)
    return pd.factorize(np.array(levels, dtype=object))[0]


def observed_periods(
    table: Table, periods: list[Column], returns: Array, first: Array, reached: Array
) -> Array:
    """Give the periods for which each shipment was observed, of those that it has `reached`."""
    ages = np.arange(len(periods)) - first[:, None] + 1
    if (warranty := table.options.warranty) is not None:
        for column, is_late in zip(periods, ((returns > 0) & (ages > warranty)).T, strict=True):
            rule = f"that is later than the warranty of {warranty} periods. Correct one of them."
            column.require(~is_late, rule)
        table.grid.notes.append(f"nothing was observed past age {warranty}")
        return np.minimum(reached, warranty)
    inside = (ages > 0) & (ages <= reached[:, None])
    filled = inside & ~np.column_stack([column.blank for column in periods])
    level = levels_of(table)
    if np.bincount(level).min() < 2:
        level = np.zeros_like(level)
    observed = reached.copy()
    for rows in (level == j for j in range(level.max() + 1)):
        oldest = int(ages[rows][filled[rows]].max(initial=0))
        band = inside[rows] & (ages[rows] > oldest)
        is_all_written = (filled[rows] == (inside[rows] & ~band)).all()
        is_band = band.sum() >= _LEAST_BAND
        if not (oldest and band.any() and (is_all_written or is_band)):
            continue
        taken = "periods with no returns"
        if is_all_written and is_band:
            taken = "not observed"
            observed[rows] = np.minimum(reached[rows], oldest)
        row = int(np.flatnonzero(rows)[band.any(axis=1)][0])
        warn(
            f"{table.name}, row {periods[0].lines[row]} and below: every cell past age {oldest} is "
            f"empty, and those were taken as {taken}. If the warranty ends at that age, give "
            f"warranty={oldest} (--warranty {oldest}). If there were no returns, write 0."
        )
    return observed
