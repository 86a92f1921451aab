import json
from pathlib import Path

import arviz as az
import h5netcdf
import numpy as np
import pymc as pm
import pytest
from pytensor.compile.mode import Mode
from scipy import stats

import bayescens as bc
from bayescens.bayes.arviz_versions import IS_LEGACY
from bayescens.bayes.posterior.density import Posterior
from bayescens.bayes.sampling.nuts import target_of
from bayescens.likelihood.objective import _kernel
from tests.means import means_of
from tests.ovens import DATA, ENERGY, IN_USE, MODEL, TEST, TRUTH, arrhenius
from tests.reference import close

STORED = Path(__file__).parents[1] / "stored"
AS_WRITTEN = Mode(linker="py", optimizer=None)
ROWS = len(DATA.count)
MIXED = DATA.assign(
    x=np.linspace(1, 2, ROWS), g=np.resize(["a", "b"], ROWS), v=bc.Steps([0, 900], [1, 2])
)

WITH_MODES = bc.LifeData(
    DATA.lower * np.resize([1, 0.8, 1, 0, 1], ROWS) ** np.isfinite(DATA.upper),
    DATA.upper,
    DATA.count,
    covariates=DATA.covariates,
    mode=np.where(np.isinf(DATA.upper), None, np.resize(["a", "b", None, "a"], ROWS)),
)

pytestmark = pytest.mark.filterwarnings(IN_USE)


@pytest.fixture(scope="module")
def fit():
    return bc.fit(DATA, MODEL, random_seed=1)


def test_the_posterior_is_that_of_a_grid():
    priors = {
        "shape": bc.Gamma(6, 3),
        "scale:Intercept": bc.Normal(-10, 2),
        ENERGY: bc.Normal(0.6, 0.1),
    }
    fit = bc.fit(DATA, MODEL, priors, random_seed=1)
    x = arrhenius(DATA.covariates["temp"])
    shape, middle, energy = np.meshgrid(
        np.linspace(0.8, 4.5, 50), np.linspace(6.6, 8.6, 50), np.linspace(0.4, 0.85, 50)
    )
    intercept = middle - 30 * energy
    z = shape[..., None] * (np.log(DATA.lower) - intercept[..., None] - energy[..., None] * x)
    density = ((DATA.lower == DATA.upper) * (z + np.log(shape)[..., None]) - np.exp(z)) @ DATA.count
    density += stats.gamma.logpdf(3 * shape, 6) + stats.norm.logpdf(intercept, -10, 2)
    density += stats.norm.logpdf(energy, 0.6, 0.1)
    expected = [
        np.average(x, weights=np.exp(density - density.max())) for x in (shape, intercept, energy)
    ]
    summary = fit.summary()
    assert (abs(summary["mean"] - expected) < 4 * summary["mcse_mean"]).all()


@pytest.mark.parametrize(
    "model",
    [
        MODEL,
        bc.Regression(bc.Weibull("rate"), rate="I(1 / x) + g + temp", shape="g"),
        pytest.param(
            bc.Regression(bc.Gompertz(), scale="temp").fix(**{"scale:temp": -0.05}),
            marks=pytest.mark.slow,
        ),
        bc.Regression(bc.Weibull("theta"), theta="temp"),
        bc.Regression(bc.Weibull(), scale="v + temp"),
        bc.LimitedFailure(bc.Threshold(MODEL)),
        bc.Modes(bc.Weibull("theta")),
        bc.Modes(MODEL),
    ],
    ids=repr,
)
@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
def test_the_fast_route_has_the_density_of_the_pymc_model_and_its_own_gradient(model):
    data = WITH_MODES if isinstance(model, bc.Modes) else MIXED
    fit = bc.fit(data, model, draws=10, chains=1, tune=20, random_seed=1, target_accept=0.8)
    bound = fit._model
    posterior = Posterior.of(fit._sample.prior, fit._sample.batch)
    target = target_of(posterior)
    plain = pm.model.transform.conditioning.remove_value_transforms(fit.model)
    logp = plain.compile_logp(mode=AS_WRITTEN)
    steps = 1e-5 * np.eye(bound.size)

    def values(u):
        points = posterior.standardizer(u.reshape(bound.size, -1), np.zeros(1, int))[0]
        return np.array(list(bound.transform.values(points.reshape(u.shape)).values()))

    gaps = []
    for u in np.random.default_rng(1).normal(size=(4, bound.size)):
        jacobian = (values(u[:, None] + steps) - values(u[:, None] - steps)) / 2e-5
        point = {
            name.replace("/", "÷"): x for name, x in zip(bound.parameters, values(u), strict=True)
        }
        value, gradient = target(u)
        gaps.append(value - np.linalg.slogdet(jacobian)[1] - logp(point))
        differences = [(target(u + step)[0] - target(u - step)[0]) / 2e-5 for step in steps]
        assert gradient == pytest.approx(differences, abs=1e-5)
        assert target._interpreted(u)[1] == pytest.approx(gradient, abs=1e-8)
    assert np.ptp(gaps) < 1e-5


def test_another_formula_compiles_nothing(fit):
    compiled = _kernel.cache_info().misses
    bc.fit(MIXED, bc.Regression(bc.Weibull(), scale="temp + g * log(x)"), random_seed=1)
    assert _kernel.cache_info().misses == compiled


@pytest.mark.slow
def test_pymc_samples_the_same_posterior_with_a_prior_of_its_own(fit):
    other = bc.fit(DATA, MODEL, {ENERGY: pm.Uniform.dist(0, 2)}, 1000, 2, 1, False)
    ours, theirs = fit.summary(), other.summary()
    errors = np.hypot(ours["mcse_mean"], theirs["mcse_mean"])
    assert (abs(ours["mean"] - theirs["mean"]) < 4 * errors).all()


def test_with_one_stress_the_prior_on_the_activation_energy_comes_back():
    data = bc.TypeII(20, 10).simulate(TRUTH.given(temp=120), 1).assign(temp=120)
    with pytest.warns(bc.InferenceWarning, match="prior decides"):
        fit = bc.fit(data, MODEL, {ENERGY: bc.Normal(0.7, 0.05)}, random_seed=1)
    row = fit.summary().loc[ENERGY]
    assert row["mean"] == pytest.approx(0.7, abs=4 * row["mcse_mean"])
    assert row["sd"] == pytest.approx(0.05, abs=4 * row["mcse_sd"])
    assert fit.priors["shape"] == bc.Gamma(0.1, 0.001)


@pytest.mark.filterwarnings("ignore:.*(LOO|Pareto)")
def test_loo_prefers_the_regression_and_equals_arvizs(fit):
    with pytest.warns(bc.InferenceWarning, match="pools all units"):
        pooled = bc.fit(DATA, bc.Weibull(), random_seed=1)
    table = bc.compare_models({"pooled": pooled, "arrhenius": fit})
    assert list(table.index) == ["arrhenius", "pooled"]
    theirs = az.loo(fit.to_arviz())
    assert (theirs.elpd_loo if IS_LEGACY else theirs.elpd) == close(fit.loo().elpd)
    assert list(fit.loo().pointwise)[:4] == ["lower", "upper", "count", "temp"]


def test_checks_replay_each_leg_and_find_a_wrong_family(fit):
    replay = fit.replicate(1)[0]
    assert replay.scheme == TEST
    assert (
        replay.to_frame()
        .drop(columns=["lower", "upper"])
        .equals(DATA.to_frame().drop(columns=["lower", "upper"]))
    )
    assert fit.check()["p_value"].between(0.01, 0.99).all()
    assert (fit.sensitivity()["diagnosis"] == "none").all()
    many = bc.Legs([(bc.TypeII(90, 60), {"temp": t}) for t in (90, 140)]).simulate(TRUTH, 1)
    for family, fits_well in ((bc.Weibull(), True), (bc.Exponential(), False)):
        mle = bc.estimate(many, bc.Regression(family, scale="arrhenius(temp, 'C')"))
        assert ((bc.goodness_of_fit(mle, 1, replications=300)["p_value"] > 0.01) == fits_well).all()


def test_prior_sensitivity_answers_in_use():
    grid = bc.prior_grid(**{ENERGY: {"mu": [0.5, 0.8], "sigma": 0.02}})
    study = bc.prior_sensitivity(DATA, MODEL, grid, random_seed=1, progressbar=False)
    table = study.table(quantiles=[0.1], given={"temp": 55}).query("quantity == 'quantile(0.1)'")
    expected = [fit.given(temp=55).quantile(0.1)["estimate"].item() for fit in study.fits.values()]
    assert table["estimate"].tolist() == close(expected)
    assert expected[1] > 2 * expected[0]


def version_of(path):
    with h5netcdf.File(path) as file:
        return file["bayescens"].attrs["format_version"]


def test_a_regression_and_a_plain_fit_are_saved_in_the_newest_format(tmp_path):
    fit = bc.fit(
        MIXED, bc.Regression(bc.Weibull(), scale="I(1 / temp) + g + v").fix(shape=2), random_seed=1
    )
    bc.save(fit, tmp_path / "fit.nc")
    loaded = bc.load(tmp_path / "fit.nc")
    assert (loaded.data, loaded.family, loaded.priors) == (MIXED, fit.family, fit.priors)
    assert loaded.params == close(fit.params, 1e-10)
    joined = bc.concat([bc.datasets.load("flood"), bc.TypeI(9, 0.4).observe([0.3])])
    bc.save(bc.fit(joined, bc.Weibull(), random_seed=1), tmp_path / "plain.nc")
    assert bc.load(tmp_path / "plain.nc").data == joined
    assert [version_of(tmp_path / name) for name in ("fit.nc", "plain.nc")] == [4, 4]


def test_a_formula_in_a_strangers_file_is_checked_again(fit, tmp_path):
    bc.save(fit, tmp_path / "fit.nc")
    with h5netcdf.File(tmp_path / "fit.nc", "r+") as file:
        description = json.loads(file["bayescens"].attrs["description"])
        description["family"]["formulas"]["scale"] = (
            f"I(temp + open('{tmp_path}/ran', 'w').write('x'))"
        )
        file["bayescens"].attrs["description"] = json.dumps(description)
    with pytest.raises(bc.DataError, match="not allowed"):
        bc.load(tmp_path / "fit.nc")
    assert not (tmp_path / "ran").exists()


def test_the_stored_sample_of_format_2_opens_whole():
    expected = json.loads((STORED / "fits-format-2/expected.json").read_text())["regression"]
    fit = bc.load(STORED / "fits-format-2/regression.nc")
    assert means_of(fit) == close(expected["params"], 1e-10)
    assert [scheme for scheme, _ in fit.data.scheme.legs] == [bc.TypeI(30, 230), bc.TypeII(12, 8)]
    assert fit.given(volts=2, design="old").quantile(0.1).iloc[0].tolist() == close(
        expected["B10"], 1e-9
    )
