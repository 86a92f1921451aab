"""`Model`: what every estimator, interval, sampler, study and plan works on.

A method holds *points*: arrays with the coordinates down the first axis. They are unbounded, and
there is one for each parameter. Only the model knows what they mean.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from bayescens.compiling.program import Tensor
from bayescens.compiling.running import evaluate
from bayescens.data.batch import Batch
from bayescens.data.checks import Array
from bayescens.data.covariates import Covariates
from bayescens.data.errors import EstimationError
from bayescens.families.distribution import Distribution
from bayescens.families.formulas import Extra, Formulas
from bayescens.families.parameter import Link, Parameter, Role, by_entry
from bayescens.model.paper import Paper
from bayescens.model.pivoting import Pivoting
from bayescens.model.predictors import Predictors

BestFit: TypeAlias = Callable[["Model", Batch], Array]
"""Gives a simpler model's best point for each sample, or a rough one where there is no best."""


class RowLaws(NamedTuple):
    """The family of the rows' laws, and each row's coordinates in it."""

    core: Core
    predictors: Predictors


class Submodel(NamedTuple):
    """A model within another, and where its coordinates stand there."""

    model: Model
    axes: list[int]
    prefix: str

    @classmethod
    def of(cls, model: Model, outer: Model, prefix: str) -> Submodel:
        """Find the coordinates by their names, which the outer model may have prefixed."""
        names = [prefix + n if prefix + n in outer.parameters else n for n in model.parameters]
        return cls(model, [outer.parameters.index(name) for name in names], prefix)


class Obstacle(NamedTuple):
    """Which samples cannot settle a model, and what says why for the first sample."""

    samples: Array
    reason: Callable[[], str]


class Model(ABC):
    """Named parameters, and the law that they give each row. It is immutable and hashable."""

    family: Formulas
    """The formulas of the rows' laws."""
    covariates: tuple[str, ...] = ()
    """The columns of the data on which a row's law depends."""

    @property
    @abstractmethod
    def definitions(self) -> tuple[Parameter, ...]:
        """The parameters, in the order of the coordinates."""

    @property
    @abstractmethod
    def core(self) -> Core:
        """The model of the one law in the middle of the tested conditions."""

    @property
    def core_axes(self) -> list[int]:
        """The coordinates that are the core's. The others are slopes away from it."""
        return list(range(self.size))

    @property
    def centering(self) -> tuple[Array, Array]:
        """The matrix and the shift that take the linked parameters to `centered`."""
        return np.eye(self.size), np.zeros(self.size)

    @abstractmethod
    def row_laws(self, covariates: Covariates) -> RowLaws:
        """Say which law each row has."""

    @abstractmethod
    def laws(self, points: Array) -> Distribution:
        """Give the law at each point."""

    @abstractmethod
    def linked(self, points: Array) -> Array:
        """Give the parameters on their links' scales."""

    @abstractmethod
    def points_from_linked(self, linked: Array) -> Array:
        """Undo `linked`."""

    @abstractmethod
    def at(self, **params: Any) -> Distribution:
        """Give the law at these values: numbers, or PyTensor variables."""

    @abstractmethod
    def point_of(self, law: Distribution) -> Array:
        """Give the coordinates of a law of this model."""

    def centered(self, points: Array) -> Array:
        """Give the points with the core's linked parameters in place of its coordinates."""
        values = np.array(points, dtype=float)
        values[self.core_axes] = self.core.linked(points[self.core_axes])
        return values

    @property
    def stated(self) -> Any:
        """What the user gave, from which this model was made."""
        return self.family

    @property
    def factors(self) -> set[str]:
        """The covariates that have levels, and no values between them."""
        return set()

    @property
    def notes(self) -> list[str]:
        """Doubts about the model itself, whatever the method."""
        return []

    def beyond_the_test(self, conditions: Covariates) -> list[str]:
        """Say how far one row of conditions lies outside those that were tested."""
        return []

    @property
    def plain(self) -> Model:
        """The model in its default form, with the same coordinates and the same likelihood."""
        return self

    @property
    def extra(self) -> Extra | None:
        """How to scan the parameter of the role `EXTRA`, if it is scanned."""
        return None

    def limit_near(self, point: Array) -> Distribution:
        """Give the simpler law that a point at the end of the scanned range stands for."""
        return self.laws(point)

    def within(self, family: Formulas, prefix: str = "") -> Submodel:
        """Give the model of a family whose parameters are some of this one's, perhaps prefixed."""
        raise NotImplementedError

    def submodels(self, batch: Batch, extra: Array | None = None) -> list[tuple[Submodel, Batch]]:
        """Give the models that it wraps, each with rows from which it can be fitted by itself."""
        return [
            (self.within(family, prefix), rows)
            for prefix, family, rows in self.family.pieces(batch, extra)
            if family.parameters
        ]

    def first_guess(self, batch: Batch, extra: Array | None, best_fit: BestFit) -> Array | None:
        """Give a point from which to climb, at these values of the scanned coordinate, if known."""
        if not self.family.is_composite:
            return self.paper.rough_fit(batch, extra) if self.paper else None
        extra = self.family.usual_extra(batch) if extra is None else extra
        point = np.zeros((self.size, len(batch)))
        for name, guess in self.family.own_guess(batch, extra).items():
            point[self.core_axes[self.family.parameters.index(name)]] = guess
        for (model, axes, prefix), rows in self.submodels(batch, extra):
            is_scanned = bool(self.scanned) and self.scanned[0] in axes
            # Modes have no common parameter, so each one's own fit is close to the answer.
            own = (
                None
                if prefix
                else model.first_guess(
                    rows, extra if is_scanned else model.usual_extra(rows), best_fit
                )
            )
            point[axes] = best_fit(model, rows) if own is None else own
        return point

    def grid(self, batch: Batch) -> Array:
        """Give the values at which the scanned coordinate is held, with a line for each sample."""
        return self.family.grid(batch)

    def usual_extra(self, batch: Batch) -> Array | None:
        """Give a harmless value of the scanned coordinate for each sample, if there is one."""
        return self.family.usual_extra(batch) if self.extra else None

    def ceilings(self, batch: Batch) -> Array:
        """Give the bound that each sample puts on each coordinate: inf for most."""
        bounds = np.full((self.size, len(batch)), np.inf)
        for name, bound in self.family.ceilings(batch).items():
            bounds[self.parameters.index(name)] = bound
        return bounds

    def obstacles(self, batch: Batch) -> list[Obstacle]:
        """Find the samples that have failures, but not those that this model needs."""
        found = []
        for (model, _, prefix), rows in self.submodels(batch):
            inner = model.obstacles(rows)
            found += _of_a_mode(prefix[:-1], model, rows, inner) if prefix else inner
        return found

    def failures_to_a_parameter(self, batch: Batch) -> float:
        """Give how well the first sample serves the part of the model that it serves worst."""
        parts = [own.model.failures_to_a_parameter(rows) for own, rows in self.submodels(batch)]
        return min([batch.failures[0].sum() / max(self.size, 2), *parts])

    @property
    def title(self) -> str:
        """The name for a figure or a page."""
        return self.family.title

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """The parameters' names."""
        return tuple(parameter.name for parameter in self.definitions)

    @property
    def size(self) -> int:
        """The number of parameters."""
        return len(self.definitions)

    @cached_property
    def link(self) -> Link:
        """The parameters' links, for values that run along the last axis."""
        return by_entry([parameter.link for parameter in self.definitions])

    def axis(self, role: Role) -> int | None:
        """Give the coordinate that has this role, if one has."""
        return next((j for j, p in enumerate(self.definitions) if p.role is role), None)

    def name_of(self, role: Role) -> str | None:
        """Give the name of the parameter that has this role, if one has."""
        return next((p.name for p in self.definitions if p.role is role), None)

    @cached_property
    def scanned(self) -> tuple[int, ...]:
        """The coordinates that a search holds while it scans them: the extra one, or none."""
        return (self.parameters.index(self.extra.name),) if self.extra else ()

    @property
    def paper(self) -> Paper | None:
        """The probability paper, if the rows have one law, known to be a straight line on one."""
        return None

    @property
    def pivoting(self) -> Pivoting | None:
        """How estimates move with the truth, if they only shift and stretch."""
        paper = self.paper
        return Pivoting(paper.slope, [paper.location]) if paper and paper.has_pivots else None

    @property
    def is_traced(self) -> bool:
        """Whether it has few enough parameters for its likelihood regions to be traced whole."""
        is_small = self.size <= 3 and self.scanned in ((), (0,)) and not self.family.modes
        return self.core is self and (is_small or not self.family.is_composite)

    def require_one_law(self, what: str) -> Core:
        """Give the model as that of a single law, or say that `what` needs one."""
        if self.core is not self:
            raise EstimationError(
                f"{what} needs all units to have one law, and so does not apply to a regression. "
                "Use the MLE by Newton's method, or bc.fit."
            )
        return self.core

    def require_plain(self, what: str) -> None:
        """Say that `what` needs one law from a plain family, if this is anything more."""
        self.require_one_law(what)
        if self.family.is_composite:
            raise EstimationError(
                f"{what} needs a plain family, and so does not apply to {self!r}. Use the MLE by "
                "Newton's method, or bc.fit."
            )

    def require_paper(self, what: str) -> Paper:
        """Give the paper, or say that `what` needs one."""
        if self.paper is None:
            self.require_plain(what)
            raise EstimationError(
                f"{what} needs a family that is location-scale in log time, which {self!r} is not "
                'known to be. Use method="mle".'
            )
        return self.paper

    def values(self, points: Array) -> dict[str, Any]:
        """Give the parameters by name."""
        return self.named(self.linked(points))

    def named(self, linked: Array) -> dict[str, Any]:
        """Undo the links of parameters that run down the first axis."""
        with np.errstate(over="ignore"):
            values = [p.link.back(x) for p, x in zip(self.definitions, linked, strict=True)]
        plain = (value if np.ndim(value) else float(value) for value in values)
        return dict(zip(self.parameters, plain, strict=True))

    def stretch(self, values: Array) -> Array:
        """Give the derivative of each parameter, down the first axis, by its link."""
        pairs = zip(self.definitions, values, strict=True)
        return np.array([parameter.support.stretch(value) for parameter, value in pairs])

    def log_stretch(self, linked: Array) -> Array:
        """Give the logarithm of `stretch`, from the linked parameters."""
        pairs = zip(self.definitions, linked, strict=True)
        return np.array([parameter.support.log_stretch(value) for parameter, value in pairs])

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what is cached, since links and supports are compared by identity."""
        cached = {
            n for n in vars(self) if isinstance(getattr(type(self), n, None), cached_property)
        }
        return {name: value for name, value in vars(self).items() if name not in cached}

    def allows(self, params: Mapping[str, float]) -> bool:
        """Tell whether each value lies in its parameter's support."""
        return all(p.support.low < params[p.name] < p.support.high for p in self.definitions)


def _of_a_mode(mode: str, model: Model, batch: Batch, inner: list[Obstacle]) -> list[Obstacle]:
    failures = batch.failures.sum(axis=1)
    is_short = failures < min(model.core.size, 2)

    def reason() -> str:
        names = [f"{mode}.{name}" for name in model.parameters]
        if failures[0]:
            return f"the mode {mode!r} has only one failure, too few for {' and '.join(names)}"
        return f"the mode {mode!r} has no failures, so nothing settles {' or '.join(names)}"

    def named(own: Obstacle) -> Obstacle:
        return Obstacle(own.samples & ~is_short, lambda: f"for the mode {mode!r}, {own.reason()}")

    return [Obstacle(is_short, reason), *map(named, inner)]


class Core(Model):
    """A model that gives all rows one law, written as graphs. Loops are compiled for these.

    The j-th coordinate moves the j-th parameter, and perhaps later ones.
    """

    @abstractmethod
    def arguments(self, *point: Tensor) -> list[Tensor]:
        """Give the family's arguments at a point, as a graph."""

    @abstractmethod
    def linked_graph(self, *point: Tensor) -> list[Tensor]:
        """Give `linked` as a graph."""

    @property
    def core(self) -> Core:
        return self

    @property
    def plain(self) -> Core:
        return self

    def row_laws(self, covariates: Covariates) -> RowLaws:
        rows = np.zeros(covariates.rows, dtype=int)
        return RowLaws(self, Predictors.picking(self.core_axes).take(rows))

    def laws(self, points: Array) -> Distribution:
        return Distribution(self.family, evaluate(type(self).arguments, self.plain, *points))

    def linked(self, points: Array) -> Array:
        return np.array(evaluate(type(self).linked_graph, self, *points))

    @property
    def paper(self) -> Paper | None:
        return _paper_of(self)


@lru_cache(maxsize=256)
def _paper_of(model: Core) -> Paper | None:
    """Equal models share a paper, and with it what it has tabulated."""
    location = model.axis(Role.LOCATION)
    if location is None or model.axis(Role.OTHER) is not None or not model.family.is_on_paper:
        return None
    return Paper(model.laws, model.axis(Role.EXTRA), model.axis(Role.SLOPE), location)
