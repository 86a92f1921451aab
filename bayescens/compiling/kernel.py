"""A graph's weighted sum along the rows of many samples, as one native loop.

The arithmetic is PyTensor's own C code for each operation. Putting it in one plain function takes
a fraction of a second, is cached between processes, releases the interpreter lock, and gives the
sampler an address to call. Without a compiler, or C code for some operation, the same graph runs
on NumPy.
"""

import ctypes
from collections.abc import Sequence

import numpy as np
from pytensor.graph.utils import MethodNotDefined

from bayescens.compiling import native, special, vector
from bayescens.compiling.native import address
from bayescens.compiling.program import Program
from bayescens.compiling.running import Runnable
from bayescens.compiling.source import loop_source
from bayescens.data.batch import pieces
from bayescens.support.arguments import Array

_LENGTH_OF_A_GRAPH = 3000


class LoopColumns:
    """Weights and columns with a line for each sample, laid out for the native loop."""

    def __init__(self, weight: Array, columns: Sequence[Array]) -> None:
        self.arrays = [np.ascontiguousarray(x, dtype=float) for x in (weight, *columns)]
        self.width = weight.shape[1]
        lines = {len(x) for x in self.arrays} - {1}
        if len(lines) > 1 or any(x.shape[1:] != (self.width,) for x in self.arrays):
            raise ValueError(f"Columns do not line up: {[x.shape for x in self.arrays]}")
        self.n_samples = lines.pop() if lines else None
        strides = [self.width * (len(x) > 1) for x in self.arrays]
        self._table = np.array([*map(address, self.arrays), *strides], dtype=np.uint64)
        start = address(self._table)
        self.layout = (self.width, start, start + self._table.nbytes // 2)


class Kernel:
    """Sums of a program's outputs. Its inputs are a point, and then one row's columns.

    The last `n_shared` columns must be the same in every row of a sample.

    Attributes
    ----------
    address : int or None
        That of the native loop, if there is one.
    length : int
        About how many operations a row takes.
    """

    def __init__(self, program: Runnable, n_point: int, n_shared: int = 0) -> None:
        self.n_outputs = program.n_outputs
        self._program = program
        self.length = len(program.steps) if isinstance(program, Program) else _LENGTH_OF_A_GRAPH
        library = _library(program, n_point, n_shared) if isinstance(program, Program) else None
        self._add = library.add if library else None
        self.address = None
        if self._add is not None:
            size, pointer = ctypes.c_int64, ctypes.c_void_p
            self._add.argtypes = [size, pointer, pointer, size, pointer, pointer, pointer, size]
            self._add.restype = None
            self.address = ctypes.cast(self._add, ctypes.c_void_p).value

    def add(self, out: Array, points: Array, samples: Array, rows: LoopColumns) -> None:
        """Add to ``out[:, p]`` the sums at ``points[:, p]`` over the rows of ``samples[p]``."""
        if out.shape != (self.n_outputs, len(samples)) or not out.flags.c_contiguous:
            raise ValueError(f"Sums {out.shape} do not fit {len(samples)} points.")
        self._run(out, points, samples, rows)

    def terms(self, points: Array, samples: Array, rows: LoopColumns) -> Array:
        """Give what `add` would add up, with the axes (output, point, row)."""
        out = np.empty((self.n_outputs, len(samples), rows.width))
        self._run(out, points, samples, rows)
        return out

    def _run(self, out: Array, points: Array, samples: Array, rows: LoopColumns) -> None:
        points = np.ascontiguousarray(points, dtype=float)
        samples = np.ascontiguousarray(samples, dtype=np.int64)
        n = len(samples)
        is_apart = out.ndim == 3
        if not n:
            return
        fits = points.shape == (self._program.n_inputs - len(rows.arrays) + 1, n)
        if not fits or (rows.n_samples is not None and samples.max() >= rows.n_samples):
            raise ValueError(f"Points {points.shape} do not fit the rows.")
        if self._add is not None:
            self._add(n, address(points), address(samples), *rows.layout, address(out), is_apart)
            return
        for part in pieces(n, rows.width * 8):
            weight, *columns = (x[samples[part]] if len(x) > 1 else x for x in rows.arrays)
            with np.errstate(all="ignore"):
                for k, values in enumerate(self._program(*points[:, part, None], *columns)):
                    terms = np.where(weight == 0, 0, weight * values)
                    out[k, part] = terms if is_apart else out[k, part] + terms.sum(axis=1)


def _library(program: Program, n_point: int, n_shared: int) -> ctypes.CDLL | None:
    try:
        library = native.load(loop_source(program, n_point, n_shared))
        for step in program.steps:
            if library and (function := special.name_in_scipy(step.op)):
                special.link(library, function, len(step.reads))
            if library and (function := vector.name_of(step.op)):
                vector.link(library, function)
    except (MethodNotDefined, NotImplementedError, AttributeError):
        return None  # some operation has no C code
    return library
