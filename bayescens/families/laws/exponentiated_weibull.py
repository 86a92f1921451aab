"""The exponentiated Weibull law: F(x) = (1 - exp(-(x / scale) ** shape)) ** power."""

from bayescens.families.exponentiated import Exponentiated
from bayescens.families.scan import Scan


class ExponentiatedWeibull(Exponentiated):
    r"""The Weibull at power = 1. Its hazard is a bathtub where shape > 1 > shape * power.

    `power` and `shape` are SciPy's a and c, and the law is that of Mudholkar and Srivastava.

    Notes
    -----
    .. math:: F(x) = \left(1 - e^{-(x / \text{scale})^{\text{shape}}}\right)^{\text{power}}

    Examples
    --------
    >>> round(bc.ExponentiatedWeibull().at(power=2, shape=3, scale=10).cdf(10), 4)
    0.3996
    """

    title = "exponentiated Weibull"
    _extra = Scan(
        "power",
        grid=(-6, -4.5, -3.5, -2.5, -1.75, -1, -0.5, 0, 0.5, 1, 2, 3, 4.5, 7, 11, 18, 30, 60),
        other_end="to 0, toward a law that ends at the last failure, or to infinity, toward the "
        "inverse Weibull",
    )
