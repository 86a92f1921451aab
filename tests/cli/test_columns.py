"""Stresses, levels and causes at the command line."""

import re

import numpy as np
import pytest

import bayescens as bc
from tests.cli.test_commands import run, strict
from tests.reading.test_columns import EXPECTED, FOLDER


def flags(options):
    for name, values in options.items():
        for value in (values or [""]) if isinstance(values, list) else [values]:
            yield from (f"--{name.replace('_', '-')}", value)


@pytest.mark.parametrize("name", [name for name in EXPECTED if "loglik" in EXPECTED[name]])
@pytest.mark.filterwarnings("ignore:.*one level")
def test_each_option_has_its_flag(name):
    options = EXPECTED[name]["options"]
    data = bc.read(FOLDER / name, **options)
    found = strict(run("read", FOLDER / name, *flags(options), "--json").stdout)
    assert [row["lower"] for row in found["rows"]] == data.lower.tolist()
    assert [x["name"] for x in found["covariates"]] == list(data.covariates)
    assert sum(x["failures"] for x in found["causes"]) == data.n_failures * ("mode" in options)


def test_read_shows_levels_and_causes():
    text = "hours,status,cause,temp,lot\n5,F,seal,85 °C,1\n7,F,?,85 °C,2A\n9,S,,105 °C,2A"
    options = {"mode": "cause", "covariates": ["temp", "lot"]}
    lines = [x.split() for x in run("read", "-", *flags(options), stdin=text).stdout.splitlines()]
    assert ["temp", "numbers", "°C", "85", "(2),", "105", "(1)"] in lines
    assert ["lot", "levels", "1", "(1),", "2A", "(2)"] in lines
    assert ["seal", "1"] in lines
    assert ["(not", "known)", "1"] in lines


def test_a_level_in_use_is_the_one_that_was_typed():
    path = FOLDER / "version-levels.csv"
    model = bc.Regression(bc.Weibull(), scale="firmware")
    mle = bc.estimate(bc.read(path, covariates="firmware"), model)
    options = {"family": "weibull", "scale": "firmware", "given": "firmware=1.10", "seed": 1}
    found = strict(run("fit", path, *flags(options), "--quantile", 0.5, "--json").stdout)
    expected = mle.given(firmware="1.10").distribution.quantile(0.5)
    assert found["methods"]["mle"]["quantiles"][0]["estimate"] == pytest.approx(expected)


@pytest.mark.slow
def test_the_fraction_takes_a_formula():
    rng = np.random.default_rng(1)
    text = "hours,status,count,design\n"
    for design, failures in (("A", 20), ("B", 50)):
        text += "".join(f"{t:.2f},F,1,{design}\n" for t in 100 * rng.weibull(2, failures))
        text += f"900,S,{100 - failures},{design}\n"
    options = {"family": "weibull", "formula": "fraction=design", "seed": 1}
    assert "needs --limited-failure" in run("fit", "-", *flags(options), stdin=text).stderr
    done = run("fit", "-", *flags(options), "--limited-failure", "--json", stdin=text)
    found = strict(done.stdout)["methods"]["mle"]["params"]
    assert found["fraction:design[T.B]"] == pytest.approx(np.log(80 / 20), abs=1e-4)


OVENS = "hours,the oven\n9,A\n12,A\n15,A\n4,B\n5,B\n3,B\n"


@pytest.mark.parametrize("command", ["fit", "compare", "forecast --horizon 1"])
def test_a_covariate_with_no_formula_is_refused_and_each_remedy_runs(command):
    words = [*command.split(), "-", "--family", "exponential", "--seed", 1]
    refused = run(*words, "--covariates", "the oven", stdin=OVENS)
    assert (refused.exit_code, refused.stdout) == (2, "")
    remedies = re.findall(r"(--by|--scale|--ignore) '([^']*)'", refused.stderr)
    assert len(remedies) == 3
    for remedy in remedies if command == "fit" else remedies[:1]:
        assert run(*words, *remedy, stdin=OVENS).exit_code == 0


def test_stresses_in_headers_are_named_in_their_order_and_each_that_varies_needs_a_term():
    def fit(last_volts, formula):
        text = f"85 °C / 12 V,105 °C / 12 V,125 °C / {last_volts} V\n9,4,1\n12,5,2\n15,3,1.5\n"
        options = {"family": "exponential", "layout": "column-per-level", "seed": 1}
        options |= {"covariates": ["temp", "volts"], "scale": formula}
        return run("fit", "-", *flags(options), stdin=text)

    assert "names 'volts', but no formula" in fit(24, "temp").stderr
    assert (fit(24, "volts + temp").exit_code, fit(12, "temp").exit_code) == (0, 0)


@pytest.mark.parametrize(
    ("words", "option"),
    [
        (["read", "-", "--json", "--most-rows", 3], "--most-rows"),
        (["fit", "-", "--family", "weibull", "--by", "the oven", "--as-published"], "as_published"),
    ],
)
def test_a_command_refuses_an_option_with_no_effect(words, option):
    done = run(*words, stdin=OVENS)
    assert (done.exit_code, done.stderr.split()[0]) == (2, option)
