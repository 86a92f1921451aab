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


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=", ".join)
def test_every_method_gives_its_pinned_answer(case):
    pinned = dict(PINNED[", ".join(case)])
    found = answers(case)
    posterior = pinned.pop("posterior reliability")
    margin = _SHARE_OF_THE_INTERVAL * np.ptp(posterior)
    assert found.pop("posterior reliability") == pytest.approx(posterior, abs=margin)
    assert found == {key: pytest.approx(x, rel=1e-4, abs=1e-9) for key, x in pinned.items()}
