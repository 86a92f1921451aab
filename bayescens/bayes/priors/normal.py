"""Normal priors, for coefficients."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar

import numpy as np
from scipy.special import ndtri

from bayescens.bayes.priors.base import CompiledPrior, Site, require_in_order
from bayescens.compiling.program import Tensor
from bayescens.families.parameter import REAL, Parameter, Support
from bayescens.support.arguments import (
    Array,
    as_flag,
    as_instance,
    as_number,
    as_positive,
    as_probability,
)
from bayescens.support.public_calls import public

# PyMC moves a coefficient in such steps. Its random starts would be too wild in whole sigmas.
_STEPS_IN_A_SIGMA = 10


@public
@dataclass(frozen=True, repr=False)
class Normal(CompiledPrior):
    """The normal prior, for a coefficient of a `Regression`.

    Parameters
    ----------
    mu, sigma : float
        The mean and the standard deviation.
    plus : dict, optional
        The prior is then on the coefficient plus these multiples of later ones, by name. The
        defaults use it, so that an intercept's prior is about the middle of the test.
    time_unit : float, default 1
        For the intercept of a scale, rate or theta: the prior is on its value when time is counted
        in this unit.
    of_scale : bool, default False
        For a coefficient of a rate, a theta or a life such as B10: the prior is on what that would
        be in the form "scale". The defaults use it, so that every form has one posterior.
    note : str, optional
        Shown beside the prior.

    Attributes
    ----------
    mu : float
        The mean.
    sigma : float
        The standard deviation.

    Raises
    ------
    DataError
        If `sigma` is not positive, or a value is not a finite number.

    Examples
    --------
    >>> bc.Normal.from_interval(0.5, 0.9)
    Normal(0.7, 0.102043)
    """

    mu: float
    sigma: float
    _: KW_ONLY
    plus: Mapping[str, float] = field(default_factory=dict, hash=False)
    time_unit: float = 1.0
    of_scale: bool = False
    note: str = field(default="", compare=False)

    _support: ClassVar[Support] = REAL
    _example: ClassVar[str] = "bc.Normal(mu, sigma)"

    def __post_init__(self) -> None:
        plus = as_instance(self.plus, Mapping, "plus", "a dict of multiples by name")
        self.__dict__.update(
            mu=as_number(self.mu, "The normal prior's mu"),
            sigma=as_positive(self.sigma, "The normal prior's sigma"),
            time_unit=as_positive(self.time_unit, "time_unit"),
            of_scale=as_flag(self.of_scale, "of_scale"),
            plus={name: as_number(value, f"plus[{name!r}]") for name, value in plus.items()},
        )

    @classmethod
    def from_interval(cls, lower: float, upper: float, prob: float = 0.95) -> Normal:
        lower = as_number(lower, "lower")
        upper = as_number(upper, "upper")
        require_in_order(lower, upper)
        reach = ndtri((1 + as_probability(prob, "prob")) / 2)
        return cls((lower + upper) / 2, (upper - lower) / 2 / reach)

    @classmethod
    def _kernel(cls, linked: Tensor, mu: Tensor, sigma: Tensor, /) -> Tensor:
        z = (linked - mu) / sigma
        return -z * z / 2

    @property
    def _columns(self) -> tuple[Any, Any]:
        return self.mu, self.sigma

    @property
    def _log_normalizer(self) -> float:
        return float(-np.log(self.sigma * np.sqrt(2 * np.pi)))

    @property
    def _center(self) -> Any:
        return self.mu

    @property
    def _pymc_log_step(self) -> float:
        return float(np.log(self.sigma / _STEPS_IN_A_SIGMA))

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        return self.mu + self.sigma * rng.standard_normal(size)

    def _to_pymc(self, site: Site) -> Tensor:
        from bayescens.bayes.priors import pymc_variables

        return pymc_variables.normal(site, self.mu, self.sigma, self.sigma / _STEPS_IN_A_SIGMA)

    def _mean_given(self, params: Mapping[str, Any]) -> Any:
        """Give the mean of a coefficient with no unit, at these values of the later ones."""
        return self.mu - self._offset(Parameter("coefficient", REAL), params)

    def _log_density(self, value: Any, params: Mapping[str, Any]) -> Any:
        """Give its log density there."""
        return self._logp(value + self.mu - self._mean_given(params))

    def _describe(self) -> str:
        if not self._is_default:
            return repr(self)
        text = f"Normal({self.mu:.3g}, {self.sigma:.2g})" + " in the form scale" * self.of_scale
        if self.time_unit != 1:
            return f"{text}, at the middle of the test, in units of {self.time_unit:.3g}"
        if self.plus and self.mu:
            return f"{text}, at the middle of the tested conditions"
        return f"{text}, apart from what later terms explain" if self.plus else text

    def __repr__(self) -> str:
        plus = f", plus={ {name: float(f'{x:.6g}') for name, x in self.plus.items()} }"
        unit = "" if self.time_unit == 1 else f", time_unit={self.time_unit:.6g}"
        unit += ", of_scale=True" * self.of_scale
        return f"Normal({self.mu:.6g}, {self.sigma:.6g}{plus if self.plus else ''}{unit})"
