"""The lognormal law: F(x) = Phi(shape * log(x / scale))."""

import numpy as np
import pytensor.tensor as pt

from bayescens.compiling.program import Tensor
from bayescens.families.location_scale import LogLocationScale
from bayescens.families.tails import log_gumbel_cdf

_LOG_ROOT_2PI, _ROOT_2 = np.log(2 * np.pi) / 2, np.sqrt(2)


class LogNormal(LogLocationScale):
    r"""Lives whose logarithm is normal, with shape = 1 / sigma so that gamma priors apply.

    Parameters
    ----------
    form : {"scale", "rate", "B10"}, default "scale"
        The last parameter: the scale is the median, and rate = 1 / scale.
        "B10", or any other percentage, is the life by which that share has failed.

    Notes
    -----
    With :math:`\Phi` the standard normal cdf,

    .. math:: F(x) = \Phi\left(\text{shape} \cdot \log(x / \text{scale})\right)

    Examples
    --------
    >>> round(bc.LogNormal().at(shape=2, scale=10).cdf(10), 6)
    0.5
    """

    title = "lognormal"

    def standard_logpdf(self, z: Tensor, *_: Tensor) -> Tensor:
        return -z * z / 2 - _LOG_ROOT_2PI

    def standard_logcdf(self, z: Tensor, *_: Tensor) -> Tensor:
        return self.standard_logsf(-z)

    def standard_logsf(self, z: Tensor, *_: Tensor) -> Tensor:
        far, upper = z > 15.0, z > 0.0
        tail = pt.erfc(pt.switch(far, 0.0, pt.switch(upper, z, -z)) / _ROOT_2) / 2
        near = pt.switch(upper, pt.log(pt.switch(upper, tail, 1.0)), pt.log1p(-tail))
        x = pt.switch(far, z, 15.0)
        series = 0.0  # Mills' ratio, whose next term is below 1e-17 here
        for n in range(23, 0, -2):
            series = -n * (1 + series) / (x * x)
        return pt.switch(far, self.standard_logpdf(x) - pt.log(x) + pt.log1p(series), near)

    def standard_quantile(self, v: Tensor, *_: Tensor) -> Tensor:
        upper = v > np.log(np.log(2))
        log_tail = pt.switch(upper, -pt.exp(v), log_gumbel_cdf(v))
        z = _ROOT_2 * pt.erfcinv(2 * pt.exp(pt.maximum(log_tail, -600.0)))
        # Where the tail probability would underflow, refine its asymptotic inverse instead.
        depth = pt.maximum(-log_tail, 600.0)
        x = pt.sqrt(2 * depth - pt.log(4 * np.pi * depth))
        for _step in range(2):
            x += (self.standard_logsf(x) + depth) / (x + 1 / x)
        z = pt.switch(log_tail < -600.0, x, z)
        return pt.switch(upper, z, -z)

    def standard_log_moment(self, order: Tensor, *_: Tensor) -> Tensor:
        return order * order / 2
