"""A long text file is kept packed. It must read as it does when each cell is kept by itself."""

import io
import tracemalloc
import warnings

import numpy as np
import pytest

import bayescens as bc
from bayescens.reading.sources import text

ODD_LINES = [
    "",
    ",,",
    "# a comment",
    "#REF!,F,a",
    "#7,F,a",
    '12.5,F,"two\nlines"',
    '12.5,F,"never closed',
    '"12.5","S","a, b"',
    " 12.5 ,\tF , a ",
    "12.5,F",
    "12.5,F,a,,",
    "12.5,F,a,more",
    "12.5+,S,a",
    "12.5,X,a",
    "1.2.5,F,a",
    '"12,5",F,a',
    ",F,a",
    "N/A,F,a",
    "Total,,",
]


def outcome(content):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            data = bc.read(io.StringIO(content))
        except bc.DataError as error:
            return str(error)
    return data, data.source, [str(warning.message) for warning in caught]


def lines_of(n):
    rng = np.random.default_rng(1)
    return [f"{time:.2f},{'FS'[j % 3 == 0]},a" for j, time in enumerate(1 + 99 * rng.random(n))]


@pytest.mark.parametrize("odd", ODD_LINES)
@pytest.mark.parametrize("delimiter", [",", " "])
def test_an_odd_line_far_down_gives_what_it_gives_unpacked(monkeypatch, odd, delimiter):
    for place in (700, 998, 1020):  # within a run, at its end, and last
        lines = ["hours,status,note", *lines_of(1020)]
        lines.insert(place + 1, odd)
        content = "\n".join(lines).replace(",", delimiter)
        packed = outcome(content)
        with monkeypatch.context() as patch:
            patch.setattr(text, "_FIRST_ROWS", 10**9)
            patch.setattr(text, "_RUN", 10**9)
            assert packed == outcome(content)


def test_a_bad_cell_far_down_is_named_by_its_row():
    lines = ["hours,status,note", "", *lines_of(1800)]
    lines[1233] = "12x,F,a"
    assert "row 1234, column 'hours': the value is '12x'" in outcome("\n".join(lines))


def test_a_long_file_gives_its_own_rows_in_a_few_times_its_size():
    rng = np.random.default_rng(1)
    data = bc.LifeData.from_events(rng.weibull(2, 20_000), rng.random(20_000) < 0.7)
    content = data.to_frame().to_csv(index=False).encode()
    assert bc.read(io.BytesIO(content)) == data
    tracemalloc.start()
    bc.read(io.BytesIO(content))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 6 * len(content)  # cell by cell it takes thirteen times
