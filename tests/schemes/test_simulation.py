"""`simulate` against a plain replay of each test, unit by unit."""

import numpy as np
import pytest
from scipy import stats

import bayescens as bc
from bayescens.data.batch import Batch
from tests.laws import SCHEMES, label, law, scipy_twin

TRUTH, TWIN = law("InverseWeibull"), scipy_twin("InverseWeibull")
RUNS = 1200


def withdraw(alive, n, rng):
    kept = np.sort(rng.permutation(len(alive))[min(n, len(alive)) :])
    return alive[kept], len(alive) - len(kept)


def by_failures(scheme, lives, rng):
    """Follow the units, or the groups, from one failure to the next."""
    size, limit = getattr(scheme, "group_size", 1), getattr(scheme, "time_limit", np.inf)
    alive = np.sort(lives.reshape(-1, size).min(axis=1))
    missed = getattr(scheme, "unobserved", 0)
    alive = alive[missed:]
    planned = getattr(scheme, "removals", (0,) * getattr(scheme, "failures", len(alive)))
    if isinstance(scheme, bc.RandomRemovals):
        planned = []
        for _ in range(scheme.failures):
            planned.append((rng.random(scheme.n - scheme.failures - sum(planned)) < scheme.p).sum())
    adaptive = isinstance(scheme, bc.AdaptiveProgressive)
    least = len(planned) if adaptive else getattr(scheme, "min_failures", 0)
    if getattr(scheme, "stop", None) == "last":
        least, planned = scheme.failures, (0,) * len(alive)
    rows = [(0, alive[0], missed)]
    for done, removal in enumerate(planned):
        if alive[0] > (getattr(scheme, "stop_at", None) or np.inf):
            return [*rows, (scheme.stop_at, np.inf, len(alive))]
        if alive[0] > limit and done >= least:
            return [*rows, (max(limit, rows[-1][0]), np.inf, len(alive) * size)]
        now, alive = alive[0], alive[1:]
        if now > limit and (adaptive or not getattr(scheme, "remove_after_limit", True)):
            removal = 0
        alive, gone = withdraw(alive, removal, rng)
        rows += [(now, now, 1), (now, np.inf, gone * size + size - 1)]
    return [*rows, (now, np.inf, len(alive) * size)]


def by_clock(scheme, lives, rng):
    ends = getattr(scheme, "times", None) or scheme.inspections
    alive, rows, start = np.sort(lives), [], 0
    for end, removal in zip(ends, [*scheme.removals, scheme.n], strict=True):
        failed, alive = alive[alive <= end], alive[alive > end]
        rows += (
            [(t, t, 1) for t in failed] if hasattr(scheme, "times") else [(start, end, len(failed))]
        )
        alive, gone = withdraw(alive, removal, rng)
        rows, start = [*rows, (end, np.inf, gone)], end
    return rows


def by_unified_rule(scheme, lives):
    (k, r), (first, second), lives = scheme.failures, scheme.time_limits, np.sort(lives)
    stop = max(lives[k - 1], min(max(lives[r - 1], first), second))
    return [*((t, t, 1) for t in lives if t <= stop), (stop, np.inf, (lives > stop).sum())]


def by_records(scheme, rng):
    """Draw each record from the lives that beat the last, since waiting for one takes too long."""
    share, records = 1.0, []
    for _ in range(scheme.n):
        share *= rng.random()
        records.append(TWIN.ppf(share) if scheme.kind == "lower" else TWIN.isf(share))
    return [(t, t, 1) for t in records]


def features(lower, upper, count):
    used = count > 0
    lower, upper, count = lower[used], upper[used], count[used]
    failed, time = np.isfinite(upper), np.where(np.isfinite(upper), upper, lower)
    return (
        count[failed].sum(),
        time.min(),
        time.max(),
        count @ time,
        count @ (failed * np.log(time)),
    )


@pytest.mark.parametrize("scheme", SCHEMES, ids=label)
@pytest.mark.slow
def test_simulate_agrees_with_a_unit_by_unit_replay(scheme):
    rng, plain = np.random.default_rng(1), []
    for lives in TWIN.rvs((RUNS, scheme.n_units), random_state=rng):
        if isinstance(scheme, bc.Records):
            rows = by_records(scheme, rng)
        elif isinstance(scheme, bc.UnifiedHybrid):
            rows = by_unified_rule(scheme, lives)
        else:
            clocked = isinstance(scheme, bc.ProgressiveTypeI | bc.ProgressiveInterval)
            rows = (by_clock if clocked else by_failures)(scheme, lives, rng)
        plain.append(features(*np.array(rows, dtype=float).T))
    batch = scheme._replay(TRUTH, RUNS, rng)
    singly = [scheme.simulate(TRUTH, seed) for seed in range(RUNS // 2)]
    ways = [singly, [batch.to_data(j) for j in range(RUNS)]]
    if not isinstance(scheme, bc.Records):
        units = TWIN.rvs((RUNS // 2, scheme.n_units), random_state=rng)
        ways.append([scheme.censor(lives, rng) for lives in units])
    for samples in ways:
        assert {data.n_units for data in samples} == {scheme.n_units}
        ours = np.array([features(data.lower, data.upper, data.count) for data in samples])
        for a, b in zip(ours.T.round(9), np.array(plain).T.round(9), strict=True):
            assert stats.ks_2samp(a, b, method="asymp").pvalue > 1e-5  # 250 tests in all


@pytest.mark.parametrize("scheme", SCHEMES, ids=label)
def test_observing_what_was_simulated_gives_the_same_data(scheme):
    for seed in range(30):
        data = scheme.simulate(TRUTH, seed)
        if isinstance(scheme, bc.ProgressiveInterval):
            recorded = [data.count[data.upper == time].sum() for time in scheme.inspections]
        else:
            recorded = data.failure_times[::-1]
        more = {}
        if isinstance(scheme, bc.RandomRemovals):
            left = data.count * np.isinf(data.upper)
            more["removals"] = [left[data.lower == time].sum() for time in data.failure_times]
        assert scheme.observe(recorded, **more) == data
        assert (np.diff(Batch.from_data(data).time) >= 0).all()


def test_a_billion_units_cost_no_more_than_ten():
    for scheme in (bc.TypeII(10**9, 5), bc.TypeI(10**9, 0.93)):
        data = scheme.simulate(TRUTH, 1)
        assert data.n_units == 10**9
        assert len(data.count) < 40
