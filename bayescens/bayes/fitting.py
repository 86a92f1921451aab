"""`fit`: from data, a model and priors to a sampled posterior."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from bayescens.bayes.arviz_versions import require_distinct
from bayescens.bayes.draws import Draws
from bayescens.bayes.fit import Fit
from bayescens.bayes.priors.completing import complete_priors
from bayescens.bayes.priors.given import Priors
from bayescens.bayes.priors.joint import JointPrior
from bayescens.bayes.priors.propriety import require_proper
from bayescens.bayes.sampling import draw as sampling
from bayescens.bayes.sampling import nuts
from bayescens.bayes.sampling.settings import Settings
from bayescens.data.batch import Batch
from bayescens.data.checks import Seed, as_choice, as_probability, as_runs, as_seed
from bayescens.data.errors import DataError, warn
from bayescens.data.life_data import LifeData, as_data
from bayescens.data.memory import require_memory
from bayescens.model.base import Model
from bayescens.model.binding import Stated, as_model, of_data_and_family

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
# These would change what ``pm.sample`` returns.
_NOT_PASSED_ON = ("model", "return_inferencedata", "discard_tuned_samples", "var_names")


@of_data_and_family
def fit(
    data: LifeData,
    family: Stated,
    priors: Priors | None = None,
    draws: int = 1000,
    chains: int = 4,
    random_seed: Seed = None,
    progressbar: bool = True,
    *,
    tune: int | None = None,
    target_accept: float | None = None,
    sampler: str = "auto",
    **pymc_options: Any,
) -> Fit:
    """Sample the posterior with NUTS.

    Parameters
    ----------
    priors : dict, optional
        By parameter name: a `Gamma`, a `Normal` for a coefficient, a `Beta` for a fraction, or a
        ``pm.X.dist(...)``. The other parameters get weak priors.
    draws : int, default 1000
        The number of draws in each chain.
    chains : int, default 4
        The number of chains.
    random_seed : int or Generator, optional
        It decides the draws, and the predictions and checks made from them.
    progressbar : bool, default True
        Whether to show progress.
    tune : int, optional
        The warm-up draws in each chain. By default 500, and 1,000 where PyMC samples. With many
        failures 150 are tried first, and kept if the diagnostics find nothing.
    target_accept : float, optional
        The sampler's rate of acceptance. By default 0.8, and a run with divergences is repeated
        with ever smaller steps.
    sampler : {"auto", "pymc"}, default "auto"
        "auto" runs nutpie on the compiled likelihood if no prior is PyMC's, and PyMC otherwise.
        "pymc" always samples ``fit.model`` with ``pm.sample``.
    **pymc_options
        With ``sampler="pymc"``, arguments for ``pm.sample``, such as `cores`, `nuts_sampler`,
        `init` and `initvals`.

    Returns
    -------
    Fit
        Ask it for intervals, quantiles, predictions and checks.

    Raises
    ------
    DataError
        If an argument or a prior is not valid, or the draws would not fit in memory.
    EstimationError
        If an improper prior may leave the posterior improper, or no mode of it is found.

    Warns
    -----
    InferenceWarning
        On divergences, R-hat above 1.01, a low effective sample size, or data that leave the
        answer to the prior.

    Examples
    --------
    >>> priors = {"shape": bc.Gamma.from_interval(2, 5)}
    >>> fit = bc.fit(bc.datasets.load("flood"), bc.Weibull(), priors, random_seed=1)
    >>> fit.quantile(0.5)["estimate"].round(1).item()
    0.4
    """
    by_pymc = as_choice(sampler, ("auto", "pymc"), "sampler") == "pymc"
    for name in pymc_options:
        if not by_pymc:
            nearest = get_close_matches(name, inspect.signature(fit).parameters, n=1, cutoff=0.5)
            raise DataError(
                f"fit has no argument {name}. {f'Did you mean {nearest[0]}? ' if nearest else ''}"
                'If it is one of pm.sample, add sampler="pymc".'
            )
        if name in _NOT_PASSED_ON:
            raise DataError(f"fit sets {name} itself. For that, call pm.sample on bc.build_model.")
    result = quiet_fit(
        data,
        as_model(family, data),
        priors,
        draws,
        chains,
        random_seed,
        progressbar,
        tune,
        target_accept,
        pymc_options if by_pymc else None,
    )
    for note in result.notes:
        warn(note)
    return result


def quiet_fit(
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
) -> Fit:
    """Fit, leaving any cautions in the result's `notes`."""
    batch = Batch.from_data(as_data(data))
    model.search_plan.doubts(batch)  # which refuses data that are impossible under it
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
    found, diagnostics = sampling.draw(data, joint, settings, target_accept is None)
    return Fit(Draws(data, model, priors, settings.seed, found), diagnostics)
