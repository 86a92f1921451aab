"""Beta priors, for a fraction."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar

import numpy as np
import pytensor.tensor as pt
from scipy.optimize import brentq
from scipy.special import betainc, betaln

from bayescens.bayes.priors.base import NO_TERMS, CompiledPrior, Site, require_in_order
from bayescens.bayes.priors.gamma import Gamma
from bayescens.compiling.program import Tensor
from bayescens.families.parameter import UNIT, Support
from bayescens.numerics.tails import softplus
from bayescens.support.arguments import Array, as_positive, as_probability
from bayescens.support.errors import DataError
from bayescens.support.public_calls import public


@public
@dataclass(frozen=True, repr=False)
class Beta(CompiledPrior):
    """The beta prior, for a fraction.

    Its density is proportional to ``x ** (a - 1) * (1 - x) ** (b - 1)``.

    Parameters
    ----------
    a, b : float
        Both positive. The mean is a / (a + b).
    note : str, optional
        Shown beside the prior.

    Attributes
    ----------
    a : float
        The first shape.
    b : float
        The second shape.

    Raises
    ------
    DataError
        If `a` or `b` is not positive.

    Examples
    --------
    >>> bc.Beta.from_interval(0.025, 0.975)
    Beta(1, 1)
    """

    a: float
    b: float
    _: KW_ONLY
    note: str = field(default="", compare=False)

    plus = NO_TERMS
    _support: ClassVar[Support] = UNIT
    _example: ClassVar[str] = "bc.Beta(a, b)"

    def __post_init__(self) -> None:
        for name in ("a", "b"):
            self.__dict__[name] = as_positive(getattr(self, name), f"The beta prior's {name}")

    @classmethod
    def from_interval(cls, lower: float, upper: float, prob: float = 0.95) -> Beta:
        lower = as_probability(lower, "lower")
        upper = as_probability(upper, "upper")
        tail = (1 - as_probability(prob, "prob")) / 2
        require_in_order(lower, upper)

        def b_for(a: float) -> float:
            return float(np.exp(brentq(lambda x: betainc(a, np.exp(x), upper) - 1 + tail, -60, 60)))

        def excess(log_a: float) -> float:
            return float(betainc(np.exp(log_a), b_for(np.exp(log_a)), lower) - tail)

        try:
            a = float(np.exp(brentq(excess, -6, 20)))
        except ValueError:
            raise DataError(
                f"No beta prior spans {lower:g} to {upper:g}. Give a less extreme range."
            ) from None
        return cls(a, b_for(a))

    @classmethod
    def _kernel(cls, linked: Tensor, a: Tensor, log_b: Tensor, /) -> Tensor:
        return -a * softplus(-linked) - pt.exp(log_b) * softplus(linked)

    @property
    def _columns(self) -> tuple[Any, Any]:
        return self.a, np.log(self.b)

    @property
    def _log_normalizer(self) -> float:
        return float(-betaln(self.a, self.b))

    @property
    def _center(self) -> Any:
        return np.log(self.a / self.b)

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        # The odds are a ratio of gamma variables.
        return Gamma(self.a, 1)._draw(size, rng) - Gamma(self.b, 1)._draw(size, rng)

    def _to_pymc(self, site: Site) -> Tensor:
        from bayescens.bayes.priors import pymc_variables

        return pymc_variables.beta(site, self.a, self.b)

    def _log_density(self, log_odds: Array) -> Array:
        """Give the log density of a fraction, from its log odds."""
        return self._logp(log_odds) - UNIT.log_jacobian(log_odds)

    def __repr__(self) -> str:
        return f"Beta({self.a:.6g}, {self.b:.6g})"
