"""Known values and steps are inputs of the compiled loops."""

import numpy as np
import pytest
from scipy import stats

import bayescens as bc
from bayescens.likelihood import objective
from tests.reference import close

pytestmark = pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
MODEL = bc.Regression(bc.Weibull(), scale="x")


def loops_built():
    return objective._kernel.cache_info().misses


def test_a_sweep_over_a_known_value_compiles_once():
    data = bc.datasets.load("flood")

    def answer(shape):
        bc.fit(data, bc.Weibull().fix(shape=shape), draws=50, random_seed=1, progressbar=False)
        return bc.estimate(data, bc.Weibull().fix(shape=shape)).params["scale"]

    answer(2.0)
    before = loops_built()
    for shape in (1.0, 3.5):
        assert answer(shape) == close(np.mean(data.failure_times**shape) ** (1 / shape))
    assert loops_built() == before


@pytest.mark.parametrize("steps", [5, pytest.param(24, marks=pytest.mark.slow)])
def test_many_steps_are_differentiated_by_their_one_slope(steps):
    truth = MODEL.at(**{"shape": 2, "scale:Intercept": 4, "scale:x": -1})
    counts = []
    for length in (40.0, 50.0):
        starts, values = np.arange(steps) * length / steps, np.arange(steps) % 3
        legs = [(bc.TypeII(40, 40), {"x": bc.Steps(starts, values)})]
        data = bc.Legs(legs).simulate(truth, 1)
        mle = bc.estimate(data, MODEL)
        counts.append(loops_built())

        def loglik(shape, intercept, slope, times=data.failure_times, starts=starts, x=values):
            paces = np.exp(-intercept - slope * x)
            spent = (times[:, None] - starts).clip(0, np.diff(starts, append=np.inf))
            pace = paces[np.searchsorted(starts, times) - 1]
            return (stats.weibull_min.logpdf(spent @ paces, shape) + np.log(pace)).sum()

        top = np.array(list(mle.params.values()))
        assert mle.loglik == close(loglik(*top))
        moves = 1e-4 * np.sqrt(np.diag(mle.cov)) * np.eye(3)
        assert [loglik(*top + x) - loglik(*top - x) for x in moves] == pytest.approx(
            [0] * 3, abs=1e-8
        )
    assert counts[0] == counts[1]
    assert {len(x.chain.predictors.offset) for x in mle._fitted.likelihood.blocks} == {3}
