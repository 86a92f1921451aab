"""`Fixed`: a family with some of its parameters known."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayescens.compiling.program import Tensor
from bayescens.data.checks import as_positive
from bayescens.data.errors import DataError
from bayescens.families.formulas import Extra, Formulas
from bayescens.families.parameter import Parameter, Role
from bayescens.families.rewritten import Rewritten


class Fixed(Rewritten):
    """The result of ``family.fix(...)``. It goes wherever a family goes.

    Attributes
    ----------
    parameters : tuple of str
        The names of those that are not known.
    known : dict
        The known values.
    """

    def __init__(self, whole: Formulas, known: Mapping[str, Any], is_a_part: bool = False) -> None:
        names = ", ".join(map(repr, whole.parameters))
        if strangers := [name for name in known if name not in whole.parameters]:
            raise DataError(f"{whole!r} has no {strangers[0]!r} to fix. It has {names}.")
        # Within a larger model, which has other parameters, all may be known.
        if not 0 < len(known) < len(whole.parameters) + is_a_part:
            raise DataError(
                f"Fix some of {names}, but not all or none. For a law with every parameter known, "
                "use family.at(...)."
            )
        self.whole = whole
        self.known = {n: as_positive(known[n], n) for n in whole.parameters if n in known}
        self.parameters = tuple(name for name in whole.parameters if name not in known)
        listed = " and ".join(f"{name} {value:g}" for name, value in self.known.items())
        self.title = f"{whole.title} with {listed}"
        # A known time ties the location to the shapes, so no coordinate keeps its meaning.
        self._keeps_coordinates = whole.time_parameter in self.parameters
        self.extra = self._extra()
        self.is_on_paper = whole.is_on_paper

    @property
    def definitions(self) -> tuple[Parameter, ...]:
        whole = self.whole.definitions
        free = [self._given_the_known(one) for one in whole if one.name not in self.known]
        if any(parameter.time_power for parameter in whole if parameter.name in self.known):
            return tuple(replace(one, role=Role.OTHER, narrowed_by=None) for one in free)
        return tuple(free)

    def _given_the_known(self, parameter: Parameter) -> Parameter:
        if parameter.narrowed_by in self.known:
            parameter = replace(parameter, narrowed_by=None)
        if parameter.power_times in self.known:
            return replace(parameter, time_power=parameter.power_at(self.known), power_times=None)
        return parameter

    def _extra(self) -> Extra | None:
        extra = self.whole.extra
        if extra is None or extra.name in self.known or not self._keeps_coordinates:
            return None
        # Only the slope is left to be known. A limit has the same slope.
        limit = extra.limit and Fixed(extra.limit, self.known)
        return replace(extra, limit=limit, limit_at_both_ends=False)

    def _if_free(self, name: str | None) -> str | None:
        return name if self._keeps_coordinates and name in self.parameters else None

    @property
    def time_parameter(self) -> str | None:
        return self._if_free(self.whole.time_parameter)

    @property
    def slope_parameter(self) -> str | None:
        return self._if_free(self.whole.slope_parameter)

    @property
    def inverse_spread(self) -> str | None:
        return self.whole.inverse_spread

    @property
    def power_of_time_varies(self) -> bool:
        return self.whole.power_of_time_varies and self.slope_parameter is not None

    def fix(self, **known: Any) -> Fixed:
        """Take further parameters as known."""
        return Fixed(self.whole, self.known | known)

    def frozen(self) -> Formulas:
        return Fixed(self.whole.frozen(), self.known, not self.parameters)

    def _with_known(self, free: tuple[Tensor, ...], scale: Any) -> list[Tensor]:
        """Give a value for every parameter, with the known ones on the given scale."""
        values = {n: pt.constant(scale(x), dtype="float64") for n, x in self.known.items()}
        values |= dict(zip(self.parameters, free, strict=True))
        return [values[name] for name in self.whole.parameters]

    def _free(self, values: list[Tensor]) -> list[Tensor]:
        pairs = zip(self.whole.parameters, values, strict=True)
        return [value for name, value in pairs if name not in self.known]

    def arguments(self, *parameters: Tensor) -> list[Tensor]:
        return self.whole.arguments(*self._with_known(parameters, float))

    def from_log_parameters(self, *logs: Tensor) -> list[Tensor]:
        return self.whole.from_log_parameters(*self._with_known(logs, np.log))

    def log_parameters(self, *arguments: Tensor) -> list[Tensor]:
        return self._free(self.whole.log_parameters(*arguments))

    def time_power(self, shape: Tensor) -> Tensor:
        return self.whole.time_power(self.known.get(self.whole.slope_parameter or "", shape))

    def from_coordinates(self, *coordinates: Tensor) -> list[Tensor]:
        as_logs = self.from_log_parameters(*coordinates)
        if not self._keeps_coordinates:
            return as_logs
        # A known parameter's coordinate depends at most on the extra one, which is its own log.
        names = self.whole.parameters
        own = dict(zip(names, self.whole.to_coordinates(*as_logs), strict=True))
        own |= dict(zip(self.parameters, coordinates, strict=True))
        return self.whole.from_coordinates(*own.values())

    def to_coordinates(self, *arguments: Tensor) -> list[Tensor]:
        if self._keeps_coordinates:
            return self._free(self.whole.to_coordinates(*arguments))
        return self.log_parameters(*arguments)

    @property
    def law(self) -> Formulas:
        plain = self.whole.law
        return Fixed(plain, self.known) if self._keeps_coordinates and plain != self.whole else self

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={value:.15g}" for name, value in self.known.items())
        return f"{self.whole!r}.fix({listed})"
