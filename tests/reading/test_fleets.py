"""Random fleets read back to their rows, and forecast as a count of every unit does."""

import io

import numpy as np
import pytest

import bayescens as bc
from tests.reading.fleets import LISTS, Shipments, Units
from tests.reading.tables import tally

pytestmark = pytest.mark.filterwarnings("ignore:The (forecast reaches|chains)")
SEEDS = 150


def forecast(data, shape, scale, horizon):
    draws = {"shape": np.full(800, shape), "scale": np.full(800, scale)}
    return bc.from_draws(bc.Weibull(), draws, data).forecast(horizon)["estimate"].item()


@pytest.mark.parametrize("arrangement", ["by_calendar", "by_age"])
def test_a_warranty_table_in_any_arrangement(arrangement):
    for seed in range(SEEDS):
        fleet = Shipments(seed)
        text, step = getattr(fleet, arrangement)()
        warranty = fleet.warranty and fleet.warranty * step
        data = bc.read(io.StringIO(text), layout="nevada", warranty=warranty)
        assert tally(data.to_frame().to_numpy()) == tally(fleet.rows(step)), text
        if seed % 5 == 0:
            found = forecast(data, 1.7, 50.0 * step, 3 * step)
            assert found == pytest.approx(fleet.expected(1.7, 50, 3), rel=1e-9), text


@pytest.mark.parametrize("style", LISTS)
@pytest.mark.parametrize(("unit", "day"), [("days", 1), ("hours", 24)])
def test_a_dated_list_in_any_style(style, unit, day):
    for seed in range(8):
        fleet = Units(seed)
        text = fleet.written(style)
        data = bc.read(io.StringIO(text), as_of=fleet.today, unit=unit)
        rows = [(lower * day, upper * day, count) for lower, upper, count in fleet.rows()]
        assert tally(data.to_frame().to_numpy()) == tally(rows), text
        found = forecast(data, 1.7, 900.0 * day, 200 * day)
        assert found == pytest.approx(fleet.expected(1.7, 900, 200), rel=1e-9), text
