"""`from_draws`: a result from draws that were made elsewhere."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayescens.bayes.arviz_versions import as_tree, variable_name
from bayescens.bayes.draws import Draws
from bayescens.bayes.fit import Fit
from bayescens.bayes.inference_data import SEED
from bayescens.bayes.sampling.settings import Chains
from bayescens.bayes.uncertainty import FromPosterior
from bayescens.data.batch import Batch
from bayescens.data.covariates import label
from bayescens.data.life_data import LifeData, as_data
from bayescens.families.distribution import checked_value
from bayescens.model.binding import Stated, as_model
from bayescens.model.formulas.lot_effects import LotEffects, with_effects
from bayescens.model.model import Model
from bayescens.support.arguments import Array, Seed, as_numbers, as_seed, shown
from bayescens.support.errors import DataError
from bayescens.support.public_calls import public

_FEWEST_DRAWS = 10
_DRAW_DIMENSIONS = ("chain", "draw", "sample")


@public
def from_draws(
    model: Stated, draws: Any, data: LifeData | None = None, *, random_seed: Seed = None
) -> Fit:
    """Make a result of your own posterior draws, which then answers as that of `fit` does.

    It does not know the priors, so it has no evidence, region, sensitivity or update.

    Parameters
    ----------
    model : Family or model
        What the draws are the parameters of.
    draws : dict, xarray.Dataset, InferenceData or DataTree
        Each parameter's draws by name, with the axes (chain, draw) or (draw,). Other variables are
        passed over. A term ``(1 | lot)`` on the scale also needs "scale:lot", with a last axis for
        the lots: labelled, or in sorted order.
    data : LifeData, optional
        What was fitted. Forecasts, LOO and checks need it.
    random_seed : int or Generator, optional
        For predictions and checks. By default that of the fit whose ``idata`` this is, or else 0.

    Returns
    -------
    Fit
        Ask it for intervals, quantiles, predictions and checks.

    Raises
    ------
    DataError
        If a parameter has no draws, draws outside its range or of another shape, or draws under
        which the data are impossible.

    Warns
    -----
    InferenceWarning
        On divergences, R-hat above 1.01, or a low effective sample size.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> draws = {"shape": rng.gamma(100, 0.02, 4000), "scale": rng.gamma(400, 0.25, 4000)}
    >>> bc.from_draws(bc.Weibull(), draws).quantile(0.1).round(-1)
         estimate  lower  upper
    p
    0.1      30.0   20.0   40.0
    """
    variables, statistics, seed = _contents(draws)
    data = None if data is None else as_data(data)
    bound = as_model(
        model, data, [name.replace("÷", "/").replace(":·:", "::") for name in variables]
    )
    if data is None:
        bound = bound.with_groups([_named_by(x, variables) for x in bound.transform.groups])
        bound = _with_known_levels(bound)
    points = _points(bound, variables)
    diverging = np.zeros(points.shape[1:], dtype=bool)
    if "diverging" in statistics and statistics["diverging"].shape == diverging.shape:
        diverging = statistics["diverging"].to_numpy().astype(bool)
    chains = Chains(points, {"diverging": diverging})
    sample = Draws(data, bound, {}, as_seed(seed if random_seed is None else random_seed), chains)
    if data is not None:
        _require_possible(sample, data)
    return Fit(FromPosterior(sample))._warned()


def _contents(draws: Any) -> tuple[dict[str, Any], Mapping[Any, Any], int]:
    """Give the variables, the sampler's statistics, and the seed."""
    statistics: Any = {}
    if isinstance(draws, xr.DataTree) and not draws.children:
        draws = draws.to_dataset()
    if isinstance(draws, xr.DataTree) or hasattr(draws, "posterior"):
        groups = as_tree(draws) if not isinstance(draws, xr.DataTree) else draws.children
        if "posterior" not in groups:
            raise DataError(f"draws has the groups {list(groups)}, but no posterior. Give one.")
        statistics = groups.get("sample_stats", {})
        draws = groups["posterior"]
    if not isinstance(draws, Mapping | pd.DataFrame):
        raise DataError(
            f"draws is {shown(draws)}, but it must map each parameter to its draws: a dict of "
            "arrays, or what pm.sample returns."
        )
    seed = int(getattr(draws, "attrs", {}).get(SEED, 0))
    return {str(name): values for name, values in draws.items()}, statistics, seed


def _variable(variables: Mapping[str, Any], name: str) -> Any:
    for spelling in (name, variable_name(name)):
        if spelling in variables:
            return variables[spelling]
    raise DataError(
        f"draws has no {name!r}. It has {shown(list(variables))}. Give draws of every parameter "
        "under its name, or fix those that are known."
    )


def _own_dimensions(values: Any) -> list[Any]:
    dims = values.dims if isinstance(values, xr.DataArray) else ()
    return [dim for dim in dims if dim not in _DRAW_DIMENSIONS]


def _by_chain(values: Any, name: str, own_axes: int) -> Array:
    """Give an array with the axes (chain, draw), and then its own."""
    is_labelled = isinstance(values, xr.DataArray) and len(_own_dimensions(values)) < values.ndim
    own = _own_dimensions(values) if is_labelled else []
    if is_labelled:
        values = values.transpose(*(x for x in _DRAW_DIMENSIONS if x in values.dims), ...)
    array = as_numbers(np.asarray(values), name)
    shape = array.shape
    array = array[None] if array.ndim == 1 + own_axes else array
    is_shaped = array.ndim == 2 + own_axes and (not is_labelled or len(own) == own_axes)
    if not is_shaped or array.shape[1] < _FEWEST_DRAWS:
        raise DataError(
            f"The draws of {name} have the shape {shape}, but they must have the axes "
            f"(chain, draw{', level' * own_axes}) or (draw{', level' * own_axes}), with "
            f"{_FEWEST_DRAWS} draws or more. If it has several values in each draw, select one."
        )
    return array


def _labels(values: Any) -> list[str] | None:
    dims = _own_dimensions(values)
    if len(dims) != 1 or dims[0] not in values.coords:
        return None
    return [label(float(x) if isinstance(x, int) else x) for x in values[dims[0]].values.tolist()]


def _named_by(group: LotEffects, variables: Mapping[str, Any]) -> LotEffects:
    """Take a group's levels from its effects' labels, where there are no data to name them."""
    if (labels := _labels(_variable(variables, group.name))) is None:
        raise DataError(f"Nothing names the levels of {group.name}. Label them, or give data=.")
    splits = len(group.grouping.columns) - 1
    levels = tuple(tuple(text.split(":", splits)) for text in labels)
    return replace(group, grouping=replace(group.grouping, levels=levels).checked())


def _with_known_levels(model: Model) -> Model:
    """Let the model answer only for the levels that the draws name, however those are spelled."""
    effects = {
        name: replace(own, coding=own.coding.with_named_baselines())
        for name, own in model.transform.coefficients.items()
    }
    if not effects:
        return model
    lots: dict[str, list[str]] = {}
    for grouping in (group.grouping for group in model.transform.groups):
        for name, *labels in zip(grouping.columns, *grouping.levels, strict=True):
            lots[name] = list(dict.fromkeys([*lots.get(name, ()), *labels]))
    transform = replace(model.transform, coefficients=effects)
    return replace(model, transform=transform, tested=replace(model.tested, levels=lots))


def _effects(group: LotEffects, variables: Mapping[str, Any]) -> Array:
    """Give them with the axes (chain, draw, level), in the model's order of levels."""
    values = _variable(variables, group.name)
    array = _by_chain(values, group.name, own_axes=1)
    wanted = group.grouping.labels
    labels = _labels(values) or wanted
    if labels == list(map(str, range(group.size))) and set(labels) != set(wanted):
        labels = wanted  # ArviZ numbers a dimension that was given no labels
    if array.shape[2] != group.size or set(labels) != set(wanted) or not np.isfinite(array).all():
        raise DataError(
            f"{group.name} must have a finite effect for each of the levels {shown(wanted)}, but "
            f"it has the shape {array.shape} and the labels {shown(labels)}."
        )
    place = {text: j for j, text in enumerate(labels)}
    return array[..., [place[text] for text in wanted]]


def _points(model: Model, variables: Mapping[str, Any]) -> Array:
    params = {
        x.name: checked_value(_by_chain(_variable(variables, x.name), x.name, own_axes=0), x)
        for x in model.definitions
    }
    effects = {group.name: _effects(group, variables) for group in model.transform.groups}
    shapes = {name: x.shape[:2] for name, x in (params | effects).items()}
    if len(set(shapes.values())) > 1:
        raise DataError(f"The draws have the shapes {shapes}. Give equally many of each.")
    points = with_effects(model.point_of(model.at(**params)), list(effects.values()))
    return model.search_plan.in_order(points)


def _require_possible(sample: Draws, data: LifeData) -> None:
    sample.model.search_plan.check_data(Batch.from_data(data))  # which refuses impossible data
    some = sample.points[:, :: max(sample.points.shape[1] // 200, 1)]
    if not np.isfinite(sample.loglik_at(some)).all():
        raise DataError(
            f"Under some of the draws {data!r} are impossible, so these are not their posterior. "
            "Check the parameters' meaning and the unit of time, or leave out data."
        )
