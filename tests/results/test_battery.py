"""Every answer of every kind of result and view, for every kind of model, against plain answers.

A new kind of model joins by a line in `KINDS`, a view by one in `VIEWS`, and an answer by one in
`QUESTIONS`.
"""

from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pytest
from scipy import stats

import bayescens as bc
from tests.plain_answers import Plain

pytestmark = pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
W = bc.Weibull()
INF = np.inf
AGES = np.repeat([0.2, 0.6], 30)
RUNS = 4000


def weibull(p, name=""):
    return stats.weibull_min(p[f"{name}shape"], scale=p[f"{name}scale"]).sf


def lognormal(p, name=""):
    return stats.lognorm(1 / p[f"{name}shape"], scale=p[f"{name}scale"]).sf


def limited(sf, fraction):
    return lambda x: 1 - fraction + fraction * sf(x)


def both(first, second):
    return lambda x: first(x) * second(x)


def mixed(first, second, weight):
    return lambda x: weight * first(x) + (1 - weight) * second(x)


def at_volts(p, volts):
    return np.exp(p["scale:Intercept"]) * volts ** p["scale:log(volts)"]


def stepped(p):
    """One volt until 0.4, and then two."""
    worn = lambda x: np.minimum(x, 0.4) / at_volts(p, 1) + (x - 0.4).clip(0) / at_volts(p, 2)  # noqa: E731
    return lambda x: np.exp(-(worn(x) ** p["shape"]))


class Kind(NamedTuple):
    model: Any
    truth: dict
    sf: Any
    """From the parameters to the survival function."""
    view: Any = lambda result: result
    conditions: dict = {}


def named(prefix, **values):
    return {f"{prefix}.{name}": value for name, value in values.items()}


EARLY, LATE = {"shape": 0.5, "scale": 12.0}, {"shape": 4.0, "scale": 1.5}
BATHTUB = named("early", **EARLY) | named("late", **LATE)
MIXTURE = named("1", weight=0.2, shape=2.0, scale=0.15) | named("2", **LATE)
VOLTS = {"shape": 2.5, "scale:Intercept": 0.5, "scale:log(volts)": -1.0}
MODES = bc.Modes({"early": W, "late": W})
BY_VOLTS = bc.Regression(W, scale="log(volts)")
STEPS = bc.Steps([0, 0.4], [1, 2])
KINDS = {
    "wear": Kind(W, LATE, weibull),
    "early failures": Kind(W, {"shape": 0.7, "scale": 2.0}, weibull),
    "lognormal": Kind(bc.LogNormal(), {"shape": 3.0, "scale": 1.0}, lognormal),
    "threshold": Kind(
        bc.Threshold(W),
        {"threshold": 0.3, "shape": 2.5, "scale": 1.0},
        lambda p: lambda x: weibull(p)(x - p["threshold"]),
    ),
    "limited failure": Kind(
        bc.LimitedFailure(W),
        {"fraction": 0.4, "shape": 2.0, "scale": 0.5},
        lambda p: limited(weibull(p), p["fraction"]),
    ),
    "bathtub": Kind(MODES, BATHTUB, lambda p: both(weibull(p, "early."), weibull(p, "late."))),
    "lognormal wear": Kind(
        bc.Modes({"early": W, "late": bc.LogNormal()}),
        BATHTUB,
        lambda p: both(weibull(p, "early."), lognormal(p, "late.")),
    ),
    "mixture": Kind(
        bc.Mixture(W, 2),
        MIXTURE,
        lambda p: mixed(weibull(p, "1."), weibull(p, "2."), p["1.weight"]),
    ),
    "regression": Kind(
        BY_VOLTS,
        VOLTS,
        lambda p: stats.weibull_min(p["shape"], scale=at_volts(p, 2)).sf,
        lambda result: result.given(volts=2),
        {"volts": 2},
    ),
    "steps": Kind(BY_VOLTS, VOLTS, stepped, lambda x: x.given(volts=STEPS), {"volts": STEPS}),
}
VIEWS = {
    "one mode": ("bathtub", lambda p: weibull(p, "late."), lambda x: x.mode("late")),
    "less a mode": ("bathtub", lambda p: weibull(p, "early."), lambda x: x.without("late")),
    "a component": ("mixture", lambda p: weibull(p, "2."), lambda x: x.component(2)),
}
KINDS |= {name: KINDS[of]._replace(sf=sf, view=view) for name, (of, sf, view) in VIEWS.items()}


def fleet(kind):
    return bc.LifeData.from_events(AGES, False).assign(**kind.conditions)


def with_every_kind_of_row(kind):
    """Give exact, earlier, ranged and truncated failures. Only `fleet` is still in service."""
    parts = []
    for volts in [{"volts": 1}, {"volts": 2}] if kind.conditions else [{}]:
        law = kind.model.at(**kind.truth)
        data = bc.TypeI(300, 2.0).simulate(law.given(**volts) if volts else law, 1)
        lower, upper, entry = data.lower.copy(), data.upper.copy(), np.zeros(len(data.count))
        failed = np.flatnonzero(np.isfinite(upper))
        lower[failed[::7]], upper[failed[::7]] = lower[failed[::7]] * 0.9, upper[failed[::7]] * 1.1
        lower[failed[3::40]] = 0
        entry[failed[5::40]] = lower[failed[5::40]] / 10
        rows = bc.LifeData(
            lower, upper, data.count, left_truncation=entry, mode=data.mode, in_service=False
        )
        parts.append(rows.assign(**volts))
    return bc.concat([*parts, fleet(kind)])


def from_draws(kind, factor=1.0):
    """Give a posterior that is sure of the truth, with its last parameter times `factor`."""
    truth = kind.truth | {(last := list(kind.truth)[-1]): kind.truth[last] * factor}
    draws = {name: np.full(400, value) for name, value in truth.items()}
    data = with_every_kind_of_row(kind)
    return bc.from_draws(kind.model, draws, data), truth


def posterior(kind):
    result, truth = from_draws(kind)
    return result, kind.sf(truth)


def average(kind):
    """The fits are alike, so every answer of their average is theirs."""
    (first, truth), (second, _) = from_draws(kind), from_draws(kind)
    return bc.average({"a": first, "b": second}, {"a": 1, "b": 2}), kind.sf(truth)


def mle(kind):
    result = bc.estimate(with_every_kind_of_row(kind), kind.model)
    return result, kind.sf(result.params)


RESULTS = {"posterior": posterior, "average": average, "mle": mle}


@cache
def asked(result, kind):
    whole, sf = RESULTS[result](KINDS[kind])
    return KINDS[kind].view(whole), Plain(sf), {"method": "log"} if result == "mle" else {}


def first(table):
    return table["estimate"].iloc[0]


def replacement(result, plain, _):
    """The best age is flat, so it is judged by its cost."""
    age, rate = result.replacement_age(1, 8)["estimate"]
    least, rate_at = plain.replacement(1, 8)
    return [rate, rate_at(age)], [least, least]


def burn_in(result, plain, _):
    age, reliability = result.burn_in(0.1)["estimate"]
    best = plain.burn_in(0.1)
    if np.isinf(age):  # the oldest ages are the best, and beyond them it only gets better
        oldest = plain.ages[plain.surviving > 1e-3][-1]
        return [plain.reliability(0.1, oldest), min(reliability, best)], [best, best]
    return [reliability, plain.reliability(0.1, age)], [best, best]


def forecast(result, plain, _):
    if result._selection.component:
        pytest.skip("no unit is known to be of one component")
    expected = np.sum(1 - plain.reliability(0.7, AGES))
    return first(result.forecast(0.7)), expected


def outlasting(result, plain, quick):
    draws = {"shape": np.full(400, 3.0), "scale": np.full(400, 0.8)}
    stress = bc.from_draws(W, draws)
    if quick:
        stress = bc.estimate(bc.Complete(5).observe([0.4, 0.6, 0.7, 0.9, 1.1]), W)
    law = Plain(weibull(stress.params))
    return first(bc.stress_strength(stress, result, **quick)), plain.outlasts(law)


def same(name, plain_name, *arguments, **options):
    def question(result, plain, quick):
        found = getattr(result, name)(*arguments, **options, **quick)
        return first(found), getattr(plain, plain_name)(*arguments, **options)

    return question


QUESTIONS = {
    "reliability": same("reliability", "reliability", 0.8),
    "reliability later": same("reliability", "reliability", 0.5, survived=0.6),
    "B10": same("quantile", "quantile", 0.1),
    "median later": same("quantile", "quantile", 0.5, survived=0.6),
    "hazard": same("hazard", "hazard", 0.8),
    "mean": same("mean_life", "mean"),
    "mean later": same("mean_life", "mean", survived=0.6),
    "replacement": replacement,
    "burn-in": burn_in,
    "forecast": forecast,
    "stress and strength": outlasting,
}
every_kind = pytest.mark.parametrize("kind", KINDS)


def case(result, kind, question):
    marks = [] if result == "posterior" else [pytest.mark.slow]
    return pytest.param(result, kind, question, marks=marks)


@pytest.mark.parametrize(
    ("result", "kind", "question"), [case(*x) for x in product(RESULTS, KINDS, QUESTIONS)]
)
def test_an_answer_is_the_plain_one(result, kind, question):
    if result == "average" and kind == "a component":
        pytest.skip("the fits' components do not correspond")
    found, expected = QUESTIONS[question](*asked(result, kind))
    assert found == pytest.approx(expected, rel=2e-4, abs=1e-9)


@pytest.mark.parametrize("question", QUESTIONS)
def test_the_battery_fails_a_law_whose_scale_is_off_by_a_twentieth(question):
    kind = KINDS["bathtub"]
    spoiled, _ = from_draws(kind, 1.05)
    found, expected = QUESTIONS[question](spoiled, Plain(kind.sf(kind.truth)), {})
    assert found != pytest.approx(expected, rel=2e-4, abs=1e-9)


@every_kind
def test_a_forecasts_ends_are_those_of_simulating_each_unit(kind):
    result, plain, _ = asked("posterior", kind)
    if result._selection.component:
        pytest.skip("no unit is known to be of one component")
    counts = plain.failures(AGES, 0.7, RUNS, np.random.default_rng(0))
    _, lower, upper = result.forecast(0.7, 0.9).iloc[0]
    error = 4 * np.sqrt(0.05 * 0.95 / RUNS)
    assert np.mean(counts < lower) - error < 0.05 < np.mean(counts <= lower) + error
    assert np.mean(counts > upper) - error < 0.05 < np.mean(counts >= upper) + error


@pytest.mark.parametrize("time", [0.9, INF])
@pytest.mark.parametrize(("kind", "late"), [("bathtub", weibull), ("lognormal wear", lognormal)])
def test_a_modes_share_is_the_plain_one(kind, late, time):
    result, plain, _ = asked("posterior", kind)
    modes = [Plain(weibull(BATHTUB, "early.")), Plain(late(BATHTUB, "late."))]
    expected = [plain.share_of(mode, time) for mode in modes]
    assert result.mode_probability(time)["estimate"].tolist() == pytest.approx(expected, rel=2e-4)


def test_a_mixtures_hazard_far_out_is_that_of_the_component_that_lasts():
    law = bc.Mixture(W, 2).at(**MIXTURE)
    assert law.hazard([1e3, 1e20, INF]) == pytest.approx([2e3 / 0.15**2, 2e20 / 0.15**2, INF])
    falling = bc.Mixture(W, 2).at(**MIXTURE | {"2.shape": 0.5})
    assert falling.hazard([1e20, INF]) == pytest.approx([0.5 / (1.5e20) ** 0.5, 0], rel=1e-9, abs=0)


@pytest.mark.parametrize("ratio", [1e6, 1e12, 1e30])
def test_the_replacement_age_at_any_ratio_of_costs(ratio):
    """Where few fail, the best age has (shape - 1) (age / scale) ** shape = planned / failure."""
    result, _, _ = asked("posterior", "wear")
    assert first(result.replacement_age(1, ratio)) == pytest.approx(1.5 / (3 * ratio) ** 0.25, 1e-4)
