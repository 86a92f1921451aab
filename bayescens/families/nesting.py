"""Families within families. An outer one names an inner one's parameters with a prefix."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeVar

from bayescens.families.parameter import Parameter

T = TypeVar("T")


def nested(family: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Give a family and all those within it, the outermost first, each with its prefix."""
    yield prefix, family
    for inner_prefix, part in family._inner_families.items():
        yield from nested(part, prefix + inner_prefix)


def rebuilt(family: Any, change: Callable[[str, Any], Any], prefix: str = "") -> Any:
    """Put ``change(prefix, family)`` in place of each, the innermost first."""
    if parts := family._inner_families:
        family = family._around({key: rebuilt(x, change, prefix + key) for key, x in parts.items()})
    return change(prefix, family)


def within(prefix: str, parameters: Iterable[Parameter], values: Mapping[str, T]) -> dict[str, T]:
    """Give the outermost family's values for an inner one's parameters, by their inner names."""
    return {x.name: values[prefix + x.name] for x in parameters if prefix + x.name in values}


def with_coordinates(family: Any, known: Mapping[str, Any], varying: Mapping[str, Any]) -> Any:
    """Give the family in coordinates that suit some known values, and some that vary by row."""

    def change(prefix: str, inner: Any) -> Any:
        parameters = inner._own_parameters
        return inner._in_coordinates_for(*(within(prefix, parameters, x) for x in (known, varying)))

    return rebuilt(family, change)
