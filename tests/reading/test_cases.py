"""Small invented files in the layouts of other tools, with what each means."""

import json
from pathlib import Path

import pytest

import bayescens as bc
from tests.reading.tables import read, tally

CASES = Path(__file__).parent / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_a_file_gives_its_rows_and_scipys_fit(name):
    entry = EXPECTED[name]
    window = [float(end) for end in entry.get("truncated_to", [[0, "inf"]])[0][:2]]
    rows = [(lower, float(upper), count, *window) for lower, upper, count in entry["rows"]]
    assert read(CASES / name, **entry["options"]) == (tally(rows), [])
    result = bc.estimate(bc.read(CASES / name, **entry["options"]), bc.Weibull())
    assert result.params | {"loglik": result.loglik} == pytest.approx(entry["weibull"], rel=1e-5)


@pytest.mark.parametrize("name", [name for name in EXPECTED if EXPECTED[name]["options"]])
def test_the_refusal_names_the_option_that_a_file_needs(name):
    ((option, value),) = EXPECTED[name]["options"].items()
    with pytest.raises(bc.DataError, match=f'layout="{value}"' if option == "layout" else option):
        bc.read(CASES / name)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("error-upper.xlsx", "cell B3.*#REF!"),
        ("error-one-column.xlsx", "cell A3.*#DIV/0!"),
        ("stray-cell.xlsx", "XFD100000.*delete it"),
    ],
)
def test_a_bad_workbook_names_the_cell(name, message):
    with pytest.raises(bc.DataError, match=message):
        bc.read(CASES / name)


def test_a_hidden_sheet_is_read_only_by_name():
    path = CASES / "hidden-sheet.xlsx"
    assert bc.read(path).failure_times.tolist() == [100, 200, 300]
    assert "sheet 'old'" in bc.read(path, sheet="old").source
    with pytest.raises(bc.DataError, match="hidden"):
        bc.read(path, sheet=2)


def test_unlike_units_are_not_pooled_in_silence():
    with pytest.warns(bc.InferenceWarning, match="'temperature' was not used.*pooled"):
        bc.read(CASES / "two-temperatures.csv")
    assert bc.read(CASES / "two-temperatures.csv", ignore="temperature").n_units == 8


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("range-status.csv", {"time": "State End Time", "status": "State F or S"}),
        ("range-status.csv", {"lower": "Last Inspected", "upper": "State End Time"}),
        ("flag-reversed.csv", {"time": "x", "status": "c"}),
        ("left-code.csv", {"failure_code": "Left"}),
        ("readout.csv", {"status": "fail", "failure_code": 3}),
        ("readout.csv", {"count": "fail"}),
        ("life-table.csv", {"removed": "suspensions"}),
        ("lost-count.csv", {"status": "censor code"}),
        ("inspected-once.csv", {"count": "cracked"}),
    ],
)
def test_an_option_that_leaves_out_part_of_a_file_is_refused_or_gives_the_right_rows(name, options):
    try:
        rows, _ = read(CASES / name, **options)
    except bc.DataError:
        return
    assert rows == read(CASES / name, **EXPECTED[name]["options"])[0]
