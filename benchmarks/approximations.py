"""What the approximations cost in a study, against its MLE."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

import bayescens as bc
from benchmarks.measure import report, seconds

TRUTH = bc.InverseWeibull().at(shape=2, scale=1)
TEST = bc.ProgressiveFirstFailure("12, 0*19", 2)
PRIORS = {"shape": bc.Gamma(2, 1), "scale": bc.Gamma(2, 2)}
SAMPLES = 20_000


def _study(method: str, size: int = SAMPLES) -> np.ndarray:
    with ThreadPoolExecutor(1) as one_core:
        study = bc.run_study(
            TRUTH, TEST, method, size, PRIORS, random_seed=1, executor=one_core, progressbar=False
        )
    return study.estimates["estimate"].to_numpy()[0, 0, 0]


def approximations() -> None:
    """Lindley's and Tierney and Kadane's estimates in a study, on one core, against its MLE."""
    exact = _study("bayes", 2000)
    for method, most in (("lindley", 3), ("tierney-kadane", 10)):
        assert np.nanmedian(abs(_study(method, 2000) / exact - 1)) < 0.005
        mle, ours = (seconds(partial(_study, x), 5)[0] * 1e6 / SAMPLES for x in ("mle", method))
        report(f"{method} / MLE", ours, mle, "µs", f"at most {most}")
