"""The effects of lots as variables of a PyMC model, which it samples about their `LotEstimates`."""

from collections.abc import Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from bayescens.bayes.arviz_versions import level_dimension, variable_name
from bayescens.bayes.posterior.lot_estimates import LotEstimates, mean_and_width, readings_at
from bayescens.compiling.program import Tensor
from bayescens.data.batch import Batch
from bayescens.model.formulas.lot_effects import LotEffects
from bayescens.model.model import Model
from bayescens.support.arguments import Array


class _AboutReadings(Transform):  # type: ignore[misc]
    name = "standardized"

    def _law(self, inputs: Sequence[Tensor]) -> tuple[Tensor, Tensor]:
        *_, spread, reading, noise = inputs
        return mean_and_width(reading, noise, spread**2)

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        mean, width = self._law(inputs)
        return (value - mean) / width

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        mean, width = self._law(inputs)
        return mean + width * value

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.log(self._law(inputs)[1]) + pt.zeros_like(value)


def add_effects(model: Model, batch: Batch, point: Sequence[Tensor], anchor: Array) -> Tensor:
    """Add a variable for each group. Give all the effects, as they follow the coordinates."""
    transform = model.transform
    effects: dict[LotEffects, Tensor] = {
        group: pt.zeros(group.size + 1) for group in transform.groups
    }
    spreads = pt.exp(pt.stack([point[j] for j in transform.spread_axes]))
    for readings in readings_at(model, batch, anchor):
        group = readings.group
        so_far = pt.concatenate([pt.stack(point), *effects.values()])
        reading, noise = _graphs(readings, so_far, spreads, anchor)
        dim = level_dimension(group.grouping.name)
        pm.modelcontext(None).add_coord(dim, group.grouping.labels)
        variable = pm.CustomDist(
            variable_name(group.name),
            spreads[transform.groups.index(group)],
            reading[:-1],
            noise[:-1],
            logp=lambda x, spread, *_: pm.logp(pm.Normal.dist(0, spread), x),
            random=lambda spread, *_, rng, size: rng.normal(0, spread, size),
            support_point=_at_its_mean,
            default_transform=_AboutReadings(),
            class_name="Normal",
            dims=dim,
        )
        effects[group] = pt.concatenate([variable, [0.0]])
    return pt.concatenate(list(effects.values()))


def _at_its_mean(rv: Tensor, _: Tensor, spread: Tensor, reading: Tensor, noise: Tensor) -> Tensor:
    return pt.zeros_like(rv) + mean_and_width(reading, noise, spread**2)[0]


def _graphs(
    readings: LotEstimates, point: Tensor, spreads: Tensor, anchor: Array
) -> tuple[Tensor, Tensor]:
    """Give each level's reading and its variance."""
    read = np.unique(readings.by_point.indices)
    stretch = pt.exp(float(readings.has_slope) * (anchor[readings.slope] - point[readings.slope]))
    reading = readings.offset + readings.by_point[:, read].toarray() @ point[read]
    noise = stretch**2 * readings.noise + readings.by_variances @ spreads**2
    return reading + stretch * readings.by_stretch, noise
