"""What the coverage benchmark asks of a result. Each question knows the true answer."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import integrate, optimize, stats

import bayescens as bc
from bayescens.results.quantities import Quantity

Question = Callable[[Any, bc.Distribution], list[float]]
"""From a result and the truth, the chances that each of its two ends misses."""


def misses(table: pd.DataFrame, true: float, row: Any = None) -> list[float]:
    """Tell whether the lower end is too high, and whether the upper one is too low."""
    ends = table.iloc[0] if row is None else table.loc[row]
    return [float(not ends["lower"] <= true), float(not ends["upper"] >= true)]


def parameter(name: str) -> Question:
    def question(result: Any, truth: bc.Distribution) -> list[float]:
        # It is asked for alone, which spares the searches for the others.
        axis = result._model.parameters.index(name)
        link = result._model.definitions[axis].link
        alone = Quantity(pd.Index([name]), lambda linked: linked[axis], link, takes="parameters")
        return misses(result._table_of(alone), truth.params[name])

    return question


def quantile(p: float, **given: Any) -> Question:
    def question(result: Any, truth: bc.Distribution) -> list[float]:
        view, law = (x.given(**given) if given else x for x in (result, truth))
        return misses(view.quantile(p), law.quantile(p))

    return question


def reliability(share: float) -> Question:
    """Ask at the age where it truly is this."""
    return lambda result, truth: misses(result.reliability(truth.quantile(1 - share)), share)


def hazard(result: Any, truth: bc.Distribution) -> list[float]:
    age = truth.quantile(0.2)
    return misses(result.hazard(age), truth.hazard(age))


def mean_life(result: Any, truth: bc.Distribution) -> list[float]:
    return misses(result.mean_life(), truth.mean())


def further_reliability(result: Any, truth: bc.Distribution) -> list[float]:
    age, later = truth.quantile([0.1, 0.3])
    return misses(result.reliability(later - age, survived=age), 0.7 / 0.9)


def further_life(result: Any, truth: bc.Distribution) -> list[float]:
    age, later = truth.quantile([0.1, 0.19])
    return misses(result.quantile(0.1, survived=age), later - age)


def derived(result: Any, truth: bc.Distribution) -> list[float]:
    def ratio(params: dict[str, Any]) -> Any:
        return params["scale"] / params["shape"]

    return misses(result.derive(ratio), ratio(truth.params))


def _best_age(loss: Callable[[float], float], truth: bc.Distribution) -> float:
    return optimize.minimize_scalar(loss, bounds=truth.quantile([1e-4, 0.9]), method="bounded").x


def hazard_peak(result: Any, truth: bc.Distribution) -> list[float]:
    true = _best_age(lambda age: -truth.hazard(age), truth)
    return misses(result.hazard_turning_points(), true, "peak")


def _cost_rate(truth: bc.Distribution, age: float) -> float:
    served = integrate.quad(truth.sf, 0, age)[0] if np.isfinite(age) else truth.mean()
    return (1 + 8 * truth.cdf(age)) / served


@cache
def _replacement(result: Any) -> pd.DataFrame:
    _replacement.cache_clear()
    return result.replacement_age(1, 9)


def replacement_age(result: Any, truth: bc.Distribution) -> list[float]:
    return misses(_replacement(result), _best_age(lambda age: _cost_rate(truth, age), truth))


def cost_rate(result: Any, truth: bc.Distribution) -> list[float]:
    table = _replacement(result)
    return misses(table, _cost_rate(truth, table.loc["age", "estimate"]), "cost_rate")


def burn_in(mission: float) -> Question:
    def question(result: Any, truth: bc.Distribution) -> list[float]:
        true = _best_age(lambda age: -truth.sf(age + mission) / truth.sf(age), truth)
        return misses(result.burn_in(mission), true)

    return question


def region(result: Any, truth: bc.Distribution) -> list[float]:
    """A region has no ends, so each is given half of its misses."""
    return [(not result.region().contains(truth.params)) / 2] * 2


def share_of(mode: str, age: float) -> Question:
    def question(result: Any, truth: Any) -> list[float]:
        own = bc.Weibull().at(**{x: truth.params[f"{mode}.{x}"] for x in ("shape", "scale")})
        true = integrate.quad(lambda x: own.hazard(x) * truth.sf(x), 0, age)[0]
        return misses(result.mode_probability(age), true, mode)

    return question


def acceleration(result: Any, truth: Any) -> list[float]:
    hot, cool = {"temp": 140}, {"temp": 55}
    true = truth.given(**cool).quantile(0.1) / truth.given(**hot).quantile(0.1)
    return misses(result.acceleration_factor(hot, cool), true)


def stress_strength(result: Any, truth: Any) -> list[float]:
    """The result is a pair, of two Weibull laws with one shape and scales of 1 and 2."""
    return misses(bc.stress_strength(*result), 1 / (1 + 0.5 ** truth.params["shape"]))


def _chances(row: pd.Series, cdf: Callable[[float], float]) -> list[float]:
    return [float(cdf(row["lower"])), float(1 - cdf(row["upper"]))]


def first_of_five(result: Any, truth: bc.Distribution) -> list[float]:
    return _chances(result.predict(bc.Complete(5)).iloc[0], lambda x: 1 - truth.sf(x) ** 5)


def life_of_a_survivor(result: Any, truth: bc.Distribution) -> list[float]:
    row = result.predict_survivors().iloc[-1]
    return _chances(row, lambda x: 1 - truth.sf(x) / truth.sf(row.name))


def effects_of_lots(result: Any, _: bc.Distribution) -> list[float]:
    table = result.group_effects("lot")
    true = [float(name[:-1]) for name in table.index]
    return [np.mean(table["lower"] > true), np.mean(table["upper"] < true)]


def b10_of_a_tested_lot(result: Any, truth: bc.Distribution) -> list[float]:
    name = result.data.covariates["lot"].iloc[0]
    law = bc.Weibull().at(shape=truth.params["shape"], scale=np.exp(float(name[:-1])))
    return misses(result.given(lot=name).quantile(0.1), law.quantile(0.1))


def b10_of_a_new_lot(result: Any, truth: bc.Distribution) -> list[float]:
    spread = np.linalg.norm([x for name, x in truth.params.items() if ":sd(" in name])
    typical = bc.Weibull().at(shape=truth.params["shape"], scale=1).quantile(0.1)
    law = stats.lognorm(spread, scale=typical * np.exp(truth.params["scale:Intercept"]))
    return _chances(result.new_group().quantile(0.1).iloc[0], law.cdf)


def forecast(horizon: float) -> Question:
    """All survivors have one age, so the true count is binomial, and need not be drawn."""

    def question(result: Any, truth: bc.Distribution) -> list[float]:
        age = result.data.lower.max()
        count = stats.binom(
            result.data.n_units - result.data.n_failures,
            1 - truth.sf(age + horizon) / truth.sf(age),
        )
        row = result.forecast(horizon).iloc[0]
        return [count.cdf(row["lower"] - 1), count.sf(row["upper"])]

    return question


def claims(result: Any, truth: bc.Distribution) -> list[float]:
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
