"""Each row's chance of belonging to each component of a mixture."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import softmax

from bayescens.data.batch import Batch, pieces
from bayescens.data.life_data import LifeData
from bayescens.families.nesting import nested
from bayescens.likelihood.log_likelihood import pointwise
from bayescens.model.model import Model
from bayescens.model.population import Selection
from bayescens.results.forecasts.counts import evenly
from bayescens.support.arguments import Array
from bayescens.support.errors import DataError

_MOST_POINTS = 1000


def membership(model: Model, data: LifeData, points: Array) -> pd.DataFrame:
    """Apply Bayes' rule at each point, and take the mean. A row's truncation cancels."""
    mixtures = [(prefix, family) for prefix, family in nested(model.family) if family._components]
    if len(mixtures) != 1:
        raise DataError(f"{model!r} must hold one mixture for this. Fit bc.Mixture(family, 2).")
    ((prefix, mixture),) = mixtures
    rows = Batch.from_data(data, order=np.arange(len(data.count)))
    rows = replace(rows, left_truncation=None, right_truncation=None)
    points = points[:, evenly(points.shape[1], min(points.shape[1], _MOST_POINTS))]
    parts = [Selection(component=name).part_of(model) for name in mixture._components]
    total = np.zeros((len(parts), rows.width))
    for some in (points[:, x] for x in pieces(points.shape[1], 4 * rows.width)):
        params = model.laws(some[:, :, None])._under(data._conditions).params
        known = {**model.transform.known, **params}
        weights = [known[prefix + x.name] for x in mixture._own_parameters]
        with np.errstate(divide="ignore"):
            logs = [
                np.log(weight)
                + pointwise(Model(part.transform), rows, some[part.with_effects]).value
                for weight, part in zip([*weights, 1 - sum(weights)], parts, strict=True)
            ]
        total += softmax(logs, axis=0).sum(axis=1)
    columns = pd.Index([int(name) for name in mixture._components], name="component")
    return pd.DataFrame(total.T / points.shape[1], columns=columns)
