"""`Returns`: the cells of a warranty table, and `Ages`: what its labels say of them."""

from typing import NamedTuple

import numpy as np

from bayescens.data.units import Unit
from bayescens.reading.cells.column import Column
from bayescens.support.arguments import Array
from bayescens.support.errors import DataError


class Returns(NamedTuple):
    """A row for each shipment, and a column for each period."""

    columns: list[Column]
    label: Column | None
    """The column that names the shipments."""
    labels: list[str]
    shipped: Array
    counts: Array
    is_written: Array
    levels: Array
    """A number for each row's supplier, or whatever else its covariates say."""

    def with_dashes_as_zeros(self, ages: "Ages") -> "Returns":
        """Where the cells before a shipment are empty, a dash after it was written for 0."""
        is_empty = np.column_stack([column.says(frozenset({""})) for column in self.columns])
        is_before = ages.upper <= 0
        if is_before.any() and is_empty[is_before].all():
            return self._replace(is_written=~is_empty)
        return self

    def without(self, column: int) -> "Returns":
        """Give the table less one period."""
        return self._replace(
            columns=[x for j, x in enumerate(self.columns) if j != column],
            counts=np.delete(self.counts, column, axis=1),
            is_written=np.delete(self.is_written, column, axis=1),
        )

    def error(self, cells: Array, problem: str) -> DataError:
        """Make the error for the first of the cells that a mask marks."""
        row, column = np.argwhere(cells)[0]
        return self.columns[column].error(row, problem)


class Ages(NamedTuple):
    """The ages of those cells, in the table's own unit."""

    lower: Array
    upper: Array
    """A cell's returns failed between the two. Before a shipment's start, neither is positive."""
    reached: Array
    """The age up to which the table covers each shipment."""
    now: Array
    """Each shipment's age when the table was made. It is negative before the shipment's start."""
    unit: Unit | None
    note: str
