"""The exponential law: S(x) = exp(-x / scale)."""

from bayescens.families.laws.weibull import Weibull


class Exponential(Weibull):
    r"""Lives with a constant hazard: the Weibull with its shape held at 1.

    Parameters
    ----------
    form : {"scale", "rate", "B10"}, default "scale"
        The parameter: the scale is the mean life, and rate = 1 / scale.
        "B10", or any other percentage, is the life by which that share has failed.

    Notes
    -----
    .. math:: F(x) = 1 - \exp(-x / \text{scale})

    Examples
    --------
    >>> round(bc.Exponential("rate").at(rate=0.02).mean(), 6)
    50.0
    """

    title = "exponential"
    _forms = ("scale", "rate")
    _has_power = False
