"""`SearchPlan`: what a model tells a search about its likelihood. It does no maximizing."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from bayescens.data.batch import Batch
from bayescens.families.distribution import Distribution
from bayescens.families.nesting import rebuilt
from bayescens.families.parameter import Role
from bayescens.families.scan import Scan
from bayescens.model import identification
from bayescens.model.compound import Compound
from bayescens.model.formulas.lot_effects import NO_SPREAD
from bayescens.model.hints import Hints, Inspection, NoMaximum, OrderTest
from bayescens.model.paper import paper_of
from bayescens.model.prior_hints import PriorHint
from bayescens.model.transform import Transform
from bayescens.support.arguments import Array
from bayescens.support.notes import Note


class Piece(NamedTuple):
    """An inner family's plan, its coordinates in the outer one, and the rows to apply it to."""

    plan: SearchPlan
    axes: list[int]
    rows: Batch
    prefix: str


class ChosenScan(NamedTuple):
    """A scan, its coordinate, and the plan of the family that has it."""

    scan: Scan
    axis: int
    owner: SearchPlan


class Split(NamedTuple):
    """One start: a point that has a model's own coordinates, and the pieces that give the rest."""

    point: Array
    pieces: list[Piece]


@dataclass(frozen=True, eq=False)
class SearchPlan:
    """It gathers the `Hints` of all the families in a model, by coordinate."""

    transform: Transform

    @classmethod
    def of(cls, transform: Transform) -> SearchPlan:
        """Give a model's plan. One that only renames another, as one mode does, has that one's."""
        while len(transform.parts) == 1 and not transform.family._own_parameters:
            transform = transform.parts[0].transform
        return cls(transform)

    @cached_property
    def hints(self) -> Hints:
        """What the outermost family says."""
        family = self.transform.family
        return family._hints(self.transform) if isinstance(family, Compound) else Hints()

    @cached_property
    def inner(self) -> list[SearchPlan]:
        """The plans of the inner families."""
        return [SearchPlan.of(part.transform) for part in self.transform.parts]

    def pieces(self, batch: Batch, rows: list[Batch] | None = None) -> list[Piece]:
        """Give the inner families with free parameters, by default with the rows for each."""
        if rows is None:
            rows = self.hints.rows(batch) if self.hints.rows else [batch] * len(self.inner)
        each = zip(self.inner, self.transform.parts, rows, strict=True)
        return [Piece(plan, part.axes, some, part.prefix) for plan, part, some in each if part.axes]

    def all_pieces(self, batch: Batch) -> Iterator[Piece]:
        """Give the whole, and the pieces at every depth."""
        yield Piece(self, list(range(self.transform.size)), batch, "")
        for piece in self.pieces(batch):
            for inner in piece.plan.all_pieces(piece.rows):
                yield inner._replace(axes=[piece.axes[j] for j in inner.axes])

    @cached_property
    def chosen(self) -> ChosenScan | None:
        """The outermost family's scan, or an inner one's if that has a spike."""
        transform = self.transform
        scan = transform.family._search_scan
        is_tied = any(
            x.time_power and x.name in transform.known for x in transform.family._own_parameters
        )
        if is_tied or (scan and scan.name in transform.known):
            scan = None
        inner = self.inner[0].chosen if len(self.inner) == 1 else None
        if inner and (scan is None or inner.scan.ends_in_a_spike):
            return inner._replace(axis=transform.parts[0].axes[inner.axis])
        if scan and transform.known and not self.inner:
            scan = replace(scan, limit_at_both_ends=False)  # the slope cannot follow to the other
        return ChosenScan(scan, int(transform.axes[scan.name][0]), self) if scan else None

    @cached_property
    def scan(self) -> Scan | None:
        """How the `scanned` coordinate is scanned. A parameter that has a formula is not."""
        if self.chosen is None or self.chosen.scan.name in self.chosen.owner.transform.coefficients:
            return None
        return self.chosen.scan

    @cached_property
    def scanned(self) -> tuple[int, ...]:
        """The coordinates that a search holds at each value of the `grid`: one, or none."""
        return (self.chosen.axis,) if self.chosen and self.scan else ()

    def grid(self, batch: Batch) -> Array:
        """Give the values at which the scanned coordinate is held, with a line for each sample."""
        assert self.scan is not None
        grid = self.scan.grid
        return grid(batch) if callable(grid) else np.tile(np.array(grid, float), (len(batch), 1))

    def usual(self, batch: Batch) -> Array | None:
        """Give a harmless value of the scanned coordinate for each sample, if there is one."""
        return self.chosen.owner.start(batch) if self.chosen and self.scan else None

    @cached_property
    def limit(self) -> Transform | None:
        """The simpler law that the core becomes at the end of the scan, if there is one."""
        if self.chosen is None or self.scan is None or (simpler := self.scan.limit) is None:
            return None
        owner = self.chosen.owner.transform.family
        family = rebuilt(
            self.transform.family, lambda _, inner: simpler if inner == owner else inner
        )
        return Transform(family, self.transform.known)

    def limit_near(self, point: Array) -> Distribution | None:
        """Give the simpler law that a point at the end of the scan stands for, if known."""
        if self.limit is None or self.chosen is None or self.transform.covariates:
            return None
        if self.chosen.owner.inner:
            return self.limit.laws(np.delete(point, self.scanned))
        paper = paper_of(self.limit)
        return paper.laws(paper.through(self.transform.laws(point))) if paper else None

    def has_no_spread(self, points: Array) -> Array:
        """Tell which points have a spread of 0 between lots."""
        if not self.transform.groups:
            return np.zeros(points.shape[1:], dtype=bool)
        return np.asarray((points[self.transform.spread_axes] == NO_SPREAD).any(axis=0))

    def beyond(self, points: Array, is_at_limit: Array) -> Array:
        """Give points further on, where they are at the end of the scan or have no spread."""
        farther = points.copy()
        if is_at_limit.any():
            farther[:, is_at_limit] = self._beyond_the_scan(points[:, is_at_limit])
        spreads = points[self.transform.spread_axes]
        farther[self.transform.spread_axes] = np.where(spreads == NO_SPREAD, 2 * spreads, spreads)
        return farther

    def _beyond_the_scan(self, points: Array) -> Array:
        transform = self.transform
        core = transform.core
        line = Transform.of(core.family, core.known, {})  # whose curve stays put along the scan
        farther = points.copy()
        farther[transform.core_axes] = line.points_of(core, points[transform.core_axes])
        # With nothing to scan, a boundary is that of a test with no failures.
        farther[list(self.scanned) or slice(None)] *= 1.5
        farther[transform.core_axes] = core.points_of(line, farther[transform.core_axes])
        return farther

    def start(self, batch: Batch) -> Array:
        """Give a usual coordinate of the outermost family's own parameter."""
        return self.hints.start(batch) if self.hints.start else np.zeros(len(batch))

    def splits(self, batch: Batch, held: Array | None) -> list[Split]:
        """Give the starts of a model with inner families, with the scanned coordinate `held`."""
        transform = self.transform
        point = np.zeros((transform.size, len(batch)))
        values = {}
        for parameter in transform.family._own_parameters:
            if parameter.name in transform.known:
                values[parameter.name] = np.full(len(batch), transform.known[parameter.name])
                continue
            axis = transform.axes[parameter.name][0]
            point[axis] = held if held is not None and axis in self.scanned else self.start(batch)
            values[parameter.name] = parameter.link.back(point[axis])
        splits = self.hints.splits(batch, values) if self.hints.splits else [None]
        found = [Split(point.copy(), self.pieces(batch, rows)) for rows in splits]
        free = [x.name for x in transform.family._own_parameters if x.name not in transform.known]
        for split, rows in zip(found, splits, strict=True):
            if self.hints.own_start and rows and free:
                split.point[[transform.axes[name][0] for name in free]] = self.hints.own_start(rows)
        return found

    @cached_property
    def all_plans(self) -> list[tuple[SearchPlan, Array]]:
        """This plan and the inner ones at every depth, each with its axes, effects included."""
        plans = [(self, np.arange(self.transform.size_with_effects))]
        for plan, part in zip(self.inner, self.transform.parts, strict=True):
            plans += [(inner, part.with_effects[axes]) for inner, axes in plan.all_plans]
        return plans

    @cached_property
    def interchangeable(self) -> list[Array]:
        """The axes of parts that only an order tells apart, with a line for each part."""
        return [
            np.array([axes[plan.transform.parts[j].axes] for j in same])
            for plan, axes in self.all_plans
            for same in (plan.hints.order.twins if plan.hints.order else ())
        ]

    def in_order(self, points: Array) -> Array:
        """Give the points of the same laws in which those parts are in their order."""
        for plan, axes in reversed(self.all_plans):
            if plan.hints.order:
                own = axes[axes < len(points)]
                points = points.copy()
                points[own] = plan.hints.order.restore(points[own])
        return points

    def order_of_modes(self, batch: Batch) -> OrderTest | None:
        """Give what tells which points have a bathtub's modes in order, if these rows need one."""
        for plan, axes in self.all_plans:
            if plan.hints.order_of_modes and (test := plan.hints.order_of_modes(batch)):
                return partial(_at_axes, test, axes[: plan.transform.size])
        return None

    @property
    def has_spikes(self) -> bool:
        """Whether the likelihood is unbounded, so that its best peak is no maximum."""
        return bool(self._spiky_axes)

    @cached_property
    def _spiky_axes(self) -> list[int]:
        plans = (x for x in self.all_plans if x[0].hints.is_collapsed)
        return [axis for plan, axes in plans for axis in axes[: plan.transform.size].tolist()]

    def is_collapsed(self, points: Array, batch: Batch) -> Array:
        """Tell whether each sample's point is on such a spike."""
        found = np.zeros(len(batch), dtype=bool)
        for plan, axes, rows, _ in self.all_pieces(batch):
            if plan.hints.is_collapsed:
                found |= plan.hints.is_collapsed(points[axes], rows)
        return found

    def upper_bounds(self, batch: Batch) -> Array:
        """Give the bound that each sample puts on each coordinate: inf for most."""
        bounds = np.full((self.transform.size, len(batch)), np.inf)
        for plan, axes, rows, _ in self.all_pieces(batch):
            if plan.hints.upper_bound:
                bounds[axes[0]] = plan.hints.upper_bound(rows)
        return bounds

    @cached_property
    def bounded(self) -> list[int]:
        """The coordinates that have such a bound."""
        return [int(axes[0]) for plan, axes in self.all_plans if plan.hints.upper_bound]

    @property
    def bounds_its_own_parameter(self) -> bool:
        """Whether one of those is the outermost family's."""
        return self.hints.upper_bound is not None

    def check_data(self, batch: Batch) -> list[Note]:
        """Say what in one sample does not suit the model, and refuse an impossible one."""
        checks = ((plan.hints.check_data, rows) for plan, _, rows, _ in self.all_pieces(batch))
        return [note for check, rows in checks if check for note in check(rows)]

    def check_fit(self, fitted: Inspection) -> list[Note]:
        """Say what each kind in the model finds amiss, from the innermost outward."""
        checks = ((plan.hints.check_fit, axes) for plan, axes in reversed(self.all_plans))
        return [note for check, axes in checks if check for note in check(fitted, axes.tolist())]

    @cached_property
    def prior_hints(self) -> dict[int, PriorHint]:
        """What the kinds say of default priors, by coordinate."""
        return {
            int(axes[plan.transform.axes[name][0]]): hint
            for plan, axes in self.all_plans
            for name, hint in plan.hints.priors.items()
            if name in plan.transform.axes
        }

    @property
    def if_no_peak(self) -> str:
        """What it means if a likelihood with spikes has no peak off them."""
        return next((x.hints.if_no_peak for x, _ in self.all_plans if x.hints.if_no_peak), "")

    @cached_property
    def _own_names(self) -> list[str]:
        return [parameter.name for parameter in self.transform.family._own_parameters]

    def no_maximum(self, batch: Batch) -> list[NoMaximum]:
        """Find the samples that have failures, but not those that this model needs."""
        names = self._own_names
        effects = [x for name, x in self.transform.coefficients.items() if name in names]
        found = [identification.no_maximum(formula, batch) for formula in effects]
        groups = [group for group in self.transform.groups if group.parameter in names]
        found += [identification.no_spread(self.transform, group, batch) for group in groups]
        found += self.hints.no_maximum(batch) if self.hints.no_maximum else []
        for plan, _, rows, prefix in self.pieces(batch):
            inner = plan.no_maximum(rows)
            name = f"{'mode' if self.transform.family._modes else 'component'} {prefix[:-1]!r}"
            found += _of_a_part(name, prefix, plan.transform, rows, inner) if prefix else inner
        return found

    def failures_to_a_parameter(self, batch: Batch) -> float:
        """Give how well the first sample serves the part of the model that it serves worst."""
        pieces = self.all_pieces(batch)
        return min(x.rows.failures[0].sum() / max(len(x.axes), 2) for x in pieces)

    @property
    def _roles(self) -> dict[int, Role]:
        pairs = zip(self.transform.core_axes, self.transform.core.definitions, strict=True)
        return {axis: parameter.role for axis, parameter in pairs if axis not in self.scanned}

    @cached_property
    def may_level_off(self) -> list[int]:
        """The other coordinates along which the likelihood may stay high, toward another law."""
        loose = [axis for axis, role in self._roles.items() if role in (Role.OTHER, Role.EXTRA)]
        return [axis for axis in loose if axis not in self._spiky_axes]

    @cached_property
    def is_round(self) -> bool:
        """Whether the likelihood's regions are nearly ellipses, at each value of any scan."""
        roles = list(self._roles.values())
        return roles.count(Role.LOCATION) == 1 and set(roles) <= {Role.LOCATION, Role.SLOPE}


def _at_axes(test: OrderTest, axes: Array, points: Array, samples: Array) -> Array:
    return test(points[axes], samples)


def _of_a_part(
    name: str, prefix: str, part: Transform, rows: Batch, causes: list[NoMaximum]
) -> list[NoMaximum]:
    failures = rows.failures.sum(axis=1)
    is_short = failures < min(part.core.size, 2)

    def reason() -> str:
        names = [prefix + own for own in part.parameters]
        if failures[0]:
            return f"the {name} has only one failure, too few for {' and '.join(names)}"
        return f"the {name} has no failures, so nothing settles {' or '.join(names)}"

    def named(cause: NoMaximum) -> NoMaximum:
        return NoMaximum(cause.samples & ~is_short, lambda: f"for the {name}, {cause.reason()}")

    return [NoMaximum(is_short, reason), *map(named, causes)]
