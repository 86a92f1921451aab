"""No method's answer moves, for any family in any kind of model."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.laws import in_a_wide_battery
from tests.pinned import CASES, answers

PINNED = json.loads((Path(__file__).parent / "stored/pinned.json").read_text())
# A chain's path follows rounding. Its ends then differ by the errors of two runs of 2,000 draws,
# each about a fiftieth of the interval.
_SHARE_OF_THE_INTERVAL = 0.15
_ROUNDING = 1e-9
# Here Burr XII has become the Weibull. On that level ridge each processor's rounding stops a search
# elsewhere: the LSE's tail and scale, the wall of the tail's prior, and the width of the scale's.
_ON_A_RIDGE = ("BurrXII", "threshold")
# Here a unit's chance to fail in a replay is 1/2 but for rounding. NumPy mirrors a binomial draw
# above 1/2, so there are two sets of 200 replays. Their ends have errors of 0.05 of the interval.
_AT_ONE_HALF = [
    (name, "fraction") for name in ("Weibull", "MarshallOlkinWeibull", "Gompertz", "LinearRate")
]


def as_pinned(value):
    """A refusal is pinned by its name, and numbers to four digits."""
    return value if isinstance(value, str) else pytest.approx(value, rel=1e-4, abs=_ROUNDING)


def off_the_ridge(numbers):
    """Keep what the ridge leaves in place, which includes the mean of the scale's prior."""
    threshold, tail, shape, scale = numbers["lse"]
    *others, a, log_b = numbers["priors"]
    assert min(tail, scale, -others.pop(3)) > 30
    assert a < 1e-6
    return numbers | {"lse": [threshold, shape], "priors": [*others, np.log(a) - log_b]}


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", [pytest.param(x, marks=in_a_wide_battery(x[0])) for x in CASES], ids=", ".join
)
def test_every_method_gives_its_pinned_answer(case):
    pinned = dict(PINNED[", ".join(case)])
    found = answers(case)
    if case == _ON_A_RIDGE:
        found, pinned = off_the_ridge(found), off_the_ridge(pinned)
    for key in ["posterior reliability", *["default reliability"] * (case in _AT_ONE_HALF)]:
        ends = pinned.pop(key)
        margin = _SHARE_OF_THE_INTERVAL * np.ptp(ends) + _ROUNDING
        assert found.pop(key) == pytest.approx(ends, abs=margin)
    assert found == {key: as_pinned(value) for key, value in pinned.items()}
