"""The plain PyMC model that a fit stands for."""

from __future__ import annotations

import numpy as np
import pymc as pm

from bayescens.bayes.arviz_versions import require_distinct, variable_name
from bayescens.bayes.posterior import Posterior
from bayescens.bayes.priors.base import Site
from bayescens.bayes.priors.completing import complete_priors
from bayescens.bayes.priors.given import Priors
from bayescens.bayes.priors.joint import JointPrior
from bayescens.bayes.priors.propriety import require_proper
from bayescens.compiling.program import Tensor
from bayescens.data.batch import Batch
from bayescens.data.life_data import LifeData, as_data
from bayescens.families.parameter import REAL
from bayescens.likelihood.censored_life import CensoredLife
from bayescens.model.binding import Stated, as_model, of_data_and_family


@of_data_and_family
def build_model(data: LifeData, family: Stated, priors: Priors | None = None) -> pm.Model:
    """Give the plain PyMC model of a fit, to sample or extend yourself.

    Parameters
    ----------
    priors : dict, optional
        As in `fit`.

    Returns
    -------
    pymc.Model
        It has a variable for each parameter, and the observed variable "life".

    Raises
    ------
    DataError
        If an argument or a prior is not valid.
    EstimationError
        If an improper prior may leave the posterior improper.

    Examples
    --------
    >>> bc.build_model(bc.datasets.load("pumps"), bc.Weibull()).free_RVs
    [shape, scale]
    """
    model = as_model(family, data)
    batch = Batch.from_data(as_data(data))
    priors = complete_priors(model, batch, priors)
    require_proper(model, batch, priors)
    return pymc_model(data, JointPrior.of(model, priors))


def pymc_model(data: LifeData, priors: JointPrior) -> pm.Model:
    """Give the PyMC model of these data."""
    model = priors.model
    require_distinct(model.parameters)
    batch = Batch.from_data(data)
    start = start_values(priors, batch)
    upper_bounds = model.transform.named(model.search_plan.upper_bounds(batch)[:, 0])
    # A coefficient's prior may depend on later ones, and theta's on the shape.
    order = [parameter for parameter in model.definitions if parameter.support is not REAL]
    order.sort(key=lambda parameter: bool(parameter.power_times))
    order += [parameter for parameter in reversed(model.definitions) if parameter.support is REAL]
    with pm.Model(coords={"row": range(len(data.count))}, model=None) as built:
        params: dict[str, Tensor] = {}
        for parameter in order:
            prior = priors.priors[parameter.name]
            site = Site(
                name=variable_name(parameter.name),
                offset=prior.offset(parameter, params),
                start=start[parameter.name],
                start_offset=prior.offset(parameter, start),
                lowest=parameter.support.low,
                highest=upper_bounds[parameter.name],
            )
            params[parameter.name] = prior.to_pymc(site)
        CensoredLife("life", model.at(**params), observed=data, dims="row")
    return built


def start_values(priors: JointPrior, batch: Batch) -> dict[str, float]:
    """Give the mode under priors of ours like these, moved to where these allow it."""
    model = priors.model
    standardizer = Posterior.of(priors.compiled(), batch).standardizer
    mode = standardizer(np.zeros((model.size, 1)), np.zeros(1, dtype=int))[0][:, 0, 0]
    linked = model.transform.linked(np.where(np.isnan(mode), standardizer.mode[:, 0], mode))
    for j, prior in enumerate(priors.priors.values()):
        if not prior.is_compiled and not np.isfinite(prior.logp(linked[j])):
            linked[j] = prior.center
    return model.transform.named(linked)
