import io

import numpy as np
import pytest

import bayescens as bc


def read(text, **options):
    return bc.read(io.StringIO(text), **options)


def test_covariates_follow_their_rows_through_any_layout():
    text = "hours;failures;suspensions;Temp;coating\n10;1;2;-40,5;None\n20;0;3;85;zinc\n"
    data = read(text, covariates=["temp", 5])
    assert data.to_frame().values.tolist() == [
        [10, 10, 1, -40.5, "None"],
        [10, np.inf, 2, -40.5, "None"],
        [20, np.inf, 3, 85, "zinc"],
    ]
    assert list(data.covariates) == ["temp", "coating"]


def test_removals_and_schemes_apply_to_each_level():
    text = "time,removed,volts\n5,1,2\n1,0,4\n9,2,2\n2,3,4\n"
    expected = bc.Legs(
        [(bc.Progressive([1, 2]), {"volts": 2}), (bc.Progressive([0, 3]), {"volts": 4})]
    )
    assert read(text, covariates="volts") == expected.observe([[5, 9], [1, 2]])
    assert read(text, covariates="volts", ignore="removed", units=6).n_units == 12
    with pytest.raises(bc.DataError, match=r"at volts=2: .*3 failure times"):
        read(text, covariates="volts", ignore="removed", removals="0, 0, 1")


def test_inspections_chain_within_each_level():
    text = "hours,units,failed,temp\n100,10,1,85\n200,9,2,85\n100,8,3,125\n200,5,4,125\n"
    with pytest.raises(bc.DataError, match="readout"):
        read(text, covariates="temp")
    assert read(text, covariates="temp", layout="readout").to_frame().values.tolist() == [
        [0, 100, 1, 85],
        [100, 200, 2, 85],
        [200, np.inf, 7, 85],
        [0, 100, 3, 125],
        [100, 200, 4, 125],
        [200, np.inf, 1, 125],
    ]


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ("85", "", "row 3, column 'x': the cell is empty"),
        ("85", "8S", "row 3.*'8S'.*other rows hold numbers"),
        ("Old", "?", r"row 3.*'\?'.*missing=\[\]"),
        ("Old", "\u2014", "row 3.*needs a value"),
        ("1 V", "500 mV", "row 3.*'500 mV'.*another row has '1 V'.*one unit"),
        ("85 °C", "185 °F", "row 3.*'185 °F'.*one unit"),
        ("2 kV", "500", "row 3.*'500'.*one unit"),
        ("1 MPa", "2 mPa", "row 3.*one unit"),
        ("ditto", "Old", "row 2.*no value stands above"),
        ("85", "#REF!", "row 3.*#REF!"),
    ],
)
def test_a_bad_covariate_names_its_row(first, second, message):
    with pytest.raises(bc.DataError, match=message):
        read(f"time,status,x\n5,F,{first}\n9,S,{second}\n", covariates="x")


def test_an_unused_stress_points_to_the_option():
    with pytest.warns(bc.InferenceWarning, match="covariates="):
        read("time,status,temperature\n5,F,85\n9,S,125\n")
