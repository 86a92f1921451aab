"""An elementwise PyTensor graph as a flat list of steps, run on NumPy arrays.

Nothing is compiled or rearranged, so a formula is ready in milliseconds, keeps the numerical form
in which it was written, and can be shared between threads.
"""

from __future__ import annotations

import copy
import importlib
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pytensor
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.basic import ScalarFromTensor, TensorFromScalar
from pytensor.tensor.elemwise import Elemwise

from bayescens.support.arguments import Array

# PyTensor's operators carry no annotations that a type checker can follow.
Tensor: TypeAlias = Any

# Building graphs touches PyTensor's global configuration.
_GRAPH_LOCK = threading.RLock()


@contextmanager
def building() -> Iterator[None]:
    """Build graphs in one thread at a time, and without the cost of a traceback for each node."""
    with _GRAPH_LOCK, pytensor.config.change_flags(traceback__limit=0):
        yield


class NotElementwiseError(Exception):
    """The graph is more than a chain of scalar operations."""


class Step(NamedTuple):
    """One scalar operation, which reads and writes numbered slots."""

    op: Any
    reads: tuple[int, ...]
    writes: int


class Program:
    """The steps that take scalar `inputs` to `outputs`, each distinct step once."""

    def __init__(self, inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> None:
        self.n_inputs = len(inputs)
        self.dtypes: list[str] = [variable.dtype for variable in inputs]
        self.constants: dict[int, Any] = {}
        self._slots = {variable: slot for slot, variable in enumerate(inputs)}
        self.known: dict[Hashable, int] = {}
        self.steps: list[Step] = []
        for node in toposort(outputs, blockers=inputs):
            self._slots[node.outputs[0]] = self._add(node)
        self.finish([self._slot(variable) for variable in outputs])

    def __call__(self, *inputs: Any) -> list[Array]:
        """Evaluate the outputs, broadcasting the inputs against each other."""
        arrays = [np.asarray(x, dtype=float) for x in inputs]
        shapes = {x.shape for x in arrays}
        shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        values = dict(enumerate(arrays)) | self.constants
        value_of = values.__getitem__
        with np.errstate(all="ignore"):
            for function, reads, writes, spent in self._calls:
                values[writes] = function(*map(value_of, reads))
                for slot in spent:
                    del values[slot]
        results = (np.asarray(values[slot]) for slot in self.outputs)
        return [x if x.shape == shape else np.full(shape, x) for x in results]

    def _new_slot(self, key: Hashable, dtype: str) -> int:
        self.known[key] = len(self.dtypes)
        self.dtypes.append(dtype)
        return self.known[key]

    def _constant(self, value: Any) -> int:
        value = np.asarray(value)
        value = value if value.dtype == bool else value.astype(float)
        key = (value.dtype.name, value.item())
        if key in self.known:
            return self.known[key]
        self.constants[slot := self._new_slot(key, value.dtype.name)] = value
        return slot

    def _slot(self, variable: Tensor) -> int:
        if variable in self._slots:
            return self._slots[variable]
        if not isinstance(variable, Constant) or np.ndim(variable.data):
            raise NotElementwiseError(f"{variable} is neither an input nor a plain number.")
        return self._constant(variable.data)

    def _add(self, node: Any) -> int:
        if isinstance(node.op, CheckAndRaise | TensorFromScalar | ScalarFromTensor):
            return self._slot(node.inputs[0])
        op = node.op.scalar_op if isinstance(node.op, Elemwise) else node.op
        if not isinstance(op, ps.ScalarOp) or len(node.outputs) > 1:
            raise NotElementwiseError(f"{node.op} cannot be evaluated one number at a time.")
        # PyTensor narrows constants to save space. Here every number is a double.
        dtype = "bool" if node.outputs[0].dtype == "bool" else "float64"
        reads = tuple(self._slot(variable) for variable in node.inputs)
        return self._step(_cast(node) if isinstance(op, ps.Cast) else op, reads, dtype)

    def _step(self, op: Any, reads: tuple[int, ...], dtype: str) -> int:
        if isinstance(op, ps.Add | ps.Mul) and len(reads) == 2:
            reads = tuple(sorted(reads))  # a * b and b * a are one step
        if (known := self._shortcut(op, reads)) is not None and self.dtypes[known] == dtype:
            return known
        if (op, reads) not in self.known:
            self.steps.append(Step(op, reads, self._new_slot((op, reads), dtype)))
        return self.known[op, reads]

    def _shortcut(self, op: Any, reads: tuple[int, ...]) -> int | None:
        """Give a slot that already holds the result. Derivatives are full of zeros and ones."""
        values = [self.constants.get(slot) for slot in reads]
        if isinstance(op, ps.Second | ps.Identity | ps.Cast):
            return reads[-1]
        if all(value is not None for value in values):
            with np.errstate(all="ignore"):
                return self._constant(_numpy_function(op, len(values))(*values))
        if isinstance(op, ps.Switch) and reads[1] == reads[2]:
            return reads[1]
        if (isinstance(op, ps.Mul) and 0 in values) or (
            isinstance(op, ps.TrueDiv) and values[0] == 0
        ):
            return self._constant(0.0)
        if isinstance(op, ps.Mul | ps.Add):
            neutral = int(isinstance(op, ps.Mul))
            rest = [slot for slot, value in zip(reads, values, strict=True) if value != neutral]
            return rest[0] if len(rest) == 1 else None
        return None

    def with_derivatives(self, wanted: Sequence[tuple[int, int]]) -> Program:
        """Add outputs: for each (output, n), its derivatives by the first n inputs.

        PyTensor gives the rule for each operation, once. Chaining the rules here is many times
        faster than having it differentiate the whole graph.
        """
        result = copy.copy(self)
        result.dtypes = list(self.dtypes)
        result.constants = dict(self.constants)
        result.steps = list(self.steps)
        result.known = {(step.op, step.reads): step.writes for step in self.steps}
        result.known |= {(x.dtype.name, x.item()): slot for slot, x in self.constants.items()}
        most = max((n for _, n in wanted), default=0)  # so that all share the same steps
        gradients = (result.gradient(self.outputs[at], most, self.steps)[:n] for at, n in wanted)
        result.finish(self.outputs + [slot for gradient in gradients for slot in gradient])
        return result

    def gradient(self, output: int, n: int, steps: Sequence[Step]) -> list[int]:
        """Add the steps that differentiate a slot of `steps` by the first `n` inputs.

        Most steps are functions of one earlier slot alone, their origin. They are differentiated
        by it once, forward, for all the outputs and rows that need them. Only the steps that join
        several origins are gone through backward.
        """
        zero, one = self._constant(0.0), self._constant(1.0)
        origin = {slot: slot for slot in range(n)}
        by_origin = dict.fromkeys(origin, one)
        joins = []
        for step in self._smooth_steps_to(output, steps):
            varying = [(place, slot) for place, slot in enumerate(step.reads) if slot in origin]
            if len({origin[slot] for _, slot in varying}) > 1:
                origin[step.writes], by_origin[step.writes] = step.writes, one
                joins.append((step, varying))
            elif varying:
                shares = [self._share(step, place, by_origin[slot]) for place, slot in varying]
                origin[step.writes] = origin[varying[0][1]]
                by_origin[step.writes] = reduce(self._sum, shares)
        slopes = {origin[output]: by_origin[output]} if output in origin else {}
        for step, varying in reversed(joins):
            for place, slot in varying:
                factors = (slopes.get(step.writes, zero), by_origin[slot])
                share = self._share(step, place, self._step(ps.mul, factors, "float64"))
                slopes[origin[slot]] = self._sum(slopes.get(origin[slot], zero), share)
        return [slopes.get(slot, zero) for slot in range(n)]

    def _smooth_steps_to(self, output: int, steps: Sequence[Step]) -> list[Step]:
        """Give the steps that lead to a slot, other than through a truth value."""
        needed = {output}
        for step in reversed(steps):
            if step.writes in needed and self.dtypes[step.writes] != "bool":
                needed.update(step.reads)
        return [x for x in steps if x.writes in needed and self.dtypes[x.writes] != "bool"]

    def _share(self, step: Step, place: int, slope: int) -> int:
        """Multiply a slope by a step's derivative by one operand."""
        if self.constants.get(slope) == 0:
            return slope
        dtypes = tuple(self.dtypes[slot] for slot in step.reads)
        return self._inlined(_rule(step.op, dtypes, place), [*step.reads, slope])

    def _sum(self, one: int, other: int) -> int:
        return self._step(ps.add, (one, other), "float64")

    def _inlined(self, rule: Program, inputs: Sequence[int]) -> int:
        slots = dict(enumerate(inputs))
        slots |= {slot: self._constant(value) for slot, value in rule.constants.items()}
        for step in rule.steps:
            reads = tuple(slots[slot] for slot in step.reads)
            slots[step.writes] = self._step(step.op, reads, rule.dtypes[step.writes])
        return slots[rule.outputs[0]]

    def finish(self, outputs: list[int]) -> None:
        """Settle which slots are the results."""
        self.outputs = outputs
        self.n_outputs = len(outputs)
        self._prune()

    def _prune(self) -> None:
        """Drop the steps that no output needs, and note where each slot is last read."""
        needed, steps, spent = set(self.outputs), [], []
        for step in reversed(self.steps):
            if step.writes in needed:
                steps.append(step)
                spent.append(set(step.reads) - needed)
                needed.update(step.reads)
        self.steps = steps[::-1]
        self._calls = [
            (_numpy_function(step.op, len(step.reads)), step.reads, step.writes, tuple(slots))
            for step, slots in zip(self.steps, spent[::-1], strict=True)
        ]


@cache
def _rule(op: Any, dtypes: tuple[str, ...], place: int) -> Program:
    """Give what one operand gets of the slope by an operation's result, which is the last input."""
    with building():
        operands = [ps.get_scalar_type(dtype)() for dtype in dtypes]
        slope = ps.float64()
        share = pt.grad(
            None, operands[place], known_grads={op(*operands): slope}, disconnected_inputs="ignore"
        )
        return Program([*operands, slope], [share])


def _cast(node: Any) -> Any:
    """Give the operation on doubles that does what a cast does."""
    (source,), (target,) = node.inputs, node.outputs
    if target.dtype == "bool":
        return ps.convert_to_bool
    cuts_off = source.dtype.startswith("float") and not target.dtype.startswith("float")
    return ps.trunc if cuts_off else ps.convert_to_float64


@cache
def _numpy_function(op: Any, n_operands: int) -> Callable[..., Any]:
    if isinstance(op, ps.Cast):
        return lambda x: np.asarray(x, dtype=op.o_type.dtype)
    if getattr(op, "nfunc_spec", None) is None:
        return np.vectorize(op.impl, otypes=[float])
    path, arity, _ = op.nfunc_spec
    module, _, name = path.rpartition(".")
    function = getattr(importlib.import_module(module or "numpy"), name)
    takes_many = arity == 2 and n_operands != 2
    return (lambda *terms: reduce(function, terms)) if takes_many else function


def scalars(n: int) -> list[Tensor]:
    """Make `n` symbolic doubles."""
    return [pt.dscalar() for _ in range(n)]


def derivatives(value: Tensor, variables: Sequence[Tensor]) -> list[Tensor]:
    """Differentiate a scalar. A variable that it does not depend on gives 0."""
    return list(pt.grad(value, list(variables), disconnected_inputs="ignore"))
