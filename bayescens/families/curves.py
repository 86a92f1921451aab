"""A family's formulas in the forms that users and estimators ask for. All are graphs."""

from typing import Protocol

import pytensor.tensor as pt

from bayescens.compiling.program import Tensor, derivatives


class LogCurves(Protocol):
    """A family, as far as these need it."""

    def _log_density(self, y: Tensor, /, *arguments: Tensor) -> Tensor: ...

    def _log_cdf(self, y: Tensor, /, *arguments: Tensor) -> Tensor: ...

    def _log_survival(self, y: Tensor, /, *arguments: Tensor) -> Tensor: ...

    def _log_hazard(self, y: Tensor, /, *arguments: Tensor) -> Tensor: ...

    def _log_quantile(self, v: Tensor, /, *arguments: Tensor) -> Tensor: ...


def logpdf(family: LogCurves, y: Tensor, *arguments: Tensor) -> Tensor:
    """Give the log density of life, in the user's unit of time, at log time `y`."""
    return family._log_density(y, *arguments) - y


def logcdf(family: LogCurves, y: Tensor, *arguments: Tensor) -> Tensor:
    """Give the log cdf at log time `y`."""
    return family._log_cdf(y, *arguments)


def logsf(family: LogCurves, y: Tensor, *arguments: Tensor) -> Tensor:
    """Give the log survival at log time `y`."""
    return family._log_survival(y, *arguments)


def loghazard(family: LogCurves, y: Tensor, *arguments: Tensor) -> Tensor:
    """Give the log hazard, in the user's unit of time, at log time `y`."""
    return family._log_hazard(y, *arguments) - y


def hazard_slope(family: LogCurves, y: Tensor, *arguments: Tensor) -> Tensor:
    """Give the derivative of the log hazard by log time."""
    return derivatives(loghazard(family, y, *arguments), [y])[0]


def log_cumulative_hazard(family: LogCurves, y: Tensor, *arguments: Tensor) -> Tensor:
    """Give log(-log S), which equals log F where S rounds to 1."""
    log_cdf = family._log_cdf(y, *arguments)
    early = log_cdf < -37.0
    log_survival = pt.switch(early, -1.0, family._log_survival(y, *arguments))
    return pt.switch(early, log_cdf, pt.log(-log_survival))


def time_at(family: LogCurves, cumulative_hazard: Tensor, *arguments: Tensor) -> Tensor:
    """Give the time at which the cumulative hazard reaches this value."""
    return pt.exp(family._log_quantile(pt.log(cumulative_hazard), *arguments))
