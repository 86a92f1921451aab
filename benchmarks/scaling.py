"""Ten times the work should cost about ten times as much."""

import io
from typing import Any

import numpy as np

import bayescens as bc
from benchmarks.classical import SCHEME, TRUTH
from benchmarks.measure import peak_bytes, report, seconds


def larger_study() -> None:
    """A study of the four classical methods with 400,000 replications, against 40,000."""

    def study(n: int) -> Any:
        return bc.run_study(TRUTH, SCHEME, ["mle", "amle", "lse", "rk"], n, random_seed=1)

    study(10)
    (large, many), (small, few) = (seconds(lambda n=n: study(n)) for n in (400_000, 40_000))
    assert many.estimates.isel(replication=slice(40_000)).identical(few.estimates)
    report("time", large, small, "s", "at most 11")
    large, small = (np.subtract(*peak_bytes(lambda n=n: study(n))) for n in (400_000, 40_000))
    report("memory apart from the results", large / 1e6, small / 1e6, "MB", "flat")


def _rows(n: int) -> bc.LifeData:
    lives, ends = TRUTH.rvs((2, n), random_seed=1) * [[1], [1.5]]
    return bc.LifeData.from_events(np.minimum(lives, ends), lives < ends)


def more_rows() -> None:
    """One MLE on 1,000,000 distinct rows, against 100,000."""
    times, peaks = [], []
    for data in (_rows(1_000_000), _rows(100_000)):
        time, mle = seconds(lambda data=data: bc.estimate(data, TRUTH.family), 9)
        assert abs(mle.params["shape"] - 2.5) < 4 * mle.cov.iloc[0, 0] ** 0.5
        times.append(time)
        peaks.append(peak_bytes(lambda data=data: bc.estimate(data, TRUTH.family))[0] / 1e6)
    report("time", times[0], times[1], "s", "at most 12")
    report("memory", peaks[0], peaks[1], "MB", "at most 12")


def longer_file() -> None:
    """Reading a CSV file of 1,000,000 rows, against 100,000."""
    times, peaks = [], []
    for data in (_rows(1_000_000), _rows(100_000)):
        text = data.to_frame().to_csv(index=False).encode()
        time, found = seconds(lambda text=text: bc.read(io.BytesIO(text)))
        assert found == data
        times.append(time)
        peaks.append(peak_bytes(lambda text=text: bc.read(io.BytesIO(text)))[0] / 1e6)
    report("time", times[0], times[1], "s", "linear")
    report("memory", peaks[0], peaks[1], "MB", "linear")
