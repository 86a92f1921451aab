"""The built-in families, by the names that files and the command line use."""

from importlib import import_module
from typing import Any

import bayescens
from bayescens.families.laws import NAMES
from bayescens.support.arguments import as_choice


def _law_in(name: str) -> Any:
    module = import_module(f"bayescens.families.laws.{name.replace('-', '_')}")
    exported = (getattr(module, x) for x in bayescens.__all__ if hasattr(module, x))
    return next(law for law in exported if law.__module__ == module.__name__)


FAMILIES: dict[str, Any] = {name: _law_in(name) for name in NAMES}
_ON_REQUEST = (
    "birnbaum-saunders",
    "exponentiated-weibull",
    "generalized-gamma",
    "inverse-gaussian",
)
USUAL_FAMILIES = [name for name in FAMILIES if name not in _ON_REQUEST]
"""Those that are compared where none is named."""


def family_named(name: str, form: str = "scale") -> Any:
    """Give the family of this name. Letter case, hyphens and underscores do not matter."""
    spelled = {known.replace("-", ""): known for known in FAMILIES}
    plain = str(name).lower().replace("-", "").replace("_", "")
    kind = FAMILIES[as_choice(spelled.get(plain, name), FAMILIES, "family")]
    return kind() if form == "scale" else kind(form)
