"""What an MLE says of one lot, seen or new, whose effect is not a parameter.

The estimate is the likeliest effect. Its interval must allow for the error of the spread, which
with few lots is large, and whose estimate may be 0. So the parameters are drawn in proportion to
their likelihood, with the spread on its own scale, and the effects are drawn given those.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import softmax
from scipy.stats import multivariate_t

from bayescens.classical.batch_estimates import BatchEstimates
from bayescens.classical.uncertainty import FromLikelihood
from bayescens.model.formulas.lot_effects import FEW_LEVELS
from bayescens.model.formulas.lot_term import TYPICAL
from bayescens.model.identification import spare_levels
from bayescens.model.model import Model
from bayescens.results.quantities import Quantity
from bayescens.results.tails import Tails, credible_interval
from bayescens.results.uncertainty import Answer
from bayescens.search.newton import FOR_THE_VALUE, cholesky, inverse, maximize
from bayescens.search.profiles import spread_edge
from bayescens.search.solution import Status
from bayescens.support.arguments import Array, as_generator
from bayescens.support.errors import EstimationError
from bayescens.support.idle_options import refuse_idle
from bayescens.support.notes import Note, warn

_DRAWS = 4000
_FEWEST_DRAWS = 1000
_MOST_ROWS_IN_ALL = 1_500_000
_CELLS = 32
# Spreads whose profile lies further below the top than this are left out.
_DROP = 12.0
_FREEDOM = 8
_FEWEST_EFFECTIVE = 200


class WithLots(FromLikelihood):
    """Its points have the lots' effects after the parameters."""

    @cached_property
    def center(self) -> Array:
        return self.fitted.marginal.with_likeliest_effects(self.fitted.solution.point)[:, 0]

    @property
    def _has_no_spread(self) -> bool:
        return bool(self.model.search_plan.has_no_spread(self.center))

    @property
    def limit(self) -> str | None:
        return super().limit or ("no-spread" if self._has_no_spread else None)

    def _notes_on_the_estimate(self) -> list[Note]:
        return super()._notes_on_the_estimate() + _notes_on_the_spread(
            self.model, self._has_no_spread
        )

    def estimate(self, quantity: Quantity) -> Array:
        if not quantity.needs_effects:
            return super().estimate(quantity)
        return quantity.natural(quantity.linked(self.model, self.center[:, None]))

    def interval(
        self, quantity: Quantity, tails: Tails, method: str | None, **options: Any
    ) -> Answer:
        if not quantity.needs_effects:
            return super().interval(quantity, tails, method, **options)
        refuse_idle("one lot's interval replays nothing", replications=options.get("replications"))
        if method not in (None, "auto", "predictive"):
            raise EstimationError(
                f"One lot's effect is not a parameter, so it has no {method!r} interval. Leave out "
                f"method, or ask about the typical lot, whose level is {TYPICAL!r}."
            )
        seed = options.get("random_seed")
        points = self.draws(None if seed is None else as_generator(seed))
        values = quantity.natural(quantity.linked(self.model, points[:, :, None]))
        _, lower, upper = credible_interval(values, tails, "eti")
        return Answer(self.estimate(quantity), lower, upper, "predictive")

    def _drawn(self, rng: np.random.Generator) -> Array:
        return predictive_points(self.fitted, rng)

    @property
    def draws_keep_the_level(self) -> bool:
        return True

    def expecting_points(self) -> Array:
        # The estimate leaves the effects open.
        return self.draws()


def _notes_on_the_spread(model: Model, has_no_spread: bool) -> list[Note]:
    """Say where an MLE's spread should not be taken as it stands."""
    notes = []
    for group in model.transform.groups:
        if has_no_spread:
            notes.append(
                Note(
                    "boundary",
                    f"The MLE is at a boundary: {group.spread} is 0, since the levels of "
                    f"{group.grouping.name} differ no more than chance explains. Its interval "
                    "shows how far they still may differ.",
                )
            )
        if group.size < FEW_LEVELS:
            notes.append(
                Note(
                    "few-lots",
                    f"There are only {group.size} levels of {group.grouping.name}, too few to "
                    f"settle {group.spread}, whose MLE then runs low.",
                    "Use bc.fit with a prior on it, which then decides the spread.",
                )
            )
    return notes


def predictive_points(fitted: BatchEstimates, rng: np.random.Generator) -> Array:
    """Draw points with their effects, all equally supported by the one sample."""
    model = fitted.model
    (group,) = model.transform.groups
    if spare_levels(model.transform, group, fitted.batch) < 2:
        raise EstimationError(
            f"With {group.size} levels of {group.grouping.name}, the data alone set no limit to "
            f"{group.spread}, and so none to one level. Use bc.fit with a prior on it."
        )
    size = int(np.clip(_MOST_ROWS_IN_ALL // fitted.batch.width, _FEWEST_DRAWS, _DRAWS))
    with np.errstate(all="ignore"):
        points, log_proposal = _proposed(fitted, size, rng)
        heights = fitted.likelihood(points, np.zeros(size, dtype=int), order=0).value
    weights = softmax(np.nan_to_num(heights - log_proposal, nan=-np.inf))
    if (effective := 1 / (weights @ weights)) < _FEWEST_EFFECTIVE:
        warn(
            Note(
                "few-draws",
                "The likelihood is far from normal, so this answer rests on about "
                f"{effective:.0f} draws and is rough.",
                "Use bc.fit.",
            )
        )
    chosen = np.searchsorted(np.cumsum(weights), (np.arange(size) + rng.random()) / size)
    points = points[:, rng.permutation(chosen.clip(max=size - 1))]
    return fitted.marginal.with_drawn_effects(points, rng)


def _proposed(fitted: BatchEstimates, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Draw from a t law about the profile, in cells of the spread. Give the log density too."""
    estimate = fitted.solution.point
    ends = [
        spread_edge(fitted.likelihood, estimate, np.zeros(1, int), fitted.loglik - _DROP, side)
        for side in (-1, 1)
    ]
    low, high = (float(np.exp(end[-1, 0])) for end in ends)
    borders = np.linspace(low ** (1 / 3), high ** (1 / 3), _CELLS + 1) ** 3
    widths = np.diff(borders)
    start = np.repeat(estimate, _CELLS, axis=1)
    start[-1] = np.log(borders[:-1] + widths / 2)
    is_at_limit = fitted.solution.status[0] == Status.BOUNDARY
    held = [*fitted.model.search_plan.scanned * int(is_at_limit), len(start) - 1]
    free = np.delete(np.arange(len(start)), held)
    cells = np.zeros(_CELLS, dtype=int)
    top = maximize(fitted.likelihood, start, cells, held=held, rules=FOR_THE_VALUE)
    roots = cholesky(inverse(-top.hessian[free][:, free]))
    log_volumes = np.log(np.diagonal(roots)).sum(axis=1) + np.log(widths)
    if np.isnan(masses := top.value + log_volumes).all():
        raise EstimationError("The likelihood has no peak to draw from. Use bc.fit.")
    chances = softmax(np.nan_to_num(masses, nan=-np.inf))
    cell = rng.choice(_CELLS, size, p=chances)
    law = multivariate_t(np.zeros(len(free)), df=_FREEDOM, seed=rng)
    moves = law.rvs(size).reshape(size, -1)
    points = top.point[:, cell]
    points[free] += np.einsum("ijp,pj->ip", roots[:, :, cell], moves)
    points[-1] = np.log(borders[cell + 1] - widths[cell] * rng.random(size))
    return points, np.log(chances[cell]) - log_volumes[cell] + law.logpdf(moves)
