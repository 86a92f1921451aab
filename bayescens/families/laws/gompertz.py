"""The Gompertz law: S(x) = exp(-shape * (exp(x / scale) - 1))."""

import pytensor.tensor as pt

from bayescens.compiling.program import Tensor
from bayescens.families.laws.exponential import Exponential
from bayescens.families.location_scale import LogLocationScale
from bayescens.families.scan import Scan
from bayescens.numerics.tails import log_expm1_exp, log_gumbel_cdf, log_softplus


class Gompertz(LogLocationScale):
    r"""Lives whose hazard starts at shape / scale and grows by the factor e in each `scale`.

    As the shape grows the law becomes exponential. That is the best fit to a falling hazard.

    Notes
    -----
    .. math:: F(x) = 1 - \exp\left(-\text{shape} \cdot (e^{x / \text{scale}} - 1)\right)

    Examples
    --------
    >>> round(bc.Gompertz().at(shape=0.5, scale=10).hazard(0), 6)
    0.05
    """

    title = "Gompertz"
    _has_power = False
    _extra = Scan(
        "shape",
        grid=(-690, -400, -200, -100, -50, -25, -13, -8, -5, -3, -1.5, 0, 1.5, 3, 5, 8, 13, 40),
        limit=Exponential(),
        limit_end=-1,
    )

    def _standard_logpdf(self, z: Tensor, *extra: Tensor) -> Tensor:
        return self._standard_loghazard(z, *extra) + self._standard_logsf(z, *extra)

    def _standard_logcdf(self, z: Tensor, *extra: Tensor) -> Tensor:
        return log_gumbel_cdf(extra[0] + log_expm1_exp(z))

    def _standard_logsf(self, z: Tensor, *extra: Tensor) -> Tensor:
        return -pt.exp(extra[0] + log_expm1_exp(z))

    def _standard_loghazard(self, z: Tensor, *extra: Tensor) -> Tensor:
        return extra[0] + z + pt.exp(z)

    def _standard_quantile(self, v: Tensor, *extra: Tensor) -> Tensor:
        return log_softplus(v - extra[0])
