import numpy as np
import pytest
from scipy import integrate, optimize, stats

import bayescens as bc
from tests.laws import scipy_loglik
from tests.ovens import CLOCKED, DATA, ENERGY, IN_USE, MODEL, TEST, TRUTH, arrhenius
from tests.reference import close

pytestmark = pytest.mark.filterwarnings(IN_USE, "ignore:.*runs short:bayescens.InferenceWarning")
BY_GROUP = bc.Regression(bc.Weibull(), scale="group")
PARTS = [
    bc.Complete(20).simulate(bc.Weibull().at(shape=4, scale=scale), seed).assign(group=group)
    for seed, (group, scale) in enumerate([("load", 2), ("part", 3)])
]


@pytest.fixture(scope="module")
def mle():
    return bc.estimate(DATA, MODEL)


@pytest.fixture(scope="module")
def fit():
    return bc.fit(DATA, MODEL, random_seed=1)


def test_a_view_of_a_fit_is_the_law_of_each_draw(fit):
    draws = {name: x.to_numpy().ravel() for name, x in fit.idata.posterior.items()}
    scale = np.exp(draws["scale:Intercept"] + draws[ENERGY] * arrhenius(55))
    twin = stats.weibull_min(draws["shape"], scale=scale)
    view = fit.given(temp=55)
    for table, values in [
        (view.quantile(0.1), twin.ppf(0.1)),
        (view.reliability(2e4), twin.sf(2e4)),
        (view.mean_life(), twin.mean()),
        (view.derive(lambda p: p["scale"] / 2), scale / 2),
    ]:
        assert table["estimate"].item() == close(np.median(values))
    assert view.params == close({"shape": np.median(draws["shape"]), "scale": np.median(scale)})
    assert view.point_estimate("absolute")["scale"] == close(np.median(scale))
    median = view.predict(bc.Complete(1))["estimate"].item()
    assert twin.cdf(median).mean() == pytest.approx(0.5, abs=4 * np.sqrt(0.25 / 20_000))


def test_the_profile_in_use_ends_where_a_constrained_fit_meets_the_cut(mle):
    x = arrhenius(DATA.covariates["temp"]) - arrhenius(55)
    for end in mle.given(temp=55).quantile(0.1, method="profile").iloc[0, 1:]:

        def loss(free, end=end):
            scale = end / (-np.log(0.9)) ** (1 / free[0]) * np.exp(free[1] * x)
            return -scipy_loglik("Weibull", {"shape": free[0], "scale": scale}, DATA)

        best = optimize.minimize(loss, [2, 0.65], method="Nelder-Mead", tol=1e-9)
        assert 2 * (mle.loglik + best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-3)


def test_exact_intervals_of_a_complete_lognormal_regression_are_students():
    x = np.arange(9.0)
    y = 0.3 * x + np.random.default_rng(1).normal(size=9)
    data = bc.LifeData(np.exp(y), np.exp(y), covariates={"x": x})
    table = bc.estimate(data, bc.Regression(bc.LogNormal(), scale="x")).interval()
    line = stats.linregress(x, y)
    reached = stats.t.cdf(table.loc["scale:x"].tolist()[1:], 7, line.slope, line.stderr)
    assert table.attrs["method"] == "exact"
    assert reached == pytest.approx([0.025, 0.975], abs=4 * np.sqrt(0.025 / 20_000))


def test_the_default_is_exact_only_if_every_leg_stops_on_failures(mle):
    assert mle.given(temp=55).quantile(0.1).attrs["method"] == "exact"
    frame = DATA.to_frame()
    bare = bc.LifeData(frame["lower"], frame["upper"], frame["count"], covariates=frame[["temp"]])
    assert bc.estimate(bare, MODEL).interval().to_numpy() == close(mle.interval().to_numpy())
    clocked = bc.estimate(CLOCKED.simulate(TRUTH, 1), MODEL)
    assert clocked.interval().attrs["method"] == "calibrated"
    with pytest.raises(bc.EstimationError, match="depends on the clock"):
        clocked.interval(method="exact")


@pytest.mark.slow
def test_the_exact_b10_in_use_misses_as_often_as_it_says_and_the_log_interval_does_not():
    methods = [bc.Method("mle", kind, intervals=kind) for kind in ("exact", "log")]
    study = bc.run_study(
        TRUTH, TEST, methods, 1500, random_seed=1, quantiles=[0.1], given={"temp": 55}
    )
    found = study.estimates.sel(parameter="quantile(0.1)").squeeze()
    true = TRUTH.given(temp=55).quantile(0.1)
    assert found["true_value"] == close(true)
    error = 4 * np.sqrt(0.025 * (1 / 1500 + 1 / 20_000))
    too_high, too_low = (
        (x.mean("replication").to_numpy()) for x in (found["lower"] > true, found["upper"] < true)
    )
    assert [too_high[0], too_low[0]] == pytest.approx([0.025] * 2, abs=error)
    assert too_high[1] + too_low[1] > 0.05 + 3 * np.sqrt(0.05 / 1500)


def test_the_acceleration_factor_follows_the_activation_energy(mle, fit):
    for result in (mle, fit):
        energy = result.interval().loc[ENERGY].to_numpy()
        table = result.acceleration_factor({"temp": 140}, {"temp": 55})
        assert table.iloc[0].tolist() == close(
            np.exp(energy * (arrhenius(55) - arrhenius(140))), 1e-3
        )


@pytest.mark.filterwarnings("ignore:Life plainly differs with temp")
def test_views_chain_and_say_what_is_missing_or_wrong():
    data = DATA.assign(design=np.resize(["new", "old"], len(DATA.count)))
    mle = bc.estimate(data, bc.Regression(bc.Weibull(), scale="arrhenius(temp, 'C') + design"))
    assert (
        mle.given(temp=100).given(design="old").params == mle.given(temp=100, design="old").params
    )
    for ask, message in [
        (lambda: mle.quantile(0.1), r"given\(temp=..., design=...\)"),
        (lambda: mle.given(temp=100).reliability(5), r"given\(design=...\)"),
        (lambda: mle.given(temp=100, design="older"), "'older'.*'new', 'old'"),
        (lambda: mle.given(temp=-300, design="old"), "absolute zero"),
        (lambda: mle.given(tmp=100), "Did you mean 'temp'"),
        (lambda: mle.given(temp=[90, 100]), "one value"),
        (lambda: bc.estimate(data, bc.Weibull()).given(temp=90), "bc.Regression"),
    ]:
        with pytest.raises(bc.DataError, match=message):
            ask()


def test_an_answer_outside_the_tested_range_says_how_far(mle):
    with pytest.warns(bc.InferenceWarning, match="35 below the tested range of 90 to 140, or 70%"):
        view = mle.given(temp=55)
    assert "extrapolation" in repr(view)
    assert mle.given(temp=100).notes == []


def test_a_forecast_adds_up_each_survivors_own_chance(fit):
    survivors = DATA.to_frame().query("upper == inf")
    expected = [
        row.count
        * (1 - fit.given(temp=row.temp).reliability(900, survived=row.lower)["estimate"].item())
        for row in survivors.itertuples()
    ]
    assert fit.forecast(900)["estimate"].item() == pytest.approx(sum(expected), abs=1)
    assert fit.given(temp=115).forecast(900)["estimate"].item() == pytest.approx(expected[1], abs=1)
    lives = fit.predict_survivors()["estimate"].to_numpy()
    assert lives[1] == close(fit.given(temp=115).predict_survivors()["estimate"].item())


def test_stress_strength_with_one_shape_is_a_function_of_two_parameters():
    def closed_form(p):
        return 1 / (1 + np.exp(-p["shape"] * p["scale:group[T.part]"]))

    data = bc.concat(PARTS)
    for result, method in [
        (bc.estimate(data, BY_GROUP), "wald"),
        (bc.fit(data, BY_GROUP, random_seed=1), None),
    ]:
        found = bc.stress_strength(
            result.given(group="load"), result.given(group="part"), method=method
        )
        assert found.to_numpy() == close(result.derive(closed_form, method=method).to_numpy())


def test_two_results_are_as_independent_as_two_views_of_separate_fits():
    load, part = (bc.estimate(data, bc.Weibull()) for data in PARTS)
    both = bc.estimate(bc.concat(PARTS), bc.Regression(bc.Weibull(), scale="group", shape="group"))
    views = (both.given(group="load"), both.given(group="part"))
    expected = integrate.quad(lambda t: load.distribution.cdf(t) * part.distribution.pdf(t), 0, 20)[
        0
    ]
    assert bc.stress_strength(load, part)["estimate"].item() == close(expected, 1e-8)
    for method in ("wald", "log"):
        assert bc.stress_strength(load, part, method=method).to_numpy() == close(
            bc.stress_strength(*views, method=method).to_numpy()
        )
    assert bc.stress_strength(load, part, side="lower")["upper"].item() == 1


def test_two_fits_with_one_seed_do_not_share_their_errors():
    one, other = (bc.fit(PARTS[0], bc.Weibull(), random_seed=1) for _ in range(2))
    row = bc.stress_strength(one, other).iloc[0]
    assert row["lower"] < 0.4 < 0.6 < row["upper"]
    assert bc.stress_strength(one, one).iloc[0].tolist() == close([0.5] * 3, 1e-8)


@pytest.mark.filterwarnings("ignore:Life plainly differs with temp")
def test_the_likelihood_ratio_table_is_that_of_the_four_fits(mle):
    table = bc.likelihood_ratio_tests(DATA, MODEL)
    models = [
        bc.Weibull(),
        MODEL,
        *(bc.Regression(bc.Weibull(), scale="C(temp)", shape=x) for x in (None, "C(temp)")),
    ]
    logliks = [bc.estimate(DATA, model).loglik for model in models]
    assert table["loglik"].tolist() == close(logliks, 1e-9)
    assert table["chi2_p_value"][1:].tolist() == close(
        stats.chi2.sf(2 * np.diff(logliks), [1, 1, 2])
    )
    assert (table["p_value"] >= table["chi2_p_value"])[1:].all()


def test_a_replayed_p_value_is_that_of_the_f_test_where_the_chi_square_one_is_too_small():
    y = np.random.default_rng(4).normal(size=(2, 4)) + np.array([[0], [1.5]])
    data = bc.LifeData(np.exp(y.ravel()), np.exp(y.ravel()), covariates={"g": list("aaaabbbb")})
    table = bc.likelihood_ratio_tests(
        data, bc.Regression(bc.LogNormal(), scale="g"), replications=20_000
    )
    exact = stats.f_oneway(*y).pvalue
    error = 4 * np.sqrt(exact / 20_000)
    assert table.loc["formula", "p_value"] == pytest.approx(exact, abs=error)
    assert table.loc["formula", "chi2_p_value"] < exact - error


def test_a_level_with_no_failures_adds_no_parameter():
    cold = bc.TypeI(10, 100).observe([]).assign(temp=40)
    table = bc.likelihood_ratio_tests(bc.concat([DATA, cold]), MODEL)
    plain = bc.likelihood_ratio_tests(DATA, MODEL)
    assert table["parameters"].tolist() == [2, 3, 4, 6]
    assert table["loglik"][2:].tolist() == close(plain["loglik"][2:].tolist(), 1e-9)
