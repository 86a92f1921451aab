"""The same laws as another family's, under other parameters or coordinates."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from bayescens.compiling.program import Tensor
from bayescens.families.distribution import Distribution
from bayescens.families.formulas import Formulas
from bayescens.families.parameter import Parameter


class Rewritten(Formulas):
    """It has the formulas and the arguments of `whole`."""

    whole: Formulas

    def at(self, **params: Any) -> Distribution:
        """Give the distribution at these values."""
        return Distribution.from_parameters(self.frozen(), params)

    def log_density(self, y: Tensor, *arguments: Tensor) -> Tensor:
        return self.whole.log_density(y, *arguments)

    def log_cdf(self, y: Tensor, *arguments: Tensor) -> Tensor:
        return self.whole.log_cdf(y, *arguments)

    def log_survival(self, y: Tensor, *arguments: Tensor) -> Tensor:
        return self.whole.log_survival(y, *arguments)

    def log_hazard(self, y: Tensor, *arguments: Tensor) -> Tensor:
        return self.whole.log_hazard(y, *arguments)

    def log_quantile(self, v: Tensor, *arguments: Tensor) -> Tensor:
        return self.whole.log_quantile(v, *arguments)

    def log_mean(self, *arguments: Tensor) -> Tensor:
        return self.whole.log_mean(*arguments)


class InLogs(Rewritten):
    """Its coordinates are the logarithms of the parameters, so any of them can follow a formula."""

    is_on_paper = False

    def __init__(self, whole: Formulas) -> None:
        self.whole = whole
        self.parameters = whole.parameters
        self.title = whole.title

    @property
    def definitions(self) -> tuple[Parameter, ...]:
        return tuple(replace(own, narrowed_by=None) for own in self.whole.definitions)

    @property
    def anchored(self) -> Formulas:
        return self.whole

    def arguments(self, *parameters: Tensor) -> list[Tensor]:
        return self.whole.arguments(*parameters)

    def log_parameters(self, *arguments: Tensor) -> list[Tensor]:
        return self.whole.log_parameters(*arguments)

    def from_log_parameters(self, *logs: Tensor) -> list[Tensor]:
        return self.whole.from_log_parameters(*logs)

    def from_coordinates(self, *coordinates: Tensor) -> list[Tensor]:
        return self.from_log_parameters(*coordinates)

    def __repr__(self) -> str:
        return repr(self.whole)
