"""Prentice's generalized gamma law: exp(skew * z) / skew ** 2 has the gamma law of that mean."""

import numpy as np
import pytensor.tensor as pt

from bayescens.compiling.program import Tensor
from bayescens.families.location_scale import LogLocationScale
from bayescens.families.parameter import REAL
from bayescens.families.scan import Scan
from bayescens.numerics import incomplete_gamma, nearly_normal_gamma, normal_tails
from bayescens.numerics.nearly_normal_gamma import curvature, polynomial, stirling_error
from bayescens.numerics.tails import complement

_SKEWS = (0.5, 1, 1.5, 2.2, 3.2, 4.6, 7, 12)


class GeneralizedGamma(LogLocationScale):
    r"""The Weibull at skew = 1, the lognormal at 0, and the inverse Weibull at -1.

    At skew * shape = 1 it is the gamma. So the interval of `skew`, which is any real number, shows
    which of those laws the data allow. `shape`, `scale` and `skew` are Prentice's 1 / sigma,
    exp(mu) and Q.

    Notes
    -----
    With :math:`z = \text{shape} \log(x / \text{scale})`, :math:`a = \text{skew}^{-2}`, and
    :math:`P` the regularized lower incomplete gamma function, for a positive skew

    .. math:: F(x) = P\left(a, a\, e^{\text{skew} \cdot z}\right)

    For a negative skew that is the reliability.

    Examples
    --------
    >>> round(bc.GeneralizedGamma().at(shape=2, scale=10, skew=1).sf(10), 4)
    0.3679
    """

    title = "generalized gamma"
    _extra_support = REAL
    _extra = Scan(
        "skew",
        grid=(*(-x for x in reversed(_SKEWS)), 0, *_SKEWS),
        other_end="out of the range from -12 to 12, toward a law that starts at the first failure "
        "or ends at the last",
    )

    def _standard_logpdf(self, z: Tensor, *extra: Tensor) -> Tensor:
        (skew,) = extra
        at_the_mode = normal_tails.log_density(0.0) - stirling_error(skew * skew)
        return at_the_mode - z * z * curvature(skew * z)

    def _standard_logcdf(self, z: Tensor, *extra: Tensor) -> Tensor:
        return self._standard_logsf(-z, -extra[0])

    def _standard_logsf(self, z: Tensor, *extra: Tensor) -> Tensor:
        is_near = nearly_normal_gamma.applies(z, *extra)
        near = nearly_normal_gamma.log_survival(*(pt.switch(is_near, x, 0.0) for x in (z, *extra)))
        skew = pt.switch(is_near, 1.0, extra[0])
        log_shape = -pt.log(skew * skew)
        tails = incomplete_gamma.log_tails(log_shape + pt.switch(is_near, 0.0, skew * z), log_shape)
        return pt.switch(is_near, near, pt.switch(skew > 0, tails.survival, tails.cdf))

    def _standard_loghazard(self, z: Tensor, *extra: Tensor) -> Tensor:
        is_steep = (extra[0] > 0) & (extra[0] * z > 1)
        skew = pt.switch(is_steep, extra[0], 1.0)
        log_shape = -2 * pt.log(skew)
        exponent = pt.switch(is_steep, skew * z, 0.0)
        steep = incomplete_gamma.log_hazard(log_shape + exponent, log_shape) + pt.log(skew)
        plain = super()._standard_loghazard(pt.switch(is_steep, 0.0, z), *extra)
        return pt.switch(is_steep, steep, plain)

    def _standard_quantile(self, v: Tensor, *extra: Tensor) -> Tensor:
        is_near = pt.abs(extra[0]) < nearly_normal_gamma.LARGEST_SKEW_OF_THE_INVERSE
        near = nearly_normal_gamma.quantile(v, pt.switch(is_near, extra[0], 0.0))
        skew = pt.switch(is_near, 1.0, extra[0])
        log_shape = -pt.log(skew * skew)
        of_the_gamma = incomplete_gamma.log_quantile(
            pt.switch(skew > 0, v, complement(v)), log_shape
        )
        return pt.switch(is_near, near, (of_the_gamma - log_shape) / skew)

    def _standard_log_moment(self, order: Tensor, *extra: Tensor) -> Tensor:
        (skew,) = extra
        exists = order * skew > -1
        x = pt.switch(exists, order * skew, 0.0)
        is_small = pt.abs(x) < 0.05
        large = pt.switch(is_small, 1.0, x)
        series = polynomial([1 / ((n + 1) * (n + 2)) for n in range(11)], -x)
        bend = pt.switch(is_small, series, ((1 + large) * pt.log1p(large) - large) / large**2)
        errors = stirling_error(skew * skew / (1 + x)) - stirling_error(skew * skew)
        return pt.switch(exists, order * order * bend - pt.log1p(x) / 2 + errors, np.inf)

    def _anchor(self, extra: tuple[Tensor, ...]) -> tuple[Tensor, Tensor]:
        """Stay at the mode, since the quantiles have no derivative by the skew."""
        return 0.0, 1.0 if "shape" in self._linked else pt.sqrt(1 + extra[0] * extra[0])
