"""E-Bayes estimates (Han, 2009): Bayes estimates, averaged over a gamma prior's two numbers."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import roots_legendre

from bayescens.bayes.priors.gamma import Gamma
from bayescens.support.arguments import Array, as_vector, shown
from bayescens.support.errors import DataError
from bayescens.support.public_calls import public

# The nodes for each number that varies, by how many do. With n, a rule is exact to degree 2n - 1.
_NODES = (1, 16, 8, 5, 4, 3, 2, 2, 2)


@public
@dataclass(frozen=True, repr=False)
class Hyperprior:
    """A gamma prior whose shape and rate are themselves uncertain, for `approximate`.

    With it the result is the E-Bayes estimate: the Bayes estimate under ``Gamma(a, b)``, averaged
    over a and b. That is not the posterior of a hierarchical model, in which data would move them.

    Parameters
    ----------
    a, b : float, (float, float) or SciPy distribution
        Each is known, or uniform between two values, or follows a law such as
        ``scipy.stats.beta(3, 4)``. They are independent.

    Raises
    ------
    DataError
        If either can be negative, or is none of those.

    Examples
    --------
    >>> priors = {"rate": bc.Hyperprior(a=(0, 1), b=(0, 2))}
    >>> flood = bc.datasets.load("flood")
    >>> round(bc.approximate(flood, bc.Exponential("rate"), priors, "tierney-kadane")["rate"], 2)
    2.17
    """

    a: Any
    b: Any

    def __post_init__(self) -> None:
        for name, given in (("a", self.a), ("b", self.b)):
            low, high = _quantiles(given, name, np.array([0, 0.999]))
            if not 0 <= low <= high < np.inf:
                raise DataError(
                    f"The hyperprior's {name} is {shown(given)}, but it must not be negative, and "
                    "a range must have its lower end first."
                )

    def __repr__(self) -> str:
        a, b = (
            f"{x.dist.name}{(*x.args, *x.kwds.items())}" if hasattr(x, "dist") else repr(x)
            for x in (self.a, self.b)
        )
        return f"Hyperprior({a}, {b})"


def _quantiles(given: Any, name: str, levels: Array) -> Array:
    if hasattr(given, "ppf"):
        return np.asarray(given.ppf(levels), dtype=float)
    if len(ends := as_vector(given, f"The hyperprior's {name}")) not in (1, 2):
        raise DataError(
            f"The hyperprior's {name} is {shown(given)}, but it must be a number, a range such as "
            "(0, 1), or a SciPy distribution."
        )
    return np.asarray(ends[0] + (ends[-1] - ends[0]) * levels)


def plain_priors(priors: Mapping[str, Any]) -> Iterator[tuple[float, dict[str, Any]]]:
    """Yield the priors at each node of a Gauss-Legendre rule, with its weight."""
    numbers = {
        (name, letter): getattr(prior, letter)
        for name, prior in priors.items()
        if isinstance(prior, Hyperprior)
        for letter in "ab"
    }
    if (varying := sum(not np.isscalar(x) for x in numbers.values())) >= len(_NODES):
        raise DataError(
            f"{varying} numbers of the hyperpriors vary, but {len(_NODES) - 1} is the most. Give "
            "some parameters a plain bc.Gamma."
        )
    rules = []
    for (_, letter), given in numbers.items():
        nodes, weights = roots_legendre(1 if np.isscalar(given) else _NODES[varying])
        rules.append(
            list(zip(_quantiles(given, letter, (nodes + 1) / 2), weights / 2, strict=True))
        )
    for node in itertools.product(*rules):
        at = {key: value for key, (value, _) in zip(numbers, node, strict=True)}
        gammas = {name: Gamma(at[name, "a"], at[name, "b"]) for name, _ in numbers}
        yield float(np.prod([weight for _, weight in node])), {**priors, **gammas}
