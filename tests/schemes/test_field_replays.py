"""Replays of field data, in which each survivor has its own age."""

import numpy as np
import pytest
from scipy import stats

import bayescens as bc
from bayescens.classical.tests.goodness_of_fit import distances
from bayescens.data.life_data import Kind
from bayescens.schemes.replay import choosing, inferred

LAW = bc.Weibull().at(shape=2, scale=1)


def field_data(n):
    rng = np.random.default_rng(1)
    lives, ages = LAW.rvs(n, rng), rng.uniform(0, 1, n)
    return bc.LifeData(np.minimum(lives, ages), np.where(lives < ages, lives, np.inf))


def test_ten_times_the_survivors_add_few_stages():
    small, large = (
        len(inferred.approximate_scheme(field_data(n), "It").stages.ends) for n in (10**4, 10**5)
    )
    assert large - small == pytest.approx(np.log(10) / 0.04, abs=2)


def test_merged_withdrawals_give_the_statistics_that_single_ones_do(monkeypatch):
    data = field_data(600)
    merged = inferred.approximate_scheme(data, "It")
    rough = inferred.approximate_scheme(data, "It", most_stages=3)
    monkeypatch.setattr(inferred, "_MOST_EXACT_STAGES", np.inf)
    single = inferred.approximate_scheme(data, "It")
    assert len(merged.stages.ends) < len(single.stages.ends) / 4
    rng = np.random.default_rng(2)
    right, near, far = (distances(x._replay(LAW, 1500, rng), LAW) for x in (single, merged, rough))
    assert stats.ks_2samp(right, near, axis=1).pvalue.min() > 0.001 / len(right)
    assert stats.ks_2samp(right, far, axis=1).pvalue.min() < 1e-6


def test_a_long_test_gets_fewer_replays_with_a_warning_unless_a_number_is_given(monkeypatch):
    mle = bc.estimate(bc.Complete(50).simulate(LAW, 1), LAW.family)
    monkeypatch.setattr(choosing, "_MOST_ROWS_IN_ALL", 9_900)
    with pytest.warns(bc.InferenceWarning, match="uses 99 replays, not 2,000"):
        fewer = bc.goodness_of_fit(mle, 1)
    assert fewer.equals(bc.goodness_of_fit(mle, 1, replications=99))
    assert not fewer.equals(bc.goodness_of_fit(mle, 1, replications=500))


def test_missed_failures_in_legs_leave_no_timed_cause_unknown():
    leg = bc.GeneralProgressive([0, 0, 0, 2], unobserved=4).observe([5, 6, 7, 9], mode=list("abab"))
    law = bc.Modes(bc.Exponential()).at(**{"a.scale": 10, "b.scale": 20})
    scheme = choosing.Replay(bc.concat([leg, leg]), family=law.family).known
    batch = scheme._replay(law, 20, np.random.default_rng(1))
    timed = batch.kind == Kind.EXACT
    assert batch.count[:, timed & (batch.causes != "")].sum() == 20 * 8


def test_known_causes_of_missed_failures_leave_the_modes_their_shares():
    data = bc.LifeData([0, 5, 6, 7, 9], [5, 5, 6, 7, 9], [2, 1, 1, 1, 1], mode=list("aabab"))
    law = bc.Modes(bc.Exponential()).at(**{"a.scale": 10, "b.scale": 20})
    scheme = choosing.Replay(data, family=law.family).known
    batch = scheme._replay(law, 2000, np.random.default_rng(1))
    share = batch.count[:, batch.causes == "b"].sum() / 8000
    assert share == pytest.approx(1 / 3, abs=4 * np.sqrt(2 / 9 / 8000))
