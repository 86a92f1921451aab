"""Plans under a time limit, and on the chambers that a lab has."""

import itertools
import json

import numpy as np
import pytest
from scipy.stats import binom
from typer.testing import CliRunner

import bayescens as bc
from bayescens.cli import app
from tests.planning.test_accelerated import EXPONENTIAL, exponential_variance

WEIBULL = bc.Weibull().at(shape=2, scale=100)
LEVELS = [0.3, 0.5, 0.7, 0.85, 1]


@pytest.mark.parametrize("limit", [25, 60, 400])
def test_with_all_removals_last_the_failures_in_time_are_binomial_and_decide_an_exponentials(limit):
    found = bc.evaluate_scheme(
        bc.ProgressiveHybrid("0*7, 12", limit), bc.Exponential().at(scale=100)
    )
    counts = np.arange(21)
    failures = binom.pmf(counts, 20, -np.expm1(-limit / 100)) @ np.minimum(counts, 8)
    assert found[["failures", "quantile"]].tolist() == pytest.approx([failures, 1 / failures], 1e-6)


@pytest.mark.parametrize("removals", ["6, 0, 0, 3, 0, 5", "1*8"])
def test_the_integrals_under_a_time_limit_are_what_a_simulation_gives(removals):
    integrated = bc.evaluate_scheme(bc.ProgressiveHybrid(removals, 70), WEIBULL)
    same_test = bc.GeneralizedProgressiveHybrid(removals, 70, min_failures=0)
    runs = np.array([bc.evaluate_scheme(same_test, WEIBULL, random_seed=j) for j in range(12)])
    error = runs.std(axis=0, ddof=1) / np.sqrt(12)
    assert (abs(integrated - runs.mean(axis=0)) <= 5 * error + 5e-4 * integrated).all()


def test_the_best_scheme_under_a_time_limit_beats_every_other():
    best = bc.optimize_scheme(WEIBULL, 7, 4, criterion="quantile", time_limit=90)
    every = [r for r in itertools.product(range(4), repeat=4) if sum(r) == 3]
    values = [bc.evaluate_scheme(bc.ProgressiveHybrid(r, 90), WEIBULL)["quantile"] for r in every]
    assert best.scheme == bc.ProgressiveHybrid(every[np.argmin(values)], 90)
    assert best.instructions()[-1] == "If that has not come by time 90, stop then."
    with pytest.raises(bc.DataError, match="Allow more time"):
        bc.optimize_scheme(WEIBULL, 7, 4, time_limit=9)


@pytest.mark.filterwarnings("ignore:One leg")
@pytest.mark.parametrize("caps", [24, 9, {0.5: 4, 0.7: 11}])
def test_the_optimum_on_given_levels_is_the_best_of_all_allocations(caps):
    plan = bc.plan_accelerated_test(
        EXPONENTIAL, {"x": 0}, {"x": 1}, 24, 1, levels={"x": LEVELS}, max_units=caps
    )
    room = [caps.get(x, 24) if isinstance(caps, dict) else caps for x in LEVELS]
    firsts = itertools.product(*(range(n + 1) for n in room[:-1]))
    every = [(*x, 24 - sum(x)) for x in firsts if 0 <= 24 - sum(x) <= room[-1]]
    least = min(exponential_variance(LEVELS, np.array(x)) for x in every if max(x) < 24)
    assert plan.optimum.variance == pytest.approx(least)
    table = plan.compromise.table
    assert len(table) >= 3
    assert table["units"].sum() == 24
    assert all(n <= room[LEVELS.index(x)] for x, n in zip(table["x"], table["units"], strict=True))


def test_a_cap_holds_on_free_levels_too_and_what_cannot_be_met_is_said():
    def plan(**options):
        return bc.plan_accelerated_test(EXPONENTIAL, {"x": 0}, {"x": 1}, 100, 1, **options)

    capped = plan(max_units=40)
    assert (capped.optimum, capped.compromise.table["units"].max()) == (None, 40)
    with pytest.raises(bc.DataError, match="hold only 90"):
        plan(max_units=30)
    with pytest.raises(bc.DataError, match="between 0 in use and the highest, 1"):
        plan(levels={"x": [0.5, 1.2]})
    with pytest.warns(bc.InferenceWarning, match="no room for a third"):
        assert len(plan(levels={"x": [0.6, 1]}).compromise.table) == 2


def test_the_command_takes_a_time_limit_and_chambers():
    def planned(text):
        return json.loads(CliRunner().invoke(app, f"plan --json {text}").stdout)

    weibull = "--family weibull --truth shape=2 --truth scale=100"
    assert planned(f"{weibull} --groups 9 --failures 4 --time-limit 80")["time_limit"] == 80
    lives = "--family exponential --scale x --truth scale:Intercept=5 --truth scale:x=-6"
    lab = "--given x=0 --levels x=0.5,0.7,0.85,1 --max-units 40 --units 100 --test-time 1"
    legs = planned(f"{lives} {lab}")["compromise"]["legs"]
    assert {leg["x"] for leg in legs} <= set(LEVELS)
    assert max(leg["units"] for leg in legs) == 40
