"""Each family at typical values, with its cumulative hazard in mpmath and its twin in SciPy."""

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import bayescens as bc


class _MarshallOlkin(stats.rv_continuous):
    def _sf(self, x, tilt, shape):
        w = np.exp(-(x**shape))
        return tilt * w / (1 - (1 - tilt) * w)

    def _cdf(self, x, tilt, shape):
        return 1 - self._sf(x, tilt, shape)

    def _pdf(self, x, tilt, shape):
        w = np.exp(-(x**shape))
        return tilt * shape * x ** (shape - 1) * w / (1 - (1 - tilt) * w) ** 2

    def _ppf(self, p, tilt, shape):
        return np.log1p(tilt * p / (1 - p)) ** (1 / shape)


def _other_tail(log_p):
    """log(1 - p), at any precision."""
    return mp.log1p(-mp.exp(log_p)) if log_p < -1 else mp.log(-mp.expm1(log_p))


def _normal_logsf(z):
    return mp.log(mp.ncdf(-z)) if z > 0 else mp.log1p(-mp.ncdf(z))


def _gamma_logsf(x, shape):
    if x < 300:
        with mp.extradps(140):  # for the cancellation, and far quicker than mpmath's upper tail
            series = mp.hyp1f1(1, shape + 1, x)
            return mp.log1p(-(x**shape) * mp.exp(-x) * series / mp.gamma(shape + 1))
    return mp.log(mp.gammainc(shape, x, mp.inf, regularized=True))


def generalized_gamma_hazard(x, skew, shape, scale):
    a = skew**-2
    log_upper = _gamma_logsf(a * (x / scale) ** (skew * shape), a)
    return -log_upper if skew > 0 else -_other_tail(log_upper)


def _generalized_gamma(skew, shape, scale):
    return stats.gengamma(skew**-2, skew * shape, scale=scale * (skew**2) ** (1 / skew / shape))


def _inverse_gaussian_hazard(x, shape, mean):
    with mp.extradps(60):
        a, b = (mp.sqrt(shape / x) * (x / mean + sign) for sign in (-1, 1))
        second = mp.exp(2 * shape / mean) * mp.ncdf(-b)
        return -mp.log(mp.ncdf(-a) - second) if a > 0 else -mp.log1p(-mp.ncdf(a) - second)


def _inverse_gaussian(shape, scale):
    return stats.invgauss(scale / shape, scale=shape)


# By name: the parameters, -log S(x) in mpmath, and SciPy's family with its shape arguments.
TABLE = {
    "InverseWeibull": (
        {"shape": 2.5, "scale": 3.0},
        lambda x, shape, scale: -_other_tail(-((x / scale) ** -shape)),
        (stats.invweibull, lambda p: [p["shape"]]),
    ),
    "Weibull": (
        {"shape": 1.7, "scale": 3.0},
        lambda x, shape, scale: (x / scale) ** shape,
        (stats.weibull_min, lambda p: [p["shape"]]),
    ),
    "MarshallOlkinWeibull": (
        {"tilt": 4.0, "shape": 1.3, "scale": 2.0},
        lambda x, tilt, shape, scale: mp.log1p(mp.expm1((x / scale) ** shape) / tilt),
        (_MarshallOlkin(a=0), lambda p: [p["tilt"], p["shape"]]),
    ),
    "Exponential": ({"scale": 3.0}, lambda x, scale: x / scale, (stats.expon, lambda p: [])),
    "LogNormal": (
        {"shape": 1.6, "scale": 3.0},
        lambda x, shape, scale: -_normal_logsf(shape * mp.log(x / scale)),
        (stats.lognorm, lambda p: [1 / p["shape"]]),
    ),
    "LogLogistic": (
        {"shape": 3.0, "scale": 3.0},
        lambda x, shape, scale: mp.log1p((x / scale) ** shape),
        (stats.fisk, lambda p: [p["shape"]]),
    ),
    "BurrXII": (
        {"tail": 1.4, "shape": 2.5, "scale": 3.5},
        lambda x, tail, shape, scale: tail * mp.log1p((x / scale) ** shape),
        (stats.burr12, lambda p: [p["shape"], p["tail"]]),
    ),
    "Gompertz": (
        {"shape": 0.15, "scale": 1.7},
        lambda x, shape, scale: shape * mp.expm1(x / scale),
        (stats.gompertz, lambda p: [p["shape"]]),
    ),
    "GammaLife": (
        {"shape": 2.5, "scale": 1.3},
        lambda x, shape, scale: -_gamma_logsf(x / scale, shape),
        (stats.gamma, lambda p: [p["shape"]]),
    ),
    "GeneralizedExponential": (
        {"shape": 2.5, "scale": 2.0},
        lambda x, shape, scale: -_other_tail(shape * _other_tail(-x / scale)),
        (stats.exponweib, lambda p: [p["shape"], 1.0]),
    ),
    "ExponentiatedWeibull": (
        {"power": 2.0, "shape": 1.3, "scale": 2.2},
        lambda x, power, shape, scale: -_other_tail(power * _other_tail(-((x / scale) ** shape))),
        (stats.exponweib, lambda p: [p["power"], p["shape"]]),
    ),
    "BirnbaumSaunders": (
        {"shape": 0.6, "scale": 3.0},
        lambda x, shape, scale: -_normal_logsf((mp.sqrt(x / scale) - mp.sqrt(scale / x)) / shape),
        (stats.fatiguelife, lambda p: [p["shape"]]),
    ),
    "GeneralizedGamma": (
        {"skew": 0.6, "shape": 1.7, "scale": 3.0},
        generalized_gamma_hazard,
        (_generalized_gamma, lambda p: [p["skew"], p["shape"]]),
    ),
    "InverseGaussian": (
        {"shape": 9.0, "mean": 3.4},
        _inverse_gaussian_hazard,
        (_inverse_gaussian, lambda p: [p["shape"]]),
    ),
}
NAMES = list(TABLE)


def marks_for(name, is_slow=True):
    """The generalized gamma compiles for minutes, so CI gives it only its own file."""
    exhaustive = [pytest.mark.exhaustive] if name == "GeneralizedGamma" else []
    return [pytest.mark.slow, *exhaustive] if is_slow else []


def in_a_wide_battery(name):
    """CI runs such a battery only for the Weibull's kin."""
    return [] if "Weibull" in name else [pytest.mark.exhaustive]


def _slow_for(*slow):
    return [pytest.param(name, marks=marks_for(name, name in slow)) for name in NAMES]


# Their formulas take the longest to compile and to run.
COSTLIEST = ("ExponentiatedWeibull", "BirnbaumSaunders", "GeneralizedGamma", "InverseGaussian")
COSTLY = ("BurrXII", "Gompertz", "GammaLife", "GeneralizedExponential", *COSTLIEST)
COSTLY_ARE_SLOW = _slow_for(*COSTLY)
SCANNED_ARE_SLOW = _slow_for(*COSTLY, "MarshallOlkinWeibull")


def law(name):
    return getattr(bc, name)().at(**TABLE[name][0])


def scale_of(name):
    """Name the parameter that stands for a family's scale."""
    return list(TABLE[name][0])[-1]


def scipy_twin(name, params=None):
    params = params or TABLE[name][0]
    family, shapes = TABLE[name][2]
    return family(*shapes(params), scale=params[scale_of(name)])


def scipy_loglik(name, params, data):
    twin, lower, upper = scipy_twin(name, params), data.lower, data.upper
    with np.errstate(divide="ignore"):
        rows = np.where(lower == upper, twin.logpdf(lower), np.log(twin.sf(lower) - twin.sf(upper)))
    seen = twin.sf(data.left_truncation) - twin.sf(data.right_truncation)
    return (rows - np.log(seen)) @ data.count


class UserInverseWeibull(bc.CustomFamily):
    parameters = ("shape", "scale")

    def logcdf(self, x, shape, scale):
        return -((x / scale) ** -shape)


# One of each scheme, sized for lives of about 3.
SCHEMES = [
    bc.Complete(25),
    bc.TypeI(40, 3.5),
    bc.TypeII(40, 25),
    bc.Progressive("5, 0*10, 3, 0*12, 4"),
    bc.FirstFailure(25, 3),
    bc.ProgressiveFirstFailure("4, 0*23, 2", 2),
    bc.GeneralProgressive("1*24, 6", 4),
    bc.ProgressiveHybrid("1*24, 6", 3.4),
    bc.GeneralizedProgressiveHybrid("1*24, 6", 3.0, 18),
    bc.GeneralizedProgressiveHybrid("1*24, 6", 2.5, 22, remove_after_limit=False),
    bc.Hybrid(40, 22, 3.4),
    bc.Hybrid(40, 22, 3.4, "last"),
    bc.AdaptiveProgressive("1*24, 6", 2.5),
    bc.ProgressiveTypeI(50, [2.0, 3.0, 5.0], [6, 14]),
    bc.ProgressiveInterval(90, [1.8, 2.5, 3.5, 5.0, 7.0], [4, 4, 4, 4]),
    bc.Records(12, "lower"),
    bc.Records(12, "upper"),
    bc.AdaptiveProgressive("1*24, 6", 2.5, stop_at=3.6),
    bc.UnifiedHybrid(40, (20, 23), (3.0, 3.5)),
    bc.RandomRemovals(40, 25, 0.1),
]


def label(value):
    return type(value).__name__


class LinearRate(bc.CustomFamily):
    parameters = ("a", "b")

    def logsf(self, x, a, b):
        return -a * x - b * x * x / 2


class UserThetaWeibull(bc.CustomFamily):
    parameters = ("theta", "shape")

    def logsf(self, x, theta, shape):
        return -theta * x**shape
