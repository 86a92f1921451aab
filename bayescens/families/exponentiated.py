"""The standard law F(z) = (1 - exp(-exp(z))) ** power, which two families share."""

import pytensor.tensor as pt

from bayescens.compiling.program import Tensor
from bayescens.families.location_scale import LogLocationScale
from bayescens.numerics.tails import complement, log_gumbel_cdf


class Exponentiated(LogLocationScale):
    """The extra parameter is the power."""

    def _standard_logpdf(self, z: Tensor, *extra: Tensor) -> Tensor:
        return extra[0] + z - pt.exp(z) - log_gumbel_cdf(z) + self._standard_logcdf(z, *extra)

    def _standard_logcdf(self, z: Tensor, *extra: Tensor) -> Tensor:
        return -pt.exp(extra[0] + complement(z))

    def _standard_logsf(self, z: Tensor, *extra: Tensor) -> Tensor:
        return log_gumbel_cdf(extra[0] + complement(z))

    def _standard_loghazard(self, z: Tensor, *extra: Tensor) -> Tensor:
        level = pt.exp(z) > pt.maximum(extra[0], 0.0) + 40
        return pt.switch(level, z, super()._standard_loghazard(pt.switch(level, 0.0, z), *extra))

    def _standard_quantile(self, v: Tensor, *extra: Tensor) -> Tensor:
        return complement(complement(v) - extra[0])
