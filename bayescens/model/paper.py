"""`Paper`: probability paper, on which a model's laws are straight lines in log time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from bayescens.data.batch import Batch, SharedRows
from bayescens.data.ranks import expected_hazard
from bayescens.families.distribution import Distribution
from bayescens.families.parameter import Parameter, Role
from bayescens.model.transform import Transform
from bayescens.support.arguments import Array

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
        return np.asarray(law._log_quantile(np.log(expected_hazard(batch))))

    @cached_property
    def _tabulated_scores(self) -> Array:
        return np.asarray(self.standard_law()._log_quantile(_LOG_HAZARDS))

    def rough_moments(self, batch: Batch, extra: Array | None) -> tuple[Array, Array]:
        """Give the mean and the spread of `standard_scores`, to the digits that a guess needs."""
        if extra is None:
            scores = np.interp(np.log(expected_hazard(batch)), _LOG_HAZARDS, self._tabulated_scores)
            return _moments(scores, batch)
        if len(batch.count) > 1:
            return _moments(self.standard_scores(batch, extra), batch)
        distinct, which = np.unique(extra, return_inverse=True)
        mean, spread = _moments(self.standard_scores(batch, distinct), batch)
        return mean[which], spread[which]

    def rough_fit(
        self, batch: Batch, extra: Array | None = None, samples: Array | slice = slice(None)
    ) -> Array:
        """Match the mean and the spread of these samples' log times to their standard scores'."""
        if batch.width > 2 * _ROWS_FOR_A_GUESS and (batch.count == 1).all():
            batch = batch.columns(np.arange(0, batch.width, batch.width // _ROWS_FOR_A_GUESS))
        with np.errstate(all="ignore"):
            y_mean, y_spread = (x[samples] for x in _moments(batch.log_time, batch))
            if extra is None and batch.width <= _ROWS_FOR_A_GUESS and (layout := batch.layout):
                z_mean, z_spread = _shared_moments(self, layout)
            else:
                rows = batch if len(batch.count) == 1 else batch.take(samples)
                z_mean, z_spread = self.rough_moments(rows, extra)
            slope = np.ones(len(y_mean))
            if self.slope is not None:
                slope = np.where((y_spread > 0) & (z_spread > 0), z_spread / y_spread, 1.0)
            return self.line(extra, slope, y_mean - z_mean / slope)

    def through(self, law: Distribution) -> Array:
        """Give the coordinates of the line that shares two middle quantiles with `law`."""
        v = np.array([-1.0, 0.0])
        y = law._log_quantile(v)
        z = self.standard_law()._log_quantile(v)
        slope = (z[1] - z[0]) / (y[1] - y[0])
        return self.line(None, slope, y[1] - z[1] / slope)


@lru_cache(maxsize=256)
def paper_of(transform: Transform) -> Paper | None:
    """Give the paper, if all rows have one law that is a straight line on one."""
    roles = [parameter.role for parameter in transform.family._definitions]
    location = transform.axis(Role.LOCATION)
    is_a_line = roles.count(Role.LOCATION) == 1 and not {Role.OTHER, Role.THRESHOLD} & set(roles)
    if transform.covariates or location is None or not is_a_line:
        return None
    core = transform.core
    extra, slope = core.axis(Role.EXTRA), core.axis(Role.SLOPE)
    return Paper(core.laws, extra, slope, location, core.definitions[location])


@lru_cache(maxsize=32)
def _shared_moments(paper: Paper, layout: SharedRows) -> tuple[Array, Array]:
    """The samples of one scheme differ only in their times."""
    return paper.rough_moments(layout.rows(), None)


def _moments(values: Array, batch: Batch) -> tuple[Array, Array]:
    is_used = batch.count > 0
    weights = is_used / is_used.sum(axis=1, keepdims=True)
    mean = np.einsum("ij,ij->i", values, weights)
    centered = values - mean[:, None]
    return mean, np.sqrt(np.einsum("ij,ij,ij->i", centered, centered, weights))
