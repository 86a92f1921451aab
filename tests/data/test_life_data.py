import io
import pickle

import numpy as np
import pandas as pd
import pytest

import bayescens as bc


def test_rows_keep_their_order_and_counts_stay_counts():
    data = bc.LifeData([9, 0, 5, 3], [np.inf, 2, 7, 3], [10**9, 1, 2, 2])
    assert data.to_frame().to_dict("list") == {
        "lower": [9, 0, 5, 3],
        "upper": [np.inf, 2, 7, 3],
        "count": [10**9, 1, 2, 2],
    }
    assert (data.n_units, data.n_failures) == (10**9 + 5, 5)
    assert data.failure_times.tolist() == [3, 3]
    assert data.scheme is None


def test_data_cannot_be_changed_through_any_route():
    times = np.array([1.0, 2.0])
    data = bc.LifeData(times, times)
    times[0] = 99
    frame = data.to_frame()
    frame.loc[0, "lower"] = 99
    for copy in (data, pickle.loads(pickle.dumps(data))):
        assert copy.lower[0] == 1
        with pytest.raises(ValueError, match="read-only"):
            copy.lower[0] = 5
        with pytest.raises(AttributeError, match="immutable"):
            copy.scheme = None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, -2], [1, 3]), r"lower\[1\].* is -2"),
        (([1, np.nan], [1, 3]), r"lower\[1\].* is nan"),
        (([1, np.inf], [1, np.inf]), r"lower\[1\].* is inf"),
        (([1, 0], [1, 0]), r"upper\[1\].* is 0"),
        (([1, 4], [1, 3]), r"upper\[1\].* is 3.*below"),
        (([0], [np.inf]), "no survivor above age 0"),
        (([1, 2], [1]), "upper has 1 entries"),
        (([1, 2], [1, 2], [1, 1.5]), r"count\[1\].* is 1.5"),
        (([1, 2], [1, 2], [3]), "count has 1 entries"),
        (([1, "x"], [1, 2]), r"lower\[1\].* is 'x'"),
        (([], []), "no rows"),
        ((pd.to_timedelta([1, 2], unit="h"), [1, 2]), "durations"),
    ],
)
def test_bad_rows_name_the_value_and_its_place(arguments, message):
    with pytest.raises(bc.DataError, match=message):
        bc.LifeData(*arguments)


def test_a_status_other_than_0_or_1_is_refused():
    with pytest.raises(bc.DataError, match=r"failed\[1\].* is 2"):
        bc.LifeData.from_events([1, 2], [1, 2])


def test_a_unit_cannot_fail_before_it_enters():
    with pytest.raises(bc.DataError, match=r"left_truncation\[0\].* is 5"):
        bc.LifeData.from_events([3], [True], left_truncation=[5])


@pytest.mark.parametrize(
    "mark", ["?", "??", "Unknown", " UNK ", "not_known", "Not Known", "masked", "N/A", "-", "nan"]
)
def test_a_mark_for_an_unknown_cause_means_the_same_by_every_way_in(mark):
    labels = ["seal", mark, "gear"]
    table = pd.DataFrame({"time": [1, 2, 3], "status": "failed", "cause": labels})
    ways = [
        bc.LifeData([1, 2, 3], [1, 2, 3], mode=labels),
        bc.LifeData.from_events([1, 2, 3], 1, mode=labels),
        bc.Complete(3).observe([1, 2, 3], labels),
        bc.Legs([(bc.Complete(3), {"x": 1})]).observe([[1, 2, 3]], [labels]),
        bc.read(table, mode="cause"),
        bc.read(io.StringIO(table.to_csv(index=False)), mode="cause"),
    ]
    assert [data.mode.tolist() for data in ways] == [["seal", None, "gear"]] * len(ways)


def test_a_model_cannot_take_such_a_mark_for_a_mode():
    data = bc.Complete(3).observe([1, 2, 3], ["seal", "unknown", "seal"])
    with pytest.raises(bc.DataError, match=r"'unknown'.*call it \"other\""):
        bc.estimate(data, bc.Modes({"seal": bc.Exponential(), "unknown": bc.Exponential()}))
