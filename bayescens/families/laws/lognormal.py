"""The lognormal law: F(x) = Phi(shape * log(x / scale))."""

from bayescens.compiling.program import Tensor
from bayescens.families.location_scale import LogLocationScale
from bayescens.numerics import normal_tails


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

    def _standard_logpdf(self, z: Tensor, *_: Tensor) -> Tensor:
        return normal_tails.log_density(z)

    def _standard_logcdf(self, z: Tensor, *_: Tensor) -> Tensor:
        return normal_tails.log_survival(-z)

    def _standard_logsf(self, z: Tensor, *_: Tensor) -> Tensor:
        return normal_tails.log_survival(z)

    def _standard_quantile(self, v: Tensor, *_: Tensor) -> Tensor:
        return normal_tails.quantile(v)

    def _standard_log_moment(self, order: Tensor, *_: Tensor) -> Tensor:
        return order * order / 2
