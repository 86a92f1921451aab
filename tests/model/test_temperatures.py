"""A formula's unit of temperature must be the one that the data state."""

import io
import re

import numpy as np
import pytest

import bayescens as bc

W = bc.Weibull()
LIVES = {85: (900, 1200, 1500), 105: (400, 520, 300), 125: (150, 110, 190)}


def ovens(name="temp", cell="{} °C"):
    rows = "".join(f"{cell.format(t)},{x}\n" for t, lives in LIVES.items() for x in lives)
    return bc.read(io.StringIO(f"{name},hours\n{rows}"), covariates=[name])


def model(name, unit):
    return bc.Regression(W, scale=f"arrhenius(`{name}`, {unit!r})")


@pytest.mark.parametrize("unit", ["K", "F"])
@pytest.mark.parametrize(
    ("name", "cell"), [("temp", "{} °C"), ("Temp (°C)", "{}"), ("temp_C", "{}"), ("t", "{} degC")]
)
def test_another_unit_is_refused_and_the_advice_gives_the_fit_in_kelvin(name, cell, unit):
    data = ovens(name, cell)
    with pytest.raises(bc.DataError, match=f"in {unit!r}, but the data") as refusal:
        bc.estimate(data, model(name, unit))
    advised = bc.Regression(W, scale=re.search(r"Write (.*)\.$", str(refusal.value))[1])
    by_hand = data.assign(x=11604.518 / (data.covariates[name].to_numpy() + 273.15))
    expected = bc.estimate(by_hand, bc.Regression(W, scale="x")).params.values()
    np.testing.assert_allclose([*bc.estimate(data, advised).params.values()], [*expected], 1e-6)


@pytest.mark.parametrize(
    "call",
    [
        bc.fit,
        bc.approximate,
        bc.build_model,
        bc.likelihood_ratio_tests,
        lambda data, wrong: bc.compare_families(data, [wrong]),
        lambda data, wrong: bc.estimate(data, bc.LimitedFailure(wrong)),
        lambda data, wrong: bc.estimate(data, bc.Modes({"a": W, "b": wrong})),
        lambda data, wrong: bc.from_draws(wrong, {}, data),
    ],
)
def test_every_way_to_fit_refuses_it(call):
    with pytest.raises(bc.DataError, match="in °C, in its cells"):
        call(ovens(), model("temp", "K"))


def test_with_no_data_the_name_is_held_to_it():
    wrong = bc.Regression(W, scale="arrhenius(temp_F, 'C')")
    values = {"shape": 2, "scale:Intercept": -9, "scale:arrhenius(temp_F, 'C')": 0.5}
    priors = dict.fromkeys(values, bc.Gamma(9, 9))
    for call in (lambda: wrong.at(**values), lambda: bc.plots.prior_predictive(wrong, priors)):
        with pytest.raises(bc.DataError, match="in °F, in its name"):
            call()


@pytest.mark.parametrize("value", ["373 K", "212 °F"])
def test_a_temperature_in_use_in_another_unit_is_refused(value):
    data, right = ovens(), model("temp", "C")
    mle, truth = bc.estimate(data, right), bc.estimate(data, right).distribution
    calls = [
        lambda: mle.given(temp=value),
        lambda: mle.acceleration_factor({"temp": 125}, {"temp": value}),
        lambda: bc.approximate(data, right, quantiles=0.1, given={"temp": value}),
        lambda: bc.plan_accelerated_test(truth, {"temp": value}, {"temp": 400}, 60, 900),
        lambda: bc.plan_accelerated_test(truth, {"temp": 55}, {"temp": value}, 60, 900),
        lambda: bc.Legs([(bc.Complete(5), {"temp": value})]).simulate(truth),
    ]
    for call in calls:
        with pytest.raises(bc.DataError, match=value):
            call()


def test_a_fit_that_was_saved_with_the_wrong_unit_opens_with_a_note(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("bayescens.model.binding.require_stated_temperatures", lambda *_: None)
        with pytest.warns(bc.InferenceWarning):
            bc.save(bc.fit(ovens(), model("temp", "K"), random_seed=1), tmp_path / "fit.nc")
    assert "the data state it in °C" in bc.load(tmp_path / "fit.nc").notes[0]
