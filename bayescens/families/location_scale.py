"""Families that are a standard law in z = shape * log(x / scale)."""

from __future__ import annotations

import copy
import re
from abc import abstractmethod
from collections.abc import Callable, Collection
from difflib import get_close_matches
from functools import wraps
from numbers import Real
from typing import ClassVar, ParamSpec

import numpy as np
import pytensor.tensor as pt

from bayescens.compiling.program import Tensor
from bayescens.families.base import Family
from bayescens.families.parameter import POSITIVE, Parameter, Role, Support
from bayescens.families.scan import Scan
from bayescens.support.arguments import as_choice
from bayescens.support.docstrings import sharing
from bayescens.support.errors import DataError

P = ParamSpec("P")
_with_a_form = sharing("""
Parameters
----------
form : {"scale", "rate", "B10"}, default "scale"
    The last parameter: rate = 1 / scale.
    "B10", or any other percentage, is the life by which that share has failed.

Raises
------
DataError
    If `form` is none of these.
""")


def without_values(initialize: Callable[P, None]) -> Callable[P, None]:
    """Point to `at` when a family is given its parameters' values, as SciPy's laws are."""

    @wraps(initialize)
    def checked(*args: P.args, **keywords: P.kwargs) -> None:
        family, *given = args
        for misspelt in get_close_matches("form", keywords):
            as_choice(misspelt, ["form"], "option")
        if keywords.keys() - {"form"} or any(isinstance(x, Real) for x in given):
            listed = ", ".join([*map(repr, given), *(f"{n}={x!r}" for n, x in keywords.items())])
            name = type(family).__name__
            raise DataError(
                f"{name}({listed}) is not a family: it takes only a form. For a law write "
                f"{name}().at(...), and for known parameters {name}().fix(...), with their names."
            )
        initialize(*args, **keywords)

    return checked


class LogLocationScale(Family):
    """A subclass gives the standard law of z, and gets every form and every method.

    The arguments are the linked `extra` parameter if there is one, the shape unless
    `has_power` is false, and the log of the scale. The coordinates are the log of the extra
    parameter, a log slope and a location. They are taken at the time by which 63% have failed, so
    that they stay finite, and the fitted curve stays put, as the extra parameter runs to a limit.
    """

    _forms: ClassVar[tuple[str, ...]] = ("scale", "rate")
    _extra: ClassVar[Scan | None] = None
    """A further parameter, which changes the form of the standard law."""
    _extra_support: ClassVar[Support] = POSITIVE
    _has_power: ClassVar[bool] = True
    _theta_sign: ClassVar[int] = 1
    """The theta form has theta = scale ** (theta_sign * shape)."""

    def __init_subclass__(cls) -> None:
        if cls.__module__.startswith("bayescens."):
            _with_a_form(cls)

    @without_values
    def __init__(self, form: str = "scale") -> None:
        if _fraction_of(form) is None:
            as_choice(form, (*self._forms, "B10"), f"{self.title} form")
        self._form = form
        self._linked: tuple[str, ...] = ()
        """The parameters whose coordinates are their logarithms instead: the shape, or all."""
        extra = (self._extra.name,) if self._extra else ()
        self.parameters = (*extra, *(("shape",) if self._has_power else ()), form)

    @property
    def form(self) -> str:
        """The name of the last parameter."""
        return self._form

    @property
    def _search_scan(self) -> Scan | None:  # type: ignore[override]
        return self._extra

    @property
    def _definitions(self) -> tuple[Parameter, ...]:
        is_linked = self.form in self._linked
        slope = "shape" if self._has_power else None
        shapes = [
            Parameter(
                name,
                POSITIVE if name == slope else self._extra_support,
                role=Role.SLOPE if name == slope else Role.EXTRA,
                is_inverse_spread=name == "shape",
            )
            for name in self.parameters[:-1]
        ]
        time = Parameter(
            self.form,
            role=Role.LOCATION,
            narrowed_by=None if is_linked else slope,
            time_power=self._time_power(1.0),
            power_times=slope if self.form == "theta" else None,
            is_linked=is_linked,
            is_a_quantile=_fraction_of(self.form) is not None,
        )
        return (*shapes, time)

    def _in_coordinates_for(self, known: Collection[str], varying: Collection[str]) -> Family:
        if self.form == "theta" and "shape" in varying and "theta" not in known:
            raise DataError(
                "The unit of theta depends on the shape, so in this form the shape cannot follow a "
                'formula. Use the form "scale".'
            )
        # A known time ties the location to the shapes. So does any time but a scale or a rate.
        moves_apart = set(varying) == {self.form} and self.form != "theta"
        moves_apart |= not varying or (self._extra is None and self.form in ("scale", "rate"))
        linked: tuple[str, ...] = ()
        if self.form in known or not moves_apart:
            linked = self.parameters
        elif self._extra and self._has_power and "shape" in known:
            linked = ("shape",)
        return self._changed(_linked=linked)

    @property
    def _default_form(self) -> Family:
        if self.form in ("scale", *self._linked):
            return self
        return self._changed(_form="scale", parameters=(*self.parameters[:-1], "scale"))

    def _changed(self, **attributes: object) -> Family:
        changed = copy.copy(self)
        vars(changed).update(attributes)
        return changed

    @abstractmethod
    def _standard_logpdf(self, z: Tensor, /, *extra: Tensor) -> Tensor:
        """Give the log density of z."""

    @abstractmethod
    def _standard_logcdf(self, z: Tensor, /, *extra: Tensor) -> Tensor:
        """Give the log cdf of z."""

    @abstractmethod
    def _standard_logsf(self, z: Tensor, /, *extra: Tensor) -> Tensor:
        """Give the log survival of z."""

    @abstractmethod
    def _standard_quantile(self, v: Tensor, /, *extra: Tensor) -> Tensor:
        """Give the z at which the cumulative hazard is exp(v)."""

    def _standard_loghazard(self, z: Tensor, /, *extra: Tensor) -> Tensor:
        """Give the log hazard of z. Override it where the difference cancels in the tail."""
        return self._standard_logpdf(z, *extra) - self._standard_logsf(z, *extra)

    def _standard_log_moment(self, order: Tensor, /, *extra: Tensor) -> Tensor:
        """Give log E[exp(order * z)], if it has a closed form."""
        raise NotImplementedError

    def _split(self, arguments: tuple[Tensor, ...]) -> tuple[tuple[Tensor, ...], Tensor, Tensor]:
        *extra, location = arguments
        shape = extra.pop() if self._has_power else pt.constant(1.0, dtype="float64")
        return tuple(extra), shape, location

    def _joined(self, extra: tuple[Tensor, ...], shape: Tensor, last: Tensor) -> list[Tensor]:
        return [*extra, shape, last] if self._has_power else [*extra, last]

    def _standardized(self, y: Tensor, arguments: tuple[Tensor, ...]) -> tuple[Tensor, ...]:
        extra, shape, location = self._split(arguments)
        return (shape * (y - location), *extra)

    def _log_density(self, y: Tensor, *arguments: Tensor) -> Tensor:
        shape = self._split(arguments)[1]
        return self._standard_logpdf(*self._standardized(y, arguments)) + pt.log(shape)

    def _log_hazard(self, y: Tensor, *arguments: Tensor) -> Tensor:
        shape = self._split(arguments)[1]
        return self._standard_loghazard(*self._standardized(y, arguments)) + pt.log(shape)

    def _log_cdf(self, y: Tensor, *arguments: Tensor) -> Tensor:
        return self._standard_logcdf(*self._standardized(y, arguments))

    def _log_survival(self, y: Tensor, *arguments: Tensor) -> Tensor:
        return self._standard_logsf(*self._standardized(y, arguments))

    def _log_quantile(self, v: Tensor, *arguments: Tensor) -> Tensor:
        extra, shape, location = self._split(arguments)
        return location + self._standard_quantile(v, *extra) / shape

    def _log_mean(self, *arguments: Tensor) -> Tensor:
        extra, shape, location = self._split(arguments)
        return location + self._standard_log_moment(1 / shape, *extra)

    def _time_power(self, shape: Tensor) -> Tensor:
        """Give the power of a time that the last parameter is."""
        if self.form == "theta":
            return self._theta_sign * shape
        return -1.0 if self.form == "rate" else 1.0

    def _arguments(self, *parameters: Tensor) -> list[Tensor]:
        extra, shape, last = self._split(parameters)
        return self._with_location(
            tuple(map(self._extra_support.link_graph.forward, extra)), shape, pt.log(last)
        )

    def _from_linked(self, *logs: Tensor) -> list[Tensor]:
        extra, log_shape, log_last = self._split(logs)
        return self._with_location(extra, pt.exp(log_shape) if self._has_power else 1.0, log_last)

    def _with_location(
        self, extra: tuple[Tensor, ...], shape: Tensor, log_last: Tensor
    ) -> list[Tensor]:
        location = (log_last - self._offset(extra, shape)) / self._time_power(shape)
        return self._joined(extra, shape, location)

    def _offset(self, extra: tuple[Tensor, ...], shape: Tensor) -> Tensor:
        """Give how far the log of a life such as B10 lies from the log scale."""
        if (fraction := _fraction_of(self.form)) is None:
            return 0.0
        v = pt.constant(np.log(-np.log1p(-fraction)), dtype="float64")
        return self._standard_quantile(v, *extra) / shape

    def _to_linked(self, *arguments: Tensor) -> list[Tensor]:
        extra, shape, location = self._split(arguments)
        log_last = location * self._time_power(shape) + self._offset(extra, shape)
        return self._joined(extra, pt.log(shape), log_last)

    def _in_scale_form(self, *linked: Tensor) -> list[Tensor]:
        return [*linked[:-1], self._from_linked(*linked)[-1]]

    def _anchor(self, extra: tuple[Tensor, ...]) -> tuple[Tensor, Tensor]:
        """Give the z at which the coordinates are taken, and the width of the law there."""
        if not extra:
            return 0.0, 1.0
        at, below = (
            self._standard_quantile(pt.constant(v, dtype="float64"), *extra) for v in (0.0, -1.0)
        )
        return at, 1.0 if "shape" in self._linked else at - below

    def _from_coordinates(self, *coordinates: Tensor) -> list[Tensor]:
        if self.form in self._linked:
            return self._from_linked(*coordinates)
        extra, log_slope, location = self._split(coordinates)
        at, width = self._anchor(extra)
        if not self._has_power:
            return [*extra, location - at]
        if not extra:
            return [pt.exp(log_slope), location]
        shape = pt.exp(log_slope) * width
        return [*extra, shape, location - at / shape]

    def _to_coordinates(self, *arguments: Tensor) -> list[Tensor]:
        if self.form in self._linked:
            return self._to_linked(*arguments)
        extra, shape, location = self._split(arguments)
        at, width = self._anchor(extra)
        return self._joined(extra, pt.log(shape / width), location + at / shape)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({'' if self.form == 'scale' else repr(self.form)})"


def _fraction_of(form: object) -> float | None:
    """Give the fraction failed at the life that a form such as "B10" names."""
    match = re.fullmatch(r"B([0-9]+(?:\.[0-9]+)?)", form) if isinstance(form, str) else None
    return float(match[1]) / 100 if match and 0 < float(match[1]) < 100 else None
