"""The default priors, where they once decided the answer, and where they must stay as they are."""

import numpy as np
import pytest
from scipy import stats

import bayescens as bc
from bayescens.bayes.priors.completing import complete_priors
from bayescens.data.batch import Batch
from bayescens.model.binding import as_model
from tests.laws import LinearRate, UserInverseWeibull, law

W = bc.Weibull()
SWAYED = "ignore:The default prior:bayescens.InferenceWarning"


def fitted(data, model, **options):
    return bc.fit(data, model, random_seed=1, progressbar=False, **options)


def priors_of(data, model):
    return complete_priors(as_model(model, data), Batch.from_data(data), None)


def parts_of_the_width(table, expected):
    ends, profile = (np.log(x[["lower", "upper"]].to_numpy()) for x in (table, expected))
    return np.abs(ends - profile) / np.diff(profile)


@pytest.mark.parametrize("name", ["flood", "asphalt-progressive-first-failure"])
def test_a_test_that_stops_on_a_failure_has_a_shape_that_is_flat_in_its_logarithm(name):
    data = bc.datasets.load(name)
    shape, scale = priors_of(data, bc.InverseWeibull()).values()
    assert shape == bc.Gamma(0.1, 0.001)
    assert scale.a / scale.b == pytest.approx(
        bc.estimate(data, bc.InverseWeibull()).params["scale"]
    )


def test_a_clock_raises_the_shapes_a_by_the_units_that_it_cut_off():
    stopped = bc.TypeI(20, 10).observe([2, 5, 6, 8, 9])
    assert priors_of(stopped, W)["shape"].a == pytest.approx(0.9 * 15 / 20, abs=0.0051)
    inspected = bc.ProgressiveInterval(20, [3, 6, 10], [0, 0]).observe([1, 2, 2])
    assert priors_of(inspected, W)["shape"].a == pytest.approx(0.9 * 15 / 20 + 1 / 5, abs=0.0051)
    # Units that can never fail are not cut off.
    levelled = bc.TypeI(500, 100).observe(stats.weibull_min.ppf(np.arange(1, 41) / 41, 2, 0, 5))
    assert priors_of(levelled, bc.LimitedFailure(W))["shape"].a == 0.1


@pytest.mark.parametrize(
    "scheme",
    [bc.TypeI(3000, 0.07), bc.ProgressiveInterval(20, [0.6, 0.9, 1.2, 1.45], [0, 0, 0])],
    ids=["rare", "inspected"],
)
def test_each_end_holds_its_level_when_a_clock_stops_the_test(scheme):
    flat = {"shape": bc.Gamma(0.1, 0.001)}
    methods = {
        "default": bc.Method("bayes", loss="absolute"),
        "flat": bc.Method("bayes", loss="absolute", priors=flat),
    }
    found = bc.run_study(law("Weibull"), scheme, methods, 1500, random_seed=1, quantiles=[0.1])
    raw = found.estimates.squeeze(["truth", "scheme"])
    missed = [raw["lower"] > raw["true_value"], raw["upper"] < raw["true_value"]]
    worst = np.max([x.sum("replication") for x in missed], axis=(0, 2))
    default, spoiled = stats.binom.sf(worst - 1, 1500, 0.04)
    assert spoiled < 1e-3 < default


def test_a_users_twin_and_a_single_mode_get_the_built_in_familys_priors():
    data = bc.TypeI(30, 2.6).simulate(law("InverseWeibull"), 1)
    built_in = [(p.a, p.b) for p in priors_of(data, bc.InverseWeibull()).values()]
    one_mode = bc.LifeData(data.lower, data.upper, data.count, mode="wear")
    for twin in (
        priors_of(data, UserInverseWeibull()),
        priors_of(one_mode, bc.Modes(bc.InverseWeibull())),
    ):
        np.testing.assert_allclose([(p.a, p.b) for p in twin.values()], built_in, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("tilt", "seed"), [(30, 1), (80, 2), (0.3, 4)])
@pytest.mark.filterwarnings(SWAYED)
def test_a_thousand_failures_outweigh_the_tilts_prior(tilt, seed):
    truth = bc.MarshallOlkinWeibull().at(tilt=tilt, shape=1.5, scale=1)
    data = bc.Complete(1000).simulate(truth, seed)
    profile = bc.estimate(data, truth.family).quantile(0.001, method="profile")
    assert parts_of_the_width(fitted(data, truth.family).quantile(0.001), profile).max() < 0.15
    old = fitted(data, truth.family, priors={"tilt": bc.Gamma(2, 1)}).quantile(0.001)
    assert (parts_of_the_width(old, profile).max() > 0.5) == (tilt > 1)


@pytest.mark.slow
def test_a_second_peak_that_the_default_leaves_out_is_said():
    truth = bc.MarshallOlkinWeibull().at(tilt=0.3, shape=1.5, scale=1)
    data = bc.Complete(1000).simulate(truth, 3)
    rival = bc.estimate(data, truth.family.fix(tilt=3000))
    assert rival.loglik > bc.estimate(data, truth.family).loglik - 1.92
    with pytest.warns(bc.InferenceWarning, match=r"tilt = 3e\+03.*second peak.*default prior"):
        fitted(data, truth.family)


@pytest.mark.slow
@pytest.mark.parametrize(("failures", "units"), [(40, 10**6), (60, 3 * 10**4)])
def test_a_rare_fraction_with_a_formula_stays_with_its_mle(failures, units):
    times = -30 * np.log1p(-(np.arange(failures) + 0.5) / failures * -np.expm1(-5))
    data = bc.LifeData.from_events(
        np.r_[times, 150, 150],
        [1] * failures + [0, 0],
        [1] * failures + [units // 2] * 2,
        covariates={"line": ["east", "west"] * (failures // 2 + 1)},
    )
    model = bc.Regression(bc.LimitedFailure(W), fraction="line")
    found = fitted(data, model).given(line="east").interval().loc[["fraction"]]
    profile = bc.estimate(data, model).given(line="east").interval(method="profile")
    assert parts_of_the_width(found, profile.loc[["fraction"]]).max() < 0.15


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.filterwarnings(SWAYED)
def test_the_prior_of_a_users_family_does_not_collapse_where_the_likelihood_levels_off(seed):
    data = bc.TypeII(50, 40).simulate(LinearRate().at(a=0.5, b=1), seed)
    row = fitted(data, LinearRate()).interval().loc["b"]
    profile = bc.estimate(data, LinearRate()).interval(method="profile").loc["b"]
    assert profile["estimate"] / 3 < row["estimate"] < profile["upper"]
    assert row["upper"] == pytest.approx(profile["upper"], rel=0.2)


@pytest.mark.filterwarnings("ignore:The (sampler|chains|effective):bayescens.InferenceWarning")
@pytest.mark.parametrize(("step", "shape"), [(10, 1.3), (20, 1.6)])
def test_tied_first_failures_do_not_pull_a_threshold_onto_them(step, shape):
    lives = 100 + 60 * np.random.default_rng(0).weibull(shape, 40)
    times = np.round(lives / step) * step
    assert (times == times.min()).sum() > 1
    model = bc.Threshold(W)
    with pytest.warns(bc.InferenceWarning, match=rf"tied at 100.*times - {step // 2}"):
        found = fitted(bc.Complete(40).observe(times), model)
    ranges = bc.estimate(bc.LifeData(times - step / 2, times + step / 2), model)
    low, high = np.quantile(found._sample.params["shape"], [0.025, 0.975])
    assert 0.9 < low < ranges.params["shape"] < high


def test_with_no_mle_the_refusal_names_the_ties():
    with pytest.raises(bc.EstimationError, match="tied at 100"):
        bc.estimate(bc.Complete(12).observe([100] * 8 + [110, 110, 130, 190]), bc.Threshold(W))


@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
@pytest.mark.parametrize("level", ["Z0", "z0"])
def test_a_rare_level_with_no_failures_gets_the_prior_of_any_other_and_is_named(level):
    rng = np.random.default_rng(0)
    x = rng.normal(size=400)
    g = np.array(["a", "b"] * 200, dtype=object)
    life = 100 * np.exp(0.3 * x) * rng.weibull(1.7, 400)
    g[:2], life[:2] = level, 1e9
    data = bc.LifeData.from_events(life.clip(max=90), life < 90, covariates={"x": x, "g": g})
    fit = bc.fit(data, bc.Regression(bc.Weibull(), scale="x + g"), random_seed=1)
    assert max(fit.priors[name].sigma for name in fit.priors if ":g[" in name) < 11
    assert f"no failures at g={level}, so" in fit.notes[0]
    assert max(fit.diagnostics.r_hat.values()) < 1.02


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
def test_the_spread_of_lots_within_plants_does_not_collapse():
    rng = np.random.default_rng(1)
    effects = rng.normal(0, 0.6, 6).repeat(12) + rng.normal(0, 0.2, 18).repeat(4)
    life = 100 * np.exp(effects) * rng.weibull(4, 72)
    levels = {"plant": np.repeat(list("ABCDEF"), 12), "lot": np.tile(np.repeat([1, 2, 3], 4), 6)}
    data = bc.LifeData(life, life, covariates=levels)
    model = bc.Regression(bc.Weibull(), scale="(1 | plant/lot)")
    name = "scale:sd(plant:lot)"
    default, flat = (
        bc.fit(data, model, priors, random_seed=1).params[name]
        for priors in (None, {name: bc.Gamma(1, 1)})
    )
    assert default == pytest.approx(flat, rel=0.25)


@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
def test_a_parameter_that_is_open_ends_near_the_lives_however_far_a_search_takes_it():
    # With half the units left, an inverse Gaussian's mean may be infinite.
    truth = bc.InverseGaussian().at(shape=2, mean=1)
    fit = bc.fit(bc.TypeII(20, 10).simulate(truth, 3), truth.family, random_seed=1)
    assert 1 / fit.priors["mean"].b < 1e4
    assert fit.quantile(0.01)["upper"].item() > truth.quantile(0.01)
