"""Whether the chains can be trusted, in plain words."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from bayescens.bayes.arviz_versions import az
from bayescens.bayes.sampling.effective_size import effective_size, halves
from bayescens.support.arguments import Array
from bayescens.support.notes import Note

_MOST_R_HAT = 1.01
_LEAST_ESS = 400
_TAILS = np.array([0.05, 0.95])


def _normal_scores(values: Array) -> Array:
    """Replace each value by the normal quantile of its rank. Ties share their mean rank."""
    _, which, ties = np.unique(values, return_inverse=True, return_counts=True)
    twice_the_rank = 2 * np.cumsum(ties) - (ties - 1)
    return _scores_of_half_ranks(values.size)[twice_the_rank][which].reshape(values.shape)


@lru_cache(maxsize=1)
def _scores_of_half_ranks(size: int) -> Array:
    return ndtri((np.arange(2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))


def _quantiles(values: Array, shares: float | Array) -> Array:
    """Do as ``np.quantile`` does. Its overhead is several times that of this sort."""
    positions = np.arange(values.size)
    return np.interp(shares * positions[-1], positions, np.sort(values, axis=None))


@dataclass(frozen=True)
class Diagnostics:
    """Whether the sampler can be trusted, from ``fit.diagnostics``.

    They show whether the computation worked, and not whether the law suits the data.

    Attributes
    ----------
    status : str
        "converged", or the worst trouble in a few words.
    problems : list of str
        What is wrong, and what to do about it. It is empty if all is well.
    divergences : int
        The number of steps at which the sampler lost its way. There should be none.
    r_hat : dict
        By parameter, how far the chains disagree. At most 1.01 is good.
    ess_bulk : dict
        By parameter, the effective number of draws for the middle. At least 400 is good.
    ess_tail : dict
        The same for the tails, on which the intervals rest.
    """

    divergences: int
    r_hat: dict[str, float]
    ess_bulk: dict[str, float]
    ess_tail: dict[str, float]

    @classmethod
    def _of(cls, draws: dict[str, Array], diverging: Array) -> Diagnostics:
        """Diagnose draws with the axes (chain, draw)."""
        r_hat = {}
        ess_bulk = {}
        ess_tail = {}
        # These are ArviZ's defaults. It would rank the draws afresh for each, and far more slowly.
        with np.errstate(all="ignore"):
            for name, chains in draws.items():
                split = halves(chains)
                scores = _normal_scores(split)
                folded = _normal_scores(np.abs(split - _quantiles(split, 0.5)))
                tails = [1.0 * (split <= end) for end in _quantiles(chains, _TAILS)]
                r_hat[name] = max(float(az.rhat(x, method="identity")) for x in (scores, folded))
                ess_bulk[name] = effective_size(scores)
                ess_tail[name] = min(map(effective_size, tails))
        return cls(int(diverging.sum()), r_hat, ess_bulk, ess_tail)

    @property
    def _mixed(self) -> bool:
        """Whether the chains agree well enough for one replication of a study."""
        return not self.divergences and all(x <= 1.05 for x in self.r_hat.values())

    @property
    def status(self) -> str:
        """The worst trouble in a few words, or "converged"."""
        if not all(x <= _MOST_R_HAT for x in self.r_hat.values()):
            return "did not mix"
        if self.divergences:
            return f"{self.divergences} divergence{'s' * (self.divergences > 1)}"
        return "too few effective draws" if self.problems else "converged"

    @property
    def problems(self) -> list[Note]:
        """What is wrong, and what to do about it."""
        found = []
        if self.divergences:
            found.append(
                Note(
                    "divergences",
                    f"The sampler had {self.divergences} divergences, so it may have missed part "
                    "of the posterior.",
                    "More informative priors usually cure this.",
                )
            )
        if apart := [f"{n} ({x:.3f})" for n, x in self.r_hat.items() if not x <= _MOST_R_HAT]:
            found.append(
                Note(
                    "chains-did-not-mix",
                    f"The chains did not mix: R-hat is above {_MOST_R_HAT} for "
                    f"{', '.join(apart)}. Do not rely on this posterior.",
                    "Take more draws, or use more informative priors.",
                )
            )
        ess = {name: np.minimum(x, self.ess_tail[name]) for name, x in self.ess_bulk.items()}
        if few := [f"{name} ({x:.0f})" for name, x in ess.items() if not x >= _LEAST_ESS]:
            found.append(
                Note(
                    "few-draws",
                    f"The effective sample size (ESS) is below {_LEAST_ESS} for {', '.join(few)}, "
                    "so the intervals are imprecise.",
                    "Take more draws.",
                )
            )
        return found
