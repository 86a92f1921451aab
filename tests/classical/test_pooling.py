"""One law for units that plainly differ is said to be a pool, and no other is."""

import numpy as np
import pytest

import bayescens as bc
from bayescens.classical.pooling import pooling_notes
from bayescens.model.binding import as_model

W = bc.Weibull()


def sample(rng, effect, size=45, seen="exact", covariate="levels"):
    x = rng.normal(size=size) if covariate == "number" else np.arange(size) % 3 - 1.0
    life = 100 * np.exp(effect * x) * rng.weibull(3, size)
    columns = {"the oven": x, "rack": rng.choice(list("abcd"), size)}
    if covariate == "serials":
        columns["serial"] = [f"unit {j}" for j in range(size)]
    if seen == "exact":  # the ovens stop at different times, which changes no life
        end = 110 * np.exp(-0.2 * x)
        return bc.LifeData.from_events(np.minimum(life, end), life < end, covariates=columns)
    gap = rng.uniform(20, 40, size) if seen == "overlapping" else 25
    lower = np.floor(life / gap) * gap
    return bc.LifeData(lower, lower + gap, covariates=columns)


KINDS = [
    {},
    {"covariate": "number"},
    {"covariate": "serials"},
    {"seen": "readouts"},
    {"seen": "overlapping"},
]


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_only_a_covariate_that_changes_life_is_named(kind):
    rng = np.random.default_rng(1)
    for _ in range(10):
        (note,) = pooling_notes(as_model(W), sample(rng, 0.8, **kind))
        assert "differs with the oven, but" in note
    assert not any(pooling_notes(as_model(W), sample(rng, 0, **kind)) for _ in range(30))


def test_a_slight_difference_in_ample_data_is_not_plain():
    data = sample(np.random.default_rng(1), 0.025, 12_000)
    assert bc.nonparametric(data).log_rank("the oven")["p_value"] < 1e-6
    assert bc.estimate(data, W).notes == []


def test_one_early_failure_of_a_level_of_its_own_is_not_plain():
    life = np.arange(1.0, 41)
    data = bc.LifeData(life, life, covariates={"lot": ["a", *"bc" * 19, "b"]})
    assert bc.nonparametric(data).log_rank()["p_value"] < 1e-6
    assert bc.estimate(data, W).notes == []


def test_each_method_says_it_once_and_the_note_stays_with_the_result(tmp_path):
    data = sample(np.random.default_rng(1), 0.8)
    calls = [
        lambda: bc.approximate(data, W),
        lambda: bc.compare_families(data, [W, bc.Exponential()]),
        lambda: bc.estimate(data, W, "mrr"),
        lambda: bc.fit(data, W, random_seed=1),
    ]
    for call in calls:
        with pytest.warns(bc.InferenceWarning) as said:
            result = call()
        assert sum("pools all units" in str(x.message) for x in said) == 1
    bc.save(result, tmp_path / "fit.nc")
    (note,) = bc.load(tmp_path / "fit.nc").notes
    assert "scale='`the oven`'" in note
    assert bc.estimate(data, bc.Regression(W, scale="`the oven`")).notes == []
