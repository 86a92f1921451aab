"""Work that would not fit in memory is refused, and less of it is then done."""

import numpy as np
import pytest

import bayescens as bc
from bayescens.support import memory

TRUTH = bc.Weibull().at(shape=2, scale=10)
DATA = bc.TypeII(40, 30).simulate(TRUTH, 1)


def times(size):
    return np.linspace(5, 10, size)


CALLS = {
    "approximate": lambda size: bc.approximate(
        DATA, bc.Weibull(), None, "importance", draws=2000 * size, reliability_at=times(9)
    ),
    "study": lambda size: bc.run_study(
        TRUTH, DATA.scheme, bc.Method("importance", draws=2000 * size), 2, reliability_at=times(9)
    ),
    "posterior": lambda size: bc.fit(DATA, bc.Weibull(), random_seed=1).hazard(times(10 * size)),
    "pivots": lambda size: bc.estimate(DATA, bc.Weibull()).reliability(times(size)),
    "rvs": lambda size: TRUTH.rvs(10**5 * size),
    "evaluate": lambda size: bc.evaluate_scheme(bc.TypeI(10**5 * size, 9), TRUTH, replications=100),
}


@pytest.mark.parametrize("name", CALLS)
def test_too_much_is_refused_and_less_is_done(name, monkeypatch):
    monkeypatch.setattr(memory, "free_bytes", lambda: 1e8)
    with pytest.raises(bc.DataError, match=r"GB of memory, but 0.1 GB is free"):
        CALLS[name](200)
    if name != "evaluate":
        CALLS[name](1)
