"""Where each row stands in the calendar, for data that know when units went into service."""

import numpy as np

from bayescens.data.checks import Array
from bayescens.data.life_data import LifeData, recorded_times


def ages_now(data: LifeData) -> Array | None:
    """Give the age that each row's units have reached, or would have, if that is known.

    A file may have told. If not, units whose survivors are all of the oldest age started together.
    """
    if data.ages_now is not None:
        return data.ages_now
    oldest = recorded_times(data).max()
    survivors = data.lower[np.isinf(data.upper)]
    if len(survivors) and (survivors == oldest).all() and not data.left_truncation.any():
        return np.full(len(data.count), oldest)
    return None
