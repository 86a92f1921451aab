"""The coverage benchmark's cases that need the sampler, or that ask for a forecast."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import bayescens as bc
from bayescens.results.quantities import Quantity

W = bc.Weibull()
MODES = {"surge.shape": 0.8, "surge.scale": 9.0, "wear.shape": 4.0, "wear.scale": 4.0}
WEAK = {"fraction": 0.25, "shape": 1.5, "scale": 1.0}

Question = Callable[[Any, bc.Distribution], list[float]]
"""From a result and the truth, the chances that each of its two ends misses."""


class Case(NamedTuple):
    """A model, the truth under it, a test, and what is asked of each sample."""

    model: Any
    params: dict[str, float]
    scheme: bc.Scheme
    questions: dict[str, Question]


class LinearRate(bc.CustomFamily):
    """A hazard of a + b * x."""

    parameters = ("a", "b")

    def logsf(self, x: Any, a: Any, b: Any) -> Any:
        return -a * x - b * x * x / 2


def _misses(row: Any, true: float) -> list[float]:
    return [float(not row["lower"] <= true), float(not row["upper"] >= true)]


def _parameter(name: str) -> Question:
    def question(result: Any, truth: bc.Distribution) -> list[float]:
        # It is asked for alone, so that any warning is about it.
        axis = result.life_model.parameters.index(name)
        link = result.life_model.definitions[axis].link
        alone = Quantity(pd.Index([name]), lambda linked: linked[axis], link, takes="parameters")
        return _misses(result.table_of(alone).iloc[0], truth.params[name])

    return question


def _b10(result: Any, truth: bc.Distribution) -> list[float]:
    return _misses(result.quantile(0.1).iloc[0], truth.quantile(0.1))


def _b10_in_use(result: Any, truth: bc.Distribution) -> list[float]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*extrapolation")
        return _b10(result.given(temp=55), truth.given(temp=55))


def _forecast(horizon: float) -> Question:
    """All survivors have one age, so the true count is binomial, and need not be drawn."""

    def question(result: Any, truth: bc.Distribution) -> list[float]:
        age = result.data.scheme.time_limit
        count = stats.binom(
            result.data.n_units - result.data.n_failures,
            1 - truth.sf(age + horizon) / truth.sf(age),
        )
        row = result.forecast(horizon).iloc[0]
        return [count.cdf(row["lower"] - 1), count.sf(row["upper"])]

    return question


def _accelerated(schemes: list[bc.Scheme]) -> Case:
    model = bc.Regression(W, scale="arrhenius(temp, 'C')")
    params = {"shape": 2.0, "scale:Intercept": -12.0, "scale:arrhenius(temp, 'C')": 0.65}
    legs = bc.Legs([(own, {"temp": t}) for own, t in zip(schemes, (90, 115, 140), strict=True)])
    return Case(model, params, legs, {"B10 in use": _b10_in_use})


def _about(model: Any, params: dict[str, float], scheme: bc.Scheme, name: str) -> Case:
    return Case(model, params, scheme, {name: _parameter(name), "B10": _b10})


def _ahead(model: Any, params: dict[str, float], scheme: bc.Scheme, horizon: float) -> Case:
    return Case(model, params, scheme, {"forecast": _forecast(horizon)})


MODELS = {
    "three ovens, each stopped at 8 failures of 16": _accelerated([bc.TypeII(16, 8)] * 3),
    "three ovens, each stopped where 8 of 16 are expected": _accelerated(
        [bc.TypeI(16, limit) for limit in (5370, 1410, 434)]
    ),
    "two modes, about 10 failures of each among 30": _about(
        bc.Modes(W), MODES, bc.TypeI(30, 3.7), "wear.shape"
    ),
    "the same, with the early mode named last": _about(
        bc.Modes(W),
        {"bearing.shape": 4.0, "bearing.scale": 4.0, "seal.shape": 0.8, "seal.scale": 9.0},
        bc.TypeI(30, 3.7),
        "seal.shape",
    ),
    "a weak fraction of 0.25 among 80": _about(
        bc.LimitedFailure(W), WEAK, bc.TypeI(80, 2.5), "fraction"
    ),
    "a threshold, 30 failures": _about(
        bc.Threshold(W),
        {"threshold": 2.0, "shape": 2.0, "scale": 1.0},
        bc.Complete(30),
        "threshold",
    ),
    "Marshall-Olkin with tilt 4, 60 failures of 80": _about(
        bc.MarshallOlkinWeibull(),
        {"tilt": 4.0, "shape": 1.3, "scale": 2.0},
        bc.TypeII(80, 60),
        "tilt",
    ),
    "a user's linear hazard, 40 failures of 50": _about(
        LinearRate(), {"a": 0.5, "b": 1.0}, bc.TypeII(50, 40), "b"
    ),
}


def _claims(result: Any, truth: bc.Distribution) -> list[float]:
    """Forecast six months' claims under a warranty of 12, with 1,000 units still to be shipped."""
    row = result.forecast(6, warranty=12, shipments={2: 1000}).iloc[0]
    data = result.data
    alive = np.isinf(data.upper)
    ages, units = np.append(data.lower[alive], 0), np.append(data.count[alive], 1000)
    ends = np.append(np.minimum(ages[:-1] + 6, 12), 4)
    chances = np.ones(1)
    for n, risk in zip(units, 1 - truth.sf(ends) / truth.sf(ages), strict=True):
        chances = np.convolve(chances, stats.binom.pmf(np.arange(n + 1), n, risk))
    return [chances[: int(row["lower"])].sum(), chances[int(row["upper"]) + 1 :].sum()]


_MONTHLY = bc.Legs(
    [(bc.ProgressiveInterval(300, np.arange(1, n + 1), [0] * (n - 1)), {}) for n in range(1, 9)]
)
FORECASTS = {
    "a warranty table of 8 months, with about 30 returns": Case(
        W, {"shape": 1.4, "scale": 110}, _MONTHLY, {"forecast": _claims}
    ),
    "about 5 failures of 1,000": _ahead(W, {"shape": 2, "scale": 1}, bc.TypeI(1000, 0.071), 0.14),
    "about 15 failures of 1,000": _ahead(W, {"shape": 2, "scale": 1}, bc.TypeI(1000, 0.123), 0.25),
    "two modes among 300, with about 8 of wear": _ahead(
        bc.Modes(W), MODES, bc.TypeI(300, 1.7), 1.5
    ),
    "a weak fraction of 0.25 among 400, of which a third have failed": _ahead(
        bc.LimitedFailure(W), WEAK, bc.TypeI(400, 0.6), 1.0
    ),
}
CASES = MODELS | FORECASTS


def measure_sample(name: str, seed: int) -> np.ndarray:
    """Give the two misses, and whether a warning came, with the axes (result, question, 3).

    The results are the MLE and the posterior. One that does not exist is NaN.
    """
    case = CASES[name]
    truth = case.model.at(**case.params)
    rng = np.random.default_rng([seed, *name.encode()])
    data = case.scheme.simulate(truth, rng)
    found = np.full((2, len(case.questions), 3), np.nan)
    makers = (
        lambda: bc.estimate(data, case.model),
        lambda: bc.fit(data, case.model, random_seed=rng, progressbar=False),
    )
    for lines, make in zip(found, makers if data.n_failures >= 2 else (), strict=False):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", bc.InferenceWarning)
            warnings.filterwarnings("ignore", "The forecast reaches")  # the family is the true one
            try:
                result = make()
            except bc.EstimationError:
                continue
            has_doubts = bool(result.notes)
            for line, question in zip(lines, case.questions.values(), strict=True):
                caught.clear()
                line[:2] = question(result, truth)
                line[2] = has_doubts or any(w.category is bc.InferenceWarning for w in caught)
    return found
