"""How often each end of the default 95% intervals misses the truth. It should be 2.5%.

``python -m benchmarks.coverage [RUNS [TABLE...]]`` prints the manual's tables, such as "families"
or "models". It fails if an end misses more than 4%, or an exact one other than 2.5%, beyond Monte
Carlo error.
"""

import itertools
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

import bayescens as bc
from bayescens.bayes import quadrature
from bayescens.bayes.posterior.density import Posterior
from bayescens.bayes.priors.completing import priors_for_samples
from bayescens.data.batch import Batch
from bayescens.data.life_data import Kind, labelled
from bayescens.model.binding import as_model
from bayescens.results import quantities
from bayescens.results.tails import Tails
from bayescens.schemes.replay.inferred import plain_scheme
from benchmarks.coverage_cases import TABLES, measure_sample

FAMILIES = (bc.Weibull(), bc.InverseWeibull(), bc.LogNormal())
UNITS = {5: 20, 10: 20, 30: 60}
TESTS = ("failures", "clock", "inspections", "withdrawals", "rare")
AMONG_MANY = 5000
QUANTITIES = ("shape", "scale", "B10", "reliability")
# The reliability is taken at the age where it truly is this.
RELIABILITY = 0.8
# Exact intervals share their pivots, so they cost little and get this many times the runs.
MORE_IF_EXACT = 5


class Cell(NamedTuple):
    """One kind of test. `failures` is the number planned, or the number expected."""

    family: bc.Family
    test: str
    failures: int


class Row(NamedTuple):
    """Misses have the axes (sample, quantity, end): the lower end too high, the upper too low."""

    cell: Cell
    stated: bool
    mle: np.ndarray
    posterior: np.ndarray


def scheme_of(cell: Cell, truth: bc.Distribution) -> bc.Scheme:
    n = UNITS[cell.failures]
    share = cell.failures / n
    if cell.test == "failures":
        return bc.TypeII(n, cell.failures)
    if cell.test == "clock":
        return bc.TypeI(n, truth.quantile(share))
    if cell.test == "rare":
        return bc.TypeI(AMONG_MANY, truth.quantile(cell.failures / AMONG_MANY))
    if cell.test == "inspections":
        return bc.ProgressiveInterval(n, truth.quantile(share * np.arange(1, 5) / 4), [0, 0, 0])
    # A fifth of the units, chosen at random, leave at each of two times.
    ends = truth.quantile(share * np.array([0.4, 0.8, 1.3]))
    return bc.ProgressiveTypeI(n, ends, [n // 5] * 2)


def own_ages(cell: Cell, truth: bc.Distribution, runs: int, rng: np.random.Generator) -> Batch:
    """Withdraw each unit at its own age, uniform up to an end that gives the expected failures."""
    n = UNITS[cell.failures]
    ages = np.linspace(0, 1, 2001)
    end = optimize.brentq(lambda end: n * truth.cdf(end * ages).mean() - cell.failures, 0.01, 100)
    lives = truth.rvs((runs, n), rng)
    withdrawals = rng.uniform(0, end, (runs, n))
    time = np.minimum(lives, withdrawals)
    order = np.argsort(time, axis=1)
    failed = np.take_along_axis(lives < withdrawals, order, 1)
    kind = np.tile([Kind.EXACT, Kind.RIGHT], n).astype(np.int8)
    count = np.stack([failed, ~failed], axis=2).reshape(runs, -1).astype(float)
    return Batch(np.repeat(np.sort(time, axis=1), 2, axis=1), count, kind, np.zeros(2 * n, bool))


def misses(ends: np.ndarray, truth: bc.Distribution) -> np.ndarray:
    """`ends` has the axes (sample, quantity, end). A sample with no interval is left out."""
    values = np.array([*truth.params.values(), truth.quantile(0.1), RELIABILITY])
    ends = ends[~np.isnan(ends).all(axis=(1, 2))]
    return np.stack([~(ends[..., 0] <= values), ~(ends[..., 1] >= values)], axis=2)


def default_ends(data: bc.LifeData, truth: bc.Distribution, method: str | None) -> np.ndarray:
    try:
        mle = bc.estimate(data, truth.family)
    except bc.EstimationError:
        return np.full((len(QUANTITIES), 2), np.nan)
    age = truth.quantile(1 - RELIABILITY)
    tables = (
        mle.interval(0.95, method),
        mle.quantile(0.1, 0.95, method),
        mle.reliability(age, 0.95, method),
    )
    return np.vstack([table[["lower", "upper"]] for table in tables])


def posterior_ends(batch: Batch, truth: bc.Distribution) -> np.ndarray:
    family = truth.family
    wanted = [
        quantities.parameters(family),
        quantities.quantile(0.1),
        quantities.reliability(truth.quantile(1 - RELIABILITY)),
    ]
    with np.errstate(all="ignore"):
        posterior = Posterior.of(priors_for_samples(as_model(family), batch, {}), batch)
        table, _ = quadrature.summarize(posterior, wanted, "absolute", Tails.of(0.95))
    return np.moveaxis(table[1:], 0, -1)


def replays_alike(first: bc.Scheme | None, second: bc.Scheme, truth: bc.Distribution) -> bool:
    """Tell whether two schemes give the same replays, and so the same default intervals."""
    if first is None:
        return False
    one, other = (scheme._replay(truth, 20, np.random.default_rng(0)) for scheme in (first, second))
    return np.array_equal(one.time, other.time) and np.array_equal(one.count, other.count)


def measure(cell: Cell, runs: int, seed: int, method: str | None = None) -> list[Row]:
    """Give the cell's row with a stated scheme, and without. Samples need two failures."""
    warnings.simplefilter("ignore", bc.InferenceWarning)
    rng = np.random.default_rng(seed)
    truth = cell.family.at(shape=2, scale=1)
    scheme = scheme_of(cell, truth)
    runs *= MORE_IF_EXACT if cell.test == "failures" else 1

    def with_two_failures(batch: Batch) -> Batch:
        failures = np.broadcast_to(batch.failures.sum(axis=1), len(batch))
        return batch.take(np.flatnonzero(failures >= 2))

    planned = with_two_failures(scheme._replay(truth, runs, rng))
    samples = [planned.to_data(j) for j in range(len(planned))]
    stated = [default_ends(labelled(data, scheme=scheme), truth, method) for data in samples]
    posterior = misses(posterior_ends(planned, truth), truth)
    rows = [Row(cell, True, misses(np.array(stated), truth), posterior)]
    if cell.test == "withdrawals":
        field = with_two_failures(own_ages(cell, truth, runs, rng))
        bare = [default_ends(field.to_data(j), truth, method) for j in range(len(field))]
        posterior = misses(posterior_ends(field, truth), truth)
    else:
        bare = [
            ends
            if replays_alike(plain_scheme(data), scheme, truth)
            else default_ends(data, truth, method)
            for data, ends in zip(samples, stated, strict=True)
        ]
    return [*rows, Row(cell, False, misses(np.array(bare), truth), posterior)]


def p_values(row: Row) -> np.ndarray:
    """Test each end of the MLE's intervals: against 2.5% if they are exact, else at most 4%."""
    missed = row.mle.sum(axis=0).ravel()
    n = len(row.mle)
    if row.cell.test == "failures":
        tails = np.minimum(stats.binom.cdf(missed, n, 0.025), stats.binom.sf(missed - 1, n, 0.025))
        return 2 * tails
    return at_most_4_percent(row.mle)


def at_most_4_percent(missed: np.ndarray) -> np.ndarray:
    """Test each end. Samples run down the first axis."""
    return stats.binom.sf(missed.sum(axis=0).ravel().round() - 1, len(missed), 0.04)


def _rates(missed: np.ndarray) -> list[str]:
    return [f"{low:.1f} / {high:.1f}" for low, high in 100 * missed.mean(axis=0)]


def print_table(header: list[str], lines: list[list[object]]) -> None:
    for cells in (header, ["---"] * len(header), *lines):
        print(f"| {' | '.join(map(str, cells))} |")
    print()


def families(runs: int) -> np.ndarray:
    """Print the rates pooled over the families, and then for each."""
    cells = [Cell(f, t, m) for t, m, f in itertools.product(TESTS, UNITS, FAMILIES)]
    with ProcessPoolExecutor() as pool:
        found = pool.map(measure, cells, itertools.repeat(runs), range(len(cells)))
        rows = [row for pair in found for row in pair]
    columns = ["samples", *QUANTITIES, *(f"posterior {name}" for name in QUANTITIES)]

    def line(some: list[Row]) -> list[object]:
        mle = np.concatenate([row.mle for row in some])
        posterior = np.concatenate([row.posterior for row in some])
        test = [some[0].cell.test, some[0].cell.failures, "stated" if some[0].stated else "none"]
        return [*test, len(mle), *_rates(mle), *_rates(posterior)]

    pooled = [
        line([row for row in rows if (row.cell.test, row.cell.failures, row.stated) == key])
        for key in itertools.product(TESTS, UNITS, (True, False))
    ]
    print_table(["test", "failures", "scheme", *columns], pooled)
    by_family = [[row.cell.family.title, *line([row])] for row in rows]
    print_table(["family", "test", "failures", "scheme", *columns], by_family)
    of_posteriors = [at_most_4_percent(row.posterior) for row in rows]
    return np.concatenate([*map(p_values, rows), *of_posteriors])


def one_by_one(table: str, runs: int) -> np.ndarray:
    """Print the rates of a table's cases, with the fewest samples that had an answer."""
    cases = TABLES[table]
    results = list(dict.fromkeys(x for case in cases.values() for x in case.results))
    lines = []
    tests = []
    with ProcessPoolExecutor() as pool:
        for name, case in cases.items():
            one = partial(measure_sample, table, name)
            found = np.array(list(pool.map(one, range(runs), chunksize=10)))
            for quantity, of_all in zip(
                case.questions, np.moveaxis(found, (2, 1), (0, 1)), strict=True
            ):
                missed = {
                    x: y[~np.isnan(y[:, 0])] for x, y in zip(case.results, of_all, strict=True)
                }
                rates = [_rates(missed[x][:, None])[0] if x in missed else "" for x in results]
                lines.append([name, quantity, min(map(len, missed.values())), *rates])
                print(*lines[-1], file=sys.stderr, flush=True)
                tests += map(at_most_4_percent, missed.values())
    print_table(["Test", "Quantity", "Samples", *results], lines)
    return np.concatenate(tests)


if __name__ == "__main__":
    tables = {"families": families} | {name: partial(one_by_one, name) for name in TABLES}
    runs = int(sys.argv[1]) if sys.argv[1:] else 400
    tests = np.concatenate([tables[name](runs) for name in sys.argv[2:] or tables])
    print(f"{len(tests)} ends were tested. The smallest p-value is {tests.min():.2g}.")
    sys.exit(int(tests.min() < 0.01 / len(tests)))
