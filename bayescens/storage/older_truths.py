"""The true values of a checkpoint of format 1 or 2, which has each family only as its ``repr``.

That text is read, and never run: only our families and models may be called, with plain values.
"""

import ast
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import bayescens
from bayescens.families.base import Family
from bayescens.families.distribution import Distribution
from bayescens.model.binding import model_of
from bayescens.model.formulas.lot_term import TYPICAL
from bayescens.model.spec import ModelSpec
from bayescens.results import quantities
from bayescens.studies.design import values_under
from bayescens.studies.record import neutral_values
from bayescens.support.errors import DataError
from bayescens.support.notes import Note, warn

_ARGUMENTS = {"reliability": "reliability_at", "hazard": "hazard_at", "quantile": "quantiles"}
_Values = dict[str, float]


def rebuilt_truths(study: Mapping[str, Any], own: Any) -> tuple[list[_Values], list[_Values]]:
    """Give each truth's true values and neutral values. One that needs the user's code is NaN."""
    values: list[_Values] = []
    neutral: list[_Values] = []
    given = {name: _condition(x) for name, x in study.get("given", {}).items()}
    for _, text, stored, _, labels in study["truths"]:
        params = {name: float(x) for name, x in stored.items()}
        values.append(dict.fromkeys(labels, math.nan) | params)
        neutral.append({})
        with suppress(DataError, ValueError, SyntaxError):
            truth = _family(ast.parse(text, mode="eval").body, own).at(**params)
            neutral[-1] = neutral_values(truth)
            for label in labels:
                values[-1] |= _true_value(label, truth, given)
    unknown = [name for truth in values for name, x in truth.items() if math.isnan(x)]
    if unknown:
        warn(
            Note(
                "unknown-truth",
                "This checkpoint does not hold the true value of "
                f"{', '.join(dict.fromkeys(unknown))}, so there the bias, errors and coverage are "
                "NaN.",
                "Every estimate is in study.estimates. If a truth has a family of your own, pass "
                "it as family=.",
            )
        )
    return values, neutral


def _condition(stored: Any) -> Any:
    """Fractions were stored as text."""
    with suppress(ValueError):
        return float(stored) if isinstance(stored, str) else stored
    return stored


def _true_value(label: str, truth: Distribution, given: Mapping[str, Any]) -> _Values:
    if not (found := re.fullmatch(r"(reliability|hazard|quantile)\(([-+.e\d]+)\)", label)):
        return {}
    model = model_of(truth)
    asked: dict[str, Any] = {_ARGUMENTS[found[1]]: [float(found[2])]}
    _, wanted = quantities.named(
        None, model, model.point_of(truth), given=given, lot=TYPICAL, **asked
    )
    return {label: values_under(truth, [wanted])[wanted.index[0]]}


def _family(node: Any, own: Any) -> Any:
    """Give the family, the model or the plain value that an expression spells."""
    if own is not None and ast.unparse(node) == repr(own):
        return own
    if isinstance(node, ast.List | ast.Tuple):
        return [_family(item, own) for item in node.elts]
    if isinstance(node, ast.Dict):
        pairs = zip(node.keys, node.values, strict=True)
        return {_family(key, own): _family(value, own) for key, value in pairs}
    if not isinstance(node, ast.Call):
        return ast.literal_eval(node)
    arguments = [_family(argument, own) for argument in node.args]
    options: dict[str, Any] = {}
    for keyword in node.keywords:
        value = _family(keyword.value, own)
        options |= {keyword.arg: value} if keyword.arg else value
    if isinstance(node.func, ast.Attribute) and node.func.attr == "fix":
        return _family(node.func.value, own).fix(**options)
    name = ast.unparse(node.func)
    kind = getattr(bayescens, name) if name in bayescens.__all__ else None
    if not (isinstance(kind, type) and issubclass(kind, Family | ModelSpec)):
        raise ValueError(f"{name} is none of our families or models")
    return kind(*arguments, **options)
