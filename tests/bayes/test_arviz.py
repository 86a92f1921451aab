"""ArviZ's own tools work on a fit, in both of its generations."""

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bayescens as bc
from bayescens.bayes.arviz_versions import IS_LEGACY, as_tree, power_scaling
from tests.laws import SCHEMES, law
from tests.likelihood.test_censored_life import PLAIN_MODE
from tests.likelihood.test_graph import EVERY_KIND
from tests.means import means_of
from tests.reference import close

DATA = bc.TypeII(30, 20).observe(bc.datasets.load("flood").failure_times)
ELPD = "elpd_loo" if IS_LEGACY else "elpd"


@pytest.fixture(scope="module")
def fit():
    return bc.fit(DATA, bc.InverseWeibull(), random_seed=1)


@pytest.fixture(scope="module")
def whole(fit):
    return fit.to_arviz()


def test_the_log_likelihood_and_log_prior_are_scipys(fit, whole):
    shape, scale = (float(whole.posterior[name][2, 7]) for name in ("shape", "scale"))
    twin = stats.invweibull(shape, scale=scale)
    expected = [*twin.logpdf(DATA.failure_times), *[twin.logsf(0.74)] * 10]
    assert whole.log_likelihood["life"][2, 7].to_numpy() == close(expected, 1e-9)
    prior = fit.priors["shape"]
    expected = stats.gamma.logpdf(shape, prior.a, scale=1 / prior.b)
    assert float(whole.log_prior["shape"][2, 7]) == close(expected, 1e-9)


def test_arviz_loo_and_compare_equal_ours(fit, whole):
    theirs = az.loo(whole)
    error = theirs.se if IS_LEGACY else theirs.se * np.sqrt(29 / 30)  # ArviZ 1 divides by n - 1
    assert [getattr(theirs, ELPD), error] == close([fit.loo().elpd, fit.loo().se], 1e-9)
    other = bc.fit(DATA, bc.LogNormal(), random_seed=1)
    options = {} if IS_LEGACY else {"round_to": "none"}
    theirs = az.compare({"a": whole, "b": other.to_arviz()}, **options)
    ours = bc.compare_models({"a": fit, "b": other})
    assert list(theirs.index) == list(ours.index)
    assert theirs["elpd_diff"].abs().to_numpy() == close(ours["elpd_diff"].to_numpy(), 1e-6)


def test_power_scaling_and_a_predictive_plot_work(fit, whole):
    found = power_scaling(whole, "likelihood")
    assert float(found["shape"]) == close(fit.sensitivity().loc["shape", "likelihood"], 1e-6)
    assert np.isfinite(float(power_scaling(whole, "prior")["shape"]))
    if IS_LEGACY:
        az.plot_ppc(whole, num_pp_samples=20, random_seed=1)
    else:
        az.plot_ppc_dist(whole, num_samples=20)
    assert len(plt.gcf().axes[0].lines) > 20
    plt.close("all")


def test_each_predictive_draw_is_a_unit_s_own_life_cut_off_at_the_end_of_the_test(fit, whole):
    draws = whole.posterior_predictive["life"].to_numpy().reshape(4000, 30)
    params = {name: whole.posterior[name].to_numpy().reshape(-1, 1) for name in fit.params}
    twin = stats.invweibull(params["shape"], scale=params["scale"])
    assert draws.max() == close(0.74, 1e-15)
    for age in (0.4, 0.6, 0.74):
        gaps = (draws < age).mean(axis=0) - twin.cdf(age).mean()
        assert np.abs(gaps).max() < 4 * np.sqrt(0.25 / 4000)


def pit_of(fit):
    tree = fit.to_arviz()
    return np.asarray(az.loo_pit(tree, y="life") if IS_LEGACY else az.loo_pit(tree)["life"])


TRUTH = bc.Weibull().at(shape=2, scale=10)


def field_data(seed):
    rng = np.random.default_rng(seed)
    lives, entry = TRUTH.rvs(400, rng), rng.uniform(0, 6, 400) * (rng.random(400) < 0.5)
    ends, seen = entry + rng.uniform(0, 15, 400), lives > entry
    times, failed = np.minimum(lives, ends)[seen], (lives < ends)[seen]
    return bc.LifeData.from_events(times, failed, left_truncation=entry[seen])


SAMPLES = {
    "complete": lambda seed: bc.Complete(300).simulate(TRUTH, seed),
    "time limit": lambda seed: bc.TypeI(300, 8).simulate(TRUTH, seed),
    "stopped at a failure": lambda seed: bc.TypeII(300, 120).simulate(TRUTH, seed),
    "progressive": lambda seed: bc.Progressive([2] * 100).simulate(TRUTH, seed),
    "inspected": lambda seed: bc.ProgressiveInterval(300, [4, 8, 12], [30, 30]).simulate(
        TRUTH, seed
    ),
    "field": field_data,
}


@pytest.mark.parametrize("name", SAMPLES)
def test_loo_pit_is_uniform_under_the_true_law(name):
    fit = bc.fit(SAMPLES[name](1), bc.Weibull(), draws=500, random_seed=1)
    assert stats.kstest(pit_of(fit), "uniform").pvalue > 0.01


def test_loo_pit_is_the_cdf_at_each_failure_and_rejects_a_wrong_law():
    data = SAMPLES["time limit"](1)
    fit = bc.fit(data, bc.Exponential(), random_seed=1)
    pit, times = pit_of(fit), data.failure_times
    expected = stats.expon(scale=means_of(fit)["scale"]).cdf(times)
    assert np.abs(pit[: len(times)] - expected).max() < 5 * np.sqrt(0.25 / 4000)
    wrong = bc.fit(SAMPLES["complete"](1), bc.Exponential(), random_seed=1)
    assert stats.kstest(pit_of(wrong), "uniform").pvalue < 1e-6


@pytest.mark.parametrize("name", SAMPLES)
def test_the_predictive_draws_are_spread_as_the_recorded_times_are(name):
    tree = bc.fit(SAMPLES[name](1), bc.Weibull(), draws=500, random_seed=1).to_arviz()
    observed, drawn = (
        tree[x]["life"].to_numpy() for x in ("observed_data", "posterior_predictive")
    )
    for age in np.quantile(observed, [0.1, 0.3, 0.5, 0.7, 0.9]) * (1 + 1e-12):
        assert abs((drawn < age).mean() - (observed < age).mean()) < 3 * np.sqrt(0.25 / 300)


def test_every_scheme_and_kind_of_row_has_an_entry_for_each_unit():
    priors = {"scale": bc.Gamma(6, 2)}
    for data in [EVERY_KIND, *(scheme.simulate(law("Exponential"), 1) for scheme in SCHEMES)]:
        groups = as_tree(bc.fit(data, bc.Exponential(), priors, random_seed=1).to_arviz())
        for name in ("log_likelihood", "posterior_predictive", "observed_data"):
            assert groups[name].sizes["unit"] == data.n_units
            assert np.isfinite(groups[name]["life"]).all()


def test_a_size_that_would_not_fit_is_refused():
    data = bc.TypeII(10**9, 20).observe(DATA.failure_times)
    priors = {"scale": bc.Gamma(2, 1e-7)}
    with pytest.raises(bc.DataError, match=r"1,000,000,000 units.*fit\.loo"):
        bc.fit(data, bc.Exponential(), priors, random_seed=1).to_arviz()


@pytest.mark.parametrize("priors", [None, {"shape": bc.Gamma(0, 0)}])
@pytest.mark.parametrize("form", ["scale", "theta"])
def test_lp_is_the_models(form, priors):
    fit = bc.fit(DATA, bc.Weibull(form), priors, random_seed=1)
    logp = fit.model.compile_logp(mode=PLAIN_MODE)
    for at in range(3):
        point = {f"{n}_log__": np.log(float(fit.idata.posterior[n][1, at])) for n in fit.params}
        assert float(fit.idata.sample_stats["lp"][1, at]) == close(logp(point), 1e-9)


@pytest.mark.filterwarnings("ignore:.*not defined in the InferenceData scheme")
def test_what_a_user_added_survives_saving_twice(tmp_path):
    fit = bc.fit(DATA, bc.Weibull(), random_seed=1)
    added = xr.Dataset({"cost": ("lot", [1.5, 2.5])}, coords={"lot": ["A", "B"]})
    if IS_LEGACY:
        fit.idata.add_groups(mine=added)
    else:
        fit.idata["mine"] = added
    fit.idata.posterior["double"] = 2 * fit.idata.posterior["shape"]
    for _ in range(2):
        bc.save(fit, tmp_path / "fit.nc")
        fit = bc.load(tmp_path / "fit.nc")
    for groups in (as_tree(fit.idata), as_tree(fit.to_arviz())):
        xr.testing.assert_equal(groups["mine"], added)
        assert float(groups["posterior"]["double"].mean()) == close(
            2 * means_of(fit)["shape"], 1e-12
        )


def test_the_prior_group_has_draws_of_the_priors_unless_one_is_improper():
    data = bc.datasets.load("pumps")
    priors = {"shape": bc.Gamma(4, 3), "scale": bc.Gamma(2, 1)}
    drawn = bc.fit(data, bc.Weibull(), priors, random_seed=1).to_arviz()["prior"]["shape"]
    assert stats.kstest(drawn.to_numpy().ravel(), stats.gamma(4, scale=1 / 3).cdf).pvalue > 1e-3
    improper = bc.fit(data, bc.Weibull(), priors | {"shape": bc.Gamma(0, 0)}, random_seed=1)
    assert not hasattr(improper.to_arviz(), "prior")


def test_legs_may_mix_steps_and_constant_stress():
    model = bc.Regression(bc.Weibull(), scale="log(v)")
    truth = model.at(**{"shape": 2, "scale:Intercept": 5, "scale:log(v)": -1})
    legs = [(bc.TypeI(30, 100), {"v": bc.Steps([0, 40], [1, 2])}), (bc.TypeII(20, 15), {"v": 3})]
    fit = bc.fit(bc.Legs(legs).simulate(truth, 1), model, random_seed=1)
    times = fit.to_arviz()["posterior_predictive"]["life"].to_numpy()
    ends = [times[..., :30].max(), times[..., 30:].max()]
    assert ends == close([100, fit.data.lower[-1]], 1e-15)


def test_the_plot_for_censored_data_gets_the_status_and_lives_with_no_censoring():
    data = bc.TypeI(30, 5).simulate(bc.Weibull().at(shape=2, scale=5), 1)
    fit = bc.fit(data, bc.Weibull(), random_seed=1)
    whole = fit.to_arviz()
    is_failure = whole["observed_data"]["life"].to_numpy() < 5
    assert whole["constant_data"]["life"].to_numpy().tolist() == is_failure.tolist()
    draws = {name: whole["posterior"][name].to_numpy() for name in ("shape", "scale")}
    beyond = (whole["predictions"]["life"].to_numpy() > 6).mean()
    assert abs(beyond - bc.Weibull().at(**draws).sf(6).mean()) < 4 * np.sqrt(0.25 / 120_000)
    if hasattr(az, "plot_ppc_censored"):
        az.plot_ppc_censored(whole, group="predictions", extrapolation_factor=None)
