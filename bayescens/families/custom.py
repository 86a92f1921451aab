"""`CustomFamily`: a law that a user gives by one formula."""

from typing import Any

import pytensor.tensor as pt

from bayescens.data.checks import shown
from bayescens.data.errors import DataError
from bayescens.families.base import Family
from bayescens.families.program import Tensor, derivatives
from bayescens.families.tails import log_one_minus_exp


class CustomFamily(Family):
    """Derive from this, name the `parameters`, and write `logsf` or `logcdf` with PyTensor.

    The parameters are positive. The density comes by differentiation, and quantiles by inversion.
    Writing both formulas keeps both tails exact.

    Examples
    --------
    >>> import pytensor.tensor as pt
    >>> class Lomax(bc.CustomFamily):
    ...     parameters = ("shape", "scale")
    ...
    ...     def logsf(self, x, shape, scale):
    ...         return -shape * pt.log1p(x / scale)
    >>> round(Lomax().at(shape=3, scale=10).mean(), 6)
    5.0
    """

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        names = getattr(cls, "parameters", None)
        valid = isinstance(names, tuple | list) and all(
            isinstance(n, str) and n.isidentifier() for n in names
        )
        if not valid or not names or len(set(names)) < len(names) or _TAKEN & set(names):
            raise DataError(
                f"{cls.__name__}.parameters is {shown(names)}, but it must be distinct names, none "
                f'of {sorted(_TAKEN)}, as in parameters = ("shape", "scale").'
            )
        cls.parameters, cls.title = tuple(names), cls.__dict__.get("title", cls.__name__)
        if not (hasattr(cls, "logsf") or hasattr(cls, "logcdf")):
            raise DataError(
                f"{cls.__name__} needs a method logsf(self, x, {', '.join(names)}) or logcdf with "
                "the same arguments."
            )

    def _formula(self, name: str, y: Tensor, arguments: tuple[Tensor, ...]) -> Tensor:
        return getattr(self, name)(pt.exp(y), **dict(zip(self.parameters, arguments, strict=True)))

    def log_survival(self, y: Tensor, *arguments: Tensor) -> Tensor:
        if hasattr(self, "logsf"):
            return self._formula("logsf", y, arguments)
        return log_one_minus_exp(self.log_cdf(y, *arguments))

    def log_cdf(self, y: Tensor, *arguments: Tensor) -> Tensor:
        if hasattr(self, "logcdf"):
            return self._formula("logcdf", y, arguments)
        return log_one_minus_exp(self.log_survival(y, *arguments))

    def log_density(self, y: Tensor, *arguments: Tensor) -> Tensor:
        # Each entry needs a time of its own, so that the sum's gradient is each entry's slope.
        y = y + sum(pt.zeros_like(argument) for argument in arguments)
        falling = hasattr(self, "logsf")
        tail = self._formula("logsf" if falling else "logcdf", y, arguments)
        slope = derivatives(tail.sum() if tail.ndim else tail, [y])[0]
        return tail + pt.log(-slope if falling else slope)


# Names that results use for their own columns and dimensions.
_TAKEN = {"x", "life", "row", "chain", "draw", "loglik", "status"}
