"""Simulation-based calibration, briefly. benchmarks/calibration.py runs it at length."""

import pytest

from benchmarks.calibration import cases, rank_p_values


@pytest.mark.parametrize(
    ("truth", "scheme"), cases(), ids=lambda x: type(getattr(x, "family", x)).__name__
)
def test_the_truth_has_a_uniform_rank_among_the_draws(truth, scheme):
    assert min(rank_p_values(truth, scheme, runs=80, seed=1).values()) > 1e-5  # 50 tests in all
