"""Doubts about a fraction, a threshold or a mode, which hold for an MLE and a posterior alike."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp
from scipy.stats import chi2

from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind
from bayescens.data.modes import UNKNOWN
from bayescens.families.nesting import nested
from bayescens.families.parameter import Role
from bayescens.likelihood.log_likelihood import log_likelihood, pointwise, with_one_group
from bayescens.model.compound import Simpler
from bayescens.model.model import Model
from bayescens.model.population import Narrowing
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
from bayescens.support.notes import Note, about_one

# The log odds of a fraction on its way to 1.
_TOWARD_ONE = (0.0, 2.0, 30.0)
# A peak within this of the highest log-likelihood reaches into the 99% intervals.
_CLOSE = chi2.ppf(0.99, 1) / 2


def cautions(model: Model, batch: Batch, point: Array) -> list[Note]:
    """Give the doubts for one sample, from a point near the top of its likelihood."""
    if not batch.failures.any():
        return []
    with np.errstate(all="ignore"):
        integrable = with_one_group(model)
        parameters = point[integrable.axes, None]
        ends = _other_peaks(integrable.model, batch)
        return [
            *model.search_plan.doubts(batch),
            *_open_fractions(integrable.model, batch, parameters),
            *_needless_part(integrable.model, batch, parameters, ends),
            *(
                _better_in_the_other_order(integrable.model, batch, parameters, ends)
                or _second_peak(integrable.model, batch, ends)
            ),
            *_rough_integrals(model, batch, point[:, None]),
        ]


def _open_fractions(model: Model, batch: Batch, point: Array) -> list[Note]:
    notes = []
    for axis, parameter in enumerate(model.definitions):
        if parameter.neutral != 1:
            continue
        likelihood = log_likelihood(model, batch)
        others = [j for j in model.search_plan.scanned if j != axis]
        top = maximize(likelihood, point, held=others, iterations=40)
        held = point.copy()
        for odds in _TOWARD_ONE:
            held[axis] = np.maximum(held[axis], odds)
            found = maximize(likelihood, held, held=sorted({axis, *model.search_plan.scanned}))
            held = found.point
        if 2 * (top.value[0] - found.value[0]) < chi2.ppf(0.95, 1):
            notes.append(
                Note(
                    "not-identified",
                    f"The data do not identify the {parameter.name}: the failures had not clearly "
                    "levelled off when the test ended, so all units may fail in time. Its "
                    "interval is open toward 1. Test for longer, or state a prior on it.",
                )
            )
    return notes


def _other_peaks(model: Model, batch: Batch) -> list[Optimum]:
    """Give where the searches end, if the model asks for several starts."""
    plan = model.search_plan
    if not plan.inner or len(plan.splits(batch, plan.usual(batch))) == 1:
        return []
    return peaks_in_any_order(log_likelihood(model, batch), model, batch)


def _needless_part(
    model: Model, batch: Batch, point: Array, ends: Sequence[Optimum] = ()
) -> list[Note]:
    """Its gain must pass Schwarz's penalty, and what chance gives a mixture once in a hundred."""
    plan = model.search_plan
    if not plan.collapsible:
        return []
    if len(model.family._modes) > 1:
        return [
            about_one(f"For the mode {piece.prefix[:-1]!r}", note)
            for piece in plan.pieces(batch)
            for note in _needless_part(Model(piece.plan.transform), piece.rows, point[piece.axes])
        ]
    likelihood = log_likelihood(model, batch)
    found = [maximize(likelihood, point), *(ends or peaks(likelihood, model, batch))]
    top = max(interior_only(end, model, batch).value[0] for end in found)
    simpler = plan.hints.simpler or _single_components(model)
    for law in map(Model, simpler.transforms):
        lesser = log_likelihood(law, batch)
        gain = top - highest(peaks(lesser, law, batch)).value[0]
        df = model.size - law.size
        if 2 * gain < max(df * np.log(batch.failures.sum()), chi2.ppf(0.99, df + 1)):
            return [
                Note(
                    "needless-part",
                    f"By these data {simpler.verdict}: the {law.title} law fits about as well "
                    f"(its log-likelihood is lower by {max(gain, 0):.2g}). The components' "
                    "parameters then mean little. Fit that law, or state priors for them.",
                )
            ]
    return []


def _single_components(model: Model) -> Simpler:
    """Give a wrapped mixture's wrapper around each component."""
    names = next(family._components for _, family in nested(model.family) if family._components)
    laws = [Narrowing(component=name).part_of(model).transform for name in names]
    return Simpler(laws, "the second component is not needed")


def _better_in_the_other_order(
    model: Model, batch: Batch, point: Array, ends: list[Optimum]
) -> list[Note]:
    """Look among the `ends` for a higher peak at which a bathtub's modes have changed places."""
    swapped = [
        x for x in ends if x.converged[0] and not modes_are_in_order(x.point, model, batch)[0]
    ]
    if not swapped:
        return []
    heights = [with_modes_in_order(end, model, batch).value[0] for end in ends]
    top = max(*heights, log_likelihood(model, batch)(point, order=0).value[0])
    other = highest(swapped)
    if (gain := other.value[0] - top) <= 0:
        return []
    return [
        Note(
            "modes-in-another-order",
            "No cause is recorded, so the mode with the limited fraction is taken to be the "
            f"early one. The other order fits better, by {gain:.2g} in the log-likelihood, at "
            f"{_listed(model, other)}. Record some causes to tell which order is right.",
        )
    ]


def _listed(model: Model, peak: Optimum) -> str:
    values = model.transform.values(peak.point[:, 0])
    return ", ".join(f"{name} {value:.3g}" for name, value in values.items())


def _second_peak(model: Model, batch: Batch, ends: list[Optimum]) -> list[Note]:
    """Look for one among the `ends`. A valley must lie between the two."""
    if not ends:
        return []
    likelihood = log_likelihood(model, batch)
    top = highest([with_modes_in_order(end, model, batch) for end in ends])
    remedy = "Record some causes, or state" if model.family._modes else "State"
    for end in sorted(ends, key=lambda end: -end.value[0]):
        drop = top.value[0] - end.value[0]
        between = likelihood((top.point + end.point) / 2, order=0).value[0]
        if -1e-6 < drop < _CLOSE and between < end.value[0] - 1:
            listed = _listed(model, end)
            return [
                Note(
                    "second-peak",
                    f"The likelihood has a second peak, only {drop:.2g} lower in its logarithm, "
                    f"at {listed}. The data allow both readings, and this result describes the "
                    f"higher one. {remedy} priors that tell the parts apart.",
                )
            ]
    return []


def _rough_integrals(model: Model, batch: Batch, point: Array) -> list[Note]:
    """The modes' probabilities in a range must add up to that of any failure there."""
    if batch.causes is None or len(model.family._modes) < 2:
        return []
    columns = np.flatnonzero((batch.kind < Kind.EXACT) & (batch.causes != UNKNOWN))
    if not len(columns):
        return []
    rows = batch.columns(columns)

    def probability(label: str) -> Array:
        labelled = replace(rows, causes=np.full(rows.width, label, dtype=object))
        return pointwise(model, labelled, point).value

    total = logsumexp([probability(mode) for mode in model.family._modes], axis=0)
    if (error := float(np.abs(total - probability(UNKNOWN)).max())) < 1e-3:
        return []
    return [
        Note(
            "integration-error",
            "A mode's law changes too sharply within an inspection's range, so that range's "
            f"probability is off by about {error:.1%}. Give those failures' mode as unknown.",
        )
    ]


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
