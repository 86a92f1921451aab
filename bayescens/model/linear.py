"""`Linear`: a family in which some linked parameters are linear in covariates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Variable
from scipy.linalg import block_diag

from bayescens.data.batch import Batch
from bayescens.data.checks import Array
from bayescens.data.covariates import Covariates
from bayescens.families import stepped
from bayescens.families.distribution import Distribution, checked_values
from bayescens.families.formulas import Extra, Formulas
from bayescens.families.parameter import REAL, Parameter, Role
from bayescens.model import identification
from bayescens.model.base import BestFit, Core, Model, Obstacle, RowLaws, Submodel
from bayescens.model.conditional import ConditionalLaw, refuse_without
from bayescens.model.effects import Effects, weighted_products
from bayescens.model.formula import INTERCEPT
from bayescens.model.one_law import OneLaw, coordinates_from_linked
from bayescens.model.pivoting import Pivoting
from bayescens.model.predictors import Feed, Predictors
from bayescens.model.tested import Tested

_NEUTRAL = 740.0


@dataclass(frozen=True, eq=False, repr=False)
class Linear(Model):
    """Each of the family's coordinates is followed by the slopes of its formula, if it has one.

    The coordinate of a parameter with a formula is that linked parameter, or its negative, plus
    what is the same for every row.
    """

    family: Formulas
    effects: Mapping[str, Effects]
    recipe: Any
    tested: Tested

    @property
    def stated(self) -> Any:
        return self.recipe

    @cached_property
    def core(self) -> Core:
        return OneLaw(self.family)

    @cached_property
    def covariates(self) -> tuple[str, ...]:  # type: ignore[override]
        formulas = (effects.coding.formula for effects in self.effects.values())
        return tuple(dict.fromkeys(name for formula in formulas for name in formula.covariates))

    @cached_property
    def definitions(self) -> tuple[Parameter, ...]:
        found = []
        for own in self.core.definitions:
            slope = own.narrowed_by
            own = replace(
                own, narrowed_by=f"{slope}:{INTERCEPT}" if slope in self.effects else slope
            )
            if own.power_times in self.effects:  # then no one unit of time suits all the rows
                own = replace(own, time_power=0.0, power_times=None)
            if own.name not in self.effects:
                found.append(own)
                continue
            intercept, *slopes = self.effects[own.name].names
            found.append(
                replace(own, name=intercept, support=REAL, is_inverse_spread=False, neutral=None)
            )
            found += [Parameter(name, REAL, narrowed_by=own.narrowed_by) for name in slopes]
        return tuple(found)

    @cached_property
    def axes(self) -> dict[str, Array]:
        """The coordinates that go with each of the family's parameters."""
        sizes = [
            len(self.effects[n].names) if n in self.effects else 1 for n in self.family.parameters
        ]
        split = np.split(np.arange(self.size), np.cumsum(sizes)[:-1])
        return dict(zip(self.family.parameters, split, strict=True))

    @cached_property
    def core_axes(self) -> list[int]:
        return [int(axes[0]) for axes in self.axes.values()]

    @cached_property
    def centering(self) -> tuple[Array, Array]:
        plain = (np.ones((1, 1)), np.zeros(1))
        parts = [self.effects[n].centering if n in self.effects else plain for n in self.axes]
        matrices, shifts = zip(*parts, strict=True)
        return block_diag(*matrices), np.concatenate(shifts)

    @cached_property
    def _signs(self) -> dict[str, float]:
        """Whether each linked parameter rises or falls with its coordinate."""
        moves = self.core.linked(np.eye(self.core.size)) - self.core.linked(
            np.zeros((self.core.size, 1))
        )
        return dict(zip(self.family.parameters, np.sign(np.diag(moves)), strict=True))

    @cached_property
    def _uncentering(self) -> Array:
        return np.triu(np.linalg.inv(self.centering[0]))

    def linked(self, points: Array) -> Array:
        centered = self.centered(points)
        centered -= self.centering[1].reshape(-1, *[1] * (centered.ndim - 1))
        for name in self.effects:
            own = self.axes[name]
            centered[own] = np.tensordot(self._uncentering[np.ix_(own, own)], centered[own], 1)
        return centered

    def points_from_linked(self, linked: Array) -> Array:
        matrix, shift = self.centering
        points = np.tensordot(matrix, linked, 1) + shift.reshape(-1, *[1] * (np.ndim(linked) - 1))
        points[self.core_axes] = self.core.points_from_linked(points[self.core_axes])
        return points

    def laws(self, points: Array) -> Distribution:
        return ConditionalLaw(self, points)

    def at(self, **params: Any) -> Distribution:
        values = checked_values(self, self.definitions, params)
        pairs = zip(self.definitions, values.values(), strict=True)
        if not any(isinstance(value, Variable) for value in values.values()):
            with np.errstate(divide="ignore"):
                linked = np.broadcast_arrays(*(own.link.forward(value) for own, value in pairs))
            # A fraction of 1, or a threshold of 0, is as near to that as floating point can tell.
            finite = np.nan_to_num(linked, posinf=_NEUTRAL, neginf=-_NEUTRAL)
            return ConditionalLaw(self, self.points_from_linked(finite), values)
        graphs = [own.support.link_graph(pt.cast(value, "float64")) for own, value in pairs]
        matrix, shift = self.centering
        centered = pt.stack(pt.broadcast_arrays(*graphs), axis=-1) @ matrix.T + shift
        point = [centered[..., j] for j in range(self.size)]
        own = coordinates_from_linked(self.family, *(point[j] for j in self.core_axes))
        for axis, coordinate in zip(self.core_axes, own, strict=True):
            point[axis] = coordinate
        return ConditionalLaw(self, point, values)

    def point_of(self, law: Distribution) -> Array:
        if isinstance(law, ConditionalLaw) and law.model is self:
            return law.coordinates()
        return self.at(**law.params).coordinates()

    def row_laws(self, covariates: Covariates) -> RowLaws:
        if self not in covariates.memo:
            if missing := [name for name in self.covariates if name not in covariates.columns]:
                refuse_without(missing)
            covariates.memo[self] = self._row_laws(*covariates.only(self.covariates).steps())
        return covariates.memo[self]

    def _row_laws(self, starts: Array, steps: Sequence[Covariates]) -> RowLaws:
        columns = {name: [e.columns(step) for step in steps] for name, e in self.effects.items()}
        changing = [
            name
            for name, ((design, known), *later) in columns.items()
            if any((x != design).any() or (y != known).any() for x, y in later)
        ]
        family = self.family
        for name in changing:
            family = family.with_steps(name, partial(stepped.Stepped, steps=len(steps)))
        place = family.parameters.index
        feeds = []
        ones = np.ones((1, steps[0].rows))
        offset = np.zeros((len(family.parameters), steps[0].rows))
        for name, axes in self.axes.items():
            design, known = columns[name][0] if name in columns else (ones, 0.0)
            weights = design if self._signs[name] > 0 else np.vstack([design[:1], -design[1:]])
            feeds.append(Feed(place(name), axes, weights))
            offset[place(name)] = self._signs[name] * known
            for j in range(1, len(steps) * (name in changing)):
                change = place(stepped.change_name(name, j))
                feeds.append(Feed(change, axes[1:], (columns[name][j][0] - design)[1:]))
                offset[change] = columns[name][j][1] - known
                offset[place(stepped.start_name(name, j))] = np.log(starts[j])
        fed = [feed for feed in feeds if len(feed.outer)]
        return RowLaws(OneLaw(family), Predictors(fed, offset))

    @property
    def extra(self) -> Extra | None:
        own = self.core.extra
        return None if own and own.name in self.effects else own

    def within(self, family: Formulas, prefix: str = "") -> Submodel:
        outer = {n: prefix + n if prefix + n in self.axes else n for n in family.parameters}
        effects = {
            n: replace(self.effects[x], parameter=n) for n, x in outer.items() if x in self.effects
        }
        return Submodel.of(
            Linear(family, effects, family, self.tested) if effects else OneLaw(family),
            self,
            prefix,
        )

    @property
    def pivoting(self) -> Pivoting | None:
        own = self.core.pivoting
        time = self.core.name_of(Role.LOCATION)
        if own is None or any(len(self.axes[name]) > 1 for name in self.effects if name != time):
            return None
        slope = None if own.slope is None else self.core_axes[own.slope]
        return Pivoting(slope, self.axes[str(time)].tolist())

    def first_guess(self, batch: Batch, extra: Array | None, best_fit: BestFit) -> Array | None:
        """Fit the scale's slopes to the failures by least squares, and one law to what is left."""
        if self.family.is_composite:
            return super().first_guess(batch, extra, best_fit)
        point = np.zeros((self.size, len(batch)))
        pooled = OneLaw(self.family.anchored)
        time = pooled.name_of(Role.LOCATION) or ""
        is_constant = not batch.conditions.only(self.covariates).stepped
        if pooled.paper and time in self.effects and is_constant:
            power = pooled.definitions[pooled.paper.location]
            if not power.power_times:
                design, known = self.effects[time].columns(batch.conditions)
                y = batch.log_time - known / power.time_power
                found = _least_squares(design, y, batch.failures)
                point[self.axes[time][1:]] = found * power.time_power
                batch = replace(batch, time=np.exp(y - found.T @ design[1:]))
        extra = pooled.usual_extra(batch) if extra is None else extra
        guess = pooled.first_guess(batch, extra, best_fit)
        guess = best_fit(pooled, batch) if guess is None else guess
        if pooled != self.core:
            guess = self.core.points_from_linked(pooled.linked(guess))
        point[self.core_axes] = guess
        return point

    def obstacles(self, batch: Batch) -> list[Obstacle]:
        theirs = {j for part, _ in self.submodels(batch) for j in part.axes}
        own = [e for name, e in self.effects.items() if self.axes[name][0] not in theirs]
        return [
            *(identification.obstacle(effects, batch) for effects in own),
            *super().obstacles(batch),
        ]

    @property
    def factors(self) -> set[str]:
        coded = (factor for effects in self.effects.values() for factor in effects.coding.levels)
        return {name for factor in coded for name in factor.columns}

    @property
    def notes(self) -> list[str]:
        return self.tested.notes

    def beyond_the_test(self, conditions: Covariates) -> list[str]:
        return self.tested.extrapolations(conditions)

    @property
    def title(self) -> str:
        listed = dict.fromkeys(
            f"{name.rpartition('.')[2]} by {e.coding.formula.text}"
            for name, e in self.effects.items()
        )
        return f"{self.family.title}, {' and '.join(listed)}"

    def __repr__(self) -> str:
        return repr(self.recipe)


def _least_squares(design: Array, y: Array, weight: Array) -> Array:
    """Give each sample's slopes. One that the failures do not settle is near 0."""
    normal = weighted_products(design, weight) + 1e-3 * np.diag(np.arange(len(design)) > 0)
    moments = np.where(weight > 0, weight * y, 0) @ design.T
    return (np.linalg.pinv(normal, hermitian=True) @ moments[:, :, None])[:, 1:, 0].T
