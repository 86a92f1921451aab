"""The log-likelihood. Every method in the package takes its values and derivatives from here."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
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


@dataclass(frozen=True)
class Term:
    """One way in which rows enter the likelihood. This one is a life that lay in a range.

    Another gives its own `log_probability`, and the columns that this reads.
    """

    def log_probability(
        self, family: Any, kind: Kind, columns: list[Tensor], arguments: list[Tensor]
    ) -> Tensor:
        """Give that of one unit at one node."""
        return row_log_probability(family, kind, columns, arguments)

    def at_nodes(self, rows: Terms) -> tuple[Kind, list[Array]]:
        """Give that formula's kind and columns. A row's probability adds up their last axis."""
        return rows.kind, [end[..., None] for end in rows.ends]

    def is_integrated(self, kind: Kind) -> bool:
        """Tell whether rows of this kind have more than one node."""
        return False

    def __call__(
        self, family: Family, kind: Kind, point: list[Tensor], columns: list[Tensor]
    ) -> Tensor:
        """Give `log_probability` as a function of the family's coordinates."""
        return self.log_probability(family, kind, columns, family._from_coordinates(*point))


@dataclass(frozen=True)
class _OfAKnownMode(Term):
    """A failure whose mode is its row's label. For a range, the joint density is integrated."""

    def log_probability(
        self, family: Any, kind: Kind, columns: list[Tensor], arguments: list[Tensor]
    ) -> Tensor:
        y, mode, log_weight = columns
        return family._log_mode_density(y, mode, *arguments) + log_weight

    def is_integrated(self, kind: Kind) -> bool:
        return kind != Kind.EXACT

    def at_nodes(self, rows: Terms) -> tuple[Kind, list[Array]]:
        if not self.is_integrated(rows.kind):
            y = rows.ends[0][..., None]
            log_weight = -y
        else:
            lower = rows.ends[0] if rows.kind == Kind.INTERVAL else np.array(-np.inf)
            y, log_weight = nodes_between(lower, rows.ends[-1])
        (mode,) = rows.labels
        return Kind.EXACT, [y, np.broadcast_to(mode[:, None], (1, *y.shape[1:])), log_weight]


LIFE = Term()


class Terms(NamedTuple):
    """Rows of one kind. The log-likelihood adds their log probabilities, times `weight`."""

    kind: Kind
    ends: list[Array]
    """The finite ends in log time, each with a line for each sample."""
    weight: Array
    columns: Array
    """Where in the batch the rows stand."""
    term: Term = LIFE
    labels: tuple[Array, ...] = ()
    """Whatever else its term needs to know of each row."""

    def take(self, rows: Array) -> Terms:
        """Give the rows at these positions."""
        if len(rows) == len(self.columns):
            return self
        return self._replace(
            ends=[end.take(rows, axis=1) for end in self.ends],
            weight=self.weight.take(rows, axis=1),
            columns=self.columns[rows],
            labels=tuple(x[rows] for x in self.labels),
        )

    def at_nodes(self) -> tuple[Kind, list[Array]]:
        """Give the kind and the columns that its term reads."""
        return self.term.at_nodes(self)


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
    parts = [known._replace(term=_OfAKnownMode(), labels=(position[known.columns],)), unknown]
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
