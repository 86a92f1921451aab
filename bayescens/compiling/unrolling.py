"""Rewriting a graph of scalars as plain scalar operations, as far as that is possible.

PyMC's formulas hold small arrays of parameter checks, and PyTensor wraps some functions in graphs
of their own. Unrolled, they run in the native loop. What cannot be unrolled stays as it is.
"""

import hashlib
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
import pytensor.tensor as pt
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Constant
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.basic import Alloc, MakeVector, ScalarFromTensor, TensorFromScalar
from pytensor.tensor.elemwise import CAReduce, DimShuffle, Elemwise

from bayescens.compiling.program import Tensor
from bayescens.support.arguments import Array
from bayescens.support.errors import DataError

Rule: TypeAlias = Callable[[Any, Sequence[Tensor]], Tensor | None]
"""From a scalar operation and its operands, an expression to use in its place, or None."""

_Entries: TypeAlias = dict[Tensor, Array | None]
_MOST_ENTRIES = 256


def _known_value(variable: Tensor) -> Array:
    """Give the number or array that stands at a leaf of the graph."""
    if isinstance(variable, Constant):
        return np.asarray(variable.data)
    if isinstance(variable, SharedVariable) and isinstance(variable.type, pt.TensorType):
        return np.array(variable.get_value())
    raise DataError(
        f"The formula uses {variable}, which is neither an argument nor a plain number. "
        "Write it in terms of the time and the parameters alone."
    )


def fingerprint(inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> str:
    """Give a text that two graphs share only if they compute the same."""
    names = {variable: f"v{j}" for j, variable in enumerate(inputs)}

    def name(variable: Tensor) -> str:
        if variable in names:
            return names[variable]
        value = _known_value(variable)
        content = repr(value) if value.dtype == object else value.tobytes().hex()
        return f"{value.dtype}{value.shape}{content}"

    lines = []
    for node in toposort(outputs, blockers=inputs):
        lines.append(f"{_describe(node.op)}({','.join(map(name, node.inputs))})")
        for variable in node.outputs:
            names[variable] = f"v{len(names)}"
    return hashlib.sha256(";".join([*lines, *map(name, outputs)]).encode()).hexdigest()


def _describe(op: Any) -> str:
    if isinstance(op, OpFromGraph):
        return fingerprint(op.inner_inputs, op.inner_outputs)
    inner = op.scalar_op if isinstance(op, Elemwise) else op
    # The hash tells apart operations that print alike, such as two loops.
    is_plain = isinstance(op, Elemwise) and type(inner).__module__.startswith("pytensor.scalar")
    return f"{type(inner).__name__}:{op}" + ("" if is_plain else f":{hash(op)}")


def unrolled(inputs: Sequence[Tensor], output: Tensor, rule: Rule) -> Tensor:
    """Give an equal graph of the same inputs. A check that fails gives NaN."""
    entries: _Entries = {variable: _array(variable) for variable in inputs}
    _unroll([output], entries, rule)
    found = _entries(output, entries)
    return output if found is None else found.item()


def _array(value: Any) -> Array:
    array = np.empty((), dtype=object)
    array[()] = value
    return array


def _each(function: Callable[..., Tensor], *arrays: Array) -> Array:
    """Apply a function entry by entry. NumPy's own tools would try to look inside a tensor."""
    operands = np.broadcast_arrays(*arrays)
    result = np.empty(operands[0].shape, dtype=object)
    for index in np.ndindex(result.shape):
        result[index] = function(*(operand[index] for operand in operands))
    return result


def _entries(variable: Tensor, entries: _Entries) -> Array | None:
    """Give a variable as an array of scalars, or None if it is no small array."""
    if variable not in entries:
        value = _known_value(variable)
        is_small = value.dtype.kind in "biuf" and value.size <= _MOST_ENTRIES
        entries[variable] = _each(pt.constant, value) if is_small else None
    return entries[variable]


def _unroll(outputs: Sequence[Tensor], entries: _Entries, rule: Rule, inside: bool = False) -> None:
    """Fill in `entries`. A part `inside` an operation's own graph cannot be kept as it is."""
    for node in toposort(outputs, blockers=list(entries)):
        operands = [_entries(variable, entries) for variable in node.inputs]
        results: list[Array | None] = [None] * len(node.outputs)
        if isinstance(node.op, OpFromGraph):
            inner = dict(zip(node.op.inner_inputs, operands, strict=True))
            _unroll(node.op.inner_outputs, inner, rule, inside=True)
            results = [_entries(variable, inner) for variable in node.op.inner_outputs]
        elif len(node.outputs) == 1 and all(operand is not None for operand in operands):
            results = [_apply(node, operands, rule)]
        for variable, result in zip(node.outputs, results, strict=True):
            is_scalar = isinstance(variable.type, pt.TensorType) and variable.ndim == 0
            is_kept = result is None and is_scalar and not inside
            entries[variable] = _array(_frozen(variable)) if is_kept else result


def _frozen(variable: Tensor) -> Tensor:
    """Give a part that is not unrolled, with each shared variable at its present value."""
    leaves = [leaf for node in toposort([variable]) for leaf in node.inputs]
    shared = {x: pt.constant(_known_value(x)) for x in leaves if isinstance(x, SharedVariable)}
    return clone_replace(variable, shared, rebuild_strict=False) if shared else variable


def _apply(node: Any, operands: list[Any], rule: Rule) -> Array | None:
    op = node.op
    first = operands[0] if operands else None
    if isinstance(op, Elemwise):

        def scalar(*values: Tensor) -> Tensor:
            replacement = rule(op.scalar_op, values)
            return Elemwise(op.scalar_op)(*values) if replacement is None else replacement

        return _each(scalar, *operands)
    if isinstance(op, ScalarFromTensor | TensorFromScalar) or first is None:
        return first
    if isinstance(op, CheckAndRaise):
        holds = reduce(pt.and_, [condition.item() for condition in operands[1:]])
        return _each(lambda value: pt.switch(holds, value, np.nan), first)
    if isinstance(op, MakeVector):
        return np.stack(operands)
    if isinstance(op, DimShuffle):
        kept = [axis for axis in op.new_order if axis != "x"]
        shape = [1 if axis == "x" else first.shape[axis] for axis in op.new_order]
        return first.transpose([*kept, *op.drop]).reshape(shape)
    if isinstance(op, CAReduce) and first.size:
        axes = list(range(first.ndim) if op.axis is None else op.axis)
        moved = np.moveaxis(first, axes, range(len(axes)))
        terms = moved.reshape(-1, *moved.shape[len(axes) :])
        parts = [terms[j, ...] for j in range(len(terms))]
        return _each(lambda *values: reduce(Elemwise(op.scalar_op), values), *parts)
    if isinstance(op, Alloc) and None not in (shape := node.outputs[0].type.shape):
        return np.broadcast_to(first, shape)
    return None
