"""Integrals over a law, where it has kinks or steep steps."""

import itertools

import numpy as np
import pytest
from scipy import integrate, stats

import bayescens as bc
from bayescens.numerics.integration import log_integrals
from bayescens.results.stress_strength import _log_odds

W = bc.Weibull()


def test_each_integral_is_refined_at_its_own_step():
    steps = np.array([1e-7, 0.123456, 0.5, 0.999])
    found = log_integrals(
        lambda which, x: np.where(x < steps[which], 500.0, -np.inf), 4, np.array([0, 1.0])
    )
    assert found == pytest.approx(500 + np.log(steps), abs=1e-5)


def test_an_integral_that_does_not_settle_says_so():
    noise = np.random.default_rng(1)
    with pytest.warns(bc.InferenceWarning, match="integral did not settle"):
        log_integrals(lambda _, x: noise.normal(size=x.shape), 1, np.array([0, 1.0]))


@pytest.mark.parametrize("survived", [0, 130])
@pytest.mark.parametrize("loads", [[1, 2, 30], [9, 1, 3]])
def test_the_mean_life_under_steps_is_the_area_under_its_reliability(loads, survived):
    model = bc.Regression(W, scale="log(load)")
    truth = model.at(**{"shape": 1.5, "scale:Intercept": 7, "scale:log(load)": -1})
    legs = bc.Legs([(bc.Complete(150), {"load": x}) for x in (1, 30)])
    view = bc.estimate(legs.simulate(truth, 1), model).given(load=bc.Steps([0, 100, 400], loads))
    law = view.distribution
    edges = np.maximum([0, 100, 400, 2e4], survived)
    area = sum(integrate.quad(law.sf, a, b)[0] for a, b in itertools.pairwise(edges))
    found = view.mean_life(method="log", survived=survived)["estimate"].item()
    assert found == pytest.approx(area / law.sf(survived), rel=1e-7)


@pytest.mark.parametrize(("shape", "fraction"), [(50, 0.5), (400, 0.03), (0.7, 0.9)])
def test_a_narrow_strength_with_a_weak_fraction_breaks_as_often_as_scipy_says(shape, fraction):
    load = W.at(shape=0.5, scale=3)
    part = bc.LimitedFailure(W).at(fraction=fraction, shape=shape, scale=50)
    weak = stats.weibull_min(shape, scale=50)
    broken = fraction * integrate.quad(lambda u: load.sf(weak.ppf(u)), 0, 1, epsabs=1e-13)[0]
    assert 1 / (1 + np.exp(-_log_odds(part, load))) == pytest.approx(broken, rel=1e-7)


def test_a_mode_is_the_cause_as_often_as_scipy_says_beside_a_far_steeper_one():
    truth = bc.Modes(W).at(**{"a.shape": 0.6, "a.scale": 30, "b.shape": 300, "b.scale": 4})
    mle = bc.estimate(bc.Complete(500).simulate(truth, 1), bc.Modes(W))
    a, b = (mle.mode(name).distribution for name in "ab")
    expected = integrate.quad(lambda u: a.sf(b.quantile(u)), 0, 1, epsabs=1e-13)[0]
    found = mle.mode_probability(method="log")["estimate"]
    assert found.tolist() == pytest.approx([1 - expected, expected], rel=1e-7)
