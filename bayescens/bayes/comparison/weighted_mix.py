"""`WeightedMix`: what is known from several posteriors, of which each draw comes from one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bayescens.bayes.draws import Draws
from bayescens.bayes.priors.influence import PriorInfluence
from bayescens.bayes.sampling.diagnostics import Diagnostics
from bayescens.bayes.sampling.settings import Chains
from bayescens.bayes.uncertainty import FromPosterior
from bayescens.model.kinds.choice import Choice
from bayescens.model.model import Model
from bayescens.model.population import Selection
from bayescens.results.forecasts.counts import evenly
from bayescens.support.notes import Note, about_one

# A fit with less weight than this passes on none of its warnings.
_NO_MATTER = 0.01
# A mixture's tail is that of its most extreme law, thinned by that law's weight. So by default an
# interval spans those that it would have with each law favoured by these odds.
_FAVOURED = 10.0


class WeightedMix(FromPosterior):
    """A point has every part's coordinates, and a label that says whose law holds.

    `modes` are the failure modes that are kept in each part.
    """

    def __init__(
        self,
        parts: Mapping[str, FromPosterior],
        weights: Mapping[str, float],
        spans_each_law: bool,
        modes: Selection | None = None,
    ) -> None:
        self.parts, self.weights = dict(parts), dict(weights)
        self.spans_each_law, self.modes = spans_each_law, modes
        samples = {label: part.sample for label, part in parts.items()}
        each = tuple(
            (weights[x], sample if modes is None else _mixed({x: sample}, {x: 1.0}, modes))
            for x, sample in samples.items()
            if weights[x]
        )
        mixed = _mixed(samples, weights, modes or Selection(), spans_each_law)
        super().__init__(replace(mixed, mixed_from=each))
        self.sample.center[0] = np.argmax(list(weights.values()))

    @property
    def with_weight(self) -> dict[str, FromPosterior]:
        """The parts that matter."""
        return {x: part for x, part in self.parts.items() if self.weights[x] >= _NO_MATTER}

    @property
    def diagnostics(self) -> Diagnostics:
        own = {label: part.diagnostics for label, part in self.with_weight.items()}
        fields = {
            field: {f"{x}.{name}": y for x in own for name, y in getattr(own[x], field).items()}
            for field in ("r_hat", "ess_bulk", "ess_tail")
        }
        return Diagnostics(sum(x.divergences for x in own.values()), **fields)

    @property
    def notes(self) -> list[Note]:
        parts = self.with_weight.items()
        return [about_one(label, note) for label, part in parts for note in part.notes_on_the_law]

    @property
    def distinct_draws(self) -> float:
        sizes = {x: min(part.diagnostics.ess_tail.values()) for x, part in self.parts.items()}
        return float(1 / sum(share**2 / np.fmax(sizes[x], 1) for x, share in self.weights.items()))

    def drawn_again(self, run: int, size: int) -> WeightedMix:
        parts = {
            x: part.drawn_again(run * len(self.parts) + j, size) if self.weights[x] else part
            for j, (x, part) in enumerate(self.parts.items())
        }
        return WeightedMix(parts, self.weights, self.spans_each_law, self.modes)


def _mixed(
    fits: Mapping[str, Draws],
    weights: Mapping[str, float],
    modes: Selection,
    spans_each_law: bool = False,
) -> Draws:
    """Put the fits' draws side by side. Each is the chosen one in its share of the lines."""
    first = next(iter(fits.values()))
    parts = {label: modes.part_of(fit.model) for label, fit in fits.items()}
    transform = Choice.among({label: part.transform for label, part in parts.items()})
    tested = [fit.model.tested for fit in fits.values()]
    model = Model(transform, tested=tested[0].with_those_of(tested[1:]))
    size = sum(fit.points.shape[1] for fit in fits.values())
    choice = np.searchsorted(np.cumsum(list(weights.values())), (np.arange(size) + 0.5) / size)
    points = np.zeros((transform.size_with_effects, size))
    points[0] = choice
    order = np.random.default_rng(0).permutation(size)  # so that any few draws hold each fit
    changed = []
    lines = []
    always_spanned = []
    for j, (label, fit) in enumerate(fits.items()):
        source = np.empty(size, dtype=int)
        for chosen in (choice == j, choice != j):
            source[chosen] = evenly(fit.points.shape[1], chosen.sum())
        points[transform.parts[j].with_effects] = fit.points[parts[label].with_effects][:, source]
        influence = fit.influence
        for name, line in zip(influence.changed, influence.weights, strict=False):
            if (name := f"{label}.{name.removeprefix(parts[label].prefix)}") in model.parameters:
                changed.append(name)
                lines.append(np.where(choice == j, line[source] * len(line), 1.0)[order])
        for line in influence.always_spanned:
            always_spanned.append(np.where(choice == j, line[source] * len(line), 1.0)[order])
        if spans_each_law and weights[label] >= _NO_MATTER:
            always_spanned.append(np.where(choice == j, _FAVOURED, 1.0)[order])
    data = modes.as_seen(first.model, first.data)
    chains = Chains(points[:, None, order], {"diverging": np.zeros((1, size), dtype=bool)})
    influence = PriorInfluence(
        model, changed, np.array([*lines, np.ones(size)]), np.reshape(always_spanned, (-1, size))
    )
    own = tuple(
        (fit, parts[label].with_effects, transform.parts[j].with_effects)
        for j, (label, fit) in enumerate(fits.items())
    )
    return Draws(data, model, {}, first.seed, chains, given_influence=influence, parts=own)
