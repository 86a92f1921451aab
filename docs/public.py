"""The public surface, as the reference lists it."""

import importlib
import inspect
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from bayescens.support.docstrings import sections

_REFERENCE = Path(__file__).parent / "reference/api.md"
# Users get these from functions, and never call the classes.
RETURNED = (
    "bayescens.Distribution",
    "bayescens.Estimate",
    "bayescens.Family",
    "bayescens.Fit",
    "bayescens.Scheme",
    "bayescens.bayes.comparison.averaging.Average",
    "bayescens.bayes.checks.evidence.Evidence",
    "bayescens.bayes.checks.loo.Loo",
    "bayescens.bayes.comparison.prior_sensitivity.Sensitivity",
    "bayescens.bayes.comparison.families.Ranking",
    "bayescens.bayes.sampling.diagnostics.Diagnostics",
    "bayescens.classical.nonparametric.result.Nonparametric",
    "bayescens.planning.accelerated.AcceleratedPlan",
    "bayescens.planning.demonstration.Demonstration",
    "bayescens.planning.recommendation.Recommendation",
    "bayescens.results.region.Region",
    "bayescens.results.decisions.verdict.Verdict",
    "bayescens.results.result.Result",
    "bayescens.support.notes.Note",
    "bayescens.studies.study.Study",
)


def listed_names() -> list[str]:
    return re.findall(r"^ +~?(bayescens\.[\w.]+)$", _REFERENCE.read_text(encoding="utf-8"), re.M)


def find(path: str) -> Any:
    module, name = path.rsplit(".", 1)
    return getattr(importlib.import_module(module), name)


def public_methods() -> dict[str, list[str]]:
    """Give each class's public methods, but for those that it has from another listed class."""
    classes = {path: find(path) for path in listed_names() if inspect.isclass(find(path))}
    return {path: _methods_of(cls, classes.values()) for path, cls in classes.items()}


def _methods_of(cls: type, listed: Collection[type]) -> list[str]:
    elsewhere = {base for other in listed if other in cls.__mro__[1:] for base in other.__mro__}
    bases = [base for base in reversed(cls.__mro__) if base not in elsewhere]
    members = ((name, getattr(base, name, None)) for base in bases for name in vars(base))
    documented = (name for name, x in members if inspect.isroutine(x) and _has_sections(x))
    return list(dict.fromkeys(documented))


def _has_sections(method: Any) -> bool:
    return len(sections(method.__doc__)) > 1
