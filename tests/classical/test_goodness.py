import numpy as np
import pytest
from scipy import stats

import bayescens as bc
from bayescens.classical.tests.goodness_of_fit import mean_of_ramps
from tests.laws import label, law
from tests.reference import close


@pytest.mark.parametrize(
    ("name", "ks", "ad", "p_values"),
    [("flood", 0.6977, 0.3104, [0.20, 0.57]), ("pumps", 0.4741, 0.3443, [0.79, 0.48])],
)
def test_flood_and_pumps_match_maswadah_table_1(name, ks, ad, p_values):
    mle = bc.estimate(bc.datasets.load(name), bc.InverseWeibull("theta"))
    table = bc.goodness_of_fit(mle, random_seed=1, replications=10_000)
    found = table["statistic"] * [np.sqrt(mle.data.n_units), 1, 1, 1]
    assert found[["ks", "ad"]].tolist() == pytest.approx([ks, ad], abs=1e-4)
    # The expected p-values come from a bootstrap too, and are given to two digits.
    assert table.loc[["ks", "ad"], "p_value"].tolist() == pytest.approx(p_values, abs=0.04)
    assert found["cvm"] == close(
        stats.cramervonmises(mle.data.failure_times, mle.distribution.cdf).statistic
    )
    cells = np.histogram(
        mle.distribution.cdf(mle.data.failure_times), 5 + (name == "pumps"), (0, 1)
    )[0]
    assert found["chi2"] == close(stats.chisquare(cells).statistic)


@pytest.mark.simulation
@pytest.mark.parametrize(
    "scheme",
    [
        bc.Complete(15),
        bc.ProgressiveFirstFailure("5, 0*13, 3", 2),
        bc.GeneralProgressive("1*14, 4", 3),
        bc.GeneralizedProgressiveHybrid("1*24, 6", 3.0, 15),
        bc.ProgressiveInterval(90, [1.8, 2.5, 3.5, 5.0, 7.0], [4] * 4),
    ],
    ids=label,
)
@pytest.mark.slow
def test_p_values_are_uniform_under_the_true_model(scheme):
    truth, rng = law("InverseWeibull"), np.random.default_rng(1)
    tables = [
        bc.goodness_of_fit(
            bc.estimate(scheme.simulate(truth, rng), truth.family), rng, replications=199
        )
        for _ in range(400)
    ]
    p_values = np.array([table["p_value"] for table in tables])
    for level in (0.05, 0.25, 0.5, 0.75):
        # Complete data give the chi-square statistic few values, so it is uniform only on average.
        shares = (p_values <= level).mean(axis=0)[: 3 if isinstance(scheme, bc.Complete) else 4]
        assert shares == pytest.approx(level, abs=4 * np.sqrt(level * (1 - level) / 400))
    assert p_values.mean(axis=0) == pytest.approx(0.5, abs=4 * np.sqrt(1 / 12 / 400))


def test_a_wrong_family_is_rejected_under_censoring():
    mle = bc.estimate(bc.datasets.load("asphalt-progressive-first-failure"), bc.Exponential())
    assert (bc.goodness_of_fit(mle, 1)["p_value"][["ks", "ad", "cvm"]] < 0.01).all()


def test_a_time_limited_file_is_replayed_as_such_and_other_withdrawals_say_what_is_replayed():
    def tested(data):
        return bc.goodness_of_fit(bc.estimate(data, bc.Weibull()), 1)

    limited = bc.TypeI(40, 3.5).simulate(law("Weibull"), 1)
    assert tested(bc.LifeData(**limited.to_frame())).equals(tested(limited))
    staged = bc.ProgressiveTypeI(40, [2, 3.5], [9]).simulate(law("Weibull"), 1)
    with pytest.warns(bc.InferenceWarning, match="no scheme"):
        assert tested(bc.LifeData(**staged.to_frame())).equals(tested(staged))


def test_the_mean_of_ramps_equals_the_sum_over_each_step():
    rng = np.random.default_rng(1)
    low = rng.uniform(-2, 12, (5, 200))
    low[:, :40] = low[:, :40].round() - rng.choice([0, 1e-13], 40)
    high = low + rng.choice([0, 2e-13, 0.3, 1, 4, 30], low.shape)
    weight = rng.dirichlet(np.ones(200), 5)
    at = np.arange(1, 11)[:, None, None]
    with np.errstate(all="ignore"):
        shares = np.where(high > low, np.clip((at - low) / (high - low), 0, 1), at >= low)
        found = mean_of_ramps(low, high, weight, 10)
    np.testing.assert_allclose(found, (weight * shares).sum(axis=2).T, atol=1e-13)


def test_a_regression_on_more_units_than_an_interval_replays_is_tested():
    rng = np.random.default_rng(7)  # not the replays' seed, whose uniforms would then be x itself
    x, ends = rng.uniform(0, 1, (2, 6000))
    lives = np.exp(x + rng.normal(size=6000))
    data = bc.LifeData.from_events(np.minimum(lives, 9 * ends), lives < 9 * ends).assign(x=x)
    mle = bc.estimate(data, bc.Regression(bc.Weibull(), scale="x"))
    with pytest.warns(bc.InferenceWarning, match="no scheme"):
        assert bc.goodness_of_fit(mle, 1, replications=20)["p_value"].max() < 0.05
