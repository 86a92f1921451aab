"""Each refusal or warning that suggests an option, and the rows that following it gives."""

import io
import re

import openpyxl
import pytest

import bayescens as bc
from tests.reading.tables import INF, read, tally

PAIR = [(1, 1, 1), (3, INF, 1)]
TABLE = [(100, 100, 2), (200, 200, 1), (200, INF, 3)]
LISTS = [(12, 12, 1), (25, 25, 1), (20, INF, 1), (28, INF, 1)]
READOUT = [(0, 100, 3), (100, INF, 7), (100, 200, 6), (200, INF, 64)]
ONCE = [(0, 100, 3), (100, INF, 77), (0, 200, 6), (200, INF, 64)]
DAYS = [(31, 31, 1), (59, 59, 1)]
THREE = [(0, 1, 1), (2, 2, 1), (3, INF, 1)]
CODES = {"-1": "left", 0: "failed", 1.0: "survived"}

# The table, options already given, the message, the remedy, and the rows.
REFUSALS = [
    ('time\n"1,250"\n900+', {}, "ambiguous", {"decimal": "."}, [(1250, 1250, 1), (900, INF, 1)]),
    (
        "time;status\n1.250;1\n900;0",
        {},
        "ambiguous",
        {"decimal": ","},
        [(1250, 1250, 1), (900, INF, 1)],
    ),
    ("time,status\n1,2\n3,1", {}, "known status codes", {"failure_code": 2}, PAIR),
    ("time,cens\n1,1\n3,0", {}, "both ways", {"failure_code": "1"}, PAIR),
    ("time,status (1=ok)\n1,0\n3,1", {}, "both ways", {"failure_code": 0}, PAIR),
    ("# 1 = suspended\ntime,status\n1,0\n3,1", {}, "legend", {"failure_code": 0}, PAIR),
    ("time,status\n1,F\n3,Left", {}, "known status codes", {"failure_code": "F"}, PAIR),
    ("time,status\n1,-1\n2,0\n3,1", {}, "each code's meaning", {"codes": CODES}, THREE),
    (
        "time,status\n1,-1\n2,0\n3,1",
        {"failure_code": 0},
        "not all survivors",
        {"codes": CODES, "failure_code": None},
        THREE,
    ),
    (
        "time,status\n1,-1\n2,0\n3,1",
        {"codes": {0: "failed", 1: "survived"}},
        "row 2.*Add this code",
        {"codes": CODES},
        THREE,
    ),
    (
        "time,status\n1,x\n3,",
        {},
        "needs a status",
        {"codes": {"x": "failed", "": "survived"}},
        PAIR,
    ),
    (
        "time,kaputt\n1,1\n3,0",
        {"failure_code": 1},
        "no known status column",
        {"status": "kaputt"},
        PAIR,
    ),
    ("time,broke\n1,1\n3,0", {}, "looks like a status", {"status": "broke"}, PAIR),
    ("time,side\n1,1\n3,0", {}, "looks like a status", {"ignore": "side"}, [(1, 1, 1), (3, 3, 1)]),
    (
        "hours,cycles,status\n1,8,1\n3,9,0",
        {},
        "'hours' and column 'cycles'",
        {"time": "Hours"},
        PAIR,
    ),
    (
        "time,status,qty,freq\n1,F,1,5\n3,S,1,5",
        {},
        "could each be the count",
        {"count": "qty", "ignore": "freq"},
        PAIR,
    ),
    (
        "time,failed,censored\n1,1,1\n3,0,0",
        {},
        "could each be the status",
        {"status": "failed", "ignore": "censored"},
        PAIR,
    ),
    (
        "time,failed,censored\n1,1,1\n3,0,1",
        {},
        "If they count units",
        {"failures": 2, "survivors": 3},
        [*PAIR, (1, INF, 1)],
    ),
    ("time,status,removed\n1,1,0\n3,0,2", {}, "different layouts", {"ignore": "removed"}, PAIR),
    (
        "time,status,removed\n1,1,0\n3,0,1",
        {},
        "both count units",
        {"failures": 2, "survivors": 3},
        PAIR,
    ),
    (
        "start,time,status\n0.5,1,1\n0,3,0",
        {},
        "age at entry",
        {"entry": "start", "time": "time"},
        [(1, 1, 1, 0.5, INF), (3, INF, 1)],
    ),
    (
        "start,time\n1,2\n2,3",
        {},
        "for a range",
        {"lower": "start", "upper": "time"},
        [(1, 2, 1), (2, 3, 1)],
    ),
    ("1,F\n3,S", {}, "no header", {"time": 1, "status": 2}, PAIR),
    ("Pump data\n1,F\n3,S", {}, "no header", {"time": 1, "status": 2}, PAIR),
    (
        "a,b\n1,0\n3,2",
        {},
        "known to be the time",
        {"time": "a", "removed": "b"},
        [*PAIR[:1], (3, 3, 1), (3, INF, 2)],
    ),
    (
        "a,b\n1,2\n3,",
        {},
        "known to be the time",
        {"lower": "a", "upper": "b"},
        [(1, 2, 1), (3, INF, 1)],
    ),
    ("a,b\n12,20\n25,28", {}, "known to be the time", {"layout": "two-lists"}, LISTS),
    (
        "a,b,c\n12,20,4\n25,28,9",
        {"layout": "two-lists"},
        "two lists",
        {"failures": "a", "survivors": "b", "ignore": "c"},
        LISTS,
    ),
    ("failures,suspensions\n12,20\n25,28", {}, "or count them", {"layout": "two-lists"}, LISTS),
    ("q,failures,suspensions\n100,2,0\n200,1,3", {}, "or count them", {"time": "q"}, TABLE),
    (
        "failure time,suspensions\n1,0\n3,2",
        {},
        "or count them",
        {"removed": "suspensions"},
        [*PAIR[:1], (3, 3, 1), (3, INF, 2)],
    ),
    ("n,Hours\n1,5\n2,6\n3,7", {}, "row number", {"count": "n"}, [(5, 5, 1), (6, 6, 2), (7, 7, 3)]),
    (
        "n,Hours\n1,5\n2,6\n3,7",
        {},
        "row number",
        {"ignore": "n"},
        [(5, 5, 1), (6, 6, 1), (7, 7, 1)],
    ),
    ("time,failures\n100,2\n200,1", {}, "looks like a count", {"failures": "failures"}, TABLE[:2]),
    (
        "time,failures,w\n100,2,0\n200,1,3",
        {},
        "looks like a count",
        {"failures": 2, "survivors": 3},
        TABLE,
    ),
    ("time,status,n failed\n1,F,1\n3,S,0", {}, "missing", {"ignore": "n failed"}, PAIR),
    ("lower (h),upper (days)\n12,2", {}, "different units", {"unit": "days"}, [(0.5, 2, 1)]),
    (
        "cycles\n12\n14",
        {"unit": "days"},
        "cannot be converted",
        {"unit": None},
        [(12, 12, 1), (14, 14, 1)],
    ),
    (
        "lower,upper,censored\n1,1,0\n2,5,1\n3,,1",
        {},
        "two ends",
        {"ignore": "censored"},
        [*PAIR, (2, 5, 1)],
    ),
    (
        "time,until,status\n1,2,Interval\n3,,Right",
        {},
        "needs two times",
        {"lower": 1, "upper": 2},
        [(1, 2, 1), (3, INF, 1)],
    ),
    (
        "time,units,fail\n100,80,3\n200,70,6",
        {},
        "failures found among",
        {"layout": "readout"},
        READOUT,
    ),
    (
        "time,units,fail\n100,80,3\n200,70,6",
        {},
        "failures found among",
        {"layout": "inspected-once"},
        ONCE,
    ),
    (
        "time,a,b,c\n100,80,3,5\n200,70,6,7",
        {"layout": "readout"},
        "at risk",
        {"count": "a", "failures": "b", "ignore": "c"},
        READOUT,
    ),
    (
        "time,units,fail\n200,80,6\n100,70,3",
        {"layout": "readout"},
        "row 2.*fewer units",
        {"layout": "inspected-once"},
        [(0, 100, 3), (100, INF, 67), (0, 200, 6), (200, INF, 74)],
    ),
    ("time,failed,working\n100,3,77\n200,6,64", {}, "three things", {"layout": "readout"}, READOUT),
    (
        "time,failed,working\n100,3,77\n200,6,64",
        {},
        "three things",
        {"layout": "inspected-once"},
        ONCE,
    ),
    (
        "time,failed,working\n100,3,7\n200,6,1",
        {},
        "three things",
        {"layout": "life-table"},
        [(100, 100, 3), (100, INF, 7), (200, 200, 6), (200, INF, 1)],
    ),
    (
        "time,n.risk,n.event\n100,6,2\n200,4,1",
        {},
        "Kaplan-Meier",
        {"layout": "life-table", "count": 2, "failures": 3},
        TABLE,
    ),
    (
        "inspection time,status\n1,F\n3,S",
        {},
        "when a failure was found",
        {"layout": "inspected-once"},
        [(0, 1, 1), (3, INF, 1)],
    ),
    (
        "age,n,failed\n1,4,1\n3,2,0",
        {"layout": "inspected-once"},
        "only 0 and 1",
        {"failures": "failed"},
        [(0, 1, 1), (1, INF, 3), (3, INF, 2)],
    ),
    (
        "age,n,failed\n1,4,1\n3,2,0",
        {"layout": "inspected-once"},
        "only 0 and 1",
        {"status": "failed"},
        [(0, 1, 4), (3, INF, 2)],
    ),
    (
        "a,b\n2022-01-01,2022-02-01\n2022-01-01,2022-03-01",
        {},
        "dates in and out",
        {"start_date": "a", "end_date": "b"},
        DAYS,
    ),
    (
        "a,b\n2022-01-01,2022-02-01\n2022-01-01,2022-03-01",
        {"time": "b"},
        "a date, not an age",
        {"time": None, "start_date": "a", "end_date": "b"},
        DAYS,
    ),
    (
        "start,end\n2022-01-01,2022-02-01\n2022-01-01,",
        {},
        "still running",
        {"as_of": "2022-03-01"},
        [DAYS[0], (59, INF, 1)],
    ),
    (
        "start,end\n01/01/2022,01/02/2022\n01/01/2022,01/03/2022",
        {},
        "ambiguous",
        {"dayfirst": True},
        DAYS,
    ),
    (
        "start,end\n01/01/2022,02/01/2022\n01/01/2022,03/01/2022",
        {},
        "ambiguous",
        {"dayfirst": False},
        DAYS,
    ),
    (
        "start,end\n2022-01-01,2022-02-01\n2022-01-01,",
        {"as_of": "01/03/2022"},
        "as_of is",
        {"dayfirst": True},
        [DAYS[0], (59, INF, 1)],
    ),
    (
        "built,installed,shipped,failed\n2021-01-01,2022-01-01,2021-06-01,2022-02-01",
        {},
        "could each be the start date",
        {"start_date": "installed", "ignore": "shipped"},
        DAYS[:1],
    ),
    (
        "Lot,Sold,Feb,Mar\nJan,9,1,2\nFeb,5,,0",
        {},
        "warranty table",
        {"layout": "nevada"},
        [(0, 1, 1), (1, 2, 2), (2, INF, 6), (1, INF, 5)],
    ),
    ("Unit,Hours\nA,1\nTotal,3", {}, "summary", {"ignore": "Unit"}, [(1, 1, 1), (3, 3, 1)]),
    (
        "time,units,fail,removed\n100,80,3,7\n200,70,6,0",
        {},
        "exact times",
        {"layout": "readout"},
        READOUT,
    ),
    ("hours,c\n1,1\n3,0", {"status": "c"}, "nothing says which code", {"failure_code": 1}, PAIR),
    ("x,c\n1,0\n3,1", {"status": "c"}, "SurPyval", {"failure_code": 0}, PAIR),
    (
        "time,status\n1,0\n2,1\n3,2",
        {"failure_code": 1},
        "not all survivors",
        {"failure_code": None, "codes": {0: "left", 1: "failed", 2: "survived"}},
        THREE,
    ),
    (
        "time,status,Menge\n1,F,2\n3,S,7",
        {},
        "'Menge'.*counts",
        {"count": "Menge"},
        [(1, 1, 2), (3, INF, 7)],
    ),
    (
        "time,status,No.\n1,F,2\n3,S,7",
        {},
        "'No.'.*counts",
        {"count": "No."},
        [(1, 1, 2), (3, INF, 7)],
    ),
    (
        "time,Ausfall\n1,ja\n3,nein",
        {},
        "'Ausfall'.*status",
        {"status": 2, "codes": {"ja": "failed", "nein": "survived"}},
        PAIR,
    ),
    (
        "time,status,seit\n1,F,0.5\n3,S,0",
        {},
        "'seit'.*truncation",
        {"entry": "seit"},
        [(1, 1, 1, 0.5, INF), PAIR[1]],
    ),
    (
        "time,truntime\n1,9\n3,9",
        {},
        "'truntime'.*truncation",
        {"right_truncation": 2},
        [(1, 1, 1, 0, 9), (3, 3, 1, 0, 9)],
    ),
    (
        "time,status,removed\n1,1,0\n3,0,2",
        {"status": "status"},
        "'removed'.*counts",
        {"ignore": "removed"},
        PAIR,
    ),
    (
        "time,a,b\n100,80,3\n200,70,6",
        {},
        "'a'.*at risk",
        {"layout": "readout", "count": "a", "failures": "b"},
        READOUT,
    ),
    (
        "start,stop,event\n0,1,1\n2,3,0",
        {},
        "could mean two things",
        {"layout": "start-stop"},
        [PAIR[0], (3, INF, 1, 2, INF)],
    ),
    (
        "start,stop,event\n0,1,1\n2,3,0",
        {},
        "could mean two things",
        {"layout": "ranges"},
        [(0, 1, 1), PAIR[1]],
    ),
    (
        "time,units,fail\n1,20,1\n3,19,0",
        {},
        "could mean two things",
        {"layout": "readout"},
        [(0, 1, 1), (3, INF, 19)],
    ),
    (
        "time,units,fail\n1,20,1\n3,19,0",
        {},
        "could mean two things",
        {"layout": "times"},
        [(1, 1, 20), (3, INF, 19)],
    ),
    (
        "time,units,fail\n1,5,0\n3,5,1",
        {},
        "could mean two things",
        {"layout": "readout"},
        [(1, 3, 1), (3, INF, 4)],
    ),
    (
        "time,failures,suspensions\n1,2,8\n2,3,5\n3,1,4",
        {},
        "falls by just the failures",
        {"layout": "readout", "count": "suspensions"},
        [(0, 1, 2), (1, 2, 3), (2, 3, 1), (3, INF, 4)],
    ),
    (
        "installed,removal date\n2022-01-01,2022-02-01",
        {},
        "whether the units failed",
        {"end_date": 2},
        DAYS[:1],
    ),
    (
        "hours,status,pieces\n1,F,1\n3,S,9",
        {},
        "'pieces'.*counts",
        {"count": "pieces"},
        [PAIR[0], (3, INF, 9)],
    ),
    (
        "hours,status,lot size\n1,F,1\n3,S,9",
        {},
        "'lot size'.*counts",
        {"count": 3},
        [PAIR[0], (3, INF, 9)],
    ),
    (
        "hours,code\n1,1\n3,0",
        {},
        "looks like a status",
        {"status": "code", "failure_code": 1},
        PAIR,
    ),
    ("hours,current state\n1,failed\n3,running", {}, "looks like a status", {"status": 2}, PAIR),
    (
        "hours,cause\n1,wear\n3,",
        {},
        "'cause'.*a status",
        {"mode": "cause", "codes": {"": "survived"}},
        PAIR,
    ),
    (
        "serial,hours,status\nA,2,S\nB,1,F\nA,3,S\nB,0.5,S",
        {},
        "several rows",
        {"id": "serial"},
        PAIR,
    ),
    (
        "Pumpe,hours,status\n" + "".join(f"P{k},1,S\nP{k},{k},F\n" for k in (2, 3, 4)),
        {},
        "several rows",
        {"id": "Pumpe"},
        [(2, 2, 1), (3, 3, 1), (4, 4, 1)],
    ),
    ("from,to,status\n1,1,F\n3,9999,S", {}, "no end", {"missing": [9999]}, PAIR),
    (
        "hours,censored\n1,\n3,x",
        {},
        '"x": "survived"',
        {"codes": {"x": "survived", "": "failed"}},
        PAIR,
    ),
    (
        "hours,flag\n1,\n3,*",
        {},
        "like a status",
        {"status": 2, "codes": {"*": "survived", "": "failed"}},
        PAIR,
    ),
    (
        "hours,note\n1,\n3,DNF",
        {},
        "a status",
        {"status": 2, "codes": {"DNF": "survived", "": "failed"}},
        PAIR,
    ),
    ("pump,hours,status\nP1,1,F\nP2,2,S\nP2,3,S", {}, "several rows", {"id": "pump"}, PAIR),
    (
        "installed,failed\n2022-01-01,2022-02-01\n2022-01-01,9999-12-31",
        {"as_of": "2022-03-01"},
        "no end",
        {"missing": ["9999-12-31"]},
        [DAYS[0], (59, INF, 1)],
    ),
    ("hours,status,part count\n1,F,1\n3,S,9", {}, "counts", {"count": 3}, [PAIR[0], (3, INF, 9)]),
    ("hours,status,devices\n1,F,5\n3,S,5", {}, "counts", {"count": 3}, [(1, 1, 5), (3, INF, 5)]),
    (
        "hours,comment\n1,NG\n3,OK",
        {},
        "a status",
        {"status": 2, "codes": {"NG": "failed", "OK": "survived"}},
        PAIR,
    ),
    (
        "hours,group\n1,broke\n3,runout",
        {},
        "a status",
        {"status": 2, "codes": {"broke": "failed", "runout": "survived"}},
        PAIR,
    ),
    (
        "installed,end date,reason\n2022-01-01,2022-02-01,wear\n2022-01-01,2022-03-01,scrapped",
        {"mode": "reason"},
        "whether that unit failed",
        {"codes": {"scrapped": "removed"}},
        [DAYS[0], (59, INF, 1)],
    ),
    (
        "sold,failure date,claim date\n2022-01-01,2022-02-01,2022-02-03\n2022-01-01,,2022-02-09",
        {"as_of": "2022-03-01"},
        "'claim date' was not used",
        {"ignore": 3},
        [DAYS[0], (59, INF, 1)],
    ),
    ("from,to\n1,1\n3,99999", {}, "no end", {"missing": [99999]}, PAIR),
    ("from,to,status\n1,1,F\n3,500,S", {}, "no end", {"missing": [500]}, PAIR),
    ("hours,x\n1,A\n3+,unknown", {"covariates": "x"}, "'unknown'.*missing", {"missing": []}, PAIR),
    ("hours,x\n1,A\n3+,All", {"covariates": "x"}, "sum up others", {"missing": []}, PAIR),
    (
        "hours,cause\n1,seal\n3,No fault found",
        {"mode": "cause"},
        "whether that unit failed",
        {"codes": {"no fault found": "survived"}},
        PAIR,
    ),
    ("time\n1", {"time_limit": 3}, "how many units", {"units": 2}, PAIR),
    ("time\n1", {"time_limit": 3}, "how many units", {"removals": "0, 0"}, PAIR),
    (
        "installed,failed,Abgang\n2022-01-01,2022-02-01,\n2022-01-01,,2022-03-01",
        {"as_of": "2023-01-01"},
        "working units left",
        {"removed": "Abgang"},
        [DAYS[0], (59, INF, 1)],
    ),
    (
        "Month,Shipped,Feb,Mar,Apr\nJan,9,1,,\nFeb,5,,2,\nMar,4,,,1",
        {"layout": "nevada"},
        "past age 1",
        {"warranty": 1},
        [(0, 1, 4), (1, INF, 14)],
    ),
    (
        "Month,Shipped,Feb,Mar,Apr\nJan,9,1,,\nFeb,5,,2,\nMar,4,,,1",
        {"layout": "nevada"},
        "past age 1.*longer warranty",
        {"warranty": 12},
        [(0, 1, 4), (3, INF, 8), (2, INF, 3), (1, INF, 3)],
    ),
    (
        "Month,Shipped,Feb,Mar,Apr\nJan,9,,1,\nFeb,5,,2,",
        {"layout": "nevada"},
        "'Apr' is empty",
        {"ignore": "Apr"},
        [(1, 2, 1), (0, 1, 2), (2, INF, 8), (1, INF, 3)],
    ),
    (
        "Month,Shipped,02/03/2024,02/04/2024\n02/02/2024,9,1,2\n02/03/2024,5,,1",
        {"layout": "nevada"},
        "day or the month",
        {"dayfirst": True},
        [(0, 1, 2), (1, 2, 2), (2, INF, 6), (1, INF, 4)],
    ),
    (
        "Ship 2018,Ship 2019\n9,5\n1,1\n2,",
        {},
        "each shipment",
        {"layout": "nevada"},
        [(0, 1, 2), (1, 2, 2), (2, INF, 6), (1, INF, 4)],
    ),
]

# Such a column leaves the rows right.
WARNINGS = [
    (
        "time,status,cause\n1,F,wear\n3,F,surge",
        {},
        "'cause'.*modes",
        {"status": "cause", "codes": {"wear": "failed", "surge": "survived"}, "ignore": "status"},
        PAIR,
    ),
    ("time,status,temp\n1,F,80\n3,S,2", {}, "'temp'.*a stress", {"covariates": "temp"}, PAIR),
    ("time,status,gap (mm)\n1,F,1\n3,S,2", {}, "'gap.*a stress", {"covariates": 3}, PAIR),
    ("time,status,k7\n1,F,A\n3,S,B", {}, "'k7'.*a group", {"covariates": "k7"}, PAIR),
    ("time,status,coated\n1,F,0\n3,S,1", {}, "'coated'.*a group", {"covariates": 3}, PAIR),
    ("time,status,Frequency (Hz)\n1,F,10\n3,S,20", {}, "a stress", {"covariates": 3}, PAIR),
    ("time,status,n (1/min)\n1,F,10\n3,S,20", {}, "a stress", {"covariates": 3}, PAIR),
    ("time,lot\n1,1\n3+,2", {}, "'lot'.*a group", {"covariates": "lot"}, PAIR),
]


def names_an_option(message, given, remedy):
    changed = [name for name in remedy if remedy[name] != given.get(name)]
    spelled = [f'layout="{remedy[n]}"' if n == "layout" else f"{n}=" for n in changed]
    return any(option in message for option in spelled)


@pytest.mark.parametrize(("table", "given", "cause", "remedy", "rows"), REFUSALS)
def test_following_a_refusal_gives_the_right_rows(table, given, cause, remedy, rows):
    with pytest.raises(bc.DataError, match=cause) as refusal:
        read(table, **given)
    assert names_an_option(str(refusal.value), given, remedy)
    assert read(table, **given | remedy) == (tally(rows), [])


@pytest.mark.parametrize(("table", "given", "cause", "remedy", "rows"), WARNINGS)
def test_following_a_warning_gives_the_right_rows_and_ends_it(table, given, cause, remedy, rows):
    with pytest.warns(bc.InferenceWarning) as caught:
        bc.read(io.StringIO(table), **given)
    (message,) = [str(w.message) for w in caught if re.search(cause, str(w.message))]
    assert names_an_option(message, given, remedy)
    assert read(table, **given | remedy) == (tally(rows), [])


def test_one_refusal_names_all_the_columns_that_need_a_choice():
    table = "time,status,a,b\n1,F,2,5\n3,S,7,4"
    with pytest.raises(bc.DataError, match=r'ignore=\["a", "b"\]'):
        read(table)
    assert read(table, ignore=["a", "b"]) == (tally(PAIR), [])


def test_text_with_no_mark_of_its_encoding_is_read_once_that_is_named():
    content = ("注" * 700 + "\ntime\n1\n3+").encode("utf-16-le")
    with pytest.raises(bc.DataError, match="encoding="):
        read(content)
    assert read(content, encoding="utf-16-le") == (tally(PAIR), [])


def test_data_on_a_hidden_sheet_alone_are_read_once_it_is_named():
    book = openpyxl.Workbook()
    sheet = book.create_sheet("old")
    sheet.sheet_state = "veryHidden"
    for row in (["time"], [1], ["3+"]):
        sheet.append(row)
    book.save(out := io.BytesIO())
    with pytest.raises(bc.DataError, match=r"sheet=.*'old'"):
        read(out.getvalue())
    assert read(out.getvalue(), sheet="old") == (tally(PAIR), [])
