"""A study says what it measured."""

import numpy as np
import pytest
from scipy import stats

import bayescens as bc

TRUTH = bc.Exponential("rate").at(rate=2)
STATED = {"rate": bc.Gamma(3, 2)}


@pytest.fixture(scope="module")
def study():
    methods = {
        "mle": "mle",
        "lse": "lse",
        "default": "bayes",
        "stated": bc.Method("bayes", priors=STATED, intervals="hdi"),
        "laplace": bc.Method("laplace", priors=STATED, loss=bc.Linex(1)),
    }
    return bc.run_study(TRUTH, bc.Complete(6), methods, 20, random_seed=1, joint="wald")


def test_each_row_names_its_loss_and_its_interval(study):
    assert study.table()[["method", "loss", "interval"]].to_numpy().tolist() == [
        ["mle", "none", "log"],
        ["mle", "none", "wald"],
        ["lse", "none", "none"],
        ["default", "absolute", "eti"],
        ["stated", "squared", "hdi"],
        ["laplace", "Linex(a=1.0)", "normal"],
    ]
    assert study.estimates["loss"].sel(estimator="default").item() == "absolute"
    assert "mle: log intervals; default: absolute loss, eti intervals" in study.to_markdown()
    assert r"\emph{Loss} & -- & -- & absolute & squared & Linex(a=1.0) \\" in study.to_latex()
    assert r"\emph{Intervals} & log & -- & eti & hdi & normal \\" in study.to_latex()
    assert r"\emph{Region} & wald \\" in study.to_latex()


def test_bayes_is_the_mean_under_stated_priors_and_otherwise_the_median(study):
    estimates = study.estimates["estimate"].squeeze()
    total = 6 / estimates.sel(estimator="mle").to_numpy()
    np.testing.assert_allclose(estimates.sel(estimator="stated"), 9 / (total + 2), rtol=1e-3)
    # The default is nearly flat in the logarithm. The mean would be 6% higher.
    median = stats.gamma.median(6) / total
    np.testing.assert_allclose(estimates.sel(estimator="default"), median, rtol=0.015)
