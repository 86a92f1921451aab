"""What a sampler is told, and what it gives back."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from bayescens.search.newton import Optimum
from bayescens.support.arguments import Array

# ArviZ's name for each of nutpie's statistics.
NUTPIE_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
    "logp": "lp",
}
LOGLIK = "loglik"
"""A statistic that a sampler may add: each draw's log-likelihood, where that is slow to compute."""


class Settings(NamedTuple):
    """How to sample."""

    draws: int
    tune: int
    chains: int
    seed: int
    target_accept: float
    progressbar: bool
    pymc_options: Mapping[str, Any] | None = None
    """With these, PyMC samples, and gets them as arguments."""
    funnel: float = 1.0
    """How much of the funnel the standardizing map undoes."""
    brief_tune: int | None = None
    """A shorter warm-up to try first. Its run is kept only if the diagnostics find nothing."""


class Chains(NamedTuple):
    """Coordinates with the axes (coordinate, chain, draw), and the sampler's statistics."""

    points: Array
    statistics: dict[str, Array]
    modes: Sequence[Optimum] = ()
    """The posterior's, if they are at hand from before the run."""
