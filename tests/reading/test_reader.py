import contextlib
import io
import itertools
import re
import zipfile
from importlib import resources

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayescens as bc

INF = np.inf
ROWS = [[12.5, 12.5, 1], [30.25, 30.25, 2], [1200, INF, 4]]
CLEAN = "time,status,count\n12.5,1,1\n30.25,1,2\n1200,0,4\n"


def rows(content, **options):
    source = io.BytesIO(content if isinstance(content, bytes) else content.encode())
    return bc.read(source, **options).to_frame().to_numpy().tolist()


@pytest.mark.parametrize("name", bc.datasets.names())
def test_each_bundled_file_reads_as_its_data_set(name):
    data, path = bc.datasets.load(name), resources.files("bayescens.datasets") / f"{name}.csv"
    assert bc.read(path, group_size=getattr(data.scheme, "group_size", 1)) == data
    assert "(20" in data.source


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.replace("time", "Durée (µs)").encode(e)
            for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   ").replace("time", "Time (h)"),
        CLEAN.replace(",", " , ").upper(),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("count\n", "count\n[h],,(pcs)\n").replace("12", "\uff11\uff12"),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "Rig 3, week 12\nHours,1200\n\n" + CLEAN.replace("\n30", "\n,,\n\n# restarted\n30"),
        'ID,Qty,Hours,Note,Censored\n1,1,12.5,"cracked,\nbadly",0\n2,2,30.25,,0\n3,4,"1,200",ok,1\n',
        "cycles,event,n\n12.5,TRUE,1\n30.25,true,2\n1.2e3,False,4\n",
        "t,failed,censored,n\n12.5,T,0,1\n30.25,T,0,2\n1200,F,1,4\n",
        "t,censored,n\n12.5,F,1\n30.25,F,2\n1200,T,4\n",
        "t,censored,n\n12.5,F,1\n30.25,F,2\n1200,S,4\n",
        "Time to failure;State;Qty\n12,5;Failed;1\n30,25;failed;2\n1.200;Suspended;4\n",
        "t1 t2 f\n12.5 12.5 1\n30.25 30.25 2\n1200 . 4\n",
        "Hours,_CENSOR_,Weight\n12.5,0,1\n30.25,0,2\n1200,1,4\n",
        "time,count\n12.5,1\n30.25,2\n1200+,4\n",
        "lower,upper,count\n12.5,12.5,1\n30.25,30.25,2\n40,50,0\n1200,,4\n",
    ],
    ids=itertools.count(),
)
def test_files_as_people_save_them_read_the_same(content):
    assert rows(content) == ROWS


@pytest.mark.parametrize(
    "content",
    ["3.5\n1\n7+\n", "Hours\n3,5\n1\n7+\n", "Pump 4\nLife in hours\n3.5\n1\n>7", "x\n3.5\n1\n7 +"],
)
def test_one_column_of_times(content):
    assert rows(content) == [[3.5, 3.5, 1], [1, 1, 1], [7, INF, 1]]


def test_unsorted_removals_stay_with_their_times():
    assert bc.read(io.StringIO("removed,time\n3,9\n2,1\n0,4")) == bc.Progressive([2, 0, 3]).observe(
        [1, 4, 9]
    )


def test_ranges_and_delayed_entry():
    assert rows("from,to\n,2\n2,5\n5,inf\n") == [[0, 2, 1], [2, 5, 1], [5, INF, 1]]
    assert rows("entry,age,status\n2,5,1\n,3,0\n") == [[5, 5, 1, 2, INF], [3, INF, 1, 0, INF]]
    records = bc.Records(3).observe([5, 2, 1]).to_frame()
    assert bc.read(records).to_frame().equals(records)


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_workbooks(tmp_path, suffix):
    frame, path = (
        pd.read_csv(io.StringIO(CLEAN)).astype({"status": bool}),
        tmp_path / f"rig.{suffix}",
    )
    assert bc.read(frame).to_frame().to_numpy().tolist() == ROWS
    with pd.ExcelWriter(path) as writer:
        pd.DataFrame({"notes": ["by the door"]}).to_excel(writer, sheet_name="About")
        frame.to_excel(writer, sheet_name="A", startrow=2, startcol=1)
    assert rows(path.read_bytes()) == ROWS
    with pd.ExcelWriter(path) as writer:
        frame.to_excel(writer, sheet_name="A")
        frame.assign(time=[1, -2, 3]).to_excel(writer, sheet_name="B")
    assert rows(path.read_bytes(), sheet=1) == ROWS
    with pytest.raises(bc.DataError, match=r"'A', 'B'.*sheet="):
        bc.read(path)
    with pytest.raises(
        bc.DataError, match=rf"rig.{suffix}, sheet 'B', row 3, column 'time': the value is -2"
    ):
        bc.read(path, sheet="B")


def test_naming_a_censored_column_does_not_flip_its_meaning():
    assert rows("time,censored\n1,0\n3,1\n", status="censored") == [[1, 1, 1], [3, INF, 1]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,removed\n1,0\n\n0,2\n", "row 4, column 'time': the value is '0'"),
        ("time,removed\n1,0\n2,1.5\n", "row 3, column 'removed': the value is '1.5'"),
        ("time,status\n1,1\n,0\n", "row 3, column 'time': the cell is empty"),
        ("time,status\n1,1\n2,\n", "row 3, column 'status': the cell is empty"),
        ("time,status\n1,F\n2,maybe\n", "row 3, column 'status': the value is 'maybe'"),
        ("time,status\n1,1\nTotal,1\n", "row 3.*'Total'"),
        ("time,status\n1+,1\n", "says the opposite"),
        ("time,status\n1,250,1\n", "row 2.*3 cells"),
        ("time\n1\n10³\n", "row 3"),
        ("1O\n2\n3\n", "row 1"),
        ("5,1\ntime,status\n1,1\n", "row 1.*above the header"),
        ('time,status,note\n1,1,"open\n2,0,x\n3,1,y\n', "quotation"),
        ("time;status\n1,5;1\n2.25;0\n", "one decimal mark"),
        ("lower,upper\n5,3\n", "row 2, column 'upper': the value is '3'"),
        ("time,censored\n1,\n2,\n", "row 2, column 'censored': the cell is empty"),
        ("time,removed\n1,\n2,\n", "row 2, column 'removed': the cell is empty"),
        ("time,status,qty\n1,1,\n", "row 2, column 'qty': the cell is empty"),
        ("Unit,Hours,Qty\nA,100,1\nTotal,100,1\n", "row 3, column 'Unit'.*summary"),
        ("time,unit,status\n1,h,F\n2,days,F\n", "row 3, column 'unit'.*one unit"),
        ("lower (h),upper (days)\n1,2\n", "different units"),
        ("n,Hours\n1,100\n2,200\n3,300\n", "row number"),
        ("Hours,Notes\n100,\n200,did not fail\n", "'Notes' looks like a status"),
        ("Time,Cumulative failures\n100,2\n200,5\n", "'Cumulative failures' looks like"),
        ("time,status\n0,F\n2,S\n", "row 2.*a failure's time must be positive"),
        ("time,status\n0,S\n", "no failure, and no survivor above age 0"),
        ("time,status\n1:30,F\n2:75,S\n3:00,S\n", "row 3.*minutes below 60"),
        ("time,status\n1:30,F\n2,S\n", "row 3.*holds durations"),
        ("time,status\n1900-01-02 04:30:00,F\n", r"\[h\]:mm"),
        ("lower,upper\n1,#N/A\n", "row 2.*spreadsheet's error"),
        ("lower,upper,status\n1,2,Left\n3,,Right\n", "row 2.*has a range"),
        ("lower,upper,entry\n,5,7\n", "row 2, column 'entry'"),
        ("time,status,n failed\n1,F,2\n3,S,0\n", "row 3.*their number is missing"),
        ("time,truntime,truntype\n1,5,Right\n2,5,\n", "row 3, column 'truntype'"),
        ("time,status,tr\n1,S,5\n", "hold only failures"),
        ("time,at risk,failed,suspended\n1,9,2,1\n2,5,1,1\n", "row 2, column 'at risk'"),
        ("installed,failed\n2022-03-07,2022-03-01\n", "row 2.*after the unit's end date"),
        ("installed,failed\n2022-03-07,2022-03-07\n2022-03-07,2022-03-08 06:00", "row 2.*be 0"),
        ("days,status\n0,F\n2.5,S\n", "row 2.*a failure's time must be positive"),
        ("hours,status\n5,F\n70,F\n99999,S\n", "row 4.*no end"),
        ("minutes,status\n1:30,F\n", r"\(mm:ss\) or \(hh:mm\)"),
        ("n from to\n1 2 3\n5 4\n", "spaces cannot show"),
        ("from,to,status\n,2,F\n0,3,F\n", "row 2.*write it in both"),
        ("installed,failed\n2022-03-04,2023-01-02\n19/01/2022,2023-05-06\n", "swaps their days"),
        (
            "start,end\n2022-01-01,2022-03-01\n2022-01-01,2023-01-01\n2022-02-01,2023-01-01",
            "status",
        ),
        ("device,hours,status\nD1,1,F\nD1,2,F\nD1,3,S\nD2,2,F\nD2,3,S", "fail more than once"),
        ("serial,hours,status\nA,5,F\nA,9,F\nB,2,S\n", "fail more than once"),
        ("installed,failed\n2022-03-07,2022-13-07\n2022-03-07,2022-04-07\n", "row 2.*a date"),
        ("install date,failure date\n44627,44700\n", "serial number"),
        ("installed,failed\n13/03/2022,04/13/2022\n", "opposite order"),
        ("failures  suspensions\n210  700\n300  700\n     450\n", "spaces cannot show"),
        ("name,place\npump,hall\nfan,roof\n", "no number, duration or date"),
        ("# status: 1 = suspended\nHours,Status\n1,1\n2,0\n", "legend has 1 = suspended"),
        ("time,status\n", "no rows"),
        (b"PK\x03\x04broken", "workbook"),
    ],
)
def test_an_error_names_the_row_the_column_and_the_value(content, message):
    with pytest.raises(bc.DataError, match=message):
        rows(content)


def test_a_formula_with_no_stored_value_does_not_lose_its_row(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Hours"], [100], ["=A2*2"], [300]):
        book.active.append(row)
    book.save(tmp_path / "rig.xlsx")
    with pytest.raises(bc.DataError, match="cell A3: its formula"):
        bc.read(tmp_path / "rig.xlsx")


@pytest.mark.parametrize(
    ("content", "options", "day"),
    [
        ("days,status\n0,F\n4,F\n9,S", {}, 1),
        ("age,status\n0,F\n4,F\n9,S", {"unit": "days"}, 1),
        ("days,failures,suspensions\n0,1,0\n4,1,0\n9,0,1", {"layout": "life-table"}, 1),
        ("days\n0\n4\n9+", {"unit": "hours"}, 24),
    ],
)
def test_a_failure_on_day_0_lies_within_the_first_day(content, options, day):
    assert rows(content, **options) == [[0, day, 1], [4 * day, 4 * day, 1], [9 * day, INF, 1]]


def test_a_scheme_takes_no_failure_at_0_and_no_survivors_at_its_limit():
    with pytest.raises(bc.DataError, match="must be positive"):
        rows("days\n0\n4", units=5)
    with pytest.raises(bc.DataError, match=r"row 3.*time limit.*status column"):
        rows("hours\n4\n9\n9", units=5, time_limit=9)


def test_points_in_a_workbooks_text_beside_numbers_need_the_decimal_mark():
    book = openpyxl.Workbook()
    for row in (["hours"], [64], ["1.204"]):
        book.active.append(row)
    book.save(out := io.BytesIO())
    with pytest.raises(bc.DataError, match=r"'1\.204'.*decimal="):
        rows(out.getvalue())
    assert rows(out.getvalue(), decimal=",") == [[64, 64, 1], [1204, 1204, 1]]
    with pytest.raises(bc.DataError, match=r"encoding is 'cp1251'.*Leave it out"):
        rows(out.getvalue(), encoding="cp1251")


@pytest.mark.parametrize("option", [{"sheet": 1}, {"encoding": "cp1251"}])
@pytest.mark.parametrize("source", [pd.DataFrame({"time": [1]}), io.StringIO("time\n1")])
def test_an_option_that_a_source_cannot_use_is_refused(source, option):
    with pytest.raises(bc.DataError, match="Leave it out"):
        bc.read(source, **option)


@pytest.mark.parametrize(
    ("options", "scheme"),
    [
        ({"group_size": 3}, bc.ProgressiveFirstFailure([2, 0], 3)),
        ({"unobserved": 3}, bc.GeneralProgressive([2, 0], 3)),
        ({"removals": "2, 0, 4", "time_limit": 5}, bc.ProgressiveHybrid([2, 0, 4], 5)),
        (
            {"removals": "2, 0, 4", "time_limit": 2, "min_failures": 2},
            bc.GeneralizedProgressiveHybrid([2, 0, 4], 2, 2),
        ),
        ({"units": 9, "ignore": "removed"}, bc.TypeII(9, 2)),
        ({"units": 9, "time_limit": 5, "ignore": "removed"}, bc.TypeI(9, 5)),
    ],
)
def test_options_describe_the_scheme(options, scheme):
    assert bc.read(io.StringIO("time,removed\n1,2\n3,0\n"), **options) == scheme.observe([1, 3])


def test_options_that_contradict_the_table_are_refused():
    with pytest.raises(bc.DataError, match=r"removes 2 at failure 1, but .* removes 5"):
        rows("time,removed\n1,2\n3,0\n", removals="5, 0")
    with pytest.raises(bc.DataError, match="lists survivors"):
        rows(CLEAN, group_size=2)


def test_sources_past_the_limits_are_refused_before_they_are_parsed(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(500_000_001)
    (tmp_path / "long.csv").write_bytes(b"1\n" * 5_000_100)
    with (
        zipfile.ZipFile(
            tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as archive,
        archive.open("sheet.xml", "w") as member,
    ):
        for _ in range(51):
            member.write(bytes(10**7))
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "time", 1
    book.save(tmp_path / "sparse.xlsx")
    for path in tmp_path.iterdir():
        with pytest.raises(bc.DataError, match="the limits are 5,000,000 rows and 500 MB"):
            bc.read(path)


PIECES = [
    "time",
    "status",
    "removed",
    "lower",
    "upper",
    "count",
    "entry",
    "censored",
    "sep=",
    "failures",
    "at risk",
    "shipped",
    "start date",
    "truntime",
    "2022-03-07",
    "1:30",
    "Left",
    "#REF!",
    "inf",
    "nan",
    "1e999",
    "1,250",
    "0",
    "1",
    "2.5",
    "9" * 30,
]
TABLES = st.lists(st.sampled_from([*PIECES, *',,;;\t "+<*#-.²F', *"\n" * 5]), max_size=30).map(
    "".join
)


@pytest.mark.filterwarnings("ignore::bayescens.InferenceWarning")
@settings(max_examples=1500)
@given(
    st.one_of(
        st.text(),
        st.binary(),
        TABLES,
        TABLES.map("time,status\n1,1\n".__add__),
        TABLES.map("lower;upper\n1;".__add__),
    )
)
def test_any_text_gives_data_or_a_data_error(content):
    with contextlib.suppress(bc.DataError):
        assert (
            bc.read(
                io.BytesIO(content) if isinstance(content, bytes) else io.StringIO(content)
            ).n_units
            > 0
        )


@settings(max_examples=500)
@given(st.one_of(st.text(), st.text("0123456789*, ()[]-.²٣", max_size=12)))
def test_any_removals_text_gives_a_scheme_or_a_data_error(text):
    with contextlib.suppress(bc.DataError):
        assert min(bc.Progressive(text).removals) >= 0


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("time\n0:30\n1 day 02:00:00\nPT52H30M\n3h 15m\n2:00+", {}, [0.5, 26, 52.5, 3.25, -2]),
        ("time\n0:30\n52:30", {"unit": "minutes"}, [30, 3150]),
        ("time (mm:ss)\n0:30\n52:30.6", {"unit": "min"}, [0.5, 52.51]),
        ("Time (h)\n12\n48+", {"unit": "days"}, [0.5, -2]),
        ("time\n12\n48", {"unit": "days"}, [12, 48]),
        ("start,end\n2022-03-07 06:00,2022-03-08T18:00:00+02:00", {"unit": "h"}, [34]),
        ("start,end\n01/03/2022,13/03/2022", {}, [12]),
        ("start,end,status\n2022-03-01,2022-03-03,S\n2022-03-01,2022-03-05,F", {}, [-2, 4]),
        ("installed,failed,retired\n2022-03-01,,2022-03-03\n2022-03-01,2022-03-05,", {}, [-2, 4]),
        ("time,status,RMA\n1,F,48213\n3,active,39877", {}, [1, -3]),
        (
            "installed,failure date,warranty end\n2022-03-01,,2022-03-03\n2022-03-01,,2030-01-01",
            {"as_of": "2022-03-09"},
            [-2, -8],
        ),
        ("time,status,year\n1,F,2020\n3,S,2020", {}, [1, -3]),
    ],
)
def test_durations_and_dates_become_ages(content, options, expected):
    """A survivor's age is written as a negative number."""
    found = [-lower if upper == INF else upper for lower, upper, _ in rows(content, **options)]
    assert found == pytest.approx(expected)


def test_timedeltas_and_timestamps_of_pandas():
    start = pd.to_datetime(["2022-03-07", "2022-03-08"])
    lives = pd.to_timedelta([36, 7.5], unit="h")
    assert bc.read(pd.DataFrame({"life": lives})).failure_times.tolist() == [7.5, 36]
    frame = pd.DataFrame({"installed": start, "failed": [start[0] + lives[0], pd.NaT]})
    assert bc.read(frame, as_of=pd.Timestamp("2022-03-10")).lower.tolist() == [1.5, 2]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("time,time2,event\n1,1,0\n2,,1\n3,1,2\n4,5,3", [[1, INF], [2, 2], [0, 3], [4, 5]]),
        ("xl,xr,c\n1,1,1\n2,2,0\n3,3,-1\n4,5,2", [[1, INF], [2, 2], [0, 3], [4, 5]]),
        (
            "from,to,type\n1,,Right\n,2,Failed\n,3,Left\n4,5,Interval",
            [[1, INF], [2, 2], [0, 3], [4, 5]],
        ),
        (
            "Last Inspected,State,State End Time\n0,S,1\n2,F,2\n0,F,3\n4,F,5",
            [[1, INF], [2, 2], [0, 3], [4, 5]],
        ),
        ("lower,upper\n1,.\n2,2\nNA,3\n4,5\n0,", [[1, INF], [2, 2], [0, 3], [4, 5]]),
    ],
)
def test_each_tools_way_to_write_the_four_kinds_of_row(content, expected):
    assert [row[:2] for row in rows(content)] == expected


@pytest.mark.parametrize(
    "content",
    [
        "time,n.risk,n.event,n.censor\n100,9,2,1\n200,6,1,5",
        "time,n.risk,n.event,n.censor\n100,9,2,1\n200,6,1,0",
        "time,removed,observed,censored,at_risk\n100,3,2,1,9\n200,6,1,5,6",
    ],
)
def test_a_life_table_keeps_the_units_that_only_the_number_at_risk_shows(content):
    assert rows(content) == [[100, 100, 2], [100, INF, 1], [200, 200, 1], [200, INF, 5]]


def test_a_warranty_table_follows_its_labels_past_a_month_with_no_shipment():
    content = "Month,Shipped,Feb,Mar,Apr,Total\nJan,9,1,,2,3\nMar,5,,,1,1"
    expected = [[0, 1, 1], [2, 3, 2], [3, INF, 6], [0, 1, 1], [1, INF, 4]]
    assert rows(content, layout="nevada") == expected


@pytest.mark.parametrize("cell", ["9,x,2", "9,#REF!,2", "about 9,1,2"])
def test_a_bad_cell_of_a_warranty_table_is_named(cell):
    with pytest.raises(bc.DataError, match=r"row 2, column '(Feb|Shipped)'"):
        rows(f"Month,Shipped,Feb,Mar\nJan,{cell}\nFeb,5,,1\nMar,7,,", layout="nevada")


def ods_with(cell):
    """Give a table of ranges as ods, with this XML in place of the upper end 77."""
    pd.DataFrame({"lower": [0, 5], "upper": [5, 77]}).to_excel(
        plain := io.BytesIO(), engine="odf", index=False
    )
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(out := io.BytesIO(), "w") as target:
        for name in source.namelist():
            old = rb'<table:table-cell [^>]*value="77".*?</table:table-cell>'
            target.writestr(name, re.sub(old, cell, source.read(name)))
    return out.getvalue()


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        (b'calcext:value-type="error" xmlns:calcext="x"><text:p>#REF!</text:p>', "#REF!"),
        (b'office:value-type="float" office:value="0"><text:p>Err:502</text:p>', "Err:502"),
        (b">", "no stored value"),
    ],
)
def test_an_error_cell_in_ods_is_an_error(attributes, message):
    cell = b'<table:table-cell table:formula="of:=A1" ' + attributes + b"</table:table-cell>"
    with pytest.raises(bc.DataError, match=f"cell B3.*{message}"):
        rows(ods_with(cell))


def test_an_error_cell_outside_the_data_does_not_stop_the_reading():
    book = openpyxl.Workbook()
    for row in (["time", "ratio"], [1, "#DIV/0!"], [3, 0.5]):
        book.active.append(row)
    book.create_sheet("Charts").append(["#REF!"])
    book.save(out := io.BytesIO())
    with pytest.warns(bc.InferenceWarning, match="cell B2.*#DIV/0!.*not used"):
        assert rows(out.getvalue()) == [[1, 1, 1], [3, 3, 1]]
    assert rows(out.getvalue(), ignore="ratio") == [[1, 1, 1], [3, 3, 1]]


def test_rows_that_start_with_a_remark_are_not_taken_for_titles():
    content = "Remark,x,c\nsee photo,1,0\n,3,1\n"
    assert rows(content) == [[1, 1, 1], [3, INF, 1]]


class PanicException(BaseException):
    """What the library that reads workbooks raises when its Rust code panics."""


@pytest.mark.parametrize("error", [PanicException, OverflowError, KeyboardInterrupt])
def test_a_panic_in_the_workbook_library_is_a_damaged_file(error, tmp_path, monkeypatch):
    def fail(*_):
        raise error("out of bounds")

    pd.DataFrame({"time": [1, 2]}).to_excel(tmp_path / "a.xlsx", index=False)
    monkeypatch.setattr("bayescens.reading.sources.workbook._grid", fail)
    with pytest.raises(error if error is KeyboardInterrupt else bc.DataError):
        bc.read(tmp_path / "a.xlsx")


def test_the_index_of_a_frame_is_a_column():
    frame = pd.DataFrame({"hours": [1, 3], "status": ["F", "S"]})
    assert bc.read(frame.set_index("status"), time=1) == bc.read(frame)
    table = pd.DataFrame({"Shipped": [9, 5], "Feb": [1, 0], "Apr": [2, 1]}, index=["Jan", "Mar"])
    assert bc.read(table, layout="nevada").lower.tolist() == [0, 2, 3, 0, 1]


@pytest.mark.parametrize(
    "header",
    ["time (1000 h)", "hours (thousands)", "hours x1000", "Time [10^3 h]", "t (10\u00b3 hours)"],
)
def test_a_multiple_in_a_header_is_part_of_the_unit(header):
    data = bc.read(io.StringIO(f"{header},status\n1.5,F"), time=1)
    assert (data.lower.item(), data.unit_of_time) == (1.5, "1000 hours")
    assert rows(f"{header},status\n1.5,F", time=1, unit="hours") == [[1500, 1500, 1]]
    assert bc.concat([bc.read(io.StringIO("hours\n9")), data]).lower.tolist() == [9, 1500]
