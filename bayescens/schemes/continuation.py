"""Joining later records to earlier ones, so that each unit counts once."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from bayescens.data.covariates import Covariates, Steps
from bayescens.data.fleet import Fleet
from bayescens.data.life_data import LifeData, joined, labelled, recorded_times, rows_of
from bayescens.data.repeated import refuse_repeated, same_ages
from bayescens.schemes.legs import concat
from bayescens.support.arguments import Array


class _Pairs(NamedTuple):
    """So many units of each earlier row go on in each later one."""

    earlier: Array
    later: Array
    units: Array


def continued(old: LifeData, new: LifeData) -> LifeData:
    """Join data. New rows that enter where running units were last seen take those units' place.

    The likelihood is the same either way, but a forecast must not count those units twice.
    """
    apart = labelled(concat([old, new]), unit_of_time=old.unit_of_time or new.unit_of_time)
    is_old = np.arange(len(apart.count)) < len(old.count)
    refuse_repeated(*(rows_of(apart, np.flatnonzero(x)) for x in (is_old, ~is_old)))
    is_entering = ~is_old & np.isinf(apart.right_truncation)
    waited, arrived = apart._unseen[: len(old._unseen)], apart._unseen[len(old._unseen) :]
    unseen = (*_still_unseen(waited, apart, is_entering & (apart.left_truncation == 0)), *arrived)
    ages = np.where(is_old, apart.lower, apart.left_truncation)
    key = _keys(ages, apart._conditions)
    pairs = _paired(key, apart.count * (is_old & apart.in_service), apart.count * is_entering)
    if not len(pairs.units):
        return labelled(apart, unseen=unseen)
    left = apart.count.copy()
    np.subtract.at(left, pairs.earlier, pairs.units)
    np.subtract.at(left, pairs.later, pairs.units)
    dated = labelled(apart, ages_now=_ages_now(apart, is_old, pairs))
    entry = apart.left_truncation[pairs.earlier]
    parts = [rows_of(dated, pairs.later, count=pairs.units, left_truncation=entry)]
    if len(kept := np.flatnonzero(left)):
        parts.insert(0, rows_of(dated, kept, count=left[kept]))
    labels = {
        name: getattr(apart, name) for name in ("unit_of_time", "source", "_folders", "notes")
    }
    return labelled(joined(parts), unseen=unseen, **labels)


def _keys(ages: Array, conditions: Covariates) -> Array:
    """Number the rows, alike where units have the same age and have met the same conditions."""
    so_far: Callable[[Any, float], Any] = lru_cache(maxsize=None)(_history)
    histories = {
        name: np.array(list(map(so_far, conditions.columns[name], ages.tolist())), dtype=object)
        for name in conditions.stepped
    }
    own = Covariates({"lower": same_ages(ages), **histories}, len(ages))
    return (conditions | own).distinct()[1]


def _history(value: Any, age: float) -> Any:
    """Give a covariate as it was up to an age."""
    if not isinstance(value, Steps):
        return value
    starts, values = [0.0], [value.values[0]]
    for start, level in zip(value.starts, value.values, strict=True):
        if start < age * (1 - 1e-9) and level != values[-1]:
            starts.append(start)
            values.append(level)
    return Steps(starts, values) if len(starts) > 1 else values[0]


def _paired(key: Array, waiting: Array, entering: Array) -> _Pairs:
    """Pair as many of the units that wait and that enter as share a key, in the rows' order."""
    order = np.argsort(key, kind="stable")
    totals = [np.bincount(key, units).astype(np.int64) for units in (waiting, entering)]
    shared = np.minimum(*totals)
    ends = []
    # Each side lays its first `shared` units of every key along one line, on which they meet.
    for units, total in zip((waiting, entering), totals, strict=True):
        within_key = np.cumsum(units[order]) - (np.cumsum(total) - total)[key[order]]
        before_key = (np.cumsum(shared) - shared)[key[order]]
        ends.append(before_key + np.minimum(within_key, shared[key[order]]))
    cuts = np.unique(np.concatenate([[0], *ends]))
    earlier, later = (order[np.searchsorted(end, cuts[1:])] for end in ends)
    in_order = np.argsort(later, kind="stable")
    return _Pairs(earlier[in_order], later[in_order], np.diff(cuts)[in_order])


def _still_unseen(waited: tuple[Fleet, ...], data: LifeData, is_new: Array) -> list[Fleet]:
    """Units that had no age yet go on in the new rows that start at age 0."""
    entering = data.count * is_new
    fleets = []
    for fleet in waited:
        names = list(fleet.conditions.columns)
        both = Covariates.joined([fleet.conditions, data._conditions.only(names)])
        size = len(fleet.units)
        pairs = _paired(
            _keys(np.zeros(both.rows), both),
            np.append(fleet.units, 0 * entering),
            np.append(0 * fleet.units, entering),
        )
        left = fleet.units.copy()
        np.subtract.at(left, pairs.earlier, pairs.units)
        np.subtract.at(entering, pairs.later - size, pairs.units)
        if left.any():
            fleets.append(fleet._replace(units=left).take(np.flatnonzero(left)))
    return fleets


def _ages_now(data: LifeData, is_old: Array, pairs: _Pairs) -> Array | None:
    """Move the earlier rows' calendar on by the time for which their units were watched again."""
    if data._ages_now is None:
        return None
    then = data._ages_now[pairs.earlier]
    passed = np.fmax.reduce(recorded_times(data)[pairs.later] - then, initial=0.0)
    ages = data._ages_now + passed * is_old
    ages[pairs.later] = np.fmax(ages[pairs.later], then + passed)
    return ages
