"""`Chambers`: the levels of stress that a lab has, and how to share units among them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayescens.planning.stresses import Stresses
from bayescens.planning.truth import Truth
from bayescens.support.arguments import Array, as_choice, as_count, as_instance, as_vector, require
from bayescens.support.errors import DataError

_MOST_LEVELS = 64


@dataclass(frozen=True, eq=False)
class Chambers:
    """With no `places` any may be chosen, and `room` has one entry, which holds for each leg."""

    stresses: Stresses
    places: list[Array]
    """From the longest life to the shortest."""
    room: Array

    @classmethod
    def of(cls, stresses: Stresses, levels: Any, max_units: Any, units: int) -> Chambers:
        """Check the user's levels and caps."""
        places = [] if levels is None else _places(stresses, levels)
        if isinstance(max_units, Mapping):
            room = _room_by_level(stresses, places, max_units, units)
        else:
            cap = units if max_units is None else as_count(max_units, "max_units")
            room = np.full(len(places) or 1, cap)
        legs = len(places) or len(stresses.rises) + 2
        if (total := np.resize(room, legs).sum()) < units:
            raise DataError(
                f"units is {units}, but under max_units the {legs} levels hold only {total}. Plan "
                "fewer units, or give more levels."
            )
        return cls(stresses, places, room)

    def shared(self, units: int, in_the_middle: int) -> tuple[Array, float]:
        """Give the best units at each place, and their variance: inf if there is no such test."""
        information = np.stack([self.stresses.information(x) for x in self.places], axis=-1)
        none = np.zeros(len(self.places), dtype=int)
        bounds = self._three_levels(in_the_middle) if in_the_middle else [(none, self.room)]
        trials = [
            allocated(self.stresses.truth, information, units, fewest, most)
            for fewest, most in bounds
            if fewest.sum() <= units <= most.sum()
        ]
        return min(trials, key=lambda trial: trial[1], default=(none, np.inf))

    def _three_levels(self, in_the_middle: int) -> Iterator[tuple[Array, Array]]:
        """Yield the fewest and most units at each place, for each choice of the lowest one."""
        lives = np.array([self.stresses.log_life(place) for place in self.places])
        for lowest, life in enumerate(lives):
            between = np.flatnonzero((lives < life) & (lives > lives[-1]))
            if len(between):
                middle = between[np.abs(lives[between] - (life + lives[-1]) / 2).argmin()]
                fewest = np.zeros(len(lives), dtype=int)
                fewest[[lowest, middle, -1]] = 1, min(in_the_middle, self.room[middle]), 1
                yield fewest, self.room * (np.arange(len(lives)) >= lowest)


def _places(stresses: Stresses, levels: Any) -> list[Array]:
    as_instance(levels, Mapping, "levels", 'a dict such as {"temp": [60, 80, 100]}')
    for name in levels:
        as_choice(name, stresses.rises, "stress in levels:")
    parts = []
    for name, rise in stresses.rises.items():
        values = np.unique(as_vector(levels.get(name, []), f"levels[{name!r}]"))
        if len(values) < 2:
            raise DataError(f"levels has {len(values)} values of {name}. Give at least two.")
        part = (values - stresses.use[name]) / rise
        ends = f"{stresses.use[name]:g} in use and the highest, {stresses.use[name] + rise:g}"
        require(np.abs(part - 0.5) <= 0.5 + 1e-12, values, name, f"it must lie between {ends}.")
        parts.append(part)
    if (count := math.prod(map(len, parts))) > _MOST_LEVELS:
        raise DataError(
            f"levels gives {count} conditions, but {_MOST_LEVELS} is the most. Leave out some."
        )
    return sorted(map(np.array, itertools.product(*parts)), key=stresses.log_life, reverse=True)


def _room_by_level(
    stresses: Stresses, places: list[Array], caps: Mapping[Any, Any], units: int
) -> Array:
    if not places or len(stresses.rises) > 1:
        raise DataError("max_units is a dict, which needs the levels of one stress. Give a number.")
    (name,) = stresses.rises
    values = np.array([stresses.at(place)[name] for place in places])
    room = np.full(len(places), units)
    for level, cap in zip(as_vector(list(caps), "max_units"), caps.values(), strict=True):
        if not (is_it := np.isclose(values, level, rtol=1e-10)).any():
            raise DataError(f"max_units names the level {level:g}. Add it to levels, or drop it.")
        room[is_it] = as_count(cap, f"max_units[{level:g}]")
    return room


def allocated(
    truth: Truth, information: Array, units: int, fewest: Array, most: Array
) -> tuple[Array, float]:
    """Move units between legs, in lots of any size, for as long as that lowers the variance.

    `information` is that of one unit, with the legs along its last axis.
    """
    counts = _evenly(units, fewest, most)
    one = np.eye(len(counts), dtype=int)
    pairs = itertools.permutations(np.flatnonzero(most > fewest), 2)
    exchanges = np.array([one[to] - one[away] for to, away in pairs], dtype=int)
    lots = 2 ** np.arange(units.bit_length())
    moves = np.vstack([0 * counts, *(lot * exchanges.reshape(-1, len(counts)) for lot in lots)])
    while True:
        trials = counts + moves
        trials = trials[((trials >= fewest) & (trials <= most)).all(axis=1)]
        variances = truth.criteria(information @ trials.T)["quantile"]
        if not variances.min() < variances[0]:
            return counts, float(variances[0])
        counts = trials[variances.argmin()]


def _evenly(units: int, fewest: Array, most: Array) -> Array:
    counts = fewest.copy()
    while left := units - counts.sum():
        has_room = np.flatnonzero(counts < most)
        shares = left // len(has_room) + (np.arange(len(has_room)) < left % len(has_room))
        counts[has_room] = np.minimum(counts[has_room] + shares, most[has_room])
    return counts
