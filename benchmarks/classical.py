"""The classical estimators and the scheme search, against SciPy and others."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
from scipy import optimize, stats

import bayescens as bc
from bayescens.classical.intervals import exact
from bayescens.studies.study import Study
from benchmarks.measure import Kept, in_turns, report, seconds

TRUTH = bc.InverseWeibull().at(shape=2.5, scale=1.0)
SCHEME = bc.ProgressiveFirstFailure("12, 0*19", group_size=2)
WITHDRAWN = 2 * (np.array(SCHEME.removals) + 1) - 1


def by_hand(times: np.ndarray) -> float:
    """Fit as a researcher's own loop would, and give the shape."""
    y = np.log(times)

    def loss(logs: np.ndarray) -> float:
        z = np.exp(logs[0]) * (y - logs[1])
        w = np.exp(-z)
        return -np.sum(logs[0] - z - w + WITHDRAWN * np.log(-np.expm1(-w)))

    return np.exp(optimize.minimize(loss, [-np.log(y.std()), y.mean()]).x[0])


def by_scipy(times: np.ndarray) -> float:
    data = stats.CensoredData(times, right=np.repeat(times, WITHDRAWN))
    return stats.invweibull.fit(data, floc=0)[0]


def _reciprocals(times: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """These two libraries lack the inverse Weibull, but 1 / x is a left-censored Weibull."""
    return (
        np.tile(1 / times, 2),
        np.repeat([1, 0], len(times)),
        np.append(0 * WITHDRAWN + 1, WITHDRAWN),
    )


def by_lifelines(times: np.ndarray) -> float:
    from lifelines import WeibullFitter

    x, exact, count = _reciprocals(times)
    return WeibullFitter().fit_left_censoring(x, exact, weights=count).rho_


def by_surpyval(times: np.ndarray) -> float:
    from surpyval import Weibull

    x, exact, count = _reciprocals(times)
    return Weibull.fit(x, exact - 1, count).params[1]


def first_samples(study: Study, n: int) -> list[bc.LifeData]:
    """Give the very samples with which a study of one truth and one scheme began."""
    design = study._design
    (truth,), (scheme,) = design.truths.values(), design.schemes.values()
    task = next(design.tasks(design.block_sizes()))
    rng = np.random.default_rng(np.random.SeedSequence(design.seed, spawn_key=(0, 0, 0, 0)))
    block = scheme._replay(truth, task.size, rng)
    return [scheme._sample_of(block, j) for j in range(n)]


def shapes_of(study: Study) -> np.ndarray:
    return study.estimates["estimate"].sel(parameter="shape").to_numpy().ravel()


def batched_mle() -> None:
    """20,000 MLEs with covariance and Wald intervals, simulation included, on one core."""
    with ThreadPoolExecutor(1) as one, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        ours = Kept(lambda: bc.run_study(TRUTH, SCHEME, "mle", 20_000, random_seed=1, executor=one))
        samples = [data.failure_times for data in first_samples(ours(), 100)]
        for rival, n in ((by_hand, 100), (by_scipy, 5), (by_lifelines, 2), (by_surpyval, 5)):
            theirs = Kept(lambda rival=rival, n=n: list(map(rival, samples[:n])))
            try:
                theirs()
            except ModuleNotFoundError as missing:
                print(f"  {rival.__name__} is skipped: {missing.name} is not installed.")
                continue
            total, whole = in_turns([theirs, ours], 21 if rival is by_hand else 7)
            np.testing.assert_allclose(theirs.result, shapes_of(ours.result)[:n], rtol=2e-3)
            target = "at least 900" if rival is by_hand else ""
            times = (1e6 * total / n, 1e6 * whole / 20_000)
            report(f"{rival.__name__} / ours", *times, "us a fit", target)


def _marshall_olkin_loss(logs: np.ndarray, times: np.ndarray) -> float:
    log_tilt, log_shape, log_scale = logs
    z = np.exp(log_shape) * (np.log(times) - log_scale)
    log_ratio = -np.log(np.exp(log_tilt - np.exp(z)) - np.expm1(-np.exp(z)))
    log_survival = log_tilt - np.exp(z) + log_ratio
    return -np.sum(log_shape + z - np.log(times) + log_ratio + (1 + WITHDRAWN) * log_survival)


def marshall_olkin_mle() -> None:
    """2,000 MLEs of the Marshall-Olkin law, on one core, against the two-parameter loop."""
    truth = bc.MarshallOlkinWeibull().at(tilt=2, shape=2.5, scale=1)
    with ThreadPoolExecutor(1) as one:
        ours = Kept(lambda: bc.run_study(truth, SCHEME, "mle", 2000, random_seed=1, executor=one))
        samples = [data.failure_times for data in first_samples(ours(), 100)]
        theirs, whole = in_turns([lambda: list(map(by_hand, samples)), ours], 7)
    # No plain search of the three parameters may end higher than an interior estimate of ours.
    estimates = ours.result.estimates["estimate"].to_numpy().reshape(-1, 3)
    for times, estimate in zip(samples, estimates, strict=False):
        if np.isfinite(logs := np.log(estimate.clip(1e-300))).all() and abs(logs[0]) < 12:
            plain = optimize.minimize(_marshall_olkin_loss, [0, 1, 0], (times,), "Nelder-Mead")
            assert _marshall_olkin_loss(logs, times) < plain.fun + 1e-8
    report("by hand / ours", 1e6 * theirs / 100, 1e6 * whole / 2000, "us a fit", "at least 30")


def one_estimate() -> None:
    """One call of bc.estimate, against one fit of the hand-written loop."""
    samples = [SCHEME.simulate(TRUTH, seed) for seed in range(100)]
    times = [data.failure_times for data in samples]
    ours = Kept(lambda: [bc.estimate(data, TRUTH.family).params["shape"] for data in samples])
    theirs = Kept(lambda: list(map(by_hand, times)))
    report("by hand / ours", *in_turns([theirs, ours], 21), "s for 100", "at least 7")
    np.testing.assert_allclose(ours.result, theirs.result, rtol=2e-3)


def exact_interval() -> None:
    """An exact interval from 20,000 pivots, against 20 SciPy fits of the same data."""
    data = SCHEME.simulate(TRUTH, 1)
    mle = bc.estimate(data, TRUTH.family)
    ours, table = seconds(lambda: mle.interval(method="exact", random_seed=1), 5)
    theirs, shapes = seconds(lambda: [by_scipy(data.failure_times) for _ in range(20)])
    np.testing.assert_allclose(shapes, table.loc["shape", "estimate"], rtol=1e-3)
    report("ours / SciPy", ours, theirs, "s", "at most 1")


def default_interval() -> None:
    """A fit and its default interval at 20 failures, against one SciPy fit of the same data."""
    clock = bc.TypeI(40, TRUTH.quantile(0.5))
    samples = (clock.simulate(TRUTH, seed) for seed in range(99))
    for data in (SCHEME.simulate(TRUTH, 1), next(x for x in samples if x.n_failures == 20)):
        survived = np.isinf(data.upper)
        right = np.repeat(data.lower[survived], data.count[survived])
        censored = stats.CensoredData(data.failure_times, right=right)

        def ours(data: bc.LifeData = data) -> pd.DataFrame:
            exact.kept_pivots.cache_clear()
            return bc.estimate(data, TRUTH.family).interval()

        def theirs(censored: stats.CensoredData = censored) -> float:
            return stats.invweibull.fit(censored, floc=0)[0]

        table = ours()
        np.testing.assert_allclose(theirs(), table.loc["shape", "estimate"], rtol=1e-3)
        report(f"{table.attrs['method']} / SciPy", *in_turns([ours, theirs], 15), "s", "below 10")
