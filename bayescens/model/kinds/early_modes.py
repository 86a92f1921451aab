"""The order of a bathtub's modes: that with a limited fraction is the early one.

With no recorded cause, the likelihood often has a second peak at which the modes have changed
places. There the limited mode takes the wear-out, and so predicts that it will stop.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from bayescens.data.batch import Batch
from bayescens.data.modes import positions
from bayescens.families import curves
from bayescens.model.hints import Inspection, OrderTest
from bayescens.model.transform import InnerTransform, Transform
from bayescens.support.arguments import Array
from bayescens.support.notes import Note


class EarlyModes(NamedTuple):
    """A mode is the earlier if its median life is, among the lives that end by the last failure.

    Its median over all lives would not do: that of a falling hazard may be ages beyond the test.
    """

    limited: list[InnerTransform]
    others: list[InnerTransform]
    last_failure: Array
    """Its log time, for each sample."""
    has_causes: Array
    """Which samples have a recorded cause, which tells the modes apart without any order."""

    @classmethod
    def test_for(cls, transform: Transform, batch: Batch) -> OrderTest | None:
        """Give the test for modes with this transform, unless there is no order to keep."""
        limited = [x for x in transform.parts if x.transform.family._may_never_fail]
        others = [x for x in transform.parts if not x.transform.family._may_never_fail]
        if not (limited and others):
            return None
        failures = np.broadcast_to(batch.failures, batch.time.shape)
        is_recorded = (
            batch.causes is not None and positions(batch.causes, transform.family._modes) >= 0
        )
        has_causes = (failures * is_recorded).any(axis=1)
        if (has_causes | ~failures.any(axis=1)).all():
            return None
        last = np.where(failures > 0, batch.log_time, -np.inf).max(axis=1)
        return cls(limited, others, last, has_causes).is_in_order

    def is_in_order(self, points: Array, samples: Array) -> Array:
        """Tell where each limited mode is earlier than each other, in the middle of the test."""
        last = self.last_failure[samples]
        is_late = np.zeros(len(samples), dtype=bool)
        with np.errstate(all="ignore"):
            for parts in product(self.limited, self.others):
                limited, other = (
                    x.transform.core.laws(points[x.axes][x.transform.core_axes]) for x in parts
                )
                half = np.exp(limited._curve(curves.logcdf, last)) / 2
                median = limited._log_quantile(np.log(-np.log1p(-half)))
                by_then, by_last = (other._curve(curves.logcdf, y) for y in (median, last))
                is_late |= by_then > by_last - np.log(2)
        return np.asarray(~is_late | self.has_causes[samples])


def check_order(fitted: Inspection) -> list[Note]:
    """Say if there is a higher peak at which the modes have changed places."""
    if not (found := fitted.peak_out_of_order()):
        return []
    text = (
        "No cause is recorded, so the mode with the limited fraction is taken to be the early one. "
        f"The other order fits better, by {found[0]:.2g} in the log-likelihood, at {found[1]}. "
        "Record some causes to tell which order is right."
    )
    return [Note("modes-in-another-order", text)]
