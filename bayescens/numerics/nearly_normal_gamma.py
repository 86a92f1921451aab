"""The log of a gamma variable with shape 1 / skew ** 2, as it nears the normal law at skew 0.

The tail and its inverse are Temme's uniform expansions (DLMF 8.12) in eta, where eta ** 2 / 2 is
exp(x) - 1 - x at x = skew * z. Every function here is a power series near 0, and so is smooth.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache

import pytensor.tensor as pt

from bayescens.compiling.program import Tensor
from bayescens.numerics import normal_tails

# Within these the tail's series, with so many terms for each power of the skew, err by 1e-14.
_LARGEST_SKEW = 0.1
_LARGEST_EXPONENT = 0.7
_TERMS = (19, 16, 13, 10, 6)
LARGEST_SKEW_OF_THE_INVERSE = 0.003
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156)
_FIRST_CORRECTION = (-1 / 3, 1 / 36, 1 / 1620, -7 / 6480, 5 / 18144)
_SECOND_CORRECTION = (-7 / 405, -7 / 2592, 533 / 204120)


def polynomial(coefficients: Sequence[float | Fraction], x: Tensor) -> Tensor:
    """Give the sum of each coefficient times its power of x, the constant first."""
    total = pt.constant(float(coefficients[-1]), dtype="float64")
    for coefficient in reversed(coefficients[:-1]):
        total = pt.constant(float(coefficient), dtype="float64") + x * total
    return total


@cache
def _growth(size: int) -> list[Fraction]:
    """Give the series of (exp(x) - 1) / eta."""
    a = [Fraction(0), Fraction(1)]
    for n in range(2, size + 1):
        a.append((a[n - 1] - sum(j * a[j] * a[n + 1 - j] for j in range(2, n))) / (n + 1))
    return a[1:]


@cache
def _corrections() -> list[list[Fraction]]:
    """Give the series of Temme's c_k."""
    size = _TERMS[0] + 2 * len(_TERMS)
    growth = _growth(size + 1)
    reciprocal = [Fraction(1)]
    for n in range(1, size + 1):
        reciprocal.append(
            -sum((growth[j] * reciprocal[n - j] for j in range(1, n + 1)), Fraction())
        )
    series = [first := reciprocal[1:]]
    for _ in _TERMS[1:]:
        last = series[-1]
        series.append([(n + 2) * last[n + 2] - last[1] * first[n] for n in range(len(last) - 2)])
    return [terms[:kept] for terms, kept in zip(series, _TERMS, strict=True)]


def curvature(x: Tensor) -> Tensor:
    """Give (exp(x) - 1 - x) / x ** 2."""
    is_small = pt.abs(x) < 0.25
    large = pt.switch(is_small, 1.0, x)
    terms = [1 / math.factorial(n) for n in range(2, 14)]
    series = polynomial(terms, pt.switch(is_small, x, 0.0))
    return pt.switch(is_small, series, (pt.exp(large) - 1 - large) / (large * large))


def stirling_error(reciprocal: Tensor) -> Tensor:
    """Give log gamma(a) less Stirling's formula, from 1 / a."""
    is_small = reciprocal < 0.1
    a = 1 / pt.switch(is_small, 1.0, reciprocal)
    direct = pt.gammaln(a) - (a - 0.5) * pt.log(a) + a + normal_tails.log_density(0.0)
    small = pt.switch(is_small, reciprocal, 0.0)
    return pt.switch(is_small, small * polynomial(_STIRLING, small * small), direct)


def applies(z: Tensor, skew: Tensor) -> Tensor:
    """Tell where `log_survival` holds."""
    return (pt.abs(skew) < _LARGEST_SKEW) & (pt.abs(skew * z) < _LARGEST_EXPONENT)


def log_survival(z: Tensor, skew: Tensor) -> Tensor:
    """Give the log of the upper tail."""
    score = z * pt.sqrt(2 * curvature(skew * z))
    total = 0.0
    for terms in reversed(_corrections()):
        total = polynomial(terms, skew * score) + skew * skew * total
    hazard = pt.exp(normal_tails.log_hazard(score))
    return normal_tails.log_survival(score) + pt.log1p(skew * total * hazard)


def quantile(v: Tensor, skew: Tensor) -> Tensor:
    """Give the z at which the cumulative hazard is exp(v)."""
    normal = normal_tails.quantile(v)
    first = polynomial(_FIRST_CORRECTION, skew * normal)
    score = normal + skew * (first + skew * skew * polynomial(_SECOND_CORRECTION, skew * normal))
    return score * (polynomial(_growth(12), skew * score) - skew * score / 2)
