"""`SamplerMap`: the map from the values that a sampler moves in, to a model's coordinates.

Each stage adds entries to one list of values, which begins with the sampler's own. An entry is a
graph of a few sums of earlier values. The last entries are the coordinates.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from bayescens.compiling.kernel import Kernel, LoopColumns
from bayescens.compiling.program import Program, Tensor, building, scalars
from bayescens.compiling.running import evaluate
from bayescens.support.arguments import Array

Step: TypeAlias = Callable[..., list[Tensor]]
"""From None, the sums and the constants: an entry, and what it adds to the log density."""


class Sums(NamedTuple):
    """A sum for each entry of a stage: multiples of the earlier values, and a number."""

    weights: Any
    """A sparse matrix, with a line for each entry."""
    offset: Array

    @classmethod
    def of(cls, *terms: tuple[Array, Any], offset: Array | float = 0.0) -> Sums:
        """Add up terms. Each has the places of some values, and a matrix with a column for each."""
        pieces = [_entries(places, matrix) for places, matrix in terms]
        lines, columns, numbers = map(np.concatenate, zip(*pieces, strict=True))
        order = np.lexsort((columns, lines))
        starts = np.searchsorted(lines[order], np.arange(terms[0][1].shape[0] + 1))
        return cls._by_line(numbers[order], columns[order], starts, offset)

    @classmethod
    def picking(cls, places: Array, offset: Array | float = 0.0) -> Sums:
        """Give the values at these places."""
        return cls._by_line(np.ones(len(places)), places, np.arange(len(places) + 1), offset)

    @classmethod
    def _by_line(cls, numbers: Array, columns: Array, starts: Array, offset: Array | float) -> Sums:
        """SciPy's other ways to this matrix would take a twentieth of a small fit's time."""
        shape = (len(starts) - 1, 1 + columns.max(initial=0))
        weights = sparse.csr_array((numbers, columns, starts), shape, dtype=float)
        return cls(weights, np.zeros(shape[0]) + offset)

    def __call__(self, values: Array) -> Array:
        """Give the sums, for values that have a column for each draw."""
        return self.weights @ values[: self.weights.shape[1]] + self.offset[:, None]


def _entries(places: Array, matrix: Any) -> tuple[Array, Array, Array]:
    """Give the line, the place and the number of each entry that is not 0."""
    lines, columns = matrix.nonzero()
    return lines, places[columns], np.ravel(matrix[lines, columns])


class Stage:
    """Entries that have one formula. With none, they are their sums."""

    def __init__(self, step: Step | None, sums: Sequence[Sums], constants: Sequence[Any]) -> None:
        self.step = step
        self.sums = sums
        self.size = len(sums[0].offset)
        self.constants = [np.zeros(self.size) + np.ravel(x) for x in constants]

    @property
    def kernel(self) -> Kernel | None:
        """It gives the entry and its log term, and then the derivatives of each by the sums."""
        return self.step and _kernel(self.step, len(self.sums), len(self.constants))

    @cached_property
    def columns(self) -> LoopColumns:
        """The constants, with each entry as a sample."""
        return LoopColumns(np.ones((1, 1)), [x[:, None] for x in self.constants])


@cache
def _kernel(step: Step, n_sums: int, n_constants: int) -> Kernel:
    with building():
        inputs = scalars(n_sums + n_constants)
        program = Program(inputs, step(None, *inputs))
        return Kernel(program.with_derivatives([(0, n_sums), (1, n_sums)]), n_sums)


class SamplerMap:
    """It is built a stage at a time. The last has as many entries as the sampler has values."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.stages: list[Stage] = []
        self.n_values = size

    def add(self, step: Step | None, sums: Sequence[Sums], constants: Sequence[Any] = ()) -> Array:
        """Add a stage, and give the places of its entries."""
        self.stages.append(Stage(step, sums, constants))
        self.n_values += self.stages[-1].size
        return np.arange(self.n_values - self.stages[-1].size, self.n_values)

    def __call__(self, u: Array) -> Array:
        """Give the coordinates, for values that have a column for each draw."""
        values = np.empty((self.n_values, u.shape[1]))
        values[: self.size] = u
        first = self.size
        for stage in self.stages:
            found = [sums(values) for sums in stage.sums]
            if stage.step:
                found = evaluate(stage.step, None, *found, *(x[:, None] for x in stage.constants))
            values[first : first + stage.size] = found[0]
            first += stage.size
        return values[-self.size :].copy()

    def density(
        self, of_a_point: Callable[[Array], tuple[float, Array]], u: Array
    ) -> tuple[float, Array]:
        """Turn a log density of the coordinates, with its gradient, into that of one `u`."""
        values = u
        log_terms = 0.0
        slopes = []
        for stage in self.stages:
            found = np.array([sums(values[:, None])[:, 0] for sums in stage.sums])
            if kernel := stage.kernel:
                out = np.zeros((kernel.n_outputs, stage.size))
                kernel.add(out, found, np.arange(stage.size), stage.columns)
            else:
                out = np.vstack([found, np.array([[0], [1], [0]]) * np.ones(stage.size)])
            values = np.append(values, out[0])
            log_terms += out[1].sum()
            slopes.append(np.split(out[2:], 2))
        value, gradient = of_a_point(values[-self.size :])
        back = np.append(np.zeros(self.n_values - self.size), gradient)
        for stage, (of_entry, of_term) in zip(self.stages[::-1], slopes[::-1], strict=True):
            back, own = back[: -stage.size], back[-stage.size :]
            for sums, by_sum in zip(stage.sums, own * of_entry + of_term, strict=True):
                back[: sums.weights.shape[1]] += sums.weights.T @ by_sum
        return value + log_terms, back
