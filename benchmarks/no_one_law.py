"""Estimates with no law, and mixtures."""

import shutil
import subprocess
import tempfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import bayescens as bc
from benchmarks.measure import report, seconds

MIXTURE = bc.Mixture(bc.Weibull(), 2)
TRUTH = MIXTURE.at(**{"1.weight": 0.3, "1.shape": 2, "1.scale": 10, "2.shape": 4, "2.scale": 50})
_SURVFIT = """
library(survival)
rows <- matrix(readBin(commandArgs(TRUE), "double", 2e6), ncol = 2)
fit <- function() survfit(Surv(rows[, 1], rows[, 2]) ~ 1, conf.type = "log-log", timefix = FALSE)
times <- replicate(3, system.time(fit())[["elapsed"]])
cat(median(times), sprintf("%.12f", summary(fit(), times = 1)$surv))
"""


def _lacks(name: str, is_there: object) -> bool:
    if not is_there:
        print(f"  {name} is not installed, so this is skipped.")
    return not is_there


def kaplan_meier() -> None:
    """The estimate with its errors and bounds, on 1,000,000 distinct rows, against R's survfit."""
    if _lacks("R", shutil.which("Rscript")):
        return
    rng = np.random.default_rng(1)
    times, failed = rng.weibull(2, 10**6), rng.random(10**6) < 0.7
    ours, table = seconds(lambda: bc.nonparametric(bc.LifeData.from_events(times, failed)).table())
    with tempfile.TemporaryDirectory() as folder:
        np.array([times, failed]).tofile(file := Path(folder, "rows"))
        output = subprocess.check_output(["Rscript", "-e", _SURVFIT, str(file)])
    theirs, at_one = map(float, output.split())
    assert np.isclose(table.query("right <= 1")["estimate"].iloc[-1], at_one)
    report("survfit / ours", theirs, ours, "s", "at least 1")


def turnbull() -> None:
    """The estimate of 2,000 distinct ranges, against lifelines, which must get no higher."""
    if _lacks("lifelines", find_spec("lifelines")):
        return
    from lifelines.fitters.npmle import npmle

    rng = np.random.default_rng(1)
    lives = rng.weibull(2, 2000)
    lower, upper = lives * rng.random(2000), lives + rng.exponential(0.3, 2000)
    ours, found = seconds(lambda: bc.nonparametric(bc.LifeData(lower, upper)))
    theirs, (masses, cells) = seconds(lambda: npmle(lower, upper), 1)
    left, right = np.transpose(cells)
    loglik = np.log(((lower[:, None] <= left) & (right <= upper[:, None])) @ masses).sum()
    assert found.loglik - 0.5 < loglik <= found.loglik + 1e-9
    report("lifelines / ours", theirs, ours, "s", "at least 10")


def mixture_mle() -> None:
    """A two-Weibull MLE of 500 units, against `reliability`, which must get no higher."""
    if _lacks("reliability", find_spec("reliability")):
        return
    from reliability.Fitters import Fit_Weibull_Mixture

    data = bc.TypeI(500, 55).simulate(TRUTH, 1)
    rows = {"failures": data.failure_times, "right_censored": np.full(data.count[-1], 55.0)}
    quietly = {"show_probability_plot": False, "print_results": False}
    bc.estimate(data, MIXTURE)  # which compiles
    ours, mle = seconds(lambda: bc.estimate(data, MIXTURE), 9)
    theirs, rival = seconds(lambda: Fit_Weibull_Mixture(**rows, **quietly))
    assert mle.loglik - 0.01 < rival.loglik <= mle.loglik + 1e-6
    report("reliability / ours", theirs, ours, "s", "at least 10")
