"""The Marshall-Olkin Weibull law: S = tilt * W / (1 - (1 - tilt) * W), W the Weibull survival."""

import pytensor.tensor as pt

from bayescens.compiling.program import Tensor
from bayescens.families.laws.log_logistic import LogLogistic
from bayescens.families.location_scale import LogLocationScale
from bayescens.families.scan import Scan
from bayescens.numerics.tails import (
    log_add_exp,
    log_expm1_exp,
    log_gumbel_cdf,
    log_softplus,
    softplus,
)


class MarshallOlkinWeibull(LogLocationScale):
    r"""A Weibull whose odds of survival are multiplied by `tilt`. Its hazard can turn twice.

    Data say little about the tilt. At both ends of its range the law becomes log-logistic.

    Notes
    -----
    With :math:`W = \exp(-(x / \text{scale})^{\text{shape}})` the Weibull's survival,

    .. math:: F(x) = \frac{1 - W}{1 - (1 - \text{tilt}) W}

    Examples
    --------
    >>> bc.MarshallOlkinWeibull("rate").parameters
    ('tilt', 'shape', 'rate')
    """

    title = "Marshall-Olkin Weibull"
    _extra = Scan(
        "tilt",
        grid=(-40, -13, -9, -6.5, -4.5, -3, -2, -1, 0, 1, 2, 3.5, 5.5, 8, 13, 25, 60, 200, 600),
        limit=LogLogistic(),
        limit_at_both_ends=True,
        hardest=4.0,
    )

    def _standard_logpdf(self, z: Tensor, *extra: Tensor) -> Tensor:
        return z - pt.exp(z) + extra[0] - 2 * _log_denominator(z, extra[0])

    def _standard_logcdf(self, z: Tensor, *extra: Tensor) -> Tensor:
        return -softplus(extra[0] - log_expm1_exp(z))

    def _standard_logsf(self, z: Tensor, *extra: Tensor) -> Tensor:
        return -softplus(log_expm1_exp(z) - extra[0])

    def _standard_loghazard(self, z: Tensor, *extra: Tensor) -> Tensor:
        return z - _log_denominator(z, extra[0])

    def _standard_quantile(self, v: Tensor, *extra: Tensor) -> Tensor:
        return log_softplus(log_expm1_exp(v) + extra[0])


def _log_denominator(z: Tensor, log_tilt: Tensor) -> Tensor:
    """log(1 - (1 - tilt) * W), as the sum of two positive terms."""
    return log_add_exp(log_gumbel_cdf(z), log_tilt - pt.exp(z))
