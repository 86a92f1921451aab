"""What an estimator gives for a batch of samples, and why a sample may have no estimate."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind
from bayescens.model.model import Model
from bayescens.support.arguments import Array
from bayescens.support.errors import EstimationError
from bayescens.support.notes import Note, warn


class Status(IntEnum):
    """How a sample's estimation ended. Study checkpoints store these numbers, so they stay."""

    CONVERGED = 0
    BOUNDARY = 1
    NO_FAILURES = 2
    NO_SURVIVAL = 3
    ONE_TIME = 4
    TOO_FEW_TIMES = 5
    FLAT = 6
    OFF_RANGE = 7
    NO_OPTIMUM = 8
    NOT_APPLICABLE = 9
    IMPROPER_POSTERIOR = 10
    INTEGRAL_UNSETTLED = 11
    DID_NOT_MIX = 12
    NOT_IDENTIFIED = 13
    OUT_OF_RANGE = 14
    FEW_EFFECTIVE_DRAWS = 15
    RAISED_AN_ERROR = 16
    NOT_RUN = 17

    @property
    def label(self) -> str:
        """The name in plain words."""
        return self.name.lower().replace("_", " ")


_REASONS = {
    Status.NO_FAILURES: "there are no failures, so the likelihood rises for ever as lives lengthen",
    Status.NO_SURVIVAL: (
        "every unit had failed before it was first seen, so the likelihood rises for ever as "
        "lives shorten"
    ),
    Status.ONE_TIME: (
        "the failures are all at one time, or could be, and no unit is known to have outlived it, "
        "so the data say nothing about the spread of lives"
    ),
    Status.TOO_FEW_TIMES: "there are fewer distinct failure times than parameters",
    Status.FLAT: "the data fit equally well at every {extra}",
    Status.OFF_RANGE: "the fit keeps improving as the {extra} runs {end}",
    Status.NO_OPTIMUM: (
        "the search found no finite optimum: the likelihood levels off, or rises without end, so "
        "the data do not settle this family"
    ),
}


def reason(status: Status, model: Model, batch: Batch) -> str:
    """Say why the first sample has no estimate."""
    if status == Status.NOT_IDENTIFIED:
        return "; and ".join(
            one.reason() for one in model.search_plan.no_maximum(batch) if one.samples[0]
        )
    if status == Status.NO_OPTIMUM and (verdict := model.search_plan.if_no_peak):
        return (
            "from every start a component closed on a few failures, kept none, or became another, "
            f"so {verdict}, or the data do not settle it"
        )
    if status == Status.NO_OPTIMUM and model.search_plan.order_of_modes(batch):
        return (
            "no cause is recorded, so the mode with the limited fraction is taken to be the early "
            "one, and the likelihood has no peak in that order. If the early failures have not "
            "levelled off, fix the fraction. If that mode is the late one, record some causes"
        )
    if model.search_plan.scan is None:
        return _REASONS[status]
    return _REASONS[status].format(
        extra=model.parameters[model.search_plan.scanned[0]], end=model.search_plan.scan.other_end
    )


@dataclass(frozen=True, eq=False)
class Solution:
    """Coordinates with a column for each sample, NaN where `status` says that there are none."""

    point: Array
    status: Array
    hessian: Array | None = None
    """Of the log-likelihood, for the MLE."""
    loglik: Array | None = None
    """Where the search for the MLE has it already."""

    @classmethod
    def of(
        cls,
        point: Array,
        hessian: Array | None = None,
        found: Any = True,
        loglik: Array | None = None,
    ) -> Solution:
        """Keep the points that were found and are finite, and mark the others."""
        found = found & np.isfinite(point).all(axis=0)
        status = np.where(found, Status.CONVERGED.value, Status.NO_OPTIMUM.value).astype(np.int8)
        loglik = None if loglik is None else np.where(found, loglik, np.nan)
        return cls(np.where(found, point, np.nan), status, hessian, loglik)

    @property
    def exists(self) -> Array:
        """Which samples have an estimate."""
        return self.status <= Status.BOUNDARY.value

    def take(self, samples: Array) -> Solution:
        """Give the samples at these positions."""
        hessian = None if self.hessian is None else self.hessian[..., samples]
        loglik = None if self.loglik is None else self.loglik[samples]
        return Solution(self.point[:, samples], self.status[samples], hessian, loglik)

    def within(self, status: Array) -> Solution:
        """Spread these solutions over the converged places of a longer `status`."""
        places = status == Status.CONVERGED

        def spread(values: Array) -> Array:
            full = np.full((*values.shape[:-1], len(status)), np.nan)
            full[..., places] = values
            return full

        status = status.copy()
        status[places] = self.status
        hessian = None if self.hessian is None else spread(self.hessian)
        loglik = None if self.loglik is None else spread(self.loglik)
        return Solution(spread(self.point), status, hessian, loglik)


def screen(model: Model, batch: Batch) -> Array:
    """Find the samples for which no estimate can exist, before any search."""
    status = np.full(len(batch), Status.CONVERGED.value, dtype=np.int8)
    for cause in model.search_plan.no_maximum(batch):
        status[np.broadcast_to(cause.samples, len(batch))] = Status.NOT_IDENTIFIED
    exact = np.flatnonzero((batch.kind == Kind.EXACT.value) & (batch.count > 0).all(axis=0))
    if len(exact) and (batch.time[:, exact[0]] < batch.time[:, exact[-1]]).all():
        return status
    (lower, upper), used = batch.ends(), batch.count > 0
    latest_alive = np.where(used, lower, 0).max(axis=1)
    earliest_dead = np.where(used, upper, np.inf).min(axis=1)
    if model.transform.core.size > 1:
        status[latest_alive <= earliest_dead] = Status.ONE_TIME
    status[latest_alive == 0] = Status.NO_SURVIVAL
    status[np.isinf(earliest_dead)] = Status.NO_FAILURES
    return status


def tally(status: Array) -> dict[str, int]:
    """Count the replications that ended in each way."""
    return {Status(code).label: n for code, n in sorted(Counter(status.tolist()).items())}


def report_losses(status: Array, what: str) -> None:
    """Warn of the replications that gave no estimate, by cause."""
    failed = status[status > Status.BOUNDARY]
    causes = ", ".join(f"{label}: {n}" for label, n in tally(failed).items())
    if len(failed) == len(status):
        raise EstimationError(f"None of the {what} gave an estimate ({causes}). Use bc.fit.")
    if len(failed):
        warn(
            Note(
                "failed-replays",
                f"{len(failed)} of {len(status)} {what} gave no estimate ({causes}). The result "
                "rests on the others, so it holds only for tests that give an estimate.",
            )
        )
