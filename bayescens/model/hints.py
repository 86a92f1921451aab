"""`Hints`: all that a kind of model says of itself beyond its formulas.

The rest of the package reads these through the `SearchPlan`, and never asks which kind it has.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, TypeAlias

from bayescens.data.batch import Batch
from bayescens.model.prior_hints import PriorHint
from bayescens.model.transform import Transform
from bayescens.support.arguments import Array
from bayescens.support.notes import Note

OrderTest: TypeAlias = Callable[[Array, Array], Array]
"""Tells which points are in order, given the sample that each belongs to."""


class Inspection(Protocol):
    """The whole model's likelihood for one sample, as a kind's check may question it."""

    transform: Transform
    batch: Batch

    def within_its_mode(self, axis: int) -> tuple[str, Inspection]:
        """Give the failure mode that has this coordinate, or "", and its own likelihood."""

    def fall_toward(self, axis: int, steps: Sequence[float]) -> float:
        """Give how far the log-likelihood falls as a coordinate is raised through these values."""

    def gain_over(self, simpler: Transform) -> float:
        """Give by how much the highest log-likelihood is above another model's."""

    def peak_out_of_order(self) -> tuple[float, str] | None:
        """Give the gain and the place of a higher peak that `order_of_modes` rules out."""

    def log_probabilities(self, rows: Batch) -> Array:
        """Give that of each of these rows, at the fitted law."""


class NoMaximum(NamedTuple):
    """Which samples cannot settle a model, and what says why for the first sample."""

    samples: Array
    reason: Callable[[], str]


class Order(NamedTuple):
    """Inner families that are alike, so that only an order tells which is which."""

    twins: list[list[int]]
    """The positions of each set of them."""
    restore: Callable[[Array], Array]
    """Gives the points of the same laws that are in that order."""


@dataclass(frozen=True)
class Hints:
    """What a kind tells the searches, the default priors and the notes. Each is optional."""

    start: Callable[[Batch], Array] | None = None
    """A usual coordinate of its own parameter, for each sample. By default 0."""
    upper_bound: Callable[[Batch], Array] | None = None
    """The bound that each sample puts on that coordinate."""
    rows: Callable[[Batch], list[Batch]] | None = None
    """The rows that bear on each inner family. By default all."""
    splits: Callable[[Batch, Mapping[str, Array]], list[list[Batch]]] | None = None
    """Given its own parameter's value by name, the rows for each inner family's first guess.

    There is a list of them for each start. By default there is one, of `rows`.
    """
    own_start: Callable[[list[Batch]], Array] | None = None
    """Its own coordinates at one of those starts, in place of `start`."""
    is_collapsed: Callable[[Array, Batch], Array] | None = None
    """For a likelihood that has spikes: whether each sample's point is on one."""
    order: Order | None = None
    order_of_modes: Callable[[Batch], OrderTest | None] | None = None
    """For unlike modes that these rows may not tell apart: which points are as the user means."""
    if_no_peak: str = ""
    """What it means if a likelihood with spikes has no peak off them."""
    no_maximum: Callable[[Batch], list[NoMaximum]] | None = None
    check_data: Callable[[Batch], list[Note]] | None = None
    """What in one sample does not suit it, whatever the method. It may also refuse the sample."""
    check_fit: Callable[[Inspection, list[int]], list[Note]] | None = None
    """What is amiss near the top of the likelihood, given where its coordinates stand there."""
    priors: Mapping[str, PriorHint] = field(default_factory=dict)
    """By the name of a parameter. An inner family's own hint comes first."""
