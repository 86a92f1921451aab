"""The changes to what methods give, across which a checkpoint cannot go on.

A checkpoint notes how many of `CHANGES` had been made when it began. To change a method's numbers,
add an entry at the end. No entry is ever removed, and no old rule is kept.
"""

from collections.abc import Callable
from typing import NamedTuple

from bayescens.bayes.losses import Linex
from bayescens.families.custom.family import CustomFamily
from bayescens.model.binding import model_of
from bayescens.studies.design import Design
from bayescens.studies.method import OWN, Method


class Change(NamedTuple):
    """One change, and the methods whose numbers it moves."""

    what: str
    affects: Callable[[Design, Method], bool]


def _is_amle_of_a_user_s_family(design: Design, method: Method) -> bool:
    families = (model_of(truth).family for truth in design.truths.values())
    return method.name == "amle" and any(isinstance(x, CustomFamily) for x in families)


def _takes_a_default_prior(design: Design, method: Method) -> bool:
    return any(design.takes_a_default_prior(method, truth) for truth in design.truths.values())


def _has_the_auto_interval(design: Design, method: Method) -> bool:
    return design.intervals_of(method) == "auto"


def _may_lack_its_expectation(design: Design, method: Method) -> bool:
    loss = method.options.get("loss", "squared")
    if method.name not in ("bayes", "nuts", "importance") or loss == "absolute":
        return False
    # Under stated priors, these expectations of a parameter or a reliability always exist.
    is_safe_loss = loss == "squared" or (isinstance(loss, Linex) and loss.a > 0)
    has_other_quantities = bool(design.quantiles or design.hazard_at or design.derived)
    return method.name != "bayes" or has_other_quantities or not is_safe_loss


def _has_a_new_search(design: Design, method: Method) -> bool:
    """Tell whether the model has lots, or may be a two-parameter exponential or a bathtub."""
    for truth in design.truths.values():
        model = model_of(truth)
        families = [part.transform.family for part in model.transform.parts]
        is_bathtub = model.family._modes and any(x._may_never_fail for x in families)
        is_shifted = model.search_plan.bounded and model.size == 2
        if model.transform.groups or is_bathtub or is_shifted:
            return method.name != OWN
    return False


CHANGES = (
    Change("the AMLE, which now applies to a family of your own", _is_amle_of_a_user_s_family),
    Change("the default priors", _takes_a_default_prior),
    Change('the "auto" interval', _has_the_auto_interval),
    Change("the rule for expectations that may not exist", _may_lack_its_expectation),
    Change("the likelihood's search or integral for this model", _has_a_new_search),
)
REVISION_OF_FORMAT = {1: 0, 2: 1}
"""The changes that had been made under the formats that do not note it."""


def changed_since(revision: int, design: Design) -> dict[str, str]:
    """Give, by label, what has changed in each method after the first `revision` changes."""
    changed: dict[str, str] = {}
    for method in design.methods:
        for change in CHANGES[revision:]:
            if change.affects(design, method):
                changed.setdefault(method.label, change.what)
    return changed
