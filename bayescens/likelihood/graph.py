"""The log-likelihood. Every method in the package takes its values and derivatives from here."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayescens.compiling.program import Tensor
from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind, kinds_of
from bayescens.data.modes import positions
from bayescens.families import curves
from bayescens.families.base import Family
from bayescens.numerics.range_nodes import nodes_between
from bayescens.numerics.tails import log_one_minus_exp
from bayescens.support.arguments import Array


def row_log_probability(
    family: Family, kind: Kind, ends: list[Tensor], arguments: list[Tensor]
) -> Tensor:
    """Give the log probability of one unit in a row. `ends` are its finite ends, in log time."""
    if kind == Kind.INTERVAL:
        return _log_probability_between(family, ends[0], ends[1], arguments)
    curve = {Kind.EXACT: curves.logpdf, Kind.RIGHT: curves.logsf, Kind.LEFT: curves.logcdf}[kind]
    return curve(family, ends[0], *arguments)


def _log_probability_between(
    family: Family, lower: Tensor, upper: Tensor, arguments: list[Tensor]
) -> Tensor:
    """Subtract within whichever tail the interval lies in, so that nothing cancels."""
    tails = []
    for log_tail, near, far in (
        (family._log_cdf, upper, lower),
        (family._log_survival, lower, upper),
    ):
        whole = log_tail(near, *arguments)
        # An end so far out that it takes nothing away may overflow, so it is not differentiated.
        negligible = log_tail(far, *arguments) - whole < -750.0
        gap = log_tail(pt.switch(negligible, near, far), *arguments) - whole
        tails.append((whole, pt.switch(negligible, -750.0, gap)))
    early = family._log_cdf(lower, *arguments) < np.log(0.5)
    whole, gap = (pt.switch(early, left, right) for left, right in zip(*tails, strict=True))
    return whole + log_one_minus_exp(gap)


def mode_log_term(family: Any, columns: list[Tensor], arguments: list[Tensor]) -> Tensor:
    """Give one term of the log probability that a unit fails in a row, and of the row's mode."""
    y, mode, log_weight = columns
    return family._log_mode_density(y, mode, *arguments) + log_weight


class Terms(NamedTuple):
    """Rows of one kind. The log-likelihood adds their log probabilities, times `weight`."""

    kind: Kind
    ends: list[Array]
    """The finite ends in log time, each with a line for each sample."""
    weight: Array
    columns: Array
    """Where in the batch the rows stand."""
    mode: Array | None = None
    """For failures of a known mode, its position among the family's."""

    def take(self, rows: Array) -> "Terms":
        """Give the rows at these positions."""
        if len(rows) == len(self.columns):
            return self
        ends = [end.take(rows, axis=1) for end in self.ends]
        mode = None if self.mode is None else self.mode[rows]
        return Terms(self.kind, ends, self.weight.take(rows, axis=1), self.columns[rows], mode)

    def at_nodes(self) -> list[Array]:
        """Give the columns of `mode_log_term`, with a last axis of terms to add up.

        A failure at a known time has one. For a range, the joint density is integrated over it.
        """
        assert self.mode is not None
        if self.kind == Kind.EXACT:
            y = self.ends[0][..., None]
            log_weight = -y
        else:
            lower = self.ends[0] if self.kind == Kind.INTERVAL else np.array(-np.inf)
            y, log_weight = nodes_between(lower, self.ends[-1])
        return [y, np.broadcast_to(self.mode[:, None], (1, *y.shape[1:])), log_weight]


def terms_of(batch: Batch, modes: Sequence[str] = ()) -> list[Terms]:
    """Group a batch's rows by kind, and by whether they are of one of these `modes`.

    Truncation divides by the probability of a range, so it is one more row, of negative weight.
    """
    terms = _by_kind(batch.kind, batch.since, batch.log_time, batch.log_time, batch.count)
    if len(modes) > 1 and batch.causes is not None:
        position = positions(batch.causes, modes)
        terms = [part for whole in terms for part in _by_mode(whole, position)]
    if batch.truncated:
        lower = batch.left_truncation
        lower = np.zeros((1, batch.width)) if lower is None else lower
        upper = lower * 0 + np.inf if batch.right_truncation is None else batch.right_truncation
        kind = np.where((lower[0] == 0) & np.isinf(upper[0]), -1, kinds_of(lower[0], upper[0]))
        with np.errstate(divide="ignore"):
            terms += _by_kind(kind, lower, np.log(upper), np.log(lower), -batch.count)
    return terms


def _by_mode(terms: Terms, position: Array) -> list[Terms]:
    is_known = position[terms.columns] >= 0
    known, unknown = (terms.take(np.flatnonzero(x)) for x in (is_known, ~is_known))
    parts = [known._replace(mode=position[known.columns]), unknown]
    return [part for part in parts if len(part.columns)]


def _by_kind(
    kinds: Array, since: Array | None, failed_by: Array, survived: Array, weight: Array
) -> list[Terms]:
    terms = []
    for kind in Kind:
        if len(columns := (kinds == kind.value).nonzero()[0]):
            ends = [(survived if kind == Kind.RIGHT else failed_by).take(columns, axis=1)]
            if kind == Kind.INTERVAL and since is not None:
                ends.insert(0, np.log(since.take(columns, axis=1)))
            terms.append(Terms(kind, ends, weight.take(columns, axis=1), columns))
    return terms
