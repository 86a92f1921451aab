"""Forecasts from an MLE that has no pivots."""

from functools import reduce

import numpy as np
import pytest
from scipy import optimize, stats

import bayescens as bc
from benchmarks.coverage_cases import measure_sample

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
        [measure_sample("forecasts", "about 5 failures of 1,000", j) for j in range(150)]
    )
    missed = np.nansum(found[:, :, 0], axis=0)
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


MADE_UP_DRAWS = pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")


def known(data, **values):
    return bc.from_draws(W, {name: np.full(40, x) for name, x in values.items()}, data)


@MADE_UP_DRAWS
@pytest.mark.parametrize("units", [3, 40, 1000, 10**6])
@pytest.mark.parametrize("level", [0.995, 0.999999, 1 - 1e-9])
@pytest.mark.parametrize("scale", [4, 20, 2000])
def test_far_ends_under_a_known_law_are_a_binomial_s(units, level, scale):
    fit = known(bc.LifeData([5, 10], [5, np.inf], [1, units]), shape=2, scale=scale)
    count = stats.binom(units, -np.expm1((100 - 144) / scale**2))
    expected = count.ppf([(1 - level) / 2, (1 + level) / 2])
    assert list(fit.forecast(2, level).iloc[0, 1:]) == list(expected)


@MADE_UP_DRAWS
def test_far_ends_over_unlike_units_and_laws_are_those_of_a_convolution():
    ages, units = np.array([2.0, 6, 10]), np.array([30, 5, 60])
    scales = np.linspace(15, 17, 200)
    data = bc.LifeData([5, *ages], [5, *[np.inf] * 3], [1, *units])
    fit = bc.from_draws(W, {"shape": np.full(200, 2), "scale": scales}, data)
    table = fit.forecast([2, 5], 0.999999, per_period=True, side="upper")
    for (start, end), found in zip([(0, 2), (2, 5)], table["upper"], strict=True):
        mixed = np.zeros(units.sum() + 1)
        for law in (stats.weibull_min(2, scale=x) for x in scales):
            chances = (law.sf(ages + start) - law.sf(ages + end)) / law.sf(ages)
            each = [
                stats.binom.pmf(range(n + 1), n, p) for n, p in zip(units, chances, strict=True)
            ]
            mixed += reduce(np.convolve, each) / len(scales)
        assert found == np.searchsorted(mixed.cumsum(), 0.999999)


def test_a_far_end_beyond_the_reach_of_the_draws_is_refused():
    data = bc.TypeI(100_000, 10).observe([2, 5, 9])
    fit = bc.fit(data, bc.Exponential("rate"), {"rate": bc.Gamma(1, 1)}, random_seed=1)
    with pytest.raises(bc.EstimationError, match=r"4,000 draws do not reach.*at least 0\.00025"):
        fit.forecast(10, 1 - 1e-9, side="upper")
    # So many units make the count a Poisson's, whose mixture over a gamma law is this.
    spares = stats.nbinom.ppf(0.995, 4, 0.5)
    assert fit.forecast(10, 0.995, side="upper")["upper"].item() == pytest.approx(spares, abs=1)
