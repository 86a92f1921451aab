"""An answer says when a default prior sways it, and only then."""

import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayescens as bc
from bayescens.bayes.comparison.prior_sensitivity import Sensitivity
from bayescens.bayes.priors.influence import LARGEST_MOVE, PriorInfluence
from bayescens.bayes.sampling.diagnostics import Diagnostics
from bayescens.bayes.sampling.settings import Chains
from bayescens.bayes.uncertainty import FromPosterior
from bayescens.model.binding import as_model
from bayescens.model.prior_hints import Origin
from bayescens.results.tails import Tails

W = bc.Weibull()
SWAYS = r"default priors? on (shape|scale).* sways? the answer for .*State what you know.*Gamma"


def quiet(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bc.InferenceWarning)
        return bc.fit(*arguments, random_seed=1, progressbar=False, **options)


@pytest.fixture(scope="module")
def no_failures():
    return quiet(bc.TypeI(30, 100).observe([]), W)


@pytest.mark.parametrize(("a", "failures"), [(1, 1), (1, 30), (6, 4)])
def test_the_move_is_that_of_the_closed_form(a, failures):
    """An exponential's rate has a gamma posterior under the prior, and under half of it."""
    prior = bc.Gamma(a, 0.2, note=Origin.WEAK.value)
    model = as_model(bc.Exponential("rate"))
    whole, half = (
        stats.gamma(failures + a * part, scale=1 / (1 + 0.2 * part)) for part in (1, 0.5)
    )
    rates = whole.ppf((np.arange(200_000) + 0.5) / 200_000)
    influence = PriorInfluence.of(model, {"rate": prior}, -np.log(rates)[None])
    levels = [0.025, 0.5, 0.975]
    shifts = stats.norm.ppf(half.cdf(whole.ppf(levels))) - stats.norm.ppf(levels)
    for values in (rates, 1 / rates):
        found = influence.moves(values[:, None], Tails.of(0.95)).max()
        assert found == pytest.approx(np.abs(shifts).max() / 3.92, abs=0.01)


@pytest.mark.parametrize(
    "ask",
    [
        lambda fit: fit.interval(),
        lambda fit: fit.quantile(0.5, side="upper"),
        lambda fit: fit.reliability(400),
        lambda fit: fit.hazard(400),
        lambda fit: fit.mean_life(),
        lambda fit: fit.derive(lambda p: p["scale"]),
        lambda fit: fit.point_estimate("absolute"),
        lambda fit: fit.forecast(400),
        lambda fit: fit.predict(bc.Complete(3)),
        lambda fit: fit.predict_survivors(),
        lambda fit: fit.region(),
        lambda fit: fit.summary(),
        lambda fit: fit.compare(),
        lambda fit: fit.given().quantile(0.5),
    ],
)
@pytest.mark.filterwarnings("ignore:The forecast reaches:bayescens.InferenceWarning")
def test_every_kind_of_answer_names_the_prior_that_sways_it(no_failures, ask):
    with pytest.warns(bc.InferenceWarning, match=SWAYS):
        ask(no_failures)


def test_the_warning_travels_into_the_file_and_the_report(no_failures, tmp_path):
    bc.save(no_failures, tmp_path / "fit.nc")
    loaded = bc.load(tmp_path / "fit.nc")
    assert "sway the answer" in repr(loaded)
    bc.write_report(loaded, tmp_path / "report.html")
    assert "the answer for p = 0.1 and 0.5" in (tmp_path / "report.html").read_text()


def test_a_stated_prior_is_the_users_own_business(no_failures):
    stated = {name: bc.Gamma(prior.a, prior.b) for name, prior in no_failures.priors.items()}
    with pytest.warns(bc.InferenceWarning, match=SWAYS):
        by_default = no_failures.interval()
    own = quiet(no_failures.data, W, stated)
    assert own.interval()["estimate"].equals(by_default["estimate"])
    plain = np.quantile(own._sample.params["scale"], [0.025, 0.975], method="inverted_cdf")
    assert own.interval().loc["scale", ["lower", "upper"]].tolist() == pytest.approx(
        plain, rel=0.01
    )


@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
def test_an_interval_that_a_default_sways_spans_that_under_half_of_it():
    """With one failure an exponential's rate has a gamma posterior under either prior."""
    prior = bc.Gamma(2, 0.2, note=Origin.WEAK.value)
    fit = quiet(
        bc.Complete(1).observe([1.0]), bc.Exponential("rate"), {"rate": prior}, draws=20_000
    )
    whole, half = (stats.gamma(1 + 2 * part, scale=1 / (1 + 0.2 * part)) for part in (1, 0.5))
    lower, upper = fit.interval().loc["rate", ["lower", "upper"]]
    assert half.cdf(lower) == pytest.approx(0.025, abs=0.006)
    assert whole.cdf(upper) == pytest.approx(0.975, abs=0.004)
    life = -np.log(0.9) / half.ppf(0.3)
    assert fit.meets(life).probability == pytest.approx(whole.cdf(half.ppf(0.3)), abs=0.01)
    study = bc.run_study(
        bc.Exponential("rate").at(rate=1),
        bc.Complete(1),
        bc.Method("bayes", loss="absolute"),
        3,
        priors={"rate": prior},
        random_seed=1,
        progressbar=False,
    )
    median, lower = (study.estimates[x].to_numpy().ravel() for x in ("estimate", "lower"))
    time = stats.gamma(3).median() / median - 0.2
    # Its lattice leaves out 0.7% of that law. Below the plain end lie 13%.
    assert stats.gamma(2).cdf(lower * (time + 0.1)) == pytest.approx([0.025] * 3, abs=0.008)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
def test_an_interval_spans_those_under_priors_that_hold_the_tilt_near_one_value():
    law = bc.MarshallOlkinWeibull()
    data = bc.TypeII(80, 60).simulate(law.at(tilt=30, shape=1.5, scale=100), 2)
    fit = quiet(data, law, draws=10_000)
    held = quiet(data, law, fit.priors | {"tilt": bc.Gamma(2, 2 / 31.6)}, draws=10_000)
    lives = np.sort(held._sample.laws.quantile(0.01))
    assert np.mean(lives < fit.quantile(0.01)["lower"].item()) < 0.031
    assert np.mean(lives < np.quantile(fit._sample.laws.quantile(0.01), 0.025)) > 0.031


def test_one_fit_warns_of_the_answers_that_the_prior_sways_and_of_no_other():
    truth = bc.MarshallOlkinWeibull().at(tilt=1, shape=1.5, scale=1)
    fit = quiet(bc.Complete(30).simulate(truth, 1), truth.family)
    with pytest.warns(bc.InferenceWarning, match="prior on tilt sways the answer for tilt"):
        fit.interval()
    assert fit.quantile(0.5)["lower"].item() > 0


@pytest.mark.parametrize("family", [W, bc.InverseWeibull("rate"), bc.InverseWeibull("theta")])
@pytest.mark.parametrize("name", [x for x in bc.datasets.names() if x.startswith("asphalt")])
def test_it_is_far_from_firing_on_the_asphalt_samples(name, family):
    fit = quiet(bc.datasets.load(name), family)
    lives = fit._sample.laws._pick(np.s_[:, None]).quantile([0.001, 0.1, 0.5])
    values = np.hstack([fit._sample.linked.T, lives])
    assert fit._sample.influence.moves(values, Tails.of(0.95)).max() < LARGEST_MOVE / 2


@pytest.mark.parametrize(
    ("low", "high", "diagnosis"),
    [
        (2, 4, "possible prior-data conflict"),
        (0.1, 0.6, "possible prior-data conflict"),
        (0.1, 4, "none"),
    ],
)
def test_sensitivity_sees_draws_that_pile_up_against_a_bound(low, high, diagnosis):
    # The draws come from a grid, which spares PyMC's compilation.
    data = bc.datasets.load("pumps")
    fit = quiet(data, W.fix(scale=1.4))
    grid = np.linspace(low, high, 4001)[1:-1]
    weight = np.exp(stats.weibull_min.logpdf(data.failure_times[:, None], grid, 0, 1.4).sum(axis=0))
    shapes = np.random.default_rng(1).choice(grid, (1, 4, 1000), p=weight / weight.sum())
    draws = Chains(np.log(shapes), fit._sample.chains.statistics)
    sample = replace(fit._sample, priors={"shape": pm.Uniform.dist(low, high)}, chains=draws)
    bounded = bc.Fit(FromPosterior(sample, Diagnostics(0, {}, {}, {})))
    assert bounded.sensitivity().loc["shape", "diagnosis"] == diagnosis


@pytest.mark.slow
def test_a_plan_says_that_a_default_sways_its_pilot_and_is_not_rounding_noise():
    pilot = quiet(bc.datasets.load("pumps"), bc.MarshallOlkinWeibull())
    with pytest.warns(bc.InferenceWarning) as caught:
        small, large = (bc.evaluate_scheme(bc.Complete(n), pilot) for n in (20, 80))
    assert "prior on tilt sways" in str(caught[0].message)
    assert "leaves out" in str(caught[1].message)
    # The information of a complete sample grows with its size.
    assert small["quantile"] / large["quantile"] == pytest.approx(4, rel=1e-3)
    assert small["d"] / large["d"] == pytest.approx(4**3, rel=1e-3)


def test_a_figures_band_and_a_table_of_several_fits_warn_too(no_failures):
    with pytest.warns(bc.InferenceWarning, match="the answer for t from"):
        plt.close(bc.plots.reliability(no_failures).figure)
    study = Sensitivity({"mine": no_failures})
    with pytest.warns(bc.InferenceWarning, match="^Under 'mine': The default prior"):
        study.table()
