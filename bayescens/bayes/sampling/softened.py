"""Sampling where the time's weak prior ends in a wall that NUTS cannot get along.

With rare failures the log scale has a tail a hundred units long, and a gamma prior cuts it off
within one. So the chains run under a prior that falls off gently there. Each draw is then kept with
the ratio of the true prior to the gentle one, which is at most 1. What is left has exactly the
true posterior as its law.
"""

import numpy as np

from bayescens.bayes.posterior.density import Posterior
from bayescens.bayes.priors.gamma import Gamma
from bayescens.bayes.priors.joint import JointPrior
from bayescens.bayes.sampling import condensed
from bayescens.bayes.sampling.settings import Chains, Settings
from bayescens.compiling.program import Tensor
from bayescens.compiling.running import evaluate
from bayescens.data.batch import Batch
from bayescens.families.parameter import Role

# A prior with a larger `a` is no wall, but a hill.
_WEAK = 0.1
_DRAWS_FOR_EACH_KEPT = 1.5


def _log_chance(_: None, *inputs: Tensor) -> Tensor:
    return Gamma._kernel(*inputs) - Gamma._softened_kernel(*inputs)


def sample(priors: JointPrior, batch: Batch, settings: Settings) -> Chains | None:
    """Give draws from the true posterior, or None where there is no such wall."""
    axis = priors.model.transform.axis(Role.LOCATION)
    if axis is None or priors.model.transform.groups:
        return None
    prior = priors.priors[priors.model.parameters[axis]]
    if not isinstance(prior, Gamma) or not prior._proper or prior.a > _WEAK:
        return None
    posterior = Posterior.of(priors, batch, softened=True)
    if not posterior.standardizer.exists[0]:
        return None
    longer = int(_DRAWS_FOR_EACH_KEPT * settings.draws) + 20
    found = condensed.sample(posterior, settings._replace(draws=longer))
    linked = priors.arguments(found.points)[axis]
    chance = np.exp(evaluate(_log_chance, None, linked, *prior._columns)[0])
    is_kept = np.random.default_rng([settings.seed, 2]).random(chance.shape) < chance
    if is_kept.sum(axis=1).min() < settings.draws:
        return None
    kept = np.array([np.flatnonzero(chain)[: settings.draws] for chain in is_kept])
    statistics = {name: np.take_along_axis(x, kept, 1) for name, x in found.statistics.items()}
    # A divergence on the way to a draw that was dropped still counts.
    so_far = np.take_along_axis(np.cumsum(found.statistics["diverging"], axis=1), kept, 1)
    statistics["diverging"] = np.diff(so_far, axis=1, prepend=0) > 0
    return Chains(np.take_along_axis(found.points, kept[None], 2), statistics)
