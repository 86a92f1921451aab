import json
import subprocess
import sys
from importlib import resources
from pathlib import Path

import pytest
from typer.testing import CliRunner

import bayescens as bc
from bayescens.cli import app
from tests.reference import BOUNDARY, CASES, VALUES, close

NAME = "asphalt-progressive-first-failure"
ASPHALT = str(resources.files("bayescens.datasets") / f"{NAME}.csv")
FIT = [
    "fit",
    ASPHALT,
    "--family",
    "inverse-weibull",
    "--form",
    "rate",
    "--group-size",
    "2",
    "--seed",
    "1",
]


def run(*arguments, stdin=None):
    return CliRunner().invoke(app, list(map(str, arguments)), input=stdin, catch_exceptions=False)


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_json_is_all_of_standard_output():
    done = subprocess.run(
        [sys.executable, "-m", "bayescens", *FIT, "--prior", "shape=2,0.1", "--json"],
        capture_output=True,
        text=True,
        check=True,
    )
    found = strict(done.stdout)
    assert (found["n_units"], found["n_failures"], found["priors"]["shape"]["b"]) == (64, 20, 0.1)
    assert list(found["methods"]) == ["bayes", "mle", "amle", "lse", "rk"]
    assert found["methods"]["mle"]["params"] == close(CASES[NAME]["mle"])
    assert (done.stderr, found["warnings"]) == ("", [])


def test_importing_and_help_do_not_load_pymc():
    code = "import sys, bayescens.cli as c; c.app(['--help'], standalone_mode=False); "
    code += "print({'pymc', 'pytensor'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).endswith("set()\n")


def test_a_command_in_its_own_process_answers_alike_without_loading_numba():
    code = "import atexit, sys; from bayescens.cli import main; "
    code += "atexit.register(lambda: print('numba' in sys.modules)); main()"
    command = [sys.executable, "-c", code, *map(str, FIT), "--json"]
    *answer, has_numba = subprocess.check_output(command, text=True).splitlines()
    assert has_numba == "False"
    assert json.loads("".join(answer)) == json.loads(run(*FIT, "--json").stdout)


def test_the_tables_say_what_was_read_and_found(tmp_path):
    output = run(*FIT, "--save", tmp_path / "fit.nc", "--report", tmp_path / "report.html").stdout
    for text in (
        "removed from column 'removed'",
        "64 units, 20 failures",
        "default: weak",
        "R-hat",
        "22.506",
        "23.419",
    ):
        assert text in output
    assert f"{bc.load(tmp_path / 'fit.nc').params['shape']:.5g}" in output
    assert "B10 life" in (tmp_path / "report.html").read_text()


def test_intervals_quantities_and_published_forms():
    options = [
        "--interval",
        "profile",
        "--level",
        0.9,
        "--reliability-at",
        4.5,
        "--quantile",
        0.1,
        "--as-published",
        "--json",
    ]
    result = run(*FIT, *options)
    methods, mle = (
        strict(result.stdout)["methods"],
        bc.estimate(bc.datasets.load(NAME), bc.InverseWeibull()),
    )
    assert methods["mle"]["reliability"][0]["lower"] == close(
        mle.reliability(4.5, 0.9, "profile")["lower"].item()
    )
    assert methods["mle"]["quantiles"][0]["upper"] == close(
        mle.quantile(0.1, 0.9, "profile")["upper"].item()
    )
    assert methods["amle"]["params"] == close(CASES[NAME]["amle_as_published"])
    assert result.stderr.count("as published") == 3


def test_a_hybrid_test_from_standard_input():
    entry = CASES["stops at the limit"]
    options = [
        "--form",
        "theta",
        "--removals",
        "2,0,1,0,3,0,2",
        "--time-limit",
        1.8,
        "--min-failures",
        4,
        "--family",
        "inverse-weibull",
        "--json",
    ]
    found = strict(run("fit", "-", *options, stdin="\n".join(map(str, entry["times"]))).stdout)
    assert found["methods"]["mle"]["params"] == close(entry["mle"])


def test_a_boundary_is_strict_json_with_a_profile_interval():
    table = "time,removed\n" + "".join(
        f"{t},{r}\n" for t, r in zip(BOUNDARY["times"], BOUNDARY["removals"], strict=True)
    )
    mle = strict(
        run("fit", "-", "--family", "marshall-olkin-weibull", "--json", stdin=table).stdout
    )["methods"]["mle"]
    assert (mle["status"], mle["limit"], mle["params"]["scale"], mle["interval_method"]) == (
        "boundary",
        "log-logistic",
        "inf",
        "profile",
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "missing.csv", "--family", "weibull"], "cannot be opened"),
        ([*FIT, "--family", "weibul"], "Did you mean 'weibull'"),
        ([*FIT, "--prior", "scale=1,1"], "'shape', 'rate'"),
        ([*FIT, "--prior", "shape=1"], "shape=2,0.1"),
        ([*FIT, "--level", "95"], "level is 95"),
        ([*FIT, "--unobserved", "2"], "No scheme takes"),
        ([*FIT, "--save", ASPHALT], "different files"),
        ([*FIT, "--report", "no/folder/r.html"], "folder does not exist"),
        (["study", "missing.toml"], "cannot be opened"),
        (["plan", "--groups", "9", "--failures", "4"], "--truth"),
    ],
)
def test_an_error_is_its_message_alone_and_status_2(arguments, message):
    result = run(*arguments)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert message in result.stderr


def test_users_text_is_neither_markup_nor_control_codes(tmp_path):
    path = tmp_path / "[red]\x1b[2J.csv"
    path.write_text("time,[bold]x\n1,a\n2,b\n4,c\n7,d\n")
    output = run("fit", path, "--family", "weibull", "--seed", 1).stdout
    assert "[red]\\x1b[2J.csv" in output
    assert "'[bold]x'" in output


def test_compare_ranks_the_families():
    arguments = [
        "compare",
        ASPHALT,
        "--group-size",
        2,
        "--family",
        "exponential",
        "--family",
        "inverse-weibull",
        "--seed",
        1,
    ]
    best, worst = strict(run(*arguments, "--json").stdout)["families"]
    assert (best["family"], worst["rank"]) == ("inverse-weibull", 1)
    assert best["aic"] == close(4 - 2 * CASES[NAME]["loglik"])
    assert worst["ks_p_value"] < 0.01 < best["ks_p_value"]
    assert f"{best['elpd']:.2f}" in run(*arguments).stdout


def test_study_writes_a_folder_of_tables(tmp_path):
    path = Path(__file__).parents[1] / "stored/study-format-1.toml"
    assert "bias (mse)" in run("study", path).stdout
    run("study", path, "--out", tmp_path / "results", "--replications", 7)
    assert sorted(p.name for p in (tmp_path / "results").iterdir()) == [
        "failures.csv",
        "table.csv",
        "table.md",
        "table.tex",
    ]
    assert ",7," in (tmp_path / "results/table.csv").read_text()


def test_plan_gives_steps_for_the_rig(tmp_path):
    truth = ["--family", "inverse-weibull", "--truth", "shape=1", "--truth", "scale=1"]
    arguments = [
        "plan",
        *truth,
        "--groups",
        15,
        "--failures",
        5,
        "--criterion",
        "quantile",
        "--quantile",
        0.9,
    ]
    expected = VALUES["best_of_1001_schemes (15 units, 5 failures, shape 1)"]["InverseWeibull"][
        "quantile 0.9"
    ]
    assert strict(run(*arguments, "--json").stdout)["removals"] == expected["removals"]
    assert "At failure 1, withdraw 6 working units" in run(*arguments).stdout
    run(*FIT, "--save", tmp_path / "pilot.nc")
    assert (
        strict(run("plan", "--pilot", tmp_path / "pilot.nc", "--factor", 1.02, "--json").stdout)[
            "precision"
        ]["factor"]
        <= 1.02
    )
    assert (
        strict(run("plan", *truth, "--budget", 99, "--unit-cost", 5, "--json").stdout)["cost"] == 95
    )
