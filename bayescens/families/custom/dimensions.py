"""What each parameter of a user's formula is, found from how the law answers to changes of time.

If counting time in another unit is the same as multiplying each parameter by a power of that unit,
those are the parameters' powers of time. If raising time to a power is the same as multiplying one
parameter by it, that one is the slope, as the Weibull's shape is.
"""

from dataclasses import replace
from itertools import compress

import numpy as np

from bayescens.compiling.running import evaluate
from bayescens.families import curves
from bayescens.families.base import Family
from bayescens.families.parameter import POSITIVE, REAL, Link, Parameter, Role, by_entry
from bayescens.support.arguments import Array

_TRIAL_LAWS = 24
_FEWEST_LAWS = 3
_STEP = 1e-4
_TOLERANCE = 1e-4


def parameters_of(family: Family, bare: tuple[Parameter, ...]) -> tuple[Parameter, ...]:
    """Give each parameter its power of time and its role, as far as the formula has them."""
    link = by_entry([parameter.link for parameter in bare])
    linked = np.random.default_rng(0).uniform(-0.6, 0.6, (_TRIAL_LAWS, len(bare)))
    y = np.linspace(-2.0, 0.5, 4 * len(bare) + 8)
    by_time, by_parameter = _derivatives(family, y, link, linked)
    found = _with_powers(bare, link.back(linked), _weights(by_parameter, -by_time)) or list(bare)

    is_slope = _is_constant(_weights(by_parameter, y * by_time), 1.0)
    slopes = (x for x in compress(found, is_slope) if x.support is POSITIVE and not x.time_power)
    slope = next((parameter.name for parameter in slopes), None)
    timed = [x for x in found if x.time_power or x.signed_time_power]
    for j, parameter in enumerate(found):
        if parameter.name == slope:
            found[j] = replace(parameter, role=Role.SLOPE)
        elif timed == [parameter] and parameter.time_power:
            narrowed_by = None if parameter.power_times else slope
            found[j] = replace(parameter, role=Role.LOCATION, narrowed_by=narrowed_by)
    return tuple(found)


def _derivatives(family: Family, y: Array, link: Link, linked: Array) -> tuple[Array, Array]:
    """Differentiate each law's log cumulative hazard by log time, and by each linked parameter."""
    moves = _STEP * np.eye(1 + linked.shape[1])

    def moved(by: Array) -> Array:
        arguments = np.moveaxis(link.back(linked + by[:, None, 1:]), -1, 0)[..., None]
        return evaluate(curves.log_cumulative_hazard, family, y + by[:, :1, None], *arguments)[0]

    with np.errstate(invalid="ignore"):
        slopes = (moved(moves) - moved(-moves)) / (2 * _STEP)
    return slopes[0], np.moveaxis(slopes[1:], 0, -1)


def _weights(by_parameter: Array, wanted: Array) -> Array:
    """Give the moves of the parameters that do what is wanted in each law, or NaN."""
    found = np.full((len(wanted), by_parameter.shape[-1]), np.nan)
    for line, matrix, target in zip(found, by_parameter, wanted, strict=True):
        rows = np.isfinite(matrix.sum(axis=1) + target)
        if rows.sum() > 2 * len(line):
            weights, _, rank, _ = np.linalg.lstsq(matrix[rows], target[rows], rcond=1e-7)
            miss = np.linalg.norm(matrix[rows] @ weights - target[rows])
            if rank == len(line) and miss < 1e-6 * np.linalg.norm(target[rows]):
                line[:] = weights
    return found


def _is_constant(weights: Array, value: Array | float) -> Array:
    """Tell for each column whether the laws that have a solution agree on this value."""
    solved = weights[~np.isnan(weights).any(axis=1)]
    agreeing = (np.abs(solved - value) < _TOLERANCE).sum(axis=0)
    return np.asarray(agreeing >= max(_FEWEST_LAWS, 0.8 * len(solved)))


def _constants(weights: Array) -> Array:
    """Give the value of each column that has just one, and NaN for the others."""
    solved = weights[~np.isnan(weights).any(axis=1)]
    if not len(solved):
        return np.full(weights.shape[1], np.nan)
    typical = np.median(solved, axis=0).round(5) + 0.0
    return np.where(_is_constant(solved, typical), typical, np.nan)


def _with_powers(bare: tuple[Parameter, ...], values: Array, powers: Array) -> list[Parameter]:
    """Give the parameters if each power is a number, or a multiple of a parameter with no unit."""
    constants = _constants(powers)
    found = []
    for j, parameter in enumerate(bare):
        multiples = _constants(powers[:, [j]] / values)
        factors = np.flatnonzero(~np.isnan(multiples) & (constants == 0))
        if not np.isnan(constants[j]):
            found.append(replace(parameter, time_power=float(constants[j])))
        elif parameter.support is REAL and not np.isnan(multiples[j]):
            found.append(replace(parameter, signed_time_power=float(multiples[j])))
        elif len(factors):
            power, factor = float(multiples[factors[0]]), bare[factors[0]].name
            found.append(replace(parameter, time_power=power, power_times=factor))
        else:
            return []
    return found
