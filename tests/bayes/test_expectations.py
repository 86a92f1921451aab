"""An expectation is given only where it exists and the draws settle it."""

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import special, stats

import bayescens as bc

pytestmark = pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")

W = bc.Weibull()
RATE = bc.Exponential("rate")
FLUID = bc.Progressive([0, 0, 3, 0, 3, 0, 0, 5]).observe(
    [0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.50, 7.35]
)
MTTF = {"mttf": lambda p: 1 / p["rate"]}


class InverseLomax(bc.CustomFamily):
    parameters = ("a", "b")

    def logcdf(self, x, a, b):
        return -a * pt.log1p(b / x)


class Lomax(bc.CustomFamily):
    parameters = ("a", "b")

    def logsf(self, x, a, b):
        return -a * pt.log1p(x / b)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_mean_that_lies_along_an_unvisited_ridge_is_refused(seed):
    # It is 2.53 by quadrature, and the draws' own mean is anywhere from 1 to 3.
    vague = dict.fromkeys("ab", bc.Gamma(0.001, 0.001))
    with pytest.raises(bc.EstimationError, match="no posterior mean of a"):
        bc.fit(FLUID, InverseLomax(), vague, random_seed=seed).point_estimate()["a"]


@pytest.mark.parametrize("failures", [8, 2000])
@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_an_infinite_linex_expectation_is_refused_by_name(failures, unit):
    # E exp(c / rate) is infinite under every gamma law.
    data = bc.Complete(failures).simulate(RATE.at(rate=0.1 / unit), 1)
    fit = bc.fit(data, RATE, {"rate": bc.Gamma(2, 10 * unit)}, random_seed=1)
    with pytest.warns(bc.InferenceWarning, match="estimate of mttf: the expectation is infinite"):
        found = fit.point_estimate(bc.Linex(-0.2 / unit), MTTF | {"one": lambda _: 1.0})
    assert "mttf" not in found
    assert found["one"] == pytest.approx(1)
    with pytest.raises(bc.EstimationError, match=r"mttf.*use the median"):
        found["mttf"]


@pytest.mark.parametrize(("power", "exists"), [(1, True), (2, True), (10, False), (12, False)])
def test_a_gamma_posterior_has_the_negative_moments_below_its_shape(power, exists):
    fit = bc.fit(FLUID, RATE, {"rate": bc.Gamma(2, 10)}, random_seed=1)
    found = fit.point_estimate(derived={"x": lambda p: p["rate"] ** -power})
    assert ("x" in found) == exists
    if exists:
        b = 10 + FLUID.count @ FLUID.lower
        assert found["x"] == pytest.approx(b**power / special.poch(10 - power, power), rel=0.1)


def test_a_mean_that_the_default_prior_s_end_decides_is_refused():
    data = bc.TypeI(2000, 1000).observe([212, 305, 389, 431, 540])
    for result in (fit := bc.fit(data, W, random_seed=1), bc.average([fit, fit])):
        assert not [name for name in result.point_estimate() if "scale" in name]


@pytest.mark.parametrize("family", [W, bc.LogNormal(), bc.InverseWeibull("rate"), bc.GammaLife()])
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_an_ordinary_fit_has_its_means(family, unit):
    data = bc.TypeII(30, 20).simulate(W.at(shape=2, scale=unit), 1)
    fit = bc.fit(data, family, random_seed=1)
    assert fit.point_estimate() == pytest.approx(fit.summary()["mean"].to_dict(), rel=1e-9)


def test_draws_with_no_density_are_refused_a_mean_that_they_do_not_settle():
    rng = np.random.default_rng(0)
    draws = {"shape": rng.gamma(20, 0.1, 4000), "scale": np.abs(rng.standard_cauchy(4000))}
    assert list(bc.from_draws(W, draws).point_estimate()) == ["shape"]


def test_importance_sampling_refuses_an_infinite_expectation():
    with pytest.raises(bc.EstimationError, match="no finite value for mttf"):
        bc.approximate(
            FLUID,
            RATE,
            {"rate": bc.Gamma(30, 240)},
            "importance",
            loss=bc.Linex(-0.2),
            derived=MTTF,
        )


@pytest.mark.parametrize("method", ["bayes", "nuts", "importance"])
def test_a_study_uses_no_expectation_that_is_infinite(method):
    chosen = bc.Method(method, loss=bc.Linex(-0.2), priors={"rate": bc.Gamma(2, 1)})
    study = bc.run_study(RATE.at(rate=1), bc.Complete(30), chosen, 3, random_seed=1, derived=MTTF)
    assert list(study.table()["used"]) == [3, 0]
    assert set(study.failures()["missing"]) == {"mttf"}


@pytest.mark.parametrize("b", [1e-6, 1, 1e6])
def test_a_user_s_law_with_a_power_tail_has_its_mean(b):
    a = np.array([0.5, 1, 1.001, 1.01, 1.03, 3])
    expected = [stats.lomax.mean(x, scale=b) for x in a]
    assert [Lomax().at(a=x, b=b).mean() for x in a] == pytest.approx(expected, rel=1e-6)
    known = bc.from_draws(Lomax(), {"a": np.full(100, 1.01), "b": np.full(100, b)})
    left = known.mean_life(survived=2 * b)["estimate"].item()
    assert left == pytest.approx(3 * b / 0.01, rel=1e-6)


@pytest.mark.slow
def test_a_new_lot_s_scale_has_no_mean_under_a_gamma_prior_on_the_spread():
    # It has the factor E exp(sd ** 2 / 2).
    model = bc.Regression(W, scale="(1 | lot)")
    truth = model.at(**{"shape": 2, "scale:Intercept": 4, "scale:sd(lot)": 0.4})
    data = bc.Legs([(bc.TypeII(10, 8), {"lot": lot}) for lot in "ABCDEFGH"]).simulate(truth, 1)
    priors = {"scale:sd(lot)": bc.Gamma(2, 4), "scale:Intercept": bc.Normal(4, 1)}
    fit = bc.fit(data, model, priors, random_seed=1)
    assert list(fit.new_group().point_estimate()) == ["shape"]
    assert list(fit.given(lot="A").point_estimate()) == ["shape", "scale"]


@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
def test_an_entropy_estimate_far_below_a_wide_posterior_is_refused_where_it_does_not_exist():
    # As the shape nears 0 the scale may be as small as it likes, so 1 / scale has no mean.
    fit = bc.fit(bc.TypeI(10, 100).observe([40]), bc.Weibull(), random_seed=1)
    with pytest.raises(bc.EstimationError, match="the expectation is infinite"):
        fit.point_estimate(bc.GeneralEntropy(1))["scale"]
