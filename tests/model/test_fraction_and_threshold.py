import json
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import bayescens as bc
from bayescens.classical.estimators.with_options import Estimator
from bayescens.data.batch import Batch
from bayescens.search.solution import Status
from tests.cli.test_commands import run, strict
from tests.laws import COSTLY_ARE_SLOW, TABLE, law, scipy_twin
from tests.means import means_of
from tests.reference import close

LIMITED = bc.LimitedFailure(bc.Weibull())
SHIFTED = bc.Threshold(bc.Weibull())
WEAK = bc.TypeI(300, 8).simulate(LIMITED.at(fraction=0.2, shape=1.7, scale=3), 1)
LATE = bc.TypeII(60, 50).simulate(SHIFTED.at(threshold=20, shape=2, scale=8), 1)
WEAK_BY_LOAD = bc.Regression(LIMITED, scale="log(v)").at(
    fraction=0.05, shape=2, **{"scale:Intercept": 8, "scale:log(v)": -2}
)
STORED = Path(__file__).parents[1] / "stored/fits-format-2"
TIMES = np.array([0.9, 2.0, 3.0, 6.0])

pytestmark = pytest.mark.filterwarnings("ignore:.*runs short:bayescens.InferenceWarning")


def loglik(data, fraction=1, threshold=0, shape=1, scale=1):
    twin = stats.weibull_min(shape, threshold, scale)
    chance = np.where(
        data.lower == data.upper,
        fraction * twin.pdf(data.lower),
        1 - fraction * twin.cdf(data.lower),
    )
    with np.errstate(divide="ignore"):
        return np.log(chance) @ data.count


def highest(data, start, **held):
    def loss(x):
        return np.nan_to_num(
            -loglik(data, **dict(zip(start, x, strict=True)), **held), nan=1e9, posinf=1e9
        )

    return optimize.minimize(
        loss, list(start.values()), method="Nelder-Mead", tol=1e-10, options={"maxiter": 5000}
    )


@pytest.mark.parametrize("name", COSTLY_ARE_SLOW)
def test_the_laws_are_scipys_and_at_their_ends_the_plain_family(name):
    family, params, twin = getattr(bc, name)(), TABLE[name][0], scipy_twin(name)
    weak = bc.LimitedFailure(family).at(fraction=0.4, **params)
    assert weak.sf([*TIMES, np.inf]) == close(1 - 0.4 * twin.cdf([*TIMES, np.inf]), 1e-10)
    assert weak.pdf(TIMES) == close(0.4 * twin.pdf(TIMES), 1e-10)
    assert [*weak.quantile([0.1, 0.5]), weak.mean()] == close(
        [twin.ppf(0.25), np.inf, np.inf], 1e-8
    )
    late = bc.Threshold(family).at(threshold=1, **params)
    assert np.array([late.cdf(TIMES), late.pdf(TIMES)]) == close(
        np.array([twin.cdf(TIMES - 1), twin.pdf(TIMES - 1)]), 1e-10
    )
    assert [late.quantile(0.1), late.mean()] == close([1 + twin.ppf(0.1), 1 + twin.mean()], 1e-7)
    for same in (
        bc.LimitedFailure(family).at(fraction=1, **params),
        bc.Threshold(family).at(threshold=0, **params),
    ):
        assert [*same.logsf(TIMES), same.quantile(0.9), same.mean()] == close(
            [*law(name).logsf(TIMES), twin.ppf(0.9), twin.mean()], 1e-7
        )


def test_a_fraction_of_1_and_a_threshold_of_0_fit_as_the_plain_family():
    plain = bc.estimate(LATE, bc.Weibull())
    for model in (LIMITED.fix(fraction=1), SHIFTED.fix(threshold=0)):
        assert bc.estimate(LATE, model).interval().equals(plain.interval())


@pytest.mark.parametrize(
    ("data", "model", "start"),
    [
        (WEAK, LIMITED, {"fraction": 0.2, "shape": 1.7, "scale": 3}),
        (LATE, SHIFTED, {"threshold": 18, "shape": 2, "scale": 8}),
    ],
    ids=["fraction", "threshold"],
)
def test_the_mle_and_its_profile_are_scipys(data, model, start):
    mle = bc.estimate(data, model)
    best = highest(data, start)
    assert [*mle.params.values(), mle.loglik] == close([*best.x, -best.fun], 1e-6)
    own, *others = start
    for end in mle.interval(method="profile").loc[own].iloc[1:]:
        held = highest(data, {name: mle.params[name] for name in others}, **{own: end})
        assert 2 * (mle.loglik + held.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=2e-3)
    known = bc.estimate(data, model.fix(**{own: mle.params[own]}))
    assert list(known.params.values()) == close(best.x[1:])


def test_beyond_the_fraction_a_quantile_is_infinite_and_so_is_the_mean():
    for result in (bc.estimate(WEAK, LIMITED), bc.fit(WEAK, LIMITED, random_seed=1)):
        assert result.quantile(0.6).iloc[0].tolist() == [np.inf] * 3
        assert result.reliability(1e9)["estimate"].item() == close(
            1 - result.interval()["estimate"].iloc[0]
        )
    assert result.mean_life()["lower"].item() == np.inf


@pytest.mark.parametrize("method", ["log", "wald"])
def test_an_estimate_at_the_end_of_its_range_gets_the_profile_interval(method):
    weak, late = bc.estimate(WEAK, LIMITED), bc.estimate(LATE, SHIFTED)
    for ask, at in (
        (weak.quantile, 1.05 * weak.params["fraction"]),
        (late.reliability, 0.999 * late.params["threshold"]),
    ):
        with pytest.warns(bc.InferenceWarning, match="no standard error"):
            table = ask(at, method=method)
        assert table.equals(ask(at, method="profile"))
        assert table["lower"].item() < table["estimate"].item()
    assert weak.quantile(0.6, method=method).iloc[0].tolist() == [np.inf] * 3
    with pytest.warns(bc.InferenceWarning, match="mean life is infinite"):
        assert weak.mean_life(method=method).iloc[0].tolist() == [np.inf] * 3


def test_a_strength_may_have_a_limited_fraction_but_a_stress_may_not():
    strength = bc.estimate(WEAK, LIMITED)
    loads = bc.Complete(40).simulate(bc.Weibull().at(shape=1, scale=4), 1)
    stress = bc.estimate(loads, bc.Weibull())
    fraction, shape, scale = strength.params.values()
    load = stats.weibull_min(stress.params["shape"], scale=stress.params["scale"])
    breaks = fraction * load.expect(stats.weibull_min(shape, scale=scale).cdf)
    found = bc.stress_strength(stress, strength, method="log")
    assert found["estimate"].item() == pytest.approx(1 - breaks, rel=1e-6)
    with pytest.raises(bc.DataError, match="can be infinite"):
        bc.stress_strength(strength, strength)


def test_where_all_weak_units_have_failed_the_fractions_posterior_is_a_beta_law():
    data = bc.TypeI(40, 1e4).observe([1, 2, 2.5, 3, 4, 5.5])
    fit = bc.fit(data, LIMITED, {"fraction": bc.Beta(2, 3), "shape": bc.Gamma(8, 4)}, random_seed=1)
    assert means_of(fit)["fraction"] == pytest.approx(
        8 / 45, abs=4 * fit.summary().loc["fraction", "mcse_mean"]
    )


def test_a_test_that_ended_too_early_leaves_the_fraction_open_and_says_so():
    data = bc.TypeI(300, 2).simulate(LIMITED.at(fraction=0.3, shape=1.7, scale=3), 3)
    with pytest.warns(bc.InferenceWarning, match="do not identify the fraction"):
        mle = bc.estimate(data, LIMITED)
    assert mle.interval(method="profile").loc["fraction", "upper"] == 1
    with pytest.warns(bc.InferenceWarning, match="do not identify the fraction"):
        assert bc.fit(data, LIMITED, random_seed=1).diagnostics.status == "converged"


@pytest.mark.simulation
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
def test_chains_along_the_ridge_of_an_open_fraction_converge_for_nearly_every_seed():
    data = bc.TypeI(300, 2).simulate(LIMITED.at(fraction=0.3, shape=1.7, scale=3), 3)
    fits = [bc.fit(data, LIMITED, random_seed=seed) for seed in range(16)]
    # At a rate of 97%, four or more fail once in a thousand times.
    assert sum(fit.diagnostics.status != "converged" for fit in fits) < 4


def test_with_no_survivors_the_fraction_is_at_its_boundary():
    flood = bc.datasets.load("flood")
    with pytest.warns(bc.InferenceWarning) as caught:
        mle = bc.estimate(flood, LIMITED)
    assert "fraction goes to 1" in str(caught[0].message)
    assert mle.distribution.params == close(bc.estimate(flood, bc.Weibull()).params)
    assert mle.interval(method="profile").loc["fraction", "lower"] == close(
        np.exp(-stats.chi2.ppf(0.95, 1) / 40), 1e-4
    )


def test_a_test_that_waits_for_failures_is_replayed_to_an_end_or_refused():
    fit = bc.fit(
        bc.TypeII(300, WEAK.n_failures).observe(WEAK.failure_times),
        LIMITED,
        {"fraction": bc.Beta(20, 80)},
        random_seed=1,
    )
    replays = fit.replicate(40)
    assert {own.n_units for own in replays} == {300}
    assert min(own.n_failures for own in replays) < WEAK.n_failures
    with pytest.raises(bc.DataError, match="never end"):
        bc.Complete(50).simulate(LIMITED.at(fraction=0.2, shape=1, scale=1), 1)


def test_with_no_interior_maximum_the_error_points_to_spacings_and_the_posterior():
    data = bc.Complete(40).simulate(SHIFTED.at(threshold=20, shape=0.6, scale=8), 1)
    with pytest.raises(bc.EstimationError, match=r'no interior maximum.*"mps".*bc\.fit'):
        bc.estimate(data, SHIFTED)
    times = data.failure_times

    def loss(x):
        twin = stats.weibull_min(x[1], times[0] - np.exp(x[0]), x[2])
        return -np.log(np.diff(twin.cdf([0, *times, np.inf]))).sum()

    gap, *others = optimize.minimize(loss, [-3, 0.6, 8], method="Nelder-Mead", tol=1e-10).x
    assert list(bc.estimate(data, SHIFTED, "mps").params.values()) == close(
        [times[0] - np.exp(gap), *others]
    )

    priors = {"shape": bc.Gamma(2, 2), "scale": bc.Gamma(2, 0.2), "threshold": bc.Gamma(4, 0.2)}
    fit = bc.fit(data, SHIFTED, priors, random_seed=1)
    axes = np.meshgrid(np.linspace(-30, 0, 90), np.linspace(0.3, 1.1, 40), np.linspace(2, 25, 40))
    log_gap, shape, scale = (x[..., None] for x in axes)
    density = stats.weibull_min.logpdf(times - times[0] + np.exp(log_gap), shape, scale=scale).sum(
        axis=-1, keepdims=True
    )
    density += log_gap + stats.gamma.logpdf(0.2 * (times[0] - np.exp(log_gap)), 4)
    density += stats.gamma.logpdf(2 * shape, 2) + stats.gamma.logpdf(0.2 * scale, 2)
    weights = np.exp(density - density.max())
    expected = [np.average(x, weights=weights) for x in (times[0] - np.exp(log_gap), shape, scale)]
    summary = fit.summary()
    assert (abs(summary["mean"] - expected) < 4 * summary["mcse_mean"]).all()


def test_the_threshold_never_passes_the_first_failure_and_ignores_the_unit():
    small = bc.Complete(14).simulate(SHIFTED.at(threshold=20, shape=2.5, scale=8), 2)
    tables = [
        bc.estimate(bc.Complete(14).observe(unit * small.failure_times), SHIFTED).interval(
            method="profile"
        )
        for unit in (1, 1e6)
    ]
    assert tables[0].loc["threshold", "upper"] <= small.failure_times[0]
    assert tables[1].to_numpy() == close(tables[0].to_numpy() * [[1e6], [1], [1e6]], 1e-3)


def test_they_combine_with_each_other_and_with_regression():
    model = bc.LimitedFailure(bc.Threshold(bc.Regression(bc.Weibull(), scale="x")))
    params = {"fraction": 0.5, "threshold": 5, "shape": 2.2, "scale:Intercept": 2, "scale:x": -0.6}
    data = bc.Legs([(bc.TypeI(150, 25), {"x": x}) for x in (0, 1)]).simulate(model.at(**params), 1)
    x = data.covariates["x"].to_numpy()

    def loss(v):
        return np.nan_to_num(-loglik(data, *v[:3], np.exp(v[3] + v[4] * x)), nan=1e9, posinf=1e9)

    best = optimize.minimize(
        loss, list(params.values()), method="Nelder-Mead", tol=1e-10, options={"maxiter": 9000}
    )
    mle = bc.estimate(data, model)
    assert [*mle.params.values(), mle.loglik] == close([*best.x, -best.fun])
    for end in mle.interval(method="profile").loc["scale:x"].iloc[1:]:
        held = optimize.minimize(
            lambda v, end=end: loss([*v, end]), best.x[:4], method="Nelder-Mead", tol=1e-9
        )
        assert 2 * (mle.loglik + held.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=2e-3)
    fit = bc.fit(data, model, random_seed=1)
    assert (abs(fit.summary()["mean"] - best.x) < fit.summary()["sd"]).all()


def test_a_weak_mode_beside_a_wearing_one_is_two_separate_fits():
    model = bc.Modes({"infant": LIMITED, "wear": bc.Weibull()})
    params = {
        "infant.fraction": 0.2,
        "infant.shape": 1,
        "infant.scale": 0.3,
        "wear.shape": 4,
        "wear.scale": 5,
    }
    data = bc.TypeI(200, 5).simulate(model.at(**params), 1)
    mle = bc.estimate(data, model)
    infant = bc.estimate(
        bc.LifeData.from_events(data.lower, data.mode == "infant", data.count), LIMITED
    )
    assert mle.mode("infant").params == close(infant.params)
    assert mle.mode_probability(method="log")["estimate"].sum() == close(1, 1e-7)


@pytest.mark.parametrize(
    ("wrap", "own"), [(bc.LimitedFailure, {"fraction": 0.5}), (bc.Threshold, {"threshold": 2})]
)
def test_modes_can_share_a_fraction_or_a_threshold(wrap, own):
    model = wrap(bc.Modes(bc.Weibull().fix(shape=2)))
    data = bc.TypeI(200, 30).simulate(model.at(**own, **{"a.scale": 3, "b.scale": 6}), 1)
    mle = bc.estimate(data, model)
    share = data.count[data.mode == "a"].sum() / data.n_failures
    # With one shape the causes are independent of the times, which are Weibull again.
    whole = bc.estimate(data, wrap(bc.Weibull().fix(shape=2)))
    assert mle.distribution.sf(TIMES) == close(whole.distribution.sf(TIMES))
    expected = np.array([share, 1 - share]) * whole.distribution.cdf(4)
    assert mle.mode_probability(4, method="log")["estimate"].tolist() == close(expected)


def test_a_study_counts_the_samples_with_no_interior_maximum():
    study = bc.run_study(
        SHIFTED.at(threshold=20, shape=1.3, scale=8),
        bc.Complete(15),
        ["mle", "mps"],
        30,
        random_seed=1,
    )
    used = study.table().query("parameter == 'threshold'").set_index("method")["used"]
    assert used["mle"] < used["mps"] == 30
    assert "off range" in study.failures()["cause"].tolist()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: LIMITED.at(fraction=1.2, shape=1, scale=1), "at most 1"),
        (lambda: SHIFTED.fix(threshold=-1), "positive"),
        (lambda: bc.estimate(LATE, SHIFTED.fix(threshold=25)), "fixed at 25, but a unit had"),
        (lambda: bc.fit(LATE, bc.LimitedFailure(SHIFTED).fix(threshold=25)), "fixed at 25"),
        (
            lambda: bc.plan_accelerated_test(WEAK_BY_LOAD, {"v": 1}, {"v": 6}, 600, 400),
            "smaller quantile",
        ),
        (lambda: bc.LimitedFailure(LIMITED), "only once"),
        (lambda: bc.Regression(SHIFTED, threshold="x"), "cannot follow a formula"),
        (lambda: bc.fit(WEAK, LIMITED, {"fraction": bc.Gamma(1, 1)}), "bc.Beta"),
    ],
)
def test_bad_values_are_refused(make, message):
    with pytest.raises(bc.DataError, match=message):
        make()


@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
def test_the_stored_sample_of_format_2_opens_whole():
    expected = json.loads((STORED / "expected.json").read_text())["modes"]
    fit = bc.load(STORED / "modes.nc")
    assert means_of(fit) == close(expected["params"], 1e-10)
    assert fit.priors["infant.fraction"] == bc.Beta(2, 8)
    assert fit.quantile(0.1).iloc[0].tolist() == close(expected["B10"], 1e-9)


def test_compare_ranks_them_beside_the_plain_law_and_fit_reports_them(tmp_path):
    WEAK.to_frame().to_csv(tmp_path / "weak.csv", index=False)
    options = [tmp_path / "weak.csv", "--family", "weibull", "--limited-failure", "--seed", 1]
    found = strict(run("compare", *options, "--threshold", "--json").stdout)
    assert found["families"][0]["family"] == "weibull, limited failure"
    assert len(found["families"]) == 3
    found = strict(
        run(
            "fit", *options, "--prior", "fraction=1,1", "--report", tmp_path / "r.html", "--json"
        ).stdout
    )
    assert found["methods"]["mle"]["params"] == close(bc.estimate(WEAK, LIMITED).params)
    assert "<td>median life</td><td>inf</td>" in (tmp_path / "r.html").read_text()


@pytest.mark.slow
def test_the_command_line_fits_modes(tmp_path):
    path = Path(__file__).parents[2] / "examples/data/returns.csv"
    output = run(
        "fit",
        path,
        "--family",
        "weibull",
        "--mode",
        "cause",
        "--seed",
        1,
        "--report",
        tmp_path / "r.html",
    ).stdout
    for text in ("B10 life, wear alone", "chance that surge is the cause"):
        assert text in output
        assert text in (tmp_path / "r.html").read_text()
    assert "wear.shape" in output
    assert "shape, wear" in (tmp_path / "r.html").read_text()


@pytest.mark.simulation
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
def test_the_default_lower_bound_of_a_threshold_holds_in_many_tests_where_the_profile_fails():
    model = bc.Threshold(bc.Weibull())
    truth = model.at(threshold=2, shape=2, scale=1)
    rng = np.random.default_rng(1)
    holds = []
    while len(holds) < 15:
        data = bc.Complete(30).simulate(truth, rng)
        if Estimator().solve(model, Batch.from_data(data)).status[0] == Status.OFF_RANGE:
            with pytest.raises(bc.EstimationError, match="no interior maximum"):
                bc.estimate(data, model)
            continue
        mle = bc.estimate(data, model)
        if mle.interval(method="profile").loc["threshold", "lower"] > 2:
            holds.append(mle.interval().loc["threshold", "lower"] <= 2)
    # The profile fails in 8% of tests. To fail in 4%, the default must hold in half of those.
    assert sum(holds) >= stats.binom.ppf(0.004, 15, 0.5)
