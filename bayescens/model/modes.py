"""Independent failure modes. The first to strike ends the life, so the hazards add up."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayescens.compiling.program import Tensor, building, scalars
from bayescens.data import modes as labels
from bayescens.data.batch import Batch
from bayescens.data.checks import Array
from bayescens.data.errors import DataError
from bayescens.data.life_data import Kind
from bayescens.families.distribution import Distribution
from bayescens.families.formulas import Formulas, Piece
from bayescens.families.parameter import Parameter
from bayescens.families.tails import log_add_exp
from bayescens.model.recipe import Asked, Assembly, Recipe, as_ingredient, assembled

_MOST_MODES = 12
# Stands for the log of a probability of 0, so that two of them can be added.
_NEVER = -(2.0**100)


@dataclass(frozen=True, init=False, repr=False)
class Modes(Recipe):
    r"""Several independent ways to fail, each with its own law.

    The parameters are named "wear.shape" and so on. A result answers for the whole unit, and its
    views ``mode(name)`` and ``without(name)`` for one mode, or for the others.

    Parameters
    ----------
    model : Family, model, or dict of them
        One for every mode in the data, or one for each by its label. Either way, each mode has
        parameters of its own.

    Attributes
    ----------
    parameters : tuple of str
        The parameters' names. Without a dict, "mode" stands for the labels that the data will give.

    Methods
    -------
    at
        Give the law at given values of the parameters.
    fix
        Give the model with some parameters known.

    Raises
    ------
    DataError
        If there are no modes or more than 12, two labels differ only in case or spaces, or a mode
        has modes itself.

    Notes
    -----
    The first mode to strike ends the life. With :math:`G_j` the cdf of mode :math:`j` alone,

    .. math:: F(x) = 1 - \prod_j \left(1 - G_j(x)\right)

    Examples
    --------
    >>> bc.Modes({"wear": bc.Weibull(), "surge": bc.Exponential()}).parameters
    ('wear.shape', 'wear.scale', 'surge.scale')
    """

    each: Recipe | Formulas | None
    by_name: tuple[tuple[str, Recipe | Formulas], ...]

    def __init__(self, model: Any) -> None:
        if not isinstance(model, Mapping):
            self.__dict__.update(each=as_ingredient(model), by_name=())
        else:
            named = tuple((labels.label_of(name), as_ingredient(x)) for name, x in model.items())
            keys = {labels.key_of(name) for name, _ in named} - {labels.UNKNOWN}
            if not named or len(keys) < len(named):
                raise DataError(
                    f"The modes are {list(model)}, but they must be labels that differ in more "
                    'than case or spaces, as in {"wear": bc.Weibull(), "surge": bc.Exponential()}.'
                )
            self.__dict__.update(each=None, by_name=named)
        self.assemble(Asked())

    def assemble(self, asked: Asked) -> Assembly:
        models = self._models(asked)
        if len(models) > _MOST_MODES:
            raise DataError(
                f"There are {len(models)} modes, but {_MOST_MODES} is the most. Give the rare ones "
                'one label, such as "other".'
            )
        families = {}
        formulas: dict[str, Any] = {}
        known: dict[str, float] = {}
        for name, model in models.items():
            own = Asked(
                formulas=_for_mode(name, models, asked.formulas),
                known=_for_mode(name, models, asked.known),
                is_a_part=True,
            )
            part = assembled(model, own)
            if part.family.modes:
                raise DataError(
                    f"The mode {name!r} has modes itself. List them all in one bc.Modes."
                )
            families[name] = part.family
            formulas |= {f"{name}.{key}": formula for key, formula in part.formulas.items()}
            known |= {f"{name}.{key}": value for key, value in part.known.items()}
        return Assembly(Competing(families), formulas, known)

    def _models(self, asked: Asked) -> dict[str, Recipe | Formulas]:
        if self.each is None:
            keys = [labels.key_of(name) for name, _ in self.by_name]
            if others := [x for x in asked.labels or () if labels.key_of(x) not in keys]:
                raise DataError(
                    f"The data have the mode {others[0]!r}, but the model has only "
                    f"{', '.join(repr(name) for name, _ in self.by_name)}. Give it a family too."
                )
            for name, _ in self.by_name:
                if labels.is_unknown(name) and asked.labels and name not in asked.labels:
                    raise DataError(
                        f"The model has the mode {name!r}, but in data that label means that the "
                        'cause is not known. For a mode of its own, call it "other" in both.'
                    )
            return dict(self.by_name)
        if asked.labels is None:  # there are no data, so only the parameters' names show the modes
            ends = "|".join(map(re.escape, assembled(self.each, Asked()).family.parameters))
            names = (*asked.names, *asked.known, *asked.formulas)
            found = (re.match(rf"(.*?)\.(?:{ends})(?::|$)", name, re.DOTALL) for name in names)
            return dict.fromkeys([match[1] for match in found if match] or ["mode"], self.each)
        if not asked.labels:
            raise DataError(
                "No failure in the data has a mode. Give them with mode=, in bc.read, bc.LifeData "
                "or a scheme's observe."
            )
        return dict.fromkeys(asked.labels, self.each)

    def __repr__(self) -> str:
        return f"Modes({dict(self.by_name) or self.each!r})"


def _for_mode(mode: str, modes: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """Give the values under this mode's name, and those that name no mode."""
    owners = {
        n: max((m for m in modes if n.startswith(f"{m}.")), key=len, default=None) for n in values
    }
    shared = {name: x for name, x in values.items() if owners[name] is None}
    return shared | {n.removeprefix(f"{mode}."): x for n, x in values.items() if owners[n] == mode}


class Competing(Formulas):
    """Its parameters, arguments and coordinates are each mode's in turn."""

    is_on_paper = False

    def __init__(self, families: Mapping[str, Formulas]) -> None:
        self.families = tuple(families.items())
        self.parameters = tuple(
            f"{mode}.{n}" for mode, own in self.families for n in own.parameters
        )
        with building():
            self.widths = tuple(
                len(own.arguments(*scalars(len(own.parameters)))) for own in families.values()
            )
        titles = list(dict.fromkeys(own.title for own in families.values()))
        self.title = f"{' and '.join(titles)} modes"

    @property
    def definitions(self) -> tuple[Parameter, ...]:
        return tuple(
            replace(
                own,
                name=f"{mode}.{own.name}",
                narrowed_by=own.narrowed_by and f"{mode}.{own.narrowed_by}",
                power_times=own.power_times and f"{mode}.{own.power_times}",
            )
            for mode, family in self.families
            for own in family.definitions
        )

    def at(self, **params: Any) -> Distribution:
        return Distribution.from_parameters(self, params)

    @property
    def modes(self) -> Mapping[str, Formulas]:
        return dict(self.families)

    def with_modes(self, replacement: Formulas) -> Formulas:
        return replacement

    @property
    def is_composite(self) -> bool:
        return True

    @property
    def innermost(self) -> Formulas:
        return self.families[0][1].innermost

    def _each(
        self, values: Sequence[Tensor], are_arguments: bool = True
    ) -> Iterator[tuple[Formulas, Sequence[Tensor]]]:
        """Give each mode's family with its share of the arguments, or of the parameters."""
        for (_, family), width in zip(self.families, self.widths, strict=True):
            size = width if are_arguments else len(family.parameters)
            yield family, values[:size]
            values = values[size:]

    def log_survival(self, y: Tensor, *arguments: Tensor) -> Tensor:
        return sum(family.log_survival(y, *own) for family, own in self._each(arguments))

    def log_hazard(self, y: Tensor, *arguments: Tensor) -> Tensor:
        return _log_sum([family.log_hazard(y, *own) for family, own in self._each(arguments)])

    def log_density(self, y: Tensor, *arguments: Tensor) -> Tensor:
        return self.log_hazard(y, *arguments) + self.log_survival(y, *arguments)

    def log_cdf(self, y: Tensor, *arguments: Tensor) -> Tensor:
        """Add the chances that each mode has struck, and none of those listed before it."""
        terms = []
        spared = 0.0
        for family, own in self._each(arguments):
            terms.append(spared + family.log_cdf(y, *own))
            spared = spared + family.log_survival(y, *own)
        is_late = spared < -1.0
        return pt.switch(
            is_late, pt.log1p(-pt.exp(pt.switch(is_late, spared, -1.0))), _log_sum(terms)
        )

    def log_mode_density(self, y: Tensor, mode: Tensor, *arguments: Tensor) -> Tensor:
        return sum(
            pt.switch(pt.eq(mode, j), family.log_density(y, *own), family.log_survival(y, *own))
            for j, (family, own) in enumerate(self._each(arguments))
        )

    def log_spared(self, y: Tensor, mode: Tensor, *arguments: Tensor) -> Tensor:
        return sum(
            pt.switch(pt.eq(mode, j), 0.0, family.log_survival(y, *own))
            for j, (family, own) in enumerate(self._each(arguments))
        )

    def rough_log_quantile(self, v: Tensor, *arguments: Tensor) -> Tensor:
        return reduce(
            pt.minimum, [own.rough_log_quantile(v, *x) for own, x in self._each(arguments)]
        )

    @property
    def may_never_fail(self) -> bool:
        return all(family.may_never_fail for _, family in self.families)

    def log_never(self, *arguments: Tensor) -> Tensor:
        return sum(family.log_never(*own) for family, own in self._each(arguments))

    def arguments(self, *parameters: Tensor) -> list[Tensor]:
        return [x for family, own in self._each(parameters, False) for x in family.arguments(*own)]

    def from_log_parameters(self, *logs: Tensor) -> list[Tensor]:
        return [
            x for family, own in self._each(logs, False) for x in family.from_log_parameters(*own)
        ]

    def from_coordinates(self, *coordinates: Tensor) -> list[Tensor]:
        return [
            x
            for family, own in self._each(coordinates, False)
            for x in family.from_coordinates(*own)
        ]

    def log_parameters(self, *arguments: Tensor) -> list[Tensor]:
        return [x for family, own in self._each(arguments) for x in family.log_parameters(*own)]

    def to_coordinates(self, *arguments: Tensor) -> list[Tensor]:
        return [x for family, own in self._each(arguments) for x in family.to_coordinates(*own)]

    def with_steps(self, parameter: str, stepped: Callable[[Formulas, str], Formulas]) -> Formulas:
        families = dict(self.families)
        for mode, family in self.families:
            if (
                own := parameter.removeprefix(f"{mode}.")
            ) in family.parameters and own != parameter:
                families[mode] = family.with_steps(own, stepped)
        return Competing(families)

    def pieces(self, batch: Batch, extra: Array | None = None) -> list[Piece]:
        """For each mode, the other failures are survivors."""
        causes = (
            np.full(batch.width, labels.UNKNOWN, object) if batch.causes is None else batch.causes
        )
        position = labels.positions(causes, self.modes)
        return [
            Piece(
                f"{mode}.",
                family,
                replace(batch, kind=np.where(position == j, batch.kind, Kind.RIGHT), causes=None),
            )
            for j, (mode, family) in enumerate(self.families)
        ]

    def ceilings(self, batch: Batch) -> dict[str, Array]:
        return {
            prefix + name: bound
            for prefix, family, rows in self.pieces(batch)
            for name, bound in family.ceilings(rows).items()
        }

    def __hash__(self) -> int:
        return hash(self.families)

    def __repr__(self) -> str:
        return f"Modes({dict(self.families)!r})"


def _log_sum(terms: Sequence[Tensor]) -> Tensor:
    total = reduce(log_add_exp, [pt.switch(term < _NEVER, _NEVER, term) for term in terms])
    return pt.switch(total <= _NEVER, -np.inf, total)
