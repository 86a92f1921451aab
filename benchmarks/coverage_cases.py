"""The coverage benchmark's cases that are fitted one by one, as tables by name."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import bayescens as bc
from benchmarks import coverage_questions as ask

W = bc.Weibull()
Rng = np.random.Generator
Maker = Callable[[Any, Any, Rng], Any]
"""Makes a result from a sample and a model."""


def _estimate(method: str, data: bc.LifeData, model: Any, _: Rng) -> Any:
    return bc.estimate(data, model, method)


def _fit(data: bc.LifeData, model: Any, rng: Rng) -> Any:
    return bc.fit(data, model, random_seed=rng, progressbar=False)


def _average(data: bc.LifeData, _: Any, rng: Rng) -> Any:
    return bc.average([_fit(data, law, rng) for law in (W, bc.LogNormal(), bc.InverseWeibull())])


def _for_each(make: Maker, samples: list[bc.LifeData], model: Any, rng: Rng) -> Any:
    return [make(data, model, rng) for data in samples]


POSTERIOR: dict[str, Maker] = {"Posterior": _fit}
BOTH = {"MLE": partial(_estimate, "mle")} | POSTERIOR
PAIRS: dict[str, Maker] = {name: partial(_for_each, make) for name, make in BOTH.items()}
OTHERS: dict[str, Maker] = {
    name.upper(): partial(_estimate, name) for name in ("amle", "lse", "mrr", "mps", "rk")
}
NO_LAW: dict[str, Maker] = {"With no law": lambda data, *_: bc.nonparametric(data)}


class Case(NamedTuple):
    """A model, the truth under it, a test, and what is asked of each result from each sample."""

    model: Any
    params: dict[str, float]
    test: bc.Scheme | Callable[[Any, Rng], Any]
    questions: dict[str, ask.Question]
    results: dict[str, Maker] = BOTH
    least_failures: int = 2


class LinearRate(bc.CustomFamily):
    """A hazard of a + b * x."""

    parameters = ("a", "b")

    def logsf(self, x: Any, a: Any, b: Any) -> Any:
        return -a * x - b * x * x / 2


def _field(units: int, oldest: float, truth: Any, rng: Rng) -> bc.LifeData:
    """Withdraw each unit at its own age."""
    lives = bc.Complete(units).simulate(truth, rng)
    ends = rng.uniform(0, oldest, units)
    failed = lives.lower < ends
    modes = {"mode": np.where(failed, lives.mode, None)} if truth.family._modes else {}
    return bc.LifeData.from_events(np.minimum(lives.lower, ends), failed, **modes)


def _own_inspections(truth: Any, rng: Rng) -> bc.LifeData:
    """Look at each of 40 units twice, at its own ages."""
    lives = truth.rvs(40, rng)
    looks = np.column_stack([np.zeros(40), np.sort(rng.uniform(0, 1.5, (40, 2))), [np.inf] * 40])
    after = (looks < lives[:, None]).sum(axis=1)
    return bc.LifeData(looks[range(40), after - 1], looks[range(40), after])


def _two_samples(truth: Any, rng: Rng) -> list[bc.LifeData]:
    laws = (W.at(shape=truth.params["shape"], scale=scale) for scale in (1, 2))
    return [bc.TypeII(20, 8).simulate(law, rng) for law in laws]


def _about(model: Any, params: dict[str, float], test: Any, name: str) -> Case:
    return Case(model, params, test, {name: ask.parameter(name), "B10": ask.quantile(0.1)})


def _accelerated(schemes: list[bc.Scheme]) -> Case:
    model = bc.Regression(W, scale="arrhenius(temp, 'C')")
    params = {"shape": 2.0, "scale:Intercept": -12.0, "scale:arrhenius(temp, 'C')": 0.65}
    legs = bc.Legs([(own, {"temp": t}) for own, t in zip(schemes, (90, 115, 140), strict=True)])
    questions = {"B10 in use": ask.quantile(0.1, temp=55), "acceleration": ask.acceleration}
    return Case(model, params, legs, questions)


def _in_lots(scheme: bc.Scheme, truth: Any, rng: Rng) -> bc.LifeData:
    """Test 8 lots, each of which has its true effect as its name."""
    effects = rng.normal(0, truth.params["scale:sd(lot)"], 8)
    laws = (W.at(shape=truth.params["shape"], scale=np.exp(effect)) for effect in effects)
    return bc.concat(
        scheme.simulate(law, rng).assign(lot=f"{effect:+.6f}x")
        for law, effect in zip(laws, effects, strict=True)
    )


def _lots(spread: float, scheme: bc.Scheme) -> Case:
    params = {"shape": 2.0, "scale:Intercept": 0.0, "scale:sd(lot)": spread}
    questions = {
        "spread": ask.parameter("scale:sd(lot)"),
        "a lot's effect": ask.effects_of_lots,
        "a tested lot's B10": ask.b10_of_a_tested_lot,
        "a new lot's B10": ask.b10_of_a_new_lot,
    }
    return Case(bc.Regression(W, scale="(1 | lot)"), params, partial(_in_lots, scheme), questions)


def _with_no_causes(units: int, truth: Any, rng: Rng) -> bc.LifeData:
    return bc.LifeData.from_events(truth.rvs(units, rng), np.ones(units, dtype=bool))


def _tilted(tilt: float) -> Case:
    params = {"tilt": tilt, "shape": 1.5, "scale": 100.0}
    questions = {"B1": ask.quantile(0.01), "B10": ask.quantile(0.1)}
    return Case(bc.MarshallOlkinWeibull(), params, bc.TypeII(80, 60), questions)


def _ahead(model: Any, params: dict[str, float], scheme: bc.Scheme, horizon: float) -> Case:
    return Case(model, params, scheme, {"forecast": ask.forecast(horizon)})


USUAL = {"shape": 2.0, "scale": 1.0}
WEARING = {"shape": 3.0, "scale": 1.0}
MODES = {"surge.shape": 0.8, "surge.scale": 9.0, "wear.shape": 4.0, "wear.scale": 4.0}
WEAK = {"fraction": 0.25, "shape": 1.5, "scale": 1.0}
FEW = {"5 failures of 20": bc.TypeII(20, 5), "about 5 of 20, by a time": bc.TypeI(20, 0.66)}
_OF_ONE_LAW = {
    "hazard": ask.hazard,
    "mean life": ask.mean_life,
    "reliability of a survivor": ask.further_reliability,
    "B10 of a survivor": ask.further_life,
    "scale / shape": ask.derived,
    "replacement age": ask.replacement_age,
    "its cost rate": ask.cost_rate,
    "joint region": ask.region,
}
_PREDICTIONS = {"first of five new units": ask.first_of_five, "a survivor": ask.life_of_a_survivor}
_BY_ANY_ESTIMATOR = {
    "shape": ask.parameter("shape"),
    "B10": ask.quantile(0.1),
    "reliability": ask.reliability(0.8),
    "forecast": ask.forecast(0.2),
}
_WITH_NO_LAW = {
    "reliability 0.95": ask.reliability(0.95),
    "reliability 0.6": ask.reliability(0.6),
    "B10": ask.quantile(0.1),
    "median": ask.quantile(0.5),
}
_BY_AN_AVERAGE = {
    "B0.1": ask.quantile(0.001),
    "B10": ask.quantile(0.1),
    "median": ask.quantile(0.5),
}
_MONTHLY = bc.Legs(
    [(bc.ProgressiveInterval(300, np.arange(1, n + 1), [0] * (n - 1)), {}) for n in range(1, 9)]
)

ANSWERS = {
    **{name: Case(W, WEARING, test, _OF_ONE_LAW) for name, test in FEW.items()},
    "predictions after about 5 of 20": Case(
        W, WEARING, bc.TypeI(20, 0.66), _PREDICTIONS, POSTERIOR
    ),
    "lognormal, 15 of 30": Case(
        bc.LogNormal(),
        {"shape": 1.0, "scale": 1.0},
        bc.TypeII(30, 15),
        {"hazard's peak": ask.hazard_peak},
    ),
    "two samples, each 8 of 20": Case(
        W, USUAL, _two_samples, {"stress-strength": ask.stress_strength}, PAIRS
    ),
    "early failures and wear, about 10 of each among 30": Case(
        bc.Modes(W),
        MODES | {"surge.shape": 0.5, "surge.scale": 15.0},
        bc.TypeI(30, 3.7),
        {"burn-in": ask.burn_in(0.3), "share of wear": ask.share_of("wear", 3.0)},
    ),
}
ESTIMATORS = {name: Case(W, WEARING, test, _BY_ANY_ESTIMATOR, OTHERS) for name, test in FEW.items()}
MODELS = {
    "the form theta, 5 failures of 20": _about(
        bc.Weibull("theta"), {"shape": 2.0, "theta": 1e-6}, bc.TypeII(20, 5), "shape"
    ),
    "three ovens, each stopped at 8 failures of 16": _accelerated([bc.TypeII(16, 8)] * 3),
    "three ovens, each stopped where 8 of 16 are expected": _accelerated(
        [bc.TypeI(16, limit) for limit in (5370, 1410, 434)]
    ),
    "two modes, about 10 failures of each among 30": _about(
        bc.Modes(W), MODES, bc.TypeI(30, 3.7), "wear.shape"
    ),
    "a weak fraction of 0.25 among 80": _about(
        bc.LimitedFailure(W), WEAK, bc.TypeI(80, 2.5), "fraction"
    ),
    "a threshold, 30 failures": _about(
        bc.Threshold(W), USUAL | {"threshold": 2.0}, bc.Complete(30), "threshold"
    ),
    "the two-parameter exponential, 8 failures of 20": _about(
        bc.Threshold(bc.Exponential()),
        {"threshold": 0.5, "scale": 1.0},
        bc.TypeII(20, 8),
        "threshold",
    ),
    "a mixture of two, 100 failures": Case(
        bc.Mixture(W, 2),
        {"1.weight": 0.3, "1.shape": 2, "1.scale": 10, "2.shape": 4, "2.scale": 50},
        bc.Complete(100),
        {"B10": ask.quantile(0.1)},
    ),
    "a bathtub with no causes, 100 failures": Case(
        bc.Modes({"infant": bc.LimitedFailure(W), "wear": W}),
        {f"infant.{name}": value for name, value in WEAK.items()}
        | {"wear.shape": 4.0, "wear.scale": 8.0},
        partial(_with_no_causes, 100),
        {"B10": ask.quantile(0.1), "median": ask.quantile(0.5)},
    ),
    "a known shape, about 3 failures of 12, or none": Case(
        W.fix(shape=1.5),
        {"scale": 1.0},
        bc.TypeI(12, 0.4),
        {"B10": ask.quantile(0.1)},
        least_failures=0,
    ),
    "a user's linear hazard, 40 failures of 50": _about(
        LinearRate(), {"a": 0.5, "b": 1.0}, bc.TypeII(50, 40), "b"
    ),
    "8 lots of 10 with a spread of 0.15, complete": _lots(0.15, bc.Complete(10)),
    "8 lots of 10 with a spread of 0.6, stopped at a time": _lots(0.6, bc.TypeI(10, 0.9)),
    "8 lots of 3 with a spread of 0.3, about 9 failures": _lots(0.3, bc.TypeI(3, 0.68)),
    "6 plants of 3 lots of 4": Case(
        bc.Regression(W, scale="(1 | plant/lot)"),
        {"shape": 4.0, "scale:Intercept": 0.0, "scale:sd(plant)": 0.6, "scale:sd(plant:lot)": 0.2},
        bc.Legs([(bc.Complete(4), {"plant": j // 3, "lot": j % 3}) for j in range(18)]),
        {
            "spread of lots": ask.parameter("scale:sd(plant:lot)"),
            "a new lot's B10": ask.b10_of_a_new_lot,
        },
        POSTERIOR,
    ),
}
_SHAPED = {
    bc.GammaLife(): USUAL,
    bc.Gompertz(): USUAL,
    bc.GeneralizedExponential(): USUAL,
    bc.BirnbaumSaunders(): {"shape": 0.5, "scale": 1.0},
    bc.InverseGaussian(): {"shape": 2.0, "mean": 1.0},
}
_WITH_A_THIRD = {
    bc.BurrXII(): USUAL | {"tail": 2.0},
    bc.ExponentiatedWeibull(): USUAL | {"power": 2.0},
}
_LOW_LIVES = {"B1": ask.quantile(0.01), "B10": ask.quantile(0.1)}
LAWS = {
    **{
        f"{x.title}, 10 of 20": Case(x, y, bc.TypeII(20, 10), _LOW_LIVES)
        for x, y in _SHAPED.items()
    },
    **{
        f"{x.title}, 60 of 80": Case(x, y, bc.TypeII(80, 60), _LOW_LIVES)
        for x, y in _WITH_A_THIRD.items()
    },
    **{f"Marshall-Olkin with tilt {x:g}, 60 of 80": _tilted(x) for x in (0.2, 1, 4, 30)},
}
FORECASTS = {
    "a warranty table of 8 months, with about 30 returns": Case(
        W, {"shape": 1.4, "scale": 110}, _MONTHLY, {"forecast": ask.claims}
    ),
    "about 5 failures of 1,000": _ahead(W, USUAL, bc.TypeI(1000, 0.071), 0.14),
    "about 15 failures of 1,000": _ahead(W, USUAL, bc.TypeI(1000, 0.123), 0.25),
    "two modes among 300, with about 8 of wear": _ahead(
        bc.Modes(W), MODES, bc.TypeI(300, 1.7), 1.5
    ),
    "a weak fraction of 0.25 among 400, of which a third have failed": _ahead(
        bc.LimitedFailure(W), WEAK, bc.TypeI(400, 0.6), 1.0
    ),
}
AVERAGES = {
    f"{law.title} lives, about 10 of 40": Case(
        law,
        USUAL,
        bc.TypeI(40, law.at(**USUAL).quantile(0.26)),
        _BY_AN_AVERAGE,
        {"Average": _average},
    )
    for law in (W, bc.InverseWeibull())
}
NONPARAMETRIC = {
    "20 units, each withdrawn at its own age": Case(
        W, USUAL, partial(_field, 20, 2.0), _WITH_NO_LAW, NO_LAW
    ),
    "200 such units": Case(W, USUAL, partial(_field, 200, 1.2), _WITH_NO_LAW, NO_LAW),
    "40 units, each inspected twice": Case(W, USUAL, _own_inspections, _WITH_NO_LAW, NO_LAW),
    "two causes among 20 such units": Case(
        bc.Modes(W),
        MODES,
        partial(_field, 20, 8.0),
        {f"share of {mode}": ask.share_of(mode, 3.0) for mode in ("surge", "wear")},
        NO_LAW,
    ),
}
TABLES = {
    "answers": ANSWERS,
    "estimators": ESTIMATORS,
    "models": MODELS,
    "laws": LAWS,
    "forecasts": FORECASTS,
    "averages": AVERAGES,
    "nonparametric": NONPARAMETRIC,
}


def measure_sample(table: str, name: str, seed: int) -> np.ndarray:
    """Give the two misses, with the axes (result, question, end). A refusal is NaN.

    An answer that warned counts like any other.
    """
    case = TABLES[table][name]
    truth = case.model.at(**case.params)
    rng = np.random.default_rng([seed, *name.encode()])
    data = (
        case.test.simulate(truth, rng)
        if isinstance(case.test, bc.Scheme)
        else case.test(truth, rng)
    )
    found = np.full((len(case.results), len(case.questions), 2), np.nan)
    if isinstance(data, bc.LifeData) and data.n_failures < case.least_failures:
        return found
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bc.InferenceWarning)
        for lines, make in zip(found, case.results.values(), strict=True):
            with suppress(bc.EstimationError):
                result = make(data, case.model, rng)
                for line, question in zip(lines, case.questions.values(), strict=True):
                    with suppress(bc.EstimationError):
                        line[:] = question(result, truth)
    return found
