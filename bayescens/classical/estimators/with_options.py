"""`Estimator`: a method with its options, ready for any batch of samples."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np

from bayescens.classical.estimators.base import Definition, Published
from bayescens.classical.estimators.catalog import ESTIMATORS
from bayescens.data.batch import Batch, pieces
from bayescens.data.ranks import in_time_order
from bayescens.model.binding import Stated, as_model
from bayescens.model.model import Model
from bayescens.model.requirements import require_one_law, require_plain
from bayescens.schemes.base import Scheme
from bayescens.search.maximum_likelihood import where_possible
from bayescens.search.solution import Solution
from bayescens.support.arguments import Array, as_choice, as_flag
from bayescens.support.idle_options import refuse_idle
from bayescens.support.notes import Note

METHODS = tuple(ESTIMATORS)
_WORKING_COPIES = 4
_CELLS_OF_A_LONG_TEST = 40_000


@cache
def _keywords_of(solver: Callable[..., Solution]) -> tuple[str, ...]:
    return tuple(inspect.signature(solver).parameters)[2:]


@dataclass(frozen=True, eq=False)
class Estimator:
    """One of the classical methods."""

    method: str = "mle"
    as_published: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        as_choice(self.method, METHODS, "method")
        as_flag(self.as_published, "as_published")
        valid = [name for name in _keywords_of(self._solver) if name != "group_size"]
        for name in self.options:
            as_choice(name, valid, f"option for {self.method}, as_published={self.as_published}:")

    def require_every_option_used(self) -> None:
        """Refuse `as_published` of a method that is in no source paper. Their MLE is ours."""
        if self.as_published and self._published is None and self.method != "mle":
            refuse_idle(f'"{self.method}" has only one form', as_published=True)

    @property
    def _definition(self) -> Definition:
        return ESTIMATORS[self.method]

    @property
    def _published(self) -> Published | None:
        return self._definition.published if self.as_published else None

    @property
    def _solver(self) -> Callable[..., Solution]:
        return (self._published or self._definition).solve

    @property
    def reaches_mle(self) -> bool:
        """Whether its result is the MLE, by whatever route."""
        return self._definition.reaches_mle and not self._published

    @property
    def depends_on_unit(self) -> bool:
        """Whether a change of the unit of time changes the fitted law."""
        return bool(self._published and self._published.depends_on_unit)

    def notes(self, model: Model, batch: Batch, point: Array) -> list[Note]:
        """Give the method's own cautions about one estimate."""
        if self._published or self._definition.notes is None:
            return []
        return self._definition.notes(model, batch, point, **self.options)

    @property
    def caution(self) -> Note | None:
        """Why this form is unsound, if it is."""
        return self._published.caution if self._published else None

    def solve(self, model: Stated, batch: Batch, scheme: Scheme | None = None) -> Solution:
        """Estimate from each sample. Raise `EstimationError` if the method does not apply."""
        model = as_model(model)
        if self.method != "mle":
            takes_any_law = self._definition.takes_any_law and not self._published
            (require_one_law if takes_any_law else require_plain)(model, self.method.upper())
            batch = in_time_order(batch)
        options = dict(self.options)
        if "group_size" in _keywords_of(self._solver):
            options["group_size"] = scheme._units_per_group if scheme else 1
        return where_possible(partial(self._solver, **options), model, batch)

    def replicate(
        self,
        model: Model,
        point: Array,
        scheme: Scheme,
        size: int,
        width: int,
        rng: np.random.Generator,
    ) -> Iterator[tuple[Batch, Solution]]:
        """Replay a test of about `width` rows at `point`, and estimate, a piece at a time."""
        truth = model.laws(point)
        scheme._require_room(truth, _WORKING_COPIES)
        # A few rows with large counts are replayed as many rows.
        cells = max(_WORKING_COPIES * width, int(scheme._typical_rows(truth)))
        # A piece goes through all of a test's stages, so a long test's pieces are made larger.
        for part in pieces(size, min(cells, max(cells // _WORKING_COPIES, _CELLS_OF_A_LONG_TEST))):
            batch = scheme._replay(truth, len(part), rng)
            yield batch, self.solve(model, batch, scheme)
