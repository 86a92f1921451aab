"""The gamma law, with density proportional to x ** (shape - 1) * exp(-x / scale)."""

from bayescens.compiling.program import Tensor
from bayescens.families.location_scale import LogLocationScale
from bayescens.families.scan import Scan
from bayescens.numerics import incomplete_gamma


class GammaLife(LogLocationScale):
    r"""Lives whose hazard rises (shape > 1) or falls (shape < 1) to the constant 1 / scale.

    `Gamma` is the prior, and this is the law of lives.

    Parameters
    ----------
    form : {"scale", "rate", "B10"}, default "scale"
        The last parameter: the mean life is shape * scale, and rate = 1 / scale.
        "B10", or any other percentage, is the life by which that share has failed.

    Notes
    -----
    With :math:`\gamma` the lower incomplete gamma function,

    .. math:: F(x) = \frac{\gamma(\text{shape}, x / \text{scale})}{\Gamma(\text{shape})}

    Examples
    --------
    >>> round(bc.GammaLife().at(shape=3, scale=10).mean(), 6)
    30.0
    """

    title = "gamma"
    _has_power = False
    _extra = Scan(
        "shape",
        grid=(-6, -4, -2.5, -1, 0.5, 2, 3.5, 5, 7, 9, 11, 13),
        other_end="out of the range from 0.002 to 400,000",
    )

    def _standard_logpdf(self, z: Tensor, *extra: Tensor) -> Tensor:
        return incomplete_gamma.log_density(z, *extra)

    def _standard_logcdf(self, z: Tensor, *extra: Tensor) -> Tensor:
        return incomplete_gamma.log_tails(z, *extra).cdf

    def _standard_logsf(self, z: Tensor, *extra: Tensor) -> Tensor:
        return incomplete_gamma.log_tails(z, *extra).survival

    def _standard_loghazard(self, z: Tensor, *extra: Tensor) -> Tensor:
        return incomplete_gamma.log_hazard(z, *extra)

    def _standard_quantile(self, v: Tensor, *extra: Tensor) -> Tensor:
        return incomplete_gamma.log_quantile(v, *extra)

    def _standard_log_moment(self, order: Tensor, *extra: Tensor) -> Tensor:
        return extra[0]

    def _anchor(self, extra: tuple[Tensor, ...]) -> tuple[Tensor, Tensor]:
        """Take the location at the mean, since the quantiles have no derivative by the shape."""
        return extra[0], 1.0
