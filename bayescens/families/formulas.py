"""What every family provides, as graphs.

A law is described by three sets of numbers:

- **parameters**, all positive, which users see and which carry priors;
- **arguments**, which the formulas take, and which do not overflow where a parameter would;
- **coordinates**, which are unbounded and nearly independent, and in which searches move.

All formulas are in log time, `y`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayescens.compiling.program import Tensor
from bayescens.data.batch import Batch
from bayescens.data.checks import Array
from bayescens.families.parameter import Parameter, Role


@dataclass(frozen=True)
class Extra:
    """A parameter that changes the standard law's form. It is searched along its whole profile."""

    name: str
    grid: tuple[float, ...]
    """Values of its logarithm, ascending, from one end of its range to the other."""
    limit: Formulas | None = None
    """The simpler family that the law becomes at one end of the grid."""
    limit_end: int = 0
    """That end: 0 or -1."""
    limit_at_both_ends: bool = False
    other_end: str = "beyond the range of floating point"
    """What happens at an end that has no limit, to complete "the parameter runs ..."."""
    ends_in_a_spike: bool = False
    """Whether the likelihood may rise without bound toward the upper end."""


class Piece(NamedTuple):
    """A family within another, with rows from which it can be fitted roughly by itself."""

    prefix: str
    """What the outer family puts before its parameters' names."""
    family: Formulas
    batch: Batch


class Formulas(ABC):
    """A family as the rest of the package sees it. The j-th coordinate moves the j-th parameter."""

    parameters: tuple[str, ...]
    title: str = ""
    extra: Extra | None = None
    is_on_paper: bool = True
    """Whether coordinates with a role for each are those of a line on probability paper."""

    @property
    def definitions(self) -> tuple[Parameter, ...]:
        """The parameters, each with its part in the law."""
        roles = {
            self.extra.name if self.extra else None: Role.EXTRA,
            self.slope_parameter: Role.SLOPE,
            self.time_parameter: Role.LOCATION,
        }
        about_time: dict[str, Any] = {
            "narrowed_by": self.slope_parameter,
            "time_power": self.time_power(1.0),
            "power_times": self.slope_parameter if self.power_of_time_varies else None,
        }
        return tuple(
            Parameter(
                name,
                role=roles.get(name, Role.OTHER),
                is_inverse_spread=name == self.inverse_spread,
                **(about_time if name == self.time_parameter else {}),
            )
            for name in self.parameters
        )

    @property
    def time_parameter(self) -> str | None:
        """The one parameter that a change of unit moves, if the family is known to have one.

        Its coordinate is then a location in log time.
        """
        return None

    @property
    def slope_parameter(self) -> str | None:
        """The parameter whose coordinate is the log slope on probability paper, if there is one."""
        return None

    @property
    def inverse_spread(self) -> str | None:
        """The parameter whose reciprocal, and not its logarithm, planning criteria are about."""
        return None

    @property
    def power_of_time_varies(self) -> bool:
        """Whether `time_power` depends on the slope."""
        return False

    @abstractmethod
    def at(self, **params: Any) -> Any:
        """Give the distribution at these values."""

    def frozen(self) -> Formulas:
        """Give the family as it is now, checked, and safe from later changes to it."""
        return self

    @abstractmethod
    def log_density(self, y: Tensor, *arguments: Tensor) -> Tensor:
        """Give the log density of log life."""

    @abstractmethod
    def log_cdf(self, y: Tensor, *arguments: Tensor) -> Tensor:
        """Give the log probability of failure by `y`."""

    @abstractmethod
    def log_survival(self, y: Tensor, *arguments: Tensor) -> Tensor:
        """Give the log probability of surviving `y`."""

    def log_hazard(self, y: Tensor, *arguments: Tensor) -> Tensor:
        """Give the log hazard of log life."""
        return self.log_density(y, *arguments) - self.log_survival(y, *arguments)

    def log_quantile(self, v: Tensor, *arguments: Tensor) -> Tensor:
        """Give the log time at which the cumulative hazard is exp(v), if it has a closed form."""
        raise NotImplementedError

    def log_mean(self, *arguments: Tensor) -> Tensor:
        """Give the log of the mean life, if it has a closed form."""
        raise NotImplementedError

    @property
    def may_never_fail(self) -> bool:
        """Whether some units last for ever."""
        return False

    def log_never(self, *arguments: Tensor) -> Tensor:
        """Give the log of the share of units that last for ever, if some may."""
        raise NotImplementedError

    def rough_log_quantile(self, v: Tensor, *arguments: Tensor) -> Tensor:
        """Give a value from which to search for `log_quantile`, if one is known."""
        return self.log_quantile(v, *arguments)

    @property
    def modes(self) -> Mapping[str, Formulas]:
        """The family of each failure mode, if it has modes."""
        return {}

    def with_modes(self, replacement: Formulas) -> Formulas:
        """Give this family with another in place of its modes together."""
        raise NotImplementedError

    def log_mode_density(self, y: Tensor, mode: Tensor, *arguments: Tensor) -> Tensor:
        """Give the log density of log life for failures of the mode at this position."""
        raise NotImplementedError

    def log_spared(self, y: Tensor, mode: Tensor, *arguments: Tensor) -> Tensor:
        """Give the log probability that no other mode strikes a failing unit before `y`."""
        raise NotImplementedError

    def pieces(self, batch: Batch, extra: Array | None = None) -> list[Piece]:
        """Give the families that it wraps, at these values of the scanned coordinate if any."""
        return []

    def own_guess(self, batch: Batch, extra: Array | None) -> dict[str, Array]:
        """Give first coordinates for the parameters that none of its pieces has."""
        return {}

    def require_possible(self, batch: Batch) -> None:
        """Refuse a sample that no values of the free parameters could have given."""
        for piece in self.pieces(batch):
            piece.family.require_possible(piece.batch)

    def doubts(self, batch: Batch) -> list[str]:
        """Say what in one sample does not suit the family, whatever the method."""
        return [note for piece in self.pieces(batch) for note in piece.family.doubts(piece.batch)]

    def ceilings(self, batch: Batch) -> dict[str, Array]:
        """Give, by parameter, any bound that each sample puts on its coordinate."""
        return {}

    def grid(self, batch: Batch) -> Array:
        """Give the values at which the scanned coordinate is held, with a line for each sample."""
        values = np.array(self.extra.grid if self.extra else (), dtype=float)
        return np.tile(values, (len(batch), 1))

    def usual_extra(self, batch: Batch) -> Array | None:
        """Give a harmless value of the scanned coordinate for each sample, if there is one."""
        return np.zeros(len(batch)) if self.extra else None

    @property
    def innermost(self) -> Formulas:
        """The first plain family within it, or itself."""
        return self.anchored

    @property
    def is_composite(self) -> bool:
        """Whether it wraps other families."""
        return False

    def with_steps(self, parameter: str, stepped: Callable[[Formulas, str], Formulas]) -> Formulas:
        """Apply `stepped` to the part of it whose time that parameter stretches."""
        return stepped(self, parameter)

    def arguments(self, *parameters: Tensor) -> list[Tensor]:
        """Turn parameters into arguments."""
        return list(parameters)

    def log_parameters(self, *arguments: Tensor) -> list[Tensor]:
        """Turn arguments into the logarithms of the parameters."""
        return [pt.log(argument) for argument in arguments]

    def from_log_parameters(self, *logs: Tensor) -> list[Tensor]:
        """Turn the logarithms of the parameters into arguments."""
        return [pt.exp(log) for log in logs]

    def time_power(self, shape: Tensor) -> Tensor:
        """Give the power of a time that `time_parameter` is."""
        return 1.0

    def from_coordinates(self, *coordinates: Tensor) -> list[Tensor]:
        """Turn coordinates into arguments."""
        return [pt.exp(coordinate) for coordinate in coordinates]

    def to_coordinates(self, *arguments: Tensor) -> list[Tensor]:
        """Turn arguments into coordinates."""
        return self.log_parameters(*arguments)

    @property
    def anchored(self) -> Formulas:
        """The same laws in their own coordinates, if these have been replaced."""
        return self

    @property
    def law(self) -> Formulas:
        """The family in its default form. All forms share its arguments and coordinates."""
        return self

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((type(self), self.parameters))

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"
