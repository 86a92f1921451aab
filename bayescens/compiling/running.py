"""Running any graph of scalars on arrays, with its derivatives, by the best route that it allows.

Most graphs are a `Program`. Any other goes through ``pytensor.function``. Where PyTensor has no
derivative, as for the shapes of `betainc`, differences stand in.
"""

import itertools
import threading
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, Protocol

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.graph.replace import vectorize_graph

from bayescens.compiling.program import NotElementwiseError, Program, Tensor, building, scalars
from bayescens.support.arguments import Array

# With one Richardson step, this leaves errors of about 1e-9 in a second derivative.
_STEP = 2.0**-11


class Runnable(Protocol):
    """A function from arrays, which it broadcasts, to arrays."""

    n_inputs: int
    n_outputs: int

    def __call__(self, *inputs: Any) -> list[Array]: ...


class _Function:
    """A graph compiled by PyTensor itself, for flat arrays."""

    def __init__(self, inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> None:
        self.n_inputs = len(inputs)
        self.n_outputs = len(outputs)
        vectors = [pt.dvector() for _ in inputs]
        batched = vectorize_graph(list(outputs), dict(zip(inputs, vectors, strict=True)))
        self._function = pytensor.function(
            vectors, batched, mode="FAST_COMPILE", on_unused_input="ignore"
        )
        self._lock = threading.Lock()  # the function keeps its working arrays

    def __call__(self, *inputs: Any) -> list[Array]:
        arrays = np.broadcast_arrays(*(np.asarray(x, dtype=float) for x in inputs))
        shape = arrays[0].shape
        with self._lock, np.errstate(all="ignore"):
            results = self._function(*(x.flatten() for x in arrays))
        return [np.full(arrays[0].size, x, dtype=float).reshape(shape) for x in results]


class _Differenced:
    """One output with its derivatives by the first `n` inputs, from central differences."""

    def __init__(self, function: Runnable, n: int, order: int) -> None:
        self._function = function
        pairs = [(i, j) for i in range(n) for j in range(i + 1)] if order == 2 else []
        stencils = [{(0,) * n: 1.0}, *(_stencil(n, axes) for axes in [*zip(range(n)), *pairs])]
        moves = list(dict.fromkeys(move for stencil in stencils for move in stencil))
        self._moves = _STEP * np.array(moves, dtype=float).T
        self._weights = [
            ([moves.index(move) for move in stencil], np.array(list(stencil.values())))
            for stencil in stencils
        ]
        self.n_inputs = function.n_inputs
        self.n_outputs = len(stencils)

    def __call__(self, *inputs: Any) -> list[Array]:
        moved = [
            np.asarray(x, dtype=float)[..., None] + move
            for x, move in itertools.zip_longest(inputs, self._moves, fillvalue=0.0)
        ]
        (values,) = self._function(*moved)
        with np.errstate(all="ignore"):
            return [values[..., places] @ weights for places, weights in self._weights]


def _stencil(n: int, axes: tuple[int, ...]) -> dict[tuple[int, ...], float]:
    """Give the weight of each move, in steps, for the derivative along these axes."""
    weights: dict[tuple[int, ...], float] = {}
    for length, share in ((1, 4 / 3), (2, -1 / 3)):
        for signs in itertools.product((-1, 1), repeat=len(axes)):
            move = tuple(np.bincount(axes, np.multiply(signs, length), n).astype(int).tolist())
            weight = share * float(np.prod(signs)) / (2 * length * _STEP) ** len(axes)
            weights[move] = weights.get(move, 0.0) + weight
    return weights


def runnable(inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> Runnable:
    """Make a graph of scalars ready to run."""
    try:
        return Program(inputs, outputs)
    except NotElementwiseError:
        return _Function(inputs, outputs)


def differentiated(inputs: Sequence[Tensor], output: Tensor, n: int, order: int) -> Runnable:
    """Give the output, its gradient by the first `n` inputs, and the Hessian's lower triangle."""
    plain = runnable(inputs, [output])
    if order == 0:
        return plain
    if isinstance(plain, Program):
        # PyTensor says in many ways that it has no derivative, or none that is elementwise.
        with suppress(Exception):
            first = plain.with_derivatives([(0, n)])
            second = [(1 + j, j + 1) for j in range(n)]
            return first if order == 1 else first.with_derivatives(second)
    return _Differenced(plain, n, order)


@lru_cache(maxsize=1024)
def _runnable(formula: Callable[..., Any], owner: Hashable, n_inputs: int) -> Runnable | None:
    with building(), suppress(NotImplementedError):
        inputs = scalars(n_inputs)
        outputs = formula(owner, *inputs)
        return runnable(inputs, outputs if isinstance(outputs, list) else [outputs])
    return None


def evaluate(formula: Callable[..., Any], owner: Hashable, *inputs: Any) -> list[Array]:
    """Evaluate the graph ``formula(owner, *scalars)`` on arrays. It is built once."""
    if (built := _runnable(formula, owner, len(inputs))) is None:
        raise NotImplementedError(f"{owner!r} has no closed form for {formula.__name__}.")
    return built(*inputs)
