"""A full set of priors: those that the user gave, and the defaults for the rest."""

from typing import Any

from bayescens.bayes.priors.defaults import default_priors
from bayescens.bayes.priors.given import Priors, checked_priors
from bayescens.bayes.priors.joint import JointPrior
from bayescens.data.batch import Batch
from bayescens.model.model import Model
from bayescens.support.errors import DataError, EstimationError


def priors_for_samples(model: Model, batch: Batch, given: Priors) -> JointPrior:
    """Give the checked priors `given`, and each sample's own defaults."""
    defaults = default_priors(model, batch) if len(given) < model.size else {}
    return JointPrior.of(model, {**defaults, **given})


def complete_priors(model: Model, batch: Batch, priors: Priors | None) -> dict[str, Any]:
    """Give a prior for every parameter of one sample."""
    given = checked_priors(model, priors)
    missing = [name for name in model.parameters if name not in given]
    defaults = default_priors(model, batch) if missing else {}
    try:
        chosen = {name: defaults[name]._of_first_sample() for name in missing}
    except DataError:
        chosen = {}
    if missing and not (chosen and all(prior._proper for prior in chosen.values())):
        raise EstimationError(
            f"{model!r} has no MLE for these data, from which to size a default prior. "
            f"Give priors for {' and '.join(missing)}."
        )
    return {name: (given | chosen)[name] for name in model.parameters}
