"""`from_draws`, evidence, averages and updates."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import special, stats

import bayescens as bc
from bayescens.bayes.arviz_versions import az
from benchmarks.lots import MODEL, PRIORS, simulated
from tests.reference import close

W = bc.Weibull()
DATA = bc.Progressive("4, 0*10, 5").simulate(W.at(shape=2, scale=10), 1)
STATED = {"shape": bc.Gamma(4, 2), "scale": bc.Gamma(3, 0.3)}
QUIET = {"random_seed": 1, "progressbar": False}


@pytest.fixture(scope="module")
def fits():
    families = {"weibull": W, "lognormal": bc.LogNormal()}
    return {name: bc.fit(DATA, family, STATED, **QUIET) for name, family in families.items()}


@pytest.fixture(scope="module")
def fit(fits):
    return fits["weibull"]


def assert_same_answers(one, other):
    questions = [
        lambda x: x.interval(method="hdi"),
        lambda x: x.quantile([0.1, 0.5]),
        lambda x: x.reliability(3, survived=2),
        lambda x: x.mean_life(),
        lambda x: x.predict(bc.TypeII(5, 2)),
    ]
    for question in questions:
        pd.testing.assert_frame_equal(question(one), question(other), rtol=1e-9)


def test_a_fit_s_own_draws_repeat_its_answers(fit, tmp_path):
    again = bc.from_draws(W, fit.idata, DATA)
    bc.save(again, tmp_path / "draws.nc")
    for result in (again, bc.load(tmp_path / "draws.nc")):
        assert_same_answers(result, fit)
        for question in ("check", "predict_survivors"):
            pd.testing.assert_frame_equal(getattr(result, question)(), getattr(fit, question)())
        assert result.forecast(5).equals(fit.forecast(5))
        assert result.loo().elpd == close(fit.loo().elpd, 1e-9)
        assert result.diagnostics.ess_bulk == close(fit.diagnostics.ess_bulk, 1e-3)


def test_draws_may_be_arrays_a_table_or_xarray(fit):
    arrays = {name: fit.idata.posterior[name].to_numpy() for name in STATED}
    flat = {name: x.ravel() for name, x in arrays.items()}
    turned = az.extract(fit.idata, combined=False).transpose("draw", "chain")
    for draws in (arrays, flat, pd.DataFrame(flat), fit.idata.posterior, turned):
        assert_same_answers(bc.from_draws(W, draws, random_seed=1), fit)


def test_draws_of_lots_are_matched_by_their_labels():
    data = simulated(6, bc.TypeII(8, 5), 1)
    fit = bc.fit(data, MODEL, PRIORS, **QUIET)
    shuffled = az.extract(fit.idata, combined=False).isel(lot=[3, 1, 0, 5, 2, 4])
    for again in (bc.from_draws(MODEL, shuffled, data), bc.from_draws(MODEL, shuffled)):
        assert_same_answers(again.given(lot=3), fit.given(lot=3))
        assert_same_answers(again.new_group("lot"), fit.new_group("lot"))
    with pytest.raises(bc.DataError, match="no 'scale:lot'"):
        bc.from_draws(MODEL, shuffled.drop_vars("scale:lot"), data)


def test_without_data_there_are_plots_but_no_checks(fit):
    result = bc.from_draws(W, fit.idata)
    for plot in (bc.plots.reliability, bc.plots.hazard, bc.plots.probability):
        assert plot(result).lines
    for question in (result.loo, result.check, lambda: result.forecast(1)):
        with pytest.raises(bc.EstimationError, match="Give data="):
            question()
    with pytest.raises(bc.EstimationError, match="needs the priors"):
        bc.from_draws(W, fit.idata, DATA).sensitivity()


@pytest.mark.parametrize(
    ("draws", "message"),
    [
        ({"shape": np.ones(50)}, "no 'scale'"),
        ({"shape": np.ones(50), "scale": np.arange(50) - 1}, r"scale\[0\].* is -1"),
        ({"shape": np.full(50, np.nan), "scale": np.ones(50)}, "shape.* is nan"),
        ({"shape": np.ones(50), "scale": np.ones(60)}, "equally many"),
        ({"shape": 2.0, "scale": np.ones(60)}, "draws of shape"),
        ({"shape": np.ones((2, 50)), "scale": np.ones((2, 50, 3))}, "select one"),
        ([1, 2], "must map each parameter"),
    ],
)
def test_bad_draws_are_refused_by_name(draws, message):
    with pytest.raises(bc.DataError, match=message):
        bc.from_draws(W, draws)


def test_draws_under_which_the_data_are_impossible_are_refused():
    draws = dict.fromkeys(("threshold", "shape", "scale"), np.linspace(1, 30, 50))
    with pytest.raises(bc.DataError, match="impossible"):
        bc.from_draws(bc.Threshold(W), draws, DATA)


def test_chains_that_disagree_are_said():
    draws = np.random.default_rng(1).gamma(100, 0.02, (2, 900)) * [[1], [2]]
    with pytest.warns(bc.InferenceWarning, match=r"did not mix|effective sample"):
        assert (
            bc.from_draws(W, {"shape": draws, "scale": draws}).diagnostics.status == "did not mix"
        )


def on_a_grid(twin, log_prior):
    shape, scale = np.linspace(0.02, 7, 350)[:, None, None], np.geomspace(1, 150, 500)[:, None]
    law = twin(shape, scale)
    rows = np.where(np.isinf(DATA.upper), law.logsf(DATA.lower), law.logpdf(DATA.lower))
    density = rows @ DATA.count + (log_prior(shape, scale) + np.log(scale))[..., 0]
    return special.logsumexp(density) + np.log(0.02 * np.log(150) / 499)


def weibull(shape, scale):
    return stats.weibull_min(shape, scale=scale)


def stated(shape, scale):
    return stats.gamma.logpdf(shape, 4, scale=0.5) + stats.gamma.logpdf(scale, 3, scale=1 / 0.3)


def test_the_evidence_and_the_bayes_factor_match_a_grid(fits):
    twins = {"weibull": weibull, "lognormal": lambda k, scale: stats.lognorm(1 / k, scale=scale)}
    expected = pd.Series({name: on_a_grid(twin, stated) for name, twin in twins.items()})
    for name, fit in fits.items():
        found = fit.log_evidence()
        assert abs(found.value - expected[name]) < 4 * found.error < 0.02
    factors = bc.compare_models(fits)["bayes_factor"]
    assert factors.to_dict() == close(np.exp(expected - expected.max()).to_dict(), 0.02)
    weights = bc.average(fits, "evidence").weights
    assert list(weights.values()) == close(special.softmax(expected), 0.02)


def test_the_evidence_holds_in_a_curved_form():
    priors = {"shape": bc.Gamma(4, 2), "theta": bc.Gamma(1, 50)}

    def log_prior(shape, scale):
        theta = scale**-shape
        of_theta = stats.gamma.logpdf(theta, 1, scale=1 / 50) + np.log(shape * theta / scale)
        return stats.gamma.logpdf(shape, 4, scale=0.5) + of_theta

    found = bc.fit(DATA, bc.Weibull("theta"), priors, **QUIET).log_evidence()
    assert abs(found.value - on_a_grid(weibull, log_prior)) < 4 * found.error < 0.03


@pytest.mark.slow
def test_a_prior_that_its_parameter_s_range_cuts_off_is_scaled_up_in_the_evidence():
    priors = STATED | {"shape": pm.Normal.dist(0, 3)}

    def log_prior(shape, scale):
        return stats.halfnorm.logpdf(shape, scale=3) + stats.gamma.logpdf(scale, 3, scale=1 / 0.3)

    found = bc.fit(DATA, W, priors, **QUIET).log_evidence()
    assert found.value == pytest.approx(on_a_grid(weibull, log_prior), abs=0.02)


def test_the_exponential_s_evidence_is_its_closed_form_within_the_stated_error():
    r, total = DATA.n_failures, DATA.lower @ DATA.count
    exact = (
        3 * np.log(20) - special.gammaln(3) + special.gammaln(3 + r) - (3 + r) * np.log(20 + total)
    )
    priors = {"rate": bc.Gamma(3, 20)}
    found = [
        bc.fit(DATA, bc.Exponential("rate"), priors, 1000, 4, seed, False).log_evidence()
        for seed in range(25)
    ]
    squares = sum(((x.value - exact) / x.error) ** 2 for x in found)
    assert 0.001 < stats.chi2.cdf(squares, 25) < 0.999
    assert stats.chi2.cdf(4 * squares, 25) > 0.999


def test_the_evidence_of_a_regression_is_that_of_the_normal_model():
    x = np.repeat([100.0, 150, 230], 5)
    logs = 2 - 0.01 * x + np.random.default_rng(1).normal(0, 0.5, 15)
    data = bc.LifeData(np.exp(logs), np.exp(logs)).assign(x=x)
    model = bc.Regression(bc.LogNormal(), scale="x").fix(shape=2)
    priors = {"scale:Intercept": bc.Normal(0, 3), "scale:x": bc.Normal(0, 0.02)}
    law = stats.multivariate_normal(cov=9 + 0.02**2 * np.outer(x, x) + np.eye(15) / 4)
    found = bc.fit(data, model, priors, **QUIET).log_evidence()
    assert abs(found.value - law.logpdf(logs) + logs.sum()) < 4 * found.error


def test_default_and_improper_priors_have_no_evidence(fits):
    partly = bc.fit(DATA, W, {"shape": bc.Gamma(4, 2)}, **QUIET)
    with pytest.raises(bc.EstimationError, match=r"under default priors.*priors on scale, with"):
        partly.log_evidence()
    with pytest.raises(bc.EstimationError, match=r"under improper priors.*priors on shape, with"):
        bc.fit(DATA, W, STATED | {"shape": bc.Gamma(0, 0)}, **QUIET).log_evidence()
    with pytest.raises(bc.EstimationError, match="partly: The evidence has no meaning"):
        bc.average(fits | {"partly": partly}, "evidence")
    assert np.isnan(bc.compare_models(fits | {"partly": partly}).loc["partly", "bayes_factor"])
    assert "bayes_factor" not in bc.compare_models({"one": partly, "other": fits["weibull"]})


def test_an_average_s_interval_is_that_of_the_mixed_draws(fits):
    both = bc.average(fits, {"weibull": 3, "lognormal": 1})
    assert both.weights == {"weibull": 0.75, "lognormal": 0.25}
    lives = [
        fit.family.at(**{x: fit.idata.posterior[x].to_numpy() for x in STATED}).quantile(1e-4)
        for fit in fits.values()
    ]
    row = both.quantile(1e-4).iloc[0]
    for end, share in (("lower", 0.025), ("estimate", 0.5), ("upper", 0.975)):
        below = np.dot([0.75, 0.25], [np.mean(x <= row[end]) for x in lives])
        assert abs(below - share) < 4 * np.sqrt(share * (1 - share) / 8000)
    assert both.interval().index.tolist() == [f"{x}.{name}" for x in fits for name in STATED]
    alone = bc.average(fits, {"weibull": 0, "lognormal": 1})
    pd.testing.assert_frame_equal(alone.hazard(3), fits["lognormal"].hazard(3))


def test_stacking_maximizes_the_score_of_the_mixture():
    data = bc.Complete(150).simulate(bc.GammaLife().at(shape=3, scale=1), 1)
    fits = [bc.fit(data, family, **QUIET) for family in (W, bc.LogNormal())]
    one, other = (np.exp(fit.loo().pointwise["elpd"].to_numpy()) for fit in fits)
    grid = np.linspace(0, 1, 1001)
    best = grid[np.log(np.outer(grid, one) + np.outer(1 - grid, other)).sum(axis=1).argmax()]
    assert 0.05 < best < 0.95
    assert bc.average(fits, "stacking").weights["Weibull"] == pytest.approx(best, abs=1e-3)


@pytest.mark.filterwarnings("ignore:.*The LOO estimate is unreliable")
def test_default_weights_keep_a_law_that_the_data_cannot_rule_out():
    data = bc.TypeI(40, 550).simulate(W.at(shape=2, scale=1000), 1)
    fits = [bc.fit(data, family, **QUIET) for family in (W, bc.LogNormal())]
    one, other = (fit.loo().pointwise for fit in fits)
    gaps = np.repeat(one["elpd"] - other["elpd"], one["count"])
    error = stats.norm(gaps.sum(), np.sqrt(40 * gaps.var(ddof=0)))
    weight = bc.average(fits).weights["Weibull"]
    assert weight == pytest.approx(error.expect(special.expit), abs=4 * 0.5 / np.sqrt(20_000))
    assert 0.1 < weight < 0.9
    assert max(bc.average(fits, "stacking").weights.values()) > 0.99


def test_default_weights_drop_a_law_that_the_data_rule_out():
    data = bc.Complete(150).simulate(W.at(shape=4, scale=1), 1)
    fits = [bc.fit(data, family, **QUIET) for family in (W, bc.Exponential())]
    assert bc.average(fits).weights["Weibull"] > 0.9999


def test_an_average_s_loo_is_that_of_the_mixture(fits):
    both = bc.average(fits, {"weibull": 3, "lognormal": 1})
    one, other = (np.exp(fit.loo().pointwise["elpd"].to_numpy()) for fit in fits.values())
    loo = both.loo()
    assert loo.pointwise["elpd"].to_numpy() == close(np.log(0.75 * one + 0.25 * other), 1e-9)
    assert bc.compare_models(fits | {"both": both}).loc["both", "elpd"] == close(loo.elpd, 1e-9)
    alone = bc.average(fits, {"weibull": 0, "lognormal": 1}).loo()
    assert [alone.elpd, alone.p_loo] == close([(x := fits["lognormal"].loo()).elpd, x.p_loo], 1e-9)


def test_an_average_has_the_views_of_its_fits():
    model = bc.Modes(bc.Regression(bc.Exponential(), scale="x"))
    params = {"scale:Intercept": 2, "scale:x": -0.5}
    truth = model.at(**{f"{mode}.{name}": x for mode in "ab" for name, x in params.items()})
    data = bc.Legs([(bc.TypeI(40, 2), {"x": x}) for x in (1, 2)]).simulate(truth, 1)
    fits = {
        "by x": bc.fit(data, model, **QUIET),
        "pooled": bc.fit(data, bc.Modes(bc.Exponential()), **QUIET),
    }
    both = bc.average(fits, {"by x": 1, "pooled": 0})
    assert both.loo().elpd == close(fits["by x"].loo().elpd, 1e-9)
    # With every cause known, the likelihood is the product of the modes' own.
    assert sum(both.mode(x).loo().elpd for x in "ab") == pytest.approx(both.loo().elpd, abs=0.2)
    for narrowed in (lambda x: x.given(x=2), lambda x: x.mode("a").given(x=2)):
        ours, theirs = narrowed(both), narrowed(fits["by x"])
        pd.testing.assert_frame_equal(ours.quantile(0.1), theirs.quantile(0.1), rtol=1e-6)
        assert np.abs(ours.forecast(1) - theirs.forecast(1)).max(axis=None) <= 1


def test_an_average_passes_on_the_warning_of_a_default_prior():
    data = bc.TypeI(30, 10).observe([3, 8])
    with pytest.warns(bc.InferenceWarning):
        fits = {"w": bc.fit(data, bc.LimitedFailure(W), **QUIET)}
    with pytest.warns(bc.InferenceWarning, match="w: The data do not identify the fraction"):
        one = bc.average(fits, {"w": 1})
    with pytest.warns(bc.InferenceWarning, match=r"default priors? on w\."):
        one.reliability(1000)


def test_fits_of_different_data_and_bad_weights_are_refused(fits, tmp_path):
    other = bc.fit(bc.datasets.load("flood"), W, **QUIET)
    with pytest.raises(bc.DataError, match=r"different data.*cannot be averaged"):
        bc.average(fits | {"flood": other})
    for weights in ({"weibull": 1}, {"weibull": -1, "lognormal": 2}, {"gamma": 1}, "aic"):
        with pytest.raises(bc.DataError, match=r"weights|label"):
            bc.average(fits, weights)


def test_an_update_is_a_fit_of_all_the_data_under_the_same_priors():
    first = bc.fit(DATA, W, **QUIET)
    more = bc.TypeI(30, 8).simulate(W.at(shape=2, scale=10), 2)
    whole = bc.fit(bc.concat([DATA, more]), W, first.priors, random_seed=5, progressbar=False)
    updated = first.update(more, random_seed=5)
    assert_same_answers(updated, whole)
    assert (first.data, updated.priors) == (DATA, first.priors)


def test_units_that_go_on_are_counted_once():
    first = bc.fit(bc.TypeI(50, 100).observe([31, 55, 70, 96]), W.fix(shape=2), **QUIET)
    later = bc.LifeData([112, 140, 150], [112, 140, np.inf], [1, 1, 40], left_truncation=100)
    frame = first.update(later).data.to_frame().sort_values("lower")
    assert frame["lower"].tolist() == [31, 55, 70, 96, 100, 112, 140, 150]
    assert frame["count"].tolist() == [1, 1, 1, 1, 4, 1, 1, 40]
    assert "left_truncation" not in frame


def test_an_update_takes_new_lots_but_no_new_baseline_and_no_repeats(fit):
    data = simulated(6, bc.TypeII(8, 5), 1)
    lots = bc.fit(data, MODEL, PRIORS, **QUIET)
    assert len(lots.update(bc.Complete(2).observe([50, 90]).assign(lot=9)).rank("lot")) == 7
    designs = bc.concat([DATA.assign(design="b"), DATA.assign(design="c")])
    by_design = bc.fit(designs, bc.Regression(W, scale="design"), **QUIET)
    with pytest.raises(bc.DataError, match="change the baseline"):
        by_design.update(bc.Complete(2).observe([5, 9]).assign(design="a"))
    with pytest.raises(bc.DataError, match="count twice"):
        fit.update(DATA)


def known(formula, **values):
    noise = 1e-9 * np.random.default_rng(0).normal(size=(4, 1000))
    draws = {name: x + noise for name, x in ({"shape": 1, "scale:Intercept": 4} | values).items()}
    return bc.from_draws(bc.Regression(bc.Weibull(), scale=formula), draws)


def log_scale(result, **conditions):
    return round(np.log(result.given(conditions).params["scale"]), 6)


def test_with_no_data_a_level_may_be_spelled_otherwise_but_not_be_unknown():
    result = known("design", **{"scale:design[T.old]": 1})
    assert [log_scale(result, design=x) for x in ("old", "Old", "old ")] == [5, 5, 5]
    for level in ("odl", "new", 3):
        with pytest.raises(bc.DataError, match=rf"is '{level}'.*ask for '\(baseline\)'"):
            result.given(design=level)
    assert log_scale(result, design="(baseline)") == 4


@pytest.mark.parametrize(("stated", "asked"), [("'new'", "NEW"), ("1.5", 1.5), ("'85 °C'", 85)])
def test_a_baseline_that_the_formula_names_is_the_only_one(stated, asked):
    factor = f"C(x, Treatment({stated}))"
    result = known(factor, **{f"scale:{factor}[T.2]": 1})
    assert [log_scale(result, x=x) for x in (asked, 2)] == [4, 5]
    with pytest.raises(bc.DataError, match="a level that the model does not have"):
        result.given(x="typo")


@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
def test_a_default_guessed_from_no_failures_does_not_outlive_an_update():
    law, none = W.fix(shape=2), bc.TypeI(50, 100).observe([])
    more = bc.TypeII(20, 10).simulate(W.at(shape=2, scale=20_000), 1)
    updated = bc.fit(none, law, **QUIET).update(more)
    # Under a prior that is flat in its logarithm, 1 / scale² is gamma.
    exact = stats.gamma(10, scale=1 / (updated.data.count @ updated.data.lower**2))
    error = 0.5 / np.sqrt(updated.diagnostics.ess_bulk["scale"])
    assert exact.cdf(updated.params["scale"] ** -2) == pytest.approx(0.5, abs=4 * error)
    stated = {"scale": bc.Gamma(1, 0.004)}
    assert bc.fit(none, law, stated, **QUIET).update(more).priors == stated
