"""`Compound`: a family that is made of other families, and perhaps a parameter of its own."""

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, TypeAlias

from bayescens.compiling.program import Tensor
from bayescens.data.batch import Batch
from bayescens.families.base import Family
from bayescens.families.parameter import Parameter
from bayescens.model.transform import Transform
from bayescens.support.arguments import Array
from bayescens.support.notes import Note

OrderTest: TypeAlias = Callable[[Array, Array], Array]
"""Tells which points are in order, given the sample that each belongs to."""


class NoMaximum(NamedTuple):
    """Which samples cannot settle a model, and what says why for the first sample."""

    samples: Array
    reason: Callable[[], str]


class Order(NamedTuple):
    """Inner families that are alike, so that only an order tells which is which."""

    twins: list[list[int]]
    """The positions of each set of them."""
    restore: Callable[[Array], Array]
    """Gives the points of the same laws that are in that order."""


class Simpler(NamedTuple):
    """Models with a part fewer, and what it means if one of them fits as well."""

    transforms: list[Transform]
    verdict: str


@dataclass(frozen=True)
class SearchHints:
    """What a kind of model adds to a `SearchPlan`. Each is optional."""

    start: Callable[[Batch], Array] | None = None
    """A usual coordinate of its own parameter, for each sample. By default 0."""
    upper_bound: Callable[[Batch], Array] | None = None
    """The bound that each sample puts on that coordinate."""
    rows: Callable[[Batch], list[Batch]] | None = None
    """The rows that bear on each inner family. By default all."""
    splits: Callable[[Batch, Mapping[str, Array]], list[list[Batch]]] | None = None
    """Given its own parameter's value by name, the rows for each inner family's first guess.

    There is a list of them for each start. By default there is one, of `rows`.
    """
    own_start: Callable[[list[Batch]], Array] | None = None
    """Its own coordinates at one of those starts, in place of `start`."""
    is_collapsed: Callable[[Array, Batch], Array] | None = None
    """For a likelihood that has spikes: whether each sample's point is on one."""
    order: Order | None = None
    order_of_modes: Callable[[Batch], OrderTest | None] | None = None
    """For unlike modes that these rows may not tell apart: which points are as the user means."""
    simpler: Simpler | None = None
    no_maximum: Callable[[Batch], list[NoMaximum]] | None = None
    doubts: Callable[[Batch], list[Note]] | None = None
    """What in one sample does not suit it, whatever the method. It may also refuse the sample."""


class Compound(Family):
    """Its arguments are its own parameters on their links' scales, and then each inner family's."""

    _own_parameters: tuple[Parameter, ...] = ()

    @property
    def _definitions(self) -> tuple[Parameter, ...]:
        parts = self._inner_families.items()
        inner = (x.prefixed(prefix) for prefix, part in parts for x in part._definitions)
        return (*self._own_parameters, *inner)

    def _around(self, inner_families: Mapping[str, Any]) -> Self:
        """Give it with other families inside."""
        changed = copy.copy(self)
        vars(changed)["_inner_families"] = dict(inner_families)
        return changed

    def _search_hints(self, transform: Transform) -> SearchHints:
        """Say what it knows of its own likelihood, with these known values and formulas."""
        return SearchHints()

    @property
    def _default_form(self) -> Family:
        return self._around({key: part._default_form for key, part in self._inner_families.items()})

    def _shares(self, values: Sequence[Tensor]) -> Iterator[tuple[Family, Sequence[Tensor]]]:
        """Give each inner family with its share of the arguments."""
        first = len(self._own_parameters)
        for part in self._inner_families.values():
            last = first + len(part._definitions)
            yield part, values[first:last]
            first = last

    def _in_scale_form(self, *linked: Tensor) -> list[Tensor]:
        return self._mapped("_in_scale_form", linked)

    def _mapped(self, name: str, values: Sequence[Tensor]) -> list[Tensor]:
        inner = (x for part, share in self._shares(values) for x in getattr(part, name)(*share))
        return [*values[: len(self._own_parameters)], *inner]

    def _own_arguments(self, linked: Sequence[Tensor]) -> list[Tensor]:
        """Give the arguments, which are also the coordinates, of its own linked parameters."""
        return list(linked)

    def _own_linked(self, arguments: Sequence[Tensor]) -> list[Tensor]:
        """Undo `_own_arguments`."""
        return list(arguments)

    def _arguments(self, *parameters: Tensor) -> list[Tensor]:
        pairs = zip(self._own_parameters, parameters, strict=False)
        linked = [parameter.support.link_graph.forward(value) for parameter, value in pairs]
        return self._mapped(
            "_arguments", [*self._own_arguments(linked), *parameters[len(linked) :]]
        )

    def _from_linked(self, *linked: Tensor) -> list[Tensor]:
        own = len(self._own_parameters)
        return self._mapped("_from_linked", [*self._own_arguments(linked[:own]), *linked[own:]])

    def _to_linked(self, *arguments: Tensor) -> list[Tensor]:
        own = len(self._own_parameters)
        return self._mapped("_to_linked", [*self._own_linked(arguments[:own]), *arguments[own:]])

    def _from_coordinates(self, *coordinates: Tensor) -> list[Tensor]:
        return self._mapped("_from_coordinates", coordinates)

    def _to_coordinates(self, *arguments: Tensor) -> list[Tensor]:
        return self._mapped("_to_coordinates", arguments)

    @property
    def _key(self) -> tuple[Any, ...]:
        return type(self), self._own_parameters, tuple(self._inner_families.items())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Compound) and other._key == self._key

    def __hash__(self) -> int:
        return hash(self._key)
