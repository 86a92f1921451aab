"""Warranty forecasts, replacement, burn-in and requirements."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats
from typer.testing import CliRunner

import bayescens as bc
from bayescens.cli import app

W = bc.Weibull()
SHIPMENTS = str(Path(__file__).parents[2] / "examples/data/shipments.csv")
FLOOD = bc.datasets.load("flood")
AGES = np.array([1.0, 4, 9, 11.5, 14])
UNITS = np.array([300, 200, 250, 400, 150])
FLEET = bc.LifeData([2, 5, 8, *AGES], [2, 5, 8, *[np.inf] * 5], [5, 20, 30, *UNITS])
# A known law is stated as draws that do not vary.
pytestmark = pytest.mark.filterwarnings("ignore:The chains did not mix:bayescens.InferenceWarning")


def known(model, data=None, **values):
    return bc.from_draws(model, {n: np.full(4000, float(x)) for n, x in values.items()}, data)


def unit_by_unit(shapes, scales, shipments, warranty, edges, rng):
    """Count the claims of each period, from a life for every unit under each draw."""
    ages = np.r_[np.repeat(AGES, UNITS), np.zeros(sum(shipments.values()))]
    delays = np.r_[np.zeros(UNITS.sum()), np.repeat(list(shipments), list(shipments.values()))]
    counts = []
    for shape, scale in zip(shapes, scales, strict=True):
        lives = scale * ((ages / scale) ** shape + rng.exponential(size=len(ages))) ** (1 / shape)
        counts.append(np.histogram((delays + lives - ages)[lives <= warranty], edges)[0])
    return np.array(counts)


def is_their_quantile(table, counts, levels):
    """Each end must split the simulated counts as its level says, within the error of both."""
    error = 4 * np.sqrt(levels * (1 - levels) * (1 / len(counts) + 1 / 20_000))
    below, up_to = (f(counts[:, :, None], table).mean(axis=0) for f in (np.less, np.less_equal))
    return bool(((below < levels + error) & (up_to > levels - error)).all())


def test_claims_match_a_simulation_of_every_unit_and_not_one_that_ignores_the_warranty():
    rng = np.random.default_rng(1)
    shapes, scales = rng.normal(1.5, 0.1, 4000), rng.normal(40, 3, 4000)
    fit = bc.from_draws(W, {"shape": shapes, "scale": scales}, FLEET)
    terms = {"warranty": 12, "shipments": {0: 100, 2.5: 400}}
    levels = np.array([0.5, 0.025, 0.975])
    counts = unit_by_unit(shapes, scales, terms["shipments"], 12, [0, 3, 6, 9], rng)
    by_period = fit.forecast(9, per_period=3, **terms)
    assert is_their_quantile(by_period.to_numpy(), counts, levels)
    assert is_their_quantile(fit.forecast([3, 6, 9], **terms).to_numpy(), counts.cumsum(1), levels)
    spares = fit.forecast(9, 0.9, side="upper", cost=20, **terms)
    assert is_their_quantile(spares[["upper"]].to_numpy(), counts.sum(1)[:, None], np.array([0.9]))
    assert spares["cost_upper"].item() == 20 * spares["upper"].item()
    spoiled = unit_by_unit(shapes, scales, terms["shipments"], 13, [0, 3, 6, 9], rng)
    assert not is_their_quantile(by_period.to_numpy(), spoiled, levels)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.forecast(3, cost=-1), "cost is -1"),
        (lambda fit: fit.forecast(3, shipments={-2: 10}), "in the past"),
        (lambda fit: fit.forecast(5000, per_period=True), "1,000 is the most"),
        (lambda fit: fit.replacement_age(planned=10, failure=5), "planned"),
        (lambda fit: fit.replacement_age(planned=-1, failure=5), "planned"),
        (lambda fit: fit.burn_in(0), "mission"),
    ],
)
def test_bad_terms_are_explained(ask, message):
    with pytest.raises(bc.DataError, match=message):
        ask(known(W, FLEET, shape=2, scale=40))


def test_a_forecast_far_beyond_the_data_says_what_another_family_gives():
    fit = bc.fit(bc.read(SHIPMENTS, layout="nevada"), W, random_seed=1)
    with pytest.warns(bc.InferenceWarning, match=r"family decides.*lognormal.*\d+% fewer"):
        fit.forecast(60)


def cost_rate(law, age, planned, failure):
    return (planned * law.sf(age) + failure * law.cdf(age)) / integrate.quad(law.sf, 0, age)[0]


@pytest.mark.parametrize("scale", [1e-3, 1e4])
def test_the_replacement_age_is_scipys_on_a_known_law_and_the_best_on_average_over_draws(scale):
    for shapes in ([2.5], [1.5, 4]):
        laws = [stats.weibull_min(shape, scale=scale) for shape in shapes]
        best = optimize.minimize_scalar(
            lambda x, laws=laws: np.mean([cost_rate(law, x * scale, 1, 8) for law in laws]),
            bounds=(0.01, 3),
            options={"xatol": 1e-8},
        )
        fit = bc.from_draws(W, {"shape": np.resize(shapes, 4000), "scale": np.full(4000, scale)})
        found = fit.replacement_age(planned=1, failure=8)["estimate"]
        assert found.to_numpy() == pytest.approx([best.x * scale, best.fun], rel=1e-4)


def test_the_burn_in_is_scipys_on_a_known_bathtub():
    infant, wear = stats.weibull_min(0.5, scale=5000), stats.weibull_min(3, scale=1000)

    def risk(age):
        return 1 - np.prod([law.sf(age + 100) / law.sf(age) for law in (infant, wear)])

    best = optimize.minimize_scalar(risk, bounds=(0, 900), options={"xatol": 1e-6})
    values = {"infant.shape": 0.5, "infant.scale": 5000, "wear.shape": 3, "wear.scale": 1000}
    found = known(bc.Modes({"infant": W, "wear": W}), **values).burn_in(100)["estimate"]
    assert found.to_numpy() == pytest.approx([best.x, 1 - best.fun], rel=1e-4)


def test_where_the_hazard_goes_the_other_way_neither_pays():
    falling, rising = (known(W, shape=shape, scale=9) for shape in (0.8, 1.2))
    with pytest.warns(bc.InferenceWarning, match="Replacement does not pay"):
        assert falling.replacement_age(1, 50).loc["age", "estimate"] == np.inf
    with pytest.warns(bc.InferenceWarning, match="Burn-in does not pay"):
        assert rising.burn_in(1).loc["age", "estimate"] == 0


def test_a_requirements_probability_and_confidence_are_the_exponentials_closed_forms():
    data = bc.TypeII(20, 8).observe([5, 11, 19, 30, 38, 52, 60, 71])
    rate, total = -np.log(0.9) / 11, data.lower @ data.count
    verdict = bc.estimate(data, bc.Exponential()).meets(11, level=0.8)
    assert verdict.probability == pytest.approx(stats.gamma.cdf(rate * total, 8), abs=0.012)
    fit = bc.fit(data, bc.Exponential("rate"), {"rate": bc.Gamma(2, 100)}, random_seed=1)
    exact = stats.gamma.cdf(rate * (total + 100), 10)
    assert fit.meets(11).probability == pytest.approx(exact, abs=4 * np.sqrt(0.25 / 1200))
    assert fit.meets(11, level=0.4)
    assert not fit.meets(11)


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_one_command_gives_next_years_claims_by_month_with_a_plot_and_a_spreadsheet(tmp_path):
    files = ["--plot", tmp_path / "claims.png", "--out", tmp_path / "claims.csv"]
    terms = ["--horizon", 12, "--warranty", 12, "--backtest", 2, "--seed", 1]
    found = json.loads(command("forecast", SHIPMENTS, *terms, *files, "--json").stdout)
    fit = bc.fit(bc.read(SHIPMENTS, layout="nevada"), W, random_seed=1)
    table = fit.forecast(12, warranty=12, per_period=True)
    assert pd.DataFrame(found["periods"]).set_index("horizon").equals(table)
    assert pd.read_csv(tmp_path / "claims.csv")["upper"][:12].tolist() == table["upper"].tolist()
    assert (tmp_path / "claims.png").read_bytes().startswith(b"\x89PNG")
    returns = pd.read_csv(SHIPMENTS, comment="#").iloc[:, -2:].sum()
    assert [row["actual"] for row in found["backtest"]] == returns.tolist()


def test_the_command_tests_a_requirement_and_gives_one_sided_bounds(tmp_path):
    FLOOD.to_frame().to_csv(file := tmp_path / "flood.csv", index=False)
    options = ["fit", file, "--family", "weibull", "--seed", 1, "--side", "lower", "--level", 0.9]
    found = json.loads(
        command(*options, "--require", "B10=0.3", "--quantile", 0.1, "--json").stdout
    )
    bound = bc.estimate(FLOOD, W).quantile(0.1, 0.9, side="lower")["lower"].item()
    (life,), (verdict,) = (found["methods"]["mle"][key] for key in ("quantiles", "requirements"))
    assert (life["lower"], life["upper"]) == (pytest.approx(bound), "inf")
    assert (verdict["bound"], verdict["passes"]) == (pytest.approx(bound), False)
    assert "Pass: the B10 life is above 0.1 " in command(*options, "--require", "B10=0.1").stdout
    assert "such as B10" in command(*options, "--require", "scale=1").stderr


def test_the_command_forecasts_under_a_longer_warranty_than_the_table_had(tmp_path):
    (path := tmp_path / "t.csv").write_text(
        "Month,Shipped,Feb,Mar,Apr,May\nJan,900,9,20,,\nFeb,900,,8,22,\nMar,900,,,9,19\nApr,900,,,,7"
    )
    terms = ["forecast", path, "--horizon", 1, "--warranty", 4, "--seed", 1, "--json"]
    assert "--past-warranty 2" in command(*terms).stderr
    found = json.loads(command(*terms, "--past-warranty", 2).stdout)["total"]
    fit = bc.fit(bc.read(path, warranty=2), W, random_seed=1)
    assert found["estimate"] == fit.forecast(1, warranty=4)["estimate"].item()


@pytest.mark.filterwarnings("ignore:The best is at age")
def test_a_hazard_that_falls_only_among_the_last_units_is_no_reason_for_an_endless_burn_in():
    lives = bc.Complete(40).observe(100 * np.exp(0.4 * stats.norm.ppf(np.arange(0.5, 40) / 40)))
    with pytest.warns(bc.InferenceWarning, match="Burn-in does not pay"):
        best = bc.fit(lives, bc.LogLogistic(), random_seed=1).burn_in(90)
    assert best.loc["age", "estimate"] == 0
    mle = bc.estimate(lives, bc.InverseWeibull())
    law = stats.invweibull(mle.params["shape"], scale=mle.params["scale"])
    with pytest.warns(bc.InferenceWarning, match="nearly all the units have failed"):
        age, reliability = mle.burn_in(90)["estimate"]
    assert [age, reliability] == pytest.approx([law.isf(1e-3), law.sf(age + 90) / 1e-3], rel=1e-3)
