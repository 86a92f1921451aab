"""The differences between ArviZ 0.x (with PyMC 5) and ArviZ 1 (with PyMC 6)."""

import warnings
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from bayescens.support.arguments import Array, shown
from bayescens.support.errors import DataError

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
    import arviz

az = arviz

IS_LEGACY = az.__version__.startswith("0.")
_TAKEN = ("chain", "draw", "row", "unit", "life", "sample", "shape", "scale")
_RENAME = "Rename the mode, the level or the column in the data, and fit again."


def variable_name(parameter: str) -> str:
    """Give a parameter's name as PyMC and netCDF take it. To them / and :: separate groups."""
    return parameter.replace("/", "÷").replace("::", ":·:")


def level_dimension(column: str) -> str:
    """Name the dimension along which the effects of a column's levels lie."""
    return variable_name(f"{column} level" if column in _TAKEN else column)


def require_distinct(parameters: Iterable[str]) -> None:
    """Refuse parameters that would have one name as variables."""
    seen: dict[str, str] = {}
    for parameter in parameters:
        if (other := seen.setdefault(variable_name(parameter), parameter)) != parameter:
            raise DataError(
                f"The parameters {shown(other)} and {shown(parameter)} would both be stored as "
                f"{shown(variable_name(parameter))}. {_RENAME}"
            )


def require_storable(parameters: Iterable[str]) -> None:
    """Refuse a name that a file would cut short."""
    for parameter in parameters:
        if "\0" in parameter:
            raise DataError(
                f"The parameter {shown(parameter)} cannot be saved, because a name in netCDF ends "
                f"at a NUL character. {_RENAME}"
            )


def from_groups(groups: Mapping[str, Mapping[str, Array]], entries: str = "row") -> Any:
    """Make the native container: `InferenceData`, or an xarray `DataTree`.

    Arrays have the axes (chain, draw), unless they are observed, and then perhaps `entries`.
    """
    data_sets = {name: _data_set(name, group, entries) for name, group in groups.items()}
    if IS_LEGACY:
        return from_tree(data_sets)
    # Setting the children spares the copies that the constructors make.
    root = xr.DataTree()
    root.children = {name: xr.DataTree(data_set) for name, data_set in data_sets.items()}
    return root


def _data_set(name: str, group: Mapping[str, Array], entries: str) -> xr.Dataset:
    """Do what ``az.from_dict`` does for a group. That takes as long as the sampling."""
    sample_dims = [] if name in ("observed_data", "constant_data") else ["chain", "draw"]
    dims = [*sample_dims, entries]
    sizes = {dim: n for x in group.values() for dim, n in zip(dims, x.shape, strict=False)}
    return xr.Dataset(
        {variable_name(key): (dims[: x.ndim], x) for key, x in group.items()},
        _coordinates(az.rcParams["data.index_origin"], **sizes),
        az.data.base.make_attrs() if IS_LEGACY else az.make_attrs(sample_dims=sample_dims),
    )


@lru_cache(maxsize=8)
def _coordinates(origin: int, **sizes: int) -> xr.Coordinates:
    return xr.Coordinates({dim: np.arange(origin, origin + n) for dim, n in sizes.items()})


def as_tree(idata: Any) -> dict[str, Any]:
    """Give the groups as xarray data sets. One inside another is named by its path."""
    if IS_LEGACY:
        return {name: idata[name] for name in idata.groups()}
    return {node.path[1:]: node.to_dataset() for node in idata.descendants}


def from_tree(groups: Mapping[str, Any]) -> Any:
    """Undo `as_tree`."""
    if not IS_LEGACY:
        return xr.DataTree.from_dict(groups)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*not defined in the InferenceData scheme")
        return az.InferenceData(**groups)


def smoothed_weights(log_likelihood: Array, efficiency: float) -> tuple[Array, Array]:
    """Give Pareto-smoothed leave-one-out log weights and their k. Draws run along the last axis."""
    if IS_LEGACY:
        weights, k = az.psislw(-log_likelihood, efficiency)
    else:
        from arviz_stats.base import array_stats

        weights, k = array_stats.psislw(log_likelihood, r_eff=efficiency, axis=-1)
    return np.asarray(weights), np.asarray(k)


def with_fair_ties(drawn: Array, observed: Array, shares: Array) -> Array:
    """Let ``loo_pit`` count only each unit's share of the draws that equal its observed value.

    ArviZ 1 takes a random share by itself. ArviZ 0.x counts them all, which would put every
    survivor at 1, so the rest are raised to the next double.
    """
    if IS_LEGACY:
        turn = (np.arange(len(drawn)) * (np.sqrt(5) - 1) / 2 % 1)[:, None]  # evenly spread
        np.copyto(
            drawn, np.nextafter(observed, np.inf), where=(drawn == observed) & (turn >= shares)
        )
    return drawn


def power_scaling(idata: Any, component: str) -> Any:
    """Give each variable's sensitivity to a power of the "prior" or of the "likelihood"."""
    if IS_LEGACY:
        return az.psens(idata, component=component)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "DataTree.ds is deprecated", FutureWarning)
        return az.psense(idata, group=component)
