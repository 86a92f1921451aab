"""The default priors under which a study checkpoint of format 1 resumes. They never change.

Its finished blocks were computed under these, so the rest must be too. That holds for the parts
that they share with `defaults` as well.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from bayescens.bayes.priors.base import GUESS, MILD, WEAK, CompiledPrior
from bayescens.bayes.priors.beta import Beta
from bayescens.bayes.priors.defaults import later_terms, tail_weight
from bayescens.bayes.priors.gamma import Gamma
from bayescens.bayes.priors.normal import Normal
from bayescens.bayes.priors.pilot import longer_than_seen
from bayescens.bayes.standardizer import Standardizer
from bayescens.classical.estimator import Estimator
from bayescens.classical.fitted import Fitted
from bayescens.classical.search import first_guess
from bayescens.classical.solution import Solution, Status, screen
from bayescens.data.batch import Batch
from bayescens.data.checks import Array
from bayescens.families.custom import without_roles
from bayescens.families.nesting import rebuilt
from bayescens.families.parameter import REAL, UNIT, Parameter, Role
from bayescens.likelihood.log_likelihood import log_likelihood
from bayescens.likelihood.newton import maximize, pulled
from bayescens.model.base import Model
from bayescens.model.search_plan import SearchPlan
from bayescens.results.quantities import Quantity

# Nearly flat in the log of the slope, under which credible intervals are close to exact ones.
_SLOPE_A = 0.1
# The slope's prior then reaches at least to 10 ** 3, and a power of ten beyond the estimate.
_SLOPE_DECADES = 3
# A flat prior on a rare fraction would put nearly all its weight far above the data.
_FRACTION_A = 0.1
# Gamma(2, 1) keeps a shape near the exponential law's, where the data cannot place it.
_MILD_A = 2.0
_MILD_B = 1.0
# An extra parameter whose logarithm may be above this is close to the family's limit.
_NEAR_THE_LIMIT = 3.0


# A coefficient's prior lets one standard deviation of its column multiply a time by about e ** 10,
# and anything else by e ** 2.5.
_TIME_SIGMA = 10.0
_OTHER_SIGMA = 2.5


def format_1_priors(model: Model, batch: Batch) -> dict[str, CompiledPrior]:
    """Give each parameter's default prior."""
    if model.family.inner_families:
        return _part_by_part(model, batch)
    # Where a parameter's unit is a varying power of time, its prior is sized on the scale.
    definitions = model.definitions
    has_a_varying_unit = any(parameter.power_times for parameter in definitions)
    sized = Model(model.transform.default_form) if has_a_varying_unit else model
    pilot, held = _pilot(sized, batch)
    centered = Quantity(pd.Index(model.parameters), _by_entry(sized), takes="points")
    values = pilot.linked(centered).T
    spreads = pilot.standard_error(centered).T
    logs = dict(zip(model.parameters, values, strict=True))
    has_no_mle = ~np.isfinite(values.sum(axis=0) + spreads.sum(axis=0))
    note = np.where(has_no_mle, GUESS, WEAK).astype(object)
    priors: dict[str, CompiledPrior] = {}
    prior: CompiledPrior
    for j, parameter in enumerate(definitions):
        name = parameter.name
        if parameter.support is REAL:
            prior = _on_a_coefficient(model, batch, j, values[j], spreads[j])
        elif parameter.role is Role.LOCATION:
            prior = _on_a_time(parameter, batch, logs, spreads[j], has_no_mle)
        elif parameter.role is Role.SLOPE:
            decades = np.maximum(_SLOPE_DECADES, np.ceil(logs[name] / np.log(10)) + 1)
            b = np.where(has_no_mle, _MILD_B, 10**-decades)
            prior = Gamma.for_samples(a=np.where(has_no_mle, _MILD_A, _SLOPE_A), b=b, note=note)
        else:
            a = tail_weight(spreads[j], batch.failures.sum(axis=1))
            is_mild = held & (parameter.role is Role.EXTRA)
            prior = Gamma.for_samples(
                a=np.where(is_mild, _MILD_A, a),
                b=np.where(is_mild, _MILD_B, a * np.exp(-logs[name])),
                note=np.where(is_mild, MILD, note),
            )
        priors[name] = prior
    return priors


def format_1_model(model: Model) -> Model:
    """Give the model as it was then: the parameters of a user's family had no roles."""
    family = rebuilt(model.family, lambda _, inner: without_roles(inner))
    return replace(model, transform=replace(model.transform, family=family))


def format_1_standardizer(standardizer: Standardizer) -> Standardizer:
    """Give the map that placed the nodes then, so that the quadrature's errors are the same."""
    return replace(standardizer, is_curved=np.zeros_like(standardizer.is_curved))


def _part_by_part(model: Model, batch: Batch) -> dict[str, CompiledPrior]:
    """Give each wrapped model the priors that it would have alone."""
    priors = {}
    for plan, _, rows, prefix in SearchPlan(model.transform).pieces(batch):
        for name, prior in format_1_priors(Model(plan.transform), rows).items():
            if prior.plus:
                plus = {prefix + other: weight for other, weight in prior.plus.items()}
                prior = prior.for_samples(**vars(prior) | {"plus": plus})
            priors[prefix + name] = prior
    unknown = np.full(len(batch), np.nan)
    for j, parameter in enumerate(model.definitions):
        if parameter.name in priors:
            continue
        if parameter.support is REAL:
            prior = _on_a_coefficient(model, batch, j, unknown, unknown)
            priors[parameter.name] = prior.for_samples(**vars(prior) | {"note": WEAK})
        elif parameter.support is UNIT:
            note = "default: nearly flat in its logarithm"
            priors[parameter.name] = Beta(_FRACTION_A, 1.0, note=note)
        else:
            first = np.minimum(model.search_plan.upper_bounds(batch)[j], longer_than_seen(batch))
            priors[parameter.name] = Gamma.for_samples(
                a=1.0, b=0.01 * np.exp(-first), note="default: flat up to the first failure"
            )
    return priors


def _by_entry(model: Model) -> Callable[[Array], Array]:
    return lambda points: np.moveaxis(model.transform.centered(points)[..., 0], 0, -1)


def _on_a_time(
    parameter: Parameter, batch: Batch, logs: dict[str, Array], error: Array, has_no_mle: Array
) -> Gamma:
    note = np.where(has_no_mle, GUESS, WEAK).astype(object)
    log_value = logs[parameter.name]
    guess = longer_than_seen(batch)
    if parameter.power_times:
        # Such a parameter's unit depends on the slope, so only the data's own unit is neutral.
        slope = np.exp(logs[parameter.power_times])
        a = np.where(has_no_mle, 1.0, tail_weight(error * slope, batch.failures.sum(axis=1)))
        return Gamma.for_samples(
            a=a, b=a, note=note, time_unit=np.exp(np.where(has_no_mle, guess, log_value))
        )
    a = np.where(has_no_mle, 1.0, tail_weight(error, batch.failures.sum(axis=1)))
    b = a * np.exp(-np.where(has_no_mle, guess * parameter.time_power, log_value))
    return Gamma.for_samples(a=a, b=b, note=note)


def _sigmas(model: Model) -> Array:
    """Give the least spread of each coordinate's prior, by the core's parameter that it moves."""
    owner = np.searchsorted(model.transform.core_axes, np.arange(model.size), side="right") - 1
    is_shape = [
        definition.role in (Role.SLOPE, Role.EXTRA) or definition.support is UNIT
        for definition in model.transform.core.definitions
    ]
    return np.where(np.array(is_shape)[owner], _OTHER_SIGMA, _TIME_SIGMA)


def _on_a_coefficient(model: Model, batch: Batch, j: int, value: Array, error: Array) -> Normal:
    """The prior is on the centered value, which no covariate's unit or origin moves."""
    matrix, shift = model.transform.centering
    parameter = model.definitions[j]
    least = _sigmas(model)[j]
    is_settled = error < least / 2
    mu = np.zeros(len(batch))
    if j in model.transform.core_axes:
        guess = longer_than_seen(batch) * parameter.time_power * (parameter.role is Role.LOCATION)
        mu = np.where(np.isfinite(value), value, guess)
    reach = np.where(is_settled, np.maximum(10 * error, 5 * np.abs(value - mu)), 0)
    return Normal.for_samples(
        mu=(mu - shift[j]) / matrix[j, j],
        sigma=least * np.maximum(np.ceil(reach / least), 1) / matrix[j, j],
        note=np.where(is_settled, WEAK, GUESS).astype(object),
        plus=later_terms(model, j),
    )


def _pilot(model: Model, batch: Batch) -> tuple[Fitted, Array]:
    """Give the MLE, with the extra parameter held at 1 in the samples that barely identify it."""
    estimator = Estimator()
    point = np.full((model.size, len(batch)), np.nan)
    hessian = np.full((model.size, *point.shape), np.nan)
    extra = model.transform.axis(Role.EXTRA)
    held = np.full(len(batch), extra is not None)
    # Beside a free slope, an extra parameter is never well identified.
    if extra is None or model.transform.axis(Role.SLOPE) is None:
        found = estimator.solve(model, batch)
        point = found.point
        hessian = hessian if found.hessian is None else found.hessian
        if extra is not None:
            root = Fitted(model, batch, None, estimator, found).root_covariance
            error = np.linalg.norm(root[extra], axis=0)
            near_limit = point[extra] + 2 * error > _NEAR_THE_LIMIT
            held = np.isnan(error) | (
                bool(model.search_plan.scan and model.search_plan.scan.limit) & near_limit
            )
    if held.any():
        point[:, held], hessian[:, :, held] = _restrained(
            model, batch.take(np.flatnonzero(held)), extra
        )
    if len(short := np.flatnonzero(~held & (screen(model, batch) == Status.NOT_IDENTIFIED))):
        point[:, short], hessian[:, :, short] = _restrained(model, batch.take(short), None)
    return Fitted(model, batch, None, estimator, Solution.of(point, hessian)), held


def _restrained(model: Model, batch: Batch, held: int | None) -> tuple[Array, Array]:
    """Maximize with one coordinate held at 0, and with any slopes restrained by their priors."""
    likelihood = log_likelihood(model, batch)
    precision = _sigmas(model) ** -2
    precision[model.transform.core_axes] = 0
    start = first_guess(likelihood, model, batch)
    function = pulled(likelihood, np.zeros(start.shape), precision[:, None] + np.zeros(start.shape))
    best = maximize(function, start, held=() if held is None else (held,))
    if held is not None:
        best.hessian[held] = best.hessian[:, held] = 0
        best.hessian[held, held] = -1
    exists = best.converged & np.isin(
        screen(model, batch), (Status.CONVERGED, Status.NOT_IDENTIFIED)
    )
    return np.where(exists, best.point, np.nan), best.hessian
