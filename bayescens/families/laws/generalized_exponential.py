"""The generalized exponential law of Gupta and Kundu: F(x) = (1 - exp(-x / scale)) ** shape."""

import numpy as np
import pytensor.tensor as pt

from bayescens.compiling.program import Tensor
from bayescens.families.exponentiated import Exponentiated
from bayescens.families.scan import Scan


class GeneralizedExponential(Exponentiated):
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
    _has_power = False
    _extra = Scan(
        "shape", grid=(-6, -4.5, -3, -2, -1, 0, 1, 2, 3.5, 6, 10, 18, 32, 60, 110, 200, 400, 690)
    )

    def _standard_log_moment(self, order: Tensor, *extra: Tensor) -> Tensor:
        return pt.log(pt.psi(pt.exp(extra[0]) + 1) + np.euler_gamma)
