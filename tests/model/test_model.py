"""Methods work on any family: here one whose first parameter is real, and is the location."""

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

import bayescens as bc
from tests.reference import close

DATA = bc.datasets.load("flood")
LOGS = np.log(DATA.failure_times)


class MuAndShape(bc.CustomFamily):
    parameters = ("mu", "shape")
    bounds = {"mu": (-np.inf, np.inf)}

    def logsf(self, x, mu, shape):
        return pt.log(pt.erfc(shape * (pt.log(x) - mu) / 2**0.5) / 2)


@pytest.fixture(scope="module")
def mle():
    return bc.estimate(DATA, MuAndShape())


@pytest.mark.filterwarnings("ignore:.*runs short:bayescens.InferenceWarning")
def test_a_real_parameter_is_estimated_on_its_own_scale(mle):
    assert mle.params == close({"mu": LOGS.mean(), "shape": 1 / LOGS.std()})
    assert mle.params["mu"] < 0
    assert np.diag(mle.cov) == close([LOGS.var() / 20, 1 / LOGS.var() / 40])
    expected = stats.norm.interval(0.95, LOGS.mean(), LOGS.std() / np.sqrt(20))
    assert mle.interval(method="log").loc["mu"].tolist()[1:] == close(expected)
    bound = mle.interval(method="log", side="upper")["lower"]
    assert bound.to_dict() == {"mu": -np.inf, "shape": 0}


@pytest.mark.slow
def test_its_exact_interval_is_students(mle):
    found = mle.interval(method="exact", random_seed=1, replications=200_000).loc["mu"]
    reached = stats.t.cdf(found.tolist()[1:], 19, LOGS.mean(), stats.sem(LOGS))
    assert reached == pytest.approx([0.025, 0.975], abs=4 * np.sqrt(0.0244 / 200_000))


@pytest.mark.parametrize("method", ["amle", "lse", "rk"])
def test_no_estimator_finds_a_parameter_by_its_position(method):
    plain = bc.estimate(DATA, bc.LogNormal(), method).params
    expected = {"mu": np.log(plain["scale"]), "shape": plain["shape"]}
    assert bc.estimate(DATA, MuAndShape(), method).params == close(expected)


def test_profiles_and_regions_are_those_of_the_plain_family(mle):
    plain = bc.estimate(DATA, bc.LogNormal())
    ours, theirs = (x.quantile(0.1, method="profile").to_numpy() for x in (mle, plain))
    assert ours == close(theirs)
    assert mle.region().contains(mle.params)
    expected = np.log(plain.region().bounds(lambda p: p["scale"]))
    assert mle.region().bounds(lambda p: p["mu"]) == close(expected)
