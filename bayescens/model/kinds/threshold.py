"""A threshold: F(x) = G(x - threshold), as in the three-parameter Weibull."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pytensor.tensor as pt
from scipy.special import log_expit

from bayescens.compiling.program import Tensor
from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind
from bayescens.families.parameter import Parameter, Role
from bayescens.families.scan import Scan
from bayescens.model.hints import Hints
from bayescens.model.kinds.wrapper import Wrapper
from bayescens.model.prior_hints import FlatToItsBound
from bayescens.model.transform import Transform
from bayescens.numerics.tails import log_add_exp, log_one_minus_exp
from bayescens.support.arguments import Array
from bayescens.support.errors import DataError
from bayescens.support.notes import Note

# The log odds of the threshold's share of the first failure's time.
_GRID = (-30, -7, -4, -2.5, -1.5, -0.75, 0, 0.75, 1.5, 2.25, 3, 4, 5, 6, 7.5, 9, 11, 14, 17, 20, 23)
# The bound stays this far below the first failure, in log time, so that rounding never reaches it.
MARGIN = 1e-12
_TIED = 1e-9


class Threshold(Wrapper):
    r"""Nothing fails before the age `threshold`, and the life beyond it follows `model`.

    The likelihood can rise without bound as the threshold nears the first failure. So the MLE is
    the highest maximum short of that, if there is one. "mps" and the posterior need none. Around
    an exponential it stays bounded, and the MLE of the threshold is the first failure.

    Parameters
    ----------
    model : Family or model
        The law of the life beyond the threshold. `Weibull` gives the three-parameter Weibull.

    Attributes
    ----------
    parameters : tuple of str
        "threshold", and then the parameters of `model`.

    Raises
    ------
    DataError
        If `model` is not a family or a model, or has a threshold already.

    Notes
    -----
    With :math:`G` the cdf of `model`,

    .. math:: F(x) = G(x - \text{threshold})

    Examples
    --------
    >>> round(bc.Threshold(bc.Exponential()).at(threshold=5, scale=10).mean(), 6)
    15.0
    """

    _parameter = Parameter("threshold", role=Role.THRESHOLD, time_power=1.0, neutral=0.0)
    _adjective = "threshold"

    @staticmethod
    def _rate(curve: Callable[..., Tensor], y: Tensor, start: Tensor, *inputs: Tensor) -> Tensor:
        """Apply a log density or a log hazard to the time since the threshold."""
        pace = _log_pace(y, start)
        return pt.switch(y > start, curve(y - pace, *inputs) + pace, -np.inf)

    @staticmethod
    def _spared(curve: Callable[..., Tensor], y: Tensor, start: Tensor, *inputs: Tensor) -> Tensor:
        """Apply a log probability of not having failed."""
        return pt.switch(y > start, curve(y - _log_pace(y, start), *inputs), 0.0)

    def _log_density(self, y: Tensor, *arguments: Tensor) -> Tensor:
        return self._rate(self._inner._log_density, y, *arguments)

    def _log_hazard(self, y: Tensor, *arguments: Tensor) -> Tensor:
        return self._rate(self._inner._log_hazard, y, *arguments)

    def _log_cdf(self, y: Tensor, *arguments: Tensor) -> Tensor:
        start, *inner = arguments
        return pt.switch(y > start, self._inner._log_cdf(y - _log_pace(y, start), *inner), -np.inf)

    def _log_survival(self, y: Tensor, *arguments: Tensor) -> Tensor:
        return self._spared(self._inner._log_survival, y, *arguments)

    def _log_quantile(self, v: Tensor, *arguments: Tensor) -> Tensor:
        start, *inner = arguments
        return log_add_exp(self._inner._log_quantile(v, *inner), start)

    def _rough_log_quantile(self, v: Tensor, *arguments: Tensor) -> Tensor:
        start, *inner = arguments
        return log_add_exp(self._inner._rough_log_quantile(v, *inner), start)

    def _log_mean(self, *arguments: Tensor) -> Tensor:
        start, *inner = arguments
        return log_add_exp(self._inner._log_mean(*inner), start)

    @property
    def _may_never_fail(self) -> bool:  # type: ignore[override]
        return self._inner._may_never_fail

    def _log_never(self, *arguments: Tensor) -> Tensor:
        return self._inner._log_never(*arguments[1:])

    def _log_mode_density(self, y: Tensor, mode: Tensor, start: Tensor, *inner: Tensor) -> Tensor:
        return self._rate(self._inner._log_mode_density, y, start, mode, *inner)

    def _log_spared(self, y: Tensor, mode: Tensor, start: Tensor, *inner: Tensor) -> Tensor:
        return self._spared(self._inner._log_spared, y, start, mode, *inner)

    @property
    def _search_scan(self) -> Scan:  # type: ignore[override]
        return Scan(
            "threshold",
            lambda batch: _latest(batch)[:, None] + log_expit(_GRID),
            limit=self._inner,
            other_end="up to the first failure, with no interior maximum. "
            'The method "mps" needs none',
            ends_in_a_spike=True,
        )

    def _hints(self, transform: Transform) -> Hints:
        if known := transform.known.get("threshold"):
            return Hints(
                rows=lambda batch: [_counted_from(known, batch)],
                check_data=partial(_require_later, known),
            )
        return Hints(
            start=lambda batch: _latest(batch) - np.log(2),
            upper_bound=_upper_bound,
            splits=lambda batch, values: [[_counted_from(values["threshold"][:, None], batch)]],
            check_data=_ties,
            priors={"threshold": FlatToItsBound()},
        )


def _log_pace(y: Tensor, start: Tensor) -> Tensor:
    """Give the log of the age over the time since the threshold, where that is positive."""
    return -log_one_minus_exp(pt.switch(y > start, start - y, -1.0))


def _counted_from(threshold: Array | float, batch: Batch) -> Batch:
    """Count time from the threshold. Units that left before it say nothing."""
    later = batch.time > threshold
    since = batch.since
    return replace(
        batch,
        time=np.where(later, batch.time - threshold, batch.time),
        count=batch.count * later,
        since=None if since is None else np.maximum(since - threshold, 1e-9 * since),
        left_truncation=None,
        right_truncation=None,
    )


def _require_later(threshold: float, batch: Batch) -> list[Note]:
    if (first := np.exp(_first_failure(batch)[0])) < threshold * (1 - MARGIN):
        raise DataError(
            f"The threshold is fixed at {threshold:g}, but a unit had failed by {first:g}. "
            "Fix it below that, or leave it free."
        )
    return []


def _upper_bound(batch: Batch) -> Array:
    first = _first_failure(batch)
    with np.errstate(invalid="ignore"):
        return first + np.log1p(-np.nan_to_num(_rounding(batch) / np.exp(first))) - MARGIN


def _ties(batch: Batch) -> list[Note]:
    if not (half := _rounding(batch)[0]):
        return []
    first = np.exp(_first_failure(batch)[0])
    return [
        Note(
            "rounded-times",
            f"Several first failures are tied at {first:g}, so the times look rounded. Taken as "
            "exact, such ties pull a threshold up to them, and the shape toward 0. bc.fit keeps "
            f"the threshold below {first - half:g}, but any answer is only rough.",
            f"Give each time as a range, as in bc.LifeData(times - {half:g}, times + {half:g}).",
        )
    ]


def _first_failure(batch: Batch) -> Array:
    return np.where(batch.failures > 0, batch.log_time, np.inf).min(axis=1)


def _rounding(batch: Batch) -> Array:
    """Give half the step of the recorded times where the first failures are tied, and else 0.

    With k of them the likelihood near that time grows as a power k * (shape - 1) of the distance,
    which for a low shape has no finite integral. Rounded times say nothing so close.
    """
    is_exact = (batch.kind == Kind.EXACT) & (batch.count > 0)
    first = _first_failure(batch)
    is_first = is_exact & (batch.log_time <= first[:, None] + _TIED)
    half = np.zeros(len(batch))
    for sample in np.flatnonzero((batch.count * is_first).sum(axis=1) > 1):
        times = np.unique(batch.time[sample, np.broadcast_to(is_exact, batch.time.shape)[sample]])
        gaps = np.diff(times, prepend=0.0)
        # A few times may have been recorded more finely than the others.
        step = np.quantile(gaps[gaps > _TIED * times], 0.25, method="lower")
        half[sample] = min(step, times[0]) / 2
    return half


def _latest(batch: Batch) -> Array:
    """Give the log time of the first failure, or with none, of the last survivor."""
    return np.minimum(
        _first_failure(batch), np.where(batch.count > 0, batch.log_time, -np.inf).max(axis=1)
    )
