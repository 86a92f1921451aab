"""Every result pickles, whatever has been asked of it, and then answers as before."""

import pickle
from contextlib import suppress
from functools import cached_property

import numpy as np
import pandas as pd
import pytest

import bayescens as bc

pytestmark = pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
W = bc.Weibull()
TRUTH = W.at(shape=2, scale=100)
DATA = bc.TypeI(30, 120).simulate(TRUTH, 1)
GROUPS = DATA.assign(x=np.arange(len(DATA.count)) % 2)


def fit(data=DATA, model=W):
    return bc.fit(data, model, draws=100, chains=2, random_seed=1)


RESULTS = {
    "fit": fit,
    "estimate": lambda: bc.estimate(DATA, W),
    "view of a fit": lambda: fit(GROUPS, bc.Regression(W, scale="x")).given(x=1),
    "view of an estimate": lambda: bc.estimate(GROUPS, bc.Regression(W, scale="x")).given(x=1),
    "fraction": lambda: fit(model=bc.LimitedFailure(W)),
    "threshold": lambda: fit(model=bc.Threshold(W).fix(threshold=1)),
    "average": lambda: bc.average([fit(), fit(model=bc.Exponential())], "stacking"),
    "ranking": lambda: bc.compare_families(DATA, [bc.Exponential()]),
    "Turnbull": lambda: bc.nonparametric(bc.LifeData([0, 1, 2, 1], [2, 3, 5, np.inf])),
}


def look_at_everything(result):
    for kind in type(result).__mro__:
        for name, member in vars(kind).items():
            if isinstance(member, property | cached_property):
                with suppress(bc.DataError, bc.EstimationError, AttributeError):
                    getattr(result, name)


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_answers_alike_after_pickling(name):
    result = RESULTS[name]()
    expected = result.quantile(0.1)
    look_at_everything(result)
    look_at_everything(getattr(result, "whole", result))
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(result)).quantile(0.1), expected)


def test_results_that_hold_a_lambda_pickle():
    derived = {"spread": lambda p: 1 / p["shape"]}
    methods = ["mle", lambda *_: {"shape": 1, "scale": 2}]
    study = bc.run_study(TRUTH, bc.TypeII(10, 5), methods, 5, derived=derived)
    sensitivity = bc.prior_sensitivity(DATA, W, {"weak": None}, 1, derived=derived)
    for result in (study, sensitivity):
        pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(result)).table(), result.table())


def test_a_region_and_a_plan_pickle():
    region, plan = bc.estimate(DATA, W).region(), bc.optimize_scheme(TRUTH, 8, 4)
    outline = region.outline()
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(region)).outline(), outline)
    assert pickle.loads(pickle.dumps(plan)).instructions() == plan.instructions()
