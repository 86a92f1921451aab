"""Gamma priors."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar

import numpy as np
import pytensor.tensor as pt
from scipy.optimize import brentq
from scipy.special import gammaincinv, gammaln

from bayescens.bayes.priors.base import NO_TERMS, CompiledPrior, Site, require_in_order
from bayescens.compiling.program import Tensor
from bayescens.families.parameter import POSITIVE, Support
from bayescens.numerics.tails import softplus
from bayescens.support.arguments import Array, as_flag, as_number, as_positive, as_probability
from bayescens.support.errors import DataError
from bayescens.support.public_calls import public

_NEARLY_FLAT = 0.1


@public
@dataclass(frozen=True, repr=False)
class Gamma(CompiledPrior):
    """The gamma prior, for a positive parameter. The law of lives is `GammaLife`.

    Its density is proportional to ``x ** (a - 1) * exp(-b * x)``.

    Parameters
    ----------
    a, b : float
        The shape and the rate, as in the papers and in PyMC. The mean is a / b. ``Gamma(0, 0)`` is
        the papers' non-informative prior, and is accepted where the posterior is proper.
    time_unit : float, default 1
        For a scale, rate or theta: the prior is on its value when time is counted in this unit.
    of_scale : bool, default False
        For a rate, a theta or a life such as B10: the prior is on what that would be in the
        family's form "scale". The defaults use it, so that every form has one posterior.
    note : str, optional
        Shown beside the prior. The defaults use it to say what they are.

    Attributes
    ----------
    a : float
        The shape.
    b : float
        The rate.

    Raises
    ------
    DataError
        If `a` or `b` is negative, or `time_unit` is not positive.

    Examples
    --------
    >>> bc.Gamma.from_mean_sd(20, 10)
    Gamma(4, 0.2)
    >>> bc.Gamma.from_interval(1, 4)
    Gamma(8.47482, 3.76544)
    """

    a: float
    b: float
    _: KW_ONLY
    time_unit: float = 1.0
    of_scale: bool = False
    note: str = field(default="", compare=False)

    plus = NO_TERMS
    _support: ClassVar[Support] = POSITIVE
    _example: ClassVar[str] = "bc.Gamma(a, b)"

    def __post_init__(self) -> None:
        for name in ("a", "b"):
            if (value := as_number(getattr(self, name), f"The gamma prior's {name}")) < 0:
                raise DataError(f"The gamma prior's {name} is {value:g}, but it must be 0 or more.")
            self.__dict__[name] = value
        self.__dict__["time_unit"] = as_positive(self.time_unit, "time_unit")
        self.__dict__["of_scale"] = as_flag(self.of_scale, "of_scale")

    @classmethod
    def from_mean_sd(cls, mean: float, sd: float) -> Gamma:
        """Give the prior with this mean and standard deviation.

        Parameters
        ----------
        mean, sd : float
            Both positive.

        Returns
        -------
        Gamma
            The prior.

        Raises
        ------
        DataError
            If either is not positive.
        """
        mean, sd = as_positive(mean, "mean"), as_positive(sd, "sd")
        return cls((mean / sd) ** 2, mean / sd / sd)

    @classmethod
    def from_interval(cls, lower: float, upper: float, prob: float = 0.95) -> Gamma:
        lower, upper = as_positive(lower, "lower"), as_positive(upper, "upper")
        tail = (1 - as_probability(prob, "prob")) / 2
        require_in_order(lower, upper)

        def excess(log_a: float) -> float:
            low, high = gammaincinv(np.exp(log_a), [tail, 1 - tail])
            return float(np.log(high) - np.log(low) - np.log(upper) + np.log(lower))

        widest = np.log(-np.log(tail) / 650)  # below this the lower quantile underflows
        if not excess(widest) > 0 > excess(50.0):
            raise DataError(
                f"No gamma prior in floating point spans {lower:.15g} to {upper:.15g}. "
                "Give a less extreme range."
            )
        a = float(np.exp(brentq(excess, widest, 50.0, xtol=1e-13)))
        return cls(a, float(gammaincinv(a, 1 - tail)) / upper)

    @property
    def _proper(self) -> bool:
        return bool(np.all((self.a > 0) & (self.b > 0)))

    @classmethod
    def _kernel(cls, linked: Tensor, a: Tensor, log_b: Tensor, /) -> Tensor:
        return a * linked - pt.exp(log_b + linked)

    @classmethod
    def _softened_kernel(cls, linked: Tensor, a: Tensor, log_b: Tensor) -> Tensor:
        """Give a kernel that is nowhere lower. Beyond 1 / b its density falls only as a cube."""
        beyond = softplus(log_b + linked)
        return a * (linked - beyond) - 3 * pt.log1p((1 - a) * beyond / 3)

    @property
    def _columns(self) -> tuple[Any, Any]:
        with np.errstate(divide="ignore"):
            return self.a, np.log(self.b)

    @property
    def _log_normalizer(self) -> float:
        return float(self.a * np.log(self.b) - gammaln(self.a)) if self._proper else 0.0

    @property
    def _center(self) -> Any:
        return np.log(np.divide(self.a, self.b))

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        # A draw itself would underflow for a small `a`.
        boosted = np.log(rng.standard_gamma(self.a + 1, size)) - np.log(self.b)
        return np.asarray(boosted - rng.standard_exponential(size) / self.a)

    def _to_pymc(self, site: Site) -> Tensor:
        from bayescens.bayes.priors import pymc_variables

        if self.of_scale:
            return pymc_variables.of_the_scale(site, self)
        return pymc_variables.gamma(site, self.a, self.b, self._kernel)

    def _describe(self) -> str:
        if not (self._is_default and self.a <= _NEARLY_FLAT):
            return repr(self)
        # Such a prior's numbers, as in Gamma(2e-40, 3.6e-55), tell a reader nothing.
        unit = "" if self.time_unit == 1 else f", with time in units of {self.time_unit:.3g}"
        what = "the logarithm of the scale" if self.of_scale else "its logarithm"
        return f"nearly flat in {what}, up to about {1 / self.b:.1g}{unit}"

    def __repr__(self) -> str:
        unit = "" if self.time_unit == 1 else f", time_unit={self.time_unit:.6g}"
        return f"Gamma({self.a:.6g}, {self.b:.6g}{unit}{', of_scale=True' * self.of_scale})"
