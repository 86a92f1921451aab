"""`fit`: from data, a model and priors to a sampled posterior."""

from __future__ import annotations

import inspect
from difflib import get_close_matches
from typing import Any

from bayescens.bayes.drawing import sampled
from bayescens.bayes.fit import Fit
from bayescens.bayes.priors.given import Priors
from bayescens.bayes.uncertainty import FromPosterior
from bayescens.data.life_data import LifeData
from bayescens.model.binding import Stated, as_model, of_data_and_family
from bayescens.model.model import Model
from bayescens.support.arguments import Seed, as_choice
from bayescens.support.errors import DataError
from bayescens.support.idle_options import refuse_idle
from bayescens.support.public_calls import public

# These would change what ``pm.sample`` returns.
_NOT_PASSED_ON = ("model", "return_inferencedata", "discard_tuned_samples", "var_names")


@public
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
    if "step" in pymc_options:
        refuse_idle("step has its own", "give it to that step", target_accept=target_accept)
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
    return result._warned()


def quiet_fit(data: LifeData, model: Model, *arguments: Any, **options: Any) -> Fit:
    """Fit, leaving any cautions in the result's `notes`."""
    return Fit(FromPosterior(*sampled(data, model, *arguments, **options)))
