"""Whatever PyTensor can compute is a family, and it is the formula as it stands when used."""

import pickle

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import optimize, special, stats

import bayescens as bc
from bayescens.families.curves import log_cumulative_hazard
from tests.likelihood.test_censored_life import PLAIN_MODE
from tests.means import means_of
from tests.reference import close

DATA = bc.TypeII(30, 23).observe(bc.datasets.load("pumps").failure_times)


def family_of(**formulas):
    members = {name: staticmethod(formula) for name, formula in formulas.items()}
    return type("Mine", (bc.CustomFamily,), {"parameters": ("a", "b"), **members})()


def mixture(x, a, b):
    return 0.3 * np.exp(-a * x) + 0.7 * np.exp(-a * (1 + b) * x)


def log_parts(x, a, b):
    return np.log(0.3) - a * x, np.log(0.7) - a * (1 + b) * x


# Each formula, and the same survival function by SciPy.
FORMULAS = {
    "gammaincc": (
        family_of(logsf=lambda x, a, b: pt.log(pt.gammaincc(a, x / b))),
        lambda x, a, b: stats.gamma.sf(x, a, scale=b),
    ),
    "pm.logcdf of Gamma": (
        family_of(logcdf=lambda x, a, b: pm.logcdf(pm.Gamma.dist(a, b), x)),
        lambda x, a, b: stats.gamma.sf(x, a, scale=1 / b),
    ),
    "pm.logcdf of Weibull": (
        family_of(logcdf=lambda x, a, b: pm.logcdf(pm.Weibull.dist(a, b), x)),
        lambda x, a, b: stats.weibull_min.sf(x, a, scale=b),
    ),
    "pm.logcdf of LogNormal": (
        family_of(logcdf=lambda x, a, b: pm.logcdf(pm.LogNormal.dist(pt.log(b), a), x)),
        lambda x, a, b: stats.lognorm.sf(x, a, scale=b),
    ),
    "logaddexp": (family_of(logsf=lambda x, a, b: pt.logaddexp(*log_parts(x, a, b))), mixture),
    "logsumexp": (
        family_of(logsf=lambda x, a, b: pt.logsumexp(pt.stack(log_parts(x, a, b)))),
        mixture,
    ),
    "a dot product": (
        family_of(
            logsf=lambda x, a, b: pt.log(
                pt.dot([0.3, 0.7], pt.exp(-a * x * (1 + b * np.arange(2))))
            )
        ),
        mixture,
    ),
    "betainc": (
        family_of(logcdf=lambda x, a, b: pt.log(pt.betainc(a, b, x / (1 + x)))),
        lambda x, a, b: special.betainc(b, a, 1 / (1 + x)),
    ),
}


def scipy_loglik(survival, a, b):
    times = DATA.failure_times
    slopes = [
        (survival(times * (1 - h), a, b) - survival(times * (1 + h), a, b)) / (2 * h)
        for h in (1e-3, 2e-3)
    ]
    density = (4 * slopes[0] - slopes[1]) / 3 / times
    return np.log(density).sum(axis=-1) + 7 * np.log(survival(times[-1:], a, b)).sum(axis=-1)


@pytest.mark.parametrize(
    "name",
    [pytest.param(x, marks=pytest.mark.slow) if "gamma" in x.lower() else x for x in FORMULAS],
)
def test_a_formula_gives_scipys_mle_and_covariance(name):
    family, survival = FORMULAS[name]
    mle = bc.estimate(DATA, family)

    def loss(logs):
        return -scipy_loglik(survival, *np.exp(logs))

    best = optimize.minimize(loss, [-0.5, 0.5], method="Nelder-Mead", tol=1e-10)
    assert mle.loglik == close(-best.fun, 1e-8)
    assert list(mle.params.values()) == close(np.exp(best.x), 1e-4)
    steps = 1e-3 * np.eye(2)
    corners = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    hessian = [
        [sum(s * t * loss(best.x + s * u + t * v) for s, t in corners) / 4e-6 for u in steps]
        for v in steps
    ]
    expected = np.linalg.inv(hessian) * np.outer(np.exp(best.x), np.exp(best.x))
    assert mle.cov.to_numpy() == close(expected, 1e-3)
    assert survival(mle.distribution.quantile(0.1), **mle.params) == close(0.9, 1e-9)


@pytest.mark.parametrize(
    "name", [pytest.param("gammaincc", marks=pytest.mark.slow), "pm.logcdf of Weibull", "logaddexp"]
)
def test_a_formula_gives_the_posterior_of_a_grid_and_a_pymc_model(name):
    family, survival = FORMULAS[name]
    fit = bc.fit(DATA, family, dict.fromkeys("ab", bc.Gamma(6, 5)), random_seed=1)
    a, b = (x.reshape(-1, 1) for x in np.meshgrid(*[np.geomspace(0.1, 7, 70)] * 2))
    with np.errstate(all="ignore"):
        density = scipy_loglik(survival, a, b) + (6 * np.log(a * b) - 5 * (a + b))[:, 0]
    mean = np.average(a[:, 0], weights=np.nan_to_num(np.exp(density - np.nanmax(density))))
    assert abs(means_of(fit)["a"] - mean) < 4 * fit.summary().loc["a", "mcse_mean"]
    logp = fit.model.compile_logp(vars=fit.model.observed_RVs, mode=PLAIN_MODE)
    expected = scipy_loglik(survival, np.exp(-0.2), np.exp(0.3))
    assert logp({"a_log__": -0.2, "b_log__": 0.3}) == close(expected, 1e-8)


def test_a_cast_to_an_integer_cuts_off():
    family = family_of(logsf=lambda x, a, b: -a * x - b * pt.cast(x, "int64"))
    assert family.at(a=1, b=2).logsf([0.5, 2.75]) == close([-0.5, -6.75], 1e-12)


def test_a_check_inside_a_formula_is_not_dropped():
    family = family_of(logcdf=lambda x, a, b: pm.logcdf(pm.Weibull.dist(a - 0.5, b), x))
    assert np.isnan(family.at(a=0.25, b=1).cdf(2))


def test_a_variable_that_is_no_argument_is_named():
    stranger = pt.dscalar("stranger")
    with pytest.raises(bc.DataError, match="uses stranger"):
        family_of(logsf=lambda x, a, b: -a * x * stranger).at(a=1, b=1)


class Power(bc.CustomFamily):
    parameters = ("scale",)
    power = 1.0

    def logsf(self, x, scale):
        return -((x / scale) ** self.power)


def scale_at(power):
    times = np.append(DATA.failure_times, [DATA.failure_times[-1]] * 7)
    return ((times**power).sum() / 23) ** (1 / power)


@pytest.mark.parametrize("kept_in", ["instance", "class", "shared variable"])
def test_a_changed_attribute_changes_new_results_and_not_old_ones(kept_in, monkeypatch):
    family = Power()
    if kept_in == "shared variable":
        family.power = pytensor.shared(1.0)
    before = bc.estimate(DATA, family)
    if kept_in == "shared variable":
        family.power.set_value(2.0)
    else:
        monkeypatch.setattr(family if kept_in == "instance" else Power, "power", 2.0)
    fresh = Power()
    fresh.power = 2.0
    for changed in (family, fresh):
        assert bc.estimate(DATA, changed).params["scale"] == close(scale_at(2))
    assert before.hazard(3)["estimate"].item() == close(1 / scale_at(1))
    assert before.family != family == bc.estimate(DATA, family).family


def test_a_law_keeps_its_formula_on_the_way_to_another_process(monkeypatch):
    sent = pickle.dumps(Power().at(scale=2))
    monkeypatch.setattr(Power, "power", 2.0)
    assert pickle.loads(sent).hazard(7) == close(0.5)


def test_a_parameters_name_does_not_change_the_plan():
    def plan(name):
        class Mine(bc.CustomFamily):
            parameters = (name, "scale")

            def logsf(self, x, scale, **shape):
                return -((x / scale) ** shape[name])

        return bc.optimize_scheme(Mine().at(scale=1, **{name: 4}), 15, 5, criterion="a")

    assert plan("shape").scheme == plan("k").scheme
    assert plan("shape").value == close(plan("k").value, 1e-9)


@pytest.mark.parametrize("shape", [0.01, 0.3, 1, 40, 3000, 2e5])
def test_the_gamma_law_holds_at_every_shape(shape):
    law = bc.GammaLife().at(shape=shape, scale=1)
    x = np.concatenate(
        [
            stats.gamma.ppf(np.geomspace(1e-300, 0.5, 60), shape),
            stats.gamma.isf(np.geomspace(1e-300, 0.5, 60), shape),
        ]
    )
    x = x[x > 1e-300]
    with np.errstate(divide="ignore"):
        assert law.logcdf(x) == close(stats.gamma.logcdf(x, shape), 1e-8)
        assert law.logsf(x) == close(stats.gamma.logsf(x, shape), 1e-8)
    v = np.array([-2000, -700, -3, 0, 3, 6.6, 9])
    assert law._curve(log_cumulative_hazard, law._log_quantile(v)) == pytest.approx(v, abs=1e-7)
