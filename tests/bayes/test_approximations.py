"""The approximations, against plain versions in mpmath and against closed forms."""

import itertools

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, stats

import bayescens as bc
from bayescens.results import quantities
from tests import ovens
from tests.means import means_of

W = bc.Weibull()
FLOOD = bc.datasets.load("flood")
METHODS = ["laplace", "lindley", "tierney-kadane", "importance"]
PRIORS = {"shape": bc.Gamma(3, 1.5), "scale": bc.Gamma(2, 0.7)}
SCHEMES = [
    bc.Progressive("4, 0*12, 3"),
    bc.UnifiedHybrid(20, (10, 13), (2.5, 3.5)),
    bc.ProgressiveFirstFailure("2, 0*13", 2),
]
SURVIVAL = {
    bc.Weibull: lambda x, shape, scale: mp.exp(-((x / scale) ** shape)),
    bc.InverseWeibull: lambda x, shape, scale: -mp.expm1(-((x / scale) ** -shape)),
}
# The function whose expectation each loss takes, and its inverse.
LOSSES = {
    "squared": (lambda g: g, lambda u: u),
    bc.Linex(0.5): (lambda g: mp.exp(-g / 2), lambda u: -2 * mp.log(u)),
    bc.GeneralEntropy(1.5): (lambda g: g**-1.5, lambda u: u ** (-1 / mp.mpf(1.5))),
}


def density(family, x, shape, scale):
    z = (x / scale) ** (shape if family is bc.Weibull else -shape)
    return shape / x * z * mp.exp(-z)


def partial(f, at, *axes):
    return mp.diff(f, tuple(at), (axes.count(0), axes.count(1)))


def hessian(f, at):
    return mp.matrix([[partial(f, at, i, j) for j in (0, 1)] for i in (0, 1)])


def peak(f, at):
    for _ in range(30):
        step = mp.lu_solve(-hessian(f, at), [partial(f, at, i) for i in (0, 1)])
        at = mp.matrix(at) + step
        if mp.norm(step) < 1e-9:
            return at
    raise AssertionError("The plain search did not end.")


def log_prior(*params):
    return sum(
        (p.a - 1) * mp.log(x) - p.b * x for p, x in zip(PRIORS.values(), params, strict=True)
    )


def plain_lindley(loglik, start):
    at = peak(loglik, start)
    cov = (-hessian(loglik, at)) ** -1
    third = {x: partial(loglik, at, *x) for x in itertools.product((0, 1), repeat=3)}

    def mean(u):
        slope = [partial(u, at, i) for i in (0, 1)]
        total = u(*at)
        for i, j in itertools.product((0, 1), repeat=2):
            total += (
                (partial(u, at, i, j) + 2 * slope[i] * partial(log_prior, at, j)) * cov[i, j] / 2
            )
        for i, j, k, m in itertools.product((0, 1), repeat=4):
            total += third[i, j, k] * cov[i, j] * cov[k, m] * slope[m] / 2
        return total

    return mean


def plain_tierney_kadane(loglik, start):
    def integral(u):
        def f(*x):
            return loglik(*x) + log_prior(*x) + mp.log(u(*x))

        at = peak(f, start)
        return mp.exp(f(*at)) / mp.sqrt(mp.det(hessian(f, at)))

    whole = integral(lambda *_: 1)
    return lambda u: integral(u) / whole


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES, ids=repr)
@pytest.mark.parametrize("family", SURVIVAL)
def test_lindley_and_tierney_kadane_match_plain_versions_in_the_named_parameters(family, scheme):
    data = scheme.simulate(family().at(shape=2, scale=3), 1)
    rows = list(zip(data.lower.tolist(), data.upper.tolist(), data.count.tolist(), strict=True))
    survival = SURVIVAL[family]

    def loglik(*x):
        terms = ((n, density(family, t, *x) if t == end else survival(t, *x)) for t, end, n in rows)
        return sum(n * mp.log(value) for n, value in terms)

    wanted = {
        "shape": lambda shape, _: shape,
        "scale": lambda _, scale: scale,
        "reliability(2.5)": lambda *x: survival(2.5, *x),
        "hazard(2.5)": lambda *x: density(family, 2.5, *x) / survival(2.5, *x),
    }
    start = list(bc.estimate(data, family()).params.values())
    for method, plain in (("lindley", plain_lindley), ("tierney-kadane", plain_tierney_kadane)):
        mean = plain(loglik, start)
        for loss, (forward, back) in LOSSES.items():
            found = bc.approximate(
                data, family(), PRIORS, method, loss=loss, reliability_at=2.5, hazard_at=2.5
            )
            for name, g in wanted.items():
                expected = float(back(mean(lambda *x, g=g, u=forward: u(g(*x)))))
                assert found[name] == pytest.approx(expected, rel=1e-6), (method, loss, name)


def grid_means(data, log_prior_of):
    mle = bc.estimate(data, W)
    ends = zip(mle.params.values(), np.sqrt(np.diag(mle.cov)), strict=True)
    shape, scale = np.meshgrid(*(x * np.exp(np.linspace(-9, 9, 150) * sd / x) for x, sd in ends))
    law = stats.weibull_min(shape[..., None], scale=scale[..., None])
    logs = (
        np.where(np.isinf(data.upper), law.logsf(data.lower), law.logpdf(data.lower)) @ data.count
    )
    weights = np.exp(logs - logs.max() + log_prior_of(shape, scale)) * shape * scale
    return np.array([(weights * x).sum() / weights.sum() for x in (shape, scale)])


def gamma_priors(shape, scale):
    return 2 * np.log(shape) - 1.5 * shape + np.log(scale) - 0.7 * scale


@pytest.mark.parametrize(
    ("method", "order"), [("lindley", 2), ("tierney-kadane", 2), ("laplace", 1)]
)
def test_the_distance_from_the_posterior_mean_falls_with_the_power_of_n_that_is_claimed(
    method, order
):
    one = SCHEMES[0].simulate(W.at(shape=2, scale=3), 1)
    errors = []
    for copies in (16, 64):
        data = bc.LifeData(one.lower, one.upper, one.count * copies)
        found = list(bc.approximate(data, W, PRIORS, method).values())
        errors.append(np.abs(found - grid_means(data, gamma_priors)))
    assert np.log(errors[0] / errors[1]) / np.log(4) == pytest.approx(order, abs=0.15)


def test_importance_sampling_has_the_grids_means_within_its_error_and_warns_when_it_is_poor():
    data = SCHEMES[0].simulate(W.at(shape=2, scale=3), 1)
    runs = [bc.approximate(data, W, PRIORS, "importance", random_seed=j) for j in range(12)]
    found = np.array([list(run.values()) for run in runs])
    error = found.std(axis=0, ddof=1) / np.sqrt(12)
    assert (abs(found.mean(axis=0) - grid_means(data, gamma_priors)) < 5 * error).all()
    assert 5000 < runs[0].effective_size < 10_000
    with pytest.warns(bc.InferenceWarning, match="effective size is"):
        bc.approximate(data, W, PRIORS, "importance", draws=200, random_seed=1)


def test_laplace_gives_the_gamma_posteriors_mode_and_e_bayes_its_closed_form():
    model, total = bc.Exponential("rate"), FLOOD.lower @ FLOOD.count
    found = bc.approximate(FLOOD, model, {"rate": bc.Gamma(3, 2)}, "laplace")
    assert found["rate"] == pytest.approx(22 / (total + 2))
    hyper = {"rate": bc.Hyperprior(stats.beta(2, 2), (0, 3))}
    found = bc.approximate(FLOOD, model, hyper, "tierney-kadane")
    # Tierney and Kadane's own error is 1 / (12 n²) here.
    assert found["rate"] == pytest.approx(20.5 * np.log1p(3 / total) / 3, rel=1 / 4000)


def test_jeffreys_prior_is_the_closed_form_under_type_ii_and_near_it_under_type_i():
    data = bc.TypeII(30, 20).simulate(W.at(shape=2, scale=3), 1)
    by_hand = {"shape": bc.Gamma(1, 0), "scale": bc.Gamma(0, 0)}
    for method in METHODS[:3]:
        found = bc.approximate(data, W, "jeffreys", method, random_seed=1)
        assert found == pytest.approx(bc.approximate(data, W, by_hand, method), rel=1e-6)
    data = bc.TypeI(40, 1).simulate(bc.Exponential().at(scale=2), 1)

    def moment(power, with_the_limit=True):
        def integrand(rate):
            prior = np.sqrt(-np.expm1(-rate) if with_the_limit else 1) / rate
            return (
                rate ** (data.n_failures + power) * np.exp(-rate * data.lower @ data.count) * prior
            )

        return integrate.quad(integrand, 0, 5, epsabs=0)[0]

    found = bc.approximate(data, bc.Exponential("rate"), "jeffreys", random_seed=1)["rate"]
    right, wrong = (moment(1, x) / moment(0, x) for x in (True, False))
    assert abs(found - right) < abs(wrong - right) / 10


@pytest.mark.parametrize("method", METHODS)
def test_the_unit_of_time_moves_only_the_scale_under_default_priors(method):
    hours, days = (bc.LifeData(FLOOD.lower * x, FLOOD.upper * x) for x in (24e3, 1e3))
    long, short = (bc.approximate(data, W, None, method, random_seed=1) for data in (hours, days))
    assert [long["shape"], long["scale"] / 24] == pytest.approx(list(short.values()), rel=1e-6)


MODES = bc.Modes(W).at(**{"a.shape": 1, "a.scale": 5, "b.shape": 3, "b.scale": 4})
HUMPS = {"1.weight": 0.4, "1.shape": 2, "1.scale": 1, "2.shape": 4, "2.scale": 9}
BY_LOT = bc.Regression(W, scale="(1 | lot)")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
@pytest.mark.parametrize(
    ("truth", "scheme"),
    [
        (ovens.TRUTH, bc.Legs([(bc.TypeII(40, 30), {"temp": t}) for t in (90, 115, 140)])),
        (MODES, bc.TypeI(150, 4)),
        (bc.Mixture(W, 2).at(**HUMPS), bc.Complete(200)),
        (bc.LimitedFailure(W).at(fraction=0.4, shape=2, scale=1), bc.TypeI(300, 3)),
        (W.fix(shape=2).at(scale=3), bc.ProgressiveInterval(90, [1, 2, 4], [4, 4])),
        (
            BY_LOT.at(shape=2, **{"scale:Intercept": 1, "scale:sd(lot)": 0.6}),
            bc.Legs([(bc.Complete(6), {"lot": f"L{j}"}) for j in range(40)]),
        ),
    ],
    ids=lambda x: type(x).__name__,
)
def test_every_kind_of_model_has_them_near_its_posterior_mean(truth, scheme):
    fit = bc.fit(scheme.simulate(truth, 1), truth.family, random_seed=1)
    table = fit.compare(methods=["mle", *METHODS])
    assert table.index.tolist() == ["bayes", "mle", *METHODS]
    spread = [draws.std() for draws in fit._sample.params.values()]
    misses = abs(table[list(means_of(fit))] - list(means_of(fit).values())) / spread
    assert (misses.loc[METHODS[1:]] < 4 / np.sqrt(1000)).all(axis=None), table
    assert (misses.loc["laplace"] < 0.6).all()


def test_a_pymc_prior_gives_what_our_own_does():
    import pymc as pm

    theirs = {name: pm.Gamma.dist(x.a, x.b) for name, x in PRIORS.items()}
    for method in METHODS[:3]:
        found = bc.approximate(FLOOD, W, theirs, method)
        assert found == pytest.approx(bc.approximate(FLOOD, W, PRIORS, method), rel=1e-6)


def test_an_impossible_estimate_is_refused_alone_and_counted_in_a_study():
    strong = {"shape": bc.Gamma(2, 1), "scale": bc.Gamma(2, 900)}
    with pytest.raises(bc.EstimationError, match=r"the impossible -[\d.]+ for"):
        bc.approximate(FLOOD, W, strong, "lindley")
    with pytest.raises(bc.EstimationError, match="no MLE to expand about: there are no failures"):
        bc.approximate(bc.TypeI(9, 1).observe([]), W, PRIORS, "lindley")
    truth = W.at(shape=2, scale=3)
    study = bc.run_study(truth, bc.TypeI(8, 1.5), "lindley", 300, PRIORS, random_seed=1)
    assert {"out of range", "no failures"} <= set(study.failures()["cause"])
    assert (study.estimates["estimate"].fillna(1) > 0).all()


def test_a_study_gives_each_sample_what_a_single_call_does():
    samples = []

    def by_hand(data, model):
        samples.append(data)
        return bc.approximate(data, model, PRIORS, "tierney-kadane")

    methods = {"own": by_hand, "ours": "tierney-kadane", "mean": "bayes", "drawn": "importance"}
    study = bc.run_study(W.at(shape=2, scale=3), SCHEMES[1], methods, 8, PRIORS, random_seed=1)
    own, ours, mean, drawn = study.estimates["estimate"].to_numpy()[0, 0]
    assert ours == pytest.approx(own, rel=1e-7)
    assert drawn == pytest.approx(mean, rel=4 * 0.25 / np.sqrt(5000))


@pytest.mark.parametrize("method", METHODS)
def test_a_certain_quantity_stays_certain_and_few_failures_give_a_warning(method):
    found = bc.approximate(FLOOD, W, None, method, reliability_at=0, random_seed=1)
    assert found["reliability(0)"] == pytest.approx(1, abs=1e-12)
    refused = pytest.raises(bc.EstimationError, match="no finite value for scale")
    with refused if method == "importance" else pytest.warns(bc.InferenceWarning):
        bc.approximate(bc.TypeII(20, 3).observe([1, 2, 3]), W, None, method, random_seed=1)


def test_a_mean_that_rests_on_few_draws_does_not_take_the_others_with_it():
    study = bc.run_study(W.at(shape=2, scale=3), bc.TypeII(20, 3), "importance", 10, random_seed=1)
    shape, scale = study.table()["used"]
    assert (shape, scale < 5) == (10, True)


LOT_LOGS = np.array([[3.7, 4.1, 3.9], [4.4, 4.9, 4.5], [5.3, 5.0, 5.5], [4.6, 4.2, 4.8]])
IN_LOTS = bc.LifeData(
    *[np.exp(LOT_LOGS.ravel())] * 2, covariates={"lot": np.repeat(list("abcd"), 3)}
)
BY_LOT = bc.Regression(bc.LogNormal().fix(shape=4), scale="(1 | lot)")
LOT_PRIORS = {"scale:Intercept": bc.Normal(4.5, 0.5), "scale:sd(lot)": bc.Gamma(8, 20)}


def moments_of_a_lots_median(lot):
    """Given the spread all is normal, which leaves one integral."""
    spreads = np.linspace(0.005, 2, 400)
    gaps, moments, weights = LOT_LOGS.mean(axis=1) - 4.5, [], []
    for spread in spreads:
        variance = 0.25 + np.eye(4) * (spread**2 + 1 / 48)
        shared = 0.25 + spread**2 * (np.array(list("abcd")) == lot)
        slope = np.linalg.solve(variance, shared)
        mean, left = 4.5 + slope @ gaps, 0.25 + spread**2 * (lot != "(typical)") - slope @ shared
        moments.append(np.exp([mean + left / 2, 2 * mean + 2 * left]))
        weights.append(stats.multivariate_normal(cov=variance).pdf(gaps))
    weights = weights * stats.gamma(8, scale=1 / 20).pdf(spreads)
    first, second = np.average(moments, axis=0, weights=weights)
    return first, np.sqrt(second - first**2)


@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
@pytest.mark.parametrize("lot", ["a", "c", "(new)", "(typical)"])
def test_importance_sampling_answers_for_the_lot_that_is_named(lot):
    found = bc.approximate(
        IN_LOTS, BY_LOT, LOT_PRIORS, "importance", given={"lot": lot}, quantiles=0.5, random_seed=1
    )
    mean, deviation = moments_of_a_lots_median(lot)
    assert abs(found["quantile(0.5)"] - mean) < 4 * deviation / np.sqrt(found.effective_size)


@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
@pytest.mark.parametrize("lot", ["a", "c", "(new)"])
@pytest.mark.parametrize(("method", "miss"), [("tierney-kadane", 0.02), ("laplace", 0.2)])
def test_an_expansion_answers_for_the_lot_that_is_named(method, miss, lot):
    found = bc.approximate(
        IN_LOTS,
        BY_LOT,
        LOT_PRIORS,
        method,
        given={"lot": lot},
        quantiles=0.5,
        reliability_at=[0, 9],
    )
    mean, deviation = moments_of_a_lots_median(lot)
    assert abs(found["quantile(0.5)"] - mean) < miss * deviation
    assert [found["reliability(0)"], found["reliability(9)"]] == pytest.approx([1, 1], abs=1e-3)


def test_an_expansion_refuses_a_new_lots_expectation_that_does_not_exist():
    with pytest.raises(bc.EstimationError, match=r"no finite value for quantile\(0.5\)"):
        bc.approximate(IN_LOTS, BY_LOT, LOT_PRIORS, loss=bc.Linex(-0.1), quantiles=0.5)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
@pytest.mark.parametrize("loss", ["squared", bc.Linex(0.01)], ids=str)
def test_the_expansions_are_near_the_draws_for_lots_with_and_without_failures(loss):
    rng = np.random.default_rng(2)
    lot, volts = np.repeat(np.arange(20), 6), np.tile([1, 2], 60)
    life = 150 * np.exp(rng.normal(0, 0.5, 20))[lot] / volts**0.5 * rng.weibull(4, 120)
    data = bc.LifeData.from_events(life.clip(max=100), life < 100).assign(lot=lot, volts=volts)
    model = bc.Regression(W, scale="log(volts) + (1 | lot)")
    fit = bc.fit(data, model, random_seed=1, draws=2000, progressbar=False)
    failures = np.bincount(lot, life < 100)
    assert failures.min() == 0
    for level in (int(failures.argmin()), int(failures.argmax()), "(new)"):
        given = {"lot": level, "volts": 2}
        _, b10 = quantities.named(None, fit._model, fit._center, quantiles=0.1, given=given)
        draws = np.exp(b10.linked(fit._model, fit._sample.points[:, :, None]))
        expected = draws.mean() if loss == "squared" else -np.log(np.exp(-draws / 100).mean()) * 100
        for method in ("tierney-kadane", "lindley"):
            found = bc.approximate(data, model, None, method, loss=loss, given=given, quantiles=0.1)
            assert abs(found["quantile(0.1)"] - expected) < 4 * draws.std() / np.sqrt(2000)


@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
def test_an_expansion_answers_for_the_typical_lot():
    found = bc.approximate(IN_LOTS, BY_LOT, LOT_PRIORS, given={"lot": "(typical)"}, quantiles=0.5)
    assert found["quantile(0.5)"] == pytest.approx(
        moments_of_a_lots_median("(typical)")[0], rel=0.01
    )
