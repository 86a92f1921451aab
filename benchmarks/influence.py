"""How often an answer says that a default prior sways it, where the data decide.

``python -m benchmarks.influence [RUNS]`` prints the manual's table. Each fit is asked for its
parameters, its B10 and median lives, and the reliability at its true median.
"""

import itertools
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import bayescens as bc
from benchmarks.coverage import FAMILIES, UNITS, Cell, print_table, scheme_of

TESTS = ("failures", "clock", "inspections", "rare")


def warns(cell: Cell, seed: int) -> bool | None:
    """Tell whether any answer from one sample names a default prior. It needs two failures."""
    truth = cell.family.at(shape=2, scale=1)
    data = scheme_of(cell, truth).simulate(truth, seed)
    if data.n_failures < 2:
        return None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", bc.InferenceWarning)
        fit = bc.fit(data, cell.family, random_seed=seed, progressbar=False)
        fit.interval()
        fit.quantile([0.1, 0.5])
        fit.reliability(truth.quantile(0.5))
    return any("default prior" in str(warning.message) for warning in caught)


def percent_warned(test: str, failures: int, runs: int) -> str:
    """Take the families in turn."""
    cells = itertools.cycle(Cell(family, test, failures) for family in FAMILIES)
    found = [x for x in map(warns, cells, range(runs)) if x is not None]
    return f"{100 * np.mean(found):.1f}"


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 400
    tests, failures = zip(*itertools.product(TESTS, UNITS), strict=True)
    with ProcessPoolExecutor() as pool:
        rates = list(pool.map(percent_warned, tests, failures, itertools.repeat(runs)))
    rows = np.reshape(rates, (len(TESTS), -1)).tolist()
    print_table(["test", *map(str, UNITS)], [[t, *row] for t, row in zip(TESTS, rows, strict=True)])
