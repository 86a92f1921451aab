"""The plain PyMC model that a fit stands for."""

from __future__ import annotations

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayescens.bayes.arviz_versions import require_distinct, variable_name
from bayescens.bayes.in_pymc.lots import add_effects
from bayescens.bayes.posterior.lot_estimates import rough_posterior, with_all_groups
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
from bayescens.model.conditional import ConditionalLaw
from bayescens.model.scale_form import ScaleLine, line_graphs, owners
from bayescens.model.transform import Transform
from bayescens.support.arguments import Array
from bayescens.support.public_calls import public

_SAME = ScaleLine(1.0, 0.0)


@public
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
        It has a variable for each parameter, and the observed variable "life". A term
        ``(1 | lot)`` on the scale adds the effects "scale:lot", along the dimension "lot".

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
    anchor = likely_point(priors, batch)
    start = start_values(priors, anchor)
    upper_bounds = model.transform.named(model.search_plan.upper_bounds(batch)[:, 0])
    # A coefficient's prior may depend on later ones, and theta's on the shape.
    order = [parameter for parameter in model.definitions if parameter.support is not REAL]
    order.sort(key=lambda parameter: bool(parameter.power_times))
    order += [parameter for parameter in reversed(model.definitions) if parameter.support is REAL]
    order.sort(key=lambda parameter: priors.priors[parameter.name].of_scale)
    start_lines = priors.lines(model.transform.link.forward(np.array(list(start.values()))))
    with pm.Model(coords={"row": range(len(data.count))}, model=None) as built:
        params: dict[str, Tensor] = {}
        for parameter in order:
            prior = priors.priors[parameter.name]
            axis = model.parameters.index(parameter.name)
            site = Site(
                name=variable_name(parameter.name),
                offset=prior._offset(parameter, params),
                start=start[parameter.name],
                start_offset=prior._offset(parameter, start),
                lowest=parameter.support.low,
                highest=upper_bounds[parameter.name],
                line=_line(model.transform, params, axis) if prior.of_scale else _SAME,
                start_line=start_lines.get(axis, _SAME),
            )
            params[parameter.name] = prior._to_pymc(site)
        law = model.at(**params)
        if model.transform.groups:
            effects = add_effects(model, batch, law._arguments, anchor)
            law = ConditionalLaw(model, [*law._arguments, effects])
        CensoredLife("life", law, observed=data, dims="row")
    return built


def _line(transform: Transform, params: dict[str, Tensor], axis: int) -> ScaleLine:
    """Give what takes a parameter to the form "scale", from the variables that it depends on."""
    changed = owners(transform)
    linked = {
        j: parameter.support.link_graph.forward(params[parameter.name])
        for j, parameter in enumerate(transform.definitions)
        if j not in changed
    }
    matrix, shift = transform.centering
    middle = [
        sum((matrix[i, j] * x for j, x in linked.items() if matrix[i, j]), pt.as_tensor(shift[i]))
        for i in transform.core_axes
    ]
    return line_graphs(transform, middle)[axis]


def likely_point(priors: JointPrior, batch: Batch) -> Array:
    """Give the mode under priors of ours like these, with the effects of any lots."""
    standardizer = rough_posterior(priors.compiled(), batch).standardizer
    mode = standardizer(np.zeros(standardizer.mode.shape), np.zeros(1, dtype=int))[0][:, 0]
    mode = np.where(np.isnan(mode), standardizer.mode, mode)
    has_lots = priors.model.transform.groups
    return (with_all_groups(priors.model, batch, mode) if has_lots else mode)[:, 0]


def start_values(priors: JointPrior, point: Array) -> dict[str, float]:
    """Give the parameters at that point, moved to where these priors allow them."""
    model = priors.model
    linked = model.transform.linked(point)
    for j, prior in enumerate(priors.priors.values()):
        if not prior._is_compiled and not np.isfinite(prior._logp(linked[j])):
            linked[j] = prior._center
    return model.transform.named(linked)
