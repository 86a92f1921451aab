"""Each built-in family as a user would write it."""

import pytensor.tensor as pt

import bayescens as bc
from tests.laws import UserInverseWeibull


class Weibull(bc.CustomFamily):
    parameters = ("shape", "scale")

    def logsf(self, x, shape, scale):
        return -((x / scale) ** shape)


class Exponential(bc.CustomFamily):
    parameters = ("scale",)

    def logsf(self, x, scale):
        return -x / scale


class LogNormal(bc.CustomFamily):
    parameters = ("shape", "scale")

    def logsf(self, x, shape, scale):
        return pt.log(pt.erfc(shape * pt.log(x / scale) / 2**0.5) / 2)


class LogLogistic(bc.CustomFamily):
    parameters = ("shape", "scale")

    def logsf(self, x, shape, scale):
        return -pt.log1p((x / scale) ** shape)


class MarshallOlkinWeibull(bc.CustomFamily):
    parameters = ("tilt", "shape", "scale")

    def logsf(self, x, tilt, shape, scale):
        return -pt.log1p(pt.expm1((x / scale) ** shape) / tilt)


class BurrXII(bc.CustomFamily):
    parameters = ("tail", "shape", "scale")

    def logsf(self, x, tail, shape, scale):
        return -tail * pt.log1p((x / scale) ** shape)


class Gompertz(bc.CustomFamily):
    parameters = ("shape", "scale")

    def logsf(self, x, shape, scale):
        return -shape * pt.expm1(x / scale)


class GammaLife(bc.CustomFamily):
    parameters = ("shape", "scale")

    def logsf(self, x, shape, scale):
        return pt.log(pt.gammaincc(shape, x / scale))


class GeneralizedExponential(bc.CustomFamily):
    parameters = ("shape", "scale")

    def logcdf(self, x, shape, scale):
        return shape * pt.log1mexp(-x / scale)


class ExponentiatedWeibull(bc.CustomFamily):
    parameters = ("power", "shape", "scale")

    def logcdf(self, x, power, shape, scale):
        return power * pt.log1mexp(-((x / scale) ** shape))


class BirnbaumSaunders(bc.CustomFamily):
    parameters = ("shape", "scale")

    def logsf(self, x, shape, scale):
        z = (pt.sqrt(x / scale) - pt.sqrt(scale / x)) / shape
        return pt.log(pt.erfc(z / 2**0.5) / 2)


class InverseGaussian(bc.CustomFamily):
    parameters = ("shape", "mean")

    def logsf(self, x, shape, mean):
        a, b = (pt.sqrt(shape / x / 2) * (x / mean + sign) for sign in (-1, 1))
        return pt.log((pt.erfc(a) - pt.exp(-a * a) * pt.erfcx(b)) / 2)


InverseWeibull = UserInverseWeibull
