"""Options that are passed by name."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from bayescens.support.arguments import as_choice

P = ParamSpec("P")
T = TypeVar("T")


def stated(**options: Any) -> dict[str, Any]:
    """Give the options that the user set. None stands for one that was left out."""
    return {name: value for name, value in options.items() if value is not None}


def suggesting_options(function: Callable[P, T]) -> Callable[P, T]:
    """Meet a misspelt keyword with a `DataError` that lists the valid ones and the nearest."""
    names = [name for name in inspect.signature(function).parameters if name != "self"]

    @wraps(function)
    def checked(*args: P.args, **keywords: P.kwargs) -> T:
        for name in keywords:
            as_choice(name, names, "option")
        return function(*args, **keywords)

    return checked
