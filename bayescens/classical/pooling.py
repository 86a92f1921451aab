"""Saying so when one law is fitted to units whose named covariates plainly change their lives.

The test is the log-rank test, which assumes no law. So a family that fits badly raises no false
alarm, and the note is the same for every family and method.
"""

from contextlib import suppress
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import xlogy
from scipy.stats import chi2

from bayescens.classical.nonparametric.cells import Cells
from bayescens.classical.nonparametric.counting import log_rank
from bayescens.classical.nonparametric.curve import Curve
from bayescens.data.covariates import codes_of
from bayescens.data.life_data import LifeData, rows_of
from bayescens.model.model import Model
from bayescens.support.arguments import Array
from bayescens.support.errors import EstimationError
from bayescens.support.notes import Note

_FALSE_ALARMS = 0.001
# The deviance of the counts is far too cautious by itself. It only has to agree.
_BY_DEVIANCE = 0.05
# Ample data show any difference. Between hazards closer than this it does not matter.
_LEAST_RATIO = 1.2
_MOST_LEVELS = 12
_FEWEST_UNITS = 3
_BINS = 4
# A plain difference shows in this many rows of failures. Turnbull's search can afford fewer.
_ENOUGH_FAILURES = 10_000
_MOST_OVERLAPPING_ROWS = 2000
_FOUND: WeakKeyDictionary[LifeData, list[str]] = WeakKeyDictionary()


def pooling_notes(model: Model, data: LifeData) -> list[Note]:
    """Give a note if the model gives all units one law, and the data say that they differ."""
    if model.covariates or not data._conditions or not data.n_failures:
        return []
    if (names := _FOUND.get(data)) is None:
        names = _FOUND[data] = _changing_life(data)
    if not names:
        return []
    formula = " + ".join(name if name.isidentifier() else f"`{name}`" for name in names)
    return [
        Note(
            "pooled",
            f"Life plainly differs with {' and '.join(names)}, but this model pools all units "
            "under one law, which may describe none of them.",
            "Unless you want the mix as it was tested, fit bc.Regression(family, "
            f"scale={formula!r}) (--by, or --scale).",
        )
    ]


def _changing_life(data: LifeData) -> list[str]:
    data = _thinned(data, _ENOUGH_FAILURES / np.isfinite(data.upper).sum())
    if len(data.count) > _MOST_OVERLAPPING_ROWS and not Cells.of(data).is_ordered:
        data = _thinned(data, _MOST_OVERLAPPING_ROWS / len(data.count))
    # Only the first step is set before it is known how long a unit lives.
    first_step = data._conditions.steps()[1][0]
    groups = {name: _groups(x, data.count) for name, x in first_step.columns.items()}
    groups = {name: group for name, group in groups.items() if group.any()}
    found = []
    with suppress(EstimationError), np.errstate(all="ignore"):
        curve = Curve.of(data) if groups else None
        for name, group in groups.items():
            with suppress(EstimationError):  # these rows have no log-rank test
                if curve and _differ(curve, group, _FALSE_ALARMS / len(groups)):
                    found.append(name)
    return found


def _thinned(data: LifeData, share: float) -> LifeData:
    if share >= 1:
        return data
    return rows_of(data, np.flatnonzero(np.random.default_rng(0).random(len(data.count)) < share))


def _groups(column: Array, count: Array) -> Array:
    """Number a few groups: the levels, the largest of many, or ranges of a number."""
    codes = codes_of(column)
    units = np.bincount(codes, count)
    if column.dtype == object:
        rank = np.argsort(np.argsort(-units, kind="stable"))
        joined = np.where(units < _FEWEST_UNITS, _MOST_LEVELS, rank.clip(max=_MOST_LEVELS))
    elif len(units) > _MOST_LEVELS or units.min() < _FEWEST_UNITS:
        joined = np.floor(_BINS * (np.cumsum(units) - units / 2) / units.sum())
    else:
        return codes
    return np.unique(joined, return_inverse=True)[1][codes]


def _differ(curve: Curve, group: Array, chance: float) -> bool:
    excess, _, df, p_value = log_rank(curve, group)
    seen = np.bincount(group, curve.cells.count * curve.cells.is_failure)
    expected = np.maximum(seen - excess, 1e-9)
    # One early failure in a tiny group is enough for the log-rank test, but not for the deviance.
    deviance = 2 * (xlogy(seen, seen / expected) - seen + expected).sum()
    ratios = (seen + 0.5) / (expected + 0.5)
    return bool(
        p_value < chance
        and chi2.sf(deviance, df) < _BY_DEVIANCE
        and ratios.max() > _LEAST_RATIO * ratios.min()
    )
