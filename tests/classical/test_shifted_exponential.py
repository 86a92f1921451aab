"""The two-parameter exponential, whose MLE and pivots have closed forms."""

import itertools

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import bayescens as bc
from tests.reference import close

MODEL = bc.Threshold(bc.Exponential())
# 19 units, 8 failures, and a time on test of 69.08 from the first of them.
FLUID = bc.Progressive([0, 0, 3, 0, 3, 0, 0, 5]).observe(
    [0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.50, 7.35]
)
LATER = bc.LifeData(FLUID.lower + 10, FLUID.upper + 10, FLUID.count)


def ends(table):
    return table[["lower", "upper"]].to_numpy()


def test_the_mle_is_the_first_failure_and_the_mean_time_on_test_since():
    mle = bc.estimate(FLUID, MODEL)
    assert mle.params == close({"threshold": 0.19, "scale": 69.08 / 8})
    assert mle.loglik == close(-8 * np.log(69.08 / 8) - 8)


def test_a_unit_that_enters_late_adds_only_the_time_that_it_was_watched():
    data = bc.LifeData([12, 14, 19, 25], [12, 14, 19, np.inf], left_truncation=[10, 5, 10, 13])
    assert bc.estimate(data, MODEL).params == close({"threshold": 12, "scale": (2 + 7 + 12) / 3})


def test_the_parameters_have_the_intervals_of_chi_square_and_f():
    threshold, scale = ends(bc.estimate(LATER, MODEL).interval())
    assert scale == close(2 * 69.08 / stats.chi2.ppf([0.975, 0.025], 14), 1e-3)
    ratio = 19 * (10.19 - threshold[0]) / (69.08 / 7)
    assert stats.f.sf(ratio, 2, 14) == pytest.approx(0.025, abs=5e-4)
    assert threshold[1] == close(10.19)


def test_under_a_clock_the_scale_has_the_interval_of_a_poisson_count():
    mle = bc.estimate(bc.TypeI(10, 20).observe([11, 13, 17]), MODEL)
    expected = 2 * (2 + 6 + 7 * 9) / stats.chi2.ppf([0.975, 0.025], [6, 4])
    assert ends(mle.interval())[1] == close(expected, 2e-3)


def test_a_quantile_s_ends_leave_their_share_of_the_pivots_beyond():
    def share_below(end):
        def given(gamma):
            return stats.expon.sf(19 * (-np.log(0.9) - (end - 10.19) * gamma / 69.08))

        return integrate.quad(lambda x: given(x) * stats.gamma.pdf(x, 7), 0, 50)[0]

    found = ends(bc.estimate(LATER, MODEL).quantile(0.1))[0]
    assert [share_below(x) for x in found] == pytest.approx([0.025, 0.975], abs=5e-4)


def test_one_failure_sets_no_upper_limit_to_the_scale():
    mle = bc.estimate(bc.TypeI(10, 5).observe([3.0]), MODEL)
    assert ends(mle.interval())[1] == close([18 / -np.log(0.025), np.inf], 2e-3)


@pytest.mark.parametrize(
    ("model", "unit"),
    [
        (bc.Threshold(bc.Exponential("rate")), 1),
        (bc.Threshold(bc.Weibull().fix(shape=1)), 1),
        (bc.Threshold(bc.Weibull("theta")).fix(shape=1), 1e7),
        (bc.Regression(MODEL, scale="1"), 1),
        (MODEL, 1e-7),
    ],
    ids=str,
)
def test_every_way_to_write_it_gives_the_same_answer(model, unit):
    data = bc.LifeData(FLUID.lower * unit, FLUID.upper * unit, FLUID.count)
    found = bc.estimate(data, model).quantile([0.01, 0.5]).to_numpy() / unit
    assert found == close(bc.estimate(FLUID, MODEL).quantile([0.01, 0.5]).to_numpy())


def test_the_threshold_s_profile_ends_where_the_closed_form_does():
    gap = 69.08 / 19 * np.expm1(stats.chi2.ppf(0.95, 1) / 16)
    found = ends(bc.estimate(LATER, MODEL).interval(method="profile"))[0]
    assert found == close([10.19 - gap, 10.19], 1e-5)


def test_an_interval_that_needs_a_curved_peak_is_refused():
    with pytest.raises(bc.EstimationError, match=r"first failure.*leave out method"):
        bc.estimate(FLUID, MODEL).interval(method="log")


@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
def test_the_default_posterior_is_near_that_of_the_flat_priors():
    """With those, the threshold's density is (69.08 + 19 (10.19 - threshold)) ** -8."""
    fit = bc.fit(LATER, MODEL, random_seed=1, progressbar=False)
    assert not fit.diagnostics.problems
    assert 10.19 - fit.params["threshold"] == close(69.08 / 19 * (2 ** (1 / 7) - 1), 0.15)
    assert fit.params["scale"] == close(69.08 / stats.gamma.median(7), 0.05)


@pytest.mark.simulation
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
@pytest.mark.parametrize(
    ("threshold", "scheme"), [(0.001, bc.TypeII(20, 3)), (5, bc.TypeI(20, 8))], ids=str
)
def test_no_end_misses_more_often_than_its_level_allows(threshold, scheme):
    law, rng = MODEL.at(threshold=threshold, scale=10), np.random.default_rng(1)
    truth = np.array([threshold, 10, *law.quantile([0.01, 0.1]), threshold + 10])
    misses = []
    while len(misses) < 600:
        if (data := scheme.simulate(law, rng)).n_failures:
            mle = bc.estimate(data, MODEL)
            tables = mle.interval(), mle.quantile([0.01, 0.1]), mle.mean_life()
            lower, upper = np.vstack([ends(x) for x in tables]).T
            misses.append([lower > truth, upper < truth])
    assert np.mean(misses, axis=0).max() < 0.025 + 3 * np.sqrt(0.025 / 600)


@pytest.mark.simulation
@pytest.mark.slow
@pytest.mark.parametrize("scheme", [bc.TypeII(20, 3), bc.TypeI(20, 7.2)], ids=str)
def test_the_joint_region_holds_its_level(scheme):
    truth, rng = {"threshold": 5, "scale": 10}, np.random.default_rng(1)
    samples = (scheme.simulate(MODEL.at(**truth), rng) for _ in range(400))
    held = [bc.estimate(x, MODEL).region().contains(truth) for x in samples if x.n_failures]
    assert abs(np.mean(held) - 0.95) < 3 * np.sqrt(0.05 / 400)


def test_under_right_truncation_it_has_scipys_mle_and_no_narrower_an_interval():
    lives = np.array([65, 90, 100, 75, 300, 130, 200, 180.0])
    model = bc.Threshold(bc.Exponential())

    def cut_at(age):
        return bc.estimate(bc.LifeData(lives, lives, right_truncation=np.full(8, age)), model)

    def minus_loglik(scale):
        return -(stats.expon.logpdf(lives, 65, scale) - stats.expon.logcdf(400, 65, scale)).sum()

    scale = optimize.minimize_scalar(minus_loglik, bounds=(1, 1e4)).x
    assert cut_at(400).params == pytest.approx({"threshold": 65, "scale": scale}, rel=1e-5)
    exact, idle = cut_at(np.inf).interval(), cut_at(1e6).interval()
    assert (idle["lower"] <= exact["lower"]).all()
    assert (idle["upper"] >= exact["upper"]).all()


def test_a_region_that_reaches_a_threshold_of_zero_has_the_area_of_a_grid():
    lives = bc.Complete(10).observe([5, 20, 31, 45, 70, 90, 111, 150, 200, 260])
    region = bc.estimate(lives, bc.Threshold(bc.Exponential())).region()
    grid = itertools.product(np.arange(0.5, 5), np.arange(1.5, 300, 3))
    inside = sum(region.contains({"threshold": x, "scale": y}) for x, y in grid)
    assert region.area == pytest.approx(3 * inside, rel=0.02)
