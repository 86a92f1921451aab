"""The posterior under our own priors, as a compiled density with its mode."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytensor.tensor as pt

from bayescens.bayes.posterior.modes import highest_mode, modes
from bayescens.bayes.posterior.standardizer import Standardizer, UpperBounds, unbounded
from bayescens.bayes.priors.cut_off import CutOff
from bayescens.bayes.priors.gamma import Gamma
from bayescens.bayes.priors.joint import JointPrior
from bayescens.bayes.priors.kinds import KINDS
from bayescens.bayes.priors.normal import Normal
from bayescens.compiling.program import Tensor, derivatives
from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind
from bayescens.families.base import Family
from bayescens.families.parameter import REAL, Role, Support
from bayescens.likelihood.log_likelihood import Likelihood, log_likelihood
from bayescens.likelihood.objective import Block, Objective, chained
from bayescens.model.model import Model
from bayescens.model.predictors import DesignBlock, Predictors
from bayescens.model.prior_hints import Origin
from bayescens.model.row_laws import RowLaws
from bayescens.model.scale_form import ScaleLine, family_lines, owners
from bayescens.model.transform import linked_graph
from bayescens.search.newton import Optimum, cholesky, inverse
from bayescens.support.arguments import Array

# This far beyond the log of 1 / b, a gamma prior with a <= 1 has less than 1e-14 of its mass.
_BEYOND_THE_END = 3.5


@dataclass(frozen=True, eq=False)
class Posterior:
    """The log posterior of each sample in a batch, and the map that standardizes it."""

    priors: JointPrior
    batch: Batch
    likelihood: Likelihood
    prior: Objective
    standardizer: Standardizer
    modes: Sequence[Optimum]

    @property
    def model(self) -> Model:
        """What is fitted."""
        return self.priors.model

    @cached_property
    def density(self) -> Likelihood:
        """The sum of those two logarithms."""
        return self.likelihood + self.prior

    @classmethod
    def of(cls, priors: JointPrior, batch: Batch, softened: bool = False) -> Posterior:
        """Find each sample's mode. Draws under a `softened` prior must then be thinned."""
        model = priors.model
        prior = log_prior(priors, len(batch), softened)
        likelihood = log_likelihood(model, batch)
        upper_bounds = _upper_bounds(priors, batch)
        ends = modes(priors, batch, likelihood, prior, upper_bounds)
        top = highest_mode(ends, model, batch)
        covariance = _widened(inverse(-top.hessian), upper_bounds)
        root = np.where(top.converged, cholesky(covariance), np.nan)
        # A prior that pins a location harder than the data do leaves no funnel.
        data_lead = (
            np.diagonal(top.hessian)
            < 2
            * np.diagonal(unbounded(prior, upper_bounds)(top.point, np.arange(len(batch))).hessian)
        ).T
        slopes = np.arange(model.size)
        funnel = np.zeros(top.point.shape)
        is_curved = np.zeros(model.size, dtype=bool)
        for j, parameter in enumerate(model.definitions):
            if parameter.narrowed_by:
                slopes[j] = model.parameters.index(parameter.narrowed_by)
                funnel[j] = data_lead[j] | (
                    bool(parameter.power_times) and j not in priors.of_scale
                )
            elif parameter.power_times:
                slopes[j] = model.parameters.index(parameter.power_times)
                is_curved[j] = True
        standardizer = Standardizer(top.point, root, slopes, funnel, is_curved, upper_bounds)
        return cls(priors, batch, likelihood, prior, standardizer, ends)


def log_prior(priors: JointPrior, samples: int, softened: bool = False) -> Objective:
    """Give the priors' log density in the coordinates, up to a constant."""
    core = _core_priors(priors, samples, softened)
    return Objective([core, *_normal_priors(priors, samples), *_spread_priors(priors, samples)])


def _upper_bounds(priors: JointPrior, batch: Batch) -> UpperBounds:
    """Give the data's bounds, and the ends of the defaults along which the likelihood is level.

    There the posterior has the prior's own shape: a tail of length 1 / a, and a wall. In the
    logarithm of the distance from that wall it is nearly normal.
    """
    height = priors.model.search_plan.upper_bounds(batch)
    reach = np.ones(height.shape)
    for j, (parameter, prior) in enumerate(priors):
        if isinstance(prior, Gamma) and not (parameter.power_times or prior.of_scale):
            is_mild = prior._has_origin(Origin.WEAKLY_IDENTIFIED)
            is_level = is_mild & (prior.a <= 1) & (prior.time_unit == 1)
            if np.any(is_level):
                height[j] = np.where(is_level, _BEYOND_THE_END - np.log(prior.b), height[j])
                reach[j] = np.where(is_level, 2 / prior.a, 1)
    return UpperBounds(height, reach)


def _widened(covariance: Array, upper_bounds: UpperBounds) -> Array:
    """The curvature at the mode understates the spread along a level likelihood, at most 1."""
    for j in np.flatnonzero((upper_bounds.reach > 1).any(axis=1)):
        variance = covariance[j, j]
        wider = np.maximum(variance, np.minimum(4 * variance, 1))
        covariance[j, j] = np.where(upper_bounds.reach[j] > 1, wider, variance)
    return covariance


def _numbers(priors: JointPrior, axes: list[int], samples: int) -> Array:
    """Give these priors' two columns and log unit, with the axes (number, sample, prior)."""
    chosen = [priors.priors[priors.model.parameters[j]]._compiled() for j in axes]
    numbers = np.empty((3, samples, len(axes)))
    for j, prior in enumerate(chosen):
        for line, value in zip(numbers, (*prior._columns, prior._log_unit), strict=True):
            line[:, j] = value
    return numbers


def _core_priors(priors: JointPrior, samples: int, softened: bool) -> Block:
    """Give the priors of the parameters that have no formula. The others are flat here."""
    transform = priors.model.transform
    core = transform.core
    numbers = _numbers(priors, transform.core_axes, samples)
    flat = np.array([*Gamma(0, 0)._columns, 0.0])[:, None]
    is_real = [transform.definitions[j].support is REAL for j in transform.core_axes]
    numbers[:, :, is_real] = flat[..., None]
    by_name = dict(zip(core.parameters, np.moveaxis(numbers, 2, 0), strict=True))
    names = [parameter.name for parameter in core.family._definitions]
    columns = [x[:, None] for name in names for x in by_name.get(name, flat)]
    location = core.axis(Role.LOCATION)
    formula = _LogPrior(
        softened=core.parameters[location] if softened and location is not None else None,
        cut_off=tuple((x.name, y.whole._support) for x, y in priors if isinstance(y, CutOff)),
        of_scale=tuple(
            x.name for x, y in priors if y.of_scale and x.name in names and x.support is not REAL
        ),
    )
    if core.size == transform.size:
        return Block.of(formula, core, Kind.EXACT, np.ones((1, 1)), columns)
    laws = RowLaws(core, Predictors.picking(transform.core_axes))
    return chained(formula, laws, Kind.EXACT, np.ones((1, 1)), columns)


def _in_units(family: Family, linked: list[Tensor], log_units: list[Tensor]) -> list[Tensor]:
    """Give each linked parameter with time counted in a unit of its own."""
    pairs = list(zip(family._definitions, linked, strict=True))
    params = {parameter.name: parameter.support.link_graph.back(x) for parameter, x in pairs}
    return [
        x - parameter.power_at(params) * log_unit
        for (parameter, x), log_unit in zip(pairs, log_units, strict=True)
    ]


@dataclass(frozen=True)
class _LogPrior:
    """The priors' log density in coordinates, whose map to linked parameters is triangular."""

    softened: str | None
    """The parameter whose prior has a slope in place of the wall at which it ends."""
    cut_off: tuple[tuple[str, Support], ...]
    """The parameters whose priors have wider supports, with those."""
    of_scale: tuple[str, ...]
    """Those whose priors are about the scale that they stand for."""

    def __call__(
        self, family: Family, _: Kind, point: list[Tensor], columns: list[Tensor]
    ) -> Tensor:
        linked = linked_graph(family, *point)
        arguments = _in_units(family, linked, columns[2::3])
        total = 0.0
        for j, parameter in enumerate(family._definitions):
            support = dict(self.cut_off).get(parameter.name, parameter.support)
            if support is not parameter.support:
                value = parameter.support.link_graph.back(linked[j])
                linked[j] = arguments[j] = support.link_graph.forward(value)
            if parameter.name in self.of_scale:
                linked[j] = arguments[j] = family._in_scale_form(*linked_graph(family, *point))[j]
            is_soft = parameter.name == self.softened
            kernel = Gamma._softened_kernel if is_soft else KINDS.get(support, Gamma)._kernel
            jacobian = derivatives(linked[j], [point[j]])[0]
            total += (
                kernel(arguments[j], *columns[3 * j : 3 * j + 2]) + pt.log(jacobian * jacobian) / 2
            )
        return total


def _normal_priors(priors: JointPrior, samples: int) -> list[Block]:
    """Give a row for each. It is about a sum of the core's linked parameters, and of slopes."""
    transform = priors.model.transform
    core, core_axes = transform.core, transform.core_axes
    axes = [j for j, parameter in enumerate(transform.definitions) if parameter.support is REAL]
    if not axes:
        return []
    sums = np.eye(transform.size)[axes]
    for line, j in zip(sums, axes, strict=True):
        for name, weight in priors.priors[transform.parameters[j]].plus.items():
            line[transform.parameters.index(name)] = weight
    matrix, shift = transform.centering
    weights = np.linalg.solve(matrix.T, sums.T)
    design = list(Predictors.picking(core_axes).take(np.zeros(len(axes), dtype=int)).design)
    if len(slopes := np.delete(np.arange(transform.size), core_axes)):
        design.append(DesignBlock(core.size, slopes, weights[slopes]))
    laws = RowLaws(core, Predictors(design, np.zeros((core.size + 1, len(axes)))))
    mu, sigma, log_unit = _numbers(priors, axes, samples)
    columns = [mu + shift @ weights * ~np.isin(axes, priors.of_scale), sigma]
    for parameter in core.family._definitions:
        if parameter.name in core.known:
            columns += [np.zeros((1, len(axes)))] * 2
        else:
            j = transform.axes[parameter.name][0]
            columns += [weights[j, None], log_unit * np.equal(axes, j)]
    columns += _scale_marks(priors, axes)
    return [chained(_normal_prior, laws, Kind.EXACT, np.ones((1, len(axes))), columns)]


def _scale_marks(priors: JointPrior, axes: list[int]) -> list[Array]:
    """For each parameter that stands for the scale, mark the rows whose priors are about that."""
    transform = priors.model.transform
    changed = owners(transform)
    owner = np.array([[changed[j] if j in priors.of_scale else -1 for j in axes]])
    definitions = enumerate(transform.family._definitions)
    return [(owner == j).astype(float) for j, x in definitions if x.stands_for_the_scale]


def _marked_lines(
    family: Family, linked: list[Tensor], marks: list[Tensor]
) -> Iterator[tuple[int, ScaleLine, Tensor]]:
    """Give the position, the line and the marks of each such parameter."""
    lines = family_lines(family, linked)
    places = [j for j, x in enumerate(family._definitions) if x.stands_for_the_scale]
    return ((j, lines[j], mark) for j, mark in zip(places, marks, strict=True))


def _normal_prior(family: Family, _: Kind, point: list[Tensor], columns: list[Tensor]) -> Tensor:
    *coordinates, from_slopes = point
    mu, sigma, *others = columns
    end = 2 * len(coordinates)
    weights, log_units, marks = others[:end:2], others[1:end:2], others[end:]
    linked = linked_graph(family, *coordinates)
    terms = zip(weights, _in_units(family, linked, log_units), strict=True)
    value = from_slopes + sum(weight * x for weight, x in terms)
    log_jacobian = 0.0
    for j, line, mark in _marked_lines(family, linked, marks):
        value += mark * ((line.stretch - 1) * value + weights[j] * line.shift)
        log_jacobian += mark * pt.log(line.stretch * line.stretch) / 2
    return Normal._kernel(value, mu, sigma) + log_jacobian


def _spread_priors(priors: JointPrior, samples: int) -> list[Block]:
    """Give a row for each. Its coordinate is the spread's logarithm."""
    transform = priors.model.transform
    core = transform.core
    if not (axes := transform.spread_axes):
        return []
    design = list(Predictors.picking(transform.core_axes).take(np.zeros(len(axes), int)).design)
    design.append(DesignBlock(core.size, np.array(axes), np.eye(len(axes))))
    laws = RowLaws(core, Predictors(design, np.zeros((core.size + 1, len(axes)))))
    a, log_b, log_unit = _numbers(priors, axes, samples)
    powers = [priors.model.definitions[j].time_power for j in axes]
    columns = [a, log_b - powers * log_unit, *_scale_marks(priors, axes)]
    return [chained(_spread_prior, laws, Kind.EXACT, np.ones((1, len(axes))), columns)]


def _spread_prior(family: Family, __: Kind, point: list[Tensor], columns: list[Tensor]) -> Tensor:
    *coordinates, log_spread = point
    a, log_b, *marks = columns
    for _, line, mark in _marked_lines(family, linked_graph(family, *coordinates), marks):
        log_spread += mark * pt.log(line.stretch * line.stretch) / 2
    return Gamma._kernel(log_spread, a, log_b)
