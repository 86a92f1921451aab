"""A posterior after further data."""

import numpy as np

from bayescens.bayes.draws import Draws
from bayescens.bayes.sampled import sampled
from bayescens.bayes.sampling.diagnostics import Diagnostics
from bayescens.data.checks import Array, Seed
from bayescens.data.covariates import Covariates
from bayescens.data.errors import DataError, warn
from bayescens.data.life_data import LifeData, joined, labelled, rows_of
from bayescens.model.base import Model
from bayescens.model.binding import as_model
from bayescens.schemes.legs import concat

_FEWEST_TO_SEEM_REPEATED = 3


def with_more_data(draws: Draws, more: LifeData, seed: Seed) -> tuple[Draws, Diagnostics]:
    """Sample all the data. A parameter that only the new rows bring takes its default prior."""
    priors = draws.stated_priors
    if _seems_repeated(draws.data, more):
        warn(
            "The new data hold every failure that was fitted, so those now count twice. Give "
            "update only what is new, or fit the whole table with bc.fit(data, family, fit.priors)."
        )
    data = continued(draws.data, more)
    model = as_model(draws.model.spec, data)
    if lost := [name for name in priors if name not in model.parameters] or _moved(draws, model):
        raise DataError(
            f"The new levels change the baseline of a factor, so the prior on {lost[0]} would mean "
            "something else. Name the baseline in the formula, as in C(design, Treatment('old'))."
        )
    chains, length = draws.shape
    return sampled(data, model, priors, length, chains, seed)


def _moved(draws: Draws, model: Model) -> list[str]:
    """Name the intercepts that belong to another baseline in this model."""
    now = model.transform.effects
    return [
        effects.names[0]
        for name, effects in draws.model.transform.effects.items()
        if any(now[name].coding.levels[x][0] != y[0] for x, y in effects.coding.levels.items())
    ]


def _seems_repeated(old: LifeData, new: LifeData) -> bool:
    times = np.unique(old.failure_times)
    if len(times) >= _FEWEST_TO_SEEM_REPEATED and old.n_failures <= new.n_failures:
        return bool(np.isin(times, new.failure_times).all())
    return False


def continued(old: LifeData, new: LifeData) -> LifeData:
    """Join data. New rows that enter where old survivors were last seen take those units' place.

    The likelihood is the same either way, but a forecast must not count those units twice.
    """
    apart = concat([old, new])
    first = len(old.count)
    is_old = np.arange(len(apart.count)) < first
    ages = np.where(is_old, apart.lower, apart.left_truncation)
    _, key = (Covariates({"lower": ages}, len(ages)) | apart.conditions).distinct()
    is_waiting = is_old & np.isinf(apart.upper)
    is_entering = ~is_old & np.isinf(apart.right_truncation)
    shared = np.intersect1d(key[is_waiting], key[is_entering])
    if not len(shared):
        return apart
    left = apart.count.copy()
    carried = []
    for one in shared:
        waiting, entering = (np.flatnonzero(x & (key == one)) for x in (is_waiting, is_entering))
        if left[entering].sum() <= left[waiting].sum():
            carried += _carried_over(waiting, entering, left)
    if not carried:
        return apart
    source, row, count = np.transpose(carried)
    going_on = rows_of(apart, row, count=count, left_truncation=apart.left_truncation[source])
    kept = np.flatnonzero(left)
    parts = [rows_of(apart, kept, count=left[kept])] if len(kept) else []
    both = joined([*parts, going_on])
    return labelled(both, unit_of_time=apart.unit_of_time, source=apart.source, notes=apart.notes)


def _carried_over(waiting: Array, entering: Array, left: Array) -> list[tuple[int, int, int]]:
    """Pair the units of old rows with those of new ones, and take them out of `left`."""
    pairs = []
    sources = iter(waiting.tolist())
    source = next(sources)
    for row in entering.tolist():
        while left[row]:
            source = source if left[source] else next(sources)
            count = int(min(left[source], left[row]))
            left[[source, row]] -= count
            pairs.append((source, row, count))
    return pairs
