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


def as_pinned(value):
    """A refusal is pinned by its name, and numbers to four digits."""
    return value if isinstance(value, str) else pytest.approx(value, rel=1e-4, abs=_ROUNDING)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=", ".join)
def test_every_method_gives_its_pinned_answer(case):
    pinned = dict(PINNED[", ".join(case)])
    found = answers(case)
    posterior = pinned.pop("posterior reliability")
    margin = _SHARE_OF_THE_INTERVAL * np.ptp(posterior) + _ROUNDING
    assert found.pop("posterior reliability") == pytest.approx(posterior, abs=margin)
    assert found == {key: as_pinned(value) for key, value in pinned.items()}
