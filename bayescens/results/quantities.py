"""The things that users ask a result for, as functions of a distribution."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayescens.families import curves, properties
from bayescens.families.distribution import Distribution
from bayescens.families.parameter import IDENTITY, LOG, Link
from bayescens.model.binding import Stated, as_model
from bayescens.model.formulas.lot_term import NEW
from bayescens.model.model import Model
from bayescens.model.population import Population, Selection
from bayescens.support.arguments import Array, as_choice, as_number, as_vector, require, shown
from bayescens.support.errors import DataError
from bayescens.support.idle_options import refuse_idle, unless_default
from bayescens.support.memory import require_memory

Func: TypeAlias = Callable[[dict[str, Any]], Any]


# A function's range is found from its values this far from the estimate, on the links' scales.
_OFFSETS = (-300, -20, -2, 0, 2, 20, 300)
_BYTES_TO_A_VALUE = 50
_MOST_TRIALS = 2500
LOG_LOG = Link(lambda p: -np.log(-np.log(p)), lambda x: np.exp(-np.exp(-x)))


@dataclass(frozen=True, eq=False)
class Quantity:
    """Several related numbers, such as the reliability at several times."""

    index: pd.Index
    compute: Callable[[Any], Array]
    """The values on the link's scale, which run along the last axis."""
    link: Link = LOG
    has_pivot: bool = True
    """Whether exact intervals exist for it in a location-scale family."""
    takes: Literal["laws", "parameters", "points"] = "laws"
    """What `compute` is given. Parameters are on their links' scales, down the first axis."""
    is_regular: bool = True
    """Whether it is smooth, with one highest and one lowest point on a round region."""
    is_costly: bool = False
    """Whether it may take an integral, a search, or a call of Python for each law."""
    alone: Callable[[int], Quantity] | None = None
    """Makes one entry by itself, where that is cheaper than to compute them all."""
    population: Population | None = None
    """The part of a model that it is about, if not the whole."""
    hazards: Array | None = None
    """For quantiles, the log cumulative hazard at each."""
    reads_effects: bool = False
    """Whether `compute` itself reads the lots' effects from the points that it is given."""

    @property
    def needs_effects(self) -> bool:
        """Whether it is about some lot, and not about the parameters alone."""
        return self.reads_effects or (self.population is not None and self.population.is_in_a_lot)

    def __len__(self) -> int:
        return len(self.index)

    def narrowed(self, model: Model, points: Array) -> tuple[Model, Array]:
        """Give the model that it is about, and the points in that model."""
        if self.population is None:
            return model, points
        return self.population.model, self.population.points(points)

    def linked(self, model: Model, points: Array) -> Array:
        """Give the values on the link's scale. The last axis of `points` has length 1 or len()."""
        require_memory(
            _BYTES_TO_A_VALUE * math.prod(points.shape[1:-1]) * len(self),
            "Finding so many values under every draw or replay",
            "Ask for fewer times or fractions at once.",
        )
        with np.errstate(all="ignore"):
            model, inner_points = self.narrowed(model, points)
            if self.takes == "points":
                values = self.compute(inner_points)
            else:
                values = self.compute(
                    model.laws(inner_points)
                    if self.takes == "laws"
                    else model.transform.linked(inner_points)
                )
        return np.broadcast_to(values, (*points.shape[1:-1], len(self)))

    def by_entry(self, model: Model, points: Array, entries: Array) -> Array:
        """Give one linked entry at each point. `entries` runs along the points' last axis."""
        if len(self) == 1:
            return self.linked(model, points[..., None])[..., 0]
        if self.alone and len(entries) and (entries == entries[0]).all():
            alone = replace(self.alone(int(entries[0])), population=self.population)
            return alone.by_entry(model, points, entries)
        if self.takes == "parameters":
            return self.linked(model, points[..., None])[..., np.arange(len(entries)), entries]
        # Each entry gets a column of the points that want it, filled up with the first.
        order = np.argsort(entries, kind="stable")
        lines = np.empty(len(entries), dtype=int)
        lines[order] = np.arange(len(entries)) - np.searchsorted(entries[order], entries[order])
        table = np.zeros((lines.max(initial=-1) + 1, len(self)), dtype=int)
        table[lines, entries] = np.arange(len(entries))
        return self.linked(model, points[..., table])[..., lines, entries]

    def gap(self, model: Model, near: Array) -> Callable[[Array, Array, Array], Array] | None:
        """Give a cheap function of points, entries and values with the sign of quantity less value.

        A quantile that takes a search is above a time just where the hazard up to it is too low.
        """
        inner, point = self.narrowed(model, near[:, None])
        law = inner.transform.core.laws(point[inner.transform.core_axes])
        if (hazards := self.hazards) is None or law._has_closed_quantile:
            return None

        def gap(points: Array, entries: Array, values: Array) -> Array:
            laws = inner.laws(self.narrowed(model, points)[1])
            return np.asarray(hazards[entries] - properties.log_cumulative_hazard(laws, values))

        return gap

    def entry_from(self, linked: Array, entry: int) -> Array:
        """Undo the link of one entry."""
        return self.natural(linked[..., None])[..., entry % self.natural(np.zeros(1)).size]

    def natural(self, linked: Array) -> Array:
        """Undo the link."""
        with np.errstate(over="ignore"):
            return self.link.back(linked)


def parameters(model: Stated) -> Quantity:
    """The model's parameters."""

    def compute(linked: Array) -> Array:
        if linked.shape[-1] == 1:
            return np.moveaxis(linked[labels:, ..., 0], 0, -1)
        return np.diagonal(linked[labels:], axis1=0, axis2=-1)

    model = as_model(model)
    labels = model.transform.labels
    index = _index(model.parameters[labels:]).view()
    return Quantity(index, compute, model.transform.link, takes="parameters")


@lru_cache(maxsize=256)
def _index(parameters: tuple[str, ...]) -> pd.Index:
    """An index of text takes longer to make than a small estimate does."""
    return pd.Index(parameters, name="parameter")


def _ages(t: ArrayLike) -> Array:
    times = as_vector(t, "t")
    require(np.isfinite(times) & (times >= 0), times, "t", "it must be a finite time, 0 or more.")
    return times


def _age(survived: float) -> float:
    if (age := as_number(survived, "survived")) < 0:
        raise DataError(f"survived is {age:g}, but it must be an age, 0 or more.")
    return age


def reliability(t: ArrayLike, survived: float = 0.0) -> Quantity:
    """The probability of lasting each time more, for a unit that has reached the age `survived`."""
    times = _ages(t)
    age = _age(survived)
    y = np.log(age + np.where(times > 0, times, 1.0))

    def compute(law: Distribution) -> Array:
        hazard = law._curve(curves.log_cumulative_hazard, y)
        if age:
            spent = law._curve(curves.log_cumulative_hazard, np.log(age))
            hazard = hazard + np.log(-np.expm1(np.minimum(spent - hazard, 0)))
        return np.where(times > 0, -hazard, np.inf)

    index = pd.Index(times, name="t")
    return Quantity(index, compute, LOG_LOG, not age, alone=lambda j: reliability(times[j], age))


def hazard(t: ArrayLike) -> Quantity:
    """The failure rate at each time."""
    times = _ages(t)

    def compute(law: Distribution) -> Array:
        values = law._curve(curves.loghazard, np.log(times))
        if times.all():
            return np.asarray(values)
        return np.where(times > 0, values, properties.limit(law, curves.loghazard, -1))

    return Quantity(
        pd.Index(times, name="t"), compute, has_pivot=False, alone=lambda j: hazard(times[j])
    )


def quantile(p: ArrayLike, survived: float = 0.0) -> Quantity:
    """The further time within which each fraction fails, of units at the age `survived`."""
    fractions = as_vector(p, "p")
    rule = "it must lie strictly between 0 and 1. Write the B10 life as 0.1."
    require((fractions > 0) & (fractions < 1), fractions, "p", rule)
    age = _age(survived)
    v = np.log(-np.log1p(-fractions))
    return Quantity(
        pd.Index(fractions, name="p"),
        lambda law: properties.log_remaining(law, v, age),
        has_pivot=not age,
        alone=lambda j: quantile(fractions[j], age),
        hazards=None if age else v,
    )


def mean_life(survived: float = 0.0) -> Quantity:
    """The mean life that is left to a unit at the age `survived`."""
    age = _age(survived)

    def compute(law: Distribution) -> Array:
        whole = law._log_mean()
        return np.where(whole < np.inf, properties.log_mean(law, age), whole) if age else whole

    return Quantity(pd.Index(["mean_life"]), compute, has_pivot=False, is_costly=True)


def turning_point(peak: bool) -> Quantity:
    """The time of the hazard's peak, or trough: NaN for a law that has none."""
    return Quantity(
        pd.Index(["peak" if peak else "trough"], name="turn"),
        lambda law: properties.log_turning_point(law, peak),
        has_pivot=False,
        is_regular=False,
        is_costly=True,
    )


class _Parameters(dict[str, Any]):
    def __missing__(self, name: str) -> Any:
        return as_choice(name, self, "parameter")


def apply(func: Func, params: Mapping[str, Any]) -> Array:
    """Apply a user's function of single numbers to arrays. Where it fails, the result is NaN."""
    arrays = np.broadcast_arrays(*params.values())

    def one(values: Any) -> float:
        try:
            return float(func(_Parameters(zip(params, values, strict=True))))
        except (ArithmeticError, ValueError, IndexError):
            return np.nan

    with np.errstate(all="ignore"):
        # Most functions take whole arrays, which is much faster. Two spot checks confirm it.
        try:
            result = np.asarray(func(_Parameters(zip(params, arrays, strict=True))), dtype=float)
        except Exception:
            result = np.empty(0)
        if result.shape == arrays[0].shape:
            checks = [one([a.flat[at] for a in arrays]) for at in (0, -1)]
            if np.allclose(checks, [result.flat[0], result.flat[-1]], rtol=1e-9, atol=0):
                return result
        results = [one(values) for values in zip(*(a.flat for a in arrays), strict=True)]
    return np.reshape(results, arrays[0].shape)


def check_func(func: Func, params: Mapping[str, float]) -> None:
    """Call a user's function once, so that its own errors reach the user."""
    example = 'a function from a dict of parameters to one number, as lambda p: 1 / p["shape"]'
    if not callable(func):
        raise DataError(f"func is {shown(func)}, but it must be {example}.")
    value = func(_Parameters({name: np.float64(x) for name, x in params.items()}))
    if np.ndim(value) or np.asarray(value).dtype.kind not in "biuf" or np.isnan(value):
        raise DataError(f"func gave {shown(value)} at {dict(params)}, but it must be {example}.")


def _offsets(size: int) -> Array:
    if len(_OFFSETS) ** size <= _MOST_TRIALS:
        return np.array(list(itertools.product(_OFFSETS, repeat=size))).T
    return np.random.default_rng(0).choice(_OFFSETS, (size, _MOST_TRIALS))


def derived(func: Func, model: Model, near: Array, label: str | None = None) -> Quantity:
    """A user's function of the parameters. Its range is found by trying values far from `near`."""
    params = model.transform.values(near)
    check_func(func, params)
    values = apply(
        func, model.transform.named(model.transform.linked(near)[:, None] + _offsets(model.size))
    )
    values = values[~np.isnan(values)]
    here = apply(func, params)
    link = IDENTITY
    if here > 0 and (values >= 0).all():
        link = LOG_LOG if here < 1 and (values <= 1).all() else LOG
    name = getattr(func, "__name__", "<lambda>")

    def compute(parameters: Array) -> Array:
        natural = apply(func, model.transform.named(parameters))
        if np.any(np.isnan(linked := link.forward(natural)) & ~np.isnan(natural)):
            raise DataError(
                "func stays within a range at most values of the parameters but not at all, so "
                "its range is unclear. Subtract a large constant in func, and add it back after."
            )
        return linked

    index = pd.Index([label or ("derived" if name == "<lambda>" else name)])
    return Quantity(
        index, compute, link, has_pivot=False, takes="parameters", is_regular=False, is_costly=True
    )


def require_given_used(given: Mapping[str, Any] | None, *asked: ArrayLike) -> None:
    """Refuse conditions at which none of the times or fractions in `asked` is wanted."""
    if not any(np.array(at, dtype=object).size for at in asked):
        refuse_idle(
            "no quantile or reliability is asked for, and parameters are the same everywhere",
            "ask a regression for quantiles=[0.1]",
            given=unless_default(given, {}),
        )


def named(
    funcs: Mapping[str, Func] | None,
    model: Model,
    near: Array,
    reliability_at: ArrayLike = (),
    quantiles: ArrayLike = (),
    given: Mapping[str, Any] | None = None,
    lot: str = NEW,
    hazard_at: ArrayLike = (),
) -> list[Quantity]:
    """The parameters and whatever else is asked for, each entry under a label of its own.

    The reliabilities, hazards and quantiles are those at the conditions `given`, or else in `lot`.
    """
    if funcs is not None and not isinstance(funcs, Mapping):
        raise DataError(f'derived is {shown(funcs)}, but it must be a dict: {{"label": func}}.')
    wanted = [parameters(model)]
    for name, make, at in (
        ("reliability", reliability, reliability_at),
        ("hazard", hazard, hazard_at),
        ("quantile", quantile, quantiles),
    ):
        if np.array(at, dtype=object).size:
            quantity = make(at)
            labels = pd.Index([f"{name}({value:.12g})" for value in quantity.index])
            population = Population.of(model, Selection().given(model, given).otherwise(model, lot))
            wanted.append(replace(quantity, index=labels, population=population))
    wanted += [derived(func, model, near, str(label)) for label, func in (funcs or {}).items()]
    [(commonest, uses)] = Counter(x for quantity in wanted for x in quantity.index).most_common(1)
    if uses > 1:
        raise DataError(f"{commonest!r} names two quantities. Change one.")
    return wanted
