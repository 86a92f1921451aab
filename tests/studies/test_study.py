import csv
import io

import numpy as np
import pytest
from scipy import stats

import bayescens as bc
from bayescens.bayes import quadrature
from bayescens.bayes.posterior.density import Posterior
from bayescens.bayes.priors.joint import JointPrior
from bayescens.data.batch import Batch
from bayescens.model.binding import as_model
from bayescens.results import quantities
from bayescens.results.tails import Tails
from tests.laws import SCHEMES, law
from tests.reference import CASES, case, close, gamma_priors


def first_failure(groups, failures, where, size):
    return bc.ProgressiveFirstFailure(bc.removal_pattern(groups, failures, where), size)


@pytest.mark.parametrize(
    ("design", "rate", "shape"),
    [
        ((20, 15, "first", 1), (0.002, 0.0248), (0.233, 0.414)),
        ((50, 20, "last", 3), (0.028, 0.0135), (0.209, 0.313)),
        ((50, 30, "first", 1), (0.004, 0.0124), (0.100, 0.147)),
        ((50, 30, "last", 5), (0.019, 0.0089), (0.126, 0.162)),
    ],
)
def test_helus_bias_and_mse_as_recomputed(design, rate, shape):
    truth = bc.InverseWeibull("rate").at(shape=2.5, rate=1.5)
    table = bc.run_study(truth, first_failure(*design), "mle", 40_000, random_seed=1).table()
    for row, (bias, mse), digit in zip(
        table.itertuples(), (shape, rate), (5e-4, 5e-5), strict=True
    ):
        # Both sides have 40,000 replications, and the expected values are rounded.
        assert abs(row.bias - bias) < 4 * np.sqrt(2) * row.bias_se + 5e-4
        assert abs(row.mse - mse) < 4 * np.sqrt(2) * row.mse_se + digit


@pytest.mark.parametrize(
    ("design", "expected"),
    [
        ((20, 10, "first", 1), (0.953, 0.941, 0.941)),
        ((20, 10, "last", 3), (0.948, 0.903, 0.909)),
        ((20, 10, "last", 5), (0.946, 0.894, 0.890)),
        ((50, 30, "first", 5), (0.949, 0.938, 0.941)),
    ],
)
def test_elhags_coverage_as_recomputed(design, expected):
    truth = bc.InverseWeibull("theta").at(shape=0.5, theta=1.5)
    table = bc.run_study(
        truth, first_failure(*design), "mle", 20_000, intervals="wald", joint="wald", random_seed=1
    ).table()
    assert (
        np.abs(table["coverage"] - list(expected)) < 4 * np.sqrt(2) * table["coverage_se"] + 5e-4
    ).all()


def test_rk_as_published_beats_the_mle_only_when_started_at_the_truth():
    truth = bc.InverseWeibull("theta").at(shape=1.1077, theta=1.9737)
    methods = {start: bc.Method("rk", as_published=True, start=start) for start in ("truth", "mle")}
    with pytest.warns(bc.InferenceWarning, match="as published"):
        study = bc.run_study(
            truth, bc.Progressive("1*25, 0*50"), methods | {"plain": "mle"}, 3000, random_seed=1
        )
    table = study.table().query("parameter == 'shape'").set_index("method")
    inflate = np.sqrt(1 + 3000 / 300)  # the expected values rest on 300 replications
    assert abs(table.loc["truth", "mean"] - 1.152) < 4 * inflate * table.loc["truth", "bias_se"]
    assert (
        np.abs(table["mse"] - np.square([0.052, 0.11, 0.10])) < 4 * inflate * table["mse_se"]
    ).all()
    assert table.loc["mle", "rmse"] > table.loc["plain", "rmse"] > 1.5 * table.loc["truth", "rmse"]


@pytest.mark.slow
def test_the_table_matches_the_exponentials_closed_forms():
    priors = {"scale": bc.Gamma(0, 0)}
    study = bc.run_study(
        bc.Exponential().at(scale=2),
        bc.TypeII(20, 8),
        ["mle", "bayes"],
        8000,
        priors,
        "exact",
        random_seed=1,
    )
    mle, bayes = study.table().itertuples()
    assert abs(mle.bias) < 4 * mle.bias_se
    assert abs(mle.mse - 4 / 8) < 4 * mle.mse_se
    assert mle.bias_se == close(np.sqrt(0.5 / 8000), 0.05)
    assert abs(bayes.coverage - 0.95) < 4 * bayes.coverage_se
    raw = study.estimates.squeeze(["truth", "scheme", "parameter"])
    total = 8 * raw["estimate"].sel(estimator="mle").to_numpy()  # every method saw the same samples
    assert raw["estimate"].sel(estimator="bayes").to_numpy() == close(total / 7, 1e-3)
    assert raw["upper"].sel(estimator="bayes").to_numpy() == close(
        stats.invgamma.ppf(0.975, 8, scale=total), 2e-3
    )


@pytest.mark.parametrize("name", CASES)
def test_quadrature_gives_the_reference_posterior_means(name):
    data, family, entry = case(name)
    batch = Batch.from_data(data)
    posterior = Posterior.of(JointPrior.of(as_model(family), gamma_priors(entry)), batch)
    table, _ = quadrature.summarize(
        posterior, [quantities.parameters(family)], "squared", Tails.of(0.95)
    )
    means, sds = np.array(list(entry["posterior"]["mean_and_sd"].values())).T
    assert (np.abs(table[0, 0] - means) < 0.01 * sds).all()


@pytest.mark.parametrize("name", ["InverseWeibull", "MarshallOlkinWeibull"])
def test_quadrature_agrees_with_nuts(name):
    truth, scheme = law(name), SCHEMES[8]
    priors = {parameter: bc.Gamma(3, 3 / value) for parameter, value in truth.params.items()}
    wanted = [quantities.parameters(truth.family), quantities.quantile(0.1)]
    for seed in range(4):
        fit = bc.fit(scheme.simulate(truth, seed), truth.family, priors, 10_000, random_seed=1)
        posterior = Posterior.of(fit._sample.prior, fit._sample.batch)
        means, *ends = quadrature.summarize(posterior, wanted, "squared", Tails.of(0.95))[0][:, 0]
        draws, ess = (
            np.hstack([fit._sample.values(q) for q in wanted]),
            min(fit.diagnostics.ess_tail.values()),
        )
        assert (np.abs(means - draws.mean(axis=0)) < 4 * draws.std(axis=0) / ess**0.5).all()
        for end, level in zip(ends, (0.025, 0.975), strict=True):
            assert (draws < end).mean(axis=0) == pytest.approx(level, abs=4 * np.sqrt(0.0244 / ess))


def test_a_study_can_really_sample():
    raw = bc.run_study(law("Weibull"), SCHEMES[2], ["bayes", "nuts"], 5, random_seed=1).estimates
    sd = (raw["upper"] - raw["lower"]).sel(estimator="bayes") / 4
    gap = (
        np.abs(raw["estimate"].sel(estimator="bayes") - raw["estimate"].sel(estimator="nuts")) / sd
    )
    assert 0 < gap.max() < 4 / np.sqrt(2000)


@pytest.mark.slow
def test_every_scheme_runs_and_samples_with_no_estimate_are_reported_by_cause():
    schemes = {str(j): scheme for j, scheme in enumerate(SCHEMES)} | {"thin": bc.TypeI(10, 2.3)}
    study = bc.run_study(law("InverseWeibull"), schemes, replications=200, random_seed=1)
    table, failures = study.table().query("parameter == 'shape'"), study.failures()
    lacks_shape = failures["missing"].str.contains("all|shape")
    lost = failures[lacks_shape].groupby(["scheme", "method"])["count"].sum()
    for row in table.itertuples():
        assert row.used + lost.get((row.scheme, row.method), 0) == 200
        assert np.isfinite(row.mse) == (row.used > 0)
    chance = law("InverseWeibull").sf(2.3) ** 10
    none = failures.query("method == 'mle' and scheme == 'thin'")
    assert none["cause"].tolist() == ["no failures"]
    assert abs(none["count"].item() - 200 * chance) < 4 * np.sqrt(200 * chance)
    assert (table.query("scheme != 'thin' and method in ['mle', 'rk']")["used"] == 200).all()


def test_truths_of_different_families_share_a_table():
    table = bc.run_study(
        [law("Exponential"), law("Weibull")],
        bc.Complete(20),
        "mle",
        50,
        random_seed=1,
        derived={"twice": lambda p: 2 * p["scale"]},
    ).table()
    assert table["parameter"].tolist() == ["scale", "twice", "shape", "scale", "twice"]
    assert table["mean"][[1, 4]].tolist() == close((2 * table["mean"][[0, 3]]).tolist())


@pytest.mark.parametrize("intervals", ["profile", "bootstrap"])
def test_the_other_intervals_cover_about_as_they_should(intervals):
    table = bc.run_study(
        law("Weibull"), bc.TypeII(40, 30), "mle", 200, intervals=intervals, level=0.8, random_seed=1
    ).table()
    assert (np.abs(table["coverage"] - 0.8) < 4 * table["coverage_se"]).all()


def test_labels_stay_text_in_every_export():
    label = r"=cmd|<b>$x_1$ & 5% \input{a}"
    study = bc.run_study(law("Weibull"), {label: bc.Complete(9)}, "mle", 20, random_seed=1)
    row = next(csv.DictReader(io.StringIO(study.to_csv())))
    assert (row["scheme"], float(row["bias"])) == (f"'{label}", study.table()["bias"][0])
    assert r"| =cmd\|&lt;b&gt;\$x\_1\$ &amp; 5% \\input{a} | " in study.to_markdown()
    assert r"\$x\_1\$ \& 5\% \textbackslash{}input\{a\} & " in study.to_latex()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"replications": 10**13}, r"needs about [\d,.]+ GB"),
        ({"schemes": bc.TypeI(10**13, 3)}, "GB of memory"),
        ({"methods": ["mle", "mle"]}, "Two methods"),
        ({"methods": ["baeys"]}, "Did you mean 'bayes'"),
        ({"intervals": "exact", "schemes": bc.TypeI(9, 3)}, "no exact pivot"),
        ({"priors": {"rate": bc.Gamma(1, 1)}}, "'shape', 'scale'"),
    ],
)
def test_a_study_that_cannot_run_is_refused_at_once(options, message):
    with pytest.raises(ValueError, match=message):
        bc.run_study(**{"truth": law("Weibull"), "schemes": bc.Complete(9)} | options)


def test_a_missing_estimate_does_not_take_the_others_with_it():
    # Under these priors the scale has no expectation for this loss, but the shape has.
    flat = {"shape": bc.Gamma(0, 0), "scale": bc.Gamma(0, 0)}
    methods = {"median": bc.Method("bayes", loss="absolute")}
    methods["linex"] = bc.Method("bayes", loss=bc.Linex(-1))
    truth = bc.Weibull().at(shape=1.2, scale=2)
    study = bc.run_study(truth, bc.TypeII(20, 12), methods, 40, flat, random_seed=1)
    used = study.table().set_index(["method", "parameter"])["used"]
    lost = 40 - used["linex", "scale"]
    assert (used["linex", "shape"], used["median", "scale"]) == (40, 40)
    assert lost > 0
    assert study.failures().iloc[:, 2:].values.tolist() == [
        ["linex", "integral unsettled", lost, "scale"]
    ]
    assert study.estimates["used"].to_numpy().ravel().tolist() == used.tolist()
    for text, even in ((study.to_markdown(), "; 40 used"), (study.to_latex(), "from 40 samples")):
        assert even in text
        assert f"; {40 - lost} " in text


def test_at_a_boundary_the_estimates_that_exist_are_used():
    truth = bc.MarshallOlkinWeibull().at(tilt=0.2, shape=1.5, scale=1)
    study = bc.run_study(truth, bc.TypeII(40, 20), "mle", 100, random_seed=1, quantiles=[0.1])
    raw = study.estimates.squeeze(["truth", "scheme", "estimator"])
    at_boundary = int((raw["status"] == 1).sum())
    table = study.table().set_index("parameter")
    assert at_boundary > 5
    assert table["used"]["shape"] == table["used"]["quantile(0.1)"] == (raw["status"] <= 1).sum()
    assert table["used"]["tilt"] == table["used"]["shape"] - at_boundary
    assert table["mean"]["shape"] == close(float(raw["estimate"].sel(parameter="shape").mean()))


def test_an_estimate_at_a_boundary_has_no_large_sample_interval_to_score():
    truth = bc.LimitedFailure(bc.Weibull()).at(fraction=0.9, shape=2, scale=1)
    study = bc.run_study(truth, bc.TypeI(30, 1), "mle", 60, random_seed=1, quantiles=[0.1])
    raw = study.estimates.squeeze(["truth", "scheme", "estimator"])
    assert (raw["status"] == 1).sum() > 5
    assert (raw["lower"].isnull() == (raw["status"] == 1)).all()
    assert (study.table()["used"] == 60).all()


def test_latex_has_symbols_and_a_caption_in_words():
    methods = ["mle", bc.Method("bayes", loss=bc.Linex(0.5))]
    truth = bc.Weibull().at(shape=2, scale=1e-5)
    study = bc.run_study(truth, bc.Progressive("5, 0*14"), methods, 20, random_seed=1)
    text = study.to_latex()
    assert (
        r"\caption{Bias (mean squared error) of the estimates of the shape $\beta$, under the "
        r"Weibull law with shape $\beta = 2$ and scale $\eta = 1\times10^{-5}$, from 20 samples.}"
    ) in text
    assert r"Scheme & MLE & Bayes (LINEX, $a = 0.5$) \\" in text
    assert f"Progressive, $R = (5, 0^{{14}})$ & {study.table()['bias'][0]:.4f} (" in text
