import json

import numpy as np
import pytest
from scipy import optimize
from typer.testing import CliRunner

import bayescens as bc
from bayescens.cli import app
from tests.ovens import CLOCKED, ENERGY, MODEL, TRUTH
from tests.reference import close

USE = {"temp": 55}
EXPONENTIAL = bc.Regression(bc.Exponential(), scale="x").at(**{"scale:Intercept": 5, "scale:x": -6})


@pytest.fixture(scope="module")
def plan():
    return bc.plan_accelerated_test(TRUTH, USE, {"temp": 140}, 120, 3000)


def exponential_variance(levels, units):
    """Each level gives as much information as it has failures."""
    levels = np.asarray(levels)
    failures = units * -np.expm1(-np.exp(6 * levels - 5))
    design = np.array([np.ones(len(levels)), levels])
    return np.linalg.inv((design * failures) @ design.T)[0, 0]


def test_the_exponentials_optimum_is_that_of_its_closed_form():
    best = optimize.minimize(
        lambda x: exponential_variance([x[0], 1], 1000 * np.array([x[1], 1 - x[1]])),
        [0.6, 0.8],
        method="Nelder-Mead",
    )
    plan = bc.plan_accelerated_test(EXPONENTIAL, {"x": 0}, {"x": 1}, 1000, time_limit=1)
    for own in (plan.optimum, plan.compromise):
        assert own.variance == close(
            exponential_variance(own.table["x"], own.table["units"].to_numpy())
        )
    assert plan.optimum.variance == close(best.fun, 1e-3)
    low, middle, high = plan.compromise.table["x"]
    assert middle == pytest.approx((low + high) / 2, abs=0.006)
    assert plan.compromise.table["units"][1] == 200


def test_the_plans_variance_is_what_evaluation_and_a_study_find(plan):
    scheme = plan.compromise.scheme
    # 40,000 replays leave an error of about 0.1%.
    assert bc.evaluate_scheme(scheme, TRUTH, given=USE)["quantile"] == close(
        plan.compromise.variance, 0.005
    )
    study = bc.run_study(TRUTH, scheme, "mle", 3000, random_seed=1, quantiles=[0.1], given=USE)
    logs = np.log(study.estimates["estimate"].sel(parameter="quantile(0.1)"))
    # A variance from 3,000 draws has an error of 2.6%, and small samples add a few percent.
    assert float(logs.var()) == close(plan.compromise.variance, 0.15)
    assert plan.optimum.variance < plan.compromise.variance


def test_every_method_runs_in_a_study_of_legs_or_says_why_not():
    methods = [
        "mle",
        "lse",
        "bayes",
        bc.Method("nuts", draws=300),
        bc.Method("mle", "auto", intervals="auto"),
    ]
    study = bc.run_study(TRUTH, CLOCKED, methods, 3, random_seed=1)
    found = study.estimates["estimate"].sel(parameter=ENERGY).squeeze()
    assert found.sel(estimator="bayes").values == pytest.approx(found[3].values, abs=0.01)
    assert study.failures()[["method", "cause"]].values.tolist() == [["lse", "not applicable"]]


def test_a_pilot_fit_can_be_the_truth(plan):
    pilot = bc.fit(plan.compromise.scheme.simulate(TRUTH, 1), MODEL, random_seed=1)
    found = bc.plan_accelerated_test(pilot, USE, {"temp": 140}, 120, 3000)
    assert found.optimum.table["temp"][0] == pytest.approx(plan.optimum.table["temp"][0], abs=6)
    assert bc.optimize_scheme(pilot.given(temp=140), 10, 5).scheme.n_units == 10


@pytest.mark.parametrize(
    ("use", "highest", "message"),
    [(USE, USE, "must differ"), (USE, {"temp": 20}, "sign"), ({}, {"temp": 140}, r"given\(temp")],
)
def test_a_plan_that_makes_no_sense_is_refused(use, highest, message):
    with pytest.raises(bc.DataError, match=message):
        bc.plan_accelerated_test(TRUTH, use, highest, 60, 3000)


def test_the_command_line_gives_the_same_plan(plan):
    command = (
        "plan --family weibull --given temp=55 --highest temp=140 --units 120 --test-time 3000"
    )
    more = [
        "--scale",
        "arrhenius(temp, 'C')",
        *(f"--truth={n}={x}" for n, x in TRUTH.params.items()),
    ]
    found = json.loads(CliRunner().invoke(app, [*command.split(), *more, "--json"]).stdout)
    assert found["compromise"]["legs"] == plan.compromise.table.to_dict("records")
    assert (
        plan.optimum.instructions()[0] in CliRunner().invoke(app, [*command.split(), *more]).stdout
    )
    lower = CliRunner().invoke(app, [*command.split(), *more, "--level", "0.9", "--json"])
    factor = np.exp(1.644854 * np.sqrt(plan.optimum.variance))
    assert json.loads(lower.stdout)["optimum"]["factor"] == pytest.approx(factor)
    other = CliRunner().invoke(app, [*command.split(), *more, "--criterion", "a"])
    assert "Leave out --criterion" in " ".join(other.stderr.split())


@pytest.mark.filterwarnings("ignore:One leg of the compromise:bayescens.InferenceWarning")
@pytest.mark.parametrize("stresses", ["ab", "abc"])
def test_with_several_stresses_the_optimum_is_that_of_one_with_the_same_lives(stresses):
    """Escobar and Meeker (1995): a split level is as precise as the level on the diagonal."""
    model = bc.Regression(bc.Exponential(), scale=" + ".join(stresses))
    slopes = np.array([1, 2, 3][: len(stresses)])
    params = {f"scale:{x}": -6 * b / slopes.sum() for x, b in zip(stresses, slopes, strict=True)}
    truth = model.at(**params, **{"scale:Intercept": 5})
    use = dict.fromkeys(stresses, 0)
    plan = bc.plan_accelerated_test(truth, use, dict.fromkeys(stresses, 1), 1000, time_limit=1)
    single = bc.plan_accelerated_test(EXPONENTIAL, {"x": 0}, {"x": 1}, 1000, time_limit=1)
    assert plan.optimum.variance == close(single.optimum.variance, 0.005)
    assert plan.compromise.variance == close(single.compromise.variance, 0.01)
    table = plan.compromise.table
    design = np.column_stack([np.ones(len(table)), table[list(stresses)]])
    covariance = np.linalg.inv(design.T * table["failures"].to_numpy() @ design)
    assert plan.compromise.variance == close(covariance[0, 0])


@pytest.mark.filterwarnings("ignore:One leg of the compromise:bayescens.InferenceWarning")
@pytest.mark.parametrize("joint", ["+", "*"])
def test_a_plan_for_two_stresses_beats_four_plain_cells(joint):
    model = bc.Regression(bc.Weibull(), scale=f"arrhenius(temp, 'C') {joint} log(volts)")
    values = [2.24, -2.057, 0.6826, -3.095, 0]
    guess = model.at(**dict(zip(model.parameters, values, strict=False)))
    use = {"temp": 45, "volts": 25}
    plan = bc.plan_accelerated_test(guess, use, {"temp": 125, "volts": 63}, 100, 2000)
    cells = [(85, 63), (105, 40), (125, 40), (125, 63)]
    plain = bc.Legs([(bc.TypeI(25, 2000), {"temp": t, "volts": v}) for t, v in cells])
    assert plan.compromise.variance < bc.evaluate_scheme(plain, guess, given=use)["quantile"]
    assert len(plan.optimum.table) == len(model.parameters) - 1
