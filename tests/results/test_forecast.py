"""Forecasts from an MLE that has no pivots."""

import numpy as np
import pytest
from scipy import optimize, stats

import bayescens as bc
from benchmarks import coverage_models

W = bc.Weibull()


def test_with_a_nearly_known_law_the_count_is_that_of_its_own_units():
    truth = bc.LimitedFailure(W).at(fraction=0.6, shape=2, scale=1)
    seen = bc.ProgressiveInterval(10**8, [0.5, 1, 2, 9], [0, 0, 0]).simulate(truth, 1)
    ages = np.linspace(0.05, 2.5, 60)
    data = bc.LifeData(
        np.r_[seen.lower, ages],
        np.r_[seen.upper, np.full(60, np.inf)],
        np.r_[seen.count, np.full(60, 10)],
    )
    row = bc.estimate(data, bc.LimitedFailure(W)).forecast(0.7).iloc[0]
    chances = 1 - truth.sf(ages + 0.7) / truth.sf(ages)
    count = stats.norm(10 * chances.sum(), np.sqrt(10 * chances @ (1 - chances)))
    assert row.to_numpy() == pytest.approx(count.ppf([0.5, 0.025, 0.975]), abs=1.5)


@pytest.mark.filterwarnings("ignore:The forecast reaches:bayescens.InferenceWarning")
def test_among_many_survivors_the_ends_are_the_profiles_of_the_expected_count():
    """With a known shape and scale only the fraction is free, and its profile is a binomial's."""
    model = bc.LimitedFailure(bc.Exponential()).fix(scale=1)
    data = bc.LifeData([0, 0.001], [0.001, np.inf], [150, 10**7])
    row = bc.estimate(data, model).forecast(50).iloc[0]

    def excess(mean):
        return 2 * (150 * np.log(150 / mean) + mean - 150) - stats.chi2.ppf(0.95, 1)

    ends = np.array([optimize.brentq(excess, 1, 150), 150, optimize.brentq(excess, 150, 999)])
    # 20,000 runs place an end to 0.02 standard deviations, which is 0.15% here.
    assert row[["lower", "estimate", "upper"]].to_numpy() == pytest.approx(
        ends / np.expm1(0.001), rel=0.007
    )


@pytest.mark.simulation
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
def test_the_ends_hold_their_level_from_both_kinds_of_result_with_rare_failures():
    found = np.array(
        [coverage_models.measure_sample("about 5 failures of 1,000", j) for j in range(150)]
    )
    missed = np.nansum(found[:, :, 0, :2], axis=0)
    assert stats.binom.sf(missed.max() - 1, 150, 0.04) > 1e-3


def test_a_few_old_units_that_carry_the_risk_are_not_passed_over(monkeypatch):
    rng = np.random.default_rng(1)
    lives = 140 * rng.weibull(3, 200)
    ages = np.r_[rng.uniform(80, 120, 200), np.linspace(1, 10, 50)]
    failed = np.r_[lives < ages[:200], np.zeros(50, dtype=bool)]
    times = np.where(failed, np.resize(lives, 250), ages)
    count = np.repeat([1, 400], [200, 50])
    data = bc.LifeData.from_events(times, failed, count, mode=np.where(failed, "wear", None))
    mle = bc.estimate(data, bc.Modes(W))
    found = mle.forecast(10).to_numpy()
    monkeypatch.setattr("bayescens.classical.forecast._MOST_ROWS", 1000)
    assert found == pytest.approx(mle.forecast(10).to_numpy(), abs=1.1)
