import math

import numpy as np
import pytest
from scipy import optimize, stats

import bayescens as bc
from tests.laws import scipy_loglik
from tests.reference import BOUNDARY, VALUES, case, close, progressive

DATA = bc.Progressive([2, 0, 0, 1, 0, 3]).observe([1.2, 1.9, 2.6, 3.4, 4.1, 5.5])
CUT = stats.chi2.ppf(0.95, 1) / 2

pytestmark = pytest.mark.filterwarnings("ignore:.*runs short:bayescens.InferenceWarning")


@pytest.fixture(scope="module")
def boundary():
    with pytest.warns(bc.InferenceWarning):
        return bc.estimate(progressive(BOUNDARY), bc.MarshallOlkinWeibull())


def test_wald_and_log_intervals_follow_from_the_reference_standard_errors():
    data, family, entry = case("flood")
    mle, z = bc.estimate(data, family), np.array([0, -1, 1]) * stats.norm.ppf(0.95)
    for name, value in entry["mle"].items():
        error = entry["standard_errors"][name]
        assert mle.interval(0.9, "wald").loc[name].to_numpy() == close(value + z * error, 1e-4)
        assert mle.interval(0.9, "log").loc[name].to_numpy() == close(
            value * np.exp(z * error / value), 1e-4
        )


def test_a_derived_quantity_stays_within_its_own_range():
    mle = bc.estimate(DATA, bc.Weibull())
    same = {
        "positive": (lambda p: math.sqrt(p["shape"]) ** 2, mle.interval(method="log").loc["shape"]),
        "probability": (
            lambda p: np.exp(-((0.5 / p["scale"]) ** p["shape"])),
            mle.reliability(0.5, method="log"),
        ),
        "any sign": (lambda p: p["shape"] - 1, mle.interval(method="wald").loc["shape"] - 1),
    }
    for func, expected in same.values():
        assert mle.derive(func, method="log").to_numpy().ravel() == close(
            expected.to_numpy().ravel(), 1e-5
        )
    slow = bc.estimate(DATA.scheme.observe(DATA.failure_times * 1e9), bc.Weibull("rate"))
    assert slow.derive(lambda p: p["rate"], method="log").iloc[0].tolist() == close(
        slow.interval(method="log").loc["rate"].tolist()
    )
    assert mle.reliability(0).to_numpy().tolist() == [[1, 1, 1]]


@pytest.mark.parametrize(
    "data",
    [DATA, progressive(VALUES["hard_inputs"]["4 failures in 1000 units"])],
    ids=["plain", "heavy"],
)
def test_a_profile_interval_ends_where_a_constrained_fit_meets_the_cut(data):
    mle = bc.estimate(data, bc.Weibull())
    scales = {
        "quantile": (
            mle.quantile(0.1, method="profile"),
            lambda q, b: q / (-np.log(0.9)) ** (1 / b),
        ),
        "reliability": (
            mle.reliability(5, method="profile"),
            lambda r, b: 5 / (-np.log(r)) ** (1 / b),
        ),
        "mean": (mle.mean_life(method="profile"), lambda m, b: m / math.gamma(1 + 1 / b)),
        "hazard": (mle.hazard(4, method="profile"), lambda h, b: (b * 4 ** (b - 1) / h) ** (1 / b)),
    }
    for name, (table, scale) in scales.items():
        for end in table.iloc[0, 1:]:

            def loss(shape, end=end, scale=scale):
                return -scipy_loglik("Weibull", {"shape": shape, "scale": scale(end, shape)}, data)

            best = optimize.minimize_scalar(loss, bounds=(0.15, 6), options={"xatol": 1e-9})
            assert mle.loglik + best.fun == pytest.approx(CUT, abs=1e-4), name


def test_a_three_parameter_profile_meets_the_cut():
    truth = bc.MarshallOlkinWeibull().at(tilt=3, shape=1.5, scale=1)
    data = bc.Complete(600).simulate(truth, 1)
    mle = bc.estimate(data, truth.family)
    table = mle.interval(method="profile")
    for name in truth.params:
        others = [other for other in truth.params if other != name]
        for end in table.loc[name, ["lower", "upper"]]:

            def loss(logs, name=name, end=end, others=others):
                params = {name: end, **dict(zip(others, np.exp(logs), strict=True))}
                return -scipy_loglik("MarshallOlkinWeibull", params, data)

            best = optimize.minimize(loss, np.log([mle.params[other] for other in others]))
            assert mle.loglik + best.fun == pytest.approx(CUT, abs=1e-3), name


def test_at_a_boundary_wald_and_log_point_to_the_profile(boundary):
    for ask in (
        lambda: boundary.interval(method="log"),
        lambda: boundary.reliability(1, method="wald"),
        lambda: boundary.cov,
    ):
        with pytest.raises(bc.EstimationError, match="profile"):
            ask()
    with pytest.warns(bc.InferenceWarning, match="cannot be calibrated.*boundary"):
        assert boundary.interval().loc["tilt"].tolist() == [0, 0, np.inf]
    inner = bc.estimate(boundary.data, bc.LogLogistic()).reliability(1, method="profile").iloc[0]
    outer = boundary.reliability(1, method="profile").iloc[0]
    # The two are found by different searches, each good to 1e-6.
    assert 0.6 < outer["lower"] - 1e-6 <= inner["lower"] < inner["upper"]
    assert inner["upper"] <= outer["upper"] + 1e-6 < 0.95


def test_a_mean_that_may_not_exist_has_no_finite_upper_bound():
    with pytest.warns(bc.InferenceWarning, match="infinite"):
        row = bc.estimate(DATA, bc.InverseWeibull()).mean_life().iloc[0]
    assert row["lower"] < row["estimate"] < row["upper"] == np.inf


def test_the_exact_interval_of_an_exponential_mean_is_the_chi_square_one():
    data = bc.TypeII(20, 6).observe(DATA.failure_times)
    total = data.lower @ data.count
    row = bc.estimate(data, bc.Exponential()).interval(method="exact", random_seed=1).iloc[0]
    tails = stats.chi2.sf(2 * total / row[["lower", "upper"]].to_numpy(), 12)
    assert tails == pytest.approx([0.025, 0.975], abs=4 * np.sqrt(0.025 / 20_000))


@pytest.mark.parametrize("method", ["wald", "log", "profile", "bootstrap", "exact", "calibrated"])
def test_a_one_sided_bound_is_an_end_of_the_wider_interval(method):
    mle = bc.estimate(DATA, bc.Weibull())
    replications = None if method in ("wald", "log", "profile") else 999
    options = {"method": method, "random_seed": 1, "replications": replications}
    both = mle.reliability(2, 0.8, **options).iloc[0]
    assert mle.reliability(2, 0.9, side="lower", **options).iloc[0, 1:].tolist() == close(
        [both["lower"], 1]
    )
    assert mle.reliability(2, 0.9, side="upper", **options).iloc[0, 1:].tolist() == close(
        [0, both["upper"]]
    )


@pytest.mark.simulation
@pytest.mark.slow
def test_exact_inference_covers_95_percent_where_wald_covers_89():
    truth = bc.InverseWeibull("theta").at(shape=0.5, theta=1.5)
    scheme = bc.ProgressiveFirstFailure(bc.removal_pattern(20, 10, "last"), 5)
    exact, wald = (
        bc.run_study(
            truth,
            scheme,
            "mle",
            4000,
            intervals=kind,
            joint=kind,
            random_seed=1,
            quantiles=[0.1],
            reliability_at=[2],
        )
        .table()
        .set_index("parameter")
        for kind in ("exact", "wald")
    )
    error = np.sqrt(0.95 * 0.05 * (1 / 4000 + 1 / 20_000))
    assert exact["coverage"].to_numpy() == pytest.approx(0.95, abs=4 * error)
    assert wald.loc[["theta", "joint"], "coverage"].tolist() == pytest.approx(
        [0.894, 0.890], abs=4 * np.sqrt(0.1 / 4000)
    )


@pytest.mark.parametrize("method", ["mle", "amle", "lse", "rk"])
def test_the_bootstrap_is_close_to_the_exact_interval_for_any_estimator(method):
    found = bc.estimate(bc.datasets.load("asphalt-progressive"), bc.InverseWeibull(), method)
    booted, exact = (
        found.interval(method=m, random_seed=1, replications=6000) for m in ("bootstrap", "exact")
    )
    # They differ at second order: a few percent of the width at 40 failures, as does the noise.
    assert ((booted - exact).abs().max(axis=1) < 0.12 * (exact["upper"] - exact["lower"])).all()


def test_bootstrap_samples_with_no_estimate_are_counted():
    mle = bc.estimate(bc.TypeI(30, 5).observe([1, 4]), bc.Weibull())
    with pytest.warns(bc.InferenceWarning, match=r"no failures: \d+") as caught:
        mle.interval(method="bootstrap", random_seed=1)
    lost, chance = int(str(caught[0].message).split()[0]), mle.distribution.sf(5) ** 30
    assert abs(lost - 2000 * chance) < 4 * np.sqrt(2000 * chance)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda e: e.interval(95), "level is 95"),
        (lambda e: e.interval(method="hdi"), "'log', 'wald', 'profile', 'bootstrap', 'exact'"),
        (lambda e: e.interval(side="left"), "'both', 'lower', 'upper'"),
        (lambda e: e.hazard(1, method="exact"), "profile"),
        (lambda e: e.derive(lambda p: p["shap"]), "Did you mean 'shape'"),
        (
            lambda e: bc.estimate(bc.TypeI(9, 6).observe([1, 2]), e.family).interval(
                method="exact"
            ),
            "clock.*profile",
        ),
        (lambda e: bc.estimate(DATA, bc.Gompertz()).region(method="exact"), "location-scale"),
        (lambda e: bc.estimate(DATA, e.family, "lse").interval(method="wald"), "bootstrap"),
    ],
)
def test_what_does_not_apply_says_why_and_names_the_alternative(ask, message):
    with pytest.raises(ValueError, match=message):
        ask(bc.estimate(DATA, bc.Weibull()))


def test_the_wald_region_is_the_ellipse_of_the_information():
    mle = bc.estimate(bc.datasets.load("pumps"), bc.InverseWeibull("theta"))
    region, critical = mle.region(method="wald"), stats.chi2.ppf(0.95, 2)
    assert region.area == close(np.pi * critical * np.sqrt(np.linalg.det(mle.cov)))
    reach = np.sqrt(critical * mle.cov.to_numpy().sum())
    assert region.bounds(lambda p: p["shape"] + p["theta"]) == close(
        sum(mle.params.values()) + reach * np.array([-1, 1])
    )
    edge = np.linalg.cholesky(mle.cov) @ [0.6, 0.8] * np.sqrt(critical)
    for factor, inside in ((0.99, True), (1.01, False)):
        assert (
            region.contains(
                dict(zip(mle.params, list(mle.params.values()) + factor * edge, strict=True))
            )
            is inside
        )


def test_the_likelihood_region_matches_a_count_on_a_grid():
    mle = bc.estimate(DATA, bc.Weibull())
    shape, scale = np.meshgrid(np.linspace(0.3, 5, 700), np.linspace(2.5, 22, 1400))
    twin = stats.weibull_min(shape[..., None], scale=scale[..., None])
    loglik = (
        np.where(DATA.lower == DATA.upper, twin.logpdf(DATA.lower), twin.logsf(DATA.lower))
        @ DATA.count
    )
    inside = loglik > mle.loglik - stats.chi2.ppf(0.95, 2) / 2
    region = mle.region(method="likelihood")
    assert region.area == close(inside.mean() * 4.7 * 19.5, 5e-3)
    product = (shape * scale)[inside]
    assert region.bounds(lambda p: p["shape"] * p["scale"]) == close(
        (product.min(), product.max()), 5e-3
    )
    for at in np.random.default_rng(1).integers(inside.size, size=40):
        assert (
            region.contains({"shape": shape.flat[at], "scale": scale.flat[at]}) == inside.flat[at]
        )


def test_a_turning_point_has_an_interval():
    mle = bc.estimate(bc.datasets.load("flood"), bc.InverseWeibull())
    expected = mle.derive(lambda p: mle.family.at(**p).hazard_turning_points()[0], method="log")
    assert mle.hazard_turning_points(method="log").to_numpy() == close(expected.to_numpy(), 1e-4)
    default = mle.hazard_turning_points().iloc[0]
    plain = mle.hazard_turning_points(method="profile").iloc[0]
    assert default["lower"] <= plain["lower"] < plain["upper"] <= default["upper"] < np.inf
    assert bc.estimate(mle.data, bc.Weibull()).hazard_turning_points().empty
