"""`public`: what every call that a user makes has in common."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from bayescens.support.arguments import as_choice
from bayescens.support.notes import Note, noted

T = TypeVar("T", bound=Callable[..., Any])


def public(thing: T) -> T:
    """Mark a function, or a class with its constructor and methods, as one that users call.

    A misspelt keyword is then met with the nearest name, each warning is issued only once, and a
    table has in ``attrs["notes"]`` those warnings and the notes of what it was made from.
    """
    if not isinstance(thing, type):
        return _wrapped(thing)
    for name, member in list(vars(thing).items()):
        if name.startswith("_") and name != "__init__":
            continue
        if isinstance(member, classmethod | staticmethod):
            setattr(thing, name, type(member)(_wrapped(member.__func__)))
        elif inspect.isfunction(member):
            setattr(thing, name, _wrapped(member))
    return thing


def _wrapped(function: Callable[..., Any]) -> Any:
    parameters = inspect.signature(function).parameters
    takes_any = any(x.kind is x.VAR_KEYWORD for x in parameters.values())
    names = [name for name in parameters if name not in ("self", "cls")]

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        for name in () if takes_any else keywords:
            as_choice(name, names, "option")
        with noted() as heard:
            result = function(*arguments, **keywords)
        if hasattr(type(result), "iloc"):
            carried = [x for source in (*arguments, *keywords.values()) for x in _notes_of(source)]
            result.attrs["notes"] = list(dict.fromkeys(carried + heard))
        return result

    return call


def _notes_of(source: Any) -> list[Note]:
    is_ours = type(source).__module__.startswith("bayescens.")
    return list(getattr(source, "notes", ())) if is_ours else []
