"""The built-in families, by the names that files and the command line use."""

from importlib import import_module
from typing import Any

from bayescens.support.arguments import as_choice
from bayescens.support.exports import exported_from, family_names

FAMILIES: dict[str, Any] = {
    key: getattr(import_module(f"bayescens.families.laws.{module}"), name)
    for key, (module, name) in zip(family_names(), exported_from("families.laws"), strict=True)
}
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
