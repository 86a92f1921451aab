"""`Parameter`: a name, the values that it can take, and its part in the law."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from scipy.special import expit, log_expit, logit

from bayescens.support.arguments import Array


class Link(NamedTuple):
    """A rising map from a range onto the whole line, and back."""

    forward: Callable[[Array], Array]
    back: Callable[[Array], Array]


IDENTITY = Link(np.asarray, np.asarray)
LOG = Link(np.log, np.exp)
LOGIT = Link(logit, expit)


@dataclass(frozen=True, eq=False)
class Support:
    """An open range of values, and the link that takes it to the whole line."""

    low: float
    high: float
    link: Link
    link_graph: Link
    """The same, on PyTensor variables."""
    jacobian: Callable[[Array], Array]
    """The derivative of a value by its link, from the value."""
    log_jacobian: Callable[[Array], Array]
    """Its logarithm, from the linked value."""
    rule: str

    def __reduce__(self) -> tuple[Any, ...]:
        return support_between, (self.low, self.high)


POSITIVE = Support(
    0.0, np.inf, LOG, Link(pt.log, pt.exp), np.asarray, np.asarray, "positive and finite"
)
REAL = Support(
    -np.inf,
    np.inf,
    IDENTITY,
    Link(pt.as_tensor, pt.as_tensor),
    np.ones_like,
    np.zeros_like,
    "finite",
)
UNIT = Support(
    low=0.0,
    high=1.0,
    link=LOGIT,
    link_graph=Link(lambda value: pt.log(value) - pt.log1p(-value), pt.sigmoid),
    jacobian=lambda value: value * (1 - value),
    log_jacobian=lambda linked: log_expit(linked) + log_expit(-linked),
    rule="between 0 and 1",
)


@cache
def support_between(low: float, high: float) -> Support:
    """Give the support with these ends: a usual one, or one of those moved and stretched."""
    for usual in (POSITIVE, REAL, UNIT):
        if (usual.low, usual.high) == (low, high):
            return usual
    if np.isinf(high):
        usual, origin, width, rule = POSITIVE, low, 1.0, f"finite and above {low:g}"
    elif np.isinf(low):
        usual, origin, width, rule = POSITIVE, high, -1.0, f"finite and below {high:g}"
    else:
        usual, origin, width, rule = UNIT, low, high - low, f"between {low:g} and {high:g}"
    sign = float(np.sign(width))

    def moved(link: Link) -> Link:
        return Link(
            forward=lambda value: sign * link.forward((value - origin) / width),
            back=lambda linked: origin + width * link.back(sign * linked),
        )

    return Support(
        low=low,
        high=high,
        link=moved(usual.link),
        link_graph=moved(usual.link_graph),
        jacobian=lambda value: abs(width) * usual.jacobian((value - origin) / width),
        log_jacobian=lambda linked: np.log(abs(width)) + usual.log_jacobian(sign * linked),
        rule=rule,
    )


class Role(Enum):
    """What a method may assume of a parameter's coordinate."""

    OTHER = auto()
    EXTRA = auto()
    """It changes the law's form, and is scanned from one end of its range to the other."""
    SLOPE = auto()
    """It is the log of the slope on probability paper."""
    LOCATION = auto()
    """It shifts the law in log time. The parameter carries the unit of time."""
    THRESHOLD = auto()
    """It is the log of an age before which nothing fails, so the first failure bounds it."""
    SPREAD = auto()
    """It is the log of a standard deviation between lots, which may be 0."""
    LABEL = auto()
    """It says which of several laws holds. It is not estimated, and users never see it."""


@dataclass(frozen=True)
class Parameter:
    """One of a model's parameters."""

    name: str
    support: Support = POSITIVE
    role: Role = Role.OTHER
    is_inverse_spread: bool = False
    """Whether planning criteria are about its reciprocal."""
    narrowed_by: str | None = None
    """The slope in proportion to which the data pin its coordinate down."""
    time_power: float = 0.0
    """How a log unit of time shifts its linked value: 1 for a scale, -1 for a rate, or 0."""
    power_times: str | None = None
    """The parameter that multiplies that power, if one does."""
    signed_time_power: float = 0.0
    """The power of a time that a real parameter is. A unit stretches it, and does not shift it."""
    neutral: float | None = None
    """An end of its range that it may take, and at which it has no effect."""
    is_linked: bool = True
    """Whether its coordinate is its linked value, and not that of a line on probability paper."""
    is_a_quantile: bool = False
    """Whether it is a life such as B10, which the other parameters set apart from the scale."""

    @property
    def stands_for_the_scale(self) -> bool:
        """Whether it is the scale in another form, as a rate, a theta or a B10 life is."""
        is_another = self.is_a_quantile or bool(self.power_times) or self.time_power not in (0, 1)
        return self.role is Role.LOCATION and is_another

    @property
    def link(self) -> Link:
        """The map on whose scale it is nearly normal."""
        return self.support.link

    def power_at(self, params: Mapping[str, Any]) -> Any:
        """Give the power of a time that it is, at these values of the others."""
        return self.time_power * params[self.power_times] if self.power_times else self.time_power

    def prefixed(self, prefix: str) -> "Parameter":
        """Give it as a model names it that puts `prefix` before its family's names."""
        return replace(
            self,
            name=prefix + self.name,
            narrowed_by=self.narrowed_by and prefix + self.narrowed_by,
            power_times=self.power_times and prefix + self.power_times,
        )


def by_entry(links: Sequence[Link]) -> Link:
    """Give the link that applies each of these to one entry along the last axis."""
    if len(set(links)) == 1:
        return links[0]

    def each(maps: Sequence[Callable[[Array], Array]]) -> Callable[[Array], Array]:
        def apply(values: Array) -> Array:
            values = values + np.zeros(len(maps))
            return np.stack([f(values[..., j]) for j, f in enumerate(maps)], axis=-1)

        return apply

    return Link(each([link.forward for link in links]), each([link.back for link in links]))
