"""A graph's weighted sum along the rows of many samples, as one native loop.

The arithmetic is PyTensor's own C code for each operation. Putting it in one plain function takes
a fraction of a second, is cached between processes, releases the interpreter lock, and gives the
sampler an address to call. Without a compiler the same graph runs on NumPy.
"""

import ctypes
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pytensor.scalar as ps
from pytensor.graph.utils import MethodNotDefined

from bayescens.data.batch import pieces
from bayescens.data.checks import Array
from bayescens.families.program import Program, Step
from bayescens.likelihood import native

_LOOP = """
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
typedef double npy_float64;
typedef float npy_float32;
typedef {truth} npy_bool;
{support}
// columns[0] holds the weights. A column that all samples share has stride 0.
#ifdef __cplusplus
extern "C"
#endif
void add(int64_t n_points, const double* points, const int64_t* samples, int64_t n_rows,
         const double* const* columns, const int64_t* strides, double* out) {{
  {constants}
  for (int64_t p = 0; p < n_points; p++) {{
    {per_point}
    double sum[{n_outputs}] = {{0}};
    for (int64_t first = 0; first < n_rows; first += 32) {{
      const int n = n_rows - first < 32 ? n_rows - first : 32;
      {stages}
      for (int r = 0; r < n; r++) {{
        if (c0[r] == 0) continue;
        {sums}
      }}
    }}
    for (int k = 0; k < {n_outputs}; k++) out[k * n_points + p] += sum[k];
  }}
}}
"""
_ARITHMETIC = (ps.Add, ps.Sub, ps.Mul, ps.Neg, ps.TrueDiv, ps.Switch, ps.LogicalComparison)


class Rows:
    """Weights and columns with a line for each sample, laid out for the native loop."""

    def __init__(self, weight: Array, columns: Sequence[Array]) -> None:
        self.arrays = [np.ascontiguousarray(x, dtype=float) for x in (weight, *columns)]
        self.width = weight.shape[1]
        lines = {len(x) for x in self.arrays} - {1}
        if len(lines) > 1 or any(x.shape[1:] != (self.width,) for x in self.arrays):
            raise ValueError(f"Columns do not line up: {[x.shape for x in self.arrays]}")
        self.n_samples = lines.pop() if lines else None
        self._addresses = np.array([x.ctypes.data for x in self.arrays], dtype=np.uintp)
        self._strides = np.array([self.width * (len(x) > 1) for x in self.arrays], dtype=np.int64)
        self.layout = (self.width, self._addresses.ctypes.data, self._strides.ctypes.data)


class Kernel:
    """Sums of a program's outputs. Its inputs are a point, and then one row's columns."""

    def __init__(self, program: Program, n_point: int) -> None:
        self.n_outputs, self._program = len(program.outputs), program
        try:
            library = native.load(_source(program, n_point))
        except (MethodNotDefined, NotImplementedError):
            library = None
        self._add = library.add if library else None
        if self._add is not None:
            size, pointer = ctypes.c_int64, ctypes.c_void_p
            self._add.argtypes = [size, pointer, pointer, size, pointer, pointer, pointer]
            self._add.restype = None

    @property
    def address(self) -> int | None:
        """The address of the native loop, if there is one."""
        return ctypes.cast(self._add, ctypes.c_void_p).value if self._add else None

    def add(self, out: Array, points: Array, samples: Array, rows: Rows) -> None:
        """Add to ``out[:, p]`` the sums at ``points[:, p]`` over the rows of ``samples[p]``."""
        points = np.ascontiguousarray(points, dtype=float)
        samples = np.ascontiguousarray(samples, dtype=np.int64)
        n = len(samples)
        if not n:
            return
        fits = points.shape == (self._program.n_inputs - len(rows.arrays) + 1, n)
        fits &= out.shape == (self.n_outputs, n) and out.flags.c_contiguous
        if not fits or (rows.n_samples is not None and samples.max() >= rows.n_samples):
            raise ValueError(f"Points {points.shape} and sums {out.shape} do not fit the rows.")
        if self._add is not None:
            self._add(n, points.ctypes.data, samples.ctypes.data, *rows.layout, out.ctypes.data)
            return
        for part in pieces(n, rows.width * 8):
            weight, *columns = (x[samples[part]] if len(x) > 1 else x for x in rows.arrays)
            with np.errstate(all="ignore"):
                for k, values in enumerate(self._program(*points[:, part, None], *columns)):
                    out[k, part] += np.where(weight == 0, 0, weight * values).sum(axis=1)


def _source(program: Program, n_point: int) -> str:
    """Write the loop. What depends on the point alone is done once, outside it.

    The rest is cut into stages at each call such as exp, and a stage runs over a few rows before
    the next starts. Then the calls overlap in the processor, and the arithmetic is vectorized.
    """
    columns = range(n_point, program.n_inputs)
    names = {slot: f"v{slot}" for slot in range(len(program.dtypes))}
    names |= {slot: f"c{j}[r]" for j, slot in enumerate(columns, start=1)}
    stage, by_stage = dict.fromkeys(columns, 0), defaultdict(list)
    for step in program.steps:
        latest = max(stage.get(slot, -1) for slot in step.reads)
        if latest >= 0:  # arithmetic has the even stages, and calls the odd ones
            latest += latest % 2 if isinstance(step.op, _ARITHMETIC) else 1 + latest % 2
            stage[step.writes] = latest
        by_stage[latest].append(step)
    later = [
        slot for s in program.steps for slot in s.reads if stage.get(slot) != stage.get(s.writes)
    ]
    kept = sorted(set(later + program.outputs) & (set(stage) - set(columns)))
    names |= {slot: f"v{slot}[r]" for slot in kept}

    def statements(steps: list[Step]) -> list[str]:
        return [_statement(program, step, names) for step in steps]

    per_point = [f"const double v{j} = points[{j} * n_points + p];" for j in range(n_point)]
    per_point += statements(by_stage.pop(-1, []))
    stages = [
        f"const double* c{j} = columns[{j}] + samples[p] * strides[{j}] + first;"
        for j in range(len(columns) + 1)
    ]
    stages += [f"npy_{program.dtypes[slot]} v{slot}[32];" for slot in kept]
    for _, steps in sorted(by_stage.items()):
        stages += ["for (int r = 0; r < n; r++) {", *statements(steps), "}"]
    constants = [
        f"const npy_{program.dtypes[slot]} v{slot} = {_literal(float(value))};"
        for slot, value in program.constants.items()
    ]
    sums = [f"sum[{k}] += c0[r] * {names[slot]};" for k, slot in enumerate(program.outputs)]
    # Truth values vectorize only as doubles, which C's bitwise operators do not take.
    bitwise = any(isinstance(s.op, ps.BinaryBitOp | ps.UnaryBitOp) for s in program.steps)
    return _LOOP.format(
        truth="bool" if bitwise else "double",
        support="\n".join(dict.fromkeys(step.op.c_support_code() for step in program.steps)),
        constants="\n".join(constants),
        per_point="\n".join(per_point),
        stages="\n".join(stages),
        sums="\n".join(sums),
        n_outputs=len(program.outputs),
    )


def _statement(program: Program, step: Step, names: dict[int, str]) -> str:
    node = step.op.make_node(*(ps.get_scalar_type(program.dtypes[slot])() for slot in step.reads))
    result, operands = names[step.writes], [names[slot] for slot in step.reads]
    code = step.op.c_code(node, f"v{step.writes}", operands, [result], {"fail": "return;", "id": 0})
    declared = "" if result.endswith("]") else f"npy_{program.dtypes[step.writes]} {result};"
    return f"{declared} {{ {code} }}"


def _literal(value: float) -> str:
    return repr(value).replace("inf", "INFINITY").replace("nan", "NAN")
