"""Compiled sums over rows with their derivatives, for any number of samples and points at once."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from bayescens.compiling.kernel import Kernel, LoopColumns
from bayescens.compiling.program import Tensor, building, scalars
from bayescens.compiling.running import differentiated
from bayescens.data.life_data import Kind
from bayescens.families.base import Family
from bayescens.likelihood.chain import Chain
from bayescens.likelihood.graph import Terms
from bayescens.likelihood.native_sum import Entry, NativeSum
from bayescens.model.row_laws import RowLaws
from bayescens.model.transform import Transform
from bayescens.support.arguments import Array

Formula: TypeAlias = Callable[[Family, Kind, list[Tensor], list[Tensor]], Tensor]
"""One row's share of a sum, from the family, the kind, the coordinates and the row's columns."""


# Threads that need the same formula wait for the first to compile it.
_ONE_AT_A_TIME = threading.RLock()


class Derivatives(NamedTuple):
    """A function at many points, which run along the last axis. Orders not asked for are empty."""

    value: Array
    gradient: Array
    hessian: Array


class Block(NamedTuple):
    """Rows that share a formula."""

    formula: Formula
    family: Family
    kind: Kind
    rows: LoopColumns
    constants: tuple[int, ...]
    """The family's coordinates that are the last columns, and not in the point."""
    chain: Chain | None = None
    """From the points to the family's other coordinates, unless they are the same."""

    @classmethod
    def of(
        cls, formula: Formula, law: Transform, kind: Kind, weight: Array, columns: Sequence[Array]
    ) -> Block:
        """Make a block of rows that all have one law, whose coordinates the points are."""
        known = [np.full((1, weight.shape[1]), value) for value in law.constants.values()]
        return cls(
            formula, law.family, kind, LoopColumns(weight, [*columns, *known]), tuple(law.constants)
        )

    @property
    def by_its_law(self) -> Objective:
        """The rows of a block with a chain, each as a sample, at its own law's coordinates."""
        return Objective([self._replace(chain=None)])

    def kernel(self, k: int, order: int) -> Kernel:
        """Give the compiled formula, for points of `k` coordinates, with derivatives to `order`."""
        n_point = len(self.chain.predictors.offset) if self.chain else k
        sizes = (n_point, len(self.rows.arrays) - 1, self.constants)
        by_row = self.chain is not None and self.chain.predictors.rows > 1 and self.chain.nodes == 1
        with _ONE_AT_A_TIME:
            return _kernel(self.formula, self.family, self.kind, *sizes, order, by_row)


@lru_cache(maxsize=1024)
def _kernel(
    formula: Formula,
    family: Family,
    kind: Kind,
    n_point: int,
    n_columns: int,
    constants: tuple[int, ...],
    order: int,
    by_row: bool,
) -> Kernel:
    """With `by_row` the loop reads the point from columns too, so that each row has its own."""
    with building():
        point = scalars(n_point)
        columns = scalars(n_columns - len(constants))
        known = scalars(len(constants))
        coordinates = list(point)
        for axis, constant in zip(constants, known, strict=True):
            coordinates.insert(axis, constant)
        value = formula(family, kind, coordinates, columns)
        program = differentiated([*point, *columns, *known], value, n_point, order)
    shared = len(constants) + (formula.n_weights if isinstance(formula, _BySlopes) else 0)
    return Kernel(program, 0) if by_row else Kernel(program, n_point, shared)


@cache
def _hessian_slots(k: int) -> Array:
    """Give the output that holds each entry of the Hessian, of which one triangle is computed."""
    high, low = np.maximum.outer(range(k), range(k)), np.minimum.outer(range(k), range(k))
    return 1 + k + high * (high + 1) // 2 + low


def n_outputs(k: int, order: int) -> int:
    """Count a value, its gradient and its Hessian's lower triangle, as far as `order` goes."""
    return (1, 1 + k, 1 + k + k * (k + 1) // 2)[order]


def unpacked(out: Array, k: int, order: int) -> Derivatives:
    """Name those outputs, which run down the first axis."""
    return Derivatives(out[0], out[1 : 1 + k], out[_hessian_slots(k)] if order == 2 else out[:0])


class Objective:
    """A sum of blocks, as a function of coordinates."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self.blocks = list(blocks)
        self._tables: dict[tuple[int, int], NativeSum | None] = {}

    def __add__(self, other: Objective) -> Objective:
        return Objective(self.blocks + other.blocks)

    def work(self, k: int) -> int:
        """Give about how many operations one gradient takes, which is the same on any machine."""
        return sum(
            block.kernel(k, 1).length
            * block.rows.width
            * (block.chain.predictors.rows * block.chain.nodes if block.chain else 1)
            for block in self.blocks
        )

    def table(self, k: int, order: int) -> NativeSum | None:
        """Give the sum for native code, if every part of it could be compiled."""
        if (k, order) not in self._tables:
            entries = [
                Entry(block.kernel(k, order), block.rows, block.chain) for block in self.blocks
            ]
            is_native = all(entry.kernel.address for entry in entries)
            self._tables[k, order] = NativeSum(entries) if entries and is_native else None
        return self._tables[k, order]

    def __call__(self, points: Array, samples: Array | None = None, order: int = 2) -> Derivatives:
        """Evaluate at ``points[:, p]`` on sample ``samples[p]``, by default sample p."""
        k, n = points.shape
        samples = np.arange(n) if samples is None else samples
        out = np.zeros((n_outputs(k, order), n))
        if any(block.chain for block in self.blocks) and (table := self.table(k, order)):
            table.fill(out, points, samples, order)
            return unpacked(out, k, order)
        for block in self.blocks:
            if block.chain is None:
                block.kernel(k, order).add(out, points, samples, block.rows)
        found = unpacked(out, k, order)
        for block in self.blocks:
            if block.chain is not None:
                with np.errstate(all="ignore"):
                    block.chain.add(found, block.by_its_law, points, samples, order)
        return found


def chained(
    formula: Formula,
    laws: RowLaws,
    kind: Kind,
    weight: Array,
    columns: Sequence[Array],
    nodes: int = 1,
) -> Block:
    """Make a block of rows that have one law for all, or one for each.

    With `nodes`, each row has its own law, and so many entries in each column.
    """
    law, predictors = laws
    if crowd := predictors.crowd():
        places = np.delete(np.arange(law.size + len(law.known)), list(law.constants))
        formula = _BySlopes(
            formula, tuple(int(places[x.inner]) for x in crowd), len(crowd[0].outer)
        )
        weights = np.vstack([x.weights for x in crowd]) + np.zeros(weight.shape[1])
        columns = [*columns, *np.repeat(weights, nodes, axis=1)[:, None]]
        laws = RowLaws(law, predictors.with_slopes_for(crowd))
        return chained(formula, laws, kind, weight, columns, nodes)
    fed = sorted(block.inner for block in predictors.design)
    offsets = law.with_constants(predictors.offset)
    places = np.delete(np.arange(len(offsets)), list(law.constants))
    constants = tuple(np.delete(np.arange(len(offsets)), places[fed]).tolist())
    arrays = [weight if nodes == 1 else np.repeat(weight != 0, nodes, axis=1), *columns]
    for j in constants:
        arrays.append(np.repeat(np.broadcast_to(offsets[j], (1, weight.shape[1])), nodes, axis=1))
    lines = max(map(len, arrays))
    if (groups := predictors.rows * nodes) > 1:
        arrays = [np.broadcast_to(x, (lines, groups)).reshape(-1, 1) for x in arrays]
    counts = weight if nodes > 1 else None
    chain = Chain(predictors.only(fed), lines > 1, nodes, counts)
    return Block(formula, law.family, kind, LoopColumns(arrays[0], arrays[1:]), constants, chain)


@dataclass(frozen=True)
class _BySlopes:
    """A formula that adds up some coordinates itself, from slopes and columns that come last."""

    formula: Formula
    places: tuple[int, ...]
    slopes: int

    @property
    def n_weights(self) -> int:
        return len(self.places) * self.slopes

    def __call__(
        self, family: Family, kind: Kind, point: list[Tensor], columns: list[Tensor]
    ) -> Tensor:
        point, slopes = point[: -self.slopes], point[-self.slopes :]
        first = len(columns) - self.n_weights
        for (place, slope), weight in zip(
            product(self.places, slopes), columns[first:], strict=True
        ):
            point[place] += weight * slope
        return self.formula(family, kind, point, columns[:first])


def summed(formula: Formula, law: Transform, terms: Sequence[Terms]) -> Objective:
    """Add up `formula` over the terms."""
    return Objective([Block.of(formula, law, x.kind, x.weight, x.ends) for x in terms])


def by_row(
    formula: Formula, law: Transform, terms: Terms, points: Array, order: int = 2
) -> Derivatives:
    """Evaluate `formula` for one unit of each row, without adding up.

    `points` has a column for each sample, and may have a last axis of rows.
    The results end in the axes (sample, row).
    """
    shape = (max(points.shape[1], *map(len, terms.ends)), len(terms.columns))
    k = len(points)
    if points.ndim == 2 or points.shape[2] == 1:
        block = Block.of(formula, law, terms.kind, np.ones((1, shape[1])), terms.ends)
        spread = np.broadcast_to(points.reshape(k, -1), (k, shape[0]))
        found = block.kernel(k, order).terms(spread, np.arange(shape[0]), block.rows)
        return unpacked(found, k, order)
    ends = [np.broadcast_to(end, shape).reshape(-1, 1) for end in terms.ends]
    spread = np.broadcast_to(points, (k, *shape)).reshape(k, -1)
    block = Block.of(formula, law, terms.kind, np.ones((1, 1)), ends)
    flat = Objective([block])(spread, order=order)
    return Derivatives(*(x.reshape(x.shape[:-1] + shape) for x in flat))
