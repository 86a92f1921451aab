"""The scheme that a table of failures and a few options describe."""

from dataclasses import dataclass, fields

import numpy as np

from bayescens.data.life_data import LifeData
from bayescens.reading.options import option
from bayescens.schemes.base import Scheme, as_scheme
from bayescens.schemes.designs.classical import Complete, TypeI, TypeII
from bayescens.schemes.designs.first_failure import FirstFailure, ProgressiveFirstFailure
from bayescens.schemes.designs.progressive import GeneralProgressive, Progressive
from bayescens.schemes.designs.progressive_hybrid import (
    GeneralizedProgressiveHybrid,
    ProgressiveHybrid,
)
from bayescens.schemes.removals import Removals, as_removals
from bayescens.support.arguments import Array
from bayescens.support.errors import DataError

_TOGETHER = (
    {"scheme"},
    {"units", "time_limit"},
    {"removals", "group_size"},
    {"removals", "unobserved"},
    {"removals", "time_limit", "min_failures"},
)


@dataclass(frozen=True)
class StatedTest:
    """What the user said about how the test was run."""

    scheme: Scheme | None = None
    removals: Removals | None = None
    group_size: int | None = None
    unobserved: int | None = None
    time_limit: float | None = None
    min_failures: int | None = None
    units: int | None = None

    @property
    def given(self) -> set[str]:
        """The options that say something."""
        names = {field.name for field in fields(self) if getattr(self, field.name) is not None}
        neutral = {"group_size": 1, "unobserved": 0}
        return {
            name for name in names if name not in neutral or getattr(self, name) != neutral[name]
        }

    @property
    def joint(self) -> Scheme | None:
        """The scheme, if it is one test of several lines, which a table lists together."""
        is_joint = isinstance(self.scheme, Scheme) and self.scheme._pooled_by is not None
        return self.scheme if is_joint and self.given == {"scheme"} else None

    @property
    def deadline(self) -> float | None:
        """The time limit, if the test has one."""
        return self.scheme._deadline if isinstance(self.scheme, Scheme) else self.time_limit

    def __str__(self) -> str:
        return " and ".join(f"{name} (--{name.replace('_', '-')})" for name in sorted(self.given))

    def observe(self, times: Array, removed: Array | None, mode: Array | None) -> LifeData:
        """Make the data from the failure times, and the removals that the table lists."""
        listed = np.zeros(len(times), dtype=np.int64) if removed is None else removed
        if (np.diff(times) < 0).any():
            listed = listed[np.lexsort((listed, times))]
        scheme = self._scheme(listed)
        data = scheme._observe_listed(times, listed, mode)
        if listed.any() and self.given & {"scheme", "removals", "units"}:
            _require_agreement(listed, scheme, data)
        return data

    def _scheme(self, listed: Array) -> Scheme:
        given = self.given
        if not any(given <= allowed for allowed in _TOGETHER):
            raise DataError(f"No scheme takes {self} together. Leave one out.")
        if self.scheme is not None:
            return as_scheme(self.scheme)
        if self.units is not None:
            if self.time_limit is None:
                return TypeII(self.units, len(listed))
            return TypeI(self.units, self.time_limit)
        removals = as_removals(listed if self.removals is None else self.removals)
        if self.time_limit is not None:
            if self.removals is None:
                raise DataError(
                    f"the table has {len(listed)} failures, and nothing says how many units were "
                    f"left at the time limit. Give the whole plan's {option('removals')}, or the "
                    f"number of {option('units')}."
                )
            if self.min_failures is None:
                return ProgressiveHybrid(removals, self.time_limit)
            return GeneralizedProgressiveHybrid(removals, self.time_limit, self.min_failures)
        if self.min_failures is not None:
            raise DataError("min_failures (--min-failures) needs a time_limit (--time-limit) too.")
        if self.unobserved:
            return GeneralProgressive(removals, self.unobserved)
        if self.group_size is not None and "group_size" in given:
            if any(removals):
                return ProgressiveFirstFailure(removals, self.group_size)
            return FirstFailure(len(removals), self.group_size)
        return Progressive(removals) if any(removals) else Complete(len(removals))


def _require_agreement(listed: Array, scheme: Scheme, data: LifeData) -> None:
    """The table may list the removals as planned, or as they were made."""
    exact = np.flatnonzero(data.lower == data.upper)
    following = np.append(np.where(np.isinf(data.upper), data.count, 0), 0)[exact + 1]
    planned = np.array(scheme._planned_removals or following)[: len(listed)]
    at_stop = np.append(following[:-1], data.count[exact[-1] + 1 :].sum())
    if any(np.array_equal(listed, way) for way in (planned, following, at_stop)):
        return
    at = int(np.argmax(listed[: len(planned)] != planned))
    raise DataError(
        f"The table removes {listed[at]} at failure {at + 1}, but "
        f"{scheme!r} removes {planned[at]}. "
        "Correct one of them, or set the column aside with ignore= (--ignore)."
    )
