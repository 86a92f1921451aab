"""With few failures, an interval with no pivot holds all that the likelihood cannot rule out."""

import numpy as np
import pytest
from scipy import stats

import bayescens as bc

W = bc.Weibull()
DATA = bc.TypeII(20, 5).observe([310, 420, 470, 590, 640])


def hazards_within_students_cut(age):
    """Give the hazard at each point of a grid that the likelihood-ratio test keeps."""
    shape, scale = np.meshgrid(np.geomspace(0.3, 12, 400), np.geomspace(400, 9000, 400))
    law = stats.weibull_min(shape[..., None], scale=scale[..., None])
    heights = law.logpdf(DATA.failure_times).sum(axis=-1) + 15 * law.logsf(640)[..., 0]
    is_kept = 2 * (heights.max() - heights) < 5 * np.log1p(stats.t.ppf(0.975, 4) ** 2 / 4)
    return (shape / scale * (age / scale) ** (shape - 1))[is_kept]


def test_a_hazard_s_interval_reaches_the_likelihood_s_unless_a_prior_is_stated():
    fit = bc.fit(DATA, W, draws=10_000, random_seed=1)
    highest = hazards_within_students_cut(640).max()
    assert fit.hazard(640)["upper"].item() == pytest.approx(highest, rel=0.03)
    stated = bc.fit(DATA, W, {"shape": bc.Gamma(0.1, 0.001)}, random_seed=1)
    assert stated.hazard(640)["upper"].item() < 0.9 * highest


@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
def test_a_replacement_age_under_a_clock_survives_a_search_far_along_a_ridge():
    mle = bc.estimate(bc.TypeI(20, 0.66).observe([0.11, 0.52]), W)
    age = mle.replacement_age(1, 9).loc["age"]
    assert 0 < age["lower"] < np.inf == age["upper"]
