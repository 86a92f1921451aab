"""Random lots: the marginal likelihood, views, ranks, and the places where they meet the rest."""

import io
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, special, stats

import bayescens as bc
from bayescens.bayes.fit import quiet_fit
from bayescens.model.binding import as_model
from benchmarks.calibration import Run, rank_p_values
from benchmarks.coverage_questions import b10_of_a_new_lot
from benchmarks.lots import MODEL, PRIORS, SCALE, SHAPE, SPREAD, simulated
from tests.laws import scipy_loglik
from tests.means import means_of
from tests.reference import close

W = bc.Weibull()
DATA = simulated(8, bc.TypeII(10, 7), 3, spread=0.5)
SUPPLIED = bc.Regression(W, scale="log(volts) + supplier + (1 | lot)")
TRUTH = {
    "shape": 2.0,
    "scale:Intercept": 9.0,
    "scale:log(volts)": -1.5,
    "scale:supplier[T.B]": -0.5,
    SPREAD: 0.3,
}
LEGS = bc.Legs(
    [
        (bc.TypeII(10, 7), {"lot": f"L{j}", "supplier": "AB"[j % 2], "volts": volts})
        for j in range(8)
        for volts in (10, 20)
    ]
)


@pytest.fixture(scope="module")
def fit():
    return bc.fit(DATA, MODEL, PRIORS, random_seed=1, progressbar=False)


@pytest.fixture(scope="module")
def supplied():
    data = LEGS.simulate(SUPPLIED.at(**TRUTH), 1)
    return bc.fit(data, SUPPLIED, random_seed=1, progressbar=False)


def lots_of(data):
    frame = data.to_frame()
    columns = [x for x in ("left_truncation", "right_truncation") if x in frame]
    return [
        bc.LifeData(x["lower"], x["upper"], x["count"], **{name: x[name] for name in columns})
        for _, x in frame.groupby("lot")
    ]


def integrated(data, family, shape, intercept, spread):
    def of_lot(rows):
        def density(z):
            params = {"shape": shape, "scale": np.exp(intercept + spread * z)}
            return np.exp(scipy_loglik(family, params, rows)) * stats.norm.pdf(z)

        return np.log(integrate.fixed_quad(np.vectorize(density), -6, 6, n=70)[0])

    return sum(map(of_lot, lots_of(data)))


@pytest.mark.parametrize(
    ("family", "scheme"),
    [
        ("Weibull", bc.TypeI(3, 70)),
        ("LogNormal", bc.ProgressiveInterval(8, [50, 100, 150], [1, 1])),
        ("InverseWeibull", bc.ProgressiveFirstFailure("2, 0, 1", 2)),
    ],
)
def test_the_likelihood_is_the_integral_over_each_lot_s_effect(family, scheme):
    data = simulated(7, scheme, 5, spread=0.7)
    mle = bc.estimate(data, bc.Regression(getattr(bc, family)(), scale="(1 | lot)"))
    assert mle.loglik == pytest.approx(integrated(data, family, *mle.params.values()), abs=1e-5)


def test_with_normal_logs_the_mle_is_that_of_the_analysis_of_variance():
    data = simulated(6, bc.Complete(5), 2, spread=0.8)
    logs = np.log(data.lower).reshape(6, 5)
    within = logs.var(axis=1, ddof=1).mean()
    mle = bc.estimate(data, bc.Regression(bc.LogNormal(), scale="(1 | lot)"))
    between = logs.mean(axis=1).var() - within / 5
    assert list(mle.params.values()) == close([within**-0.5, logs.mean(), between**0.5])
    shrunk = (logs.mean(axis=1) - logs.mean()) * between / (between + within / 5)
    assert mle.group_effects("lot")["estimate"].tolist() == pytest.approx(shrunk, abs=2e-3)


def test_the_profile_of_the_spread_ends_where_that_of_the_closed_form_does():
    data = simulated(6, bc.Complete(5), 2, spread=0.8)
    logs = np.log(data.lower).reshape(6, 5)
    mle = bc.estimate(data, bc.Regression(bc.LogNormal(), scale="(1 | lot)"))

    def profile(spread):
        def loss(error):
            law = stats.multivariate_normal(cov=np.eye(5) * error**2 + spread**2)
            return logs.sum() - law.logpdf(logs - logs.mean()).sum()

        return -optimize.minimize_scalar(loss, bounds=(0.05, 3)).fun

    ends = mle.interval(method="profile").loc[SPREAD, ["lower", "upper"]]
    drops = [2 * (mle.loglik - profile(end)) for end in ends]
    assert drops == close([stats.chi2.ppf(0.95, 1)] * 2, 1e-3)


@pytest.mark.slow
def test_litters_of_rats_give_the_marginal_fit_of_an_independent_program():
    if not shutil.which("Rscript"):
        pytest.skip("the data come with R's survival package")
    table = subprocess.check_output(["Rscript", "-e", "write.csv(survival::rats)"], text=True)
    rats = pd.read_csv(io.StringIO(table))
    data = bc.LifeData.from_events(rats["time"], rats["status"])
    data = data.assign(rx=rats["rx"], litter=rats["litter"])
    mle = bc.estimate(data, bc.Regression(W, scale="rx + (1 | litter)"))
    assert list(mle.params.values()) == close([4.009243, 5.271955, -0.187148, 0.334074], 1e-4)
    assert mle.loglik == pytest.approx(-279.356393, abs=1e-5)


def test_lots_that_do_not_differ_give_a_boundary_that_is_said():
    one = bc.TypeII(10, 6).observe([20, 35, 50, 62, 80, 95])
    data = bc.concat(one.assign(lot=j) for j in range(6))
    with pytest.warns(bc.InferenceWarning, match="boundary: scale:sd.lot. is 0"):
        mle = bc.estimate(data, MODEL)
    pooled = bc.estimate(data, W)
    assert (mle.status, mle.params[SPREAD]) == ("boundary", 0)
    assert mle.loglik == pytest.approx(pooled.loglik, abs=1e-6)
    spread = mle.interval().loc[SPREAD]
    assert spread["lower"] == 0 < spread["upper"] < 1
    life = mle.new_group("lot").quantile(0.1).iloc[0]
    assert life["estimate"] == close(pooled.distribution.quantile(0.1))
    assert life["lower"] < pooled.quantile(0.1)["lower"].item()
    assert bc.likelihood_ratio_tests(data, MODEL).loc["lots", "p_value"] == pytest.approx(1, 1e-2)


def test_the_posterior_and_the_evidence_are_those_of_a_grid():
    data = simulated(6, bc.Complete(5), 2, spread=0.8)
    logs = np.log(data.lower).reshape(6, 5)
    model = bc.Regression(bc.LogNormal(), scale="(1 | lot)")
    fit = bc.fit(data, model, PRIORS, random_seed=1, progressbar=False)
    axes = np.linspace(0.3, 4, 80), np.linspace(1, 8, 90), np.linspace(0.005, 3, 150)
    shape, mean, spread = np.meshgrid(*axes, indexing="ij", sparse=True)
    of_means = stats.norm(mean[..., None], np.hypot(spread, 1 / shape / 5**0.5)[..., None])
    density = of_means.logpdf(logs.mean(axis=1)).sum(axis=-1) - logs.sum() - 3 * np.log(5)
    density = density + 24 * np.log(shape / np.sqrt(2 * np.pi)) - 15 * logs.var(1).mean() * shape**2
    density += stats.gamma.logpdf(shape, 2, scale=2) + stats.norm.logpdf(mean, 4, 3)
    density += stats.gamma.logpdf(spread, 2, scale=0.25)
    errors = fit.summary()["mcse_mean"]
    for name, values in zip(PRIORS, (shape, mean, spread), strict=True):
        assert (
            abs(means_of(fit)[name] - (special.softmax(density) * values).sum()) < 4 * errors[name]
        )
    evidence = fit.log_evidence()
    expected = special.logsumexp(density) + np.log([x[1] - x[0] for x in axes]).sum()
    assert abs(evidence.value - expected) < 4 * evidence.error < 0.06


@pytest.mark.simulation
@pytest.mark.slow
def test_the_truth_of_a_model_with_lots_has_a_uniform_rank_among_the_draws():
    rng = np.random.default_rng(1)
    priors = {"shape": bc.Gamma(8, 4), "scale:Intercept": bc.Normal(4, 0.4), SPREAD: bc.Gamma(3, 8)}
    runs = []
    for _ in range(150):
        truth = {"shape": rng.gamma(8, 1 / 4), "scale:Intercept": rng.normal(4, 0.4)}
        truth[SPREAD] = rng.gamma(3, 1 / 8)
        effects = rng.normal(0, truth[SPREAD], 7)
        laws = [
            W.at(shape=truth["shape"], scale=np.exp(truth["scale:Intercept"] + x)) for x in effects
        ]
        data = bc.concat(bc.TypeI(6, 60).simulate(laws[j], rng).assign(lot=j) for j in range(6))
        found = quiet_fit(data, as_model(MODEL, data), priors, 500, 1, rng)
        draws = dict(
            found._sample.params, first=found._sample.points[3], new=found._sample.points[-1]
        )
        truth |= {"first": effects[0], "new": effects[-1]}
        runs.append(Run(truth, {name: x[::5] for name, x in draws.items()}))
    assert min(rank_p_values(runs).values()) > 1e-3
    narrow = [Run(x.truth, x.draws | {"new": x.draws["new"] / 1.5}) for x in runs]
    assert rank_p_values(narrow)["new"] < 1e-3


@pytest.mark.simulation
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
def test_each_end_for_a_new_lot_s_b10_life_misses_at_most_four_times_in_a_hundred():
    rng = np.random.default_rng(1)
    fits = [
        bc.fit(simulated(8, bc.TypeII(10, 7), rng), MODEL, None, 500, 2, rng, False)
        for _ in range(80)
    ]

    def misses(spread):
        truth = MODEL.at(**{"shape": SHAPE, "scale:Intercept": np.log(SCALE), SPREAD: spread})
        return np.array([b10_of_a_new_lot(fit, truth) for fit in fits])

    found = misses(0.3)
    assert (found.mean(axis=0) < 0.04 + 2 * stats.sem(found)).all()
    as_if_wider = misses(0.7)
    assert (as_if_wider.mean(axis=0) > 0.04 + 2 * stats.sem(as_if_wider)).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The default prior")
@pytest.mark.parametrize(("lots", "scheme"), [(5, bc.Complete(200)), (200, bc.TypeI(5, 47))])
def test_neither_many_failures_in_a_lot_nor_few_give_divergences(lots, scheme):
    for seed in range(3):
        fit = bc.fit(simulated(lots, scheme, seed), MODEL, random_seed=seed, progressbar=False)
        assert fit.diagnostics.status == "converged"


def test_a_lot_s_view_adds_its_effect_and_a_new_lot_s_adds_the_spread(fit):
    draws = fit.idata.posterior
    medians = draws["scale:Intercept"] + np.log(np.log(2)) / draws["shape"]
    own = np.exp(medians + draws["scale:lot"].sel(lot="3"))
    assert fit.given(lot=3).quantile(0.5)["estimate"].item() == close(float(own.median()))
    new = fit.new_group("lot").quantile(0.5).iloc[0]
    for end, share in (("lower", 0.025), ("upper", 0.975)):
        below = stats.norm.cdf(np.log(new[end]), medians, draws[SPREAD]).mean()
        assert abs(below - share) < 4 * np.sqrt(0.025 / 4000)


def test_the_chances_of_being_best_and_worst_count_the_draws(fit):
    effects = fit.idata.posterior["scale:lot"].to_numpy().reshape(-1, 8)
    table = fit.rank("lot")
    assert table["best"].tolist() == pytest.approx(np.bincount(effects.argmax(1), None, 8) / 4000)
    assert table["worst"].tolist() == pytest.approx(np.bincount(effects.argmin(1), None, 8) / 4000)
    assert fit.group_effects("lot")["estimate"].tolist() == close(np.median(effects, axis=0))


def test_a_factor_is_ranked_too_and_a_lot_with_its_own_supplier(supplied):
    draws = supplied.idata.posterior
    of_b = draws["scale:supplier[T.B]"]
    assert supplied.rank("supplier").loc["B", "worst"] == close(float((of_b < 0).mean()))
    totals = draws["scale:lot"].to_numpy() + of_b.to_numpy()[..., None] * (np.arange(8) % 2)
    worst = np.bincount(totals.argmin(axis=2).ravel(), None, 8) / 4000
    assert supplied.rank("lot", t=50)["worst"].tolist() == pytest.approx(worst)
    assert supplied.rank("lot", supplier="A").index.tolist() == ["L0", "L2", "L4", "L6"]
    own = supplied.given(lot="L1", volts=10)
    assert own.params == supplied.given(lot="L1", volts=10, supplier="B").params
    with pytest.warns(bc.InferenceWarning, match="tested at supplier = B, and not at A"):
        own.given(supplier="A")


def test_a_rank_that_depends_on_another_covariate_needs_its_value():
    lives = {("a", 1): 100, ("a", 2): 10, ("b", 1): 30, ("b", 2): 30}
    data = bc.concat(
        bc.Complete(9).simulate(W.at(shape=4, scale=x), 1).assign(design=d, load=load)
        for (d, load), x in lives.items()
    )
    mle = bc.estimate(data, bc.Regression(W, scale="design * load"))
    with pytest.raises(bc.DataError, match="depends on load"):
        mle.rank("design")
    assert [mle.rank("design", load=x)["best"].idxmax() for x in (1, 2)] == ["a", "b"]


def test_a_forecast_takes_each_unit_s_own_lot():
    scales = [30, 60, 100, 200, 400, 900]
    data = bc.concat(
        bc.TypeI(400 if scale > 300 else 40, 40)
        .simulate(W.at(shape=2, scale=scale), j)
        .assign(lot=j)
        for j, scale in enumerate(scales)
    )
    fit = bc.fit(data, MODEL, PRIORS, random_seed=1, progressbar=False)
    frame = data.to_frame().query("upper == inf")
    draws = {name: x.to_numpy() for name, x in fit.idata["posterior"].items()}
    shape = draws["shape"][..., None]
    scale = np.exp(draws["scale:Intercept"][..., None] + draws["scale:lot"])
    failing = -np.expm1((40 / scale) ** shape - (70 / scale) ** shape).mean(axis=(0, 1))
    expected = failing[frame["lot"].astype(int)] @ frame["count"]
    assert fit.forecast(30)["estimate"].item() == pytest.approx(expected)


def test_another_unit_of_time_moves_only_the_intercept():
    hours = bc.LifeData(DATA.lower * 1e4, DATA.upper * 1e4, DATA.count, covariates=DATA.covariates)
    one, other = (bc.estimate(x, MODEL).params for x in (DATA, hours))
    assert other == close(one | {"scale:Intercept": one["scale:Intercept"] + np.log(1e4)})
    one, other = (bc.fit(x, MODEL, random_seed=1, progressbar=False) for x in (DATA, hours))
    assert other.priors[SPREAD].b == close(one.priors[SPREAD].b)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The default prior", "ignore:The data do not identify")
@pytest.mark.parametrize(
    ("model", "params", "more"),
    [
        (
            bc.Regression(W, shape="(1 | lot)"),
            {"shape:Intercept": 0.7, "scale": 9, "shape:sd(lot)": 0.5},
            {},
        ),
        (
            bc.Regression(bc.LimitedFailure(W), fraction="(1 | lot)"),
            {"fraction:Intercept": 0, "shape": 2, "scale": 4, "fraction:sd(lot)": 1},
            {},
        ),
        (
            bc.Modes({"a": bc.Exponential(), "b": MODEL}),
            {"a.scale": 30, "b.shape": 3, "b.scale:Intercept": 2, "b.scale:sd(lot)": 0.4},
            {},
        ),
        (
            bc.Regression(bc.InverseWeibull("rate"), rate="(1 | lot)").fix(shape=2),
            {"rate:Intercept": -2, "rate:sd(lot)": 0.5},
            {},
        ),
        (
            bc.Regression(W, scale="x + (1 | lot)"),
            {"shape": 2, "scale:Intercept": 3, "scale:x": -0.5, SPREAD: 0.5},
            {"x": bc.Steps([0, 6], [1, 3])},
        ),
    ],
    ids=["shape", "fraction", "mode", "rate", "steps"],
)
def test_lots_work_on_any_parameter_and_in_wrapped_models(model, params, more, tmp_path):
    legs = bc.Legs([(bc.TypeI(25, 12), {"lot": j, **more}) for j in range(15)])
    data = legs.simulate(model.at(**params), 1)
    fit = bc.fit(data, model, random_seed=1, progressbar=False)
    mle = bc.estimate(data, model)
    table = fit.interval(0.999)
    for name, true in params.items():
        assert table.loc[name, "lower"] < min(true, mle.params[name])
        assert table.loc[name, "upper"] > max(true, mle.params[name])
    bc.save(fit, tmp_path / "fit.nc")
    views = [
        x.given(**dict.fromkeys(more, 2)).new_group() for x in (fit, bc.load(tmp_path / "fit.nc"))
    ]
    pd.testing.assert_frame_equal(*(view.quantile(0.05) for view in views))


@pytest.mark.slow
@pytest.mark.parametrize("formula", ["(1 | plant/lot)", "(1 | plant) + (1 | lot)"])
def test_nested_and_crossed_terms_have_the_posterior_of_the_normal_model(formula):
    rng = np.random.default_rng(1)
    plant, lot = np.repeat(np.arange(5), 16), np.tile(np.repeat(np.arange(8), 2), 5)
    inner = plant * 8 + lot if "/" in formula else lot
    logs = rng.normal(0, 0.6, 5)[plant] + rng.normal(0, 0.4, 40)[inner] + rng.normal(0, 0.5, 80)
    data = bc.LifeData(np.exp(logs), np.exp(logs)).assign(plant=plant, lot=lot)
    model = bc.Regression(bc.LogNormal(), scale=formula).fix(shape=2)
    names = model.parameters[1:]
    priors = {"scale:Intercept": bc.Normal(0, 1)} | dict.fromkeys(names, bc.Gamma(3, 6))
    fit = bc.fit(data, model, priors, random_seed=1, progressbar=False)
    grid = np.linspace(0.02, 1.7, 43)
    same = [np.equal.outer(x, x) for x in (plant, inner)]
    covariances = (
        (1 + np.eye(80) / 4 + a**2 * same[0] + b**2 * same[1]) for a in grid for b in grid
    )
    density = np.array([stats.multivariate_normal(cov=x).logpdf(logs) for x in covariances])
    prior = stats.gamma.logpdf(grid, 3, scale=1 / 6)
    density = density.reshape(43, 43) + prior + prior[:, None] - logs.sum()
    for name, values in zip(names, (grid[:, None], grid), strict=True):
        mean = (special.softmax(density) * values).sum()
        assert abs(means_of(fit)[name] - mean) < 4 * fit.summary().loc[name, "mcse_mean"]
    evidence = fit.log_evidence()
    expected = special.logsumexp(density) + 2 * np.log(grid[1] - grid[0])
    assert abs(evidence.value - expected) < 4 * evidence.error < 0.8
    assert len(fit.rank("lot")) == inner.max() + 1
    with pytest.raises(bc.EstimationError, match="one term"):
        bc.estimate(data, model)


@pytest.mark.slow
def test_pymc_samples_the_same_posterior(fit):
    options = {"sampler": "pymc", "nuts_sampler": "nutpie", "progressbar": False}
    other = bc.fit(DATA, MODEL, PRIORS, random_seed=1, **options)
    names = [*PRIORS, "scale:lot"]
    ours, theirs = (x.summary(var_names=names) for x in (fit, other))
    errors = np.hypot(ours["mcse_mean"], theirs["mcse_mean"])
    assert (abs(ours["mean"] - theirs["mean"]) < 4.5 * errors).all()


def test_a_study_draws_new_lots_for_each_replication():
    model = bc.Regression(bc.LogNormal(), scale="(1 | lot)").fix(shape=2)
    truth = model.at(**{"scale:Intercept": 1, SPREAD: 0.6})
    legs = bc.Legs([(bc.Complete(4), {"lot": j}) for j in range(6)])
    study = bc.run_study(truth, legs, ["mle"], 300, random_seed=1, progressbar=False)
    row = study.table().set_index("parameter").loc["scale:Intercept"]
    assert abs(row["mse"] - (0.6**2 + 0.25 / 4) / 6) < 4 * row["mse_se"]


def test_bad_lots_are_refused_by_name(fit):
    with pytest.raises(bc.DataError, match=r"\(1 \| lot\) needs several levels"):
        bc.fit(bc.Complete(3).observe([1, 2, 3]).assign(lot="A"), MODEL)
    with pytest.raises(bc.DataError, match="lot is '9', a level that was never seen"):
        fit.given(lot=9)
    with pytest.raises(bc.DataError, match=r"use \.new_group\('lot'\)"):
        fit.quantile(0.1)
    with pytest.raises(bc.DataError, match="A slope cannot differ at random"):
        bc.Regression(W, scale="(x | lot)")
    with pytest.raises(bc.DataError, match="batch"):
        fit.group_effects("batch")
    with pytest.raises(bc.DataError, match="Plan for one lot"):
        bc.evaluate_scheme(bc.TypeII(10, 5), fit)


def test_with_under_five_lots_the_prior_is_said_to_decide_the_spread():
    with pytest.warns(bc.InferenceWarning, match="only 3 levels of lot, the prior decides"):
        bc.fit(simulated(3, bc.Complete(10), 1), MODEL, PRIORS, random_seed=1, progressbar=False)


def test_the_plot_of_lots_shows_their_intervals_in_order(fit):
    table = fit.group_effects("lot").sort_values("estimate")
    ax = bc.plots.group_effects(fit)
    assert [x.get_text() for x in ax.get_yticklabels()] == table.index.tolist()
    ends = np.array(ax.collections[0].get_segments())[:, :, 0]
    assert ends == close(table[["lower", "upper"]].to_numpy())


@pytest.mark.slow
def test_the_report_answers_for_a_new_lot(supplied, tmp_path):
    bc.write_report(supplied, tmp_path / "lots.html", given={"volts": 10, "supplier": "B"})
    page = (tmp_path / "lots.html").read_text()
    assert "lot=(new)" in page
    assert "The effect of each lot" in page
