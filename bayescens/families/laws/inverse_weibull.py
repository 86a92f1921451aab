"""The inverse Weibull (Fréchet) law: F(x) = exp(-(x / scale) ** -shape)."""

import numpy as np
import pytensor.tensor as pt

from bayescens.compiling.program import Tensor
from bayescens.families.location_scale import LogLocationScale
from bayescens.numerics.tails import complement, log_gumbel_cdf


class InverseWeibull(LogLocationScale):
    r"""Lives with a hazard that rises, peaks and falls. The mean exists only for shape > 1.

    Parameters
    ----------
    form : {"scale", "rate", "theta", "B10"}, default "scale"
        The last parameter: ``rate = 1 / scale``, and ``theta = scale ** shape``.
        "B10", or any other percentage, is the life by which that share has failed.

    Notes
    -----
    It is also known as the Fréchet law.

    .. math:: F(x) = \exp\left(-(x / \text{scale})^{-\text{shape}}\right)

    Examples
    --------
    >>> bc.InverseWeibull("theta").parameters
    ('shape', 'theta')
    """

    title = "inverse Weibull"
    _forms = ("scale", "rate", "theta")

    def _standard_logpdf(self, z: Tensor, *_: Tensor) -> Tensor:
        return -z - pt.exp(-z)

    def _standard_logcdf(self, z: Tensor, *_: Tensor) -> Tensor:
        return -pt.exp(-z)

    def _standard_logsf(self, z: Tensor, *_: Tensor) -> Tensor:
        return log_gumbel_cdf(-z)

    def _standard_quantile(self, v: Tensor, *_: Tensor) -> Tensor:
        return -complement(v)

    def _standard_log_moment(self, order: Tensor, *_: Tensor) -> Tensor:
        return pt.switch(order < 1, pt.gammaln(1 - order), np.inf)
