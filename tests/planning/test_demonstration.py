import json

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import bayescens as bc
from bayescens.cli import app
from tests import twins
from tests.reference import close

KNOWN = bc.Weibull().fix(shape=3)
REQUIRED = {"reliability": 0.99, "time": 2000}


@pytest.mark.parametrize(("failures", "units"), [(0, 5), (1, 8)])
def test_the_units_are_the_fewest_that_a_marginal_product_fails(failures, units):
    plan = bc.demonstration_test(KNOWN, **REQUIRED, test_time=8000, failures=failures)
    assert plan.units == units
    enough, fewer = stats.binom.cdf(failures, [units, units - 1], 1 - 0.99 ** (4**3))
    assert enough <= 0.05 < fewer


def test_a_test_at_the_required_time_needs_no_shape():
    assert bc.demonstration_test(bc.Weibull(), 0.95, 10).units == np.ceil(
        np.log(0.05) / np.log(0.95)
    )


@pytest.mark.parametrize("failures", [0, 2])
def test_the_time_on_test_lets_a_marginal_product_pass_one_time_in_ten(failures):
    family = bc.LogNormal().fix(shape=2)
    marginal = stats.lognorm(0.5, scale=2000 / stats.lognorm(0.5).ppf(0.01))
    plan = bc.demonstration_test(family, **REQUIRED, units=12, failures=failures, level=0.9)
    assert stats.binom.cdf(failures, 12, marginal.cdf(plan.test_time)) == close(0.1)


def test_a_pass_gives_the_bound_that_was_planned():
    plan = bc.demonstration_test(KNOWN, **REQUIRED, units=6)
    with pytest.warns(bc.InferenceWarning):
        passed = bc.estimate(plan.scheme.observe([]), KNOWN)
    assert passed.reliability(2000, side="lower")["lower"].item() == close(0.99)


def test_the_chance_of_passing_follows_a_law_or_a_pilot():
    truth = bc.Weibull().at(shape=2.5, scale=20_000)
    plan = bc.demonstration_test(KNOWN, **REQUIRED, test_time=8000, truth=truth)
    assert plan.pass_probability == close(np.exp(-5 * 0.4**2.5))
    pilot = bc.fit(bc.Complete(20).simulate(truth, 1), bc.Weibull(), random_seed=1)
    draws = pilot.idata.posterior
    expected = np.exp(-5 * (8000 / draws["scale"]) ** draws["shape"]).mean()
    assert plan.chance_of_passing(pilot) == close(float(expected))


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        (bc.Weibull(), {"test_time": 8000}, r"fix\(shape=2\)"),
        (KNOWN, {"test_time": 8000, "units": 5}, "only one"),
        (KNOWN, {"units": 2, "failures": 2}, "units is 2"),
        (KNOWN, {"test_time": 1e-9}, "longer test_time"),
    ],
)
def test_an_impossible_demonstration_says_what_to_change(family, options, message):
    with pytest.raises(bc.DataError, match=message):
        bc.demonstration_test(family, **REQUIRED, **options)


def test_the_command_line_plans_a_demonstration():
    command = "plan --family weibull --fix shape=3 --reliability 0.99 --time 2000 --test-time 8000"
    assert "Run 5 units for 8000" in CliRunner().invoke(app, command.split()).stdout
    more = "--failures 1 --truth scale=20000 --json"
    found = json.loads(CliRunner().invoke(app, f"{command} {more}".split()).stdout)
    assert found["units"] == 8
    assert found["pass_probability"] == close(stats.binom.cdf(1, 8, -np.expm1(-(0.4**3))))


@pytest.mark.parametrize(
    ("model", "fraction", "threshold"),
    [
        (twins.Weibull().fix(shape=3), 1, 0),
        (bc.LimitedFailure(bc.Weibull()).fix(shape=3, fraction=0.5), 0.5, 0),
        (bc.Threshold(bc.Weibull("rate")).fix(shape=3, threshold=100), 1, 100),
    ],
)
def test_any_model_with_only_its_scale_unknown_is_demonstrated(model, fraction, threshold):
    hazards = -np.log1p(-np.array([1 - 0.05 ** (1 / 5), 0.01]) / fraction)
    expected = threshold + (2000 - threshold) * (hazards[0] / hazards[1]) ** (1 / 3)
    assert bc.demonstration_test(model, 0.99, 2000, units=5).test_time == close(expected)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (bc.LimitedFailure(bc.Weibull()).fix(shape=3), "unknown parameters are fraction, scale"),
        (bc.LimitedFailure(bc.Weibull()).fix(shape=3, fraction=0.005), "No scale gives"),
        (bc.Regression(bc.Weibull(), scale="x").fix(shape=3), "has covariates"),
    ],
)
def test_a_refusal_names_what_is_missing(model, message):
    with pytest.raises(bc.DataError, match=message):
        bc.demonstration_test(model, 0.99, 2000, units=5)


def test_a_users_family_has_the_bounds_of_a_test_with_no_failures():
    with pytest.warns(bc.InferenceWarning, match="No unit failed"):
        mle = bc.estimate(bc.TypeI(10, 100).observe([]), twins.Weibull().fix(shape=3))
    expected = 100 * (10 / -np.log(0.05)) ** (1 / 3)
    assert mle.interval(side="lower").loc["scale", "lower"] == close(expected)
