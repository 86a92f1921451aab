"""`Fixed`: a family with some of its parameters known."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from bayescens.families.distribution import Distribution, checked_value
from bayescens.families.nesting import rebuilt, within
from bayescens.support.arguments import as_number
from bayescens.support.errors import DataError
from bayescens.support.public_calls import public


@public
@dataclass(frozen=True, repr=False)
class Fixed:
    """The result of ``family.fix(...)``. It goes wherever a family goes.

    Attributes
    ----------
    parameters : tuple of str
        The names of those that are not known.
    known : dict
        The known values.
    title : str
        The name in tables and plots.

    Methods
    -------
    at
        Give the distribution at given values of the other parameters.
    fix
        Take further parameters as known.
    """

    _whole: Any
    _known: Mapping[str, float] = field(hash=False)

    @classmethod
    def _checked(cls, whole: Any, known: Mapping[str, Any]) -> Fixed:
        """Take a user's values."""
        fixed = cls(whole, known_values(whole, whole, known))
        if not (fixed._known and fixed.parameters):
            raise DataError(
                f"Fix some of {', '.join(map(repr, whole.parameters))}, but not all or none. For a "
                "law with every parameter known, use family.at(...)."
            )
        return fixed

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(name for name in self._whole.parameters if name not in self._known)

    @property
    def title(self) -> str:
        listed = " and ".join(f"{name} {value:g}" for name, value in self._known.items())
        return f"{self._whole.title} with {listed}"

    def at(self, **params: Any) -> Distribution:
        """Give the distribution at these values."""
        return Distribution._from_parameters(self._frozen(), params)

    def fix(self, **known: Any) -> Fixed:
        """Take further parameters as known."""
        return self._checked(self._whole, {**self._known, **known})

    def _frozen(self) -> Fixed:
        """Give it as it is now, safe from later changes to its family."""
        return Fixed(self._whole._frozen(), self._known)

    def _whole_and_known(self) -> tuple[Any, dict[str, float]]:
        """Give the family that was fixed, and the known values."""
        return self._whole, dict(self._known)

    def __repr__(self) -> str:
        """Each value is written on the family that it belongs to. Study checkpoints hold this."""

        def written(prefix: str, family: Any) -> Any:
            if not (known := within(prefix, family._own_parameters, self._known)):
                return family
            listed = ", ".join(f"{name}={value:.15g}" for name, value in known.items())
            return _Text(f"{family!r}.fix({listed})")

        return repr(rebuilt(self._whole, written))


class _Text(str):
    def __repr__(self) -> str:
        return str(self)


def known_values(owner: object, family: Any, known: Mapping[str, Any]) -> dict[str, float]:
    """Give the values in the order of the family's parameters, after checking them."""
    names = [parameter.name for parameter in family._definitions]
    if strangers := [name for name in known if name not in names]:
        listed = ", ".join(map(repr, names))
        raise DataError(f"{owner!r} has no {strangers[0]!r} to fix. It has {listed}.")
    return {
        parameter.name: checked_value(as_number(known[parameter.name], parameter.name), parameter)
        for parameter in family._definitions
        if parameter.name in known
    }
