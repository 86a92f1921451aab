"""The same model gives the same answer: bare, with the formula "1", as one mode, or as a twin."""

from functools import cache

import numpy as np
import pytest

import bayescens as bc
from tests import twins
from tests.laws import COSTLIEST, NAMES, TABLE, in_a_wide_battery, marks_for, scale_of

pytestmark = pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")

# By kind of model: how it wraps a family, its further parameters, and a test for it.
KINDS = {
    "stopped by failures": (lambda family: family, {}, bc.TypeII(70, 60)),
    "stopped by the clock": (lambda family: family, {}, bc.TypeI(70, 5.0)),
    "fraction": (bc.LimitedFailure, {"fraction": 0.5}, bc.TypeI(161, 12.0)),
    "threshold": (bc.Threshold, {"threshold": 2.0}, bc.TypeI(90, 7.0)),
}
WAYS = {
    "formula": lambda wrap, name: bc.Regression(wrap(getattr(bc, name)()), **{scale_of(name): "1"}),
    "mode": lambda wrap, name: bc.Modes({"only": wrap(getattr(bc, name)())}),
    "twin": lambda wrap, name: wrap(getattr(twins, name)()),
}
CASES = [
    pytest.param(
        name, kind, way, marks=marks_for(name, name != "Weibull") + in_a_wide_battery(name)
    )
    for name in NAMES
    for kind in KINDS
    for way in WAYS
    if (name not in (*COSTLIEST, "GammaLife") or kind == "stopped by failures")
    and (way != "twin" or hasattr(twins, name))
    # As a mode, its hazard takes minutes: a ratio of an integral's derivatives in every row.
    and (name, way) != ("GeneralizedGamma", "mode")
]
LIMITS = {
    "BurrXII": ("Weibull", "limited-failure Weibull"),
    "Gompertz": ("exponential", "limited-failure exponential"),
    "MarshallOlkinWeibull": ("log-logistic", "limited-failure log-logistic"),
}

AGE = 4.0


@cache
def case(name, kind, way=None):
    wrap, further, test = KINDS[kind]
    bare = wrap(getattr(bc, name)())
    data = test.simulate(bare.at(**further, **TABLE[name][0]), 1)
    return data, WAYS[way](wrap, name) if way else bare


@cache
def classical(name, kind, way=None):
    """Give the MLE with its intervals, or None where it is refused for having no maximum."""
    try:
        mle = bc.estimate(*case(name, kind, way))
    except bc.EstimationError as refusal:
        if str(refusal).startswith("No MLE exists"):
            return None
        raise
    law = mle.mode("only") if way == "mode" else mle.given() if way == "formula" else mle
    replications = 20 if "Gamma" in name else 100  # whose derivatives are costly
    return mle, law.interval(method="profile"), mle.reliability(AGE, replications=replications)


@cache
def posterior(name, kind, way=None):
    return bc.fit(*case(name, kind, way), chains=2, random_seed=1, progressbar=False)


@pytest.mark.parametrize(("name", "kind", "way"), CASES)
def test_a_model_has_one_estimate_and_one_interval_however_it_is_written(name, kind, way):
    bare, other = classical(name, kind), classical(name, kind, way)
    # Nothing tells us that a user's formula turns into a simpler law, so there it has no maximum.
    if bare is None or (way == "twin" and bare[0].limit in LIMITS.get(name, ())):
        assert other is None
        return
    (mle, profile, default), (other_mle, other_profile, other_default) = bare, other
    assert other_mle.loglik == pytest.approx(mle.loglik, abs=1e-6)
    assert other_profile.to_numpy() == pytest.approx(profile.to_numpy(), rel=1e-3)
    assert other_default.attrs["method"] == default.attrs["method"]
    # For the same reason a twin is calibrated without the replays that end at that law. The 2.5%
    # quantile of 100 signed roots has a standard error of 0.27, in an interval 3.9 wide.
    # The exponentiated Weibull's replays without a maximum are told apart only by its own scan.
    has_limits = name in LIMITS or name == "ExponentiatedWeibull"
    share = 3 * 0.27 / 3.9 if way == "twin" and has_limits else 1e-3
    width = (default["upper"] - default["lower"]).item()
    assert other_default.to_numpy() == pytest.approx(default.to_numpy(), abs=share * width)


@pytest.mark.parametrize(("name", "kind", "way"), CASES)
def test_a_model_has_one_posterior_however_it_is_written(name, kind, way):
    bare, other = posterior(name, kind), posterior(name, kind, way)
    surviving = other._laws_at(other._sample.points).sf(AGE)
    levels = np.array([0.5, 0.025, 0.975])
    below = (surviving[:, None] < bare.reliability(AGE).to_numpy()).mean(axis=0)
    draws = [min(fit.diagnostics.ess_tail.values()) for fit in (bare, other)]
    errors = np.sqrt(levels * (1 - levels) * np.reciprocal(draws).sum())
    assert (np.abs(below - levels) < 4.5 * errors).all()
