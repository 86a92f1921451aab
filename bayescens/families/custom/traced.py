"""A user's formula as it is at one moment: a graph, which later changes cannot reach."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.graph.basic import Constant
from pytensor.graph.replace import vectorize_graph
from pytensor.tensor.elemwise import Elemwise

from bayescens.compiling.program import Tensor, building, derivatives, scalars
from bayescens.compiling.unrolling import fingerprint, unrolled
from bayescens.numerics import incomplete_gamma
from bayescens.numerics.tails import log_add_exp, log_gumbel_cdf, log_one_minus_exp
from bayescens.support.errors import DataError


@dataclass(frozen=True)
class Traced:
    """A function of log time and the parameters. Two are equal if they compute the same."""

    key: str
    inputs: list[Tensor] = field(compare=False)
    output: Tensor = field(compare=False)

    @classmethod
    def of(cls, formula: Callable[..., Any], parameters: Sequence[str]) -> Traced:
        """Call ``formula(x, **parameters)`` on symbols."""
        with building():
            y, *values = inputs = scalars(1 + len(parameters))
            result = formula(pt.exp(y), **dict(zip(parameters, values, strict=True)))
            try:
                output = pt.cast(pt.as_tensor_variable(result).squeeze(), "float64")
            except (TypeError, ValueError, NotImplementedError):
                output = None
            if output is None or output.ndim:
                raise DataError(
                    f"{formula.__qualname__} gave {result!r}, but it must return one PyTensor "
                    "expression for one time."
                )
            return cls(fingerprint(inputs, [output]), inputs, output)

    @cached_property
    def _value(self) -> Tensor:
        return unrolled(self.inputs, self.output, _steadier)

    @cached_property
    def _slope(self) -> Tensor:
        return derivatives(self._value, self.inputs[:1])[0]

    def settled(self) -> Traced:
        """Take in the present values of any shared variables."""
        with building():
            _ = self._value
        return self

    def value(self, y: Tensor, *arguments: Tensor) -> Tensor:
        """Give the formula at log time `y`."""
        return self._at(self._value, y, *arguments)

    def slope(self, y: Tensor, *arguments: Tensor) -> Tensor:
        """Give its derivative by log time."""
        return self._at(self._slope, y, *arguments)

    def _at(self, graph: Tensor, *values: Tensor) -> Tensor:
        tensors = [pt.cast(pt.as_tensor_variable(value), "float64") for value in values]
        return vectorize_graph(graph, dict(zip(self.inputs, tensors, strict=True)))


def _operands(variable: Tensor, kind: type) -> list[Tensor] | None:
    """Give the operands of the operation that made `variable`, if it is of this kind."""
    op = variable.owner and variable.owner.op
    return (
        variable.owner.inputs
        if isinstance(op, Elemwise) and isinstance(op.scalar_op, kind)
        else None
    )


def _exponent_of_complement(x: Tensor) -> Tensor | None:
    """Give u if `x` was written as 1 - exp(u) or -expm1(u)."""
    if (negated := _operands(x, ps.Neg)) and (inner := _operands(negated[0], ps.Expm1)):
        return inner[0]
    one, other = _operands(x, ps.Sub) or (None, None)
    inner = _operands(other, ps.Exp) if isinstance(one, Constant) and one.data == 1 else None
    return inner[0] if inner else None


def _log_of_complement(u: Tensor) -> Tensor:
    """Give log(1 - exp(u)), also where -u is a power that underflows."""
    negated = _operands(u, ps.Neg)
    base, exponent = (negated and _operands(negated[0], ps.Pow)) or (None, None)
    if exponent is not None and not isinstance(exponent, Constant):
        return log_gumbel_cdf(exponent * pt.log(base))
    return log_one_minus_exp(u)


def _log(x: Tensor) -> Tensor:
    """Take a logarithm without first leaving the logarithms that `x` was made from."""
    if inner := _operands(x, ps.Exp):
        return inner[0]
    if (u := _exponent_of_complement(x)) is not None:
        return _log_of_complement(u)
    terms = [_operands(term, ps.Exp) for term in _operands(x, ps.Add) or []]
    logs = [term[0] for term in terms if term]
    return log_add_exp(*logs) if len(logs) == len(terms) == 2 else pt.log(x)


def _steadier(op: Any, operands: Sequence[Tensor]) -> Tensor | None:
    """Give a form that holds further into the tails, or that has all its derivatives."""
    if isinstance(op, ps.Log):
        return _log(*operands)
    if isinstance(op, ps.Log1mexp):
        return _log_of_complement(*operands)
    if isinstance(op, ps.Pow) and not isinstance(operands[1], Constant):
        u = _exponent_of_complement(operands[0])
        return None if u is None else pt.exp(operands[1] * _log_of_complement(u))
    if isinstance(op, ps.GammaInc | ps.GammaIncC):
        shape, x = (pt.cast(operand, "float64") for operand in operands)
        tails = incomplete_gamma.log_tails(_log(x), _log(shape))
        return pt.exp(tails.cdf if isinstance(op, ps.GammaInc) else tails.survival)
    return None
