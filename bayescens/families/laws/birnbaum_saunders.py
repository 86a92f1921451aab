"""The Birnbaum-Saunders law: F(x) = Phi((sqrt(x / scale) - sqrt(scale / x)) / shape)."""

import numpy as np
import pytensor.tensor as pt

from bayescens.compiling.program import Tensor
from bayescens.families.location_scale import LogLocationScale
from bayescens.families.scan import Scan
from bayescens.numerics import normal_tails
from bayescens.numerics.tails import softplus


class BirnbaumSaunders(LogLocationScale):
    r"""Fatigue lives, in which a crack grows a little in each cycle. The median is `scale`.

    A small `shape` is a narrow law. It is SciPy's `fatiguelife`.

    Notes
    -----
    .. math::

        F(x) = \Phi\left(\frac{\sqrt{x / \text{scale}} - \sqrt{\text{scale} / x}}{\text{shape}}
        \right)

    Examples
    --------
    >>> round(bc.BirnbaumSaunders().at(shape=0.5, scale=100).mean(), 6)
    112.5
    """

    title = "Birnbaum-Saunders"
    _has_power = False
    _extra = Scan(
        "shape",
        grid=(-11, -9, -7, -5.5, -4, -3, -2, -1, 0, 1, 2, 3.5, 5, 7),
        other_end="to infinity, toward a law under which half of the units never fail, or half "
        "fail at once",
    )

    def _standard_logpdf(self, z: Tensor, *extra: Tensor) -> Tensor:
        return normal_tails.log_density(_score(z, *extra)) + _log_slope(z, *extra)

    def _standard_logcdf(self, z: Tensor, *extra: Tensor) -> Tensor:
        return normal_tails.log_survival(-_score(z, *extra))

    def _standard_logsf(self, z: Tensor, *extra: Tensor) -> Tensor:
        return normal_tails.log_survival(_score(z, *extra))

    def _standard_loghazard(self, z: Tensor, *extra: Tensor) -> Tensor:
        return normal_tails.log_hazard(_score(z, *extra)) + _log_slope(z, *extra)

    def _standard_quantile(self, v: Tensor, *extra: Tensor) -> Tensor:
        return 2 * pt.arcsinh(pt.exp(extra[0]) * normal_tails.quantile(v) / 2)

    def _standard_log_moment(self, order: Tensor, *extra: Tensor) -> Tensor:
        return pt.log1p(pt.exp(2 * extra[0]) / 2)


def _score(z: Tensor, log_shape: Tensor) -> Tensor:
    return 2 * pt.sinh(z / 2) * pt.exp(-log_shape)


def _log_slope(z: Tensor, log_shape: Tensor) -> Tensor:
    """Give the log of the score's derivative."""
    return softplus(z) - z / 2 - np.log(2) - log_shape
