"""A limited failure population: F = fraction * G (Meeker, 1987)."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pytensor.tensor as pt
from scipy.special import logit
from scipy.stats import chi2

from bayescens.compiling.program import Tensor
from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind
from bayescens.families.parameter import UNIT, Parameter
from bayescens.families.scan import Scan
from bayescens.model.hints import Hints, Inspection
from bayescens.model.kinds.wrapper import Wrapper
from bayescens.model.prior_hints import BetaPrior, Origin
from bayescens.model.transform import Transform
from bayescens.numerics.tails import complement, log_add_exp, log_gumbel_cdf, softplus
from bayescens.support.arguments import Array
from bayescens.support.notes import Note

# The scan of the log odds starts below the share of units that failed, and ends with these.
_STEPS_FROM_THE_SHARE = 13
_NEAR_ONE = (7.0, 10.0, 14.0, 30.0)
# The log odds of a fraction on its way to 1.
_TOWARD_ONE = (0.0, 2.0, 30.0)


class LimitedFailure(Wrapper):
    r"""Only a `fraction` of the units can ever fail, and their lives follow `model`.

    A quantile beyond the fraction is ``inf``, and so is the mean. The fraction's prior is a `Beta`.

    Parameters
    ----------
    model : Family or model
        The law of the lives of the units that can fail.

    Attributes
    ----------
    parameters : tuple of str
        "fraction", and then the parameters of `model`.

    Raises
    ------
    DataError
        If `model` is not a family or a model, or has a fraction already.

    Notes
    -----
    With :math:`G` the cdf of `model`,

    .. math:: F(x) = \text{fraction} \cdot G(x)

    Examples
    --------
    >>> law = bc.LimitedFailure(bc.Exponential()).at(fraction=0.2, scale=10)
    >>> law.quantile([0.1, 0.5]).round(3)
    array([6.931,   inf])
    """

    _parameter = Parameter("fraction", UNIT, neutral=1.0)
    _adjective = "limited-failure"
    _may_never_fail = True

    def _log_density(self, y: Tensor, *arguments: Tensor) -> Tensor:
        odds, *inner = arguments
        return self._inner._log_density(y, *inner) - softplus(-odds)

    def _log_cdf(self, y: Tensor, *arguments: Tensor) -> Tensor:
        odds, *inner = arguments
        return self._inner._log_cdf(y, *inner) - softplus(-odds)

    def _log_survival(self, y: Tensor, *arguments: Tensor) -> Tensor:
        odds, *inner = arguments
        log_cdf = self._log_cdf(y, *arguments)
        is_early = log_cdf < -1.0
        # Where all the weak units have failed, their survival would overflow its derivatives.
        is_spent = self._inner._log_survival(y, *inner) < -750.0
        weak = self._inner._log_survival(pt.switch(is_spent, -745.0, y), *inner)
        late = log_add_exp(pt.switch(is_spent, -750.0, weak), -odds) - softplus(-odds)
        return pt.switch(is_early, pt.log1p(-pt.exp(pt.switch(is_early, log_cdf, -1.0))), late)

    def _log_quantile(self, v: Tensor, *arguments: Tensor) -> Tensor:
        return self._inverse(self._inner._log_quantile, v, *arguments)

    def _rough_log_quantile(self, v: Tensor, *arguments: Tensor) -> Tensor:
        return self._inverse(self._inner._rough_log_quantile, v, *arguments)

    def _inverse(
        self, of_inner: Callable[..., Tensor], v: Tensor, odds: Tensor, *inner: Tensor
    ) -> Tensor:
        log_share = log_gumbel_cdf(v) + softplus(-odds)
        is_reached = log_share < 0
        reached = complement(pt.log(-pt.switch(is_reached, log_share, -1.0)))
        among_weak = pt.switch(pt.isinf(odds), v, reached)
        return pt.switch(is_reached | pt.isinf(odds), of_inner(among_weak, *inner), np.inf)

    def _log_mean(self, *arguments: Tensor) -> Tensor:
        odds, *inner = arguments
        return pt.switch(pt.isinf(odds), self._inner._log_mean(*inner), np.inf)

    def _log_never(self, *arguments: Tensor) -> Tensor:
        odds, *inner = arguments
        if self._inner._may_never_fail:
            return log_add_exp(self._inner._log_never(*inner), -odds) - softplus(-odds)
        return -softplus(odds)

    def _log_mode_density(self, y: Tensor, mode: Tensor, *arguments: Tensor) -> Tensor:
        odds, *inner = arguments
        return self._inner._log_mode_density(y, mode, *inner) - softplus(-odds)

    def _log_spared(self, y: Tensor, mode: Tensor, *arguments: Tensor) -> Tensor:
        return self._inner._log_spared(y, mode, *arguments[1:])

    @property
    def _search_scan(self) -> Scan:  # type: ignore[override]
        return Scan("fraction", _grid, limit=self._inner, limit_end=-1, other_end="to 0")

    def _hints(self, transform: Transform) -> Hints:
        is_one_number = "fraction" in transform.parameters
        return Hints(
            start=lambda batch: _odds_of_failing(batch) + 0.3,
            splits=_weak_units,
            check_fit=_check_levelled_off if is_one_number else None,
            # A flat prior on a rare fraction would put nearly all its weight far above the data.
            priors={"fraction": BetaPrior(0.1, 1.0, Origin.FLAT_IN_THE_LOG, may_be_one=True)},
        )


def _check_levelled_off(fitted: Inspection, axes: list[int]) -> list[Note]:
    if not 2 * fitted.fall_toward(axes[0], _TOWARD_ONE) < chi2.ppf(0.95, 1):
        return []
    text = (
        f"The data do not identify the {fitted.transform.parameters[axes[0]]}: the failures had "
        "not clearly levelled off when the test ended, so all units may fail in time. Its interval "
        "is open toward 1. Test for longer, or state a prior on it."
    )
    return [Note("not-identified", text)]


def _grid(batch: Batch) -> Array:
    lowest = _odds_of_failing(batch).clip(max=4) - 3
    rising = np.linspace(lowest, 5, _STEPS_FROM_THE_SHARE, axis=1)
    return np.hstack([rising, np.tile(_NEAR_ONE, (len(batch), 1))])


def _weak_units(batch: Batch, values: Mapping[str, Array]) -> list[list[Batch]]:
    """Keep only as many of the survivors as are weak."""
    failures = batch.failures.sum(axis=1)
    survivors = batch.count.sum(axis=1) - failures
    weak = np.maximum(values["fraction"] * (failures + survivors) - failures, 0)
    share = weak / np.maximum(survivors, 1)
    count = np.where(batch.kind == Kind.RIGHT, batch.count * share[:, None], batch.count)
    return [[replace(batch, count=np.broadcast_to(count, batch.time.shape))]]


def _odds_of_failing(batch: Batch) -> Array:
    share = (batch.failures.sum(axis=1) + 0.5) / (batch.count.sum(axis=1) + 1)
    return logit(share) + np.zeros(len(batch))
