"""The Burr XII law: S(x) = (1 + (x / scale) ** shape) ** -tail."""

import numpy as np
import pytensor.tensor as pt

from bayescens.compiling.program import Tensor
from bayescens.families.laws.weibull import Weibull
from bayescens.families.location_scale import LogLocationScale
from bayescens.families.scan import Scan
from bayescens.numerics.tails import log_expm1_exp, log_gumbel_cdf, log_softplus, softplus


class BurrXII(LogLocationScale):
    r"""Log-logistic at tail = 1, and Weibull as `tail` grows. The mean needs shape * tail > 1.

    `shape` and `tail` are the c and k of the literature, and SciPy's c and d.

    Notes
    -----
    .. math:: F(x) = 1 - \left(1 + (x / \text{scale})^{\text{shape}}\right)^{-\text{tail}}

    Examples
    --------
    >>> round(bc.BurrXII().at(tail=2, shape=3, scale=10).sf(10), 6)
    0.25
    """

    title = "Burr XII"
    _extra = Scan(
        "tail",
        grid=(-8, -6, -4.5, -3.5, -2.5, -1.75, -1, -0.5, 0, 0.5, 1, 2, 3, 4.5, 6.5, 9, 13, 40),
        limit=Weibull(),
        limit_end=-1,
        other_end="to 0, toward a Pareto law that starts at the first failure",
    )

    def _standard_logpdf(self, z: Tensor, *extra: Tensor) -> Tensor:
        return self._standard_loghazard(z, *extra) + self._standard_logsf(z, *extra)

    def _standard_logcdf(self, z: Tensor, *extra: Tensor) -> Tensor:
        return log_gumbel_cdf(extra[0] + log_softplus(z))

    def _standard_logsf(self, z: Tensor, *extra: Tensor) -> Tensor:
        return -pt.exp(extra[0]) * softplus(z)

    def _standard_loghazard(self, z: Tensor, *extra: Tensor) -> Tensor:
        return extra[0] - softplus(-z)

    def _standard_quantile(self, v: Tensor, *extra: Tensor) -> Tensor:
        return log_expm1_exp(v - extra[0])

    def _standard_log_moment(self, order: Tensor, *extra: Tensor) -> Tensor:
        tail = pt.exp(extra[0])
        # For a large tail the two log gammas cancel, and their expansion takes over.
        expansion = -order * extra[0] + order * (order + 1) / (2 * tail)
        ratio = pt.switch(tail > 1e6, expansion, pt.gammaln(tail - order) - pt.gammaln(tail))
        return pt.switch(order < tail, pt.gammaln(1 + order) + ratio, np.inf)
