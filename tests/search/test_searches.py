"""The search finds the highest maximum, or says that there is none."""

import numpy as np
import pytest

import bayescens as bc
from benchmarks.searches import bathtub, best_of_scipy, exponentiated

BATHTUB = bathtub(0).model


def small_bathtub(seed):
    rng = np.random.default_rng(seed)
    is_weak = rng.random(60) < 0.12
    return bc.Complete(60).observe(
        np.where(is_weak, 80 * rng.weibull(0.8, 60), 5000 * rng.weibull(3.5, 60))
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
def test_an_exponentiated_weibull_has_its_highest_maximum_or_none():
    for seed in range(20, 36):
        case = exponentiated(seed)
        if seed in (25, 32, 34):  # on these, SciPy runs off to shapes above 150
            with pytest.raises(bc.EstimationError, match="no finite optimum"):
                bc.estimate(case.data, case.model)
        else:
            found = bc.estimate(case.data, case.model)
            assert found.loglik > best_of_scipy(case, starts=8) - 1e-4


@pytest.mark.slow
def test_a_bathtub_is_found_with_no_recorded_cause():
    case = bathtub(1)
    mle = bc.estimate(case.data, case.model)
    assert mle.loglik == pytest.approx(best_of_scipy(case), abs=1e-4)
    summary = bc.fit(case.data, case.model, random_seed=1, progressbar=False).interval()
    for name, value in mle.params.items():
        assert summary.loc[name, "lower"] < value < summary.loc[name, "upper"]
    assert summary.loc["infant.scale", "upper"] < summary.loc["wear.scale", "lower"]


@pytest.mark.slow
def test_a_second_peak_is_reported_only_if_it_is_nearly_as_high():
    with pytest.warns(bc.InferenceWarning) as caught:
        bc.estimate(small_bathtub(0), BATHTUB)
    assert any("second peak, only 0.97 lower" in str(x.message) for x in caught)
    assert not any("second peak" in note for note in bc.estimate(small_bathtub(6), BATHTUB).notes)


def test_modes_of_one_family_are_not_told_apart_without_causes():
    model = bc.Modes({"a": bc.Weibull(), "b": bc.Weibull()})
    with pytest.raises(bc.EstimationError, match="nothing else tells 'a' and 'b' apart"):
        bc.estimate(small_bathtub(0), model)


def test_a_law_with_the_formula_1_needs_no_conditions():
    names = {"shape": 2, "scale:Intercept": np.log(3)}
    assert bc.Regression(bc.Weibull(), scale="1").at(**names).cdf(3) == pytest.approx(1 - 1 / np.e)


def test_a_law_with_covariates_asks_for_them():
    names = {"shape": 2, "scale:Intercept": 1, "scale:x": 1}
    with pytest.raises(bc.DataError, match=r"given\(x=\.\.\.\)"):
        bc.Regression(bc.Weibull(), scale="x").at(**names).cdf(3)
