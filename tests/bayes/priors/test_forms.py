"""Every form of a family has the default posterior of its form "scale"."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayescens as bc
from bayescens.bayes.posterior.density import log_prior
from tests.laws import UserThetaWeibull
from tests.reference import close

W = bc.Weibull()
TRUTH = W.at(shape=2, scale=1000)
FEW = bc.TypeI(20, 550).simulate(TRUTH, 3)
OVENS = bc.concat(
    [bc.TypeII(10, 3).simulate(W.at(shape=2, scale=900 / v), v).assign(v=v) for v in (1, 2, 3)]
)
LOTS = bc.concat(
    [
        bc.Complete(4).simulate(W.at(shape=4, scale=100 + 15 * j), j).assign(lot=f"L{j}")
        for j in range(6)
    ]
)
slow = pytest.mark.slow
pytestmark = pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")


def with_formula(formula):
    return lambda form: bc.Regression(bc.Weibull(form), **{form: formula})


MODELS = {
    "plain": (bc.Weibull, FEW, {}),
    "inverse": (bc.InverseWeibull, FEW, {}),
    "ten failures": (bc.Weibull, bc.TypeII(100, 10).simulate(TRUTH, 1), {}),
    "rare failures": (bc.Weibull, bc.TypeII(2000, 10).simulate(TRUTH, 1), {}),
    "one failure": (bc.Weibull, bc.TypeI(20, 550).observe([400]), {}),
    "known shape": (lambda form: bc.Weibull(form).fix(shape=2), FEW, {}),
    "weak fraction": (lambda form: bc.LimitedFailure(bc.Weibull(form)), FEW, {}),
    "ovens": (with_formula("log(v)"), OVENS, {"v": 0.5}),
    "lots": (with_formula("(1 | lot)"), LOTS, {"lot": "L0"}),
}
CASES = [
    pytest.param(name, form, marks=[] if form == "theta" and name in ("plain", "ovens") else slow)
    for name in MODELS
    for form in ("theta", "rate", "B10")
]


def b10_draws(fit, given):
    view = fit.given(**given) if given else fit
    return view._laws_at(fit._sample.points).quantile(0.1)


def are_alike(first, second):
    return stats.ks_2samp(first[::8], second[::8]).pvalue > 1e-3


@pytest.mark.parametrize(("name", "form"), CASES)
def test_a_form_has_the_posterior_of_the_scale(name, form):
    make, data, given = MODELS[name]
    own, usual = (
        bc.fit(data, make(x), draws=4000, random_seed=j) for j, x in enumerate((form, "scale"))
    )
    assert are_alike(b10_draws(own, given), b10_draws(usual, given))
    for first, second in zip(own._sample.linked[:1], usual._sample.linked, strict=False):
        assert name == "known shape" or are_alike(first, second)


def test_a_prior_that_is_flat_in_log_theta_would_be_told_apart():
    flat = {"theta": bc.Gamma(0.001, 0.001), "shape": bc.Gamma(0.7, 0.001)}
    own = bc.fit(FEW, bc.Weibull("theta"), flat, draws=4000, random_seed=1)
    usual = bc.fit(FEW, W, draws=4000, random_seed=2)
    assert not are_alike(own._sample.params["shape"], usual._sample.params["shape"])


def test_a_users_theta_has_it_too():
    own, usual = (
        bc.fit(FEW, x, draws=4000, random_seed=j) for j, x in enumerate((UserThetaWeibull(), W))
    )
    assert are_alike(own._sample.params["shape"], usual._sample.params["shape"])


def test_a_prior_of_the_scale_has_the_density_of_the_theta_that_it_implies():
    priors = {"shape": bc.Gamma(4, 2), "theta": bc.Gamma(9, 0.01, of_scale=True)}
    fit = bc.fit(FEW, bc.Weibull("theta"), priors, draws=50, random_seed=1)
    shape, theta = fit._sample.params.values()
    scale = theta ** (-1 / shape)
    expected = stats.gamma(9, scale=100).logpdf(scale) + np.log(scale / (shape * theta))
    assert fit._sample.log_priors[1] == close(expected, 1e-8)
    drawn = fit._model.laws(fit._sample.prior.draw(2000, np.random.default_rng(0)))
    assert stats.kstest(drawn.quantile(-np.expm1(-1)), stats.gamma(9, scale=100).cdf).pvalue > 1e-3


@pytest.mark.parametrize("form", ["theta", pytest.param("B10", marks=slow)])
@pytest.mark.parametrize(
    "name", ["plain", "ovens", "known slope", pytest.param("lots", marks=slow)]
)
def test_the_sampler_pymc_and_a_saved_fit_have_one_density(name, form, tmp_path):
    make, data, _ = MODELS["ovens" if name == "known slope" else name]
    model = make(form).fix(**{f"{form}:log(v)": 1}) if name == "known slope" else make(form)
    fit = bc.fit(data, model, draws=20, chains=1, random_seed=1)
    priors, transform = fit._sample.prior, fit._model.transform
    points = fit._sample.points[: transform.size]
    densities = priors.log_densities(points)
    compiled = log_prior(priors, 1)(points, np.zeros(20, int), order=0).value
    volume = transform.log_volume(points) + transform.log_jacobian(fit._sample.linked).sum(axis=0)
    assert np.ptp(compiled - densities.sum(axis=0) - volume) < 1e-8
    values = {fit.model[x]: y[0] for x, y in fit._sample.params.items()}
    for (variable, value), density in zip(values.items(), densities[:, 0], strict=True):
        others = {x: y for x, y in values.items() if x is not variable}
        in_pymc = pm.logp(variable, value).eval(
            others, on_unused_input="ignore", mode="FAST_COMPILE"
        )
        assert in_pymc == close(density, 1e-7)
    bc.save(fit, tmp_path / "fit.nc")
    assert bc.load(tmp_path / "fit.nc").priors == fit.priors


def test_only_another_form_of_the_scale_takes_a_prior_of_the_scale():
    with pytest.raises(bc.DataError, match="shape is not the scale in another form"):
        bc.fit(FEW, bc.Weibull("theta"), {"shape": bc.Gamma(2, 1, of_scale=True)})
