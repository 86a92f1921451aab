"""What a newcomer tries first either works, or says what to write instead."""

import io
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import bayescens as bc
from bayescens.cli import app

FLOOD = bc.datasets.load("flood")
WEIBULL = bc.Weibull()
TIMES = [31, 44, 52, 70, 66, 85, 120, 131]
OVENS = bc.LifeData.from_events(TIMES, True, covariates={"Temp (C)": [90] * 4 + [70] * 4})


@pytest.mark.parametrize(
    ("mistake", "remedy"),
    [
        (lambda: bc.Weibull(shape=2, scale=800), r"Weibull\(\).at\("),
        (lambda: bc.LogNormal(2, 800), r"LogNormal\(\).at\("),
        (lambda: bc.fit(FLOOD, "weibull"), r"bc.Weibull\(\)"),
        (lambda: bc.fit(FLOOD, WEIBULL, seed=1), "Did you mean random_seed"),
        (lambda: bc.fit(FLOOD, WEIBULL, {"B10": bc.Gamma(1, 1)}), r'bc.Weibull\("B10"\)'),
        (lambda: bc.fit(FLOOD, WEIBULL, {"shape": (1.5, 4)}), "Gamma.from_interval"),
        (lambda: bc.LifeData.from_events([1, 2], ["F", "S"]), "1 for a failure"),
        (lambda: bc.estimate(OVENS, bc.Regression(WEIBULL, scale="log(Temp (C))")), "backticks"),
    ],
)
def test_the_error_gives_the_remedy(mistake, remedy):
    with pytest.raises(bc.DataError, match=remedy):
        mistake()


def test_a_known_shape_is_not_advised_where_it_is_known_already():
    with pytest.raises(bc.EstimationError, match="or the MLE, which gives bounds"):
        bc.estimate(bc.TypeI(9, 5).observe([]), WEIBULL.fix(shape=2), "lse")


def test_conditions_may_be_a_dict():
    mle = bc.estimate(OVENS, bc.Regression(WEIBULL, scale="`Temp (C)`"))
    assert mle.given({"Temp (C)": 80}).params == mle.given(**{"Temp (C)": 80}).params


def test_survivors_among_the_failure_times_are_questioned():
    with pytest.warns(bc.InferenceWarning, match="8 failures are at the time limit, 100"):
        bc.TypeI(10, 100).observe([10, 20] + [100] * 8)
    assert bc.TypeI(10, 100).observe([10, 100]).n_failures == 2


def test_a_report_adds_up_like_rows_and_is_no_pdf(tmp_path):
    data = bc.LifeData.from_events(TIMES + [140] * 16, [True] * 8 + [False] * 16)
    with pytest.warns(bc.InferenceWarning, match="HTML, and not PDF"):
        bc.write_report(bc.fit(data, WEIBULL, random_seed=1), tmp_path / "report.pdf")
    page = (tmp_path / "report.pdf").read_text(encoding="utf-8")
    assert "<li>16 still working at 140</li>" in page
    assert "These are the first" not in page


def test_a_plan_names_the_family_that_it_rests_on():
    command = (
        "plan --family inverse-weibull --truth shape=2 --truth scale=1000 --groups 8 --failures 4"
    )
    assert "assumes InverseWeibull()" in CliRunner().invoke(app, command.split()).stdout


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("bc.load(5)", "path is 5"),
        ("bc.save(fit, None)", "path is None"),
        ("bc.write_report(fit, ['a.html'])", r"path is \['a.html'\]"),
        ("bc.write_report(fit, 'a.html', given=pd.Series({'x': 1, 'y': 2}))", "given is"),
        ("bc.run_study(law, bc.Complete(5), checkpoint=True)", "checkpoint is True"),
        ("bc.run_study(law, bc.Complete(5), 'mle', 2).to_latex(cells=1.5)", "cells is 1.5"),
        ("fit.compare(methods=2.5)", "methods is 2.5"),
        ("fit.data.assign(x=[[1, 2], [3]])", "x is .* one flat column"),
        ("fit.data.assign(x={'a': 1})", "x is .*number, text or bc.Steps"),
        ("law.rvs('many')", "size is 'many'"),
        ("bc.LifeData([1, 2], [1, 2], mode=[{}, {}])", "mode is .* a label or None"),
        ("bc.read(io.StringIO('1'), covariates=2.5)", "covariates is 2.5"),
        ("bc.read(io.StringIO('1'), encoding=1252)", "encoding is 1252"),
        ("bc.Regression(bc.Weibull(), scale='x + Intercept')", "named 'Intercept'.*rename"),
    ],
)
def test_a_value_of_the_wrong_kind_is_named(call, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    law = bc.Exponential().at(scale=1)
    fit = bc.fit(bc.datasets.load("pumps"), law.family, random_seed=1)
    with pytest.raises(bc.DataError, match=re.compile(message, re.DOTALL)):
        eval(call, {"bc": bc, "io": io, "pd": pd, "fit": fit, "law": law})


def run(command):
    return CliRunner().invoke(app, command.split())


@pytest.mark.parametrize(
    "command",
    [
        "plan --truth shape=2 --truth scale=9 --groups 8 --failures 4",
        "plan --fix shape=2 --reliability 0.9 --time 10 --test-time 20",
        "plan --fix shape=2 --reliability 0.9 --time 10 --units 20",
        "plan --truth shape=2 --truth scale=90 --reliability 0.9 --time 10",
        "plan --pilot rig-log.csv --groups 8 --failures 4",
        "fit rig-log.csv --seed 1",
        "plan --scale x --truth shape=2 --truth scale:Intercept=3 --truth scale:x=-1 --given x=0 "
        "--highest x=3 --units 60 --test-time 5",
    ],
)
def test_a_command_needs_its_family_and_runs_with_the_one_that_it_suggests(command, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2] / "examples/data")
    refused = run(command)
    assert (refused.exit_code, refused.stdout) == (2, "")
    assert "usual choice: add --family weibull" in refused.stderr
    assert run(f"{command} --family weibull").exit_code == 0


def test_a_demonstration_at_the_required_age_needs_no_family():
    # 0.9 ** 29 is the first power below 0.05.
    assert "Run 29 units" in run("plan --reliability 0.9 --time 10").stdout


@pytest.mark.parametrize(
    ("lives", "family"),
    [
        ("--family lognormal --truth shape=2 --truth scale=9", bc.LogNormal()),
        ("--family weibull --fix shape=2 --prior B10=5..9", bc.Weibull("B10").fix(shape=2)),
        ("--pilot pilot.nc", bc.LogLogistic().fix(shape=3)),
    ],
)
def test_the_command_that_a_plan_prints_fits_the_family_of_the_plan(
    lives, family, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    bc.save(bc.fit(bc.datasets.load("flood"), family, random_seed=1), "pilot.nc")
    Path("FILE").write_text("time\n3\n5\n6\n9\n")
    printed = run(f"plan {lives} --groups 8 --failures 4").stdout
    words = shlex.split(re.search("Afterward  bayescens (.*)", printed)[1])
    assert CliRunner().invoke(app, [*words, "--save", "fit.nc"]).exit_code == 0
    assert (bc.load("fit.nc").family, bc.load("fit.nc").data.n_units) == (family, 8)


@pytest.mark.parametrize(
    ("command", "option"),
    [
        ("--truth shape=2 --truth scale=9 --factor 2 --criterion d", "--criterion"),
        ("--fix shape=2 --reliability 0.9 --time 10 --units 5 --criterion a", "--criterion"),
        ("--fix shape=2 --reliability 0.9 --time 10 --units 5 --quantile 0.5", "--quantile"),
    ],
)
def test_an_option_that_would_have_no_effect_is_refused(command, option):
    done = run(f"plan --family weibull {command}")
    assert (done.exit_code, f"Leave out {option}." in done.stderr) == (2, True)


def test_a_saved_pilot_brings_its_family_and_takes_no_other(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bc.save(bc.fit(bc.datasets.load("pumps"), bc.Weibull(), random_seed=1), "pilot.nc")
    command = "plan --pilot pilot.nc --groups 8 --failures 4"
    assert (run(command).stderr, run(f"{command} --family weibull").exit_code) == ("", 0)
    # Each unit runs twice the required age, so 0.9 ** (4 * 8) is the first power below 0.05.
    longer = "plan --pilot pilot.nc --fix shape=2 --reliability 0.9 --time 1 --test-time 2"
    assert "Run 8 units" in run(longer).stdout
    for option in ("--family lognormal", "--fix shape=2", "--form rate"):
        assert "saved fit of Weibull()" in run(f"{command} {option}").stderr
