"""`FromPosterior`: what a posterior's draws know of the parameters."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayescens.bayes.checks.prior_doubts import prior_doubts
from bayescens.bayes.drawing import sampled
from bayescens.bayes.draws import Draws
from bayescens.bayes.sampling.diagnostics import Diagnostics
from bayescens.bayes.sampling.draw import diagnose
from bayescens.bayes.sampling.effective_size import effective_size, halves
from bayescens.classical.pooling import pooling_notes
from bayescens.results import few_failures
from bayescens.results.model_checks import model_notes, overflow_notes
from bayescens.results.quantities import Quantity
from bayescens.results.settling import Further, Reading
from bayescens.results.tails import Tails, credible_interval
from bayescens.results.uncertainty import Answer, Uncertainty
from bayescens.support.arguments import Array, Seed, as_choice
from bayescens.support.errors import DataError, EstimationError
from bayescens.support.notes import Note, warn

POSTERIOR_INTERVALS = ("eti", "hdi")


class FromPosterior(Uncertainty):
    """The draws, with what may be wrong with them.

    The diagnostics and the notes are worked out when they are first needed, unless they are given.
    """

    is_posterior = True

    def __init__(
        self,
        sample: Draws,
        diagnostics: Diagnostics | None = None,
        notes: list[Note] | None = None,
    ) -> None:
        self.sample = sample
        self._diagnostics = diagnostics
        self._notes = notes

    @property
    def center(self) -> Array:
        return self.sample.center

    @property
    def diagnostics(self) -> Diagnostics:
        """Whether the sampler can be trusted."""
        if self._diagnostics is None:
            self._diagnostics = diagnose(self.sample.model, self.sample.chains)
        return self._diagnostics

    @cached_property
    def params(self) -> dict[str, float]:
        """The posterior medians by name."""
        return {name: float(np.median(x)) for name, x in self.sample.params.items()}

    @property
    def notes(self) -> list[Note]:
        if self._notes is None:
            sample, model = self.sample, self.sample.model
            notes = list(model.tested.notes)
            if sample.given_data is not None:
                notes += pooling_notes(model, sample.data)
                notes += prior_doubts(sample) + model_notes(model, sample.batch, self.center)
            self._notes = notes + self.diagnostics.problems + overflow_notes(model, self.params)
        return self._notes

    @property
    def notes_on_the_law(self) -> list[Note]:
        """Those that bear on lives and forecasts, and not on `params` alone."""
        return [note for note in self.notes if note.code != "overflow"]

    def estimate(self, quantity: Quantity) -> Array:
        return np.asarray(np.median(self.sample.values(quantity), axis=0))

    def interval(
        self, quantity: Quantity, tails: Tails, method: str | None, **options: Any
    ) -> Answer:
        for name in options:
            as_choice(name, ("side",), "option for a posterior interval:")
        method = as_choice(
            "eti" if method is None else method, POSTERIOR_INTERVALS, "interval method"
        )
        values = self.sample.values(quantity)
        if missing := np.isnan(values).any(axis=1).sum():
            warn(
                Note(
                    "missing-in-some-draws",
                    f"The quantity does not exist in {missing} of the {len(values)} draws. The "
                    "result is for the others.",
                )
            )
        median, *ends = credible_interval(values, tails, method)
        points = None if quantity.has_pivot else self.draws()
        lower, upper = self.widened(np.array(ends), values, quantity.index, tails, points)
        return Answer(median, lower, upper, method)

    def draws(self, rng: np.random.Generator | None = None) -> Array:
        return self.sample.points

    def generator(self, seed: Seed) -> np.random.Generator:
        return self.sample.generator(seed)

    def widened(
        self, ends: Array, values: Array, index: pd.Index, tails: Tails, points: Array | None = None
    ) -> Array:
        sample = self.sample
        ends = sample.influence.spanned(ends, values, index, tails)
        # A stated prior is part of what is known, so the likelihood alone has no say.
        priors = sample.named_priors.values()
        if points is None or not priors or not all(prior._is_default for prior in priors):
            return ends
        return few_failures.widened(ends, values, points, sample.model, sample.batch, tails)

    def readings(self, quantity: Quantity, life: float, level: float) -> tuple[Reading, Further]:
        def further(run: int, size: int) -> Reading | None:
            try:
                again = self.drawn_again(run, size)
            except (EstimationError, DataError):  # the priors are unknown, or known by name only
                return None
            return again._reading(quantity, life, level)

        return self._reading(quantity, life, level), further

    def _reading(self, quantity: Quantity, life: float, level: float) -> Reading:
        """Give the least probability under the priors that the bound spans."""
        bound = float(self.table(quantity, level, side="lower")["lower"].iloc[0])
        lives = self.sample.values(quantity)[:, 0]
        influence = self.sample.influence
        moves = influence.moves(lives[:, None], Tails.of(level, "lower"))[:, 0]
        weights = np.vstack([np.ones(len(lives)), influence.weights_to_span(moves, len(lives))])
        weights /= weights.sum(axis=1, keepdims=True)
        least = weights[np.argmin(weights @ (lives > life))]
        kept_by_reweighting = float(1 / (least @ least) / len(lives))
        size = min(self._effective_draws(lives, level), self.distinct_draws)
        probability = float(np.average(lives > life, weights=least))
        return Reading(probability, bound, kept_by_reweighting * size)

    def _effective_draws(self, lives: Array, level: float) -> float:
        """Give the independent draws that these are worth, for the share above the bound."""
        # Further out, too few draws lie beyond for their clustering to show.
        share = np.clip(1 - level, 0.05, 0.95)
        is_above = lives > np.quantile(lives, share, method="inverted_cdf")
        size = effective_size(halves(is_above.reshape(self.sample.shape).astype(float)))
        return float(np.clip(np.nan_to_num(size, nan=1), 1, len(lives)))

    @property
    def distinct_draws(self) -> float:
        """The most independent draws that these can be worth."""
        return self.draws().shape[1]

    def drawn_again(self, run: int, size: int) -> FromPosterior:
        """Give about `size` new draws of the same posterior, independent for each `run`."""
        sample = self.sample
        rng = np.random.default_rng([sample.seed, 2, run])
        priors = sample.stated_priors
        return FromPosterior(*sampled(sample.data, sample.model, priors, size // 4, 4, rng))
