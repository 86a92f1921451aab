"""Fits in threads share one list of warning filters, so none of them may silence it."""

import warnings

import numpy as np
import pytest
from scipy.signal import lfilter

import bayescens as bc
from bayescens.bayes.arviz_versions import az
from bayescens.bayes.sampling.effective_size import effective_size, halves


def test_no_step_of_a_fit_silences_a_whole_kind_of_warning(monkeypatch):
    priors = {"shape": bc.Gamma(4, 1), "scale": bc.Gamma(4, 10)}

    def work():
        fit = bc.fit(bc.datasets.load("flood"), bc.InverseWeibull(), priors, random_seed=1)
        return fit.loo(), fit.check(), fit.log_evidence(), fit.quantile(0.1), fit.compare()

    work()  # imports set filters of their own
    filters = []
    monkeypatch.setattr(warnings, "simplefilter", lambda *words, **_: filters.append(words))
    work()
    assert [words for words in filters if words[0] == "ignore"] == []


@pytest.mark.parametrize("shape", [(1, 10), (2, 11), (4, 15), (1, 301), (4, 1000)])
@pytest.mark.parametrize("memory", [-0.9, -0.3, 0, 0.6, 0.995])
def test_the_effective_size_is_that_of_arviz(shape, memory):
    for seed in range(5):
        chains = lfilter([1], [1, -memory], np.random.default_rng(seed).normal(size=shape))
        expected = float(az.ess(chains, method="mean"))
        assert effective_size(halves(chains)) == pytest.approx(expected, rel=1e-9)
