"""The inverse Gaussian law. With M as Mills' ratio, S(x) = phi(a) * (M(a) - M(b)).

Here a = sqrt(shape / x) * (x / mean - 1), and b is the same with x / mean + 1.
"""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from numpy.polynomial.legendre import leggauss

from bayescens.compiling.program import Tensor
from bayescens.families.base import Family
from bayescens.families.location_scale import without_values
from bayescens.families.parameter import Parameter
from bayescens.numerics import normal_tails
from bayescens.numerics.normal_tails import mills_decline, mills_ratio
from bayescens.numerics.tails import log_one_minus_exp
from bayescens.support.arguments import as_choice

# Where a and b are this close, the difference is integrated, since it would cancel.
_CLOSE = 0.01
_NODES, _WEIGHTS = leggauss(3)


class _Scores(NamedTuple):
    a: Tensor
    log_half_gap: Tensor
    """Of b - a."""

    @classmethod
    def at(cls, y: Tensor, log_shape: Tensor, log_mean: Tensor) -> "_Scores":
        log_half_gap = (log_shape - y) / 2
        return cls(pt.exp(log_half_gap + y - log_mean) - pt.exp(log_half_gap), log_half_gap)

    @property
    def is_early(self) -> Tensor:
        """Whether the cdf is the tail to compute. It is then below a third."""
        return self.a < -1.0

    @property
    def log_ratio(self) -> Tensor:
        """The log of that tail over phi(a)."""
        early = self.is_early
        half_gap = pt.exp(self.log_half_gap)
        start = pt.switch(early, -self.a, self.a)
        middle = pt.switch(early, 0.0, self.a + half_gap)
        is_close = ~early & (half_gap < _CLOSE * pt.maximum(middle, 1.0))
        first, second = mills_ratio(start), mills_ratio(self.a + 2 * half_gap)
        plain = pt.switch(early, first + second, pt.switch(is_close, 1.0, first - second))
        step = pt.switch(is_close, half_gap, 0.0)
        declines = [mills_decline(middle + float(node) * step) for node in _NODES]
        integral = sum(float(weight) * x for weight, x in zip(_WEIGHTS, declines, strict=True))
        return pt.switch(is_close, self.log_half_gap + pt.log(integral), pt.log(plain))

    def log_tail(self, is_lower: bool) -> Tensor:
        """Give the log cdf, or the log survival."""
        own = normal_tails.log_density(self.a) + self.log_ratio
        return pt.switch(self.is_early if is_lower else ~self.is_early, own, log_one_minus_exp(own))


class InverseGaussian(Family):
    r"""The time at which wear that drifts at random first reaches a limit.

    Both parameters are times. `shape` is the usual lambda, and the variance is mean ** 3 / shape.

    Parameters
    ----------
    form : {"mean"}
        The last parameter. No parameter is a scale, so there is no other form and no step stress.

    Raises
    ------
    DataError
        If `form` is anything else.

    Notes
    -----
    .. math::

        f(x) = \sqrt{\frac{\text{shape}}{2 \pi x^3}}
        \exp\left(-\frac{\text{shape} (x - \text{mean})^2}{2\, \text{mean}^2 x}\right)

    Examples
    --------
    >>> round(bc.InverseGaussian().at(shape=400, mean=100).quantile(0.1), 1)
    48.6
    """

    title = "inverse Gaussian"
    parameters = ("shape", "mean")
    form = "mean"

    @without_values
    def __init__(self, form: str = "mean") -> None:
        as_choice(form, ("mean",), f"{self.title} form")

    @property
    def _definitions(self) -> tuple[Parameter, ...]:
        return tuple(Parameter(name, time_power=1.0) for name in self.parameters)

    def _arguments(self, *parameters: Tensor) -> list[Tensor]:
        return [pt.log(parameter) for parameter in parameters]

    def _from_linked(self, *linked: Tensor) -> list[Tensor]:
        return list(linked)

    def _to_linked(self, *arguments: Tensor) -> list[Tensor]:
        return list(arguments)

    def _log_density(self, y: Tensor, *arguments: Tensor) -> Tensor:
        scores = _Scores.at(y, *arguments)
        return normal_tails.log_density(scores.a) + scores.log_half_gap

    def _log_cdf(self, y: Tensor, *arguments: Tensor) -> Tensor:
        return _Scores.at(y, *arguments).log_tail(is_lower=True)

    def _log_survival(self, y: Tensor, *arguments: Tensor) -> Tensor:
        return _Scores.at(y, *arguments).log_tail(is_lower=False)

    def _log_hazard(self, y: Tensor, *arguments: Tensor) -> Tensor:
        scores = _Scores.at(y, *arguments)
        late = scores.log_half_gap - scores.log_ratio
        return pt.switch(scores.is_early, super()._log_hazard(y, *arguments), late)

    def _rough_log_quantile(self, v: Tensor, *arguments: Tensor) -> Tensor:
        log_shape, log_mean = arguments
        half_width = pt.exp((log_mean - log_shape) / 2 - np.log(2))
        return log_mean + 2 * pt.arcsinh(half_width * normal_tails.quantile(v))

    def _log_mean(self, *arguments: Tensor) -> Tensor:
        return arguments[1]
