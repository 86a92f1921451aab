"""Where each row stands in the calendar, for data that know when units went into service."""

import numpy as np

from bayescens.data.fleet import Fleet
from bayescens.data.life_data import LifeData, recorded_times
from bayescens.support.arguments import Array


def ages_now(data: LifeData) -> Array | None:
    """Give the age that each row's units have reached, or would have, if that is known.

    A file may have told. If not, the units started together if all that run are of the oldest age.
    """
    if data._ages_now is not None:
        return None if np.isnan(data._ages_now).any() else data._ages_now
    oldest = recorded_times(data).max()
    survivors = data.lower[data.in_service]
    if len(survivors) and (survivors == oldest).all() and not data.left_truncation.any():
        return np.full(len(data.count), oldest)
    return None


def running(data: LifeData) -> list[Fleet]:
    """Give the units that are still in service: those of the rows, and those with no age yet."""
    if not len(rows := np.flatnonzero(data.in_service)):
        return list(data._unseen)
    seen = data.lower[rows]
    age = seen if data._ages_now is None else np.fmax(seen, data._ages_now[rows])
    return [Fleet(seen, age, data.count[rows], data._conditions.take(rows)), *data._unseen]
