import inspect

import numpy as np
import pytest

import bayescens as bc
from tests.manual.test_docstrings import CALLABLES

DATA = bc.datasets.load("flood")
QUESTIONS = {
    "interval": (),
    "quantile": (0.1,),
    "reliability": (0.3,),
    "hazard": (0.3,),
    "mean_life": (),
    "derive": (lambda params: 1 / params["shape"],),
}


@pytest.fixture(scope="module")
def fit():
    return bc.fit(DATA, bc.Weibull(), random_seed=1)


@pytest.mark.parametrize("question", QUESTIONS)
def test_the_side_the_seed_and_the_replications_each_reach_the_interval(question):
    ask = getattr(bc.estimate(DATA, bc.Weibull()), question)

    def lower_end(**changes):
        options = {"method": "bootstrap", "random_seed": 1, "replications": 200} | changes
        return ask(*QUESTIONS[question], **options)["lower"].iloc[0]

    assert lower_end() == lower_end()
    assert lower_end(side="lower") > lower_end()
    assert lower_end(random_seed=2) != lower_end()
    assert lower_end(replications=2000) != lower_end()


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize("option", [{"random_seed": 0}, {"replications": 100}])
def test_a_posterior_refuses_the_options_of_a_simulation(fit, question, option):
    with pytest.raises(bc.DataError, match="option for a posterior interval"):
        getattr(fit, question)(*QUESTIONS[question], **option)


def test_a_misspelt_option_is_met_with_the_nearest_name(fit):
    with pytest.raises(bc.DataError, match="Did you mean 'side'"):
        fit.quantile(0.1, sides="lower")
    with pytest.raises(bc.DataError, match="Did you mean 'solver'"):
        bc.estimate(DATA, bc.Weibull(), solve="em")


def keywords_of(call):
    """A call that takes any keyword, as a parameter or a covariate, has errors of its own."""
    parameters = inspect.signature(call).parameters
    takes_any = any(x.kind is x.VAR_KEYWORD for x in parameters.values())
    return [] if takes_any else [name for name in parameters if name != "self"]


@pytest.mark.parametrize("path", [path for path, call in CALLABLES.items() if keywords_of(call)])
def test_every_public_call_meets_a_misspelt_option_alike(path):
    name = keywords_of(CALLABLES[path])[-1]
    with pytest.raises(bc.DataError, match=f"(?s)option.*'{name}'"):
        CALLABLES[path](**{f"{name}x": 1})


W = bc.Weibull()
TRUTH = W.at(shape=2, scale=1)
PRIORS = {"shape": bc.Gamma(2, 1)}
LOTS = np.repeat(list("abcde"), 4)
LIVES = np.exp(np.repeat([0, 0.4, 0.1, 0.7, 0.3], 4)) * TRUTH.rvs(20, 1) ** 0.3
GROUPS = bc.LifeData(LIVES, LIVES, covariates={"lot": LOTS})
BY_LEVEL, BY_LOT = bc.Regression(W, scale="lot"), bc.Regression(W, scale="(1 | lot)")


def study(methods, **options):
    return bc.run_study(TRUTH, bc.TypeII(10, 5), methods, 3, **options)


def mle(data=DATA, model=W):
    return bc.estimate(data, model)


def sensitivity():
    return bc.prior_sensitivity(DATA, W, {"weak": None}, 1)


IDLE = [
    (lambda _, **x: study("mle", **x), {"given": {"temp": 5}}),
    (lambda _, **x: study("mle", **x), {"priors": PRIORS}),
    (lambda _, **x: study(bc.Method("bayes", priors=PRIORS), **x), {"priors": PRIORS}),
    (lambda _, **x: study("lse", **x), {"intervals": "exact"}),
    (lambda _, **x: study(bc.Method("mle", intervals="wald"), **x), {"intervals": "exact"}),
    (lambda _, **x: study("lse", **x), {"joint": "wald"}),
    (lambda _, **x: study(["lse", "lindley"], **x), {"level": 0.9}),
    (lambda _, **x: bc.Method("mrr", **x), {"as_published": True}),
    (lambda _, **x: bc.estimate(DATA, W, "mps", **x), {"as_published": True}),
    (lambda fit, **x: fit.compare(methods=["mle"], **x), {"as_published": True}),
    (lambda fit, **x: fit.compare(methods=["lse"], **x), {"steps": 3}),
    (lambda _, **x: mle().interval(method="profile", **x), {"replications": 50}),
    (lambda _, **x: mle().quantile(0.1, method="wald", **x), {"replications": 50}),
    (lambda _, **x: mle().region(method="likelihood", **x), {"replications": 50}),
    (lambda _, **x: mle(GROUPS, BY_LOT).interval(**x), {"replications": 50}),
    (lambda _, **x: bc.likelihood_ratio_tests(GROUPS, BY_LOT, **x), {"replications": 50}),
    (lambda _, **x: mle(GROUPS, BY_LEVEL).rank("lot", t=1, **x), {"p": 0.5}),
    (lambda _, **x: bc.approximate(DATA, W, **x), {"draws": 500}),
    (lambda _, **x: bc.approximate(DATA, W, **x), {"given": {"temp": 5}}),
    (lambda _, **x: sensitivity().table(**x), {"given": {"temp": 5}}),
    (lambda _, **x: bc.compare_families(DATA, [W]).spread(**x), {"temp": 5}),
    (lambda _, **x: bc.optimize_scheme(TRUTH, 8, 4, **x), {"quantile": 0.01}),
    (lambda _, **x: bc.plan_test(TRUTH, 8, 1, group_sizes=[1], **x), {"quantile": 0.01}),
    (lambda _, **x: bc.plots.probability(mle(), **x), {"level": 0.9}),
    (lambda _, **x: bc.plots.probability(mle(GROUPS, BY_LEVEL), **x), {"side": "lower"}),
    (lambda _, **x: bc.plots.region(mle().region(), **x), {"level": 0.9}),
    (lambda _, **x: bc.plots.timeline(DATA, **x), {"distribution": TRUTH}),
    (lambda _, **x: bc.plots.sensitivity(sensitivity(), **x), {"quantiles": [0.1]}),
]


@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
@pytest.mark.parametrize(("call", "option"), IDLE, ids=[next(iter(x)) for _, x in IDLE])
def test_an_option_with_no_effect_is_refused_and_the_call_works_without_it(fit, call, option):
    with pytest.raises(bc.DataError, match=f"^{next(iter(option))} is .*no effect.*Leave it out"):
        call(fit, **option)
    call(fit)


def test_a_plan_for_a_quantile_follows_the_advice_of_its_refusal():
    def variance(**options):
        return bc.evaluate_scheme(bc.optimize_scheme(TRUTH, 20, 8, **options).scheme, TRUTH, 0.01)

    assert variance(criterion="quantile", quantile=0.01)["quantile"] < variance()["quantile"]


def test_a_checkpoint_resumes_with_an_idle_option_that_it_was_started_with(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("bayescens.studies.design.refuse_idle", lambda *_, **__: None)
        first = study("mle", priors=PRIORS, checkpoint=tmp_path)
    assert study("mle", priors=PRIORS, checkpoint=tmp_path).table().equals(first.table())
