"""Study files: the arguments of `run_study` in TOML. docs/reference/stored.md gives the format."""

import dataclasses
import itertools
import math
import os
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bayescens.bayes.approximations.jeffreys import JEFFREYS
from bayescens.bayes.losses import GeneralEntropy, Linex
from bayescens.bayes.priors.gamma import Gamma
from bayescens.families.catalog import family_named
from bayescens.model.kinds.regression import Regression
from bayescens.schemes.catalog import SCHEMES
from bayescens.schemes.patterns import removal_pattern
from bayescens.studies.method import Method
from bayescens.support.arguments import as_choice, shown
from bayescens.support.errors import DataError

FORMAT = 1
_NUMBER = (int, float)
_KEYS: dict[str, tuple[Any, str]] = {
    "format": (int, "a whole number"),
    "replications": (int, "a whole number"),
    "random_seed": (int, "a whole number"),
    "level": (float, "a number between 0 and 1"),
    "intervals": (str, "text"),
    "joint": (str, "text"),
    "reliability_at": (list, "a list of times"),
    "hazard_at": (list, "a list of times"),
    "quantiles": (list, "a list of fractions"),
    "methods": (list, "a list"),
    "priors": (dict, "a table"),
    "truth": ((list, dict), "one or more [[truth]] tables"),
    "scheme": ((list, dict), "one or more [[scheme]] tables"),
}
_PATTERN = ("groups", "failures", "pattern")


@contextmanager
def _inside(place: str) -> Iterator[None]:
    try:
        yield
    except DataError as error:
        raise DataError(f"{place}: {error}") from None


def _typed(value: Any, kinds: Any, key: str, what: str) -> Any:
    if not isinstance(value, kinds) or isinstance(value, bool):
        raise DataError(f"{key} is {shown(value)}, but it must be {what}.")
    return value


def read_study(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Give the keyword arguments for `run_study`."""
    try:
        document = tomllib.loads(Path(path).expanduser().read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise DataError(f"{path} cannot be opened: {error.strerror}. Check the path.") from None
    except (ValueError, RecursionError) as error:
        raise DataError(f"{path} is not TOML in UTF-8: {error}. Correct it.") from None
    with _inside(str(path)):
        if _typed(version := document.pop("format", FORMAT), int, "format", "1") != FORMAT:
            raise DataError(
                f"format is {version}, but this version reads {FORMAT}. Upgrade bayescens."
            )
        for key, value in document.items():
            kinds, what = _KEYS[as_choice(key, _KEYS, "key")]
            _typed(value, kinds, key, what)
        for key in {"reliability_at", "hazard_at", "quantiles"} & set(document):
            for value in document[key]:
                _typed(value, _NUMBER, f"An entry of {key}", "a number")
        arguments = {
            "truth": _labelled(document, "truth"),
            "schemes": _labelled(document, "scheme"),
        }
        if "priors" in document:
            document["priors"] = _priors(document["priors"])
        if "methods" in document:
            document["methods"] = [
                _method(j, entry) for j, entry in enumerate(document["methods"], 1)
            ]
    return document | arguments


def _labelled(document: dict[str, Any], key: str) -> dict[str, Any]:
    if not (tables := document.pop(key, None)):
        raise DataError(f"There is no [[{key}]] table. Add at least one.")
    items: dict[str, Any] = {}
    for number, table in enumerate([tables] if isinstance(tables, dict) else tables, start=1):
        with _inside(f"{key} {number}"):
            settings = dict(_typed(table, dict, "It", "a table"))
            label = _typed(settings.pop("label", ""), str, "label", "text")
            for chosen, varied in _crossed(settings):
                item = (_truth if key == "truth" else _scheme)(chosen)
                name = ", ".join([label, *varied]) if label else repr(item)
                if name in items:
                    raise DataError(
                        f"The label {name!r} is used twice. Give each a label of its own."
                    )
                items[name] = item
    return items


def _crossed(settings: dict[str, Any]) -> Iterator[tuple[dict[str, Any], list[str]]]:
    """Expand each list of alternatives. A list of numbers that is one value stays as it is."""
    vectors = ["removals", "times", "inspections", "time_limits"]
    if "time_limits" in settings:
        vectors.append("failures")
    lists = {
        key: value
        for key, value in settings.items()
        if isinstance(value, list)
        and not (key in vectors and all(isinstance(x, _NUMBER) for x in value))
    }
    if not 0 < (cells := math.prod(map(len, lists.values()))) <= 100_000:
        raise DataError(
            f"The lists {list(lists)} give {cells} combinations. Give from 1 to 100,000."
        )
    for values in itertools.product(*lists.values()):
        chosen = dict(zip(lists, values, strict=True))
        yield settings | chosen, [f"{key}={value}" for key, value in chosen.items()]


def _truth(settings: dict[str, Any]) -> Any:
    family = family_named(settings.pop("family", ""), settings.pop("form", "scale"))
    if "formulas" in settings:
        formulas = _typed(settings.pop("formulas"), dict, "formulas", "a table")
        values = {key: _typed(value, _NUMBER, key, "a number") for key, value in settings.items()}
        return Regression(family, **formulas).at(**values)
    for key, value in settings.items():
        _typed(value, _NUMBER, as_choice(key, family.parameters, "key"), "a number")
    return family.at(**settings)


def _scheme(settings: dict[str, Any]) -> Any:
    kind = SCHEMES[as_choice(settings.pop("type", ""), SCHEMES, "type")]
    fields = {field.name: field for field in dataclasses.fields(kind)}  # type: ignore[arg-type]
    if (
        "removals" in fields
        and "n" not in fields
        and "removals" not in settings
        and set(_PATTERN) <= set(settings)
    ):
        seed = _typed(settings.pop("pattern_seed", 0), int, "pattern_seed", "a whole number")
        groups, failures, where = (settings.pop(key) for key in _PATTERN)
        settings["removals"] = removal_pattern(groups, failures, where, seed)
    for key in settings:
        as_choice(
            key,
            fields,
            f"key for {kind.__name__} (groups, failures and pattern can stand for removals):",
        )
    for name, field in fields.items():
        if name not in settings and field.default is dataclasses.MISSING:
            raise DataError(f"{kind.__name__} needs the key {name}. Add it.")
    return kind(**settings)


def _priors(table: Any) -> dict[str, Gamma]:
    priors = {}
    for name, pair in _typed(table, dict, "priors", "a table").items():
        with _inside(f"priors.{name}"):
            if len(_typed(pair, list, "It", "a gamma prior, [a, b]")) != 2:
                raise DataError(f"It is {shown(pair)}, but it must be a gamma prior, [a, b].")
            priors[name] = Gamma(*pair)
    return priors


def _method(number: int, entry: Any) -> Method:
    with _inside(f"methods, entry {number}"):
        entry = _typed(entry, (str, dict), "It", "a name or a table")
        options = {"method": entry} if isinstance(entry, str) else dict(entry)
        as_choice("method" if "name" not in options else "name", ("method",), "key")
        if options.get("priors", JEFFREYS) != JEFFREYS:
            options["priors"] = _priors(options["priors"])
        if isinstance(loss := options.get("loss"), dict) and len(loss) == 1:
            ((name, value),) = loss.items()
            losses = {"linex": Linex, "general_entropy": GeneralEntropy}
            options["loss"] = losses[as_choice(name, losses, "loss")](value)
        return Method(options.pop("method", ""), **options)
