"""The shapes that accelerated tests, failure modes and warranty returns come in."""

import io
import re

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st
from odf import opendocument, table, text

import bayescens as bc
from tests.reading.experiments import SHAPES, Experiment, read_back, workbook

INF = np.inf
STEPS = "id,start,stop,event,volts\n1,0,5,0,2\n"
RETURNS = "Month,Shipped,Feb,Mar,Apr,May\nJan,50,{}\nFeb,40,,{}\nMar,30,,,1,2\nApr,20,,,,1"


def read(content, **options):
    source = io.StringIO(content) if isinstance(content, str) else io.BytesIO(content)
    return bc.read(source, **options)


def rows(content, **options):
    return read(content, **options).to_frame().replace({np.nan: None}).values.tolist()


@pytest.mark.parametrize("shape", SHAPES)
@given(seed=st.integers(0, 10**6))
def test_an_experiment_is_read_back_from_every_shape(shape, seed):
    written = getattr(Experiment(seed), shape)()
    assert read_back(written) == (written.units, [])


@pytest.mark.parametrize("shape", SHAPES)
@given(seed=st.integers(0, 10**6), which=st.integers(0, 2))
def test_without_one_of_its_options_it_is_right_or_refused_or_warned_of(shape, seed, which):
    written = getattr(Experiment(seed), shape)()
    options = dict(written.options)
    del options[list(options)[which % len(options)]]
    try:
        units, warnings = read_back(written._replace(options=options))
    except bc.DataError:
        return
    has_one_cause = len({cause for _, _, cause, _ in written.units} - {None}) == 1
    if "mode" not in options and has_one_cause:  # then nothing is lost without it
        assert units.total() == written.units.total()
    else:
        assert warnings or units == written.units


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (
            "No.,85 °C / 5 V,105 °C / 12 V\n1,30,12\n2,45+,",
            {"layout": "column-per-level", "covariates": ["temp", "volts"]},
            [[30, 30, 1, 85, 5], [45, INF, 1, 85, 5], [12, 12, 1, 105, 12]],
        ),
        (
            "Oven test\nT=85,T=105\n(h),(h)\n30,12",
            {"covariates": "temp"},
            [[30, 30, 1, 85], [12, 12, 1, 105]],
        ),
        (
            "Hours 80C,Cause 80C,Hours 90C,Cause 90C\n30,seal,12,Censored",
            {"covariates": "temp", "mode": "cause"},
            [[30, 30, 1, "seal", 80], [12, INF, 1, None, 90]],
        ),
        (
            "80,,90,\n30,F,12,S",
            {"layout": "column-per-level", "covariates": "temp"},
            [[30, 30, 1, 80], [12, INF, 1, 90]],
        ),
        (
            "80C failures,80C suspensions,90C failures,90C suspensions\n300,500,120,400\n350,,,",
            {"layout": "column-per-level", "covariates": "temp"},
            [
                *([300, 300, 1, 80], [500, INF, 1, 80], [350, 350, 1, 80]),
                *([120, 120, 1, 90], [400, INF, 1, 90]),
            ],
        ),
        (
            "hours,units 80C,failed 80C,units 90C,failed 90C\n100,9,2,8,8",
            {"layout": "readout", "covariates": "temp"},
            [[0, 100, 2, 80], [100, INF, 7, 80], [0, 100, 8, 90]],
        ),
        (
            "Here it is:\n```csv\nhours,status\n5,F\n```\nDoes that help?",
            {},
            [[5, 5, 1]],
        ),
        (
            "125C (n=1),150C (n=1)\n30,12",
            {"covariates": "temp"},
            [[30, 30, 1, 125], [12, 12, 1, 150]],
        ),
        (
            "Mix 1:2,Mix 3:2\n30,12",
            {"covariates": "mix"},
            [[30, 30, 1, "Mix 1:2"], [12, 12, 1, "Mix 3:2"]],
        ),
        (
            "km,Brake,Suspension\n1,1,0\n2,0,1\n4,0,0",
            {"mode": ["Brake", "Suspension"]},
            [[1, 1, 1, "Brake"], [2, 2, 1, "Suspension"], [4, INF, 1, None]],
        ),
        (
            "km,status,cause\n2,F,Suspension\n4,S,",
            {"mode": "cause"},
            [[2, 2, 1, "Suspension"], [4, INF, 1, None]],
        ),
        (
            "km,cause\n2,Suspension\n4,Cens.",
            {"mode": "cause", "codes": {"Suspension": "failed"}},
            [[2, 2, 1, "Suspension"], [4, INF, 1, None]],
        ),
        (
            "hours,lot\n5,12E3\n9,120E2",
            {"covariates": "lot"},
            [[5, 5, 1, "12E3"], [9, 9, 1, "120E2"]],
        ),
        (
            "Lot 1,Lot 2\n30,12",
            {"covariates": "lot"},
            [[30, 30, 1, "Lot 1"], [12, 12, 1, "Lot 2"]],
        ),
        (
            "Type A,Type B\n30,12",
            {"layout": "column-per-level", "covariates": "kind"},
            [[30, 30, 1, "Type A"], [12, 12, 1, "Type B"]],
        ),
        (
            "6 V,12 V\n30,12",
            {"covariates": "volts", "units": 3},
            [[30, 30, 1, 6], [30, INF, 2, 6], [12, 12, 1, 12], [12, INF, 2, 12]],
        ),
        (
            "| hours | status | temp |\n|---|:-:|--:|\n| 5 | F | 85 |\n| 9 | S | 95 |",
            {"covariates": 3},
            [[5, 5, 1, 85], [9, INF, 1, 95]],
        ),
        (
            'hours,status,note,x\n5,F,"a,\n",A\n9,",,"\n7,S,",",B',
            {"covariates": "x", "ignore": "note"},
            [[5, 5, 1, "A"], [9, 9, 1, "A"], [7, INF, 1, "B"]],
        ),
        (
            "hours;status;volts;version\n5,5;F;2,5 V;1.1\n9;S;3 V;1.10",
            {"covariates": ["volts", "version"]},
            [[5.5, 5.5, 1, 2.5, "1.1"], [9, INF, 1, 3, "1.10"]],
        ),
        (
            "hours,status,volts,x\n5,F,2.5,85\n9,S,2.50,85.0",
            {"covariates": ["volts", "x"]},
            [[5, 5, 1, 2.5, 85], [9, INF, 1, 2.5, 85]],
        ),
        (
            "hours,status,lot\n5,F,1A\n9,S,2A",
            {"covariates": "lot"},
            [[5, 5, 1, "1A"], [9, INF, 1, "2A"]],
        ),
        (
            "lower,upper\n5,9\n7,-999",
            {"missing": [-999]},
            [[5, 9, 1], [7, INF, 1]],
        ),
        (
            "hours,cause\n5,seal\n7,\n9+,",
            {"mode": "cause"},
            [[5, 5, 1, "seal"], [7, 7, 1, None], [9, INF, 1, None]],
        ),
        (
            "hours,status,a,b\n5,F,1,0\n7,F,0,0\n9,S,0,0",
            {"mode": ["a", "b"]},
            [[5, 5, 1, "a"], [7, 7, 1, None], [9, INF, 1, None]],
        ),
        (
            "installed,removed on,cause\n2024-01-01,2024-01-06,seal\n"
            "2024-01-01,2024-01-08,Did not fail\n2024-01-01,,",
            {"mode": "cause", "as_of": "2024-01-10"},
            [[5, 5, 1, "seal"], [7, INF, 1, None], [9, INF, 1, None]],
        ),
        (
            "id,start,stop,cause,volts\n1,0,5,Censored,2\n1,5,8,seal,2",
            {"mode": "cause", "id": "id", "covariates": "volts"},
            [[8, 8, 1, "seal", 2]],
        ),
    ],
)
def test_a_table_gives_its_rows(content, options, expected):
    assert rows(content, **options) == expected


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (STEPS + "1,4,9,1,3", {"id": "id"}, "row 3, column 'start'.*overlap"),
        (STEPS + "1,6,9,1,3", {"id": "id"}, "row 3, column 'start'.*gap"),
        (STEPS + "1,5,7,1,3\n1,7,9,0,4", {"id": "id"}, "row 4, column 'id'.*failed in an earlier"),
        (STEPS + ",5,7,1,3", {"id": "id"}, "row 3.*fill_down="),
        ("id,hours,status,volts\n1,5,S,2\n1,9,F,3", {"id": "id"}, "row 3.*entry="),
        (RETURNS.format("1,2,3,", "1,2,"), {"warranty": 2}, "row 2, column 'Apr'.*warranty of 2"),
        (RETURNS.format("1,2,3,", "1,2,"), {"warranty": 1.5}, "warranty is 1.5"),
        ("hours,a,b\n5,1,1", {"mode": ["a", "b"]}, "row 2, column 'b'.*another cause"),
        ("hours,a,b\n5,1,\n9,0,", {"mode": ["a", "b"]}, "column 'b': the cell is empty"),
        ("6 V,9 V,Extra\n30,12,x", {"layout": "column-per-level"}, "'Extra' belongs to no level"),
        ("No.,6 V,9 V\n1,30,12\nMTTF,30,12", {}, "row 3.*a summary"),
        ("No.,6 V,9 V\n1,30,12\n2,40,15\nEta,30,12", {}, "row 4.*a summary"),
        ("Hours,6 V,9 V\n168,0,2", {"layout": "column-per-level"}, "'failures 6 V'"),
        (
            "85 °C / 6 V,95 °C / 9 V\n30,12",
            {"layout": "column-per-level", "covariates": ["volts", "temp"]},
            "order of the title",
        ),
        ("lot,hours\nA,5\nA,9\nA Total,14", {"covariates": "lot"}, "row 4.*a total"),
        ("Lot,Shipped,3,6,12\nA,90,1,2,3\nB,90,4,5,", {"layout": "nevada"}, "'12' follows"),
        ("serial,hours,status\nA7,5,S\nA7,9,F\nB2,3,F", {}, "id="),
        (
            "start,stop,event,x\n0,5,0,2\n5,9,1,3",
            {"covariates": "x", "layout": "start-stop"},
            "row 3 starts where.*id=",
        ),
        ("hours,cause\n5,seal\n9,No fault found", {"mode": "cause"}, "codes="),
        ("6 V,9 V\n,12\n45,15", {"covariates": "volts"}, "row 2: there is no time under '6 V'"),
        ("Temp-40C,Temp-85C\n30,12", {"covariates": "temp"}, "may be a minus"),
        ("Hours-4V,Status-4V,Hours-8V,Status-8V\n3,F,1,S", {"covariates": "volts"}, "minus"),
        ("km,cause\n2,Suspension\n4,Censored", {"mode": "cause"}, "'Suspension'.*codes="),
        ("hours,x\n5,A\n9,All", {"covariates": "x"}, "sum up others"),
        ("hours,x\n5,A\n9,unknown", {"covariates": "x"}, "'unknown'.*missing="),
        (RETURNS.format(",2,,", "1,2,"), {"layout": "nevada"}, "warranty=2.*no returns"),
        (RETURNS.format("1,2,3,", "1,2,3"), {"layout": "nevada"}, "warranty=3.*no returns"),
        (
            "Month,Shipped,Mar,Apr\nJan,9,1,2\nFeb,9,1,1",
            {"layout": "nevada"},
            "'Jan'.*do not all show that lag",
        ),
        (
            "Month,Shipped,2024-02\n2024-01,9,1\n2024-03,9,1",
            {"layout": "nevada"},
            "row 3.*before the shipment",
        ),
        (
            "Lot,Shipped,Feb,Mar\nA,9,1,2\nB,9,,\nC,9,,",
            {"layout": "nevada"},
            "row 3.*by the order of the rows",
        ),
        ("Lot,Shipped,Cum MIS 1,Cum MIS 2\nA,9,1,3", {"layout": "nevada"}, "running total"),
        ("Month,Shipped,712,801\n711,9,1,2\n712,9,,1", {"layout": "nevada"}, "as dates"),
        ("Month,Shipped,Feb,Mar\nJan,9,1,\nFeb,9,,", {"layout": "nevada"}, "'Mar' is empty"),
        (
            "Lot,Shipped,MIS 1,MIS 2,MIS 3\nA,9,2,1,1\nB,9,1,,",
            {"layout": "nevada"},
            "row 3.*Write 0",
        ),
        ("Month,Shipped,Feb,Feb\nJan,9,1,2", {"layout": "nevada"}, "the same period"),
        (
            "Month,Shipped,Feb,Mar,Apr\nJan,9,1,2,1",
            {"warranty": 3, "ignore": "Mar"},
            "between others",
        ),
        (
            "Month,Shipped,Mar,Jun,Sep\nJan,9,1,2,1\nFeb,9,1,1,1",
            {"layout": "nevada"},
            "3 months apart",
        ),
        (
            "Month,Shipped,30 days,60 days\nJan,9,1,2\nFeb,9,1,0",
            {"layout": "nevada"},
            "not reached",
        ),
        (
            "Month,Shipped,30 days,60 days\nJan,9,1,0\nFeb,9,1,",
            {"warranty": 2},
            "unit of the headers",
        ),
        (
            "Month,Shipped,Feb,Mar,Apr\nJan,90,9,,\nFeb,90,,9,\nMar,90,,,9",
            {"warranty": 9},
            "warranty=1",
        ),
        ("hours,a,b\n5,2,0", {"mode": ["a", "b"]}, "row 2, column 'a'.*holds 1"),
        ("hours,cause\n5,seal\n9,not broken so far", {"mode": "cause"}, "row 3.*codes="),
        ("85 °C,105 °C\n30,12\n45,1O", {}, "row 3 under '105 °C'.*'1O'"),
        ("85 °C,221 °F\n30,12", {"layout": "column-per-level"}, "'221 °F'.*one unit"),
        ("85 °C,105 °C\n30,", {}, "nothing under '105 °C'"),
        ("Hours A,Days B\n30,12", {"layout": "column-per-level"}, "same columns, in the same unit"),
        ("hours,status\n5,F", {"layout": "sheet-per-level"}, "needs a workbook"),
        ("hours,status\n5,F", {"layout": "column-per-level"}, "no row that names two levels"),
        ("hours,status\nLot A\n5,F\nLot B\n9,F", {}, "each head a block.*covariates="),
        ("hours,status,n\n5,F,2\n9,S,3\nTotal,,5", {}, "row 4.*'Total'.*marks a total"),
        ("lot,hours,n\nA,5,2\nB,9,3\nTotal (5),14,5", {"covariates": "lot"}, "row 4.*a total"),
        ("hours,status\n5,F\n9,S\nAverage,", {}, "row 4.*a summary"),
        ("Old,New\n30,12", {"covariates": "design"}, "column-per-level"),
        ("hours,status,n\n5,F,2\n9,S,3\n,,5", {}, "row 4.*sums of those above"),
        (RETURNS.format("1,2,3,4", "1,2,3") + "\nTotal,140,1,3,6,10", {}, "row 6.*a total"),
    ],
)
@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
def test_a_refusal_names_the_cell_and_the_cause(content, options, message):
    with pytest.raises(bc.DataError, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("hours,x\n5,1\n9,2A\n7,2", {"covariates": "x"}, "'2A'.*among numbers"),
        ("hours,x\n5,1.1\n9,1.10", {"covariates": "x"}, "would be one number"),
        ("hours,x\n5,Old\n9,Old.", {"covariates": "x"}, "kept apart"),
        ("hours,cause\n5,seal\n9,seal?", {"mode": "cause"}, "kept apart"),
        ("hours,status,cause\n5,F,a\n6,F,\n7,F,\n8,F,", {"mode": "cause"}, "fill_down="),
        ("hours,status\nOld\n5,F\nNote: trip\n7,S\nNew\n9,F", {"covariates": "x"}, "a remark"),
        ("hours,status,a,b\n5,F,1,0\n9,F,0,1", {}, r'mode=\["a", "b"\]'),
    ],
)
def test_what_could_be_meant_otherwise_is_warned_of(content, options, message):
    with pytest.warns(bc.InferenceWarning, match=message):
        read(content, **options)


def test_written_zeros_were_observed_unless_they_are_past_the_warranty():
    assert read(RETURNS.format("1,2,0,0", "1,2,0"), layout="nevada").lower.max() == 4
    banded = read(RETURNS.format("1,2,,", "1,2,"), warranty=2)
    assert banded.lower.max() == 2
    assert banded == read(RETURNS.format("1,2,0,0", "1,2,0"), warranty=2)


@pytest.mark.parametrize(
    ("header", "first", "second", "unit"),
    [
        ("Q2 2023,Q3 2023", "Q1 2023", "Q2 2023", "quarters"),
        ("2024Q1,2024Q2", "2023-11-05", "Feb 2024", "quarters"),
        ("2023-04-01,2023-07-01", "2023-01-01", "2023-04-01", "quarters"),
        ("2020,2021", "FY2019", "FY2020", "years"),
        ("2021-W01,2021-W02", "2020-W53", "2021-W01", "weeks"),
        ("2024-01-08,2024-01-15", "2024-01-01", "2024-01-08", "weeks"),
        ("Returns Dez,Returns Jän", "November", "Dezember", "months"),
        ("févr.,mars", "janv.", "févr.", "months"),
        ("202402,202403", "1", "2", "months"),
        ("Feb,Mar,Apr,May", "Jan", "Feb", "months"),
        ("12,1", "11", "12", None),
        ("M2,M3", "M1", "M2", "months"),
        ("W52,W1", "W51", "W52", "weeks"),
        ("2312,2401", "2311", "2312", "months"),
        ("23-12,24-01", "23-11", "23-12", "months"),
        ("12/23,01/24", "11/23", "12/23", "months"),
        ("20231201,20240101", "20231101", "20231201", "months"),
        ("20240129,20240205", "20240122", "20240129", "weeks"),
        ("45323,45352", "45292", "45323", "months"),
        ("2352,2401", "2351", "2352", "weeks"),
        ("202352,202401", "202351", "202352", "weeks"),
        ("2023-52,2024-01", "2023-51", "2023-52", "weeks"),
        ("8-Jan,15-Jan", "1-Jan", "8-Jan", "weeks"),
        ("Mar 4,Mar 11", "Feb 26", "Mar 4", "weeks"),
        ("25.12.,01.01.", "18.12.", "25.12.", "weeks"),
        ("H2 2023,H1 2024", "H1 2023", "H2 2023", "half-years"),
        ("P13 2023,P1 2024", "P12 2023", "P13 2023", None),
        ("01/02/2024,01/03/2024", "01/01/2024", "01/02/2024", None),
        ("first,second", "A", "B", None),
    ],
)
def test_periods_of_any_kind_give_the_same_ages(header, first, second, unit):
    data = read(f"Month,Shipped,{header}\n{first},9,1,2\n{second},5,,3", layout="nevada")
    expected = [[0, 1, 1], [1, 2, 2], [2, INF, 6], [0, 1, 3], [1, INF, 2]]
    assert (data.to_frame().values.tolist(), data.unit_of_time) == (expected, unit)


def test_uneven_ages_are_ranges_and_a_unit_converts_them():
    table = "Lot,Shipped,3 months,6 months,1 year\nA,9,1,2,3\nB,5,0,,"
    expected = [[0, 3, 1], [3, 6, 2], [6, 12, 3], [12, INF, 3], [3, INF, 5]]
    assert rows(table, layout="nevada") == expected
    in_years = np.array(rows(table, layout="nevada", unit="years"))
    assert in_years == pytest.approx(np.array(expected) / [12, 12, 1])


def test_a_sheet_with_a_bad_cell_or_other_columns_is_named():
    first = [["hours", "status"], [5, "F"]]
    with pytest.raises(bc.DataError, match="row 2 of sheet '9 V', column 'hours'"):
        read(workbook({"6 V": first, "9 V": [first[0], [-1, "F"]]}), covariates="volts")
    with pytest.raises(bc.DataError, match=r"of sheet '9 V' are \['days'"):
        read(workbook({"6 V": first, "9 V": [["days", "status"], [1, "F"]]}), covariates="volts")
    book = workbook({"Old": first, "New": [["status", "hours"], ["S", 7]], "About": [["by Ann"]]})
    with pytest.raises(bc.DataError, match="sheet-per-level"):
        read(book)
    options = {"layout": "sheet-per-level", "covariates": "design"}
    with pytest.warns(bc.InferenceWarning, match="'About', so it was not read"):
        read(book, **options)
    assert rows(book, **options, ignore="About") == [[5, 5, 1, "Old"], [7, INF, 1, "New"]]


def test_each_sheet_may_have_a_layout_that_must_be_named():
    cells = [["Month", "Shipped", "Feb", "Mar"], ["Jan", 50, 1, 2], ["Feb", 40, None, 1]]
    book = workbook({"Acme": cells, "Bolt": cells})
    with pytest.raises(bc.DataError, match='layout="nevada"'):
        read(book, layout="sheet-per-level", covariates="supplier")
    data = read(book, layout="nevada", covariates="supplier")
    assert data.to_frame().groupby("supplier")["count"].sum().to_dict() == {"Acme": 90, "Bolt": 90}


def test_a_merged_count_is_counted_once():
    cells = [["hours", "failures", "suspensions"], [5, 1, 4], [9, 2, None]]
    assert read(workbook({"data": cells}, merged=[(3, 2, 3)])).n_units == 7


def test_a_merged_cell_in_an_ods_file_spans_its_rows():
    sheet = table.Table(name="data")
    for cells in (["cause", "hours"], ["seal", "5"], [None, "9"]):
        sheet.addElement(row := table.TableRow())
        for value in cells:
            span = {"numberrowsspanned": 2} if value == "seal" else {}
            cell = (
                table.TableCell(valuetype="string", **span) if value else table.CoveredTableCell()
            )
            if value:
                cell.addElement(text.P(text=value))
            row.addElement(cell)
    document = opendocument.OpenDocumentSpreadsheet()
    document.spreadsheet.addElement(sheet)
    document.write(out := io.BytesIO())
    assert read(out.getvalue(), mode="cause").mode.tolist() == ["seal", "seal"]


def test_formulas_that_were_never_worked_out_are_not_zeros():
    def book(*stored):
        with xlsxwriter.Workbook(out := io.BytesIO()) as file:
            sheet = file.add_worksheet()
            sheet.write_column("A1", ["hours", 5, 900])
            sheet.write("B1", "failed")
            for row, value in enumerate(stored, start=2):
                sheet.write_formula(f"B{row}", f"=IF(A{row}<900,1,0)", None, value)
        return out.getvalue()

    with pytest.raises(bc.DataError, match=r"cell B2.*never worked out"):
        read(book(0, 0))
    assert read(book(1, 0)).n_failures == 1


@pytest.mark.parametrize(
    ("labels", "codec"),
    [
        (("подшипник", "уплотнение"), "cp1251"),
        (("zużycie", "pęknięcie"), "cp1250"),
        (("aş\u0131nma", "çatlağ\u0131"), "cp1254"),
        (("ベアリング", "シール"), "cp932"),
        (("磨损", "裂纹"), "gb18030"),
        (("磨損", "裂紋"), "big5"),
        (("磨损", "Größe"), "utf-8"),
    ],
)
def test_labels_keep_their_letters_and_the_source_names_the_encoding(labels, codec):
    content = "hours,design\n5,{}\n9,{}".format(*labels).encode(codec)
    data = read(content, covariates="design")
    assert tuple(data.covariates["design"]) == labels
    named = re.search(r"encoded as ([\w-]+)", data.source)[1]
    assert content.decode(named) == content.decode(codec)


def test_a_stated_encoding_overrides_the_guess():
    content = "hours,design\n5,Износ\n9,Скол".encode("koi8_r")
    data = read(content, covariates="design", encoding="koi8_r")
    assert data.covariates["design"].tolist() == ["Износ", "Скол"]


def test_degrees_in_a_western_file_stay_degrees_and_a_late_label_is_seen():
    assert rows("85 °C,105 °C\n30,12\x1a".encode("cp1252"), covariates="temp")[1] == [
        12,
        12,
        1,
        105,
    ]
    long = "hours,cause\n" + "5,wear\n" * 40_000 + "9,Größe"
    assert read(long.encode(), mode="cause").mode[-1] == "Größe"


@pytest.mark.parametrize("labels", [("été", "hiver"), ("Größe", "Öl"), ("à côté", "Réf. n°2")])
def test_western_labels_need_no_guess(labels):
    content = "hours,design\n5,{}\n9,{}".format(*labels).encode("cp1252")
    assert tuple(read(content, covariates="design").covariates["design"]) == labels


def test_a_frame_with_two_rows_of_headers_has_a_pair_for_each_level():
    header = pd.MultiIndex.from_product([["6 V", "9 V"], ["hours", "status"]])
    data = bc.read(pd.DataFrame([[5, "F", 3, "S"]], columns=header), covariates="volts")
    assert data.to_frame().values.tolist() == [[5, 5, 1, 6], [3, INF, 1, 9]]
