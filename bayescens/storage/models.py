"""A family or a model as JSON, and back. A formula is checked again when it is read."""

from typing import Any

import bayescens
from bayescens.families.base import Family
from bayescens.families.catalog import FAMILIES
from bayescens.families.fixed import Fixed
from bayescens.model.spec import Known, ModelSpec
from bayescens.support.errors import DataError


def model_record(model: Any) -> dict[str, Any]:
    """Describe a family, or a model with all that it wraps."""
    if isinstance(model, Fixed) and isinstance(model._whole, ModelSpec):
        model = Known(model._whole, model._known)
    if isinstance(model, ModelSpec):
        return {"model": type(model).__name__, **model._to_record(model_record)}
    if isinstance(model, Fixed):
        return model_record(model._whole) | {"known": model._known}
    kind = type(model)
    return {
        "name": kind.__name__,
        "parameters": model.parameters,
        "built_in": kind in FAMILIES.values(),
    }


def model_from(record: dict[str, Any], given: Any, path: object) -> Any:
    """Rebuild it. `given` is the whole model, or the user's own family within it."""
    if isinstance(given._whole if isinstance(given, Fixed) else given, ModelSpec):
        return given
    if "model" not in record:
        return _family(record, given, path)

    def inner_model(inner: dict[str, Any]) -> Any:
        return model_from(inner, given if "of" in record or has_own_family(inner) else None, path)

    kind = Known if record["model"] == "Known" else getattr(bayescens, record["model"])
    if not (isinstance(kind, type) and issubclass(kind, ModelSpec)):
        raise ValueError(f"{record['model']!r} is no kind of model")
    return kind._from_record(record, inner_model)


def has_own_family(record: dict[str, Any]) -> bool:
    """Tell whether it needs a family of the user's."""
    inner = [record["of"]] if "of" in record else record.get("components", [])
    return any(map(has_own_family, inner)) or not record.get("built_in", True)


def _family(record: dict[str, Any], given: Any, path: object) -> Family | Fixed:
    whole = _whole_family(record, given._whole if isinstance(given, Fixed) else given, path)
    return whole.fix(**record["known"]) if "known" in record else whole


def _whole_family(record: dict[str, Any], given: Family | None, path: object) -> Family:
    name, parameters = record["name"], tuple(record["parameters"])
    if given is None and record["built_in"]:
        *_, form = parameters  # format 1 names a form only by its parameter
        return {cls.__name__: cls for cls in FAMILIES.values()}[name](form)
    if given is None or given.parameters != parameters:
        raise DataError(
            f"{path} was fitted with the family {name}, whose parameters are {parameters}. A file "
            f"holds no code, so pass that family: bc.load(path, family={name}())."
        )
    return given
