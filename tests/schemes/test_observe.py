import dataclasses
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayescens as bc
from tests.reference import VALUES, case


@st.composite
def plans(draw):
    removals = draw(st.lists(st.integers(0, 5), min_size=1, max_size=8))
    times = draw(st.lists(st.floats(0.01, 100), min_size=len(removals), max_size=len(removals)))
    return removals, times


@given(plans(), st.integers(1, 4))
def test_special_cases_equal_the_simpler_scheme(plan, size):
    removals, times = plan
    m, n = len(times), len(times) + sum(removals)
    last = [0] * (m - 1) + [n - m]
    plain = bc.Progressive(removals)
    for special, simple in [
        (bc.ProgressiveFirstFailure(removals, 1), plain),
        (bc.GeneralProgressive(removals, 0), plain),
        (bc.ProgressiveHybrid(removals, 101), plain),
        (bc.GeneralizedProgressiveHybrid(removals, 0.001, m), plain),
        (bc.AdaptiveProgressive(removals, 101), plain),
        (bc.AdaptiveProgressive(removals, 0.001), bc.TypeII(n, m)),
        (
            bc.ProgressiveFirstFailure(removals, size),
            bc.Progressive([size * (r + 1) - 1 for r in removals]),
        ),
        (bc.ProgressiveFirstFailure([0] * m, size), bc.FirstFailure(m, size)),
        (bc.Progressive(last), bc.TypeII(n, m)),
        (bc.AdaptiveProgressive(removals, 50, stop_at=101), bc.AdaptiveProgressive(removals, 50)),
        (
            bc.AdaptiveProgressive([*removals, 3], 101, 101),
            bc.ProgressiveHybrid([*removals, 3], 101),
        ),
        (bc.UnifiedHybrid(n, (m, m), (0.001, 101)), bc.TypeII(n, m)),
        (bc.UnifiedHybrid(n + 1, (0, 1), (101, 101)), bc.TypeI(n + 1, 101)),
        (bc.UnifiedHybrid(n + 1, (0, m + 1), (0.001, 101)), bc.Hybrid(n + 1, m + 1, 101)),
        (bc.UnifiedHybrid(n, (1, 1), (101, 200)), bc.Hybrid(n, 1, 101, "last")),
        (bc.RandomRemovals(n, m, 0), bc.TypeII(n, m)),
        (bc.RandomRemovals(n, m, 1), bc.Progressive(last[::-1])),
        (bc.TypeII(m, m), bc.Complete(m)),
        (bc.Hybrid(n, m, 101), bc.TypeII(n, m)),
        (bc.Hybrid(n, m, 0.001, "last"), bc.TypeII(n, m)),
        (bc.ProgressiveHybrid([0] * (n + 1), 101), bc.TypeI(n + 1, 101)),
        (bc.ProgressiveTypeI(n, [101], []), bc.TypeI(n, 101)),
    ]:
        assert special.observe(times).to_frame().equals(simple.observe(times).to_frame()), special


@pytest.mark.parametrize("name", VALUES["generalized_progressive_hybrid"])
def test_the_three_ways_that_a_generalized_hybrid_test_stops(name):
    data, _, entry = case(name)
    survivors = data.to_frame().query("upper == inf")
    assert survivors[["lower", "count"]].to_numpy().tolist() == entry["survivors_time_and_count"]


def test_suspended_removals_leave_when_the_test_stops():
    scheme = bc.GeneralizedProgressiveHybrid(
        [2, 0, 1, 0, 3, 0, 2], 0.6, 4, remove_after_limit=False
    )
    survivors = scheme.observe([0.31, 0.52, 0.74, 1.05]).to_frame().query("upper == inf")
    assert survivors[["lower", "count"]].to_numpy().tolist() == [[0.31, 2], [1.05, 9]]


def test_a_scheme_is_immutable_and_keeps_its_arguments():
    scheme = bc.ProgressiveFirstFailure("(12, 0 * 2)", group_size=2)
    assert (scheme.removals, scheme.group_size, scheme.n_units) == ((12, 0, 0), 2, 30)
    assert {scheme, bc.ProgressiveFirstFailure([12.0, 0, 0], 2)} == {scheme}
    with pytest.raises(dataclasses.FrozenInstanceError):
        scheme.group_size = 3


@pytest.mark.parametrize(
    ("make", "message"),
    [
        *[
            (lambda t=t: bc.Complete(3).observe([1, t, 2]), rf"times\[1\] \(entry 2\) is {t}")
            for t in (0, -1, np.nan, np.inf)
        ],
        (lambda: bc.Progressive([1, -2]), r"removals\[1\].* is -2"),
        (lambda: bc.Progressive([1, 0.5]), r"removals\[1\].* is 0.5"),
        (lambda: bc.Progressive("1, -2"), "Entry 2 .* '-2'"),
        (lambda: bc.Progressive("1,,2"), "Entry 2"),
        (lambda: bc.Progressive(""), "empty"),
        (lambda: bc.Progressive("0*99999999999999"), "99999999999999 entries"),
        (lambda: bc.Progressive("0*600000, 1*600000"), "1200000 entries"),
        (
            lambda: bc.Progressive("0*20").observe(np.ones(19)),
            "20 failure times, but 19.*ProgressiveHybrid",
        ),
        (lambda: bc.ProgressiveHybrid([1, 1], 5).observe([1, 2, 3]), "stops by failure 2, but 3"),
        (lambda: bc.ProgressiveHybrid([1, 1], 5).observe([6, 2]), r"times\[0\].* is 6.*limit is 5"),
        (lambda: bc.TypeI(2, 5).observe([1, 2, 3]), "3 failures.*only 2"),
        (lambda: bc.TypeI(9, 5).observe([1, 7]), r"times\[1\].* is 7"),
        (lambda: bc.TypeII(3, 4), "failures is 4, but n is only 3"),
        (lambda: bc.GeneralizedProgressiveHybrid([1] * 4, 5, 2).observe([1]), "at least 2"),
        (lambda: bc.GeneralizedProgressiveHybrid([1] * 4, 5, 2).observe([1, 6, 7]), "is 6"),
        (lambda: bc.GeneralizedProgressiveHybrid([1] * 4, 5, 5), "min_failures is 5"),
        (lambda: bc.Hybrid(9, 2, 5, "last").observe([1, 2, 7]), "is 7"),
        (lambda: bc.Hybrid(9, 2, 5, "lats"), "'first', 'last'"),
        (lambda: bc.ProgressiveTypeI(9, [2, 1], [1]), r"times\[1\].* is 1"),
        (lambda: bc.ProgressiveInterval(9, [1, 2], [4]).observe([3, 3]), "only 2 of the 9"),
        (lambda: bc.Records(3).observe([3, 2, 2]), r"times\[2\].* repeats"),
    ],
)
def test_what_the_scheme_could_not_produce_is_refused(make, message):
    with pytest.raises(bc.DataError, match=message):
        make()


def test_removal_patterns():
    found = [bc.removal_pattern(11, 4, where) for where in ("first", "last", "middle", "even")]
    assert found == [(7, 0, 0, 0), (0, 0, 0, 7), (0, 7, 0, 0), (2, 2, 2, 1)]
    drawn = {bc.removal_pattern(5, 3, "random", seed) for seed in range(100)}
    assert drawn == {(a, b, 2 - a - b) for a in range(3) for b in range(3 - a)}


def test_days_that_join_hours_become_hours():
    hours, days = (bc.read(io.StringIO(text)) for text in ("hours\n24\n48", "days\n1\n2"))
    assert bc.concat([hours, days]).failure_times.tolist() == [24, 24, 48, 48]
