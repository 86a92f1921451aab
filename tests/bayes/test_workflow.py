"""Priors, losses, prediction, checks and comparison. The exponential's posterior is a gamma."""

import _thread
import signal
import threading

import numpy as np
import pytest
from scipy import integrate, stats

import bayescens as bc
from bayescens.bayes.sampling import draw as sampling
from tests.laws import law
from tests.reference import close

DATA = bc.Progressive([2, 0, 0, 1, 0, 3]).observe([1.2, 1.9, 2.6, 3.4, 4.1, 5.5])
A, B = 2 + 6, 3 + DATA.lower @ DATA.count
POSTERIOR, N = stats.gamma(A, scale=1 / B), 10_000  # N is below the effective sample size
RATE = bc.Exponential("rate")


@pytest.fixture(scope="module")
def fit():
    result = bc.fit(DATA, RATE, {"rate": bc.Gamma(2, 3)}, draws=10_000, random_seed=1)
    assert result.diagnostics.ess_bulk["rate"] > N
    return result


def at_levels(found, cdf, levels=(0.5, 0.025, 0.975)):
    levels = np.array(levels)
    return (
        np.abs(cdf(found.to_numpy().ravel()) - levels) < 4 * np.sqrt(levels * (1 - levels) / N)
    ).all()


@pytest.mark.parametrize(("lower", "upper"), [(1, 4), (1e-9, 1e9), (999, 1001)])
def test_a_prior_from_an_interval_has_those_quantiles(lower, upper):
    prior = bc.Gamma.from_interval(lower, upper, 0.9)
    assert stats.gamma.cdf([lower, upper], prior.a, scale=1 / prior.b) == close([0.05, 0.95])


def test_the_non_informative_prior_works_where_the_posterior_is_proper():
    flat = bc.Gamma(0, 0)
    found = bc.fit(DATA, RATE, {"rate": flat}, draws=10_000, random_seed=1).interval()
    assert at_levels(found, stats.gamma(A - 2, scale=1 / (B - 3)).cdf)
    # In a location-scale family its credible limits are exact confidence limits.
    family = bc.InverseWeibull("rate")
    priors = {"shape": flat, "rate": flat}
    both = bc.fit(bc.Complete(3).observe([2, 3, 9]), family, priors, draws=10_000, random_seed=1)
    exact = bc.estimate(both.data, family).interval(0.8, "exact", random_seed=1).iloc[0, 1:]
    draws = both.idata.posterior["shape"].to_numpy()
    assert [(draws < end).mean() for end in exact] == pytest.approx(
        [0.1, 0.9], abs=4 * np.sqrt(0.09 * 2 / N)
    )


@pytest.mark.parametrize(
    ("data", "family", "names", "why"),
    [
        (bc.TypeI(5, 1).observe([]), bc.Weibull(), ["scale"], "no failures"),
        (bc.TypeI(5, 2).observe([1]), bc.Weibull(), ["shape", "scale"], "at least 2 failures"),
        (bc.Complete(2).observe([1, 1]), bc.Weibull(), ["shape"], "all at one time"),
        (DATA, bc.MarshallOlkinWeibull(), ["tilt"], "levels off"),
    ],
)
def test_it_is_refused_with_the_reason_where_it_is_not(data, family, names, why):
    with pytest.raises(bc.EstimationError, match=f"improper.*{why}"):
        bc.fit(data, family, dict.fromkeys(names, bc.Gamma(0, 0)))


def test_bayes_estimates_match_their_closed_forms(fit):
    expected = {
        "squared": A / B,
        "absolute": POSTERIOR.median(),
        bc.Linex(5): A * np.log1p(5 / B) / 5,
        bc.GeneralEntropy(1): (A - 1) / B,
    }
    for loss, value in expected.items():
        assert fit.point_estimate(loss)["rate"] == pytest.approx(
            value, abs=5 * POSTERIOR.std() / N**0.5
        )
    assert fit.point_estimate(derived={"life": lambda p: 1 / p["rate"]})["life"] == close(
        B / (A - 1), 4 / (N * (A - 2)) ** 0.5
    )
    with pytest.raises(bc.EstimationError, match=r"no Linex.* estimate of rate"):
        fit.point_estimate(bc.Linex(-200))


def test_intervals_match_the_gamma_posterior(fit):
    assert at_levels(fit.interval(), POSTERIOR.cdf)
    assert at_levels(fit.reliability(4), lambda r: POSTERIOR.sf(-np.log(r) / 4))
    assert at_levels(fit.mean_life(), lambda life: POSTERIOR.sf(1 / life))
    shortest, equal = (fit.interval(method=m).iloc[0, 1:].to_numpy() for m in ("hdi", "eti"))
    assert np.diff(POSTERIOR.cdf(shortest)) == pytest.approx(0.95, abs=4 * np.sqrt(0.05 / N))
    assert (shortest < equal).all()
    region = np.array(fit.region().bounds(lambda p: p["rate"]))
    assert POSTERIOR.pdf(region[0]) == close(POSTERIOR.pdf(region[1]), 0.01)
    assert [fit.region().contains({"rate": region[1] * f}) for f in (0.99, 1.01)] == [True, False]


def test_a_posterior_that_allows_no_mean_life_says_inf():
    with_heavy_tail = bc.fit(DATA, bc.InverseWeibull(), random_seed=1).mean_life().iloc[0]
    assert with_heavy_tail["estimate"] < with_heavy_tail["upper"] == np.inf


def test_predictions_match_their_closed_forms(fit):
    assert at_levels(fit.predict(bc.TypeII(5, 2)).loc[1], stats.lomax(A, scale=B / 5).cdf)
    survivors = fit.predict_survivors()
    assert survivors.index.tolist() == [1.2, 3.4, 5.5]
    assert at_levels(survivors.loc[3.4], stats.lomax(A, loc=3.4, scale=B).cdf)
    cdf = [
        integrate.quad(
            lambda r, k=k: stats.binom.cdf(k, 3, -np.expm1(-2 * r)) * POSTERIOR.pdf(r), 0, 3
        )[0]
        for k in range(4)
    ]
    mean, *ends = fit.forecast(2).iloc[0]
    assert ends == np.searchsorted(cdf, [0.025, 0.975]).tolist()
    assert mean == pytest.approx(3 * stats.lomax.cdf(2, A, scale=B), abs=1 / N**0.5)
    limited = fit.predict(bc.TypeI(5, 1.0))
    assert limited["upper"].max() <= 1
    assert limited["probability"][1] == pytest.approx(
        stats.lomax.cdf(1, A, scale=B / 5), abs=2 / N**0.5
    )


@pytest.mark.simulation
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The forecast reaches:bayescens.InferenceWarning")
def test_prediction_intervals_cover_when_the_truth_is_drawn_from_the_prior():
    rng, runs, hits = np.random.default_rng(1), 150, []
    priors, future = {"shape": bc.Gamma(8, 4), "scale": bc.Gamma(8, 2)}, bc.Progressive([2, 0, 3])
    for _ in range(runs):
        truth = bc.Weibull().at(**{name: rng.gamma(p.a, 1 / p.b) for name, p in priors.items()})
        lives = np.sort(truth.rvs(9, rng))
        fit = bc.fit(
            bc.TypeII(9, 5).observe(lives[:5]),
            truth.family,
            priors,
            random_seed=rng,
            tune=150,
            draws=1500,
        )
        table = np.vstack([fit.predict(future, 0.7), fit.predict_survivors(0.7)])
        real = [*future.simulate(truth, rng).failure_times, rng.choice(lives[5:])]
        count = fit.forecast(1.5, 0.7).iloc[0]
        hits.append(
            [
                *((table[:, 1] <= real) & (real <= table[:, 2])),
                count["lower"] <= (lives[5:] < lives[4] + 1.5).sum() <= count["upper"],
            ]
        )
    *continuous, discrete = np.mean(hits, axis=0)
    assert continuous == pytest.approx([0.7] * 4, abs=4 * np.sqrt(0.21 / runs))
    assert discrete > 0.7  # whole numbers make an interval conservative


def test_loo_agrees_with_refits_that_leave_out_one_unit():
    priors = {"shape": bc.Gamma(6, 3), "scale": bc.Gamma(6, 1)}
    loo = bc.fit(DATA, bc.Weibull(), priors, draws=5000, random_seed=1).loo()
    refits = []
    for row in range(len(DATA.count)):
        count = DATA.count - (np.arange(len(DATA.count)) == row)
        rest = bc.LifeData(DATA.lower[count > 0], DATA.upper[count > 0], count[count > 0])
        draws = bc.fit(rest, bc.Weibull(), priors, draws=5000, random_seed=2).idata.posterior
        twin = stats.weibull_min(draws["shape"], scale=draws["scale"])
        chances = (twin.pdf if DATA.lower[row] == DATA.upper[row] else twin.sf)(DATA.lower[row])
        refits.append((np.log(chances.mean()), chances.std() / chances.mean() / N**0.5))
    values, errors = np.array(refits).T
    assert (np.abs(loo.pointwise["elpd"] - values) < 4 * np.sqrt(2) * errors).all()
    assert loo.elpd == pytest.approx(values @ DATA.count, abs=4 * np.sqrt(2) * errors @ DATA.count)
    assert loo.se == close(np.repeat(values, DATA.count).std() * np.sqrt(12), 0.02)
    assert loo.pareto_k.max() < 0.7


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
@pytest.mark.parametrize(
    ("model", "is_normal"), [(bc.Weibull(), True), (bc.LimitedFailure(bc.Weibull()), False)]
)
def test_among_thousands_of_rows_loo_keeps_the_pareto_smoothed_answer(
    model, is_normal, monkeypatch
):
    """A limited fraction is barely settled here, so its posterior is far from normal."""
    rng = np.random.default_rng(1)
    lives, ages = rng.weibull(2, 3000), rng.uniform(0, 0.7, 3000)
    data = bc.LifeData.from_events(np.minimum(lives, ages), lives < ages)
    fit = bc.fit(data, model, random_seed=1)
    quick = fit.loo()
    monkeypatch.setattr("bayescens.bayes.checks.loo._FEWEST_CALM", np.inf)
    smoothed = fit.loo()
    error = np.sqrt(smoothed.p_loo / N)
    assert [quick.elpd, quick.se, quick.p_loo] == pytest.approx(
        [smoothed.elpd, smoothed.se, smoothed.p_loo], abs=error / 2
    )
    assert ((quick.pareto_k == 0).mean() > 0.9) == is_normal


def test_loo_does_not_blame_young_survivors_but_does_an_outlier():
    rng = np.random.default_rng(0)
    lives, ends = 1000 / rng.weibull(2, 60), rng.uniform(0, 4000, 60)
    data = bc.LifeData.from_events(np.minimum(lives, ends), lives < ends)
    loo = bc.fit(data, bc.InverseWeibull(), random_seed=1).loo()
    assert not loo.notes
    young = loo.pointwise.query("lower < 200")
    assert len(young) > 1
    assert np.abs(young["elpd"]).max() < 1e-4  # under the true law it is below exp(-25)
    early = bc.concat([data, bc.LifeData([30], [30])])
    with pytest.warns(bc.InferenceWarning, match="for 1 of 61 .* lower = 30"):
        bc.fit(early, bc.InverseWeibull(), random_seed=1).loo()


def test_loo_counts_a_billion_survivors_as_units_in_one_row():
    data = bc.TypeII(10**9, 30).simulate(RATE.at(rate=1), 1)
    loo = bc.fit(data, RATE, random_seed=1).loo()
    assert len(loo.pointwise) == 31
    assert loo.pointwise["elpd"].iloc[-1] * 10**9 == close(-30, 0.03)


def test_compare_models_ranks_the_true_family_first_and_refuses_other_data():
    data = bc.TypeII(400, 350).simulate(law("InverseWeibull"), 1)
    fits = {
        name: bc.fit(data, law(name).family, random_seed=1)
        for name in ("Weibull", "InverseWeibull")
    }
    table = bc.compare_models(fits)
    assert list(table.index) == ["InverseWeibull", "Weibull"]
    assert table["elpd_diff"].iloc[1] == close(table["elpd"].iloc[0] - table["elpd"].iloc[1])
    assert table["elpd_diff"].iloc[1] > 4 * table["dse"].iloc[1]
    with pytest.raises(bc.DataError, match="different data"):
        bc.compare_models(fits | {"other": bc.fit(DATA, RATE, random_seed=1)})


def test_the_check_raises_no_false_alarm_under_heavy_censoring_and_catches_a_wrong_law():
    data = bc.TypeII(400, 40).simulate(law("Weibull"), 1)
    fit = bc.fit(data, bc.Weibull(), random_seed=1)
    assert fit.check()["p_value"].between(0.005, 0.995).all()
    assert {(d.scheme, d.n_failures) for d in fit.replicate(20)} == {(data.scheme, 40)}
    wrong = bc.fit(bc.datasets.load("asphalt-progressive"), RATE, random_seed=1).check()
    assert wrong.loc["spread of log times", "p_value"] > 0.999


def test_prior_replays_follow_the_prior(fit):
    first = [data.failure_times[0] for data in fit.replicate(1000, prior=True)]
    assert stats.kstest(first, stats.lomax(2, scale=3 / 12).cdf).pvalue > 1e-4


def test_power_scaling_names_a_conflict_and_passes_the_defaults():
    data = bc.datasets.load("flood")
    for form in ("scale", "theta"):
        assert set(
            bc.fit(data, bc.InverseWeibull(form), random_seed=1).sensitivity()["diagnosis"]
        ) == {"none"}
    table = bc.fit(
        data, bc.InverseWeibull(), {"shape": bc.Gamma(30, 30)}, random_seed=1
    ).sensitivity()
    assert "conflict" in table.loc["shape", "diagnosis"]


def test_prior_sensitivity_refits_under_each_prior():
    grid = bc.prior_grid(rate={"a": [2, 9], "b": 3})
    study = bc.prior_sensitivity(
        DATA, RATE, grid, 1, derived={"double": lambda p: 2 * p["rate"]}, draws=10_000
    )
    table = study.table(quantiles=[0.5])
    assert list(table) == ["prior", "quantity", "estimate", "lower", "upper"]
    assert table["quantity"].tolist() == ["rate", "quantile(0.5)", "double"] * 2
    assert at_levels(table.iloc[5, 2:].astype(float) / 2, stats.gamma(A + 7, scale=1 / B).cdf)
    with pytest.raises(bc.DataError, match=r"Under 'typo'.*'rate'"):
        bc.prior_sensitivity(DATA, RATE, {"fine": None, "typo": {"rat": bc.Gamma(1, 1)}})


def test_an_interrupt_stops_a_sensitivity_run_at_once(monkeypatch):

    big = bc.Complete(3000).simulate(law("Weibull"), 1)
    bc.fit(big, bc.Weibull(), random_seed=1)
    finished, timer = [], threading.Timer(0.5, _thread.interrupt_main)
    monkeypatch.setattr(sampling, "diagnose", lambda *_: finished.append(True))
    # A process started in the background inherits an ignored interrupt.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        timer.start()
        with pytest.raises(KeyboardInterrupt):
            bc.prior_sensitivity(big, bc.Weibull(), {"a": None, "b": None}, draws=100_000)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, before)
    assert not finished
