"""Regression and accelerated tests, against R's survreg, lifelines and nutpie."""

import shutil
import subprocess
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bayescens as bc
from bayescens.studies.study import Study
from benchmarks.classical import first_samples, shapes_of
from benchmarks.measure import race_samplers, report, seconds

SLOPE = "scale:arrhenius(temp, 'C')"
OVENS = bc.Legs(
    [
        (bc.TypeI(30, 5000), {"temp": 95}),
        (bc.TypeI(20, 5000), {"temp": 115}),
        (bc.TypeI(10, 5000), {"temp": 135}),
    ]
)
ARRHENIUS = bc.Regression(bc.Weibull(), scale="arrhenius(temp, 'C')")
# About a quarter of the units fail in the coolest oven, and nearly all in the hottest.
TRUTH = ARRHENIUS.at(shape=2, **{"scale:Intercept": -9.8, SLOPE: 0.6})


Timed = Callable[[], tuple[float, np.ndarray]]
"""A baseline that times itself, and gives the seconds and each sample's shape."""


def by_survreg(rows: pd.DataFrame, terms: str, folder: Path) -> Timed | None:
    has_survival = ["Rscript", "-e", "library(survival)"]
    if not shutil.which("Rscript") or subprocess.run(has_survival, capture_output=True).returncode:
        print("  survreg is skipped: R with its survival package is not installed.")
        return None
    rows.to_csv(file := folder / "rows.csv", index=False)
    command = ["Rscript", Path(__file__).with_name("survreg.R"), file, terms, "3"]

    def run() -> tuple[float, np.ndarray]:
        printed = subprocess.run(command, capture_output=True, check=True, text=True).stdout
        time, *shapes = map(float, printed.split())
        return time, np.array(shapes)

    return run


def by_lifelines(rows: pd.DataFrame) -> Timed | None:
    try:
        from lifelines import WeibullAFTFitter
    except ModuleNotFoundError:
        print("  lifelines is skipped: it is not installed.")
        return None

    def fit() -> np.ndarray:
        return np.exp(WeibullAFTFitter().fit(rows, "time", "failed").params_["rho_"].to_numpy())

    return lambda: seconds(fit)


def race(theirs: Timed, ours: Callable[[], np.ndarray]) -> np.ndarray:
    """Give both median times, from three turns each. The shapes must agree."""
    ours()
    times = []
    for _ in range(3):
        their_time, their_shapes = theirs()
        time, shapes = seconds(ours, 7)
        np.testing.assert_allclose(their_shapes, shapes[: len(their_shapes)], rtol=1e-4)
        times.append((their_time, time))
    return np.median(times, axis=0)


def field_rows(n: int, covariates: int) -> pd.DataFrame:
    """Give Weibull lives of shape 2, of which a third are censored, each at its own age."""
    rng = np.random.default_rng(1)
    x = rng.normal(size=(n, covariates))
    lives = np.exp(x @ np.linspace(-0.3, 0.3, covariates)) * rng.weibull(2, n)
    ends = rng.uniform(0, 3, n)
    rows = pd.DataFrame(x, columns=[f"x{j}" for j in range(covariates)])
    return rows.assign(time=np.minimum(lives, ends), failed=(lives < ends).astype(int))


def large_regression() -> None:
    """From a table of 100,000 rows and 10 covariates to the Weibull MLE and its covariance."""
    rows = field_rows(100_000, 10)
    names = list(rows.filter(like="x"))
    terms = " + ".join(names)

    def ours() -> np.ndarray:
        data = bc.LifeData.from_events(rows["time"], rows["failed"], covariates=rows[names])
        mle = bc.estimate(data, bc.Regression(bc.Weibull(), scale=terms))
        assert np.isfinite(mle.cov.to_numpy()).all()
        return np.array([mle.params["shape"]])

    with tempfile.TemporaryDirectory() as folder:
        rivals = {
            "survreg": by_survreg(rows.assign(sample=0, count=1), terms, Path(folder)),
            "lifelines": by_lifelines(rows),
        }
        for name, rival in rivals.items():
            if rival:
                target = "at least 12" if name == "survreg" else ""
                report(f"{name} / ours", *race(rival, ours), "s", target)


def accelerated_study() -> None:
    """10,000 MLEs of a three-oven test with Wald intervals, simulation included, on one core."""
    with ThreadPoolExecutor(1) as one, tempfile.TemporaryDirectory() as folder:

        def study() -> Study:
            return bc.run_study(TRUTH, OVENS, "mle", 10_000, random_seed=1, executor=one)

        samples = [data.to_frame() for data in first_samples(study(), 200)]
        rows = pd.concat(samples, keys=range(len(samples)), names=["sample"]).reset_index()
        rows = rows.assign(time=rows["lower"], failed=np.isfinite(rows.pop("upper")).astype(int))
        if rival := by_survreg(rows, "I(11604.518 / (temp + 273.15))", Path(folder)):
            times = 1e6 * race(rival, lambda: shapes_of(study())) / [len(samples), 10_000]
            report("survreg / ours", *times, "us a fit", "at least 50")


def _compiled_once(data: bc.LifeData) -> Callable[[int], Any]:
    """Give an expert's model: the stress centered and scaled, and the rows as data."""
    import nutpie
    import pymc as pm

    rows = data.to_frame()
    stress = 11604.518 / (rows["temp"].to_numpy() + 273.15)
    center = np.average(stress, weights=rows["count"])
    columns = {
        "y": np.log(rows["lower"].to_numpy()),
        "x": stress - center,
        "failed": np.isfinite(rows["upper"].to_numpy()).astype(float),
        "count": rows["count"].to_numpy(dtype=float),
    }
    with pm.Model() as model:
        y, x, failed, count = (pm.Data(name, values) for name, values in columns.items())
        shape = pm.Gamma("shape", 2, 0.5)
        middle = pm.Normal("middle", columns["y"].mean(), 10)
        slope = pm.Normal(SLOPE, 0, 3)
        z = shape * (y - middle - slope * x)
        pm.Potential("life", count * (failed * (pm.math.log(shape) + z) - pm.math.exp(z)))
    compiled = nutpie.compile_pymc_model(model)

    def refit(seed: int) -> Any:
        changed = compiled.with_data(**columns)
        return nutpie.sample(changed, chains=4, seed=seed, save_warmup=False, progress_bar=False)

    return refit


def accelerated_refits() -> None:
    """A further fit of that test with its `idata`, against nutpie compiled once."""
    data = OVENS.simulate(TRUTH, 1)
    priors = {"shape": bc.Gamma(2, 0.5), SLOPE: bc.Normal(0, 3)}

    def ours(seed: int) -> Any:
        return bc.fit(data, ARRHENIUS, priors, random_seed=seed, progressbar=False).idata

    rates = race_samplers(ours, _compiled_once(data), ["shape", SLOPE], 21)
    report("ours / nutpie compiled once", *rates, "ESS a second", "at least 6")
