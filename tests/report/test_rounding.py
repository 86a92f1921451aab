from math import inf, nan

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayescens.report.findings import interval_cells
from bayescens.report.rounding import rounded


def shown(estimate, lower, upper):
    return rounded({"estimate": estimate, "lower": lower, "upper": upper})


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ((0.90768, 0.746, 2.4028), "0.9 0.7 2.5"),
        ((1234.5, 987.6, 1543.2), "1230 980 1550"),
        ((22.506, 22.481, 22.533), "22.506 22.481 22.533"),
        ((-0.001, -1.23, 1.31), "0.0 -1.3 1.4"),
        ((-12.34, -15.67, -9.01), "-12.3 -15.7 -9.0"),
        ((1.2, -0.031, 2.5), "1.200 -0.031 2.500"),
        ((1234.0, 149.0, 8765.0), "1230 140 8770"),
        ((0.5123, 0.0123, 2.4028), "0.512 0.012 2.403"),
        ((0.9512, 0.7123, 0.9987), "0.951 0.712 0.999"),
        ((0.9991, 0.6123, 0.99999987), "0.999 0.61 0.9999999"),
        ((52.34, 0.001234, 5.527e14), "52 0.0012 5.6e+14"),
        ((3.456e-9, 1.234e-9, 7.891e-9), "3.5e-9 1.2e-9 7.9e-9"),
        ((412.3, 241.7, inf), "410 240 inf"),
        ((inf, 241.7, inf), "inf 240 inf"),
        ((inf, inf, inf), "inf inf inf"),
        ((3.21, 0.0, 7.65), "3.2 0 7.7"),
        ((0.5, 0.3, 0.7), "0.50 0.30 0.70"),
        ((1.0, 1.0, 1.0), "1 1 1"),
        ((2.5, nan, nan), "2.5 - -"),
    ],
)
def test_the_digits_are_those_that_the_interval_supports(values, expected):
    assert " ".join(shown(*values)) == expected


@settings(max_examples=300)
@given(st.lists(st.floats(1e-300, 1e300), min_size=3, max_size=3).map(sorted))
def test_a_positive_value_moves_by_a_tenth_at_most(values):
    lower, estimate, upper = values
    read = [float(text) for text in shown(estimate, lower, upper)]
    assert read == pytest.approx([estimate, lower, upper], rel=0.1001, abs=0)


@settings(max_examples=300)
@given(st.lists(st.floats(0, 1), min_size=3, max_size=3).map(sorted))
def test_a_probability_is_shown_as_0_or_1_only_if_it_is(values):
    lower, estimate, upper = values
    for value, text in zip((estimate, lower, upper), shown(estimate, lower, upper), strict=True):
        assert (float(text) in (0, 1)) == (value in (0, 1))


@settings(max_examples=300)
@given(st.lists(st.floats(-1e12, 1e12), min_size=3, max_size=3, unique=True).map(sorted))
def test_the_report_and_the_terminal_round_bounds_outward(values):
    lower, estimate, upper = values
    row = {"estimate": estimate, "lower": lower, "upper": upper}
    for _, low, high in (rounded(row), interval_cells(row)):
        assert float(low) <= lower
        assert float(high) >= upper
