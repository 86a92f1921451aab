"""A user's parameter may be real, or lie between bounds."""

from functools import cache

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import minimize

import bayescens as bc

pytestmark = pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
REAL = (-np.inf, np.inf)


class MuSigma(bc.CustomFamily):
    parameters = ("mu", "sigma")
    bounds = {"mu": REAL}

    def logsf(self, x, mu, sigma):
        return pt.log(pt.erfc((pt.log(x) - mu) / sigma / 2**0.5) / 2)


class Ageing(bc.CustomFamily):
    """A Gompertz law whose hazard may fall."""

    parameters = ("rate", "growth")
    bounds = {"growth": REAL}

    def logsf(self, x, rate, growth):
        return -rate / growth * pt.expm1(growth * x)


def power_law(low, high):
    """Give the Weibull family whose shape is the size of a bounded parameter."""

    class PowerLaw(bc.CustomFamily):
        parameters = ("k", "scale")
        bounds = {"k": (low, high)}

        def logsf(self, x, k, scale):
            return -((x / scale) ** pt.abs(k))

    return PowerLaw()


# By range: the family, and a shape that it allows.
RANGES = {
    "unit": (power_law(0, 1), 0.8),
    "between": (power_law(0.5, 3), 2.5),
    "above": (power_law(1, np.inf), 1.3),
    "below": (power_law(-np.inf, -1), -1.3),
}
EACH_RANGE = [pytest.param(x, marks=() if x == "between" else pytest.mark.slow) for x in RANGES]


@cache
def sample(name):
    return bc.TypeII(40, 30).simulate(bc.Weibull().at(shape=abs(RANGES[name][1]), scale=500), 3)


def fit(*arguments, **options):
    return bc.fit(*arguments, random_seed=1, progressbar=False, **options)


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ({"p": (1, 0)}, r"Law.bounds\['p'\] is \(1, 0\), but .* lower one first"),
        ({"p": (0, np.nan)}, "two numbers"),
        ({"p": 1}, "two numbers"),
        ({"p": (0, None)}, "two numbers"),
        ({"q": (0, 1)}, "parameter in Law.bounds: 'q'"),
        ([(0, 1)], "a dict"),
    ],
)
def test_bad_bounds_are_refused_when_the_class_is_defined(bounds, message):
    members = {"parameters": ("p",), "bounds": bounds, "logsf": lambda self, x, p: -p * x}
    with pytest.raises(bc.DataError, match=message):
        type("Law", (bc.CustomFamily,), members)


def test_a_value_outside_the_bounds_is_refused():
    family = RANGES["between"][0]
    with pytest.raises(bc.DataError, match=r"between 0\.5 and 3"):
        family.at(k=3, scale=1)
    with pytest.raises(bc.DataError, match=r"between 0\.5 and 3"):
        family.fix(k=0.2)


@pytest.mark.parametrize("name", EACH_RANGE)
def test_a_bound_does_not_move_an_mle_within_it(name):
    ours, plain = (bc.estimate(sample(name), x) for x in (RANGES[name][0], bc.Weibull()))
    assert np.abs([*ours.params.values()]) == pytest.approx([*plain.params.values()], rel=1e-6)
    assert np.diag(ours.cov) == pytest.approx(np.diag(plain.cov), rel=1e-4)
    ends = np.sort(np.abs(ours.interval(method="profile").loc["k", ["lower", "upper"]]))
    allowed = np.sort(np.abs(RANGES[name][0].bounds["k"]))
    expected = plain.interval(method="profile").loc["shape", ["lower", "upper"]].clip(*allowed)
    assert ends == pytest.approx(expected.to_numpy(), rel=1e-4)


def posterior_cdf(name, log_prior):
    """Integrate the likelihood of a known scale over the range."""
    data = sample(name)
    k = np.linspace(*np.clip(RANGES[name][0].bounds["k"], -8, 8), 4001)[1:-1]
    law = stats.weibull_min(np.abs(k)[:, None], scale=500)
    terms = np.where(np.isinf(data.upper), law.logsf(data.lower), law.logpdf(data.lower))
    log_density = terms @ data.count + log_prior(k)
    mass = cumulative_trapezoid(np.exp(log_density - log_density.max()), k, initial=0)
    return lambda values: np.interp(values, k, mass / mass[-1])


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("name", "prior", "log_prior", "options"),
    [
        ("between", None, np.zeros_like, {}),
        ("between", bc.Normal(1, 0.5), stats.norm(1, 0.5).logpdf, {}),
        slow("between", bc.Gamma(6, 4), stats.gamma(6, scale=0.25).logpdf, {}),
        slow("between", bc.Gamma(6, 4), stats.gamma(6, scale=0.25).logpdf, {"sampler": "pymc"}),
        slow("between", pm.Normal.dist(1, 0.5), stats.norm(1, 0.5).logpdf, {}),
        slow("unit", None, np.zeros_like, {}),
        slow("unit", bc.Beta(2, 5), stats.beta(2, 5).logpdf, {}),
        slow("above", None, np.zeros_like, {}),
        slow("below", None, np.zeros_like, {}),
        slow("below", bc.Normal(0, 0.5), stats.norm(0, 0.5).logpdf, {"sampler": "pymc"}),
    ],
)
def test_a_prior_is_about_the_value_and_ends_at_the_bounds(name, prior, log_prior, options):
    priors = None if prior is None else {"k": prior}
    found = fit(sample(name), RANGES[name][0].fix(scale=500), priors, **options)
    reached = posterior_cdf(name, log_prior)(np.quantile(found._sample.params["k"], [0.1, 0.9]))
    error = np.sqrt(0.09 / found.diagnostics.ess_tail["k"])
    assert reached == pytest.approx([0.1, 0.9], abs=4 * error)


def test_a_prior_that_does_not_cover_the_range_is_refused():
    with pytest.raises(bc.DataError, match=r"Give bc\.Normal"):
        fit(sample("between"), RANGES["between"][0], {"k": bc.Beta(1, 1)})


@pytest.mark.slow
@pytest.mark.parametrize("growth", [-0.4, 1.5])
def test_a_real_parameter_with_a_unit_follows_the_unit(growth):
    data = bc.TypeI(200, 1.0).simulate(Ageing().at(rate=1, growth=growth), 1)
    time, is_failure = data.lower, np.isfinite(data.upper)

    def loss(x):
        log_hazard = np.log(x[0]) + x[1] * time
        return (x[0] / x[1] * np.expm1(x[1] * time) - is_failure * log_hazard) @ data.count

    best = minimize(loss, [1, growth], method="Nelder-Mead", options={"xatol": 1e-9}).x
    intervals = []
    for unit in (1.0, 1e5, 1e-4):
        moved = bc.LifeData.from_events(time * unit, is_failure, count=data.count)
        mle = bc.estimate(moved, Ageing())
        assert np.multiply([*mle.params.values()], unit) == pytest.approx(best, rel=1e-5)
        tables = mle.interval(method="profile"), fit(moved, Ageing()).interval()
        intervals.append([unit * table.loc["growth"].to_numpy() for table in tables])
    profile, width = intervals[0][0], np.ptp(intervals[0][0])
    for by_profile, by_posterior in intervals:
        assert by_profile == pytest.approx(profile, rel=1e-4)
        assert by_posterior == pytest.approx(profile, abs=0.1 * width)


@pytest.mark.slow
def test_a_formula_on_a_real_location_is_that_on_the_log_scale():
    legs = bc.Legs([(bc.TypeI(30, 0.5), {"x": x}) for x in (0.0, 1.0)])
    plain = bc.Regression(bc.LogNormal(), scale="x")
    data = legs.simulate(plain.at(**{"shape": 2, "scale:Intercept": -1, "scale:x": -1}), 1)
    ours, theirs = (bc.estimate(data, x) for x in (bc.Regression(MuSigma(), mu="x"), plain))
    assert ours.params["mu:x"] == pytest.approx(theirs.params["scale:x"])
    posterior = fit(data, bc.Regression(MuSigma(), mu="x")).interval().loc["mu:x"]
    expected = theirs.interval(method="profile").loc["scale:x"]
    assert posterior.to_numpy() == pytest.approx(expected.to_numpy(), abs=0.1 * np.ptp(expected))


@pytest.mark.slow
@pytest.mark.parametrize(
    "truth", [MuSigma().at(mu=-2, sigma=0.5), RANGES["between"][0].at(k=1.5, scale=9)]
)
def test_such_a_family_is_studied_saved_and_reported(truth, tmp_path):
    scheme = bc.TypeII(60, 50)
    table = bc.run_study(truth, scheme, ["mle", "bayes"], 200, random_seed=1).table()
    assert (table["coverage"] > 0.95 - 4 * np.sqrt(0.0475 / 200)).all()
    found = fit(scheme.simulate(truth, 1), truth.family)
    bc.save(found, tmp_path / "fit.nc")
    loaded = bc.load(tmp_path / "fit.nc", family=truth.family)
    assert loaded.interval().equals(found.interval())
    assert loaded.priors == found.priors
    bc.write_report(found, tmp_path / "report.html")
    assert truth.family.title in (tmp_path / "report.html").read_text()
