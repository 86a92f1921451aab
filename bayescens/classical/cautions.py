"""Doubts about a fraction, a threshold or a mode, which hold for an MLE and a posterior alike."""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp
from scipy.stats import chi2

from bayescens.data.batch import Batch
from bayescens.data.checks import Array
from bayescens.data.life_data import Kind
from bayescens.data.modes import UNKNOWN
from bayescens.likelihood.newton import maximize
from bayescens.likelihood.objective import log_likelihood, pointwise
from bayescens.model.base import Model

# The log odds of a fraction on its way to 1.
_TOWARD_ONE = (0.0, 2.0, 30.0)


def cautions(model: Model, batch: Batch, point: Array) -> list[str]:
    """Give the doubts for one sample, from a point near the top of its likelihood."""
    if not batch.failures.any():
        return []
    with np.errstate(all="ignore"):
        return [
            *model.search_plan.doubts(batch),
            *_open_fractions(model, batch, point[:, None]),
            *_rough_integrals(model, batch, point[:, None]),
        ]


def _open_fractions(model: Model, batch: Batch, point: Array) -> list[str]:
    notes = []
    for axis, parameter in enumerate(model.definitions):
        if parameter.neutral != 1:
            continue
        likelihood = log_likelihood(model, batch)
        top = maximize(
            likelihood,
            point,
            held=[j for j in model.search_plan.scanned if j != axis],
            iterations=40,
        )
        held = point.copy()
        for odds in _TOWARD_ONE:
            held[axis] = np.maximum(held[axis], odds)
            found = maximize(likelihood, held, held=sorted({axis, *model.search_plan.scanned}))
            held = found.point
        if 2 * (top.value[0] - found.value[0]) < chi2.ppf(0.95, 1):
            notes.append(
                f"The data do not identify the {parameter.name}: the failures had not clearly "
                "levelled off when the test ended, so all units may fail in time. Its interval is "
                "open toward 1. Test for longer, or state a prior on it."
            )
    return notes


def _rough_integrals(model: Model, batch: Batch, point: Array) -> list[str]:
    """The modes' probabilities in a range must add up to that of any failure there."""
    if batch.causes is None or len(model.family.modes) < 2:
        return []
    columns = np.flatnonzero((batch.kind < Kind.EXACT) & (batch.causes != UNKNOWN))
    if not len(columns):
        return []
    rows = batch.columns(columns)

    def probability(label: str) -> Array:
        labelled = replace(rows, causes=np.full(rows.width, label, dtype=object))
        return pointwise(model, labelled, point).value

    total = logsumexp([probability(mode) for mode in model.family.modes], axis=0)
    if (error := float(np.abs(total - probability(UNKNOWN)).max())) < 1e-3:
        return []
    return [
        f"A mode's law changes too sharply within an inspection's range, so that range's "
        f"probability is off by about {error:.1%}. Give those failures' mode as unknown."
    ]
