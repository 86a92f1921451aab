"""Who is still running, and that forecasts, updates and saved fits count each such unit once."""

import io

import numpy as np
import pytest

import bayescens as bc
from bayescens.schemes.continuation import continued
from tests.reading.fleets import failing

pytestmark = pytest.mark.filterwarnings("ignore:The (forecast reaches|chains|prior decides)")
INF = np.inf
W = bc.Weibull()
TABLE = "Month,Shipped,Feb,Mar,Apr\nJan,1000,3,7,12\nFeb,1200,,4,9\nMar,1100,,,2\nApr,900,,,"
A_MONTH_LATER = """Month,Shipped,Feb,Mar,Apr,May
Jan,1000,3,7,13,9
Feb,1200,,4,9,8
Mar,1100,,,2,5
Apr,900,,,,1"""
DATED = "installed,end date,status" + "\n2023-01-01,2024-{}" * 3
ROLLING = "Month,Shipped,Mar,Apr,May\nFeb,1200,4,9,8\nMar,1100,,2,5\nApr,900,,,1"
OTHERS = "Month,Shipped,Mar,Apr,May\nFeb,1200,3,9,8\nMar,1000,,2,5\nApr,800,,,4"


def read(text, **options):
    return bc.read(io.StringIO(text), **options)


def known(data, model=W, **values):
    values = values or {"shape": 2.0, "scale": 10.0}
    return bc.from_draws(model, {name: np.full(800, x) for name, x in values.items()}, data)


def running(data):
    """Every unit that runs fails in the end."""
    return round(known(data, shape=2.0, scale=1e5).forecast(1e9)["estimate"].item())


@pytest.mark.parametrize(
    ("data", "units"),
    [
        (bc.LifeData([1, 2, 3], [1, INF, INF], [1, 4, 8]), 12),
        (bc.LifeData([1, 2, 3], [1, INF, INF], [1, 4, 8], in_service=[True, True, False]), 4),
        (
            bc.LifeData.from_events(
                [1, 0, 0, 2], [1, 0, 0, 1], [1, 4, 8, 0], in_service=[1, 1, 0, 1]
            ),
            4,
        ),
        (bc.TypeII(10, 2).observe([1, 2]), 8),
        (bc.TypeI(10, 5).observe([1, 2]), 8),
        (bc.Progressive([4, 0, 2]).observe([1, 2, 3]), 2),
        (bc.Progressive([4, 0, 2]).observe([1, 2, 3], mode=["a", "b", "a"]).assign(x=1), 2),
        (bc.ProgressiveHybrid([4, 0, 2], 2.5).observe([1, 2]), 3),
        (bc.FirstFailure(3, 4).observe([1, 2, 3]), 3),
        (bc.ProgressiveInterval(20, [1, 2], [5]).observe([2, 3]), 10),
        (bc.concat([bc.Progressive([4, 2]).observe([1, 2]), bc.TypeI(9, 7).observe([])]), 11),
        (bc.concat([bc.Progressive([4, 2]).observe([1, 2]), bc.LifeData([1, 9], [INF, INF])]), 4),
    ],
)
def test_rows_and_schemes_say_who_runs(data, units):
    assert running(data) == units


@pytest.mark.parametrize(
    ("text", "options", "units"),
    [
        ("hours,status,n\n1,F,1\n2,S,4\n3,suspended,8\n0,S,16", {}, 28),
        ("hours,status,n\n1,failed,1\n2,running,4\n3,Removed,8\n4,retired,16", {}, 4),
        (
            "hours,status,n\n1,a,1\n2,b,4\n3,c,8",
            {"codes": {"a": "failed", "b": "survived", "c": "removed"}},
            4,
        ),
        ("hours,cause,n\n1,wear,1\n2,Running,4\n3,Retired,8", {"mode": "cause"}, 4),
        ("from,to,status,n\n0,1,F,1\n2,,in service,4\n3,,withdrawn,8", {}, 4),
        ("hours,status,n,in service\n1,F,1,\n2,S,4,yes\n3,S,8,no", {}, 4),
        ("hours,status,n,retired\n1,F,1,\n2,S,4,\n3,S,8,1", {}, 4),
        ("hours,status,n,aktiv\n1,F,1,0\n2,S,4,1\n3,S,8,0", {"in_service": "aktiv"}, 4),
        ("hours,removed\n1,8\n2,4", {}, 4),
        ("hours,failures,removed\n1,2,8\n2,3,4", {}, 4),
        ("hours,failures,suspensions\n1,2,8\n2,3,4", {}, 12),
        ("hours,failures,running,retired\n1,2,8,16\n2,3,4,32", {"layout": "life-table"}, 12),
        ("time,units,fail\n1,20,2\n2,10,3", {"layout": "readout"}, 7),
        ("tstart,tstop,event\n0,5,0\n5,9,0\n0,3,0\n3,4,1", {}, 1),
        ("serial,hours,status\nA,0,S\nA,5,S\nB,0,S\nC,2,S\nC,3,F", {"id": "serial"}, 2),
        (TABLE, {"layout": "nevada"}, 4200 - 37),
        ("Month,Shipped,Feb,Mar\nJan,9,1,-\nFeb,9,,-", {"layout": "nevada"}, 17),
        (DATED.format("06-01,F", "12-30,S", "12-30,S"), {"as_of": "2024-12-31"}, 2),
        (DATED.format("12-31,F", "12-30,S", "12-30,S"), {}, 2),
        (DATED.format("06-01,F", "12-30 23:00,S", "12-31 08:00,S"), {"as_of": "2024-12-31"}, 2),
        (DATED.format("06-01,F", "07-01,S", "12-31,S"), {"as_of": "2024-12-31"}, 1),
        (DATED.format("06-01,F", "07-01,S", "07-01,S"), {"as_of": "2024-12-31"}, 0),
        (DATED.format("06-01,F", "07-01,S", "08-01,S"), {}, 2),
    ],
)
def test_a_file_says_who_runs(text, options, units):
    assert running(read(text, **options)) == units


def test_empty_rows_leave_the_others_with_their_labels():
    labels = {"covariates": {"x": [1, 2, 3, 4]}, "mode": ["a", "b", None, "c"]}
    data = bc.LifeData([1, 2, 0, 4], [1, 2, INF, 4], [1, 0, 5, 2], **labels)
    assert data.to_frame().values.tolist() == [[1, 1, 1, "a", 1], [4, 4, 2, "c", 4]]
    with pytest.raises(bc.DataError, match=r"in_service\[1\].*Recode"):
        bc.LifeData([1, 2], [1, INF], in_service=[0, 2])


def test_units_past_a_warranty_go_on_ageing():
    table = "Month,Shipped,Feb,Mar,Apr\nJan,900,5,,\nFeb,800,,4,\nMar,700,,,6"
    found = known(read(table, warranty=1)).forecast(1, warranty=2.5)["estimate"].item()
    assert found == pytest.approx(796 * failing(2, 10, 1, 2, 2.5) + 694 * failing(2, 10, 1, 1, 2))


def test_a_date_that_failures_come_after_ends_no_record():
    text = "sold,failed,last service\n2023-01-01,2023-03-01,2023-02-01\n2023-01-01,,2023-02-01"
    assert read(text, as_of="2023-04-01").lower.tolist() == [59, 90]


def test_a_list_of_claims_needs_its_warranty_and_a_weak_fraction_does_not():
    rng = np.random.default_rng(0)
    today, age = np.datetime64("2024-12-31"), rng.integers(1, 1400, 3000)

    def listed(life):
        ends = np.where(life <= age, (today - age + life).astype(str), "")
        return "sold,returned\n" + "\n".join(
            map(",".join, zip((today - age).astype(str), ends, strict=True))
        )

    life = np.ceil(3000 * rng.weibull(1.3, 3000)).astype(int)
    claims = listed(np.where(life <= 365, life, 9999))
    with pytest.raises(bc.DataError, match=r"only within a warranty.*warranty="):
        read(claims, as_of=str(today))
    data = read(claims, as_of=str(today), warranty=365)
    assert sorted(data.lower) == sorted(np.minimum(np.minimum(life, age), 365))
    weak = np.where(rng.random(3000) < 0.05, np.ceil(150 * rng.weibull(2, 3000)), 9999).astype(int)
    assert read(listed(weak), as_of=str(today)).n_failures == np.sum(weak <= age)


@pytest.mark.parametrize("result", [bc.estimate, lambda *x: bc.fit(*x, random_seed=1)])
def test_periods_add_up_to_their_total_even_if_each_has_less_than_one(result):
    found = result(bc.TypeI(2000, 100).observe([20, 45, 70, 90]), W)
    periods = found.forecast(12, per_period=True, cost=1000)
    total = found.forecast(12, cost=1000).iloc[0]
    assert 0.3 < total["estimate"] < 1
    assert periods[["estimate", "cost"]].sum().tolist() == pytest.approx(
        total[["estimate", "cost"]]
    )


def test_a_view_forecasts_its_own_units_and_the_newest_lot_is_a_new_one():
    lot = np.repeat(np.arange(9), 8)
    life = 100 * np.random.default_rng(1).weibull(3, 72) * np.exp(0.2 * np.sin(3 * lot))
    labels = {"lot": lot, "supplier": np.where(lot < 4, "A", "B")}
    age = np.where(lot == 8, 0, 90)
    data = bc.LifeData.from_events(np.minimum(life, age), life < age, covariates=labels)
    fit = bc.fit(data, bc.Regression(W, scale="supplier + (1 | lot)"), random_seed=1)
    views = [fit.given(supplier=name) for name in "AB"]
    ever = [view.forecast(1e6)["estimate"].item() for view in views]
    assert ever == pytest.approx([np.sum((life > age)[own]) for own in (lot < 4, lot >= 4)])
    shipped = views[1].forecast(40, shipments={0: 100}) - views[1].forecast(40)
    new = views[1].new_group("lot")
    assert shipped["estimate"].item() == pytest.approx(
        new.forecast(40, shipments={0: 100})["estimate"].item()
    )


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_a_backtest_does_not_depend_on_the_unit_of_time(unit):
    data = bc.ProgressiveTypeI(2000, [4, 12], [500]).simulate(W.at(shape=1.5, scale=40), 1)
    scaled = bc.LifeData(
        data.lower * unit, data.upper * unit, data.count, in_service=data.in_service
    )
    table = bc.backtest(scaled, W, 3, period=unit)
    assert table["actual"].tolist() == np.histogram(data.failure_times, [9, 10, 11, 12])[0].tolist()
    at_risk = 1500 - np.count_nonzero(data.failure_times < 9)
    # About 190 failures give the hazard to 15%.
    assert table["estimate"].sum() == pytest.approx(at_risk * failing(1.5, 40, 9, 9, 12), rel=0.4)
    with pytest.raises(bc.DataError, match="1,000 is the most"):
        bc.backtest(data, W, 10**9, period=1e-9)


def later(lower, upper, count, entry, **options):
    return bc.LifeData(lower, upper, count, left_truncation=entry, **options)


@pytest.mark.parametrize(
    ("first", "second", "units", "still_running"),
    [
        (bc.TypeI(30, 10).observe([3, 6]), later([11, 14], [11, INF], [1, 27], 10), 30, 27),
        (bc.TypeI(30, 10).observe([3, 6]), later([11, 14], [11, INF], [1, 29], 10), 32, 29),
        (bc.TypeI(30, 0.3).observe([0.1]), later([1], [INF], 20, 0.1 * 3), 30, 29),
        (bc.Progressive([5, 2]).observe([3, 6]), later([7], [INF], 4, 3), 13, 6),
        (bc.TypeI(9, 5).observe([]), later([5], [INF], 4, 5, in_service=False), 9, 5),
        (bc.TypeI(9, 5).observe([]), bc.TypeI(9, 5).observe([]), 18, 18),
        (bc.LifeData([3, 0], [3, INF], [1, 8]), bc.LifeData([1, 2], [1, INF], [1, 4]), 6, 7),
        (
            bc.LifeData([1, 3], [1, INF], [10**9, 10**10]),
            later([4], [INF], 10**10, 3),
            11 * 10**9,
            10**10,
        ),
        (
            bc.TypeI(30, 10).observe([3, 6]).assign(v=1),
            later([11, 14], [11, INF], [1, 27], 10).assign(v=bc.Steps([0, 10], [1, 2])),
            30,
            27,
        ),
        (read(TABLE, layout="nevada"), read(OTHERS, layout="nevada"), 6300, 6300 - 37 - 31),
        (read("hours\n24\n48+"), read("entry (days),days\n2,3+"), 2, 1),
    ],
)
def test_an_update_counts_each_unit_once(first, second, units, still_running):
    data = continued(first, second)
    assert (data.n_units, running(data)) == (units, still_running)


def test_an_update_pairs_many_units_with_their_own_entry_ages():
    rng = np.random.default_rng(0)
    entry, seen = rng.uniform(0, 5, 500), rng.integers(6, 30, 500)
    lots = {"lot": rng.integers(0, 3, 500)}
    first = bc.LifeData.from_events(seen, 0, left_truncation=entry, covariates=lots)
    data = continued(
        first, bc.LifeData.from_events(seen + 2, 0, left_truncation=seen, covariates=lots)
    )
    whole = bc.LifeData.from_events(seen + 2, 0, left_truncation=entry, covariates=lots)
    assert sorted(data.to_frame().values.tolist()) == sorted(whole.to_frame().values.tolist())


@pytest.mark.parametrize(
    ("first", "again"),
    [
        (read(TABLE, layout="nevada"), read(TABLE, layout="nevada")),
        (read(TABLE, layout="nevada"), read(A_MONTH_LATER, layout="nevada")),
        (
            read(TABLE, layout="nevada"),
            read(A_MONTH_LATER.replace("1100", "1090"), layout="nevada"),
        ),
        (read(TABLE, layout="nevada"), read(ROLLING, layout="nevada")),
        (bc.TypeI(30, 10).observe([3, 6, 9]), bc.TypeI(30, 20).observe([3, 6, 9, 15])),
        (bc.TypeI(30, 500).observe([317]), bc.TypeI(40, 900).observe([317, 730])),
        (read("from,to,n\n0,5,2\n5,,8"), read("from,to,n\n0,5,2\n5,9,3\n9,,5")),
    ],
)
def test_an_update_refuses_the_whole_record_again(first, again):
    with pytest.raises(bc.DataError, match=r"count twice.*bc\.fit\(data.*bc\.concat"):
        continued(first, again)


def test_concat_converts_times_steps_and_schemes_to_the_first_unit():
    hours = read("hours\n240", units=3, time_limit=480).assign(v=1)
    days = read("days\n5", units=4, time_limit=30).assign(v=bc.Steps([0, 2], [1, 3]))
    steps = bc.Steps([0, 48], [1, 3])
    legs = bc.Legs([(bc.TypeI(3, 480), {"v": 1}), (bc.TypeI(4, 720), {"v": steps})])
    data = bc.concat([hours, days])
    assert (data, data.unit_of_time) == (legs.observe([[240], [120]]), "hours")
    assert bc.concat([read("km\n5"), read("miles\n10")]).lower[1] == pytest.approx(16.09344)
    unstated = continued(read("hours\n40\n100+"), later([200], [INF], 1, 100))
    assert continued(unstated, read("days\n10")).lower.max() == 240
    with pytest.raises(bc.DataError, match=r"samples\[1\] is in cycles"):
        bc.concat([read("hours\n5"), read("cycles\n5")])
    with pytest.raises(bc.DataError, match=r"samples\[1\] states no unit"):
        bc.concat([read("hours\n5"), read("time\n5"), read("days\n5")])
    with pytest.raises(bc.DataError, match=r"'\?'.*another name"):
        bc.concat([hours.assign(plant="A"), hours.assign(plant="?")])
