"""PyMC on request, and the fast route held equal to it."""

import numpy as np
import nutpie
import pymc as pm
import pytensor.tensor as pt
import pytest
from pytensor.compile.mode import Mode

import bayescens as bc
from bayescens.bayes.posterior.density import Posterior
from bayescens.bayes.priors.joint import JointPrior
from bayescens.bayes.sampling import nuts
from bayescens.bayes.sampling.nuts import target_of
from bayescens.data.batch import Batch
from bayescens.model.binding import as_model
from tests.laws import COSTLY, NAMES, UserInverseWeibull, marks_for
from tests.likelihood.test_graph import EVERY_KIND
from tests.means import means_of
from tests.reference import case, gamma_priors

FAMILIES = [getattr(bc, name)() for name in NAMES]
FAMILIES += [bc.Weibull("theta"), bc.InverseWeibull("theta"), bc.Gompertz("rate")]
FAMILIES += [UserInverseWeibull()]
FAMILIES = [
    pytest.param(x, marks=marks_for(type(x).__name__, type(x).__name__ in COSTLY)) for x in FAMILIES
]


@pytest.mark.parametrize("family", FAMILIES, ids=repr)
def test_the_fast_route_samples_the_models_density_for_every_kind_of_row(family):
    """The sampler's density is compared in the log parameters, by a numerical Jacobian."""
    *others, last = family.parameters
    priors = {name: bc.Normal(0, 1) if name == "skew" else bc.Gamma(3, 2) for name in others}
    priors[last] = bc.Gamma(2, 1, time_unit=1 if isinstance(family, bc.CustomFamily) else 2.5)
    batch = Batch.from_data(EVERY_KIND)
    posterior = Posterior.of(JointPrior.of(as_model(family), priors), batch)
    model = bc.build_model(EVERY_KIND, family, priors)
    logp = model.compile_logp(mode=Mode(linker="py", optimizer=None))
    k = len(priors)

    def logs(u):
        points, _ = posterior.standardizer(u.reshape(k, -1), np.zeros(1, int))
        return posterior.model.transform.linked(points.reshape(u.shape))

    gaps = []
    for u in np.random.default_rng(1).normal(size=(6, k)):
        jacobian = (
            logs(u[:, None] + 1e-5 * np.eye(k)) - logs(u[:, None] - 1e-5 * np.eye(k))
        ) / 2e-5
        point = {f"{name}_log__": x for name, x in zip(family.parameters, logs(u), strict=True)}
        if "skew" in priors:  # PyMC moves a linear function of it
            skew, value = model["skew"], pt.constant(point.pop("skew_log__"))
            moved = model.rvs_to_transforms[skew].forward(value, *skew.owner.inputs)
            point["skew_centered__"] = moved.eval()
        gaps.append(target_of(posterior)(u)[0] - np.linalg.slogdet(jacobian)[1] - logp(point))
    assert np.ptp(gaps) < 1e-6


def agrees_with_the_reference(fit, entry):
    return all(
        abs(means_of(fit)[name] - mean) < 4 * sd / np.sqrt(fit.diagnostics.ess_bulk[name])
        for name, (mean, sd) in entry["posterior"]["mean_and_sd"].items()
    )


@pytest.mark.slow
def test_pymc_samples_on_request_and_gets_its_arguments_unchanged(monkeypatch):
    data, family, entry = case("pumps")
    calls = []
    sample = pm.sample
    monkeypatch.setattr(pm, "sample", lambda **given: calls.append(given) or sample(**given))
    options = {"tune": 300, "cores": 1, "init": "jitter+adapt_diag"}
    priors = gamma_priors(entry)
    fit = bc.fit(
        data, family, priors, 1500, 2, 1, sampler="pymc", initvals={"shape": 0.9}, **options
    )
    assert {name: calls[0][name] for name in options} == options
    assert calls[0]["initvals"]["shape"] == 0.9
    assert agrees_with_the_reference(fit, entry)


def test_tune_is_kept_when_a_prior_needs_pymc(monkeypatch):
    def stop(**given):
        raise InterruptedError(given["tune"])

    monkeypatch.setattr(pm, "sample", stop)
    priors = {"scale": pm.LogNormal.dist(0, 1)}
    with pytest.raises(InterruptedError, match=r"^150$"):
        bc.fit(bc.datasets.load("pumps"), bc.Exponential(), priors, tune=150)


def test_pymcs_arguments_without_its_sampler_say_what_to_add():
    with pytest.raises(bc.DataError, match=r'cores.*sampler="pymc"'):
        bc.fit(bc.datasets.load("pumps"), bc.Weibull(), cores=2)


def test_an_untested_nutpie_is_used_by_its_public_route(monkeypatch):
    data, family, entry = case("pumps")
    monkeypatch.setattr(nutpie, "__version__", "9.0.0")
    monkeypatch.setattr(nuts, "_direct", None)
    assert agrees_with_the_reference(
        bc.fit(data, family, gamma_priors(entry), random_seed=1), entry
    )


def test_new_rows_by_set_data_are_refused_with_the_way_to_predict_them():
    data = bc.LifeData.from_events([2, 3, 5], [1, 0, 1])
    with pm.Model() as model:
        scale = pm.Gamma("scale", 2, 1) * pm.Data("factor", [1.0, 2.0, 3.0])
        life = bc.CensoredLife("life", bc.Exponential().at(scale=scale), observed=data)
        assert pm.draw(life, random_seed=1).shape == (3,)
        pm.set_data({"factor": [1.0, 2.0]})
    with pytest.raises(ValueError, match=r"set_data.*family\.at"):
        pm.draw(life, random_seed=1)
    with pytest.raises(ValueError, match=r"set_data.*family\.at"):
        pm.sample_prior_predictive(5, model=model)


def test_pymc_samples_if_nutpie_takes_no_density_of_ours(monkeypatch):
    def stop(**_):
        raise InterruptedError

    monkeypatch.delattr(nutpie.compiled_pyfunc, "from_pyfunc")
    monkeypatch.setattr(pm, "sample", stop)
    with pytest.raises(InterruptedError):
        bc.fit(bc.datasets.load("pumps"), bc.Exponential())


@pytest.mark.slow
@pytest.mark.parametrize("scheme", [bc.TypeII(20, 10), bc.TypeI(20, 3)], ids=repr)
def test_the_default_priors_have_a_prior_predictive_though_their_lives_underflow(scheme):
    data = scheme.simulate(bc.Weibull().at(shape=2, scale=3), 1)
    loads = np.arange(len(data.count)) % 3
    for model in (bc.Weibull(), bc.Regression(bc.Weibull(), scale="load")):
        with bc.build_model(data.assign(load=loads), model):
            lives = pm.sample_prior_predictive(30, random_seed=1).prior_predictive["life"]
        assert lives.shape == (1, 30, len(data.count))
        assert (lives <= (scheme._deadline or np.inf)).all()
