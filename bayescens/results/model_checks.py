"""The notes on a fitted model that hold for an MLE and a posterior alike.

Each kind of model has its own check. This lends those the likelihood and its searches.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.stats import chi2

from bayescens.data.batch import Batch
from bayescens.families.parameter import Role
from bayescens.likelihood.log_likelihood import (
    Likelihood,
    log_likelihood,
    pointwise,
    with_one_group,
)
from bayescens.model.model import Model
from bayescens.model.transform import Transform
from bayescens.search.highest_maximum import (
    highest,
    interior_only,
    modes_are_in_order,
    peaks,
    peaks_in_any_order,
    with_modes_in_order,
)
from bayescens.search.newton import Optimum, maximize
from bayescens.support.arguments import Array
from bayescens.support.notes import Note

# A peak within this of the highest log-likelihood reaches into the 99% intervals.
_CLOSE = chi2.ppf(0.99, 1) / 2


def model_notes(model: Model, batch: Batch, point: Array) -> list[Note]:
    """Give the notes for one sample, from a point near the top of its likelihood."""
    if not batch.failures.any():
        return []
    with np.errstate(all="ignore"):
        integrable = with_one_group(model)
        fitted = _Fitted(integrable.model, batch, point[integrable.axes, None], model, point)
        own = integrable.model.search_plan.check_fit(fitted)
        is_explained = any(note.code == "modes-in-another-order" for note in own)
        second_peak = [] if is_explained else fitted.second_peak()
        return model.search_plan.check_data(batch) + own + second_peak


@dataclass(eq=False)
class _Fitted:
    """The `Inspection` of a model with at most one term of lots, which is part of `whole`."""

    model: Model
    batch: Batch
    point: Array
    whole: Model
    whole_point: Array

    def __post_init__(self) -> None:
        self.transform = self.model.transform

    @cached_property
    def _likelihood(self) -> Likelihood:
        return log_likelihood(self.model, self.batch)

    @cached_property
    def _ends(self) -> list[Optimum]:
        """Where the searches end, if the model asks for several starts."""
        plan = self.model.search_plan
        if not plan.inner or len(plan.splits(self.batch, plan.usual(self.batch))) == 1:
            return []
        return peaks_in_any_order(self._likelihood, self.model, self.batch)

    def within_its_mode(self, axis: int) -> tuple[str, _Fitted]:
        if len(self.model.family._modes) < 2:
            return "", self
        piece = next(x for x in self.model.search_plan.pieces(self.batch) if axis in x.axes)
        model, point = Model(piece.plan.transform), self.point[piece.axes]
        return piece.prefix[:-1], _Fitted(model, piece.rows, point, model, point[:, 0])

    def fall_toward(self, axis: int, steps: Sequence[float]) -> float:
        scanned = self.model.search_plan.scanned
        others = [j for j in scanned if j != axis]
        top = maximize(self._likelihood, self.point, held=others, iterations=40)
        held = self.point.copy()
        for step in steps:
            held[axis] = np.maximum(held[axis], step)
            found = maximize(self._likelihood, held, held=sorted({axis, *scanned}))
            held = found.point
        return float(top.value[0] - found.value[0])

    @cached_property
    def _top(self) -> float:
        model, batch, likelihood = self.model, self.batch, self._likelihood
        found = [maximize(likelihood, self.point), *(self._ends or peaks(likelihood, model, batch))]
        return float(max(interior_only(end, model, batch).value[0] for end in found))

    def gain_over(self, simpler: Transform) -> float:
        law = Model(simpler)
        lesser = highest(peaks(log_likelihood(law, self.batch), law, self.batch))
        return self._top - float(lesser.value[0])

    def peak_out_of_order(self) -> tuple[float, str] | None:
        model, batch = self.model, self.batch
        ends = [end for end in self._ends if end.converged[0]]
        if not (swapped := [x for x in ends if not modes_are_in_order(x.point, model, batch)[0]]):
            return None
        heights = [with_modes_in_order(end, model, batch).value[0] for end in self._ends]
        other = highest(swapped)
        gain = other.value[0] - max(*heights, self._likelihood(self.point, order=0).value[0])
        return (float(gain), self._listed(other)) if gain > 0 else None

    def log_probabilities(self, rows: Batch) -> Array:
        return pointwise(self.whole, rows, self.whole_point[:, None]).value

    def second_peak(self) -> list[Note]:
        """Look for one that is nearly as high. A valley must lie between the two."""
        if not self._ends:
            return []
        top = highest([with_modes_in_order(end, self.model, self.batch) for end in self._ends])
        remedy = "Record some causes, or state" if self.model.family._modes else "State"
        for end in sorted(self._ends, key=lambda end: -end.value[0]):
            drop = top.value[0] - end.value[0]
            between = self._likelihood((top.point + end.point) / 2, order=0).value[0]
            if -1e-6 < drop < _CLOSE and between < end.value[0] - 1:
                text = (
                    f"The likelihood has a second peak, only {drop:.2g} lower in its logarithm, "
                    f"at {self._listed(end)}. The data allow both readings, and this result "
                    f"describes the higher one. {remedy} priors that tell the parts apart."
                )
                return [Note("second-peak", text)]
        return []

    def _listed(self, peak: Optimum) -> str:
        values = self.transform.values(peak.point[:, 0])
        return ", ".join(f"{name} {value:.3g}" for name, value in values.items())


def overflow_notes(model: Model, params: dict[str, float]) -> list[Note]:
    """Say which parameters floating point cannot hold."""
    return [
        Note(
            "overflow",
            f"{name} is beyond the range of floating point, and is shown as {value:g}. The fitted "
            "curve is not affected.",
            'Use the form "scale", or a unit of time that brings lives near 1.',
        )
        for (name, value), parameter in zip(params.items(), model.definitions, strict=True)
        if not parameter.support.low + 1e-300 < value < 1e300 and parameter.role is not Role.SPREAD
    ]
