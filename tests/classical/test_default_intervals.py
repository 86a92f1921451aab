import numpy as np
import pytest
from scipy import special, stats

import bayescens as bc
from bayescens.schemes.replay.inferred import approximate_scheme, plain_scheme
from benchmarks import coverage
from tests.laws import label, law
from tests.reference import close

TRUTH = law("Weibull")
CLOCK = bc.TypeI(20, 2.0).simulate(TRUTH, 1)


def bare(data):
    return bc.LifeData(**data.to_frame())


def entered_late(rng, n=60):
    entry = rng.uniform(0, 2, n)
    lives = TRUTH.quantile(1 - TRUTH.sf(entry) * rng.random(n))
    end = entry + 2.5
    return bc.LifeData.from_events(np.minimum(lives, end), lives < end, left_truncation=entry)


@pytest.mark.parametrize(
    ("scheme", "family", "method"),
    [
        (bc.TypeII(20, 5), bc.Weibull(), "exact"),
        (bc.TypeII(40, 25), bc.GeneralizedExponential(), "calibrated"),
        (bc.TypeI(20, 2.0), bc.Weibull(), "calibrated"),
        (bc.ProgressiveInterval(30, [1, 2, 3], [2, 2]), bc.Weibull(), "calibrated"),
        (bc.TypeI(400, 3.0), bc.Weibull(), "profile"),
    ],
    ids=label,
)
def test_the_default_names_its_method_and_repeats_with_or_without_the_scheme(
    scheme, family, method
):
    data = scheme.simulate(TRUTH, 1)
    stated, inferred = (bc.estimate(x, family).quantile(0.1) for x in (data, bare(data)))
    assert stated.attrs["method"] == method
    assert stated.equals(bc.estimate(data, family).quantile(0.1))
    assert inferred.to_numpy() == close(stated.to_numpy(), 1e-6)


def test_the_default_is_never_narrower_than_the_profile_under_a_clock():
    mle = bc.estimate(CLOCK, bc.Weibull())
    for ask in (mle.interval, mle.mean_life, lambda **options: mle.hazard([1, 2], **options)):
        default, plain = ask(), ask(method="profile")
        assert (default["lower"] <= plain["lower"] * (1 + 1e-6)).all()
        assert (default["upper"] >= plain["upper"] * (1 - 1e-6)).all()
        assert not default.equals(plain)


def test_the_default_does_not_depend_on_the_unit_of_time():
    minutes = bc.TypeI(20, 120.0).observe(60 * CLOCK.failure_times)
    tables = [bc.estimate(data, bc.Weibull()).quantile(0.1) for data in (CLOCK, minutes)]
    assert tables[1].to_numpy() == close(60 * tables[0].to_numpy(), 1e-4)


@pytest.mark.parametrize("test", ["failures", "clock"])
@pytest.mark.slow
def test_each_end_of_the_default_holds_at_five_failures_where_the_log_interval_fails(test):
    cell = coverage.Cell(bc.Weibull(), test, 5)
    runs = 120 if test == "clock" else 50
    default, spoiled = (
        coverage.p_values(coverage.measure(cell, runs, 1, method)[0]) for method in (None, "log")
    )
    assert spoiled.min() < 0.001 / len(default) < default.min()


@pytest.mark.parametrize("method", ["wald", "log"])
def test_a_large_sample_interval_says_that_it_runs_short_below_30_failures(method):
    few, enough = (bc.estimate(bc.Complete(n).simulate(TRUTH, 1), bc.Weibull()) for n in (29, 30))
    with pytest.warns(bc.InferenceWarning, match="29 failures.*runs short"):
        few.interval(method=method)
    assert enough.interval(method=method).attrs["method"] == method


@pytest.mark.parametrize(
    "scheme",
    [
        bc.Complete(8),
        bc.Progressive("2, 0, 1, 0, 4"),
        bc.GeneralProgressive("1, 0, 3", 2),
        bc.TypeI(20, 2.0),
        bc.ProgressiveInterval(60, [1, 2, 3], [4, 5]),
    ],
    ids=label,
)
def test_a_usual_test_is_recognised_from_its_rows(scheme):
    found = plain_scheme(bare(scheme.simulate(TRUTH, 1)))
    assert found.simulate(TRUTH, 2).to_frame().equals(scheme.simulate(TRUTH, 2).to_frame())


def test_a_replay_of_delayed_entry_keeps_each_units_entry_and_law():
    data = entered_late(np.random.default_rng(1))
    scheme = approximate_scheme(data, "It")
    batch = scheme._replay(TRUTH, 4000, np.random.default_rng(2))
    assert sorted(batch.to_data().left_truncation) == sorted(data.left_truncation)
    chance = 1 - TRUTH.sf(scheme.end) / TRUTH.sf(scheme.entry)
    error = np.sqrt((chance * (1 - chance)).sum() / 4000)
    assert batch.failures.sum(axis=1).mean() == pytest.approx(chance.sum(), abs=4 * error)


@pytest.mark.filterwarnings("ignore:.*no scheme:bayescens.InferenceWarning")
def test_truncated_data_have_uniform_p_values_and_reject_a_wrong_law():
    rng = np.random.default_rng(1)
    tables = [
        bc.goodness_of_fit(bc.estimate(entered_late(rng), bc.Weibull()), rng, replications=99)
        for _ in range(150)
    ]
    p_values = np.array([table["p_value"] for table in tables])
    assert p_values.mean(axis=0) == pytest.approx(0.5, abs=4 * np.sqrt(1 / 12 / 150))
    wrong = bc.estimate(entered_late(rng, 600), bc.Exponential())
    assert (bc.goodness_of_fit(wrong, 1, replications=199)["p_value"] < 0.02).all()


@pytest.mark.filterwarnings("ignore:.*no scheme:bayescens.InferenceWarning")
def test_truncated_and_overlapping_rows_get_the_default_and_a_predictive_check():
    rng = np.random.default_rng(1)
    lives = TRUTH.rvs(30, rng)
    overlapping = bc.LifeData(lives * rng.uniform(0.6, 1, 30), lives * rng.uniform(1, 1.4, 30))
    for data in (entered_late(rng), overlapping):
        assert bc.estimate(data, bc.Weibull()).interval().attrs["method"] == "calibrated"
        gap = bc.fit(data, bc.Weibull(), random_seed=1).check().loc["largest gap in the cdf"]
        assert 0.01 < gap["p_value"] < 0.99


def test_remaining_life_is_the_conditional_law():
    mle = bc.estimate(bc.Complete(150).simulate(TRUTH, 1), bc.Weibull())
    twin = stats.weibull_min(mle.params["shape"], scale=mle.params["scale"])
    assert mle.reliability(1, survived=2)["estimate"].item() == close(twin.sf(3) / twin.sf(2))
    median = twin.isf(twin.sf(2) / 2) - 2
    assert mle.quantile(0.5, survived=2)["estimate"].item() == close(median)
    mean = twin.expect(lambda x: x - 2, lb=2, conditional=True)
    assert mle.mean_life(method="log", survived=2)["estimate"].item() == close(mean)
    with pytest.raises(bc.DataError, match="survived is -1"):
        mle.quantile(0.5, survived=-1)


def test_an_exponential_unit_does_not_age():
    fit = bc.fit(CLOCK, bc.Exponential(), random_seed=1)
    assert fit.mean_life(survived=7).to_numpy() == close(fit.mean_life().to_numpy())
    assert fit.quantile(0.1, survived=7).to_numpy() == close(fit.quantile(0.1).to_numpy())
    assert fit.reliability(1, survived=7).to_numpy() == close(fit.reliability(1).to_numpy())


@pytest.mark.filterwarnings("ignore:The forecast reaches:bayescens.InferenceWarning")
def test_a_forecast_from_the_mle_allows_for_its_own_error():
    data = bc.TypeII(400, 10).simulate(law("Exponential"), 1)
    row = bc.estimate(data, bc.Exponential()).forecast(0.5).iloc[0]
    # The rate is a gamma variable over the total time on test, and the count is binomial.
    rates = stats.gamma(10, scale=1 / (data.lower @ data.count)).ppf((np.arange(999) + 0.5) / 999)
    below = stats.binom.cdf(row.to_numpy()[:, None], 390, -np.expm1(-0.5 * rates)).mean(axis=1)
    levels = np.array([0.5, 0.025, 0.975])
    one_count = np.array([0.025, 0.005, 0.005])
    assert (abs(below - levels) < one_count + 4 * np.sqrt(levels * (1 - levels) / 2000)).all()


def test_a_replay_of_delayed_entry_keeps_the_units_that_never_fail():
    truth = bc.LimitedFailure(bc.Weibull()).at(fraction=0.3, shape=2, scale=1)
    data = bc.LifeData.from_events([1, 9], [1, 0], [1, 99], left_truncation=0.5)
    batch = approximate_scheme(data, "It")._replay(truth, 400, np.random.default_rng(1))
    chance = 1 - truth.sf(9) / truth.sf(0.5)
    error = np.sqrt(chance * (1 - chance) / 40_000)
    assert batch.failures.sum() / 40_000 == pytest.approx(chance, abs=4 * error)


def test_the_order_of_joined_samples_moves_no_default_interval():
    parts = [
        scheme.simulate(TRUTH, j).assign(load=j % 2)
        for j, scheme in enumerate(
            [bc.TypeI(9, TRUTH.quantile(0.6)), bc.TypeII(9, 5), bc.Complete(4)]
        )
    ]
    model = bc.Regression(bc.Weibull(), scale="load")
    one, other = (bc.estimate(bc.concat(x), model).interval() for x in (parts, parts[::-1]))
    assert one.to_numpy() == pytest.approx(other.to_numpy(), rel=1e-7)


@pytest.mark.parametrize("method", ["amle", "lse", "mrr", "mps"])
def test_another_estimator_has_its_exact_interval_or_else_the_mles(method):
    own = bc.estimate(bc.TypeII(20, 5).simulate(TRUTH, 1), bc.Weibull(), method)
    assert own.quantile(0.1).equals(own.quantile(0.1, method="exact", random_seed=0))
    table = bc.estimate(CLOCK, bc.Weibull(), method).quantile(0.1)
    of_mle = bc.estimate(CLOCK, bc.Weibull()).quantile(0.1)
    assert table[["lower", "upper"]].equals(of_mle[["lower", "upper"]])
    assert table["estimate"].item() != of_mle["estimate"].item()


def is_near(misses, share, most=False):
    """Tell whether so many misses are within three standard errors of a share."""
    error = (np.mean(misses) - share) / np.sqrt(share * (1 - share) / len(misses))
    return error < 3 and (most or error > -3)


def test_median_rank_bounds_hold_where_the_bootstrap_does_not():
    samples = [bc.TypeII(20, 5).simulate(TRUTH, seed) for seed in range(300)]
    estimates = [bc.estimate(data, bc.Weibull(), "mrr") for data in samples]

    def misses(**options):
        return [x.quantile(0.1, **options)["lower"].item() > TRUTH.quantile(0.1) for x in estimates]

    assert is_near(misses(), 0.025)
    assert not is_near(misses(method="bootstrap", replications=100, random_seed=1), 0.025)


def test_the_default_region_holds_its_level_with_three_failures():
    samples = [bc.TypeII(20, 3).simulate(TRUTH, seed) for seed in range(500)]
    estimates = [bc.estimate(data, bc.Weibull()) for data in samples]
    assert is_near([not x.region().contains(TRUTH.params) for x in estimates], 0.05)
    plain = [not x.region(method="likelihood").contains(TRUTH.params) for x in estimates]
    assert not is_near(plain, 0.05)
    assert bc.estimate(CLOCK, bc.Weibull()).region().method == "calibrated"


def test_with_many_failures_a_replacement_age_ranges_over_the_likelihood_region():
    data = bc.TypeI(6000, 400).simulate(bc.Weibull().at(shape=3, scale=1000), 1)
    mle = bc.estimate(data, bc.Weibull())
    shape, scale = mle.region(stats.chi2.cdf(stats.chi2.ppf(0.95, 1), 2)).outline()[:, ::5, None]
    ages = np.linspace(300, 500, 20_001)
    hazard = (ages / scale) ** shape
    cost = (9 - 8 * np.exp(-hazard)) / special.gammainc(1 / shape, hazard)
    best = ages[cost.argmin(axis=1)]
    table = mle.replacement_age(1, 9)
    assert table.loc["age", ["lower", "upper"]].tolist() == close([best.min(), best.max()], 2e-4)
