"""A program as the C source of one loop."""

from collections import defaultdict
from functools import cache

import pytensor.scalar as ps
from pytensor.graph.basic import Apply

from bayescens.compiling import special, vector
from bayescens.compiling.program import Program, Step

# PyTensor's own C code declares variables such as r and y, which must not shadow the row's `at`.
_LOOP = """
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
typedef double npy_float64;
typedef float npy_float32;
typedef {truth} npy_bool;
typedef double Lanes __attribute__((vector_size(32), aligned(8), may_alias));
typedef int64_t Flags __attribute__((vector_size(32)));
#define AT(array) (*(Lanes*)(array + at))
{support}

// A column's next n rows, filled up to whole vectors.
static inline const double* filled(const double* rows, int n, double filling, double* spare) {{
  if (n % 4 == 0) return rows;
  int at = 0;
  for (; at + 4 < n; at += 4) AT(spare) = AT(rows);
  const Lanes last = {{rows[at], n - at > 1 ? rows[at + 1] : filling,
                      n - at > 2 ? rows[at + 2] : filling, filling}};
  AT(spare) = last;
  return spare;
}}

// A shape that has no formula is the same in each row, so one call serves them all.
static inline int is_constant(const double* rows, int whole) {{
  if (rows[0] != rows[whole - 1]) return 0;
  Flags off = {{0}};
  for (int at = 0; at < whole; at += 4) off |= (Flags)(AT(rows) != rows[0]);
  return !(off[0] | off[1] | off[2] | off[3]);
}}

static void apply(Lanes (*function)(Lanes), const double* rows, int whole, double* out) {{
  if (is_constant(rows, whole)) {{
    const Lanes all = function(*(Lanes*)rows);
    for (int at = 0; at < whole; at += 4) AT(out) = all;
  }} else {{
    for (int at = 0; at < whole; at += 4) AT(out) = function(AT(rows));
  }}
}}

// columns[0] holds the weights. A column that all samples share has stride 0.
// It adds the terms to out[output][point], or if `apart` puts them at out[output][point][row].
#ifdef __cplusplus
extern "C"
#endif
void add(int64_t n_points, const double* points, const int64_t* samples, int64_t n_rows,
         const double* const* columns, const int64_t* strides, double* out, int64_t apart) {{
  {constants}
  for (int64_t p = 0; p < n_points; p++) {{
    {per_point}
    for (int64_t first = 0; first < n_rows; first += 32) {{
      const int n = n_rows - first < 32 ? n_rows - first : 32, whole = (n + 3) & ~3;
      double spare[{n_columns}][32], terms[{n_outputs}][32];
      {stages}
      for (int k = 0; apart && k < {n_outputs}; k++) {{
        double* own = out + (k * n_points + p) * n_rows + first;
        int at = 0;
        for (; at + 4 <= n; at += 4) AT(own) = AT(terms[k]);
        for (; at < n; at++) own[at] = terms[k][at];
      }}
      for (int k = 0; !apart && k < {n_outputs}; k++) {{
        Lanes total = *(Lanes*)terms[k];
        for (int at = 4; at < whole; at += 4) total += AT(terms[k]);
        out[k * n_points + p] += (total[0] + total[1]) + (total[2] + total[3]);
      }}
    }}
  }}
}}
"""

# A call for one number at a time is not spent on the filling.
_ONE_BY_ONE = """{{
  const int distinct = {is_constant} ? 1 : n;
  for (int at = 0; at < distinct; at++) {{ {statement} }}
  for (int at = distinct; at < whole; at++) {result}[at] = {result}[0];
}}"""

# The compiler's time to assign registers grows faster than the length of a loop.
_STEPS_IN_A_STAGE = 100
_ARITHMETIC = (
    *(ps.Add, ps.Sub, ps.Mul, ps.Neg, ps.TrueDiv, ps.Sqr, ps.Reciprocal, ps.Abs),
    *(ps.Switch, ps.LogicalComparison, ps.Cast),
)


def loop_source(program: Program, n_point: int, n_shared: int = 0) -> str:
    """Write the loop. Work on the point, or on the last `n_shared` columns, is done outside it.

    The rest is cut into stages at each call such as exp, and a stage runs over a few rows before
    the next starts. Then the calls and the arithmetic both take several rows at once.
    """
    columns = range(n_point, program.n_inputs - n_shared)
    stage = dict.fromkeys(columns, 0)
    by_stage: dict[int, list[Step]] = defaultdict(list)
    for step in program.steps:
        latest = max(stage.get(slot, -1) for slot in step.reads)
        if latest >= 0:  # arithmetic has the even stages, and calls the odd ones
            latest += latest % 2 if isinstance(step.op, _ARITHMETIC) else 1 + latest % 2
            while len(by_stage[latest]) >= _STEPS_IN_A_STAGE:
                latest += 2
            stage[step.writes] = latest
        by_stage[latest].append(step)
    last = max(stage.values(), default=0)
    last += last % 2
    shared = [
        slot for s in program.steps for slot in s.reads if stage.get(slot) != stage.get(s.writes)
    ]
    shared += [slot for slot in program.outputs if stage.get(slot) != last]
    kept = sorted(set(shared) & (set(stage) - set(columns)))
    names = {slot: f"v{slot}" for slot in range(len(program.dtypes))}
    names |= {slot: f"c{j}[at]" for j, slot in enumerate(columns, start=1)}
    names |= {slot: f"v{slot}[at]" for slot in kept}

    per_point = [f"const double v{j} = points[{j} * n_points + p];" for j in range(n_point)]
    for slot in range(columns.stop, program.n_inputs):
        j = 1 + slot - n_point
        per_point += [
            f"const double v{slot} = n_rows ? columns[{j}][samples[p] * strides[{j}]] : 0;"
        ]
    per_point += [_statement(program, step, names) for step in by_stage[-1]]
    stages = []
    for j in range(len(columns) + 1):
        stages += [
            f"const double* c{j} = columns[{j}] + samples[p] * strides[{j}] + first;",
            f"c{j} = filled(c{j}, n, {f'c{j}[0]' if j else 0}, spare[{j}]);",
        ]
    stages += [f"npy_{program.dtypes[slot]} v{slot}[32];" for slot in kept]
    terms = [
        f"terms[{k}][at] = c0[at] == 0 ? 0 : c0[at] * {names[slot]};"
        for k, slot in enumerate(program.outputs)
    ]
    for number in range(last + 1):
        if number % 2:
            stages += [_call(program, step, names) for step in by_stage[number]]
        else:
            lines = [_statement(program, step, names) for step in by_stage[number]]
            lines += terms if number == last else []
            stages += ["for (int at = 0; at < whole; at++) {", *lines, "}"]
    constants = [
        f"const npy_{program.dtypes[slot]} v{slot} = {_literal(float(value))};"
        for slot, value in program.constants.items()
    ]
    # Truth values vectorize only as doubles, which C's bitwise operators do not take.
    bitwise = any(isinstance(s.op, ps.BinaryBitOp | ps.UnaryBitOp) for s in program.steps)
    return _LOOP.format(
        truth="bool" if bitwise else "double",
        support="\n".join(dict.fromkeys(map(_support, program.steps))),
        constants="\n".join(constants),
        per_point="\n".join(per_point),
        stages="\n".join(stages),
        n_columns=len(columns) + 1,
        n_outputs=len(program.outputs),
    )


def _call(program: Program, step: Step, names: dict[int, str]) -> str:
    """Write a call such as exp for all the rows in hand."""
    result = f"v{step.writes}"
    by_row = [slot for slot in step.reads if names[slot].endswith("[at]")]
    operands = [names[slot].removesuffix("[at]") for slot in by_row]
    has_doubles = all(program.dtypes[slot] == "float64" for slot in by_row)
    if has_doubles and (function := vector.name_of(step.op)):
        return f"apply({vector.pointer(function)}, {operands[0]}, whole, {result});"
    is_constant = " && ".join(f"is_constant({x}, whole)" for x in operands) if has_doubles else 0
    return _ONE_BY_ONE.format(
        is_constant=is_constant, statement=_statement(program, step, names), result=result
    )


def _support(step: Step) -> str:
    if function := special.name_in_scipy(step.op):
        return special.declaration(function, len(step.reads))
    if function := vector.name_of(step.op):
        return vector.declaration(function)
    if step.op.c_header_dirs():
        raise NotImplementedError(f"{step.op} needs PyTensor's own headers.")
    return step.op.c_support_code()


def _statement(program: Program, step: Step, names: dict[int, str]) -> str:
    node = _node(step.op, tuple(program.dtypes[slot] for slot in step.reads))
    result, operands = names[step.writes], [names[slot] for slot in step.reads]
    if function := special.name_in_scipy(step.op):
        code = f"{result} = {special.call(function, operands)};"
    else:
        context = {"fail": "return;", "id": 0}
        code = step.op.c_code(node, f"v{step.writes}", operands, [result], context)
    declared = "" if result.endswith("]") else f"npy_{program.dtypes[step.writes]} {result};"
    return f"{declared} {{ {code} }}"


@cache
def _node(op: ps.ScalarOp, dtypes: tuple[str, ...]) -> Apply:
    """Apply an operation to operands of these types, from which it chooses its C code."""
    return op.make_node(*(ps.get_scalar_type(dtype)() for dtype in dtypes))


def _literal(value: float) -> str:
    return repr(value).replace("inf", "INFINITY").replace("nan", "NAN")
