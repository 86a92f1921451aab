"""A family that a user writes gets every method."""

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

import bayescens as bc
from tests import twins
from tests.laws import UserInverseWeibull
from tests.means import means_of
from tests.reference import case, close

DATA = bc.datasets.load("asphalt-progressive-first-failure")
MINE, BUILT_IN = UserInverseWeibull(), bc.InverseWeibull()


def test_its_distribution_equals_the_built_in():
    mine, built_in = (family.at(shape=2.5, scale=3) for family in (MINE, BUILT_IN))
    for curve in ("logpdf", "logcdf", "logsf", "hazard"):
        assert getattr(mine, curve)([0.5, 3, 90]) == close(
            getattr(built_in, curve)([0.5, 3, 90]), 1e-10
        )
    assert mine.quantile([1e-6, 0.5]) == close(built_in.quantile([1e-6, 0.5]), 1e-10)
    assert mine.mean() == close(built_in.mean(), 1e-7)
    assert MINE.at(shape=0.9, scale=3).mean() == np.inf


@pytest.mark.parametrize("method", ["mle", "lse", "rk"])
@pytest.mark.parametrize("unit", [1, 1e9])
def test_its_estimates_equal_the_built_in(method, unit):
    data = DATA.scheme.observe(DATA.failure_times * unit)
    assert bc.estimate(data, MINE, method).params == close(
        bc.estimate(data, BUILT_IN, method).params
    )


@pytest.mark.parametrize("method", ["log", "profile", "bootstrap"])
@pytest.mark.filterwarnings("ignore:.*runs short:bayescens.InferenceWarning")
def test_its_intervals_equal_the_built_in(method):
    size = 100 if method == "bootstrap" else None
    mine, built_in = (
        bc.estimate(DATA, family).quantile(0.1, method=method, random_seed=1, replications=size)
        for family in (MINE, BUILT_IN)
    )
    assert mine.to_numpy() == close(built_in.to_numpy())


def test_its_posterior_matches_the_reference():
    class WithTheta(bc.CustomFamily):
        parameters = ("shape", "theta")

        def logcdf(self, x, shape, theta):
            return -theta * x**-shape

    data, _, entry = case("pumps")
    fit = bc.fit(
        data, WithTheta(), {"shape": bc.Gamma(2, 1), "theta": bc.Gamma(1, 1)}, random_seed=1
    )
    for name, (mean, sd) in entry["posterior"]["mean_and_sd"].items():
        assert abs(means_of(fit)[name] - mean) < 4 * sd / np.sqrt(fit.diagnostics.ess_bulk[name])
    amle = bc.estimate(data, bc.InverseWeibull("theta"), "amle")
    assert fit.compare().loc["amle", ["shape", "theta"]].to_dict() == close(amle.params)


def test_its_study_equals_the_built_in():
    priors = {"shape": bc.Gamma(2, 1), "scale": bc.Gamma(2, 1)}
    mine, built_in = (
        bc.run_study(
            family.at(shape=2, scale=3),
            bc.TypeII(30, 20),
            ["mle", "bayes"],
            40,
            priors,
            random_seed=1,
        ).table()
        for family in (MINE, BUILT_IN)
    )
    assert mine["mean"].to_numpy() == close(built_in["mean"].to_numpy(), 1e-3)


def test_a_log_survival_with_a_special_function_is_enough():
    class Folded(bc.CustomFamily):
        parameters = ("scale",)

        def logsf(self, x, scale):
            return pt.log(pt.erfc(x / scale / np.sqrt(2)))

    data = bc.datasets.load("pumps")
    expected = stats.halfnorm.fit(data.failure_times, floc=0)[1]
    assert bc.estimate(data, Folded()).params["scale"] == close(expected)


def test_a_family_with_no_formula_says_what_to_write():
    with pytest.raises(bc.DataError, match=r"logsf\(self, x, rate\)"):

        class Empty(bc.CustomFamily):
            parameters = ("rate",)


@pytest.mark.parametrize(
    "slip",
    [lambda u: pt.exp(-u), lambda u: u, lambda u: pt.log(-pt.expm1(-u))],
    ids=["no log", "sign", "cdf"],
)
def test_a_formula_that_is_no_log_survival_is_refused(slip):
    class Wrong(bc.CustomFamily):
        parameters = ("rate",)

        def logsf(self, x, rate):
            return slip(rate * x)

    with pytest.raises(bc.DataError, match="not a lifetime law"):
        bc.estimate(DATA, Wrong())


@pytest.mark.parametrize("name", ["Weibull", "Gompertz", "GeneralizedExponential"])
def test_a_quantile_is_found_where_the_hazard_of_a_far_trial_is_lost_to_rounding(name):
    rng = np.random.default_rng(0)
    params = {"threshold": rng.uniform(0.5, 2.2, 2000), "shape": rng.uniform(1, 4, 2000)}
    mine, built_in = (
        bc.Threshold(family()).at(**params, scale=3.4).quantile([[1e-6], [0.1], [0.999]])
        for family in (getattr(twins, name), getattr(bc, name))
    )
    np.testing.assert_allclose(mine, built_in, rtol=1e-8)
