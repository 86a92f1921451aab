"""A mixture of two or three laws: F = sum of weight * G."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pytensor.tensor as pt
from scipy.special import log_expit
from scipy.stats import chi2

from bayescens.compiling.program import Tensor
from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind
from bayescens.families.base import Family
from bayescens.families.parameter import UNIT, Parameter, Role
from bayescens.model.assembly import Assembly, ModeLabels, side_by_side
from bayescens.model.compound import Compound
from bayescens.model.hints import Hints, Inspection, Order
from bayescens.model.model import Model
from bayescens.model.population import Selection
from bayescens.model.prior_hints import BetaPrior, NearItsEstimate, Origin, PriorHint
from bayescens.model.search_plan import SearchPlan
from bayescens.model.spec import ModelSpec, as_spec, assembled
from bayescens.model.transform import Transform
from bayescens.numerics.tails import log_one_minus_exp, log_sum, softplus
from bayescens.support.arguments import Array, as_count, shown
from bayescens.support.errors import DataError
from bayescens.support.notes import Note, about_one
from bayescens.support.public_calls import public

# Below this log survival, a difference of logarithms has lost half its digits.
_FAR_TAIL = -1e8
_WORDS = {2: "second", 3: "third"}
# A start deals the failures out in order of age, with cuts at these shares.
_CUTS = {2: (0.12, 0.3, 0.5, 0.7, 0.88), 3: (0.15, 0.35, 0.65, 0.85)}
# Or it gives one component most of the failures between two such shares, within the others.
_WITHIN = ((0.0, 0.5), (0.25, 0.75), (0.3, 1.0))
# A component has closed on a few failures if its quartiles are this close in log time, as those of
# a Weibull shape of 50 are, or a tenth as close as the failures', and it spans so few of them.
_NARROW = 0.0315
_FEW = 10
_QUANTILES = np.log(-np.log1p(-np.array([0.01, 0.25, 0.75, 0.99])))
_MEDIAN = np.log(np.log(2))


@public
class Mixture(ModelSpec, Compound):  # type: ignore[override]
    r"""Units of two or three kinds, each with its own law, and nothing to show which is which.

    The parameters are "1.weight", with three kinds also "2.weight", and then "1.shape" and so on.
    The last weight is what is left. Components that have the same family are numbered in order of
    their median lives. A result's ``component(1)`` is the view of one, and its ``membership()``
    gives each unit's chance of belonging to each.

    Parameters
    ----------
    model : Family, model, or list of them
        One for all the components, or one for each. Each has parameters of its own.
    components : int, optional
        2 or 3. By default 2, or the length of the list.

    Attributes
    ----------
    parameters : tuple of str
        The parameters' names.

    Raises
    ------
    DataError
        If there are not two or three components, or one has failure modes.

    Notes
    -----
    With :math:`G_j` the cdf of component :math:`j`,

    .. math:: F(x) = \sum_j \text{weight}_j \, G_j(x)

    Examples
    --------
    >>> bc.Mixture(bc.Weibull(), 2).parameters
    ('1.weight', '1.shape', '1.scale', '2.shape', '2.scale')
    """

    def __init__(self, model: Any, components: int | None = None) -> None:
        is_listed = isinstance(model, list | tuple)
        usual = len(model) if is_listed else 2
        size = usual if components is None else as_count(components, "components")
        if size not in _WORDS or (is_listed and size != usual):
            raise DataError(
                f"A mixture of {shown(model)} cannot have {size} components. Give one law and 2 or "
                "3, or a list of two or three laws."
            )
        models = model if is_listed else [model] * size
        self._inner_families = {f"{j}.": as_spec(x) for j, x in enumerate(models, start=1)}
        self._own_parameters = tuple(Parameter(f"{j}.weight", UNIT) for j in range(1, size))
        self._assemble(ModeLabels())

    @property
    def _components(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(prefix[:-1] for prefix in self._inner_families)

    def _assemble(self, labels: ModeLabels) -> Assembly:
        parts = {key: assembled(model, ModeLabels()) for key, model in self._inner_families.items()}
        if any(part.family._modes for part in parts.values()):
            raise DataError("A component cannot have modes. Put the bc.Mixture inside bc.Modes.")
        return side_by_side(self, parts)

    @property
    def title(self) -> str:  # type: ignore[override]
        titles = [family.title for family in self._inner_families.values()]
        if len(set(titles)) == 1:
            return f"{len(titles)}-{titles[0]} mixture"
        return f"{' and '.join(titles)} mixture"

    def _weighted(
        self, formula: Callable[..., Tensor], arguments: Sequence[Tensor]
    ) -> list[Tensor]:
        """The first arguments are the log odds of each weight against all the later ones."""
        terms = []
        left = 0.0
        for j, (family, share) in enumerate(self._shares(arguments)):
            is_last = j == len(self._own_parameters)
            log_weight = left if is_last else left - softplus(-arguments[j])
            terms.append(log_weight + formula(family, share))
            left = left - softplus(arguments[j])
        return terms

    def _mixed(self, formula: Callable[..., Tensor], arguments: Sequence[Tensor]) -> Tensor:
        return log_sum(self._weighted(formula, arguments))

    def _tail(self, own: str, other: str, y: Tensor, arguments: Sequence[Tensor]) -> Tensor:
        """Near 1 a sum has lost its digits, so it comes from the other tail."""
        direct, opposite = (
            self._mixed(lambda family, share, x=x: getattr(family, x)(y, *share), arguments)
            for x in (own, other)
        )
        is_large = (opposite < -3.0) & (opposite > -700.0)
        large = log_one_minus_exp(pt.switch(is_large, opposite, -3.0))
        return pt.switch(is_large, large, pt.switch(opposite < -3.0, 0.0, direct))

    def _log_density(self, y: Tensor, *arguments: Tensor) -> Tensor:
        return self._mixed(lambda family, share: family._log_density(y, *share), arguments)

    def _log_cdf(self, y: Tensor, *arguments: Tensor) -> Tensor:
        return self._tail("_log_cdf", "_log_survival", y, arguments)

    def _log_survival(self, y: Tensor, *arguments: Tensor) -> Tensor:
        return self._tail("_log_survival", "_log_cdf", y, arguments)

    def _log_hazard(self, y: Tensor, *arguments: Tensor) -> Tensor:
        """Far out, the survivors are of one component, and density over survival is noise."""
        lasting = self._weighted(lambda family, share: family._log_survival(y, *share), arguments)
        hazards = [family._log_hazard(y, *share) for family, share in self._shares(arguments)]
        most, its_hazard = lasting[0], hazards[0]
        for term, hazard in zip(lasting[1:], hazards[1:], strict=True):
            # Where both have overflowed, the lower hazard lasts longer.
            is_more = (term > most) | (pt.eq(term, most) & (hazard < its_hazard))
            most, its_hazard = (
                pt.switch(is_more, term, most),
                pt.switch(is_more, hazard, its_hazard),
            )
        return pt.switch(most < _FAR_TAIL, its_hazard, super()._log_hazard(y, *arguments))

    def _rough_log_quantile(self, v: Tensor, *arguments: Tensor) -> Tensor:
        each = [family._rough_log_quantile(v, *share) for family, share in self._shares(arguments)]
        return sum(each) / len(each)

    def _log_mean(self, *arguments: Tensor) -> Tensor:
        mean = self._mixed(lambda family, share: family._log_mean(*share), arguments)
        return pt.switch(pt.isnan(mean), np.inf, mean)  # two infinite means

    @property
    def _may_never_fail(self) -> bool:  # type: ignore[override]
        return any(family._may_never_fail for family in self._inner_families.values())

    def _log_never(self, *arguments: Tensor) -> Tensor:
        def never(family: Family, share: Sequence[Tensor]) -> Tensor:
            return family._log_never(*share) if family._may_never_fail else -np.inf

        return self._mixed(never, arguments)

    def _own_arguments(self, linked: Sequence[Tensor]) -> list[Tensor]:
        first, *second = linked
        return [first, *(-pt.log(pt.expm1(softplus(-x) - softplus(first))) for x in second)]

    def _own_linked(self, arguments: Sequence[Tensor]) -> list[Tensor]:
        first, *second = arguments
        return [first, *(-pt.log(pt.expm1(softplus(-x) + softplus(first))) for x in second)]

    def _require_together(self, values: Mapping[str, Any]) -> None:
        if np.any((total := sum(values.values())) >= 1) and len(values) > 1:
            raise DataError(f"The weights add up to {np.max(total):g}. Leave some for the last.")

    def _in_coordinates_for(self, known: Collection[str], varying: Collection[str]) -> Family:
        if len(self._own_parameters) > 1 and (known or varying):
            raise DataError(
                "With three components the weights must add up to 1, so none can be fixed or "
                "follow a formula. Give it a narrow bc.Beta prior, or use two components."
            )
        return self

    def _hints(self, transform: Transform) -> Hints:
        search = _Search(transform)
        return Hints(
            splits=search.splits,
            own_start=search.own_start,
            is_collapsed=search.is_collapsed,
            order=Order(search.twins, search.in_order) if search.twins else None,
            if_no_peak=search.verdict,
            check_fit=search.check_each_is_needed,
            priors=self._prior_hints(transform),
        )

    def _prior_hints(self, transform: Transform) -> dict[str, PriorHint]:
        """Under flat priors a component may close on one failure, or leave the data altogether."""
        hints: dict[str, PriorHint] = {
            parameter.name: NearItsEstimate()
            for parameter in transform.core.definitions
            if parameter.role in (Role.SLOPE, Role.LOCATION)
        }
        # With three components, only flat priors on two weights treat the third alike.
        if len(self._components) == 2:
            hints["1.weight"] = BetaPrior(2.0, 2.0, Origin.IN_A_MIXTURE)
        return hints

    def _to_record(self, record_of: Callable[[Any], Any]) -> dict[str, Any]:
        return {"components": [record_of(model) for model in self._inner_families.values()]}

    @classmethod
    def _from_record(cls, record: Mapping[str, Any], model_from: Callable[[Any], Any]) -> Self:
        return cls([model_from(inner) for inner in record["components"]])

    def __repr__(self) -> str:
        first, *others = models = list(self._inner_families.values())
        if all(other == first for other in others):
            return f"Mixture({first!r}, {len(models)})"
        return f"Mixture({models!r})"


@dataclass(frozen=True)
class _Search:
    """What a search must know of a mixture with these known values and formulas."""

    transform: Transform

    @property
    def _size(self) -> int:
        return len(self.transform.parts)

    @property
    def twins(self) -> list[list[int]]:
        """The components that nothing but their order tells apart."""
        if "1.weight" in self.transform.known:
            return []
        laws = [part.transform.signature for part in self.transform.parts]
        alike = [[j for j, other in enumerate(laws) if other == law] for law in laws]
        return [same for j, same in enumerate(alike) if len(same) > 1 and same[0] == j]

    def splits(self, batch: Batch, _: Mapping[str, Array]) -> list[list[Batch]]:
        """Deal the failures by age. The survivors go to the latest component, or to all alike."""
        failures = batch.failures + np.zeros(batch.time.shape)
        has_survivors = (batch.kind == Kind.RIGHT).any()
        splits = []
        for shares, is_nested in self._dealings(batch):
            latest = np.eye(self._size)[-1][:, None, None]
            alike = (shares * failures).sum(axis=2, keepdims=True) / failures.sum(1, keepdims=True)
            for of_survivors in [latest, *([alike] if has_survivors and not is_nested else [])]:
                counts = batch.count * np.where(batch.kind == Kind.RIGHT, of_survivors, shares)
                splits += [[replace(batch, count=counts[j]) for j in turn] for turn in self._turns]
        return splits

    def _dealings(self, batch: Batch) -> Iterator[tuple[Array, bool]]:
        """Give each component's share of each row, and whether one lies within another."""
        failures = batch.failures + np.zeros(batch.time.shape)
        order = np.argsort(np.where(failures > 0, batch.time, np.inf), axis=1)
        in_order = np.cumsum(np.take_along_axis(failures, order, axis=1), axis=1)
        so_far = np.take_along_axis(in_order, np.argsort(order, axis=1), axis=1)

        def before(cut: float) -> Array:
            beyond = so_far - cut * failures.sum(axis=1, keepdims=True)
            return (1 - beyond / np.maximum(failures, 1e-300)).clip(0, 1)

        for cuts in itertools.combinations(_CUTS[self._size], self._size - 1):
            shares = np.diff([before(cut) for cut in (0, *cuts, 1)], axis=0)
            yield 0.98 * shares + 0.02 / self._size * (failures.sum(axis=1) < 20)[:, None], False
        for low, high in _WITHIN:
            inner = 0.8 * (before(high) - before(low))
            rest = [1 - inner] if self._size == 2 else np.array([before(0.5), 1 - before(0.5)])
            yield np.array([inner, *(rest if self._size == 2 else rest * (1 - inner))]), True

    @property
    def _turns(self) -> list[tuple[int, ...]]:
        """Which dealt part each component gets, in every way that gives another law."""
        turns = itertools.permutations(range(self._size))
        return [
            turn
            for turn in turns
            if all(turn[a] < turn[b] for same in self.twins for a, b in itertools.pairwise(same))
        ]

    def own_start(self, rows: list[Batch]) -> Array:
        """Give the weights' coordinates, from the units that each component was dealt."""
        return _coordinates_of(np.log([part.count.sum(axis=1) + 0.1 for part in rows]))

    def _log_quantiles(self, points: Array, v: Array | float) -> Array:
        """Give each component's, in the middle of the test, with `v` along the last axis."""
        found = []
        for part in self.transform.parts:
            own = points[part.axes][part.transform.core_axes]
            found.append(part.transform.core.laws(own[..., None])._log_quantile(v))
        return np.array(np.broadcast_arrays(*found))

    def is_collapsed(self, points: Array, batch: Batch) -> Array:
        """Tell at which points, one for each sample, a component has closed on a few failures."""
        with np.errstate(all="ignore"):
            first, low, high, last = np.moveaxis(self._log_quantiles(points, _QUANTILES), -1, 0)
            y = np.sort(np.where(batch.failures > 0, batch.log_time, np.nan), axis=1)
            if (is_narrow := high - low < _NARROW).any():
                spread = np.diff(np.nanquantile(y, [0.25, 0.75], axis=1), axis=0)
                is_narrow &= (high - low < spread / 10) | (spread == 0)
        is_new = np.diff(y, axis=1, prepend=-np.inf) > 0
        spanned = ((y >= first[..., None]) & (y <= last[..., None]) & is_new).sum(axis=-1)
        return np.asarray((is_narrow & (spanned < _FEW)).any(axis=0))

    def in_order(self, points: Array) -> Array:
        """Renumber the twins by their medians. The law stays the same."""
        with np.errstate(all="ignore"):
            medians = self._log_quantiles(points, _MEDIAN)[..., 0]
        source = np.indices(medians.shape)[0]
        for same in self.twins:
            source[same] = np.array(same)[np.argsort(medians[same], axis=0, kind="stable")]
        has_effects = len(points) > self.transform.size
        axes = [x.with_effects if has_effects else x.axes for x in self.transform.parts]
        ordered = points.copy()
        for same in self.twins:
            for j, k in itertools.permutations(same, 2):
                ordered[axes[j]] = np.where(source[j] == k, points[axes[k]], ordered[axes[j]])
        is_moved = (source != np.indices(source.shape)[0]).any(axis=0)
        if self._size == 2:  # the log odds change their sign, with any slopes and effects
            groups = [x for x in self.transform.groups if x.parameter == "1.weight" and has_effects]
            own = np.concatenate([self.transform.axes["1.weight"], *map(self._effects, groups)])
            ordered[own] = np.where(is_moved, -points[own], points[own])
        else:
            moved = np.take_along_axis(_log_weights_of(points[:2]), source, axis=0)
            ordered[:2] = np.where(is_moved, _coordinates_of(moved), points[:2])
        return ordered

    def _effects(self, group: Any) -> Array:
        return self.transform.effect_axes[group]

    @property
    def verdict(self) -> str:
        """What it means if a law with one component fewer does as well."""
        return f"the {_WORDS[self._size]} component is not needed"

    def check_each_is_needed(self, whole: Inspection, axes: list[int]) -> list[Note]:
        """Its gain must pass Schwarz's penalty, and what chance gives once in a hundred."""
        mode, fitted = whole.within_its_mode(axes[0])
        is_wrapped = SearchPlan.of(fitted.transform).transform.family != self.transform.family
        for law in self._each_alone(fitted.transform) if is_wrapped else self._simpler():
            gain, df = fitted.gain_over(law), fitted.transform.size - law.size
            if 2 * gain < max(df * np.log(fitted.batch.failures.sum()), chi2.ppf(0.99, df + 1)):
                verdict = "the second component is not needed" if is_wrapped else self.verdict
                note = Note(
                    "needless-part",
                    f"By these data {verdict}: the {Model(law).title} law fits about as well "
                    f"(its log-likelihood is lower by {max(gain, 0):.2g}). The components' "
                    "parameters then mean little. Fit that law, or state priors for them.",
                )
                return [about_one(f"For the mode {mode!r}", note) if mode else note]
        return []

    def _each_alone(self, wrapped: Transform) -> list[Transform]:
        """Give what wraps the mixture, around each component."""
        names = self.transform.family._components
        return [Selection(component=name).part_of(Model(wrapped)).transform for name in names]

    def _simpler(self) -> list[Transform]:
        """Give the laws with one component fewer."""
        if self._size == 2:
            laws = [part.transform for part in self.transform.parts]
        else:
            pairs = itertools.combinations(self.transform.parts, 2)
            laws = [_pair_of([part.transform for part in pair]) for pair in pairs]
        return [law for j, law in enumerate(laws) if law not in laws[:j]]


def _pair_of(parts: list[Transform]) -> Transform:
    family = Mixture([part.family for part in parts])
    return Transform.around(family, dict(zip(family._inner_families, parts, strict=True)))


def _log_weights_of(coordinates: Array) -> Array:
    left = np.cumsum([np.zeros(coordinates.shape[1:]), *log_expit(-coordinates)], axis=0)
    return np.asarray(left + np.array([*log_expit(coordinates), np.zeros(coordinates.shape[1:])]))


def _coordinates_of(log_weights: Array) -> Array:
    later = [np.logaddexp.reduce(log_weights[j:], axis=0) for j in range(1, len(log_weights))]
    return np.asarray(log_weights[:-1] - later)
