"""`CheckedScheme`: a dataclass whose usual fields are checked by their names."""

from collections.abc import Callable
from functools import partial
from typing import Any

from bayescens.schemes.base import Scheme
from bayescens.schemes.removals import as_removals
from bayescens.support.arguments import as_count, as_flag, as_positive

_CHECKS: dict[str, Callable[[Any, str], Any]] = {
    "n": as_count,
    "groups": as_count,
    "group_size": as_count,
    "unobserved": partial(as_count, least=0),
    "min_failures": partial(as_count, least=0),
    "time_limit": as_positive,
    "stop_at": as_positive,
    "removals": lambda removals, _: as_removals(removals),
    "remove_after_limit": as_flag,
}


class CheckedScheme(Scheme):
    """A subclass checks any other field itself."""

    def __post_init__(self) -> None:
        usual = {name: value for name, value in self._settings().items() if name in _CHECKS}
        self._keep(**{name: _CHECKS[name](value, name) for name, value in usual.items()})

    @property
    def n_units(self) -> int:
        return self._setting("n")

    @property
    def _units_per_group(self) -> int:
        return self._setting("group_size") or 1
