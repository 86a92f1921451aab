"""`Prior`: what is believed about one parameter. It does not know which model it is in.

A prior speaks of its parameter on the link's scale, where nothing overflows: a positive
parameter's logarithm, a fraction's log odds, or a coefficient itself.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import fields
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from bayescens.compiling.program import Tensor
from bayescens.compiling.running import evaluate
from bayescens.families.parameter import Parameter, Support
from bayescens.model.prior_hints import Origin
from bayescens.model.scale_form import ScaleLine
from bayescens.support.arguments import Array
from bayescens.support.errors import DataError
from bayescens.support.notes import Note

_code_of = np.frompyfunc(lambda note: getattr(note, "code", ""), 1, 1)


class Site(NamedTuple):
    """Where a prior stands in a PyMC model."""

    name: str
    offset: Tensor
    """What is added to the linked parameter for a unit of time, or later coefficients."""
    start: float
    """A likely value of the parameter."""
    start_offset: float
    """The offset there."""
    lowest: float
    highest: float
    """A bound on the parameter, from its support or from the data."""
    line: ScaleLine
    """From the linked parameter and its offset to the value that the prior is about."""
    start_line: ScaleLine


class Prior(ABC):
    """The law of a linked parameter, or of that plus an offset.

    Attributes
    ----------
    note, time_unit, of_scale, plus
        As in `Normal`. A prior that does not take one has its default.
    """

    note: str = ""
    time_unit: float = 1.0
    of_scale: bool = False
    plus: Mapping[str, float]

    @abstractmethod
    def _logp(self, linked: Array) -> Array:
        """Give the log density of the linked value."""

    @abstractmethod
    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        """Draw linked values."""

    @property
    @abstractmethod
    def _center(self) -> Any:
        """A linked value in the middle of it."""

    @abstractmethod
    def _to_pymc(self, site: Site) -> Tensor:
        """Add the parameter to the current PyMC model."""

    @abstractmethod
    def _to_record(self) -> dict[str, Any]:
        """Describe it as JSON, under the name of its kind."""

    @abstractmethod
    def _compiled(self) -> Any:
        """Give the prior that stands for it in the compiled density: itself, or one like it."""

    @property
    def _is_compiled(self) -> bool:
        """Whether the compiled density has it, so that it needs no PyMC."""
        return False

    @property
    def _proper(self) -> bool:
        """Whether the density has a finite integral."""
        return True

    def _log_kernel(self, linked: Array) -> Array:
        """Give `logp` up to a constant."""
        return self._logp(linked)

    def _take(self, samples: Array) -> Self:
        """Give the priors of some samples, where each has its own."""
        return self

    def _share_within(self, rng: np.random.Generator) -> float:
        """Give the integral of its density, which is less than 1 if the support cuts it off."""
        return 1.0

    @property
    def _is_default(self) -> bool:
        """Whether we chose it."""
        return isinstance(np.asarray(self.note, dtype=object).flat[0], Note)

    def _has_origin(self, origin: Origin) -> Array:
        """Tell, for each sample, whether it is a default of this kind."""
        return np.asarray(_code_of(np.asarray(self.note, dtype=object)) == origin.value.code)

    @property
    def _log_unit(self) -> Any:
        """The logarithm of `time_unit`."""
        return np.log(self.time_unit)

    @property
    def _pymc_log_step(self) -> float:
        """The log of the change in the linked value when PyMC's own coordinate changes by 1."""
        return 0.0

    def _offset(self, parameter: Parameter, params: Mapping[str, Any]) -> Any:
        """Give what `plus` and `time_unit` add to the linked parameter, at these values."""
        total = sum(weight * params[name] for name, weight in self.plus.items())
        if np.any(self._log_unit):
            total = total - parameter.power_at(params) * self._log_unit
        return total

    def _describe(self) -> str:
        """Give it as one line of text."""
        return repr(self)

    def _summary(self) -> dict[str, Any]:
        """Give its description and its numbers, for a report."""
        return {"description": self._describe(), "note": self.note}


class CompiledPrior(Prior):
    """A dataclass whose density is a graph of two numbers, which the compiled loops read."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    _support: ClassVar[Support]
    _example: ClassVar[str]

    @classmethod
    @abstractmethod
    def _kernel(cls, linked: Tensor, first: Tensor, second: Tensor, /) -> Tensor:
        """Give `logp` up to its constant, as a graph of the linked value and the `columns`."""

    @classmethod
    @abstractmethod
    def from_interval(cls, lower: float, upper: float, prob: float = 0.95) -> CompiledPrior:
        """Give the prior that puts `prob` between two values, and the rest equally outside.

        Parameters
        ----------
        lower, upper : float
            The ends of the range: positive for a `Gamma`, and between 0 and 1 for a `Beta`.
        prob : float, default 0.95
            The probability of the range.

        Returns
        -------
        Gamma, Beta or Normal
            The prior, of the class that was asked.

        Raises
        ------
        DataError
            If the ends are out of range or out of order, or no such prior spans them.
        """

    @property
    @abstractmethod
    def _columns(self) -> tuple[Any, Any]:
        """The two numbers that `kernel` takes."""

    @property
    @abstractmethod
    def _log_normalizer(self) -> float:
        """The constant that completes `kernel`."""

    @classmethod
    def _for_samples(cls, **values: Any) -> Self:
        """Give a prior for each sample of a batch, from arrays of the fields. None is checked."""
        priors = object.__new__(cls)
        vars(priors).update(values)
        return priors

    def _take(self, samples: Array) -> Self:
        fields = vars(self).items()
        return self._for_samples(
            **{name: x[samples] if np.size(x) > 1 else x for name, x in fields}
        )

    def _of_first_sample(self) -> Self:
        """Give the first of those priors, checked."""
        columns = {name: x for name, x in vars(self).items() if name != "plus"}
        first = {name: np.asarray(x, dtype=object).flat[0] for name, x in columns.items()}
        return type(self)(**vars(self) | first)

    @property
    def _is_compiled(self) -> bool:
        return True

    def _compiled(self) -> CompiledPrior:
        return self

    def _logp(self, linked: Array) -> Array:
        return self._log_kernel(linked) + self._log_normalizer

    def _log_kernel(self, linked: Array) -> Array:
        return evaluate(_kernel_of, type(self), linked, *self._columns)[0]

    def _to_record(self) -> dict[str, Any]:
        origin = {"origin": self.note.code} if isinstance(self.note, Note) else {"origin": None}
        return {type(self).__name__.lower(): self._fields(), **origin}

    def _summary(self) -> dict[str, Any]:
        return {"description": self._describe(), **self._fields()}

    def _fields(self) -> dict[str, Any]:
        names = [x.name for x in fields(self) if x.name != "of_scale" or self.of_scale]
        return {name: getattr(self, name) for name in names}


NO_TERMS: Mapping[str, float] = MappingProxyType({})
"""The `plus` of a prior that is about its parameter alone."""


def require_in_order(lower: float, upper: float) -> None:
    """Refuse the ends of a range that is empty."""
    if lower >= upper:
        raise DataError(f"lower is {lower:g}, but it must be below upper, {upper:g}.")


def _kernel_of(kind: type[CompiledPrior], *inputs: Tensor) -> Tensor:
    return kind._kernel(*inputs)
