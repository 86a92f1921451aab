"""Whether a converged MLE is ever below the best of many SciPy searches, on hard likelihoods."""

import sys
import warnings
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from scipy.optimize import minimize
from scipy.special import log_expit

import bayescens as bc

STARTS = 30
# A bathtub's likelihood has no bound where a mode closes in on one failure. No such spike counts.
_STEEPEST = np.log(50)


class ExponentiatedWeibull(bc.CustomFamily):
    parameters = ("power", "shape", "scale")

    def logcdf(self, x: Any, power: Any, shape: Any, scale: Any) -> Any:
        return power * pt.log1mexp(-((x / scale) ** shape))


class Case(NamedTuple):
    """Data and their model, with the log-likelihood by hand and the range of SciPy's starts."""

    data: bc.LifeData
    model: Any
    loglik: Callable[[np.ndarray], float]
    lowest: list[float]
    highest: list[float]


def exponentiated(seed: int) -> Case:
    scheme = bc.AdaptiveProgressive(bc.removal_pattern(50, 30, "even"), 1.0)
    data = scheme.simulate(ExponentiatedWeibull().at(power=2, shape=1.5, scale=1), seed)
    y, failed = np.log(data.lower), np.isfinite(data.upper)

    def loglik(logs: np.ndarray) -> float:
        z = np.exp(logs[1]) * (y - logs[2])
        late = np.log1p(-np.exp(-np.exp(z)))
        inner = np.where(z < -30, z, np.where(z > 0, late, np.log(-np.expm1(-np.exp(z)))))
        log_cdf = np.exp(logs[0]) * inner
        density = logs[0] + logs[1] + z - np.exp(z) - inner + log_cdf - y
        return np.where(failed, density, np.log(-np.expm1(log_cdf))) @ data.count

    return Case(data, ExponentiatedWeibull(), loglik, [-3, -1.5, -2], [3, 2.5, 1])


def bathtub(seed: int) -> Case:
    rng = np.random.default_rng(seed)
    life = np.where(
        rng.random(300) < 0.12, 80 * rng.weibull(0.8, 300), 5000 * rng.weibull(3.5, 300)
    )
    end = rng.uniform(3000, 7000, 300)
    y, failed = np.log(np.minimum(life, end)), life <= end

    def loglik(point: np.ndarray) -> float:
        odds, *logs = point
        if max(logs[0], logs[2]) > _STEEPEST:
            return -np.inf
        early, late = np.exp(logs[0]) * (y - logs[1]), np.exp(logs[2]) * (y - logs[3])
        spared = np.logaddexp(log_expit(odds) - np.exp(early), log_expit(-odds))
        infant = log_expit(odds) + logs[0] + early - np.exp(early) - spared
        hazard = np.logaddexp(infant, logs[2] + late) - y
        return hazard[failed].sum() + (spared - np.exp(late)).sum()

    model = bc.Modes({"infant": bc.LimitedFailure(bc.Weibull()), "wear": bc.Weibull()})
    data = bc.LifeData.from_events(np.exp(y), failed)
    return Case(data, model, loglik, [-3, -1, 3, -1, 3], [3, 2, 9, 2, 9])


def best_of_scipy(case: Case, starts: int = STARTS) -> float:
    """Give the highest log-likelihood that searches from random starts reach."""

    def loss(point: np.ndarray) -> float:
        value = case.loglik(point)
        return -value if np.isfinite(value) else 1e30

    points = np.random.default_rng(0).uniform(case.lowest, case.highest, (starts, len(case.lowest)))
    with np.errstate(all="ignore"):
        return -min(minimize(loss, point, method="BFGS").fun for point in points)


def outcome(make: Callable[[int], Case], seed: int) -> str:
    """Say how our search did on one sample."""
    case = make(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            ours = bc.estimate(case.data, case.model).loglik
        except bc.EstimationError:
            return "said that there is no maximum"
        return "converged" if ours > best_of_scipy(case) - 1e-4 else f"below SciPy (seed {seed})"


def main(samples: int = 200) -> None:
    with ProcessPoolExecutor(2) as pool:
        for make in (exponentiated, bathtub):
            print(make.__name__, dict(Counter(pool.map(outcome, [make] * samples, range(samples)))))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
