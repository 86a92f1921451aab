"""`Compound`: a family that is made of other families, and perhaps a parameter of its own."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

from bayescens.compiling.program import Tensor
from bayescens.families.base import Family
from bayescens.families.parameter import Parameter
from bayescens.model.hints import Hints
from bayescens.model.transform import Transform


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

    def _hints(self, transform: Transform) -> Hints:
        """Say what it knows of its own likelihood, with these known values and formulas."""
        return Hints()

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
