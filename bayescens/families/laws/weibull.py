"""The Weibull law: S(x) = exp(-(x / scale) ** shape)."""

from typing import ClassVar

import pytensor.tensor as pt

from bayescens.compiling.program import Tensor
from bayescens.families.location_scale import LogLocationScale
from bayescens.numerics.tails import log_gumbel_cdf


class Weibull(LogLocationScale):
    r"""Lives with a hazard that falls for shape < 1 and rises for shape > 1.

    Parameters
    ----------
    form : {"scale", "rate", "theta", "B10"}, default "scale"
        The last parameter: ``rate = 1 / scale``, and ``theta = scale ** -shape``.
        "B10", or any other percentage, is the life by which that share has failed.

    Notes
    -----
    .. math:: F(x) = 1 - \exp\left(-(x / \text{scale})^{\text{shape}}\right)

    Examples
    --------
    >>> round(bc.Weibull().at(shape=2, scale=100).quantile(0.1), 2)
    32.46
    """

    title = "Weibull"
    _forms: ClassVar[tuple[str, ...]] = ("scale", "rate", "theta")
    _theta_sign = -1

    def _standard_logpdf(self, z: Tensor, *_: Tensor) -> Tensor:
        return z - pt.exp(z)

    def _standard_logcdf(self, z: Tensor, *_: Tensor) -> Tensor:
        return log_gumbel_cdf(z)

    def _standard_logsf(self, z: Tensor, *_: Tensor) -> Tensor:
        return -pt.exp(z)

    def _standard_loghazard(self, z: Tensor, *_: Tensor) -> Tensor:
        return z

    def _standard_quantile(self, v: Tensor, *_: Tensor) -> Tensor:
        return v

    def _standard_log_moment(self, order: Tensor, *_: Tensor) -> Tensor:
        return pt.gammaln(1 + order)
