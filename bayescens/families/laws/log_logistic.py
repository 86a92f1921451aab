"""The log-logistic law: S(x) = 1 / (1 + (x / scale) ** shape)."""

import numpy as np
import pytensor.tensor as pt

from bayescens.compiling.program import Tensor
from bayescens.families.location_scale import LogLocationScale
from bayescens.numerics.tails import log_expm1_exp, softplus


class LogLogistic(LogLocationScale):
    r"""Lives whose odds of failure are a power of time. The mean exists only for shape > 1.

    Parameters
    ----------
    form : {"scale", "rate", "B10"}, default "scale"
        The last parameter: the scale is the median, and rate = 1 / scale.
        "B10", or any other percentage, is the life by which that share has failed.

    Notes
    -----
    .. math:: F(x) = \frac{1}{1 + (x / \text{scale})^{-\text{shape}}}

    Examples
    --------
    >>> round(bc.LogLogistic().at(shape=3, scale=20).quantile(0.5), 6)
    20.0
    """

    title = "log-logistic"

    def _standard_logpdf(self, z: Tensor, *_: Tensor) -> Tensor:
        return -softplus(-z) - softplus(z)

    def _standard_logcdf(self, z: Tensor, *_: Tensor) -> Tensor:
        return -softplus(-z)

    def _standard_logsf(self, z: Tensor, *_: Tensor) -> Tensor:
        return -softplus(z)

    def _standard_quantile(self, v: Tensor, *_: Tensor) -> Tensor:
        return log_expm1_exp(v)

    def _standard_log_moment(self, order: Tensor, *_: Tensor) -> Tensor:
        return pt.switch(order < 1, pt.gammaln(1 + order) + pt.gammaln(1 - order), np.inf)
