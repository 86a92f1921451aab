"""The posterior: refits, quadrature and the command line."""

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

import bayescens as bc
from benchmarks.classical import SCHEME, TRUTH
from benchmarks.measure import race_samplers, report, seconds

DATA, FAMILY = bc.datasets.load("asphalt-progressive-first-failure"), bc.InverseWeibull("rate")
GRID = np.linspace(2, 4, 50).tolist()
# About four Monte Carlo errors of the difference between two estimates of the shape's mean.
SAME = 0.4
SWEEP = f"""
import bayescens as bc
grid = bc.prior_grid(shape={{"a": {GRID}, "b": 0.1}}, rate=bc.Gamma(2, 10))
data = bc.datasets.load("asphalt-progressive-first-failure")
study = bc.prior_sensitivity(data, bc.InverseWeibull("rate"), grid, 1)
print([fit.params["shape"] for fit in study.fits.values()])
"""
SWEEP_BY_HAND = f"""
from benchmarks.by_hand import sample
print([float(sample(a).posterior["shape"].mean()) for a in {GRID}])
"""


def _python(*arguments: str, **environment: str) -> Any:
    done = subprocess.run(
        [sys.executable, *arguments], capture_output=True, check=True, env=os.environ | environment
    )
    return json.loads(done.stdout)


def quadrature() -> None:
    """The posterior by quadrature in a study, on one core, against our own NUTS refit."""
    priors = {"shape": bc.Gamma(2, 1), "scale": bc.Gamma(2, 2)}
    with ThreadPoolExecutor(1) as one:

        def study(method: Any, n: int) -> Any:
            return bc.run_study(TRUTH, SCHEME, method, n, priors, random_seed=1, executor=one)

        long = study(["bayes", bc.Method("nuts", "nuts", draws=150_000)], 3).estimates
        ours = seconds(lambda: study("bayes", 2000))[0] / 2000
    data = SCHEME.simulate(TRUTH, 1)
    refit = seconds(
        lambda: bc.fit(data, TRUTH.family, priors, random_seed=1, progressbar=False), 21
    )[0]
    sd = (long["upper"] - long["lower"]).sel(estimator="nuts") / 3.92
    gap = float(
        (np.abs(long["estimate"].diff("estimator")).squeeze("estimator", drop=True) / sd).max()
    )
    assert gap < 0.01
    report(
        f"NUTS / quadrature (means within {gap:.4f} sd)",
        1e3 * refit,
        1e3 * ours,
        "ms",
        "at least 30",
    )


def refits() -> None:
    """A further fit with its `idata`, against nutpie compiled once, and against pm.sample."""
    from benchmarks.by_hand import compiled_once, sample

    def ours(seed: int) -> Any:
        priors = {"shape": bc.Gamma(2, 0.1), "rate": bc.Gamma(2, 10)}
        return bc.fit(DATA, FAMILY, priors, random_seed=seed, progressbar=False).idata

    rivals = [
        ("nutpie compiled once", compiled_once(), 41, "at least 6"),
        ("pm.sample", sample, 5, ""),
    ]
    for name, rival, repeats, target in rivals:
        rates = race_samplers(ours, rival, list(FAMILY.parameters), repeats)
        report(f"ours / {name}", *rates, "ESS a second", target)


def prior_sweep() -> None:
    """50 priors in a new process, against pm.sample."""
    with tempfile.TemporaryDirectory() as empty:
        cold, found = seconds(
            lambda: _python("-c", SWEEP, PYTENSOR_FLAGS=f"base_compiledir={empty}"), 1
        )
    theirs, expected = seconds(lambda: _python("-c", SWEEP_BY_HAND), 1)
    np.testing.assert_allclose(found, expected, atol=SAME)
    report(
        "sweep in a new process, ours from an empty cache / by hand",
        cold,
        theirs,
        "s",
        "at most 0.25",
    )


def command_line() -> None:
    """`bayescens fit` with all five methods, against a PyMC script that only samples."""
    from benchmarks.by_hand import FILE

    options = "--family inverse-weibull --form rate --group-size 2 --seed 1 --json"
    options += " --prior shape=2,0.1 --prior rate=2,10"
    commands = (
        ["-m", "bayescens", "fit", str(FILE), *options.split()],
        ["-m", "benchmarks.by_hand"],
    )
    for command in commands:
        _python(*command)
    (ours, found), (theirs, mean) = (seconds(lambda c=c: _python(*c), 5) for c in commands)
    np.testing.assert_allclose(found["methods"]["bayes"]["params"]["shape"], mean, atol=SAME)
    report("ours / by hand", ours, theirs, "s", "at most 0.4")
