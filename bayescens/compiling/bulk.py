"""A formula of one variable on a large array, in a native loop."""

import threading
from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from bayescens.compiling.kernel import Kernel, LoopColumns
from bayescens.compiling.program import building, scalars
from bayescens.compiling.running import runnable
from bayescens.support.arguments import Array

WORTH_COMPILING = 20_000
"""With fewer numbers than this, NumPy is done long before a compiler would be."""
_ONE_AT_A_TIME = threading.Lock()


@lru_cache(maxsize=256)
def _kernel(formula: Callable[..., Any], owner: Hashable, n_constants: int) -> Kernel:
    with building():
        *constants, x = inputs = scalars(n_constants + 1)
        program = runnable(inputs, [formula(owner, x, *constants)])
    return Kernel(program, n_constants)


def in_bulk(
    formula: Callable[..., Any], owner: Hashable, x: Array, constants: Sequence[float]
) -> Array:
    """Evaluate the graph ``formula(owner, x, *constants)`` on a matrix."""
    with _ONE_AT_A_TIME:
        kernel = _kernel(formula, owner, len(constants))
    points = np.repeat(np.reshape(constants, (-1, 1)), len(x), axis=1)
    return kernel.terms(points, np.arange(len(x)), LoopColumns(np.ones((1, x.shape[1])), [x]))[0]
