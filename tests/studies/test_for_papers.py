"""A user's own estimator, HPD intervals, the further bootstraps, and systems of parts."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import bayescens as bc

W = bc.Weibull()
RATE = bc.Exponential("rate")
TRUTH, TEST = RATE.at(rate=2), bc.TypeII(10, 6)


def unbiased(data, _model):
    return {"rate": (data.n_failures - 1) / (data.lower @ data.count)}


def study_of(*methods, size=50, **options):
    return bc.run_study(TRUTH, TEST, list(methods), size, random_seed=1, **options)


def test_an_own_estimator_gets_the_same_samples_and_its_reliability_follows():
    study = study_of("mle", bc.Method(unbiased, "unbiased"), reliability_at=1)
    mle, own = study.estimates["estimate"].to_numpy()[0, 0]
    assert own[:, 0] == pytest.approx(mle[:, 0] * 5 / 6)
    assert own[:, 1] == pytest.approx(np.exp(-own[:, 0]))


@pytest.mark.slow
def test_an_own_estimator_runs_on_dask():
    from distributed import Client

    method = bc.Method(lambda data, _: {"rate": 5 / (data.lower @ data.count)}, "own")
    with Client(n_workers=1, threads_per_worker=1, dashboard_address=None) as client:
        assert study_of(method, executor=client).table().equals(study_of(method).table())


def test_its_errors_are_counted_with_the_first_shown_and_wrong_names_are_refused_at_once():
    def fragile(data, model):
        if (found := unbiased(data, model))["rate"] > 2:
            raise ZeroDivisionError("too steep")
        return found

    with pytest.warns(bc.InferenceWarning, match="first was ZeroDivisionError: too steep"):
        study = study_of(unbiased, fragile)
    rates = study.estimates["estimate"].sel(estimator="unbiased")
    ((cause, count),) = study.failures()[["cause", "count"]].to_numpy()
    assert (count, "too steep" in cause) == (int((rates > 2).sum()), True)
    with ThreadPoolExecutor(1) as closed:
        pass
    with pytest.raises(bc.DataError, match="a number for each of 'rate'"):
        study_of(lambda *_: {"lambda": 1}, executor=closed)


def test_a_checkpoint_resumes_with_the_same_function_alone(tmp_path):
    def times(factor):
        return bc.Method(lambda *given: {"rate": factor * unbiased(*given)["rate"]}, "own")

    first = study_of(times(1), checkpoint=tmp_path)
    assert study_of(times(1), checkpoint=tmp_path).table().equals(first.table())
    for other in (times(2), bc.Method(unbiased, "own")):
        with pytest.raises(bc.DataError, match="different study, with other methods"):
            study_of(other, checkpoint=tmp_path)


def test_hpd_intervals_are_the_gamma_posteriors_shortest():
    hpd = [bc.Method(name, intervals="hdi") for name in ("bayes", "importance", "nuts")]
    found = study_of("mle", *hpd, "bayes", size=4, priors={"rate": bc.Gamma(1, 0.5)}).estimates
    unit = stats.gamma(7)
    below = optimize.minimize_scalar(lambda p: np.ptp(unit.ppf([p, p + 0.95])), bounds=(0, 0.05)).x
    rates = 6 / found["estimate"].to_numpy()[0, 0, 0, :, 0] + 0.5
    ends = np.array([found[end].to_numpy()[0, 0, 1:, :, 0] * rates for end in ("lower", "upper")])
    misses = abs(ends.T - unit.ppf([below, below + 0.95])).max(axis=(0, 2)) / unit.std()
    assert (misses[:3] < [0.02, 0.12, 0.4]).all()  # which allow for the lattice, and for draws
    assert misses[3] > 0.2


def test_the_percentile_and_studentized_bootstraps_are_the_exponentials_closed_forms():
    mle = bc.estimate(TEST.simulate(TRUTH, 1), RATE)
    pivot = stats.gamma(6, scale=1 / 6)
    for method, ratio in (("percentile", lambda x: 1 / x[::-1]), ("studentized", lambda x: x)):
        row = mle.interval(method=method, random_seed=1, replications=20_000).iloc[0]
        levels = pivot.cdf(ratio(row[["lower", "upper"]].to_numpy() / row["estimate"]))
        assert levels == pytest.approx([0.025, 0.975], abs=4 * np.sqrt(0.025 / 20_000))
    methods = [bc.Method("mle", intervals=name) for name in ("studentized", "percentile")]
    held, short = study_of(*methods, size=300, level=0.8).table()["coverage"]
    assert held == pytest.approx(0.8, abs=4 * np.sqrt(0.16 / 300))
    assert 0.5 < short < 0.9


@pytest.mark.parametrize("system", [(1, 3), (2, 4), (5, 5), (300, 1000)])
@pytest.mark.parametrize("shapes", [(2, 6), (9, 1.5)])
def test_a_system_of_s_among_k_is_the_binomial_integral(system, shapes):
    load, part = (
        bc.estimate(bc.Complete(30).simulate(W.at(shape=shape, scale=scale), 1), W)
        for shape, scale in zip(shapes, (4, 5), strict=True)
    )
    stress, strength = (
        stats.weibull_min(x.params["shape"], 0, x.params["scale"]) for x in (load, part)
    )
    s, k = system
    exact = integrate.quad(lambda u: stats.binom.sf(s - 1, k, strength.sf(stress.ppf(u))), 0, 1)[0]
    row = bc.stress_strength(load, part, method="log", system=system).iloc[0]
    assert row["estimate"] == pytest.approx(exact, rel=1e-6)
    assert row["lower"] <= row["estimate"] <= row["upper"]
