"""Where users wait: field data, models with parts, and many levels."""

import tempfile
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize, stats

import bayescens as bc
from benchmarks.measure import in_turns, peak_bytes, race_samplers, report, seconds
from benchmarks.regression import field_rows

W = bc.Weibull()
SLOPES = bc.Regression(W, scale="x0 + x1")
MODES = {"seal.shape": 0.8, "seal.scale": 2500, "wear.shape": 3, "wear.scale": 900}


def field_data(n: int, covariates: list[str] | None = None) -> bc.LifeData:
    rows = field_rows(n, 2)
    columns = rows[covariates] if covariates else None
    return bc.LifeData.from_events(rows["time"], rows["failed"], covariates=columns)


def large_fit() -> None:
    """`bc.fit` of 100,000 rows and two covariates, against a model that nutpie compiled once."""
    import nutpie
    import pymc as pm

    rows = field_rows(100_000, 2)
    y, failed = np.log(rows["time"].to_numpy()), rows["failed"].to_numpy()
    with pm.Model() as model:
        shape = pm.Gamma("shape", 2, 0.5)
        middle, first, second = (pm.Normal(f"scale:{x}", 0, 3) for x in ("Intercept", "x0", "x1"))
        z = shape * (y - middle - first * rows["x0"].to_numpy() - second * rows["x1"].to_numpy())
        pm.Potential("life", (failed * (pm.math.log(shape) + z) - pm.math.exp(z)).sum())
    compiled = nutpie.compile_pymc_model(model)
    data = field_data(100_000, ["x0", "x1"])

    def ours(seed: int) -> Any:
        return bc.fit(data, SLOPES, random_seed=seed, progressbar=False).idata

    def theirs(seed: int) -> Any:
        return nutpie.sample(compiled, chains=4, seed=seed, save_warmup=False, progress_bar=False)

    rates = race_samplers(ours, theirs, ["shape", "scale:x0", "scale:x1"], 3)
    report("ours / nutpie compiled once", *rates, "ESS a second", "at least 5")


def large_loo() -> None:
    """LOO of 100,000 rows, against the fit itself. The effective parameters must be the model's."""
    for model, covariates in ((W, None), (SLOPES, ["x0", "x1"])):
        data = field_data(100_000, covariates)
        fitting, fit = seconds(partial(bc.fit, data, model, random_seed=1, progressbar=False))
        time, loo = seconds(fit.loo)
        if covariates:  # the true model, whose LOO is its AIC
            assert abs(loo.elpd + bc.estimate(data, model).aic / 2) < 0.5
        report(f"LOO / fit of {model!r}", time, fitting, "s", "at most 2")


def _profile_by_hand(data: bc.LifeData, mle: bc.Estimate) -> list[float]:
    """Give the B10 life's ends, with the second mode's scale solved for."""
    y, is_of = np.log(data.lower), [data._causes == mode for mode in ("seal", "wear")]

    def loss(x: np.ndarray, log_life: float) -> float:
        shapes = np.exp(x[:2])
        left = -np.log(0.9) - np.exp(shapes[0] * (log_life - x[2]))
        scales = x[2], log_life - np.log(max(left, 1e-12)) / shapes[1]
        z = shapes[:, None] * (y - np.array(scales)[:, None])
        return -((is_of * (x[:2, None] + z - y) - np.exp(z)) @ data.count).sum()

    start = np.log([mle.params[name] for name in ("seal.shape", "wear.shape", "seal.scale")])
    cut = stats.chi2.ppf(0.95, 1) / 2 - mle.loglik

    def excess(log_life: float) -> float:
        return optimize.minimize(loss, start, (log_life,), "Nelder-Mead").fun - cut

    center = np.log(mle.distribution.quantile(0.1))
    return [np.exp(optimize.brentq(excess, center, center + x, xtol=1e-4)) for x in (-1.2, 0.7)]


def modes_interval() -> None:
    """The profile interval of the B10 life with two modes, against SciPy, and against one law."""
    data = bc.TypeI(60, 900).simulate(bc.Modes(W).at(**MODES), 1)
    mle, plain = bc.estimate(data, bc.Modes(W)), bc.estimate(data, W)
    ours, one_law = (partial(x.quantile, 0.1, method="profile") for x in (mle, plain))
    theirs = partial(_profile_by_hand, data, mle)
    np.testing.assert_allclose(ours().to_numpy()[0, 1:], theirs(), rtol=2e-3)
    with_modes, by_hand, simple = np.array(in_turns([ours, theirs, one_law], 9)) * 1e3 / 2
    report("by hand / ours", by_hand, with_modes, "ms an end")
    report("modes / one law", with_modes, simple, "ms an end")
    # A default interval replays the test, once for each estimate.
    defaults = [lambda x=x: bc.estimate(data, x).quantile(0.1) for x in (bc.Modes(W), W)]
    report("the same by default", *np.array(in_turns(defaults, 9)) * 1e3 / 2, "ms an end")


def _by_level(levels: int) -> bc.Fit:
    rng = np.random.default_rng(1)
    level = np.arange(2000) % levels
    lives = rng.weibull(2, 2000) * rng.lognormal(0, 0.3, levels)[level]
    columns = {"line": [f"L{j}" for j in level]}
    data = bc.LifeData.from_events(np.minimum(lives, 1.5), lives < 1.5, covariates=columns)
    return bc.fit(data, bc.Regression(W, scale="line"), random_seed=1, progressbar=False)


def many_levels() -> None:
    """The report of 2,000 units with a factor of 100 levels, against one of 10 levels."""
    warnings.simplefilter("ignore", bc.InferenceWarning)
    with tempfile.TemporaryDirectory() as folder:
        works = [partial(bc.write_report, _by_level(n), Path(folder, "r.html")) for n in (100, 10)]
        report("time", *in_turns(works, 1), "s", "under 11 s")
        report("memory", *(peak_bytes(work)[0] / 1e6 for work in works), "MB", "under 400 MB")


def longer_goodness() -> None:
    """Goodness of fit with 200 replays, on 40,000 rows against 4,000."""
    warnings.simplefilter("ignore", bc.InferenceWarning)
    fits = (bc.estimate(field_data(n), W) for n in (40_000, 4000))
    works = [partial(bc.goodness_of_fit, mle, 1, replications=200) for mle in fits]
    report("time", *in_turns(works, 3), "s", "at most 13")


def _features(n: int) -> dict[str, Any]:
    data, rng = field_data(n), np.random.default_rng(1)
    fit = bc.fit(data, W, random_seed=1, progressbar=False)
    fleet = bc.fit(field_data(n // 20), W, random_seed=1, progressbar=False)
    lives = rng.weibull(2, n)
    ranges = bc.LifeData(lives * rng.random(n), lives + rng.exponential(0.3, n))
    humps = bc.Complete(n).observe(lives * np.where(rng.random(n) < 0.3, 1, 10))
    joint = bc.JointProgressive({"A": n // 20, "B": n // 20}, [1] * (n // 20))
    return {
        "Kaplan-Meier": lambda: bc.nonparametric(data).table(),
        "Turnbull": partial(bc.nonparametric, ranges),
        "a mixture's MLE": partial(bc.estimate, humps, bc.Mixture(W, 2)),
        "a warranty forecast, on a twentieth of the rows": partial(fleet.forecast, 0.3, warranty=2),
        "the replacement age": partial(fit.replacement_age, 1, 9),
        "LOO": fit.loo,
        "Tierney-Kadane": partial(bc.approximate, data, W),
        "a joint test, with a tenth of the units": partial(
            joint.simulate, W.at(shape=2, scale=1), 1
        ),
    }


def larger_features() -> None:
    """Mixtures, forecasts and the like on 40,000 rows, against 4,000."""
    warnings.simplefilter("ignore", bc.InferenceWarning)
    large, small = _features(40_000), _features(4000)
    for name in large:
        works = [large[name], small[name]]
        small[name]()  # which may compile
        report(f"{name}, time", *in_turns(works, 3), "s", "at most 13")
        report(f"{name}, memory", *(peak_bytes(x)[0] / 1e6 for x in works), "MB", "at most 13")
