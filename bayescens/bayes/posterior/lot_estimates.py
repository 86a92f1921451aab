"""`LotEstimates`: what each lot's own data say of its effect, as a value with a normal error.

An effect's posterior is then about normal, between its reading and 0. Samplers move in units of
that law. Where a lot has few failures this is the non-centered form, where it has many it is the
centered one, and so neither makes a funnel. A poor reading costs speed, and never accuracy.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayescens.bayes.posterior.density import Posterior
from bayescens.bayes.priors.joint import JointPrior
from bayescens.compiling.program import Tensor
from bayescens.data.batch import Batch
from bayescens.likelihood.curvature import gradient_and_information
from bayescens.likelihood.log_likelihood import given_effects, log_likelihood, with_one_group
from bayescens.likelihood.marginal import Marginal
from bayescens.model.formulas.lot_effects import LotEffects
from bayescens.model.model import Model
from bayescens.support.arguments import Array

# A lot whose data say nothing is given this much of the information that the spread gives.
_LEAST_INFORMATION = 1e-3


def mean_and_width(reading: Tensor, noise: Tensor, variance: Tensor) -> tuple[Tensor, Tensor]:
    """Give an effect's normal law, from the variances of its reading and of all effects."""
    share = variance / (variance + noise)
    return share * reading, pt.sqrt(share * noise)


class LotEstimates(NamedTuple):
    """One group's. Arrays have a line for each level, and for a new one.

    They are linear in the point and in the *stretch*, which is the anchor's slope over the point's.
    """

    group: LotEffects
    offset: Array
    by_point: Any
    """A sparse matrix. It reads the parameters, and the effects of coarser groups."""
    by_stretch: Array
    noise: Array
    """The variance, which goes with the square of the stretch."""
    by_variances: Array
    """What finer groups add to that, for each group's variance."""
    slope: int
    has_slope: bool
    """Whether the coordinate `slope` narrows the grouped parameter. If not, the stretch is 1."""
    in_coefficients: Array
    """What the group adds to the covariance of the other parameters, for a variance of 1."""


def readings_at(model: Model, batch: Batch, anchor: Array) -> list[LotEstimates]:
    """Give each group's, the coarsest first, from a likely point with its effects."""
    with np.errstate(all="ignore"):
        gradient, information = gradient_and_information(given_effects(model, batch), anchor)
    groups = sorted(model.transform.groups, key=lambda group: group.size)
    return [
        _of_one_group(model, anchor, gradient, information, group, groups[j + 1 :])
        for j, group in enumerate(groups)
    ]


def _of_one_group(
    model: Model,
    anchor: Array,
    gradient: Array,
    information: Any,
    group: LotEffects,
    finer: list[LotEffects],
) -> LotEstimates:
    transform = model.transform
    own = transform.effect_axes[group]
    variance = np.exp(2 * anchor[model.parameters.index(group.spread)])
    noise = 1 / np.maximum(information.diagonal()[own], _LEAST_INFORMATION / variance)
    shares = information[own].multiply(noise[:, None]).tocsr()
    reading = anchor[own] + noise * gradient[own]
    is_read = np.ones(len(anchor))
    is_read[own] = 0

    by_variances = np.zeros((len(own), len(transform.groups)))
    for other in finer:
        axes = transform.effect_axes[other]
        is_read[axes] = 0
        reading += shares[:, axes] @ anchor[axes]
        by_variances[:, transform.groups.index(other)] = _unshared_squares(shares[:, axes], noise)

    coefficients = transform.axes[group.parameter]
    narrowed_by = model.definitions[coefficients[0]].narrowed_by
    slope = model.parameters.index(narrowed_by) if narrowed_by else 0
    by_stretch = np.zeros(len(own))
    if narrowed_by:
        is_read[slope] = 0
        # The stretch moves the noise too, and with it the mean, which this takes back.
        by_stretch = shares[:, [slope]].toarray()[:, 0] + 2 * noise * gradient[own]
    by_point = -shares.multiply(is_read).tocsr()
    by_point.eliminate_zeros()

    design = shares[:, coefficients].toarray()
    explained = design.T * (variance / (variance + noise) / noise) @ design
    precision = information[coefficients][:, coefficients].toarray() - explained
    influence = np.zeros((model.size - len(transform.groups), len(own)))
    influence[coefficients] = np.linalg.pinv(precision) @ (design.T / (variance + noise))
    return LotEstimates(
        group=group,
        offset=reading - by_point @ anchor - by_stretch,
        by_point=by_point,
        by_stretch=by_stretch,
        noise=noise,
        by_variances=by_variances,
        slope=slope,
        has_slope=bool(narrowed_by),
        in_coefficients=influence @ influence.T,
    )


def _unshared_squares(shares: Any, noise: Array) -> Array:
    """Add each line's squares about the mean line, since what all levels share moves none apart."""
    mean = shares.T @ (1 / noise) / (1 / noise).sum()
    squares = shares.multiply(shares).sum(axis=1) - 2 * (shares @ mean) + mean @ mean
    return np.maximum(np.asarray(squares), 0)


def rough_posterior(priors: JointPrior, batch: Batch) -> Posterior:
    """Give the posterior with one group, whose effects are integrated out."""
    return Posterior.of(JointPrior.of(with_one_group(priors.model).model, priors.priors), batch)


def with_all_groups(model: Model, batch: Batch, points: Array) -> Array:
    """Fill out points of that posterior, with the effects at the first of them."""
    one = with_one_group(model)
    marginal = log_likelihood(one.model, batch)
    assert isinstance(marginal, Marginal)
    effect_axes = model.transform.effect_axes
    whole = np.zeros((model.transform.size_with_effects, points.shape[1]))
    whole[model.transform.spread_axes] = points[-1]
    whole[one.axes] = points
    effects = marginal.with_likeliest_effects(points[:, :1])[len(points) :]
    whole[effect_axes[one.model.transform.groups[0]]] = effects
    return whole
