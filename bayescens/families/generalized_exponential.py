"""The generalized exponential law of Gupta and Kundu: F(x) = (1 - exp(-x / scale)) ** shape."""

import numpy as np
import pytensor.tensor as pt

from bayescens.compiling.program import Tensor
from bayescens.families.location_scale import LogLocationScale
from bayescens.families.scan import Scan
from bayescens.families.tails import complement, log_gumbel_cdf


class GeneralizedExponential(LogLocationScale):
    r"""Lives whose hazard rises (shape > 1) or falls (shape < 1) to the constant 1 / scale.

    Notes
    -----
    .. math:: F(x) = \left(1 - e^{-x / \text{scale}}\right)^{\text{shape}}

    Examples
    --------
    >>> round(bc.GeneralizedExponential().at(shape=2, scale=10).mean(), 6)
    15.0
    """

    title = "generalized exponential"
    has_power = False
    extra = Scan(
        "shape", grid=(-6, -4.5, -3, -2, -1, 0, 1, 2, 3.5, 6, 10, 18, 32, 60, 110, 200, 400, 690)
    )

    def standard_logpdf(self, z: Tensor, *extra: Tensor) -> Tensor:
        return extra[0] + z - pt.exp(z) - log_gumbel_cdf(z) + self.standard_logcdf(z, *extra)

    def standard_logcdf(self, z: Tensor, *extra: Tensor) -> Tensor:
        return -pt.exp(extra[0] + complement(z))

    def standard_logsf(self, z: Tensor, *extra: Tensor) -> Tensor:
        return log_gumbel_cdf(extra[0] + complement(z))

    def standard_loghazard(self, z: Tensor, *extra: Tensor) -> Tensor:
        level = pt.exp(z) > pt.maximum(extra[0], 0.0) + 40
        return pt.switch(level, z, super().standard_loghazard(pt.switch(level, 0.0, z), *extra))

    def standard_quantile(self, v: Tensor, *extra: Tensor) -> Tensor:
        return complement(complement(v) - extra[0])

    def standard_log_moment(self, order: Tensor, *extra: Tensor) -> Tensor:
        return pt.log(pt.psi(pt.exp(extra[0]) + 1) + np.euler_gamma)
