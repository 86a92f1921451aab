"""A cell means the same in a file, in a DataFrame and in an argument, and formulas go by it."""

import io

import numpy as np
import pandas as pd
import pytest

import bayescens as bc

TIMES = [310.0, 220, 480, 120, 95, 170, 44, 61, 30]


def frame(name, cells):
    return pd.DataFrame({"hours": TIMES, name: np.repeat(np.array(cells, dtype=object), 3)})


def every_way(name, cells):
    table = frame(name, cells)
    plain = bc.LifeData.from_events(TIMES, True)
    return [
        bc.read(io.StringIO(table.to_csv(index=False)), covariates=name),
        bc.read(table, covariates=name),
        bc.LifeData.from_events(TIMES, True, covariates=table[[name]]),
        plain.assign(**{name: table[name].tolist()}),
    ]


def estimate(data, formula):
    return bc.estimate(data, bc.Regression(bc.Weibull(), scale=formula))


@pytest.mark.parametrize(
    ("name", "cells", "meant"),
    [
        ("x", ["6 V", "12V", "18 v"], [6, 12, 18]),
        ("x", ["\u221240", "25", "85"], [-40, 25, 85]),
        ("x", ["\u201340 ℃", "25°C", "85"], [-40, 25, 85]),
        ("temp", ["85C", "105C", "125C"], [85, 105, 125]),
        ("x", ["50%", "70 %", "85%"], [50, 70, 85]),
        ("x", ["1A", "2A", "3A"], ["1A", "2A", "3A"]),
        ("lot", [1, 2, "2A"], ["1", "2", "2A"]),
        ("version", ["1.1", "1.10", "1.2"], ["1.1", "1.10", "1.2"]),
        ("lot", [2**53, 2**53 + 1, 7], [str(2**53), str(2**53 + 1), "7"]),
    ],
)
def test_every_way_in_gives_the_same_values(name, cells, meant):
    for data in every_way(name, cells):
        assert data.covariates[name].tolist() == np.repeat(meant, 3).tolist()


def test_levels_that_differ_in_case_are_one_unless_they_are_categories():
    with pytest.warns(bc.InferenceWarning, match="one level, 'New'") as caught:
        ways = every_way("design", ["New", "new", "Old"])
    assert len(caught) == len(ways)
    assert all(set(data.covariates["design"]) == {"New", "Old"} for data in ways)
    kept = ways[0].assign(design=pd.Categorical(np.repeat(["AA", "Aa", "aa"], 3)))
    assert set(kept.covariates["design"]) == {"AA", "Aa", "aa"}


def test_arguments_are_checked_as_cells_are():
    data = bc.LifeData.from_events([1, 2], True)
    with pytest.raises(bc.DataError, match=r"x\[1\] is '2 kV'.*one unit"):
        data.assign(x=["6 V", "2 kV"])
    with pytest.raises(bc.DataError, match=r"x\[1\] is '\?'.*pd.Categorical"):
        data.assign(x=["A", "?"])
    assert data.assign(x=pd.Categorical(["A", "?"])).covariates["x"].tolist() == ["A", "?"]
    with pytest.warns(bc.InferenceWarning, match="'Did not fail' was taken as a mode"):
        bc.LifeData.from_events([1, 2], True, mode=["seal", "Did not fail"])


def test_joined_samples_are_read_as_one_column():
    parts = [bc.Complete(2).observe([j, 5]).assign(volts=f"{j} V") for j in (1, 2)]
    assert [leg for _, leg in bc.concat(parts).scheme.legs] == [{"volts": 1}, {"volts": 2}]
    with pytest.raises(bc.DataError, match="in V in one part, and in kV"):
        bc.concat([every_way("x", [f"{j} {unit}" for j in (1, 2, 3)])[0] for unit in ("V", "kV")])


def test_numbers_that_stayed_text_are_not_a_factor_in_silence():
    legs = bc.Legs([(bc.Complete(3), {"volts": f"{j} V"}) for j in (1, 2, 3)])
    with pytest.warns(bc.InferenceWarning, match=r"one slope.*C\(volts\)"):
        estimate(legs.observe(np.sort(np.reshape(TIMES, (3, 3)))), "volts")


def test_a_value_in_use_is_typed_as_the_data_were_also_after_saving(tmp_path):
    data = every_way("temp", ["85 °C", "105 °C", "125 °C"])[0]
    model = bc.Regression(bc.Weibull(), scale="temp")
    priors = {"shape": bc.Gamma(30, 10)}
    bc.save(bc.fit(data, model, priors, random_seed=1), tmp_path / "fit.nc")
    for result in (bc.estimate(data, model), bc.load(tmp_path / "fit.nc")):
        assert result.given(temp="90°C")._selection.conditions.row() == {"temp": 90}
        with pytest.raises(bc.DataError, match=r"'194 °F'.*85 to 125 °C"):
            result.given(temp="194 °F")


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Temp (°F)", [185, 221, 257]),
        ("temp_F", [185, 221, 257]),
        ("TempF", [185, 221, 257]),
        ("T [degF]", [185, 221, 257]),
        ("Fahrenheit", [185, 221, 257]),
        ("oven", ["185 °F", "221 °F", "257 °F"]),
    ],
)
def test_a_stated_temperature_scale_is_held_against_the_formula(name, cells):
    for data in every_way(name, cells):
        with pytest.raises(bc.DataError, match=r"state it in .*F"):
            estimate(data, f"arrhenius(`{name}`, 'C')")
        assert not estimate(data, f"arrhenius(`{name}`, 'F')").notes


def test_a_row_of_units_states_the_scale_too():
    text = "hours,temp\n(h),(°F)\n300,185\n250,185\n90,221\n70,221"
    with pytest.raises(bc.DataError, match="state it in °F"):
        estimate(bc.read(io.StringIO(text), covariates="temp"), "arrhenius(temp, 'C')")


@pytest.mark.parametrize(
    ("formula", "advice"),
    [
        ("x * x", "I(x ** 2)"),
        ("x + x:x", "I(x ** 2)"),
        ("`x` * x", "I(x ** 2)"),
        ("log(x) * log( x )", "I(log(x) ** 2)"),
        ("(x + sqrt(x)) * (x + log(x))", "I(x ** 2)"),
    ],
)
def test_a_number_times_itself_is_refused(formula, advice):
    with pytest.raises(bc.DataError) as refusal:
        estimate(every_way("x", [1, 2, 3])[0], formula)
    assert advice in str(refusal.value)


@pytest.mark.parametrize(
    ("cells", "term", "baseline", "other"),
    [
        (["a", "b", "c"], "C(x, Treatment('b'))", "b", "a"),
        (["a", "b", "c"], "C(x, Treatment(reference='c'))", "c", "b"),
        (["1 V", "2 V", "3 V"], "C(x, Treatment('2 V'))", 2, 1),
        ([-1, 2, 3], "C(x, Treatment(2))", 2, -1),
        ([-3, -2.5, 3], "C(x, contr.treatment(-2.5))", -2.5, 3),
    ],
)
def test_the_baseline_moves_the_coefficients_and_not_the_lives(cells, term, baseline, other):
    data = every_way("x", cells)[0]
    usual, chosen = estimate(data, "C(x)"), estimate(data, term)
    scales = {x: usual.given(x=x).distribution.params["scale"] for x in (baseline, other)}
    assert chosen.params["scale:Intercept"] == pytest.approx(np.log(scales[baseline]))
    ratio = np.log(scales[other] / scales[baseline])
    assert chosen.params[f"scale:{term}[T.{other}]"] == pytest.approx(ratio)
    truth = chosen.family.at(**chosen.params)
    assert truth.given(x=baseline).params["scale"] == pytest.approx(scales[baseline])


def test_a_baseline_that_is_no_level_is_refused():
    with pytest.raises(bc.DataError, match=r"baseline.*'Standart'.*Standard"):
        estimate(every_way("x", ["Standard", "b", "c"])[0], "C(x, Treatment('Standart'))")


@pytest.mark.parametrize("name", ["stress.level", "a.b.c", "np.load"])
def test_a_name_may_hold_dots(name):
    expected = estimate(every_way("x", [1, 2, 3])[0], "x + log(x)").loglik
    data = every_way(name, [1, 2, 3])[0]
    assert estimate(data, f"{name} + np.log({name})").loglik == pytest.approx(expected)
