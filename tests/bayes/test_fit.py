import warnings

import arviz as az
import numpy as np
import pymc as pm
import pytest
from scipy import signal, stats

import bayescens as bc
from bayescens.bayes.posterior.density import Posterior
from bayescens.bayes.priors.joint import JointPrior
from bayescens.bayes.sampling import nuts
from bayescens.bayes.sampling.diagnostics import Diagnostics
from bayescens.data.batch import Batch
from bayescens.model.binding import as_model
from tests.laws import SCANNED_ARE_SLOW, SCHEMES, law, scipy_loglik
from tests.likelihood.test_censored_life import MODE
from tests.means import means_of
from tests.reference import CASES, VALUES, case, close, gamma_priors, progressive

FLOOD = bc.datasets.load("flood")


def quiet(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bc.InferenceWarning)
        return bc.fit(*arguments, **{"random_seed": 1} | options)


@pytest.mark.parametrize("name", CASES)
def test_nuts_matches_the_reference_with_no_warning(name):
    data, family, entry = case(name)
    summary = bc.fit(data, family, gamma_priors(entry), random_seed=1).summary()
    for parameter, (mean, sd) in entry["posterior"]["mean_and_sd"].items():
        row = summary.loc[parameter]
        assert abs(row["mean"] - mean) < 4 * row["mcse_mean"]
        assert abs(row["sd"] - sd) < 4 * row["mcse_sd"]


@pytest.mark.parametrize("family", ["Weibull", "InverseWeibull"])
@pytest.mark.parametrize("name", VALUES["hard_inputs"])
def test_default_priors_mix_on_hard_inputs_or_say_that_they_did_not(name, family):
    entry = VALUES["hard_inputs"][name]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = bc.fit(progressive(entry), getattr(bc, family)(), random_seed=1)
    assert max(fit.diagnostics.r_hat.values()) < 1.01
    said = any("divergences" in str(warning.message) for warning in caught)
    assert said == bool(fit.idata.sample_stats["diverging"].any())
    exact = bc.estimate(fit.data, fit.family).interval(0.5, "exact", random_seed=1).iloc[0, 1:]
    # With the shape's own prior divided out, the posterior's quantiles are the exact limits.
    shapes, prior = fit.idata.posterior["shape"].to_numpy(), fit.priors["shape"]
    weights = shapes**-prior.a * np.exp(prior.b * shapes)
    below = [np.average(shapes < end, weights=weights) for end in exact]
    error = np.sqrt(0.1875 * (1 / fit.diagnostics.ess_bulk["shape"] + 1 / 20_000))
    assert below == pytest.approx([0.25, 0.75], abs=4 * error)


def errors_against_a_grid(name, fit, draws):
    """Give how many Monte Carlo errors the log draws' means and variances are from SciPy's."""
    logs = np.log(draws)
    flat = logs.reshape(len(logs), -1)
    axis = np.linspace(-8, 8, 41 if len(logs) < 3 else 25)
    unit = np.array(np.meshgrid(*[axis] * len(logs))).reshape(len(logs), -1)
    nodes = flat.mean(axis=1)[:, None] + np.linalg.cholesky(np.atleast_2d(np.cov(flat))) @ unit
    params = law(name).params | dict(zip(fit.priors, np.exp(nodes)[:, :, None], strict=True))
    with np.errstate(all="ignore"):
        density = scipy_loglik(name, params, fit.data)
    for prior, x in zip(fit.priors.values(), nodes, strict=True):
        density = density + prior.a * x - prior.b * np.exp(x)
    density = np.where(np.isfinite(density), density, -np.inf)
    weights = np.exp(density - density.max())
    errors = []
    for x, grid in zip(logs, nodes, strict=True):
        mean = np.average(grid, weights=weights)
        for sampled, exact in ((x, grid), ((x - mean) ** 2, (grid - mean) ** 2)):
            miss = sampled.mean() - np.average(exact, weights=weights)
            errors.append(abs(miss) / np.ravel(az.mcse(sampled))[0])
    return errors


@pytest.mark.parametrize("name", SCANNED_ARE_SLOW)
def test_every_scheme_works_with_every_family(name):
    truth = law(name)
    known = {x: value for x, value in truth.params.items() if x == "skew"}  # which has no log
    free = {x: value for x, value in truth.params.items() if x not in known}
    priors = {parameter: bc.Gamma(6, 6 / value) for parameter, value in free.items()}
    family = truth.family.fix(**known) if known else truth.family
    for scheme in SCHEMES[:: 4 if known else 1]:
        fit = bc.fit(scheme.simulate(truth, 1), family, priors, random_seed=1)
        draws = np.array([fit.idata.posterior[parameter] for parameter in priors])
        assert max(errors_against_a_grid(name, fit, draws)) < 5, scheme  # 700 comparisons in all
    center = np.exp(np.log(draws).mean(axis=(1, 2), keepdims=True))
    assert max(errors_against_a_grid(name, fit, center * (draws / center) ** 0.8)) > 5


@pytest.mark.parametrize("form", ["scale", "rate", "theta"])
@pytest.mark.parametrize("shape", [0.1, 400])
def test_default_priors_do_not_pull_and_ignore_the_unit(shape, form):
    scheme, family = bc.TypeII(25, 20), bc.InverseWeibull(form)
    times = scheme.simulate(bc.InverseWeibull().at(shape=shape, scale=1), 1).failure_times
    # Under priors that are flat in log shape and log scale, credible intervals are the exact ones.
    neutral = bc.estimate(scheme.observe(times), bc.InverseWeibull())
    options = {"method": "exact", "random_seed": 1, "replications": 100_000}
    if form == "theta":  # flat in log theta is another prior
        flat = dict.fromkeys(family.parameters, bc.Gamma(0, 0))
        neutral, options = quiet(neutral.data, family, flat, draws=10_000), {}
    shapes = neutral.interval(**options).iloc[0]
    lives = np.log(neutral.quantile(0.5, **options).iloc[0])
    for unit in (1e-9, 1, 1e9):
        fit = quiet(scheme.observe(times * unit), family, draws=4000)
        assert not fit.diagnostics.problems
        assert fit.interval().iloc[0, 1:].to_numpy() == close(shapes.to_numpy()[1:], 0.1)
        found = np.log(fit.quantile(0.5).iloc[0, 1:].to_numpy() / unit)
        assert found == pytest.approx(
            lives.to_numpy()[1:], abs=0.06 * (lives["upper"] - lives["lower"])
        )


@pytest.mark.parametrize(
    "scheme", [bc.TypeII(10**5, 4), bc.TypeII(10**5, 10), bc.TypeII(20, 4)], ids=repr
)
def test_default_priors_keep_their_coverage_when_few_of_many_units_fail(scheme):
    method = bc.Method("bayes", loss="absolute")
    table = bc.run_study(law("Weibull"), scheme, method, 1500, random_seed=1).table()
    assert (table["used"] == 1500).all()
    assert table["coverage"].to_numpy() == pytest.approx(0.95, abs=4 * np.sqrt(0.0475 / 1500))


def test_default_priors_are_shown_and_the_tilt_says_that_it_is_informative():
    text = repr(quiet(FLOOD, bc.MarshallOlkinWeibull()))
    assert "(default: mildly informative" in text.splitlines()[1]
    assert text.count("(default: weak)") == 2
    assert "Warning: The default prior on tilt sways the answer for tilt" in text


@pytest.mark.filterwarnings("ignore:3 failures are at the time limit")
@pytest.mark.parametrize("times", [[], [5], [5, 5, 5]], ids=["none", "one", "tied"])
def test_with_no_mle_the_prior_decides_and_compare_says_why(times):
    data = bc.TypeI(8, 5).observe(times)
    for priors in (None, {"shape": bc.Gamma(4, 2), "scale": bc.Gamma(4, 0.5)}):
        with pytest.warns(bc.InferenceWarning) as caught:
            table = bc.fit(data, bc.InverseWeibull(), priors, random_seed=1).compare()
        assert "prior decides" in str(caught[0].message)
        assert np.isfinite(table.loc["bayes", "shape"])
        assert table["status"][1:].str.contains("no failures|all at one time").all()


def test_compare_puts_all_five_side_by_side():
    data, family, entry = case("flood")
    fit = bc.fit(data, family, gamma_priors(entry), random_seed=1)
    table = fit.compare()
    assert (list(table.index), list(table)) == (
        ["bayes", "mle", "amle", "lse", "rk"],
        ["shape", "theta", "loglik", "status"],
    )
    assert table["shape"].tolist() == close(
        [fit.params["shape"], *(entry[m]["shape"] for m in ("mle", "amle", "lse", "mle"))]
    )
    with pytest.warns(bc.InferenceWarning, match="as published"):
        assert fit.compare(as_published=True).loc["rk", "shape"] == close(
            entry["rk_as_published"]["shape"]
        )


def test_one_seed_decides_everything():
    first, again, other = (bc.fit(FLOOD, bc.Weibull(), random_seed=seed) for seed in (1, 1, 2))
    assert first.params == again.params != other.params
    assert first.predict(bc.Complete(2)).equals(again.predict(bc.Complete(2)))
    drawn = quiet(FLOOD, bc.Weibull(), random_seed=None)
    assert quiet(FLOOD, bc.Weibull(), random_seed=drawn.random_seed).params == drawn.params


def test_each_kind_of_trouble_is_put_in_plain_words():
    apart = np.random.default_rng(1).normal(size=(4, 500)) + np.arange(4)[:, None]
    problems = Diagnostics._of({"shape": apart}, np.arange(9) < 3).problems
    assert [
        word in text for word, text in zip(("3 divergences", "R-hat", "ESS"), problems, strict=True)
    ] == [True] * 3
    with pytest.warns(bc.InferenceWarning) as caught:
        bc.fit(FLOOD, bc.Weibull(), draws=40, chains=1, random_seed=1)
    assert any("effective sample size" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("shape", [(4, 1000), (2, 301), (3, 20)])
def test_the_diagnostics_are_those_of_arviz(shape):
    rng = np.random.default_rng(1)
    # Rounding makes ties, as a sampler does when it stays put.
    chains = signal.lfilter([1], [1, -0.7], rng.standard_t(3, shape)).round(1)
    chains[0] *= 1.5
    found = Diagnostics._of({"x": chains}, np.zeros(1))
    assert found.r_hat["x"] == pytest.approx(az.rhat(chains))
    assert found.ess_bulk["x"] == pytest.approx(az.ess(chains, method="bulk"))
    assert found.ess_tail["x"] == pytest.approx(az.ess(chains, method="tail", prob=(0.05, 0.95)))


def test_one_chain_that_drifts_does_not_mix():
    drifting = np.random.default_rng(1).normal(size=(1, 1000)) + np.linspace(0, 1, 1000)
    assert Diagnostics._of({"x": drifting}, np.zeros(1)).status == "did not mix"


@pytest.mark.parametrize(
    ("data", "options", "warm_ups"),
    [
        (FLOOD, {}, [150]),
        (FLOOD, {"draws": 50}, [150, 500]),
        (FLOOD, {"tune": 300}, [300]),
        (bc.TypeII(20, 10).observe(FLOOD.failure_times[:10]), {}, [500]),
    ],
    ids=["many failures", "a problem", "as asked", "few failures"],
)
def test_a_brief_warm_up_is_kept_only_where_it_is_enough(data, options, warm_ups, monkeypatch):
    sample = nuts.sample
    seen = []

    def watched(posterior, settings):
        seen.append(settings.tune)
        return sample(posterior, settings)

    monkeypatch.setattr(nuts, "sample", watched)
    quiet(data, bc.Weibull(), **options)
    assert seen == warm_ups


@pytest.mark.parametrize(
    ("apart", "divergences", "status"),
    [
        (0, 0, "converged"),
        (0, 1, "1 divergence"),
        (1, 1, "did not mix"),
    ],
)
def test_compare_names_the_trouble_that_the_chains_had(apart, divergences, status):
    fit = bc.fit(FLOOD, bc.Weibull(), random_seed=1)
    chains = np.random.default_rng(1).normal(size=(4, 2000)) + apart * np.arange(4)[:, None]
    fit._uncertainty._diagnostics = Diagnostics._of({"shape": chains}, np.arange(9) < divergences)
    assert fit.compare().loc["bayes", "status"] == status


def test_a_misspelt_prior_lists_the_parameters():
    with pytest.raises(bc.DataError, match="'shape', 'rate'"):
        bc.fit(FLOOD, bc.Weibull("rate"), {"scale": bc.Gamma(1, 1)})


def test_the_model_has_the_density_that_was_sampled():
    fit = quiet(bc.TypeII(30, 20).observe(FLOOD.failure_times), bc.InverseWeibull("theta"))
    logp, draws = fit.model.compile_logp(mode=MODE, jacobian=False), fit.idata.posterior
    for at in range(3):
        shape, theta = (float(draws[name][0, at]) for name in ("shape", "theta"))
        twin, prior = stats.invweibull(shape, scale=theta ** (1 / shape)), fit.priors["theta"]
        scale = theta ** (1 / shape)
        priors = stats.gamma.logpdf(shape, 0.1, scale=1000) + np.log(scale / (shape * theta))
        priors += stats.gamma.logpdf(scale, prior.a, scale=1 / prior.b)
        expected = priors + twin.logpdf(FLOOD.failure_times).sum() + 10 * twin.logsf(0.74)
        assert logp({"shape_log__": np.log(shape), "theta_log__": np.log(theta)}) == close(
            expected, 1e-7
        )
        assert fit._sample.log_priors[:, at].sum() == close(priors, 1e-9)


@pytest.mark.slow
def test_any_pymc_distribution_is_a_prior_and_survives_saving(tmp_path):
    times = FLOOD.failure_times
    fit = bc.fit(
        FLOOD,
        bc.Exponential(),
        {"scale": pm.Uniform.dist(0.2, 0.5)},
        chains=2,
        draws=1500,
        random_seed=1,
    )
    grid = np.linspace(0.2, 0.5, 3001)
    weight = grid ** -len(times) * np.exp(-times.sum() / grid)
    assert (
        abs(means_of(fit)["scale"] - np.average(grid, weights=weight))
        < 4 * fit.summary().loc["scale", "mcse_mean"]
    )
    bc.save(fit, tmp_path / "fit.nc")
    loaded = bc.load(tmp_path / "fit.nc")
    assert repr(loaded) == repr(fit)
    assert loaded.model.compile_logp(mode=MODE)({"scale_interval__": 0.3}) == close(
        fit.model.compile_logp(mode=MODE)({"scale_interval__": 0.3})
    )


def test_pymcs_own_tools_work_on_a_fit():
    fit = bc.fit(
        bc.TypeII(30, 20).observe(FLOOD.failure_times), bc.Weibull(), draws=500, random_seed=1
    )
    options = {"progressbar": False, "compile_kwargs": {"mode": MODE}}
    draws = pm.sample_posterior_predictive(
        fit.idata, fit.model, random_seed=1, **options
    ).posterior_predictive["life"]
    assert draws.shape == (4, 500, 21)
    expected = fit.predict(fit.data.scheme, 0.2).iloc[-1]
    assert expected["lower"] < float(draws[..., -1].median()) < expected["upper"]
    assert np.isfinite(fit.model.compile_logp(mode=MODE)(fit.model.initial_point()))


@pytest.mark.parametrize("family", [bc.Weibull(), bc.InverseWeibull(), bc.LogLogistic()], ids=repr)
def test_the_highest_mode_is_found_however_far_the_prior_is_from_the_data(family):
    data = bc.TypeII(40, 12).simulate(family.at(shape=8, scale=1), 1)
    model, batch = as_model(family), Batch.from_data(data)
    log_shape, log_scale = np.meshgrid(np.linspace(-4, 4, 161), np.linspace(-1, 9, 401))
    grid = np.array([log_shape.ravel(), log_scale.ravel()])
    for scale in (1, 1.5, 3, 20, 1000):
        for a in (3, 30, 300):
            priors = {"shape": bc.Gamma(2, 0.3), "scale": bc.Gamma(a, a / scale)}
            posterior = Posterior.of(JointPrior.of(model, priors), batch)
            best = np.nanmax(posterior.density(grid, np.zeros(grid.shape[1], int), 0).value)
            assert posterior.density(posterior.standardizer.mode).value[0] >= best


@pytest.mark.parametrize("scale", [1, 3, 5, 6.5, 8, 20, 1000])
def test_a_prior_far_from_the_data_gives_each_mode_its_share_or_a_warning(scale, tmp_path):
    data = bc.TypeII(40, 12).simulate(bc.InverseWeibull().at(shape=8, scale=1), 1)
    priors = {"shape": bc.Gamma(2, 0.3), "scale": bc.Gamma(30, 30 / scale)}
    fit = quiet(data, bc.InverseWeibull(), priors, progressbar=False)
    shapes, scales = np.meshgrid(np.geomspace(0.02, 40, 150), np.geomspace(0.7, 3000, 1200))
    laws = stats.invweibull(shapes, scale=scales)
    log_mass = sum(laws.logpdf(x) for x in data.failure_times) + 28 * laws.logsf(data.lower[-1])
    log_mass += stats.gamma.logpdf(shapes, 2, scale=1 / 0.3) + np.log(shapes * scales)
    log_mass += stats.gamma.logpdf(scales, 30, scale=scale / 30)
    mass = np.exp(log_mass - log_mass.max())
    share = mass[shapes < 2].sum() / mass.sum()
    drawn = (fit._sample.params["shape"] < 2).mean()
    if 0.01 < share < 0.99 and drawn in (0, 1):
        assert any("second mode" in note for note in fit.notes)
        bc.save(fit, tmp_path / "fit.nc")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", bc.InferenceWarning)
            assert bc.load(tmp_path / "fit.nc").notes == fit.notes
    elif 0.001 < share < 0.999:
        assert fit.notes or abs(drawn - share) < 4 * np.sqrt(share * (1 - share) / 400)
    else:
        assert not fit.notes
        assert drawn == pytest.approx(share, abs=0.01)
