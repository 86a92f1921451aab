"""No method's answer moves, for any family in any kind of model."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.pinned import CASES, answers

PINNED = json.loads((Path(__file__).parent / "stored/pinned.json").read_text())
# A chain's path follows rounding. Its ends then differ by the errors of two runs of 2,000 draws,
# each about a fiftieth of the interval.
_SHARE_OF_THE_INTERVAL = 0.15
_ROUNDING = 1e-9
# These numbers lie where Burr XII has become the Weibull. On that level ridge each processor's
# rounding stops a search elsewhere: the LSE's tail and scale, and the wall of the tail's prior.
_ON_A_RIDGE = {("BurrXII", "threshold"): {"lse": [1, 3], "priors": [3]}}


def as_pinned(value):
    """A refusal is pinned by its name, and numbers to four digits."""
    return value if isinstance(value, str) else pytest.approx(value, rel=1e-4, abs=_ROUNDING)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=", ".join)
def test_every_method_gives_its_pinned_answer(case):
    pinned = dict(PINNED[", ".join(case)])
    found = answers(case)
    for key, places in _ON_A_RIDGE.get(case, {}).items():
        for side in (found, pinned):
            assert (np.abs(side[key])[places] > 30).all()
            side[key] = np.delete(side[key], places).tolist()
    posterior = pinned.pop("posterior reliability")
    margin = _SHARE_OF_THE_INTERVAL * np.ptp(posterior) + _ROUNDING
    assert found.pop("posterior reliability") == pytest.approx(posterior, abs=margin)
    assert found == {key: as_pinned(value) for key, value in pinned.items()}
