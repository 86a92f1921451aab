"""`CutOff`: one of our priors on a parameter whose range is narrower than the prior's own."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayescens.bayes.priors.base import NO_TERMS, CompiledPrior, Prior, Site
from bayescens.compiling.program import Tensor
from bayescens.data.checks import Array
from bayescens.data.errors import DataError
from bayescens.families.parameter import Support

_DRAWS_FOR_EACH_KEPT = 50
DRAWS_FOR_A_SHARE = 400_000


@dataclass(frozen=True, eq=False, repr=False)
class CutOff(Prior):
    """The `whole` prior is about the parameter's value, and counts only within `support`."""

    whole: CompiledPrior
    support: Support

    plus = NO_TERMS

    def logp(self, linked: Array) -> Array:
        return self.log_kernel(linked) + self.whole.log_normalizer

    def log_kernel(self, linked: Array) -> Array:
        wider = self.whole.support
        relinked = wider.link.forward(self.support.link.back(linked))
        of_the_value = self.whole.log_kernel(relinked) - wider.log_jacobian(relinked)
        return of_the_value + self.support.log_jacobian(linked)

    def take(self, samples: Array) -> CutOff:
        return CutOff(self.whole.take(samples), self.support)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        values = self.whole.support.link.back(self.whole.draw(_DRAWS_FOR_EACH_KEPT * size, rng))
        return self.support.link.forward(first_within(self.support, values, size, self))

    def share_within(self, rng: np.random.Generator) -> float:
        values = self.whole.support.link.back(self.whole.draw(DRAWS_FOR_A_SHARE, rng))
        return share_of(self.support, values)

    @property
    def proper(self) -> bool:
        return self.whole.proper

    @property
    def center(self) -> Any:
        with np.errstate(all="ignore"):
            linked = self.support.link.forward(self.whole.support.link.back(self.whole.center))
        return np.where(np.isfinite(linked), linked, 0.0)

    def to_pymc(self, site: Site) -> Tensor:
        from bayescens.bayes.priors import pymc_variables

        return pymc_variables.truncated(site, self.whole)

    def to_record(self) -> dict[str, Any]:
        return self.whole.to_record()

    def compiled(self) -> CutOff:
        return self

    @property
    def is_compiled(self) -> bool:
        return True

    @property
    def note(self) -> str:  # type: ignore[override]
        return self.whole.note

    @property
    def columns(self) -> tuple[Any, Any]:
        """The two numbers that the kernel of `whole` takes."""
        return self.whole.columns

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
