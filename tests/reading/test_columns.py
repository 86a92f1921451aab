"""Small invented files with stresses, levels and causes. SciPy gave each log-likelihood."""

import json
import warnings
from pathlib import Path

import pytest

import bayescens as bc

FOLDER = Path(__file__).parent / "columns"
EXPECTED = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))
# What a first try is told, in an error or a warning. Every other file is right at once.
TOLD = {
    "step-rows.csv": "id=",
    "squared-term.csv": "I(load ** 2)",
    "missing-level.csv": "'?'",
    "header-fahrenheit.csv": "state it in °F",
    "column-per-stress-bare.csv": 'layout="column-per-level"',
    "same-as-above.csv": "fill_down=",
    "level-case.csv": "one level",
    "level-na-region.csv": "missing=[]",
    "column-per-group.csv": 'layout="column-per-level"',
    "column-per-stress.csv": "covariates=",
    "pairs-per-stress.csv": "covariates=",
    "sheet-per-stress.xlsx": "covariates=",
    "cause-columns.csv": 'mode=["fm1", "fm2"]',
    "nevada-past-warranty.csv": "warranty=5",
}


def attempt(name, options):
    """Give the MLE if there is one, and all that was said on the way."""
    entry = EXPECTED[name]
    model = bc.Weibull() if entry.get("plain") else bc.Modes(bc.Weibull())
    if "scale" in entry:
        model = bc.Regression(bc.Weibull(), scale=entry["scale"])
    result, said = None, []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", bc.InferenceWarning)
        try:
            result = bc.estimate(bc.read(FOLDER / name, **options), model)
        except bc.DataError as error:
            said.append(str(error))
    said += [str(one.message) for one in caught if one.category is bc.InferenceWarning]
    return result, " ".join(said)


def assert_right(result, entry):
    assert result.data.n_units == entry["units"]
    assert result.loglik == pytest.approx(entry["loglik"], abs=1e-5)
    if "labels" in entry:
        assert set(result.data.mode) - {None} == set(entry["labels"])


@pytest.mark.parametrize("name", EXPECTED)
def test_a_first_try_is_right_or_is_told_what_to_do(name):
    result, said = attempt(name, EXPECTED[name]["first_try"])
    if name in TOLD:
        assert TOLD[name] in said
    else:
        assert not said
        assert_right(result, EXPECTED[name])


@pytest.mark.parametrize("name", [name for name in EXPECTED if "loglik" in EXPECTED[name]])
def test_the_full_options_give_scipys_maximum(name):
    result, said = attempt(name, EXPECTED[name]["options"])
    assert_right(result, EXPECTED[name])
    assert not said or name == "level-case.csv"


def test_groups_are_never_advised_to_be_read_as_survivors():
    _, said = attempt("column-per-group.csv", {})
    assert "two-lists" not in said
    assert "survivors" not in said
