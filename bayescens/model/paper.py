"""`Paper`: probability paper, on which a model's laws are straight lines in log time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from bayescens.data.batch import Batch
from bayescens.data.checks import Array
from bayescens.data.ranks import expected_hazard
from bayescens.families.distribution import Distribution
from bayescens.families.parameter import Parameter, Role
from bayescens.model.transform import Transform

# These cover the expected positions of 1e17 units.
_ROWS_FOR_A_GUESS = 10_000
_LOG_HAZARDS = np.linspace(-40, 4, 881)


@dataclass(frozen=True, eq=False)
class Paper:
    """The coordinates of a line. A model with an extra parameter has a paper at each value of it.

    `extra`, `slope` and `location` say which coordinate is which. With no `slope` it is known.
    """

    laws: Callable[[Array], Distribution]
    extra: int | None
    slope: int | None
    location: int
    time: Parameter
    """The parameter at `location`."""

    def power(self, slope: Array | float) -> Array | float:
        """Give how far the location's coordinate moves when the line moves by 1 in log time."""
        if not self.time.is_linked:
            return 1.0
        return self.time.time_power * slope if self.time.power_times else self.time.time_power

    def line(self, extra: Array | None, slope: Array | float, location: Array) -> Array:
        """Assemble coordinates from the slope and location of each line."""
        with np.errstate(all="ignore"):
            location = location * self.power(slope)
            parts = {self.extra: extra, self.slope: np.log(slope), self.location: location}
        present = {axis: np.asarray(part) for axis, part in parts.items() if axis is not None}
        point = np.empty((len(present), *np.broadcast(*present.values()).shape))
        for axis, part in present.items():
            point[axis] = part
        return point

    def standard_point(self, extra: Array | None = None) -> Array:
        """Give the coordinates of the standard law, of slope 1 and location 0, at these extras."""
        return self.line(extra, 1.0, np.zeros(1))

    def standard_law(self) -> Distribution:
        """Give the standard law of a model with no extra parameter."""
        return self.laws(self.standard_point()[:, 0])

    def standard_scores(self, batch: Batch, extra: Array | None) -> Array:
        """Give the standard law's quantile at each row's expected position."""
        law = self.laws(self.standard_point(extra)[:, :, None])
        return np.asarray(law.log_quantile(np.log(expected_hazard(batch))))

    @cached_property
    def _tabulated_scores(self) -> Array:
        return np.asarray(self.standard_law().log_quantile(_LOG_HAZARDS))

    def _rough_scores(self, batch: Batch, extra: Array | None) -> Array:
        """Give `standard_scores` at less cost, to the few digits that a first guess needs."""
        if extra is None:
            return np.interp(np.log(expected_hazard(batch)), _LOG_HAZARDS, self._tabulated_scores)
        if len(batch.count) > 1:
            return self.standard_scores(batch, extra)
        distinct, which = np.unique(extra, return_inverse=True)
        return self.standard_scores(batch, distinct)[which]

    def rough_fit(self, batch: Batch, extra: Array | None = None) -> Array:
        """Match the mean and the spread of the log times to those of their standard scores."""
        if batch.width > 2 * _ROWS_FOR_A_GUESS and (batch.count == 1).all():
            batch = batch.columns(np.arange(0, batch.width, batch.width // _ROWS_FOR_A_GUESS))
        with np.errstate(all="ignore"):
            is_used = batch.count > 0
            used = is_used / is_used.sum(axis=1, keepdims=True)
            y_mean, y_spread = _moments(batch.log_time, used)
            z_mean, z_spread = _moments(self._rough_scores(batch, extra), used)
            slope = np.ones(len(batch))
            if self.slope is not None:
                slope = np.where((y_spread > 0) & (z_spread > 0), z_spread / y_spread, 1.0)
            return self.line(extra, slope, y_mean - z_mean / slope)

    def through(self, law: Distribution) -> Array:
        """Give the coordinates of the line that shares two middle quantiles with `law`."""
        v = np.array([-1.0, 0.0])
        y = law.log_quantile(v)
        z = self.standard_law().log_quantile(v)
        slope = (z[1] - z[0]) / (y[1] - y[0])
        return self.line(None, slope, y[1] - z[1] / slope)


@lru_cache(maxsize=256)
def paper_of(transform: Transform) -> Paper | None:
    """Give the paper, if all rows have one law that is a straight line on one."""
    roles = [parameter.role for parameter in transform.family.definitions]
    location = transform.axis(Role.LOCATION)
    is_a_line = roles.count(Role.LOCATION) == 1 and not {Role.OTHER, Role.THRESHOLD} & set(roles)
    if transform.covariates or location is None or not is_a_line:
        return None
    core = transform.core
    extra, slope = core.axis(Role.EXTRA), core.axis(Role.SLOPE)
    return Paper(core.laws, extra, slope, location, core.definitions[location])


def _moments(values: Array, weights: Array) -> tuple[Array, Array]:
    mean = np.einsum("ij,ij->i", values, weights)
    centered = values - mean[:, None]
    return mean, np.sqrt(np.einsum("ij,ij,ij->i", centered, centered, weights))
