"""Refusing an option that would have no effect."""

from bayescens.support.arguments import shown
from bayescens.support.errors import DataError


def refuse_idle(reason: str, remedy: str = "", /, **options: object) -> None:
    """Refuse the first of these options that is not None. `remedy` would give it an effect."""
    for name, value in options.items():
        if value is not None:
            raise DataError(
                f"{name} is {shown(value)}, but it would have no effect, because {reason}. "
                f"Leave it out{f', or {remedy}' if remedy else ''}."
            )


def unless_default(value: object, default: object) -> object:
    """Give None for an option that has its default value, which asks for nothing."""
    return None if value == default else value
