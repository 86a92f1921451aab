"""Simulation-based calibration, briefly. benchmarks/calibration.py runs it at length."""

import pytest

from benchmarks.calibration import Run, cases, rank_p_values, simulate
from tests.laws import COSTLY

# With about 70 tests in all, a sound posterior fails one of them once in 140 seeds.
SMALLEST_P = 1e-4
SPOILS = {"too narrow": (2 / 3, 0), "too wide": (1.5, 0), "shifted": (1, 0.5)}


def case(j, truth, scheme):
    """Three in four are left to `make test-slow`."""
    marks = pytest.mark.slow if j % 4 or type(truth.family).__name__ in COSTLY else ()
    return pytest.param(truth, scheme, id=f"{truth.family!r}-{type(scheme).__name__}", marks=marks)


def spoiled(run, width, shift):
    draws = {
        name: x.mean() + width * (x - x.mean()) + shift * x.std() for name, x in run.draws.items()
    }
    return Run(run.truth, draws)


@pytest.mark.simulation
@pytest.mark.parametrize(("truth", "scheme"), [case(j, *pair) for j, pair in enumerate(cases())])
def test_the_truth_has_a_uniform_rank_among_the_draws_unless_they_are_spoiled(truth, scheme):
    runs = simulate(truth, scheme, runs=150, seed=1)
    assert min(rank_p_values(runs).values()) > SMALLEST_P
    for name, spoil in SPOILS.items():
        wrong = [spoiled(run, *spoil) for run in runs]
        assert min(rank_p_values(wrong).values()) < SMALLEST_P, name
