"""Ten times the work should cost about ten times as much."""

import io
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import bayescens as bc
from benchmarks.classical import SCHEME, TRUTH
from benchmarks.measure import in_turns, peak_bytes, report, seconds
from benchmarks.regression import field_rows


def larger_study() -> None:
    """A study of the four classical methods with 400,000 replications, against 40,000."""

    def study(n: int) -> Any:
        return bc.run_study(TRUTH, SCHEME, ["mle", "amle", "lse", "rk"], n, random_seed=1)

    # Which replications are used depends on how many there are.
    first, fewer = (study(n).estimates.drop_vars("used") for n in (400_000, 40_000))
    assert first.isel(replication=slice(40_000)).identical(fewer)
    large, small = in_turns([lambda: study(400_000), lambda: study(40_000)], 5)
    report("time", large, small, "s", "at most 11")
    large, small = (np.subtract(*peak_bytes(lambda n=n: study(n))) for n in (400_000, 40_000))
    report("memory apart from the results", large / 1e6, small / 1e6, "MB", "flat")


def _rows(n: int) -> bc.LifeData:
    lives, ends = TRUTH.rvs((2, n), random_seed=1) * [[1], [1.5]]
    return bc.LifeData.from_events(np.minimum(lives, ends), lives < ends)


def _compare(works: list[Any], repeats: int, target: str) -> None:
    large, small = in_turns(works, repeats)
    report("time", large, small, "s", target)
    large, small = (peak_bytes(work)[0] / 1e6 for work in works)
    report("memory", large, small, "MB", target)


def more_rows() -> None:
    """One MLE on 1,000,000 distinct rows, against 100,000."""
    works = [partial(bc.estimate, _rows(n), TRUTH.family) for n in (1_000_000, 100_000)]
    for mle in (work() for work in works):
        assert abs(mle.params["shape"] - 2.5) < 4 * mle.cov.iloc[0, 0] ** 0.5
    _compare(works, 15, "at most 12")


def _field_works(n: int, with_covariates: bool, folder: str) -> dict[str, Callable[[], Any]]:
    rows = field_rows(n, 2)
    covariates = rows[["x0", "x1"]] if with_covariates else None
    data = bc.LifeData.from_events(rows["time"], rows["failed"], covariates=covariates)
    model = bc.Regression(bc.Weibull(), scale="x0 + x1") if with_covariates else bc.Weibull()
    given = {"x0": 0, "x1": 0} if with_covariates else None
    sample = partial(bc.fit, data, model, random_seed=1, progressbar=False)
    fit = sample()
    np.testing.assert_allclose(fit._center, bc.estimate(data, model)._center, atol=0.005)
    return {
        "fit": sample,
        "default interval": lambda: bc.estimate(data, model).interval(),
        "goodness of fit": lambda: bc.goodness_of_fit(bc.estimate(data, model), 1, replications=40),
        "report": lambda: bc.write_report(fit, Path(folder, "report.html"), given=given),
        "LOO": fit.loo,
    }


def field_data() -> None:
    """Each survivor has its own age: 100,000 rows against 10,000, without and with covariates."""
    warnings.simplefilter("ignore", bc.InferenceWarning)
    with tempfile.TemporaryDirectory() as folder:
        for with_covariates in (False, True):
            large, small = (_field_works(n, with_covariates, folder) for n in (100_000, 10_000))
            for name in large:
                print(f"  {name}{', with two covariates' * with_covariates}")
                once = seconds(small[name], 1)[0]
                _compare([large[name], small[name]], 5 if once < 0.3 else 1, "at most 13")


def longer_file() -> None:
    """Reading a CSV file of 1,000,000 rows, against 100,000."""
    works = []
    for data in (_rows(1_000_000), _rows(100_000)):
        text = data.to_frame().to_csv(index=False).encode()
        works.append(lambda text=text: bc.read(io.BytesIO(text)))
        assert works[-1]() == data
    _compare(works, 3, "linear")
