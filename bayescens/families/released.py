"""Members that families had in a release and that nothing uses. Programs may still ask for them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bayescens.families.parameter import Role


def _name_of(family: Any, role: Role) -> str | None:
    return next((x.name for x in family.definitions if x.role is role), None)


def _without_modes(*_: Any) -> None:
    raise NotImplementedError


MEMBERS: dict[str, Callable[[Any], Any]] = {
    "law": lambda family: family.default_form,
    "log_parameters": lambda family: family.to_linked,
    "from_log_parameters": lambda family: family.from_linked,
    "extra": lambda family: family.search_scan,
    "anchored": lambda family: family,
    "innermost": lambda family: family,
    "is_composite": lambda family: bool(family.inner_families),
    "is_on_paper": lambda family: not all(x.is_linked for x in family.definitions),
    "time_parameter": lambda family: _name_of(family, Role.LOCATION),
    "slope_parameter": lambda family: _name_of(family, Role.SLOPE),
    "inverse_spread": lambda family: "shape" if "shape" in family.parameters else None,
    "power_of_time_varies": lambda family: any(x.power_times for x in family.definitions),
    "in_unit": lambda _: lambda log_unit, *arguments: [*arguments[:-1], arguments[-1] - log_unit],
    "pieces": lambda _: lambda batch, extra=None: [],
    "own_guess": lambda _: lambda batch, extra: {},
    "ceilings": lambda _: lambda batch: {},
    "require_possible": lambda _: lambda batch: None,
    "grid": lambda f: lambda batch: np.tile(f.extra.grid if f.extra else (), (len(batch), 1)),
    "usual_extra": lambda family: lambda batch: np.zeros(len(batch)) if family.extra else None,
    "with_steps": lambda family: lambda parameter, stepped: stepped(family, parameter),
    **dict.fromkeys(("with_modes", "log_mode_density", "log_spared"), lambda _: _without_modes),
}


def member(family: Any, name: str) -> Any:
    """Give such a member, as it was for a plain family. Any other name fails as usual."""
    return MEMBERS[name](family) if name in MEMBERS else object.__getattribute__(family, name)
