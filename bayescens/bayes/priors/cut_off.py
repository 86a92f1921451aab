"""`CutOff`: one of our priors on a parameter whose range is narrower than the prior's own."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayescens.bayes.priors.base import NO_TERMS, CompiledPrior, Prior, Site
from bayescens.compiling.program import Tensor
from bayescens.families.parameter import Support
from bayescens.support.arguments import Array
from bayescens.support.errors import DataError

_DRAWS_FOR_EACH_KEPT = 50
DRAWS_FOR_A_SHARE = 400_000


@dataclass(frozen=True, eq=False, repr=False)
class CutOff(Prior):
    """The `whole` prior is about the parameter's value, and counts only within `support`."""

    whole: CompiledPrior
    _support: Support

    plus = NO_TERMS

    def _logp(self, linked: Array) -> Array:
        return self._log_kernel(linked) + self.whole._log_normalizer

    def _log_kernel(self, linked: Array) -> Array:
        wider = self.whole._support
        relinked = wider.link.forward(self._support.link.back(linked))
        of_the_value = self.whole._log_kernel(relinked) - wider.log_jacobian(relinked)
        return of_the_value + self._support.log_jacobian(linked)

    def _take(self, samples: Array) -> CutOff:
        return CutOff(self.whole._take(samples), self._support)

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        values = self.whole._support.link.back(self.whole._draw(_DRAWS_FOR_EACH_KEPT * size, rng))
        return self._support.link.forward(first_within(self._support, values, size, self))

    def _share_within(self, rng: np.random.Generator) -> float:
        values = self.whole._support.link.back(self.whole._draw(DRAWS_FOR_A_SHARE, rng))
        return share_of(self._support, values)

    @property
    def _proper(self) -> bool:
        return self.whole._proper

    @property
    def _center(self) -> Any:
        with np.errstate(all="ignore"):
            linked = self._support.link.forward(self.whole._support.link.back(self.whole._center))
        return np.where(np.isfinite(linked), linked, 0.0)

    def _to_pymc(self, site: Site) -> Tensor:
        from bayescens.bayes.priors import pymc_variables

        return pymc_variables.truncated(site, self.whole)

    def _to_record(self) -> dict[str, Any]:
        return self.whole._to_record()

    def _compiled(self) -> CutOff:
        return self

    @property
    def _is_compiled(self) -> bool:
        return True

    @property
    def note(self) -> str:  # type: ignore[override]
        return self.whole.note

    @property
    def _columns(self) -> tuple[Any, Any]:
        """The two numbers that the kernel of `whole` takes."""
        return self.whole._columns

    def __repr__(self) -> str:
        return repr(self.whole)


def first_within(support: Support, values: Array, size: int, prior: Prior) -> Array:
    """Give so many of a prior's draws that the parameter can take."""
    values = values[(values > support.low) & (values < support.high)]
    if len(values) < size:
        raise DataError(
            f"The prior {prior!r} lies mostly below zero, or out of range, but the parameter "
            f"is {support.rule}. Use a prior on such values."
        )
    return np.asarray(values[:size], dtype=float)


def share_of(support: Support, values: Array) -> float:
    """Give the share of the values that the parameter can take, or that underflowed to an end."""
    return float(np.mean((values >= support.low) & (values <= support.high)))
