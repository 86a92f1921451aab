"""From the arguments of a fit to its draws."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bayescens.bayes.arviz_versions import require_distinct
from bayescens.bayes.draws import Draws
from bayescens.bayes.priors.completing import complete_priors
from bayescens.bayes.priors.given import Priors
from bayescens.bayes.priors.joint import JointPrior
from bayescens.bayes.priors.propriety import require_proper
from bayescens.bayes.sampling import draw as sampling
from bayescens.bayes.sampling import nuts
from bayescens.bayes.sampling.diagnostics import Diagnostics
from bayescens.bayes.sampling.settings import Settings
from bayescens.data.batch import Batch
from bayescens.data.life_data import LifeData, as_data
from bayescens.model.model import Model
from bayescens.support.arguments import Seed, as_probability, as_runs, as_seed
from bayescens.support.memory import require_memory

_MOST_CHAINS = 1_000
_BYTES_TO_A_DRAW = 300
_BYTES_TO_A_VALUE = 50
_TUNE = 500
# One law with this many failures for each parameter has a posterior that is nearly normal. Once it
# is standardized, the sampler has little more than its step to learn.
_BRIEF_TUNE = 150
_FAILURES_FOR_BRIEF_TUNE = 8
# PyMC works in the log parameters, which are not standardized, so it has more to learn.
_TUNE_IN_PYMC = 1000


def sampled(
    data: LifeData,
    model: Model,
    priors: Priors | None = None,
    draws: int = 1000,
    chains: int = 4,
    random_seed: Seed = None,
    progressbar: bool = False,
    tune: int | None = None,
    target_accept: float | None = None,
    pymc_options: Mapping[str, Any] | None = None,
) -> tuple[Draws, Diagnostics]:
    """Check the arguments of `fit`, complete the priors, and draw."""
    batch = Batch.from_data(as_data(data))
    model.search_plan.check_data(batch)  # which refuses data that are impossible under it
    require_distinct(model.parameters)
    priors = complete_priors(model, batch, priors)
    require_proper(model, batch, priors)
    joint = JointPrior.of(model, priors)
    if pymc_options is None and not (joint.is_compiled and nuts.is_usable()):
        pymc_options = {}
    is_easy = (
        tune is None
        and pymc_options is None
        and not (model.search_plan.scanned or model.search_plan.inner or model.transform.groups)
        and model.search_plan.failures_to_a_parameter(batch) >= _FAILURES_FOR_BRIEF_TUNE
    )
    if tune is None:
        tune = _TUNE if pymc_options is None else _TUNE_IN_PYMC
    settings = Settings(
        as_runs(draws, "draws", least=10),
        as_runs(tune, "tune", least=20),
        as_runs(chains, "chains", most=_MOST_CHAINS),
        as_seed(random_seed),
        0.8 if target_accept is None else as_probability(target_accept, "target_accept"),
        bool(progressbar),
        pymc_options,
        brief_tune=_BRIEF_TUNE if is_easy else None,
    )
    steps = settings.chains * (settings.draws + settings.tune)
    require_memory(
        steps * (_BYTES_TO_A_DRAW + _BYTES_TO_A_VALUE * model.transform.size_with_effects),
        f"A run of {steps:,} draws, tuning included,",
        "Lower draws, tune or chains.",
    )
    found, diagnostics = sampling.draw(data, batch, joint, settings, target_accept is None)
    result = Draws(data, model, priors, settings.seed, found)
    vars(result)["batch"] = batch  # which has its likelihood by now
    return result, diagnostics
